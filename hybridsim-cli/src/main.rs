//! The `hybridsim` command: answers from model files, with nothing to compile.
//!
//! # How it works
//!
//! The command is a thin layer over the libraries. Its own job is to choose how long to run a model that it
//! has never seen, and to say when the results should be doubted.
//!
//! - `commands` has a file for each subcommand, with its options and its steps. The doc comments on the
//!   options are the text of `--help`.
//! - `model_file` opens a file of any kind and applies `--set`. `model` hides the differences between
//!   composed nets, stochastic nets and task graphs.
//! - `simulation` plans the runs and builds a study from the plans. `solving` calls the analytic solvers
//!   instead.
//! - `patterns` and `specs` handle `--metric` and `--spec`. `values` parses the other options, and `output`
//!   prints.
//!
//! `hybridsim run` takes the typical path:
//!
//! 1. It opens the file, and makes one model for each design.
//! 2. Trial runs show whether the model stops. If it does not, pilot runs find a horizon and a warm-up.
//! 3. A study adds replications until the precision holds or the budget is spent.
//! 4. The results become a document, with warnings and verdicts, which is printed or saved.
//! 5. Only then do failed designs or replications set the exit status, so the results of the others are never
//!    lost.
//!
//! Work is counted in firings and never in seconds of real time. The same command therefore prints the same
//! numbers on a fast machine and a slow one, with any number of cores.
#![forbid(unsafe_code)]

mod commands;
mod data_file;
mod model;
mod model_file;
mod output;
mod patterns;
mod simulation;
mod solving;
mod specs;
mod values;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use commands::{Check, Draw, Fit, Merge, Run, Search, Sensitivity, Solve, Sweep, View};
use output::{Fallible, print};

/// Simulates and solves models from files: composed nets, stochastic Petri nets and task graphs
#[derive(Parser)]
#[command(name = "hybridsim", version, after_help = STATUSES, max_term_width = 100)]
enum Command {
    Run(Run),
    Solve(Solve),
    Check(Check),
    Sweep(Sweep),
    Search(Search),
    Sensitivity(Sensitivity),
    Fit(Fit),
    Draw(Draw),
    View(View),
    Merge(Merge),
    /// List the built-in models that a composed net can use by name
    Library,
    /// Print a script that makes a shell complete this command, as in `source <(hybridsim completions bash)`
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

const STATUSES: &str = "Results go to standard output, and progress and errors to standard error. The exit \
status is 0 on success, 1 if a file, a model or a replication fails, 2 for a wrong command line, \
3 if a specification is violated, and 4 if one is undecided.";

fn execute(command: Command) -> Fallible<ExitCode> {
    let done = match command {
        Command::Run(it) => return it.execute(),
        Command::Solve(it) => return it.execute(),
        Command::Sweep(it) => return it.execute(),
        Command::Search(it) => return it.execute(),
        Command::Check(it) => it.execute(),
        Command::Sensitivity(it) => it.execute(),
        Command::Fit(it) => it.execute(),
        Command::Draw(it) => it.execute(),
        Command::View(it) => it.execute(),
        Command::Merge(it) => it.execute(),
        Command::Library => print(model::library()),
        Command::Completions { shell } => {
            // The script goes through `print`, so that a closed pipe is no error here either.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "hybridsim", &mut script);
            print(String::from_utf8_lossy(&script).trim_end())
        }
    };
    done.map(|()| ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    match execute(Command::parse()) {
        Ok(status) => status,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
