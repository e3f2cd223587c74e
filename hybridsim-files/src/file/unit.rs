//! Units of measure, and numbers that carry one.

use std::fmt;
use std::ops::{Div, Mul};
use std::sync::Arc;

use crate::data::units::seconds_in;

/// A product of powers of base units: `s`, `B`, `op` and those that a file declares.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Unit(Vec<(Arc<str>, i32)>);

impl Unit {
    /// The unit of a plain number.
    pub const NONE: Unit = Unit(Vec::new());

    /// The base unit of this name, such as `"s"`, `"B"` or `"op"`.
    pub fn base(name: &str) -> Unit {
        Unit(vec![(name.into(), 1)])
    }

    /// The unit of time.
    pub fn seconds() -> Unit {
        Unit::base("s")
    }

    /// The unit of data.
    pub fn bytes() -> Unit {
        Unit::base("B")
    }

    /// Whether this is the unit of a plain number.
    pub fn is_none(&self) -> bool {
        self.0.is_empty()
    }

    /// The unit raised to `exponent`, if all its powers stay whole.
    pub(super) fn power(&self, exponent: f64) -> Option<Unit> {
        let raised = self.0.iter().filter(|_| exponent != 0.0).map(|(name, power)| {
            let power = f64::from(*power) * exponent;
            (power.fract() == 0.0 && power.abs() < 100.0).then(|| (name.clone(), power as i32))
        });
        raised.collect::<Option<_>>().map(Unit)
    }

    fn combined(&self, other: &Unit, sign: i32) -> Unit {
        let mut powers = self.0.clone();
        for (name, power) in &other.0 {
            let power = power.saturating_mul(sign);
            // The powers stay sorted by name and none is zero, so equal units compare equal.
            match powers.binary_search_by(|(known, _)| known.cmp(name)) {
                Ok(at) => powers[at].1 = powers[at].1.saturating_add(power),
                Err(at) => powers.insert(at, (name.clone(), power)),
            }
        }
        powers.retain(|&(_, power)| power != 0);
        Unit(powers)
    }

    /// Words for errors: "in `B/s`" or "a plain number".
    pub fn described(&self) -> String {
        if self.is_none() { "a plain number".to_owned() } else { format!("in `{self}`") }
    }
}

impl Mul for &Unit {
    type Output = Unit;

    fn mul(self, other: &Unit) -> Unit {
        self.combined(other, 1)
    }
}

impl Div for &Unit {
    type Output = Unit;

    fn div(self, other: &Unit) -> Unit {
        self.combined(other, -1)
    }
}

/// Prints `B/s`, `/s` or, for a plain number, nothing.
impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = |sign: i32| {
            self.0.iter().filter(move |(_, power)| power.signum() == sign).map(|(name, power)| {
                if power.unsigned_abs() == 1 {
                    name.to_string()
                } else {
                    format!("{name}^{}", power.unsigned_abs())
                }
            })
        };
        f.write_str(&Vec::from_iter(side(1)).join("*"))?;
        side(-1).try_for_each(|name| write!(f, "/{name}"))
    }
}

/// A number in base units: `"2 ms"` is 0.002 `s`, and `"8 Mbit/s"` is a million `B/s`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quantity {
    /// The number.
    pub value: f64,
    /// Its unit.
    pub unit: Unit,
}

impl Quantity {
    /// `value` of `unit`.
    pub fn new(value: f64, unit: Unit) -> Quantity {
        Quantity { value, unit }
    }

    /// The unit called `name`, with or without a prefix, among the built-in ones and `declared`.
    pub(super) fn of_unit(name: &str, declared: &[String]) -> Option<Quantity> {
        let plain = |name: &str| match name {
            "B" | "byte" | "bytes" => Some(Quantity::new(1.0, Unit::bytes())),
            "bit" | "bits" => Some(Quantity::new(0.125, Unit::bytes())),
            "bps" => Some(Quantity::new(0.125, &Unit::bytes() / &Unit::seconds())),
            "Hz" => Some(Quantity::new(1.0, &Unit::NONE / &Unit::seconds())),
            _ => (name == "op" || declared.iter().any(|unit| unit == name))
                .then(|| Quantity::new(1.0, Unit::base(name))),
        };
        let time = seconds_in(name).or((name == "year").then_some(YEAR));
        time.map(|value| Quantity::new(value, Unit::seconds())).or_else(|| plain(name)).or_else(|| {
            PREFIXES.iter().find_map(|&(prefix, factor)| {
                plain(name.strip_prefix(prefix)?).map(|one| Quantity::new(one.value * factor, one.unit))
            })
        })
    }
}

impl From<f64> for Quantity {
    fn from(value: f64) -> Quantity {
        Quantity::new(value, Unit::NONE)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = self.unit.to_string();
        write!(f, "{}{}{unit}", self.value, if unit.is_empty() || unit.starts_with('/') { "" } else { " " })
    }
}

/// The Julian year. Data files have no such unit, since a column of years more likely holds those of the calendar.
const YEAR: f64 = 365.25 * 86_400.0;

const PREFIXES: [(&str, f64); 8] = [
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
    ("Ki", 1024.0),
    ("Mi", 1_048_576.0),
    ("Gi", 1_073_741_824.0),
    ("Ti", 1_099_511_627_776.0),
];

/// What to suggest in place of a unit that is not known.
pub(super) const COMMON: [&str; 14] =
    ["ns", "us", "ms", "s", "min", "h", "day", "B", "kB", "KiB", "MB", "bit", "Mbit", "op"];
