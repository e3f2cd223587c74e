//! How a store of size 0 passes an item from a put straight to a get.
//!
//! Both wait in their lines, and are *paired* when the get accepts the item. Either may still be dropped, and
//! then the other is paired anew. The item changes hands only as the put is polled, which ends the put. So a
//! put that is dropped has not happened. If the get is dropped after that, the item lies in the store for the
//! next one. No get without a partner accepts the item of a put without one.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::task::{Context, Poll, Waker, ready};

use hybridsim_core::Entity;
use hybridsim_core::hooks::{Component, General, Run, is_in_run, note_handover, of_simulation, schedule_own};
use hybridsim_core::wait::in_step;

use super::items::Stored;
use super::offers::{Offers, Partner};
use super::shelf::Shelf;
use crate::queue::Site;
use crate::wait::tell_wait;

/// The entities for which another has just completed a hand-over, and that have not run since. Each may stand
/// in a `select!` that is about to drop its other waits, so those are left alone until it has run. With each
/// are the puts that are held back for it.
#[derive(Default)]
struct Served(RefCell<HashMap<Entity, Vec<Waker>>>);

fn is_served(entity: Entity) -> bool {
    is_in_run() && of_simulation::<Served>().0.borrow().contains_key(&entity)
}

/// Call this after waking the entity, so that it runs before the note is taken back.
fn note_served(entity: Entity) {
    if is_in_run() && entity != Entity::current() && !hybridsim_core::is_closing() {
        let served = of_simulation::<Served>();
        served.0.borrow_mut().entry(entity).or_default();
        schedule_own(0.0, move || {
            let held_back = served.0.borrow_mut().remove(&entity);
            held_back.into_iter().flatten().for_each(Waker::wake);
        });
    }
}

impl<T> Shelf<T> {
    fn offers(&self) -> &RefCell<Offers<T>> {
        self.offers.as_ref().expect("only a store of size 0 hands over")
    }

    /// The first get without a partner that accepts `item`, of an entity that is `free`.
    fn taker_of(&self, item: &T, free: impl Fn(Entity) -> bool) -> Option<usize> {
        let (gets, offers) = (self.getters.view(), self.offers().borrow());
        let mut unpaired = gets.keys().filter(|get| !offers.partners.contains_key(get));
        unpaired
            .find(|&get| free(gets.node(get).entity) && gets[get].filter.as_ref().is_none_or(|it| it(item)))
    }

    fn find_get_for(&self, run: impl Run, put: usize) {
        let get = self.taker_of(self.offers().borrow().item(put), |_| true);
        let offers = &mut *self.offers().borrow_mut();
        if let Some(get) = get {
            offers.pair(put, get);
            // The put is only woken and not granted, since the get may be dropped before the put runs.
            self.putters.queue().wake(run, put);
        } else if let Some((stored, partner)) = offers.items.get_mut(&put) {
            *partner = None;
            offers.unpaired.insert(stored.rank(), put);
        }
    }

    #[inline(never)]
    pub(super) fn find_put_for(&self, run: impl Run, get: usize) {
        let accepts = |_, item: &T| self.getters.view()[get].filter.as_ref().is_none_or(|it| it(item));
        let put = self.offers().borrow().find(accepts);
        if let Some(put) = put {
            self.offers().borrow_mut().pair(put, get);
            self.putters.queue().wake(run, put);
        }
    }

    /// Takes a get out of line, and finds another for its partner.
    pub(super) fn withdraw_get(&self, run: impl Run, get: usize) {
        let partner = self.offers().borrow_mut().partners.remove(&get);
        if let Some(Partner::Put(put)) = partner {
            // It must not be chosen again, although it is still in line.
            self.offers().borrow_mut().partners.insert(get, Partner::Put(put));
            self.find_get_for(run, put);
            self.offers().borrow_mut().partners.remove(&get);
        }
    }

    /// Gives back the item of a put that gives up, and finds another put for its partner.
    pub(super) fn withdraw_put(&self, run: impl Run, put: usize) -> Option<T> {
        let (stored, partner) = self.offers().borrow_mut().remove(put)?;
        self.told.remove(stored.number);
        // A put that was kept from an earlier simulation is unknown to the present details.
        if self.putters.view().node(put).is_in_line() {
            self.note_departure(run.now(), stored.class, stored.since, false);
        }
        partner.into_iter().for_each(|get| self.find_put_for(run, get));
        Some(stored.item)
    }

