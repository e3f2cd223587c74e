//! A net as an entity of a simulation, and the handle on it.

use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::stats::{publish_snapshots, tally};
use hybridsim_core::{IntoEntity, now, sleep, spawn};

use super::engine::Engine;
use super::failure::{Cause, RunError};
use crate::stochastic::net::Net;

/// A [`Net`] in a simulation. It runs on if this handle is dropped. Clones refer to the same run.
///
/// ```
/// # use hybridsim_core::Simulation;
/// # use hybridsim_nets::stochastic::{Net, Transition};
/// let net = Net::builder().place("jobs", 3).transition("work", Transition::delay(2.0).from("jobs", 1)).build()?;
/// let mut sim = Simulation::new(1);
/// let running = net.start();
/// sim.run()?;
/// assert_eq!((running.firings(), running.tokens("jobs")), (3, Some(0)));
/// assert_eq!(sim.report().get("time_to_deadlock").unwrap().mean, 6.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Running(Rc<Shared>);

struct Shared {
    engine: RefCell<Engine>,
    stopped: Cell<bool>,
    failure: OnceCell<RunError>,
}

impl Net {
    /// Starts the net in the current simulation, whose statistics get `<place>.tokens` and
    /// `<transition>.throughput`. If the net stops, the tally `time_to_deadlock` gets the seconds since this
    /// call.
    ///
    /// Its [measures](crate::stochastic::Measure) are there too. One at, by or over a time is a tally, which
    /// has one value once the run has reached that time or has ended with the net's stop.
    ///
    /// The metrics obey resets of the statistics. A single run gives them intervals once it has had eight
    /// firings for each transition. A timeline shows every place's tokens, and a mark for each firing.
    ///
    /// Run a net that stops with `Simulation::run`. A horizon would add the time after the stop to the other
    /// means, and would cut off the longest runs. A study in which some runs do not stop says how many, and
    /// gives no mean.
    ///
    /// # Panics
    /// If there is no simulation.
    pub fn start(&self) -> Running {
        let engine = RefCell::new(Engine::new(self));
        let shared = Rc::new(Shared { engine, stopped: Cell::new(false), failure: OnceCell::new() });
        // The net keeps its own sums, and makes statistics of them only when a report asks.
        let keeper = shared.clone();
        publish_snapshots(move || keeper.engine.borrow_mut().snapshots());
        // One name for all nets, so that the random stream does not depend on a file's name.
        spawn(drive(shared.clone()).named("net"));
        Running(shared)
    }
}

async fn drive(shared: Rc<Shared>) {
    let start = now();
    let begun = shared.engine.borrow_mut().begin();
    begun.unwrap_or_else(|fault| shared.fail(*fault));
    loop {
        // The borrow ends with this statement, since both `fail` and a report during the sleep borrow the
        // engine again.
        let next = shared.engine.borrow_mut().advance();
        let Some(wait) = next.unwrap_or_else(|fault| shared.fail(*fault)) else { break };
        sleep(u64::try_from(wait).map_or_else(|_| ages(wait), Duration::from_nanos)).await;
    }
    shared.stopped.set(true);
    tally("time_to_deadlock").record_time_until(now().secs_since(start));
}

#[cold]
fn ages(nanos: u128) -> Duration {
    Duration::new((nanos / 1_000_000_000) as u64, (nanos % 1_000_000_000) as u32)
}

impl Shared {
    /// Ends the run. Unwinding is how a component stops the kernel, and this way prints nothing.
    #[cold]
    fn fail(&self, (transition, cause): (u32, Cause)) -> ! {
        let net = self.engine.borrow().net.clone();
        let (at, origin) = match net.transitions().get(transition as usize) {
            Some(rule) => (rule.name.clone(), rule.origin.clone()),
            None => {
                let reward = &net.rewards()[transition as usize - net.transitions().len()];
                (reward.name.clone(), reward.level.origin.clone())
            }
        };
        let error = self.failure.get_or_init(|| RunError { time: now(), at, origin, cause });
        std::panic::resume_unwind(Box::new(error.to_string()))
    }
}

impl Running {
    /// The firings since the net started, immediate ones included.
    pub fn firings(&self) -> u64 {
        self.0.engine.borrow().firings
    }

    /// Whether no transition is enabled any more.
    pub fn has_stopped(&self) -> bool {
        self.0.stopped.get()
    }

    /// Why the net ended the run, if it did. The run itself returns
    /// [`Error::Panic`](hybridsim_core::Error::Panic), with this error's text as its message.
    pub fn failure(&self) -> Option<RunError> {
        self.0.failure.get().cloned()
    }

    /// The present tokens of a place, or `None` if the net has none of that name. It looks through all names.
    pub fn tokens(&self, place: &str) -> Option<u32> {
        let engine = self.0.engine.borrow();
        let at = engine.net.places().iter().position(|other| other.name == place)?;
        Some(engine.marking.tokens(engine.marking.places[at]))
    }
}

impl fmt::Debug for Running {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Running").field("stopped", &self.has_stopped()).finish_non_exhaustive()
    }
}
