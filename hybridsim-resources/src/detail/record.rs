//! Sorting a component's requests into groups as they come and go.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::time::Duration;

use hybridsim_core::hooks::{is_inside, start_in_week};
use hybridsim_core::stats::{Period, Report, period};
use hybridsim_core::wait::Backlog;
use hybridsim_core::{Time, is_closing, now};

use super::group::Group;
use super::wanted::Detail;

const HOUR: u128 = 3_600_000_000_000;
/// Each class adds a dozen metrics, so more than this are surely a mistake, such as a class for each customer.
const MOST_CLASSES: usize = 1000;

/// A class of requests at one component. The default is no class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Class(u16);

/// A component's [`Detail`]. While it is off, it records nothing.
#[derive(Default)]
pub(crate) struct Details {
    record: OnceCell<Box<RefCell<Record>>>,
    /// They are kept in any case, since what waits here may move to a component that does want them.
    names: RefCell<BTreeMap<String, Class>>,
}

struct Record {
    detail: Detail,
    measure: &'static str,
    /// The first is of all requests, and the others of the classes, each with the number that wait now.
    groups: Vec<(Group, u64)>,
    hours: Vec<Group>,
    /// Up to when the longest queues are known. It is `None` until the simulation has been seen.
    counted: Option<(Period, Time)>,
    /// How long after a midnight time zero is, in nanoseconds.
    offset: u128,
}

impl Record {
    fn new(detail: Detail, measure: &'static str) -> Record {
        let groups = vec![(Group::new(&detail), 0)];
        let hours = (0..if detail.by_hour { 24 } else { 0 }).map(|_| Group::new(&detail)).collect();
        Record { detail, measure, groups, hours, counted: None, offset: 0 }
    }

    /// The places in `groups` that a request of `class` counts in.
    fn places(&mut self, class: Class) -> impl Iterator<Item = usize> + use<> {
        let own = Some(usize::from(class.0)).filter(|&place| place != 0 && self.detail.by_class);
        while self.groups.len() <= own.unwrap_or(0) {
            self.groups.push((Group::new(&self.detail), 0));
        }
        [0].into_iter().chain(own)
    }

    /// Takes the queues that have stood since the last call into account. One that has lasted no time is none.
    fn catch_up(&mut self) {
        let (period, now) = (period(), now());
        // A new period means that the statistics were reset, as after a warm-up. Tallies forget by themselves, but
        // the longest queues are plain numbers and must be cleared here.
        let since = match self.counted.replace((period, now)) {
            Some((known, since)) if known == period => since,
            _ => {
                let groups = self.groups.iter_mut().map(|group| &mut group.0);
                groups.chain(&mut self.hours).for_each(|group| group.longest_queue = 0);
                self.offset = start_in_week().as_nanos();
                period.start()
            }
        };
        if now <= since || self.groups[0].1 == 0 {
            return;
        }
        self.groups
            .iter_mut()
            .for_each(|(group, length)| group.longest_queue = group.longest_queue.max(*length));
        let hours = (since.as_nanos() + self.offset) / HOUR..(now.as_nanos() + self.offset).div_ceil(HOUR);
        // After 24 hours every group has been seen. If hours are not wanted, there are no groups and no turns.
        for hour in hours.take(self.hours.len()) {
            let group = &mut self.hours[(hour % 24) as usize];
            group.longest_queue = group.longest_queue.max(self.groups[0].1);
        }
    }

    fn each_group(&mut self, class: Class, arrived: Time, change: impl Fn(&mut Group, &Detail)) {
        self.catch_up();
        self.places(class).for_each(|place| change(&mut self.groups[place].0, &self.detail));
        // The hour is that of the arrival, so a request leaves the same group that it entered.
        let hour = (arrived.as_nanos() + self.offset) / HOUR % 24;
        self.hours.get_mut(hour as usize).into_iter().for_each(|group| change(group, &self.detail));
    }
}