    /// Sets an item aside for a get.
    #[inline(never)]
    pub(super) fn hand_to(&self, run: impl Run, get: usize, stored: Stored<T>) {
        self.withdraw_get(run, get);
        self.getters.grant(run, get).reserved = Some(stored);
        note_served(self.getters.view().node(get).entity);
    }

    /// Lines up a put, and returns its key.
    pub(super) fn make_offer(&self, run: impl Run, stored: Stored<T>) -> usize {
        self.introduce(run);
        note_handover(&stored.item);
        self.note_arrival(stored.class, stored.since);
        self.tell_put(run, stored.number);
        let put = self.putters.join(run, 0, stored.number);
        self.offers().borrow_mut().items.insert(put, (stored, None));
        self.find_get_for(run, put);
        put
    }

    pub(super) fn poll_offer(&self, run: General, put: usize, cx: &mut Context<'_>, site: Site) -> Poll<()> {
        let partner = self.offers().borrow().items.get(&put).and_then(|offer| offer.1);
        let parties = partner.map(|get| [self.getters.view().node(get).entity, run.entity()]);
        // One of the two has just had another hand-over, perhaps in the same `select!`. Completing this one too would
        // make two of its arms happen.
        if let Some(entity) = parties.into_iter().flatten().find(|&entity| is_served(entity)) {
            of_simulation::<Served>().0.borrow_mut().entry(entity).or_default().push(cx.waker().clone());
            return Poll::Pending;
        }
        if partner.is_none() && self.putters.view().node(put).waits() {
            self.putters.queue().wait(run, put, cx, site);
            if run.is_observed() {
                tell_wait(&|| format!("a get from {}", self.describe()), site);
            }
            return Poll::Pending;
        }
        ready!(run.leave(cx));
        self.putters.finish_own(run, put);
        let offer = self.offers().borrow_mut().remove(put);
        if let Some((stored, Some(get))) = offer {
            self.set_len(run, self.len.get() + 1);
            self.hand_to(run, get, stored);
        }
        Poll::Ready(())
    }

    /// The get to which `item` can be handed without a wait.
    pub(super) fn free_taker_of(&self, item: &T) -> Option<usize> {
        self.taker_of(item, |entity| !is_served(entity))
    }

    /// The waiting put from which an item that is accepted can be taken without a wait.
    pub(super) fn free_put(&self, mut accepts: impl FnMut(&T) -> bool) -> Option<usize> {
        let is_free = |put| !is_served(self.putters.view().node(put).entity);
        self.offers.as_ref()?.borrow().find(|put, item| is_free(put) && accepts(item))
    }
}

impl<T: 'static> Shelf<T> {
    /// Hands over an item that has no waiting put.
    pub(super) fn hand_over(self: &Rc<Self>, run: General, get: usize, stored: Stored<T>) {
        let (shelf, partner) = (self.clone(), Partner::Item(stored.number));
        // The get is reserved now, so that no other put is paired with it before the item is delivered.
        self.offers().borrow_mut().partners.insert(get, partner);
        in_step(move || {
            note_handover(&stored.item);
            shelf.note_arrival(stored.class, stored.since);
            shelf.tell_put(run, stored.number);
            shelf.set_len(run, shelf.len.get() + 1);
            // Under a measured step the get may have been dropped by now. The item then stays for the next get.
            let waits = shelf.offers().borrow().partners.get(&get) == Some(&partner);
            if waits { shelf.hand_to(run, get, stored) } else { shelf.offer(run, stored) }
        });
    }

    /// Takes the item of a waiting put, which ends that. The item counts in the level until it is gone.
    pub(super) fn take_from(self: &Rc<Self>, run: General, put: usize) -> Stored<T> {
        let (stored, _) = self.offers().borrow_mut().remove(put).expect("the put was found by its item");
        let (shelf, number) = (self.clone(), stored.number);
        in_step(move || {
            shelf.set_len(run, shelf.len.get() + 1);
            // Under a measured step it may have been dropped by now.
            if shelf.putters.view().get(put) == Some(&number) {
                shelf.putters.grant(run, put);
                note_served(shelf.putters.view().node(put).entity);
            }
        });
        stored
    }
}
