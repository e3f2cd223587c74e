//! One part of the model, and how fast it advances against the wall clock.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::measure::{CostHook, MeasuredStep};
use hybridsim_core::stats::{Estimate, Report};
use hybridsim_core::{Error, Simulation};

use super::outcome::ExecutorError;
use crate::live::wall::Wall;

/// Virtual time, and the wall time that it took.
#[derive(Clone, Copy, Default)]
struct Progress {
    model: Duration,
    wall: Duration,
}

impl Progress {
    fn ratio(self) -> Option<Estimate> {
        (!self.wall.is_zero()).then(|| Estimate::exact(self.model.div_duration_f64(self.wall)))
    }
}

/// Adds up the steps of real code.
struct Stopwatch {
    wall: Wall,
    began: Duration,
    total: Rc<Cell<Progress>>,
}

impl CostHook for Stopwatch {
    fn before(&mut self, _: &MeasuredStep) -> Result<Option<Vec<Duration>>, String> {
        self.began = self.wall.now();
        Ok(None)
    }

    fn after(&mut self, _: &MeasuredStep, offsets: &[Duration]) -> Result<(), String> {
        let Progress { model, wall } = self.total.get();
        let model = model.saturating_add(offsets.last().copied().unwrap_or_default());
        self.total.set(Progress { model, wall: wall + (self.wall.now() - self.began) });
        Ok(())
    }
}

pub(super) struct Part {
    pub(super) name: String,
    pub(super) sim: Simulation,
    /// Coupled parts have the same one.
    pub(super) group: usize,
    all: Progress,
    computed: Rc<Cell<Progress>>,
}

impl Part {
    pub(super) fn new(name: &str, sim: Simulation, group: usize, wall: &Wall) -> Part {
        let computed = Rc::<Cell<Progress>>::default();
        sim.set_cost_hook(Stopwatch { wall: wall.clone(), began: Duration::ZERO, total: computed.clone() });
        Part { name: name.to_owned(), sim, group, all: Progress::default(), computed }
    }

    /// Lets `act` run the simulation, and returns the wall time that it took.
    pub(super) fn advance(
        &mut self,
        wall: &Wall,
        act: impl FnOnce(&mut Simulation) -> Result<(), Error>,
    ) -> Result<Duration, ExecutorError> {
        let (from, began) = (self.sim.now(), wall.now());
        act(&mut self.sim)
            .map_err(|error| ExecutorError::Failed { part: self.name.clone(), error: error.into() })?;
        let took = wall.now() - began;
        self.all.model += self.sim.now() - from;
        self.all.wall += took;
        Ok(took)
    }

    /// How many messages have gone down with their entities.
    pub(super) fn losses(&self) -> u64 {
        self.sim.unread() + self.sim.undelivered().iter().map(|kind| kind.count).sum::<u64>()
    }

    pub(super) fn report(&self) -> Report {
        let (mut report, computed) = (Report::new(), self.computed.get());
        let model = self.all.model.saturating_sub(computed.model);
        report.add("r_s", Progress { model, wall: self.all.wall.saturating_sub(computed.wall) }.ratio());
        report.add("r_c", computed.ratio());
        // Asking for the losses has silenced the simulation's own warning of them.
        report.add("lost_messages", Estimate::exact(self.losses() as f64));
        report.include("", &self.sim.report());
        report
    }
}
