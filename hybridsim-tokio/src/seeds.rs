//! Running one test over many seeds.

use std::error::Error;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hybridsim_core::{Clock, Simulation};

use crate::outcome::panic_text;

const VARIABLE: &str = "HYBRIDSIM_SEED";

/// A seed at which a test has failed. Its text says why, and how to run that seed again.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The seed.
    pub seed: u64,
    /// The error or the panic.
    pub message: String,
    /// Whether it failed in the same way when it was run again.
    pub repeats: bool,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Failure { seed, message, repeats } = self;
        write!(f, "seed {seed} has failed: {message}\nTo replay it alone, run again with {VARIABLE}={seed}")?;
        // Cargo's harness names a test's thread after it.
        if let Some(test) = std::thread::current().name().filter(|&name| name != "main") {
            write!(f, ", as in `{VARIABLE}={seed} cargo test {test}`")?;
        }
        if !repeats {
            f.write_str(
                "\nA second run of it went differently, so something outside the seed has a part: a static, a file, \
                 a real clock or a real thread",
            )?;
        }
        Ok(())
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for Failure {}

/// Runs `test` on a new simulation for each seed, under [`Clock::Injected`], until one returns an error or panics.
///
/// If the variable `HYBRIDSIM_SEED` is set, only that seed is run.
///
/// ```
/// # use hybridsim_core::*;
/// let outcome = hybridsim_tokio::try_seeds(0..100, |sim| {
///     let die = sim.block_on(async { draw(rand::distr::Uniform::new(0, 6).unwrap()) })?;
///     if die == 5 { Err("a six".into()) } else { Ok(()) }
/// });
/// assert!(outcome.unwrap_err().to_string().contains("HYBRIDSIM_SEED="));
/// ```
///
/// # Panics
/// If there are no seeds, or the variable is not a number.
#[track_caller]
pub fn try_seeds(
    seeds: impl IntoIterator<Item = u64>,
    mut test: impl FnMut(&mut Simulation) -> Result<(), Box<dyn Error>>,
) -> Result<(), Failure> {
    let chosen = std::env::var_os(VARIABLE).filter(|text| !text.is_empty()).map(|text| {
        let seed = text.to_str().and_then(|text| text.trim().parse::<u64>().ok());
        seed.unwrap_or_else(|| panic!("{VARIABLE} must be a whole number, not {text:?}"))
    });
    let mut seeds = chosen.into_iter().chain(seeds.into_iter().take_while(|_| chosen.is_none())).peekable();
    assert!(seeds.peek().is_some(), "a test over no seeds would check nothing");
    let mut run = |seed| {
        let outcome =
            catch_unwind(AssertUnwindSafe(|| test(&mut Simulation::new(seed).clock(Clock::Injected))));
        outcome
            .map_or_else(|payload| Some(panic_text(&*payload)), |it| it.err().map(|error| error.to_string()))
    };
    let Some((seed, message)) = seeds.find_map(|seed| Some((seed, run(seed)?))) else { return Ok(()) };
    // A second run shows whether the seed alone decides the failure. If it does not, the command for replaying it
    // would mislead.
    let repeats = chosen.is_some() || run(seed).as_ref() == Some(&message);
    Err(Failure { seed, message, repeats })
}

/// [`try_seeds`] for a `#[test]`.
///
/// # Panics
/// At the first seed that fails, with that seed and how to replay it.
#[track_caller]
pub fn check_seeds(
    seeds: impl IntoIterator<Item = u64>,
    test: impl FnMut(&mut Simulation) -> Result<(), Box<dyn Error>>,
) {
    if let Err(failure) = try_seeds(seeds, test) {
        panic!("{failure}");
    }
}
