//! What threads, and messages between them, cost.

use std::time::Duration;

use hybridsim_core::Simulation;
use hybridsim_core::hooks::live::{self, Overheads};

pub(super) use crate::live::cores::SPIN;

/// What threads cost beyond the model's own steps, for a hybrid run to [charge](crate::Pods::charge).
///
/// [`measure`](MessageCost::measure) gives this machine's. For another's, set the fields of the default.
///
/// | Field | Where a prediction charges it |
/// |---|---|
/// | `event` | For each event, on the next measured step, along with the real time of plain code. An injected clock leaves both out. |
/// | `dispatch` | On each step that goes to a thread of its element. `crowded_dispatch` is used if the element takes all the machine's cores. |
/// | `handover` | On each message between pods. |
/// | `wake` | On top of `dispatch` or `handover`, where a thread has been idle for long enough to sleep. |
/// | `handling` | At both ends of a message between pods, on their next measured steps. |
///
/// A prediction gives the same warnings as the real run. It does not see shared caches, memory bandwidth, the
/// allocator's locks, a core that slows down when its neighbours are busy, contention for a device, other programs,
/// or more threads than cores.
///
/// The default has no overheads, so on an injected clock it predicts a run on a [fake wall](crate::Wall::fake)
/// exactly:
///
/// ```
/// use hybridsim_core::*;
/// use hybridsim_parallel::MessageCost;
/// use hybridsim_resources::RunToCompletion;
///
/// let mut sim = Simulation::new(1).clock(Clock::Injected);
/// MessageCost::default().charge(&sim);
/// let cpu = Element::new("cpu").scheduler(RunToCompletion::new().cores(2));
/// for _ in 0..4 {
///     cpu.spawn(compute_send(|| charge(1.0)));
/// }
/// sim.run()?;
/// assert_eq!(sim.now().as_secs_f64(), 2.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MessageCost {
    /// From a send to the receiver's reaction, if the receiving thread is idle and awake.
    pub handover: Duration,
    /// What that grows by if the thread has gone to sleep.
    pub wake: Duration,
    /// The processor time that a message takes at each end.
    pub handling: Duration,
    /// How much more processor time an event takes than it does in a virtual run.
    pub event: Duration,
    /// What a step takes for going to a thread of its element and back.
    pub dispatch: Duration,
    /// The same where the element leaves no core for the simulation's own thread.
    pub crowded_dispatch: Duration,
    /// The machine's cores, which decide between those two. Zero stands for as many as are needed.
    pub cores: usize,
}

impl MessageCost {
    /// Makes the virtual runs of `sim` predict an [operated](crate::Operated) one, as
    /// [`Pods::charge`](crate::Pods::charge) does for pods.
    ///
    /// Real code that is not `Send` then has one thread, whatever its elements. A cost that is injected counts as
    /// the time of such code.
    pub fn charge(&self, sim: &Simulation) {
        let MessageCost { event, dispatch, crowded_dispatch, wake, cores, .. } = *self;
        live::predict(sim, Overheads { event, dispatch, crowded_dispatch, wake, spin: SPIN, cores });
    }
}
