//! Reads the data files that a model names, once for all the models that are made from one document.

use std::path::Path;

use super::error::FileError;
use super::node::Node;
use crate::data::{DataFile, Rows};

impl Node {
    /// The data file at this path, with no column chosen yet.
    pub(super) fn data_file(&self) -> Result<DataFile, FileError> {
        let path = self.path()?;
        // A model is read many times, so `-` cannot stand for standard input.
        Ok(DataFile::new(if path == Path::new("-") { Path::new(".").join(path) } else { path }))
    }

    /// The rows of the data file at this path, with the columns and options that `describe` gives it.
    #[doc(hidden)]
    pub fn rows(
        &self,
        describe: impl FnOnce(DataFile) -> Result<DataFile, FileError>,
    ) -> Result<Rows, FileError> {
        let file = describe(self.data_file()?)?;
        let read = || file.read().map_err(|error| self.error(error.to_string()));
        self.usage().map_or_else(read, |usage| usage.rows(format!("{file:?}"), self.text()?, read))
    }
}
