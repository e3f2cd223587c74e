//! Command-line options for a program that runs a study.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use hybridsim_core::stats::Report;

use super::error::StudyError;
use super::results::Results;
use super::shard::Shard;
use super::study::Study;
#[cfg(feature = "trace")]
use super::timeline_options::{TimelineOptions, setting};

/// The options of a program that runs a study. It needs the `clap` feature.
///
/// | Options | Purpose |
/// |---|---|
/// | `--seed`, `--replications`, `--confidence`, `--threads`, `--quiet`, `--only` | Override the [`Study`]'s settings of those names |
/// | `--save`, `--shard`, `--merge`, `--trust-saved` | Resume a study, or run it in shards |
/// | `--json` | Prints the metrics as JSON. In a sweep, a name has the parameters that vary, as in `desk.waiting_time[clerks=2]` |
/// | `--replications-csv FILE` | Writes a [row for each replication](Results::replications_csv) |
/// | `--replication-timeline FILE` | Records one replication after the study. It needs the `trace` feature |
/// | `--timeline-of WHICH` | [Picks](crate::Pick) that replication. The default is that of `--only`, or else the first that failed |
/// | `--timeline-at NAME=VALUE` | Names its design point. A failure or a deadlock is otherwise sought in all of them |
///
/// A progress bar shows on standard error if that is a terminal.
///
/// ```no_run
/// # use hybridsim_study::{Study, StudyOptions};
/// # let study = Study::new(1.0, |_, _| {});
/// // The whole of `main`, in a program with no options of its own:
/// StudyOptions::from_args().main(study);
///
/// // Or among a program's own:
/// #[derive(clap::Parser)]
/// struct Options {
///     #[command(flatten)]
///     study: StudyOptions,
/// }
/// ```
#[derive(Clone, Debug, Default, clap::Parser)]
#[command(about = None, long_about = None)]
pub struct StudyOptions {
    /// Print only the metrics, as JSON
    #[arg(long)]
    json: bool,
    /// The seed of the study
    #[arg(long)]
    seed: Option<u64>,
    /// The number of replications at each design point
    #[arg(long, value_name = "N")]
    replications: Option<u64>,
    /// The confidence of the intervals, such as 0.99 [default: 0.95]
    #[arg(long, value_name = "LEVEL")]
    confidence: Option<f64>,
    /// Write a row for each replication to this CSV file
    #[arg(long, value_name = "FILE")]
    replications_csv: Option<PathBuf>,
    /// Run at most this many replications at once [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Save results to this file as they come, and resume from it
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Run one share of the replications, from 1/N to N/N
    #[arg(long, value_name = "I/N", requires = "save")]
    shard: Option<Shard>,
    /// Combine the files that the shards saved
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["save", "shard", "only"])]
    merge: Vec<PathBuf>,
    /// Do not check that the model still gives what a saved file holds
    #[arg(long)]
    trust_saved: bool,
    /// Run only the replication of this number
    #[arg(long, value_name = "NUMBER")]
    only: Option<u64>,
    /// Show no progress bar
    #[arg(long)]
    quiet: bool,
    // Many programs have a `--timeline` of their own beside these options, so that name is not taken. The three
    // are not a flattened group, since clap would then never fill in a program's `Option<StudyOptions>`.
    /// Run one replication again after the study, and write its timeline to this file
    #[cfg(feature = "trace")]
    #[arg(long, value_name = "FILE")]
    replication_timeline: Option<PathBuf>,
    /// Which: `failed`, `deadlocked`, `greatest:METRIC`, `least:METRIC` or a number [default: that of `--only`,
    /// or `failed`]
    #[cfg(feature = "trace")]
    #[arg(long, value_name = "WHICH", requires = "replication_timeline")]
    timeline_of: Option<super::pick::Pick>,
    /// At which design point, such as `clerks=2,load=0.9`
    #[cfg(feature = "trace")]
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = setting)]
    #[arg(requires = "replication_timeline")]
    timeline_at: Vec<(String, f64)>,
}

impl StudyOptions {
    /// The program's arguments. It exits after `--help` or a bad one.
    pub fn from_args() -> StudyOptions {
        clap::Parser::parse()
    }

    /// Whether `--json` was given.
    pub fn json(&self) -> bool {
        self.json
    }

    /// `study`, with the options that were given in place of its own settings.
    pub fn apply<'m>(&self, mut study: Study<'m>) -> Study<'m> {
        study.seed = self.seed.unwrap_or(study.seed);
        study.replications = self.replications.unwrap_or(study.replications);
        study.confidence = self.confidence.unwrap_or(study.confidence);
        study.file = self.save.clone().or(study.file);
        study.shard = self.shard.unwrap_or(study.shard);
        study.only = self.only.or(study.only);
        study.trust_saved |= self.trust_saved;
        study.quiet |= self.quiet;
        study.threads(self.threads.unwrap_or(usize::MAX))
    }

    /// [Applies](Self::apply) the options, then runs the study or merges its shards.
    pub fn run(&self, study: Study<'_>) -> Result<Results, StudyError> {
        let study = self.apply(study);
        #[cfg(feature = "trace")]
        let timeline = TimelineOptions {
            path: self.replication_timeline.as_deref(),
            pick: self.timeline_of.as_ref(),
            at: &self.timeline_at,
        };
        #[cfg(feature = "trace")]
        timeline.validate(&study)?;
        let results = if self.merge.is_empty() { study.run() } else { study.merge(&self.merge) };
        #[cfg(feature = "trace")]
        if let Err(StudyError::AllFailed(_)) = &results {
            // The study's own error is the one to return.
            timeline.record(&study, None).unwrap_or_else(|error| eprintln!("warning: {error}"));
        }
        let results = results?;
        let written = self.replications_csv.iter().try_for_each(|path| results.save_replications(path));
        let written = written.map_err(|error| StudyError::Invalid(error.to_string()));
        #[cfg(feature = "trace")]
        let written = written.and(timeline.record(&study, Some(&results)));
        // The results are worth more than the files, so they are not lost with them.
        written.inspect_err(|_| eprintln!("{results}"))?;
        Ok(results)
    }

    /// [Runs](Self::run) the study and prints its results. The status is a failure if the study or any
    /// replication failed. With `--json`, warnings and failures go to standard error.
    pub fn main(&self, study: Study<'_>) -> ExitCode {
        let outcome = self.run(study).map_err(|error| error.to_string()).and_then(|results| {
            match self.print(&results) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.to_string()),
                _ => Ok(results.points().iter().all(|point| point.failures().is_empty())),
            }
        });
        match outcome.inspect_err(|error| eprintln!("error: {error}")) {
            Ok(true) => ExitCode::SUCCESS,
            _ => ExitCode::FAILURE,
        }
    }

    fn print(&self, results: &Results) -> io::Result<()> {
        if !self.json {
            let title =
                if results.name().is_empty() { String::new() } else { format!("{}\n\n", results.name()) };
            return writeln!(io::stdout(), "{title}{results}");
        }
        let mut all = Report::new();
        let varied = results.varied();
        for point in results.points() {
            let place = if results.points().len() > 1 {
                format!("[{}]", point.label(&varied))
            } else {
                String::new()
            };
            point.report().iter().for_each(|(name, estimate)| all.add(format!("{name}{place}"), estimate));
            point.warnings().iter().for_each(|warning| eprintln!("warning{place}: {warning}"));
        }
        results.causes_of_failure().iter().for_each(|cause| eprintln!("error: {cause}"));
        writeln!(io::stdout(), "{}", all.to_json())
    }
}
