//! Exact results for stochastic Petri nets whose transitions are exponential or immediate.
//!
//! ```
//! use hybridsim_analytic::net::solve;
//! use hybridsim_nets::stochastic::{Net, Transition};
//!
//! let net = Net::builder()
//!     .bounded_place("queue", 0, 2)
//!     .transition("arrive", Transition::rate(1.0).to("queue", 1))
//!     .transition("serve", Transition::rate(2.0).from("queue", 1))
//!     .build()?;
//! let solution = solve(&net)?;
//! assert_eq!(solution.states(), 3);
//! assert!((solution.report().get("queue.tokens").unwrap().mean - 4.0 / 7.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A marking in which an immediate transition is enabled stays in the chain as a state with a mean time of
//! one, which is left out of every result. So loops of immediate transitions are exact too.
//!
//! # Results
//!
//! The solver builds the Markov chain of all reachable markings. It reports the **states**, which are the
//! markings in which time passes, and the **residual**, which is the share of the flow between states that
//! does not balance.
//!
//! | If the net | The results are |
//! |---|---|
//! | Always stops | `time_to_deadlock`, and the other metrics as means over that time |
//! | Never stops | The metrics in the long run |
//! | May stop, or may settle in several ways | The long run of each ending, weighted by its probability, and [`Solution::deadlock_probability`] |
//!
//! A chain is solved by elimination where that is cheap. Otherwise two iterations from different starts go on
//! until they agree to 10⁻¹⁰ of every state's probability, so slow convergence is not taken for convergence.
//! If they never agree, the result is an error.
//!
//! A measure with a time is found by uniformisation, which steps through time at the net's fastest rate. Its
//! work is that rate, times the time, times the states and moves of the chain. More than 3 × 10¹⁰ is refused
//! before the work begins.
//!
//! # What is refused
//!
//! | Cause | When it is found | What to try |
//! |---|---|---|
//! | A delay that is not exponential | At once | Several exponential phases, or simulation |
//! | An unbounded net | As soon as a sequence of firings fills a place and can repeat for ever. Inhibitors and priorities can hide such a sequence until the limit on states | A capacity, or simulation |
//! | A zero-time loop | Once the markings are known | A rate for one of its transitions |
//! | Too many states | At five million markings, including those with an enabled immediate transition | [`Options::max_states`], which also bounds the memory, to about 2.6 GB by default |

mod enabling;
mod explore;
mod growth;
mod markings;
mod measures;
mod options;
mod solution;

pub use options::Options;
pub use solution::{Solution, solve, solve_with};
