//! `hybridsim sensitivity`.

use hybridsim_core::stats::{Estimate, Report};
use hybridsim_nets::file::Amount;
use hybridsim_study::report::Section;
use hybridsim_study::{Parameters, Study};

use crate::model_file::{ModelFile, ModelOptions, Parameter};
use crate::output::{Fallible, Output, distinct};
use crate::patterns::Patterns;
use crate::simulation::{SimulationOptions, Simulator};
use crate::solving::{SolveOptions, heading, rule_warning};
use crate::values::share;

const RULES: &str = "\
    Without `--vary`, it takes every parameter that can move by a little and is not defined by other \
    parameters. A simulation moves them all at once, at the horizon that the central design needs, and the \
    designs share one budget. With `--solve`, each parameter moves alone.\n\n\
    `--precision` applies to the metrics. A gradient's own interval is several times wider, and a larger \
    `--step` narrows it. An elasticity is the percentage by which a metric changes for one percent of a \
    parameter.";

/// Find how much each metric changes with each parameter
#[derive(clap::Args)]
#[command(mut_group("SolveOptions", |group| group.requires("solve")))]
#[command(mut_arg("precision", |argument| argument.default_value("1%")))]
#[command(after_long_help = RULES)]
pub struct Sensitivity {
    #[command(flatten)]
    model: ModelOptions,
    /// The parameters, with commas between [default: all that are not zero and need not be whole]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    vary: Vec<String>,
    /// Move each parameter by up to this share of its value [default: 4%, or 0.5% with `--solve`]
    #[arg(long, value_name = "SHARE", value_parser = share)]
    step: Option<f64>,
    /// Use solutions, and not simulations
    #[arg(long, conflicts_with = "SimulationOptions")]
    solve: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    chosen: Patterns,
    #[command(flatten)]
    simulation: SimulationOptions,
    #[command(flatten)]
    solving: SolveOptions,
}

/// Parameters with their values.
type Varied = Vec<(String, f64)>;

impl Sensitivity {
    pub fn execute(self) -> Fallible<()> {
        distinct(self.output.report.iter().chain(self.simulation.files()))?;
        let file = self.model.open()?;
        // A simulated difference must stand out from the noise, so it needs a larger step than a solution
        // does.
        let step = self.step.unwrap_or(if self.solve { 0.005 } else { 0.04 });
        let (varied, notes) = self.varied(&file, step)?;
        if self.solve {
            self.solve(&file, &varied, step, notes)
        } else {
            self.simulate(&file, &varied, step, notes)
        }
    }

    /// The parameters to vary with their values, and what is to be said of that choice.
    fn varied(&self, file: &ModelFile, step: f64) -> Fallible<(Varied, Vec<String>)> {
        let read = |settings: &Parameters| match file.bare_machine(settings)? {
            Some(_) => Ok(()),
            None => file.model(settings).map(drop),
        };
        read(&file.settings)?;
        let parameters = file.parameters()?;
        let mean = |parameter: &Parameter| parameter.value.as_ref().map_or(0.0, Amount::mean);
        let can_move = |name: &str, value: f64| -> Fallible<()> {
            if !value.is_normal() {
                return Err(format!("`{name}` is {value}, so no share of it is a step: use `sweep`").into());
            }
            // The uneven share keeps a round count, such as 100, from landing on whole numbers.
            [1.0, -1.0, 0.4142].into_iter().try_for_each(|share| {
                let moved = file.settings.clone().with(name, value * (1.0 + share * step));
                let refuse =
                    |error| format!("`{name}` cannot move by a little, so use `sweep`: {error}").into();
                read(&moved).map_err(refuse)
            })
        };
        let (mut varied, mut fixed) = (Vec::new(), Vec::new());
        for name in &self.vary {
            file.setting(name, "0")?;
            let parameter = parameters.iter().find(|it| it.name == *name).expect("it can be set");
            can_move(name, mean(parameter))?;
            varied.push((name.clone(), mean(parameter)));
        }
        for parameter in parameters.iter().filter(|it| self.vary.is_empty() && !it.is_derived) {
            match can_move(&parameter.name, mean(parameter)) {
                Ok(()) => varied.push((parameter.name.clone(), mean(parameter))),
                Err(_) => fixed.push(parameter.name.as_str()),
            }
        }
        if varied.is_empty() {
            return Err(
                "the model has no parameter that can move by a little: declare one, or use `sweep`".into()
            );
        }
        let mut notes = Vec::from_iter((!fixed.is_empty()).then(|| {
            format!("left out, as zero, whole or at a limit: `{}`. Use `sweep` for those", fixed.join("`, `"))
        }));
        let derived = parameters.iter().filter(|it| it.is_derived && self.vary.len() > 1);
        notes.extend(derived.filter(|it| self.vary.contains(&it.name)).map(|it| {
            format!("`{}` is varied by itself, so it does not follow the parameters that define it", it.name)
        }));
        Ok((varied, notes))
    }

