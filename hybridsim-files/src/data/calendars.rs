//! Reads the columns of a data file as calendars.

use std::io::Read;

use hybridsim_resources::{Calendar, CalendarError};

use super::error::{DataError, Fault, quoted};
use super::file::DataFile;
use super::gzip;
use super::options::Kind;
use super::starts::{self, Start};

const MOST_BYTES: u64 = 16 << 20;
/// A column of one of these names gives each row's days of the week.
const DAY_COLUMNS: [&str; 5] = ["day", "days", "weekday", "day of week", "dow"];

impl DataFile {
    /// Reads a [`Calendar`] for each column of numbers that was chosen, in that order. Each row holds from its time
    /// in the column `start` until the next time, and the last holds round to the first.
    ///
    /// ```
    /// # use hybridsim_files::data::DataFile;
    /// let text = "Start;Calls per hour;Agents\n5:00 PM;7,5;1\n9:00 AM;60;6\n";
    /// let file = DataFile::new("day.csv").cost("calls_per_hour").count("agents");
    /// let [calls, agents] = file.calendars_from("start", text.as_bytes())?;
    /// assert_eq!((calls.mean(), agents.period().as_secs()), (25.0, 86_400));
    /// # Ok::<(), hybridsim_files::data::DataError>(())
    /// ```
    ///
    /// The day repeats, unless the rows name days of the week, either before their times or in a column called
    /// `day` or `weekday`. Rows can be in any order, and the file holds at most 16 MiB.
    ///
    /// | A time is written | As |
    /// |---|---|
    /// | for [`Calendar::daily`] or [`Calendar::weekly`] | `09:00`, `9:00:00 AM`, `Mon-Fri 9 am` |
    /// | with another mark, or none | `9h30`, `09.30`, `0930` |
    /// | as whole hours, or a number of the [`time_unit`](Self::time_unit) | `9` |
    /// | as a spreadsheet stores it | `0.375`, or `1899-12-30 09:00` with one date in all rows |
    /// | as a span that ends where another begins | `09:00-10:00` |
    pub fn calendars<const N: usize>(&self, start: &str) -> Result<[Calendar; N], DataError> {
        self.with_input(|input| self.calendars_in(start, input))
    }

    /// Like [`calendars`](Self::calendars), from any source. The path only names it in errors.
    pub fn calendars_from<const N: usize>(
        &self,
        start: &str,
        input: impl Read,
    ) -> Result<[Calendar; N], DataError> {
        self.calendars_in(start, input).map_err(|fault| fault.of(&self.path))
    }

    fn calendars_in<const N: usize>(&self, start: &str, input: impl Read) -> Result<[Calendar; N], Fault> {
        let mut bare = self.clone();
        let mut columns = std::mem::take(&mut bare.options.columns);
        (bare.options.earlier_time, bare.options.count_column) = (None, None);
        columns.retain(|(_, kind)| !matches!(kind, Kind::Time | Kind::Text));
        if columns.len() != N {
            let chosen = columns.len();
            return Err(Fault::new(format!(
                "the number of calendars wanted is {N}, but that of the columns chosen is {chosen}. Call `cost`, \
                 `count` or `number` once for each"
            )));
        }
        // The input may be a pipe, and it is read several times below to find a column of days.
        let mut bytes = Vec::new();
        if gzip::unpacked(input)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_BYTES {
            return Err(Fault::new(format!(
                "it is over the limit of {} MiB for a calendar",
                MOST_BYTES >> 20
            )));
        }
        // The times are read as text, since `starts` knows spellings such as `Mon-Fri 9 am` that arrival times
        // lack.
        let mut file = bare.text(start);
        let is_chosen = |day: &str| day == start || columns.iter().any(|(name, _)| name == day);
        let has = |day: &&str| !is_chosen(day) && file.clone().text(*day).check(&bytes[..], |_| ()).is_ok();
        let day = DAY_COLUMNS.into_iter().find(has);
        file.options
            .columns
            .extend(columns.iter().cloned().chain(day.map(|day| (day.to_owned(), Kind::Text))));
        let mut lines = Vec::new();
        let rows = Vec::from_iter(file.check(&bytes[..], |line| lines.push(line))?.iter());

        let cells = rows
            .iter()
            .zip(lines)
            .map(|(row, line)| (line, row.text(start), day.map_or("", |it| row.text(it))));
        let starts = starts::read(start, &Vec::from_iter(cells), self.options.time_unit)?;
        let values = |row: usize| Vec::from_iter(columns.iter().map(|(name, _)| rows[row].number(name)));
        // One calendar of row numbers is checked once, and each column is then a mapping of it.
        let positions = positions(&starts, |a, b| values(a) == values(b))?;
        Ok(std::array::from_fn(|index| positions.map(|row| rows[row as usize].number(&columns[index].0))))
    }
}

/// The calendar whose values are the positions of the rows. Two rows are `alike` if their numbers are.
fn positions(starts: &[Start], alike: impl Fn(usize, usize) -> bool) -> Result<Calendar, Fault> {
    let is_weekly = starts.iter().any(|start| !start.days.is_empty());
    let make = |entries: Vec<(String, f64)>| {
        if is_weekly { Calendar::weekly(entries) } else { Calendar::daily(entries) }
    };
    let written = |start: &Start, clock: &str| format!("{} {clock}", start.days).trim().to_owned();
    let mut kept = Vec::from_iter(0..starts.len());
    // A table often closes with its first row again, as 24:00.
    if let [first, .., last] = starts
        && (&first.days, first.clock.as_str(), last.clock.as_str()) == (&last.days, "00:00", "00:00")
        && alike(0, starts.len() - 1)
    {
        kept.pop();
    }
    let entries = kept.iter().map(|&row| (written(&starts[row], &starts[row].clock), row as f64));
    let calendar = make(entries.collect()).map_err(|error| placed(&error, starts))?;
    let offsets = Vec::from_iter(calendar.entries().map(|(offset, _)| offset));
    for (start, end) in starts.iter().filter_map(|start| Some((start, start.end.as_ref()?))) {
        let ends =
            make(vec![(written(start, end), 0.0)]).map_err(|error| Fault::at(start.line, error.cause()))?;
        // A span that passes midnight ends on the next day.
        let later = std::time::Duration::from_hours(if *end <= start.clock { 24 } else { 0 });
        let wrapped = |end: std::time::Duration| (end + later).as_nanos() % calendar.period().as_nanos();
        let is_covered = |end: &u128| offsets.binary_search_by_key(end, |offset| offset.as_nanos()).is_ok();
        if !ends.entries().map(|(end, _)| wrapped(end)).all(|end| is_covered(&end)) {
            let cause =
                format!("its span ends at {}, where no row begins. Add a row for that time", quoted(end));
            return Err(Fault::at(start.line, cause));
        }
    }
    Ok(calendar)
}

fn placed(error: &CalendarError, starts: &[Start]) -> Fault {
    let (cause, line) = (error.cause(), |row: usize| starts[row].line);
    match (error.entry(), error.clashes_with()) {
        (Some(row), Some(first)) => Fault::at(
            line(row),
            format!(
                "{cause}, here and on line {}. Remove one, or name their days in a column called `day`",
                line(first)
            ),
        ),
        (Some(row), None) => Fault::at(line(row), cause),
        (None, _) => Fault::new(cause),
    }
}
