//! A request and its reply, across a network, in one call.

use std::time::Duration;

use hybridsim_core::hooks::{Passing, Way, entrance};
use hybridsim_core::{Addr, Delay, Elapsed, mailbox, timeout};

use super::carrier::{Carrier, Route};
use super::journeys::IN_TRANSIT;

/// Sends requests across one carrier, and has their replies come back across another.
///
/// Each call has a reply address of its own. A reply that comes after its call has timed out or been dropped
/// crosses the network and is thrown away: no later call sees it, and it does not count as undelivered.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let (server, requests) = mailbox::<(u32, Addr<u32>)>();
/// sim.spawn(async move {
///     loop {
///         let (number, reply) = requests.recv().await;
///         hold(0.005).await;
///         reply.send(2 * number);
///     }
/// });
/// let [there, back] = [(); 2].map(|()| Link::new(8e6).latency(0.010));
/// let caller = Caller::new(&there, &back).bytes(1000, 2000).timeout(0.1);
/// assert_eq!(sim.block_on(caller.call(server, |reply| (21, reply)))?, Ok(42));
/// assert_eq!(sim.now().as_secs_f64(), 0.028);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Caller {
    there: Route,
    back: Route,
    bytes: (usize, usize),
    timeout: Duration,
}

impl Caller {
    /// One whose messages have no size, and whose calls have no timeout.
    pub fn new(there: &(impl Carrier + Clone), back: &(impl Carrier + Clone)) -> Caller {
        Caller { there: Route::of(there), back: Route::of(back), bytes: (0, 0), timeout: Duration::MAX }
    }

    /// The sizes of a request and of a reply.
    #[must_use]
    pub fn bytes(self, request: usize, reply: usize) -> Caller {
        Caller { bytes: (request, reply), ..self }
    }

    /// How long a call waits for its reply. That is how it learns of a lost packet or of a server that is down.
    ///
    /// # Panics
    /// If it is negative or NaN.
    #[must_use]
    #[track_caller]
    pub fn timeout(self, limit: impl Delay) -> Caller {
        let Some(timeout) = limit.to_duration() else {
            panic!("a timeout cannot be negative or NaN, as {limit:?} is")
        };
        Caller { timeout, ..self }
    }

    /// Sends `server` the request that `request` makes from the reply address, and waits for the reply.
    pub async fn call<M: 'static, R: 'static>(
        &self,
        server: impl Into<Addr<M>>,
        request: impl FnOnce(Addr<R>) -> M,
    ) -> Result<R, Elapsed> {
        self.exchange(|gate| {
            let request = request(self.back.to(gate, self.bytes.1));
            self.there.to(server, self.bytes.0).send(request);
        })
        .await
    }

    /// Like [`call`](Caller::call), for a reply whose size is known only once it has been made. If `reply_bytes`
    /// captures anything, it is kept until the simulation ends.
    pub async fn call_sized<M: 'static, R: 'static>(
        &self,
        server: impl Into<Addr<M>>,
        request: impl FnOnce(Addr<R>) -> M,
        reply_bytes: impl FnMut(&R) -> usize + 'static,
    ) -> Result<R, Elapsed> {
        self.exchange(|gate| {
            let request = request(self.back.to_sized(gate, reply_bytes));
            self.there.to(server, self.bytes.0).send(request);
        })
        .await
    }

    async fn exchange<R: 'static>(&self, send: impl FnOnce(Addr<R>)) -> Result<R, Elapsed> {
        let (addr, replies) = mailbox();
        // The gate has no state, so all calls share one, and a call leaves nothing behind.
        send(entrance(Some(addr), 0, |_| true, || Gate));
        timeout(self.timeout, replies.recv()).await
    }
}

/// Lets a reply through only while its call waits.
struct Gate;

impl<R: 'static> Way<R> for Gate {
    fn admit(&self, reply: Passing<R>, _: u32, _: bool) {
        if reply.is_awaited() { reply.forward(IN_TRANSIT) } else { reply.discard() }
    }
}
