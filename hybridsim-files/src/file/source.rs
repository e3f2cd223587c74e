//! The text of a file, and places in it.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The decoded text of a model file, with `\n` for every line end. Cloning is cheap.
#[derive(Clone)]
pub struct Source(Arc<(PathBuf, String)>);

impl Source {
    /// Text that is in memory already. `name` stands for the file in errors.
    pub fn new(name: impl Into<PathBuf>, text: &str) -> Source {
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
        // A file that was converted to Windows line ends twice has two returns before each line feed.
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        Source(Arc::new((name.into(), text)))
    }

    /// The file's path, as it was given.
    pub fn path(&self) -> &Path {
        &self.0.0
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.0.1
    }

    /// The place of these bytes of [`text`](Self::text).
    pub fn at(&self, bytes: Range<usize>) -> Origin {
        let boundary =
            |at: usize| (0..=at.min(self.text().len())).rfind(|&at| self.text().is_char_boundary(at));
        let start = boundary(bytes.start).unwrap_or(0);
        Origin(Some((self.clone(), start..boundary(bytes.end).unwrap_or(0).max(start))))
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.path()).finish()
    }
}

/// Where in a file something was written. The default is nowhere, as for a model built in Rust.
#[derive(Clone, Debug, Default)]
pub struct Origin(pub(super) Option<(Source, Range<usize>)>);

impl Origin {
    /// The file.
    pub fn path(&self) -> Option<&Path> {
        self.0.as_ref().map(|(source, _)| source.path())
    }

    /// The line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.as_ref().map(|(source, bytes)| 1 + source.text()[..bytes.start].matches('\n').count())
    }
}

/// Prints `file:line`, or nothing.
impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path().zip(self.line()).map_or(Ok(()), |(path, line)| write!(f, "{}:{line}", path.display()))
    }
}
