//! What a run has noticed that may make its results wrong, but does not end it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use super::state::Kernel;
use crate::error::Site;
use crate::time::Time;

/// A warning of a simulation.
#[derive(Clone, Debug)]
pub struct Warning {
    /// Where it comes from, and what it is about if that is not just the site.
    pub topic: (Site, String),
    /// When it was noticed.
    pub time: Time,
    /// A sentence without its full stop.
    pub text: String,
}

impl Warning {
    /// Prints it, unless the process has printed one on its topic: a study runs a model many times.
    pub fn print(&self) {
        static PRINTED: Mutex<BTreeSet<(Site, String)>> = Mutex::new(BTreeSet::new());
        if PRINTED.lock().unwrap_or_else(PoisonError::into_inner).insert(self.topic.clone()) {
            eprintln!("hybridsim: warning: {}.", self.text);
        }
    }
}

#[derive(Default)]
pub(crate) struct Warnings {
    pub(crate) all: RefCell<Vec<Warning>>,
    /// What each text begins with.
    pub(crate) prefix: RefCell<String>,
    /// The run may be undone, so its warnings are not printed.
    pub(crate) is_silent: Cell<bool>,
}

impl Kernel {
    /// Notes and prints a warning, unless the simulation has had one for `site`.
    #[cold]
    pub(crate) fn warn(&self, site: Site, text: impl FnOnce() -> String) {
        self.warn_about(site, "", text);
    }

    /// Like [`warn`](Kernel::warn), but once for each `subject`.
    #[cold]
    pub(crate) fn warn_about(&self, site: Site, subject: &str, text: impl FnOnce() -> String) {
        let warnings = self.extension::<Warnings>();
        if self.closing.get()
            || warnings.all.borrow().iter().any(|it| it.topic.0 == site && it.topic.1 == subject)
        {
            return;
        }
        // Formatting and printing are slow, and must not be charged to the step that caused the warning.
        let text = self.unmetered(text);
        let text = format!("{}{text}", warnings.prefix.borrow());
        let warning = Warning { topic: (site, subject.to_owned()), time: self.events.now(), text };
        if !warnings.is_silent.get() {
            self.unmetered(|| warning.print());
        }
        warnings.all.borrow_mut().push(warning);
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.extension::<Warnings>().all.borrow().iter().map(|warning| warning.text.clone()).collect()
    }
}
