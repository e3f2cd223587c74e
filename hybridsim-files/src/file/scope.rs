//! The names that an expression can see.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use hybridsim_resources::Calendar;

use super::amount::Amount;
use super::error::FileError;
use super::unit::Unit;
use super::usage::Usage;

/// The copies that all repetitions of a model may make together.
const MOST_COPIES: u64 = 2_000_000;
/// The bytes of the keys and strings in those copies. Each name is kept several times over.
const MOST_TEXT: u64 = 160 << 20;

#[derive(Clone, Debug)]
pub(super) enum Value {
    One(Amount),
    List(Arc<[Amount]>),
}

/// A calendar, with its values in base units.
#[derive(Clone, Debug)]
pub struct Timetable {
    /// Its values over time.
    pub calendar: Calendar,
    /// `None` for one from Rust code, which fits any place.
    pub unit: Option<Unit>,
}

#[derive(Debug, Default)]
pub(super) struct Globals {
    /// They are read once the parameters are known.
    pub(super) calendars: OnceLock<BTreeMap<String, Timetable>>,
    pub(super) parameters: BTreeMap<String, Value>,
    pub(super) units: Vec<String>,
    pub(super) copies: AtomicU64,
    pub(super) text: AtomicU64,
}

#[derive(Debug)]
struct Local {
    name: String,
    value: Value,
    outer: Option<Arc<Local>>,
}

/// A file's parameters, and the counters and other local names in front of them.
#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    pub(super) globals: Arc<Globals>,
    locals: Option<Arc<Local>>,
    /// Where to note what is asked for, if that becomes part of a model.
    pub(super) usage: Option<Arc<Usage>>,
}

impl Scope {
    pub(super) fn new(globals: Globals) -> Scope {
        Scope { globals: Arc::new(globals), locals: None, usage: None }
    }

    pub(super) fn with(&self, name: &str, value: Amount) -> Scope {
        let local = Local { name: name.to_owned(), value: Value::One(value), outer: self.locals.clone() };
        Scope { globals: self.globals.clone(), locals: Some(Arc::new(local)), usage: self.usage.clone() }
    }

    fn locals(&self) -> impl Iterator<Item = &Local> {
        std::iter::successors(self.locals.as_deref(), |local| local.outer.as_deref())
    }

    pub(super) fn get(&self, name: &str) -> Option<&Value> {
        let local = self.locals().find(|local| local.name == name);
        local.map(|local| &local.value).or_else(|| self.globals.parameters.get(name))
    }

    /// As `get`, for a value that goes into an expression. A local name hides a parameter, which stays unused.
    pub(super) fn read(&self, name: &str) -> Option<&Value> {
        if let Some(usage) = self.usage.as_ref().filter(|_| self.locals().all(|local| local.name != name)) {
            usage.note_parameter(name);
        }
        self.get(name)
    }

    pub(super) fn calendar(&self, name: &str) -> Option<&Timetable> {
        self.globals.calendars.get()?.get(name)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        self.locals().map(|local| &local.name).chain(self.globals.parameters.keys())
    }

    /// Counts the text of `copies` of something against the model's limit, before they are filled in.
    pub(super) fn spend_text(&self, copies: usize, size: impl FnOnce() -> usize) -> Result<(), FileError> {
        let bytes = if copies > 1 { copies as u64 * size() as u64 } else { 0 };
        if bytes > 0 && self.globals.text.fetch_add(bytes, Ordering::Relaxed) + bytes > MOST_TEXT {
            let limit = MOST_TEXT >> 20;
            let message = format!("the model's repetitions make more than the limit of {limit} MiB of text");
            return Err(FileError::new(message).help("shorten the names, or the range"));
        }
        Ok(())
    }

    /// Counts copies against the model's limit, before they are made.
    pub(super) fn spend(&self, copies: u64) -> Result<(), FileError> {
        // The cap keeps a huge range from overflowing the count.
        let copies = copies.min(MOST_COPIES + 1);
        if self.globals.copies.fetch_add(copies, Ordering::Relaxed) + copies > MOST_COPIES {
            let message = format!("the model's repetitions make more than the limit of {MOST_COPIES} copies");
            return Err(FileError::new(message).help("shorten the range; nested ranges multiply"));
        }
        Ok(())
    }
}
