//! Events too rare for plain replications: multilevel [`Splitting`] and [`ImportanceSampling`].
//!
//! Each method runs an async function in many fresh simulations, and reduces them to independent, unbiased
//! estimates. An [`Outcome`] averages those. The model reaches the method through thread-local state, so the
//! same model also runs outside it.

mod attempt;
mod biased;
mod error;
mod importance;
mod outcome;
mod splitting;

pub use attempt::{give_up, reach, succeed};
pub use biased::Biased;
pub use error::RareError;
pub use importance::ImportanceSampling;
pub use outcome::Outcome;
pub use splitting::Splitting;
