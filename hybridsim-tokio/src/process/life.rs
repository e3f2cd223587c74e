//! The start and the end of a process.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hybridsim_core::hooks::guest::{Guest, note_threads, scheduled_cores};
use hybridsim_core::{Entity, is_closing, stream};
use rand::Rng;
use tokio::sync::mpsc::unbounded_channel;

use super::runtime;
use crate::calls::locks;
use crate::files::table::Descriptors;
use crate::parts::{Fabric, Job, Life, Machine, Process, Thread, Why};
use crate::sys::files::unlock_file;

/// The turns that each thread may have in which to end, once its process has.
const LAST_TURNS: usize = 100;

impl Process {
    /// Starts one with an idle runtime, in the current simulation.
    pub(crate) fn boot(machine: &Rc<Machine>, fabric: &Rc<Fabric>) -> Rc<Process> {
        let (jobs, queue) = unbounded_channel();
        note_threads(&machine.element);
        let cores = scheduled_cores(&machine.element);
        let process = Rc::new(Process {
            machine: machine.clone(),
            fabric: fabric.clone(),
            guest: Guest::current(),
            descriptors: Descriptors::default(),
            file_locks: RefCell::default(),
            cores: cores.unwrap_or(1),
            has_workers: cores > Some(1) || machine.has_workers.get(),
            overlaps: cores.is_some(),
            // A named stream makes the seed independent of the other hosts. Each restart draws again, so a new life
            // does not repeat the random numbers of the last.
            seed: stream(format!("{}.entropy", machine.name())).next_u64(),
            threads: RefCell::default(),
            made: Cell::new(0),
            jobs: RefCell::new(Some(jobs)),
            life: Cell::new(Life::Running),
            cpu_time: Cell::default(),
            long_step: Cell::default(),
        });
        runtime::start(&process, queue);
        process
    }

    pub(crate) fn is_running(&self) -> bool {
        self.life.get() == Life::Running
    }

    pub(crate) fn submit(&self, job: Job) {
        let jobs = self.jobs.borrow().clone();
        jobs.inspect(|jobs| drop(jobs.send(job)));
    }

    pub(crate) fn describe(&self) -> String {
        format!("host `{}`", self.machine.name())
    }

    /// Closes its sockets as a kernel would, and lets its runtime drop its tasks.
    ///
    /// A thread that is in a sleep or a blocking call of its own stays there for ever, since to go on would be to run the
    /// program after its end.
    pub(crate) fn kill(&self) {
        if !self.is_running() {
            return;
        }
        self.life.set(if is_closing() { Life::Closing } else { Life::Crashed });
        // The sockets close before any destructor runs, so peers see what a killed process leaves and not an orderly
        // goodbye.
        self.descriptors.close_sockets();
        let entities = Vec::from_iter(self.threads.borrow().iter().filter_map(|thread| thread.entity()));
        entities.into_iter().for_each(Entity::abort);
        drop(self.jobs.take());
        // The threads still get turns, in which they drop their tasks and end. Otherwise each crash would leak their
        // stacks and all that the tasks own. These turns take no virtual time.
        for _ in 0..LAST_TURNS {
            let mut threads = self.threads.borrow().clone();
            threads.retain(|thread| thread.may_wind_up());
            // The runtime is shut down first, so that no task learns how one that was cut short has ended.
            let is_at_rest = |thread: &Rc<Thread>| !matches!(thread.why.get(), Why::Charging | Why::File);
            if threads.iter().any(is_at_rest) {
                threads.retain(is_at_rest);
            } else if threads.is_empty() {
                break;
            }
            threads.iter().for_each(|thread| self.guest.in_dropped_step(|| thread.take_turn()));
        }
        self.threads.take().iter().for_each(|thread| locks::forget(&thread.wakeup));
        self.descriptors.close_all();
        self.file_locks.take().into_iter().for_each(unlock_file);
    }
}
