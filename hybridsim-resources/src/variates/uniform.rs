//! The uniform number from which every variate is made.

use rand::Rng;

/// Strictly between 0 and 1, from one word. The inverted word gives exactly `1 - u`.
#[inline]
pub(super) fn uniform<R: Rng + ?Sized>(rng: &mut R) -> f64 {
    // These are the midpoints of 2⁵² equal cells. With 52 bits the added half is exact, so the values are symmetric
    // about ½, and a logarithm of `u` or `1 - u` is always finite.
    ((rng.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
}
