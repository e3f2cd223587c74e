//! Solves a model of any kind that has a solution.

use clap::ValueEnum;
use hybridsim_analytic::{SolveError, graph, net};
use hybridsim_core::stats::Report;
use hybridsim_study::Parameters;
use hybridsim_study::report::{Document, Section};
use rayon::prelude::*;

use crate::model::Model;
use crate::model_file::{ModelFile, at_point};
use crate::output::Fallible;
use crate::patterns::Patterns;
use crate::values::count;

/// A chain of up to so many states is small enough to be solved beside others.
const SMALL_CHAIN: usize = 250_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Solution")]
pub struct SolveOptions {
    /// Refuse a Markov chain with more states [default: 250k for a task graph, 5M for a net]
    #[arg(long, value_name = "STATES", value_parser = count)]
    max_states: Option<u64>,
    /// How to solve the parts of a task graph that run side by side [default: auto]
    #[arg(long, value_enum)]
    method: Option<Method>,
    /// Where a task graph's chain is too large, take the parallel rule in place of an estimate of the
    /// slowest branch. The rule runs short on equal branches
    #[arg(long)]
    parallel_rule: bool,
    /// For a machine with no program: `N` gives the throughput with 1 to N tasks, and `CLASS=N`, which can
    /// be repeated, all the results for one mix of tasks
    #[arg(long, value_name = "[CLASS=]N", value_parser = population)]
    population: Vec<(Option<String>, u64)>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// Markov chains where they are small, and an estimate of the slowest branch elsewhere
    Auto,
    /// One Markov chain of the whole program
    Chain,
    /// The parallel rule wherever it applies
    Segments,
    /// An estimate of the slowest branch wherever it applies
    Estimate,
}

fn population(text: &str) -> Result<(Option<String>, u64), String> {
    let (class, number) = text.rsplit_once('=').map_or((None, text), |(class, number)| (Some(class), number));
    Ok((class.map(str::to_owned), number.parse().map_err(|_| "give a whole number of tasks")?))
}

pub struct Solved {
    pub report: Report,
    /// Sentences on how it was found.
    pub method: Vec<String>,
    pub states: usize,
    pub residual: f64,
    pub segments: Vec<graph::Segment>,
}

impl Solved {
    pub fn section(&self) -> Section {
        self.method.iter().fold(Section::intervals("Solution", &self.report), Section::note)
    }
}

/// The parallel rule can be several times too short, which is more than a note should have to carry.
pub fn rule_warning<'s>(solutions: impl IntoIterator<Item = &'s Solved>) -> Option<&'static str> {
    let mut segments = solutions.into_iter().flat_map(|solved| &solved.segments);
    segments.any(|segment| segment.solved_by == graph::SolvedBy::ParallelRule).then_some(
        "the parallel rule was used, so `run_time` may be far too short where many branches are alike. Check it \
         with `solve --compare`, or try `--method chain`",
    )
}

impl From<graph::Solution> for Solved {
    fn from(solution: graph::Solution) -> Solved {
        Solved {
            report: solution.report().clone(),
            method: solution.notes().to_vec(),
            states: solution.states(),
            residual: solution.residual(),
            segments: solution.segments().to_vec(),
        }
    }
}

impl From<net::Solution> for Solved {
    fn from(solution: net::Solution) -> Solved {
        let (states, residual) = (solution.states(), solution.residual());
        let vanishing = match solution.vanishing_states() {
            0 => String::new(),
            count => format!(", and {count} in which no time passes"),
        };
        let plural = if states == 1 { "" } else { "s" };
        let how = match solution.iterations() {
            0 => "directly".to_owned(),
            count => format!("in {count} iterations"),
        };
        let mut method = vec![format!("A Markov chain of {states} state{plural}{vanishing}, solved {how}.")];
        let stops = solution.deadlock_probability();
        // A net that always stops has `time_to_deadlock`. One that only may stop would otherwise not show it.
        if stops > 0.0 && solution.report().get("time_to_deadlock").is_none() {
            method.push(format!(
                "The net stops with probability {stops:.3e}, and the means include those runs."
            ));
        }
        Solved { report: solution.report().clone(), method, states, residual, segments: Vec::new() }
    }
}

/// The title and the settings of a solution's document.
pub fn heading(file: &ModelFile) -> Document {
    file.settings.iter().fold(Document::unseeded(&file.name), |all, (name, value)| all.parameter(name, value))
}

