//! A net's file in any format, read once and used under many settings.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::imported::{Imported, Pace};
use super::{pnml, pnpro, tables, xml};
use crate::file::{Amount, Document, FileError, Source};
use crate::stochastic::limits::NAMES_ON_ARCS;
use crate::stochastic::net::Net;

/// A net in TOML, PNML or GreatSPN's PNPRO, whose parameters can still be set. The text tells the format.
/// It is `Send` and `Sync`, and cloning is cheap.
///
/// ```
/// # use hybridsim_nets::stochastic::NetFile;
/// let text = r#"
///     version = 1
///     parameters = { units = 2 }
///     places = { up = "units" }
///     transitions = { fail = { from = "up", rate = "1/h", servers = inf } }
/// "#;
/// let net = NetFile::parse("units.toml", text)?.net(&[("units", 5.0)])?;
/// assert_eq!(net.places()[0].tokens, 5);
/// # Ok::<(), hybridsim_nets::file::FileError>(())
/// ```
///
/// The [module](crate::stochastic) lists the keys of TOML files. The readers of the other formats pass over
/// layout, colours and labels in silence. Whatever else they skip or assume gets a line in
/// [`notes`](Self::notes), which every command prints, and which its JSON has under `notes`. If a file has
/// several nets, the command's `--net` chooses one, by its name in a project and by its `id` in PNML.
///
/// # GreatSPN projects
///
/// GreatSPN is an editor and solver for stochastic nets. Its `.PNPRO` files of any version are read with the
/// editor's defaults. The editor never writes a default, so these defaults get no note. Times are taken as
/// seconds.
///
/// | Attribute | Default | Note |
/// |---|---|---|
/// | A place's `marking` | 0 | |
/// | An arc's `mult` | 1 | It is called `multiplicity` before version 120 |
/// | An arc's `kind` | | It is `INPUT`, `OUTPUT` or `INHIBITOR`, and is called `type` before version 110 |
/// | `delay` of an `EXP` transition | 1 | It holds the rate |
/// | `nservers` of an `EXP` transition | **`Infinite`** | TOML and PNML default to one server. The model checker Storm writes `Single` for 1 |
/// | `weight` and `priority` of an `IMM` transition | 1 and 1 | |
/// | `delay` of a `GEN` transition | A fixed time of 1 | It holds a density, and the transition has one server. A plain number is taken as a fixed time |
///
/// | Density | Delay |
/// |---|---|
/// | `I[time]` | A fixed time |
/// | `Uniform[least, most]`, `Triangular[least, most]` | Even, or with a peak in the middle |
/// | `Erlang[rate, stages]` | So many stages, each at that rate |
/// | `TruncatedExp[rate, most]` | An exponential time, or `most` if that is less |
/// | `Pareto[least, shape]` | The shape must be above 1 |
/// | `4 * Pow[x, 2] * Exp[-2 * x]`, `2 * x * R[0, 1]` | A function of `x`, where `R` is 1 between two times. It is drawn from a table, whose mean is right to about 10⁻⁴ |
/// | `0.3 * I[3] + 0.7 * Uniform[1, 5]` | A mixture, whose area must be 1 |
///
/// Constants and templates become parameters, which can be set. A template starts from its `last-binding`, or
/// else from the single value that a page of measures gives it. If it has neither, it must be set. If the
/// measures give it another value than the one that is used, a note shows both.
///
/// Expressions have `+ - * /`, parentheses, and the functions `Min`, `Max`, `Mod`, `Pow`, `Fract`, `Abs`,
/// `Sqrt`, `Exp`, `Ceil`, `Floor` and `Round`, as in `Max[1, N - 2]`. Division never truncates, so a division
/// that leaves a remainder in a count needs `Floor[…]`.
///
/// `delay`, `weight`, `mult` and `guard` may read the marking, and may use `If[condition, a, b]` and
/// `when condition : a; ever b;`. As in GreatSPN, **a rate that depends on the marking is the whole rate**,
/// whatever `nservers` says.
///
/// The performance indices on the net's pages of measures become metrics, named by their text without its
/// spaces:
///
/// | Index | Meaning |
/// |---|---|
/// | `P{condition}` | The chance of the condition |
/// | `E{expression}`, `X{transition}` | The mean of the expression, and the transition's throughput |
/// | `E{expression / condition}`, `X{transition / condition}` | The same, counted as zero where the condition fails. As in GreatSPN's solver DSPN-Tool, they are not divided by its chance |
/// | `2 X{serve} - 0.5 E{#queue}` | Any sum of those, each with a factor |
///
/// If a page's solver is set to a transient solution, its indices are taken at that time, and their names end
/// with it, as in `E{#queue}@0.2`. A note names each formula that is not evaluated: a formula in a temporal
/// logic, a formula with a mistake, or a throughput at a time. Automata are not evaluated.
///
/// Some things are refused by name: colours, continuous places and transitions, other functions and
/// distributions, inhibitor arcs of multiplicity 0, and pages that compose other pages.
///
/// # PNML
///
/// PNML is the standard XML format for Petri nets. Its place/transition nets are read, with their pages and
/// reference nodes, and also within a `<module>`. The standard has no time, so **a transition is exponential
/// at rate 1 with one server**, unless it has the labels that the editor PIPE and Storm write, or another
/// tool's annotation. GreatSPN gives infinite servers to the PNML that it imports, so its results differ
/// where a transition can be enabled twice over.
///
/// | Label | Default | Meaning |
/// |---|---|---|
/// | `initialMarking`, `inscription` | 0 and 1 | The tokens of a place and of an arc |
/// | An arc's `type` or `arctype` | `normal` | It can also be `inhibitor` |
/// | `capacity` | 0 | 0 means no limit. Like the counts above, it may be written `Default,2` |
/// | `timed` | `true` | `false` makes a transition immediate |
/// | `rate` | 1 | It is also an immediate transition's weight. It may use a `<definition>`, which is a parameter. PIPE's `rateDefinition` puts a parameter in its place |
/// | `priority` | 1 | The priority of an immediate transition |
/// | `infiniteServer` | `false` | |
///
/// ```xml
/// <transition id="serve">
///   <rate><value>2.5</value></rate>
///   <infiniteServer><value>true</value></infiniteServer>
/// </transition>
/// ```
///
/// Metrics take a node's `name`, or its `id` if the name is missing or shared. Coloured nets, reset arcs,
/// read arcs, and any other label or attribute of a node or an arc are refused by name.
///
/// ## Annotations
///
/// The `toolspecific` annotations of four tools are read. Any other annotation is skipped with a note.
///
/// **ProM and pm4py**, which mine processes from event logs, write the same `StochasticPetriNet` annotation
/// with different meanings. A file is taken as ProM's if the net itself has that annotation, or if a
/// transition's annotation is of version 0.1 or has `trainingData`. Where the meanings differ, a note says
/// which was taken. ProM's `timeUnit` is converted to seconds.
///
/// | `distributionType` | ProM's parameters | pm4py's parameters |
/// |---|---|---|
/// | `IMMEDIATE` | None, but it has a `weight` and a `priority` | The same |
/// | `EXPONENTIAL` | **Mean** | **Rate** |
/// | `UNIFORM` | Least; **most** | Least; **width** |
/// | `DETERMINISTIC` | Time | The same |
/// | `NORMAL` | Mean; deviation | The same |
/// | `LOGNORMAL` | Mean and deviation of the logarithm | Deviation of the logarithm; shift; median |
/// | `GAMMA` | Shape; scale | Shape; shift; scale |
/// | `BETA` | Its two shapes | |
/// | `GAUSSIAN_KERNEL`, `HISTOGRAM`, `LOGSPLINE` | Recorded times, from which delays are drawn. The first kind smooths them | |
///
/// A negative delay is drawn again. Timed transitions have one server and race, so their weights and any
/// other `executionPolicy` are skipped with a note. A transition with no distribution is immediate, if any
/// other transition has a distribution.
///
/// **DICE**, which makes nets from UML, gives exponential, deterministic and Erlang transitions a rate. That
/// rate is the inverse of the mean delay, in the net's base unit of time. Its weights, priorities, single and
/// infinite servers and inhibitor arcs are read. A transition of no kind is immediate, if any other
/// transition has a kind.
///
/// **WoPeD**, a workflow editor, gives arcs a probability and tasks a time. The time is taken as the mean of
/// an exponential delay with infinite servers, and a task with no time is immediate. A timed task that has a
/// rival is first chosen by an added transition `<task>.start`, and then works on the added place
/// `<task>.busy`. In a net with no times, the probabilities are the rates. A subprocess replaces its
/// transition. Resources and triggers are skipped with a note.
///
/// # Limits of XML files
///
/// | What | Limit |
/// |---|---|
/// | Size | 64 MiB |
/// | XML nodes | 10,000,000, of which 1,250,000 may be places and transitions |
/// | Nesting of elements, and of references | 100 |
/// | The names of the places, counted once for each arc | 128 MiB |
/// | Terms of a density | 256 |
/// | Pieces of all functions of `x` | 4,096 |
///
/// XML may be in UTF-8, UTF-16 or the encoding that it declares. A file that defines entities is refused, and
/// no other file or address is ever read.
#[derive(Clone, Debug)]
pub struct NetFile(Format);

