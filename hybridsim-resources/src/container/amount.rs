//! Amounts as exact counts of billionths.

const ONE: u128 = 1_000_000_000;
pub(super) const MOST: f64 = 1e18;

/// Rounds to nine decimal places, or to the 15 significant digits that an `f64` is sure to keep if
/// those are fewer. Whole numbers are never rounded.
#[track_caller]
pub(super) fn exact(amount: f64) -> u128 {
    assert!((0.0..=MOST).contains(&amount), "an amount must be from 0 to {MOST:e}, but is {amount:?}");
    // The whole part and the fraction are converted apart. Multiplying a large amount by 10⁹ as a float would round.
    let whole = amount as u64;
    let digits = whole.checked_ilog10().map_or(0, |log| log + 1);
    let scale = 10_u32.pow(15_u32.saturating_sub(digits).min(9));
    let fraction = (amount.fract() * f64::from(scale)).round() as u128;
    let exact = u128::from(whole) * ONE + fraction * (ONE / u128::from(scale));
    // Otherwise a loop of tiny gets would succeed for ever and take nothing.
    assert!(exact != 0 || amount == 0.0, "the amount {amount:e} would round to zero: use a smaller unit");
    exact
}

pub(super) fn to_f64(amount: u128) -> f64 {
    // One division rounds correctly for as long as the count is exact as an `f64`.
    if amount < 1 << f64::MANTISSA_DIGITS {
        amount as i64 as f64 / ONE as f64
    } else {
        (amount / ONE) as f64 + (amount % ONE) as f64 / ONE as f64
    }
}
