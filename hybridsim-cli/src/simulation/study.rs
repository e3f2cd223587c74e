//! Builds the study that carries out the designs' plans.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hybridsim_core::stats::Report;
use hybridsim_study::length::HorizonSearch;
use hybridsim_study::{DesignPoint, Parameters, Precision, Results, Study};

use super::caveats::{Caveat, caveats};
use super::design::{Design, not_stopped, plan};
use super::options::SimulationOptions;
use super::plan::{FIRST_REPLICATIONS, LEAST_ALLOWED, Plan};
use crate::model::TIME_TO_DEADLOCK;
use crate::model_file::{ModelFile, at_point};
use crate::output::{Fallible, first_line, no_failed_designs, no_failures};
use crate::patterns::Patterns;

/// A replication has a cost beyond its firings, which grows with its metrics.
const MOST_REPLICATIONS: f64 = 100_000.0;
const MOST_VALUES: f64 = 2e7;

pub struct Simulator<'a> {
    pub file: &'a ModelFile,
    options: &'a SimulationOptions,
    chosen: &'a Patterns,
    /// The firings allowed for each design.
    budget: u64,
    designs: Vec<Arc<Design>>,
    /// By the text of their parameters: those designs, and any that a search has come to since.
    known: Mutex<BTreeMap<String, Arc<Design>>>,
    to_a_horizon: bool,
}

impl<'a> Simulator<'a> {
    /// Finds each design's own length, with the whole budget for each. It fails only if no design can run.
    pub fn new(
        file: &'a ModelFile,
        points: Vec<Parameters>,
        options: &'a SimulationOptions,
        chosen: &'a Patterns,
    ) -> Fallible<Self> {
        let mut designs = Vec::from_iter(points.into_iter().map(|point| Design::new(file, point)));
        plan(&mut designs, options, options.budget, true)?;
        Self::planned(file, designs, options, chosen, options.budget)
    }

    /// Runs all designs for as long as `centre` needs, so that their runs pair up. They share the budget.
    pub fn around(
        file: &'a ModelFile,
        centre: Parameters,
        points: &[Parameters],
        options: &'a SimulationOptions,
        chosen: &'a Patterns,
    ) -> Fallible<Self> {
        let (budget, mut centre) = (options.budget / points.len() as u64, [Design::new(file, centre)]);
        plan(&mut centre, options, budget, true)?;
        centre[0].model.as_ref().map_err(String::clone)?;
        let design = |point: &Parameters| {
            let design = Design { plan: centre[0].plan.clone(), ..Design::new(file, point.clone()) };
            design.model.as_ref().map_err(|why| at_point(point, points.len(), why))?;
            Ok::<_, String>(design)
        };
        Self::planned(file, points.iter().map(design).collect::<Result<_, _>>()?, options, chosen, budget)
    }

    fn planned(
        file: &'a ModelFile,
        mut designs: Vec<Design>,
        options: &'a SimulationOptions,
        chosen: &'a Patterns,
        budget: u64,
    ) -> Fallible<Self> {
        if let (Err(why), true) = (&designs[0].model, designs.iter().all(|design| design.model.is_err())) {
            return Err(at_point(&designs[0].parameters, designs.len(), why).into());
        }
        chosen.check(designs.iter().flat_map(|design| &design.plan.pilots.names).map(String::as_str))?;
        // Other options or another release may have led the pilots to other lengths than those of a file.
        let saved = options.save.as_ref().and_then(|path| Results::outline(path).ok());
        // Runs of different lengths cannot be pooled, so the file's lengths win unless the user gives others.
        if let Some((_, lengths)) = saved.filter(|_| options.horizon.is_none() && options.warm_up.is_none()) {
            for (Design { plan, .. }, saved) in designs.iter_mut().zip(lengths) {
                if let Some(length) = &mut plan.length {
                    (plan.firings, *length) = (plan.pilots.pace * saved.end, saved);
                }
            }
        }
        let to_a_horizon = designs.iter().any(|design| design.plan.length.is_some());
        let designs = Vec::from_iter(designs.into_iter().map(Arc::new));
        let known = Mutex::new(designs.iter().map(|it| (it.parameters.to_string(), it.clone())).collect());
        Ok(Simulator { file, options, chosen, budget, designs, known, to_a_horizon })
    }