    fn centre(file: &ModelFile, varied: &[(String, f64)]) -> Parameters {
        varied.iter().fold(file.settings.clone(), |all, (name, value)| all.with(name, *value))
    }

    fn simulate(
        &self,
        file: &ModelFile,
        varied: &[(String, f64)],
        step: f64,
        notes: Vec<String>,
    ) -> Fallible<()> {
        if self.simulation.shard.is_some() {
            return Err("`merge` cannot make gradients, so `sensitivity` takes no `--shard`".into());
        }
        let centre = Self::centre(file, varied);
        // This study never runs. It only makes the method lay out its designs, which the simulator then runs.
        let layout = Study::new(1.0, |_, _| {}).designs([centre.clone()]);
        let method = hybridsim_study::Sensitivity::new(layout, varied.iter().map(|it| &it.0)).step(step);
        let simulator =
            Simulator::around(file, centre, method.study()?.points(), &self.simulation, &self.chosen)?;
        let results = simulator.run()?;
        let document = method.gradients(&results)?.document();
        // The designs are so alike that one speaks for all.
        let doubted = results.points().iter().find(|point| simulator.is_in_doubt(point));
        let warnings = simulator.warnings(doubted.or(results.points().first()));
        self.output.show(&file.noted(document).warnings(notes).warnings(warnings))?;
        self.simulation.write_replications(&results)?;
        simulator.no_failures(&results)
    }

    /// A solution has no noise to average out, so each parameter moves alone.
    fn solve(
        &self,
        file: &ModelFile,
        varied: &[(String, f64)],
        step: f64,
        notes: Vec<String>,
    ) -> Fallible<()> {
        let centre = Self::centre(file, varied);
        let around = |(name, value): &(String, f64)| {
            [1.0, -1.0, 0.5, -0.5].map(|share| centre.clone().with(name, value * (1.0 + share * step)))
        };
        let points = Vec::from_iter([centre.clone()].into_iter().chain(varied.iter().flat_map(around)));
        let solutions = self.solving.solve_each(file, &points, &self.chosen)?;
        let (middle, mut warnings) = (&solutions[0], notes);
        warnings.extend(file.unused(&centre));
        warnings.extend(rule_warning(&solutions).map(str::to_owned));
        let (mut gradients, mut elasticities) = (Vec::new(), Vec::new());
        for ((name, value), four) in varied.iter().zip(solutions[1..].chunks(4)) {
            let mut column = Vec::new();
            for (metric, estimate) in middle.report.iter() {
                let at = |place: usize| Some(four[place].report.get(metric)?.mean);
                let (Some(here), Some(up), Some(down), Some(half_up), Some(half_down)) =
                    (estimate.map(|it| it.mean), at(0), at(1), at(2), at(3))
                else {
                    continue;
                };
                // Richardson's extrapolation of the central differences over the step and half of it.
                let change = (8.0 * (half_up - half_down) - (up - down)) / 6.0;
                // Below this lies the solver's rounding.
                let change = if change.abs() < 1e-10 * here.abs() { 0.0 } else { change };
                // A second difference that is large beside the first shows a kink or a jump within the step.
                if (up - 2.0 * here + down).abs() > 0.2 * change.abs() + 1e-3 * step * here.abs() {
                    warnings
                        .push(format!("`{metric}` bends sharply in `{name}` here, so its slope says little"));
                }
                gradients.push((format!("d_{metric}/d_{name}"), Estimate::exact(change / (step * value))));
                let elasticity = (here != 0.0).then(|| Estimate::exact(change / (step * here)));
                column.push((format!("{metric}.elasticity"), elasticity));
            }
            elasticities.push((name, Report::from_iter(column)));
        }
        let elasticities = Section::side_by_side("Elasticities", elasticities)
            .note("The percent by which a metric changes for one percent of a parameter.");
        let document = varied.iter().fold(heading(file), |all, (name, value)| all.parameter(name, value));
        let gradients = Section::intervals("Gradients", &Report::from_iter(gradients));
        self.output.show(
            &file
                .noted(document)
                .warnings(warnings)
                .section(middle.section())
                .section(gradients)
                .section(elasticities),
        )
    }
}
