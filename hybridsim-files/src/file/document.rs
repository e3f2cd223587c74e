//! A TOML model file, with all that it includes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::amount::Amount;
use super::calendars;
use super::decode::MOST_BYTES;
use super::error::FileError;
use super::expression::{constant, evaluate, is_name};
use super::node::Node;
use super::parameters::{resolve, unknown, unnamed, used};
use super::scope::{Scope, Value};
use super::source::Source;
use super::tree::{self, Entry, Kind, Tree};
use super::unit::Quantity;
use super::usage::{Usage, unused};

const VERSION: usize = 2;
const MOST_FILES: usize = 1000;
const MOST_DEPTH: usize = 32;

/// A TOML model file, read once with all that it includes, to be [evaluated](Self::evaluate) under any
/// settings of its parameters. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Document {
    version: usize,
    sources: Arc<[Source]>,
    units: Arc<[String]>,
    parameters: Arc<[Entry]>,
    defaults: Scope,
    calendars: Arc<Tree>,
    body: Arc<Tree>,
    usage: Arc<Usage>,
}

impl Document {
    /// Reads a file and those that it includes.
    pub fn open(path: impl AsRef<Path>) -> Result<Document, FileError> {
        Document::from_source(Source::open(path)?)
    }

    /// Reads text as if it were the file `name`, from whose folder includes are found.
    pub fn parse(name: impl Into<PathBuf>, text: &str) -> Result<Document, FileError> {
        Document::from_source(Source::new(name, text))
    }

    /// Reads text that has been decoded.
    pub fn from_source(source: Source) -> Result<Document, FileError> {
        let mut reader = Reader::default();
        reader.read(&source)?;
        let Reader { version, sources, units, parameters, calendars, body, .. } = reader;
        let parameters = Vec::from_iter(parameters.into_iter().map(|(entry, _)| entry));
        let defaults = resolve(&parameters, &units, &[])?;
        let [calendars, body] = [calendars, body]
            .map(|table| Arc::new(Tree { kind: Kind::Table(table), origin: source.at(0..0) }));
        Ok(Document {
            usage: Arc::new(Usage::of(parameters.iter().map(|entry| entry.key.clone()))),
            version,
            sources: sources.into(),
            units: units.into(),
            parameters: parameters.into(),
            defaults,
            calendars,
            body,
        })
    }

    /// The highest version that its files give.
    pub fn version(&self) -> usize {
        self.version
    }

    /// The file itself, and then each that it includes.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The parameters that can be set, which lists cannot, with the values that the file gives them.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &Amount)> {
        self.parameters.iter().filter_map(|entry| match self.defaults.get(&entry.key)? {
            Value::One(amount) => Some((entry.key.as_str(), amount)),
            Value::List(_) => None,
        })
    }

    /// The value of each of the [`parameters`](Self::parameters) under `settings`.
    pub fn parameters_under(&self, settings: &[(&str, f64)]) -> Result<Vec<(&str, Amount)>, FileError> {
        let scope = resolve(&self.parameters, &self.units, settings)?;
        let value = |name| match scope.get(name)? {
            Value::One(amount) => Some((name, amount.clone())),
            Value::List(_) => None,
        };
        Ok(self.parameters().filter_map(|(name, _)| value(name)).collect())
    }

    /// Whether the file defines the parameter `name` by others.
    pub fn is_derived(&self, name: &str) -> bool {
        let entry = self.parameters.iter().find(|entry| entry.key == name);
        entry.is_some_and(|entry| used(&entry.value).iter().any(|word| self.defaults.get(word).is_some()))
    }

    /// Whether there is a top-level key of this name.
    pub fn has(&self, section: &str) -> bool {
        Node::new(self.body.clone(), Scope::default()).get(section).is_some()
    }

    /// Reads `text`, such as `2 ms`, as a setting of the parameter `name`, and gives it in base units.
    /// A plain number is taken to be in base units.
    pub fn setting(&self, name: &str, text: &str) -> Result<f64, FileError> {
        let (_, default) = self
            .parameters()
            .find(|(known, _)| *known == name)
            .ok_or_else(|| unknown(name, &self.parameters))?;
        let Quantity { value, unit } = constant(&evaluate(text, &self.defaults)?)?;
        if unit.is_none() || unit == *default.unit() {
            return Ok(value);
        }
        Err(FileError::new(format!(
            "`{name}` is {}, but `{text}` is {}",
            default.unit().described(),
            unit.described()
        )))
    }

    /// All but `version`, `include`, `units`, `parameters` and `calendars`, under `settings` in base units.
    /// Setting a parameter that is a distribution sets its mean.
    pub fn evaluate(&self, settings: &[(&str, f64)]) -> Result<Node, FileError> {
        let mut scope = resolve(&self.parameters, &self.units, settings)?;
        scope.usage = Some(self.usage.clone());
        // Calendars may use parameters, so they are read again for each setting.
        let calendars = calendars::read(&Node::new(self.calendars.clone(), scope.clone()), &scope)?;
        scope.globals.calendars.get_or_init(|| calendars);
        Ok(Node::new(self.body.clone(), scope))
    }

    /// Those of the `set` parameters that no model made from this document or its clones so far depends on.
    pub fn unused<'s>(&self, set: &[&'s str]) -> Vec<&'s str> {
        let entries = HashMap::<&str, _>::from_iter(self.parameters.iter().map(|it| (&*it.key, &*it.value)));
        unused(set, self.usage.parameters(), |name| entries.get(name).map_or(Vec::new(), |it| used(it)))
    }

    /// The files beside its [`sources`](Self::sources) that those models have read, such as calendars and
    /// recorded costs.
    pub fn data_files(&self) -> Vec<PathBuf> {
        self.usage.files()
    }

    /// What was skipped or assumed in making those models that could change a result, in a line each, with the
    /// size of each trace. A document reads a trace once, so open it again if the trace has changed.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = [self.usage.traces(), self.usage.assumed.notes()].concat();
        if self.sources.len() > 1 {
            let own = self.parameters.iter().filter(|it| it.origin.path() == Some(self.sources[0].path()));
            let trees = self.parameters.iter().map(|it| &*it.value).chain([&*self.body, &*self.calendars]);
            notes.extend(unnamed(own, trees));
        }
        notes
    }

    /// Adds to the [`notes`](Self::notes), for a reader that passes something over.
    #[doc(hidden)]
    pub fn note(&self, note: &str) {
        self.usage.assumed.add(note);
    }
}

