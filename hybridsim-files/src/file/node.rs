//! A value of a model file, read as the type that is wanted.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hybridsim_resources::Calendar;

use super::amount::Amount;
use super::error::FileError;
use super::expression::{constant, evaluate, whole};
use super::scope::{Scope, Timetable};
use super::source::Origin;
use super::template::{combinations, copies, fill};
use super::tree::{Entry, Kind, Tree};
use super::unit::{Quantity, Unit};
use super::usage::Usage;

/// A value of a model file, with its place and the parameters that it sees. Cloning is cheap.
///
/// Expressions and repetitions are worked out when a value is asked for, and errors point at it.
#[derive(Clone, Debug)]
pub struct Node {
    tree: Arc<Tree>,
    scope: Scope,
    key: Origin,
    /// It is one copy from [`Node::items`], so its own ranges have been gone through.
    repeated: bool,
}

impl Node {
    pub(super) fn new(tree: Arc<Tree>, scope: Scope) -> Node {
        Node { key: tree.origin.clone(), tree, scope, repeated: false }
    }

    /// A number or an expression from Rust code, which sees no parameters.
    #[doc(hidden)]
    pub fn of_text(text: &str) -> Node {
        Node::unwritten(Kind::Text(text.to_owned()))
    }

    #[doc(hidden)]
    pub fn of_number(number: f64) -> Node {
        Node::unwritten(Kind::Number(number))
    }

    #[doc(hidden)]
    pub fn of_boolean(value: bool) -> Node {
        Node::unwritten(Kind::Boolean(value))
    }

    #[doc(hidden)]
    pub fn of_calendar(calendar: Calendar) -> Node {
        let node = Node::of_text("calendar");
        let calendars = [("calendar".to_owned(), Timetable { calendar, unit: None })];
        node.scope.globals.calendars.get_or_init(|| calendars.into());
        node
    }

    /// The calendar that this value names, if it names one.
    #[doc(hidden)]
    pub fn calendar(&self) -> Option<&Timetable> {
        self.scope.calendar(self.text().ok()?.trim())
    }

    fn unwritten(kind: Kind) -> Node {
        Node::new(Arc::new(Tree { kind, origin: Origin::default() }), Scope::default())
    }

    /// A piece of this string as a value of its own, at the same place and with the same parameters.
    #[doc(hidden)]
    pub fn piece(&self, text: &str) -> Node {
        let tree = Tree { kind: Kind::Text(text.to_owned()), origin: self.origin() };
        Node { tree: Arc::new(tree), ..self.clone() }
    }

    /// Where the value was written.
    pub fn origin(&self) -> Origin {
        self.tree.origin.clone()
    }

    /// Where its key was written, or the value if it has none.
    pub fn key_origin(&self) -> Origin {
        self.key.clone()
    }

    /// An error that points at the value.
    pub fn error(&self, message: impl Into<String>) -> FileError {
        self.tree.origin.error(message)
    }

    /// The same value, in which expressions see one more name.
    #[must_use]
    pub fn with(&self, name: &str, value: impl Into<Amount>) -> Node {
        Node { scope: self.scope.with(name, value.into()), ..self.clone() }
    }

    /// The same value, to be read only for its mistakes, so that the parameters in it do not count as used.
    #[doc(hidden)]
    pub fn only_checked(&self) -> Node {
        let mut node = self.clone();
        node.scope.usage = None;
        node
    }