impl SolveOptions {
    /// The solution at each of `points` with only the `chosen` metrics, or why it has none. It fails if none
    /// has.
    pub fn try_each(
        &self,
        file: &ModelFile,
        points: &[Parameters],
        chosen: &Patterns,
    ) -> Fallible<Vec<Result<Solved, String>>> {
        let one = |point: &Parameters| self.solve(file, point).map_err(|error| error.to_string());
        // The ends of a sweep show how large its chains are, and large ones take memory one at a time.
        let mut all = vec![one(&points[0])];
        if let [_, middle @ .., last] = points {
            let last = one(last);
            let is_small = |end: &Result<Solved, _>| end.as_ref().is_ok_and(|it| it.states <= SMALL_CHAIN);
            let rest: Vec<_> = match is_small(&all[0]) && is_small(&last) {
                true => middle.par_iter().map(one).collect(),
                false => middle.iter().map(one).collect(),
            };
            all.extend(rest.into_iter().chain([last]));
        }
        if let (Err(why), true) = (&all[0], all.iter().all(Result::is_err)) {
            return Err(at_point(&points[0], points.len(), why).into());
        }
        // The patterns are checked against all designs together, since a metric may exist at only some of
        // them.
        chosen.check(all.iter().flatten().flat_map(|solved| solved.report.iter()).map(|(name, _)| name))?;
        all.iter_mut().flatten().for_each(|solved| solved.report = chosen.select(&solved.report));
        Ok(all)
    }

    /// As [`try_each`](Self::try_each), but it fails unless all have a solution.
    pub fn solve_each(
        &self,
        file: &ModelFile,
        points: &[Parameters],
        chosen: &Patterns,
    ) -> Fallible<Vec<Solved>> {
        let all = self.try_each(file, points, chosen)?.into_iter().zip(points);
        all.map(|(solved, point)| Ok(solved.map_err(|why| at_point(point, points.len(), why))?)).collect()
    }

    fn solve(&self, file: &ModelFile, point: &Parameters) -> Fallible<Solved> {
        if !self.population.is_empty() {
            let machine =
                file.bare_machine(point)?.ok_or("`--population` is for a machine with no program")?;
            return self.solve_machine(&machine);
        }
        let limit = self.max_states.map(|limit| usize::try_from(limit).unwrap_or(usize::MAX));
        let solved = match file.model(point)? {
            Model::Composed(_) => {
                return Err(
                    "a composed net has no analytic solution: simulate it with `hybridsim run`".into()
                );
            }
            Model::Stochastic(_) if self.method.is_some() => {
                return Err("`--method` is for task graphs: a net is always one Markov chain".into());
            }
            Model::Stochastic(_) if self.parallel_rule => {
                return Err("`--parallel-rule` is for task graphs: a net is always one Markov chain".into());
            }
            Model::Stochastic(model) => {
                let limit = limit.unwrap_or(net::Options::DEFAULT_MAX_STATES);
                net::solve_with(&model, net::Options::new().max_states(limit)).map(Solved::from)
            }
            Model::Graph(model) => {
                let method = match self.method.unwrap_or(Method::Auto) {
                    Method::Auto => graph::Method::Auto,
                    Method::Chain => graph::Method::Chain,
                    Method::Segments => graph::Method::Segments,
                    Method::Estimate => graph::Method::Estimate,
                };
                let limit = limit.unwrap_or(graph::Options::DEFAULT_MAX_STATES);
                model
                    .solve_with(
                        graph::Options::new()
                            .method(method)
                            .max_states(limit)
                            .parallel_rule(self.parallel_rule),
                    )
                    .map(Solved::from)
            }
        };
        solved.map_err(|error| match error {
            SolveError::TooManyStates { .. } => format!("{error}. `--max-states` sets the limit").into(),
            other => other.into(),
        })
    }

    fn solve_machine(&self, machine: &graph::Machine) -> Fallible<Solved> {
        let classes = machine.class_names();
        let mix = self.population.iter().map(|(class, number)| Some((class.as_deref()?, *number)));
        match (mix.collect::<Option<Vec<_>>>(), &self.population[..], &classes[..]) {
            (Some(mix), ..) => Ok(machine.solve(&mix)?.into()),
            (None, [(_, most)], [class]) => Ok(machine.throughputs(class, *most)?.into()),
            _ => {
                Err(format!("give `--population CLASS=N` for the classes among {}", classes.join(", "))
                    .into())
            }
        }
    }
}
