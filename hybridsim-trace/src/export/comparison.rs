//! Writing a comparison of two runs to a file.

use std::io::{BufWriter, Write};
use std::path::Path;

use hybridsim_files::hooks::replace_or_write_with;

use super::Format;
use crate::diagnosis::Comparison;
use crate::error::TimelineError;
use crate::scene::Scene;
use crate::timeline::Timeline;

impl Comparison<'_> {
    /// Writes it as the extension says. A page (`.html`) has the table, and each section of one run above the same
    /// of the other. A picture (`.svg`) has only the lanes, and `.txt` only the table.
    ///
    /// # Errors
    /// If the extension is none of these, or the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), TimelineError> {
        let path = path.as_ref();
        let Ok(format @ (Format::Page | Format::Svg | Format::Listing)) = Format::of(path) else {
            return Err(TimelineError::Extension {
                path: path.to_owned(),
                known: "one of .html, .svg, .txt".to_owned(),
            });
        };
        let both = Timeline::side_by_side(self.runs.each_ref().map(|(run, name)| (*run, name.as_str())));
        let written = replace_or_write_with(path, |file| {
            let out = &mut BufWriter::new(file);
            match format {
                Format::Page => crate::page::write(&Scene::interleaved(&both), Some(self), out),
                Format::Svg => crate::svg::write(Scene::interleaved(&both), out),
                _ => writeln!(out, "{self}"),
            }?;
            out.flush()
        });
        written.map_err(TimelineError::writing(path))
    }
}
