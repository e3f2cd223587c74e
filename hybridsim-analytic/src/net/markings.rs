//! The markings that have been found, packed into as few bits as their counts have needed.
//!
//! When a place outgrows its bits it gets a further field at the end, which is zero in all earlier markings.
//! Zero words add nothing to a hash, so nothing has to be packed or hashed again.

use hybridsim_nets::stochastic::Net;

const EMPTY: u32 = u32::MAX;
/// Slots from which the table does not fit the processor's nearer caches.
const LARGE: usize = 1 << 17;

pub(super) struct Markings {
    of_place: Vec<Vec<Field>>,
    of_word: Vec<Vec<Field>>,
    /// The bits that each place has, and those taken in the last word.
    bits: Vec<u32>,
    used: u32,
    /// `stride` words for each marking.
    words: Vec<u64>,
    stride: usize,
    states: usize,
    /// Open addressing, at most half full.
    table: Vec<u32>,
    key: Vec<u64>,
}

/// Some bits of a place's count, from bit `shift` up, at bit `offset` of a word.
#[derive(Clone, Copy)]
struct Field {
    place: u32,
    word: u32,
    mask: u32,
    offset: u8,
    shift: u8,
}

/// One marking, unpacked.
pub(super) struct Marking {
    pub(super) tokens: Vec<u32>,
    /// The places that have any.
    pub(super) marked: Vec<u32>,
}

impl Marking {
    pub(super) fn empty(net: &Net) -> Marking {
        Marking { tokens: vec![0; net.places().len()], marked: Vec::new() }
    }
}

impl Markings {
    /// With the net's initial marking as number zero.
    pub(super) fn new(net: &Net) -> Markings {
        let places = net.places().len();
        let mut markings = Markings {
            of_place: vec![Vec::new(); places],
            of_word: vec![Vec::new()],
            bits: vec![0; places],
            used: 0,
            words: Vec::new(),
            stride: 1,
            states: 0,
            table: vec![EMPTY; 64],
            key: vec![0],
        };
        for (at, place) in net.places().iter().enumerate() {
            markings.set(at, place.tokens);
        }
        markings.find_or_add();
        markings
    }

    pub(super) fn bytes(&self) -> usize {
        8 * self.words.len() + 4 * self.table.len()
    }

    fn packed(&self, state: usize) -> &[u64] {
        &self.words[state * self.stride..][..self.stride]
    }

    /// Takes time for the words and the marked places, so that a large net with few tokens is quick.
    pub(super) fn unpack(&self, state: usize, into: &mut Marking) {
        into.marked.drain(..).for_each(|place| into.tokens[place as usize] = 0);
        for (&word, fields) in self.packed(state).iter().zip(&self.of_word).filter(|(word, _)| **word != 0) {
            for field in fields {
                let (part, tokens) =
                    ((word >> field.offset) as u32 & field.mask, &mut into.tokens[field.place as usize]);
                // A place may have several fields, and is listed only for the first that is not zero.
                if part != 0 && *tokens == 0 {
                    into.marked.push(field.place);
                }
                *tokens |= part << field.shift;
            }
        }
    }

    /// The number of the marking that is `state` with these new counts. A new marking gets the next number.
    #[inline]
    pub(super) fn changed(&mut self, state: usize, counts: impl Iterator<Item = (usize, u32)>) -> usize {
        self.make_key(state, counts);
        self.find_or_add()
    }

    /// Reads what [`changed`](Self::changed) will read for each of these, so that the waits for memory
    /// overlap.
    #[inline]
    pub(super) fn warm(
        &mut self,
        state: usize,
        all: impl Iterator<Item = impl Iterator<Item = (usize, u32)>>,
    ) {
        if self.table.len() < LARGE {
            return;
        }
        let mut slots = [0; 32];
        for (slot, counts) in slots.iter_mut().zip(all) {
            self.make_key(state, counts);
            *slot = self.home(&self.key);
        }
        let known = slots.map(|slot| self.table[slot] as usize);
        let first_word = |state: usize| self.words[state.min(self.states - 1) * self.stride];
        // The result is not needed, so the compiler would otherwise drop the reads.
        std::hint::black_box(known.into_iter().fold(0, |all, state| all ^ first_word(state)));
    }

