//! A clock for tests, which jumps ahead whenever every thread that takes part is waiting.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long a simulation's thread really waits for steps on other threads to come to rest. A step may be
/// blocked on something that only this thread can do.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// The thread runs a simulation.
    Simulation,
    /// It runs one step for a simulation.
    Step,
}

thread_local! {
    /// The fake clocks that this thread takes part in.
    static JOINED: RefCell<Vec<(*const Fake, Role)>> = const { RefCell::new(Vec::new()) };
}

#[derive(Debug, Default)]
pub(super) struct Fake {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    now: Duration,
    /// The threads that take part, and how many of those run steps.
    members: usize,
    steps: usize,
    waiting: Vec<Waiter>,
}

#[derive(Debug)]
struct Waiter {
    deadline: Option<Duration>,
    is_woken: Arc<AtomicBool>,
    role: Role,
}

impl Fake {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    pub(super) fn now(&self) -> Duration {
        self.state().now
    }

    /// Makes the waiting threads check whether they have been woken.
    pub(super) fn notify(&self) {
        self.change(|_| ());
    }

    fn role(&self) -> Option<Role> {
        JOINED.with_borrow(|all| all.iter().find(|it| std::ptr::eq(it.0, self)).map(|it| it.1))
    }

    /// Lets time pass for the calling thread, up to what `end` makes of the present. A thread that takes part
    /// waits for the others, so that their times overlap. Any other moves the clock at once.
    pub(super) fn pass(&self, end: impl Fn(Duration) -> Duration) {
        match self.role() {
            Some(_) => self.wait(Some(end(self.now())), &Arc::default()),
            None => self.change(|state| state.now = state.now.max(end(state.now))),
        }
    }

    /// Time jumps to the first deadline once every thread waits and none has a reason to go on.
    pub(super) fn wait(&self, deadline: Option<Duration>, is_woken: &Arc<AtomicBool>) {
        let (mut state, role) = (self.state(), self.role().unwrap_or(Role::Simulation));
        state.waiting.push(Waiter { deadline, is_woken: is_woken.clone(), role });
        // The simulation's thread may be in `settle`, waiting for this step to come to rest.
        if role == Role::Step {
            self.changed.notify_all();
        }
        while !is_woken.load(Ordering::SeqCst) && deadline.is_none_or(|deadline| deadline > state.now) {
            // A thread that has been woken is still listed until it gets the lock. It has work to do at the present
            // time, so the clock must not jump yet.
            let all_wait = state.waiting.len() >= state.members
                && !state.waiting.iter().any(|it| it.is_woken.load(Ordering::SeqCst));
            let first = state.waiting.iter().filter_map(|it| it.deadline).min();
            // The same goes for a thread whose deadline has come. It is then the first, and keeps the clock where it
            // is.
            match first.filter(|&first| all_wait && first > state.now) {
                Some(first) => {
                    state.now = first;
                    self.changed.notify_all();
                }
                None => state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            }
        }
        state.waiting.retain(|it| !Arc::ptr_eq(&it.is_woken, is_woken));
    }

    /// Waits until the steps on other threads have done all that they do at this instant, so that the order in
    /// which the simulation sees them end does not depend on the machine.
    pub(super) fn settle(&self) {
        let is_unsettled = |state: &mut State| {
            let rests = |it: &&Waiter| it.role == Role::Step && it.deadline > Some(state.now);
            state.waiting.iter().filter(rests).count() < state.steps
        };
        drop(self.changed.wait_timeout_while(self.state(), PATIENCE, is_unsettled));
    }
}

/// Keeps the clock from jumping, unless the thread that [takes it up](Membership::take_up) is waiting.
pub(super) struct Membership {
    fake: Arc<Fake>,
    role: Role,
    is_taken_up: bool,
}

impl Membership {
    /// `None` for a thread that would take part twice, as when one run is inside another.
    pub(super) fn new(fake: &Arc<Fake>, role: Role) -> Option<Membership> {
        (role == Role::Step || fake.role().is_none()).then(|| {
            let mut state = fake.state();
            state.members += 1;
            state.steps += usize::from(role == Role::Step);
            Membership { fake: fake.clone(), role, is_taken_up: false }
        })
    }

    /// Makes it the calling thread's, which must also drop it.
    pub(super) fn take_up(mut self) -> Membership {
        JOINED.with_borrow_mut(|all| all.push((Arc::as_ptr(&self.fake), self.role)));
        self.is_taken_up = true;
        self
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        if self.is_taken_up {
            JOINED.with_borrow_mut(|all| all.retain(|it| it.0 != Arc::as_ptr(&self.fake)));
        }
        self.fake.change(|state| {
            state.members -= 1;
            state.steps -= usize::from(self.role == Role::Step);
        });
    }
}
