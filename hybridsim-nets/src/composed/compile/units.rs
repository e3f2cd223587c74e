//! What a model says about the units of its costs. A plain number fits any unit.

use crate::file::{Amount, Origin, Quantity, Unit};

/// A scale and an overhead, of a transition or a mapping.
#[derive(Clone, Default)]
pub(super) struct Stage {
    pub scale: Unit,
    /// Whether the scale is zero, so that nothing of the cost is left.
    pub cancels: bool,
    pub overhead: Unit,
    pub origin: Origin,
}

impl Stage {
    /// The unit of a cost after the scale.
    pub fn scaled(&self, cost: &Unit) -> Unit {
        // A plain number stays plain, so it still fits whatever takes it.
        if cost.is_none() || self.cancels { Unit::NONE } else { cost * &self.scale }
    }

    pub fn matters(&self) -> bool {
        self.cancels || !self.scale.is_none() || !self.overhead.is_none()
    }
}

/// The units in a transition.
#[derive(Default)]
pub(super) struct Stated {
    /// Of its cost, or else of its name.
    pub origin: Origin,
    /// Of its fixed cost, its part or its segments, or of what its component takes.
    pub cost: Unit,
    pub stage: Stage,
    /// The units of what it does to its token's cost, and whether each replaces that.
    pub changes: Vec<(Unit, bool)>,
}

/// The unit that both are in, if there is one.
pub(super) fn common(one: &Unit, other: &Unit) -> Option<Unit> {
    match (one.is_none(), other.is_none()) {
        (true, _) => Some(other.clone()),
        (_, plain) => (plain || one == other).then(|| one.clone()),
    }
}

/// The first of these places that is in a file.
pub(super) fn first_written(origins: impl IntoIterator<Item = Origin>) -> Origin {
    origins.into_iter().find(|origin| origin.path().is_some()).unwrap_or_default()
}

/// An amount for a picture: `40 Mop` and `2 ms`, rather than in base units.
pub(super) fn readable(amount: &Amount) -> Amount {
    let (unit, mean) = (amount.unit(), amount.mean());
    let prefixes: &[(f64, &str)] = match unit.to_string() {
        name if name == "s" && mean < 1.0 => &[(1e-3, "m"), (1e-6, "µ")],
        name if name != "s" && name.starts_with(char::is_alphabetic) => &[(1e9, "G"), (1e6, "M"), (1e3, "k")],
        _ => &[],
    };
    prefixes.iter().find(|prefix| mean >= prefix.0).map_or(amount.clone(), |(factor, prefix)| {
        amount.times(Quantity::new(factor.recip(), &Unit::base(&format!("{prefix}{unit}")) / unit))
    })
}
