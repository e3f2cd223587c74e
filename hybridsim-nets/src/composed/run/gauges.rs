//! The statistics of a monitor, and the periods of its time series.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hybridsim_core::hooks::publish_unfinished;
use hybridsim_core::stats::{
    Histogram, Level, LevelHistogram, Quantiles, Rate, Series, Tally, histogram, level, level_histogram,
    quantiles, rate, series, tally,
};
use hybridsim_core::{Time, now, schedule};

use crate::composed::describe::{Gauges, Metric};

/// Whether a net has anything under way. Time series pause while it has not, so that a run can end.
#[derive(Default)]
pub(super) struct Activity {
    under_way: Cell<u64>,
    paused: RefCell<Vec<Rc<Gauge>>>,
}

impl Activity {
    #[inline]
    pub fn begin(self: &Rc<Self>) {
        if self.under_way.replace(self.under_way.get() + 1) == 0 && !self.paused.borrow().is_empty() {
            self.paused.take().into_iter().for_each(|gauge| gauge.open_window(self.clone()));
        }
    }

    #[inline]
    pub fn end(&self) {
        self.under_way.update(|count| count - 1);
    }

    pub fn has_stopped(&self) -> bool {
        self.under_way.get() == 0
    }
}

pub(super) struct Gauge {
    inside: Cell<u64>,
    /// The sum of the nanoseconds at which those tokens entered, from which their ages follow.
    entered: Cell<u128>,
    time: Option<Tally>,
    quantiles: Option<Quantiles>,
    busy: Option<Level>,
    tokens: Option<Level>,
    throughput: Option<Rate>,
    failed: Option<Tally>,
    time_histogram: Option<Histogram>,
    token_histogram: Option<LevelHistogram>,
    window: Option<Window>,
}

/// One period of the time series.
struct Window {
    length: f64,
    series: Vec<(Metric, Series)>,
    sums: Cell<Sums>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    changed: Time,
    token_seconds: f64,
    busy_seconds: f64,
    ended: f64,
    failed: f64,
    time: f64,
}

impl Window {
    fn advance(&self, inside: u64) -> Sums {
        let mut sums = self.sums.get();
        let seconds = now().max(sums.changed).secs_since(sums.changed);
        sums.changed = now().max(sums.changed);
        sums.token_seconds += inside as f64 * seconds;
        sums.busy_seconds += inside.min(1) as f64 * seconds;
        self.sums.set(sums);
        sums
    }
}

impl Gauge {
    pub fn start(name: &str, gauges: &Gauges, activity: &Rc<Activity>) -> Rc<Gauge> {
        let named = |metric: Metric| gauges.metrics.contains(&metric).then(|| format!("{name}.{metric}"));
        let window = gauges.series.map(|length| Window {
            length,
            series: gauges
                .metrics
                .iter()
                .map(|&metric| (metric, series(format!("{name}.{metric}.series"))))
                .collect(),
            sums: Cell::default(),
        });
        let gauge = Rc::new(Gauge {
            inside: Cell::new(0),
            entered: Cell::new(0),
            // The quantiles keep a mean under the same name, so they take the tally's place.
            time: named(Metric::Time).filter(|_| !gauges.quantiles).map(|name| tally(&name)),
            quantiles: gauges.quantiles.then(|| quantiles(format!("{name}.time"))),
            busy: named(Metric::Busy).map(|name| level(&name)),
            tokens: named(Metric::Tokens).map(|name| level(&name)),
            throughput: named(Metric::Throughput).map(|name| rate(&name)),
            failed: named(Metric::Failed).map(|name| tally(&name)),
            time_histogram: gauges.time_bins.map(|bins| histogram(format!("{name}.time.histogram"), bins)),
            token_histogram: gauges
                .token_bins
                .map(|bins| level_histogram(format!("{name}.tokens.histogram"), bins)),
            window,
        });
        let watched = gauge.clone();
        // The times of finished tokens alone would look too good in an overload, so the report also learns of
        // those still inside.
        publish_unfinished(format!("{name}.time"), move || {
            let inside = watched.inside.get();
            // The sum of the ages is the count times now, less the sum of the times of entry. So no list of
            // tokens is needed.
            let ages = (u128::from(inside) * now().as_nanos()).saturating_sub(watched.entered.get());
            (inside, ages as f64 / 1e9)
        });
        gauge.clone().open_window(activity.clone());
        gauge
    }

    fn open_window(self: Rc<Self>, activity: Rc<Activity>) {
        let Some(window) = &self.window else { return };
        window.sums.update(|sums| Sums { changed: now(), token_seconds: 0.0, busy_seconds: 0.0, ..sums });
        schedule(window.length, move || {
            self.window.iter().for_each(|window| self.close(window));
            if activity.has_stopped() {
                activity.paused.borrow_mut().push(self)
            } else {
                self.open_window(activity)
            }
        });
    }

    fn close(&self, window: &Window) {
        let sums = window.advance(self.inside.get());
        window.sums.set(Sums { changed: sums.changed, ..Sums::default() });
        for (metric, series) in &window.series {
            let (sum, count) = match metric {
                Metric::Time => (sums.time, sums.ended),
                Metric::Failed => (sums.failed, sums.ended),
                Metric::Busy => (sums.busy_seconds, window.length),
                Metric::Tokens => (sums.token_seconds, window.length),
                Metric::Throughput => (sums.ended, window.length),
            };
            // A period in which nothing ended has no mean time, and a zero would be misleading.
            if count > 0.0 {
                series.record(sum / count);
            }
        }
    }

    fn set(&self, inside: u64) {
        let before = self.inside.replace(inside);
        self.window.iter().for_each(|window| _ = window.advance(before));
        self.tokens.iter().for_each(|tokens| tokens.set(inside as f64));
        self.token_histogram.iter().for_each(|tokens| tokens.set(inside as f64));
        // Only the first token in and the last token out change whether it is busy.
        if before == 0 || inside == 0 {
            self.busy.iter().for_each(|busy| busy.set(inside.min(1) as f64));
        }
    }

    pub fn enter(&self) {
        self.set(self.inside.get() + 1);
        self.entered.update(|sum| sum + now().as_nanos());
    }

    pub fn leave(&self, since: Time, failed: bool) {
        self.set(self.inside.get() - 1);
        self.entered.update(|sum| sum.saturating_sub(since.as_nanos()));
        let (seconds, failed) = (now().max(since).secs_since(since), f64::from(failed));
        self.time.iter().for_each(|time| time.record_time(seconds));
        self.quantiles.iter().for_each(|time| time.record_time(seconds));
        self.time_histogram.iter().for_each(|time| time.record_time(seconds));
        self.throughput.iter().for_each(Rate::count);
        self.failed.iter().for_each(|share| share.record(failed));
        if let Some(Window { sums, .. }) = &self.window {
            sums.update(|it| Sums {
                ended: it.ended + 1.0,
                failed: it.failed + failed,
                time: it.time + seconds,
                ..it
            });
        }
    }
}
