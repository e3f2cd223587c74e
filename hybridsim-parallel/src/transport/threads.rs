//! Workers that are threads of this process.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::interface::{Transport, TransportError};

/// Waking a sleeping thread takes tens of microseconds, so a short wait is cheaper spent spinning.
const SPIN: Duration = Duration::from_micros(300);

struct State {
    /// By the round's parity, receiver and sender. A worker is never more than one round ahead.
    slots: [Vec<Vec<Vec<u8>>>; 2],
    arrived: usize,
    sleeping: usize,
    /// The first worker to have left.
    gone: Option<TransportError>,
}

struct Barrier {
    state: Mutex<State>,
    /// Complete rounds. It changes only under the lock.
    rounds: AtomicU64,
    changed: Condvar,
    workers: usize,
    /// With more threads than cores, spinning would keep the awaited thread from running.
    spins: bool,
}

impl Barrier {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn leave(&self, why: TransportError) {
        self.state().gone.get_or_insert(why);
        self.changed.notify_all();
    }
}

struct ThreadTransport<'a>(&'a Barrier, usize);

impl Transport for ThreadTransport<'_> {
    fn worker(&self) -> usize {
        self.1
    }

    fn workers(&self) -> usize {
        self.0.workers
    }

    fn exchange(&mut self, outgoing: Vec<Vec<u8>>) -> Result<Vec<Vec<u8>>, TransportError> {
        let ThreadTransport(barrier, this) = *self;
        let mut state = barrier.state();
        // The mutex orders all the data, so `Relaxed` is enough. The atomic exists only so that a spinning thread
        // can watch it without the lock.
        let round = barrier.rounds.load(Ordering::Relaxed);
        let (side, is_over) = (round as usize % 2, || barrier.rounds.load(Ordering::Relaxed) != round);
        state.slots[side].iter_mut().zip(outgoing).for_each(|(slots, bytes)| slots[this] = bytes);
        state.arrived += 1;
        if state.arrived == barrier.workers {
            state.arrived = 0;
            barrier.rounds.store(round + 1, Ordering::Relaxed);
            // Notifying costs a system call even when nobody sleeps.
            if state.sleeping != 0 {
                barrier.changed.notify_all();
            }
        } else if barrier.spins {
            drop(state);
            let start = Instant::now();
            while !is_over() && start.elapsed() < SPIN {
                std::hint::spin_loop();
            }
            state = barrier.state();
        }
        while !is_over() {
            // A loss counts only while the round is incomplete. A worker may leave straight after the last round,
            // and the others must still get that round's data.
            state.gone.clone().map_or(Ok(()), Err)?;
            state.sleeping += 1;
            state = barrier.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.sleeping -= 1;
        }
        Ok(state.slots[side][this].iter_mut().map(std::mem::take).collect())
    }
}

/// Runs `work` on each of `threads` threads, of which this is the first, and returns the first's result.
///
/// Each has at least as much stack as this one. If one of them panics, the others' exchanges fail, and the error names it.
///
/// ```
/// use hybridsim_parallel::transport::on_threads;
///
/// let heard = on_threads(3, |transport| transport.exchange(vec![vec![transport.worker() as u8]; 3]))??;
/// assert_eq!(heard, [[0], [1], [2]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn on_threads<T>(
    threads: usize,
    work: impl Fn(&mut dyn Transport) -> T + Sync,
) -> Result<T, TransportError> {
    let workers = threads.max(1);
    let slots = [(); 2].map(|()| vec![vec![Vec::new(); workers]; workers]);
    let barrier = Barrier {
        state: Mutex::new(State { slots, arrived: 0, sleeping: 0, gone: None }),
        rounds: AtomicU64::new(0),
        changed: Condvar::new(),
        workers,
        spins: std::thread::available_parallelism().is_ok_and(|cores| workers <= cores.get()),
    };
    let run = |worker| {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut ThreadTransport(&barrier, worker))))
            .map_err(|payload| {
                TransportError::new(
                    worker,
                    format!("panicked: {}", hybridsim_core::hooks::pod::panic_text(&*payload)),
                )
            });
        // Even a normal return is announced, or a worker that expected another round would wait for ever.
        barrier.leave(outcome.as_ref().err().cloned().unwrap_or(TransportError::new(worker, "has stopped")));
        outcome
    };
    std::thread::scope(|scope| {
        let run = &run;
        let others = (1..workers).map(|worker| {
            let builder = std::thread::Builder::new().stack_size(hybridsim_core::hooks::stack_size());
            let spawned = builder.spawn_scoped(scope, move || run(worker).map(drop));
            spawned.map_err(|error| TransportError::new(worker, format!("could not be started: {error}")))
        });
        let others: Vec<_> =
            others.collect::<Result<_, _>>().inspect_err(|error| barrier.leave(error.clone()))?;
        let first = run(0);
        // Another worker's panic is reported first, since the first worker's own error would only be its
        // consequence.
        others.into_iter().try_for_each(|other| other.join().unwrap_or(Ok(())))?;
        first
    })
}
