//! Waiting for any condition.

use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use crate::error::Site;
use crate::kernel::current;
use crate::kernel::observer::Wait;
use crate::kernel::waiter::Ticket;

/// Waits until `condition` is true.
///
/// The condition is tested at once, and again after events, so each waiter adds to the cost of
/// every event. A [`Watch`](crate::Watch) costs nothing until it changes. Time alone is not an
/// event: to wait for an instant, use [`sleep_until`](crate::sleep_until).
///
/// ```
/// # use hybridsim_core::*;
/// # use std::{cell::Cell, rc::Rc};
/// let mut sim = Simulation::new(1);
/// let open = Rc::new(Cell::new(false));
/// let door = open.clone();
/// schedule(9.0, move || door.set(true));
/// sim.block_on(wait_until(|| open.get()))?;
/// assert_eq!(sim.now().as_secs_f64(), 9.0);
/// # Ok::<(), Error>(())
/// ```
#[track_caller]
pub fn wait_until<C: FnMut() -> bool>(condition: C) -> WaitUntil<C> {
    WaitUntil { condition, ticket: None, site: Location::caller() }
}

/// The future of [`wait_until`].
#[must_use = "a wait does nothing unless it is awaited"]
pub struct WaitUntil<C> {
    condition: C,
    ticket: Option<Ticket>,
    site: Site,
}

impl<C> Unpin for WaitUntil<C> {}

impl<C: FnMut() -> bool> Future for WaitUntil<C> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.get_mut();
        current::running(|kernel| {
            if this.ticket.is_none() {
                ready!(kernel.poll_enter(cx));
            }
            let ticket = this.ticket.get_or_insert_default();
            if kernel.holds(&mut this.condition) {
                kernel.waits.conditions.remove(*ticket);
                return kernel.poll_leave(cx);
            }
            kernel.join_list(&kernel.waits.conditions, ticket, cx, this.site);
            kernel.emit_wait(Wait::Condition, this.site);
            // This makes the event loop queue a scan after each event.
            kernel.agenda.chores.set(true);
            Poll::Pending
        })
    }
}

impl<C> Drop for WaitUntil<C> {
    fn drop(&mut self) {
        current::if_running(|kernel| {
            kernel.zip(self.ticket).map(|(kernel, ticket)| kernel.waits.conditions.remove(ticket))
        });
    }
}