impl Details {
    /// `measure` is the name of the component's metric for its waits. A second call starts afresh.
    pub(crate) fn turn_on(&self, detail: Detail, measure: &'static str) {
        let record = self.record.get_or_init(|| Box::new(Record::new(Detail::new(), measure).into()));
        record.replace(Record::new(detail, measure));
    }

    #[inline(always)]
    pub(crate) fn is_on(&self) -> bool {
        self.record.get().is_some()
    }

    #[cold]
    fn change(&self, change: impl FnOnce(&mut Record)) {
        // Requests that are dropped as a simulation is taken apart have not given up.
        if let Some(record) = self.record.get().filter(|_| !is_closing()) {
            change(&mut record.borrow_mut());
        }
    }

    /// It stays valid in later simulations.
    #[track_caller]
    pub(crate) fn class(&self, name: &str) -> Class {
        let mut names = self.names.borrow_mut();
        if let Some(&class) = names.get(name) {
            return class;
        }
        assert!(names.len() < MOST_CLASSES, "`{name}` is one class too many: the limit is {MOST_CLASSES}");
        // Zero stands for no class, and is also the place of the group of all requests.
        let class = Class(names.len() as u16 + 1);
        names.insert(name.to_owned(), class);
        class
    }

    /// What a class is called, so that another component can find its own for it.
    pub(crate) fn name_of(&self, class: Class) -> Option<String> {
        self.names.borrow().iter().find(|known| *known.1 == class).map(|known| known.0.clone())
    }

    /// A request is made. Exactly one call of `served` or `gave_up` follows, unless the run ends first.
    pub(crate) fn arrived(&self, class: Class, at: Time) {
        self.change(|record| record.each_group(class, at, |group, _| group.arrive(at)));
    }

    /// So many more wait from now on.
    pub(crate) fn queued(&self, class: Class, change: i32) {
        self.change(|record| {
            record.catch_up();
            for index in record.places(class) {
                let length = &mut record.groups[index].1;
                *length = length.saturating_add_signed(change.into());
            }
        });
    }

    /// Says whether a request that has yet to be served or to give up counts as an unfinished wait. It must do so
    /// when it leaves.
    pub(crate) fn set_waiting(&self, class: Class, arrived: Time, waits: bool) {
        let change = if waits { Backlog::insert } else { Backlog::remove };
        self.change(|record| record.each_group(class, arrived, |group, _| change(&mut group.open, arrived)));
    }

    pub(crate) fn served(&self, class: Class, arrived: Time, waited: Duration) {
        self.change(|it| {
            it.each_group(class, arrived, |group, detail| group.leave(detail, arrived, waited, true))
        });
    }

    pub(crate) fn gave_up(&self, class: Class, arrived: Time, waited: Duration) {
        self.change(|it| {
            it.each_group(class, arrived, |group, detail| group.leave(detail, arrived, waited, false))
        });
    }

    /// The component starts clean in a later simulation.
    pub(crate) fn renew(&self) {
        if let Some(record) = self.record.get() {
            record.replace_with(|it| Record::new(it.detail.clone(), it.measure));
        }
    }

    /// Adds the metrics to the component's report. Call it inside the component's simulation, if that is alive.
    pub(crate) fn add_to(&self, report: &mut Report) {
        let Some(mut record) = self.record.get().map(|record| record.borrow_mut()) else { return };
        if is_inside() {
            record.catch_up();
        }
        let Record { detail, measure, groups, hours, counted, .. } = &*record;
        let names = self.names.borrow();
        let classes = names.iter().filter_map(|(name, class)| {
            Some((format!("[class={name}]"), &groups.get(usize::from(class.0))?.0))
        });
        let hours = hours.iter().enumerate().map(|(hour, group)| (format!("[hour={hour}]"), group));
        let all = [(String::new(), &groups[0].0)].into_iter().chain(classes).chain(hours);
        report.add_statistics(all.flat_map(|(case, group)| {
            let snapshots = group.snapshots(detail, measure, counted.map(|it| it.1)).into_iter();
            snapshots.map(move |(metric, snapshot)| (format!("{metric}{case}"), snapshot))
        }));
    }
}
