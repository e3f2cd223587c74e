//! What users call to fill and drain a container at rates, and to wait for a level.

use std::future::poll_fn;

use hybridsim_core::hooks::Component;

use super::Container;
use super::amount::to_f64;
use super::flow::{Flow, check};
use super::marks::Mark;
use crate::wait::Wait;

impl Container {
    /// Starts to fill it by `rate` a second. What it has no room for is lost, and counts as
    /// [`overflow`](Container::overflow).
    ///
    /// # Panics
    /// If `rate` is negative, NaN or above 10¹⁸.
    #[track_caller]
    pub fn inflow(&self, rate: f64) -> Flow {
        check(rate);
        Flow { tank: self.0.clone(), key: self.0.add_pipe(true, rate) }
    }

    /// Starts to drain it by `rate` a second. What it cannot supply counts as
    /// [`shortfall`](Container::shortfall).
    ///
    /// # Panics
    /// If `rate` is negative, NaN or above 10¹⁸.
    #[track_caller]
    pub fn outflow(&self, rate: f64) -> Flow {
        check(rate);
        Flow { tank: self.0.clone(), key: self.0.add_pipe(false, rate) }
    }

    /// Gives it an [`inflow`](Container::inflow) that never stops.
    #[must_use]
    #[track_caller]
    pub fn with_inflow(self, rate: f64) -> Container {
        check(rate);
        self.0.add_pipe(true, rate);
        self
    }

    /// Gives it an [`outflow`](Container::outflow) that never stops.
    #[must_use]
    #[track_caller]
    pub fn with_outflow(self, rate: f64) -> Container {
        check(rate);
        self.0.add_pipe(false, rate);
        self
    }

    /// Waits until the level is `level` or more, even for an instant. It takes nothing, and holds up nobody.
    ///
    /// # Panics
    /// If that is more than the capacity.
    #[track_caller]
    pub fn until_at_least(&self, level: f64) -> impl Future<Output = ()> + Unpin + use<> {
        // A mark is converted like a get, so that waiting for the value of `level()` ends at once.
        let amount = self.0.amount(false, level);
        if let Some(capacity) = self.0.capacity.filter(|&capacity| capacity < amount) {
            panic!(
                "a level of {level} can never come: {} has a capacity of {}",
                self.0.describe(),
                to_f64(capacity)
            );
        }
        self.until(Mark { amount, rising: true, number: 0 })
    }

    /// Waits until the level is `level` or less, even for an instant.
    #[track_caller]
    pub fn until_at_most(&self, level: f64) -> impl Future<Output = ()> + Unpin + use<> {
        self.until(Mark { amount: self.0.amount(false, level), rising: false, number: 0 })
    }

    #[track_caller]
    fn until(&self, mark: Mark) -> impl Future<Output = ()> + Unpin + use<> {
        self.0.make_fluid();
        let mut wait = Wait::new(&self.0, mark);
        poll_fn(move |cx| wait.poll(cx))
    }

    /// How much its inflows have lost for lack of room, since the statistics were last reset.
    pub fn overflow(&self) -> f64 {
        self.read(|tank| tank.present_statistics().map_or(0.0, |it| it.overflow.total()))
    }

    /// How much its outflows have gone without, since the statistics were last reset.
    pub fn shortfall(&self) -> f64 {
        self.read(|tank| tank.present_statistics().map_or(0.0, |it| it.shortfall.total()))
    }
}
