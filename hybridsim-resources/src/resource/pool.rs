//! What stands behind a resource: its claims, its statistics and its simulation.

use std::cell::{Cell, RefCell, RefMut};
use std::rc::{Rc, Weak};

use hybridsim_core::hooks::{Component, General, Home, Renew, renew_level, watch_handovers};
use hybridsim_core::stats::{Level, Rate};

use super::claims::Claims;
use crate::name::Name;
use crate::usage::{Count, Usage};

/// Claims on several resources that are granted all at once.
pub(super) type Group = Rc<[(Rc<Pool>, usize)]>;

pub(super) type State = Claims<Group>;

pub(super) struct Pool {
    pub(super) state: RefCell<State>,
    /// The most requests that may wait.
    pub(super) limit: Cell<usize>,
    pub(super) usage: Usage,
    pub(super) in_use: Count,
    /// The capacity, or the units in use while those are more.
    pub(super) size: Level,
    pub(super) resized: Cell<bool>,
    pub(super) first_capacity: usize,
    /// The capacity as set-up code last gave it, with which a later simulation starts.
    pub(super) set_up_capacity: Cell<usize>,
    pub(super) refused: Rate,
    pub(super) preempted: Rate,
    /// A permit has been released by another than its holder, so it is not known who has the others.
    pub(super) permits_travel: Cell<bool>,
    /// Its roster makes work restart.
    pub(super) restarts: Cell<bool>,
    /// How many permits have been held for no time.
    pub(super) instant_permits: Cell<u32>,
    /// Room for the victims of one preemption, kept to save allocating it.
    pub(super) victims: RefCell<Vec<usize>>,
    /// How often it has started clean.
    pub(super) renewals: Cell<u64>,
    pub(super) name: Name,
    home: Home,
    pub(super) this: Weak<Pool>,
}

impl Pool {
    #[track_caller]
    pub(super) fn new(capacity: usize) -> Rc<Pool> {
        let (name, size) = (Name::here(), Level::new());
        renew_level(&size, capacity as f64);
        Rc::new_cyclic(|this| Pool {
            state: RefCell::new(State::new(capacity)),
            limit: Cell::new(usize::MAX),
            usage: Usage::default(),
            in_use: Count::default(),
            size,
            resized: Cell::new(false),
            first_capacity: capacity,
            set_up_capacity: Cell::new(capacity),
            refused: Rate::new(),
            preempted: Rate::new(),
            permits_travel: Cell::new(false),
            restarts: Cell::new(false),
            instant_permits: Cell::new(0),
            victims: RefCell::default(),
            renewals: Cell::new(0),
            name,
            home: Home::default(),
            this: this.clone(),
        })
    }

    /// The run for what is too rare to be worth a plain form.
    pub(super) fn general(&self) -> General {
        General::at(&self.home)
    }

    #[cold]
    #[inline(never)]
    pub(super) fn introduce(&self, state: &mut State) {
        let levels = [("in_use", &self.in_use.level), ("queue_length", &self.usage.queue_length.level)];
        if self.name.introduce("resource", &levels) {
            // The simple form of an operation tells observers nothing.
            state.complicate();
            if let Some(extras) = state.extras.as_ref().filter(|extras| extras.roster.is_some()) {
                extras.overtime.level.label(format!("{}.on_overtime", self.name.label("resource")));
            }
            state.label = Some(self.name.label("resource").into());
            // An observer can be attached during a run, and must learn of those who hold units already.
            let holders = state.queue.granted().filter(|(_, claim)| claim.has_units);
            holders.for_each(|(key, _)| state.tell_holding(key, true));
        }
    }

    /// The state of one that is being set up, and is to be given `what`.
    #[track_caller]
    pub(super) fn unused(&self, what: &str) -> RefMut<'_, State> {
        let is_new = !self.state.borrow().has_been_asked();
        assert!(is_new, "{} has had requests: give it {what} as it is made", self.describe());
        self.state.borrow_mut()
    }
}

impl Component for Pool {
    #[inline(always)]
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        self.name.describe("resource")
    }

    fn clean(&self) {
        let capacity = self.set_up_capacity.get();
        self.state.borrow_mut().renew(capacity);
        self.resized.set(capacity != self.first_capacity);
        renew_level(&self.size, capacity as f64);
        self.permits_travel.set(false);
        self.instant_permits.set(0);
        self.usage.renew();
        self.in_use.renew(0);
        self.refused.renew();
        self.preempted.renew();
        self.renewals.update(|renewals| renewals + 1);
    }

    fn arrived(&self) {
        self.name.arrive();
        watch_handovers();
        renew_level(&self.size, self.state.borrow().capacity as f64);
    }
}
