//! The distribution of the time that a segment takes alone, as a mixture of a few gamma distributions.
//!
//! The slowest of many branches lies far out in their tails, which a mean and a variance do not tell.
//! So each piece of the mixture keeps three moments, and a rare long way keeps a piece of its own.

use std::collections::BTreeMap;

use rand::{Rng, RngExt};
use rand_distr::Gamma;

use crate::graph::segments::Skeleton;

const MOST_PIECES: usize = 6;
/// A steadier piece is drawn out to this shape, whose deviation is 3% of the part that varies.
const STEADIEST: f64 = 1000.0;
/// The joinings of links that a graph of choices may take for each link that it has.
const WORK_PER_LINK: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Piece {
    pub chance: f64,
    pub mean: f64,
    /// The second and third central moments.
    pub variance: f64,
    pub third: f64,
}

impl Piece {
    fn merged(self, other: Piece) -> Piece {
        let (chance, gap) = (self.chance + other.chance, other.mean - self.mean);
        let (p, q) = (self.chance / chance, other.chance / chance);
        let apart = p * q * gap * (3.0 * (other.variance - self.variance) + (p - q) * gap * gap);
        Piece {
            chance,
            mean: p * self.mean + q * other.mean,
            variance: p * self.variance + q * other.variance + p * q * gap * gap,
            third: p * self.third + q * other.third + apart,
        }
    }

    /// The shift, shape and scale of the gamma distribution with its moments. The skew is raised
    /// where the shift would be negative. `None` for a constant.
    fn gamma(&self) -> Option<(f64, f64, f64)> {
        let least = (self.variance / self.mean).max((self.variance / STEADIEST).sqrt());
        // A gamma distribution has the variance kθ² and the third moment 2kθ³, which gives its scale θ.
        let scale = (self.third / self.variance / 2.0).max(least);
        let shape = self.variance / scale / scale;
        (shape.is_normal() && scale.is_normal()).then_some((self.mean - shape * scale, shape, scale))
    }

    /// The chance of lasting beyond `time`, and the mean of what is left then, counting zero if nothing is.
    fn beyond(&self, time: f64) -> (f64, f64) {
        let Some((shift, shape, scale)) = self.gamma().filter(|gamma| time > gamma.0) else {
            return if time < self.mean { (1.0, self.mean - time) } else { (0.0, 0.0) };
        };
        let x = (time - shift) / scale;
        // A single task is exponential, which needs no series.
        if (shape - 1.0).abs() < 1e-9 {
            return ((-x).exp(), scale * (-x).exp());
        }
        let front = (shape * x.ln() - x - libm::lgamma(shape)).exp();
        let lasts = gamma_tail(shape, x, front);
        (lasts, scale * ((shape - x) * lasts + front).max(0.0))
    }
}

