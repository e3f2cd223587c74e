//! A checked model, ready to start in any number of simulations.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::compile::compile;
use super::component::Pace;
use super::describe::System;
use super::picture;
use super::plan::Plan;
use super::read::{self, Types};
use super::run::Running;
use crate::diagram::Diagram;
use crate::file::{Document, FileError};

/// A checked model. It is `Send` and `Sync`, and cloning is cheap.
///
/// ```
/// # use hybridsim_nets::composed::Model;
/// # use hybridsim_nets::file::Document;
/// let text = r#"
///     version = 1
///     parameters.machines = 2
///     instances."cpu${i in 1 to machines}".type = "processor"
/// "#;
/// let model = Model::read(&Document::parse("farm.toml", text)?, &[("machines", 5.0)])?;
/// assert_eq!(model.counts().instances, 5);
/// # Ok::<(), hybridsim_nets::file::FileError>(())
/// ```
#[derive(Clone)]
pub struct Model(Arc<Plan>);

impl Model {
    /// Reads a model file, with `settings` in base units in place of its parameters.
    ///
    /// # Errors
    /// The first fault in the model, with its line.
    pub fn read(document: &Document, settings: &[(&str, f64)]) -> Result<Model, FileError> {
        let (system, types) = read::model(&document.evaluate(settings)?)?;
        // A fault of the whole model has no line of its own, so it gets the start of the file.
        let start = document.sources()[0].at(0..0);
        Model::new(&system, &types).map_err(|error| error.at(start))
    }

    pub(super) fn new(system: &System, types: &Types) -> Result<Model, FileError> {
        Ok(Model(Arc::new(compile(system, &types.instantiate(&system.instances)?)?)))
    }

    /// Starts it in the current simulation. Its statistics are that simulation's.
    ///
    /// # Panics
    /// If there is no simulation yet, or a reported instance has the name of another component, as when
    /// a model is started twice in one simulation.
    pub fn start(&self) -> Running {
        Running::start(self.0.clone())
    }

    /// Whether it has an open workload with no limit, and so cannot stop.
    pub fn has_endless_arrivals(&self) -> bool {
        let mut loads = self.0.instances.iter().flat_map(|instance| &instance.load);
        loads.any(|load| load.population.is_none() && load.limit.is_none() && !load.is_silent())
    }

    /// Whether it replays a data file, and has no workload that goes on without end. It then has no long run.
    pub fn is_replay(&self) -> bool {
        let loads = || self.0.instances.iter().flat_map(|instance| &instance.load);
        loads().any(|load| matches!(load.pace, Pace::Trace(..))) && loads().all(|load| load.limit.is_some())
    }

    /// The time in which its calendars repeat together, if it has any that change. Its long-run means are
    /// those over whole periods. Where that would be over a hundred of the longest period, it is the longest.
    pub fn period(&self) -> Option<Duration> {
        let calendars = self.0.instances.iter().flat_map(|instance| {
            let of_load = instance.load.iter().filter_map(|load| load.calendar());
            of_load.chain(instance.component.iter().filter_map(|component| component.calendar()))
        });
        let changing = calendars.filter(|calendar| calendar.entries().nth(1).is_some());
        let periods = BTreeSet::from_iter(changing.map(|calendar| calendar.period()));
        let longest = *periods.last()?;
        // Any common period is a multiple of the longest period, so only those multiples are tried.
        let mut multiples = (1..=100).filter_map(|count| longest.checked_mul(count));
        let is_common =
            |all: &Duration| periods.iter().all(|one| all.as_nanos().is_multiple_of(one.as_nanos()));
        Some(multiples.find(is_common).unwrap_or(longest))
    }

    /// How large it is.
    pub fn counts(&self) -> Counts {
        let plan = &self.0;
        Counts {
            instances: plan.instances.len(),
            objects: plan.declared_objects,
            places: plan.places.len(),
            transitions: plan.instances.iter().map(|instance| instance.nodes.len()).sum(),
            routes: plan.route_list.len(),
        }
    }

    /// A picture of its instances, and of the mappings and calls between them. Instances that are alike,
    /// and whose names differ only in their numbers, are drawn once.
    pub fn diagram(&self) -> Diagram {
        picture::draw(&self.0)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Model").field(&self.counts()).finish()
    }
}

/// The size of a [`Model`]. It prints as a list in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Its instances.
    pub instances: usize,
    /// The objects that it declares.
    pub objects: usize,
    /// The places of all instances.
    pub places: usize,
    /// The transitions of all instances.
    pub transitions: usize,
    /// Its routes, each of which leads one way.
    pub routes: usize,
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [
            (self.instances, "instance"),
            (self.objects, "object"),
            (self.places, "place"),
            (self.transitions, "transition"),
            (self.routes, "route"),
        ];
        let words =
            counts.map(|(count, what)| format!("{count} {what}{}", if count == 1 { "" } else { "s" }));
        f.write_str(&words.join(", "))
    }
}
