//! A net from an XML file, whose numbers are still formulas.

use std::collections::BTreeMap;

use hybridsim_files::hooks::unused;

use super::density::Densities;
use super::formula::{Constant, Formula, Values};
use super::indices::Index;
use super::notes::Notes;
use crate::file::{Amount, FileError, Origin, Source};
use crate::stochastic::builder::Builder;
use crate::stochastic::expression::Kind;
use crate::stochastic::transition::{Transition, Way};

#[derive(Debug)]
pub(super) struct Imported {
    pub(super) source: Source,
    pub(super) name: String,
    pub(super) constants: Vec<Constant>,
    pub(super) places: Vec<Site>,
    pub(super) transitions: Vec<Event>,
    pub(super) notes: Notes,
    /// Only the formulas of a GreatSPN project may read the marking.
    pub(super) is_project: bool,
    /// By the name of their transition.
    pub(super) guards: BTreeMap<String, Formula>,
    pub(super) indices: Vec<Index>,
}

/// A place.
#[derive(Debug)]
pub(super) struct Site {
    pub(super) name: String,
    pub(super) origin: Origin,
    pub(super) tokens: Formula,
    /// Zero stands for none, too.
    pub(super) capacity: Option<Formula>,
}

/// A transition.
#[derive(Debug)]
pub(super) struct Event {
    pub(super) name: String,
    pub(super) origin: Origin,
    pub(super) pace: Pace,
    /// With indices into the places.
    pub(super) arcs: Vec<(Way, usize, Formula)>,
}

#[derive(Debug)]
pub(super) enum Pace {
    /// `None` is infinite servers.
    Exponential {
        rate: Formula,
        servers: Option<Formula>,
    },
    Immediate {
        weight: Formula,
        priority: Formula,
    },
    General {
        density: Formula,
    },
    /// A delay that no parameter changes. `u32::MAX` is infinite servers.
    Drawn {
        delay: Amount,
        servers: u32,
    },
}

/// An end of an arc, by its index.
#[derive(Clone, Copy)]
pub(super) enum End {
    Place(usize),
    Transition(usize),
}

impl Imported {
    pub(super) fn new(source: &Source, name: &str) -> Imported {
        let (constants, places, transitions, notes, is_project, guards, indices) = Default::default();
        Imported {
            source: source.clone(),
            name: name.to_owned(),
            constants,
            places,
            transitions,
            notes,
            is_project,
            guards,
            indices,
        }
    }

    /// Adds an arc, which is an input or an output by its direction, and gives its kind.
    pub(super) fn connect(
        &mut self,
        ends: [End; 2],
        inhibits: bool,
        count: Formula,
        origin: &Origin,
    ) -> Result<Way, FileError> {
        let (way, place, transition) = match (ends, inhibits) {
            ([End::Place(place), End::Transition(transition)], false) => (Way::Input, place, transition),
            ([End::Place(place), End::Transition(transition)], true) => (Way::Inhibitor, place, transition),
            ([End::Transition(transition), End::Place(place)], false) => (Way::Output, place, transition),
            ([End::Transition(_), End::Place(_)], true) => {
                return Err(origin
                    .error("an inhibitor arc leads from a place to a transition")
                    .help("turn it round"));
            }
            ([End::Place(_), End::Place(_)], _) => {
                return Err(origin.error("this arc joins two places").help("put a transition between them"));
            }
            _ => return Err(origin.error("this arc joins two transitions").help("put a place between them")),
        };
        self.transitions[transition].arcs.push((way, place, count));
        Ok(way)
    }

    pub(super) fn parameters(
        &self,
        settings: &[(&str, f64)],
    ) -> Result<Vec<(&str, Option<Amount>)>, FileError> {
        let mut values = Values::new(&self.constants, settings)?;
        let constants = self.constants.iter().enumerate();
        Ok(constants.map(|(at, it)| (it.name.as_str(), values.constant(at).ok().map(Amount::from))).collect())
    }

    pub(super) fn is_derived(&self, name: &str) -> bool {
        let find = |name: &str| self.constants.iter().find(|constant| constant.name == name);
        let formula = find(name).and_then(|constant| constant.value.as_ref());
        formula.is_some_and(|formula| formula.words().any(|word| find(word).is_some()))
    }