#[derive(Clone, Debug)]
enum Format {
    Toml(Document),
    Xml(Arc<Imported>),
}

impl NetFile {
    /// Reads a file.
    pub fn open(path: impl AsRef<Path>) -> Result<NetFile, FileError> {
        NetFile::from_source(Source::open(path)?, None)
    }

    /// Reads text as if it were the file `name`.
    pub fn parse(name: impl Into<PathBuf>, text: &str) -> Result<NetFile, FileError> {
        NetFile::from_source(Source::new(name, text), None)
    }

    /// Reads text that has been decoded. If it is XML with several nets, `net` names the one to take.
    pub fn from_source(source: Source, net: Option<&str>) -> Result<NetFile, FileError> {
        if source.text().trim().is_empty() {
            return Err(source.at(0..0).error("the file is empty"));
        }
        if !NetFile::is_xml(&source) {
            // Without this, a damaged XML file would get a puzzling error from the TOML parser.
            let extension = source.path().extension().unwrap_or_default();
            if ["pnml", "pnpro", "xml"].iter().any(|known| extension.eq_ignore_ascii_case(known)) {
                let error = source.at(0..0).error("this is not XML, as PNML and PNPRO are");
                return Err(error.help("a net in TOML needs a name that ends in `.toml`"));
            }
            if let Some(net) = net {
                return Err(FileError::new(format!(
                    "a TOML file has only one net, so `{net}` cannot be chosen"
                )));
            }
            return Document::from_source(source).map(NetFile::from);
        }
        let mut imported = xml::read(&source, |root| match root.tag() {
            "pnml" => pnml::read(root, net),
            "project" => pnpro::read(root, net),
            other => Err(root
                .error(format!("`<{other}>` begins no net that can be read"))
                .help("PNML begins with `<pnml>`, and GreatSPN's PNPRO with `<project>`")),
        })?;
        check(&mut imported)?;
        // Two parameters of one name are refused here, so that listing them cannot fail.
        imported.parameters(&[])?;
        Ok(NetFile(Format::Xml(Arc::new(imported))))
    }

