//! The parts of a transition that depend on the marking.

use super::expression::Expression;
use super::limits::{RATES, TOKENS};

#[derive(Clone, Debug, Default)]
pub(super) struct Dependence {
    pub(super) guard: Option<Expression>,
    /// Its rate or its weight.
    pub(super) pace: Option<Expression>,
    /// Sorted by place.
    pub(super) arcs: Vec<Arcs>,
    /// The places that its expressions read, in order.
    pub(super) reads: Vec<usize>,
}

/// The arcs between a transition and one place, where some of them vary.
#[derive(Clone, Debug, Default)]
pub(super) struct Arcs {
    pub(super) place: usize,
    pub(super) inputs: Vec<Expression>,
    pub(super) outputs: Vec<Expression>,
    pub(super) inhibitors: Vec<Expression>,
    /// What the constant arcs need, and what they change.
    pub(super) needed: u32,
    pub(super) change: i32,
    pub(super) capacity: Option<u32>,
}

/// An expression whose value will not do, and what it stands for.
pub(super) type Unfit<'a> = (&'a Expression, Role);

#[derive(Clone, Copy)]
pub(super) enum Role {
    Guard,
    Pace,
    /// With its place.
    Multiplicity(usize),
}

impl Arcs {
    fn count<'a>(&self, arc: &'a Expression, marking: &[u32]) -> Result<i64, Unfit<'a>> {
        let value = arc.value(marking);
        let nearest = value.round();
        // This forgives the rounding of `0.1 * 30`.
        let is_count = (value - nearest).abs() < 1e-9 && (0.0..=f64::from(TOKENS)).contains(&nearest);
        if is_count { Ok(nearest as i64) } else { Err((arc, Role::Multiplicity(self.place))) }
    }

    fn total<'a>(&self, arcs: &'a [Expression], marking: &[u32]) -> Result<i64, Unfit<'a>> {
        arcs.iter().map(|arc| self.count(arc, marking)).sum()
    }

    /// What the varying arcs give, less what they take.
    pub(super) fn gain(&self, marking: &[u32]) -> Result<i64, Unfit<'_>> {
        Ok(self.total(&self.outputs, marking)? - self.total(&self.inputs, marking)?)
    }
}

impl Dependence {
    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expression> {
        let arcs = self.arcs.iter().flat_map(|it| it.inputs.iter().chain(&it.outputs).chain(&it.inhibitors));
        self.guard.iter().chain(&self.pace).chain(arcs)
    }

    /// The busy servers and the value of `pace`, given the `degree` that the constant arcs allow.
    ///
    /// Each part is looked at only if those before it leave the transition enabled. So a guard or an input
    /// protects a rate such as `1 / #a`.
    pub(super) fn enabling(&self, mut degree: u32, marking: &[u32]) -> Result<(u32, Option<f64>), Unfit<'_>> {
        const DISABLED: (u32, Option<f64>) = (0, None);
        if degree == 0 {
            return Ok(DISABLED);
        }
        if let Some(guard) = &self.guard {
            match guard.value(marking) {
                unknown if unknown.is_nan() => return Err((guard, Role::Guard)),
                0.0 => return Ok(DISABLED),
                _ => {}
            }
        }
        // One arc that disables it outweighs a fault in another, in whatever order the places were given.
        let mut unfit = None;
        for arcs in &self.arcs {
            let tokens = i64::from(marking[arcs.place]);
            let mut fit = |count: Result<i64, _>| count.map_err(|fault| unfit = unfit.or(Some(fault))).ok();
            if let Some(varying) = fit(arcs.total(&arcs.inputs, marking))
                // An input of no tokens needs nothing, so it sets no limit on the servers.
                && let Some(sets) = tokens.checked_div(varying + i64::from(arcs.needed))
            {
                degree = degree.min(sets as u32);
            }
            let inhibits = |arc| fit(arcs.count(arc, marking)).is_some_and(|count| tokens >= count);
            if degree == 0 || arcs.inhibitors.iter().any(inhibits) {
                return Ok(DISABLED);
            }
        }
        if let Some(unfit) = unfit {
            return Err(unfit);
        }
        let pace = self.pace.as_ref().map(|pace| (pace, pace.value(marking)));
        match pace {
            Some((_, 0.0)) => return Ok(DISABLED),
            Some((pace, value)) if !RATES.contains(&value) => unfit = Some((pace, Role::Pace)),
            _ => {}
        }
        for arcs in &self.arcs {
            // A full place disables the transition, and a bad rate is then no fault. So the rate's fault is
            // only kept until here.
            let is_over = |gain: i64| {
                let after = i64::from(marking[arcs.place]) + i64::from(arcs.change) + gain;
                arcs.capacity.is_some_and(|capacity| after > i64::from(capacity))
            };
            match arcs.gain(marking) {
                Ok(gain) if is_over(gain) => return Ok(DISABLED),
                gain => unfit = unfit.or(gain.err()),
            }
        }
        // Infinite servers count as one where no input needs a token.
        let degree = if degree == u32::MAX { 1 } else { degree };
        unfit.map_or(Ok((degree, pace.map(|it| it.1))), Err)
    }
}
