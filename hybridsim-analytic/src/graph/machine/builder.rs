//! A machine as the user describes it. It is checked when it is used.

use hybridsim_files::file::Amount;

use super::route::Route;
use super::station::Station;
use crate::graph::written::{Length, Written};

/// How a task comes by its site.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Allocation {
    /// Each instance draws one, by the sites' weights.
    #[default]
    Dynamic,
    /// Each task keeps to its own [site](crate::graph::Task::site). Those that name none are dealt to
    /// the sites in turn.
    Static,
}

/// A kind of task, with routes or times that differ from the machine's.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Class {
    /// Each with its weight.
    pub(crate) sites: Vec<(Written, f64, Route)>,
    pub(crate) times: Vec<(Written, Length)>,
}

impl Class {
    /// A class with the machine's sites and times.
    pub fn new() -> Class {
        Class::default()
    }

    /// Gives it one site of its own, with no name.
    pub fn route(self, route: impl Into<Route>) -> Class {
        self.site("", 1.0, route)
    }

    /// Adds a site of its own, as [`Machine::site`] does. It then uses none of the machine's.
    pub fn site(mut self, name: &str, weight: f64, route: impl Into<Route>) -> Class {
        self.sites.push((name.into(), weight, route.into()));
        self
    }

    /// Its service at `station`, in place of the station's time.
    pub fn time(mut self, station: &str, time: impl Into<Amount>) -> Class {
        self.times.push((station.into(), Length::new(time)));
        self
    }
}

/// A queueing network that runs tasks. It knows nothing of any program.
///
/// ```
/// # use hybridsim_analytic::graph::*;
/// let machine = Machine::new()
///     .station("terminals", Station::delay().time(exp(4.0)))
///     .station("cpu", Station::sharing().time(exp(1.0)))
///     .route(["terminals", "cpu"]);
/// let busy = machine.solve(&[("task", 2)])?.report().get("cpu.utilization").unwrap();
/// assert!((busy.mean - 5.0 / 13.0).abs() < 1e-12);
/// # Ok::<(), hybridsim_analytic::SolveError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Machine {
    pub(crate) stations: Vec<(Written, Station)>,
    /// The sites of a class that has none of its own.
    pub(crate) common: Class,
    pub(crate) classes: Vec<(Written, Class)>,
    pub(crate) memories: Vec<(Written, f64, Route)>,
    pub(crate) allocation: Allocation,
}

impl Machine {
    /// A machine with no stations, dynamic allocation and centralised synchronisation.
    pub fn new() -> Machine {
        Machine::default()
    }

    /// Adds a station.
    pub fn station(mut self, name: &str, station: Station) -> Machine {
        self.stations.push((name.into(), station));
        self
    }

    /// Gives it one site with no name, so that every task takes this route.
    pub fn route(self, route: impl Into<Route>) -> Machine {
        Machine { common: self.common.route(route), ..self }
    }

    /// Adds a place where a task can run, with the whole route of a task that runs there. Dynamic
    /// allocation draws the sites in proportion to their weights.
    pub fn site(self, name: &str, weight: f64, route: impl Into<Route>) -> Machine {
        Machine { common: self.common.site(name, weight, route), ..self }
    }

    /// Adds a class. Tasks that name none are of the class `task`, which is there without being added.
    pub fn class(mut self, name: &str, class: Class) -> Machine {
        self.classes.push((name.into(), class));
        self
    }

    /// Adds a memory that matches the inputs of some tasks, which makes synchronisation distributed.
    /// A task that ends sends one packet along the route of each memory that holds a task that it enables.
    pub fn memory(mut self, name: &str, route: impl Into<Route>) -> Machine {
        self.memories.push((name.into(), 1.0, route.into()));
        self
    }

    /// Says how tasks come by their sites.
    pub fn allocation(self, allocation: Allocation) -> Machine {
        Machine { allocation, ..self }
    }
}
