//! A real link as entities see it: an address to send to, and messages that arrive in a mailbox.

use std::cell::{Cell, OnceCell, RefCell};
use std::convert::Infallible;
use std::fmt;
use std::marker::PhantomData;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use hybridsim_core::hooks::live::is_operated;
use hybridsim_core::hooks::spawn_helper;
use hybridsim_core::{Addr, Inbox, mailbox, now, sleep};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::counts::Counts;
use super::error::{Cause, LinkError};
use super::line::{Line, Owner};
use crate::live::back_pressure::BackPressure;

/// How many unread messages a mailbox may hold before the link stops delivering.
const UNREAD: usize = 1024;

/// One end of a real link, which sends `Out` and receives `In`, for a [paced](crate::Paced) run.
///
/// A failure of the link ends the run, unless it is [`survivable`](Self::survivable). If the connection
/// and its simulation go without a [`close`](Self::close), the peer sees a drop.
///
/// To send several kinds of message, send an enum.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_parallel::{Paced, links::*};
/// let listener = Endpoint::tcp(0).listen()?;
/// let peer = Endpoint::tcp(listener.address());
/// std::thread::spawn(move || {
///     let connection = peer.connect::<u32, ()>()?;
///     let _sim = Simulation::new(1);
///     connection.sender().send(7);
///     connection.close()
/// });
///
/// let connection = listener.accept::<(), u32>()?;
/// let mut sim = Simulation::new(1);
/// let (addr, inbox) = mailbox();
/// connection.deliver_to(addr);
/// assert_eq!(Paced::new(&mut sim).block_on(async move { inbox.recv().await })?, 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Connection<Out, In> {
    end: Rc<End>,
    outboxes: RefCell<Vec<Rc<Inbox<Out>>>>,
    incoming: PhantomData<fn() -> In>,
}

struct End {
    owner: Owner,
    survivable: Cell<bool>,
    watched: Cell<bool>,
    /// Closed once the last message has been delivered.
    delivering: OnceCell<async_channel::Receiver<Infallible>>,
}

impl End {
    fn line(&self) -> &Line {
        &self.owner.0
    }

    async fn closed(self: Rc<End>) -> Result<(), LinkError> {
        self.line().ended().await;
        self.line().outcome()?;
        // The line can end with messages still queued, and the caller must not hear of the close before those.
        if let Some(delivering) = self.delivering.get() {
            let _closed = delivering.recv().await;
        }
        self.line().outcome()
    }

    fn raise(&self, outcome: Result<(), LinkError>) {
        if let (Err(error), false) = (outcome, self.survivable.get()) {
            // This runs in an entity, where a panic ends the run with an error.
            panic!("{error}");
        }
    }

    fn watch(self: &Rc<End>) {
        if !self.watched.replace(true) {
            let end = self.clone();
            spawn_helper("real link", async move { end.raise(end.clone().closed().await) });
        }
    }
}

impl<Out, In> Connection<Out, In> {
    pub(super) fn new(owner: Owner) -> Self {
        let (survivable, watched, delivering) = Default::default();
        let end = Rc::new(End { owner, survivable, watched, delivering });
        Connection { end, outboxes: RefCell::default(), incoming: PhantomData }
    }

    /// Lets the run go on when the link fails. [`closed`](Self::closed) gives the error, and messages
    /// that cannot be sent are [counted](Counts::unsent).
    #[must_use]
    pub fn survivable(self) -> Self {
        self.end.survivable.set(true);
        self
    }

    /// Waits for the link to end: `Ok` after an orderly close, once the peer's messages are delivered.
    pub fn closed(&self) -> impl Future<Output = Result<(), LinkError>> + use<Out, In> {
        self.end.clone().closed()
    }

    /// What has become of the messages so far.
    pub fn counts(&self) -> Counts {
        self.end.line().counts()
    }

    /// The other end.
    pub fn peer(&self) -> SocketAddr {
        self.end.line().peer
    }
}

