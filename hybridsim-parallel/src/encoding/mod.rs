//! The encoding of users' messages, which describes itself and keeps all of serde's data model.
//!
//! An encoding without names and kinds, such as postcard, misreads a message that leaves out a field, and cannot read
//! a tagged enum. JSON, CBOR and MessagePack take `Some(None)` and `Some(())` for `None`. The documentation of
//! `links` specifies the bytes.
//!
//! `writer` is the serde serializer and `reader` is the deserializer. `input` reads the tags, numbers and names that
//! a message is made of, and `tag` lists the tags.

mod input;
mod reader;
mod tag;
mod writer;

use serde::Serialize;
use serde::de::DeserializeOwned;

use self::input::Reader;
use self::writer::Writer;

#[inline]
pub(crate) fn write<B: for<'a> From<&'a [u8]>>(value: &impl Serialize) -> Result<B, String> {
    let mut writer = Writer::new();
    value.serialize(&mut writer).map_err(|why| why.to_string())?;
    Ok(B::from(writer.bytes()))
}

/// The first field that `value` leaves out, as `skip_serializing_if` does.
pub(crate) fn omitted_field(value: &impl Serialize) -> Option<&'static str> {
    let mut writer = Writer::new();
    value.serialize(&mut writer).ok().and(writer.omitted)
}

pub(crate) fn read<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    read_with_kinds(bytes).map(|(value, _)| value)
}

/// Like [`read`], but it is an error if the value has become one of other kinds. An untagged enum does that when it
/// takes an earlier variant that also fits.
#[inline]
pub(crate) fn read_unchanged<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let (value, checksum) = read_with_kinds(bytes)?;
    // Writing the value again shows what it has become. That is dear, so it is done only for a type that let the
    // data choose.
    if checksum.is_some() && read_with_kinds::<T>(&write::<Vec<u8>>(&value)?)?.1 != checksum {
        return Err(
            "serde reads it as another value than was sent, as when an earlier variant of an untagged enum \
                    fits too; give the enum a tag"
                .to_owned(),
        );
    }
    Ok(value)
}

/// Also gives a checksum of the values' kinds, if the type has left it to the data to say what comes.
#[inline]
fn read_with_kinds<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, Option<u64>), String> {
    let mut reader = Reader::new(bytes, false);
    match reader.whole() {
        // An ignored field may be one that was written under another spelling, and would silently get its default.
        // So reading by position is tried then too.
        Ok(value) if !reader.has_ignored => Ok((value, reader.checksum())),
        by_name => by_position(bytes, by_name.map(|it| (it, reader.checksum())).map_err(|it| it.to_string())),
    }
}

/// Some types can be read only by position: those whose `Deserialize` was written for such encodings alone, and those
/// that write their names in another case than they read them.
#[cold]
fn by_position<T: DeserializeOwned>(
    bytes: &[u8],
    by_name: Result<(T, Option<u64>), String>,
) -> Result<(T, Option<u64>), String> {
    let mut reader = Reader::new(bytes, true);
    reader.whole().map(|value| (value, reader.checksum())).or(by_name)
}
