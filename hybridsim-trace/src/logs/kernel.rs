//! The kernel's own events in the log.

use hybridsim_core::Time;
use hybridsim_core::observe::{Event, Observer};

use crate::sentences::Describer;

/// An observer that logs every step, wait, wake-up and message, at trace level under the target
/// `hybridsim`. Add it with `sim.observe(KernelEvents::default())`, and see it with
/// `RUST_LOG=info,hybridsim=trace`.
#[derive(Debug, Default)]
pub struct KernelEvents(Describer);

impl Observer for KernelEvents {
    fn observe(&mut self, _: Time, actor: u32, event: &Event<'_>) {
        if tracing::enabled!(target: "hybridsim", tracing::Level::TRACE)
            && let Some(sentence) = self.0.describe(actor, event)
        {
            let at = sentence.source.map(|site| format!(" ({}:{})", site.file(), site.line()));
            tracing::trace!(target: "hybridsim", "{} {}{}", sentence.entity, sentence.what, at.unwrap_or_default());
        }
    }
}
