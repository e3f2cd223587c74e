//! Levels and rates that a component accumulates by itself, because it has too many to use a statistic for each.

use std::cell::RefCell;
use std::rc::Rc;

use super::batches::Batches;
use super::snapshot::{Kind, Snapshot};
use crate::kernel::current;
use crate::time::Time;

/// The stretch of a run since its statistics were last reset. See [`period`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    id: u64,
    start: Time,
}

impl Period {
    /// The time of the reset, or zero.
    pub fn start(self) -> Time {
        self.start
    }
}

/// The present period. Every reset begins a new one, even at the same instant.
#[inline]
pub fn period() -> Period {
    current::with(|kernel| Period {
        id: kernel.statistics.epoch.id(),
        start: kernel.statistics.epoch.start.get(),
    })
}

type Publisher = Rc<dyn Fn() -> Vec<(String, Snapshot)>>;

#[derive(Default)]
struct Publishers(RefCell<Vec<Publisher>>);

/// Shows these snapshots among the simulation's statistics. They should cover the present [`period`].
/// A name that is taken gets ` (component)` added.
///
/// ```
/// # use hybridsim_core::{*, stats::*};
/// let mut sim = Simulation::new(1);
/// publish_snapshots(|| {
///     let start = period().start();
///     vec![("tank".to_owned(), Snapshot::of_level(start, &[(now(), 3.0 * now().secs_since(start))]))]
/// });
/// sim.run_until(5.0)?;
/// assert_eq!(sim.report().get("tank").unwrap().mean, 3.0);
/// # Ok::<(), Error>(())
/// ```
pub fn publish_snapshots(snapshots: impl Fn() -> Vec<(String, Snapshot)> + 'static) {
    current::with(|kernel| kernel.extension::<Publishers>()).0.borrow_mut().push(Rc::new(snapshots));
}

pub(super) fn published_snapshots() -> Vec<(String, Snapshot)> {
    // The list is cloned, so that it is not borrowed while a component's code runs.
    let publishers = current::with(|kernel| kernel.extension::<Publishers>()).0.borrow().clone();
    publishers.iter().flat_map(|snapshots| snapshots()).collect()
}

impl Snapshot {
    /// The snapshot of a [`Level`](super::Level) with these integrals over seconds since `start`: one at
    /// the end of each of up to 63 batches of equal length, and a last one at the present time.
    pub fn of_level(start: Time, totals: &[(Time, f64)]) -> Snapshot {
        Snapshot::of_totals(Kind::Level, start, totals)
    }

    /// The snapshot of a [`Rate`](super::Rate), from its totals as in [`of_level`](Self::of_level).
    pub fn of_rate(start: Time, totals: &[(Time, f64)]) -> Snapshot {
        Snapshot::of_totals(Kind::Rate, start, totals)
    }

    fn of_totals(kind: Kind, start: Time, totals: &[(Time, f64)]) -> Snapshot {
        let Some((&(end, total), complete)) = totals.split_last().filter(|(last, _)| last.0 > start) else {
            return Snapshot::new(kind, None);
        };
        let (mut batches, mut before) = (Batches::default(), (start, 0.0));
        for &(time, total) in complete {
            batches.push((total - before.1) / time.secs_since(before.0), time.as_nanos());
            before = (time, total);
        }
        let length = end.secs_since(start);
        let estimate = batches.estimate(total / length, 0.0, before.0.secs_since(start) / length);
        let estimate = estimate.over(kind.over(), length).judged();
        Snapshot { batch_means: batches.means(0.0), ..Snapshot::new(kind, Some(estimate)) }
    }
}