    /// Whether the text is XML, and so cannot be a [`Document`].
    pub fn is_xml(source: &Source) -> bool {
        source.text().trim_start().starts_with('<')
    }

    /// The file itself, and then each that it includes.
    pub fn sources(&self) -> &[Source] {
        match &self.0 {
            Format::Toml(document) => document.sources(),
            Format::Xml(imported) => std::slice::from_ref(&imported.source),
        }
    }

    /// What the reader skipped or assumed that could change a result, in a line each. Those of a TOML file
    /// are about the [`net`](Self::net)s made from it so far.
    ///
    /// ```
    /// # use hybridsim_nets::stochastic::NetFile;
    /// let file = NetFile::parse("a.pnml", r#"<pnml><net id="n"><transition id="t"/></net></pnml>"#)?;
    /// assert!(file.notes()[0].contains("rate 1"));
    /// # Ok::<(), hybridsim_nets::file::FileError>(())
    /// ```
    pub fn notes(&self) -> Vec<String> {
        self.notes_under(&[])
    }

    /// The [`notes`](Self::notes), less those on a value that `settings` replace.
    pub fn notes_under(&self, settings: &[(&str, f64)]) -> Vec<String> {
        match &self.0 {
            Format::Toml(document) => document.notes(),
            Format::Xml(imported) => imported.notes.lines(settings),
        }
    }

