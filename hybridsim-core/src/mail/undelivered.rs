//! Counting messages that were sent to a mailbox that had closed.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use crate::events::Key;
use crate::kernel::observer::Event;
use crate::kernel::state::Kernel;
use crate::kernel::waiter::Entity;
use crate::time::Time;

/// The messages of one type that found their [`Inbox`](crate::Inbox) dropped, as it is when its
/// entity ends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undelivered {
    /// The name of the type.
    pub message: &'static str,
    /// How many there were.
    pub count: u64,
    /// When the first arrived.
    pub first: Time,
    /// Who sent the first, unless it came after a delay.
    pub sender: Option<String>,
}

impl fmt::Display for Undelivered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Undelivered { message, count, first, sender } = self;
        let (noun, which) = if *count == 1 { ("message", "") } else { ("messages", "the first ") };
        write!(f, "{count} {noun} of type `{message}` went to a finished entity, {which}at {first}")?;
        sender.as_ref().map_or(Ok(()), |sender| write!(f, " from {sender}"))
    }
}

#[derive(Default)]
pub(crate) struct Losses {
    by_type: RefCell<Vec<Undelivered>>,
    /// The user has looked since the last loss, so no warning is needed.
    seen: Cell<bool>,
    pub(crate) unread: Cell<u64>,
}

impl Losses {
    pub(crate) fn read(&self) -> Vec<Undelivered> {
        self.seen.set(true);
        self.by_type.borrow().clone()
    }

    /// Warns once in a process for each type, since a study runs a model many times.
    pub(crate) fn warn_if_unseen(&self) {
        static WARNED: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        for loss in self.by_type.borrow().iter().filter(|_| !self.seen.get()) {
            if WARNED.lock().unwrap_or_else(PoisonError::into_inner).insert(loss.message) {
                eprintln!("hybridsim: warning: {loss}. If that is meant, read `Simulation::undelivered`.");
            }
        }
    }
}

impl Kernel {
    #[cold]
    pub(crate) fn lose(&self, message: &'static str, sent: Key, sender: Option<&str>) {
        self.emit(|| Event::Lost { id: self.events.serial(sent.stamp), owner: 0 });
        // What destructors send as the simulation is dropped is no loss of the run.
        if self.closing.get() {
            return;
        }
        let losses = self.extension::<Losses>();
        losses.seen.set(false);
        let mut by_type = losses.by_type.borrow_mut();
        match by_type.iter_mut().find(|loss| loss.message == message) {
            Some(loss) => loss.count += 1,
            None => {
                let running = || (self.entity() != Entity::NOBODY).then(|| self.name_of(self.entity()));
                let sender = sender.map(str::to_owned).or_else(running);
                by_type.push(Undelivered { message, count: 1, first: self.events.now(), sender });
            }
        }
    }
}
