//! A store's items and claims: who gets what, and when.
//!
//! No waiting get accepts an item that is on offer, and no put waits while there is room. So only
//! the item or the get that has just come needs to be matched.

use std::cell::{Cell, RefCell};

use hybridsim_core::Time;
use hybridsim_core::hooks::{Component, Home, Renew, Run, Transfer, note_handover};
use hybridsim_core::stats::{Rate, Report, Tally};
use hybridsim_core::wait::{Backlog, Blocked, Blocker};

use super::gathering::Batches;
use super::items::{Items, Stored};
use super::observed::Told;
use super::offers::Offers;
use crate::detail::{Class, Details};
use crate::line::Line;
use crate::name::Name;
use crate::usage::Count;

pub(super) type Filter<T> = Box<dyn Fn(&T) -> bool>;

pub(super) struct Getter<T> {
    pub(super) filter: Option<Filter<T>>,
    pub(super) reserved: Option<Stored<T>>,
}

pub(super) struct Shelf<T> {
    pub(super) on_offer: RefCell<Items<T>>,
    pub(super) capacity: Option<usize>,
    /// Items on offer or set aside for a get.
    pub(super) len: Count,
    /// Room set aside for puts.
    pub(super) promised: Cell<usize>,
    puts: Cell<u64>,
    pub(super) getters: Line<Getter<T>>,
    /// A granted claim is the put's number.
    pub(super) putters: Line<u64>,
    /// The items of the puts that wait at a store of size 0.
    pub(super) offers: Option<Box<RefCell<Offers<T>>>>,
    pub(super) batches: Batches<T>,
    pub(super) details: Details,
    pub(super) told: Told,
    stay: Tally,
    throughput: Rate,
    /// How many items it was stocked with. They cannot be copied, so it cannot be restocked.
    pub(super) stock: Cell<usize>,
    warned: Cell<bool>,
    /// When an item was last taken. If none ever was, it may only collect them.
    drawn_on: Cell<Option<Time>>,
    pub(super) name: Name,
    home: Home,
}

impl<T> Shelf<T> {
    #[track_caller]
    pub(super) fn new(capacity: Option<usize>) -> Shelf<T> {
        Shelf {
            on_offer: RefCell::default(),
            capacity,
            len: Count::default(),
            promised: Cell::new(0),
            puts: Cell::new(0),
            getters: Line::default(),
            putters: Line::default(),
            offers: (capacity == Some(0)).then(Box::default),
            batches: Batches::default(),
            details: Details::default(),
            stay: Tally::new(),
            throughput: Rate::new(),
            stock: Cell::new(0),
            told: Told::default(),
            warned: Cell::new(false),
            drawn_on: Cell::new(None),
            name: Name::here(),
            home: Home::default(),
        }
    }

    #[inline(always)]
    pub(super) fn has_room(&self) -> bool {
        self.capacity.is_none_or(|capacity| self.len.get() + self.promised.get() < capacity)
    }

    /// Sets room aside, and returns the put's number.
    #[inline(always)]
    pub(super) fn promise(&self) -> u64 {
        self.promised.update(|promised| promised + 1);
        self.next_number()
    }

    #[inline(always)]
    pub(super) fn next_number(&self) -> u64 {
        self.puts.replace(self.puts.get() + 1)
    }

    /// Fills room that was promised.
    #[inline(always)]
    pub(super) fn insert(&self, run: impl Run, stored: Stored<T>) {
        // The item may contain a permit, so the search for deadlocks can no longer be sure who holds that.
        note_handover(&stored.item);
        if self.details.is_on() {
            self.note_arrival(stored.class, stored.since);
        }
        self.tell_put(run, stored.number);
        self.promised.update(|promised| promised - 1);
        self.set_len(run, self.len.get() + 1);
        self.offer(run, stored);
    }

    #[inline(always)]
    pub(super) fn tell_put(&self, run: impl Run, number: u64) {
        // A stocked store is a pool. Whoever gives an item back to it does not ask the next user for anything.
        if run.is_observed() && self.stock.get() == 0 {
            self.told.put(number, std::any::type_name::<T>());
        }
    }

    #[inline(always)]
    pub(super) fn tell_taken(&self, run: impl Run, number: u64) {
        if run.is_observed() {
            self.told.remove(number).into_iter().for_each(Transfer::read);
        }
    }

    /// Details need a clock, so what is stocked before there is one is noted as the store comes to a simulation.
    fn keeps_details(&self) -> bool {
        self.details.is_on() && !self.home.is_vacant() && !self.home.has_ended()
    }

    pub(super) fn note_stock(&self) {
        if self.details.is_on() {
            self.on_offer.borrow().iter().for_each(|stored| self.note_arrival(stored.class, stored.since));
        }
    }

    #[cold]
    pub(super) fn note_arrival(&self, class: Class, since: Time) {
        if self.keeps_details() {
            self.details.arrived(class, since);
            self.details.queued(class, 1);
        }
    }

    /// An item has been taken, or else has left in another way.
    #[cold]
    pub(super) fn note_departure(&self, now: Time, class: Class, since: Time, taken: bool) {
        if self.keeps_details() {
            let leave = if taken { Details::served } else { Details::gave_up };
            self.details.queued(class, -1);
            leave(&self.details, class, since, now.max(since) - since);
        }
    }

    #[inline(always)]
    pub(super) fn introduce(&self, run: impl Run) {
        if run.is_observed() {
            let (gets, puts) = (&self.getters.length.level, &self.putters.length.level);
            self.name.introduce(
                "store",
                &[("level", &self.len.level), ("queue_length", gets), ("put_queue_length", puts)],
            );
        }
    }

    #[inline(always)]
    pub(super) fn set_len(&self, run: impl Run, len: usize) {
        self.introduce(run);
        self.len.set(run, len);
    }