/// The chance that a gamma variable of scale 1 is above `x`, where `front` is `x` times its density.
/// A series converges fast below the mean, and Legendre's continued fraction above it.
fn gamma_tail(shape: f64, x: f64, front: f64) -> f64 {
    let terms = (1..2000).map(f64::from);
    if x < shape + 1.0 {
        let mut term = 1.0;
        let series = terms.map(|n| {
            term *= x / (shape + n);
            term
        });
        return (1.0 - front / shape * (1.0 + series.take_while(|&term| term > 1e-12).sum::<f64>())).max(0.0);
    }
    // The ratios of successive numerators and denominators, as in Lentz's method.
    let (mut above, mut below) = (f64::INFINITY, x + 1.0 - shape);
    let mut tail = front / below;
    for n in terms {
        let (a, b) = (n * (shape - n), x + 1.0 - shape + 2.0 * n);
        (above, below) = (b + a / above, b + a / below);
        tail *= above / below;
        if (above / below - 1.0).abs() < 1e-12 {
            break;
        }
    }
    tail
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Length(Vec<Piece>);

impl Default for Length {
    /// No time at all.
    fn default() -> Length {
        Length::exponential(0.0)
    }
}

impl Length {
    pub fn exponential(mean: f64) -> Length {
        Length(vec![Piece { chance: 1.0, mean, variance: mean * mean, third: 2.0 * mean.powi(3) }])
    }

    /// From pieces in any number, whose chances have any sum.
    pub fn new(mut pieces: Vec<Piece>) -> Length {
        pieces.retain(|piece| piece.chance > 0.0);
        let total: f64 = pieces.iter().map(|piece| piece.chance).sum();
        pieces.iter_mut().for_each(|piece| piece.chance /= total);
        pieces.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        // The fourth root lets a small chance count for much, as it does among many branches.
        let loss =
            |pair: &[Piece]| (pair[1].mean - pair[0].mean).powi(4) * pair[0].chance.min(pair[1].chance);
        while pieces.len() > MOST_PIECES {
            // A long list is halved in each pass, which keeps the work in proportion to it.
            let mut losses = Vec::from_iter(pieces.windows(2).map(loss));
            let rank = (pieces.len() - MOST_PIECES) / 2;
            let bar = *losses.clone().select_nth_unstable_by(rank, f64::total_cmp).1;
            for place in (0..losses.len()).rev() {
                if losses[place].total_cmp(&bar).is_le() && pieces.len() > MOST_PIECES {
                    pieces[place] = pieces[place].merged(pieces[place + 1]);
                    pieces.remove(place + 1);
                    // The loss of the pair before was worked out for a piece that has just changed, so it
                    // waits for the next pass.
                    losses[place.saturating_sub(1)] = f64::INFINITY;
                }
            }
        }
        if pieces.is_empty() { Length::default() } else { Length(pieces) }
    }

    /// The moments of all of it.
    pub fn whole(&self) -> Piece {
        self.0.iter().copied().reduce(Piece::merged).unwrap_or_default()
    }

    /// The chance of lasting beyond `time`, and the mean of what is left then, counting zero if nothing is.
    pub fn beyond(&self, time: f64) -> (f64, f64) {
        self.0.iter().fold((0.0, 0.0), |sum, piece| {
            let (lasts, left) = piece.beyond(time);
            ((sum.0 + piece.chance * lasts).min(1.0), sum.1 + piece.chance * left)
        })
    }

    pub fn draw(&self, rng: &mut impl Rng) -> f64 {
        let mut left = rng.random::<f64>();
        let chosen = self.0.iter().find(|piece| {
            left -= piece.chance;
            left < 0.0
        });
        let piece = chosen.unwrap_or(&self.0[0]);
        let drawn = |(shift, shape, scale)| Some(rng.sample(Gamma::<f64>::new(shape, scale).ok()?) + shift);
        piece.gamma().and_then(drawn).unwrap_or(piece.mean).max(0.0)
    }

    /// The same shape with another mean.
    pub fn with_mean(mut self, mean: f64) -> Length {
        let factor = mean / self.whole().mean;
        for piece in self.0.iter_mut().filter(|_| factor.is_finite()) {
            piece.mean *= factor;
            piece.variance *= factor * factor;
            piece.third *= factor.powi(3);
        }
        self
    }

    /// One after the other.
    pub fn then(&self, other: &Length) -> Length {
        // The mean and the second and third central moments all add up for independent times.
        let sums = self.0.iter().flat_map(|a| {
            other.0.iter().map(move |b| Piece {
                chance: a.chance * b.chance,
                mean: a.mean + b.mean,
                variance: a.variance + b.variance,
                third: a.third + b.third,
            })
        });
        Length::new(sums.collect())
    }

    /// One of them, by their weights.
    pub fn one_of<'a>(ways: impl IntoIterator<Item = (f64, &'a Length)>) -> Length {
        let pieces = ways.into_iter().flat_map(|(weight, way)| {
            way.0.iter().map(move |piece| Piece { chance: weight * piece.chance, ..*piece })
        });
        Length::new(pieces.collect())
    }

    /// None or more times, at odds of `again` to `end` before each.
    ///
    /// The binary digits of a geometric count are independent, so it is a sum of doublings.
    pub fn repeated(&self, again: f64, end: f64) -> Length {
        let (mut sum, mut doubled, none) = (Length::default(), self.clone(), Length::default());
        let mut exponent = (end / again).ln_1p();
        // Digit `k` is set at odds of `p` to the power 2^k, where `p` is the chance of another round. Odds
        // below e^-30 add nothing.
        while exponent > 0.0 && exponent < 30.0 {
            sum = sum.then(&Length::one_of([(1.0, &none), ((-exponent).exp(), &doubled)]));
            (doubled, exponent) = (doubled.then(&doubled), 2.0 * exponent);
        }
        sum
    }

    /// The way through a graph of choices, found by taking out one gate after another. `None` if the
    /// graph is too dense for that.
    pub fn through(skeleton: &Skeleton, parts: &[Length]) -> Option<Length> {
        type Ways = BTreeMap<usize, (f64, Length)>;
        fn add(ways: &mut Ways, to: usize, weight: f64, length: Length) {
            let way = match ways.remove(&to) {
                Some((old, twin)) => (old + weight, Length::one_of([(old, &twin), (weight, &length)])),
                None => (weight, length),
            };
            ways.insert(to, way);
        }
        // The way in comes from a gate of its own, since links may lead back to gate 0.
        let (exit, entry) = (skeleton.gates.len() - 1, skeleton.gates.len());
        let (mut leaving, mut sources) = (vec![Ways::new(); entry + 1], vec![Vec::new(); entry]);
        let links =
            skeleton.links.iter().zip(parts).map(|(it, part)| (it.from, it.to, it.weight, part.clone()));
        for (from, to, weight, part) in links.chain([(entry, 0, 1.0, Length::default())]) {
            add(&mut leaving[from], to, weight, part);
            sources[to].push(from);
        }
        let mut work = WORK_PER_LINK * parts.len();
        for gate in (0..exit).rev() {
            let mut ways = std::mem::take(&mut leaving[gate]);
            let (again, round) = ways.remove(&gate).unwrap_or_default();
            let end: f64 = ways.values().map(|way| way.0).sum();
            let stay = round.repeated(again, end);
            for from in std::mem::take(&mut sources[gate]) {
                let Some((weight, before)) = leaving[from].remove(&gate) else { continue };
                let before = before.then(&stay);
                work = work.checked_sub(ways.len())?;
                for (&to, (onward, after)) in &ways {
                    add(&mut leaving[from], to, weight * onward / end, before.then(after));
                    sources[to].push(from);
                }
            }
        }
        leaving[entry].remove(&exit).map(|way| way.1)
    }
}