    /// Those of the `set` parameters that the net does not depend on.
    pub(super) fn unused<'s>(&self, set: &[&'s str]) -> Vec<&'s str> {
        let mut formulas =
            Vec::from_iter(self.guards.values().chain(self.indices.iter().flat_map(Index::formulas)));
        for place in &self.places {
            formulas.extend([&place.tokens].into_iter().chain(&place.capacity));
        }
        for Event { pace, arcs, .. } in &self.transitions {
            formulas.extend(arcs.iter().map(|arc| &arc.2));
            match pace {
                Pace::Exponential { rate, servers } => formulas.extend([rate].into_iter().chain(servers)),
                Pace::Immediate { weight, priority } => formulas.extend([weight, priority]),
                Pace::General { density } => formulas.push(density),
                Pace::Drawn { .. } => {}
            }
        }
        let defined = self.constants.iter().filter_map(|it| Some((it.name.as_str(), it.value.as_ref()?)));
        let defined = BTreeMap::from_iter(defined);
        let definition = |name: &str| defined.get(name).map_or(Vec::new(), |&it| it.words().collect());
        unused(set, formulas.into_iter().flat_map(Formula::words), definition)
    }

    pub(super) fn setting(&self, name: &str, text: &str) -> Result<f64, FileError> {
        let mut values = Values::new(&self.constants, &[])?;
        values.find(name)?;
        let value = values.number(&Formula::new(text, Origin::default()))?;
        // This refuses a fraction for a whole parameter now, while the error can still be about the setting.
        Values::new(&self.constants, &[(name, value)]).map(|_| value)
    }

    pub(super) fn builder(&self, settings: &[(&str, f64)]) -> Result<Builder, FileError> {
        let mut values = Values::new(&self.constants, settings)?;
        let (mut builder, mut densities) = (Builder::default(), Densities::default());
        builder.name.clone_from(&self.name);
        for Site { name, origin, tokens, capacity } in &self.places {
            let capacity = capacity.as_ref().map(|it| values.count(it)).transpose()?.filter(|&it| it != 0);
            builder = builder.site(name.clone(), values.count(tokens)?, capacity, origin.clone());
        }
        let varies = |formula: &Formula| self.is_project && formula.reads_marking();
        for Event { name, origin, pace, arcs } in &self.transitions {
            let mut transition = match pace {
                // GreatSPN hands such a rate to its solvers with one server, whatever the transition has.
                Pace::Exponential { rate, .. } if varies(rate) => {
                    Transition::rate(1.0).paced(values.expression(rate, Kind::Rate))
                }
                Pace::Immediate { weight, priority } if varies(weight) => Transition::immediate()
                    .priority(values.count(priority)?)
                    .paced(values.expression(weight, Kind::Number)),
                Pace::Exponential { rate, servers } => Transition::rate(values.number(rate)?)
                    .servers(servers.as_ref().map_or(Ok(u32::MAX), |servers| values.count(servers))?),
                Pace::Immediate { weight, priority } => {
                    Transition::immediate().weight(values.number(weight)?).priority(values.count(priority)?)
                }
                Pace::General { density } => Transition::delay(densities.read(density, &mut values)?),
                Pace::Drawn { delay, servers } => Transition::delay(delay.clone()).servers(*servers),
            };
            if let Some(guard) = self.guards.get(name) {
                transition = transition.guarded(values.expression(guard, Kind::Condition));
            }
            for (way, place, formula) in arcs {
                if varies(formula) {
                    let (place, count) =
                        (self.places[*place].name.clone(), values.expression(formula, Kind::Number));
                    transition = transition.varying_link(*way, place, count, formula.origin.clone());
                    continue;
                }
                let count = values.count(formula)?;
                if count == 0 && *way == Way::Inhibitor {
                    let error = formula.origin.error("an inhibitor arc of multiplicity 0 is not supported");
                    return Err(
                        error.help("it could mean no arc, or a transition that never fires: remove either")
                    );
                }
                transition =
                    transition.link(*way, self.places[*place].name.clone(), count, formula.origin.clone());
            }
            builder = builder.transition(name, transition.at(origin.clone()));
        }
        // A measure that needs an unset template is left out, with a note, so that the net itself can still
        // run.
        let is_unset = |it: &&Constant| it.value.is_none() && settings.iter().all(|set| set.0 != it.name);
        let unset = Vec::from_iter(self.constants.iter().filter(is_unset));
        for index in self.indices.iter().filter(|index| !unset.iter().any(|it| index.uses(&it.name))) {
            builder = builder.measure(&index.name, index.measure(&mut values)?);
        }
        Ok(builder)
    }
}
