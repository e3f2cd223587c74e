//! Classical generators, for repeating old studies. New models are better served by named streams.
//!
//! Each gives its own sequence through `next_value` and `next_uniform`. As a [`rand::Rng`] each takes
//! one step for a word. The value `x` then chooses the cell from `x / m` to `(x + 1) / m`, and a hash of
//! the seed and the step's number chooses the place in it. So a uniform is within `1 / m` of the old
//! study's, and all 64 bits are fit for any sampler whatever the modulus `m`. A generator that does not
//! have its full period leaves out the cells that it never visits. Nothing here mends a short period,
//! or the correlation between successive values.
//!
//! ```
//! # use hybridsim_resources::variates::{*, generators::*};
//! let mut generator = LinearCongruential::new(5, 1, 8, 2)?;
//! assert_eq!([(); 4].map(|()| generator.next_value()), [3, 0, 1, 6]);
//! # Ok::<(), ParameterError>(())
//! ```

use std::convert::Infallible;

use super::error::{Check, ParameterError};

/// Fills the bits that a generator's values do not.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Dither(u64);

impl Dither {
    fn skip(&mut self, steps: u64) {
        // The constant is 2⁶⁴ over the golden ratio. A plain counter lets `jump` skip any number of steps at once.
        self.0 = self.0.wrapping_add(steps.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    }

    /// A word in the cell `index` of `cells`.
    fn word(&self, index: u64, cells: u128) -> u64 {
        // The finaliser of MurmurHash3.
        let noise = [0xFF51_AFD7_ED55_8CCD, 0xC4CE_B9FE_1A85_EC53, 1]
            .into_iter()
            .fold(self.0, |bits, factor| (bits ^ (bits >> 33)).wrapping_mul(factor));
        let word = (((u128::from(index) << 64) | u128::from(noise)) / cells) as u64;
        // No `f64` uses the lowest bits, but ziggurats do, and modulo 2^64 they have short periods.
        (word & !0x7FF) | (noise & 0x7FF)
    }
}

/// `value / modulus`, which rounding must not bring to 1.
fn fraction(value: u64, modulus: u128) -> f64 {
    (value as f64 / modulus as f64).min(1.0f64.next_down())
}

/// `x = (multiplier * x + increment) mod modulus`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinearCongruential {
    multiplier: u128,
    increment: u128,
    modulus: u128,
    state: u128,
    dither: Dither,
}

impl LinearCongruential {
    /// The modulus is at most 2^64, and the others are below it.
    pub fn new(
        multiplier: u64,
        increment: u64,
        modulus: u128,
        seed: u64,
    ) -> Result<LinearCongruential, ParameterError> {
        let (check, dither) = (Check("LinearCongruential"), Dither(seed));
        let [multiplier, increment, state] = [multiplier, increment, seed].map(u128::from);
        check.that((2..=1 << 64).contains(&modulus), "modulus", modulus, "from 2 to 2^64")?;
        check.that(
            (1..modulus).contains(&multiplier),
            "multiplier",
            multiplier,
            "positive and below the modulus",
        )?;
        check.that(increment < modulus, "increment", increment, "below the modulus")?;
        check.that(state < modulus, "seed", seed, "below the modulus")?;
        // A fixed point would give one value for ever.
        let moves = (multiplier * state + increment) % modulus != state;
        check.that(moves, "seed", seed, "a value that the generator moves on from")?;
        Ok(LinearCongruential { multiplier, increment, modulus, state, dither })
    }

    /// The next `x`.
    pub fn next_value(&mut self) -> u64 {
        self.dither.skip(1);
        self.state = (self.multiplier * self.state + self.increment) % self.modulus;
        self.state as u64
    }

    /// The next `x / modulus`.
    pub fn next_uniform(&mut self) -> f64 {
        fraction(self.next_value(), self.modulus)
    }

    /// Skips `steps` values in logarithmic time, to give each stream its own part of the cycle.
    pub fn jump(&mut self, steps: u64) {
        // Squaring the map needs no division by `1 - multiplier`, which may have no inverse.
        let (mut times, mut plus) = (self.multiplier, self.increment);
        for bit in 0..u64::BITS - steps.leading_zeros() {
            if (steps >> bit) & 1 == 1 {
                self.state = (times * self.state + plus) % self.modulus;
            }
            (times, plus) = (times * times % self.modulus, (times * plus + plus) % self.modulus);
        }
        self.dither.skip(steps);
    }

    fn next_word(&mut self) -> u64 {
        let value = self.next_value();
        // A multiplicative generator never gives zero, so its other values share that cell.
        let unused = u64::from(self.increment == 0);
        self.dither.word(value.saturating_sub(unused), self.modulus - u128::from(unused))
    }
}

/// A feedback shift register: for `x^7 + x + 1`, bit `n + 7` is the exclusive or of bits `n + 1` and `n`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tausworthe {
    degree: u32,
    taps: u64,
    bits: u32,
    state: u64,
    dither: Dither,
}

