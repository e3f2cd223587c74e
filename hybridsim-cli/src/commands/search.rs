//! `hybridsim search`.

use std::process::ExitCode;

use clap::ArgGroup;
use hybridsim_study::SearchRange;
use hybridsim_study::refine::Verdict;

use crate::model_file::{ModelFile, ModelOptions};
use crate::output::{Fallible, Output, distinct};
use crate::patterns::Patterns;
use crate::simulation::{SimulationOptions, Simulator};
use crate::specs::Specs;
use crate::values::assignment;

/// Most values are told from the limit by a few runs. So runs are planned on this part of the budget, and a
/// value near the boundary gets that many times more of them.
const PARTS: u64 = 14;
const MOST_REPLICATIONS: u64 = 100_000;

const RULES: &str = "\
    The search assumes that the specifications are met on one side of a boundary and not on the other. It \
    gives a value that meets them and a value that fails. A value at which the model is overloaded or \
    invalid counts as failing. The exit status is 3 if no value meets them, and 4 if the search is \
    undecided.\n\n\
    Each value has its own horizon. Values near the boundary get more replications, until each has spent \
    about the budget. In JSON, `metrics` has the value that meets under the parameter's name, and the \
    value that fails as `NAME.failing`.";

/// Find the least or greatest value of a parameter that meets the specifications
#[derive(clap::Args)]
#[command(group = ArgGroup::new("sought").required(true))]
#[command(mut_arg("limits", |argument| argument.required(true)))]
#[command(mut_arg("precision", |argument| argument.default_value("5%")
    .help("Make runs so long that twenty give each mean to within this share")))]
#[command(mut_arg("replications", |argument| argument.help("Begin each value with this many replications [default: 20]")))]
#[command(mut_args(|argument| match argument.get_id().as_str() {
    "save" | "shard" | "only" | "trust_saved" => argument.hide(true),
    _ => argument,
}))]
#[command(after_long_help = RULES)]
pub struct Search {
    #[command(flatten)]
    model: ModelOptions,
    /// Seek the least value in this range, as in `servers=1..40`
    #[arg(long, group = "sought", value_name = "NAME=LOW..HIGH", value_parser = range)]
    least: Option<Sought>,
    /// Seek the greatest value in this range, as in `arrival_rate=0.1..2`
    #[arg(long, group = "sought", value_name = "NAME=LOW..HIGH", value_parser = range)]
    greatest: Option<Sought>,
    /// Try only whole numbers [default: if the model takes no others]
    #[arg(long)]
    whole: bool,
    /// Stop when a value that meets and one that fails are this close [default: 1 for whole numbers, or else
    /// a hundredth of the range]
    #[arg(long, value_name = "WIDTH")]
    tolerance: Option<String>,
    #[command(flatten)]
    specs: Specs,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    simulation: SimulationOptions,
}

#[derive(Clone)]
struct Sought {
    name: String,
    ends: [String; 2],
}

fn range(text: &str) -> Result<Sought, String> {
    let read = || {
        let (name, range) = assignment(text).ok()?;
        let (low, high) = range.split_once("..")?;
        Some(Sought { name, ends: [low, high].map(str::to_owned) })
    };
    read().ok_or("write NAME=LOW..HIGH, as in `servers=1..40`".to_owned())
}

/// Whether the model takes whole values of `name` in a range, and no others.
fn needs_whole(file: &ModelFile, name: &str, [low, high]: [f64; 2]) -> bool {
    let takes = |value: f64| file.model(&file.settings.clone().with(name, value)).is_ok();
    let middle = low.midpoint(high).floor();
    // Files do not declare which parameters are whole, so the model is tried with an uneven value. It must
    // also take a whole value, or the refusal may have another cause.
    low.fract() == 0.0 && high.fract() == 0.0 && !takes(middle + 0.4142) && (takes(middle) || takes(high))
}

impl Search {
    pub fn execute(self) -> Fallible<ExitCode> {
        let Search { model, specs, output, simulation, .. } = &self;
        if simulation.save.is_some() || simulation.only.is_some() {
            return Err("a search chooses its own replications, so it takes no `--save` or `--only`".into());
        }
        distinct(output.report.iter().chain(simulation.files()))?;
        let file = model.open()?;
        let Sought { name, ends } = self.least.as_ref().or(self.greatest.as_ref()).expect("one is required");
        if file.settings.iter().any(|(known, _)| known == name) {
            return Err(format!("`{name}` is sought, so it cannot be given by `--set` too").into());
        }
        let (low, high) = (file.setting(name, &ends[0])?, file.setting(name, &ends[1])?);
        if low >= high {
            return Err(format!("the range of `{name}` must rise, and not go from {low} to {high}").into());
        }
        let tolerance = self.tolerance.as_ref().map(|text| file.setting(name, text)).transpose()?;
        let (range, ends) = match self.whole || needs_whole(&file, name, [low, high]) {
            true => (SearchRange::whole(low, high), [low.ceil(), high.floor()]),
            false => (SearchRange::real(low, high), [low, high]),
        };

        let budget = simulation.budget.div_ceil(PARTS);
        let options = SimulationOptions { budget, replications: None, ..simulation.clone() };
        let chosen = Patterns::default().requiring(specs.metrics());
        // Only the two ends are planned here. Each value between them is planned when the search comes to it.
        let ends = ends.map(|end| file.settings.clone().with(name, end));
        let simulator = Simulator::new(&file, ends.into(), &options, &chosen)?;
        let most = (PARTS * simulator.replications_allowed()).min(MOST_REPLICATIONS);
        let study = simulator.for_a_decision(simulation.replications, most).designs([file.settings.clone()]);
        let search = match self.least {
            Some(_) => study.least(name, range, &specs.all()),
            None => study.greatest(name, range, &specs.all()),
        };
        let boundary = tolerance.into_iter().fold(search, hybridsim_study::Search::tolerance).run()?;

        // The answer rests on the value that meets, so only the doubts about that one matter.
        let meeting = boundary.value().and_then(|value| boundary.results().at(name, value));
        let document = boundary.document().warnings(simulator.warnings(meeting));
        let undermined = meeting.is_some_and(|point| simulator.is_in_doubt(point));
        let verdict = if undermined { Verdict::Undecided } else { boundary.verdict() };
        output.show(&file.noted(document).parameter("verdict", verdict))?;
        simulation.write_replications(boundary.results())?;
        Ok(verdict.into())
    }
}
