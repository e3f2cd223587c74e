//! A value as it is given, and as a run draws it.

use std::sync::Arc;
use std::time::Duration;

use hybridsim_resources::Calendar;
use rand::Rng;
use rand::distr::Distribution;
use rand_distr::Exp1;

use crate::file::{Amount, FileError, Node, Quantity, Unit};

/// A cost, a speed or a parameter of a type. Methods that take one take a number, a [`Duration`], an
/// [`Amount`], a [`Calendar`], a `bool`, or text as in a model file, such as `"exp(2 ms)"`.
///
/// It is checked when the model is built. A plain number is in base units: seconds, or bytes.
#[derive(Clone, Debug)]
pub struct Value(pub(super) Node);

impl Value {
    /// A constant of either sign, or a distribution.
    pub(super) fn signed(&self) -> Result<Amount, FileError> {
        match self.0.quantity() {
            Ok(quantity) if quantity.value.is_finite() => Ok(quantity.into()),
            _ => self.0.amount(),
        }
    }

    /// A finite constant that is not negative, in any unit.
    pub(super) fn constant(&self) -> Result<Quantity, FileError> {
        // This call is only for its checks of the sign and the size.
        self.0.amount()?;
        self.0.quantity()
    }

    /// A constant above zero, whose inverse is finite too.
    pub(super) fn positive(&self) -> Result<Quantity, FileError> {
        let quantity = self.constant()?;
        if quantity.value.is_normal() { Ok(quantity) } else { Err(self.0.error("this must be above zero")) }
    }
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl From<$number> for Value {
            fn from(number: $number) -> Value {
                Value(Node::of_number(number as f64))
            }
        }
    )*};
}
numbers!(f64, i32, u32, u64, usize);

impl From<bool> for Value {
    fn from(value: bool) -> Value {
        Value(Node::of_boolean(value))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value(Node::of_text(text))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        text.as_str().into()
    }
}

impl From<Amount> for Value {
    fn from(amount: Amount) -> Value {
        Value(Node::of_text("amount").with("amount", amount))
    }
}

/// For a workload's `rate` in arrivals a second, a processor's `cores` or an allocator's `slots`.
impl From<Calendar> for Value {
    fn from(calendar: Calendar) -> Value {
        Value(Node::of_calendar(calendar))
    }
}

impl From<Duration> for Value {
    fn from(time: Duration) -> Value {
        Amount::from(Quantity::new(time.as_secs_f64(), Unit::seconds())).into()
    }
}

/// An [`Amount`] without its unit, in two words.
#[derive(Clone)]
pub(super) enum Draw {
    Constant(f64),
    Exponential(f64),
    Other(Arc<Amount>),
}

impl From<&Amount> for Draw {
    fn from(amount: &Amount) -> Draw {
        match amount.constant() {
            Some(value) => Draw::Constant(value),
            // The commonest distribution is drawn in line, without the pointer that any other needs.
            None if amount.is_exponential() => Draw::Exponential(amount.mean()),
            None => Draw::Other(Arc::new(amount.clone())),
        }
    }
}

impl Distribution<f64> for Draw {
    #[inline]
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        match self {
            Draw::Constant(value) => *value,
            Draw::Exponential(mean) => mean * Distribution::<f64>::sample(&Exp1, rng),
            Draw::Other(amount) => amount.sample(rng),
        }
    }
}
