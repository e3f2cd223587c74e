//! What a simulation keeps in order to follow a real clock, or to predict a run that does.
//!
//! In both, the model's code has one thread. Events keep their due times, so the clock falls behind the wall
//! while real code has that thread, and catches up afterwards. Otherwise a source that shares a thread with its
//! server would slow down with it, and hide an overload.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::waiter::Entity;
use crate::time::Time;

/// Reads the real clock.
pub(crate) type WallClock = Rc<dyn Fn() -> Time>;

/// A step's code. It calls its argument once it has done its work, before the simulation can learn of that.
pub type Job = Box<dyn FnOnce(&dyn Fn()) + Send>;

/// The threads on which elements run code that is `Send`.
pub trait Threads {
    /// Has `job` run on a thread of the element with this number, which is zero for no element, and then wakes
    /// the simulation's thread. The result is a warning about the element, if there is cause for one.
    fn start(&self, element: u32, cores: usize, job: Job) -> Option<String>;
}

/// What an operated simulation needs in order to use other threads.
#[derive(Clone)]
pub struct Operation {
    /// Reads the real clock on any thread.
    pub wall: Arc<dyn Fn() -> Time + Send + Sync>,
    /// Whether that is a test's clock, on which only the code that says so takes time.
    pub is_fake: bool,
    /// See [`Threads`].
    pub threads: Rc<dyn Threads>,
}

/// What an operated run spends, and a virtual one does not.
#[derive(Clone, Copy, Default)]
pub struct Overheads {
    /// For each event.
    pub event: Duration,
    /// For a step that goes to a thread of its element and back.
    pub dispatch: Duration,
    /// The same on an element with at least as many cores as the machine.
    pub crowded_dispatch: Duration,
    /// For waking a thread, which sleeps once it has been idle for `spin`, or at once where cores are short.
    pub wake: Duration,
    /// See `wake`.
    pub spin: Duration,
    /// The machine's cores, or zero if they are not known.
    pub cores: usize,
}

impl Overheads {
    /// Whether an element with so many cores leaves none for the simulation's thread.
    pub(super) fn is_crowded(&self, cores: usize) -> bool {
        (1..=cores).contains(&self.cores)
    }
}

#[derive(Default)]
pub(crate) struct LiveTime {
    /// The real clock, while the simulation follows one.
    pub(crate) wall: RefCell<Option<WallClock>>,
    pub(crate) operation: RefCell<Option<Operation>>,
    /// The wall's reading from which plain code is timed.
    pub(crate) mark: Cell<Time>,
    /// The nanoseconds by which plain code has made other events late, in all.
    pub(crate) delayed: Cell<u128>,
    /// Nanoseconds to add to the next measured step. A real run spends time on messages and on plain
    /// code, and a prediction of it charges that time here.
    pub(crate) surcharge: Cell<u128>,
    /// Whether the real time of plain code is added to the surcharge.
    pub(crate) charges_plain_code: Cell<bool>,
    pub(crate) overheads: Cell<Overheads>,
    /// While plain code is to be added to the surcharge: the real time and the stamp at which it began.
    pub(crate) plain_since: Cell<Option<(Instant, u64)>>,
    /// When the thread comes back from the latest real code, in nanoseconds.
    pub(crate) busy_until: Cell<u128>,
    /// The start and the length of the thread's time for the code that was last measured, for its step to take.
    pub(crate) stint: Cell<Option<(u128, u128)>>,
    /// The code being measured stands for code on a thread of an element with so many cores.
    pub(crate) apart: Cell<Option<usize>>,
    /// When a step that stands for such code last ended.
    pub(crate) returned: Cell<Time>,
    /// What is being done now was done by real code, which had the thread for it.
    pub(crate) from_code: Cell<bool>,
    /// The entities whose real code the clock has yet to pass, and whether each has missed a poll.
    pub(crate) in_real_code: RefCell<Vec<(Entity, bool)>>,
}
