//! The futex, on which std's and parking_lot's locks, condition variables and channels all wait.
//!
//! A word may be shared with threads of other hosts, and with real ones: standard output has one lock for the
//! whole process. So the waits are in one table for the process, and every wake looks there. A wait for a real
//! thread must take no virtual time, but nothing says who holds a lock. So a wait that may be one is first made
//! for real, for a while, unless a simulated thread has been seen to end a wait on that word.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::io::Write;
use std::panic::Location;
use std::sync::atomic::{AtomicUsize, Ordering, fence};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hybridsim_core::hooks::is_in_run;
use hybridsim_core::unmeasured;

use crate::outcome::{Outcome, Stop};
use crate::parts::{Thread, Why};
use crate::process::thread::stack_depth;
use crate::sys::word::Word;
use crate::wakeup::{Limit, Wakeup};

/// What the word of std's `Mutex` is while it is waited for.
const CONTENDED: u32 = 2;
/// How long a real thread is waited for, and how long if a suspended one of the host may be the holder.
const PATIENCE: [Duration; 2] = [Duration::from_secs(1), Duration::from_millis(20)];
const MOST_KNOWN: usize = 4096;

struct Bucket {
    /// The length of its list, so that most wakes need no lock.
    waiting: AtomicUsize,
    lists: Mutex<Lists>,
}

struct Lists {
    waits: Vec<(usize, Arc<Wakeup>)>,
    /// The words on which a simulation has ended a wait of its own.
    simulated: BTreeSet<usize>,
}

static BUCKETS: [Bucket; 256] = [const {
    Bucket {
        waiting: AtomicUsize::new(0),
        lists: Mutex::new(Lists { waits: Vec::new(), simulated: BTreeSet::new() }),
    }
}; 256];

thread_local! {
    /// Whether a simulation of this thread has had a host.
    static HAS_HOSTS: Cell<bool> = const { Cell::new(false) };
    /// A bucket's own lock waits and wakes too, and that must not come back here.
    static IS_AT_BUCKET: Cell<bool> = const { Cell::new(false) };
}

impl Bucket {
    fn of(address: usize) -> &'static Bucket {
        // Fibonacci hashing, which spreads aligned addresses over the top eight bits.
        &BUCKETS[address.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (usize::BITS - 8)]
    }

    fn with<R>(&self, body: impl FnOnce(&mut Lists) -> R) -> R {
        IS_AT_BUCKET.set(true);
        let mut lists: MutexGuard<'_, Lists> = self.lists.lock().unwrap_or_else(PoisonError::into_inner);
        let result = body(&mut lists);
        self.waiting.store(lists.waits.len(), Ordering::SeqCst);
        drop(lists);
        IS_AT_BUCKET.set(false);
        result
    }

    fn strike_off(&self, wakeup: &Arc<Wakeup>) {
        if self.waiting.load(Ordering::SeqCst) != 0 {
            self.with(|lists| lists.waits.retain(|wait| !Arc::ptr_eq(&wait.1, wakeup)));
        }
    }
}

/// Ends up to `most` simulated waits on a word, and returns their number. Any thread may call this.
pub(crate) fn wake(address: usize, most: usize) -> usize {
    let bucket = Bucket::of(address);
    // Either this sees a wait that has begun, or that wait sees the word as the caller has changed it.
    fence(Ordering::SeqCst);
    if bucket.waiting.load(Ordering::SeqCst) == 0 || IS_AT_BUCKET.get() {
        return 0;
    }
    let woken = bucket.with(|lists| {
        let woken = Vec::from_iter(lists.waits.extract_if(.., |wait| wait.0 == address).take(most));
        if woken.iter().any(|(_, wakeup)| wakeup.entity.get().is_some_and(|entity| entity.is_local())) {
            // This bounds memory. A forgotten word costs only real time, in one more trial wait.
            if lists.simulated.len() == MOST_KNOWN {
                lists.simulated.clear();
            }
            lists.simulated.insert(address);
        }
        woken
    });
    woken.iter().for_each(|(_, wakeup)| wakeup.wake());
    woken.len()
}

