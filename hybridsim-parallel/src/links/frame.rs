//! The wire format: a header and an encoded body. The documentation of `links` specifies it.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::{Cause, VERSION};
use crate::encoding;

const MAGIC: &[u8; 4] = b"HSLK";
pub(super) const HEADER: usize = 18;
const HELLO_LIMIT: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Hello,
    Message,
    KeepAlive,
    Close,
}

pub(super) struct Frame {
    pub(super) kind: Kind,
    /// How many messages its sender had sent before it. A hello has its sender's session here.
    pub(super) number: u64,
    pub(super) body: Vec<u8>,
}

impl Frame {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let length = u32::try_from(self.body.len()).expect("the frame limit fits 32 bits");
        let (length, number) = (length.to_le_bytes(), self.number.to_le_bytes());
        [MAGIC.as_slice(), &[VERSION, self.kind as u8], &length, &number, &self.body].concat()
    }

    /// Reads one through `fill`, which fills a whole buffer. Nothing is allocated for a refused frame.
    pub(super) fn read(
        limit: usize,
        mut fill: impl FnMut(&mut [u8]) -> Result<(), Cause>,
    ) -> Result<Frame, Cause> {
        let (mut magic, mut version, mut kind, mut length, mut number) = ([0; 4], [0], [0], [0; 4], [0; 8]);
        // Each field is checked as soon as it is in. So a stranger's bytes are refused at once, and not at the
        // timeout, and another version is named even if its header has changed.
        fill(&mut magic)?;
        if magic != *MAGIC {
            return Err(Cause::Malformed(format!(
                "it starts with \"{}\", not \"HSLK\"",
                magic.escape_ascii()
            )));
        }
        fill(&mut version)?;
        if version != [VERSION] {
            return Err(Cause::Version(version[0]));
        }
        fill(&mut kind)?;
        let (kind, limit) = match kind[0] {
            0 => (Kind::Hello, HELLO_LIMIT),
            1 => (Kind::Message, limit),
            2 => (Kind::KeepAlive, 0),
            3 => (Kind::Close, 0),
            other => return Err(Cause::Malformed(format!("there is no kind {other}"))),
        };
        fill(&mut length)?;
        let bytes = u32::from_le_bytes(length) as usize;
        if bytes > limit {
            return Err(Cause::TooLarge { bytes, limit });
        }
        fill(&mut number)?;
        let mut body = vec![0; bytes];
        fill(&mut body)?;
        Ok(Frame { kind, number: u64::from_le_bytes(number), body })
    }

    pub(super) fn from_datagram(limit: usize, mut rest: &[u8]) -> Result<Frame, Cause> {
        let frame = Frame::read(limit, |buffer| {
            std::io::Read::read_exact(&mut rest, buffer)
                .map_err(|_| Cause::Malformed("the datagram ends within it".into()))
        })?;
        if rest.is_empty() {
            Ok(frame)
        } else {
            Err(Cause::Malformed("the datagram goes on after it".into()))
        }
    }
}

/// How bodies are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Encoding {
    /// For hellos, and for the messages of a peer that knows no other.
    Postcard,
    Described,
}

impl Encoding {
    pub(super) fn encode(self, message: &impl Serialize) -> Result<Vec<u8>, Cause> {
        match self {
            Encoding::Described => encoding::write(message),
            // Postcard has no names, so the peer would read the next field in its place.
            Encoding::Postcard => match encoding::omitted_field(message) {
                Some(field) => Err(format!(
                    "it leaves out its field `{field}`, and the peer reads only postcard, which cannot say so; \
                     build the peer with this release"
                )),
                None => postcard::to_vec(message).map_err(|why| why.to_string()),
            },
        }
        .map_err(Cause::Unsendable)
    }

    pub(super) fn decode<M: DeserializeOwned>(self, body: &[u8]) -> Result<M, Cause> {
        match self {
            Encoding::Described => encoding::read(body),
            Encoding::Postcard => match postcard::take_from_bytes(body) {
                Ok((message, [])) => Ok(message),
                Ok((_, rest)) => Err(format!("{} bytes are left over", rest.len())),
                Err(why) => Err(why.to_string()),
            },
        }
        .map_err(|why| Cause::Malformed(format!("its body is no `{}`: {why}", type_name::<M>())))
    }
}

/// The name without module paths, which differ between two programs that define the same message.
pub(super) fn type_name<M>() -> String {
    std::any::type_name::<M>()
        .split_inclusive(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':'))
        .filter_map(|path| path.rsplit("::").next())
        .collect()
}
