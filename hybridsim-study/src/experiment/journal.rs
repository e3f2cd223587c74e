//! The file of saved results: a header line, then a line for each record. `Study::save` lists their fields.
//!
//! A line counts once its line feed is written. Nothing is changed in a file until all of it has been
//! read and accepted.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use fs4::{FileExt, TryLockError};
use serde::{Deserialize, Serialize};

use super::error::StudyError;
use super::identity::Identity;
use super::record::{Record, Trial, WarmUp};
use super::shard::Shard;
use crate::format::Format;

const FORMAT: Format =
    Format { name: "hybridsim-study", version: 3, foreign: "it does not hold the saved results of a study" };
const LONGEST_LINE: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
    study: Identity,
    shard: Shard,
}

/// An open, locked file. Records stay on disk until they are asked for.
pub(super) struct Journal {
    path: PathBuf,
    file: File,
    pub(super) shard: Shard,
    /// Where the record of each design point and number starts.
    places: BTreeMap<(usize, u64), u64>,
    pub(super) warm_ups: BTreeMap<usize, WarmUp>,
    /// The first success and the first failure at each design point.
    pub(super) samples: BTreeMap<(usize, bool), Trial>,
    /// The most replications that each design point was to have, as far as the records say.
    pub(super) planned: BTreeMap<usize, u64>,
    /// The version of the model that began it, or nothing.
    pub(super) model: String,
    /// Where the header has the digit of an earlier format version, which must change before a record is added.
    outdated: Option<u64>,
    /// The length of the whole lines.
    length: u64,
    /// The header, if it has yet to be written.
    unwritten: Vec<u8>,
}

fn line_of(value: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).expect("every map has text for keys");
    line.push(b'\n');
    line
}

fn read_line(reader: &mut impl BufRead) -> Result<Vec<u8>, String> {
    let mut line = Vec::new();
    reader.take(LONGEST_LINE).read_until(b'\n', &mut line).map_err(|error| error.to_string())?;
    if line.len() as u64 == LONGEST_LINE {
        return Err(format!("a line is longer than {} MiB", LONGEST_LINE >> 20));
    }
    Ok(line)
}

impl Journal {
    /// The study whose results a file holds.
    pub(super) fn study_of(path: &Path) -> Result<Identity, StudyError> {
        let file = File::open(path).map_err(|error| error.to_string());
        let header = file.and_then(|file| read_header(&read_line(&mut BufReader::new(file))?));
        header.map(|header| header.study).map_err(|why| StudyError::File(path.to_owned(), why))
    }

    /// The numbers of the replications that it has at a design point, in order.
    pub(super) fn numbers(&self, point: usize) -> impl DoubleEndedIterator<Item = u64> {
        self.places.range((point, 0)..=(point, u64::MAX)).map(|(&(_, number), _)| number)
    }

