//! Simulated work.

use std::borrow::Cow;
use std::future::poll_fn;
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use super::parts::{Activity, Step, Timer};
use super::step::{Origin, Request, give_up};
use crate::error::Site;
use crate::events::Key;
use crate::kernel::current;
use crate::kernel::observer::{Event, StepKind, StepState};
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::flag;
use crate::kernel::waiter::Entity;
use crate::time::{Delay, Span};

/// A simulated step: work that takes `length`.
///
/// It starts when first polled, queues for the entity's [`Element`](crate::Element) and occupies it,
/// and pauses while the entity is interrupted or suspended.
///
/// ```
/// # use hybridsim_core::*;
/// let mut sim = Simulation::new(1);
/// sim.block_on(async {
///     for _ in 0..10 {
///         hold(0.1).await;
///     }
/// })?;
/// assert_eq!(sim.now().as_nanos(), 1_000_000_000);
/// # Ok::<(), Error>(())
/// ```
#[inline(always)]
#[track_caller]
pub fn hold(length: impl Delay) -> Hold {
    let site = Location::caller();
    Hold(ManuallyDrop::new(State::Idle(current::span_of(length, site), site)))
}

/// The future of [`hold`].
#[must_use = "a hold does nothing unless it is awaited"]
pub struct Hold(
    /// Dropped by hand, so that dropping one that has ended is a single comparison.
    ManuallyDrop<State>,
);

enum State {
    Idle(Span, Site),
    /// Just a timer, whose key also stands in the entity's header for as long as it is one.
    Plain(Key, Entity),
    /// The same on an element that was idle. See [`lone`](super::lone).
    Lone(Key, Entity),
    Step(Rc<Step>),
    Ended,
}

impl Hold {
    /// Names the step, so that it shows in [`Simulation::step_costs`](crate::Simulation::step_costs).
    pub fn named(mut self, name: impl Into<Cow<'static, str>>) -> impl Future<Output = ()> {
        let (name, mut id) = (name.into(), None);
        let given = if let State::Idle(span, _) = *self.0 { span.low } else { 0 };
        poll_fn(move |cx| {
            current::running(|kernel| {
                let id = *id.get_or_insert_with(|| kernel.common().names.id(&name));
                if let Some(length) = ready!(self.poll_work(kernel, cx, Some(&name), given)) {
                    kernel.common().names.record(kernel, id, length, |cost| &mut cost.simulated);
                }
                kernel.poll_resume(cx)
            })
        })
    }

    #[inline(always)]
    pub(super) fn at(length: Span, site: Site) -> Hold {
        Hold(ManuallyDrop::new(State::Idle(length, site)))
    }

    /// The future of work that has been [begun alone](Activity::begin_alone).
    #[inline(always)]
    pub(super) fn of_lone_work(key: Key, entity: Entity) -> Hold {
        Hold(ManuallyDrop::new(State::Lone(key, entity)))
    }

    /// Polls it as work whose length is wanted, and gives that once. Lone work that nothing has acted on does
    /// not keep its length, which is then the `given` one.
    #[inline(always)]
    pub(super) fn poll_work(
        &mut self,
        kernel: &Kernel,
        cx: &mut Context<'_>,
        name: Option<&str>,
        given: u64,
    ) -> Poll<Option<u128>> {
        match self.poll_usual_step(kernel, cx, name, given) {
            Some(poll) => poll.map(Some),
            None => self.poll_step(kernel, cx, name, given),
        }
    }

    /// Replaces a state that has nothing to undo.
    #[inline(always)]
    fn put(&mut self, state: State) {
        self.0 = ManuallyDrop::new(state);
    }

    #[inline(always)]
    fn poll_plain(&mut self, kernel: &Kernel, cx: &Context<'_>, usual_mode: u32) -> Option<Poll<()>> {
        kernel.entities.head.with(
            #[inline(always)]
            |head| {
                // One comparison rules out regions, measured code and everything else that needs a full step.
                let head = head.filter(|_| kernel.mode.get() == usual_mode)?;
                let timer = &head.data.hold;
                match *self.0 {
                    // The header has room for one timer, so a second hold in a `join!` becomes a step. A
                    // combinator's waker needs one too, since this event polls only the entity.
                    State::Idle(span, _)
                        if !head.has(flag::PLACED)
                            && span.high == 0
                            && !timer.get().is_event()
                            && kernel.owns(cx.waker()) =>
                    {
                        let entity = kernel.entity();
                        let key = kernel.events.push_after(span, entity.0);
                        timer.set(key);
                        self.put(State::Plain(key, entity));
                        Some(Poll::Pending)
                    }
                    State::Plain(key, _) if key.stamp == kernel.agenda.firing.get() => {
                        timer.set(Key::NONE);
                        self.put(State::Ended);
                        Some(Poll::Ready(()))
                    }
                    _ => None,
                }
            },
        )
    }

