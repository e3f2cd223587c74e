//! The file that a recording appends to.
//!
//! A process may have only so many files open, often 1,024, and a run has a recording for each of its pods. So only
//! the first few recordings keep their files open. The others open theirs for each block that they write.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// This leaves most of the smallest common limit, 256, to the model.
const MOST_OPEN: usize = 64;

static OPEN: AtomicUsize = AtomicUsize::new(0);

pub(super) enum Output {
    Open(File),
    Closed(PathBuf),
}

impl Output {
    /// Takes over `file`, which has just been created at the absolute `path`.
    pub(super) fn new(file: File, path: &Path) -> Output {
        // Closing a pipe would tell its reader that the recording had ended.
        if OPEN.load(Relaxed) >= MOST_OPEN && file.metadata().is_ok_and(|it| it.is_file()) {
            return Output::Closed(path.to_owned());
        }
        OPEN.fetch_add(1, Relaxed);
        Output::Open(file)
    }

    pub(super) fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Output::Open(file) => file.write_all(bytes),
            // A file that has been removed is an error, since a new one would lack its beginning.
            Output::Closed(path) => File::options().append(true).open(path)?.write_all(bytes),
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let Output::Open(_) = self {
            OPEN.fetch_sub(1, Relaxed);
        }
    }
}
