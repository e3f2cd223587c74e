//! Where results go: standard output, and a report file.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use hybridsim_study::report::Document;
use hybridsim_study::{Parameters, Results};

use crate::values::file_to_write;

pub type Fallible<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A reader that has had enough, such as `head`, is no error.
pub fn print(text: impl Display) -> Fallible<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print the results as JSON
    #[arg(long)]
    pub json: bool,
    /// Also write the results to a .html, .csv, .json or .txt file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath,
        value_parser = file_to_write(&["html", "htm", "csv", "json", "txt"]))]
    pub report: Option<PathBuf>,
}

impl Output {
    /// Tries both the terminal and the file, so that a fault of one does not lose the results.
    pub fn show(&self, document: &Document) -> Fallible<()> {
        let printed = if self.json {
            // JSON usually goes to a program, so the person who runs it gets the notes and warnings on
            // standard error too.
            document.assumptions().iter().for_each(|note| eprintln!("note: {note}"));
            document.doubts().iter().for_each(|warning| eprintln!("warning: {warning}"));
            print(document.to_json())
        } else {
            print(document)
        };
        self.report.as_ref().map_or(Ok(()), |path| document.save(path))?;
        printed
    }
}

/// The document of a study. That of a sweep has the paired differences too.
pub fn with_differences(results: &Results) -> Document {
    let is_sweep = results.points().iter().filter(|point| point.ran() > 1).count() > 1;
    is_sweep.then(|| results.differences()).into_iter().fold(results.document(), Document::section)
}

/// An error in a model's file, without the quotation of its line that follows.
pub fn first_line(error: &str) -> &str {
    error.lines().next().unwrap_or_default()
}

/// Failed replications fail the command, once the results of the others are out.
pub fn no_failures(results: &Results) -> Fallible<()> {
    match results.points().iter().map(|point| point.failures().len()).sum() {
        0 => Ok(()),
        failed => Err(format!("{failed} of the replications failed: see the warnings").into()),
    }
}

/// Designs that gave no results fail the command too. Each has its reason.
pub fn no_failed_designs(failed: &[(Parameters, String)]) -> Fallible<()> {
    match failed {
        [] => Ok(()),
        [(point, why)] => Err(format!("with {point}: {why}").into()),
        [(point, why), ..] => {
            Err(format!("{} designs failed. The first, with {point}: {why}", failed.len()).into())
        }
    }
}

/// Refuses a file that is named twice, since one use would overwrite the other.
pub fn distinct<'p>(paths: impl IntoIterator<Item = &'p PathBuf>) -> Fallible<()> {
    // A file that does not exist yet cannot be canonicalised, so its absolute path stands in.
    let place = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let mut seen = Vec::new();
    for path in paths {
        if seen.contains(&place(path)) {
            return Err(
                format!("{} is named for two purposes: give each its own file", path.display()).into()
            );
        }
        seen.push(place(path));
    }
    Ok(())
}
