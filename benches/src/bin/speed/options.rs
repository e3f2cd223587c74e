//! The command line, and the tables, workloads and engines that it selects.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Parser, ValueEnum};

use crate::engines::{ENGINES, Engine, FASTEST};
use crate::workloads::{LEAST_SCALE, WORKLOADS, Workload};

/// Compares the CPU time of simulation engines with that of a hand-written event loop.
///
/// Prints medians over the repeats, beside hybridsim's target ratio. Fails if an engine's answer
/// disagrees with theory or with the loop's; a missed target is not a failure.
#[derive(Parser)]
#[command(name = "speed")]
pub struct Options {
    /// Run only the workloads whose names contain one of these words
    #[arg(value_name = "WORKLOAD", value_parser = parse_word)]
    words: Vec<String>,

    /// Run only this engine beside the loops (repeatable)
    #[arg(long = "engine", value_name = "NAME")]
    #[arg(value_parser = PossibleValuesParser::new(ENGINES.iter().map(|engine| engine.name)))]
    engines: Vec<String>,

    /// Runs of each workload on each engine
    #[arg(long, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub repeats: u32,

    /// Multiply every horizon by this (0.001 to 1000); tolerances follow
    #[arg(long, value_name = "F", default_value_t = 1.0, value_parser = parse_scale)]
    pub scale: f64,

    /// Print only this table (repeatable). Naming a workload or an engine means `workloads`
    #[arg(long = "table", value_name = "NAME")]
    parts: Vec<Part>,

    /// Draw the table of workloads in this SVG file
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,

    /// In the table of styles, also time this build of the models: see tests/released/speed
    #[arg(long, value_name = "PROGRAM")]
    pub release: Option<PathBuf>,

    /// Run one style up to a horizon in this process and print the raw figures
    #[arg(long, num_args = 2, value_names = ["KEY", "HORIZON"], hide = true)]
    pub style: Vec<String>,

    /// Run the named workload once in this process and print the raw figures
    #[arg(long, value_name = "WORKLOAD", hide = true, requires = "engines")]
    #[arg(value_parser = PossibleValuesParser::new(WORKLOADS.iter().map(|workload| workload.name)))]
    pub child: Option<String>,
}

/// One of the benchmark's tables.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Part {
    /// Six workloads on every engine
    Workloads,
    /// One queue in each way that the manual teaches, and a whole service
    Styles,
    /// A ring of heartbeats on hybridsim, coroutines and threads
    #[cfg(feature = "peers")]
    Depend,
    /// An event's cost from ten entities to ten million (needs 2 GB)
    Scaling,
    /// The delays that event lists find hard
    WorstCases,
    /// The overhead of a measured step
    Compute,
}

impl Options {
    /// The selected tables.
    pub fn parts(&self) -> Vec<Part> {
        let narrowed = !self.words.is_empty() || self.names_engines();
        let selected = |part: &Part| {
            self.parts.contains(part)
                || (self.parts.is_empty() && !narrowed)
                || (*part == Part::Workloads && (narrowed || self.chart.is_some()))
                || (*part == Part::Styles && self.release.is_some())
        };
        Part::value_variants().iter().copied().filter(selected).collect()
    }

    /// Whether the engines were asked for by name.
    pub fn names_engines(&self) -> bool {
        !self.engines.is_empty()
    }

    /// The selected workloads. There is always at least one.
    pub fn workloads(&self) -> Vec<Workload> {
        let selected = |name: &str| match &self.child {
            Some(child) => name == child,
            None => self.words.is_empty() || self.words.iter().any(|word| name.contains(word)),
        };
        WORKLOADS.iter().filter(|workload| selected(workload.name)).copied().collect()
    }

    /// The selected engines. There is always at least one.
    pub fn engines(&self) -> Vec<&'static Engine> {
        let named = |engine: &Engine| self.engines.iter().any(|name| name == engine.name);
        let beside = |engine: &Engine| self.child.is_none() && engine.name == FASTEST.name;
        ENGINES.iter().filter(|engine| self.engines.is_empty() || named(engine) || beside(engine)).collect()
    }
}

fn parse_word(word: &str) -> Result<String, String> {
    let names: Vec<&str> = WORKLOADS.iter().map(|workload| workload.name).collect();
    if names.iter().any(|name| name.contains(word)) {
        Ok(word.to_owned())
    } else {
        Err(format!("the workloads are {}", names.join(", ")))
    }
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|scale| (LEAST_SCALE..=1000.0).contains(scale))
        .ok_or("expected a number from 0.001 to 1000")
}
