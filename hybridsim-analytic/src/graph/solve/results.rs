//! Turns the profile of a whole program into its metrics.

use hybridsim_core::stats::{Estimate, Report};

use super::notes;
use super::options::Options;
use super::plan::Way;
use super::profile::{Profile, Stage};
use super::solution::{Segment, Solution, SolvedBy};
use super::solver::Solver;
use crate::error::SolveError;
use crate::graph::metrics::{self, Shares};
use crate::graph::model::{Model, Parts};

impl Model {
    /// Solves the model with the default [`Options`].
    ///
    /// | Metric | Meaning |
    /// |---|---|
    /// | `run_time` | the mean time of one execution |
    /// | `tasks`, `CLASS.tasks` | the instances that run, and those of each class if there are several |
    /// | `packets` | the packets sent, if the machine has memories |
    /// | `parallelism` | the tasks present, waiting or in service, over time |
    /// | `parallelism.at_K`, `parallelism.above_16` | the share of time with so many present |
    /// | `STATION.utilization` | the share of its servers that is busy; for a delay, the number there |
    pub fn solve(&self) -> Result<Solution, SolveError> {
        self.solve_with(Options::new())
    }

    /// Solves the model by a chosen method, or with another limit on states.
    ///
    /// ```
    /// # use hybridsim_analytic::graph::*;
    /// let machine = Machine::new().station("cpu", Station::delay().time(exp(1.0))).route(["cpu"]);
    /// let model = Model::new(&machine, &Program::new().task("work", Task::new()).start("work^2"))?;
    ///
    /// // The slower of two exponential tasks takes 1 + 1/2 seconds on average.
    /// let solution = model.solve_with(Options::new().method(Method::Chain))?;
    /// assert!((solution.report().get("run_time").unwrap().mean - 1.5).abs() < 1e-12);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solve_with(&self, options: Options) -> Result<Solution, SolveError> {
        let model = &*self.0;
        if let Some(why) = &model.demands.unsolvable {
            return Err(SolveError::Invalid(why.to_string()));
        }
        let mut solver = Solver::new(model, options);
        let profile = solver.solve()?;
        let whole = Stage::blend(&profile.stages);
        let report = report(model, &profile, &whole);
        // An overflow anywhere in the solution must end as an error, and not as a NaN among the metrics.
        if report.iter().any(|(_, value)| value.is_some_and(|value| !value.mean.is_finite())) {
            return Err(SolveError::OutOfRange);
        }

        let (segments, traces) = (segments(&solver), solver.traces.iter());
        let states = traces.clone().map(|trace| trace.merged).sum();
        let (generated, lost) =
            traces.clone().fold((0, 0.0), |sum, it| (sum.0 + it.generated, sum.1 + it.lost));
        let mut notes = notes::of_segments(&segments, generated, states, lost);
        notes.extend(notes::of_machine(&model.layout, &solver.rates.caveats));
        let residual = traces.map(|trace| trace.residual).fold(0.0, f64::max);
        Ok(Solution { report, notes, segments, parallelism: whole.tasks.0, states, residual })
    }
}

fn report(model: &Parts, profile: &Profile, whole: &Stage) -> Report {
    let network = &model.demands.network;
    let (mut tasks, mut packets) = (vec![0.0; model.layout.classes.all.len()], 0.0);
    let mut busy = vec![0.0; network.centres.len()];
    for &(chain, count) in &profile.counts {
        // The chains beyond those of the tasks are packets.
        *model.classes.get(chain).map_or(&mut packets, |&class| &mut tasks[class]) += count;
    }
    network.work(&profile.counts).for_each(|(station, work)| busy[station] += work);
    let shares = Shares::new(model);
    let mut spread = Vec::from_iter(shares.names().map(|name| (name, 0.0)));
    for &(count, share) in &whole.tasks.0 {
        shares.place(count).into_iter().for_each(|place| spread[place].1 += share);
    }

    let mut rows =
        vec![(metrics::RUN_TIME.to_owned(), whole.time), (metrics::TASKS.to_owned(), tasks.iter().sum())];
    rows.extend(metrics::class_counts(model).into_iter().map(|(class, name)| (name, tasks[class])));
    rows.extend((!model.memories.is_empty()).then(|| (metrics::PACKETS.to_owned(), packets)));
    rows.push((metrics::PARALLELISM.to_owned(), whole.tasks.mean()));
    rows.extend(spread);
    for ((name, centre), busy) in model.layout.stations.all.keys().zip(&network.centres).zip(busy) {
        rows.push((metrics::utilization(name), busy / whole.time / centre.servers().unwrap_or(1) as f64));
    }
    rows.into_iter().map(|(name, value)| (name, Estimate::exact(value))).collect()
}

fn segments(solver: &Solver) -> Vec<Segment> {
    let (mut labels, mut found, mut pending) = (solver.model.labels(), Vec::new(), vec![(0, 0)]);
    while let Some((index, depth)) = pending.pop() {
        let (segment, trace) = (&solver.model.tree.segments[index], &solver.traces[index]);
        let solved_by = match solver.ways[index] {
            Way::Within => continue,
            Way::Chain => SolvedBy::Chain,
            Way::Rule if !segment.shape.is_concurrent() => SolvedBy::Formula,
            Way::Rule if solver.options.takes_rule() => SolvedBy::ParallelRule,
            Way::Rule => SolvedBy::SlowestBranch,
        };
        // A segment with no label is still named if its method matters.
        let unlabelled = if index == 0 { "program" } else { "packets" };
        let name =
            labels[index].take().or_else(|| (solved_by != SolvedBy::Formula).then(|| unlabelled.to_owned()));
        pending.extend(segment.parts.iter().rev().map(|&part| (part, depth + usize::from(name.is_some()))));
        found.extend(name.map(|name| Segment {
            name,
            depth,
            run_time: trace.time,
            solved_by,
            states: trace.merged,
        }));
    }
    found
}
