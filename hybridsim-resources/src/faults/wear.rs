//! Using up the time to a failure, which can count only busy time and go faster at some hours than at others.

use hybridsim_core::stats::Level;
use hybridsim_core::{Element, now, sleep, sleep_until, timeout, wait_until};

use crate::calendar::Calendar;
use crate::resource::Resource;

/// Something whose work wears it out: see [`Injector::while_busy`](super::Injector::while_busy).
pub trait Busy: 'static {
    /// The seconds of busy time that it counts in a second, at present. It must change only at events.
    fn busy(&self) -> f64;
}

/// Its cores that are at work.
impl Busy for Element {
    fn busy(&self) -> f64 {
        self.busy_cores()
    }
}

/// Its units that are held, but not for a break.
impl Busy for Resource {
    fn busy(&self) -> f64 {
        self.at_work() as f64
    }
}

/// Its value, for a load that the model sets itself.
impl Busy for Level {
    fn busy(&self) -> f64 {
        self.value()
    }
}

/// How fast a life is used up: the product of these, each of which is 1 if it is missing.
#[derive(Default)]
pub(super) struct Wear {
    pub busy: Option<Box<dyn Busy>>,
    /// Not all zero.
    pub rates: Option<Calendar>,
}

impl Wear {
    /// Waits until `life` has been used up.
    pub async fn use_up(&self, life: f64) {
        match (&self.busy, &self.rates) {
            // A life that is no length of time is the sleep's to report.
            (Some(busy), _) if life > 0.0 => self.follow(&**busy, life).await,
            (None, Some(rates)) => match rates.time_of_total(now(), life) {
                Some(end) => sleep_until(end).await,
                None => sleep(f64::INFINITY).await,
            },
            _ => sleep(life).await,
        }
    }

    /// It keeps its own account, since a component's busy time starts again after a warm-up.
    async fn follow(&self, target: &dyn Busy, mut life: f64) {
        loop {
            let (start, busy) = (now(), target.busy());
            assert!(busy >= 0.0 && busy.is_finite(), "a load of {busy} cannot count as busy time");
            let changed = wait_until(|| target.busy() != busy);
            if busy == 0.0 {
                changed.await;
                continue;
            }
            // The speed holds until the load changes or the calendar's next entry, whichever comes first. The loop
            // then takes off what has been used, and starts again.
            let speed = busy * self.rates.as_ref().map_or(1.0, |rates| rates.at(start));
            let steady = self.rates.as_ref().and_then(|rates| rates.next_change(start));
            let (steady, left) = (steady.map_or(f64::INFINITY, |end| end.secs_since(start)), life / speed);
            let has_run_out = timeout(left.min(steady), changed).await.is_err() && left <= steady;
            life -= speed * now().secs_since(start);
            // Less than the clock can show is nothing, or the fault would wait for the next job.
            if has_run_out || life < speed * 0.5e-9 {
                return;
            }
        }
    }
}
