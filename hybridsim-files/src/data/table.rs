//! Reads the rows of delimited text, and passes over its comments.

use super::cells::{Cells, SPACES, locate, places};
use super::error::{Fault, quoted};
use super::lines::{LIMIT, Lines};
use super::swf::{self, Log};

/// Whether a line begins as comments do. It may still be a row, such as that of the order `#12`.
pub(super) fn is_marked(line: &str) -> bool {
    let line = line.trim_start();
    // A spreadsheet writes #N/A, #DIV/0! or a run of marks where it has no value to show.
    let is_fault = || {
        let (cell, _) = line.split_once([',', ';', '\t']).unwrap_or((line, ""));
        let is_code = cell.ends_with(['!', '?']) && !cell.contains(' ');
        ["#N/A", "#NV"].contains(&cell)
            || is_code
            || (cell.len() < line.len() && cell.len() > 3 && cell.bytes().all(|it| it == b'#'))
    };
    line.starts_with([';', '%']) || line.starts_with("//") || (line.starts_with('#') && !is_fault())
}

/// Whether a line only underlines a header.
pub(super) fn is_rule(line: &str) -> bool {
    line.bytes().all(|byte| b"-=+|: \t".contains(&byte)) && (line.contains("---") || line.contains("==="))
}

#[derive(Default)]
pub(super) struct Table {
    pub delimiter: char,
    pub names: Cells,
    /// The line of the header, or zero.
    pub header: u64,
    /// Whether a column also goes by its number.
    pub is_numbered: bool,
    pub log: Option<Log>,
    /// What begins a comment for certain.
    pub comment: Option<String>,
    /// The places of the chosen numbers and times, which tell a row from a comment.
    pub numeric: Vec<usize>,
    /// The lines below the header that were taken as comments, and the first of them.
    pub comments: (u64, u64),
    /// The same for the rows that begin as comments do.
    pub marked_rows: (u64, u64),
    pub width: usize,
    /// The fewest cells in a row whose last named cell is empty.
    fewest: Option<usize>,
    /// The most cells in a row whose last named cell is filled, and its line.
    most: (usize, u64),
    has_begun: bool,
}

fn tally(lines: &mut (u64, u64), line: u64) {
    *lines = (lines.0 + 1, if lines.0 == 0 { line } else { lines.1 });
}

impl Table {
    pub fn new(delimiter: char, names: Cells, header: u64) -> Table {
        Table { delimiter, width: names.width(), names, header, ..Table::default() }
    }

    fn by_another_name(&self, name: &str) -> Option<usize> {
        let number =
            name.trim().parse::<usize>().ok().filter(|it| self.is_numbered && (1..=self.width).contains(it));
        number.map(|number| number - 1).or_else(|| swf::place(name).filter(|_| self.log.is_some()))
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_another_name(name).is_some() || places(&self.names, name).next().is_some()
    }

    pub fn place(&self, name: &str, line: u64) -> Result<usize, Fault> {
        self.by_another_name(name).map_or_else(|| locate(&self.names, name, line), Ok)
    }

    pub fn cells_of(&self, line: &str) -> Cells {
        let mut cells = Cells::of(line, self.delimiter);
        self.mend(&mut cells);
        cells
    }

    fn mend(&self, cells: &mut Cells) {
        if self.delimiter == SPACES && cells.count() > self.width {
            cells.rejoin_times();
        }
    }

    /// Whether a [marked](is_marked) line is a comment, and no row.
    fn is_comment(&self, text: &str, cells: &Cells) -> bool {
        let fits = cells.count() >= self.width && cells.width() <= self.width;
        let chosen = || self.numeric.iter().map(|&place| cells.get(place));
        let has_digit = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
        // A marked line is data if it has the right width and numbers where numbers belong.
        let is_row = fits && !chosen().any(is_marked) && (self.numeric.is_empty() || chosen().any(has_digit));
        match text.trim_start().as_bytes() {
            [b';', ..] if self.delimiter == ';' => {
                !is_row && !cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
            }
            _ if self.delimiter == SPACES && !cells.get(0).contains(char::is_alphanumeric) => true,
            [_, next, ..] if cells.in_quotes => *next == b' ',
            _ => !is_row,
        }
    }

    /// Reads the next row that is not empty, and gives the line on which it starts.
    pub fn next(&mut self, lines: &mut Lines, cells: &mut Cells) -> Result<Option<u64>, Fault> {
        while lines.advance()? {
            let (line, text) = (lines.number, lines.text.as_str());
            let is_declared = self.comment.as_ref().is_some_and(|mark| text.trim_start().starts_with(mark));
            if text.is_empty() || is_declared || (self.log.is_some() && is_marked(text)) {
                continue;
            }
            cells.clear();
            cells.split(text, self.delimiter);
            self.mend(cells);
            if !self.has_begun && is_rule(text) {
                continue;
            } else if is_marked(text) && (cells.width() > 0 || cells.in_quotes) {
                if cells.count() == 0 || self.is_comment(text, cells) {
                    // Comments at the top of a file with no header are its title.
                    if self.has_begun || self.header > 0 {
                        tally(&mut self.comments, line);
                    }
                    continue;
                } else if !text.trim_start().starts_with(self.delimiter) {
                    tally(&mut self.marked_rows, line);
                }
            }
            while cells.in_quotes {
                if cells.bytes() > LIMIT {
                    return Err(Fault::at(line, "a quote is not closed within the limit of 1 MiB for a row"));
                }
                if !lines.advance()? {
                    return Err(Fault::at(line, "a quote is never closed"));
                }
                cells.split(&lines.text, self.delimiter);
            }
            // Two stray quotes in different rows would pass for one quoted cell, and the rows between them
            // would be lost.
            if cells.stray && lines.number > line {
                return Err(Fault::at(
                    line,
                    format!("a stray quote joins the rows up to line {}", lines.number),
                ));
            }
            if cells.width() > 0 {
                self.has_begun = true;
                return self.check_width(cells, line, &lines.text).map(|()| Some(line));
            }
        }
        Ok(None)
    }

    fn check_width(&mut self, cells: &Cells, line: u64, text: &str) -> Result<(), Fault> {
        let (count, width) = (cells.count(), cells.width());
        if count < self.width || width > self.width {
            let hint = if count < self.width {
                "Complete or remove it"
            } else {
                "Quote cells that hold a delimiter"
            };
            let (row, wanted) = (quoted(text), self.width);
            let model = if self.header > 0 { "the header" } else { "a row" };
            return Err(Fault::at(
                line,
                format!("{model} has {wanted} cells and the row {row} has {count}. {hint}"),
            ));
        }
        // An unquoted 1,234 can push a row into an empty last column, and look like a trailing delimiter.
        if width < self.width {
            self.fewest = Some(self.fewest.map_or(count, |fewest| fewest.min(count)));
        } else if count > self.most.0 {
            self.most = (count, line);
        }
        match self.fewest.filter(|&fewest| self.most.0 > fewest) {
            Some(fewest) => Err(Fault::at(
                self.most.1,
                format!(
                    "the row has {} cells and others have {fewest}. Quote cells that hold a delimiter",
                    self.most.0
                ),
            )),
            None => Ok(()),
        }
    }
}
