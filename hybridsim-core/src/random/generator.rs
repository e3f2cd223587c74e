//! The generator behind every stream, and how a stream's key is derived.
//!
//! Users' results depend on every constant here. The golden values in the tests pin them.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::atomic::{Ordering, compiler_fence};

use crate::names::Names;

/// The increment of SplitMix64: 2^64 divided by the golden ratio.
const GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// The output function of SplitMix64.
#[inline]
pub(crate) fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}

/// The `index`th output of SplitMix64 seeded with `key`, from zero.
#[inline]
pub(crate) fn nth(key: u64, index: u64) -> u64 {
    mix(key.wrapping_add(GAMMA.wrapping_mul(index.wrapping_add(1))))
}

/// The key for `name` under `parent`.
pub(crate) fn derive(parent: u64, name: &str) -> u64 {
    // Starting from the length keeps a name's key from being a step on the way to a longer name's.
    name.bytes().fold(nth(parent, name.len() as u64), |key, byte| nth(key, byte.into()))
}

/// The key of the stream called `name`.
pub(crate) fn stream_key(seed: u64, name: &str) -> u64 {
    derive(derive(seed, "stream"), name)
}

/// Xoshiro256++ in a cell, so that a draw needs no borrow flag.
#[derive(Clone, PartialEq)]
pub(crate) struct Generator([Cell<u64>; 4]);

impl Generator {
    #[inline]
    pub(crate) fn new(key: u64) -> Generator {
        // `black_box` stops the compiler from using SSE2, which has no 64-bit multiplication.
        Generator([0, 1, 2, 3].map(|index| Cell::new(std::hint::black_box(nth(key, index)))))
    }

    pub(crate) fn continue_from(&self, other: &Generator) {
        self.0.iter().zip(&other.0).for_each(|(ours, theirs)| ours.set(theirs.get()));
    }

    /// Jumps to an unrelated sequence that follows from this one and `seed`.
    pub(crate) fn divert(&self, seed: u64) {
        let key = nth(seed, self.next());
        self.0.iter().zip(0..).for_each(|(word, index)| word.set(nth(key, index)));
    }

    #[inline(always)]
    pub(crate) fn next(&self) -> u64 {
        let [a, b, c, d] = &self.0;
        let (s0, s1) = (a.get(), b.get());
        let (s2, s3) = (c.get() ^ s0, d.get() ^ s1);
        let output = s0.wrapping_add(d.get()).rotate_left(23).wrapping_add(s0);
        a.set(s0 ^ s3);
        b.set(s1 ^ s2);
        c.set(s2 ^ (s1 << 17));
        d.set(s3.rotate_left(45));
        // Costs no instruction. It keeps the state out of registers, which a sampler with a rejection loop
        // would otherwise save and restore on every call.
        compiler_fence(Ordering::SeqCst);
        output
    }
}

/// Makes any source of 64 random bits a `rand::Rng`.
macro_rules! rng_from_words {
    ($type:ty, |$this:ident| $next:expr) => {
        impl rand::TryRng for $type {
            type Error = Infallible;

            #[inline(always)]
            fn try_next_u64(&mut self) -> Result<u64, Infallible> {
                let $this = self;
                Ok($next)
            }

            #[inline]
            fn try_next_u32(&mut self) -> Result<u32, Infallible> {
                self.try_next_u64().map(|word| (word >> 32) as u32)
            }

            fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
                rand::rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
            }
        }
    };
}
pub(crate) use rng_from_words;

rng_from_words!(&Generator, |generator| generator.next());

/// A simulation's seed, and the streams that belong to no entity.
pub(crate) struct Randomness {
    pub(crate) seed: u64,
    /// Mixed into the key of every new stream. Zero until the simulation is reseeded.
    pub(crate) diversion: Cell<u64>,
    /// The stream of code that is not an entity, with its key and its children.
    pub(crate) generator: Generator,
    pub(crate) key: u64,
    pub(crate) children: RefCell<Children>,
    pub(crate) streams: RefCell<Names<Rc<Generator>>>,
    /// The bits that are inverted in every word of the named streams: none or all.
    pub(crate) flip: Cell<u64>,
}

impl Randomness {
    pub(crate) fn new(seed: u64) -> Randomness {
        let key = derive(seed, "entity");
        let (diversion, children, streams, flip) = Default::default();
        Randomness { seed, diversion, generator: Generator::new(key), key, children, streams, flip }
    }
}

