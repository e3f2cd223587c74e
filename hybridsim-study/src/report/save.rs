//! Writes a document to a file, whole or not at all.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use hybridsim_files::hooks::replace;

use super::document::{Document, FORMAT};

/// Why a [`Document`] was not saved. Any earlier file is as it was.
pub struct SaveError {
    path: PathBuf,
    cause: io::Error,
}

impl fmt::Display for SaveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot write {}: {}", self.path.display(), self.cause)
    }
}

impl fmt::Debug for SaveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for SaveError {}

impl Document {
    /// Writes the form that the extension names: `.html`, `.csv`, `.json` or `.txt`.
    ///
    /// Each form has the format's version, the seed, the parameters and any warnings. An earlier file is replaced
    /// only once the new one is complete, so a failed write leaves it as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), SaveError> {
        let path = path.as_ref();
        let failed = |cause| SaveError { path: path.to_owned(), cause };
        let text = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("html" | "htm") => self.to_html(),
            Some("csv") => self.to_csv(),
            Some("json") => self.to_json() + "\n",
            Some("txt") => format!("{self}\n\n{FORMAT} version {}\n", self.version()),
            _ => return Err(failed(io::Error::other("the name must end in .html, .csv, .json or .txt"))),
        };
        save_text(path, &text)
    }
}

/// Writes `text` as [`Document::save`] would.
pub(crate) fn save_text(path: &Path, text: &str) -> Result<(), SaveError> {
    replace(path, text).map_err(|cause| SaveError { path: path.to_owned(), cause })
}