#[derive(Default)]
struct Reader {
    version: usize,
    sources: Vec<Source>,
    /// The true path of each of `sources`.
    identities: Vec<PathBuf>,
    /// The places in `sources` of the files that are being read, outermost first.
    open: Vec<usize>,
    units: Vec<String>,
    /// With the place in `sources` of the file that gave each.
    parameters: Vec<(Entry, usize)>,
    calendars: Vec<Entry>,
    body: Vec<Entry>,
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Reader {
    fn read(&mut self, source: &Source) -> Result<(), FileError> {
        let mut entries = tree::parse(source)?;
        let mut take =
            |key: &str| entries.iter().position(|entry| entry.key == key).map(|at| entries.remove(at));
        let node = |entry: Entry| Node::new(entry.value, Scope::default());
        let version = check_version(take("version").map(node), source)?;
        self.version = self.version.max(version);
        let this = self.sources.len();
        self.open.push(this);
        self.sources.push(source.clone());
        self.identities.push(identity(source.path()));
        for unit in take("units").map_or(Ok(Vec::new()), |entry| node(entry).items())? {
            let name = unit.text()?;
            if !is_name(&name) || Quantity::of_unit(&name, &[]).is_some() {
                return Err(unit
                    .error(format!("`{name}` cannot name a new unit"))
                    .help("use a word that is no unit yet"));
            }
            self.units.push(name);
        }
        // Includes are read before this file's own parameters, which may then replace theirs.
        for include in take("include").map_or(Ok(Vec::new()), |entry| node(entry).items())? {
            self.include(&include.path()?).map_err(|error| error.at(include.origin()))?;
        }
        self.open.pop();
        if let Some(parameters) = take("parameters") {
            let Kind::Table(parameters) = &parameters.value.kind else {
                return Err(parameters.origin.error("`parameters` must be a table"));
            };
            self.add_parameters(parameters, this)?;
        }
        // In version 1 the key is like any other, which a reader of its own may have given a meaning.
        if let Some(calendars) = (version >= 2).then(|| take("calendars")).flatten() {
            let Kind::Table(calendars) = &calendars.value.kind else {
                return Err(calendars.origin.error("`calendars` must be a table"));
            };
            tree::merge(&mut self.calendars, calendars.clone())?;
        }
        tree::merge(&mut self.body, entries)
    }

    fn add_parameters(&mut self, parameters: &[Entry], file: usize) -> Result<(), FileError> {
        let earlier = self.parameters.len();
        for entry in parameters {
            match self.parameters[..earlier].iter_mut().find(|(known, _)| known.key == entry.key) {
                // Files are numbered as they are opened, so a later one is among this file's includes.
                Some(known) if known.1 > file => *known = (entry.clone(), file),
                Some((known, _)) => {
                    let message =
                        format!("the parameter `{}` is given here and at {}", entry.key, known.origin);
                    return Err(entry
                        .origin
                        .error(message)
                        .help("rename one: all files share their parameters"));
                }
                None => self.parameters.push((entry.clone(), file)),
            }
        }
        Ok(())
    }

    fn include(&mut self, path: &Path) -> Result<(), FileError> {
        let identity = identity(path);
        if let Some(known) = self.identities.iter().position(|known| *known == identity) {
            // A file that two others include is read once. Only one that is still being read makes a cycle.
            let Some(start) = self.open.iter().position(|&file| file == known) else { return Ok(()) };
            let cycle = self.open[start..].iter().chain([&known]);
            let cycle = Vec::from_iter(cycle.map(|&file| self.sources[file].path().display().to_string()));
            return Err(FileError::new(format!("files include each other: {}", cycle.join(" → ")))
                .help("move what they share to a file that includes neither"));
        }
        if self.open.len() > MOST_DEPTH || self.sources.len() >= MOST_FILES {
            let limit = format!("a model has at most {MOST_FILES} files, included at most {MOST_DEPTH} deep");
            return Err(FileError::new(limit));
        }
        let source = Source::open(path)?;
        if self.sources.iter().chain([&source]).map(|it| it.text().len()).sum::<usize>() > MOST_BYTES {
            return Err(FileError::new(format!(
                "the model's files are over the limit of {} MiB",
                MOST_BYTES >> 20
            )));
        }
        self.read(&source)
    }
}

fn check_version(version: Option<Node>, source: &Source) -> Result<usize, FileError> {
    let Some(version) = version else {
        let error = source.at(0..0).error("the file does not give its format's version");
        return Err(error.help("begin it with `version = 1`, or with `version = 2` if it has calendars"));
    };
    match version.count()? {
        known @ 1..=VERSION => Ok(known),
        newer if newer > VERSION => Err(version
            .error(format!(
                "this is a model file of version {newer}, and this release reads versions 1 to {VERSION}"
            ))
            .help("upgrade hybridsim")),
        _ => Err(version.error("versions begin at 1")),
    }
}
