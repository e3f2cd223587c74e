//! The named numbers that make a design point.

use crate::number::Number;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The named numbers that make a design point. It prints as `rate = 0.5, servers = 2`.
///
/// ```
/// # use hybridsim_study::Parameters;
/// let parameters = Parameters::from([("rate", 0.5)]).with("servers", 2);
/// assert_eq!((parameters.get("rate"), parameters.count("servers")), (0.5, 2));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    values: BTreeMap<String, f64>,
    /// The names that a replication has asked for. Clones share it, since entities may keep one.
    asked: Option<Arc<Mutex<BTreeSet<String>>>>,
}

impl Parameters {
    /// No parameters.
    pub fn new() -> Parameters {
        Parameters::default()
    }

    /// Sets `name` to `value`.
    #[must_use]
    #[track_caller]
    pub fn with<K>(mut self, name: impl Into<String>, value: impl Number<K>) -> Parameters {
        self.values.insert(name.into(), value.into_number());
        self
    }

    /// The value of `name`.
    ///
    /// # Panics
    /// If it has none. A study turns that into [`MissingParameter`](crate::StudyError::MissingParameter).
    #[track_caller]
    pub fn get(&self, name: &str) -> f64 {
        // Noted before the panic below, so that the study can name a parameter that is missing.
        if let Some(mut asked) = self.asked().filter(|asked| !asked.contains(name)) {
            asked.insert(name.to_owned());
        }
        let Some(&value) = self.values.get(name) else { panic!("the parameter `{name}` has no value") };
        value
    }

    /// The value of `name` as a whole number, such as a number of servers.
    ///
    /// # Panics
    /// If it has none, is negative or has a fraction.
    #[track_caller]
    pub fn count(&self, name: &str) -> usize {
        let value = self.get(name);
        assert!(value as usize as f64 == value, "the parameter `{name}` must be a whole number, not {value}");
        value as usize
    }

    /// Every name with its value, in the order of the names. This does not count as reading them.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.values.iter().map(|(name, value)| (name.as_str(), *value))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    /// A copy that notes what is asked of it.
    pub(super) fn watched(&self) -> Parameters {
        Parameters { values: self.values.clone(), asked: Some(Arc::default()) }
    }

    pub(super) fn asked(&self) -> Option<MutexGuard<'_, BTreeSet<String>>> {
        self.asked.as_ref().map(|asked| asked.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl PartialEq for Parameters {
    fn eq(&self, other: &Parameters) -> bool {
        self.values == other.values
    }
}

impl<N: Into<String>> FromIterator<(N, f64)> for Parameters {
    fn from_iter<I: IntoIterator<Item = (N, f64)>>(values: I) -> Parameters {
        values.into_iter().fold(Parameters::new(), |all, (name, value)| all.with(name, value))
    }
}

impl<const N: usize> From<[(&str, f64); N]> for Parameters {
    fn from(values: [(&str, f64); N]) -> Parameters {
        values.into_iter().collect()
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&Vec::from_iter(self.iter().map(|(name, value)| format!("{name} = {value}"))).join(", "))
    }
}
