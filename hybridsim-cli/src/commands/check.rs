//! `hybridsim check`.

use hybridsim_core::stats::{Estimate, Report};
use hybridsim_study::report::{Document, Section};

use super::check_data::DataCheck;
use crate::model_file::{ModelOptions, Parameter};
use crate::output::{Fallible, print};
use crate::simulation::try_briefly;

const RULES: &str = "\
    A model is also run for its first 10,000 firings, which shows faults such as a loop that takes no \
    time.";

/// Check a model and list its size and parameters, or a data file and its rows, span, rate and units
#[derive(clap::Args)]
#[command(after_long_help = RULES)]
pub struct Check {
    #[command(flatten)]
    model: ModelOptions,
    /// Print the size as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: DataCheck,
}

impl Check {
    pub fn execute(self) -> Fallible<()> {
        if self.data.is_for(&self.model.file) {
            let document = self.data.document(&self.model.file)?;
            return if self.json { print(document.to_json()) } else { print(document) };
        }
        let file = self.model.open()?;
        let (kind, counts) = match file.bare_machine(&file.settings)? {
            Some(machine) => (
                "machine",
                Report::from_iter([("classes", Estimate::exact(machine.class_names().len() as f64))]),
            ),
            None => {
                let model = file.model(&file.settings)?;
                try_briefly(&model)?;
                (model.kind(), model.counts())
            }
        };
        let text =
            |it: Parameter| [it.name, it.value.map_or("not set".to_owned(), |value| value.to_string())];
        let rows = Vec::from_iter(file.parameters()?.into_iter().map(text));
        let mut document = Document::unseeded(format!("{} is a valid {kind}", file.name))
            .warnings(file.unused(&file.settings))
            .section(Section::intervals("Size", &counts));
        if !rows.is_empty() {
            document = document.section(Section::table("Parameters", ["name", "value"], rows));
        }
        let document = file.noted(document);
        if self.json { print(document.to_json()) } else { print(document) }
    }
}
