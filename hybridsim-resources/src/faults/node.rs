//! Entities that crash and begin again.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, Home};
use hybridsim_core::wait::in_step;
use hybridsim_core::{Addr, Element, Entity, Inbox, IntoEntity, mailbox};

use super::restartable::{Machine, Restartable};
use super::target::Faulty;
use crate::component::change;

/// An element that can crash. Clones refer to the same node.
///
/// A crash aborts every entity on the element and halts it. The repair starts afresh those that
/// were spawned through the node. What an entity makes is volatile, and what its closure captures
/// survives. In a later simulation a node is up and has no entities, until they are spawned again or their
/// [`Restartable`]s are used there.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::faults::*;
/// async fn counter(requests: Inbox<Addr<u32>>) {
///     for count in 1.. {
///         requests.recv().await.send(count);
///     }
/// }
///
/// let mut sim = Simulation::new(1);
/// let node = Node::new(&Element::new("server"));
/// let counter = node.serve(counter).addr();
/// let (me, replies) = mailbox();
/// let ask = async || {
///     counter.send(me);
///     replies.recv().await
/// };
/// sim.block_on(async {
///     assert_eq!((ask().await, ask().await), (1, 2));
///     node.upset();
///     assert_eq!(ask().await, 1);
/// })?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Node(Rc<Machine>);

impl Node {
    /// The node whose processor is `element`.
    pub fn new(element: &Element) -> Node {
        Node(Rc::new(Machine {
            element: element.clone(),
            faults: Cell::new(0),
            residents: RefCell::default(),
            home: Home::default(),
        }))
    }

    /// Spawns the entity that `make` gives, now and after each crash, even if it had returned.
    #[track_caller]
    pub fn spawn<E>(&self, mut make: impl FnMut() -> E + 'static) -> Restartable<E::Addr>
    where
        E: IntoEntity<Addr: Copy + 'static>,
    {
        let element = self.0.element.clone();
        Restartable::on(&self.0, move || {
            let handle = element.spawn(make());
            (handle.entity(), handle.addr())
        })
    }

    /// Like [`spawn`](Node::spawn), for an entity that is handed an empty inbox at each start.
    #[track_caller]
    pub fn serve<M: 'static, E: IntoEntity>(
        &self,
        mut make: impl FnMut(Inbox<M>) -> E + 'static,
    ) -> Restartable<Addr<M>> {
        let element = self.0.element.clone();
        Restartable::on(&self.0, move || {
            let (addr, inbox) = mailbox();
            (element.spawn(make(inbox)).entity(), addr)
        })
    }

    /// Whether it has crashed and has not been repaired.
    pub fn is_down(&self) -> bool {
        self.0.before_reading();
        self.0.faults.get() != 0
    }
}

impl Faulty for Node {
    fn fail(&self) {
        let machine = self.0.clone();
        change(&*self.0, |_| {
            in_step(move || {
                machine.faults.update(|faults| faults + 1);
                machine.element.fail();
                // The list is copied so that it is not borrowed while entities are aborted or started, which runs
                // user code.
                let residents = machine.residents.borrow().clone();
                residents.fail();
                // This aborts the entities that were not spawned through the node, such as the children of its
                // residents.
                machine.element.entities().into_iter().for_each(Entity::abort);
            })
        });
    }

    fn repair(&self) {
        let machine = self.0.clone();
        change(&*self.0, |_| {
            in_step(move || {
                // A repair without a fault must not reach the residents, where it would undo a fault of their own.
                if let Some(faults) = machine.faults.get().checked_sub(1) {
                    machine.faults.set(faults);
                    machine.element.repair();
                    let residents = machine.residents.borrow().clone();
                    residents.repair();
                }
            })
        });
    }

    fn tells_observers(&self) -> bool {
        true
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node")
            .field("name", &self.0.element.name())
            .field("is_down", &self.is_down())
            .finish()
    }
}
