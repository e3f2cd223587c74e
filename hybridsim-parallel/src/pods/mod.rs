//! Pods: groups of entities with event lists of their own.
//!
//! A pod's run is a function of the messages that reach it, which are delivered in the order of their
//! keys. Both protocols compute that one function, in rounds. Between rounds the workers exchange
//! messages, and each pod's earliest unfinished moment.
//!
//! - `model` and `link` take the user's declarations, `run` checks them, and `plan` is the checked result.
//! - `worker` is the loop of rounds on one thread or rank. `topology` tells it how far each pod can safely go.
//! - `runner` is one pod under either protocol. It keeps the pod's messages, takes it back and commits its past.
//!   `pace` decides how far it runs ahead.
//! - `instance` is one execution of a pod, which a runner replaces when it goes back. `checkpoint` is what the new
//!   execution starts from.
//! - `context` is what the builder sees. `conclusion` and `outcome` put the pods' results together.
//! - `operation` replaces `worker` and `runner` when the pods run for real.

mod arrival_buffer;
mod checkpoint;
mod conclusion;
pub(crate) mod context;
pub(crate) mod cost;
pub(crate) mod error;
mod instance;
pub(crate) mod link;
mod message;
pub(crate) mod model;
mod operation;
pub(crate) mod outcome;
mod pace;
mod plan;
#[cfg(feature = "trace")]
mod recording;
mod run;
mod runner;
mod streams;
mod topology;
mod worker;
