//! The hooks through which a simulation runs against a real clock.
//!
//! Models use `hybridsim::parallel`, which also waits for the clock and gives elements their cores.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::error::Error;
use crate::hooks::live::{self, Job, Operation, Overheads, Threads};
// These were public in the first release, so they stay so. The rest of `hooks` may change.
#[doc(inline)]
pub use crate::hooks::live::{
    aborted, awaits_outside, busy_until, is_woken, next_timer, on_outside_wake, owe, owe_plain_code,
    stop_following, test_conditions,
};
use crate::mail::addr::Addr;
use crate::simulation::Simulation;
use crate::time::Time;

/// Gives each step that is `Send` a new thread, where `hybridsim::parallel` has a pool.
struct NewThreads;

impl Threads for NewThreads {
    fn start(&self, _: u32, _: usize, job: Job) -> Option<String> {
        std::thread::spawn(move || job(&|| ()));
        None
    }
}

/// The number of unread messages at `addr`, or `None` if its mailbox has closed or is in another pod.
pub fn backlog<M>(addr: Addr<M>) -> Option<usize> {
    crate::kernel::current::with(|kernel| {
        let (ports, id) = (&kernel.mail.ports, addr.to.id);
        let table = ports.table.borrow();
        let index = table.find(id.index, id.serial.get()).filter(|_| id.home == ports.home)?;
        Some(table.slots[index].len as usize)
    })
}

/// Makes `wall` the simulation's clock, on which real code takes its real time. Run it with [`run_one`].
///
/// ```
/// use std::{cell::Cell, rc::Rc};
///
/// use hybridsim_core::{Simulation, Time, live, mailbox, sleep};
///
/// let (mut sim, wall) = (Simulation::new(1), Rc::new(Cell::new(Time::ZERO)));
/// let (addr, inbox) = sim.enter(mailbox::<()>);
/// sim.spawn(async move {
///     sleep(2.0).await;
///     addr.send(());
/// });
/// let reading = wall.clone();
/// live::follow(&sim, move || reading.get());
/// for (seconds, unread) in [(0.0, 0), (1.0, 0), (2.0, 1)] {
///     wall.set(Time::from_secs_f64(seconds));
///     live::run_one(&mut sim)?;
///     assert_eq!(sim.enter(|| live::backlog(addr)), Some(unread));
/// }
/// live::stop_following(&sim, wall.get());
/// sim.enter(|| drop(inbox));
/// assert_eq!(sim.enter(|| live::backlog(addr)), None);
/// # Ok::<(), hybridsim_core::Error>(())
/// ```
pub fn follow(sim: &Simulation, wall: impl Fn() -> Time + 'static) {
    // `wall` cannot be read on other threads, so they count from its present reading.
    let (reading, since) = (wall(), Instant::now());
    let elsewhere = Arc::new(move || reading + since.elapsed());
    live::follow(sim, wall, Operation { wall: elsewhere, is_fake: false, threads: Rc::new(NewThreads) });
}

/// Runs the earliest event whose time has come on the wall, if there is one.
pub fn run_one(sim: &mut Simulation) -> Result<(), Error> {
    let limit = sim.kernel.wall().unwrap_or(sim.now());
    live::note_idle(sim);
    live::run_due(sim, limit, 1, &|| false).map(drop)
}

/// Sets what [`owe_plain_code`] adds for each event: how much more it costs under a real clock.
pub fn set_event_overhead(sim: &Simulation, each: Duration) {
    sim.kernel.live.overheads.update(|others| Overheads { event: each, ..others });
}
