//! What the code in a pod can ask of the pod.

use std::any::type_name;
use std::cell::{Cell, OnceCell, RefCell};
use std::future::{pending, poll_fn};
use std::rc::Rc;

use hybridsim_core::hooks::streams::{self, Place};
use hybridsim_core::hooks::{pod, warn};
use hybridsim_core::wait::poll_enter;
use hybridsim_core::{Addr, JoinHandle, Simulation, unmeasured};
use hybridsim_resources::network::Link;
use serde::Serialize;

use super::message::Moment;

/// A state that a pod has offered.
pub(super) type State = Rc<dyn std::any::Any>;
pub(super) type Effect = Box<dyn FnOnce()>;
type Output = Box<dyn FnOnce() -> Result<Vec<u8>, String>>;

/// A pod as its builder sees it. [`Pods`](crate::Pods) has an example.
#[derive(Default)]
pub struct Pod {
    pub(super) name: String,
    /// The state to go on from, if this is not the beginning.
    pub(super) state: Option<State>,
    pub(super) offer: Rc<Offer>,
    pub(super) refinement: OnceCell<hybridsim_core::Refinement>,
    /// Where it comes among the pods, if streams go by name.
    pub(super) place: OnceCell<Rc<Place>>,
    /// Its number, and the links that lead out of it.
    pub(super) links: OnceCell<(u32, Vec<Link>)>,
    pub(super) required: RefCell<Vec<Box<dyn Fn() -> bool>>>,
    pub(super) output: RefCell<Option<(&'static str, Output)>>,
}

#[derive(Default)]
pub(super) struct Offer {
    /// The offers since a state was last taken or last found impossible.
    declined: Cell<u32>,
    /// Set in an operated run, which never goes back and so takes no state.
    pub(super) refused: Cell<bool>,
    pub(super) taken: RefCell<Option<State>>,
    /// If streams go by name: how many entities had been spawned when the builder returned.
    pub(super) entities_of_builder: Cell<Option<u32>>,
    /// How often in a row work in progress has kept a state from being taken.
    hindered: Cell<u32>,
}

impl Offer {
    /// Whether building the quiet pod anew would lose something that its state cannot hold.
    fn is_hindered(&self) -> bool {
        const OFTEN: u32 = 64;
        let work =
            pod::metric_with_unfinished_work().map(|name| format!("`{name}` always has work in progress"));
        // A later entity's stream cannot be matched with that of one which the builder spawns.
        let has_later = self.entities_of_builder.get().is_some_and(|count| !streams::has_only_first(count));
        let why =
            work.or_else(|| has_later.then(|| "it has entities that its builder did not spawn".to_owned()));
        let Some(why) = why else { return false };
        // Looking at every component is dear, so the next look waits for as many offers as the first did.
        self.declined.set(0);
        self.hindered.update(|hindered| hindered.saturating_add(1));
        // A few refusals are normal, so only a long series of them is worth a warning.
        if self.hindered.get() == OFTEN {
            warn("", || {
                format!("no state is taken, since {why} when one is offered. So going back gets slower")
            });
        }
        true
    }
}

impl Pod {
    pub(super) fn take_place(&self, sim: &Simulation, place: &Rc<Place>) {
        streams::follow_on(sim, self.place.get_or_init(|| place.clone()));
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Makes `address`, from [`Pods::address`](crate::Pods::address), lead to `target`: a mailbox's or
    /// an entity's address.
    ///
    /// # Panics
    /// If either belongs to another pod, or `address` is bound already.
    #[track_caller]
    pub fn bind<M>(&self, address: Addr<M>, target: impl Into<Addr<M>>) {
        assert!(
            pod::bind(address.address(), target.into()),
            "an address for `{}` can be bound only once, in its own pod, to a mailbox that is open there",
            type_name::<M>()
        );
    }

    /// Makes it an error if no event is left before `entity` has ended, as for `block_on`.
    ///
    /// The error lists who waits for what in every pod.
    pub fn require<T: 'static, A: 'static>(&self, entity: JoinHandle<T, A>) {
        self.required.borrow_mut().push(Box::new(move || entity.is_finished()));
    }

    /// Has `value` called when the run ends, for [`Outcome::output`](crate::Outcome::output).
    pub fn output<T: Serialize>(&self, value: impl FnOnce() -> T + 'static) {
        self.output.replace(Some((type_name::<T>(), Box::new(|| crate::encoding::write(&value())))));
    }
}

/// Where a pod offers its state. See [`Pods::build_with_state`](crate::Pods::build_with_state).
pub struct Checkpoints<S> {
    pub(super) offer: Rc<Offer>,
    pub(super) state: std::marker::PhantomData<fn(S)>,
}

impl<S: Clone + 'static> Checkpoints<S> {
    /// One offer in this many is taken, since building a pod costs as much as many events.
    const EVERY: u32 = 64;

