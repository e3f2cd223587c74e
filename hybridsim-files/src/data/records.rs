//! Gives a file's rows one at a time, and their cells by name, whatever its format.

use super::cells::{Cells, SPACES, is_missing, locate, places};
use super::error::{Fault, quoted};
use super::head::{Head, Wanted};
use super::json::Object;
use super::lines::Lines;
use super::options::Options;
use super::summary::counted;
use super::swf::{self, Log};
use super::table::Table;

/// A column, with its place if that is the same in every row.
#[derive(Clone)]
pub(super) struct Place {
    pub name: String,
    pub fixed: Option<usize>,
}

pub(super) struct Records<'a> {
    lines: Lines<'a>,
    /// `None` for JSON Lines.
    table: Option<Table>,
    object: Object,
    cells: Cells,
    /// Where the current row begins. It is zero before the first.
    pub line: u64,
    /// Whether a key that an object lacks is an empty cell.
    is_lenient: bool,
    comment: Option<String>,
    /// The lines that were parts of jobs.
    pub parts: u64,
}

impl<'a> Records<'a> {
    pub fn open(mut lines: Lines<'a>, wanted: &Wanted, options: &Options) -> Result<Records<'a>, Fault> {
        let comment = options.comment.clone();
        let mut table = None;
        if !lines.advance_to_text()? {
            return Err(Fault::new("it is empty"));
        }
        let start = lines.text.trim();
        if start.strip_prefix('[').is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('{')) {
            return Err(Fault::new(
                "it is a JSON array. Write one object on each line, as `jq -c '.[]'` does",
            ));
        }
        let is_json = start.starts_with('{');
        let head = Head::read(&mut lines, options);
        let has_comments =
            comment.as_ref().is_some_and(|mark| head.lines[0].1.trim_start().starts_with(mark));
        if is_json || (has_comments && head.rows().next().is_some_and(|(_, text)| text.starts_with('{'))) {
            // JSON Lines has no header, so every line that was looked at is read again.
            lines.resume_after(0);
        } else {
            let (found, above) = head.table(wanted).map_err(|fault| match lines.failure() {
                Some(failure) => failure,
                None if lines.guessed > 0 => fault.perhaps_encoding(),
                None => fault,
            })?;
            lines.resume_after(above);
            table = Some(found);
        }
        let (object, cells) = Default::default();
        Ok(Records {
            lines,
            table,
            object,
            cells,
            line: 0,
            is_lenient: options.skip_missing,
            comment,
            parts: 0,
        })
    }

    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        let Records { lines, cells, .. } = self;
        let Some(table) = &mut self.table else {
            while lines.advance_to_text()? {
                if self.comment.as_ref().is_none_or(|mark| !lines.text.trim_start().starts_with(mark)) {
                    self.line = lines.number;
                    return self.object.read(&lines.text, lines.number, cells).map(|()| true);
                }
            }
            return Ok(false);
        };
        while let Some(line) = table.next(lines, cells)? {
            self.line = line;
            if !table.log.as_mut().is_some_and(|log| log.is_part(cells)) {
                return Ok(true);
            }
            self.parts += 1;
        }
        Ok(false)
    }

    pub fn has(&self, name: &str) -> bool {
        self.table
            .as_ref()
            .map_or_else(|| places(&self.object.names, name).next().is_some(), |it| it.has(name))
    }

    pub fn place(&self, name: &str) -> Result<Place, Fault> {
        let fixed = self.table.as_ref().map(|table| table.place(name, table.header.max(1))).transpose()?;
        Ok(Place { name: name.to_owned(), fixed })
    }

    /// A cell of the current row, and whether it is a JSON number.
    pub fn cell(&self, place: &Place) -> Result<(&str, bool), Fault> {
        match place.fixed {
            Some(place) => Ok((self.cells.get(place), false)),
            None if self.is_lenient && !self.has(&place.name) => Ok(("", false)),
            None => locate(&self.object.names, &place.name, self.line)
                .map(|place| (self.cells.get(place), self.object.numeric[place])),
        }
    }

    /// The names and the cells of the current row.
    pub fn named_cells(&self) -> impl Iterator<Item = (&str, &str)> {
        self.table.as_ref().map_or(&self.object.names, |table| &table.names).iter().zip(self.cells.iter())
    }

    pub fn is_missing(&self, cell: &str) -> bool {
        is_missing(cell) || (self.log().is_some() && swf::is_unknown(cell))
    }

    pub fn log(&self) -> Option<&Log> {
        self.table.as_ref()?.log.as_ref()
    }

    pub fn commas_delimit(&self) -> bool {
        self.table.as_ref().is_none_or(|table| table.delimiter == ',')
    }

    /// Whether the code page of the current row was guessed.
    pub fn is_guessed(&self) -> bool {
        self.lines.guessed >= self.line
    }

    /// The fault of the current row, if it is labelled as a total.
    pub fn totals(&self) -> Option<Fault> {
        let label = self.cells.iter().find(|cell| !cell.is_empty()).filter(|_| self.table.is_some())?;
        let is = |word: &&str| label.trim_end_matches(':').eq_ignore_ascii_case(word);
        let found =
            ["total", "totals", "grand total", "subtotal", "sum", "summe", "average", "mean"].iter().any(is);
        found.then(|| {
            Fault::at(
                self.line,
                format!("{} starts a totals row, which is not data. Remove it", quoted(label)),
            )
        })
    }

    /// What was assumed about the layout.
    pub fn notes(&self) -> Vec<String> {
        let Some(table) = &self.table else { return Vec::new() };
        let mut notes = Vec::new();
        let delimiter =
            if table.delimiter == SPACES { "spaces".to_owned() } else { format!("{:?}", table.delimiter) };
        if table.log.is_some() {
            notes
                .push("the file is read as the Standard Workload Format, whose times are seconds".to_owned());
        } else if table.is_numbered && table.header > 0 {
            notes.push(format!("line {} is taken as a header", table.header));
        } else if table.is_numbered && table.width > 1 {
            notes.push(format!(
                "the file is read with no header, as {} columns parted by {delimiter}",
                table.width
            ));
        } else if table.delimiter == SPACES {
            notes.push("the columns are taken to be parted by spaces".to_owned());
        }
        if let (count @ 1.., line) = table.comments {
            notes.push(format!(
                "skipped {} among the rows, the first on line {line}",
                counted(count, "comment line")
            ));
        }
        if let (count @ 1.., line) = table.marked_rows {
            let rows = counted(count, "row");
            notes.push(format!("read {rows} with a comment's mark in front, the first on line {line}. To skip such lines, give `comment`"));
        }
        notes
    }
}
