//! The thread's table of mailboxes, which turns an address into a mailbox.
//!
//! It belongs to the thread, not to a simulation, so that a mailbox can be made before one exists. A
//! pod has a table of its own.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::num::NonZeroU64;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

use slab::Slab;

use super::address::{Address, Destination, FIRST_POD, Gateway, PortId};
use super::slot::{Crowds, NONE, Slot};
use super::waiter::Entity;
use crate::error::Site;
use crate::events::{Key, MOST_ITEMS};
use crate::raw::Typed;
use crate::time::Time;

/// The store of the messages of one type, whatever that is.
pub(crate) trait AnyStore {
    /// What the waiters at one of its mailboxes wait for.
    fn describe(&self, slot: &Slot) -> String;
    /// When the message in a node was sent.
    fn sent(&self, node: u32) -> Time;
}

/// Appends the content of an `Option` of one of a message enum's types to a mailbox of that enum. Anything
/// else is left in its `Option`.
pub(crate) type PushPart = fn(&Typed<dyn AnyStore>, &mut Slot, &mut dyn Any, Key);

/// The table's entry for one type of message.
pub(crate) struct Shelf {
    pub(crate) store: Typed<dyn AnyStore>,
    pub(crate) push_part: PushPart,
}

/// Things of one type that a simulation has on their way. Their events hold their keys.
pub(crate) trait Carrier {
    /// One is due. Returns the entity that it wakes, if the caller is to do that.
    fn arrive(&self, key: u32) -> Option<Entity>;
    /// Its simulation is going away.
    fn discard(&self, _key: u32) {}
    /// One will be due soon.
    fn prefetch(&self, _key: u32) {}
}

/// A simulation's mailboxes, and its messages that are on their way.
pub(crate) struct Mail {
    pub(crate) ports: Rc<Ports>,
    pub(crate) carriers: RefCell<Vec<Typed<dyn Carrier>>>,
    /// How many network entrances have been made by code that is no entity.
    pub(crate) entrances: Cell<u32>,
}

impl Mail {
    pub(crate) fn new(ports: Rc<Ports>) -> Mail {
        Mail { ports, carriers: RefCell::default(), entrances: Cell::new(0) }
    }

    /// Lends the carrier of type `C`, with its index. `make` is given that index if there is none yet.
    /// Neither closure may run the user's code.
    #[inline(always)]
    pub(crate) fn with_carrier<C: Carrier + 'static, R>(
        &self,
        make: impl Fn(usize) -> Rc<C>,
        body: impl FnOnce(usize, &C) -> R,
    ) -> R {
        #[cold]
        #[inline(never)]
        fn add<C: Carrier + 'static>(all: &mut Vec<Typed<dyn Carrier>>, make: &dyn Fn(usize) -> Rc<C>) {
            let carrier = make(all.len());
            all.push(Typed::new(&carrier, carrier.clone()));
        }
        let mut all = self.carriers.borrow_mut();
        loop {
            // A model has few types of message, so comparing their ids in turn is quicker than hashing.
            match all.iter().enumerate().find_map(|(index, it)| Some((index, it.downcast::<C>()?))) {
                Some((index, carrier)) => return body(index, carrier),
                None => add(&mut all, &make),
            }
        }
    }
}

pub(crate) struct Table {
    pub(crate) slots: Vec<Slot>,
    pub(crate) shelves: Vec<Option<Shelf>>,
    pub(crate) crowds: Crowds,
    vacant: u32,
    /// How many slots are in use, apart from the reserved ones.
    open: usize,
    next_serial: u64,
    /// The reserved addresses that are bound to each slot.
    aliases: BTreeMap<u32, Vec<u32>>,
    /// What each *door* stands for. A door is a slot that gives a short id to an address with an entrance.
    pub(crate) doors: Slab<Destination>,
    door_ids: HashMap<Destination, PortId>,
}

pub(crate) struct Ports {
    pub(crate) gateway: Option<Box<dyn Gateway>>,
    reserved: u32,
    /// The reserved addresses that have ever been bound.
    bound: RefCell<BTreeSet<u32>>,
    /// The serial numbers of mailboxes that were open when the pod was built anew from a state.
    pub(crate) lost: RefCell<Vec<u64>>,
    pub(crate) home: u32,
    /// It is never borrowed while the user's code runs.
    pub(crate) table: RefCell<Table>,
}

/// Serial numbers are handed to threads in blocks of this size.
const BLOCK: u64 = 1 << 20;

fn next_block() -> u64 {
    static BLOCKS: AtomicU64 = AtomicU64::new(0);
    BLOCKS.fetch_add(1, Ordering::Relaxed)
}

