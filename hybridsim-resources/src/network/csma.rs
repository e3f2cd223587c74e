//! A medium with carrier sense, collision detection and binary exponential back-off.
//!
//! Every two stations are the same distance apart. So the stations that start before the first one's
//! signal reaches them form a round, and its outcome is known once that signal has arrived.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::hooks::{Identity, Renew};
use hybridsim_core::stats::{Rate, Report, Tally};
use hybridsim_core::{Delay, Time, now, sleep, sleep_until};
use rand::RngExt;

use super::carrier::{Carrier, Route};
use super::packet::{Lost, Packet, Transit};
use super::traffic::{Bandwidth, Draws, Traffic, component, length, lossy, named, report_of};
use crate::resource::Resource;

// These five are the constants of half-duplex Ethernet at 10 and 100 Mbit/s (IEEE 802.3).
const SLOT_BYTES: usize = 64;
const JAM_BYTES: usize = 4;
const GAP_BYTES: usize = 12;
const MOST_ATTEMPTS: u32 = 16;
const MOST_DOUBLINGS: u32 = 10;

/// A half-duplex Ethernet. Clones refer to the same medium.
///
/// Each source host is a station, which contends with one frame at a time. The slot is 512 bit times
/// or the round trip, whichever is longer, and shorter frames are padded to it. The jam is 32 bit
/// times and the gap between frames 96. After its nth collision a station waits from 0 to 2ⁿ - 1
/// slots, 1023 at most, and after the 16th it drops the frame. No header or preamble is added.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::network::*;
/// let mut sim = Simulation::new(1);
/// let lan = CsmaCd::new(10e6, 5e-6);
/// let (addr, inbox) = mailbox::<&str>();
/// lan.station().to(addr, 1500).send("one");
/// lan.station().to(addr, 1500).send("other");
/// sim.run()?;
/// assert_eq!(inbox.len(), 2);
/// assert!(lan.report().get("collisions").unwrap().mean >= 1.0);
/// # Ok::<(), Error>(())
/// ```
///
/// A station sends as soon as the medium falls silent, unless the medium is
/// [`non_persistent`](CsmaCd::non_persistent). Where a router sends onto the medium, put one
/// [`station`](CsmaCd::station) in its routes, so that it contends as a single station.
///
/// # Accuracy
///
/// Every two stations are taken to be the same distance apart. At saturation, the efficiency is within 0.01 of that
/// of a model that looks at the wire once for each byte. With 32 stations and frames of 512 to 1,500 bytes, it is
/// within 8% of the textbook formula 1 / (1 + 5a), where a is the propagation time divided by the frame time. It is
/// higher with few stations, because the last winner tends to win again, and lower with many.
#[derive(Clone)]
pub struct CsmaCd(Rc<Medium>);

struct Medium {
    traffic: Traffic,
    bandwidth: Bandwidth,
    propagation: Duration,
    slot: Duration,
    jam: Duration,
    gap: Duration,
    persistent: Cell<bool>,
    hosts: RefCell<BTreeMap<String, Rc<Resource>>>,
    round: RefCell<Option<Rc<Round>>>,
    back_offs: Draws,
    collisions: Tally,
    useful: Rate,
}

struct Round {
    start: Time,
    opener: Rc<Resource>,
    /// Until then, the other stations still defer to the round before.
    previous_clear: Time,
    /// When a second station started, if one did.
    second: Cell<Option<Time>>,
    /// When every station has heard its end and has left the gap.
    clear: Cell<Time>,
}

impl CsmaCd {
    /// A medium on which a signal takes `propagation` from any station to any other.
    ///
    /// # Panics
    /// If the bandwidth is not above zero, `propagation` is negative or NaN, or the jam would be
    /// shorter than a nanosecond (above 32 Gbit/s).
    #[track_caller]
    pub fn new(bits_per_second: f64, propagation: impl Delay) -> CsmaCd {
        let (bandwidth, propagation) =
            (Bandwidth::new(bits_per_second), super::traffic::given("the propagation delay", propagation));
        assert!(bits_per_second <= 32e9, "CSMA/CD is limited to 32e9 bits a second, not {bits_per_second}");
        CsmaCd(Rc::new(Medium {
            traffic: Traffic::here(),
            bandwidth,
            propagation,
            // A frame must last for a round trip, or its sender could finish before it heard of a collision.
            slot: length(bandwidth.time_for(SLOT_BYTES)).max(2 * propagation),
            jam: length(bandwidth.time_for(JAM_BYTES)),
            gap: length(bandwidth.time_for(GAP_BYTES)),
            persistent: Cell::new(true),
            hosts: RefCell::default(),
            round: RefCell::default(),
            back_offs: Draws::default(),
            collisions: Tally::new(),
            useful: Rate::new(),
        }))
    }

    /// A station that finds the medium busy does not wait for its end. It listens again after 1 to 2ⁿ
    /// slots, 1024 at most, where n counts how often it has found it busy in this attempt.
    #[must_use]
    pub fn non_persistent(self) -> CsmaCd {
        self.0.persistent.set(false);
        self
    }

    /// A new station, which sends packets whatever their source: a router's port, or a sender that
    /// has no element.
    #[track_caller]
    pub fn station(&self) -> Route {
        Route::of(&Station(self.0.clone(), Rc::new(Resource::new(1))))
    }

    /// Its statistics: the [common ones](super#statistics), `collisions` for each frame, and
    /// `efficiency`, the share of time spent on frames that did not collide, without their padding.
    pub fn report(&self) -> Report {
        report_of(&*self.0, Medium::report)
    }
}

