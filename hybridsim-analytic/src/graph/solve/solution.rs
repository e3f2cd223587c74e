//! The metrics of a solved model, and how they were found.

use std::fmt;

use hybridsim_core::stats::Report;

/// What gave the time of a [`Segment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolvedBy {
    /// A weighted sum of its parts, which adds no error.
    Formula,
    /// Its Markov chain.
    Chain,
    /// The parallel rule, which compares mean finishing times and so runs short on equal branches.
    ParallelRule,
    /// An estimate of its slowest branch, from the distributions of the branches' times.
    SlowestBranch,
}

impl fmt::Display for SolvedBy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            SolvedBy::Formula => "formula",
            SolvedBy::Chain => "Markov chain",
            SolvedBy::ParallelRule => "parallel rule",
            SolvedBy::SlowestBranch => "slowest branch",
        })
    }
}

/// A part of a program that was solved as if it had the machine to itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// Its kind, with its first and last task in the program's order: `parallel 7 … 11`.
    pub name: String,
    /// How many segments it lies within.
    pub depth: usize,
    /// Its mean time in seconds, for one pass.
    pub run_time: f64,
    /// The method that gave this time.
    pub solved_by: SolvedBy,
    /// The states of its chain after merging, or zero.
    pub states: usize,
}

/// The metrics of a model or a machine, and how they were found. It prints its report and its notes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Solution {
    pub(super) report: Report,
    pub(super) notes: Vec<String>,
    pub(super) segments: Vec<Segment>,
    pub(super) parallelism: Vec<(u64, f64)>,
    pub(super) states: usize,
    pub(super) residual: f64,
}

impl Solution {
    /// The metrics.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// A line for each method and each approximation that was used.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The segments that were solved, each followed by those inside it.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// Numbers of tasks present, in order, each with its share of the run time.
    pub fn parallelism(&self) -> &[(u64, f64)] {
        &self.parallelism
    }

    /// The states of all its Markov chains, after merging.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The share of the flow between states that does not balance, in the worst chain.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report.fmt(f)?;
        f.write_str("\n")?;
        self.notes.iter().try_for_each(|note| write!(f, "\n{}", note.replace(char::is_control, " ")))
    }
}
