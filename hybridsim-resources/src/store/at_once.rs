//! What is done to a store's items without a wait.

use hybridsim_core::Time;
use hybridsim_core::hooks::{General, Run};
use hybridsim_core::wait::in_step;

use super::Store;
use super::items::Stored;
use super::shelf::Shelf;
use crate::component::{change, drain};
use crate::detail::Class;

/// Where an item that comes without a wait can go.
enum Opening {
    Room,
    /// The key of a get that waits at a store of size 0.
    Get(usize),
}

impl<T: 'static> Store<T> {
    /// Adds `item` if there is room now, and otherwise gives it back. A store of size 0 has room if a get
    /// waits that accepts the item.
    pub fn try_put(&self, item: T) -> Result<(), T> {
        self.try_put_with_priority(item, 0)
    }

    /// [`try_put`](Store::try_put) with a [priority](crate::Put::priority).
    pub fn try_put_with_priority(&self, item: T, priority: i32) -> Result<(), T> {
        change(&*self.0, |run| {
            let Some(opening) = self.opening_for(&item) else { return Err(item) };
            self.0.putters.pass(run);
            self.admit(run, opening, item, priority, Class::default(), None);
            Ok(())
        })
    }

    /// Takes the first item, if there is one now that no get has been granted. At a store of size 0 it takes
    /// the item of a waiting put, which ends that.
    pub fn try_get(&self) -> Option<T> {
        self.try_get_where(|_| true)
    }

    /// [`try_get`](Store::try_get) of the first item that `filter` accepts.
    pub fn try_get_where(&self, mut filter: impl FnMut(&T) -> bool) -> Option<T> {
        drain(&*self.0, |run| {
            let Stored { item, number, since, class, .. } = match self.0.pick(&mut filter) {
                Some(stored) => stored,
                None => self.0.take_from(run, self.0.free_put(filter)?),
            };
            let shelf = self.0.clone();
            shelf.getters.pass(run);
            // The caller gets the item now, but its room is freed only at the time that measured code has reached.
            in_step(move || shelf.gone(run, number, since, class));
            Some(item)
        })
    }

    /// Changes the [priority](crate::Put::priority) of the first item that `filter` accepts, and says whether
    /// there was one. It stands among the items of its new priority by its time of arrival, which it keeps.
    ///
    /// An item that is set aside for a get is not looked at.
    pub fn set_priority(&self, mut filter: impl FnMut(&T) -> bool, priority: i32) -> bool {
        drain(&*self.0, |_| {
            if let Some(stored) = self.0.pick(&mut filter) {
                self.0.on_offer.borrow_mut().insert(Stored { priority, ..stored });
                return true;
            }
            let Some(offers) = &self.0.offers else { return false };
            let put = offers.borrow().find(|_, item| filter(item));
            put.inspect(|&put| offers.borrow_mut().set_priority(put, priority)).is_some()
        })
    }

    /// Moves the first item that `filter` accepts to `other`, if that has room now, and says whether it did.
    ///
    /// The item keeps its priority, its class and its time of arrival. So it goes ahead of those that came to
    /// `other` later, and its whole stay counts in the store from which it is finally taken. In the
    /// [details](Store::detailed) of this store it has given up.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// Simulation::new(1).block_on(async {
    ///     let (slow, fast) = (Store::new(), Store::new());
    ///     slow.put("Ada").await;
    ///     sleep(1.0).await;
    ///     fast.put("Bo").await;
    ///     assert!(slow.move_to(&fast, |&name| name == "Ada"));
    ///     assert_eq!(fast.get().await, "Ada");
    /// })?;
    /// # Ok::<(), Error>(())
    /// ```
    pub fn move_to(&self, other: &Store<T>, mut filter: impl FnMut(&T) -> bool) -> bool {
        let opening_for = |item: &T| change(&*other.0, |_| other.opening_for(item));
        let leaving = drain(&*self.0, |run| {
            let (mut opening, shelf) = (None, self.0.clone());
            // Only the first item that is accepted may move, so the search ends there.
            let mut is_it = |item: &T| filter(item) && opening.replace(opening_for(item)).is_none();
            let spot = shelf.on_offer.borrow().find(&mut is_it);
            let put = if spot.is_none() { shelf.free_put(is_it) } else { None };
            // Either no item was accepted, or the other store has no room for it. Nothing has been removed so far.
            let opening = opening??;
            let stored = match spot {
                Some(spot) => shelf.on_offer.borrow_mut().remove(spot)?,
                None => shelf.take_from(run, put?),
            };
            let (number, class, since) = (stored.number, stored.class, stored.since);
            in_step(move || {
                shelf.tell_taken(run, number);
                shelf.note_departure(run.now(), class, since, false);
                shelf.set_len(run, shelf.len.get() - 1);
                shelf.admit_putter(run);
            });
            Some((opening, stored))
        });
        let Some((opening, Stored { item, since, priority, class, .. })) = leaving else { return false };
        // Each store numbers its own classes, so the class is translated by its name.
        let class =
            self.0.details.name_of(class).map_or_else(Class::default, |it| other.0.details.class(&it));
        change(&*other.0, |run| other.admit(run, opening, item, priority, class, Some(since)));
        true
    }

    #[inline]
    fn opening_for(&self, item: &T) -> Option<Opening> {
        match self.0.offers {
            None => self.0.has_room().then_some(Opening::Room),
            Some(_) => self.0.free_taker_of(item).map(Opening::Get),
        }
    }

    /// Adds an item that is new, or that `came` to another store earlier.
    #[inline]
    fn admit(
        &self,
        run: General,
        opening: Opening,
        item: T,
        priority: i32,
        class: Class,
        came: Option<Time>,
    ) {
        let stored =
            move |number| Stored { item, since: came.unwrap_or_else(|| run.now()), priority, number, class };
        if let Opening::Get(get) = opening {
            return self.0.hand_over(run, get, stored(self.0.next_number()));
        }
        // The room is reserved now, so that nobody takes it before a measured step delivers the item.
        let (shelf, number) = (self.0.clone(), self.0.promise());
        in_step(move || {
            shelf.insert(run, stored(number));
            came.into_iter().for_each(|came| shelf.send_back_later_than(came));
        });
    }
}

impl<T> Shelf<T> {
    /// Items are ordered by their numbers, so those that came after a moved one get new numbers. That includes
    /// those that are set aside, which may yet come back.
    fn send_back_later_than(&self, came: Time) {
        let (items, gets) = (&mut *self.on_offer.borrow_mut(), &mut *self.getters.queue());
        let mut on_offer = items.take_later(came);
        let granted = Vec::from_iter(gets.granted().map(|(key, _)| key));
        let mut reserved = Vec::from_iter(granted.iter().map(|&key| gets[key].reserved.take()));
        self.batches.with_gathered(|gathered| {
            let all = gathered.into_iter().chain(&mut on_offer).chain(reserved.iter_mut().flatten());
            let mut later = Vec::from_iter(all.filter(|stored| stored.since > came));
            later.sort_by_key(|stored| stored.number);
            for stored in later {
                let old = std::mem::replace(&mut stored.number, self.next_number());
                self.told.renumber(old, stored.number);
            }
        });
        on_offer.into_iter().for_each(|stored| items.insert(stored));
        granted.into_iter().zip(reserved).for_each(|(key, stored)| gets[key].reserved = stored);
    }
}