    /// Begins a step, or gives the length of one that has ended, where no gate can hold it up.
    #[inline(always)]
    fn poll_usual_step(
        &mut self,
        kernel: &Kernel,
        cx: &Context<'_>,
        name: Option<&str>,
        given: u64,
    ) -> Option<Poll<u128>> {
        match *self.0 {
            _ if kernel.is(!mode::REGION) => None,
            // The event loop has ended the work, and freed the element, before this poll.
            State::Lone(key, _) if key.stamp == kernel.agenda.lone_ended.get() => {
                self.put(State::Ended);
                Some(Poll::Ready(given.into()))
            }
            State::Idle(span, site) => {
                self.begin_usually(kernel, cx, span, site, name);
                Some(Poll::Pending)
            }
            State::Step(ref step) if step.has_ended() => self.collect(kernel).map(Poll::Ready),
            _ => None,
        }
    }

    /// Ends the hold, and gives the length of its step if it had one.
    #[inline(always)]
    fn collect(&mut self, kernel: &Kernel) -> Option<u128> {
        let State::Step(step) = std::mem::replace(&mut *self.0, State::Ended) else { return None };
        let length = step.length.get();
        kernel.recycle(step);
        Some(length)
    }

    #[inline(never)]
    fn poll_slowly(&mut self, kernel: &Kernel, cx: &mut Context<'_>) -> Poll<()> {
        if kernel.is(mode::OBSERVED)
            && let Some(poll) = self.poll_observed(kernel, cx)
        {
            return poll;
        }
        ready!(self.poll_step(kernel, cx, None, 0));
        kernel.poll_resume(cx)
    }

    /// An observer leaves a plain hold plain.
    #[cold]
    #[inline(never)]
    fn poll_observed(&mut self, kernel: &Kernel, cx: &Context<'_>) -> Option<Poll<()>> {
        let (site, begun) = match *self.0 {
            State::Idle(_, site) => (site, None),
            State::Plain(key, _) => (Location::caller(), Some(key)),
            _ => return None,
        };
        let poll = self.poll_plain(kernel, cx, mode::OBSERVED)?;
        match (begun, &*self.0) {
            (Some(key), _) => announce(kernel, key, kernel.entity(), StepState::Done, site),
            (None, &State::Plain(key, entity)) => announce(kernel, key, entity, StepState::Running, site),
            _ => {}
        }
        Some(poll)
    }

    /// Gives the length of a full step, once.
    #[inline(never)]
    fn poll_step(
        &mut self,
        kernel: &Kernel,
        cx: &mut Context<'_>,
        name: Option<&str>,
        given: u64,
    ) -> Poll<Option<u128>> {
        match *self.0 {
            State::Plain(key, entity) => ready!(self.stop_being_plain(kernel, cx, name, key, entity)),
            State::Lone(key, entity)
                if is_undisturbed(kernel, cx, key, entity) && Activity::current(kernel).is_alone_here() =>
            {
                return Poll::Pending;
            }
            State::Lone(key, entity) => {
                self.put(release(key, entity).map_or(State::Ended, State::Step));
                if matches!(*self.0, State::Ended) {
                    return Poll::Ready(Some(given.into()));
                }
            }
            _ => {}
        }
        match *self.0 {
            State::Idle(span, site) => {
                ready!(kernel.poll_enter(cx));
                self.begin(kernel, cx, span.nanos(), site, name);
                Poll::Pending
            }
            State::Step(ref step) if !step.has_ended() && !step.poll_end(kernel) => {
                step.wake_later(kernel.waiter(cx, step.site.get()));
                Poll::Pending
            }
            _ => Poll::Ready(self.collect(kernel)),
        }
    }

