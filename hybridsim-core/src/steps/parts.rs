//! The state of a step, of an entity's steps, and of an element.
//!
//! They point at each other, so they are declared together. A step holds its activity and that holds its
//! element. An element lets go of a step when that ends, and an activity when its entity's header goes. So
//! there is no cycle once the entities have gone.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::task::Waker;

use super::names::Names;
use super::pace::Pace;
use super::scope::Scope;
use super::succession::{Kind, Succession};
use crate::error::Site;
use crate::events::Key;
use crate::kernel::home::Home;
use crate::kernel::meter::Outbox;
use crate::kernel::observer::StepKind;
use crate::kernel::state::Kernel;
use crate::kernel::stopwatch::Clock;
use crate::kernel::task::Extra;
use crate::kernel::waiter::Entity;
use crate::ranked::Ranked;
use crate::stats::{Level, Rate, Tally};
use crate::wait::backlog::Backlog;

/// What the steps of one simulation share.
pub(crate) struct Common {
    /// Steps that have ended, to be used again. That spares an allocation and most of the writes.
    pub(super) spare: RefCell<Vec<Rc<Step>>>,
    /// What ended entities had for their element, for the next on that element, by the element's number.
    #[expect(clippy::vec_box, reason = "it is the allocations that are kept")]
    pub(super) spare_places: [RefCell<Vec<Box<Extra>>>; 64],
    pub(crate) names: Rc<Names>,
}

