//! Splits a line into cells, and finds a column by its name.
//!
//! The `csv` crate reads an unclosed quote as one cell to the end of the file, which would drop rows
//! silently and without a bound on memory, so the splitting is done here.

use hybridsim_core::hooks::nearest_name;

use super::error::{Fault, quoted};

/// Of those that split a header equally well, the last is taken.
pub(super) const DELIMITERS: [char; 4] = ['|', '\t', ';', ','];

/// As a delimiter, it stands for any run of spaces and tabs.
pub(super) const SPACES: char = ' ';

/// The delimiter that a line such as `sep=;` declares.
pub(super) fn declared_delimiter(line: &str) -> Option<char> {
    line.trim_start_matches('"').to_ascii_lowercase().strip_prefix("sep=")?.chars().next()
}

/// The cells of one row. Its buffers serve every row.
#[derive(Default)]
pub(super) struct Cells {
    text: String,
    ends: Vec<usize>,
    pub in_quotes: bool,
    closed: bool,
    /// Text follows a closing quote, the sign of a stray quote.
    pub stray: bool,
}

impl Cells {
    pub fn of(line: &str, delimiter: char) -> Cells {
        let mut cells = Cells::default();
        cells.split(line, delimiter);
        cells
    }

    pub fn named(names: impl IntoIterator<Item = impl AsRef<str>>) -> Cells {
        let mut cells = Cells::default();
        names.into_iter().for_each(|name| cells.push(name.as_ref()));
        cells
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + self.ends.len()
    }

    /// Where spaces part the cells, puts a date, its time of day and `AM` or `PM` back into one.
    pub fn rejoin_times(&mut self) {
        let mut joined = Vec::<String>::new();
        for cell in self.iter() {
            let is_clock = cell.contains(':') && cell.starts_with(|c: char| c.is_ascii_digit());
            let is_half = ["am", "pm"].iter().any(|half| cell.eq_ignore_ascii_case(half));
            let is_date = |text: &str| text.matches(['-', '/', '.']).count() == 2 && !text.contains(':');
            match joined.last_mut() {
                Some(last) if (is_clock && is_date(last)) || (is_half && last.contains(':')) => {
                    last.extend([" ", cell])
                }
                _ => joined.push(cell.to_owned()),
            }
        }
        *self = Cells { in_quotes: self.in_quotes, stray: self.stray, ..Cells::named(joined) };
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        (self.in_quotes, self.closed, self.stray) = (false, false, false);
    }

    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len());
    }

    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.text[start..self.ends[index]].trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}')
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.ends.len()).map(|index| self.get(index))
    }

    /// The number of cells without the empty ones at the end.
    pub fn width(&self) -> usize {
        self.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn split(&mut self, line: &str, delimiter: char) {
        let mut begun = self.in_quotes;
        let mut chars = if delimiter == SPACES { line.trim_end() } else { line }.chars().peekable();
        while let Some(c) = chars.next() {
            if self.in_quotes {
                // Within quotes, two quotes stand for one.
                if c != '"' || chars.next_if_eq(&'"').is_some() {
                    self.text.push(c);
                } else {
                    (self.in_quotes, self.closed) = (false, true);
                }
            } else if c == delimiter || (delimiter == SPACES && c == '\t') {
                // A run of spaces is one delimiter, so it makes no empty cells.
                if begun || delimiter != SPACES {
                    self.push("");
                }
                (begun, self.closed) = (false, false);
            } else if c == '"' && !begun {
                (self.in_quotes, begun) = (true, true);
            } else {
                begun |= c != ' ';
                self.stray |= self.closed && c != ' ';
                self.text.push(c);
            }
        }
        // An open quote carries the cell over to the next line, for which the caller calls again.
        if self.in_quotes { self.text.push('\n') } else { self.push("") }
    }
}

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| !c.is_whitespace() && !"_-#\u{200b}".contains(*c)).flat_map(char::to_lowercase)
}

pub(super) fn is_same_name(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

/// Whether a cell says that its value is not known.
pub(super) fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 15] = [
        "", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "nil", "unknown", "\\n", "-", "--",
        "?",
    ];
    // A spreadsheet writes a code such as #DIV/0! where it has no value.
    let is_code = cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' ');
    let is_word = || WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word));
    is_code || (!cell.starts_with(|c: char| c.is_ascii_digit()) && is_word())
}

/// The two columns and the operator of a name such as `end - start`, if there are such columns.
pub(super) fn operands(wanted: &str, has: impl Fn(&str) -> bool) -> Option<(&str, char, &str)> {
    // A name may itself hold a sign, as `end-time - start-time` does, so each sign is tried in turn.
    let signs = wanted.char_indices().filter(|(_, sign)| "+-*/".contains(*sign));
    let mut splits = signs.map(|(at, sign)| (wanted[..at].trim(), sign, wanted[at + 1..].trim()));
    splits.find(|(a, _, b)| [a, b].iter().all(|name| !name.is_empty() && has(name)))
}

pub(super) fn places(names: &Cells, wanted: &str) -> impl Iterator<Item = usize> {
    names.iter().enumerate().filter(move |(_, name)| is_same_name(name, wanted)).map(|(place, _)| place)
}

/// The place of the one column called `wanted`, whatever its case and spacing.
pub(super) fn locate(names: &Cells, wanted: &str, line: u64) -> Result<usize, Fault> {
    let mut found = places(names, wanted);
    let cause = match (found.next(), found.next()) {
        (Some(place), None) => return Ok(place),
        (Some(a), Some(b)) => {
            format!("columns {} and {} are both called {}. Rename one", a + 1, b + 1, quoted(wanted))
        }
        _ => {
            let shown = Vec::from_iter(names.iter().take(20).map(quoted)).join(", ");
            // Of `end - strat`, the part that is no column is the one to speak of.
            let has = |name: &str| places(names, name.trim()).next().is_some();
            let halves = [" - ", " + ", " * ", " / "].iter().find_map(|sign| wanted.split_once(sign));
            let wanted = match halves {
                Some((known, other) | (other, known)) if has(known) => other,
                _ => wanted,
            };
            // The bounds keep the search for a near name quick, however wide the header is.
            let known = names.iter().take(1000).filter(|name| !name.is_empty());
            let near = nearest_name(wanted, known, |name| folded(name).take(100).collect());
            let near = near.filter(|&(_, edits)| edits <= (wanted.len() / 3).max(2));
            let hint = near.map_or(String::new(), |(name, _)| format!(". Did you mean {}?", quoted(name)));
            format!("there is no column {} among {shown}{hint}", quoted(wanted))
        }
    };
    Err(Fault::at(line, cause))
}
