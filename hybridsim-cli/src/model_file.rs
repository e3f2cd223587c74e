//! A model's file, of whichever kind, with the settings of the command line.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::ValueHint;
use hybridsim_analytic::graph;
use hybridsim_nets::composed;
use hybridsim_nets::file::{Amount, Document, FileError, Source};
use hybridsim_nets::stochastic::NetFile;
use hybridsim_study::{Parameters, report};

use crate::model::Model;
use crate::output::Fallible;
use crate::values::assignment;

const CHECKSUM: &str = " with checksum ";

#[derive(clap::Args)]
pub struct ModelOptions {
    /// The model: TOML, PNML or PNPRO. `check` takes a data file too
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// Replace a parameter of the file, as in `--set servers=4` or `--set service=20ms`
    #[arg(long, short, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// The net to take, if a PNML or PNPRO file has several
    #[arg(long, value_name = "NAME")]
    net: Option<String>,
}

enum Contents {
    Composed(Document),
    Stochastic(NetFile),
    Graph(Document),
}

pub struct ModelFile {
    /// The file's name without its folder, so that saved results do not depend on where it lies.
    pub name: String,
    /// The checksum of its text and of its includes.
    checksum: u32,
    /// What `--set` gave, in base units.
    pub settings: Parameters,
    contents: Contents,
    /// Whether its notes have gone into a document.
    is_noted: AtomicBool,
}

/// A command that fails, or whose output is no document, still owes its user the notes.
impl Drop for ModelFile {
    fn drop(&mut self) {
        if !*self.is_noted.get_mut() {
            self.notes().iter().for_each(|note| eprintln!("note: {note}"));
        }
    }
}

pub struct Parameter {
    pub name: String,
    /// `None` for a template that has not been set.
    pub value: Option<Amount>,
    /// Whether it follows from other parameters.
    pub is_derived: bool,
}

impl ModelOptions {
    pub fn open(&self) -> Fallible<ModelFile> {
        let source = Source::open(&self.file)?;
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(source.text().as_bytes());
        // Two nets of one file are different models, so their saved runs must not mix.
        checksum.update(self.net.as_deref().unwrap_or("").as_bytes());
        // An empty file goes to the net reader, which has a clear message for it.
        let contents = if NetFile::is_xml(&source) || source.text().trim().is_empty() {
            Contents::Stochastic(NetFile::from_source(source, self.net.as_deref())?)
        } else if self.net.is_some() {
            return Err("`--net` is for PNML and PNPRO files: a TOML file has one model".into());
        } else {
            let document = Document::from_source(source)?;
            // The first source is the file itself, which is already in the checksum.
            document.sources()[1..].iter().for_each(|included| checksum.update(included.text().as_bytes()));
            if document.has("places") || document.has("transitions") {
                Contents::Stochastic(document.into())
            } else if document.has("machine") || document.has("program") {
                Contents::Graph(document)
            } else {
                Contents::Composed(document)
            }
        };
        let name = self.file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut file = ModelFile {
            name,
            checksum: checksum.finalize(),
            settings: Parameters::new(),
            contents,
            is_noted: false.into(),
        };
        for (name, text) in &self.set {
            file.settings = file.settings.clone().with(name, file.setting(name, text)?);
        }
        Ok(file)
    }
}

/// Undoes [`ModelFile::name_with_checksum`].
pub fn without_checksum(name: &str) -> &str {
    name.rsplit_once(CHECKSUM).map_or(name, |(name, _)| name)
}

impl ModelFile {
    pub fn name_with_checksum(&self) -> String {
        format!("{}{CHECKSUM}{:08x}", self.name, self.checksum)
    }

    /// A hash of its text, its includes, and the data files that the models made so far have read.
    pub fn version(&self) -> String {
        // Data files are known only once a model has been made, so they cannot be part of the first checksum.
        let mut hash = crc32fast::Hasher::new_with_initial(self.checksum);
        if let Contents::Composed(document) | Contents::Graph(document) = &self.contents {
            document
                .data_files()
                .iter()
                .for_each(|path| hash.update(&std::fs::read(path).unwrap_or_default()));
        }
        format!("{:08x}", hash.finalize())
    }

