//! `hybridsim draw`.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use hybridsim_files::hooks::replace_or_write;

use crate::model_file::ModelOptions;
use crate::output::{Fallible, print};
use crate::values::file_to_write;

const RULES: &str = "\
    An SVG picture has at most 2,000 nodes. For a larger model, write DOT and lay it out with Graphviz.";

/// Draw a net, or a task graph with its segments
#[derive(clap::Args)]
#[command(after_long_help = RULES)]
pub struct Draw {
    #[command(flatten)]
    model: ModelOptions,
    /// Write to this .svg or .dot file, and not to standard output
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath,
        value_parser = file_to_write(&["svg", "dot", "gv"]))]
    output: Option<PathBuf>,
    /// The form for standard output
    #[arg(long, value_enum, default_value_t = Format::Svg, conflicts_with = "output")]
    format: Format,
    /// Print the model's size as JSON
    #[arg(long, requires = "output")]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A picture
    Svg,
    /// Text for Graphviz
    Dot,
}

impl Draw {
    pub fn execute(self) -> Fallible<()> {
        let file = self.model.open()?;
        let model = file.model(&file.settings)?;
        let as_svg = match self.output.as_ref().and_then(|path| path.extension()) {
            Some(extension) => extension.eq_ignore_ascii_case("svg"),
            None => self.format == Format::Svg,
        };
        let diagram = model.diagram();
        let text = if as_svg { diagram.to_svg()? } else { diagram.to_dot() };
        let Some(path) = &self.output else { return print(text.trim_end()) };
        replace_or_write(path, &text).map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
        if !self.json {
            return Ok(());
        }
        let mut size: serde_json::Value = serde_json::from_str(&model.counts().to_json())?;
        if let notes @ [_, ..] = &file.notes()[..] {
            size["notes"] = notes.into();
        }
        print(size)
    }
}