    /// The parameters, with the values that the file gives them. A PNPRO template may have none.
    pub fn parameters(&self) -> Vec<(&str, Option<Amount>)> {
        self.parameters_under(&[]).unwrap_or_default()
    }

    /// The value of each of the [`parameters`](Self::parameters) under `settings`.
    pub fn parameters_under(
        &self,
        settings: &[(&str, f64)],
    ) -> Result<Vec<(&str, Option<Amount>)>, FileError> {
        match &self.0 {
            Format::Toml(document) => Ok(document
                .parameters_under(settings)?
                .into_iter()
                .map(|(name, it)| (name, Some(it)))
                .collect()),
            Format::Xml(imported) => imported.parameters(settings),
        }
    }

    /// Whether the file defines the parameter `name` by others.
    pub fn is_derived(&self, name: &str) -> bool {
        match &self.0 {
            Format::Toml(document) => document.is_derived(name),
            Format::Xml(imported) => imported.is_derived(name),
        }
    }

    /// Those of the `set` parameters that no [`net`](Self::net) made from it so far depends on.
    pub fn unused<'s>(&self, set: &[&'s str]) -> Vec<&'s str> {
        match &self.0 {
            Format::Toml(document) => document.unused(set),
            Format::Xml(imported) => imported.unused(set),
        }
    }

    /// Reads `text` as a setting of the parameter `name`, as [`Document::setting`] does.
    pub fn setting(&self, name: &str, text: &str) -> Result<f64, FileError> {
        match &self.0 {
            Format::Toml(document) => document.setting(name, text),
            Format::Xml(imported) => imported.setting(name, text),
        }
    }

    /// The net, under settings of its parameters in base units.
    pub fn net(&self, settings: &[(&str, f64)]) -> Result<Net, FileError> {
        let mut builder = match &self.0 {
            Format::Toml(document) => tables::read(document, settings)?,
            Format::Xml(imported) => imported.builder(settings)?,
        };
        let source = &self.sources()[0];
        if builder.name.is_empty() {
            builder.name = source.path().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        }
        let net = builder.build()?;
        if net.places().is_empty() && net.transitions().is_empty() {
            return Err(source.at(0..0).error("the net has no places and no transitions"));
        }
        Ok(net)
    }
}

/// What holds for the nets of every tool.
fn check(net: &mut Imported) -> Result<(), FileError> {
    let mut names = 0;
    for transition in &net.transitions {
        // Storm takes such a weight for an open choice, and pm4py writes it for a step that its log lacks.
        if matches!(&transition.pace, Pace::Immediate { weight, .. } if weight.text.parse() == Ok(0.0)) {
            net.notes.add("transition", &transition.name, "with a weight of 0, it never fires");
        }
        names += transition.arcs.iter().map(|arc| net.places[arc.1].name.len()).sum::<usize>();
        if names > NAMES_ON_ARCS {
            let limit = NAMES_ON_ARCS >> 20;
            let message =
                format!("the names of the places, once for each arc, are over the limit of {limit} MiB");
            return Err(transition.origin.error(message).help("shorten them"));
        }
    }
    Ok(())
}

/// For a document with `[places]` and `[transitions]`.
impl From<Document> for NetFile {
    fn from(document: Document) -> NetFile {
        NetFile(Format::Toml(document))
    }
}
