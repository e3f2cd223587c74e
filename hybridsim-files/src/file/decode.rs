//! Reads a file's bytes as text, in the encoding that the file marks.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::error::FileError;
use super::source::Source;

/// The size of a model, with all that it includes.
pub(super) const MOST_BYTES: usize = 64 << 20;

impl Source {
    /// Reads a file of at most 64 MiB, and [decodes](Self::decode) it.
    pub fn open(path: impl AsRef<Path>) -> Result<Source, FileError> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| FileError::new(format!("cannot read {}: {cause}", path.display())))?;
        Source::decode(path, &bytes)
    }

    /// Decodes UTF-8, UTF-16, UTF-32 with a byte-order mark, or the encoding of an XML declaration.
    pub fn decode(name: impl Into<PathBuf>, bytes: &[u8]) -> Result<Source, FileError> {
        let name = name.into();
        if bytes.len() > MOST_BYTES {
            let message = format!("{} is over the limit of {} MiB", name.display(), MOST_BYTES >> 20);
            return Err(FileError::new(message).help("write repeated parts once, with `${i in 1 to n}`"));
        }
        // This comes first, since the mark of UTF-32 can begin with that of UTF-16.
        if let Some(text) = utf_32(bytes) {
            return Ok(Source::new(name, &text));
        }
        // A model begins with an ASCII character, so a zero beside the first byte shows UTF-16 without a mark.
        let (encoding, skipped) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
            [1..=255, 0, ..] => (UTF_16LE, 0),
            [0, 1..=255, ..] => (UTF_16BE, 0),
            _ => (declared(bytes).unwrap_or(UTF_8), 0),
        });
        let (text, malformed) = encoding.decode_without_bom_handling(&bytes[skipped..]);
        let source = Source::new(name, &text);
        match source.text().find('\u{fffd}').filter(|_| malformed) {
            Some(at) => Err(FileError::new(format!("this is not {} text", encoding.name()))
                .at(source.at(at..at + 3))
                .help("save the file as UTF-8")),
            None => Ok(source),
        }
    }
}

fn utf_32(bytes: &[u8]) -> Option<String> {
    let (words, []) = bytes.as_chunks::<4>() else { return None };
    let word = match words.first()? {
        [0xff, 0xfe, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff] => u32::from_be_bytes,
        _ => return None,
    };
    words.iter().map(|&bytes| char::from_u32(word(bytes))).collect()
}

/// A declaration that could be read as ASCII is not in UTF-16, whatever it says.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding)
}
