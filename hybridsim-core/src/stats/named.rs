//! The statistics that a simulation knows by name.

use std::rc::Rc;

use super::bins::Bins;
use super::counter::Counter;
use super::epoch::Statistic;
use super::histogram::Histogram;
use super::level::Level;
use super::level_histogram::LevelHistogram;
use super::quantiles::Quantiles;
use super::rate::Rate;
use super::series::Series;
use super::snapshot::Snapshot;
use super::tally::Tally;
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::name::AsName;
use crate::raw::Typed;

trait Named: Statistic + Clone + 'static {
    fn pin_to(&self, kernel: &Kernel);
}

macro_rules! statistics {
    ($($kind:ty),*) => {$(
        impl Statistic for $kind {
            fn snapshot(&self) -> Snapshot {
                <$kind>::snapshot(self)
            }
        }

        impl Named for $kind {
            fn pin_to(&self, kernel: &Kernel) {
                <$kind>::pin_to(self, kernel)
            }
        }
    )*};
}
statistics!(Tally, Counter, Level, Rate, Histogram, LevelHistogram, Quantiles, Series);

#[inline(always)]
fn find<S: Named>(kernel: &Kernel, name: &str) -> Option<S> {
    kernel.statistics.named.borrow_mut().get(name)?.downcast::<S>().cloned()
}

#[inline(always)]
#[track_caller]
fn named<S: Named>(name: &str, make: impl FnOnce() -> S) -> S {
    // This part is inlined, so that the compiler can work out the hash of a literal name.
    let found = current::if_running(
        #[inline(always)]
        |kernel| find(kernel?, name),
    );
    match found {
        Some(statistic) => statistic,
        None => find_or_make(name, make),
    }
}

#[cold]
#[inline(never)]
#[track_caller]
fn find_or_make<S: Named>(name: &str, make: impl FnOnce() -> S) -> S {
    let statistic = current::with(|kernel| {
        if kernel.statistics.named.borrow().get(name).is_none() {
            let statistic = Rc::new(make());
            // Now rather than at the first write in a run, so that a reset also forgets what set-up code records.
            statistic.pin_to(kernel);
            let erased: Rc<dyn Statistic> = statistic.clone();
            kernel.statistics.named.borrow_mut().insert(name, Typed::new(&statistic, erased));
        }
        find(kernel, name)
    });
    // The panic is raised out here, because `track_caller` does not reach into a closure.
    match statistic {
        Some(statistic) => statistic,
        None => panic!("the name `{name}` already belongs to another kind of statistic"),
    }
}

/// The simulation's [`Tally`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name.
#[inline(always)]
#[track_caller]
pub fn tally(name: impl AsName) -> Tally {
    let name = name.as_name();
    named(name, Default::default)
}

/// The simulation's [`Level`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name.
#[inline(always)]
#[track_caller]
pub fn level(name: impl AsName) -> Level {
    let name = name.as_name();
    named(name, || {
        let level = Level::new();
        level.label(name);
        level
    })
}

/// The simulation's [`Rate`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name.
#[inline(always)]
#[track_caller]
pub fn rate(name: impl AsName) -> Rate {
    let name = name.as_name();
    named(name, Default::default)
}

/// The simulation's [`Counter`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name.
#[inline(always)]
#[track_caller]
pub fn counter(name: impl AsName) -> Counter {
    let name = name.as_name();
    named(name, Default::default)
}

/// The simulation's [`Quantiles`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name.
#[inline(always)]
#[track_caller]
pub fn quantiles(name: impl AsName) -> Quantiles {
    let name = name.as_name();
    named(name, Default::default)
}

/// The simulation's [`Series`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name.
#[inline(always)]
#[track_caller]
pub fn series(name: impl AsName) -> Series {
    let name = name.as_name();
    named(name, Default::default)
}

/// The simulation's [`Histogram`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name, or one with other bins.
#[inline(always)]
#[track_caller]
pub fn histogram(name: impl AsName, bins: Bins) -> Histogram {
    let name = name.as_name();
    let found = named(name, || Histogram::new(bins));
    assert!(found.bins() == bins, "`{name}` has {}, not {bins}", found.bins());
    found
}

/// The simulation's [`LevelHistogram`] called `name`, made on first use.
///
/// # Panics
/// If another kind of statistic has the name, or one with other bins.
#[inline(always)]
#[track_caller]
pub fn level_histogram(name: impl AsName, bins: Bins) -> LevelHistogram {
    let name = name.as_name();
    let found = named(name, || LevelHistogram::new(bins));
    assert!(found.bins() == bins, "`{name}` has {}, not {bins}", found.bins());
    found
}
