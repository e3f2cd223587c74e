//! Seeding a tokio runtime, whose seed decides `select!` and which worker steals from which.
//!
//! Tokio draws that seed from a counter of the process, and offers a way to set it only under `tokio_unstable`. So
//! the seed is found in the builder by its behaviour: a word in which every bit differs between otherwise equal
//! builders is no pointer, length or tag. It is the seed, or padding with a stale copy, and takes any value.

use std::fs::File;
use std::os::unix::fs::FileExt;

use tokio::runtime::Builder;

/// The offsets of those words.
pub(crate) struct SeedPlaces(Vec<usize>);

impl SeedPlaces {
    /// `None` if they cannot be found.
    pub(crate) fn find() -> Option<SeedPlaces> {
        // Rust may not read padding, but the system may.
        let memory = File::open("/proc/self/mem").ok()?;
        let sample = || {
            let (builder, mut bytes) = (Builder::new_current_thread(), [0; size_of::<Builder>()]);
            let address = std::hint::black_box(&raw const builder).expose_provenance();
            memory.read_exact_at(&mut bytes, address as u64).ok().map(|()| bytes)
        };
        let (first, mut varies) = (sample()?, [0; size_of::<Builder>()]);
        // The chance that a random bit stays the same in all these samples is 2^-64.
        for _ in 0..64 {
            varies.iter_mut().zip(first.iter().zip(sample()?)).for_each(|(bits, (a, b))| *bits |= a ^ b);
        }
        let words = varies.as_chunks::<4>().0.iter().enumerate().filter(|(_, bits)| **bits == [0xFF; 4]);
        let places = Vec::from_iter(words.map(|(index, _)| 4 * index));
        // Tokio's seed is two words of 32 bits.
        (places.len() >= 2).then_some(SeedPlaces(places))
    }

    /// Writes `word(offset)` to each, but never zero, which tokio's generator cannot leave.
    pub(crate) fn seed(&self, builder: &mut Builder, word: impl Fn(usize) -> u32) {
        for &offset in &self.0 {
            // SAFETY: the word is within the builder, and takes any value: see above.
            unsafe {
                std::ptr::from_mut(builder)
                    .byte_add(offset)
                    .cast::<u32>()
                    .write_unaligned(word(offset).max(1))
            };
        }
    }
}
