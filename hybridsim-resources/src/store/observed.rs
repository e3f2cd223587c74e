//! What observers are told of a store's items: each is a message from the entity that puts it to the one that gets it.
//! That is how a timeline follows a request through a queue of jobs.

use std::any::type_name;
use std::cell::RefCell;
use std::collections::BTreeMap;

use hybridsim_core::hooks::{Run, Transfer};

use super::shelf::Shelf;

/// The items that observers know of, by their numbers. They stand apart so that other runs' items are no larger.
#[derive(Default)]
pub(super) struct Told(RefCell<BTreeMap<u64, Transfer>>);

impl Told {
    /// An item that is removed and not read is lost.
    #[cold]
    pub(super) fn remove(&self, number: u64) -> Option<Transfer> {
        self.0.borrow_mut().remove(&number)
    }

    pub(super) fn renumber(&self, old: u64, new: u64) {
        self.remove(old).into_iter().for_each(|item| drop(self.0.borrow_mut().insert(new, item)));
    }

    pub(super) fn renew(&self) {
        drop(self.0.take());
    }
}

impl<T> Shelf<T> {
    #[inline(always)]
    pub(super) fn tell_put(&self, run: impl Run, number: u64) {
        #[cold]
        fn tell(told: &Told, number: u64, name: &'static str) {
            if let Some(item) = Transfer::write(name, None) {
                item.leave();
                item.arrive();
                told.0.borrow_mut().insert(number, item);
            }
        }
        // A stocked store is a pool. Whoever gives an item back to it does not ask the next user for anything.
        if run.is_observed() && self.stock.get() == 0 {
            tell(&self.told, number, type_name::<T>());
        }
    }

    #[inline(always)]
    pub(super) fn tell_taken(&self, run: impl Run, number: u64) {
        if run.is_observed() {
            self.told.remove(number).into_iter().for_each(Transfer::read);
        }
    }
}
