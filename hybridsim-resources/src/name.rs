//! What a component is called in reports, errors and timelines.

use std::cell::{Cell, OnceCell};
use std::panic::Location;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, publish_component};
use hybridsim_core::stats::{Level, Report};
use hybridsim_core::{observe, unmeasured};

use crate::component::change;

/// Shows a component in the current simulation's report, under a name that it has brought along.
type Show = Box<dyn Fn(&str)>;

/// A component's name, or else the line that made it.
#[derive(Default)]
pub(crate) struct Name {
    given: OnceCell<String>,
    site: Option<&'static Location<'static>>,
    /// Its number among those made on that line.
    number: Cell<Option<u64>>,
    stand_in: OnceCell<String>,
    introduced: Cell<bool>,
    show: OnceCell<Show>,
}

impl Name {
    #[track_caller]
    pub(crate) fn here() -> Name {
        let site = Location::caller();
        Name { site: Some(site), number: Cell::new(observe::number_at(site)), ..Name::default() }
    }

    /// Names `component`, and shows its `report` in the report of this simulation and of each that it comes to.
    #[track_caller]
    pub(crate) fn give_to<C: Component + 'static>(
        &self,
        component: &Rc<C>,
        name: &str,
        report: fn(&C) -> Report,
    ) {
        let again = self.get().is_some();
        assert!(
            !again || self.get() == Some(name),
            "`{name}` cannot be a second name for {}",
            component.describe()
        );
        let publish = || publish_component(name, component.clone(), report, true);
        // To name it again is to set it up for the latest simulation.
        if again && !component.home().is_vacant() {
            component.in_current(publish)
        } else {
            change(&**component, |_| publish())
        }
        self.set(name);
        // The closure is stored in the component itself, so a strong reference would be a cycle.
        let weak = Rc::downgrade(component);
        self.show.get_or_init(|| {
            Box::new(move |name| {
                weak.upgrade().into_iter().for_each(|it| publish_component(name, it, report, false))
            })
        });
    }

    /// Its component has come to the current simulation.
    pub(crate) fn arrive(&self) {
        // The new simulation's observers have not been told its labels.
        self.introduced.set(false);
        if let (Some(name), Some(show)) = (self.get(), self.show.get()) {
            show(name);
        }
    }

    pub(crate) fn set(&self, name: &str) {
        self.given.get_or_init(|| name.to_owned());
        // Its levels may have been labelled with the line that made it, and must now get the name.
        self.introduced.set(false);
    }

    pub(crate) fn get(&self) -> Option<&str> {
        self.given.get().map(String::as_str)
    }

    /// "desk", or "resource made at src/main.rs:7", with " #2" after the second from that line.
    pub(crate) fn label(&self, kind: &str) -> &str {
        self.get().unwrap_or_else(|| self.stand_in.get_or_init(|| self.origin(kind)))
    }

    fn origin(&self, kind: &str) -> String {
        let Some(site) = self.site else { return kind.to_owned() };
        // One that was made before its simulation is numbered when it is first spoken of.
        self.number.update(|number| number.or_else(|| observe::number_at(site)));
        let number = self.number.get().filter(|&number| number > 1).map(|number| format!(" #{number}"));
        format!("{kind} made at {}:{}{}", site.file(), site.line(), number.unwrap_or_default())
    }

    /// "resource `desk`", or "a resource made at src/main.rs:7".
    pub(crate) fn describe(&self, kind: &str) -> String {
        self.get().map_or_else(|| ["a ", self.label(kind)].concat(), |name| [kind, " `", name, "`"].concat())
    }

    /// Labels the component's levels at its first observed use, so that no other run pays for the text.
    /// Returns whether this was that use.
    #[inline]
    pub(crate) fn introduce(&self, kind: &str, levels: &[(&str, &Level)]) -> bool {
        let first = observe::is_on() && !self.introduced.replace(true);
        if first {
            let name = || self.label(kind);
            // Observing a run must not add to the measured cost of the step that happens to come first.
            unmeasured(|| levels.iter().for_each(|(what, level)| level.label(format!("{}.{what}", name()))));
        }
        first
    }
}