thread_local! {
    static PORTS: Rc<Ports> = Ports::for_thread();
}

impl Table {
    /// The index of the slot that an address leads to, unless that has closed.
    #[inline(always)]
    pub(crate) fn find(&self, index: u32, serial: u64) -> Option<usize> {
        // Slots are reused and serial numbers are not, so a stale address cannot reach a newer mailbox.
        let slot = self.slots.get(index as usize).filter(|slot| slot.serial == serial)?;
        Some(if slot.store == Slot::ALIAS { slot.first } else { index } as usize)
    }

    #[inline(always)]
    pub(crate) fn close(&mut self, index: u32) -> Slot {
        #[cold]
        fn unbind(table: &mut Table, index: u32) {
            for alias in table.aliases.remove(&index).unwrap_or_default() {
                table.slots[alias as usize] = Slot::vacant(NONE);
            }
        }
        if !self.aliases.is_empty() {
            unbind(self, index);
        }
        self.open -= 1;
        let next = std::mem::replace(&mut self.vacant, index);
        std::mem::replace(&mut self.slots[index as usize], Slot::vacant(next))
    }

    /// The slack of a table that doubles would cost as much as its mailboxes.
    #[cold]
    fn grow(&mut self) {
        assert!(self.slots.len() < MOST_ITEMS, "too many mailboxes are open at once");
        if self.slots.len() == self.slots.capacity() {
            self.slots.reserve_exact(self.slots.len() / 8 + 4);
        }
        self.vacant = self.slots.len() as u32;
        self.slots.push(Slot::vacant(NONE));
    }
}

impl Ports {
    fn new(home: u32, next_serial: u64, reserved: u32, gateway: Option<Box<dyn Gateway>>) -> Ports {
        let slots = Vec::from_iter((0..reserved).map(|_| Slot::vacant(NONE)));
        let (shelves, crowds, aliases, doors, door_ids) = Default::default();
        let table =
            Table { slots, shelves, crowds, vacant: NONE, open: 0, next_serial, aliases, doors, door_ids };
        let (bound, lost) = Default::default();
        Ports { gateway, reserved, bound, lost, home, table: RefCell::new(table) }
    }

    pub(crate) fn of_pod(pod: u32, reserved: u32, gateway: Box<dyn Gateway>) -> Ports {
        let first_free = Address::reserved(pod, reserved).0;
        Ports::new(first_free.home, first_free.serial.get(), reserved, Some(gateway))
    }

    /// A table that no address leads to yet.
    pub(crate) fn for_thread() -> Rc<Ports> {
        let block = next_block();
        Rc::new(Ports::new(block as u32 % FIRST_POD, block * BLOCK, 0, None))
    }

    /// `None` only while the thread is ending.
    pub(crate) fn of_thread() -> Option<Rc<Ports>> {
        PORTS.try_with(Rc::clone).ok()
    }

    pub(crate) fn bind(&self, alias: PortId, target: PortId) -> bool {
        let table = &mut *self.table.borrow_mut();
        let Some(target) = table.find(target.index, target.serial.get()) else { return false };
        let free = alias.index < self.reserved && table.slots[alias.index as usize].store == Slot::VACANT;
        if alias.home != self.home || !free {
            return false;
        }
        let slot = Slot::new(alias.serial.get(), Slot::ALIAS, target as u32, Entity::NOBODY);
        table.slots[alias.index as usize] = slot;
        table.aliases.entry(target as u32).or_default().push(alias.index);
        self.bound.borrow_mut().insert(alias.index);
        true
    }

