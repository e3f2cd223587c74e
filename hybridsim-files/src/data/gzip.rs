//! Unpacks gzip as it is read, and stops a file that would unpack without end.

use std::cell::Cell;
use std::io::{self, Cursor, Read};
use std::rc::Rc;

use flate2::read::MultiGzDecoder;

/// So many unpacked bytes are always allowed.
const FREE: u64 = 8 << 20;
/// Logs pack to a twentieth at best. One line that is repeated packs to a thousandth.
const MOST_GROWTH: u64 = 200;

/// The bytes of `input`, unpacked if they are gzip.
pub(super) fn unpacked<'a>(mut input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut head = Vec::new();
    input.by_ref().take(2).read_to_end(&mut head)?;
    let is_packed = head == [0x1f, 0x8b];
    // A pipe cannot be rewound, so the bytes that were looked at are put back in front.
    let input = Cursor::new(head).chain(input);
    if !is_packed {
        return Ok(Box::new(input));
    }
    let packed = Rc::default();
    // Logs are often several gzip files joined together. A plain decoder would stop after the first, in
    // silence.
    let decoder = MultiGzDecoder::new(Counted(input, Rc::clone(&packed)));
    Ok(Box::new(Bounded { decoder, packed, unpacked: 0 }))
}

struct Counted<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.update(|total| total + count as u64))
    }
}

struct Bounded<R> {
    decoder: R,
    packed: Rc<Cell<u64>>,
    unpacked: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| {
            io::Error::new(error.kind(), format!("its gzip data is damaged or cut short ({error})"))
        })?;
        self.unpacked += count as u64;
        if self.unpacked > FREE.max(MOST_GROWTH * self.packed.get()) {
            return Err(io::Error::other(format!(
                "its gzip data unpacks to over the limit of {MOST_GROWTH} times its size. If you trust it, unpack \
                 it first"
            )));
        }
        Ok(count)
    }
}
