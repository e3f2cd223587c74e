//! One flow into or out of a container.

use std::fmt;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, General, is_in_run};
use hybridsim_core::wait::in_step;

use super::amount::MOST;
use super::fluid::{Fluid, Pipe};
use super::tank::Tank;
use crate::component::in_own;

/// A flow into or out of a [`Container`](crate::Container). It stops when this is dropped.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let tank = Container::bounded(100.0).with_outflow(1.0);
/// sim.block_on(async move {
///     let pump = tank.inflow(5.0);
///     tank.until_at_least(80.0).await;
///     assert_eq!(now().as_secs_f64(), 20.0);
///     pump.set_rate(0.5);
///     tank.until_at_most(0.0).await;
///     assert_eq!(now().as_secs_f64(), 180.0);
///     sleep(10.0).await;
///     assert_eq!(tank.shortfall(), 5.0);
/// })?;
/// # Ok::<(), Error>(())
/// ```
///
/// Flows add up, and puts and gets work beside them. A flow has events only for the waits that it ends, so it does
/// not keep `run()` going. Such a wait ends at the nanosecond at which the level reaches its mark. The mean level in
/// the report is the exact integral, and a timeline draws each slope as 16 stairs.
///
/// Inside a measured step, a change of rate takes effect at the offset at which the code made the call.
#[must_use = "a flow stops when it is dropped: keep it in a variable, or use `with_inflow` or `with_outflow`"]
pub struct Flow {
    pub(super) tank: Rc<Tank>,
    pub(super) key: usize,
}

#[track_caller]
pub(super) fn check(rate: f64) {
    assert!(
        (0.0..=MOST).contains(&rate),
        "a flow's rate must be from 0 to {MOST:e}, but is {rate:?}. For the other direction, use a second flow"
    );
}

impl Tank {
    pub(super) fn add_pipe(self: &Rc<Tank>, inward: bool, rate: f64) -> usize {
        let fluid = self.make_fluid();
        // A flow needs a clock, so even set-up code ties the container to a simulation.
        self.at_home(|| {
            let key = fluid.pipes.borrow_mut().insert(Pipe { inward, rate: 0.0, first_rate: 0.0 });
            self.set_rate(key, rate);
            key
        })
    }

    fn set_rate(self: &Rc<Tank>, key: usize, rate: f64) {
        // This is asked here, since the closure below may run later.
        let is_set_up = !is_in_run();
        self.change_pipes(move |fluid| {
            // Under a measured step the flow may have been dropped by now.
            if let Some(pipe) = fluid.pipes.borrow_mut().get_mut(key) {
                pipe.rate = rate;
                if is_set_up {
                    pipe.first_rate = rate;
                }
            }
        });
    }

    fn change_pipes(self: &Rc<Tank>, change: impl FnOnce(&Fluid<Tank>) + 'static) {
        let tank = self.clone();
        in_step(move || {
            let (run, fluid) = (General::at(tank.home()), tank.fluid());
            // The first flow starts the course. Before it there is nothing to catch up with.
            if !tank.has_flows.replace(true) {
                let mut course = fluid.course.get();
                course.since = tank.now();
                fluid.course.set(course);
            }
            // The time up to now must be accounted for at the old rates, before they change.
            tank.catch_up(run);
            change(fluid);
            fluid.add_up();
            tank.plan(run);
        });
    }
}

impl Flow {
    /// Changes its rate from now on. Zero pauses it.
    ///
    /// # Panics
    /// If `rate` is negative, NaN or above 10¹⁸.
    #[track_caller]
    pub fn set_rate(&self, rate: f64) {
        check(rate);
        self.tank.at_home(|| self.tank.set_rate(self.key, rate));
    }

    /// Its rate, whether or not the container can keep up with that.
    pub fn rate(&self) -> f64 {
        self.tank.before_reading();
        self.tank.fluid().pipes.borrow()[self.key].rate
    }
}

impl Drop for Flow {
    fn drop(&mut self) {
        let key = self.key;
        in_own(self.tank.home(), || {
            self.tank.change_pipes(move |fluid| _ = fluid.pipes.borrow_mut().remove(key))
        });
    }
}

impl fmt::Debug for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Flow").field("rate", &self.rate()).finish_non_exhaustive()
    }
}
