//! A pod under either protocol: taking in messages, running, going back and committing.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::LazyLock;

use hybridsim_core::hooks::pod;
use hybridsim_core::hooks::streams::Place;
use hybridsim_core::observe::{Event, Observer};
use hybridsim_core::{Simulation, Time};
use tracing::Dispatch;
use tracing::subscriber::NoSubscriber;

use super::arrival_buffer::ArrivalBuffer;
use super::checkpoint::Checkpoint;
use super::context::{Effect, holding_back};
use super::instance::{Attachments, Costs, Inputs, Instance};
use super::message::{Key, Message, Moment};
use super::outcome::{Effort, Part};
use super::pace::Pace;
use super::plan::Plan;

/// Arrivals of later phases are never run ahead. Otherwise a message that has been taken back could
/// stay one step ahead of its cancellation for ever.
const SPECULATIVE_PHASES: u32 = 8;
/// The most events to run ahead at a time. A pod may be in a loop that only a late message ends.
const SPECULATIVE_EVENTS: u32 = 1 << 14;

pub(super) struct Runner<'a> {
    plan: &'a Plan<'a>,
    pub(super) number: u32,
    inputs: Inputs,
    buffer: ArrivalBuffer,
    instance: Instance<'a>,
    /// What an optimistic run keeps in order to go back.
    past: Option<Past<'a>>,
    pace: Pace,
    /// The earliest arrival that has come or been taken back too late.
    late: Moment,
    /// Where it used up its events in running ahead. It goes no further until that is safe.
    halted: Moment,
    effort: Effort,
}

struct Past<'a> {
    /// The first is at or before all that is not committed.
    checkpoints: VecDeque<Checkpoint>,
    costs: Rc<RefCell<Costs>>,
    /// What it has sent since the first checkpoint.
    sent: VecDeque<Message>,
    /// What it sent before it went back, and has not come to again, by departure.
    unconfirmed: BTreeMap<(u128, u32), Message>,
    effects: VecDeque<(Moment, Effect)>,
    /// A second execution that runs only what is committed. Logs and observers hear this one, and so never hear of
    /// work that is undone.
    replica: Option<Instance<'a>>,
}

impl Drop for Past<'_> {
    fn drop(&mut self) {
        // The destructors of the pod's own execution run too, and once is enough.
        tentatively(|| self.replica = None);
    }
}

fn departure(key: &Key) -> (u128, u32) {
    (key.departure, key.index)
}

/// Runs code that may be undone: it logs nothing, and its effects are returned.
fn tentatively(body: impl FnOnce()) -> Vec<(Moment, Effect)> {
    /// `tracing` asks the dispatchers that it knows whether they want a line, and remembers the answer. It does
    /// not know `Dispatch::none()`, and would take its refusal for that of the only one.
    static MUTE: LazyLock<Dispatch> = LazyLock::new(|| Dispatch::new(NoSubscriber::new()));
    tracing::dispatcher::with_default(&MUTE, || holding_back(body))
}

