//! Keeps rows in a temporary file as sorted runs, and merges them as they are read, so that memory stays flat.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::ops::Range;
use std::sync::Arc;

use super::options::Kind;
use super::scale::Settled;
use super::spool::{self, Spool};

/// The bytes of rows that are sorted at a time.
const CHUNK: usize = 8 << 20;
const LOST: &str = "the temporary copy of a data file cannot be read";

pub(super) type Layout = Arc<[(String, Kind, Settled)]>;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    /// Nanoseconds from the earliest time of its column.
    Time(u128),
    Number(f64),
    Text(String),
}

/// Reads a row's values, and the line that follows them.
pub(super) fn decode(layout: &Layout, input: &mut BufReader<Spool>) -> io::Result<(Vec<Value>, u64)> {
    let mut values = Vec::with_capacity(layout.len());
    for (_, kind, settled) in layout.iter() {
        values.push(match kind {
            Kind::Text => Value::Text(spool::read_text(input)?),
            Kind::Cost | Kind::Count | Kind::Number => {
                Value::Number(f64::from_bits(spool::read_reading(input, settled.reading)? as u64))
            }
            Kind::Time => {
                let nanos = settled.nanos(spool::read_reading(input, settled.reading)?);
                Value::Time(nanos.ok_or(io::ErrorKind::InvalidData)?)
            }
        });
    }
    Ok((values, spool::read_reading(input, 0)? as u64))
}

#[derive(Clone)]
pub(super) struct Store {
    pub layout: Layout,
    pub spool: Spool,
    /// Where each run begins, and its rows.
    pub runs: Arc<[(u64, u64)]>,
}

impl Store {
    pub fn count(&self) -> u64 {
        self.runs.iter().map(|run| run.1).sum()
    }

    pub fn times(&self) -> Option<&Settled> {
        self.layout.iter().find(|(_, kind, _)| *kind == Kind::Time).map(|(.., settled)| settled)
    }

    /// Each row's nanoseconds and values, in order of time and then of the file.
    pub fn iter(&self) -> impl Iterator<Item = (u128, Vec<Value>)> + Send + use<> {
        let layout = self.layout.clone();
        let mut runs =
            Vec::from_iter(self.runs.iter().map(|&(at, count)| (self.spool.reader(at), count, Vec::new())));
        let pull = move |(input, left, next): &mut (BufReader<Spool>, u64, Vec<Value>)| {
            *left = left.checked_sub(1)?;
            *next = decode(&layout, input).expect(LOST).0;
            Some(
                next.iter()
                    .find_map(|it| if let Value::Time(nanos) = it { Some(*nanos) } else { None })
                    .unwrap_or(0),
            )
        };
        let heads = runs.iter_mut().enumerate().filter_map(|(index, run)| Some(Reverse((pull(run)?, index))));
        // Runs are numbered in the order of the file, so the index keeps rows of one time in that order.
        let mut heads = BinaryHeap::from_iter(heads);
        std::iter::from_fn(move || {
            let Reverse((nanos, index)) = heads.pop()?;
            let values = std::mem::take(&mut runs[index].2);
            heads.extend(pull(&mut runs[index]).map(|next| Reverse((next, index))));
            Some((nanos, values))
        })
    }
}

/// Writes rows that come in any order as sorted runs.
pub(super) struct Sorter {
    file: BufWriter<File>,
    written: u64,
    bytes: Vec<u8>,
    rows: Vec<(i128, Range<usize>)>,
    runs: Vec<(u64, u64)>,
    /// The time with which the last run ends.
    last: i128,
}

impl Sorter {
    pub fn new() -> io::Result<Sorter> {
        let (written, bytes, rows, runs) = Default::default();
        Ok(Sorter { file: spool::create()?, written, bytes, rows, runs, last: i128::MIN })
    }

    /// Adds a row. Its `time` takes the place of any time among its values.
    pub fn push(&mut self, time: i128, values: &[Value], line: u64) -> io::Result<()> {
        let (start, to) = (self.bytes.len(), &mut self.bytes);
        values.iter().try_for_each(|value| match value {
            Value::Time(_) => spool::write_integer(to, time),
            Value::Number(number) => spool::write_integer(to, number.to_bits().into()),
            Value::Text(text) => spool::write_text(to, text),
        })?;
        spool::write_integer(to, line.into())?;
        self.rows.push((time, start..self.bytes.len()));
        if self.bytes.len() >= CHUNK { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        // The sort is stable, so rows of one time keep the order of the file.
        self.rows.sort_by_key(|row| row.0);
        let (Some(first), Some(last)) = (self.rows.first(), self.rows.last()) else { return Ok(()) };
        match self.runs.last_mut() {
            // A chunk that follows on extends the last run. Each run costs a buffer when it is read, and a
            // sorted file has only one.
            Some(run) if first.0 >= self.last => run.1 += self.rows.len() as u64,
            _ => self.runs.push((self.written, self.rows.len() as u64)),
        }
        (self.last, self.written) = (last.0, self.written + self.bytes.len() as u64);
        self.rows.drain(..).try_for_each(|(_, range)| self.file.write_all(&self.bytes[range]))?;
        self.bytes.clear();
        Ok(())
    }

    pub fn finish(mut self, layout: Layout) -> io::Result<Store> {
        self.flush()?;
        Ok(Store { layout, spool: Spool::new(self.file)?, runs: self.runs.into() })
    }
}
