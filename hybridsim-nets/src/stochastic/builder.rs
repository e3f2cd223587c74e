//! Puts a net together by names, and checks it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::dependence::{Arcs, Dependence};
use super::expression::Expression;
use super::limits::{ARCS, NODES, REWARDS, TOKENS};
use super::measure::{Context, Measure, Reward};
use super::net::{Net, Place, Rule, Timing};
use super::transition::{Link, Transition, Varying, Way};
use crate::file::{FileError, Origin};

/// Builds a [`Net`]. Places and transitions may come in any order. See the [module](super).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    pub(super) name: String,
    places: Vec<Site>,
    transitions: Vec<(String, Transition)>,
    measures: Vec<(String, Measure)>,
}

#[derive(Clone, Debug)]
struct Site {
    place: Place,
    capacity: Option<u32>,
    origin: Origin,
}

/// Positions by name.
type Index<'a> = HashMap<&'a str, usize>;

impl Net {
    /// Begins a net in Rust.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

impl Builder {
    /// Adds a place that starts with `tokens`.
    pub fn place(self, name: impl Into<String>, tokens: u32) -> Builder {
        self.site(name.into(), tokens, None, Origin::default())
    }

    /// Adds a place that disables every transition whose firing would leave it more than `capacity`.
    pub fn bounded_place(self, name: impl Into<String>, tokens: u32, capacity: u32) -> Builder {
        self.site(name.into(), tokens, Some(capacity), Origin::default())
    }

    pub(super) fn site(
        mut self,
        name: String,
        tokens: u32,
        capacity: Option<u32>,
        origin: Origin,
    ) -> Builder {
        self.places.push(Site { place: Place { name, tokens }, capacity, origin });
        self
    }

    /// Adds a transition.
    pub fn transition(mut self, name: impl Into<String>, transition: Transition) -> Builder {
        self.transitions.push((name.into(), transition));
        self
    }

    /// Adds a measure, whose answer is the metric `name`.
    pub fn measure(mut self, name: impl Into<String>, measure: Measure) -> Builder {
        self.measures.push((name.into(), measure));
        self
    }

    /// Checks the net.
    ///
    /// # Errors
    /// If a name is unknown or given twice, a number is out of range, the net is past a limit, or an
    /// immediate transition could never stop firing.
    pub fn build(self) -> Result<Net, FileError> {
        let arcs = self.transitions.iter().map(|(_, transition)| transition.arcs().count()).sum();
        if self.places.len() + self.transitions.len() > NODES || arcs > ARCS {
            let limits = format!("a net has at most {NODES} places and transitions, and {ARCS} arcs");
            return Err(FileError::new(limits));
        }
        let places = index("place", self.places.iter().map(|site| (&site.place.name, &site.origin)))?;
        let transitions = index(
            "transition",
            self.transitions.iter().map(|(name, transition)| (name, &transition.origin)),
        )?;
        for Site { place: Place { name, tokens }, capacity, origin } in &self.places {
            let (most, what) =
                capacity.filter(|&it| it < TOKENS).map_or((TOKENS, "the limit"), |it| (it, "its capacity"));
            if *tokens > most {
                return Err(
                    origin.error(format!("place `{name}` has {tokens} tokens, over {what} of {most}"))
                );
            }
        }
        let rules = self.transitions.iter().map(|(name, transition)| self.rule(name, transition, &places));
        let rules = rules.collect::<Result<Vec<_>, _>>()?;
        if let Some(rule) = rules.iter().find(|rule| never_rests(rule)) {
            let message =
                format!("a zero-time loop: nothing can disable the immediate transition `{}`", rule.name);
            return Err(rule.origin.error(message).help("give it an input, an inhibitor or a time"));
        }
        let rewards = self.rewards(&rules, &places, &transitions)?;
        Ok(Net {
            rewards: rewards.into(),
            name: if self.name.is_empty() { "net" } else { &self.name }.into(),
            places: self.places.into_iter().map(|site| site.place).collect(),
            rules: rules.into(),
            arcs,
        })
    }

