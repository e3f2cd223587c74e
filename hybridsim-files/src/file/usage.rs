//! What the models made from one document have asked of it: its parameters, and other files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use super::assumed::Assumed;
use crate::data::Rows;

#[derive(Debug)]
pub(super) struct Usage {
    pub(super) assumed: Assumed,
    /// A flag for each, since a large model reads one parameter a million times, on several threads.
    parameters: BTreeMap<String, AtomicBool>,
    files: Mutex<BTreeSet<PathBuf>>,
    /// The name and the rows of each data file, by how it was read. A sweep reads a long trace only once.
    rows: Mutex<BTreeMap<String, (String, Rows)>>,
}

impl Usage {
    pub(super) fn of(parameters: impl Iterator<Item = String>) -> Usage {
        let parameters = parameters.map(|name| (name, AtomicBool::new(false))).collect();
        Usage { assumed: Assumed::default(), parameters, files: Mutex::default(), rows: Mutex::default() }
    }

    pub(super) fn note_parameter(&self, name: &str) {
        self.parameters.get(name).into_iter().for_each(|read| read.store(true, Ordering::Relaxed));
    }

    pub(super) fn note_file(&self, path: PathBuf) {
        self.files.lock().unwrap_or_else(PoisonError::into_inner).insert(path);
    }

    pub(super) fn rows<E>(
        &self,
        key: String,
        name: String,
        read: impl FnOnce() -> Result<Rows, E>,
    ) -> Result<Rows, E> {
        // The lock is held while the file is read, so that threads which want one trace read it only once.
        let mut known = self.rows.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(match known.get(&key) {
            Some((_, rows)) => rows.clone(),
            None => known.entry(key).or_insert((name, read()?)).1.clone(),
        })
    }

    pub(super) fn traces(&self) -> Vec<String> {
        let known = self.rows.lock().unwrap_or_else(PoisonError::into_inner);
        let of_file = |(name, rows): &(String, Rows)| {
            let notes = rows.notes().iter().map(|note| format!("{name}: {note}"));
            Vec::from_iter([format!("{name} has {}", rows.summary())].into_iter().chain(notes))
        };
        known.values().flat_map(of_file).collect()
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = &str> {
        self.parameters.iter().filter(|(_, read)| read.load(Ordering::Relaxed)).map(|(name, _)| name.as_str())
    }

    pub(super) fn files(&self) -> Vec<PathBuf> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }
}

/// Those of the `set` parameters that a model does not depend on. It reads the `direct` ones, and through
/// each that is not set, those that its `definition` names.
pub fn unused<'n, 's>(
    set: &[&'s str],
    direct: impl IntoIterator<Item = &'n str>,
    definition: impl Fn(&str) -> Vec<&'n str>,
) -> Vec<&'s str> {
    let (mut pending, mut reached) = (Vec::from_iter(direct), BTreeSet::new());
    while let Some(name) = pending.pop() {
        if reached.insert(name) && !set.contains(&name) {
            pending.extend(definition(name));
        }
    }
    set.iter().copied().filter(|name| !reached.contains(name)).collect()
}
