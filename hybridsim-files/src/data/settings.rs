//! The options of a data file for its layout, for the rows to leave out, for its clock, and for counts.

use std::time::Duration;

use super::file::DataFile;
use super::options::DurationFormat;

impl DataFile {
    /// Says that the first row is data. The columns then go by their numbers, from `"1"`.
    pub fn no_header(mut self) -> Self {
        self.options.names.get_or_insert_default();
        self
    }

    /// Names all the columns of a file that has no header.
    pub fn names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options.names = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Skips every line that begins with `mark`. Without this, a line that begins with `#`, `;`, `%` or `//` is
    /// skipped unless it reads as a row.
    pub fn comment<'a>(mut self, mark: impl Into<Option<&'a str>>) -> Self {
        self.options.comment = mark.into().map(str::to_owned);
        self
    }

    /// Skips and counts the rows in which a chosen time or number is blank, `NA`, `NaN`, `null` or the like, and
    /// those in which a value that is computed from two columns is not valid.
    pub fn skip_missing(mut self) -> Self {
        self.options.skip_missing = true;
        self
    }

    /// Keeps only the rows that meet a condition, and counts the others. A row must meet every condition.
    ///
    /// A condition is a column, one of `=`, `!=`, `<`, `<=`, `>` and `>=`, and a value. Numbers and dates compare as
    /// such, and text whatever its case. After `=` and `!=`, bars part alternatives.
    ///
    /// ```
    /// # use hybridsim_files::data::DataFile;
    /// let text = "state,work\ndone,3\nfailed,9\nDone,NA\nlate,2\n";
    /// let file = DataFile::new("jobs.csv").cost("work").keep("state = done|late").skip_missing();
    /// let rows = file.read_from(text.as_bytes())?;
    /// assert_eq!((rows.count(), rows.summary().skipped()), (2, 2));
    /// # Ok::<(), hybridsim_files::data::DataError>(())
    /// ```
    pub fn keep(mut self, condition: impl Into<String>) -> Self {
        self.options.conditions.push(condition.into());
        self
    }

    /// Names the zone of dates that have no offset, such as `Europe/Berlin`, `UTC` or `+05:30`, so that times keep
    /// their order and their distances when the clocks change.
    ///
    /// A time in the hour that the clock repeats is placed by the rows before it. One in the hour that it skips is
    /// an error. The rules of the zones are built in, so every machine reads a file alike.
    pub fn time_zone<'a>(mut self, name: impl Into<Option<&'a str>>) -> Self {
        self.options.time_zone = name.into().map(str::to_owned);
        self
    }

    /// Says that times such as 959, 95930 or 9.59 are times of day.
    pub fn clock_times(mut self) -> Self {
        self.options.clock_times = true;
        self
    }

    /// Says how to read a length of time such as 02:23.
    pub fn duration_format(mut self, format: impl Into<Option<DurationFormat>>) -> Self {
        self.options.duration_format = format.into();
        self
    }

    /// Makes each row stand for as many arrivals as this column says, in an interval that begins at its time.
    ///
    /// They fall at random within it, as those of a Poisson process do, and differ among replications. Each has
    /// the row's other values. Time counts from the start of the first interval.
    /// There are at most a billion arrivals.
    ///
    /// ```
    /// # use hybridsim_files::data::DataFile;
    /// let text = "hour,calls\n9,120\n10,60\n";
    /// let rows = DataFile::new("calls.csv").time("hour").count_column("calls").read_from(text.as_bytes())?;
    /// assert_eq!(rows.iter().filter(|call| call.time().as_secs_f64() >= 3600.0).count(), 60);
    /// # Ok::<(), hybridsim_files::data::DataError>(())
    /// ```
    pub fn count_column<'a>(mut self, column: impl Into<Option<&'a str>>) -> Self {
        self.options.count_column = column.into().map(str::to_owned);
        self
    }

    /// Gives the length of a count's interval. The default is the least distance between two rows' times, if that
    /// divides all others, or else a day or a month of the calendar.
    pub fn interval(mut self, length: impl Into<Option<Duration>>) -> Self {
        self.options.interval = length.into();
        self
    }

    /// Spaces the arrivals of a count evenly from the start of its interval. They then queue less than real ones do.
    pub fn evenly(mut self) -> Self {
        self.options.evenly = true;
        self
    }
}