    fn rule(
        &self,
        name: &str,
        written: &Transition,
        places: &HashMap<&str, usize>,
    ) -> Result<Rule, FileError> {
        let (timing, servers) = written.timing(name)?;
        // Ordered maps merge repeated arcs, and leave each list sorted by place, as `Rule` promises.
        let [mut inputs, mut outputs, mut inhibitors] = [const { BTreeMap::<usize, u32>::new() }; 3];
        let mut inhibit = |place: usize, count: u32| {
            // Of several inhibitors on one place, the lowest count decides.
            inhibitors.entry(place).and_modify(|least| *least = count.min(*least)).or_insert(count);
        };
        let mut changes = BTreeMap::<usize, i32>::new();
        for link in &written.links {
            let place = self.end(name, link, places)?;
            let (arcs, sign) = match link.way {
                Way::Inhibitor => {
                    inhibit(place, link.count);
                    continue;
                }
                _ if link.count == 0 => continue,
                Way::Input => (&mut inputs, -1),
                Way::Output => (&mut outputs, 1),
            };
            let count = arcs.entry(place).or_default();
            *count = count.saturating_add(link.count);
            if *count > TOKENS {
                let message = format!("transition `{name}` moves more than the limit of {TOKENS} tokens");
                return Err(link.origin.error(message));
            }
            *changes.entry(place).or_default() += sign * link.count as i32;
        }
        // A place that gets back what it gives is only tested. Its count never changes, so its other readers
        // are not disturbed.
        changes.retain(|_, change| *change != 0);
        let dependence = written.varying.as_ref().map(|varying| self.dependence(name, varying, places));
        let mut dependence = dependence.transpose()?.map(Box::new);
        let varying = dependence.as_mut().map_or(&mut [][..], |dependence| &mut dependence.arcs);
        for arcs in varying.iter_mut() {
            arcs.needed = inputs.get(&arcs.place).copied().unwrap_or(0);
            arcs.change = changes.get(&arcs.place).copied().unwrap_or(0);
        }
        // Where arcs vary, the gain is known only in the run, so `Dependence` checks that capacity itself.
        let is_constant = |place: &usize| varying.binary_search_by_key(place, |arcs| arcs.place).is_err();
        // A capacity becomes an inhibitor at the least count from which this firing would overfill the place.
        // The simulator and the solver then need no rule for capacities, except where arcs vary.
        for (&place, &gain) in changes.iter().filter(|(place, change)| **change > 0 && is_constant(place)) {
            if let Some(capacity) = self.places[place].capacity {
                inhibit(place, capacity.saturating_add(1).saturating_sub(gain as u32));
            }
        }
        Ok(Rule {
            name: name.to_owned(),
            origin: written.origin.clone(),
            timing,
            servers,
            inputs: Vec::from_iter(inputs),
            outputs: Vec::from_iter(outputs),
            inhibitors: Vec::from_iter(inhibitors),
            changes: Vec::from_iter(changes),
            dependence,
        })
    }

    fn place_names(&self) -> impl Iterator<Item = &String> {
        self.places.iter().map(|site| &site.place.name)
    }

    /// The place of an arc of the transition `name`.
    fn end(&self, name: &str, link: &Link, places: &Index<'_>) -> Result<usize, FileError> {
        places.get(link.place.as_str()).copied().ok_or_else(|| {
            let error =
                link.origin.error(format!("transition `{name}` has an arc to no place `{}`", link.place));
            error.suggest(&link.place, self.place_names())
        })
    }

    /// A place that an expression of the transition or measure `reader` names.
    fn find(&self, reader: &str, place: &str, places: &Index<'_>) -> Result<usize, FileError> {
        places.get(place).copied().ok_or_else(|| {
            FileError::new(format!("`{reader}` reads no place `{place}`")).suggest(place, self.place_names())
        })
    }

