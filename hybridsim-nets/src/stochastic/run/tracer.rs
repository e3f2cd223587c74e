//! Shows a net in timelines: a level for each place, and a note for each firing.

use hybridsim_core::observe::{Note, note};
use hybridsim_core::stats::Level;

use super::marking::Marking;
use crate::stochastic::net::Net;

pub(super) struct Tracer(Vec<Level>);

impl Tracer {
    #[cold]
    pub(super) fn new(net: &Net, marking: &Marking) -> Tracer {
        let levels = net.places().iter().zip(&marking.places).map(|(place, &id)| {
            // The level is labelled but not registered, so the timeline shows it and the report does not
            // count the place twice.
            let level = Level::new();
            level.label(format!("{}.tokens", place.name));
            level.set(f64::from(marking.tokens(id)));
            level
        });
        Tracer(levels.collect())
    }

    /// `varied` has the changes of the firing, in a net where they may depend on the marking.
    #[cold]
    pub(super) fn fired(
        &self,
        net: &Net,
        marking: &Marking,
        transition: u32,
        varied: Option<&[(usize, i32)]>,
    ) {
        let rule = &net.transitions()[transition as usize];
        note(&Note::new(&rule.name, "INFO"));
        for &(place, _) in varied.unwrap_or(&rule.changes) {
            self.0[place].set(f64::from(marking.tokens(marking.places[place])));
        }
    }
}
