//! How something that entities wait for describes itself to reports and to the search for deadlocks.

use std::cell::RefCell;
use std::panic::Location;
use std::rc::{Rc, Weak};

use super::backlog::Backlog;
use crate::error::Site;
use crate::kernel::current;
use crate::kernel::waiter::Entity;
use crate::time::Time;

/// Something that entities wait for. It is asked between its operations, when a report is made, a run has no
/// event left, or deadlocks are looked for.
pub trait Blocker {
    /// Who waits for it, or `None` if nobody does.
    fn blocked(&self) -> Option<Blocked>;

    /// The work of the current simulation that waits in it to be taken up. A report warns if that is stranded.
    /// An idle server that waits for work is none.
    fn backlog(&self) -> Backlog {
        Backlog::default()
    }

    /// The entities that it may interrupt, whatever else they wait for. They are in no deadlock.
    fn interruptible(&self) -> Vec<Entity> {
        Vec::new()
    }
}

/// The waits on one [`Blocker`].
#[derive(Debug)]
pub struct Blocked {
    pub(crate) what: String,
    pub(crate) waiters: Vec<(Entity, Site)>,
    pub(crate) holders: Vec<Entity>,
    /// Those who may end the waits although they are not known to hold anything.
    pub(crate) others: Vec<Entity>,
    /// The holders that may have passed on what they hold, and since when they have had it.
    pub(crate) held_since: Vec<(Entity, Time)>,
    /// Anybody may be the true holder.
    pub(crate) is_passed_on: bool,
    pub(crate) preempted: Vec<Entity>,
    /// The holder is the entity whose end is awaited.
    pub(crate) is_join: bool,
}

impl Blocked {
    /// `what` completes the sentence "The entity waits for ...". `None` if there are no waiters.
    pub fn new(
        what: impl Into<String>,
        waiters: impl IntoIterator<Item = (Entity, &'static Location<'static>)>,
    ) -> Option<Blocked> {
        let waiters = Vec::from_iter(waiters);
        (!waiters.is_empty()).then(|| Blocked {
            what: what.into(),
            waiters,
            holders: Vec::new(),
            others: Vec::new(),
            held_since: Vec::new(),
            is_passed_on: false,
            preempted: Vec::new(),
            is_join: false,
        })
    }

    /// The entities that could end these waits. Cycles are found through them.
    #[must_use]
    pub fn held_by(mut self, holders: impl IntoIterator<Item = Entity>) -> Blocked {
        self.holders.extend(holders);
        self
    }

    /// These waiters keep others from being served, so the waits may also end if one of them gives up.
    #[must_use]
    pub fn behind(mut self, waiters: impl IntoIterator<Item = Entity>) -> Blocked {
        self.others.extend(waiters);
        self
    }

    /// If `passed_on`, the holders may have given what they hold to entities unknown. Such waits are in no
    /// deadlock while events are left.
    #[must_use]
    pub fn passed_on(self, passed_on: bool) -> Blocked {
        Blocked { is_passed_on: passed_on, ..self }
    }

    /// It is too early to know that. The kernel is to go by what these holders have done since these times.
    #[doc(hidden)]
    #[must_use]
    pub fn held_since(mut self, holders: impl IntoIterator<Item = (Entity, Time)>) -> Blocked {
        self.held_since.extend(holders);
        self
    }

    /// All who could end the waits.
    pub(crate) fn obstacles(&self) -> impl Iterator<Item = Entity> {
        self.holders.iter().chain(&self.others).copied()
    }

    /// These waiters are suspended until they have back what was taken from them.
    #[must_use]
    pub fn taken_from(mut self, waiters: impl IntoIterator<Item = Entity>) -> Blocked {
        self.preempted.extend(waiters);
        self
    }
}

thread_local! {
    static BLOCKERS: RefCell<Vec<Weak<dyn Blocker>>> = const { RefCell::new(Vec::new()) };
}

/// Makes `blocker` known to this thread's simulations for as long as it lives.
pub fn register<B: Blocker + 'static>(blocker: &Rc<B>) {
    let _ = BLOCKERS.try_with(|blockers| {
        let mut blockers = blockers.borrow_mut();
        // Dead entries are swept only when the list is full. Leaving as much room as is in use keeps the cost
        // constant on average.
        if blockers.len() == blockers.capacity() {
            blockers.retain(|blocker| blocker.strong_count() != 0);
            let live = blockers.len();
            blockers.reserve(live);
        }
        blockers.push(Rc::<B>::downgrade(blocker));
    });
}

/// A resource has come into use, whose permits may turn out to pass from one entity to another.
pub fn watch_handovers() {
    current::if_running(|kernel| kernel.map(|kernel| kernel.waits.handovers.watch()));
}

/// The running entity puts this value where any other may get it.
#[inline(always)]
pub fn note_handover<T>(_: &T) {
    if std::mem::needs_drop::<T>() {
        current::if_running(|kernel| kernel.map(|kernel| kernel.note_handover::<T>(None)));
    }
}

/// How many places the thread's list has in use.
pub(crate) fn registered() -> usize {
    BLOCKERS.try_with(|blockers| blockers.borrow().len()).unwrap_or(0)
}

/// Those of all the thread's simulations. The ones that have gone are struck off, so that a model which once
/// had many does not pay for them at each look.
pub(crate) fn blockers() -> Vec<Rc<dyn Blocker>> {
    let mut live = Vec::new();
    let _ = BLOCKERS.try_with(|blockers| {
        blockers.borrow_mut().retain(|blocker| blocker.upgrade().map(|it| live.push(it)).is_some());
    });
    live
}

pub(crate) fn all_blocked() -> Vec<Blocked> {
    blockers().iter().filter_map(|blocker| blocker.blocked()).collect()
}
