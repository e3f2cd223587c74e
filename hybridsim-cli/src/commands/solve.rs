//! `hybridsim solve`.

use std::process::ExitCode;

use hybridsim_analytic::graph::Segment;
use hybridsim_core::stats::{Estimate, Report};
use hybridsim_study::report::{Document, Section};

use crate::model_file::ModelOptions;
use crate::output::{Fallible, Output, distinct};
use crate::patterns::Patterns;
use crate::simulation::{SimulationOptions, Simulator};
use crate::solving::{SolveOptions, heading, rule_warning};
use crate::specs::Specs;

/// Solve a task graph or an exponential net, without simulating it
#[derive(clap::Args)]
#[command(mut_group("SimulationOptions", |group| group.requires("compare")))]
pub struct Solve {
    #[command(flatten)]
    model: ModelOptions,
    /// Simulate it too, and print both results with their difference
    #[arg(long)]
    compare: bool,
    #[command(flatten)]
    specs: Specs,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    chosen: Patterns,
    #[command(flatten)]
    solving: SolveOptions,
    #[command(flatten)]
    simulation: SimulationOptions,
}

impl Solve {
    pub fn execute(self) -> Fallible<ExitCode> {
        distinct(self.output.report.iter().chain(self.simulation.files()))?;
        let (file, chosen) = (self.model.open()?, self.chosen.requiring(self.specs.metrics()));
        let settings = vec![file.settings.clone()];
        let solution = self.solving.solve_each(&file, &settings, &chosen)?.remove(0);
        let document = match solution.states {
            0 => heading(&file),
            states => heading(&file)
                .parameter("states", states)
                .parameter("residual", format!("{:.1e}", solution.residual)),
        };
        let mut document = document.warnings(rule_warning([&solution]));
        if !self.compare {
            let document = document.warnings(file.unused(&file.settings)).section(solution.section());
            let document = segments(&solution.segments).into_iter().fold(document, Document::section);
            let (document, status) = self.specs.judge(document, [(String::new(), solution.report)]);
            return self.output.show(&file.noted(document)).map(|()| status);
        }
        let simulator = Simulator::new(&file, settings, &self.simulation, &chosen)?;
        let results = simulator.run()?;
        let point = &results.points()[0];
        if point.confidence() != 0.95 {
            document = document.parameter("confidence", point.confidence());
        }
        let mut document = document
            .parameter("seed", results.seed())
            .parameter("replications", point.ran())
            .warnings(point.warnings())
            .warnings(point.failures().iter().take(5))
            .warnings(simulator.warnings([point]));
        if self.output.json {
            // Programs find the solution under the same names with and without the comparison.
            document = document.section(solution.section());
        }
        let table = comparison(&solution.report, point.report());
        let document = document.section(solution.method.iter().fold(table, Section::note));
        let designs =
            [("solved".to_owned(), solution.report), ("simulated".to_owned(), simulator.doubted(point))];
        let (document, status) = self.specs.judge(document, designs);
        self.output.show(&file.noted(document))?;
        self.simulation.write_replications(&results)?;
        simulator.no_failures(&results).map(|()| status)
    }
}

/// Which method gave each part of a task graph.
fn segments(all: &[Segment]) -> Option<Section> {
    const SHOWN: usize = 50;
    let row = |it: &Segment| {
        let states = if it.states > 0 { it.states.to_string() } else { String::new() };
        let name = format!("{}{}", "· ".repeat(it.depth.min(20)), it.name);
        [name, Estimate::exact(it.run_time).to_string(), it.solved_by.to_string(), states]
    };
    let table = Section::table(
        "Segments",
        ["segment", "time", "solved by", "states"],
        all.iter().take(SHOWN).map(row),
    );
    match all.len() {
        0 => None,
        count if count > SHOWN => Some(table.note(format!("The first {SHOWN} of {count}."))),
        _ => Some(table),
    }
}

/// A difference without the noise of rounding.
fn less(one: f64, other: f64) -> f64 {
    if (one - other).abs() < 1e-11 * one.abs() { 0.0 } else { one - other }
}

fn comparison(solved: &Report, simulated: &Report) -> Section {
    let by_name = std::collections::BTreeMap::from_iter(simulated.iter());
    let pairs = solved.iter().filter_map(|(name, solved)| Some((name, solved?.mean, (*by_name.get(name)?)?)));
    let pairs = Vec::from_iter(pairs);
    let column = |of: fn(f64, Estimate) -> Option<Estimate>| {
        Report::from_iter(pairs.iter().map(|&(name, solved, simulated)| (name, of(solved, simulated))))
    };
    // These are made from the simulated estimate, so that they keep its confidence and its doubts.
    let difference = |solved: f64, mut it: Estimate| {
        it.mean = less(solved, it.mean);
        Some(it)
    };
    let percent = |solved: f64, it: Estimate| {
        let ratio = Some(100.0 * solved / it.mean).filter(|ratio| ratio.is_finite())?;
        // To first order, the ratio has the same relative interval as the simulated mean.
        let mut percent = it.scaled(ratio / it.mean);
        percent.mean = less(ratio, 100.0);
        Some(percent)
    };
    let columns = [
        ("solved", solved.clone()),
        ("simulated", simulated.clone()),
        ("difference", column(difference)),
        ("percent", column(percent)),
    ];
    Section::side_by_side("Solved less simulated", columns)
}
