//! Reading a value from the encoding of messages. The bytes may be anything, since they can come from a real link.

use hybridsim_core::hooks::{EncodingError as Error, wide_bytes};
use serde::de::value::{BorrowedStrDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, DeserializeSeed, Error as _, IntoDeserializer, Visitor};

use super::input::Reader;
use super::tag;

/// How deeply values may nest where the data, and not the type, says what comes.
const DEEPEST: u32 = 256;

type Names = &'static [&'static str];

impl<'de> Reader<'de> {
    #[inline]
    pub(super) fn whole<T: Deserialize<'de>>(&mut self) -> Result<T, Error> {
        let value = T::deserialize(&mut *self)?;
        match self.rest.len() {
            0 => Ok(value),
            left => Err(Error::custom(format_args!("{left} bytes are left over"))),
        }
    }

    fn variant(&mut self, tag: u8) -> Result<Variant<'_, 'de>, Error> {
        let name = self.name("")?.ok_or_else(|| Error::custom("a variant has no name"))?;
        Ok(Variant {
            index: self.number()?,
            reader: self,
            name: Some(name),
            is_unit: tag == tag::UNIT_VARIANT,
        })
    }

    /// Shows the next value as what it is.
    fn value<V: Visitor<'de>>(&mut self, visitor: V) -> Result<V::Value, Error> {
        match self.tag()? {
            tag::UNIT => visitor.visit_unit(),
            tag::BOOL => visitor.visit_bool(self.byte()? != 0),
            tag::U8 => visitor.visit_u8(self.byte()?),
            tag::U16 => visitor.visit_u16(self.number()?),
            tag::U32 => visitor.visit_u32(self.number()?),
            tag::U64 => visitor.visit_u64(self.number()?),
            // serde's buffer for tagged enums has no place for a `u128`. `Time` and `Addr` also accept these bytes,
            // and so survive inside such an enum.
            tag::U128 => visitor.visit_bytes(&wide_bytes(self.wide()?)),
            tag::I8 => visitor.visit_i8(self.byte()? as i8),
            tag::I16 => visitor.visit_i16(self.signed()?),
            tag::I32 => visitor.visit_i32(self.signed()?),
            tag::I64 => visitor.visit_i64(self.signed()?),
            tag::I128 => {
                self.wide().and_then(|it| visitor.visit_i128((it >> 1) as i128 ^ -((it & 1) as i128)))
            }
            tag::F32 => visitor.visit_f32(f32::from_le_bytes(self.fixed()?)),
            tag::F64 => visitor.visit_f64(f64::from_le_bytes(self.fixed()?)),
            tag::CHAR => visitor.visit_char(char::try_from(self.number::<u32>()?).map_err(Error::custom)?),
            tag::STRING => visitor.visit_borrowed_str(self.text()?),
            tag::BYTES => visitor.visit_borrowed_bytes(self.counted()?),
            tag::NONE => visitor.visit_none(),
            tag::SOME => visitor.visit_some(self),
            tag::SEQUENCE => Parts::of(self, tag::SEQUENCE, &[]).show(|parts| visitor.visit_seq(parts)),
            tag @ (tag::MAP | tag::STRUCT) => {
                Parts::of(self, tag, &[]).show(|parts| visitor.visit_map(parts))
            }
            // serde's buffer takes no enum, but it reads one from a name, or from a map with one entry.
            tag::UNIT_VARIANT => {
                visitor.visit_borrowed_str(self.variant(tag::UNIT_VARIANT)?.name.unwrap_or(""))
            }
            tag::VARIANT => visitor.visit_map(self.variant(tag::VARIANT)?),
            other => Err(Error::custom(format_args!("there is no kind of value {other}"))),
        }
    }

    fn any<V: Visitor<'de>>(&mut self, visitor: V) -> Result<V::Value, Error> {
        // Bytes from a link could otherwise nest deeply enough to overflow the stack.
        if self.depth == DEEPEST {
            return Err(Error::custom(format_args!("it nests more than {DEEPEST} values deep")));
        }
        (self.depth, self.was_asked_for_any) = (self.depth + 1, true);
        self.value(visitor).inspect(|_| self.depth -= 1)
    }
}

/// Each has a short way for the kind that it expects.
macro_rules! expecting {
    ($($method:ident: $tag:ident => $visit:ident($($read:tt)*);)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            if self.is(tag::$tag) { visitor.$visit(self.$($read)*?) } else { self.value(visitor) }
        }
    )*};
}

