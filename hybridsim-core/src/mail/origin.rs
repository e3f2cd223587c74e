//! The random streams and the priority of the entities that carry messages across a network.
//!
//! A stream follows from an entity's line of creators. Such an entity counts as the child of its entrance,
//! and that as a child, named "network entrance", of whoever made it.

use std::cell::Cell;
use std::panic::Location;

use crate::entity::join::JoinHandle;
use crate::entity::spawn::{IntoEntity, spawn_with_key};
use crate::kernel::current;
use crate::kernel::emit::tell_helper;
use crate::random::generator::{derive, nth};
use crate::steps::element::Element;

/// What keeps the entrances of pods with one seed from sharing their streams.
#[derive(Default)]
pub(crate) struct EntrancesBefore {
    /// Those that the builders of earlier pods made.
    pub(crate) in_other_pods: Cell<u32>,
    /// How often the pod has been built anew, each time counting from zero.
    pub(crate) states: Cell<u64>,
}

/// Who made a network entrance, and how many it had made before.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    creator: u64,
    number: u32,
    priority: i32,
}

impl Origin {
    /// Counts an entrance that the running code makes.
    #[inline]
    pub fn next() -> Origin {
        current::borrow(|kernel| {
            kernel.entities.head.with(|head| {
                let (creator, made, priority) = match head {
                    Some(head) => (head.data.key.get(), &head.extra().entrances, head.priority()),
                    None => (kernel.random.key, &kernel.mail.entrances, 0),
                };
                made.update(|made| made.wrapping_add(1));
                Origin { creator, number: made.get(), priority }
            })
        })
    }

    /// The priority that its entities inherit.
    pub fn priority(self) -> i32 {
        self.priority
    }

    /// What starts its entities, which are all called `name`.
    pub fn family(self, name: &'static str) -> Family {
        struct Nowhere(Element);
        impl Default for Nowhere {
            fn default() -> Nowhere {
                Nowhere(Element::null())
            }
        }
        // The number is the one that the entrance would have in a single simulation, with a new range for each
        // rebuild of its pod.
        let number = current::with(|kernel| {
            let before = kernel.extension::<EntrancesBefore>();
            let of_set_up = if self.creator == kernel.random.key { before.in_other_pods.get() } else { 0 };
            u64::from(self.number) + u64::from(of_set_up) + (before.states.get() << 32)
        });
        let key = derive(nth(derive(self.creator, "network entrance"), number), name);
        let element = current::with(|kernel| kernel.extension::<Nowhere>().0.clone());
        Family { name, key, spawned: Cell::new(0), priority: self.priority, element }
    }
}

/// Starts the entities of an [`Origin`]. On a null element, they are neither charged to another nor crash with it.
#[derive(Debug)]
pub struct Family {
    name: &'static str,
    key: u64,
    spawned: Cell<u64>,
    priority: i32,
    element: Element,
}

impl Family {
    /// Starts the next.
    #[track_caller]
    pub fn spawn(&self, future: impl Future<Output = ()> + 'static) {
        self.spawned.update(|spawned| spawned + 1);
        let key = Some(nth(self.key, self.spawned.get()));
        let entity =
            spawn_with_key(Some(&self.element.0), future.named(self.name), Location::caller(), key).entity();
        tell_helper(entity);
        if self.priority != 0 {
            entity.set_priority(self.priority);
        }
    }
}

/// [`Element::spawn`] for an entity that does not itself draw, which spares its creator the record of its
/// children. Its stream, from which a scheduler might draw, follows from its number.
#[track_caller]
pub fn spawn_errand<E: IntoEntity>(element: &Element, entity: E) -> JoinHandle<E::Output, E::Addr> {
    let key = current::borrow(|kernel| nth(!kernel.random.key, kernel.entities.spawned.get().into()));
    let handle = spawn_with_key(Some(&element.0), entity, Location::caller(), Some(key));
    tell_helper(handle.entity());
    handle
}
