//! Writing a value in the encoding of messages.

use std::cell::Cell;

use hybridsim_core::hooks::EncodingError as Error;
use serde::ser::{self, Serialize};
use smallvec::SmallVec;

use super::tag;

type Written = Result<(), Error>;

thread_local! {
    /// The last writer's buffer, so that a message is allocated at most once, at its final size.
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// A larger buffer is not kept.
const MOST_SPARE: usize = 1 << 20;

pub(super) struct Writer {
    bytes: Vec<u8>,
    names: SmallVec<&'static str, 16>,
    /// The run that the next value may go on with, if that is an element of a sequence.
    run: Run,
    /// The run that the latest element began or went on with. An element sets it as it begins and as it ends.
    latest: Run,
    pub(super) omitted: Option<&'static str>,
}

/// Elements of one kind in a row.
#[derive(Clone, Copy)]
struct Run {
    tag: u8,
    /// Where their count is, or zero while there is only one.
    count: usize,
}

const NO_RUN: Run = Run { tag: tag::END, count: 0 };

impl Writer {
    #[inline]
    pub(super) fn new() -> Writer {
        let bytes = SPARE.try_with(Cell::take).unwrap_or_default();
        Writer { bytes, names: SmallVec::new(), run: NO_RUN, latest: NO_RUN, omitted: None }
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Begins a value.
    #[inline(always)]
    fn tag(&mut self, tag: u8) -> Run {
        let run = std::mem::replace(&mut self.run, NO_RUN);
        // A sequence of one kind, such as a `Vec<u8>`, would double in size with a tag on each element. So the
        // second element opens a count, and later ones raise it in place until its byte is full.
        let count = if run.tag != tag {
            self.bytes.push(tag);
            0
        } else if run.count != 0 && self.bytes[run.count] < u8::MAX {
            self.bytes[run.count] += 1;
            run.count
        } else {
            self.bytes.extend_from_slice(&[tag::REPEAT, 1]);
            self.bytes.len() - 1
        };
        self.latest = Run { tag, count };
        Run { tag, count }
    }

    #[inline]
    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    #[inline]
    fn unsigned(&mut self, tag: u8, number: u64) -> Written {
        self.tag(tag);
        self.number(number);
        Ok(())
    }

    #[inline]
    fn signed(&mut self, tag: u8, number: i64) -> Written {
        // Zigzag form keeps small negative numbers short.
        self.unsigned(tag, (number << 1 ^ number >> 63) as u64)
    }

    #[inline]
    fn wide(&mut self, tag: u8, number: u128) -> Written {
        self.unsigned(tag, number as u64).map(|()| self.number((number >> 64) as u64))
    }

    #[inline]
    fn fixed<const N: usize>(&mut self, tag: u8, bytes: [u8; N]) -> Written {
        self.tag(tag);
        self.bytes.extend_from_slice(&bytes);
        Ok(())
    }

    #[inline]
    fn counted(&mut self, tag: u8, bytes: &[u8]) -> Written {
        self.unsigned(tag, bytes.len() as u64).map(|()| self.bytes.extend_from_slice(bytes))
    }

    #[inline]
    fn name(&mut self, name: &'static str) {
        // A message has few distinct names, so a search is quicker than a hash map.
        match self.names.iter().position(|&known| known == name) {
            Some(index) => self.number(tag::NEW_NAME + 1 + index as u64),
            None => {
                self.names.push(name);
                self.number(tag::NEW_NAME);
                self.number(name.len() as u64);
                self.bytes.extend_from_slice(name.as_bytes());
            }
        }
    }

    fn variant(&mut self, tag: u8, index: u32, name: &'static str) -> Run {
        let own = self.tag(tag);
        self.name(name);
        self.number(index.into());
        own
    }

    /// Writes what a value that has begun as `own` holds.
    #[inline]
    fn inside<T: Serialize + ?Sized>(&mut self, own: Run, value: &T) -> Written {
        // The content has overwritten `latest`, and an enclosing sequence must see this value's own kind.
        value.serialize(&mut *self).map(|()| self.latest = own)
    }

    /// Begins a sequence, a map or a struct, which may be the content of a variant.
    #[inline]
    fn parts(&mut self, variant: Option<(u32, &'static str)>, tag: u8) -> Result<Parts<'_>, Error> {
        let variant = variant.map(|(index, name)| self.variant(tag::VARIANT, index, name));
        let own = self.tag(tag);
        Ok(Parts { writer: self, own: variant.unwrap_or(own), run: NO_RUN })
    }
}

impl Drop for Writer {
    #[inline]
    fn drop(&mut self) {
        if self.bytes.capacity() <= MOST_SPARE {
            self.bytes.clear();
            let _thread_is_ending = SPARE.try_with(|spare| spare.set(std::mem::take(&mut self.bytes)));
        }
    }
}

macro_rules! scalars {
    ($($method:ident($value:ident: $type:ty) => $write:ident($tag:ident, $written:expr);)*) => {$(
        #[inline]
        fn $method(self, $value: $type) -> Written {
            self.$write(tag::$tag, $written)
        }
    )*};
}

type Name = &'static str;

/// It calls itself human-readable, as it does by default, because serde's buffer for tagged enums does. A type with
/// two forms would otherwise be written in one and read in the other.
impl<'a> ser::Serializer for &'a mut Writer {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Parts<'a>;
    type SerializeTuple = Parts<'a>;
    type SerializeTupleStruct = Parts<'a>;
    type SerializeTupleVariant = Parts<'a>;
    type SerializeMap = Parts<'a>;
    type SerializeStruct = Parts<'a>;
    type SerializeStructVariant = Parts<'a>;

    scalars! {
        serialize_bool(it: bool) => fixed(BOOL, [it.into()]);
        serialize_u8(it: u8) => fixed(U8, [it]);
        serialize_u16(it: u16) => unsigned(U16, it.into());
        serialize_u32(it: u32) => unsigned(U32, it.into());
        serialize_u64(it: u64) => unsigned(U64, it);
        serialize_u128(it: u128) => wide(U128, it);
        serialize_i8(it: i8) => fixed(I8, it.to_le_bytes());
        serialize_i16(it: i16) => signed(I16, it.into());
        serialize_i32(it: i32) => signed(I32, it.into());
        serialize_i64(it: i64) => signed(I64, it);
        serialize_i128(it: i128) => wide(I128, (it << 1 ^ it >> 127) as u128);
        serialize_f32(it: f32) => fixed(F32, it.to_le_bytes());
        serialize_f64(it: f64) => fixed(F64, it.to_le_bytes());
        serialize_char(it: char) => unsigned(CHAR, it.into());
        serialize_str(it: &str) => counted(STRING, it.as_bytes());
        serialize_bytes(it: &[u8]) => counted(BYTES, it);
        serialize_unit_struct(_name: Name) => fixed(UNIT, []);
    }

    fn serialize_unit(self) -> Written {
        self.fixed(tag::UNIT, [])
    }

    fn serialize_none(self) -> Written {
        self.fixed(tag::NONE, [])
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        let own = self.tag(tag::SOME);
        self.inside(own, value)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_unit_variant(self, _: Name, index: u32, name: Name) -> Written {
        self.variant(tag::UNIT_VARIANT, index, name);
        Ok(())
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        index: u32,
        name: Name,
        value: &T,
    ) -> Written {
        let own = self.variant(tag::VARIANT, index, name);
        self.inside(own, value)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts<'a>, Error> {
        self.parts(None, tag::SEQUENCE)
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts<'a>, Error> {
        self.parts(None, tag::SEQUENCE)
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Result<Parts<'a>, Error> {
        self.parts(None, tag::SEQUENCE)
    }

    fn serialize_tuple_variant(self, _: Name, index: u32, name: Name, _: usize) -> Result<Parts<'a>, Error> {
        self.parts(Some((index, name)), tag::SEQUENCE)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts<'a>, Error> {
        self.parts(None, tag::MAP)
    }

    fn serialize_struct(self, _: Name, _: usize) -> Result<Parts<'a>, Error> {
        self.parts(None, tag::STRUCT)
    }

    fn serialize_struct_variant(self, _: Name, index: u32, name: Name, _: usize) -> Result<Parts<'a>, Error> {
        self.parts(Some((index, name)), tag::STRUCT)
    }
}

/// A sequence, a map or a struct that is being written.
pub(super) struct Parts<'a> {
    writer: &'a mut Writer,
    own: Run,
    run: Run,
}

impl Parts<'_> {
    #[inline]
    fn close(self, end: u8) -> Written {
        self.writer.bytes.push(end);
        self.writer.latest = self.own;
        Ok(())
    }
}