macro_rules! as_it_is {
    ($($method:ident($($type:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $type,)* visitor: V) -> Result<V::Value, Error> {
            self.value(visitor)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for &mut Reader<'de> {
    type Error = Error;

    expecting! {
        deserialize_u8: U8 => visit_u8(byte());
        deserialize_u32: U32 => visit_u32(number());
        deserialize_u64: U64 => visit_u64(number());
        deserialize_u128: U128 => visit_u128(wide());
        deserialize_f64: F64 => visit_f64(fixed().map(f64::from_le_bytes));
    }

    as_it_is! {
        deserialize_bool() deserialize_u16() deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64()
        deserialize_i128() deserialize_f32() deserialize_char() deserialize_str() deserialize_string()
        deserialize_bytes() deserialize_byte_buf() deserialize_option() deserialize_unit() deserialize_map()
        deserialize_identifier() deserialize_unit_struct(&'static str) deserialize_tuple(usize)
        deserialize_tuple_struct(&'static str, usize)
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.any(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        // A type that passes over a value does so by its own choice, so that calls for no checksum.
        let was_asked = self.was_asked_for_any;
        self.any(visitor).inspect(|_| (self.was_asked_for_any, self.has_ignored) = (was_asked, true))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.is(tag::BYTES) {
            true => SeqDeserializer::new(self.counted()?.iter().copied()).deserialize_any(visitor),
            false => self.value(visitor),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.is(tag::STRUCT) {
            true if self.by_position => {
                Parts::of(self, tag::STRUCT, fields).show(|parts| visitor.visit_seq(parts))
            }
            true => Parts::of(self, tag::STRUCT, fields).show(|parts| visitor.visit_map(parts)),
            false => self.value(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: Names,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let Some(tag) = [tag::VARIANT, tag::UNIT_VARIANT].into_iter().find(|&tag| self.is(tag)) else {
            return self.value(visitor);
        };
        let mut variant = self.variant(tag)?;
        if variant.reader.by_position {
            let names = variant.name.take().zip(variants.get(variant.index as usize));
            names.map_or(Ok(()), |(written, expected)| agree(written, expected))?;
        }
        visitor.visit_enum(variant)
    }
}

fn agree(one: &str, other: &str) -> Result<(), Error> {
    let letters = |name| str::chars(name).filter(|it| it.is_alphanumeric()).flat_map(char::to_lowercase);
    if letters(one).eq(letters(other)) { Ok(()) } else { Err(Error::custom("the names differ")) }
}

/// A sequence, a map or a struct that is being read.
struct Parts<'a, 'de> {
    reader: &'a mut Reader<'de>,
    kind: u8,
    /// The fields that a struct's type expects next.
    fields: Names,
    /// The latest element's tag, and how many more have it.
    run: (u8, u8),
    has_ended: bool,
}

impl<'a, 'de> Parts<'a, 'de> {
    fn of(reader: &'a mut Reader<'de>, kind: u8, fields: Names) -> Self {
        Parts { reader, kind, fields, run: (tag::END, 0), has_ended: false }
    }

    fn show<T>(mut self, visit: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        let value = visit(&mut self)?;
        // A tuple's visitor stops after its last element, and leaves the end marker unread.
        if !self.has_ended && self.has_next()? {
            Err(Error::custom("it has more parts than its type"))
        } else {
            Ok(value)
        }
    }

    /// Reads up to the next value, if there is one.
    #[inline(always)]
    fn has_next(&mut self) -> Result<bool, Error> {
        if self.run.1 == 0 {
            return self.begin_run();
        }
        (self.run.1, self.reader.tag) = (self.run.1 - 1, Some(self.run.0));
        Ok(true)
    }

    fn begin_run(&mut self) -> Result<bool, Error> {
        if self.has_ended {
            return Ok(false);
        } else if self.kind == tag::STRUCT {
            match (self.reader.name("")?, self.fields.split_off_first()) {
                (Some(written), Some(expected)) => agree(written, expected)?,
                (None, None) => self.has_ended = true,
                _ => return Err(Error::custom("it has other fields than its type")),
            }
            return Ok(!self.has_ended);
        }
        self.run = match self.reader.byte()? {
            // A repeat needs an earlier element to take its kind from.
            tag::REPEAT if self.kind == tag::SEQUENCE && self.run.0 != tag::END => {
                (self.run.0, self.reader.byte()?.saturating_sub(1))
            }
            tag => (tag, 0),
        };
        self.has_ended = self.run.0 == tag::END;
        self.reader.tag = (!self.has_ended).then_some(self.run.0);
        Ok(!self.has_ended)
    }
}

impl<'de> de::SeqAccess<'de> for Parts<'_, 'de> {
    type Error = Error;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        self.has_next()?.then(|| seed.deserialize(&mut *self.reader)).transpose()
    }
}

impl<'de> de::MapAccess<'de> for Parts<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        if self.kind == tag::MAP || self.has_ended {
            return de::SeqAccess::next_element_seed(self, seed);
        }
        let name = self.reader.name(self.fields.split_off_first().map_or("", |it| it))?;
        self.has_ended = name.is_none();
        name.map(|name| seed.deserialize(BorrowedStrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(&mut *self.reader)
    }
}

/// A variant whose content is still to be read.
struct Variant<'a, 'de> {
    reader: &'a mut Reader<'de>,
    /// Without it, the variant goes by its index.
    name: Option<&'de str>,
    index: u32,
    is_unit: bool,
}

impl<'a, 'de> Variant<'a, 'de> {
    fn content(self) -> Result<&'a mut Reader<'de>, Error> {
        if self.is_unit { Err(Error::custom("a variant lacks its content")) } else { Ok(self.reader) }
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_, 'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        let which = match self.name {
            Some(name) => seed.deserialize(BorrowedStrDeserializer::<Error>::new(name)),
            None => seed.deserialize(self.index.into_deserializer()),
        };
        Ok((which?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_, 'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        if self.is_unit { Ok(()) } else { Err(Error::custom("a variant has content that its type lacks")) }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.content()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.content()?.value(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: Names, visitor: V) -> Result<V::Value, Error> {
        de::Deserializer::deserialize_struct(self.content()?, "", fields, visitor)
    }
}

impl<'de> de::MapAccess<'de> for Variant<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        self.name.take().map(|name| seed.deserialize(BorrowedStrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(&mut *self.reader)
    }
}