impl<'a> Runner<'a> {
    pub(super) fn new(plan: &'a Plan<'a>, number: u32, observer: Option<Box<dyn Observer>>) -> Runner<'a> {
        let observer = observer.map(|observer| Rc::new(RefCell::new(observer)));
        let start = |attachments| Instance::new(plan, number, Checkpoint::default(), attachments);
        let (instance, past) = if plan.options.optimistic {
            let costs = Rc::<RefCell<Costs>>::default();
            let (mut instance, mut replica) = (None, None);
            let effects = tentatively(|| instance = Some(start(tentative_attachments(plan, &costs)))).into();
            let logs = tracing::dispatcher::get_default(|it| !it.is::<NoSubscriber>());
            // The second execution doubles the work, so it exists only if somebody listens.
            if logs || observer.is_some() {
                // Its effects are dropped, because the pod's own execution has already noted the same ones.
                holding_back(|| replica = Some(start(Attachments { costs: Some(costs.clone()), observer })));
            }
            let (checkpoints, sent, unconfirmed) =
                ([Checkpoint::default()].into(), VecDeque::new(), BTreeMap::new());
            let past = Past { checkpoints, costs, sent, unconfirmed, effects, replica };
            (instance.expect("the closure has run"), Some(past))
        } else {
            (start(Attachments { costs: None, observer }), None)
        };
        let (inputs, pace) = (Inputs::new(), Pace::new(plan.options.window));
        let (halted, effort) = Default::default();
        Runner {
            plan,
            number,
            inputs,
            buffer: ArrivalBuffer::new(),
            instance,
            past,
            pace,
            late: Moment::NEVER,
            halted,
            effort,
        }
    }

    pub(super) fn simulation(&self) -> &Simulation {
        &self.instance.sim
    }

    /// See [`Instance::take_place`].
    pub(super) fn take_place(&mut self, place: &Rc<Place>) {
        self.instance.take_place(place);
        if let Some(past) = &mut self.past {
            past.checkpoints[0].place = Some(place.clone());
            past.replica.iter_mut().for_each(|replica| replica.take_place(place));
        }
    }

    pub(super) fn receive(&mut self, Message { key, content, .. }: Message) {
        if self.past.is_none() {
            assert!(key.arrival > self.instance.moment(), "nothing arrives late in a conservative run");
            return content.into_iter().for_each(|content| self.buffer.add(key, content, &mut self.inputs));
        }
        // An equal moment is late too: all the arrivals of a moment are delivered together, in the order of their
        // keys. The pod goes back only in its next round, once for all the late messages of this exchange.
        if key.arrival <= self.instance.moment() {
            self.late = self.late.min(key.arrival);
        }
        _ = match content {
            Some(content) => self.inputs.insert(key, content),
            None => self.inputs.remove(&key),
        };
    }

    /// The earliest moment at which it has something to do or to take back.
    pub(super) fn next(&self) -> Moment {
        // An unconfirmed message may yet be taken back, which changes its receiver's past. So it must hold back the
        // other pods' commits, just as a message that is still to be sent does.
        let unconfirmed = self.past.as_ref().and_then(|past| past.unconfirmed.keys().next());
        let unconfirmed =
            unconfirmed.map_or(Moment::NEVER, |key| Moment::start_of(key.0).max(self.instance.moment()));
        let buffered = if self.failure().is_none() { self.buffer.first() } else { Moment::NEVER };
        self.instance.next(&self.inputs).min(unconfirmed).min(buffered)
    }

    pub(super) fn failure(&self) -> Option<&(u128, String)> {
        self.instance.failure.as_ref()
    }

    pub(super) fn now(&self) -> u128 {
        self.instance.sim.now().as_nanos()
    }

    /// Whether so many messages wait that its senders should let it catch up.
    pub(super) fn is_flooded(&self) -> bool {
        const FLOOD: usize = 1 << 16;
        let waiting = || self.inputs.range(Key::first_at(self.instance.moment().next())..).nth(FLOOD);
        // An optimistic pod also keeps the messages that it has delivered, and those are no backlog.
        self.inputs.len() > FLOOD && (self.past.is_none() || waiting().is_some())
    }

    /// One round. Nothing can arrive before `safe`, and nothing from `end` on is wanted.
    pub(super) fn run(&mut self, next: Moment, safe: Moment, end: Moment, out: &mut Vec<Message>) {
        if self.late != Moment::NEVER {
            self.go_back();
        }
        // `next` covers this pod's own work and what is on its way to it, and `safe` covers all that may still be
        // sent. Nothing can change the pod's past before the earlier of the two.
        self.commit(next.min(safe).min(end));
        let (reach, before, sent) = (self.pace.reach(next), self.instance.work(), out.len());
        let mut until = safe.min(end).min(reach);
        if self.past.is_none() {
            if next < until && self.inputs.is_empty() {
                let instance = &mut self.instance;
                self.buffer
                    .take_before(until, &mut self.inputs, |due| instance.run_among(due, until, |_| true));
            } else if next < until {
                self.instance.run(&self.inputs, until, |_| true);
                // A conservative pod never goes back, so it can drop what it has delivered.
                let later = self.inputs.split_off(&Key::first_at(self.instance.progress().delivered.next()));
                let delivered = std::mem::replace(&mut self.inputs, later).len();
                self.buffer.take_over(&mut self.inputs, delivered);
            }
        } else {
            let effects = tentatively(|| {
                self.instance.run(&self.inputs, until, |_| true);
                // The safe stretch has run first, because its amount of work decides whether running ahead can pay.
                let ahead = self.pace.ahead(safe, self.instance.work() - before);
                if let Some(ahead) = ahead.filter(|_| self.halted < safe) {
                    let far = until.max(ahead.min(end).min(reach));
                    self.instance.allowance = Some(SPECULATIVE_EVENTS);
                    self.instance.run(&self.inputs, far, |moment| moment.phase <= SPECULATIVE_PHASES);
                    if self.instance.allowance.take() == Some(0) {
                        self.halted = Moment::start_of(self.instance.moment().time);
                        until = until.max(self.halted);
                    } else {
                        until = far;
                    }
                }
            });
            self.past.iter_mut().zip([effects]).for_each(|(past, effects)| past.effects.extend(effects));
        }
        self.send(until, out);
        self.pace.note_round(until == reach, out.len() - sent, self.instance.work() - before);
    }

    /// Sends what is new, and takes back what it has passed without sending again.
    pub(super) fn send(&mut self, until: Moment, out: &mut Vec<Message>) {
        let Some(past) = &mut self.past else { return self.instance.move_sent_to(out) };
        past.checkpoints.extend(self.instance.passed.drain(..));
        let mut take_back = |out: &mut Vec<Message>, message: Message| {
            self.effort.taken_back += 1;
            out.push(Message { content: None, ..message });
        };
        let mut new = Vec::new();
        for message in self.instance.take_sent() {
            // This is lazy cancellation. A message that comes out the same after going back is left where it is, so
            // its receiver need not go back too.
            match past.unconfirmed.remove(&departure(&message.key)) {
                Some(earlier) if earlier == message => {}
                earlier => {
                    earlier.into_iter().for_each(|earlier| take_back(out, earlier));
                    new.push(message.clone());
                }
            }
            past.sent.push_back(message);
        }
        // A pod that has failed will send nothing more, so all its unconfirmed messages are wrong.
        let passed = if self.instance.failure.is_some() { Moment::NEVER } else { until };
        while let Some(first) =
            past.unconfirmed.first_entry().filter(|it| Moment::start_of(it.key().0) < passed)
        {
            take_back(out, first.remove());
        }
        // New messages follow the cancellations, because a changed message can have the key of the one that it
        // replaces.
        out.append(&mut new);
    }

    /// Builds the pod anew, and repeats its run up to the late arrival.
    fn go_back(&mut self) {
        let late = std::mem::replace(&mut self.late, Moment::NEVER);
        let past = self.past.as_mut().expect("only an optimistic pod goes back");
        // A state that was taken at or after the late arrival was made without it.
        while past.checkpoints.len() > 1 && past.checkpoints.back().is_some_and(|last| last.moment >= late) {
            past.checkpoints.pop_back();
        }
        // `sent` begins at the first checkpoint, and the replay begins at the last. `kept` counts the messages
        // between the two.
        let (first, origin) =
            (past.checkpoints[0].progress.sent, past.checkpoints[past.checkpoints.len() - 1].clone());
        let kept = (origin.progress.sent - first) as usize;
        // The effects of what is repeated are known already.
        past.effects.retain(|effect| effect.0 < late);
        self.halted = Moment::default();
        let warnings = pod::warnings(&self.instance.sim);
        tentatively(|| {
            self.instance =
                Instance::new(self.plan, self.number, origin, tentative_attachments(self.plan, &past.costs));
            self.instance.run(&self.inputs, late, |_| true);
        });

        // What was noticed in measuring a step is not noticed again when its cost is played back.
        pod::inherit_warnings(
            &self.instance.sim,
            warnings.into_iter().filter(|it| it.time.as_nanos() < late.time),
        );

        // Up to the late arrival nothing has changed, so the replay must have sent exactly what the first execution
        // did. Checking that catches a pod that is not deterministic, whose results would otherwise be wrong in
        // silence.
        let repeated = self.instance.take_sent();
        if !past.sent.iter().skip(kept).take(repeated.len()).eq(&repeated) {
            self.instance.fail(
                "it did not send the same messages when its run was repeated. A pod must depend only on its \
                 seed and its messages, and not on `HashMap` order or state outside it"
                    .to_owned(),
            );
        }
        // The later messages are not taken back yet, since the pod may well send them again.
        let undone = past.sent.split_off((kept + repeated.len()).min(past.sent.len()));
        past.unconfirmed.extend(undone.into_iter().map(|message| (departure(&message.key), message)));
        past.checkpoints.extend(self.instance.passed.drain(..));
        let costs = &mut *past.costs.borrow_mut();
        // The steps after the late arrival may be other steps now, so they are measured anew.
        costs.steps.truncate((self.instance.progress().measured - costs.first) as usize);

        self.effort.rollbacks += 1;
        self.effort.repeated += self.instance.work();
        self.pace.note_going_back(self.instance.work());
    }

    /// All before `certain` is part of the run.
    pub(super) fn commit(&mut self, certain: Moment) {
        let Some(past) = &mut self.past else { return };
        if let Some(replica) = &mut past.replica {
            holding_back(|| replica.run(&self.inputs, certain, |_| true));
            drop((replica.take_sent(), std::mem::take(&mut replica.passed)));
        }
        while past.effects.front().is_some_and(|effect| effect.0 < certain) {
            past.effects.pop_front().into_iter().for_each(|effect| (effect.1)());
        }

        // Once the second checkpoint is certain, the pod can never go back to the first. Dropping it, with the
        // messages and costs up to the second, is what keeps memory flat.
        while past.checkpoints.get(1).is_some_and(|second| second.moment < certain) {
            let (old, new) = (past.checkpoints[0].progress, past.checkpoints[1].progress);
            past.checkpoints.pop_front();
            past.sent.drain(..(new.sent - old.sent) as usize);
            let costs = &mut *past.costs.borrow_mut();
            costs.steps.drain(..(new.measured - costs.first) as usize);
            costs.first = new.measured;
            self.inputs = self.inputs.split_off(&Key::first_at(new.delivered.next()));
        }
    }

    /// Prints the warnings that an optimistic run has kept back, now that all before `end` is part of it.
    pub(super) fn print_warnings(&self, end: Moment) {
        let warnings = pod::warnings(&self.instance.sim);
        warnings.iter().filter(|it| it.time.as_nanos() < end.time).for_each(pod::Warning::print);
    }

    /// Ends a run at `end`. `exhausted` says that no pod has an event left.
    pub(super) fn finish(mut self, end: Time, exhausted: bool) -> Part {
        let replica = self.past.as_mut().and_then(|past| past.replica.as_mut());
        for instance in replica.into_iter().chain([&mut self.instance]) {
            if exhausted && let Err(error) = pod::check_for_deadlock(&mut instance.sim) {
                instance.fail(error.to_string());
            }
            instance.warm_up_before(end.as_nanos() + 1);
            // Every pod's statistics must cover the same time, however early its own last event was.
            pod::skip(&mut instance.sim, end);
        }
        let (Instance { sim, pod, origin, .. }, messages) = (&self.instance, self.instance.progress().sent);
        Part {
            failure: self.failure().cloned(),
            undelivered: origin.undelivered(sim),
            effort: Effort { messages, ..self.effort },
            unreached: origin.unreached(pod),
            last_reset: origin.last_reset(sim).as_nanos(),
            ..Part::of(sim, pod, origin.statistics(sim), exhausted)
        }
    }
}

/// Being observed changes the ids of messages, so an execution that may be undone is observed, by
/// nobody, whenever its replica is.
fn tentative_attachments(plan: &Plan<'_>, costs: &Rc<RefCell<Costs>>) -> Attachments {
    let nobody = || Rc::new(RefCell::new(Box::new(|_: Time, _: u32, _: &Event<'_>| {}) as _));
    Attachments { costs: Some(costs.clone()), observer: plan.wiring.observed.then(nobody) }
}