    #[inline]
    fn make_key(&mut self, state: usize, counts: impl Iterator<Item = (usize, u32)>) {
        self.key.copy_from_slice(&self.words[state * self.stride..][..self.stride]);
        counts.for_each(|(place, tokens)| self.set(place, tokens));
    }

    #[inline]
    fn set(&mut self, place: usize, tokens: u32) {
        if u64::from(tokens) >> self.bits[place] != 0 {
            self.widen(place, tokens);
        }
        for field in &self.of_place[place] {
            let word = &mut self.key[field.word as usize];
            *word &= !(u64::from(field.mask) << field.offset);
            *word |= u64::from(tokens >> field.shift & field.mask) << field.offset;
        }
    }

    #[cold]
    fn widen(&mut self, place: usize, tokens: u32) {
        let had = self.bits[place];
        // The bits at least double, so a place has only a few fields however far it grows.
        let width = (tokens.ilog2() + 1).max(2 * had).min(32) - had;
        // A field never straddles two words, so reading it takes one shift.
        if self.used + width > 64 {
            self.of_word.push(Vec::new());
            self.used = 0;
        }
        if self.of_word.len() > self.stride {
            // Spare words keep a net with many places from moving all its markings for each new word.
            self.restride(self.stride + self.stride / 8 + 1);
        }
        let word = self.of_word.len() - 1;
        let (mask, offset, shift) = (u32::MAX >> (32 - width), self.used as u8, had as u8);
        let field = Field { place: place as u32, word: word as u32, mask, offset, shift };
        self.of_place[place].push(field);
        self.of_word[word].push(field);
        self.bits[place] += width;
        self.used += width;
    }

    /// Spreads the markings out in place, the last first.
    fn restride(&mut self, stride: usize) {
        let (states, old) = (self.states, std::mem::replace(&mut self.stride, stride));
        self.words.resize(states * stride, 0);
        for state in (0..states).rev() {
            self.words.copy_within(state * old..(state + 1) * old, state * stride);
            self.words[state * stride + old..(state + 1) * stride].fill(0);
        }
        self.key.resize(stride, 0);
    }

    #[inline]
    fn find_or_add(&mut self) -> usize {
        let slot = self.slot(&self.key);
        if self.table[slot] != EMPTY {
            return self.table[slot] as usize;
        }
        let state = self.states;
        self.table[slot] = state as u32;
        self.words.extend_from_slice(&self.key);
        self.states += 1;
        if 2 * state >= self.table.len() {
            self.table = vec![EMPTY; 2 * self.table.len()];
            for known in 0..=state {
                let slot = self.slot(self.packed(known));
                self.table[slot] = known as u32;
            }
        }
        state
    }

    #[inline]
    fn home(&self, key: &[u64]) -> usize {
        let hash = key.iter().zip(1_u64..).filter(|(word, _)| **word != 0).fold(0, |hash, (&word, at)| {
            mix(mix(word).wrapping_add(at.wrapping_mul(0x9e37_79b9_7f4a_7c15))) ^ hash
        });
        hash as usize & (self.table.len() - 1)
    }

    /// Where `key` is in the table, or else where it belongs.
    #[inline]
    fn slot(&self, key: &[u64]) -> usize {
        let mut slot = self.home(key);
        while self.table[slot] != EMPTY && !self.packed(self.table[slot] as usize).iter().eq(key) {
            slot = (slot + 1) & (self.table.len() - 1);
        }
        slot
    }
}

fn mix(word: u64) -> u64 {
    let product = u128::from(word) * 0xd6e8_feb8_6659_fd93;
    (product >> 64) as u64 ^ product as u64
}
