//! How a store answers a get and a put.

use hybridsim_core::hooks::{Component, Run};

use super::items::Stored;
use super::shelf::{Filter, Getter, Shelf};
use crate::line::Line;
use crate::wait::{Answer, Serves};

/// Asks for an item.
pub(super) struct Want<T> {
    pub(super) filter: Option<Filter<T>>,
    pub(super) priority: i32,
}

/// Asks for room. The item stays in the future, which can therefore give it back.
pub(super) struct Room;

impl<T> Serves<Want<T>> for Shelf<T> {
    type Claim = Getter<T>;
    type Output = T;

    #[inline(always)]
    fn line(&self) -> &Line<Getter<T>> {
        &self.getters
    }

    fn awaited(&self) -> String {
        format!("an item from {}", self.describe())
    }

    #[inline(always)]
    fn priority(want: &Want<T>) -> i32 {
        want.priority
    }

    #[inline(always)]
    fn joined(&self, run: impl Run, key: usize) {
        if self.offers.is_some() {
            self.find_put_for(run, key);
        }
    }

    fn leaving(&self, run: impl Run, key: usize) {
        if self.offers.is_some() {
            self.withdraw_get(run, key);
        }
    }

    #[inline(always)]
    fn ask(&self, run: impl Run, Want { filter, .. }: Want<T>) -> Answer<Getter<T>> {
        self.introduce(run);
        let reserved = match &filter {
            None => self.on_offer.borrow_mut().pop_first(),
            Some(accepts) => self.pick(&**accepts),
        };
        match reserved {
            None => Answer::Waits(Getter { filter, reserved: None }),
            reserved => Answer::Granted(Getter { filter, reserved }),
        }
    }

    #[inline(always)]
    fn take(&self, run: impl Run, Getter { filter, reserved }: Getter<T>) -> T {
        drop(filter);
        let Stored { item, number, since, class, .. } = reserved.expect("a granted get has an item");
        self.gone(run, number, since, class);
        item
    }

    fn give_back(&self, run: impl Run, granted: Option<Getter<T>>) {
        if let Some(stored) = granted.and_then(|getter| getter.reserved) {
            // The item still has its number, so if no other get takes it, it returns to its old place.
            self.offer(run, stored);
        }
    }
}

impl<T> Serves<Room> for Shelf<T> {
    type Claim = u64;
    type Output = u64;

    #[inline(always)]
    fn line(&self) -> &Line<u64> {
        &self.putters
    }

    fn awaited(&self) -> String {
        format!("room in {}", self.describe())
    }

    #[inline(always)]
    fn reports_waits(&self) -> bool {
        self.capacity.is_some()
    }

    fn leaving(&self, run: impl Run, key: usize) {
        if self.offers.is_some() {
            drop(self.withdraw_put(run, key));
        }
    }

    #[inline(always)]
    fn ask(&self, run: impl Run, _: Room) -> Answer<u64> {
        self.introduce(run);
        // No put waits while there is room, so this overtakes nobody. A waiting put gets its number at its grant.
        if self.has_room() { Answer::Granted(self.promise()) } else { Answer::Waits(0) }
    }

    #[inline(always)]
    fn take(&self, _: impl Run, number: u64) -> u64 {
        number
    }

    fn give_back(&self, run: impl Run, granted: Option<u64>) {
        // A store of size 0 has promised no room.
        if granted.is_some() && self.offers.is_none() {
            self.promised.update(|promised| promised - 1);
            self.admit_putter(run);
        }
    }
}
