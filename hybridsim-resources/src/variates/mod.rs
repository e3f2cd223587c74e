//! Random variates beyond those of `rand_distr`, classical generators, and goodness-of-fit tests.
//!
//! Every distribution here is a [`rand::distr::Distribution`], and takes its maths from `libm`, so its
//! draws are the same on every platform.
//!
//! ```
//! # use hybridsim_core::*;
//! # use hybridsim_resources::variates::*;
//! let service = Sum::new([Variate::new(Constant(0.002)), Variate::new(Erlang::new(3, 100.0)?)])?;
//! let _sim = Simulation::new(1);
//! assert!(draw(&service) > 0.002);
//! # Ok::<(), ParameterError>(())
//! ```
//!
//! A bad parameter gives a [`ParameterError`] that names the parameter and its value. Antithetic streams need a
//! sampler that is monotone in its uniform numbers.
//!
//! | Distribution | Made from | Monotone |
//! |---|---|---|
//! | [`inverse::Exponential`], [`inverse::Weibull`], [`inverse::Geometric`] | a rate; a scale and a shape; a probability | yes |
//! | [`InverseTransform`] | an inverse distribution function | yes |
//! | [`Erlang`] | a number of phases and the rate of each | yes |
//! | [`Hyperexponential`] | (weight, rate) pairs, or a mean and a coefficient of variation | within a phase |
//! | [`Discrete`] | (weight, value) pairs, or samples | if the values are in order |
//! | [`Interpolated`] | (cumulative probability, value) points, or samples | yes |
//! | [`Constant`] | a value | yes |
//! | [`Sum`] | distributions | if its terms are |
//! | [`Mixture`] | (weight, distribution) pairs | no |
//! | [`Rejection`] | a proposal, an envelope and a density | no |

mod compose;
mod empirical;
mod error;
pub mod fit;
pub mod generators;
pub mod inverse;
mod phases;
mod rejection;
mod uniform;

pub use compose::{Constant, Mixture, Sum, Variate};
pub use empirical::{Discrete, Interpolated};
pub use error::ParameterError;
pub use inverse::InverseTransform;
pub use phases::{Erlang, Hyperexponential};
pub use rejection::Rejection;
