//! TOML as a tree that remembers its places, and the merging of several files' trees.

use std::collections::HashMap;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::error::FileError;
use super::source::{Origin, Source};

#[derive(Clone, Debug)]
pub(super) struct Tree {
    pub(super) kind: Kind,
    pub(super) origin: Origin,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Text(String),
    Number(f64),
    Boolean(bool),
    Array(Vec<Arc<Tree>>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) key: String,
    pub(super) origin: Origin,
    pub(super) value: Arc<Tree>,
}

impl Tree {
    /// The bytes of all its keys and strings.
    pub(super) fn size(&self) -> usize {
        match &self.kind {
            Kind::Text(text) => text.len(),
            Kind::Array(items) => items.iter().map(|item| item.size()).sum(),
            Kind::Table(entries) => entries.iter().map(Entry::size).sum(),
            Kind::Number(_) | Kind::Boolean(_) => 0,
        }
    }
}

impl Entry {
    pub(super) fn size(&self) -> usize {
        self.key.len() + self.value.size()
    }
}

impl Kind {
    pub(super) fn described(&self) -> &'static str {
        match self {
            Kind::Text(_) => "a string",
            Kind::Number(_) => "a number",
            Kind::Boolean(_) => "true or false",
            Kind::Array(_) => "an array",
            Kind::Table(_) => "a table",
        }
    }
}

pub(super) fn parse(source: &Source) -> Result<Vec<Entry>, FileError> {
    let table = DeTable::parse(source.text()).map_err(|cause| {
        let bytes = cause.span().unwrap_or(0..0);
        let error = source.at(bytes).error(format!("this is not valid TOML: {}", cause.message()));
        let line = source.text().lines().nth(error.origin().line().unwrap_or(1) - 1).unwrap_or("");
        if line.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) {
            error.help("TOML needs straight quotes")
        } else if line.contains('\u{a0}') {
            error.help("the line has a no-break space: replace it by a plain one")
        } else if line.contains('=') && !line.contains('"') {
            error.help("expressions, values with units and keys with `${…}` go in quotes, as in `\"2 ms\"`")
        } else {
            error
        }
    })?;
    entries(table.into_inner(), source)
}

fn entries(table: DeTable<'_>, source: &Source) -> Result<Vec<Entry>, FileError> {
    let mut entries = Vec::from_iter(table);
    // Readers are promised the order of the file, whatever order the parser keeps.
    entries.sort_by_key(|(key, _)| key.span().start);
    let entry = |(key, value): (Spanned<std::borrow::Cow<'_, str>>, _)| {
        let origin = source.at(key.span());
        Ok(Entry { key: key.into_inner().into_owned(), value: convert(value, &origin, source)?, origin })
    };
    entries.into_iter().map(entry).collect()
}

/// `key` is the place of the value's key, which stands for a table that has none of its own.
fn convert(value: Spanned<DeValue<'_>>, key: &Origin, source: &Source) -> Result<Arc<Tree>, FileError> {
    let origin = if value.span().is_empty() { key.clone() } else { source.at(value.span()) };
    let too_large = || origin.error("this number is out of range");
    let kind = match value.into_inner() {
        DeValue::String(text) => Kind::Text(text.into_owned()),
        DeValue::Integer(it) => {
            Kind::Number(i64::from_str_radix(it.as_str(), it.radix()).map_err(|_| too_large())? as f64)
        }
        DeValue::Float(it) => Kind::Number(it.as_str().parse().map_err(|_| too_large())?),
        DeValue::Boolean(it) => Kind::Boolean(it),
        DeValue::Datetime(_) => {
            return Err(origin
                .error("a model has no dates")
                .help("write a time with its unit, as in `\"90 min\"`"));
        }
        DeValue::Array(items) => Kind::Array(
            items.into_iter().map(|item| convert(item, &origin, source)).collect::<Result<_, _>>()?,
        ),
        DeValue::Table(table) => Kind::Table(entries(table, source)?),
    };
    Ok(Arc::new(Tree { kind, origin }))
}

/// Joins tables key by key, and arrays of tables end to end. Any other key is given only once.
pub(super) fn merge(into: &mut Vec<Entry>, more: Vec<Entry>) -> Result<(), FileError> {
    let known: HashMap<String, usize> =
        into.iter().enumerate().map(|(at, it)| (it.key.clone(), at)).collect();
    for entry in more {
        let Some(&at) = known.get(&entry.key) else {
            into.push(entry);
            continue;
        };
        let tables = |items: &[Arc<Tree>]| items.iter().all(|item| matches!(item.kind, Kind::Table(_)));
        let first = into[at].origin.clone();
        match (&mut Arc::make_mut(&mut into[at].value).kind, Arc::unwrap_or_clone(entry.value).kind) {
            (Kind::Table(old), Kind::Table(new)) => merge(old, new)?,
            (Kind::Array(old), Kind::Array(new)) if tables(old) && tables(&new) => old.extend(new),
            _ => {
                return Err(entry
                    .origin
                    .error(format!("`{}` is given here and at {first}", entry.key))
                    .help("keep one; a file may replace only the parameters of those that it includes"));
            }
        }
    }
    Ok(())
}