impl Medium {
    fn report(&self) -> Report {
        let mut report = self.traffic.report();
        report.add("collisions", self.collisions.estimate());
        report.add("efficiency", self.useful.estimate());
        report
    }

    fn renew(&self) {
        self.round.take();
        self.back_offs.renew();
        self.collisions.renew();
        self.useful.renew();
    }

    fn carry(&self, station: Rc<Resource>, bytes: usize) -> Transit<'_> {
        self.traffic.observe(self, bytes, async move {
            let useful = self.bandwidth.time_for(bytes);
            let frame = length(useful).max(self.slot);
            let turn = station.acquire().await;
            for collisions in 0..MOST_ATTEMPTS {
                if collisions > 0 {
                    sleep(self.slot * self.random_slots(collisions)).await;
                }
                let round = self.start(&station, frame).await;
                let uptime = self.traffic.outages.watch();
                // A station that starts just as the signal reaches it collides too.
                let heard = round.start + self.propagation;
                sleep_until(heard + Duration::from_nanos(1)).await;
                let Some(second) = round.second.get() else {
                    sleep_until(round.start + frame).await;
                    self.collisions.record(f64::from(collisions));
                    self.useful.add(useful);
                    // The station is free once the last bit has left, although that bit has yet to travel.
                    drop(turn);
                    sleep(self.propagation).await;
                    return self.traffic.fate(self.traffic.outages.stayed_up(uptime));
                };
                // The opener learns of the collision from the second station's signal. The others learn of it from
                // the opener's.
                let detected =
                    if Rc::ptr_eq(&round.opener, &station) { second + self.propagation } else { heard };
                sleep_until(detected + self.jam).await;
            }
            self.collisions.record(f64::from(MOST_ATTEMPTS));
            Err(Lost::Collisions)
        })
    }

    fn random_slots(&self, doublings: u32) -> u32 {
        let slots = 1 << doublings.min(MOST_DOUBLINGS);
        self.back_offs.with(&self.traffic, "back_off", |stream| stream.random_range(0..slots))
    }

    /// Waits until `station` hears silence, and starts to send.
    async fn start(&self, station: &Rc<Resource>, frame: Duration) -> Rc<Round> {
        let mut deferrals = 0;
        loop {
            match self.try_start(station, frame) {
                Ok(round) => return round,
                // During the gap the medium sounds idle, so even a non-persistent station just waits for the gap to
                // end.
                Err(silence) if self.persistent.get() || silence <= now() + self.gap => {
                    sleep_until(silence).await
                }
                Err(_) => {
                    deferrals += 1;
                    sleep(self.slot * (1 + self.random_slots(deferrals))).await;
                }
            }
        }
    }

    /// The error is the time until which `station` has to defer.
    fn try_start(&self, station: &Rc<Resource>, frame: Duration) -> Result<Rc<Round>, Time> {
        let (now, mut latest) = (now(), self.round.borrow_mut());
        let mut previous_clear = Time::ZERO;
        if let Some(round) = &*latest {
            let opened_it = Rc::ptr_eq(&round.opener, station);
            // The opener's signal has not reached this station yet, so it sends too, and they collide.
            if !opened_it && now <= round.start + self.propagation {
                if now < round.previous_clear {
                    return Err(round.previous_clear);
                }
                if round.second.get().is_none() {
                    round.second.set(Some(now));
                    // This signal takes one propagation time to reach the opener, whose jam takes another to reach
                    // everyone.
                    round.clear.set(now + 2 * self.propagation + self.jam + self.gap);
                }
                return Ok(round.clone());
            }
            previous_clear = round.clear.get();
            // The opener is the last to fall silent, and does not wait for its own signal to travel.
            let early = match round.second.get() {
                _ if !opened_it => Duration::ZERO,
                Some(second) => second - round.start,
                None => self.propagation,
            };
            if now + early < previous_clear {
                return Err(Time::ZERO + (previous_clear - Time::ZERO - early));
            }
        }
        let clear = Cell::new(now + frame + self.propagation + self.gap);
        let round =
            Round { start: now, opener: station.clone(), previous_clear, second: Cell::new(None), clear };
        Ok(latest.insert(Rc::new(round)).clone())
    }
}

#[derive(Clone)]
struct Station(Rc<Medium>, Rc<Resource>);

impl Carrier for Station {
    fn carry(&self, packet: Packet) -> Transit<'_> {
        self.0.carry(self.1.clone(), packet.bytes())
    }

    fn is_of_library(&self) -> bool {
        true
    }

    fn add_identity(&self, identity: &mut Identity) {
        identity.shared(&self.1);
    }
}

/// # Panics
/// If a packet has no hosts. Use [`between`](Carrier::between) or [`station`](CsmaCd::station).
impl Carrier for CsmaCd {
    fn carry(&self, packet: Packet) -> Transit<'_> {
        let (source, _) = packet.ends_for("a CSMA/CD medium without `station()`");
        let known = self.0.hosts.borrow().get(source.name()).cloned();
        let station = known.unwrap_or_else(|| {
            let station = Rc::new(Resource::new(1));
            station.name_after(&format!("{} at {}", self.0.traffic.label(), source.name()));
            self.0.hosts.borrow_mut().insert(source.name().to_owned(), station.clone());
            station
        });
        self.0.carry(station, packet.bytes())
    }

    fn is_of_library(&self) -> bool {
        true
    }

    fn add_identity(&self, identity: &mut Identity) {
        identity.shared(&self.0);
    }
}

component!(Medium, |medium| medium.renew());
named!(CsmaCd);
lossy!(CsmaCd);
