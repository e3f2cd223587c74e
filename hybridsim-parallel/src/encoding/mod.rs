//! The encoding of users' messages, which describes itself and keeps all of serde's data model.
//!
//! An encoding without names and kinds, such as postcard, misreads a message that leaves out a field, and cannot read
//! a tagged enum. JSON, CBOR and MessagePack take `Some(None)` and `Some(())` for `None`. The documentation of
//! `links` specifies the bytes.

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
    read_with_census(bytes).map(|(value, _)| value)
}

/// Like [`read`], but it is an error if the value has become one of other kinds. An untagged enum does that when it
/// takes an earlier variant that also fits.
#[inline]
pub(crate) fn read_unchanged<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let (value, census) = read_with_census(bytes)?;
    if census.is_some() && read_with_census::<T>(&write::<Vec<u8>>(&value)?)?.1 != census {
        return Err(
            "serde reads it as another value than was sent, as when an earlier variant of an untagged enum \
                    fits too; give the enum a tag"
                .to_owned(),
        );
    }
    Ok(value)
}

/// The census is given if the type has left it to the data to say what comes.
#[inline]
fn read_with_census<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, Option<u64>), String> {
    let mut reader = Reader::new(bytes, false);
    match reader.whole() {
        Ok(value) if !reader.has_ignored => Ok((value, reader.census())),
        by_name => by_position(bytes, by_name.map(|it| (it, reader.census())).map_err(|it| it.to_string())),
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
    reader.whole().map(|value| (value, reader.census())).or(by_name)
}
