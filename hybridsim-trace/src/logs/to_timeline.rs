//! Passing users' spans and events to observers.

use std::fmt;

use hybridsim_core::hooks::tell_progress;
use hybridsim_core::observe::{self, Note};
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id};
use tracing::{Event, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer};

/// A layer that puts events and spans on the timeline of the running simulation, if one is recorded.
/// A span lasts from its creation until it closes, and has the fields that it was created with.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ToTimeline;

#[derive(Default)]
struct Fields(Vec<(&'static str, String)>);

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.push((field.name(), value.to_owned()));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.0.push((field.name(), format!("{value:?}")));
    }
}

fn note<'a>(text: &'a str, metadata: &'static Metadata<'static>, fields: &'a Fields) -> Note<'a> {
    let mut note = Note::new(text, metadata.level().as_str());
    note.fields = &fields.0;
    note.source = metadata.file().zip(metadata.line());
    note
}

impl<S: Subscriber> Layer<S> for ToTimeline {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if observe::is_on() {
            let mut fields = Fields::default();
            event.record(&mut fields);
            let message = fields.0.iter().position(|field| field.0 == "message");
            let text = message.map(|at| fields.0.remove(at).1).unwrap_or_default();
            observe::note(&note(&text, event.metadata(), &fields));
        }
    }

    fn on_new_span(&self, span: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        if observe::is_on() {
            let mut fields = Fields::default();
            span.record(&mut fields);
            observe::open_span(id.into_u64(), &note(span.metadata().name(), span.metadata(), &fields));
        }
    }

    // An instrumented future enters its span for each poll, which shows exactly where a host's tasks take turns.
    fn on_enter(&self, _: &Id, _: Context<'_, S>) {
        tell_progress(true);
    }

    fn on_exit(&self, _: &Id, _: Context<'_, S>) {
        tell_progress(false);
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        observe::close_span(id.into_u64());
    }
}
