//! Shows firings in timelines, as spans in one lane for each instance.
//!
//! Firings are not entities, so each lane is an entity that only opens and closes spans. Those exist only
//! while the run is observed, and touch nothing that the net reads.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use hybridsim_core::observe::{Note, close_span, open_span};
use hybridsim_core::{IntoEntity, Watch, schedule, spawn};

use crate::composed::plan::Plan;

/// Far above the numbers of `tracing`'s spans, and shared so that no two nets use one.
static NEXT_SPAN: AtomicU64 = AtomicU64::new(3 << 62);

/// Spans to open, with their names.
type Lane = Watch<Vec<(u64, String)>>;

/// The maps are only looked up, never iterated.
#[derive(Default)]
pub(super) struct Tracer {
    pub on: bool,
    lanes: HashMap<u32, Lane>,
    open: HashMap<u32, (u64, Lane)>,
}

impl Tracer {
    #[cold]
    pub fn open(&mut self, plan: &Plan, node: u32, id: u32) {
        // A component's jobs are entities, which the timeline already shows.
        if plan.component_at(node).is_some() {
            return;
        }
        let lane = self
            .lanes
            .entry(plan.labels[node as usize].instance.min(plan.instances.len() as u32))
            .or_insert_with(|| {
                let name = plan.instance_of(node).map_or("routes", |instance| &instance.name);
                let lane = Lane::new(Vec::new());
                let opener = open_spans(lane.clone()).named(format!("net {name}"));
                // A closure spawns it, so it inherits nothing from whichever entity is moving the token.
                schedule(0.0, move || drop(spawn(opener)));
                lane
            });
        let span = NEXT_SPAN.fetch_add(1, Ordering::Relaxed);
        lane.update(|to_open| to_open.push((span, plan.name(node).to_owned())));
        self.open.insert(id, (span, lane.clone()));
    }

    #[cold]
    pub fn close(&mut self, id: u32) {
        if let Some((span, lane)) = self.open.remove(&id) {
            // A firing can end before its lane has run. Its span must then not be opened afterwards.
            lane.update(|to_open| to_open.retain(|unopened| unopened.0 != span));
            close_span(span);
        }
    }
}

async fn open_spans(lane: Lane) {
    loop {
        lane.wait_until(|to_open| !to_open.is_empty()).await;
        for (span, name) in lane.update(std::mem::take) {
            open_span(span, &Note::new(&name, "INFO"));
        }
    }
}
