//! Real transmission times in an ordinary run.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;
use std::time::{Duration, Instant};

use hybridsim_core::hooks::{Identity, Passing, Way, entrance, spawn_errand};
use hybridsim_core::{Addr, Element, IntoEntity, Time, now, sleep_until};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::calibration::{Fit, LinkCalibration};
use super::counts::Counts;
use super::error::{Cause, LinkError};
use super::line::Owner;

/// A link to an [echoing](super::Listener::echo) peer, whose real transmission times enter virtual time.
///
/// Two machines share no clock, so a transmission time is half a round trip. That takes both
/// directions to be alike. The simulation's thread waits for each echo, for the timeout at most.
///
/// The time includes the hand-over to and from the link's threads, and leaves out serialisation. Messages are
/// measured one at a time and back to back, so the time shows neither congestion nor the slower waking of a machine
/// that has been idle. A lost datagram ends the run with [`Cause::Unanswered`].
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_parallel::links::*;
/// let listener = Endpoint::tcp(0).listen()?;
/// let peer = Endpoint::tcp(listener.address());
/// std::thread::spawn(|| listener.echo());
///
/// let link = peer.measure()?;
/// let mut sim = Simulation::new(1);
/// let (addr, inbox) = mailbox::<u32>();
/// link.to(addr).send(7);
/// assert_eq!(sim.block_on(inbox.recv())?, 7);
/// assert!(sim.now().as_nanos() > 0);
/// link.close()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct MeasuredLink(Rc<Meter>);

struct Meter {
    owner: Owner,
    fit: RefCell<Fit>,
}

impl Meter {
    fn cross(&self, body: Result<Vec<u8>, Cause>) -> Result<(Vec<u8>, Duration), LinkError> {
        let line = &self.owner.0;
        // The copy is made before the clock is read, so it is no part of the time.
        let (original, start) = (body.clone(), Instant::now());
        line.send(body)?;
        let echo = line.receive(line.limits.timeout).map_err(|cause| line.fail(cause))?;
        let time = start.elapsed() / 2;
        let echo = echo.ok_or_else(|| line.error(Cause::Closed))?;
        line.count_delivery();
        if original.as_ref() != Ok(&echo) {
            return Err(line.fail(Cause::Malformed("the echo differs from the message".into())));
        }
        self.fit.borrow_mut().add(echo.len(), time);
        Ok((echo, time))
    }
}

/// The way behind the addresses of [`MeasuredLink::to`].
struct Echo {
    meter: Rc<Meter>,
    /// That of the latest message, which the next must not overtake.
    arrival: Cell<Time>,
    element: Element,
}

impl<M: Serialize + DeserializeOwned + 'static> Way<M> for Echo {
    fn admit(&self, mut message: Passing<M>, _: u32, _: bool) {
        const NAME: &str = "message in transit";
        let line = &self.meter.owner.0;
        let (echo, time) = self
            .meter
            .cross(line.encoding.encode(message.message()))
            .and_then(|(echo, time)| Ok((line.encoding.decode(&echo).map_err(|why| line.fail(why))?, time)))
            .unwrap_or_else(|error| panic!("{error}"));
        // The receiver gets what really crossed the link, so a field that serde skips is lost here as on a real
        // link.
        *message.message_mut() = echo;
        let arrival = self.arrival.get().max(now() + time);
        self.arrival.set(arrival);
        let journey = async move {
            message.receive();
            sleep_until(arrival).await;
            message.forward(NAME);
        };
        spawn_errand(&self.element, journey.named(NAME));
    }
}

impl MeasuredLink {
    pub(super) fn new(owner: Owner) -> MeasuredLink {
        MeasuredLink(Rc::new(Meter { owner, fit: RefCell::default() }))
    }

    /// An address whose messages cross the link and come back, and reach `addr` half that time after
    /// they were sent. They keep their order and their send times. A failure of the link ends the run.
    pub fn to<M: Serialize + DeserializeOwned + 'static>(&self, addr: impl Into<Addr<M>>) -> Addr<M> {
        let identify = |identity: &mut Identity| {
            identity.shared(&self.0);
            true
        };
        let make = || Echo { meter: self.0.clone(), arrival: Cell::default(), element: Element::null() };
        entrance(Some(addr.into()), 0, identify, make)
    }

    /// Measures the transmission of so many bytes, with no simulation. Several sizes show the bandwidth.
    pub fn probe(&self, bytes: usize) -> Result<Duration, LinkError> {
        let limit = self.0.owner.0.limits.frame;
        let body = if bytes > limit { Err(Cause::TooLarge { bytes, limit }) } else { Ok(vec![0; bytes]) };
        self.0.cross(body).map(|(_, time)| time)
    }

    /// The fit to all messages and probes so far, or `None` before the first.
    pub fn calibration(&self) -> Option<LinkCalibration> {
        self.0.fit.borrow().calibration()
    }

    /// Closes the link in order, which ends the peer's echoing.
    pub fn close(self) -> Result<Counts, LinkError> {
        self.0.owner.0.close()
    }
}

impl fmt::Debug for MeasuredLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MeasuredLink").field("peer", &self.0.owner.0.peer).finish_non_exhaustive()
    }
}