    fn known(&self) -> MutexGuard<'_, BTreeMap<String, Arc<Design>>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The design with these parameters. A design that is not yet known is planned first.
    pub fn design(&self, parameters: &Parameters) -> Arc<Design> {
        // A study refuses a parameter that is never read.
        parameters.iter().for_each(|(name, _)| _ = parameters.get(name));
        let key = parameters.to_string();
        if let Some(known) = self.known().get(&key) {
            return known.clone();
        }
        // The lock is not held while planning, which runs pilots. If two threads plan the same design, they
        // get the same plan, and the first is kept.
        let mut new = [Design::new(self.file, parameters.iter().collect())];
        if let Err(error) = plan(&mut new, self.options, self.budget, !self.to_a_horizon) {
            new[0].model = Err(error.to_string());
        }
        let [new] = new;
        self.known().entry(key).or_insert(Arc::new(new)).clone()
    }

    /// The study of the model, with no design and no number of replications yet.
    fn bare_study(&self) -> Study<'_> {
        let (file, options) = (self.file, self.options);
        let study = if self.to_a_horizon { self.to_a_horizon() } else { self.to_the_end().terminating() };
        // Shards of the first release have a checksum in their name, and resume only under that.
        let name = if options.shard.is_some() { file.name_with_checksum() } else { file.name.clone() };
        let study = study
            .named(&name)
            .model_version(file.version())
            .seed(options.seed)
            .confidence(options.confidence)
            .threads(options.threads())
            .keep(if options.replications_csv.is_some() { u64::MAX } else { 0 })
            .metrics(|name| self.chosen.accept(name));
        let study = options.time_unit.into_iter().fold(study, Study::time_unit);
        // That only turns off the search for a drift, and a caveat says so.
        let is_cyclic = self.designs.iter().any(|design| design.plan.hides_drift());
        let study = if options.terminating || is_cyclic { study.terminating() } else { study };
        if options.quiet { study.quiet() } else { study }
    }

    /// The study, with no design yet, for a procedure that begins with `first` replications and may reach
    /// `most`.
    pub fn for_a_decision(&self, first: Option<u64>, most: u64) -> Study<'_> {
        let first = first.unwrap_or(FIRST_REPLICATIONS);
        self.bare_study().replications(first).budget(most.max(first))
    }

    pub fn points(&self) -> impl Iterator<Item = Parameters> {
        self.designs.iter().map(|design| design.parameters.clone())
    }

    /// The study of every design.
    fn study(&self) -> Study<'_> {
        let options = self.options;
        let mut study = self
            .bare_study()
            .designs(self.points())
            .replications(options.replications.unwrap_or(FIRST_REPLICATIONS));
        // No number of replications makes a steady state of runs that are too short for one.
        if options.replications.is_none() && self.running().any(|it| it.plan.pilots.unsettled.is_none()) {
            let precision = Precision::Relative(options.precision);
            let headline = self.running().find_map(|design| design.model.as_ref().ok()?.headline());
            study = match headline.filter(|_| self.chosen.is_empty()) {
                Some(metric) => study.until(metric, precision),
                None => study.until_all(precision),
            };
            study = study.budget(self.replications_allowed());
        }
        if let Some(path) = &options.save {
            study = study.save(path);
        }
        if options.trust_saved {
            study = study.trust_saved();
        }
        if let Some(shard) = options.shard {
            study = study.shard(shard);
        }
        if let Some(number) = options.only {
            study = study.only(number);
        }
        study
    }

    fn running(&self) -> impl Iterator<Item = &Design> {
        self.designs.iter().map(Arc::as_ref).filter(|design| design.model.is_ok())
    }

    /// The most at each design that the budget pays for.
    pub fn replications_allowed(&self) -> u64 {
        let plans = || self.running().map(|design| &design.plan);
        let affordable = plans().map(|plan| HorizonSearch::FINAL_SHARE * self.budget as f64 / plan.firings);
        let values = plans().flat_map(|plan| &plan.pilots.names).filter(|name| self.chosen.accept(name));
        let most = (MOST_VALUES / values.count().max(2 * self.designs.len()) as f64).min(MOST_REPLICATIONS);
        // The replications of all designs together are limited too, for a large grid.
        let most = most.min(1e7 / self.designs.len() as f64);
        // The floor leaves room for two more looks at the precision, even if that overspends the budget.
        (affordable.fold(most, f64::min) as u64).max(LEAST_ALLOWED)
    }

    fn to_a_horizon(&self) -> Study<'_> {
        let length = |Plan { length, pilots, .. }: &Plan| {
            // The replications show an overload by themselves.
            (length.clone().unwrap_or(0.0..1.0), pilots.unsettled.clone().filter(|_| !pilots.overloaded))
        };
        // The hook below is not told the parameters, but it follows the model on the same thread.
        thread_local!(static STARTED: Cell<Option<Arc<Design>>> = const { Cell::new(None) });
        Study::new(1.0, |sim, parameters| {
            let design = self.design(parameters);
            design.model.iter().for_each(|model| _ = model.start(sim));
            STARTED.set(Some(design));
        })
        .lengths_from_pilots(move |parameters| length(&self.design(parameters).plan))
        .inspect(|sim, _| {
            let design = STARTED.take().expect("the model has started");
            design.model.as_ref().map_err(|why| first_line(why))?;
            // With no event left at the horizon, the model stopped at some time before it.
            design.stopped.fetch_or(sim.next_event().is_none(), Ordering::Relaxed);
            Ok(Report::new())
        })
    }

    fn to_the_end(&self) -> Study<'_> {
        Study::self_running(|sim, parameters| {
            let design = self.design(parameters);
            // Were every run that never stops to take a tenth of the budget, a few would spend it all.
            let forced = self.options.until_stop || self.options.terminating;
            let usual = if forced { u64::MAX } else { (1e3 * design.plan.firings).max(1e5) as u64 };
            design.run_to_the_end(sim, (self.budget / 10).max(1000).min(usual))?;
            Ok(Report::new())
        })
    }

    /// Runs every design. A net that was to stop and never did gives no results.
    pub fn run(&self) -> Fallible<Results> {
        let results = self.study().run()?;
        let has_stopped = |point: &DesignPoint| point.everything().0.get(TIME_TO_DEADLOCK).is_some();
        match self.cut_off() {
            Some(firings) if !results.points().iter().any(has_stopped) => Err(not_stopped(firings).into()),
            _ => Ok(results),
        }
    }

    fn cut_off(&self) -> Option<u64> {
        self.running().map(|design| design.cut_off.load(Ordering::Relaxed)).find(|&firings| firings > 0)
    }

    /// Designs and replications that failed fail the command, once the results of the others are out.
    pub fn no_failures(&self, results: &Results) -> Fallible<()> {
        // A design that cannot run also fails all its replications, so its own reason is reported first.
        let failure = |it: &Arc<Design>| Some((it.parameters.clone(), it.model.as_ref().err()?.clone()));
        no_failed_designs(&Vec::from_iter(self.designs.iter().filter_map(failure)))?;
        no_failures(results)?;
        self.cut_off().map_or(Ok(()), |_| Err("some replications did not stop: see the warnings".into()))
    }

    fn caveats(&self, point: &DesignPoint) -> Vec<Caveat> {
        caveats(&self.design(point.parameters()), point, self.options, |name| self.chosen.is_required(name))
    }

    /// Reasons for doubt that the study does not know of.
    pub fn warnings<'p>(&self, points: impl IntoIterator<Item = &'p DesignPoint>) -> Vec<String> {
        let mut warnings = self.file.unused(&self.designs[0].parameters);
        for point in points {
            let at = if self.designs.len() > 1 { format!("{}: ", point.parameters()) } else { String::new() };
            warnings.extend(self.caveats(point).iter().map(|caveat| format!("{at}{}", caveat.text)));
        }
        warnings
    }

    pub fn is_in_doubt(&self, point: &DesignPoint) -> bool {
        self.caveats(point).iter().any(|caveat| caveat.doubt.is_some())
    }

    /// The estimates of `point` with those doubts added, for specifications to judge.
    pub fn doubted(&self, point: &DesignPoint) -> Report {
        let mut report = point.report().clone();
        for Caveat { text, doubt } in self.caveats(point) {
            doubt.into_iter().for_each(|doubt| report.doubt(doubt, &text));
        }
        report
    }
}
