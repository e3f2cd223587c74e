//! `hybridsim run`.

use std::process::ExitCode;

use crate::model_file::ModelOptions;
use crate::output::{Fallible, Output, distinct};
use crate::patterns::Patterns;
use crate::simulation::{SimulationOptions, Simulator, TimelineOptions};
use crate::specs::Specs;

const RULES: &str = "\
    Precision: Replications are added until every interval is within `--precision` of its mean, or until \
    about `--budget` firings are spent. Quantiles, time series and metrics that are zero are not waited \
    for. In a task graph only `run_time` is waited for, and a task counts as ten firings. Twenty time \
    slices or periods of a series count as one firing. `--metric` narrows the precision, but the checks \
    and the length of a run still rest on every metric. To see a quantile such as `m.time.p95`, choose its \
    mean `m.time`.\n\n\
    Models that stop: A model that stops in each of 32 trial runs is run to its end in every replication. \
    A net then reports `time_to_deadlock`, and its other metrics are means over that time. `--until-stop` \
    forces such runs for a net that takes over 1/64 of the budget to stop. A replication is cut off after \
    a tenth of the budget. Without `--until-stop`, it is also cut off once it has taken both 100,000 \
    firings and a thousand times the mean of the trial runs. `time_to_deadlock` then has no mean, and the \
    exit status is 1. A warning says if a composed net stops with requests unanswered.\n\n\
    Other models: Pilot runs find a horizon, whose first tenth is the warm-up. They take about a third of \
    the budget at most. `--horizon`, `--warm-up` and `--replications` each replace one choice, and can \
    cost more than the budget. A net that speeds up so much that one pilot run takes a quarter of the \
    budget is refused, and needs a `--horizon`. The runs of an overloaded model end after about 100,000 \
    firings.\n\n\
    Calendars: A model with calendars warms up for whole periods, and measures a multiple of eight \
    periods. A daily peak then counts for its share of the time, and is not taken for a drift. If the \
    budget or `--horizon` allows fewer periods, a warning says that no drift was sought, and no \
    specification is met.\n\n\
    Specifications: A specification is a metric, one of < <= > >=, and a number with any unit. An estimate \
    that is in doubt leaves it undecided instead of met. Doubts include a model that stops in some runs, \
    and a transition that never fired in a run that seeks a steady state, unless a specification limits \
    that transition itself. The worst verdict sets the exit status.\n\n\
    Output: In JSON, `metrics` maps each name to its `mean` and `half_width`, and `notes` lists what the \
    file's reader skipped or assumed. A warning names any parameter that you set and that nothing in the \
    model uses.\n\n\
    Saved runs: A file of `--save` resumes at its own horizons, and `hybridsim view` shows how far it got. \
    It holds a hash of the model's text, its includes and the data that it reads. After an edit of those, \
    it is resumed only with `--trust-saved`.";

/// Simulate a model, for as long as its results need
#[derive(clap::Args)]
#[command(after_long_help = RULES)]
pub struct Run {
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    specs: Specs,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    chosen: Patterns,
    #[command(flatten)]
    timeline: TimelineOptions,
    #[command(flatten)]
    simulation: SimulationOptions,
}

impl Run {
    pub fn execute(self) -> Fallible<ExitCode> {
        let Run { model, specs, output, chosen, timeline, simulation } = &self;
        distinct(output.report.iter().chain(&timeline.timeline).chain(simulation.files()))?;
        let (file, chosen) = (model.open()?, chosen.requiring(specs.metrics()));
        // This comes first, since a model that fails in its pilots is the one whose timeline is wanted.
        timeline.record_start(&file, simulation)?;
        let simulator = Simulator::new(&file, vec![file.settings.clone()], simulation, &chosen)?;
        let horizon = simulator.design(&file.settings).plan.length.as_ref().map(|length| length.end);
        // The end of a replication can be recorded only now, since the plan gives its horizon.
        timeline.record_end(&file, horizon, simulation)?;
        let results = simulator.run()?;
        let document = results.document().warnings(simulator.warnings(results.points()));
        let (document, status) =
            specs.judge(document, [(String::new(), simulator.doubted(&results.points()[0]))]);
        output.show(&file.noted(document))?;
        simulation.write_replications(&results)?;
        // This comes last, so that one failed replication does not hide the results of the others.
        simulator.no_failures(&results).map(|()| status)
    }
}
