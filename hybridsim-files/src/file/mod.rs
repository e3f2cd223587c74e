//! What all model files share: decoding, includes, parameters, calendars, units, repetition and errors.
//!
//! ```
//! # use hybridsim_files::file::Document;
//! let text = r#"
//!     version = 1
//!     parameters = { links = 2, size = "1 kB" }
//!     delays = { "link${i in 1 to links}" = "i * size / 8 Mbit/s" }
//! "#;
//! let root = Document::parse("delays.toml", text)?.evaluate(&[("links", 3.0)])?;
//! let (name, delay) = &root.require("delays")?.entries()?[2];
//! assert_eq!((name.as_str(), delay.seconds()?), ("link3", 0.003));
//! # Ok::<(), hybridsim_files::file::FileError>(())
//! ```
//!
//! # The rules of model files
//!
//! A file begins with `version = 1` or `version = 2`. Version 2 adds calendars, and the expressions and measures of
//! stochastic nets. A newer version is refused, and so is a key that the format does not have.
//!
//! A file with `[places]` or `[transitions]` is a stochastic net, whose keys the module `nets::stochastic` lists. A
//! file with `[machine]` or `[program]` is a task graph (`analytic::graph`). Any other file is a composed net
//! (`nets::composed`).
//!
//! ## Values and units
//!
//! A value is a number, or an expression in a string. Expressions have `+ - * / % ^`, parentheses, and the functions
//! `min`, `max`, `abs`, `floor`, `ceil`, `round`, `sqrt` and `ln`. A unit binds to its number more tightly than any
//! operator does.
//!
//! | Quantity | Units | Base unit |
//! |---|---|---|
//! | Time | `ns`, `us` or `µs`, `ms`, `s`, `min`, `h`, `day`, `year` (365.25 days) | `s` |
//! | Data | `B`, `bit` | `B` |
//! | Work | `op` | `op` |
//! | Rates | `Hz`, `bps`, or a quotient such as `/s` and `MB/s` | |
//! | Your own | Those that the file declares, as in `units = ["page", "row"]` | Each is its own base |
//!
//! All units but those of time take the prefixes `k`, `M`, `G`, `T`, `Ki`, `Mi`, `Gi` and `Ti`. A plain number is in
//! the base unit that its key needs, and results are in base units.
//!
//! ## Distributions
//!
//! | Distribution | Note |
//! |---|---|
//! | `exp(mean)` | It takes the mean, and not the rate |
//! | `uniform(least, most)`, `triangular(least, mode, most)` | |
//! | `normal(mean, deviation)` | It is clipped to between zero and twice the mean. The mean must be at least three deviations |
//! | `lognormal(mean, deviation)`, `gamma(mean, deviation)` | The arguments describe the drawn values, and not their logarithm |
//! | `hyperexp(mean, deviation)` | It has two exponential phases with balanced means. The deviation must be at least the mean |
//! | `erlang(phases, mean)`, `weibull(shape, scale)`, `pareto(shape, least)` | |
//! | `geometric(mean)`, `poisson(mean)` | The first counts from one, and the second from zero |
//!
//! A distribution can be scaled and shifted by constants.
//!
//! ## Parameters
//!
//! The entries of `[parameters]` may use each other in any order, and any expression may use them. A parameter can be
//! a list, as in `speeds = [1, 1, 2, 4]`, and `speeds[1]` is then its first item.
//!
//! A setting, such as the command's `--set`, replaces a value, and the parameters that depend on it follow. Setting a
//! distribution sets its mean and keeps its shape. A plain `geometric` or `poisson` still gives whole counts. A list
//! cannot be set.
//!
//! ## Calendars
//!
//! Each entry of `[calendars]` is a table with these keys:
//!
//! | Key | Meaning |
//! |---|---|
//! | `daily` or `weekly` | A table of times and values, such as `{ "07:00" = "30 /h", "19:00" = 0 }` or `{ "Mon-Fri 08:00" = 6, "Mon-Fri 18:00" = 1 }` |
//! | `period` and `at` | Any other period, and a table of offsets and values, such as `{ "0 h" = 1, "6 h" = 0 }` |
//! | `file` and `column` | A CSV file, by a path relative to the model file, and its column of values |
//! | `start` | The file's column of times, which is `start` by default |
//! | `time_unit`, `decimal_mark`, `encoding` | How to read a file that is ambiguous |
//! | `scale` | A factor for every value. It gives a column its unit, and can use parameters, as in `"growth / 1 h"` |
//!
//! A calendar's name must stand alone as a workload's `rate`, a processor's `cores` or an allocator's `slots` in a
//! composed net. Any other use is refused. A calendar of rates needs its unit. Saved runs are not resumed once a
//! calendar's file has changed.
//!
//! ## Repetition
//!
//! `${…}` in a key or a string is replaced by its value. To write those two characters themselves, write `$${`.
//!
//! | You write | You get |
//! |---|---|
//! | `"disk${i in 1 to n}" = …` | An entry for each `i`, whose value may use `i` |
//! | `["a${i in 1 to n}"]` | An item for each `i` |
//! | `for = "i in 1 to n"` in a table of an array | A copy of the table for each `i` |
//!
//! Ranges include both ends. Several ranges make a grid, and a later range may use an earlier counter.
//!
//! ## Includes
//!
//! `include = ["machine.toml"]` reads other files, by paths relative to the file that names them. Each file is read
//! once. Tables are joined key by key, and a key that two files give is an error. Parameters are the exception: a file
//! may replace those of the files that it includes.
//!
//! ## Notes
//!
//! Three things are allowed but are often mistakes, so they get a line in [`Document::notes`], which the command prints:
//!
//! - a time or a rate without a unit, in a model where others have a unit;
//! - an unused parameter in a file with includes, such as a misspelt replacement for an included parameter;
//! - a task's `site` or `memory` on a machine that has no use for it.
//!
//! ## Encodings and limits
//!
//! Files may be in UTF-8 or UTF-16, with or without a byte-order mark, and with any line endings. An error shows the
//! file and the line, and where it can, what was probably meant.
//!
//! | What | Limit |
//! |---|---|
//! | Size, with all includes | 64 MiB |
//! | Files | 1,000 |
//! | Depth of includes | 32 |
//! | Copies made by repetition | 2,000,000, with 160 MiB of keys and strings |
//! | Ranges in one repetition | 8 |
//! | Depth of an expression | 64 |

// `decode` turns bytes into a `source`, and `tree` parses it with the place of every value. `document` merges
// the trees of included files, and `parameters` resolves their parameters into a `scope`. A `node` is a tree
// with a scope. It fills in repetitions by `template` and evaluates text by `expression`, which gives an
// `amount` with a `unit`. `usage` and `assumed` collect what was read, for warnings and notes.
mod amount;
mod assumed;
mod calendars;
mod data_files;
mod decode;
mod document;
mod error;
mod expression;
mod functions;
mod node;
mod parameters;
pub(crate) mod scope;
mod source;
mod template;
mod tree;
mod unit;
pub(crate) mod usage;

pub use amount::Amount;
pub use document::Document;
pub use error::FileError;
pub use node::Node;
pub use source::{Origin, Source};
pub use unit::{Quantity, Unit};
