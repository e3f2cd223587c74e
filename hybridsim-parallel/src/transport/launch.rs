//! Finding out whether this process is one of several that a launcher has started.

use super::interface::{Transport, TransportError};

/// The MPI job that this process is a rank of, or `None` if it was started by itself.
///
/// With this, one binary runs on threads, under `mpirun` and under `srun`.
///
/// # Errors
/// If it is one of several ranks but was built without the `mpi` feature, since each rank would then
/// run the whole model. Also as for `Mpi::join`.
pub fn launched() -> Result<Option<Box<dyn Transport>>, TransportError> {
    let number =
        |names: &[&str]| names.iter().find_map(|name| std::env::var(name).ok()?.parse::<usize>().ok());
    // These are set by Open MPI, by MPICH's launcher and by Slurm. Reading them needs no MPI library, so a build
    // without one can still refuse to run the whole model on every rank.
    if number(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]).is_none_or(|ranks| ranks < 2) {
        return Ok(None);
    }
    let rank = number(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"]).unwrap_or(0);
    #[cfg(feature = "mpi")]
    return match super::ranks::Mpi::join()? {
        alone if alone.workers() == 1 => Err(TransportError::new(
            rank,
            "finds no other rank: does the launcher support this MPI (`srun --mpi=pmix`)?",
        )),
        mpi => Ok(Some(Box::new(mpi))),
    };
    #[cfg(not(feature = "mpi"))]
    Err(TransportError::new(
        rank,
        "is a rank of an MPI job, but was built without the `mpi` feature of hybridsim",
    ))
}