    /// Reads `text` as a value of the parameter `name`, in base units.
    pub fn setting(&self, name: &str, text: &str) -> Result<f64, FileError> {
        let value = match &self.contents {
            Contents::Composed(document) | Contents::Graph(document) => document.setting(name, text)?,
            Contents::Stochastic(file) => file.setting(name, text)?,
        };
        let infinite = || FileError::new(format!("`{name}` cannot be set to `{text}`: give a finite value"));
        value.is_finite().then_some(value).ok_or_else(infinite)
    }

    /// Every parameter that can be set, with its value under `--set`.
    pub fn parameters(&self) -> Result<Vec<Parameter>, FileError> {
        let settings = Vec::from_iter(self.settings.iter());
        let parameter = |name: &str, value, follows: bool| {
            // A parameter that is set no longer follows the parameters that define it.
            let is_derived = follows && settings.iter().all(|setting| setting.0 != name);
            Parameter { name: name.to_owned(), value, is_derived }
        };
        Ok(match &self.contents {
            Contents::Composed(document) | Contents::Graph(document) => {
                let all = document.parameters_under(&settings)?.into_iter();
                all.map(|(name, value)| parameter(name, Some(value), document.is_derived(name))).collect()
            }
            Contents::Stochastic(file) => {
                let all = file.parameters_under(&settings)?.into_iter();
                all.map(|(name, value)| parameter(name, value, file.is_derived(name))).collect()
            }
        })
    }

    /// The machine, if the file has one and no program.
    pub fn bare_machine(&self, settings: &Parameters) -> Result<Option<graph::Machine>, FileError> {
        match &self.contents {
            Contents::Graph(document) if !document.has("program") => {
                graph::Machine::read(document, &Vec::from_iter(settings.iter())).map(Some)
            }
            _ => Ok(None),
        }
    }

    pub fn model(&self, settings: &Parameters) -> Result<Model, FileError> {
        if self.bare_machine(settings)?.is_some() {
            return Err(FileError::new(format!("{} has a machine and no program", self.name))
                .help("include it in a file with a `[program]`, or solve it with `--population`"));
        }
        let settings = Vec::from_iter(settings.iter());
        match &self.contents {
            Contents::Composed(document) => composed::Model::read(document, &settings).map(Model::Composed),
            Contents::Stochastic(file) => file.net(&settings).map(Model::Stochastic),
            Contents::Graph(document) => graph::Model::read(document, &settings).map(Model::Graph),
        }
    }

    /// What was skipped or assumed in reading it.
    pub fn notes(&self) -> Vec<String> {
        match &self.contents {
            Contents::Composed(document) | Contents::Graph(document) => document.notes(),
            Contents::Stochastic(file) => file.notes_under(&Vec::from_iter(self.settings.iter())),
        }
    }

    /// `document` with the [`notes`](Self::notes), which the caller is to show.
    pub fn noted(&self, document: report::Document) -> report::Document {
        self.is_noted.store(true, Ordering::Relaxed);
        document.notes(self.notes())
    }

    /// A warning for each parameter of `point` that no model made so far depends on.
    pub fn unused(&self, point: &Parameters) -> Vec<String> {
        let set = Vec::from_iter(point.iter().map(|(name, _)| name));
        let unused = match &self.contents {
            Contents::Composed(document) | Contents::Graph(document) => document.unused(&set),
            Contents::Stochastic(file) => file.unused(&set),
        };
        let warning = |name| {
            format!(
                "nothing in the model uses the parameter `{name}`, so its value changes no result. Look for a \
                 type's own parameter of that name, or a value that stands in its place"
            )
        };
        unused.into_iter().map(warning).collect()
    }
}

/// Says which design `error` is of, if there are several `points`.
pub fn at_point(point: &Parameters, points: usize, error: impl std::fmt::Display) -> String {
    if points > 1 { format!("with {point}: {error}") } else { error.to_string() }
}
