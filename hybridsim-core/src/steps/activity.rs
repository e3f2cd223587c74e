//! An entity's side of its steps: finding its activity, its regions, and what the executor asks of it.

use std::cell::RefCell;
use std::panic::Location;
use std::rc::Rc;
use std::task::{Context, Poll};

use super::parts::{Activity, Common, Processor, Rare, Segments, Step, Timer};
use super::scope::Scope;
use super::segments::Plain;
use super::step::{Origin, Request};
use crate::events::Key;
use crate::kernel::current;
use crate::kernel::observer::StepKind;
use crate::kernel::state::{Kernel, mode};
use crate::kernel::task::{Extra, Head, Supervisor, flag};
use crate::kernel::waiter::Entity;
use crate::raw::Typed;

/// How many ended entities' allocations are kept for one element. Any more are freed.
const MOST_SPARE_PLACES: usize = 64;

impl Common {
    #[inline(always)]
    #[expect(clippy::vec_box, reason = "it is the allocations that are kept")]
    fn places_on(&self, element: &Processor) -> &RefCell<Vec<Box<Extra>>> {
        &self.spare_places[element.number.get() as usize % self.spare_places.len()]
    }
}

impl Kernel {
    /// Keeps what an entity that has ended had for its element, so that the next there allocates nothing.
    #[inline(never)]
    pub(crate) fn keep_place(&self, mut extra: Box<Extra>) {
        let Some(supervisor) = extra.supervisor.get() else { return };
        let Some(activity) = supervisor.downcast::<Activity>().filter(|it| !it.suspended.get()) else {
            return;
        };
        // A future that has outlived the entity may still point to a step of its activity, but that has ended.
        let Some(element) = activity.element.as_ref().filter(|_| activity.rare.get().is_none()) else {
            return;
        };
        let mut places = self.common().places_on(element).borrow_mut();
        if places.len() < MOST_SPARE_PLACES && extra.reset() {
            places.push(extra);
        }
    }
}

impl Activity {
    /// Puts a new entity on `element`.
    #[inline(always)]
    pub(crate) fn place(kernel: &Kernel, head: &Head, element: &Rc<Processor>) {
        let everything = element.everything.get();
        let spare = kernel.common().places_on(element).borrow_mut().pop();
        let is_here = |extra: &Extra| Activity::in_extra(extra).is_some_and(|it| it.is_on(element));
        // Elements whose numbers are equal modulo the number of lists share a list, so a spare may be another's.
        match spare.filter(|spare| is_here(spare)) {
            Some(spare) => _ = head.data.extra.set(spare),
            None => Activity::give(head, Activity { element: Some(element.clone()), ..Activity::default() }),
        }
        head.set(flag::PLACED, true);
        if everything {
            Activity::measure_everything(head);
        }
    }

    pub(super) fn measure_everything(head: &Head) {
        head.set(flag::MEASURED, true);
        Activity::of(head).segments.borrow_mut().get_or_insert_with(|| Segments::before_start(None));
    }

    #[inline(never)]
    fn give(head: &Head, activity: Activity) {
        let activity = Rc::new(activity);
        head.extra().supervisor.get_or_init(|| Typed::new(&activity, activity.clone()));
    }

    #[inline(always)]
    pub(crate) fn in_extra(extra: &Extra) -> Option<&Activity> {
        extra.supervisor.get()?.downcast()
    }

    #[inline(always)]
    pub(super) fn is_on(&self, element: &Rc<Processor>) -> bool {
        self.element.as_ref().is_some_and(|own| Rc::ptr_eq(own, element))
    }

    #[inline(always)]
    pub(crate) fn existing(head: &Head) -> Option<Rc<Activity>> {
        head.data.extra.get()?.supervisor.get()?.downcast_rc()
    }

    #[inline(always)]
    pub(crate) fn of(head: &Head) -> Rc<Activity> {
        #[cold]
        #[inline(never)]
        fn make(head: &Head) -> Rc<Activity> {
            Activity::give(head, Activity::default());
            Activity::existing(head).expect("an activity is the only kind of supervisor")
        }
        Activity::existing(head).unwrap_or_else(|| make(head))
    }

    /// That of the entity being polled.
    #[inline(always)]
    pub(super) fn current(kernel: &Kernel) -> Rc<Activity> {
        kernel.entities.head.with(
            #[inline(always)]
            |head| Activity::of(head.expect("a step was polled outside an entity")),
        )
    }

    pub(super) fn rare(&self) -> &Rare {
        self.rare.get_or_init(Box::default)
    }

    #[inline]
    pub(super) fn scope(&self) -> Option<Rc<Scope>> {
        self.scope.borrow().clone()
    }

    #[inline(always)]
    pub(super) fn has_segments(&self) -> bool {
        self.segments.borrow().is_some()
    }

    /// Whether its real code costs nothing.
    #[inline(always)]
    pub(super) fn is_free(&self, kernel: &Kernel) -> bool {
        kernel.metering.all_null.get() || self.element.as_ref().is_some_and(|element| element.null)
    }

