//! Places that test their tokens, or choose by probability.

use super::references::References;
use super::wiring::{Taker, Wiring};
use crate::composed::describe::{Branch, Name, Place, Question};
use crate::composed::plan::{Branching, Condition, Outlet};
use crate::composed::value::Value;
use crate::file::{FileError, Quantity, Unit};

/// How far from 1 probabilities may sum.
const SLACK: f64 = 1e-9;

impl Wiring<'_> {
    /// Where the tokens of a place go.
    pub fn place(
        &mut self,
        place: u32,
        name: &Name,
        declared: Option<&Place>,
        takers: &[Taker],
        references: &mut References,
        tested: &mut Vec<(u32, Unit)>,
    ) -> Result<Outlet, FileError> {
        match declared.and_then(|place| place.branch.as_ref()) {
            None => self.outlet(place, takers),
            Some(Branch::Test { question, then, otherwise }) => {
                let (condition, words, unit) = condition(question, references)?;
                tested.extend((!unit.is_none()).then_some((place, unit)));
                let mut named = self.named(
                    name,
                    takers,
                    then.iter().chain(otherwise),
                    then.is_empty() != otherwise.is_empty(),
                )?;
                // `named` has the transitions of `then`, those of `otherwise`, and then the rest. The rest
                // belong to whichever list was left empty.
                let mut sets = [named.drain(..then.len()).collect(), named];
                if then.is_empty() {
                    sets = [sets[1].split_off(otherwise.len()), std::mem::take(&mut sets[1])];
                }
                if sets.iter().any(Vec::is_empty) {
                    let error =
                        name.error(format!("place `{name}` needs a transition for each outcome of its test"));
                    return Err(error.help("name them in `then` and `otherwise`"));
                }
                sets[0].iter().for_each(|taker| self.caption(place, taker, words.clone()));
                sets[1].iter().for_each(|taker| self.caption(place, taker, "otherwise".to_owned()));
                let (then, otherwise) = (self.outlet(place, &sets[0])?, self.outlet(place, &sets[1])?);
                Ok(self.branching(Branching::Test { condition, then, otherwise }))
            }
            Some(Branch::Chance { on_arrival, arcs }) => {
                let named = self.named(name, takers, arcs.iter().map(|arc| &arc.0), false)?;
                let mut possible = Vec::new();
                for (taker, chance) in named.into_iter().zip(probabilities(name, arcs)?) {
                    self.caption(place, &taker, format!("{}", (chance * 1e6).round() / 1e6));
                    // One that is never chosen gets a queue that stays empty.
                    if chance > 0.0 {
                        possible.push((taker, chance))
                    } else {
                        _ = self.outlet(place, &[taker])?
                    }
                }
                if *on_arrival { self.choice(place, &possible) } else { self.offer(place, &possible) }
            }
        }
    }

    fn caption(&mut self, place: u32, taker: &Taker, words: String) {
        self.plan.places[place as usize].captions.insert(self.member.node + taker.0, words);
    }

    /// The takers that `names` name, in that order. The rest follow if they `may_be_left_out`.
    fn named<'n>(
        &self,
        place: &Name,
        takers: &[Taker],
        names: impl Iterator<Item = &'n Name>,
        may_be_left_out: bool,
    ) -> Result<Vec<Taker>, FileError> {
        let (layout, mut left, mut named) =
            (&self.member.layout, Vec::from_iter(takers.iter().map(Some)), Vec::new());
        for name in names {
            let transition = layout.transition(name)?;
            let Ok(position) = takers.binary_search_by_key(&transition, |taker| taker.0) else {
                let error = name.error(format!("transition `{name}` does not take from place `{place}`"));
                return Err(error.suggest("", takers.iter().map(|taker| layout.name_of(taker.0))));
            };
            named.push(
                *left[position]
                    .take()
                    .ok_or_else(|| name.error(format!("place `{place}` names `{name}` twice")))?,
            );
        }
        for &taker in left.into_iter().flatten() {
            if !may_be_left_out {
                let name = layout.name_of(taker.0);
                return Err(place.error(format!("place `{place}` does not say which tokens go to `{name}`")));
            }
            named.push(taker);
        }
        Ok(named)
    }

    fn choice(&mut self, place: u32, chances: &[(Taker, f64)]) -> Result<Outlet, FileError> {
        let (mut branches, mut sum) = (Vec::new(), 0.0);
        for (number, &(taker, chance)) in chances.iter().enumerate() {
            // The last bound is infinite, so a draw finds a branch even if rounding leaves the sum below one.
            sum += if number + 1 == chances.len() { f64::INFINITY } else { chance };
            branches.push((sum, self.outlet(place, &[taker])?));
        }
        Ok(self.branching(Branching::Choice { place, branches }))
    }

    fn offer(&mut self, place: u32, chances: &[(Taker, f64)]) -> Result<Outlet, FileError> {
        let outlet = self.outlet(place, &Vec::from_iter(chances.iter().map(|chance| chance.0)))?;
        if let Outlet::Queue(queue) | Outlet::Count(queue) = outlet {
            let offers = chances.iter().map(|&(taker, chance)| (self.member.node + taker.0, chance));
            self.plan.queues[queue as usize].offers = offers.collect();
        }
        Ok(outlet)
    }
}

/// With its words, and the unit of the cost that it looks at.
fn condition(
    question: &Question,
    references: &mut References,
) -> Result<(Condition, String, Unit), FileError> {
    Ok(match question {
        Question::Failed => (Condition::Failed, "failed".to_owned(), Unit::NONE),
        Question::Has(name) => (Condition::Has(references.number(name)?), format!("has {name}"), Unit::NONE),
        Question::Count(comparison, Value(value)) => {
            let count = value.number()?;
            (Condition::Count(*comparison, count), format!("count {} {count}", comparison.sign()), Unit::NONE)
        }
        Question::Cost(comparison, Value(value)) => {
            let cost = value.quantity()?;
            let words = format!("cost {} {cost}", comparison.sign());
            let Quantity { value, unit, .. } = cost;
            (Condition::Cost(*comparison, value), words, unit)
        }
    })
}

fn probabilities(place: &Name, arcs: &[(Name, Option<Value>)]) -> Result<Vec<f64>, FileError> {
    let stated = |Value(value): &Value| match value.number()? {
        chance if (-SLACK..=1.0 + SLACK).contains(&chance) => Ok(chance.clamp(0.0, 1.0)),
        chance => Err(value.error(format!("a probability is from 0 to 1, not {chance}"))),
    };
    let chances =
        arcs.iter().map(|arc| arc.1.as_ref().map(stated).transpose()).collect::<Result<Vec<_>, _>>()?;
    let (sum, rests) =
        (chances.iter().flatten().sum::<f64>(), chances.iter().filter(|it| it.is_none()).count());
    if sum > 1.0 + SLACK || (rests == 0 && sum < 1.0 - SLACK) {
        return Err(place
            .error(format!(
                "the probabilities of place `{place}` sum to {}, not to 1",
                (sum * 1e12).round() / 1e12 + 0.0
            ))
            .help("correct them, or write `\"rest\"` for one"));
    }
    // What rounding alone leaves over must not make a branch possible.
    let rest = if sum < 1.0 - f64::EPSILON { (1.0 - sum) / rests.max(1) as f64 } else { 0.0 };
    Ok(chances.into_iter().map(|chance| chance.unwrap_or(rest)).collect())
}
