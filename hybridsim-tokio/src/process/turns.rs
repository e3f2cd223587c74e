//! A thread of a host, as the simulation sees it: an entity whose steps are the thread's turns.
//!
//! A turn lasts until the thread would block. Its code runs at once, and its cost is then played out on the host's
//! element, like that of any measured step.

use std::future::poll_fn;
use std::panic::Location;
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::task::Poll;
use std::time::Duration;

use hybridsim_core::hooks::guest::RemoteWaker;
use hybridsim_core::wait::{Blocked, Blocker, register};
use hybridsim_core::{Entity, IntoEntity, Time, compute, now, observe, timeout};

use crate::parts::{Process, Thread, Why};
use crate::sys::current::inside;
use crate::wakeup::Limit;

/// A step beside the runtime that is longer than this is worth a warning, if it has met one of the runtime's. The
/// first is for a host with a scheduler, the second for one without.
const LONG: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(10)];
/// Caches are as cold after this as after any longer time.
const LONGEST_NAP: Duration = Duration::from_millis(10);

/// A thread's entity can be aborted only with its process.
struct Fate(Rc<Thread>);

impl Drop for Fate {
    fn drop(&mut self) {
        self.0.entity.set(None);
        if self.0.why.get() == Why::Ended && self.0.process.is_running() {
            self.0.leave();
        } else {
            self.0.process.kill();
        }
    }
}

/// Lets the time of a charge pass. If the process ends meanwhile, the code after the charge must not run.
fn after_charge() {
    if inside(|thread| thread.catch_up(Why::Charging)) == Some(false) && !std::thread::panicking() {
        if cfg!(panic = "unwind") {
            // Unlike a panic, this prints nothing.
            std::panic::resume_unwind(Box::new("its host has crashed"));
        }
        inside(Thread::abandon);
    }
}

impl Thread {
    /// The system's thread has been made, and waits for its first turn.
    pub(crate) fn launch(self: &Rc<Self>, id: libc::pthread_t) {
        let Process { machine, threads, .. } = &*self.process;
        self.id.set(id);
        threads.borrow_mut().push(self.clone());
        if self.process.is_running() {
            let name = match self.number {
                0 => machine.name().to_owned(),
                _ => format!("{} thread", machine.name()),
            };
            // The guard is made outside the future, so it acts even if the entity is aborted before its first poll.
            let fate = Fate(self.clone());
            self.entity
                .set(Some(machine.element.spawn(async move { fate.0.live().await }.named(name)).entity()));
        }
    }

    pub(crate) fn entity(&self) -> Option<Entity> {
        self.entity.get()
    }

    async fn live(self: &Rc<Self>) {
        let Process { machine, guest, .. } = &*self.process;
        if guest.is_live() {
            let message =
                "a host runs only in virtual time. To run its program for real, start that by itself";
            guest.refuse(self.process.describe(), message.to_owned());
            return std::future::pending().await;
        }
        self.wakeup.entity.get_or_init(RemoteWaker::of_current);
        register(self);
        let (entity, mut has_kept_core) = (Entity::current(), false);
        let priority = entity.priority();
        loop {
            let asked = now();
            compute(|| self.take_measured_turn(asked)).named(machine.name().to_owned()).await;
            // A thread that has only let the clock catch up keeps its core, though not for ever.
            let keeps_core = matches!(self.why.get(), Why::Ready | Why::Charging) && !has_kept_core;
            if self.process.overlaps && std::mem::replace(&mut has_kept_core, keeps_core) != keeps_core {
                entity.set_priority(priority.saturating_add(keeps_core.into()));
            }
            match self.why.get() {
                Why::Ended => return,
                Why::Ready | Why::Charging => {}
                _ => self.idle().await,
            }
        }
    }

    fn take_measured_turn(&self, asked: Time) {
        let process = &*self.process;
        let (start, (began, ended)) = (process.guest.step_start(), process.long_step.get());
        let is_of_runtime = self.number == 0 || self.is_worker.get();
        if is_of_runtime && asked < ended && start >= began {
            self.warn_of_long_step(ended - began, ended - asked);
        }
        let cpu_time = self.cpu_time.get();
        self.take_turn();
        let cost = self.cpu_time.get() - cpu_time;
        // A step that ends in a charge has shown nothing early.
        let may_matter = !process.overlaps || self.why.get() != Why::Charging;
        if !is_of_runtime && may_matter && cost > LONG[0] {
            process.long_step.set((start, start + cost));
        }
    }

