//! Choosing a format by a file's extension, and writing it.

mod chrome;
mod comparison;
mod fields;
mod listing;
mod micros;
mod rows;

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::Path;

use hybridsim_files::hooks::replace_or_write_with;

use crate::error::TimelineError;
use crate::item::Item;
use crate::native::{Encoder, Reader};
use crate::scene::Scene;
use crate::timeline::Timeline;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Chrome,
    Csv,
    Lines,
    Listing,
    Native,
    Page,
    Svg,
}

const EXTENSIONS: &[(&str, Format)] = &[
    (".html", Format::Page),
    (".svg", Format::Svg),
    (".json", Format::Chrome),
    (".csv", Format::Csv),
    (".jsonl", Format::Lines),
    (".txt", Format::Listing),
    (".hstl", Format::Native),
];

impl Format {
    pub(crate) fn of(path: &Path) -> Result<Format, TimelineError> {
        let extension = path.extension().unwrap_or_default();
        let found = EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(&known[1..]));
        found.map(|&(_, format)| format).ok_or_else(|| {
            let known = Vec::from_iter(EXTENSIONS.iter().map(|&(known, _)| known)).join(", ");
            TimelineError::Extension { path: path.to_owned(), known: format!("one of {known}") }
        })
    }
}

pub(crate) fn read(path: &Path) -> Result<Reader<BufReader<File>>, TimelineError> {
    File::open(path).and_then(|file| Reader::new(BufReader::new(file))).map_err(TimelineError::reading(path))
}

pub(crate) fn write(
    mut items: impl Iterator<Item = io::Result<Item>>,
    format: Format,
    path: &Path,
) -> io::Result<()> {
    replace_or_write_with(path, |file| {
        let out = &mut BufWriter::new(file);
        match format {
            Format::Chrome => chrome::write(&mut items, out),
            Format::Csv => rows::write_csv(&mut items, out),
            Format::Lines => rows::write_lines(&mut items, out),
            Format::Listing => write!(out, "{}", Timeline::from_items(&mut items)?),
            Format::Page => crate::page::write(&Scene::new(&Timeline::from_items(&mut items)?), None, out),
            Format::Svg => crate::svg::write(Scene::new(&Timeline::from_items(&mut items)?), out),
            Format::Native => {
                let mut encoder = Encoder::new();
                items.try_for_each(|item| {
                    encoder.item(&item?);
                    out.write_all(&encoder.bytes).map(|()| encoder.bytes.clear())
                })
            }
        }?;
        out.flush()
    })
}

impl Timeline {
    /// Reads a `.hstl` file. One that breaks off is read as far as it goes, and
    /// [says so](Timeline::is_truncated).
    ///
    /// # Errors
    /// If the file cannot be read, is of another kind or a newer version, or is damaged.
    pub fn open(path: impl AsRef<Path>) -> Result<Timeline, TimelineError> {
        Timeline::from_items(read(path.as_ref())?).map_err(TimelineError::reading(path.as_ref()))
    }

    /// Writes the timeline in the format that the extension names.
    ///
    /// | Extension | Format |
    /// |---|---|
    /// | `.html` | An interactive page that needs no network |
    /// | `.svg` | A picture for documents |
    /// | `.json` | Chrome's trace format, for Perfetto |
    /// | `.csv`, `.jsonl` | A row for each record |
    /// | `.txt` | What `Display` prints |
    /// | `.hstl` | The native format, which [`open`](Timeline::open) reads |
    ///
    /// An earlier file stays as it was unless the new one is written whole.
    ///
    /// # Rows
    ///
    /// | Columns | Meaning |
    /// |---|---|
    /// | `id`, `kind`, `name` | The record, with its [category](crate::Kind::category) and its label |
    /// | `start`, `end`, `duration` | Seconds, exact to the nanosecond |
    /// | `entity`, `entity_id`, `element`, `task`, `pod` | Whose it is; for a message, the sender |
    /// | `outcome` | `unfinished`, `dropped` or `lost`, if any |
    /// | `cause`, `ended_by`, `source` | Other records' ids, and the line of the model |
    /// | `step` | The number that the parts of one step share |
    /// | `receiver`, `receiver_id`, `arrival` | Of a message |
    /// | `value` | A level's value, the units held, or a message's bytes |
    /// | `fields` | The fields of a span or an event, as JSON |
    ///
    /// A recorder writes rows as records end, and this method writes them in the order of their starts. A failed run
    /// adds a row of the kind `failure`, and a salvaged file adds one of the kind `truncated`. In CSV, text that begins
    /// with `=`, `+`, `-` or `@` gets a leading apostrophe, so that a spreadsheet does not run it.
    ///
    /// # Chrome's format
    ///
    /// An element or a pod is a process, a message is a flow, and a level is a counter. Readers hold its times as
    /// doubles, so after 6.5 days they are rounded down to what a double holds exactly: 125 ns at first, and 0.5 µs
    /// after a year. The format ends at 292 years.
    ///
    /// # Errors
    /// If the extension is none of these, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), TimelineError> {
        let path = path.as_ref();
        write(self.items().map(Ok), Format::of(path)?, path).map_err(TimelineError::writing(path))
    }
}
