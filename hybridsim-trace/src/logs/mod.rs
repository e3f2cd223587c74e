//! Logs in virtual time, on [`tracing`].
//!
//! ```
//! use hybridsim_core::*;
//! use hybridsim_trace::{logs, tracing::info};
//!
//! logs::init();
//! let mut sim = Simulation::new(1);
//! Element::new("cpu").spawn(async {
//!     hold(2.5).await;
//!     info!(job = 7, "done"); // 2.500000000 s [worker on cpu]  INFO model: done job=7
//! }.named("worker"));
//! sim.run()?;
//! # Ok::<(), Error>(())
//! ```
//!
//! Each event is one line, with control characters escaped. A span belongs to the entity that has entered it, even
//! across an await.
//!
//! A subscriber stack of your own, as for `EnvFilter` or JSON, takes the timer [`VirtualTime`] or the whole
//! [`Format`], and the layer [`ToTimeline`]. Wrap the stack in [`PerEntity`], which has an example. Without that, its
//! time is charged to measured steps, and spans leak from one entity to another.

mod filter;
mod format;
mod kernel;
mod per_entity;
mod to_timeline;

use tracing::Subscriber;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::layer::SubscriberExt;

pub use self::format::{Format, VirtualTime};
pub use self::kernel::KernelEvents;
pub use self::per_entity::PerEntity;
pub use self::to_timeline::ToTimeline;

/// Prints events on standard error, and passes events and spans to any timeline that is recorded.
///
/// The variable `RUST_LOG` is the filter of [`subscriber`]. If the process already has a global
/// subscriber, that one stays and a warning says so.
pub fn init() {
    let filter = std::env::var_os("RUST_LOG").unwrap_or_default();
    if tracing::subscriber::set_global_default(subscriber(&filter.to_string_lossy(), std::io::stderr))
        .is_err()
    {
        eprintln!("warning: `logs::init` does nothing, since this process already has a tracing subscriber");
    }
}

/// The subscriber of [`init`], with any filter and writer.
///
/// The filter lists levels and `target=level` pairs, such as `warn,model::disk=debug`, and is `info`
/// if it is empty. A part that is malformed is left out, with a warning to `writer`.
pub fn subscriber<W>(filter: &str, writer: W) -> impl Subscriber + Send + Sync + use<W>
where
    W: for<'a> MakeWriter<'a> + Send + Sync + 'static,
{
    let filter = filter::parse(filter, &mut writer.make_writer());
    let lines =
        tracing_subscriber::fmt::layer().with_ansi(false).event_format(Format::default()).with_writer(writer);
    PerEntity::new(tracing_subscriber::registry().with(lines).with(ToTimeline::default()).with(filter))
}
