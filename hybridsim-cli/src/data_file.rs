//! A data file that is read once, as a pipe must be, though its header is looked at before its columns are
//! chosen.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use hybridsim_study::data::{Content, DataFile, DataOptions, Rows};

use crate::output::Fallible;

pub struct DataInput {
    /// With the options of the command line, and no column yet.
    pub file: DataFile,
    input: Box<dyn Read>,
    /// What has been taken from the input so far.
    head: Vec<u8>,
}

impl Read for DataInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&count| self.head.extend(&buffer[..count]))
    }
}

impl DataInput {
    /// Opens `path`, or standard input for `-`.
    pub fn open(path: &Path, options: &DataOptions) -> Fallible<DataInput> {
        let (name, input): (_, Box<dyn Read>) = if path == Path::new("-") {
            (Path::new("standard input"), Box::new(io::stdin()))
        } else {
            (
                path,
                Box::new(
                    File::open(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?,
                ),
            )
        };
        Ok(DataInput { file: options.apply(DataFile::new(name)), input, head: Vec::new() })
    }

    /// Call it once at most.
    pub fn columns(&mut self) -> Result<Vec<(String, Content)>, String> {
        // Everything read here is kept in memory, so the look at the header is limited.
        self.file.clone().columns_of(self.take(64 << 20)).map_err(DataOptions::with_flags)
    }

    pub fn rows(self, choose: impl FnOnce(DataFile) -> DataFile) -> Result<Rows, String> {
        // The bytes that showed the header are replayed first, since a pipe cannot be rewound.
        choose(self.file).read_from(self.head.as_slice().chain(self.input)).map_err(DataOptions::with_flags)
    }
}

pub fn notes(rows: &Rows) -> impl Iterator<Item = String> {
    rows.notes().iter().map(DataOptions::with_flags)
}
