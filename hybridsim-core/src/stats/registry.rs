//! Gathering all that a simulation reports: its named statistics and its components' metrics.

use super::audit::{Audit, audit};
use super::external::published_snapshots;
use super::published::reports;
use super::run_info::{Endings, RunInfo};
use super::runs::Runs;
use super::snapshots::{Snapshots, claim};
use super::unfinished::add_unfinished;
use crate::kernel::current;

pub(crate) fn snapshots() -> Snapshots {
    let mut all = current::with(|kernel| {
        let named = kernel.statistics.named.borrow();
        Vec::from_iter(named.iter().map(|(name, statistic)| (name.to_owned(), statistic.erased().snapshot())))
    });
    all.sort_by(|a, b| a.0.cmp(&b.0));
    add_unfinished(&mut all);
    // The user's own statistics claim their names first, so it is a component's row that gets marked.
    let mut taken = all.iter().map(|(name, _)| name.clone()).collect();
    for (prefix, report) in reports() {
        for (name, snapshot) in report.statistics() {
            all.push((claim(&mut taken, format!("{prefix}.{name}"), "component"), snapshot));
        }
    }
    for (name, snapshot) in published_snapshots() {
        all.push((claim(&mut taken, name, "component"), snapshot));
    }
    let run_info = current::with(|kernel| {
        let (Audit { waiting, age, deadlock }, now) = (audit(kernel), kernel.events.now());
        let idle = Runs::idle((now.as_nanos() - kernel.statistics.epoch.start.get().as_nanos()) as f64 / 1e9);
        RunInfo { idle, endings: Endings::new(waiting, age, now.as_secs_f64(), deadlock), unit: None }
    });
    Snapshots { all, run_info }.in_unit(current::with(|kernel| kernel.style().unit()))
}
