//! Finding the files under a folder, and reading them in chunks.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use walkdir::{DirEntry, WalkDir};

pub const CHUNK: usize = 16 * 1024;

pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// The files to process, in the order of their names.
#[derive(Clone)]
pub struct Input {
    pub files: Vec<(Arc<Path>, u64)>,
    /// Hidden folders, build caches, and what is not an ordinary file.
    pub skipped: usize,
    /// The most bytes in a piece.
    pub chunk: usize,
    /// Seconds from one piece becoming available to the next.
    pub interval: f64,
}

/// The next `size` bytes of a file.
#[derive(Clone)]
pub struct Piece {
    path: Arc<Path>,
    pub size: usize,
}

fn cannot_read(path: &Path, cause: &io::Error) -> Failure {
    format!("cannot read {}: {cause}", path.display()).into()
}

fn is_skipped(entry: &DirEntry) -> bool {
    if !entry.file_type().is_dir() {
        return !entry.file_type().is_file();
    }
    let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
    // Cargo tags `target` as a cache only if a build is what first makes it.
    let is_cache = entry.path().join("CACHEDIR.TAG").exists()
        || entry.file_name() == "node_modules"
        || (entry.file_name() == "target" && entry.path().with_file_name("Cargo.toml").exists());
    entry.depth() > 0 && (hidden || is_cache)
}

impl Input {
    /// Opens every file once, so that one that cannot be read is reported before any run.
    pub fn find(root: &Path) -> Result<Input, Failure> {
        let (mut files, mut skipped) = (Vec::new(), 0);
        let entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        for entry in entries.filter_entry(|entry| {
            let skip = is_skipped(entry);
            skipped += usize::from(skip);
            !skip
        }) {
            let entry = entry.map_err(|error| match error.io_error() {
                Some(cause) => cannot_read(error.path().unwrap_or(root), cause),
                None => error.to_string().into(),
            })?;
            if entry.file_type().is_file() {
                let size = File::open(entry.path()).and_then(|file| file.metadata());
                let size = size.map_err(|cause| cannot_read(entry.path(), &cause))?.len();
                files.push((entry.into_path().into(), size));
            }
        }
        let input = Input { files, skipped, chunk: CHUNK, interval: 0.0 };
        match (input.bytes(), input.files.len()) {
            (0, 0) => Err(format!("nothing to process: {} has no files", root.display()).into()),
            (0, _) => Err(format!("nothing to process: every file in {} is empty", root.display()).into()),
            _ => Ok(input),
        }
    }

    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.1).sum()
    }

    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        self.files.iter().flat_map(move |(path, size)| {
            (0..*size).step_by(self.chunk).map(move |start| Piece {
                path: path.clone(),
                size: (size - start).min(self.chunk as u64) as usize,
            })
        })
    }
}

/// Reads pieces in order, on whichever thread, and keeps the latest file open. Clones are the same reader.
#[derive(Clone, Default)]
pub struct Files(Arc<Mutex<Option<Open>>>);

struct Open(Arc<Path>, File);

impl Files {
    pub fn read(&self, Piece { path, size }: &Piece) -> Result<Vec<u8>, Failure> {
        let failed = |cause: io::Error| match cause.kind() {
            io::ErrorKind::UnexpectedEof => {
                cannot_read(path, &io::Error::other("it is shorter than it was listed"))
            }
            _ => cannot_read(path, &cause),
        };
        let mut latest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Open(_, file) = match &mut *latest {
            Some(open) if open.0 == *path => open,
            other => other.insert(Open(path.clone(), File::open(path).map_err(failed)?)),
        };
        let mut data = vec![0; *size];
        file.read_exact(&mut data).map_err(failed)?;
        Ok(data)
    }
}
