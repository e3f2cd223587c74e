//! A simulation's entities: which are alive, which one runs, and what they are called.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;
use std::rc::Rc;

use super::remote::PollWaker;
use super::task::{Head, Table};
use super::waiter::Entity;
use crate::random::generator::function_name;
use crate::raw::{Poller, Pool, Scoped};

/// The name that an entity was given.
pub(crate) enum GivenName {
    Own(Cow<'static, str>),
    Shared(Rc<str>),
    /// That of one of the library's own entities, which an observer that comes late must be told of too.
    Helper(Rc<str>),
}

impl GivenName {
    #[inline(always)]
    pub(crate) fn text(&self) -> &str {
        match self {
            GivenName::Own(text) => text,
            GivenName::Shared(text) | GivenName::Helper(text) => text,
        }
    }
}

pub(crate) struct Entities {
    pub(crate) table: RefCell<Table>,
    /// The waker that every poll is lent. It also says which entity is running.
    pub(crate) waker: PollWaker,
    /// The header of the entity being polled.
    pub(crate) head: Scoped<Head>,
    pub(crate) pool: Pool,
    /// The future of `block_on`, which lives on its caller's stack.
    pub(crate) root: Scoped<Poller<'static>>,
    /// Generations count up from here. It differs between simulations, so that an entity of one is
    /// not mistaken for an entity of another.
    pub(crate) salt: u32,
    pub(crate) spawned: Cell<u32>,
    /// How many elements have had an entity.
    pub(crate) elements: Cell<u32>,
    /// How many aborts are on the stack, each called from a destructor of the one before.
    pub(crate) aborts: Cell<u32>,
    /// Entities that were aborted too deep in that chain, and go once it has returned.
    pub(crate) doomed: RefCell<VecDeque<Entity>>,
    /// By slot, the last entity there that was given a name. It stays until the next, so that naming an entity
    /// allocates nothing and ending one has nothing to clear.
    given_names: RefCell<Vec<Option<(Entity, GivenName)>>>,
    /// By the address and length of a future's type name.
    function_names: RefCell<BTreeMap<(usize, usize), String>>,
}

impl Entities {
    pub(crate) fn new(salt: u32) -> Entities {
        Entities {
            table: RefCell::default(),
            waker: PollWaker::new(),
            head: Scoped::new(),
            pool: Pool::new(),
            root: Scoped::new(),
            salt,
            spawned: Cell::new(0),
            elements: Cell::new(0),
            aborts: Cell::new(0),
            doomed: RefCell::default(),
            given_names: RefCell::default(),
            function_names: RefCell::default(),
        }
    }

    /// Its place in the order of spawning, from 1. Nobody has zero.
    pub(crate) fn number_of(&self, entity: Entity) -> u32 {
        // A generation is the salt plus the count of spawns, so the number needs no room of its own.
        if entity == Entity::NOBODY { 0 } else { entity.0.generation().wrapping_sub(self.salt) }
    }

    pub(crate) fn is_helper(&self, entity: Entity) -> bool {
        let names = self.given_names.borrow();
        matches!(names.get(entity.0.slot()), Some(Some((named, GivenName::Helper(_)))) if *named == entity)
    }

    #[inline]
    pub(crate) fn give_name(&self, entity: Entity, name: GivenName) {
        let (mut names, slot) = (self.given_names.borrow_mut(), entity.0.slot());
        if names.len() <= slot {
            names.resize_with(slot + 1, || None);
        }
        names[slot] = Some((entity, name));
    }

    /// `None` once it has ended.
    pub(crate) fn name_of(&self, entity: Entity) -> Option<String> {
        let table = self.table.borrow();
        let task = table.get(entity)?;
        // The entry may be left from an earlier entity in this slot.
        if let Some(Some((named, name))) = self.given_names.borrow().get(entity.0.slot())
            && *named == entity
        {
            return Some(name.text().to_owned());
        }
        let (mut known, type_name) = (self.function_names.borrow_mut(), task.type_name());
        let function = known
            .entry((type_name.as_ptr().addr(), type_name.len()))
            .or_insert_with(|| function_name(type_name));
        let mut name = String::with_capacity(function.len() + 11);
        let _ = write!(name, "{function}#{}", self.number_of(entity));
        Some(name)
    }
}