    /// Says that the whole pod could be built anew from `state`, here and now.
    ///
    /// Most offers return at once. Now and then an offer is taken, if the pod has no event to come, no unread
    /// message and no work in progress in a named component. The call then never returns, and the pod is built from
    /// a clone of `state`.
    pub async fn offer(&self, state: &S) {
        poll_fn(poll_enter).await;
        self.offer.declined.set(self.offer.declined.get().saturating_add(1));
        // The choice depends only on the count of offers and on the pod's own state. So every execution of the pod
        // takes the same offers, whatever the protocol and however often it goes back.
        let is_due = self.offer.declined.get() >= Self::EVERY && !self.offer.refused.get();
        if is_due && pod::is_quiet() && !unmeasured(|| self.offer.is_hindered()) {
            self.offer.taken.replace(Some(Rc::new(state.clone())));
            // Whatever a condition let run now would be missing from the state.
            pod::pause();
            pending().await
        }
    }
}

thread_local! {
    /// The effects of a pod that is running ahead, with their moments.
    static HELD_BACK: RefCell<Option<Vec<(Moment, Effect)>>> = const { RefCell::new(None) };
    /// The moment of the latest arrivals in the pod that is running.
    pub(super) static DELIVERED: Cell<Moment> = const { Cell::new(Moment { time: 0, phase: 0 }) };
}

/// Runs `effect` once the calling code is certain to be part of the run, and only once.
///
/// In an optimistic run, code can run several times and can be undone. Put whatever reaches outside the
/// pod here: printing, writing a file. It may run outside the simulation, so it must not call `now` and
/// the like. Anywhere else it runs at once.
///
/// ```
/// use hybridsim_parallel::{Pods, on_commit};
/// use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
///
/// static CALLS: AtomicU32 = AtomicU32::new(0);
/// let mut pods = Pods::new(1);
/// let pod = pods.pod("only");
/// pods.build(pod, |_| on_commit(|| _ = CALLS.fetch_add(1, SeqCst)));
/// pods.optimistic(true).run()?;
/// assert_eq!(CALLS.load(SeqCst), 1);
/// # Ok::<(), hybridsim_parallel::PodError>(())
/// ```
pub fn on_commit(effect: impl FnOnce() + 'static) {
    if HELD_BACK.with_borrow(Option::is_none) {
        return effect();
    }
    // The phase matters: a late arrival undoes the effects of later phases at its instant, but not those of the
    // pod's own events there.
    let moment = Moment::start_of(pod::clock().as_nanos()).max(DELIVERED.get());
    HELD_BACK.with_borrow_mut(|held| held.as_mut().map(|held| held.push((moment, Box::new(effect)))));
}

/// Runs `body`, and returns the effects that it passed to [`on_commit`].
pub(super) fn holding_back(body: impl FnOnce()) -> Vec<(Moment, Effect)> {
    /// The thread outlives a run that ends in a panic.
    struct Restore(Option<Vec<(Moment, Effect)>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            HELD_BACK.replace(self.0.take());
        }
    }
    let _outer = Restore(HELD_BACK.replace(Some(Vec::new())));
    body();
    HELD_BACK.take().unwrap_or_default()
}