    fn dependence(&self, name: &str, written: &Varying, places: &Index<'_>) -> Result<Dependence, FileError> {
        let bound = |draft| Expression::bound(draft, &|place| self.find(name, place, places));
        let mut all = BTreeMap::<usize, Arcs>::new();
        for (link, count) in &written.links {
            let place = self.end(name, link, places)?;
            let arcs = all.entry(place).or_default();
            (arcs.place, arcs.capacity) = (place, self.places[place].capacity);
            match link.way {
                Way::Input => arcs.inputs.push(bound(count)?),
                Way::Output => arcs.outputs.push(bound(count)?),
                Way::Inhibitor => arcs.inhibitors.push(bound(count)?),
            }
        }
        let dependence = Dependence {
            guard: written.guard.as_ref().map(bound).transpose()?,
            pace: written.pace.as_ref().map(bound).transpose()?,
            arcs: all.into_values().collect(),
            reads: Vec::new(),
        };
        let reads = BTreeSet::from_iter(dependence.expressions().flat_map(|it| &it.reads).copied());
        Ok(Dependence { reads: Vec::from_iter(reads), ..dependence })
    }

    fn rewards(
        &self,
        rules: &[Rule],
        places: &Index<'_>,
        transitions: &Index<'_>,
    ) -> Result<Vec<Reward>, FileError> {
        if self.measures.is_empty() {
            return Ok(Vec::new());
        }
        index("measure", self.measures.iter().map(|(name, measure)| (name, &measure.origin)))?;
        let tokens = self.places.iter().map(|site| u64::from(site.place.tokens)).sum();
        let may_gain = |rule: &Rule| {
            rule.has_varying_arcs() || rule.changes.iter().map(|it| i64::from(it.1)).sum::<i64>() > 0
        };
        // If no firing adds tokens overall, no place can hold more than the net starts with.
        let total = (!rules.iter().any(may_gain)).then_some(tokens);
        let bound = |place: usize| self.places[place].capacity.map(u64::from).into_iter().chain(total).min();
        let transition = |name: &str| {
            transitions
                .get(name)
                .copied()
                .ok_or_else(|| FileError::new(format!("there is no transition `{name}`")))
        };
        let (mut rewards, mut names) = (Vec::new(), BTreeSet::from(["time_to_deadlock".to_owned()]));
        for (name, measure) in &self.measures {
            let place = |place: &str| self.find(name, place, places);
            let context = Context { place: &place, transition: &transition, bound: &bound, tokens };
            for reward in measure.rewards(name, &context)? {
                // A measure with the name of a built-in metric would be confused with it in the report.
                let is_of = |all: &Index<'_>, end| {
                    reward.name.strip_suffix(end).is_some_and(|it| all.contains_key(it))
                };
                if is_of(places, ".tokens")
                    || is_of(transitions, ".throughput")
                    || !names.insert(reward.name.clone())
                {
                    let error = measure.origin.error(format!("the net has another metric `{}`", reward.name));
                    return Err(error.help("rename the measure"));
                }
                rewards.push(reward);
            }
            if rewards.len() > REWARDS {
                return Err(measure
                    .origin
                    .error(format!("the measures have more than the limit of {REWARDS} metrics")));
            }
        }
        Ok(rewards)
    }
}

fn never_rests(rule: &Rule) -> bool {
    let is_free = rule.servers > 0 && rule.inputs.is_empty() && rule.inhibitors.is_empty();
    is_free && !rule.depends_on_marking() && matches!(rule.timing, Timing::Immediate { .. })
}

fn index<'a>(
    kind: &str,
    names: impl ExactSizeIterator<Item = (&'a String, &'a Origin)>,
) -> Result<HashMap<&'a str, usize>, FileError> {
    let mut index = HashMap::with_capacity(names.len());
    for (name, origin) in names {
        if name.trim().is_empty() || name.contains(char::is_control) {
            let error = origin.error(format!("{name:?} cannot name a {kind}"));
            return Err(error.help("a name is not blank, and has no control characters"));
        }
        if index.insert(name.as_str(), index.len()).is_some() {
            return Err(origin.error(format!("two {kind}s are named `{name}`")).help("rename one"));
        }
    }
    Ok(index)
}
