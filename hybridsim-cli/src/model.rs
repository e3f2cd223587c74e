//! The kinds of model, behind what the commands need of all of them.

use hybridsim_analytic::graph;
use hybridsim_core::Simulation;
use hybridsim_core::stats::{Estimate, Report, tally};
use hybridsim_nets::diagram::Diagram;
use hybridsim_nets::{composed, stochastic};

/// A task visits several stations, so it counts as this many firings in a budget.
const FIRINGS_A_TASK: u64 = 10;

/// The metric of a net that stops.
pub const TIME_TO_DEADLOCK: &str = "time_to_deadlock";

pub enum Model {
    Composed(composed::Model),
    Stochastic(stochastic::Net),
    Graph(graph::Model),
}

/// A model in a simulation.
pub enum Running {
    Composed(composed::Running),
    Stochastic(stochastic::Running),
    Graph(graph::Execution),
}

impl Model {
    pub fn kind(&self) -> &'static str {
        match self {
            Model::Composed(_) => "composed net",
            Model::Stochastic(_) => "stochastic net",
            Model::Graph(_) => "task graph",
        }
    }

    pub fn always_ends(&self) -> bool {
        matches!(self, Model::Graph(_))
    }

    /// Whether it is known without a run that it cannot stop.
    /// A trial run of such a model can stop early, since it has only the pace to find.
    pub fn never_ends(&self) -> bool {
        matches!(self, Model::Composed(model) if model.has_endless_arrivals())
    }

    /// Whether it replays a data file and nothing else, so that it is run to its end however long that is.
    pub fn is_replay(&self) -> bool {
        matches!(self, Model::Composed(model) if model.is_replay())
    }

    /// The seconds in which its calendars repeat, if it has any.
    pub fn period(&self) -> Option<f64> {
        let Model::Composed(model) = self else { return None };
        model.period().map(|period| period.as_secs_f64())
    }

    /// The one metric whose precision counts, if the others are too many and too slight to wait for.
    pub fn headline(&self) -> Option<&'static str> {
        self.always_ends().then_some("run_time")
    }

    pub fn start(&self, sim: &Simulation) -> Running {
        sim.enter(|| match self {
            Model::Composed(model) => Running::Composed(model.start()),
            Model::Stochastic(net) => Running::Stochastic(net.start()),
            Model::Graph(model) => Running::Graph(model.start()),
        })
    }

    pub fn counts(&self) -> Report {
        let counts = match self {
            Model::Composed(model) => {
                let composed::Counts { instances, objects, places, transitions, routes, .. } = model.counts();
                let names = ["instances", "objects", "places", "transitions", "routes"];
                names.into_iter().zip([instances, objects, places, transitions, routes]).collect()
            }
            Model::Stochastic(net) => {
                vec![
                    ("places", net.places().len()),
                    ("transitions", net.transitions().len()),
                    ("arcs", net.arcs()),
                ]
            }
            Model::Graph(model) => model.counts(),
        };
        counts.into_iter().map(|(name, count)| (name, Estimate::exact(count as f64))).collect()
    }

    pub fn diagram(&self) -> Diagram {
        match self {
            Model::Composed(model) => model.diagram(),
            Model::Stochastic(net) => net.diagram(),
            Model::Graph(model) => model.diagram(),
        }
    }
}

impl Running {
    pub fn firings(&self) -> u64 {
        match self {
            Running::Composed(net) => net.firings(),
            Running::Stochastic(net) => net.firings(),
            Running::Graph(execution) => FIRINGS_A_TASK * execution.tasks(),
        }
    }

    /// Whether a composed net has stopped although events are left. Those only close the periods of its
    /// time series, and to wait for them would thin out every average over time.
    pub fn has_only_periods_left(&self, sim: &Simulation) -> bool {
        matches!(self, Running::Composed(net) if net.has_stopped())
            && sim.next_event().is_some_and(|next| next > sim.now())
    }

    /// Records when a composed net stopped. It cannot do so itself, since an entity might call it again.
    pub fn note_stop(&self, sim: &Simulation) {
        if let Running::Composed(_) = self {
            sim.enter(|| tally(TIME_TO_DEADLOCK).record_time_until(sim.now().as_secs_f64()));
        }
    }

    pub fn has_open_calls(&self) -> bool {
        matches!(self, Running::Composed(net) if net.has_open_calls())
    }

    /// Why a model that has stopped did not come to its end. Nets fail the run itself.
    pub fn failure(&self) -> Option<String> {
        let Running::Graph(execution) = self else { return None };
        execution.failure().map(|failure| failure.to_string())
    }
}

pub fn library() -> String {
    let describe = |model: &composed::LibraryModel| {
        let parameters = match model.parameters() {
            [] => String::new(),
            names => format!("\n    Parameters: {}", names.join(", ")),
        };
        format!("{}\n    {}{parameters}", model.name(), model.about())
    };
    Vec::from_iter(composed::library().iter().map(describe)).join("\n")
}
