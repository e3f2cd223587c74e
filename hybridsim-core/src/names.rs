//! A table of values by name, quick enough to be asked at every event.
//!
//! It goes by the text and never by its address, since a name that is built at run time may lie where
//! another did. Up to 16 bytes of text are compared as two words. For a literal the compiler works out
//! those words and the hash, which leaves a look at one slot.

const WORD: usize = 8;

/// An open-addressed hash table. Its order is the same in every run.
pub(crate) struct Names<T> {
    /// None, or a power of two of them. At most a quarter are taken, so that searches are short.
    slots: Vec<Option<Entry<T>>>,
    len: usize,
}

struct Entry<T> {
    ends: (u64, u64),
    name: Box<str>,
    value: T,
}

/// The first and the last bytes of a text. They may overlap, and they cover a text of up to two words.
#[inline(always)]
fn ends(text: &[u8]) -> (u64, u64) {
    if let (Some(first), Some(last)) = (text.first_chunk(), text.last_chunk()) {
        (u64::from_le_bytes(*first), u64::from_le_bytes(*last))
    } else if let (Some(first), Some(last)) = (text.first_chunk(), text.last_chunk()) {
        (u64::from(u32::from_le_bytes(*first)) << 32 | u64::from(u32::from_le_bytes(*last)), 0)
    } else if let (Some(&first), Some(&last)) = (text.first(), text.last()) {
        (u64::from(first) << 16 | u64::from(text[text.len() / 2]) << 8 | u64::from(last), 0)
    } else {
        (0, 0)
    }
}

#[inline(always)]
fn hash(text: &[u8]) -> usize {
    // Folding the high half of the product into the low lets every input bit reach the low bits, which pick the
    // slot.
    let fold = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    };
    let (first, last) = ends(text);
    let mut hash = fold(text.len() as u64, first);
    if text.len() > 2 * WORD {
        hash = text[WORD..].as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)).fold(hash, fold);
    }
    fold(hash, last) as usize
}

impl<T> Default for Names<T> {
    fn default() -> Self {
        Names { slots: Vec::new(), len: 0 }
    }
}

impl<T> Names<T> {
    #[inline(always)]
    pub(crate) fn get(&self, name: &str) -> Option<&T> {
        let (ends, mut place) = (ends(name.as_bytes()), hash(name.as_bytes()));
        loop {
            // An empty table has the mask `usize::MAX` and no slots, so the same lookup gives `None`. Otherwise a
            // free slot ends the loop, since most slots are free.
            let entry = self.slots.get(place & self.slots.len().wrapping_sub(1))?.as_ref()?;
            // For a literal, the tests on the length are decided at compile time, and only the comparisons that it
            // needs remain.
            if entry.name.len() == name.len()
                && entry.ends.0 == ends.0
                && (name.len() <= WORD || entry.ends.1 == ends.1)
                && (name.len() <= 2 * WORD || *entry.name == *name)
            {
                return Some(&entry.value);
            }
            place = place.wrapping_add(1);
        }
    }

    /// Adds a name that it does not have.
    pub(crate) fn insert(&mut self, name: &str, value: T) {
        self.len += 1;
        if 4 * self.len > self.slots.len() {
            let larger = (0..(4 * self.len).next_power_of_two()).map(|_| None).collect();
            std::mem::replace(&mut self.slots, larger).into_iter().flatten().for_each(|it| self.place(it));
        }
        self.place(Entry { ends: ends(name.as_bytes()), name: name.into(), value });
    }

    fn place(&mut self, entry: Entry<T>) {
        let mask = self.slots.len() - 1;
        let mut place = hash(entry.name.as_bytes()) & mask;
        while self.slots[place].is_some() {
            place = (place + 1) & mask;
        }
        self.slots[place] = Some(entry);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.slots.iter().flatten().map(|entry| (&*entry.name, &entry.value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_any_one_byte_or_in_length_are_told_apart() {
        let mut all = Vec::new();
        for length in 0..40 {
            all.push("a".repeat(length));
            all.extend((0..length).map(|at| ["a".repeat(at), "a".repeat(length - at - 1)].join("\0")));
        }
        let mut names = Names::default();
        for (number, name) in all.iter().enumerate() {
            assert_eq!(names.get(name), None);
            names.insert(name, number);
        }
        assert!(all.iter().enumerate().all(|(number, name)| names.get(name) == Some(&number)));
        assert_eq!(names.iter().count(), all.len());
    }
}
