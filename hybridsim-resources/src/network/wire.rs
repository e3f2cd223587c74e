//! What a link, a bus and a router do to a packet: it queues, is served alone, and arrives or is lost.
//!
//! [`Wire::carry`] says it for a packet that is part of an entity, and [`Wire::advance`] for one that travels
//! by itself. Both have the same events in the same order, so a run does not depend on which is used.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::hooks::{Component, Cue, Run, warn};
use hybridsim_core::stats::Report;
use hybridsim_core::{Time, now, sleep};

use super::jitter::Jitter;
use super::packet::{HandOver, Lost};
use super::server::{Answer, Claimant, Server};
use super::traffic::{Bandwidth, Cost, Traffic, Uptime, component};
use crate::component::poll_in_run;

pub(super) struct Wire {
    pub(super) traffic: Traffic,
    pub(super) server: Rc<Server>,
    pub(super) kind: Cell<Kind>,
    pub(super) jitter: OnceCell<Box<Jitter>>,
    /// Its far end is in another pod.
    pub(super) joins_pods: Cell<bool>,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// If it is `shared`, it is occupied until the packet has arrived.
    Line {
        bandwidth: Bandwidth,
        latency: Duration,
        shared: bool,
    },
    Router(Cost),
}

/// How far a packet that travels by itself has got on a wire.
#[derive(Clone, Copy, Default)]
pub(super) struct Crossing {
    stage: Stage,
    start: Time,
    uptime: Uptime,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Entering,
    Granted,
    Served,
    Arrived,
}

impl Wire {
    #[track_caller]
    pub(super) fn new(kind: Kind) -> Rc<Wire> {
        Rc::new(Wire {
            traffic: Traffic::here(),
            server: Server::new(),
            kind: Cell::new(kind),
            jitter: OnceCell::new(),
            joins_pods: Cell::new(false),
        })
    }

    pub(super) async fn carry(&self, bytes: usize) -> Result<(), Lost> {
        self.settle_in();
        let start = now();
        let fate = self.cross(bytes).await;
        self.traffic.record(start, bytes, fate)
    }

    /// [`carry`](Wire::carry) for a link between pods, which decides a packet's fate as it has sent it.
    pub(super) async fn carry_to_pod(&self, bytes: usize, hand_over: HandOver) -> Result<(), Lost> {
        self.settle_in();
        let (start, outages) = (now(), &self.traffic.outages);
        let (Kind::Line { bandwidth, .. }, Some(turn)) =
            (self.kind.get(), self.server.turn(self.home()).await)
        else {
            return self.traffic.record(start, bytes, Err(Lost::QueueFull));
        };
        let uptime = outages.watch();
        sleep(bandwidth.time_for(bytes)).await;
        drop(turn);
        let (latency, fate) = (self.latency(), self.traffic.fate(outages.stayed_up(uptime)));
        fate.iter().for_each(|()| hand_over.0(latency));
        let upsets = self.traffic.upsets_so_far();
        sleep(latency).await;
        if (fate.is_ok() && !outages.stayed_up(uptime)) || self.traffic.upsets_so_far() != upsets {
            self.warn(
                "had a fault while a packet was on its way, which the other pod had been given already. Between \
                 pods, a fault loses only packets that have not yet left the link's near end",
            );
        }
        self.traffic.record(start, bytes, fate)
    }

    #[track_caller]
    pub(super) fn warn(&self, what: &str) {
        let link = self.traffic.name.describe("link");
        warn(&link, || format!("at {}, {link} {what}", now()));
    }

    async fn cross(&self, bytes: usize) -> Result<(), Lost> {
        let outages = &self.traffic.outages;
        let mut uptime = outages.watch();
        if self.is_router() && !outages.stayed_up(uptime) {
            return self.traffic.fate(false);
        }
        let turn = self.server.turn(self.home()).await.ok_or(Lost::QueueFull)?;
        match self.kind.get() {
            Kind::Line { bandwidth, shared, .. } => {
                // A packet in a link's queue is still with its sender, so only an outage from now on loses it. A
                // router's queue is inside the router, and is lost with it.
                uptime = outages.watch();
                sleep(bandwidth.time_for(bytes)).await;
                // A link is released here, and a bus only when the packet has arrived.
                let _kept = shared.then_some(turn);
                sleep(self.latency()).await;
            }
            Kind::Router(cost) => {
                // A failure has emptied the queue, so its packets cost nothing more.
                if outages.stayed_up(uptime) {
                    sleep(cost.of(bytes)).await;
                }
                drop(turn);
            }
        }
        self.traffic.fate(outages.stayed_up(uptime))
    }

    /// Takes a packet as far as it gets at this event. Gives its fate, or `None` if it waits for `cue`.
    #[inline(always)]
    pub(super) fn advance(
        &self,
        crossing: &mut Crossing,
        bytes: usize,
        cue: Cue,
    ) -> Option<Result<(), Lost>> {
        poll_in_run!(self, |run| {
            let fate = self.advance_to_fate(run, crossing, bytes, cue)?;
            // The same record serves for the packet's next wire.
            crossing.stage = Stage::Entering;
            Some(self.traffic.record_in(run, crossing.start, bytes, fate))
        })
    }

    #[inline(always)]
    fn advance_to_fate(
        &self,
        run: impl Run,
        crossing: &mut Crossing,
        bytes: usize,
        cue: Cue,
    ) -> Option<Result<(), Lost>> {
        let outages = &self.traffic.outages;
        if crossing.stage == Stage::Entering {
            // Each stage is set before its wait, so that the next event continues after that wait.
            *crossing = Crossing { stage: Stage::Granted, start: run.now(), uptime: outages.watch() };
            if self.is_router() && outages.is_down() {
                return Some(self.traffic.fate(false));
            }
            match self.server.ask(run, Claimant::Packet(cue)) {
                Answer::Granted => {}
                Answer::Queued => return None,
                Answer::Refused => return Some(Err(Lost::QueueFull)),
            }
        }
        if crossing.stage == Stage::Granted {
            crossing.stage = Stage::Served;
            self.server.begin(run);
            let waits = match self.kind.get() {
                Kind::Line { bandwidth, .. } => {
                    crossing.uptime = outages.watch();
                    cue.wait(bandwidth.time_for(bytes))
                }
                Kind::Router(cost) => outages.stayed_up(crossing.uptime) && cue.wait(cost.of(bytes)),
            };
            if waits {
                return None;
            }
        }
        let shared = matches!(self.kind.get(), Kind::Line { shared: true, .. });
        if crossing.stage == Stage::Served {
            crossing.stage = Stage::Arrived;
            if !shared {
                self.server.release(run);
            }
            if !self.is_router() && cue.wait(self.latency()) {
                return None;
            }
        }
        if shared {
            self.server.release(run);
        }
        Some(self.traffic.fate(outages.stayed_up(crossing.uptime)))
    }

    #[inline(always)]
    fn is_router(&self) -> bool {
        matches!(self.kind.get(), Kind::Router(_))
    }

    /// The time on its way for a packet that has just been sent.
    #[inline(always)]
    fn latency(&self) -> Duration {
        let least = if let Kind::Line { latency, .. } = self.kind.get() { latency } else { Duration::ZERO };
        self.jitter.get().map_or(least, |jitter| jitter.add_to(least, &self.traffic))
    }

    pub(super) fn report(&self) -> Report {
        let mut report = self.traffic.report_with(self.server.queued());
        self.server.add_to(&mut report, self.home().now());
        report
    }
}

component!(Wire, |wire| {
    wire.server.renew();
    wire.jitter.get().inspect(|jitter| jitter.renew())
});