    /// Whether it is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.tree.kind, Kind::Table(_))
    }

    /// Whether it is an array.
    pub fn is_array(&self) -> bool {
        matches!(self.tree.kind, Kind::Array(_))
    }

    /// Whether it is a string.
    pub fn is_text(&self) -> bool {
        matches!(self.tree.kind, Kind::Text(_))
    }

    fn not(&self, wanted: &str) -> FileError {
        self.error(format!("{wanted} is needed here, not {}", self.tree.kind.described()))
    }

    fn placed<T>(&self, result: Result<T, FileError>) -> Result<T, FileError> {
        result.map_err(|error| error.at(self.origin()))
    }

    fn table(&self) -> Result<impl Iterator<Item = &Entry>, FileError> {
        let Kind::Table(entries) = &self.tree.kind else { return Err(self.not("a table")) };
        Ok(entries.iter().filter(|entry| !(self.repeated && entry.key == "for")))
    }

    fn child(entry: &Entry, scope: Scope) -> Node {
        Node { key: entry.origin.clone(), ..Node::new(entry.value.clone(), scope) }
    }

    /// The value under a fixed key, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<Node> {
        let Kind::Table(entries) = &self.tree.kind else { return None };
        entries.iter().find(|entry| entry.key == key).map(|entry| Node::child(entry, self.scope.clone()))
    }

    /// What `read` makes of the value under a fixed key, if there is one.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Node) -> Result<T, FileError>,
    ) -> Result<Option<T>, FileError> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The value under a fixed key, which must be there.
    pub fn require(&self, key: &str) -> Result<Node, FileError> {
        self.table().map(drop)?;
        self.get(key).ok_or_else(|| self.key.error(format!("`{key}` is missing here")))
    }

    /// Refuses all but a table whose keys are among `keys`, so that a misspelt one is never ignored.
    pub fn only(&self, keys: &[&str]) -> Result<&Node, FileError> {
        match self.table()?.find(|entry| !keys.contains(&entry.key.as_str())) {
            Some(Entry { key, origin, .. }) => {
                let error = origin.error(format!("`{key}` has no meaning here"));
                Err(match key.as_str() {
                    "for" => error
                        .help("`for` repeats a table in an array; a key repeats as `\"name${i in 1 to n}\"`"),
                    "calendars" => error.help("calendars are a top-level table of a file with `version = 2`"),
                    "version" | "include" | "units" => {
                        error.help("it goes at the top of the file, before any table")
                    }
                    _ => error.suggest(key, keys),
                })
            }
            None => Ok(self),
        }
    }

    /// A table's keys and values in the file's order, with repeated keys spelt out.
    pub fn entries(&self) -> Result<Vec<(String, Node)>, FileError> {
        let mut entries = Vec::new();
        for entry in self.table()? {
            let placed = |error: FileError| error.at(entry.origin.clone());
            let scopes = copies(&entry.key, &self.scope).map_err(placed)?;
            // Counted before the copies are filled in, so that a huge repetition is refused before it takes the
            // memory.
            self.scope.spend_text(scopes.len(), || entry.size()).map_err(placed)?;
            for scope in scopes {
                entries.push((fill(&entry.key, &scope, true).map_err(placed)?, Node::child(entry, scope)));
            }
        }
        let mut seen = HashSet::with_capacity(entries.len());
        if let Some((key, node)) = entries.iter().find(|(key, _)| !seen.insert(key)) {
            return Err(node.key.error(format!("`{key}` is given twice")).help("repeated names must differ"));
        }
        Ok(entries)
    }

    /// An array's items, with repeated ones spelt out. Any other value is an array of one.
    pub fn items(&self) -> Result<Vec<Node>, FileError> {
        let trees = match &self.tree.kind {
            Kind::Array(trees) => trees,
            _ if self.repeated => return Ok(vec![self.clone()]),
            _ => std::slice::from_ref(&self.tree),
        };
        let mut items = Vec::with_capacity(trees.len());
        for tree in trees {
            let item = Node::new(tree.clone(), self.scope.clone());
            let scopes = match (&tree.kind, item.get("for")) {
                (Kind::Text(text), _) => item.placed(copies(text, &self.scope))?,
                (_, Some(ranges)) => {
                    let texts = ranges.items()?.iter().map(Node::text).collect::<Result<Vec<_>, _>>()?;
                    ranges.placed(combinations(
                        &Vec::from_iter(texts.iter().map(String::as_str)),
                        &self.scope,
                    ))?
                }
                _ => vec![self.scope.clone()],
            };
            item.placed(self.scope.spend_text(scopes.len(), || tree.size()))?;
            items.extend(scopes.into_iter().map(|scope| Node { scope, repeated: true, ..item.clone() }));
        }
        Ok(items)
    }

    /// A string, with each `${…}` filled in.
    pub fn text(&self) -> Result<String, FileError> {
        let Kind::Text(text) = &self.tree.kind else { return Err(self.not("a string")) };
        self.placed(fill(text, &self.scope, self.repeated))
    }

    /// A path, which is relative to the file that it was written in.
    pub fn path(&self) -> Result<PathBuf, FileError> {
        let folder = self.tree.origin.path().and_then(Path::parent).unwrap_or(Path::new(""));
        // A model that was written on Windows then opens elsewhere too.
        let path = folder.join(self.text()?.replace('\\', "/"));
        self.scope.usage.iter().for_each(|usage| usage.note_file(path.clone()));
        Ok(path)
    }

    pub(super) fn usage(&self) -> Option<&Usage> {
        self.scope.usage.as_deref()
    }

    /// `true` or `false`.
    pub fn boolean(&self) -> Result<bool, FileError> {
        let Kind::Boolean(value) = self.tree.kind else { return Err(self.not("true or false")) };
        Ok(value)
    }

    pub(super) fn evaluated(&self) -> Result<Amount, FileError> {
        match self.tree.kind {
            Kind::Number(value) if value.is_nan() => Err(self.error("a number is needed here, not `nan`")),
            Kind::Number(value) => Ok(value.into()),
            Kind::Text(_) => self.placed(evaluate(&self.text()?, &self.scope)),
            _ => Err(self.not("a number or an expression")),
        }
    }

    /// A constant or a distribution, in any unit. It is finite and never negative.
    pub fn amount(&self) -> Result<Amount, FileError> {
        match self.evaluated()? {
            amount if amount.may_be_negative() => {
                Err(self.error(format!("this must not be negative: {amount}")))
            }
            amount if !amount.mean().is_finite() => Err(self.error("this must be finite")),
            amount => Ok(amount),
        }
    }

    /// An [`amount`](Self::amount) in `unit`. A plain number is taken to be in that unit.
    pub fn amount_in(&self, unit: &Unit) -> Result<Amount, FileError> {
        let amount = self.amount()?;
        self.check(amount.unit(), unit)?;
        self.scope.usage.iter().for_each(|usage| usage.assumed.read(&amount, unit, &self.tree.origin));
        Ok(amount.times(Quantity::new(1.0, unit / amount.unit())))
    }

    fn check(&self, found: &Unit, wanted: &Unit) -> Result<(), FileError> {
        if found.is_none() || found == wanted {
            return Ok(());
        }
        let error = self.error(format!("this is {}, but must be {}", found.described(), wanted.described()));
        Err(match wanted / found {
            _ if (found * wanted).is_none() => error.help("it needs the inverse: write `1 / (…)`"),
            missing => error.help(format!("multiply it by a value in `{missing}`, or correct its unit")),
        })
    }

    /// A constant of any unit and sign, which may be infinite.
    pub fn quantity(&self) -> Result<Quantity, FileError> {
        self.placed(constant(&self.evaluated()?))
    }

    /// A finite constant in `unit`, not negative. A plain number is taken to be in that unit.
    pub fn value_in(&self, unit: &Unit) -> Result<f64, FileError> {
        Ok(self.placed(constant(&self.amount_in(unit)?))?.value)
    }

    /// A finite time that is not negative. A plain number is in seconds.
    pub fn seconds(&self) -> Result<f64, FileError> {
        self.value_in(&Unit::seconds())
    }

    /// A finite constant with no unit, of either sign.
    pub fn number(&self) -> Result<f64, FileError> {
        let Quantity { value, unit } = self.quantity()?;
        self.check(&unit, &Unit::NONE)?;
        if value.is_finite() { Ok(value) } else { Err(self.error("this must be finite")) }
    }

    /// A whole number from zero to `u32::MAX`.
    pub fn count(&self) -> Result<usize, FileError> {
        let count = self.placed(whole(&self.evaluated()?))?;
        let counted = u32::try_from(count).map(|count| count as usize);
        counted.map_err(|_| self.error(format!("a count is from 0 to {}, not {count}", u32::MAX)))
    }
}
