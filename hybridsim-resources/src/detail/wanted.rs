//! The choice of what is collected beyond the means.

use std::time::Duration;

use hybridsim_core::Delay;

/// What a [`Resource`](crate::Resource), a [`Store`](crate::Store) or a [`Workload`](crate::Workload) collects
/// beyond its means. Without one, that costs nothing.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let desk = Resource::new(1).detailed(Detail::new().within(20.0)).named("desk");
/// for _ in 0..4 {
///     sim.spawn(desk.acquire().hold(15.0));
/// }
/// sim.run()?;
/// assert_eq!(sim.report().get("desk.within_target").unwrap().mean, 0.5);
/// # Ok::<(), Error>(())
/// ```
///
/// | Metric | Meaning |
/// |---|---|
/// | `arrivals`, `served`, `gave_up` | Requests that were made, that were served, and that left unserved or balked |
/// | `gave_up_share` | Those that gave up, over those that were served or gave up |
/// | `gave_up_after` | How long those that gave up had waited |
/// | `longest_queue` | The most that waited, for any length of time |
/// | `within_target` | Those served [within](Detail::within) the target, over those that were served or gave up |
/// | `waiting_time.p50` and so on | The [quantiles](Detail::quantiles) of the waits of those that were served |
///
/// A workload has `response_time` in place of `waiting_time`. Each metric is repeated for each
/// [class](Detail::by_class), as `served[class=urgent]`, and for each [hour](Detail::by_hour), as `served[hour=9]`.
///
/// A store has `service_time` in place of `waiting_time`, which is the time for which an item lies in it. There can
/// be up to 1,000 classes. Time zero is midnight, unless the simulation has a starting date.
///
/// A study pools quantiles and shares over all the requests of its replications, and gives each an interval. For a
/// count, and for the longest queue, it gives the mean of a replication.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Detail {
    pub(super) quantiles: Option<Vec<f64>>,
    pub(super) target: Option<Duration>,
    pub(super) by_class: bool,
    pub(super) by_hour: bool,
}

impl Detail {
    /// The counts, the longest queue, and those who gave up.
    pub fn new() -> Detail {
        Detail::default()
    }

    /// Adds the median, p95 and p99 of the waits, and these quantiles too.
    ///
    /// # Panics
    /// If one is not from 0 to 1.
    #[track_caller]
    pub fn quantiles(self, shares: impl IntoIterator<Item = f64>) -> Detail {
        let shares = Vec::from_iter(shares);
        for share in &shares {
            assert!((0.0..=1.0).contains(share), "a quantile must be from 0 to 1, not {share}");
        }
        Detail { quantiles: Some(shares), ..self }
    }

    /// Adds the share that is served after waiting at most `target`. One that gives up has missed it.
    ///
    /// # Panics
    /// If `target` is negative or NaN.
    #[track_caller]
    pub fn within(self, target: impl Delay) -> Detail {
        assert!(target.to_duration().is_some(), "a target for waits cannot be {target:?}");
        Detail { target: target.to_duration(), ..self }
    }

    /// Repeats every metric for each class that requests name.
    pub fn by_class(self) -> Detail {
        Detail { by_class: true, ..self }
    }

    /// Repeats every metric for each hour of the day. A request counts in the hour in which it was made, and the
    /// longest queue in the hour in which it stood.
    pub fn by_hour(self) -> Detail {
        Detail { by_hour: true, ..self }
    }
}
