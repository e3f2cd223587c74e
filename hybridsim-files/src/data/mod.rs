//! Arrivals, costs and calendars from tables of text, JSON Lines and logs in the Standard Workload Format.
//!
//! [`DataFile`] names a file and its columns. Reading it checks every row and gives [`Rows`], which
//! drive any number of runs.
//!
//! # Options
//!
//! Each option is a method of [`DataFile`], a key of `trace_workload` in a model file, and a flag such as
//! `--skip-missing` of the commands `check` and `fit`. With the feature `clap`, `DataOptions` adds those flags
//! to your own command.
//!
//! | Option | Meaning |
//! |---|---|
//! | `time_unit` | The unit of times that are plain numbers, such as `ms` or `day` |
//! | `clock_times` | Numbers such as `959` are times of day |
//! | `time_zone` | The zone of dates that have no offset, such as `Europe/Berlin` |
//! | `date_order` | `dmy`, `mdy` or `ymd`, for `01/02/2024` and `24-Mar-01` |
//! | `decimal_mark` | `point` or `comma`, for `1,234` |
//! | `duration_format` | `m:s` or `h:m`, for `02:23` |
//! | `encoding` | The code page of text that is not Unicode, such as `windows-1251` |
//! | `no_header`, `names` | The first row is data. Columns go by their numbers from 1, or by these names |
//! | `comment` | Every line that begins with this mark is skipped |
//! | `skip_missing` | A row is skipped if a chosen value is blank, `NA` or the like, or if a computed value is not valid |
//! | `keep` | Only the rows that meet a condition are kept, as in `state = done`, `size > 0` or `at < 2024-03-01` |
//! | `count_column`, `interval`, `evenly` | Each row is a [count of arrivals](DataFile::count_column) |
//!
//! Skipped rows are counted with their reason, in [`Rows::notes`]. The command prints each note after `note:`,
//! and puts it in JSON under `notes`. Without these options a missing value is an error. So are a negative
//! cost, a row with too few or too many cells, a row of totals, an unclosed quote, and a column that mixes
//! spellings of different meaning.
//!
//! # Layout
//!
//! Columns are separated by commas, semicolons, tabs, bars or spaces, or as a `sep=` line says. Up to 100 lines
//! of title may stand above the header. A line that begins with `#`, `;`, `%` or `//` is a comment unless it
//! reads as a row. The columns of JSON Lines are its top-level keys.
//!
//! The Standard Workload Format describes the jobs of a parallel computer. It has the columns `job`,
//! `submit_time`, `wait_time`, `run_time`, `processors`, `cpu_time`, `memory`, `requested_processors`,
//! `requested_time`, `requested_memory`, `status`, `user`, `group`, `application`, `queue`, `partition`,
//! `preceding_job` and `think_time`. A job is skipped if a chosen value is -1, and so are the extra lines of a
//! job that ran in parts.
//!
//! # Times
//!
//! Times are exact in nanoseconds, and are counted from the earliest row.
//!
//! | Written | Read as |
//! |---|---|
//! | `2024-03-31T14:05:09.25+01:00`, `31.03.2024 14:05`, `3/31/24 2:05 PM`, `20240331140509`, `14:05:09` | That time. Months are in English, and two-digit years run from 1969 to 2068 |
//! | A date and a time of day in two columns | One instant, if both are chosen as the time |
//! | A number in a column such as `hour`, `arrivalMinutes` or `time_msec` | That unit |
//! | A count since 1970 that falls in the years 2000 to 2099 | Seconds, milliseconds, microseconds or nanoseconds, whichever fits |
//! | `09:59` with no date | An error that asks for an option, unless it has AM or PM or begins the interval of a count |
//! | `0959`, `095930` | A time of day, if it is past 01:00 |
//! | `45364.375` in a column named like `date` | A spreadsheet's date |
//! | `0.375`, or `45364.375` under another name | An error that asks for the unit, since it could be a spreadsheet's days |
//! | Any other number | Seconds, with a note |
//!
//! Dates without an offset are taken as written, unless you give a [`time_zone`](DataFile::time_zone).
//!
//! # Values
//!
//! Numbers may be written `1234.5`, `1,234.5`, `1.234,5`, `1 234,5` or `1.2345e3`. One row such as `0,5`
//! settles the decimal mark of its whole column. Lengths such as `00:02:23`, `1-02:00:00`, `2m 23s` and
//! `PT2M23S` are read as seconds. [`Row::number`] gives a column such as `duration_ms` as it is written, and
//! [`Rows::unit`] tells its unit.
//!
//! In place of a name, two columns can be joined by `+`, `-`, `*` or `/`. The difference of two times, as in
//! `end - start`, is in seconds. If the times have no dates, an end before its start is taken to pass midnight,
//! with a note. The time itself can be a formula such as `end - duration`.
//!
//! # Limits
//!
//! Memory stays flat, since the chosen values are kept and sorted in a temporary file.
//!
//! | What | Limit |
//! |---|---|
//! | A line, or a row whose quoted cells span lines | 1 MiB |
//! | Gzip, beyond its first 8 MiB | 200 times its packed size. Unpack a file that grows more yourself |
//! | Arrivals from counts | A billion, from at most 100,000 rows for one interval |
//! | Values for `hybridsim fit` | 20 million |

// A file passes through these modules in turn:
//
// 1. `gzip` and `lines` turn its bytes into lines of text.
// 2. `head` finds the delimiter and the header, and `records` gives the rows of a `table` or of `json`.
// 3. `reading` drives the one pass over the input. A `column` reads each cell in every way that is still possible,
//    and all those readings go to a temporary file, the `spool`.
// 4. At the end, each column settles on one reading, a `scale::Settled`, or asks for an option.
// 5. If there are formulas, a time zone or unsorted rows, `derive` makes a second pass into a sorted `store`.

mod calendars;
mod cells;
mod column;
mod conditions;
mod content;
mod dates;
mod derive;
mod durations;
mod error;
mod fields;
mod file;
#[cfg(feature = "clap")]
mod flags;
mod gzip;
mod head;
mod header;
mod json;
mod lines;
mod numbers;
mod options;
mod pairs;
mod reading;
mod records;
mod rows;
pub(crate) mod scale;
mod settings;
mod spool;
mod spread;
mod starts;
mod store;
mod summary;
mod swf;
mod table;
mod time_numbers;
pub(crate) mod units;
mod zones;

pub use content::Content;
pub use error::DataError;
pub use file::DataFile;
#[cfg(feature = "clap")]
pub use flags::DataOptions;
pub use options::{DateOrder, DecimalMark, DurationFormat};
pub use rows::{Row, Rows};
pub use summary::Summary;