macro_rules! sequences {
    ($($trait:ident::$method:ident),*) => {$(
        impl ser::$trait for Parts<'_> {
            type Ok = ();
            type Error = Error;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Written {
                self.writer.run = self.run;
                value.serialize(&mut *self.writer).map(|()| self.run = self.writer.latest)
            }

            #[inline]
            fn end(self) -> Written {
                self.close(tag::END)
            }
        }
    )*};
}

sequences!(
    SerializeSeq::serialize_element,
    SerializeTuple::serialize_element,
    SerializeTupleStruct::serialize_field,
    SerializeTupleVariant::serialize_field
);

macro_rules! structs {
    ($($trait:ident),*) => {$(
        impl ser::$trait for Parts<'_> {
            type Ok = ();
            type Error = Error;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(&mut self, name: Name, value: &T) -> Written {
                self.writer.name(name);
                value.serialize(&mut *self.writer)
            }

            fn skip_field(&mut self, name: Name) -> Written {
                self.writer.omitted.get_or_insert(name);
                Ok(())
            }

            #[inline]
            fn end(self) -> Written {
                self.close(tag::NO_NAME as u8)
            }
        }
    )*};
}

structs!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Parts<'_> {
    type Ok = ();
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Written {
        key.serialize(&mut *self.writer)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Written {
        value.serialize(&mut *self.writer)
    }

    fn end(self) -> Written {
        self.close(tag::END)
    }
}
