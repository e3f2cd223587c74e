//! Keeps checked values in a nameless temporary file, so that memory stays flat and a pipe is read once.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

use super::error::Fault;
use super::options::Readings;

/// Marks readings that differ, of which all three follow.
const SEVERAL: u8 = 0xff;

pub(super) fn no_room(error: io::Error) -> Fault {
    Fault::new(format!(
        "its values cannot be kept in {}: {error}. Set TMPDIR to a folder with room",
        std::env::temp_dir().display()
    ))
}

pub(super) fn create() -> io::Result<BufWriter<File>> {
    Ok(BufWriter::with_capacity(1 << 16, tempfile::tempfile()?))
}

pub(super) fn write_integer(to: &mut impl Write, value: i128) -> io::Result<()> {
    // The high bytes that are zero are left out. A negative value keeps all sixteen, so it needs no sign.
    let length = 16 - value.leading_zeros() as usize / 8;
    to.write_all(&[length as u8])?;
    to.write_all(&value.to_le_bytes()[..length])
}

pub(super) fn write_readings(to: &mut impl Write, readings: Readings) -> io::Result<()> {
    // The reading that is chosen in the end is valid in every row. So where the valid ones agree, one value
    // serves.
    let first = readings.into_iter().flatten().next().unwrap_or(0);
    if readings.into_iter().flatten().all(|value| value == first) {
        return write_integer(to, first);
    }
    to.write_all(&[SEVERAL])?;
    readings.into_iter().try_for_each(|value| write_integer(to, value.unwrap_or(0)))
}

pub(super) fn read_reading(from: &mut impl Read, reading: usize) -> io::Result<i128> {
    let mut length = [0];
    from.read_exact(&mut length)?;
    if length == [SEVERAL] {
        return Ok([read_reading(from, 0)?, read_reading(from, 0)?, read_reading(from, 0)?][reading]);
    }
    let mut bytes = [0; 16];
    from.read_exact(&mut bytes[..length[0].into()])?;
    Ok(i128::from_le_bytes(bytes))
}

pub(super) fn write_text(to: &mut impl Write, text: &str) -> io::Result<()> {
    write_integer(to, text.len() as i128)?;
    to.write_all(text.as_bytes())
}

pub(super) fn read_text(from: &mut impl Read) -> io::Result<String> {
    let mut bytes = vec![0; read_reading(from, 0)? as usize];
    from.read_exact(&mut bytes)?;
    String::from_utf8(bytes).map_err(io::Error::other)
}

/// A place in the file. Each clone moves on its own.
#[derive(Clone, Debug)]
pub(super) struct Spool {
    file: Arc<Mutex<File>>,
    position: u64,
}

impl Spool {
    pub fn new(written: BufWriter<File>) -> io::Result<Spool> {
        let file = written.into_inner().map_err(io::IntoInnerError::into_error)?;
        Ok(Spool { file: Arc::new(Mutex::new(file)), position: 0 })
    }

    pub fn reader(&self, position: u64) -> BufReader<Spool> {
        BufReader::with_capacity(1 << 16, Spool { position, ..self.clone() })
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        // All readers share one file and so one position, which another may have moved.
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&count| self.position += count as u64)
    }
}
