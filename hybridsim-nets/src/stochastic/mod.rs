//! Generalised stochastic Petri nets, from TOML, PNML or GreatSPN's PNPRO, or built in Rust.
//!
//! Tokens have no identity, and stay in their places while enabled transitions race for them.
//!
//! ```
//! use hybridsim_core::Simulation;
//! use hybridsim_nets::stochastic::{Net, Transition};
//!
//! let net = Net::builder()
//!     .place("up", 1)
//!     .place("down", 0)
//!     .transition("fail", Transition::rate(1.0).from("up", 1).to("down", 1))
//!     .transition("repair", Transition::delay(0.25).from("down", 1).to("up", 1))
//!     .build()?;
//! let mut sim = Simulation::new(1);
//! net.start();
//! sim.run_until(10_000.0)?;
//! assert!((sim.report().get("up.tokens").unwrap().mean - 0.8).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Metrics
//!
//! | Metric | Meaning |
//! |---|---|
//! | `<place>.tokens` | The mean number of tokens over time |
//! | `<transition>.throughput` | The firings in a second, for immediate transitions too |
//! | `time_to_deadlock` | The seconds until no transition is enabled, for a net that stops. The other metrics are then means over that time |
//!
//! # The keys of a file
//!
//! The module [`file`](crate::file) has what all model files share, and [`NetFile`] describes the formats of
//! other tools.
//!
//! An entry of `[places]` is its number of initial tokens, or a table with `tokens` (0 by default) and
//! `capacity` (`inf` by default). An entry of `[transitions]` has these keys, and needs a `rate`, a `delay`,
//! a `weight` or a `priority`:
//!
//! | Key | Value | Default |
//! |---|---|---|
//! | `from`, `to`, `inhibitors` | A place, a table such as `{ parts = 3 }`, or an array of either. A place that `from` or `to` names twice counts twice | None |
//! | `rate` | The firings in a second, as in `4` or `"30/min"` | |
//! | `delay` | A time or a distribution of times, instead of `rate` | |
//! | `servers` | A count or `inf`, for a timed transition | 1 |
//! | `weight`, `priority` | Either key makes the transition immediate. The higher priority fires first | 1 and 1 |
//! | `guard` | A [condition](#expressions) that must hold for the transition to be enabled | None |
//!
//! # How transitions fire
//!
//! A transition is enabled while each input place has its arc's tokens, and each inhibiting place has fewer
//! tokens than its arc. A firing takes and gives tokens in one step. Until then the tokens stay in their
//! places, where a rival can take them first.
//!
//! - Immediate transitions fire before any timed transition. Of those that are enabled and have the highest
//!   priority, one is drawn by weight.
//! - A transition works on as many whole sets of its inputs as there are, up to its servers. With no inputs,
//!   all its servers work, and infinite servers count as one.
//! - An exponential rate is for each working server. Races between exponential transitions are exact at any
//!   rate.
//! - With any other delay, each server draws its own time when it starts, rounded to nanoseconds. The delay
//!   runs on while the transition stays enabled, and is forgotten if it is disabled even for an instant. If
//!   some servers must stop, those that started last stop first.
//! - Delays that end together fire in random order, with any immediate firings between them.
//! - A transition is disabled if its firing would leave a place over its capacity.
//! - A transition with a rate, a weight or servers of 0 never fires. `delay = 0` makes it immediate, at
//!   priority 0.
//!
//! # Expressions
//!
//! A file with expressions, guards or measures needs `version = 2`. `#queue` is the number of tokens in a
//! place, and `#{waiting room}` allows any name. Expressions have the parameters, units and functions of all
//! model files, and `if(condition, a, b)`. Conditions use `== != < <= > >=`, `&&`, `||` and `!`.
//!
//! | Key | What its expression gives |
//! |---|---|
//! | `rate` | The rate of each working server, which changes as soon as the tokens do |
//! | `weight` | The weight at the moment of the choice |
//! | `from`, `to`, `inhibitors` | The arc's tokens, from the marking before the firing. An input of 0 needs nothing, and an inhibitor of 0 always disables |
//! | `guard` | Whether the transition may be enabled. The transition may have any kind of delay |
//!
//! A rate or a weight of zero disables the transition. Delays, servers and priorities are constants.
//!
//! A negative rate, a fractional number of tokens or a NaN is an error that names the transition and the
//! marking. It counts only where the transition could otherwise fire, so an input or a guard protects a rate
//! such as `1 / #queue`.
//!
//! # Measures
//!
//! An entry of `[measures]` has one of `chance`, `mean` and `distribution`, and at most one of `at`, `by` and
//! `over`. Without a time, it is a mean over time in the long run, or until the stop of a net that stops.
//!
//! | Key | The metric |
//! |---|---|
//! | `chance` | The chance that a condition holds |
//! | `mean` | The mean of an expression, in base units |
//! | `distribution` | The chance of each number of tokens in a place: `<name>.is_0`, `<name>.is_1` and so on, and `<name>.over_<last>` if there may be more |
//! | `up_to` | The last count of a distribution, which is at most 1,000 |
//! | `at` | The value at this time after the start |
//! | `by` | The chance that the condition has held at any moment up to this time |
//! | `over` | The mean from the start up to this time |
//!
//! Measures see only the markings in which time passes. A repeated key gives a curve, as in
//! `"up_at_${i in 1 to 24}" = { chance = "#down == 0", at = "i * 1 h" }`. In a simulation, each replication
//! gives one value to a measure with a time, whatever the warm-up.
//!
//! # Limits
//!
//! | What | Limit |
//! |---|---|
//! | Places and transitions together | 2,000,000 |
//! | Arcs | 10,000,000 |
//! | Tokens in a place or on an arc | 10⁹ |
//! | A rate or a weight other than 0 | From 10⁻¹⁰⁰ to 10¹⁰⁰ |
//! | Nesting of an expression with its constants | 100 |
//! | Delays that run at once, other than exponential delays | 2,000,000 |
//! | Firings at one instant | 1,000,000, plus 16 for each token and transition, up to 100,000,000 |
//!
//! A run that passes the last limit ends, and names the transitions of the zero-time loop.
//!
//! The cost of a firing grows with the transitions that it enables or disables, and only a little with the
//! size of the net. A net of over 8,192 transitions draws some random numbers early, so the branches of a
//! rare-event study that splits its runs share those numbers.

mod builder;
mod dependence;
mod expression;
mod limits;
mod measure;
mod net;
mod picture;
mod read;
mod run;
mod transition;

pub use builder::Builder;
pub use measure::{Measure, Reward, When};
pub use net::{Net, Place, Rule, Timing};
pub use read::NetFile;
pub use run::{Cause, RunError, Running};
pub use transition::Transition;