    #[inline(always)]
    pub(super) fn offer(&self, run: impl Run, stored: Stored<T>) {
        let takes = |getter: &Getter<T>| getter.filter.as_ref().is_none_or(|accepts| accepts(&stored.item));
        let taker = if self.getters.len() == 0 {
            None
        } else {
            let getters = self.getters.view();
            getters.keys().find(|&key| takes(&getters[key]))
        };
        match taker {
            // The flag saves a store without batches from looking each get up among them.
            Some(key) if self.batches.are_awaited() => self.gather(run, key, stored),
            Some(key) if self.offers.is_some() => self.hand_to(run, key, stored),
            Some(key) => self.getters.grant(run, key).reserved = Some(stored),
            None => self.on_offer.borrow_mut().insert(stored),
        }
    }

    /// Sets aside the first item on offer that is accepted. It keeps its room until it is `gone`.
    #[inline(never)]
    pub(super) fn pick(&self, accepts: impl FnMut(&T) -> bool) -> Option<Stored<T>> {
        let spot = self.on_offer.borrow().find(accepts)?;
        self.on_offer.borrow_mut().remove(spot)
    }

    /// Frees the room of an item that was put at `since`.
    #[inline(always)]
    pub(super) fn gone(&self, run: impl Run, number: u64, since: Time, class: Class) {
        self.tell_taken(run, number);
        if self.details.is_on() {
            self.note_departure(run.now(), class, since, true);
        }
        self.set_len(run, self.len.get() - 1);
        run.record(&self.stay, run.now().secs_since(since).max(0.0));
        run.add(&self.throughput, 1.0);
        self.drawn_on.set(Some(run.now()));
        if self.putters.len() != 0 {
            self.admit_putter(run);
        }
    }

    #[inline(never)]
    pub(super) fn admit_putter(&self, run: impl Run) {
        // Room is freed one item at a time, so at most one put can be admitted.
        if let Some(mut number) = self.putters.grant_head(run, |_| self.has_room()) {
            *number = self.promise();
        }
    }

    pub(super) fn report(&self) -> Report {
        let (mut report, level) = (Report::new(), self.len.level.estimate());
        // A get that waits is an idle server. The unfinished work of a store is its items.
        self.getters.report_to(&mut report, "", None);
        let lying = Backlog::from_iter(self.on_offer.borrow().arrivals()) + self.batches.gathered();
        report.add("service_time", lying.missing_from(self.stay.estimate(), self.home.now()));
        report.add("throughput", self.throughput.estimate());
        report.add("level", level);
        if let Some(capacity) = self.capacity {
            if capacity != 0 {
                report.add("utilization", level.map(|level| level.scaled((capacity as f64).recip())));
            }
            self.putters.report_to(&mut report, "put_", Some(self.home.now()));
        }
        self.batches.report_to(&mut report);
        self.details.add_to(&mut report);
        report
    }
}

impl<T> Component for Shelf<T> {
    #[inline(always)]
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        self.name.describe("store")
    }

    fn clean(&self) {
        // Items that were set aside for gets are collected too, so that a stocked store loses none of them.
        let mut items = self.on_offer.take();
        self.getters
            .renew(|getter| getter.reserved.take().into_iter().for_each(|stored| items.insert(stored)));
        self.putters.renew(|_| ());
        self.batches.renew(|stored| items.insert(stored));
        self.offers.iter().for_each(|offers| offers.borrow_mut().renew());
        self.details.renew();
        self.told.renew();
        self.promised.set(0);
        self.drawn_on.set(None);
        self.stay.renew();
        self.throughput.renew();
        let stock = self.stock.get();
        self.len.renew(if stock == 0 { 0 } else { items.len() });
        if stock == 0 {
            // The items go last, since their destructors may come back to the store.
            return;
        }
        if items.len() != stock && !self.warned.replace(true) {
            eprintln!(
                "hybridsim: warning: {} was stocked with {stock} items, but starts a later simulation with the \
                 {} that were left in it. Make a new store for each simulation.",
                self.describe(),
                items.len()
            );
        }
        items.backdate();
        self.on_offer.replace(items);
    }

    fn arrived(&self) {
        self.name.arrive();
        self.note_stock();
    }
}

impl<T> Blocker for Shelf<T> {
    fn blocked(&self) -> Option<Blocked> {
        self.getters.view().head().or(self.putters.view().head())?;
        let (getters, putters) = (self.getters.waiters(), self.putters.waiters());
        let name = self.name.describe("store");
        let what = match (getters.is_empty(), putters.is_empty()) {
            (true, _) if self.offers.is_some() => format!("a get from {name}"),
            (true, _) => format!("room in {name}"),
            (false, _) if self.batches.are_awaited() => {
                format!("a batch from {name}, which has {}", self.len.get())
            }
            (false, true) if self.on_offer.borrow().len() == 0 => format!("an item from {name}"),
            (false, true) => format!("an item from {name} that its filter accepts"),
            (false, false) if self.offers.is_some() => {
                format!("{name}, where no waiting get accepts a waiting put")
            }
            (false, false) => format!("{name}, which is full of items that no waiting get can have"),
        };
        Blocked::new(what, getters.into_iter().chain(putters))
    }

    fn backlog(&self) -> Backlog {
        let Some(drawn) = self.drawn_on.get().filter(|_| self.home.is_current()) else {
            return Backlog::default();
        };
        // What it was stocked with is a supply, and waits for nobody.
        let is_work = |&since: &Time| self.stock.get() == 0 || since != Time::ZERO;
        // Stock may lie for long while it turns over, so only the time since the last take counts.
        self.on_offer.borrow().arrivals().filter(is_work).map(|since| since.max(drawn)).collect()
    }
}