impl<Out: Serialize + 'static, In> Connection<Out, In> {
    /// An address whose messages go to the peer. Sending never blocks: a peer that falls behind by more
    /// than the [backlog](super::Endpoint::backlog) fails the link. Sending after a close is an error too.
    pub fn sender(&self) -> Addr<Out> {
        let (addr, outbox) = mailbox::<Out>();
        let (end, outbox) = (self.end.clone(), Rc::new(outbox));
        self.outboxes.borrow_mut().push(outbox.clone());
        let relay = async move {
            loop {
                let message = outbox.recv().await;
                end.raise(end.line().send(end.line().encoding.encode(&message)));
            }
        };
        spawn_helper("real link entrance", relay);
        self.end.watch();
        addr
    }

    /// Sends what is queued, tells the peer and blocks for its answer, so call it after the run. It gives
    /// the link's failure, if there was one.
    pub fn close(self) -> Result<Counts, LinkError> {
        // A run can end between a send and the relay's turn.
        let mut flushed = Ok(());
        for outbox in self.outboxes.take() {
            while let Some(message) = outbox.try_recv() {
                flushed = flushed.and(self.end.line().send(self.end.line().encoding.encode(&message)));
            }
        }
        let counts = self.end.line().close()?;
        if self.end.survivable.get() { Ok(counts) } else { flushed.map(|()| counts) }
    }
}

impl<Out, In: DeserializeOwned + 'static> Connection<Out, In> {
    /// Sends the peer's messages to `addr` as they arrive, which is then their send time. While 1,024
    /// messages wait in its mailbox, or in the modelled links on the way there, the link holds back the rest.
    ///
    /// The mailbox may be a `Node`'s. Up to 8,192 more messages may be crossing a modelled link, or be inside a
    /// carrier of your own. In an operated run the mailbox can be in another pod, and 1,024 more messages may then
    /// be crossing the port. In a virtual run of pods, another pod's mailbox holds nothing back.
    ///
    /// Once the [backlog](super::Endpoint::backlog) is full too, the link stops reading. TCP then slows the peer,
    /// UDP loses datagrams, and a failure shows late.
    ///
    /// # Panics
    /// If it is called twice.
    #[track_caller]
    pub fn deliver_to(&self, addr: impl Into<Addr<In>>) {
        let (busy, delivering) = async_channel::bounded(1);
        assert!(
            self.end.delivering.set(delivering).is_ok(),
            "this connection already delivers to an address"
        );
        let (end, addr) = (self.end.clone(), addr.into());
        let delivery = async move {
            // The failure must be on record before `closed` is woken.
            let _recorded = deliver(end.line(), addr).await.map_err(|cause| end.line().fail(cause));
            drop(busy);
        };
        spawn_helper("real link exit", delivery);
        self.end.watch();
    }
}

async fn deliver<M: DeserializeOwned + 'static>(line: &Line, addr: Addr<M>) -> Result<(), Cause> {
    let (mut instant, mut since, mut burst) = (now(), Instant::now(), 0);
    let (mut back_pressure, mut count) = (BackPressure::new(addr, UNREAD), 0_usize);
    while let Some(body) = line.next().await? {
        let message = line.encoding.decode(&body)?;
        // If the mailbox has closed the message is dropped, and stays counted as undelivered.
        if back_pressure.wait().await {
            addr.send(message);
            line.count_delivery();
        }
        if now() > instant {
            (instant, since, burst) = (now(), Instant::now(), 0);
        }
        burst += 1;
        // A peer that never lets the queue run dry must not hold the clock still.
        if burst == UNREAD {
            sleep(since.elapsed()).await;
        }
        // An operated run's clock moves by itself, but its other entities need their turns.
        count = count.wrapping_add(1);
        if count.is_multiple_of(UNREAD) && is_operated() {
            sleep(Duration::from_nanos(1)).await;
        }
    }
    Ok(())
}

impl<Out, In> fmt::Debug for Connection<Out, In> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").field("peer", &self.peer()).finish_non_exhaustive()
    }
}
