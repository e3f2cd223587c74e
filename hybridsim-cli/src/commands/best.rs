//! `hybridsim sweep --best`.

use std::process::ExitCode;

use clap::ValueEnum;
use hybridsim_study::Goal;
use hybridsim_study::refine::Verdict;

use crate::output::{Fallible, Output};
use crate::simulation::{SimulationOptions, Simulator};
use crate::values::{amount, rounded, share};

/// The replications that give the size of the metric, of which a difference may be a share.
const FOR_THE_SIZE: u64 = 4;

#[derive(clap::Args)]
#[command(next_help_heading = "Decision")]
pub struct BestOptions {
    /// Choose the design with the best value of this metric, and drop each other as soon as it is shown to be
    /// worse. The exit status is 4 if none can be chosen
    #[arg(long, value_name = "METRIC", conflicts_with_all = ["solve", "save", "only", "limits", "patterns"])]
    pub best: Option<String>,
    /// Which end of that metric is best
    #[arg(long, value_enum, default_value_t = End::Least, requires = "best")]
    goal: End,
    /// The least difference that matters, such as `5ms`, or `1%` of the best value [default: the precision]
    #[arg(long, value_name = "AMOUNT", value_parser = indifference, requires = "best")]
    indifference: Option<Indifference>,
}

#[derive(Clone, Copy, ValueEnum)]
enum End {
    /// As of a delay
    Least,
    /// As of a throughput
    Greatest,
}

#[derive(Clone, Copy)]
enum Indifference {
    Amount(f64),
    Share(f64),
}

fn indifference(text: &str) -> Result<Indifference, String> {
    if text.trim().ends_with('%') {
        return share(text).map(Indifference::Share);
    }
    let positive = Some(amount(text)?).filter(|&amount| amount > 0.0);
    positive.map(Indifference::Amount).ok_or("the difference must be positive".to_owned())
}

impl BestOptions {
    pub fn choose(
        &self,
        metric: &str,
        simulator: &Simulator<'_>,
        simulation: &SimulationOptions,
        output: &Output,
    ) -> Fallible<ExitCode> {
        let (goal, better): (_, fn(f64, f64) -> f64) = match self.goal {
            End::Least => (Goal::Least, f64::min),
            End::Greatest => (Goal::Greatest, f64::max),
        };
        let most = simulator.replications_allowed();
        let study = simulator.for_a_decision(simulation.replications, most).designs(simulator.points());
        let indifference = match self.indifference.unwrap_or(Indifference::Share(simulation.precision)) {
            Indifference::Amount(amount) => amount,
            Indifference::Share(share) => {
                // The selection needs the difference as an amount before it starts, so a few runs first show
                // the metric's size.
                let first = study.clone().replications(FOR_THE_SIZE).run()?;
                let means = first.points().iter().filter_map(|point| Some(point.get(metric)?.mean));
                let size = means.reduce(better).filter(|mean| mean.is_normal()).ok_or(format!(
                    "the best `{metric}` is zero or has no data, so give `--indifference` as an amount"
                ))?;
                rounded(share * size.abs(), 2)
            }
        };
        let selection = study.best(metric, goal, indifference)?;
        output.show(
            &simulator.file.noted(selection.document()).warnings(simulator.warnings(selection.contenders())),
        )?;
        simulation.write_replications(selection.results())?;
        simulator.no_failures(selection.results())?;
        // The selection compares only the numbers. It cannot know that the winner's runs were, for example,
        // overloaded.
        let is_sure = selection.best().is_some_and(|best| !simulator.is_in_doubt(best));
        Ok(if is_sure { ExitCode::SUCCESS } else { Verdict::Undecided.into() })
    }
}
