//! Accepts a model. A loop that looks endless by its mean flows is accepted only if its states show that it
//! ends.

use hybridsim_files::file::FileError;

use super::options::Options;
use super::solver::Solver;
use crate::graph::machine::Machine;
use crate::graph::model::Model;
use crate::graph::program::Program;

/// The states within which such a loop must be seen to end.
const MOST_STATES: usize = 50_000;

impl Model {
    /// Puts `program` on `machine`.
    ///
    /// Besides a name or a number that is wrong, it refuses a task that can never start and a loop
    /// that never ends.
    pub fn new(machine: &Machine, program: &Program) -> Result<Model, FileError> {
        let (model, endless) = Model::assemble(machine, program)?;
        // Whether a program ends does not depend on the shapes of its times, so their means will do.
        let ends = || Solver::new(&model.0, Options::new().max_states(MOST_STATES)).solve().is_ok();
        endless.filter(|_| !ends()).map_or(Ok(model), Err)
    }
}
