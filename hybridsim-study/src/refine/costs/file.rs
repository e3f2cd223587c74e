//! The stored form of recorded costs, which `Costs::save` describes.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::sync::Arc;

use hybridsim_files::hooks::replace;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::table::{Costs, CostsError, Table};
use crate::format::Format;

const FORMAT: Format =
    Format { name: "hybridsim-costs", version: 1, foreign: "it is not a recording of costs" };
const LONGEST_LINE: usize = 4_000_000;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
    seed: u64,
    parameters: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    Step(String),
    Cost(f64, Vec<u64>),
    Crc32(u32),
}

impl Costs {
    /// Stores the recording. An earlier file is replaced only once the new one is complete.
    ///
    /// The file is UTF-8, with one JSON object of at most 4 MB on each line:
    ///
    /// ```json
    /// {"format":"hybridsim-costs","version":1,"seed":7,"parameters":{"level":"6"}}
    /// {"step":"pack"}
    /// {"cost":[2.0,[1000000000,2000000000]]}
    /// {"cost":[2.0,[2000000000,4000000000]]}
    /// {"crc32":2374497914}
    /// ```
    ///
    /// Each `cost` is one run of the `step` above it. It has the element's speed, and then the offsets in
    /// virtual nanoseconds, of which the last is the step's length. `crc32` covers the lines before it, each
    /// ended by one line feed. [`open`](Costs::open) refuses a file that has a later version, is cut short or
    /// has been changed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), CostsError> {
        let path = path.as_ref();
        let outcome = self.text().and_then(|text| replace(path, &text));
        outcome.map_err(|cause| CostsError(format!("cannot write {}: {cause}", path.display())))
    }

    /// Writes what [`save`](Costs::save) stores.
    pub fn write_to(&self, mut writer: impl Write) -> Result<(), CostsError> {
        let outcome = self.text().and_then(|text| writer.write_all(text.as_bytes()));
        outcome
            .and_then(|()| writer.flush())
            .map_err(|cause| CostsError(format!("cannot write costs: {cause}")))
    }

    /// Reads a recording that [`save`](Costs::save) has stored.
    pub fn open(path: impl AsRef<Path>) -> Result<Costs, CostsError> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|cause| cause.to_string());
        let outcome = file.and_then(|file| read(BufReader::new(file)));
        outcome.map_err(|cause| CostsError(format!("cannot read {}: {cause}", path.display())))
    }

    fn text(&self) -> io::Result<String> {
        let (seed, parameters) = (self.seed, self.parameters.clone());
        let header = Header { format: FORMAT.name.into(), version: FORMAT.version, seed, parameters };
        let mut text = serde_json::to_string(&header)? + "\n";
        if text.len() > LONGEST_LINE {
            return Err(io::Error::other(format!("the parameters take over {LONGEST_LINE} bytes")));
        }
        let line = |line: Line| serde_json::to_string(&line).map(|line| line + "\n");
        for (name, recorded) in &self.table.by_step {
            text += &line(Line::Step(name.clone()))?;
            for (speed, offsets) in (0..recorded.len()).map(|index| recorded.run(index)) {
                text += &line(Line::Cost(speed, offsets.to_vec()))?;
            }
        }
        let end = line(Line::Crc32(crc32fast::hash(text.as_bytes())))?;
        Ok(text + &end)
    }
}

/// The next line without its ending, which version control may have changed.
fn next_line(reader: &mut impl BufRead) -> Result<Option<Vec<u8>>, String> {
    let mut line = Vec::new();
    reader.take(LONGEST_LINE as u64 + 2).read_until(b'\n', &mut line).map_err(|cause| cause.to_string())?;
    if line.len() > LONGEST_LINE + 1 {
        return Err(format!("a line is over the limit of {LONGEST_LINE} bytes"));
    }
    Ok((!line.is_empty()).then(|| line.trim_ascii_end().to_vec()))
}

fn header(line: &[u8]) -> Result<Header, String> {
    let fields: Value = serde_json::from_slice(line).unwrap_or_default();
    FORMAT.check(&fields)?;
    serde_json::from_value(fields).map_err(|cause| format!("line 1 is damaged: {cause}"))
}

fn read(mut reader: impl BufRead) -> Result<Costs, String> {
    let mut line = next_line(&mut reader)?.unwrap_or_default();
    let Header { seed, parameters, .. } = header(&line)?;
    let (mut table, mut step, mut sum) = (Table::default(), None, crc32fast::Hasher::new());
    for number in 2u64.. {
        // The checksum covers plain line feeds, so it still holds if version control has changed the line
        // endings.
        sum.update(&line);
        sum.update(b"\n");
        line = next_line(&mut reader)?.ok_or(format!("it is cut short after line {}", number - 1))?;
        match (serde_json::from_slice(&line), &step) {
            (Ok(Line::Step(name)), _) => step = Some(name),
            (Ok(Line::Cost(speed, offsets)), Some(name)) => {
                table.add(name, speed, &offsets).map_err(|cause| format!("line {number}: {cause}"))?;
            }
            (Ok(Line::Crc32(stored)), _) if stored == sum.clone().finalize() => break,
            (Ok(Line::Crc32(_)), _) => return Err("it is damaged: the checksum does not match".into()),
            _ => return Err(format!("line {number} is damaged")),
        }
    }
    match next_line(&mut reader)? {
        Some(_) => Err("it is damaged: there is more after the checksum".into()),
        None => Ok(Costs { seed, parameters, table: Arc::new(table) }),
    }
}
