//! Putting a model together in Rust.

use super::describe::{Instance, Mapping, Monitor, Name, Object, Route, System};
use super::model::Model;
use super::read::{self, Types};
use crate::file::{Document, FileError};

/// A model that is being put together. Its parts can come in any order, and [`build`](Self::build) checks
/// them.
///
/// ```
/// use hybridsim_nets::composed::{Builder, Instance};
///
/// let jobs = Instance::named("open_workload").set("gap", "exp(2 s)").set("cost", "exp(1 s)");
/// let model = Builder::new()
///     .instance("jobs", jobs.role("system", "cpu"))
///     .instance("cpu", Instance::named("processor"))
///     .build()?;
/// assert_eq!(model.counts().instances, 2);
/// # Ok::<(), hybridsim_nets::file::FileError>(())
/// ```
///
/// A type of your own is a [`Fragment`](super::Fragment), which [`Instance::of`] takes. The [`Model`] can be
/// shared between threads, so the model function of a study can simply call [`Model::start`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    system: System,
    types: Types,
}

impl Builder {
    /// An empty model.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Begins with all that a file has. [`Instance::named`] can then name the file's types.
    ///
    /// # Errors
    /// If the file has an unknown key or a value of the wrong type.
    pub fn read(document: &Document, settings: &[(&str, f64)]) -> Result<Builder, FileError> {
        read::model(&document.evaluate(settings)?).map(|(system, types)| Builder { system, types })
    }

    /// Adds an object.
    pub fn object(mut self, name: impl Into<Name>, object: Object) -> Builder {
        self.system.objects.push((name.into(), object));
        self
    }

    /// Adds an instance.
    pub fn instance(mut self, name: impl Into<Name>, instance: Instance) -> Builder {
        self.system.instances.push((name.into(), instance));
        self
    }

    /// Adds a class of platforms that are routed alike. An object stands for the platform that it computes
    /// on.
    pub fn class(
        mut self,
        name: impl Into<Name>,
        members: impl IntoIterator<Item = impl Into<Name>>,
    ) -> Builder {
        self.system.classes.push((name.into(), members.into_iter().map(Into::into).collect()));
        self
    }

    /// Messages from class `from` to class `to` pass each of `via` in turn. The way back is another route.
    pub fn route(
        mut self,
        from: impl Into<Name>,
        to: impl Into<Name>,
        via: impl IntoIterator<Item = impl Into<Mapping>>,
    ) -> Builder {
        let via = via.into_iter().map(Into::into).collect();
        self.system.routes.push(Route { from: from.into(), to: to.into(), via });
        self
    }

    /// Adds statistics, which the report shows as `NAME.METRIC`.
    pub fn monitor(mut self, name: impl Into<Name>, monitor: Monitor) -> Builder {
        self.system.monitors.push((name.into(), monitor));
        self
    }

    /// A run fails when more tokens than this are live. It is a million unless given.
    pub fn token_limit(mut self, limit: usize) -> Builder {
        self.system.token_limit = Some(limit.into());
        self
    }

    /// Resolves the names, and checks roles, probabilities, units and routes.
    ///
    /// # Errors
    /// The first fault in the model.
    pub fn build(&self) -> Result<Model, FileError> {
        Model::new(&self.system, &self.types)
    }
}