/// Numbers a creator's children name by name, so that a child's key does not depend on siblings
/// with other names.
#[derive(Default)]
pub(crate) struct Children {
    /// Future types seen, by the address of their name: deriving a key from the text is slow.
    types: Vec<(&'static str, usize)>,
    latest: (&'static str, usize),
    /// Given names that have come more than once. The text of the others is not worth keeping.
    repeated: Names<usize>,
    /// By the key of each name.
    names: BTreeMap<u64, usize>,
    /// For each name, the state of a SplitMix64 that was seeded with its key. Its first output is skipped.
    families: Vec<u64>,
}

/// The key of the child that has `before` elder siblings in the family with this key.
pub(crate) fn child_key(family: u64, before: u64) -> u64 {
    nth(family, before + 1)
}

impl Children {
    /// The key of each family, and how many children it has had.
    pub(crate) fn counts(&self) -> BTreeMap<u64, u64> {
        /// The inverse of `GAMMA` modulo 2^64.
        const INVERSE: u64 = 0xF1DE_83E1_9937_733D;
        // The state is the key plus `GAMMA` times one more than the count, so multiplying by the inverse recovers
        // the count.
        let count = |key, index: usize| self.families[index].wrapping_sub(key).wrapping_mul(INVERSE) - 1;
        self.names.iter().map(|(&key, &index)| (key, count(key, index))).collect()
    }

    /// Makes a family go on as if it had had `count` children.
    pub(crate) fn set_count(&mut self, key: u64, count: u64) {
        let family = self.family_with(key);
        self.families[family] = key.wrapping_add(GAMMA.wrapping_mul(count + 1));
    }

    #[inline]
    pub(crate) fn next_named(&mut self, parent: u64, name: &str) -> u64 {
        let family = match self.repeated.get(name) {
            Some(&family) => family,
            None => self.family_of_name(parent, name),
        };
        self.next_in(family)
    }

    #[inline(never)]
    fn family_of_name(&mut self, parent: u64, name: &str) -> usize {
        let known = self.families.len();
        let family = self.family(parent, name);
        // Names such as `patient 17` come only once each, and keeping their text would only use memory.
        if family < known {
            self.repeated.insert(name, family);
        }
        family
    }

    #[inline(always)]
    pub(crate) fn next_of_type(&mut self, parent: u64, type_name: &'static str) -> u64 {
        // A creator usually spawns one kind of entity again and again. If one type has two addresses, that only
        // costs a lookup.
        if !std::ptr::eq(self.latest.0, type_name) {
            self.latest = (type_name, self.family_of_type(parent, type_name));
        }
        self.next_in(self.latest.1)
    }

    #[cold]
    #[inline(never)]
    fn family_of_type(&mut self, parent: u64, type_name: &'static str) -> usize {
        match self.types.iter().find(|known| std::ptr::eq(known.0, type_name)) {
            Some(known) => known.1,
            None => self.learn(parent, type_name),
        }
    }

    #[cold]
    fn learn(&mut self, parent: u64, type_name: &'static str) -> usize {
        let family = self.family(parent, &function_name(type_name));
        self.types.push((type_name, family));
        family
    }

    fn family(&mut self, parent: u64, name: &str) -> usize {
        self.family_with(derive(parent, name))
    }

    fn family_with(&mut self, key: u64) -> usize {
        *self.names.entry(key).or_insert_with(|| {
            self.families.push(key.wrapping_add(GAMMA));
            self.families.len() - 1
        })
    }

    #[inline]
    fn next_in(&mut self, family: usize) -> u64 {
        let state = &mut self.families[family];
        *state = state.wrapping_add(GAMMA);
        mix(*state)
    }
}

/// The function that a future's type comes from: `customer` in `bank::customer<u8>::{{closure}}`.
pub(crate) fn function_name(type_name: &str) -> String {
    let mut depth = 0usize;
    // The `>` of an arrow would be taken for a closing bracket.
    let mut outside_brackets = type_name.replace("->", "");
    outside_brackets.retain(|letter| {
        depth += usize::from(letter == '<');
        let keep = depth == 0;
        depth = depth.saturating_sub(usize::from(letter == '>'));
        keep
    });
    let name = outside_brackets.rsplit("::").find(|part| !part.is_empty() && !part.starts_with('{'));
    name.unwrap_or("entity").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn the_generator_is_xoshiro256_plus_plus() {
        let mut reference = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(99);
        let ours = Generator::new(99);
        for _ in 0..1000 {
            assert_eq!((&ours).next_u64(), reference.next_u64());
            assert_eq!((&ours).next_u32(), reference.next_u32());
        }
    }

    #[test]
    fn names_come_from_functions() {
        assert_eq!(function_name("a::b::customer::{{closure}}"), "customer");
        assert_eq!(function_name("a::serve<fn() -> b::C<u8>>::{{closure}}::{{closure}}"), "serve");
        assert_eq!(function_name("<a::Shop as b::Model>::open::{{closure}}"), "open");
        assert_eq!(function_name("core::future::pending::Pending<()>"), "Pending");
    }
}