    /// What is wrong with an address that leads nowhere, unless its mailbox has just closed in the ordinary way.
    pub(crate) fn mistake_in(&self, id: PortId) -> Option<&'static str> {
        if id.home == self.home && id.index < self.reserved && !self.bound.borrow().contains(&id.index) {
            return Some("an address that the pod has not bound. Call `Pod::bind` in its builder");
        }
        self.lost.borrow().contains(&id.serial.get()).then_some(
            "a mailbox that closed when the pod was built anew from a state. Only those that its builder makes last",
        )
    }

    /// The serial number that the next mailbox will follow.
    pub(crate) fn serial(&self) -> u64 {
        self.table.borrow().next_serial
    }

    /// Makes later mailboxes of a pod follow `serial`.
    pub(crate) fn continue_from(&self, serial: u64) {
        self.table.borrow_mut().next_serial = serial;
    }

    #[inline(always)]
    pub(crate) fn open(&self, store: u16, first: u32, owner: Entity) -> PortId {
        let table = &mut *self.table.borrow_mut();
        let serial = NonZeroU64::MIN.saturating_add(table.next_serial);
        // Threads take blocks of numbers, to avoid an atomic operation for each mailbox. A pod has a range of its
        // own, which must be the same in every run.
        table.next_serial = match serial.get().is_multiple_of(BLOCK) && self.gateway.is_none() {
            true => next_block() * BLOCK,
            false => serial.get(),
        };
        if table.vacant == NONE {
            table.grow();
        }
        let (index, slot) = (table.vacant, Slot::new(serial.get(), store, first, owner));
        table.vacant = std::mem::replace(&mut table.slots[index as usize], slot).first;
        table.open += 1;
        PortId { serial, index, home: self.home }
    }

    /// Notes which entity has a mailbox.
    pub(crate) fn assign(&self, id: PortId, owner: Entity) {
        let table = &mut *self.table.borrow_mut();
        if let Some(index) = table.find(id.index, id.serial.get()) {
            table.slots[index].assign(owner);
        }
    }

    /// An id that stands for the whole of `to`. For an address with an entrance that is a door, which is
    /// kept until the entrance's simulation ends.
    pub(crate) fn shorten(&self, to: Destination) -> PortId {
        if to.is_direct() {
            return to.id;
        }
        if let Some(&known) = self.table.borrow().door_ids.get(&to) {
            return known;
        }
        let key = self.table.borrow_mut().doors.insert(to);
        let id = self.open(Slot::DOOR, key as u32, Entity::NOBODY);
        self.table.borrow_mut().door_ids.insert(to, id);
        id
    }

    pub(crate) fn close_doors(&self, simulation: u32) {
        let table = &mut *self.table.borrow_mut();
        let doors = table.door_ids.extract_if(|to, _| to.via.simulation == simulation);
        // The order decides which slots are used next, and must not be the map's.
        let mut indices = Vec::from_iter(doors.map(|(_, id)| id.index));
        indices.sort_unstable();
        for index in indices {
            let key = table.close(index).first;
            table.doors.remove(key as usize);
        }
    }

    /// Gives back the memory that no inbox and no simulation uses.
    pub(crate) fn trim(&self) {
        let table = &mut *self.table.borrow_mut();
        // A store that only the table holds has no message, so dropping it runs none of the user's code.
        for shelf in &mut table.shelves {
            shelf.take_if(|shelf| Rc::strong_count(shelf.store.erased()) == 1);
        }
        if table.shelves.iter().all(Option::is_none) {
            table.shelves = Vec::new();
        }
        // Old addresses stay harmless, because `next_serial` is kept.
        if table.open == 0 && self.reserved == 0 {
            (table.slots, table.crowds, table.doors, table.door_ids) = Default::default();
            table.vacant = NONE;
        }
    }

    /// The number of unread messages, if the mailbox is open.
    pub(crate) fn backlog(&self, id: PortId) -> Option<usize> {
        let table = self.table.borrow();
        table.find(id.index, id.serial.get()).map(|index| table.slots[index].len as usize)
    }

    /// The number of messages in the mailboxes at which one of these owners has ever waited, and about how many
    /// seconds they have been there in all. A mailbox that only collects messages is no queue.
    pub(crate) fn unread(&self, now: Time, is_ours: impl Fn(Entity) -> bool) -> (u64, f64) {
        let (table, mut count, mut age) = (self.table.borrow(), 0, 0.0);
        for slot in table.slots.iter().filter(|slot| slot.len != 0 && slot.has_had_waiters()) {
            if let Some(Some(shelf)) =
                table.shelves.get(slot.store as usize).filter(|_| is_ours(slot.owner(&table.crowds)))
            {
                let [oldest, newest] =
                    [slot.first, slot.last].map(|at| now.secs_since(shelf.store.erased().sent(at).min(now)));
                count += u64::from(slot.len);
                // This supposes evenly spaced messages, which spares a walk along a long queue.
                age += f64::from(slot.len) * oldest.midpoint(newest);
            }
        }
        (count, age)
    }

    pub(crate) fn has_unread(&self) -> bool {
        self.table.borrow().slots.iter().any(|slot| slot.len != 0)
    }

    /// For each mailbox with waiters, what they wait for and who they are.
    pub(crate) fn waiting(&self) -> Vec<(String, Vec<(Entity, Site)>)> {
        let table = self.table.borrow();
        let waited_at = table.slots.iter().filter_map(|slot| {
            let places = Some(slot.places(&table.crowds)).filter(|places| !places.is_empty())?;
            Some((table.shelves[slot.store as usize].as_ref()?.store.erased().describe(slot), places))
        });
        waited_at.collect()
    }
}
