//! The hook through which timelines and logs see a run.
//!
//! An observer changes nothing in the run, and a simulation without one pays next to nothing.
//!
//! ```
//! use hybridsim_core::observe::{Event, StepState};
//! use hybridsim_core::*;
//!
//! let mut sim = Simulation::new(1);
//! let (log, ends) = std::sync::mpsc::channel();
//! sim.observe(move |time: Time, _, event: &Event| {
//!     if let Event::Step { state: StepState::Done, .. } = event {
//!         log.send(time.as_secs_f64()).unwrap();
//!     }
//! });
//! sim.spawn(hold(2.0));
//! sim.run()?;
//! assert_eq!(ends.try_recv(), Ok(2.0));
//! # Ok::<(), Error>(())
//! ```
//!
//! A component built outside the kernel tells observers of itself with [`waits`], [`holds`] and
//! [`fault`], and with a [labelled](crate::stats::Level::label) level.

use std::cell::RefCell;
use std::collections::HashMap;
use std::num::NonZeroU64;
use std::panic::Location;

use crate::kernel::current;
use crate::kernel::emit::{begin_request, end_request, if_observed};
pub use crate::kernel::observer::{Event, Note, Observer, StepKind, StepState, TransferStage, Wait};
use crate::kernel::state::{Kernel, mode};
use crate::kernel::waiter::Entity;
use crate::steps::parts::Activity;
use crate::time::Time;

/// Where in a run the calling code is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The virtual time. In measured code it includes the step's cost so far.
    pub time: Time,
    /// The running entity's number, as observers know it, and its name.
    pub entity: Option<(u32, String)>,
    /// The name of its element.
    pub element: Option<String>,
}

/// Where the calling code is, or `None` outside a run.
pub fn position() -> Option<Position> {
    current::if_running(|kernel| {
        let kernel = kernel?;
        let entity = Some(kernel.entity()).filter(|&entity| entity != Entity::NOBODY);
        let element =
            || Some(Activity::existing(&*kernel.task(entity?)?)?.element.as_ref()?.name().to_owned());
        Some(kernel.unmetered(|| Position {
            // `peek` takes no new offset. A cost hook records every offset, so a log line would otherwise change a
            // recording.
            time: kernel.events.now().plus(if kernel.is(mode::METERED) {
                kernel.metering.meter.borrow().peek()
            } else {
                0
            }),
            entity: entity.map(|entity| (kernel.number_of(entity), kernel.name_of(entity))),
            element: element(),
        }))
    })
}

/// The entity whose code is running, if any. It costs far less than [`position`].
#[inline]
pub fn running_entity() -> Option<Entity> {
    Some(Entity::current()).filter(|&entity| entity != Entity::NOBODY)
}

/// Whether the running simulation has an observer. Ask before preparing what to tell it.
#[inline(always)]
pub fn is_on() -> bool {
    current::if_running(|kernel| kernel.is_some_and(|kernel| kernel.is(mode::OBSERVED)))
}

/// Counts a component made on the line of `location`, and returns its number among those that this
/// simulation has made there, from 1. That tells unnamed components apart, alike in every run.
/// `None` without a simulation.
pub fn number_at(location: &'static Location<'static>) -> Option<u64> {
    #[derive(Default)]
    struct Made(RefCell<HashMap<(&'static str, u32), u64>>);
    current::if_any(|kernel| {
        let made = kernel?.extension::<Made>();
        let mut made = made.0.borrow_mut();
        Some(*made.entry((location.file(), location.line())).and_modify(|count| *count += 1).or_insert(1))
    })
}

fn tell<'a>(event: impl FnOnce(&Kernel) -> Event<'a>) {
    current::if_any(|kernel| kernel.map(|kernel| kernel.emit(|| event(kernel))));
}

/// The running entity waits for a component, such as "resource `desk`".
pub fn waits(component: &str, location: &'static Location<'static>) {
    tell(|kernel| kernel.wait_event(Wait::Component(component), location));
}

/// Under the claim `id`, `holder` now has `units` of `resource`. Zero ends the holding.
pub fn holds(resource: &str, id: u64, holder: Entity, units: usize) {
    tell(|kernel| Event::Holds { resource, id, entity: kernel.number_of(holder), units });
}

/// A component has gone down, or is up again.
pub fn fault(component: &str, down: bool) {
    tell(|_| Event::Fault { component, down });
}

/// The running code has logged an event. Outside a run nobody is told.
pub fn note(note: &Note<'_>) {
    tell_from_code(&Event::Noted { note });
}

/// The running code has opened a span, under an `id` that no other open span has.
pub fn open_span(id: u64, note: &Note<'_>) {
    tell_from_code(&Event::SpanOpened { id, note });
}

/// The span that was opened as `id` has closed.
pub fn close_span(id: u64) {
    tell_from_code(&Event::SpanClosed { id });
}

/// Tells of something that may happen in the middle of a measured step.
fn tell_from_code(event: &Event<'_>) {
    if_observed(|kernel| {
        kernel.tell_progress(false);
        kernel.tell(event);
    });
}

/// Marks the time that `future` takes as one request of the kind `name`. A timeline lists the slowest requests, and
/// shows where each spent its time. The requests of a workload are marked already.
///
/// It changes nothing in the run. If it is dropped undone, as by a `timeout`, the request shows as dropped.
///
/// ```
/// # use hybridsim_core::*;
/// let answer = Simulation::new(1).block_on(observe::request("login", async {
///     hold(0.2).await;
///     42
/// }))?;
/// assert_eq!(answer, 42);
/// # Ok::<(), Error>(())
/// ```
#[track_caller]
pub fn request<F: IntoFuture>(name: impl AsRef<str>, future: F) -> impl Future<Output = F::Output> {
    struct Undone(Option<NonZeroU64>);
    impl Drop for Undone {
        fn drop(&mut self) {
            self.0.inspect(|&id| end_request(id, false));
        }
    }
    let location = Location::caller();
    async move {
        let mut request = Undone(begin_request(name.as_ref(), Some(location)));
        let output = future.await;
        request.0.take().inspect(|&id| end_request(id, true));
        output
    }
}
