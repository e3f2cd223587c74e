//! The components that show their metrics in a simulation's report.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::report::Report;
use crate::kernel::current;
use crate::name::AsName;

type Reporter = Rc<dyn Fn() -> Report>;

#[derive(Clone)]
struct Entry {
    report: Reporter,
    /// The address of the component, if it can be published again. `report` keeps that alive.
    owner: Option<usize>,
    /// The name was given in this simulation, and not brought from an earlier one.
    given: bool,
}

#[derive(Default)]
struct Published(RefCell<BTreeMap<String, Entry>>);

/// Shows the metrics of a component in the simulation's report, as `name.metric`. If a statistic has
/// that name too, the component's row is `name.metric (component)`.
///
/// # Panics
/// If another component has the name.
#[track_caller]
pub fn publish(name: impl AsName, report: impl Fn() -> Report + 'static) {
    let name = name.as_name();
    add(name, Entry { report: Rc::new(report), owner: None, given: true });
}

/// [`publish`] for a component that can be in this simulation's report already. A name that is not `given`
/// now, but brought from an earlier simulation, gives way to any other component that has it.
#[track_caller]
pub fn publish_component<C: 'static>(name: &str, component: Rc<C>, report: fn(&C) -> Report, given: bool) {
    let owner = Some(Rc::as_ptr(&component).addr());
    add(name, Entry { report: Rc::new(move || report(&component)), owner, given });
}

#[track_caller]
fn add(name: &str, entry: Entry) {
    let published = current::with(|kernel| kernel.extension::<Published>());
    let present = published.0.borrow().get(name).cloned();
    if let Some(present) = &present {
        if !entry.given {
            return;
        }
        let same = entry.owner.is_some() && entry.owner == present.owner;
        assert!(
            same || !present.given,
            "two components of the simulation are named `{name}`. If an entity that restarts makes it, make it \
             outside that entity"
        );
    }
    published.0.borrow_mut().insert(name.to_owned(), entry);
}

/// Each component's name and report, in the order of the names.
pub(super) fn reports() -> impl Iterator<Item = (String, Report)> {
    // The map is cloned, so that it is not borrowed while a component's code runs.
    let published = current::with(|kernel| kernel.extension::<Published>()).0.borrow().clone();
    published.into_iter().map(|(name, entry)| (name, (entry.report)()))
}
