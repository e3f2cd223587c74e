//! An expression's operations, and their value in a marking.
//!
//! A condition is 1 or 0. A NaN passes through every operation, comparisons included, so that it is reported.

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Tree {
    Number(f64),
    /// The tokens of a place, by its name and, once the net is built, its index.
    Tokens(Box<str>, usize),
    Unary(Unary, Box<Tree>),
    /// Operations from left to right. They are a list so that a long sum is not a deep tree.
    Chain(Box<Tree>, Vec<(Binary, Tree)>),
    /// A condition, and the values if it holds and if not.
    Choice(Box<[Tree; 3]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unary {
    Negate,
    Not,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Ceil,
    Floor,
    /// Halves go away from zero.
    Round,
    /// Halves go up.
    RoundUp,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Never negative.
    Modulo,
    /// With the sign of the dividend.
    Remainder,
    Power,
    Min,
    Max,
}

impl Unary {
    pub(super) fn apply(self, x: f64) -> f64 {
        match self {
            _ if x.is_nan() => x,
            Unary::Negate => -x,
            Unary::Not => f64::from(x == 0.0),
            Unary::Abs => x.abs(),
            Unary::Sqrt => x.sqrt(),
            // `libm` gives the same bits on every platform, which the system's library does not promise.
            Unary::Exp => libm::exp(x),
            Unary::Ln => libm::log(x),
            Unary::Ceil => x.ceil(),
            Unary::Floor => x.floor(),
            Unary::Round => x.round(),
            Unary::RoundUp => (x + 0.5).floor(),
        }
    }
}

impl Binary {
    pub(super) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Binary::Or => f64::from(a != 0.0 || b != 0.0),
            Binary::And => f64::from(a != 0.0 && b != 0.0),
            Binary::Equal => f64::from(a == b),
            Binary::Unequal => f64::from(a != b),
            Binary::Less => f64::from(a < b),
            Binary::AtMost => f64::from(a <= b),
            Binary::Greater => f64::from(a > b),
            Binary::AtLeast => f64::from(a >= b),
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::Modulo => a.rem_euclid(b),
            Binary::Remainder => a % b,
            Binary::Power => libm::pow(a, b),
            Binary::Min => a.min(b),
            Binary::Max => a.max(b),
        }
    }

    /// As `apply`, but what differs only by rounding is equal. So `0.3 - 0.1 * #a` is zero at three tokens,
    /// where it would be a negative rate.
    fn apply_forgivingly(self, a: f64, b: f64) -> f64 {
        use Binary::*;
        let is_near = |b: f64| (a - b).abs() < 4.0 * f64::EPSILON * a.abs();
        match self {
            Add if is_near(-b) => 0.0,
            Subtract | Equal | Unequal | Less | AtMost | Greater | AtLeast if is_near(b) => self.apply(a, a),
            _ => self.apply(a, b),
        }
    }
}

impl Tree {
    pub(super) fn value(&self, marking: &[u32]) -> f64 {
        match self {
            Tree::Number(value) => *value,
            Tree::Tokens(_, place) => f64::from(marking[*place]),
            Tree::Unary(operation, operand) => operation.apply(operand.value(marking)),
            Tree::Chain(first, rest) => {
                rest.iter().fold(first.value(marking), |left, (operation, right)| match operation {
                    // The right side is skipped, so a condition such as `#a > 0 && 1 / #a < 2` protects its
                    // own division.
                    Binary::And if left == 0.0 => left,
                    Binary::Or if left == 1.0 => left,
                    _ => operation.apply_forgivingly(left, right.value(marking)),
                })
            }
            Tree::Choice(parts) => match parts[0].value(marking) {
                unknown if unknown.is_nan() => unknown,
                holds => parts[if holds != 0.0 { 1 } else { 2 }].value(marking),
            },
        }
    }

    /// Visits the name and the index of each place that it reads.
    pub(super) fn each_place<E>(
        &mut self,
        visit: &mut impl FnMut(&str, &mut usize) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Tree::Number(_) => Ok(()),
            Tree::Tokens(name, place) => visit(name, place),
            Tree::Unary(_, operand) => operand.each_place(visit),
            Tree::Chain(first, rest) => {
                first.each_place(visit)?;
                rest.iter_mut().try_for_each(|(_, operand)| operand.each_place(visit))
            }
            Tree::Choice(parts) => parts.iter_mut().try_for_each(|part| part.each_place(visit)),
        }
    }
}
