//! `hybridsim sweep`.

use std::process::ExitCode;

use hybridsim_core::stats::Report;
use hybridsim_study::Parameters;
use hybridsim_study::report::Section;

use super::best::BestOptions;
use crate::model_file::{ModelFile, ModelOptions};
use crate::output::{Fallible, Output, distinct, first_line, no_failed_designs, with_differences};
use crate::patterns::Patterns;
use crate::simulation::{SimulationOptions, Simulator};
use crate::solving::{SolveOptions, heading, rule_warning};
use crate::specs::Specs;
use crate::values::{assignment, rounded};

const MOST_POINTS: usize = 10_000;

const RULES: &str = "\
    A grid has at most 10,000 designs. Each design has its own horizon and the whole budget, as `hybridsim \
    run --help` describes. A design that is invalid or too large is named in a warning, and the others \
    still give their results.\n\n\
    All designs have the same seeds, so the noise that they share cancels in the paired differences. Each \
    difference is from the design before, or in a grid from the first design. The gain is greatest when \
    `--horizon` gives all designs one length. In JSON, the differences are among the `sections`, and not \
    in `metrics`.";

/// Simulate or solve a model for several values of its parameters
#[derive(clap::Args)]
#[command(mut_group("SolveOptions", |group| group.requires("solve")))]
#[command(after_long_help = RULES)]
pub struct Sweep {
    #[command(flatten)]
    model: ModelOptions,
    /// The values to try: a list `1ms,2ms,5ms`, whole numbers `1..8`, or steps `0.1..0.9:0.2`, both ends
    /// included. Several make a grid
    #[arg(long, required = true, value_name = "NAME=VALUES", value_parser = assignment)]
    vary: Vec<(String, String)>,
    /// Solve each design, and do not simulate it
    #[arg(long, conflicts_with = "SimulationOptions")]
    solve: bool,
    #[command(flatten)]
    specs: Specs,
    #[command(flatten)]
    best: BestOptions,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    chosen: Patterns,
    #[command(flatten)]
    simulation: SimulationOptions,
    #[command(flatten)]
    solving: SolveOptions,
}

impl Sweep {
    pub fn execute(self) -> Fallible<ExitCode> {
        let Sweep { specs, best, output, simulation, .. } = &self;
        distinct(output.report.iter().chain(simulation.files()))?;
        let file = self.model.open()?;
        let points = self.grid(&file)?;
        let chosen = self.chosen.requiring(specs.metrics().chain(best.best.as_deref()));
        if self.solve {
            return self.solve(&file, &points, &chosen);
        }
        let simulator = Simulator::new(&file, points, simulation, &chosen)?;
        if let Some(metric) = &best.best {
            return best.choose(metric, &simulator, simulation, output);
        }
        let results = simulator.run()?;
        let document = with_differences(&results).warnings(simulator.warnings(results.points()));
        let designs =
            results.points().iter().map(|point| (self.label(point.parameters()), simulator.doubted(point)));
        let (document, status) = specs.judge(document, designs);
        output.show(&file.noted(document))?;
        simulation.write_replications(&results)?;
        simulator.no_failures(&results).map(|()| status)
    }

    fn label(&self, point: &Parameters) -> String {
        Vec::from_iter(self.vary.iter().map(|(name, _)| format!("{name}={}", point.get(name)))).join(", ")
    }

    fn grid(&self, file: &ModelFile) -> Fallible<Vec<Parameters>> {
        let mut points = vec![file.settings.clone()];
        for (name, text) in &self.vary {
            if points[0].iter().any(|(known, _)| known == name) {
                return Err(format!("`{name}` is given twice, by `--set` or `--vary`").into());
            }
            let values = values(file, name, text)?;
            // The size is checked before the product is made, so a huge grid is refused at once.
            if points.len() * values.len() > MOST_POINTS {
                return Err(format!("a sweep has at most {MOST_POINTS} designs").into());
            }
            let cross =
                |point: &Parameters| Vec::from_iter(values.iter().map(|&it| point.clone().with(name, it)));
            points = points.iter().flat_map(cross).collect();
        }
        Ok(points)
    }

    fn solve(&self, file: &ModelFile, points: &[Parameters], chosen: &Patterns) -> Fallible<ExitCode> {
        let outcomes = self.solving.try_each(file, points, chosen)?;
        let (label, all) = (|point| self.label(point), || points.iter().zip(&outcomes));
        let failed =
            Vec::from_iter(all().filter_map(|(point, it)| Some((point.clone(), it.as_ref().err()?.clone()))));
        let reports =
            all().map(|(point, it)| (point, it.as_ref().map_or(Report::new(), |it| it.report.clone())));
        let designs = reports.clone().map(|(point, it)| (label(point), it));
        let metrics = match &self.vary[..] {
            [(name, _)] => Section::sweep("Metrics", name, reports.map(|(point, it)| (point.get(name), it))),
            _ => Section::side_by_side("Metrics", designs.clone()),
        };
        let solved = Vec::from_iter(all().filter_map(|(point, it)| Some((point, it.as_ref().ok()?))));
        // Neighbouring designs that were solved in the same way share one note.
        let runs = solved.chunk_by(|a, b| a.1.method == b.1.method);
        let notes = runs.map(|run| match (run[0], run[run.len() - 1]) {
            ((_, solution), _) if run.len() == solved.len() => solution.method.join(" "),
            ((only, solution), _) if run.len() == 1 => {
                format!("{}: {}", label(only), solution.method.join(" "))
            }
            ((first, solution), (last, _)) => {
                format!("{} to {}: {}", label(first), label(last), solution.method.join(" "))
            }
        });
        let document = heading(file)
            .warnings(
                failed
                    .iter()
                    .map(|(point, why)| format!("{} has no solution: {}", label(point), first_line(why))),
            )
            .warnings(file.unused(&points[0]))
            .warnings(rule_warning(outcomes.iter().flatten()))
            .section(notes.fold(metrics, Section::note));
        let (document, status) = self.specs.judge(document, designs);
        self.output.show(&file.noted(document))?;
        no_failed_designs(&failed).map(|()| status)
    }
}

/// The values of a list whose items may be ranges, without repeats.
fn values(file: &ModelFile, name: &str, text: &str) -> Fallible<Vec<f64>> {
    let mut all = Vec::new();
    for item in text.split(',') {
        let Some((first, rest)) = item.split_once("..") else {
            all.push(file.setting(name, item)?);
            continue;
        };
        let (last, step) = rest.split_once(':').map_or((rest, None), |(last, step)| (last, Some(step)));
        let (first, last) = (file.setting(name, first)?, file.setting(name, last)?);
        let step = match step {
            Some(step) => file.setting(name, step)?,
            None if first.fract() == 0.0 && last.fract() == 0.0 => 1.0,
            None => return Err(format!("the range `{item}` needs a step, as in `0.1..0.9:0.2`").into()),
        };
        // The slack keeps an end that rounding has moved.
        let steps = ((last - first) / step + 1e-9).floor();
        if !(step > 0.0 && (0.0..MOST_POINTS as f64).contains(&steps)) {
            return Err(
                format!("the range `{item}` must rise, by fewer than {MOST_POINTS} positive steps").into()
            );
        }
        // Rounding makes a step such as 0.1 + 0.2 come out as the 0.3 that the user would have typed.
        all.extend((0..=steps as usize).map(|at| rounded(first + step * at as f64, 12)));
    }
    let mut seen = std::collections::BTreeSet::new();
    all.retain(|value| seen.insert(value.to_bits()));
    Ok(all)
}
