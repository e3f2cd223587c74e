//! The hooks through which several simulations act as the pods of one model.
//!
//! Models use them through `hybridsim::parallel`. A pod's mailboxes are numbered by the pod alone, so
//! an [`Addr`] means the same on every thread and machine, and again when the pod is rebuilt.

use std::any::Any;
use std::rc::Rc;

use crate::error::Error;
use crate::events::Key;
pub use crate::kernel::address::{Address, Gateway, Parcel};
use crate::kernel::current;
use crate::kernel::observer::Event;
use crate::kernel::ports::Ports;
use crate::kernel::state::mode;
pub use crate::kernel::warnings::Warning;
use crate::kernel::warnings::Warnings;
use crate::mail::addr::Addr;
use crate::mail::store::Envelope;
use crate::random::generator::{derive, nth};
use crate::simulation::Simulation;
use crate::stats::epoch::Resets;
pub use crate::stats::unfinished::metric_with_unfinished_work;
use crate::time::Time;

/// A simulation that is pod number `pod`, with `reserved` addresses for [`bind`].
///
/// Make its mailboxes inside [`Simulation::enter`] or a run. Whatever it sends to another pod goes to
/// `gateway`.
///
/// # Panics
/// If `pod` is [`Address::MOST_PODS`] or more.
pub fn simulation(seed: u64, pod: u32, reserved: u32, gateway: impl Gateway) -> Simulation {
    let sim = Simulation::with_ports(seed, Rc::new(Ports::of_pod(pod, reserved, Box::new(gateway))));
    sim.kernel.events.share_the_cache();
    sim
}

/// Makes a [reserved](Address::reserved) address of the current pod lead to the mailbox of `target`.
/// Until then, and once that mailbox has closed, messages to it are undelivered.
///
/// Returns false, and does nothing, if either belongs to another pod, the address is bound already, or
/// the mailbox has closed.
#[must_use]
pub fn bind<M>(address: Address, target: Addr<M>) -> bool {
    current::with(|kernel| kernel.mail.ports.bind(address.0, target.address().0))
}

/// Delivers now, in the current pod, a message that pod `from` sent at `sent` as its [`Parcel`] `id`.
///
/// # Panics
/// If the mailbox does not take an `M`.
pub fn deliver<M: 'static>(to: Address, message: M, sent: Time, from: u32, id: u64) {
    current::with(|kernel| {
        let sent = Key::sent(sent, kernel.events.next_stamp());
        kernel.emit(|| Event::Arrived { id: kernel.events.serial(sent.stamp), pod: from, remote_id: id });
        let envelope = Envelope { sent, message };
        // Only the general path tells observers of the wake.
        let quickly = match kernel.is(mode::OBSERVED) {
            true => Err(envelope),
            false => kernel.mail.ports.deliver_quickly(to.0, envelope),
        };
        match quickly {
            Ok(receiver) => receiver.into_iter().for_each(|receiver| _ = kernel.events.push_now(receiver.0)),
            Err(envelope) => kernel.mail.ports.deliver(Some(kernel), to.0, envelope, None),
        }
        // To a condition an arrival is an event, whether or not it wakes anyone.
        if !kernel.waits.conditions.is_empty() {
            kernel.waits.last_event.set(kernel.events.now());
            kernel.queue_scan();
        }
    });
}

/// Runs the events up to and including `limit`. The clock stays short of `limit`, and no deadlock is
/// sought, since another pod may yet end it. Conditions are tested only after events, so it makes no
/// difference how a run is cut into calls.
///
/// # Panics
/// If `limit` has passed.
pub fn run_events(sim: &mut Simulation, limit: Time) -> Result<(), Error> {
    assert!(limit >= sim.now(), "a pod at {} cannot go back to {limit}", sim.now());
    if !sim.kernel.waits.conditions.is_empty() && sim.kernel.failure.borrow().is_none() {
        // A run that begins with nothing due begins with a scan.
        match sim.next_event().filter(|&next| next <= limit) {
            Some(next) => sim.kernel.events.catch_up(next),
            None => return Ok(()),
        }
    }
    sim.told(sim.drive(limit, false)).map(drop)
}

/// Moves the clock on to `time`, once the events up to it have run.
///
/// # Panics
/// If `time` has passed.
pub fn skip(sim: &mut Simulation, time: Time) {
    assert!(time >= sim.now(), "a pod at {} cannot go back to {time}", sim.now());
    let events = &sim.kernel.events;
    events.set_limit(time);
    // With nothing due by then, this only readies the event list for the jump.
    if sim.kernel.failure.borrow().is_none() {
        assert!(events.advance(|| ()).is_none(), "a pod cannot skip over an event");
        events.skip_to_limit();
        sim.kernel.statistics.epoch.now.set(time);
    }
}

/// An error if entities wait for each other in a cycle. No event may be left.
pub fn check_for_deadlock(sim: &mut Simulation) -> Result<(), Error> {
    sim.told(sim.kernel.check_for_deadlock())
}

/// The current simulation's clock, without the cost of measured code that is running.
pub fn clock() -> Time {
    current::with(|kernel| kernel.events.now())
}

/// Whether the current pod has no event to come and no message unread.
pub fn is_quiet() -> bool {
    current::with(|kernel| {
        kernel.events.is_empty()
            && kernel.agenda.deferred.borrow().is_empty()
            && !kernel.mail.ports.has_unread()
    })
}

/// Makes [`run_events`] return after the event in progress.
pub fn pause() {
    current::with(|kernel| {
        kernel.agenda.stopping.set(true);
        kernel.agenda.chores.set(true);
    });
}