impl Default for Common {
    fn default() -> Common {
        let spare_places = std::array::from_fn(|_| RefCell::default());
        Common { spare: RefCell::default(), spare_places, names: Rc::default() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Paused,
    Queued,
    Running,
    Ended,
}

/// What will next tell a running step how far it has got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timer {
    None,
    /// The event with the step's `key`, for the step itself.
    Action,
    /// The event with the step's `key`, for its entity, whose header has the key too. That is the quicker
    /// kind, which an entity on an element has for one step at a time.
    Direct,
    /// The alarm of its element's [`Pace`] at the step's `alarm`.
    Work,
    /// The thread of an operated run: the step waits for it, or its code has it. Its element does nothing for it.
    Thread,
}

/// A place in an element's queue: handlers first, then in request order. A step keeps it through pauses.
pub(super) type Rank = (Reverse<u32>, u64, u64);

/// One piece of work. Times and lengths are in nanoseconds.
pub(crate) struct Step {
    pub(super) activity: Rc<Activity>,
    pub(super) entity: Cell<Entity>,
    pub(crate) site: Cell<Site>,
    /// Its length was given, not measured.
    pub(crate) is_hold: Cell<bool>,
    pub(super) source: Cell<StepKind>,
    pub(super) scope: RefCell<Option<Rc<Scope>>>,
    /// That of the scope in which it began.
    pub(super) depth: Cell<u32>,
    pub(super) number: Cell<u64>,
    /// Its own number, or that of the step whose place it took over.
    pub(super) place: Cell<u64>,
    /// If it began where all code is measured: the address of those [`Segments`], and its role in the
    /// [`Succession`] of their steps.
    pub(super) among: Cell<Option<(usize, Kind)>>,
    pub(super) phase: Cell<Phase>,
    pub(super) asked: Cell<u128>,
    /// False until its code has run.
    pub(super) has_length: Cell<bool>,
    pub(super) length: Cell<u128>,
    /// The work that it had done when its clock read `since`.
    pub(super) served: Cell<u128>,
    pub(super) since: Cell<u128>,
    pub(super) timer: Cell<Timer>,
    pub(super) key: Cell<Key>,
    pub(super) alarm: Cell<u128>,
    /// Where its element keeps it while it runs: see [`Processor::first`].
    pub(super) slot: Cell<usize>,
    /// See [`scheduling::Step::priority`](super::scheduling::Step::priority), and `mark` there.
    pub(super) priority: Cell<i32>,
    pub(super) mark: Cell<u64>,
    /// The entity to wake when it starts or ends, or nobody.
    pub(super) waiter: Cell<Entity>,
    /// How many pieces of its code have had the thread until a time that is still to come.
    pub(super) stints: Cell<u32>,
    /// Whether `extras` may hold anything. The usual step tests this and never looks there.
    pub(super) has_extras: Cell<bool>,
    pub(super) extras: OnceCell<Box<RefCell<Extras>>>,
}

/// What only some steps need.
#[derive(Default)]
pub(super) struct Extras {
    /// Kept only for observers.
    pub(super) name: Option<Rc<str>>,
    pub(super) outbox: Outbox,
    /// The waker of a combinator that stands between the waiting entity and the step.
    pub(super) relay: Option<Box<Waker>>,
    /// The wakers of further waits that the step holds up.
    pub(super) onlookers: Vec<Waker>,
}

/// Work that has no step yet. See [`lone`](super::lone).
#[derive(Clone, Copy)]
pub(super) struct Lone {
    pub(super) key: Key,
    pub(super) length: u64,
    pub(super) site: Site,
    /// `None` for a hold.
    pub(super) source: Option<StepKind>,
}

/// An entity's element and its steps.
#[derive(Default)]
pub(crate) struct Activity {
    pub(crate) element: Option<Rc<Processor>>,
    pub(super) lone: Cell<Option<Lone>>,
    /// The region that the lone work is in.
    pub(super) lone_scope: RefCell<Option<Rc<Scope>>>,
    /// Most entities never have two steps at once. This one stays after its end, to be begun again.
    pub(super) step: RefCell<Option<Rc<Step>>>,
    pub(crate) suspended: Cell<bool>,
    /// The innermost region that is being polled.
    pub(super) scope: RefCell<Option<Rc<Scope>>>,
    /// That of a region which has been left, to be used again.
    pub(super) spare_scope: Cell<Option<Rc<Scope>>>,
    /// Those of the code that is being polled, if all of it is measured.
    pub(super) segments: RefCell<Option<Rc<Segments>>>,
    pub(super) rare: OnceCell<Box<Rare>>,
}

/// What only some entities with steps need.
#[derive(Default)]
pub(super) struct Rare {
    /// The other steps that have not ended, by their numbers.
    pub(super) steps: RefCell<BTreeMap<u64, Rc<Step>>>,
    pub(super) succession: Succession,
    /// Timers that were made into steps from outside, by their stamps, until their
    /// futures collect them.
    pub(super) adopted: RefCell<Vec<(u64, Rc<Step>)>>,
}

/// The segment whose code is running. See [`segments`](super::segments).
#[derive(Clone)]
pub(super) enum Open {
    /// The code has the element, through this step.
    Turn(Rc<Step>),
    /// A wait is held up until this step has been played out.
    Sealed(Rc<Step>),
    /// The code runs without the element, and its cost will queue afterwards.
    Loose,
}

/// The state of a future whose every poll is measured. See [`segments`](super::segments).
#[derive(Default)]
pub(super) struct Segments {
    /// `None` where the future is a whole entity.
    pub(super) block: Option<Block>,
    /// Turns and backlogs, oldest first.
    pub(super) steps: RefCell<Vec<Rc<Step>>>,
    pub(super) open: RefCell<Option<Open>>,
    /// The future's start, or a foreign wake, has not had its poll yet.
    pub(super) needs_poll: Cell<bool>,
    /// A gate held up a wait in the last poll. Coming back to it is not the user's code, so it must
    /// not close a segment: that would hold it up again, for ever.
    pub(super) held_up: Cell<bool>,
    /// This poll comes back to such a wait.
    pub(super) returning: Cell<bool>,
    /// This poll may end a foreign future, in any scope.
    pub(super) foreign: Cell<bool>,
    pub(super) future_ended: Cell<bool>,
    /// The lengths of all the segments so far.
    pub(super) total: Cell<u128>,
}

/// What is known of the future of a [`compute_async`](crate::compute_async).
pub(super) struct Block {
    pub(super) site: Site,
    pub(super) name: Option<Cow<'static, str>>,
    pub(super) clock: Option<Clock>,
    /// The waker of a combinator that stands between the entity and the block.
    pub(super) relay: RefCell<Option<Waker>>,
}

/// What stands behind an element.
pub(crate) struct Processor {
    pub(super) name: String,
    pub(super) home: Home,
    /// As observers know it.
    pub(crate) number: Cell<u32>,
    pub(super) null: bool,
    pub(super) reported: Cell<bool>,
    /// Its steps are the turns of a host's threads, which say nothing of the requests that queue in the host.
    pub(crate) has_threads: Cell<bool>,
    pub(crate) speed: Cell<f64>,
    pub(super) clock: Cell<Option<Clock>>,
    pub(super) everything: Cell<bool>,
    /// The fraction of a nanosecond that its steps have not been charged.
    pub(super) carry: Cell<f64>,
    pub(super) running: Cell<usize>,
    /// The running steps are needed only when the pace changes. So one is known just by its entity, which
    /// costs less, and the others are listed.
    pub(super) first: Cell<Entity>,
    pub(super) others: RefCell<Vec<Rc<Step>>>,
    pub(super) queued: Cell<usize>,
    /// When the queued steps were asked for. A scheduler does not show the steps themselves.
    pub(super) backlog: Cell<Backlog>,
    /// The queued steps, if there is no scheduler to keep them.
    pub(super) queue: RefCell<Ranked<Rank, Rc<Step>>>,
    pub(crate) policy: OnceCell<Box<dyn Policy>>,
    /// What the scheduler has yet to be told: each step, and whether it arrived or left.
    pub(super) news: RefCell<VecDeque<(Rc<Step>, bool)>>,
    /// The scheduler's rate.
    pub(super) rate: Cell<f64>,
    /// How many of its running steps go by [`Timer::Thread`], and how many of its steps have the thread.
    pub(super) on_thread: Cell<(usize, usize)>,
    /// What those change in the number of busy cores.
    pub(super) correction: Cell<f64>,
    pub(super) faults: Cell<u32>,
    /// How long it has been down in all, or while it is down, how long it has been up.
    pub(super) outage: Cell<u128>,
    pub(super) pace: Rc<Pace>,
    pub(super) statistics: Statistics,
}

#[derive(Default)]
pub(super) struct Statistics {
    pub(super) busy: Level,
    pub(super) queue_length: Level,
    pub(super) waiting_time: Tally,
    pub(super) service_time: Tally,
    pub(super) throughput: Rate,
}

/// A [`Scheduler`](super::scheduling::Scheduler), whatever its type.
pub(crate) trait Policy {
    fn cores(&self) -> usize;
    /// Tells it the news, and carries out what it decides.
    fn consult(&self, kernel: &Kernel, processor: &Rc<Processor>);
    /// Its element is about to be used in another simulation.
    fn reset(&self);
}
