//! The random part of a link's latency.

use std::cell::Cell;
use std::time::Duration;

use hybridsim_core::{Stream, Time, now};
use rand::distr::Distribution;

use super::traffic::{Draws, Traffic, length};

pub(super) struct Jitter {
    seconds: Box<dyn Fn(&Stream) -> f64>,
    draws: Draws,
    pub(super) keeps_order: bool,
    last_arrival: Cell<Time>,
}

impl Jitter {
    pub(super) fn new(seconds: impl Distribution<f64> + 'static, keeps_order: bool) -> Jitter {
        let seconds = Box::new(move |stream: &Stream| stream.draw(&seconds));
        Jitter { seconds, draws: Draws::default(), keeps_order, last_arrival: Cell::default() }
    }

    /// The latency of a packet that sets out now.
    #[inline(never)]
    pub(super) fn add_to(&self, least: Duration, traffic: &Traffic) -> Duration {
        let extra = self.draws.with(traffic, "jitter", |stream| (self.seconds)(stream));
        assert!(
            extra >= 0.0 && extra.is_finite(),
            "{} drew a jitter of {extra}: it is added to the latency, so it must be finite and not negative",
            traffic.name.describe("link")
        );
        let mut arrival = now() + (least + length(extra));
        if self.keeps_order {
            // An equal time keeps the order too, since events of one instant run in the order in which they were
            // scheduled.
            arrival = arrival.max(self.last_arrival.get());
            self.last_arrival.set(arrival);
        }
        arrival - now()
    }

    pub(super) fn renew(&self) {
        self.draws.renew();
        self.last_arrival.take();
    }
}
