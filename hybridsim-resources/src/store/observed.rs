//! What observers are told of a store's items: each is a message from the entity that puts it to the one that gets it.
//! That is how a timeline follows a request through a queue of jobs.

use std::cell::RefCell;
use std::collections::BTreeMap;

use hybridsim_core::hooks::Transfer;

/// The items that observers know of, by their numbers. They stand apart so that other runs' items are no larger.
#[derive(Default)]
pub(super) struct Told(RefCell<BTreeMap<u64, Transfer>>);

impl Told {
    #[cold]
    pub(super) fn put(&self, number: u64, name: &'static str) {
        if let Some(item) = Transfer::write(name, None) {
            item.leave();
            item.arrive();
            self.0.borrow_mut().insert(number, item);
        }
    }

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
