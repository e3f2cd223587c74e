//! Percentiles of Student's distribution.
//!
//! The libraries that have them turn on `num-traits/std`, which would change what `rand_distr` draws.

use std::f64::consts::FRAC_PI_2;

/// Beyond this, the percentiles change by about a thousandth.
const MOST_DEGREES: u64 = 2000;

/// The 97.5th percentile.
pub(super) fn student_t(degrees: u64) -> f64 {
    const FEW: [f64; 8] =
        [f64::INFINITY, 12.706_205, 4.302_653, 3.182_446, 2.776_445, 2.570_582, 2.446_912, 2.364_624];
    // Fisher's expansion about the normal percentile, in powers of 1 / degrees.
    const TERMS: [f64; 5] = [1.959_964, 2.372_271, 2.822_499, 2.555_850, 1.589_534];
    let series = || TERMS.iter().rfold(0.0, |sum, term| sum / degrees as f64 + term);
    usize::try_from(degrees).ok().and_then(|degrees| FEW.get(degrees).copied()).unwrap_or_else(series)
}

/// The chance of a value nearer to zero than `√degrees · tan(angle)`. For whole degrees it is a finite series.
fn chance_within(angle: f64, degrees: u64) -> f64 {
    let ((sin, cos), odd) = (angle.sin_cos(), degrees % 2);
    let (mut term, mut sum) = (if odd == 1 { cos } else { 1.0 }, 0.0);
    for power in (odd..degrees - 1).step_by(2) {
        sum += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    if odd == 1 { (angle + sin * sum) / FRAC_PI_2 } else { sin * sum }
}

/// How many standard errors an interval with this confidence reaches to either side.
pub(super) fn reach(confidence: f64, degrees: u64) -> f64 {
    if degrees == 0 || (confidence - 0.95).abs() < 1e-7 {
        return student_t(degrees);
    }
    // The angle has a finite range where the percentile does not, so the bisection needs no first guess.
    let (degrees, mut low, mut high) = (degrees.min(MOST_DEGREES), 0.0, FRAC_PI_2);
    for _ in 0..48 {
        let middle = f64::midpoint(low, high);
        if chance_within(middle, degrees) < confidence { low = middle } else { high = middle }
    }
    (degrees as f64).sqrt() * high.tan()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_match_the_tables() {
        for (degrees, table) in [(1, 12.7062), (8, 2.3060), (10, 2.2281), (30, 2.0423), (120, 1.9799)] {
            assert!((student_t(degrees) - table).abs() < 1e-4, "{degrees}");
        }
        for (confidence, degrees, table) in
            [(0.99, 1, 63.657), (0.9, 2, 2.920), (0.99, 9, 3.250), (0.8, 30, 1.310), (0.999, 120, 3.373)]
        {
            assert!((reach(confidence, degrees) - table).abs() < 1e-3, "{confidence} at {degrees}");
        }
    }
}