    /// For a plain hold that is polled before its event, or that something has acted on from outside. It is
    /// ready if the hold has ended or has been made a step.
    #[inline(never)]
    fn stop_being_plain(
        &mut self,
        kernel: &Kernel,
        cx: &Context<'_>,
        name: Option<&str>,
        key: Key,
        entity: Entity,
    ) -> Poll<()> {
        let now = kernel.events.now();
        if is_undisturbed(kernel, cx, key, entity) && !kernel.is(mode::REGION) {
            return Poll::Pending;
        }
        self.put(release(key, entity).map_or(State::Ended, State::Step));
        if matches!(*self.0, State::Ended) && key.time() > now {
            // It has moved to another entity, into a region or under a combinator.
            self.begin(kernel, cx, key.time().as_nanos() - now.as_nanos(), Location::caller(), name);
            return Poll::Pending;
        }
        Poll::Ready(())
    }

    #[inline(never)]
    fn begin_usually(
        &mut self,
        kernel: &Kernel,
        cx: &Context<'_>,
        span: Span,
        site: Site,
        name: Option<&str>,
    ) {
        let usual = !kernel.is(!mode::REGION) && span.high == 0 && kernel.owns(cx.waker());
        let key = kernel.entities.head.with(
            #[inline(always)]
            |head| {
                let head = head.filter(|_| usual)?;
                Some(Activity::if_unhindered(head)?.begin_alone(kernel, head, span.low, site, None))
            },
        );
        match key {
            Some(key) => self.put(State::Lone(key, kernel.entity())),
            None => self.begin(kernel, cx, span.nanos(), site, name),
        }
    }

    #[inline(never)]
    fn begin(&mut self, kernel: &Kernel, cx: &Context<'_>, length: u128, site: Site, name: Option<&str>) {
        let activity = Activity::current(kernel);
        let (entity, kind) = (kernel.entity(), StepKind::Simulated);
        let request = Request { entity, site, length: Some(length), kind, name, origin: Origin::Declared };
        let step = Step::begin(kernel, &activity, request);
        step.wake_later(kernel.waiter(cx, site));
        // A direct timer occupies the field in which the start of a wait is noted.
        if step.timer.get() != Timer::Direct {
            kernel.note_wait();
        }
        self.put(State::Step(step));
    }
}

/// Whether the timer `key` of `entity` is still set, is not yet due, and is polled by that entity itself.
#[inline]
fn is_undisturbed(kernel: &Kernel, cx: &Context<'_>, key: Key, entity: Entity) -> bool {
    entity == kernel.entity()
        && kernel.entities.head.with(|head| head.is_some_and(|head| head.data.hold.get() == key))
        && key.time() > kernel.events.now()
        && kernel.owns(cx.waker())
}

fn announce(kernel: &Kernel, key: Key, entity: Entity, state: StepState, location: Site) {
    kernel.emit(|| {
        let (id, entity) = (kernel.events.serial(key.stamp), kernel.number_of(entity));
        Event::Step { id, entity, kind: StepKind::Simulated, state, name: None, location }
    });
}

/// Cancels a plain hold's timer, or returns the step that has taken its place. Lone work is given a step.
#[inline(never)]
fn release(key: Key, entity: Entity) -> Option<Rc<Step>> {
    current::with_owner(entity, |kernel, task| {
        // A key that is no longer in the header has fired, or has been made a step from outside.
        if task.has(flag::PLACED) || task.data.hold.get() != key {
            let activity = Activity::existing(&task)?;
            if task.data.hold.get() == key {
                activity.adopt_lone_work(kernel);
            }
            return activity.collect_hold(key);
        }
        task.data.hold.set(Key::NONE);
        kernel.cancel(key);
        let state = if key.time() <= kernel.events.now() { StepState::Done } else { StepState::Dropped };
        announce(kernel, key, entity, state, Location::caller());
        None
    })
    .unwrap_or_else(|| current::if_any(|kernel| kernel.map(|kernel| kernel.cancel(key)).and(None)))
}

impl Future for Hold {
    type Output = ();

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.get_mut();
        current::running(
            #[inline(always)]
            |kernel| match this.poll_plain(kernel, cx, 0) {
                Some(poll) => poll,
                None => match this.poll_usual_step(kernel, cx, None, 0) {
                    Some(poll) => poll.map(drop),
                    None => this.poll_slowly(kernel, cx),
                },
            },
        )
    }
}

impl Drop for Hold {
    #[inline(always)]
    fn drop(&mut self) {
        #[inline(never)]
        fn undo(state: &mut State) {
            match std::mem::replace(state, State::Ended) {
                State::Plain(key, entity) | State::Lone(key, entity) => {
                    release(key, entity).into_iter().for_each(give_up)
                }
                State::Step(step) => give_up(step),
                State::Idle(..) | State::Ended => {}
            }
        }
        if !matches!(*self.0, State::Ended) {
            undo(&mut self.0);
        }
    }
}
