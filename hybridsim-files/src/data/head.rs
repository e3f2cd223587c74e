//! Finds the layout of delimited text from its first lines: the delimiter, and the header if it has one.

use super::cells::{Cells, DELIMITERS, SPACES, declared_delimiter, operands};
use super::content::{Content, content};
use super::error::{Fault, quoted};
use super::lines::Lines;
use super::options::{Kind, Options};
use super::swf::{self, Log};
use super::table::{Table, is_marked, is_rule};

/// The most lines of text above the header, comments aside.
const TITLE_LINES: usize = 100;

/// The columns that a file must have.
pub(super) type Wanted<'a> = [(&'a str, Kind)];

pub(super) struct Head<'a> {
    /// With their numbers. The first is not blank.
    pub lines: Vec<(u64, String)>,
    options: &'a Options,
}

fn is_row(text: &str, options: &Options) -> bool {
    let is_declared = options.comment.as_ref().is_some_and(|mark| text.trim_start().starts_with(mark));
    !(text.trim().is_empty() || is_marked(text) || is_declared || is_rule(text))
}

fn has(table: &Table, (name, kind): &(&str, Kind)) -> bool {
    table.has(name) || (*kind != Kind::Text && operands(name, |name| table.has(name)).is_some())
}

/// The places of the numbers and times among the `wanted` columns, if the table has each of them once.
fn numeric(table: &Table, wanted: &Wanted, line: u64) -> Result<Vec<usize>, Fault> {
    let mut places = Vec::new();
    for &(name, kind) in wanted {
        match operands(name, |name| table.has(name)).filter(|_| kind != Kind::Text && !table.has(name)) {
            Some((a, _, b)) => places.extend([table.place(a, line)?, table.place(b, line)?]),
            None => places.extend((kind != Kind::Text).then_some(table.place(name, line)?)),
        }
    }
    Ok(places)
}

fn is_data(cells: &Cells) -> bool {
    cells.iter().any(|cell| content(cell) != Content::Text)
}

