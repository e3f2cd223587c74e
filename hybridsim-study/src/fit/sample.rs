//! A column in order, with its ties counted and the step to which it was rounded.

use super::solve::common_divisor;

pub(super) struct Sample {
    /// Each distinct value and how often it occurs, from the least.
    pub groups: Vec<(f64, f64)>,
    pub count: f64,
    pub reading: Reading,
}

/// How a column is understood. Its resamples are understood alike, or their statistics would not compare.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    /// A value stands for any within half of this. Zero if nothing shows that the values were rounded.
    pub step: f64,
    /// The step is wide enough to move the estimates, and not only the test.
    pub coarse: bool,
    pub has_negatives: bool,
    pub has_zeros: bool,
}

impl Sample {
    pub fn new(mut values: Vec<f64>, reading: Reading) -> Sample {
        values.sort_unstable_by(f64::total_cmp);
        let groups = values.chunk_by(|a, b| a == b).map(|ties| (ties[0] + 0.0, ties.len() as f64)).collect();
        Sample { groups, count: values.len() as f64, reading }
    }

    /// Works out how to read `values`, which are then multiplied by `unit`.
    pub fn read(values: &[f64], unit: f64) -> Sample {
        let mut sample = Sample::new(values.to_vec(), Reading::default());
        let zeros = sample.zeros();
        // Exact values of a continuous quantity would have neither ties nor zeros.
        let shows_rounding = zeros > 0.0 || (sample.groups.len() as f64) < sample.count;
        let step = if shows_rounding { sample.step() } else { 0.0 };
        let spread = sample.quantile(0.75).0 - sample.quantile(0.25).0;
        // Allowing for rounding makes a fit much slower. It is done where the step is a fiftieth of the spread
        // or more, or where zeros are common.
        let coarse = step > 0.0 && (50.0 * step >= spread || 100.0 * zeros >= sample.count.max(200.0));
        sample.reading = Reading {
            step: step * unit,
            coarse,
            has_negatives: sample.least() < 0.0,
            has_zeros: zeros > 0.0,
        };
        sample.groups.iter_mut().for_each(|group| group.0 *= unit);
        sample
    }

    /// The widest step of which every value is a multiple, or zero.
    fn step(&self) -> f64 {
        let values = || self.groups.iter().map(|group| group.0.abs());
        let divides = |unit: &f64| {
            values()
                .map(|value| value / unit)
                .all(|it| it < 1e12 && (it - it.round()).abs() <= 1e-14 * it + 1e-9)
        };
        // Whole seconds that are written as minutes, hours or days have no last decimal.
        let units = (0..10).map(|places| 10f64.powi(-places)).chain([60.0, 3600.0, 86_400.0].map(f64::recip));
        units.into_iter().find(divides).map_or(0.0, |unit| {
            unit * values().map(|value| (value / unit).round() as u128).fold(0, common_divisor) as f64
        })
    }

    pub fn zeros(&self) -> f64 {
        self.groups.iter().find(|group| group.0 == 0.0).map_or(0.0, |group| group.1)
    }

    pub fn least(&self) -> f64 {
        self.groups[0].0
    }

    pub fn most(&self) -> f64 {
        self.groups[self.groups.len() - 1].0
    }

    /// The value at a `share` of the way up, and the share that lies below the middle of its ties.
    pub fn quantile(&self, share: f64) -> (f64, f64) {
        let mut below = 0.0;
        let reached = |group: &&(f64, f64)| {
            below += group.1;
            below >= share * self.count
        };
        let (value, ties) = *self.groups.iter().find(reached).expect("a share is at most 1");
        (value, (below - ties / 2.0) / self.count)
    }

    pub fn mean_of(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.groups.iter().map(|&(value, ties)| of(value) * ties).sum::<f64>() / self.count
    }

    pub fn mean_and_deviation(&self, of: impl Fn(f64) -> f64) -> (f64, f64) {
        let mean = self.mean_of(&of);
        (mean, self.mean_of(|value| (of(value) - mean).powi(2)).sqrt())
    }

    /// A zero that stands for a small positive value is put in the middle of what it stands for.
    pub fn positive(&self, value: f64) -> f64 {
        value.max(self.reading.step / 4.0)
    }

    /// The correlation of each row's rank with the next row's. Ranks keep a long tail from hiding it.
    pub fn serial_correlation(values: &[f64]) -> f64 {
        let mut order = Vec::from_iter(values.iter().copied().zip(0..));
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (mut ranks, mut below) = (vec![0.0; values.len()], -(values.len() as f64) / 2.0);
        for ties in order.chunk_by(|a, b| a.0 == b.0) {
            ties.iter().for_each(|&(_, row): &(f64, usize)| ranks[row] = below + ties.len() as f64 / 2.0);
            below += ties.len() as f64;
        }
        let products = |lag: usize| ranks.iter().zip(&ranks[lag..]).map(|(a, b)| a * b).sum::<f64>();
        products(1) / products(0)
    }
}
