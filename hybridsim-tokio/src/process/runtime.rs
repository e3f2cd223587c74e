//! The first thread of a process, which builds a stock runtime and runs the host's programs on it.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};
use std::rc::Rc;
use std::sync::OnceLock;
use std::task::Poll;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use hybridsim_core::unmeasured;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc::UnboundedReceiver;

use super::tasks;
use crate::calls::locks;
use crate::entropy::mix;
use crate::outcome::panic_text;
use crate::parts::{Job, Process, Thread, Why};
use crate::sys::current::inside;
use crate::sys::seed::SeedPlaces;
use crate::sys::threads::spawn_main;
use crate::wakeup::Limit;

/// That of a real main thread.
const STACK: usize = 8 << 20;

pub(crate) fn start(process: &Rc<Process>, jobs: UnboundedReceiver<Job>) {
    locks::note_host();
    process.guest.tell_tasks_by(tasks::current);
    let places = unmeasured(prepare_process);
    if places.is_none() {
        process.guest.warn(Location::caller(), || {
            "tokio's runtimes could not be seeded, so `select!` and hosts with more than two cores may not repeat \
             with the seed. That needs /proc/self/mem"
                .to_owned()
        });
    }
    let (thread, owner) = (Thread::new(process), process.clone());
    let builder =
        std::thread::Builder::new().name(process.machine.name().replace('\0', "")).stack_size(STACK);
    let main = Box::new(move || {
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| main(&owner, places, jobs))) {
            owner.guest.panicked(owner.describe(), panic_text(&*payload));
        }
    });
    if let Err(error) = unmeasured(|| spawn_main(&thread, builder, main)) {
        process
            .guest
            .refuse(process.describe(), format!("the system could not make a thread for it: {error}"));
    }
}

/// The first runtime of a process makes a real pair of sockets, for signals. That must not happen in a host.
fn prepare_process() -> Option<&'static SeedPlaces> {
    static PLACES: OnceLock<Option<SeedPlaces>> = OnceLock::new();
    let prepare = || {
        Builder::new_current_thread().enable_all().build().map(Runtime::shutdown_background).ok();
        SeedPlaces::find()
    };
    PLACES.get_or_init(prepare).as_ref()
}

fn main(process: &Process, places: Option<&SeedPlaces>, mut jobs: UnboundedReceiver<Job>) {
    if !process.is_running() {
        return;
    }
    // Building the runtime is the simulator's set-up, and no cost of the program.
    let runtime = unmeasured(|| build(process, places));
    if process.has_workers {
        // Each worker is to have said what it is, which it does as it first parks.
        inside(|thread| {
            while thread.has_unsettled_workers() {
                thread.wait(Why::Ready, &mut Limit::Never);
            }
        });
    }
    // As under `#[tokio::main]`, the programs run on this thread and need not be `Send`.
    let mut programs = FuturesUnordered::new();
    runtime.block_on(poll_fn(|cx| {
        while let Poll::Ready(job) = jobs.poll_recv(cx) {
            let Some(job) = job else { return Poll::Ready(()) };
            programs.push(tasks::as_task(job));
        }
        while process.is_running() && programs.poll_next_unpin(cx) == Poll::Ready(Some(())) {}
        if process.is_running() { Poll::Pending } else { Poll::Ready(()) }
    }));
    // The programs' destructors may use tokio, so they run inside the runtime.
    let entered = runtime.enter();
    drop((programs, entered));
    // An ordinary drop would wait for the blocking jobs, and some of those will never go on.
    runtime.shutdown_background();
}

fn build(process: &Process, places: Option<&SeedPlaces>) -> Runtime {
    let mut builder =
        if process.has_workers { Builder::new_multi_thread() } else { Builder::new_current_thread() };
    places.inspect(|places| places.seed(&mut builder, |offset| mix(!process.seed, offset as u64) as u32));
    // A pool that timed its threads out would keep a run going for that long.
    builder.enable_all().thread_keep_alive(Duration::MAX).on_thread_start(|| {
        inside(|thread| thread.is_pooled.set(true));
        tasks::note_pooled();
    });
    if process.has_workers {
        // A worker's step ends only where it looks for events. Looking after every poll makes each poll a step of
        // its own, so that the cores overlap poll by poll.
        builder.worker_threads(process.cores).event_interval(1).on_thread_park(|| {
            inside(|thread| thread.is_worker.set(true));
            tasks::note_worker();
        });
    }
    builder.build().expect("a host's runtime needs nothing that can fail")
}

impl Thread {
    fn has_unsettled_workers(&self) -> bool {
        let is_unsettled = |thread: &Rc<Thread>| thread.number != 0 && !thread.is_worker.get();
        self.process.is_running() && self.process.threads.borrow().iter().any(is_unsettled)
    }

    /// A worker has found work in `epoll_wait`. If that is one task, tokio wakes no other, and nobody watches the
    /// sockets until that task's poll has ended. A second task makes it wake one.
    pub(crate) fn hand_over_watch(&self) {
        let Process { machine, threads, .. } = &*self.process;
        let is_idle = |thread: &Rc<Thread>| thread.is_worker.get() && thread.why.get() == Why::Lock;
        if self.is_worker.get() && !machine.has_stock_workers.get() && threads.borrow().iter().any(is_idle) {
            unmeasured(|| drop(tokio::spawn(async {})));
        }
    }
}
