//! One model on many cores and many machines, against the wall clock, and for real.
//!
//! Models use it as `hybridsim::parallel`.
//!
//! | To | Use |
//! |---|---|
//! | spread one model over threads or machines | [`Pods`], [`transport`] |
//! | keep a simulation in step with the wall clock | [`Paced`], [`feed`] |
//! | run a model as the real system, and predict that run | [`Operated`], [`Pods::operate`], [`MessageCost`] |
//! | join two processes by TCP or UDP | [`links`] |
//! | handle events from devices by their deadlines | [`deadlines`] |
//!
//! # How it works
//!
//! Everything here drives ordinary `Simulation`s from outside, through the hooks of hybridsim-core. A simulation
//! never leaves the thread that made it, so only messages cross between threads.
//!
//! - `pods` gives each pod a simulation and runs them all in rounds. It has both the conservative and the optimistic
//!   protocol.
//! - `transport` is the one exchange of bytes that ends each round. It hides whether the workers are threads or MPI
//!   ranks.
//! - `encoding` turns users' messages into bytes, for pods and for real links.
//! - `live` has the wall clock, real or fake, and the loops that run a simulation's events when they fall due.
//! - `links` and `deadlines` build on `live`. `calibration` measures a [`MessageCost`] with small operated runs.
//!
//! [`Pods::run`] checks the declarations and makes a plan that all threads share. Each thread builds its share of
//! the pods. When an entity sends to an address in another pod, the kernel hands the message to the pod's gateway,
//! which encodes it and works out when it arrives. At the end of the round the workers exchange these messages,
//! together with the time of each pod's next event. From those times every worker computes how far each of its pods
//! can safely go in the next round. When no pod has anything left to do before the horizon, the workers exchange
//! their statistics, and each of them builds the same [`Outcome`].
#![forbid(unsafe_code)]

mod calibration;
pub mod deadlines;
mod encoding;
pub mod links;
mod live;
mod pods;
#[cfg(feature = "study")]
mod studies;
pub mod transport;

pub use live::feed::{Feed, feed};
pub use live::operated::Operated;
pub use live::paced::Paced;
pub use live::runs::PacedError;
pub use live::send_error::SendError;
pub use live::stop::Stop;
pub use live::wall::Wall;
pub use pods::context::{Checkpoints, Pod, on_commit};
pub use pods::cost::MessageCost;
pub use pods::error::PodError;
pub use pods::link::LinkId;
pub use pods::model::Pods;
pub use pods::outcome::{Effort, Outcome, PodId};
#[cfg(feature = "study")]
pub use studies::run_study;