/// A number that changes whenever the statistics are reset.
pub fn epoch(sim: &Simulation) -> u64 {
    sim.kernel.statistics.epoch.id()
}

/// When its statistics were last reset, or zero.
pub fn last_reset(sim: &Simulation) -> Time {
    sim.kernel.statistics.epoch.start.get()
}

/// The instants at which a scheduled closure, or an entity that has ended since, has reset the statistics.
pub fn resets_of_the_departed(sim: &Simulation) -> Vec<Time> {
    let resets = sim.kernel.extension::<Resets>();
    resets
        .made
        .borrow()
        .iter()
        .filter(|reset| sim.kernel.task(reset.1).is_none())
        .map(|reset| reset.0)
        .collect()
}

/// Makes the model's resets at these instants do nothing, since they only repeat the pod's warm-up.
pub fn ignore_resets(sim: &Simulation, instants: Vec<Time>) {
    sim.kernel.extension::<Resets>().ignored.replace(instants);
}

/// Ends a warm-up at `time`, once the events up to it have run.
pub fn end_warm_up(sim: &Simulation, time: Time) {
    super::live::catch_up(sim, time);
    sim.kernel.statistics.restart(sim.now());
}

/// Makes runs return after so many more events, or with `None` lifts the limit. Returns what was left of it.
pub fn allow_events(sim: &Simulation, events: Option<u32>) -> Option<u32> {
    sim.kernel.agenda.allowance.replace(events)
}

/// Makes the warnings of `sim` name its pod.
pub fn name_in_warnings(sim: &Simulation, name: &str) {
    sim.kernel.extension::<Warnings>().prefix.replace(format!("in pod `{name}`: "));
}

/// Keeps a run that may be undone from printing its warnings.
pub fn hush(sim: &Simulation) {
    sim.kernel.extension::<Warnings>().is_silent.set(true);
}

/// The warnings of `sim`.
pub fn warnings(sim: &Simulation) -> Vec<Warning> {
    sim.kernel.extension::<Warnings>().all.borrow().clone()
}

/// Adds warnings of an earlier execution of the pod, apart from those on topics that it has.
pub fn inherit_warnings(sim: &Simulation, earlier: impl IntoIterator<Item = Warning>) {
    for warning in earlier {
        let warnings = sim.kernel.extension::<Warnings>();
        let mut all = warnings.all.borrow_mut();
        if all.iter().all(|known| known.topic != warning.topic) {
            // The warnings stay in time order, as if one execution had given them all.
            let place = all.partition_point(|known| known.time <= warning.time);
            all.insert(place, warning);
        }
    }
}

/// What a pod knows of the mailboxes that its earlier simulations made while they ran.
#[derive(Clone, Debug, Default)]
pub struct Mailboxes {
    /// The serial numbers that they have used begin after the first of these, and end with the second.
    used: Option<(u64, u64)>,
    /// Some of those that were open when their simulation was replaced.
    lost: Vec<u64>,
}

impl Mailboxes {
    /// Numbers the later mailboxes of a pod that has just been built apart from those of its builder, and after
    /// all earlier ones. So a message for a mailbox from before a state reaches none that was made after it.
    pub fn continue_in(&mut self, sim: &Simulation) {
        let ports = &sim.kernel.mail.ports;
        let beyond_any_builder = ports.serial() + (1 << 32);
        ports.continue_from(self.used.get_or_insert((beyond_any_builder, beyond_any_builder)).1);
        ports.lost.borrow_mut().clone_from(&self.lost);
    }

    /// These and those of `sim`, which is about to be replaced.
    #[must_use]
    pub fn with_those_of(&self, sim: &Simulation) -> Mailboxes {
        /// They only serve a warning, which is given once.
        const MOST_LOST: usize = 64;
        let ports = &sim.kernel.mail.ports;
        let (first, table) = (self.used.map_or(0, |used| used.0), ports.table.borrow());
        let open = table.slots.iter().map(|slot| slot.serial).filter(|&serial| serial > first);
        let lost = self.lost.iter().copied().chain(open).take(MOST_LOST).collect();
        Mailboxes { used: Some((first, ports.serial())), lost }
    }
}

/// Aborts every entity of a simulation that is to be replaced, so that observers see them end.
pub fn abort_all(sim: &Simulation) {
    let entities = Vec::from_iter(sim.kernel.entities.table.borrow().iter().map(|(entity, _)| entity));
    sim.enter(|| entities.into_iter().for_each(|entity| sim.kernel.abort(entity)));
}

/// The seed for the `number`th thing called `name` in a model with `seed`.
pub fn seed(seed: u64, name: &str, number: u64) -> u64 {
    nth(derive(seed, name), number)
}

/// How far a simulation has got in numbering its entities, steps and messages for observers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Numbering {
    entities: u32,
    events: u64,
}

impl Numbering {
    /// About how many events have been scheduled in between. Being observed adds to it.
    pub fn events_since(self, earlier: Numbering) -> u64 {
        self.events - earlier.events
    }
}

/// See [`Numbering`].
pub fn numbering(sim: &Simulation) -> Numbering {
    let events = &sim.kernel.events;
    Numbering { entities: sim.kernel.entities.spawned.get(), events: events.serial(events.now_key().stamp) }
}

/// Makes a new simulation go on with the numbers of one that it replaces.
pub fn continue_numbering(sim: &Simulation, numbering: Numbering) {
    sim.kernel.entities.spawned.set(numbering.entities);
    sim.kernel.events.skip_stamps(numbering.events);
}

/// The message of a panic that has been caught.
pub fn panic_text(payload: &(dyn Any + Send)) -> &str {
    crate::error::panic_text(payload)
}