impl<'a> Head<'a> {
    pub fn read(lines: &mut Lines, options: &'a Options) -> Head<'a> {
        Head { lines: lines.look_ahead(TITLE_LINES + 2, |text| is_row(text, options)), options }
    }

    /// The lines that are neither blank nor comments.
    pub fn rows(&self) -> impl Iterator<Item = &(u64, String)> {
        self.lines.iter().filter(|(_, text)| is_row(text, self.options) && declared_delimiter(text).is_none())
    }

    /// The table with the `wanted` columns, and the last line above its rows.
    pub fn table(&self, wanted: &Wanted) -> Result<(Table, u64), Fault> {
        let (mut table, above) = match self.without_header(wanted) {
            Some(table) => {
                let above =
                    table.header.max(declared_delimiter(&self.lines[0].1).map_or(0, |_| self.lines[0].0));
                (table, above)
            }
            None => {
                self.with_header(wanted).map(|table| (table.header, table)).map(|(line, it)| (it, line))?
            }
        };
        table.numeric = numeric(&table, wanted, self.rows().next().map_or(1, |row| row.0))?;
        table.comment = self.options.comment.clone();
        Ok((table, above))
    }

    /// Whether the digits after each row's last comma are a cell. They are the fraction of a second, as in
    /// `10:00:00,250`, only if every row has as many as a clock writes.
    fn ends_in_cells(&self) -> bool {
        let digits = |(_, row): &(u64, String)| {
            let tail = row.trim().rsplit_once(',')?.1.trim_start();
            tail.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.').then_some(tail.len())
        };
        let Some(all) = self.rows().map(digits).collect::<Option<Vec<_>>>() else { return false };
        ![3, 6, 9].iter().any(|usual| all.iter().all(|count| count == usual))
    }

    /// The delimiter of a row with no names to go by, and which may be known to have so many `cells`.
    fn delimiter(&self, row: &str, cells: Option<usize>) -> char {
        let spaced = Cells::of(row, SPACES);
        // In `0,5 1,5` the commas are decimal marks, and tabs may only align the columns.
        let is_spaced = spaced.count() > 1
            && spaced.iter().all(|cell| content(cell) == Content::Number && !cell.ends_with(','))
            && (!row.contains('\t') || row.trim().contains(' '));
        let all = ['\t', ';', '|', ',', SPACES].into_iter().filter(|&it| !is_spaced || it == SPACES);
        let count = |delimiter| Cells::of(row, delimiter).count();
        let is_one_value =
            (content(row.trim()) == Content::Date && !self.ends_in_cells()) || cells == Some(1);
        let fitting = all.clone().find(|&it| Some(count(it)) == cells);
        let parting =
            || all.clone().find(|&it| count(it) > 1 && !(is_one_value && matches!(it, ',' | SPACES)));
        // A file of one column needs a delimiter that splits nothing, and a comma could be a decimal mark.
        declared_delimiter(&self.lines[0].1).or(fitting).or_else(parting).unwrap_or(';')
    }

    /// The table, if its columns do not go by the names in a header.
    pub fn without_header(&self, wanted: &Wanted) -> Option<Table> {
        let (line, first) = self.rows().next()?;
        let given = self.options.names.as_ref().filter(|names| !names.is_empty());
        let mut delimiter = self.delimiter(first, given.map(Vec::len));
        if Cells::of(first, delimiter).count() == 1 && wanted.iter().any(|column| column.0 == "2") {
            delimiter = self.delimiter(first, given.map(Vec::len).or(Some(2)));
        }
        let cells = Cells::of(first, delimiter);
        let numbered = |names| {
            let mut table = Table::new(delimiter, names, 0);
            table.is_numbered = true;
            table
        };
        if let Some(names) = given {
            return Some(numbered(Cells::named(names)));
        }
        let mut table = numbered(Cells::named((1..=cells.count()).map(|number| number.to_string())));
        let has_all = |table: &Table| wanted.iter().all(|column| has(table, column));
        if swf::is_job(first) {
            let mut log = Table::new(SPACES, Cells::named(swf::FIELDS.map(|field| field.0)), 0);
            log.log = Some(Log::new(self.lines.iter().map(|(_, text)| text.as_str())));
            // Without the standard's comments, only the use of its names shows that a table is such a log.
            let is_plain = self.lines[0].1.trim_start().starts_with(';');
            log.is_numbered = is_plain;
            if is_plain || (has_all(&log) && (!wanted.is_empty() || self.options.names.is_none())) {
                return Some(log);
            }
        }
        if self.options.names.is_some() {
            return Some(table);
        }
        // Data frames call their columns 0, 1, 2, and a header may have a number among its names.
        let counts_up = |from: usize| (from..).zip(cells.iter()).all(|(it, cell)| cell == it.to_string());
        let header = Table::new(delimiter, Cells::of(first, delimiter), *line);
        let is_mixed = cells.iter().any(|cell| content(cell) == Content::Text);
        let is_header = has_all(&header) && (is_mixed || counts_up(0) || counts_up(1));
        table.header = if is_data(&cells) { 0 } else { *line };
        (!wanted.is_empty() && has_all(&table) && !is_header).then_some(table)
    }

    /// The first line that names every wanted column. Spaces part the names only if nothing else does.
    fn with_header(&self, wanted: &Wanted) -> Result<Table, Fault> {
        let mut delimiters = DELIMITERS.to_vec();
        // If no line will do, the error comes from the line that was closest to being the header.
        let mut nearest = ((0, 0), Fault::new("it has no header"));
        let mut spaced = None;
        let texts = Vec::from_iter(self.lines.iter().filter(|(_, text)| !text.trim().is_empty()));
        let mut rows = self.rows().peekable();
        for (index, (line, text)) in texts.iter().enumerate() {
            if index > 0 && text.starts_with("{\"") {
                let (line, text) = texts[0];
                let cause = format!("{} is not JSON, but JSON Lines follow. Remove it", quoted(text));
                return Err(Fault::at(*line, cause));
            } else if let Some(delimiter) = declared_delimiter(text) {
                delimiters = vec![delimiter];
                continue;
            }
            let score =
                |table: &Table| (wanted.iter().filter(|it| has(table, it)).count(), table.names.count());
            let tables = delimiters.iter().map(|&it| Table::new(it, Cells::of(text, it), *line));
            // The best delimiter finds the most wanted names, and then the most columns.
            let table = tables.max_by_key(score).expect("there is a delimiter");
            match numeric(&table, wanted, *line) {
                Ok(places) => return refuse_data_in(&texts[..index], &table, &places).map(|()| table),
                // A comment is taken for a misspelt header only if it has some of the names.
                Err(fault) if score(&table) > nearest.0 && (score(&table).0 > 0 || !is_marked(text)) => {
                    nearest = (score(&table), fault)
                }
                Err(_) => {}
            }
            while rows.next_if(|row| row.0 <= *line).is_some() {}
            let bare = text.trim_start().trim_start_matches(['#', ';', '%', '/']);
            let table = Table::new(SPACES, Cells::of(bare, SPACES), *line);
            let below = rows.peek().map(|(_, text)| table.cells_of(text));
            // Of several comments that would do, the last stands right above the rows.
            if below.is_some_and(|row| row.count() == table.width && is_data(&row)) {
                match numeric(&table, wanted, *line) {
                    Ok(places) => spaced = Some((refuse_data_in(&texts[..index], &table, &places), table)),
                    Err(fault) if score(&table) > nearest.0 => nearest = (score(&table), fault),
                    Err(_) => {}
                }
            }
        }
        if let Some((above, table)) = spaced {
            return above.map(|()| table);
        }
        let is_values = |text: &str| {
            let cells = Cells::of(text, self.delimiter(text, None));
            2 * cells.iter().filter(|cell| content(cell) != Content::Text).count() >= cells.count()
        };
        match self.rows().next().filter(|(_, text)| nearest.0.0 == 0 && is_values(text)) {
            Some((line, text)) => {
                let cause = format!(
                    "it has no header: {} is a row. Choose columns by number, or name them",
                    quoted(text)
                );
                Err(Fault::at(*line, cause).option("names"))
            }
            None => Err(nearest.1),
        }
    }
}

/// Sorting a whole file moves its header below rows, which must not pass for a title.
fn refuse_data_in(title: &[&(u64, String)], table: &Table, numeric: &[usize]) -> Result<(), Fault> {
    for (line, text) in title {
        let cells = table.cells_of(text);
        let is_number = |&place: &usize| cells.get(place).starts_with(|c: char| c.is_ascii_digit());
        let is_comment = table.delimiter == SPACES && is_marked(text);
        if cells.count() >= table.width && !numeric.is_empty() && !is_comment && numeric.iter().all(is_number)
        {
            return Err(Fault::at(*line, format!("the row {} stands above the header", quoted(text))));
        }
    }
    Ok(())
}
