//! Sums over weighted parts, from which follow their mean, its error, and how evenly the parts carry it.

use super::doubt::Doubt;
use super::estimate::Estimate;

/// Sums over independent parts, each with a weight `w` and a mean at the distance `d` from `origin`.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Moments {
    pub(super) count: u64,
    origin: f64,
    /// `sums[k][j]` is that of `w` to the power `k + 1` times `d` to the power `j`, for `j` up to `k + 1`.
    sums: [[f64; 4]; 3],
    /// The least mean and the greatest, each with the number of parts that have it.
    ends: [(f64, u64); 2],
}

impl Moments {
    pub(super) fn of(parts: impl IntoIterator<Item = (f64, f64)>) -> Moments {
        let mut all = Moments::default();
        for (weight, mean) in parts {
            let sums = [1, 2, 3].map(|power| [weight.powi(power), 0.0, 0.0, 0.0]);
            all.merge(&Moments { count: 1, origin: mean, sums, ends: [(mean, 1); 2] });
        }
        all
    }

    /// The same sums about another origin.
    fn about(&self, origin: f64) -> [[f64; 4]; 3] {
        // This is the binomial expansion of `(d + by)^j`. Sums about a nearby origin avoid the cancellation that
        // raw powers would suffer.
        let by = self.origin - origin;
        self.sums.map(|[a, b, c, d]| {
            [a, b + by * a, c + by * (2.0 * b + by * a), d + by * (3.0 * c + by * (3.0 * b + by * a))]
        })
    }

    pub(super) fn merge(&mut self, other: &Moments) {
        if self.count == 0 {
            *self = *other;
        } else if other.count != 0 {
            let theirs = other.about(self.origin);
            self.sums
                .as_flattened_mut()
                .iter_mut()
                .zip(theirs.as_flattened())
                .for_each(|(sum, more)| *sum += more);
            self.count += other.count;
            for ((end, theirs), sign) in self.ends.iter_mut().zip(other.ends).zip([1.0, -1.0]) {
                if theirs.0 == end.0 {
                    end.1 += theirs.1;
                } else if sign * theirs.0 < sign * end.0 {
                    *end = theirs;
                }
            }
        }
    }

    pub(super) fn weight(&self) -> f64 {
        self.sums[0][0]
    }

    fn mean(&self) -> f64 {
        self.origin + self.sums[0][1] / self.weight()
    }

    /// The weighted mean, with a ratio estimator's interval.
    pub(super) fn estimate(&self) -> Estimate {
        let (count, squares) = (self.count as f64, self.about(self.mean())[1][2].max(0.0));
        let error = (squares * count / (count - 1.0)).sqrt() / self.weight();
        Estimate::from_standard_error(self.mean(), error, self.count - 1)
    }

    /// The skewness of the mean, from -1 to 1. It is near 1 if one part carries nearly all the variance.
    pub(super) fn skewness(&self) -> f64 {
        let sums = self.about(self.mean());
        // Parts that differ only by rounding have no skewness worth the name.
        let noise = (1e-9 * self.weight() * self.mean()).powi(2);
        if sums[1][2] > noise { sums[2][3] / sums[1][2].powf(1.5) } else { 0.0 }
    }

    /// Corrects an interval that supposes the mean of these parts to be normal.
    ///
    /// Where most parts have one extreme value, the others are rare events, and a sample that happens to have
    /// few also has a small spread. Wilson's interval for their share does not depend on that. Otherwise,
    /// there is a doubt if the mean is very skewed, or if it is somewhat so and the `heaviness` of its tail makes up the rest.
    pub(super) fn examine(&self, mut estimate: Estimate, heaviness: Option<f64>) -> Estimate {
        const Z: f64 = 1.96;
        let count = self.count as f64;
        if let Some(&(usual, _)) = self.ends.iter().find(|end| 2 * end.1 > self.count) {
            let sums = self.about(usual);
            // As many events of one size would be as uncertain as these are.
            let events = if sums[1][2] > 0.0 { sums[0][1] * sums[0][1] / sums[1][2] } else { 1.0 };
            let gap = (estimate.mean - usual).abs();
            if events < (count / 5.0).min(20.0) && gap > 1e-9 * usual.abs() {
                // This is the upper end of Wilson's interval, as a number of events. The gap grows in proportion to
                // that number.
                let spread = Z * (events * (1.0 - events / count) + Z * Z / 4.0).sqrt();
                let most = (events + Z * Z / 2.0 + spread) / (1.0 + Z * Z / count);
                estimate.half_width = estimate.half_width.map(|width| width.max(gap * (most / events - 1.0)));
            }
        } else if self.count >= 8 {
            let skewness = self.skewness();
            let skewed =
                skewness.abs() > 0.77 || heaviness.is_some_and(|it| skewness > (0.55 - it).max(0.05));
            estimate.backing.doubts.add_if(skewed, Doubt::Skewed);
        }
        estimate
    }
}