impl Tausworthe {
    /// `exponents` are those of the polynomial, highest first: `[7, 1, 0]`. The sequence starts with the
    /// bits of `seed`, lowest first, and each value takes `bits` of it.
    ///
    /// The period is `2^degree - 1` if the polynomial is primitive and `bits` has no factor in common
    /// with that. Values are uniform only if `bits` is at most the degree, so more is an error.
    pub fn new(exponents: &[u32], bits: u32, seed: u64) -> Result<Tausworthe, ParameterError> {
        let check = Check("Tausworthe");
        let good = matches!(exponents, [2..=64, .., 0]) && exponents.is_sorted_by(|a, b| a > b);
        check.that(good, "exponents", exponents, "falling from a degree of 2 to 64 down to 0")?;
        let degree = exponents[0];
        check.that((1..=degree).contains(&bits), "bits", bits, "from 1 to the degree")?;
        check.that(
            seed != 0 && u128::from(seed) >> degree == 0,
            "seed",
            seed,
            "positive and below 2^degree",
        )?;
        let taps = exponents[1..].iter().map(|exponent| 1u64 << exponent).sum();
        Ok(Tausworthe { degree, taps, bits, state: seed, dither: Dither(seed) })
    }

    /// The next `bits` bits, with the earliest as the highest.
    pub fn next_value(&mut self) -> u64 {
        self.dither.skip(1);
        (0..self.bits).fold(0, |value, _| {
            let (oldest, newest) = (self.state & 1, u64::from((self.state & self.taps).count_ones() & 1));
            self.state = (self.state >> 1) | (newest << (self.degree - 1));
            (value << 1) | oldest
        })
    }

    /// The next value over `2^bits`.
    pub fn next_uniform(&mut self) -> f64 {
        fraction(self.next_value(), 1 << self.bits)
    }

    fn next_word(&mut self) -> u64 {
        let value = self.next_value();
        // The register is never all zeros.
        let unused = u64::from(self.bits == self.degree);
        self.dither.word(value - unused, (1 << self.bits) - u128::from(unused))
    }
}

/// The inversive generator of Eichenauer-Herrmann and Grothe: with `x = 2^l * z` and `z` odd, the next
/// is `(2^l * multiplier / z + increment) mod 2^bits`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inversive {
    multiplier: u64,
    increment: u64,
    bits: u32,
    state: u64,
    dither: Dither,
}

impl Inversive {
    /// The multiplier is odd. The period is `2^bits` if it is 1 modulo 4 and the increment is odd.
    pub fn new(multiplier: u64, increment: u64, bits: u32, seed: u64) -> Result<Inversive, ParameterError> {
        let check = Check("Inversive");
        check.that((3..=64).contains(&bits), "bits", bits, "from 3 to 64")?;
        check.that(multiplier % 2 == 1, "multiplier", multiplier, "odd")?;
        for (name, value) in [("multiplier", multiplier), ("increment", increment), ("seed", seed)] {
            check.that(u128::from(value) >> bits == 0, name, value, "below 2^bits")?;
        }
        let generator = Inversive { multiplier, increment, bits, state: seed, dither: Dither(seed) };
        check.that(
            generator.clone().next_value() != seed,
            "seed",
            seed,
            "a value that the generator moves on from",
        )?;
        Ok(generator)
    }

    /// The next `x`.
    pub fn next_value(&mut self) -> u64 {
        self.dither.skip(1);
        // Zero has 64 trailing zeros, and a shift by 64 would overflow.
        let twos = self.state.trailing_zeros() % u64::BITS;
        let odd = self.state >> twos;
        // Newton's method doubles the correct bits from three. It leaves zero as zero, which is right.
        let inverse =
            (0..5).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))));
        let next = (self.multiplier.wrapping_mul(inverse) << twos).wrapping_add(self.increment);
        self.state = next & (u64::MAX >> (u64::BITS - self.bits));
        self.state
    }

    /// The next `x / 2^bits`.
    pub fn next_uniform(&mut self) -> f64 {
        fraction(self.next_value(), 1 << self.bits)
    }

    fn next_word(&mut self) -> u64 {
        let value = self.next_value();
        self.dither.word(value, 1 << self.bits)
    }
}

macro_rules! rngs {
    ($($generator:ty),*) => {$(
        impl rand::TryRng for $generator {
            type Error = Infallible;

            fn try_next_u64(&mut self) -> Result<u64, Infallible> {
                Ok(self.next_word())
            }

            fn try_next_u32(&mut self) -> Result<u32, Infallible> {
                // The high half has the generator's own value. The low half may be only dither.
                Ok((self.next_word() >> 32) as u32)
            }

            fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
                rand::rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
            }
        }
    )*};
}
rngs!(LinearCongruential, Tausworthe, Inversive);
