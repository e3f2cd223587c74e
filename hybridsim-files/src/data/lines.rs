//! Turns a file's bytes into numbered lines of text, in bounded memory.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::{Fault, quoted};
use super::gzip;

/// The most bytes in a line, or in a row whose quoted cells span lines.
pub(super) const LIMIT: usize = 1 << 20;

/// How far to look ahead, in lines and in bytes.
const AHEAD: (usize, usize) = (100_000, 16 << 20);

const FOREIGN: [(&[u8], &str); 11] = [
    (b"BZh91AY", "compressed with bzip2. Unpack it"),
    (b"PK\x03\x04", "a spreadsheet (.xlsx, .ods) or a zip archive. Save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "an Excel spreadsheet (.xls). Save it as CSV"),
    (b"\x1f\x8b", "compressed with gzip twice. Unpack it once"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd. Unpack it"),
    (b"\xfd7zXZ", "compressed with xz. Unpack it"),
    (b"PAR1\x15", "a Parquet file. Export it as CSV"),
    (b"SQLite format 3", "an SQLite database. Export it as CSV"),
    (b"%PDF-", "a PDF document, not a table"),
    (b"\xff\xfe\0\0", "UTF-32 text. Save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text. Save it as UTF-8"),
];

pub(super) struct Lines<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    bytes: Vec<u8>,
    after_return: bool,
    /// Lines that are to be read again, each with its number and whether its code page was guessed.
    ahead: VecDeque<(u64, String, bool)>,
    /// What went wrong after those lines. It waits, so that faults come in the order of the file.
    failure: Option<Fault>,
    /// The lines taken from the input.
    taken: u64,
    pub text: String,
    pub number: u64,
    /// The last line that was not UTF-8, and so was read as Windows-1252.
    pub guessed: u64,
}

/// UTF-16 without a mark shows as zeros in every other byte.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |start| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly = |side, other| zeros(side) > head.len() / 4 && zeros(other) <= head.len() / 32;
    if mostly(1, 0) { Some(UTF_16LE) } else { mostly(0, 1).then_some(UTF_16BE) }
}

impl<'a> Lines<'a> {
    pub fn new(input: impl Read + 'a, label: Option<&str>) -> Result<Self, Fault> {
        let mut input = gzip::unpacked(input)?;
        let mut head = Vec::new();
        input.by_ref().take(1024).read_to_end(&mut head)?;
        // Naming such a file is more help than an error about its first line.
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Err(Fault::new(format!("it is {what}")));
        }
        let named = |label: &str| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Fault::new(format!("{} is not an encoding, as windows-1252 and shift_jis are", quoted(label)))
            })
        };
        let encoding = label.map(named).transpose()?.or_else(|| unmarked_utf16(&head));
        // Bytes that are not valid UTF-8 must pass unchanged, so that `take` can try another code page on their
        // line.
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(Cursor::new(head).chain(input));
        let input = BufReader::with_capacity(1 << 16, Box::new(decoder) as Box<dyn Read>);
        Ok(Lines {
            input,
            bytes: Vec::new(),
            after_return: false,
            ahead: VecDeque::new(),
            failure: None,
            taken: 0,
            text: String::new(),
            number: 0,
            guessed: 0,
        })
    }

    /// The lines from the current one on, with their numbers, until `wanted` of them `count`. They will all be read
    /// again. Call it once.
    pub fn look_ahead(&mut self, mut wanted: usize, counts: impl Fn(&str) -> bool) -> Vec<(u64, String)> {
        let mut bytes = 0;
        loop {
            wanted -= usize::from(counts(&self.text));
            bytes += self.text.len();
            self.ahead.push_back((self.number, self.text.clone(), self.guessed == self.number));
            let has_room = wanted > 0 && self.ahead.len() < AHEAD.0 && bytes < AHEAD.1;
            if !has_room || !self.take().map_err(|fault| self.failure = Some(fault)).unwrap_or(false) {
                break;
            }
        }
        self.ahead.iter().map(|(number, text, _)| (*number, text.clone())).collect()
    }

    /// The fault that ended the look ahead.
    pub fn failure(&mut self) -> Option<Fault> {
        self.failure.take()
    }

    /// Goes on after `line`, which has been looked at.
    pub fn resume_after(&mut self, line: u64) {
        self.ahead.retain(|(number, ..)| *number > line);
        self.guessed = 0;
    }

    /// Moves to the next line, if there is one.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        let Some((number, text, is_guessed)) = self.ahead.pop_front() else {
            return self.failure().map_or_else(|| self.take(), Err);
        };
        (self.number, self.text) = (number, text);
        self.guessed = if is_guessed { number } else { self.guessed };
        Ok(true)
    }

    fn take(&mut self) -> Result<bool, Fault> {
        self.bytes.clear();
        self.taken += 1;
        self.number = self.taken;
        loop {
            let chunk = self.input.fill_buf()?;
            if chunk.is_empty() {
                if self.bytes.is_empty() {
                    return Ok(false);
                }
                break;
            }
            // A line may end in CR, LF or both, and the two may fall in different chunks.
            if std::mem::take(&mut self.after_return) && chunk[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            // Text has no bytes below 7, so one of those ends the search at once in a binary file.
            let end = chunk.iter().position(|byte| matches!(byte, b'\n' | b'\r' | 0..=6));
            let length = end.unwrap_or(chunk.len());
            self.bytes.extend_from_slice(&chunk[..length]);
            if self.bytes.len() > LIMIT {
                return Err(Fault::at(self.number, "the line is longer than the limit of 1 MiB"));
            }
            if end.is_some_and(|end| chunk[end] <= 6) {
                return Err(Fault::at(self.number, "it holds binary data, not CSV, TSV or JSON Lines"));
            }
            self.after_return = end.is_some_and(|end| chunk[end] == b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                break;
            }
        }
        self.text.clear();
        match std::str::from_utf8(&self.bytes) {
            // Joined files leave marks in the middle, and DOS programs a Ctrl-Z at the end.
            Ok(text) => self.text.push_str(text.trim_start_matches('\u{feff}').trim_end_matches('\x1a')),
            Err(_) => {
                self.guessed = self.number;
                self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(&self.bytes).0);
            }
        }
        Ok(true)
    }

    /// Moves to the next line that is not blank, if there is one.
    pub fn advance_to_text(&mut self) -> Result<bool, Fault> {
        while self.advance()? {
            if !self.text.trim().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
