//! What was skipped or taken for granted in making models from a document.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::amount::Amount;
use super::source::Origin;
use super::unit::Unit;

#[derive(Debug, Default)]
pub(super) struct Assumed {
    /// The first time or rate that had no unit, and whether any had one.
    plain: OnceLock<Origin>,
    has_units: AtomicBool,
    others: Mutex<BTreeSet<String>>,
}

impl Assumed {
    /// Hears that `amount` was taken to be in `unit`.
    pub(super) fn read(&self, amount: &Amount, unit: &Unit, origin: &Origin) {
        // This runs for every value of a large model, so it checks cheaply for news before it compares units.
        let is_new = match amount.unit().is_none() {
            true => self.plain.get().is_none() && amount.mean() != 0.0,
            false => !self.has_units.load(Ordering::Relaxed),
        };
        if !is_new || unit.is_none() || !(*unit == Unit::seconds() || (unit * &Unit::seconds()).is_none()) {
            return;
        }
        match amount.unit().is_none() {
            true => _ = self.plain.set(origin.clone()),
            false => self.has_units.store(true, Ordering::Relaxed),
        }
    }

    pub(super) fn add(&self, note: &str) {
        self.others.lock().unwrap_or_else(PoisonError::into_inner).insert(note.to_owned());
    }

    pub(super) fn notes(&self) -> Vec<String> {
        // In a file with no units at all, the results are in whichever unit its author had in mind.
        let plain = self.plain.get().filter(|_| self.has_units.load(Ordering::Relaxed)).map(|origin| {
            format!("{origin}: a time or a rate with no unit was taken in seconds, though others have a unit")
        });
        plain.into_iter().chain(self.others.lock().unwrap_or_else(PoisonError::into_inner).clone()).collect()
    }
}