    /// Opens the file of a study to add to it as `shard`, or with `None` only to read it.
    pub(super) fn open(path: &Path, study: &Identity, shard: Option<Shard>) -> Result<Journal, StudyError> {
        let refuse = |why: &dyn Display| StudyError::File(path.to_owned(), why.to_string());
        // Records are read back by their place in the file, which a pipe or a device does not have.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(refuse(&"it is not a regular file"));
        }
        let writes = shard.is_some();
        let file = File::options().read(true).write(writes).create(writes).truncate(false).open(path);
        let file = file.map_err(|error| refuse(&error))?;
        // Two writers would overwrite each other's lines. The system drops the lock of a killed process, so
        // none goes stale.
        match if writes { FileExt::try_lock(&file) } else { FileExt::try_lock_shared(&file) } {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(refuse(&"another running study is using it")),
            Err(TryLockError::Error(error)) => return Err(refuse(&format!("it cannot be locked: {error}"))),
        }
        let mut journal = Journal {
            path: path.to_owned(),
            file,
            shard: shard.unwrap_or(Shard::WHOLE),
            places: BTreeMap::new(),
            warm_ups: BTreeMap::new(),
            samples: BTreeMap::new(),
            planned: BTreeMap::new(),
            model: String::new(),
            outdated: None,
            length: 0,
            unwritten: Vec::new(),
        };
        journal.scan(study, writes).map_err(|why| refuse(&why))?;
        Ok(journal)
    }

    fn scan(&mut self, study: &Identity, writes: bool) -> Result<(), String> {
        let mut reader = BufReader::new(&self.file);
        let first = read_line(&mut reader)?;
        if !first.ends_with(b"\n") {
            let (format, study) = (FORMAT.name.to_owned(), study.clone());
            self.unwritten = line_of(&Header { format, version: FORMAT.version, study, shard: self.shard });
            // An empty file, or the start of our own header, is what a kill can leave. Anything else is
            // somebody's file, and must not be overwritten.
            let ours = writes && self.unwritten.starts_with(&first);
            return ours.then_some(()).ok_or("it does not hold the saved results of this study".to_owned());
        }
        let Header { study: theirs, shard, .. } = read_header(&first)?;
        if let Some(difference) = theirs.difference(study) {
            return Err(format!("it holds another study: {difference}"));
        }
        if writes && shard != self.shard {
            return Err(format!("it holds shard {shard}, not {}", self.shard));
        }
        (self.shard, self.length, self.model) = (shard, first.len() as u64, theirs.model);
        // The version has one digit, so it can be raised in place without moving the records.
        self.outdated = (1..FORMAT.version).find_map(|version| {
            let field = format!(r#""version":{version},"#);
            let at = first.windows(field.len()).position(|text| text == field.as_bytes())?;
            Some((at + field.len() - 2) as u64)
        });
        let fingerprint = study.fingerprint();
        for number in 2u64.. {
            let line = read_line(&mut reader)?;
            if !line.ends_with(b"\n") {
                break;
            }
            let record: Record =
                serde_json::from_slice(&line).map_err(|_| format!("line {number} is damaged"))?;
            let trial = record.trial;
            if record.study != fingerprint || !study.has_point(trial.point) {
                return Err(format!("line {number} is of another study"));
            }
            if self.places.insert((trial.point, trial.number), self.length).is_some() {
                return Err(format!("line {number} repeats replication {}", trial.number));
            }
            self.samples.entry((trial.point, record.outcome.is_err())).or_insert(trial);
            let planned = self.planned.entry(trial.point).or_default();
            *planned = record.planned.max(*planned);
            self.warm_ups.entry(trial.point).or_insert(record.warm_up);
            self.length += line.len() as u64;
        }
        Ok(())
    }

    pub(super) fn error(&self, why: impl Display) -> StudyError {
        StudyError::File(self.path.clone(), why.to_string())
    }

    /// The saved record of `trial`, if there is one.
    pub(super) fn get(&mut self, trial: Trial) -> Result<Option<Record>, StudyError> {
        let Some(&place) = self.places.get(&(trial.point, trial.number)) else { return Ok(None) };
        self.file.seek(SeekFrom::Start(place)).map_err(|error| self.error(error))?;
        let line = read_line(&mut BufReader::new(&self.file)).map_err(|why| self.error(why))?;
        serde_json::from_slice(&line).map(Some).map_err(|error| self.error(error))
    }

    /// Drops a torn last line, and writes the header if there is none.
    pub(super) fn mend(&mut self) -> Result<(), StudyError> {
        self.file.set_len(self.length).map_err(|error| self.error(error))?;
        let header = std::mem::take(&mut self.unwritten);
        self.write(&header)
    }

    pub(super) fn append(&mut self, record: &Record) -> Result<(), StudyError> {
        // The version changes first, so that an older release never meets a newer record under an older
        // version.
        if let Some(at) = self.outdated.take() {
            let written = self
                .file
                .seek(SeekFrom::Start(at))
                .and_then(|_| self.file.write_all(FORMAT.version.to_string().as_bytes()));
            written.map_err(|error| self.error(error))?;
        }
        self.write(&line_of(record))
    }

    /// After a write that failed part of the way, the next one covers what it left.
    fn write(&mut self, line: &[u8]) -> Result<(), StudyError> {
        if line.len() as u64 >= LONGEST_LINE {
            return Err(self.error(format!("a replication's results exceed {} MiB", LONGEST_LINE >> 20)));
        }
        let written = self.file.seek(SeekFrom::Start(self.length)).and_then(|_| self.file.write_all(line));
        written.map_err(|error| self.error(error))?;
        self.length += line.len() as u64;
        Ok(())
    }

    pub(super) fn sync(&self) -> Result<(), StudyError> {
        self.file.sync_data().map_err(|error| self.error(error))
    }
}

/// Closing is not enough: a child process that is being started shares the lock for a moment.
impl Drop for Journal {
    fn drop(&mut self) {
        let _ = FileExt::unlock(&self.file);
    }
}

fn read_header(line: &[u8]) -> Result<Header, String> {
    FORMAT.check(&serde_json::from_slice(line).unwrap_or_default())?;
    serde_json::from_slice(line).map_err(|_| "line 1 is damaged".to_owned())
}
