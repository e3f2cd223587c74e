//! The random bytes that a host's threads are given.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A generator for each length that a thread asks for. Some libraries draw only once in a process, and so only in
/// its first simulation. That must not shift the keys of a `HashMap`, or the seed of `rand::rng`.
pub(crate) struct Entropy {
    key: u64,
    generators: Vec<(usize, Xoshiro256PlusPlus)>,
}

/// Longer requests share one generator.
const LONGEST: usize = 256;

pub(crate) fn mix(key: u64, number: u64) -> u64 {
    Xoshiro256PlusPlus::seed_from_u64(key ^ number.wrapping_mul(0xD1B5_4A32_D192_ED03)).next_u64()
}

impl Entropy {
    pub(crate) fn new(seed: u64, thread: u64) -> Entropy {
        // Each thread has its own key, so its bytes do not depend on the order in which the threads take their
        // turns.
        Entropy { key: mix(seed, thread), generators: Vec::new() }
    }

    fn generator(&mut self, length: usize) -> &mut Xoshiro256PlusPlus {
        let length = length.min(LONGEST);
        let index = self.generators.iter().position(|known| known.0 == length).unwrap_or_else(|| {
            self.generators.push((length, Xoshiro256PlusPlus::seed_from_u64(mix(self.key, length as u64))));
            self.generators.len() - 1
        });
        &mut self.generators[index].1
    }

    /// Gives `sink` so many bytes, in pieces.
    pub(crate) fn fill(&mut self, length: usize, sink: &mut dyn FnMut(&[u8])) {
        let (generator, mut buffer) = (self.generator(length), [0; LONGEST]);
        for start in (0..length).step_by(LONGEST) {
            let piece = &mut buffer[..LONGEST.min(length - start)];
            generator.fill_bytes(piece);
            sink(piece);
        }
    }
}