    /// Polls code whose steps belong to `scope`.
    #[inline(always)]
    pub(super) fn within<R>(
        self: &Rc<Self>,
        kernel: &Kernel,
        scope: &Rc<Scope>,
        poll: impl FnOnce() -> R,
    ) -> R {
        let measured = self.has_segments();
        // Measured plain code is cut at both edges of the scope, so that an interrupt pauses only the part inside.
        let reopens = measured && self.plain(kernel).is_some_and(|plain| plain.descend());
        let (outer, in_region) = (self.scope.replace(Some(scope.clone())), kernel.is(mode::REGION));
        kernel.set_mode(mode::REGION, true);
        let result = poll();
        if measured {
            self.plain(kernel).iter().for_each(Plain::close);
        }
        kernel.set_mode(mode::REGION, in_region);
        self.scope.replace(outer);
        if reopens {
            self.plain(kernel).iter().for_each(Plain::reopen);
        }
        result
    }

    /// The region has been left. Its plain code is abandoned with it; a step that it only borrowed,
    /// and that outlives it, goes on.
    pub(super) fn dissolve(self: &Rc<Self>, kernel: &Kernel, scope: &Rc<Scope>) {
        self.plain(kernel).inspect(|plain| plain.abandon(Some(scope)));
        if scope.paused.take() {
            self.refresh(kernel);
        }
    }

    /// Makes the entity's plain hold a step, which can be paused and cut short.
    pub(crate) fn adopt_hold(self: &Rc<Self>, kernel: &Kernel, entity: Entity, head: &Head) {
        let (key, now) = (head.data.hold.get(), kernel.events.now());
        // A plain hold that is due at this instant has done its work, and is left to end.
        if head.has(flag::PLACED) {
            self.adopt_lone_work(kernel);
        } else if key.time() > now && kernel.cancel(key) {
            head.data.hold.set(Key::NONE);
            let request = Request {
                entity,
                site: Location::caller(),
                length: Some(key.time().as_nanos() - now.as_nanos()),
                kind: StepKind::Simulated,
                name: None,
                origin: Origin::Adopted(key.stamp),
            };
            let step = Step::begin(kernel, self, request);
            step.waiter.set(entity);
            // The future still has only the old key. It finds the step under that at its next poll.
            self.rare().adopted.borrow_mut().push((key.stamp, step));
        }
    }

    pub(super) fn collect_hold(&self, key: Key) -> Option<Rc<Step>> {
        let mut adopted = self.rare.get()?.adopted.borrow_mut();
        let index = adopted.iter().position(|hold| hold.0 == key.stamp)?;
        Some(adopted.swap_remove(index).1)
    }

    #[inline(never)]
    fn step_timer_fired(&self, kernel: &Kernel) -> Option<Entity> {
        if let Some(own) = &*self.step.borrow()
            && own.timer.get() == Timer::Direct
            && own.expire_directly(kernel)
        {
            return Some(own.entity.get());
        }
        let step = self.steps().into_iter().find(|step| step.timer.get() == Timer::Direct)?;
        step.expire(kernel)
    }

    /// Runs `code`, which has a meter of its own, outside any segment.
    #[inline(always)]
    pub(super) fn between_segments<R>(self: &Rc<Self>, kernel: &Kernel, code: impl FnOnce() -> R) -> R {
        let open = if kernel.is(mode::METERED) { self.plain(kernel) } else { None };
        open.iter().for_each(Plain::close);
        let result = code();
        open.iter().for_each(Plain::reopen);
        result
    }

    #[inline(never)]
    pub(super) fn plain<'a>(self: &Rc<Self>, kernel: &'a Kernel) -> Option<Plain<'a>> {
        let segments = self.segments.borrow().clone().filter(|_| !self.is_free(kernel))?;
        Some(Plain { kernel, activity: self.clone(), segments })
    }
}

impl Supervisor for Activity {
    fn poll(self: Rc<Self>, foreign: bool, future: &mut dyn FnMut() -> Poll<()>) -> Poll<()> {
        current::running(|kernel| match self.plain(kernel) {
            Some(plain) => plain.poll_future(foreign, future),
            None => future(),
        })
    }

    fn enter(self: Rc<Self>, cx: &mut Context<'_>) -> Poll<()> {
        current::running(|kernel| self.plain(kernel).map_or(Poll::Ready(()), |plain| plain.enter(cx)))
    }

    fn leave(self: Rc<Self>, cx: &mut Context<'_>) -> Poll<()> {
        current::running(|kernel| self.plain(kernel).map_or(Poll::Ready(()), |plain| plain.leave(cx)))
    }

    fn retire(&self) {
        current::running(|kernel| {
            self.end_alone(kernel, false).inspect(|&(_, key)| _ = kernel.events.cancel(key));
            self.visit(|_| true, |step| step.abandon(kernel));
        });
        // These keep steps that have ended, which point back here.
        if let Some(rare) = self.rare.get() {
            rare.adopted.take();
        }
        if self.has_segments() {
            self.segments.take();
        }
    }

    fn timer_fired(&self) -> Option<Entity> {
        current::running(
            #[inline(always)]
            |kernel| match self.end_alone(kernel, true) {
                Some((entity, key)) => {
                    kernel.agenda.lone_ended.set(key.stamp);
                    Some(entity)
                }
                None => self.step_timer_fired(kernel),
            },
        )
    }

    fn is_null(&self) -> bool {
        current::running(|kernel| self.is_free(kernel))
    }

    fn release(&self) {
        // The step points back to this activity, so the two would keep each other alive.
        self.step.take();
    }
}
