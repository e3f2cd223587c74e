//! One attempt at a rare event: the replay of a branch, and its new future.

use std::cell::RefCell;
use std::future::poll_fn;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::pin::pin;
use std::task::{Poll, Waker};

use hybridsim_core::{Simulation, draw, now, reseed};
use rand::distr::StandardUniform;

use super::error::RareError;
use crate::number::Number;

/// How a run reached one level: its seed since the level before, and what a replay must match.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    seed: u64,
    level: f64,
    reports: u64,
    fingerprint: u64,
}

enum End {
    Reached(Segment),
    GaveUp,
    Diverged,
}

struct Attempt {
    branch: Vec<Segment>,
    /// How many segments of the branch have been replayed.
    replayed: usize,
    seed: u64,
    goal: f64,
    highest: f64,
    reports: u64,
    history: DefaultHasher,
    end: Option<End>,
    waker: Option<Waker>,
}

thread_local! {
    static ATTEMPT: RefCell<Option<Attempt>> = const { RefCell::new(None) };
}

impl Attempt {
    fn report(&mut self, importance: f64) -> Option<End> {
        self.reports += 1;
        self.highest = self.highest.max(importance);
        (now().as_nanos(), importance.to_bits()).hash(&mut self.history);
        // One report may cross several levels.
        loop {
            let segment = self.branch.get(self.replayed).copied();
            if importance < segment.map_or(self.goal, |segment| segment.level) {
                // The first run had reached this level by now, so the replay has gone another way.
                return segment
                    .is_some_and(|segment| self.reports >= segment.reports)
                    .then_some(End::Diverged);
            }
            // The draw shows whether the stream has been used as it was before.
            draw::<u64>(StandardUniform).hash(&mut self.history);
            let fingerprint = self.history.finish();
            match segment {
                None => {
                    return Some(End::Reached(Segment {
                        seed: self.seed,
                        level: self.goal,
                        reports: self.reports,
                        fingerprint,
                    }));
                }
                Some(segment) if segment.fingerprint != fingerprint => return Some(End::Diverged),
                Some(_) => self.replayed += 1,
            }
            // Each part of a branch was first run with a new seed from this very point, so the replay takes the
            // same seed here. After the last part comes this attempt's own seed.
            reseed(self.branch.get(self.replayed).map_or(self.seed, |segment| segment.seed));
        }
    }
}

/// The first end of an attempt stands, whatever the model does before it next waits.
fn advance(step: impl FnOnce(&mut Attempt) -> Option<End>) {
    let waker = ATTEMPT.with_borrow_mut(|attempt| {
        let attempt = attempt.as_mut().filter(|attempt| attempt.end.is_none())?;
        attempt.end = Some(step(attempt)?);
        attempt.waker.take()
    });
    // The state is no longer borrowed here, whatever waking may run.
    if let Some(waker) = waker {
        waker.wake();
    }
}

/// Reports how near the run is to the rare event: the higher, the nearer.
///
/// Any entity may call it. Outside [`Splitting`](super::Splitting) it does nothing.
///
/// # Panics
/// If `importance` is not finite.
#[track_caller]
pub fn reach<K>(importance: impl Number<K>) {
    let importance = importance.into_number();
    assert!(importance.is_finite(), "an importance must be finite, not {importance}");
    advance(|attempt| attempt.report(importance));
}

/// Reports that the rare event has happened, which ends the attempt.
///
/// Outside [`Splitting`](super::Splitting) it does nothing.
pub fn succeed() {
    advance(|attempt| attempt.report(f64::INFINITY));
}

/// Ends the attempt without the rare event, as the end of the model's future does.
///
/// Any entity may call it. Outside [`Splitting`](super::Splitting) it does nothing.
pub fn give_up() {
    advance(|_| Some(End::GaveUp));
}

/// Replays `branch`, and goes on with `seed` towards `goal`, which is infinite for the event itself.
///
/// Gives the new segment if it got there, and the highest importance on the way.
pub(super) fn run(
    model: &impl AsyncFn(),
    branch: &[Segment],
    seed: u64,
    goal: f64,
) -> Result<(Option<Segment>, f64), RareError> {
    let first = branch.first().map_or(seed, |segment| segment.seed);
    let mut sim = Simulation::new(first);
    // The earlier state is put back below, in case this attempt runs inside another on the same thread.
    let outer = ATTEMPT.replace(Some(Attempt {
        branch: branch.to_vec(),
        replayed: 0,
        seed,
        goal,
        highest: f64::NEG_INFINITY,
        reports: 0,
        history: DefaultHasher::new(),
        end: None,
        waker: None,
    }));
    let ran = sim.block_on(async {
        let mut model = pin!(model());
        let goes_on = |waker: &Waker| {
            ATTEMPT.with_borrow_mut(|attempt| {
                let open = attempt.as_mut().filter(|attempt| attempt.end.is_none());
                open.map(|attempt| attempt.waker.get_or_insert_with(|| waker.clone())).is_some()
            })
        };
        // Any entity can end the attempt. It wakes this future, which then returns without polling the model
        // again.
        poll_fn(|cx| if goes_on(cx.waker()) { model.as_mut().poll(cx) } else { Poll::Ready(()) }).await;
        give_up();
    });
    let attempt = ATTEMPT.replace(outer).expect("it was set above");
    ran.map_err(|error| RareError::Model { seed: first, error })?;
    match (branch.get(attempt.replayed), attempt.end) {
        (Some(missed), _) => Err(RareError::NotRepeatable { level: missed.level }),
        (None, Some(End::Reached(segment))) => Ok((Some(segment), attempt.highest)),
        (None, _) => Ok((None, attempt.highest)),
    }
}
