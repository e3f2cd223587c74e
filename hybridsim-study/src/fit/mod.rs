//! A model's inputs from data: a distribution for a column, and a calendar of rates for arrival times.
//!
//! [`Fitting`] ranks the usual distributions and tests each. [`ArrivalFitting`] counts arrivals by the hour
//! and checks whether they look Poisson.

// A column becomes a `sample`. For each family, `likelihood` finds the parameters of a `law` and `goodness`
// tests it, and `fits` ranks the results. `arrivals` counts times into slots, and `poisson` tests them. The two
// `_report` modules and `paste` put the results into words and code.
mod arrivals;
mod arrivals_report;
mod error;
mod fits;
mod fits_report;
mod goodness;
mod law;
mod likelihood;
mod paste;
mod poisson;
mod sample;
mod solve;

pub use arrivals::{ArrivalFitting, ArrivalRates, Slot};
pub use error::FitError;
pub use fits::{Candidate, Fits, Fitting};
pub use law::{Family, Law};
pub use poisson::PoissonCheck;
