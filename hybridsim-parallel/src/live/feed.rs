//! Messages from other threads.

use std::fmt;

use hybridsim_core::Addr;

use super::back_pressure::BackPressure;
use super::send_error::SendError;
use super::turn::give_way;

/// A feed passes on this many messages before it lets a paced run look at the wall.
const BURST: u64 = 16;

/// Gives other threads a way to send to `addr` during a [paced](crate::Paced) or operated run.
///
/// At most `capacity` messages wait in the feed, and it passes none on while the mailbox has that many
/// unread. Beyond that a sender blocks. The run does not end by itself while a feed is open, so drop
/// every clone when you are done.
///
/// The feed follows an address that leads through a link or a node, and counts the messages that queue there too.
/// A mailbox in another pod of an operated run holds it back at 1,024 unread messages, or `capacity` if that is more.
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_parallel::{Paced, feed};
///
/// let mut sim = Simulation::new(1);
/// let (addr, inbox) = mailbox::<u32>();
/// let numbers = feed(addr, 8);
/// std::thread::spawn(move || numbers.send(7));
/// assert_eq!(Paced::new(&mut sim).block_on(async move { inbox.recv().await })?, 7);
/// # Ok::<(), hybridsim_parallel::PacedError>(())
/// ```
///
/// # Panics
/// If `capacity` is zero, or there is no simulation.
#[track_caller]
pub fn feed<M: Send + 'static>(addr: Addr<M>, capacity: usize) -> Feed<M> {
    assert!(capacity > 0, "a feed needs room for at least one message");
    let (sender, messages) = async_channel::bounded(capacity);
    let mut back_pressure = BackPressure::new(addr, capacity);
    let pass_on = async move {
        for count in 1_u64.. {
            if !back_pressure.wait().await {
                // The mailbox has closed. Closing the channel tells the senders, who would otherwise block for ever.
                messages.close();
            }
            let Ok(message) = messages.recv().await else { break };
            addr.send(message);
            // A sender that never lets the channel run dry would keep this instant from ending.
            if count.is_multiple_of(BURST) {
                give_way().await;
            }
        }
    };
    hybridsim_core::hooks::spawn_helper("feed", pass_on);
    Feed(sender)
}

/// The sending end of a [`feed`]. It is `Send`, and clones feed the same mailbox.
pub struct Feed<M>(async_channel::Sender<M>);

impl<M> Feed<M> {
    /// Sends, blocking this thread while there is no room. Never call it in the simulation itself.
    pub fn send(&self, message: M) -> Result<(), SendError<M>> {
        self.0.send_blocking(message).map_err(|error| SendError::Closed(error.0))
    }

    /// Sends from a task of another runtime, waiting while there is no room.
    pub async fn send_async(&self, message: M) -> Result<(), SendError<M>> {
        self.0.send(message).await.map_err(|error| SendError::Closed(error.0))
    }

    /// Sends if there is room.
    pub fn try_send(&self, message: M) -> Result<(), SendError<M>> {
        self.0.try_send(message).map_err(|error| match error {
            async_channel::TrySendError::Full(message) => SendError::Full(message),
            async_channel::TrySendError::Closed(message) => SendError::Closed(message),
        })
    }
}

impl<M> Clone for Feed<M> {
    fn clone(&self) -> Self {
        Feed(self.0.clone())
    }
}

impl<M> fmt::Debug for Feed<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed").field("waiting", &self.0.len()).finish()
    }
}