    pub(crate) fn take_turn(&self) {
        let Process { machine, guest, overlaps, .. } = &*self.process;
        // The one thread of a plain runtime runs ahead through its whole turn. If a crash found it in a poll, nothing
        // could keep it from going on to the other tasks of that turn.
        let after_charge = (*overlaps || self.number != 0).then_some(after_charge as fn());
        if self.process.is_running() || self.may_wind_up() {
            if !self.process.is_running() && matches!(self.why.get(), Why::Sleep | Why::File) {
                self.wakeup.set(false);
            }
            self.why.set(Why::Running);
            guest.run(machine.site, after_charge, || self.baton.resume(guest));
        }
        if !self.process.is_running() && self.why.get() == Why::Ended {
            self.leave();
        }
    }

    fn leave(&self) {
        self.process.threads.borrow_mut().retain(|other| !std::ptr::eq(&**other, self));
        self.joiner.take().inspect(|joiner| joiner.wake());
    }

    /// The step has been played out, so the wait that ended it begins.
    async fn idle(&self) {
        let start = now();
        let length = match self.limit.get() {
            Limit::Never => Duration::MAX,
            Limit::After(length) => length,
            Limit::At(time) => time.max(start) - start,
        };
        // What lies beyond the end of time never comes.
        let length = if length > Time::MAX - start { Duration::MAX } else { length };
        self.limit.set(if length == Duration::MAX { Limit::Never } else { Limit::At(start + length) });
        if self.wakeup.is_woken() || length.is_zero() {
            return;
        }
        if observe::is_on() {
            observe::waits(self.what_for(), Location::caller());
        }
        self.wakeup.is_idle.store(true, Ordering::SeqCst);
        let woken = poll_fn(|_| if self.wakeup.is_woken() { Poll::Ready(()) } else { Poll::Pending });
        if length == Duration::MAX {
            woken.await;
        } else {
            let _ = timeout(length, woken).await;
        }
        self.wakeup.is_idle.store(false, Ordering::SeqCst);
        self.idled.set(now() - start);
        if self.process.machine.naps.get() {
            std::thread::sleep(self.idled.get().min(LONGEST_NAP));
        }
    }

    fn what_for(&self) -> &'static str {
        match self.why.get() {
            Why::Events => "a socket, a timer or a channel",
            Why::Lock if self.is_pooled.get() => "work, or a lock",
            Why::Lock if self.number == 0 && self.process.has_workers => "its tasks, or a lock",
            Why::Lock if self.number == 0 => {
                "a lock, a channel of std or a `block_on`. That blocks all the host's tasks: use tokio's own, or \
                 `spawn_blocking`"
            }
            Why::Lock => "a lock, a channel or a thread",
            Why::Socket => "a blocking socket",
            Why::File => "its disk",
            _ => "the end of a sleep",
        }
    }

    #[cold]
    fn warn_of_long_step(&self, length: Duration, overlap: Duration) {
        let (process, host) = (&self.process, self.process.describe());
        if process.overlaps {
            process.guest.warn(Location::caller(), || {
                format!(
                    "on {host}, a thread computed for {length:.1?} while the runtime went on. A task that awaited \
                     its result may have had that early. To be exact, end such a job with `charge(0.0)`"
                )
            });
        } else if overlap > LONG[1] {
            process.guest.warn(Location::caller(), || {
                format!(
                    "on {host}, a thread computed for {length:.1?} and kept the runtime waiting, where a real system \
                     would have shared the core. Give the host's element a scheduler, such as `TimeSliced`"
                )
            });
        }
    }
}

impl Blocker for Thread {
    fn blocked(&self) -> Option<Blocked> {
        let is_idle = self.wakeup.is_idle.load(Ordering::SeqCst) && self.limit.get() == Limit::Never;
        let entity = self.entity.get().filter(|_| is_idle)?;
        Blocked::new(self.what_for(), [(entity, self.process.machine.site)])
    }
}
