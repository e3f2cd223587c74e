//! An entity of a node, through all its lives.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::{Rc, Weak};

use hybridsim_core::hooks::{Component, Home, Identity, Passing, Way, entrance};
use hybridsim_core::wait::in_step;
use hybridsim_core::{Addr, Element, Entity, observe};

use super::target::Faulty;
use crate::component::change;
use crate::name::Name;

/// What a node shares with its entities.
pub(super) struct Machine {
    pub(super) element: Element,
    pub(super) faults: Cell<u32>,
    pub(super) residents: RefCell<Vec<Rc<dyn Faulty>>>,
    pub(super) home: Home,
}

impl Component for Machine {
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        format!("node `{}`", self.element.name())
    }

    fn clean(&self) {
        self.faults.set(0);
        self.residents.take();
    }
}

/// An entity of a [`Node`](super::Node), through all its lives. As a [`Faulty`] it crashes alone: the entities
/// that it has spawned go on. `A` is the address that each life has.
pub struct Restartable<A = ()>(Rc<Resident<A>>);

struct Resident<A> {
    boot: RefCell<Box<dyn FnMut() -> (Entity, A)>>,
    life: Cell<Option<(Entity, A)>>,
    /// The life that has crashed last, in whose lane a timeline shows the messages that it misses.
    crashed: Cell<Option<Entity>>,
    faults: Cell<u32>,
    missed: Cell<u64>,
    name: Name,
    /// Those that are not its node's, of which the element tells observers.
    own_faults: Cell<u32>,
    /// Weak, since a node keeps its residents.
    machine: Weak<Machine>,
    this: Weak<Resident<A>>,
    moved_in: Cell<bool>,
    home: Home,
}

impl<A: 'static> Resident<A> {
    fn start(&self) {
        self.life.set(Some(self.boot.borrow_mut()()));
    }

    /// Joins its node in the current simulation, and starts unless that is down.
    fn move_in(&self) {
        if self.moved_in.replace(true) {
            return;
        }
        let machine = self.machine.upgrade();
        // It takes on the node's open faults, since it will get each of the node's repairs.
        self.faults.set(machine.as_ref().map_or(0, |machine| machine.in_current(|| machine.faults.get())));
        if self.faults.get() == 0 {
            self.start();
        }
        if let Some((machine, this)) = machine.zip(self.this.upgrade()) {
            machine.residents.borrow_mut().push(this);
        }
    }
}

impl<A: 'static> Component for Resident<A> {
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        self.name.describe("restartable entity")
    }

    fn clean(&self) {
        self.life.set(None);
        self.crashed.set(None);
        self.missed.set(0);
        self.own_faults.set(0);
        self.moved_in.set(false);
    }

    fn arrived(&self) {
        self.move_in();
    }
}

impl<M: 'static, A: Copy + Into<Addr<M>> + 'static> Way<M> for Restartable<A> {
    fn admit(&self, message: Passing<M>, _: u32, _: bool) {
        // The present life is looked up as each message arrives, which is why the address survives a crash.
        match self.0.life.get() {
            Some((_, to)) => message.divert(to.into(), "lasting address"),
            None => {
                self.0.missed.update(|missed| missed + 1);
                match self.0.crashed.get() {
                    Some(entity) => message.discard_for(entity),
                    None => message.discard(),
                }
            }
        }
    }

    fn backlog(&self, _: Addr<M>) -> (usize, Option<Addr<M>>) {
        (0, self.0.life.get().map(|(_, to)| to.into()))
    }
}

impl<A: 'static> Faulty for Resident<A> {
    fn fail(&self) {
        self.faults.update(|faults| faults + 1);
        if let Some((entity, _)) = self.life.take() {
            self.crashed.set(Some(entity));
            entity.abort();
        }
    }

    fn repair(&self) {
        if self.faults.replace(self.faults.get().saturating_sub(1)) == 1 {
            self.start();
        }
    }
}

impl<A: Copy + 'static> Restartable<A> {
    #[track_caller]
    pub(super) fn on(machine: &Rc<Machine>, boot: impl FnMut() -> (Entity, A) + 'static) -> Restartable<A> {
        let name = Name::here();
        let resident = Rc::new_cyclic(|this| Resident {
            boot: RefCell::new(Box::new(boot)),
            life: Cell::new(None),
            crashed: Cell::new(None),
            faults: Cell::new(0),
            missed: Cell::new(0),
            name,
            own_faults: Cell::new(0),
            machine: Rc::downgrade(machine),
            this: this.clone(),
            moved_in: Cell::new(false),
            home: Home::default(),
        });
        resident.in_current(|| resident.move_in());
        Restartable(resident)
    }

    /// An address that reaches whichever life is the present one. Messages that come while it is down
    /// are lost, as are those in its inbox when it crashes.
    ///
    /// Each call makes a new address, which keeps no memory. Messages sent at one instant keep their
    /// order only if they go through the same address.
    ///
    /// An address takes one type of message. For an entity that receives several types, keep an `addr::<Write>()` and
    /// an `addr::<Read>()`, or send an enum if the order matters.
    pub fn addr<M: 'static>(&self) -> Addr<M>
    where
        A: Into<Addr<M>>,
    {
        let identify = |identity: &mut Identity| {
            identity.shared(&self.0);
            true
        };
        self.0.at_home(|| entrance(None, 0, identify, || self.clone()))
    }

    /// Its present life, or `None` while it is down.
    pub fn entity(&self) -> Option<Entity> {
        self.0.before_reading();
        self.0.life.get().map(|(entity, _)| entity)
    }

    /// The number of messages that came while it was down.
    pub fn missed(&self) -> u64 {
        self.0.before_reading();
        self.0.missed.get()
    }
}

impl<A: 'static> Faulty for Restartable<A> {
    fn fail(&self) {
        let resident = self.0.clone();
        change(&*self.0, |_| {
            in_step(move || {
                if resident.own_faults.replace(resident.own_faults.get() + 1) == 0 {
                    observe::fault(resident.name.label("entity"), true);
                }
                resident.fail();
            })
        });
    }

    fn repair(&self) {
        let resident = self.0.clone();
        change(&*self.0, |_| {
            in_step(move || {
                if resident.own_faults.replace(resident.own_faults.get().saturating_sub(1)) == 1 {
                    observe::fault(resident.name.label("entity"), false);
                }
                resident.repair();
            })
        });
    }

    fn tells_observers(&self) -> bool {
        true
    }
}

impl<A> Clone for Restartable<A> {
    fn clone(&self) -> Self {
        Restartable(self.0.clone())
    }
}

impl<A> fmt::Debug for Restartable<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Restartable").field("faults", &self.0.faults.get()).finish_non_exhaustive()
    }
}
