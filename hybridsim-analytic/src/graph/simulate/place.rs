//! A station in a simulation.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hybridsim_core::stats::{Level, level};
use hybridsim_core::{Element, Entity, IntoEntity, Time, hold, now, observe, sleep_until};
use hybridsim_resources::ProcessorSharing;

use crate::graph::metrics;
use crate::graph::mva::Centre;

enum Service {
    /// When each server that has been used is next free. A visit's length is known as it arrives, so
    /// its start is too, and no line has to be kept.
    Queue(RefCell<BinaryHeap<Reverse<Time>>>),
    Sharing(Element),
    Delay,
}

pub(super) struct Place {
    name: String,
    service: Service,
    servers: Option<u64>,
    present: Cell<u64>,
    visits: Cell<u64>,
    busy: Level,
}

impl Place {
    pub fn new(name: &str, centre: Centre) -> Place {
        let service = match centre {
            Centre::Queue(_) => Service::Queue(RefCell::default()),
            Centre::Sharing(servers) => Service::Sharing(
                Element::new(name).scheduler(ProcessorSharing::new().cores(servers as usize)),
            ),
            Centre::Delay => Service::Delay,
        };
        let (busy, (present, visits)) = (level(metrics::utilization(name)), Default::default());
        Place { name: name.to_owned(), service, servers: centre.servers(), present, visits, busy }
    }

    fn set_present(&self, present: u64) {
        self.present.set(present);
        self.busy.set(self.servers.map_or(present as f64, |all| present.min(all) as f64 / all as f64));
    }

    /// Serves the running entity, which is called `visitor`, for `length` seconds.
    pub async fn visit(&self, visitor: &str, length: f64) {
        self.set_present(self.present.get() + 1);
        match &self.service {
            Service::Queue(free) => {
                let start = self.book(&mut free.borrow_mut(), length);
                if start > now() {
                    sleep_until(start).await;
                }
                self.occupy(length).await;
            }
            Service::Sharing(element) => {
                // A scheduler shares an element among entities, so each visit becomes a short entity there.
                _ = element.spawn(async move { hold(length).await }.named(visitor.to_owned())).await;
            }
            Service::Delay => self.occupy(length).await,
        }
        self.set_present(self.present.get() - 1);
    }

    /// Books the server that is free first, and gives the start of the service.
    fn book(&self, free: &mut BinaryHeap<Reverse<Time>>, length: f64) -> Time {
        // Servers enter the heap only when they are first used, so a large pool costs nothing to set up.
        let earliest = if Some(free.len() as u64) == self.servers { free.pop() } else { None };
        let start = earliest.map_or(now(), |Reverse(earliest)| earliest.max(now()));
        free.push(Reverse(start + length));
        start
    }

    async fn occupy(&self, length: f64) {
        let visit = self.visits.replace(self.visits.get() + 1);
        let show =
            |units| observe::is_on().then(|| observe::holds(&self.name, visit, Entity::current(), units));
        show(1);
        hold(length).await;
        show(0);
    }
}