/// Strikes off the wait of a thread that will never go on, so that it takes no other's wake.
pub(crate) fn forget(wakeup: &Arc<Wakeup>) {
    BUCKETS.iter().for_each(|bucket| bucket.strike_off(wakeup));
}

pub(crate) fn note_host() {
    HAS_HOSTS.set(true);
}

/// For a wait outside any host. If it is an entity's, for a lock that a suspended thread holds, it never ends and
/// cannot fail, so the least is to say so. Returns whether the wait is over.
pub(crate) fn watch_simulation(word: Word<'_>, expected: u32) -> bool {
    let is_suspect = expected == CONTENDED && HAS_HOSTS.get() && !IS_AT_BUCKET.get() && is_in_run();
    is_suspect
        && (word.wait_for_real(expected, 10 * PATIENCE[0])
            || {
                let warning = "hybridsim: warning: an entity has waited 10 s for a `Mutex`. If a thread of a host holds \
                           that while it sleeps, blocks or charges, the run cannot go on: release it first.\n";
                let _ = std::io::stderr().write_all(warning.as_bytes());
                false
            })
}

impl Thread {
    /// Makes the simulated wakes of `wake`, and charges the system call.
    pub(crate) fn signal<R>(&self, wake: impl FnOnce() -> R) -> R {
        self.spend(|costs| costs.send);
        hybridsim_core::hooks::tell_progress(false);
        wake()
    }

    pub(crate) fn wait_at(&self, word: Word<'_>, expected: u32, mut limit: Limit) -> Outcome<()> {
        let bucket = Bucket::of(word.address());
        if limit == Limit::Never && self.wait_for_real_thread(word, expected, bucket) {
            return Ok(());
        }
        self.wakeup.set(false);
        bucket.with(|lists| lists.waits.push((word.address(), self.wakeup.clone())));
        // The word is read only after the wait has been listed, which pairs with the fence in `wake`.
        let outcome = if word.value() != expected {
            Err(Stop::Error(libc::EAGAIN))
        } else if self.wait(Why::Lock, &mut limit) {
            Ok(())
        } else {
            Err(Stop::Error(libc::ETIMEDOUT))
        };
        bucket.strike_off(&self.wakeup);
        outcome
    }

    /// Returns whether a real thread has ended the wait.
    fn wait_for_real_thread(&self, word: Word<'_>, expected: u32, bucket: &Bucket) -> bool {
        let threads = self.process.threads.borrow();
        // The locks of parking_lot's own table, which the whole process shares, wait on a word in their frame.
        let is_in_frame = expected == 1 && (stack_depth()..self.stack_base.get()).contains(&word.address());
        let is_of_process = word.is_static() || is_in_frame;
        // A real thread may hold a contended mutex, or any word of the whole process. And if the host has only this
        // thread, none of its own can end the wait.
        let may_be_real = expected == CONTENDED || is_of_process || threads.len() == 1;
        if !may_be_real || bucket.with(|lists| lists.simulated.contains(&word.address())) {
            return false;
        }
        let may_hold = |thread: &Thread| {
            matches!(thread.why.get(), Why::Charging | Why::File | Why::Sleep | Why::Socket)
        };
        let patience = PATIENCE[usize::from(!is_of_process && threads.iter().any(|thread| may_hold(thread)))];
        let is_over = unmeasured(|| word.wait_for_real(expected, patience));
        if is_over && expected != CONTENDED && !is_of_process {
            self.process.guest.warn(Location::caller(), || {
                format!(
                    "{} has waited for a thread outside the simulation, as of a pool that was made there. What that \
                     thread did took no virtual time. Make the pool in the host",
                    self.process.describe()
                )
            });
        }
        is_over
    }
}
