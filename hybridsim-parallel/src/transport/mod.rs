//! How the workers of a run, threads or ranks, exchange bytes.
//!
//! A run goes in rounds, and in each round every worker sends to every other worker through a [`Transport`]. So
//! rounds get dearer as a job grows. [`on_threads`] gives a transport between threads, and [`launched`] gives one
//! between the ranks of an MPI job.
//!
//! # What ends an MPI job
//!
//! | Cause | What the error names |
//! |---|---|
//! | The ranks run different programs, or have different pods, ports, seeds, options or [parameters](crate::Pods::parameter). | The rank, and the first difference |
//! | A pod fails. | The pod, on every rank |
//! | A rank panics, or leaves before the end. | The rank, on every other rank |
//! | A rank is killed. Give `srun` the flag `--kill-on-bad-exit`. | The rank, in the launcher's words |
//! | A rank neither sends nor takes a message for an hour while another waits. `Mpi::patience` changes that limit. | The rank |
//! | A rank has more than 2 GiB for one other rank in one round. | The rank |
//!
//! No rank gets an outcome unless every rank has finished. After the run a rank may work on for as long as it likes,
//! for example to write a report, and the others wait for it when they drop their `Mpi`. Work between two runs does
//! count against the patience of the ranks that have begun the second run.
//!
//! A timeline needs a file system that all ranks share. The saved file of a study is kept by rank 0.

mod interface;
mod launch;
#[cfg(feature = "mpi")]
mod ranks;
mod threads;

pub use interface::{Transport, TransportError};
pub(crate) use interface::{read, write};
pub use launch::launched;
#[cfg(feature = "mpi")]
pub use ranks::Mpi;
pub use threads::on_threads;
