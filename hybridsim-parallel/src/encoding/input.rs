//! The place that reading has reached in a message, and the tags, numbers and names that it is made of.

use hybridsim_core::hooks::EncodingError as Error;
use serde::de::Error as _;
use smallvec::SmallVec;

use super::tag;

pub(super) struct Reader<'de> {
    pub(super) rest: &'de [u8],
    names: SmallVec<&'de str, 16>,
    /// The next value's tag, if its sequence has read that already.
    pub(super) tag: Option<u8>,
    /// Fields and variants go by their places. Their names must still agree, but for case and punctuation.
    pub(super) by_position: bool,
    pub(super) depth: u32,
    /// A sum over the values' kinds, which does not depend on the order of a map.
    checksum: u64,
    pub(super) was_asked_for_any: bool,
    pub(super) has_ignored: bool,
}

impl<'de> Reader<'de> {
    #[inline]
    pub(super) fn new(rest: &'de [u8], by_position: bool) -> Reader<'de> {
        let (names, tag, depth, checksum, was_asked_for_any, has_ignored) = Default::default();
        Reader { rest, names, tag, by_position, depth, checksum, was_asked_for_any, has_ignored }
    }

    #[inline]
    pub(super) fn checksum(&self) -> Option<u64> {
        self.was_asked_for_any.then_some(self.checksum)
    }

    #[inline]
    pub(super) fn fixed<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or_else(|| Error::custom("it ends too soon"))?;
        self.rest = rest;
        Ok(*bytes)
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8, Error> {
        self.fixed().map(|[byte]| byte)
    }

    #[inline]
    fn count(&mut self, tag: u8) {
        self.checksum = self.checksum.wrapping_add(0x9e37_79b9_7f4a_7c15_u64.rotate_left(tag.into()));
    }

    #[inline]
    pub(super) fn tag(&mut self) -> Result<u8, Error> {
        self.tag.take().map_or_else(|| self.byte(), Ok).inspect(|&tag| self.count(tag))
    }

    #[inline(always)]
    pub(super) fn number<T: TryFrom<u64>>(&mut self) -> Result<T, Error> {
        let mut number = 0;
        for (place, &digit) in self.rest.iter().take(10).enumerate() {
            number |= u64::from(digit & 0x7f) << (7 * place);
            // Nine digits hold 63 bits, so the tenth may have only one.
            if digit < if place == 9 { 2 } else { 0x80 } {
                self.rest = &self.rest[place + 1..];
                return T::try_from(number).map_err(|_| Error::custom("a number is too large for its kind"));
            }
        }
        Err(Error::custom("a number has no end"))
    }

    #[inline]
    pub(super) fn signed<T: TryFrom<i64>>(&mut self) -> Result<T, Error> {
        let number: u64 = self.number()?;
        T::try_from((number >> 1) as i64 ^ -((number & 1) as i64))
            .map_err(|_| Error::custom("a number is too large for its kind"))
    }

    #[inline]
    pub(super) fn wide(&mut self) -> Result<u128, Error> {
        Ok(self.number::<u128>()? | self.number::<u128>()? << 64)
    }

    #[inline]
    pub(super) fn counted(&mut self) -> Result<&'de [u8], Error> {
        let length: usize = self.number()?;
        // The bytes are borrowed, so a false length cannot make this allocate.
        self.rest.split_off(..length).ok_or_else(|| Error::custom("it ends too soon"))
    }

    #[inline]
    pub(super) fn text(&mut self) -> Result<&'de str, Error> {
        str::from_utf8(self.counted()?).map_err(Error::custom)
    }

    /// The `likely` one needs no check that it is text.
    #[inline]
    pub(super) fn name(&mut self, likely: &'static str) -> Result<Option<&'de str>, Error> {
        match self.number()? {
            tag::NO_NAME => Ok(None),
            tag::NEW_NAME => {
                let bytes = self.counted()?;
                let name = if bytes == likely.as_bytes() {
                    likely
                } else {
                    str::from_utf8(bytes).map_err(Error::custom)?
                };
                self.names.push(name);
                Ok(Some(name))
            }
            number => {
                let known =
                    usize::try_from(number - tag::NEW_NAME - 1).ok().and_then(|at| self.names.get(at));
                known.map(|&name| Some(name)).ok_or_else(|| Error::custom("a name has not been spelt"))
            }
        }
    }

    /// Takes the next value's tag if it is this one.
    #[inline]
    pub(super) fn is(&mut self, tag: u8) -> bool {
        if self.tag == Some(tag) {
            self.tag = None;
        } else if let (None, [first, rest @ ..]) = (self.tag, self.rest)
            && *first == tag
        {
            self.rest = rest;
        } else {
            return false;
        }
        self.count(tag);
        true
    }
}
