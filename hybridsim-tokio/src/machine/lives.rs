//! Starting a host's programs, and taking it down and up again.

use std::cell::{Cell, RefCell};
use std::net::IpAddr;
use std::panic::Location;
use std::rc::Rc;

use hybridsim_core::Element;
use hybridsim_core::hooks::guest::speed_of;
use hybridsim_resources::faults::Faulty;
use hybridsim_resources::faults::Node;

use crate::parts::{Fabric, Job, Machine, Outage, Process};

impl Machine {
    #[track_caller]
    pub(crate) fn new(index: usize, name: &str, ip: IpAddr) -> Machine {
        let element = Element::new(name);
        Machine {
            index,
            ip,
            site: Location::caller(),
            ports: Rc::default(),
            power: Rc::default(),
            node: RefCell::new(Node::new(&element)),
            element,
            programs: RefCell::default(),
            process: RefCell::default(),
            outages: RefCell::default(),
            by_hand: Cell::new(None),
            is_paused: Cell::new(false),
            slowdowns: RefCell::default(),
            clock_offset: Cell::new(0),
            disk: Cell::new(None),
            disk_is_free: Cell::default(),
            naps: Cell::new(false),
            has_stock_workers: Cell::new(false),
            has_workers: Cell::new(false),
        }
    }

    pub(crate) fn name(&self) -> &str {
        self.element.name()
    }

    pub(crate) fn is_down(&self) -> bool {
        !self.outages.borrow().is_empty()
    }

    pub(crate) fn has_process(&self) -> bool {
        self.process.borrow().is_some()
    }

    /// Has its process run `job`, and boots one if need be. While it is down, the job is dropped.
    pub(crate) fn submit(self: &Rc<Self>, fabric: &Rc<Fabric>, job: Job) {
        if !self.is_down() {
            let running = self.process.borrow().clone().filter(|process| process.is_running());
            let process = running.unwrap_or_else(|| Process::boot(self, fabric));
            process.submit(job);
            self.process.replace(Some(process));
        }
    }

    pub(crate) fn install(self: &Rc<Self>, fabric: &Rc<Fabric>, program: Rc<dyn Fn() -> Job>) {
        self.submit(fabric, program());
        self.programs.borrow_mut().push(program);
    }

    pub(crate) fn go_down(&self, fabric: &Fabric, outage: Outage) {
        self.outages.borrow_mut().push(outage);
        // The power goes before the process is killed, so that closing its sockets sends nothing to their peers.
        if outage == Outage::PowerCut {
            self.power.cut();
            fabric.empty_queue_of(self);
        }
        self.disk_is_free.take();
        // The borrow must end first, since aborting entities runs their destructors, which may use this host.
        { self.node.borrow().clone() }.fail();
        self.process.take().inspect(|process| process.kill());
    }

    /// Ends one such outage, if there is any.
    pub(crate) fn come_up(self: &Rc<Self>, fabric: &Rc<Fabric>, outage: Outage) {
        let Some(index) = self.outages.borrow().iter().position(|&it| it == outage) else { return };
        self.outages.borrow_mut().remove(index);
        if !self.outages.borrow().contains(&outage) && self.by_hand.get() == Some(outage) {
            self.by_hand.take();
        }
        if outage == Outage::PowerCut {
            self.power.restore();
        }
        { self.node.borrow().clone() }.repair();
        let programs = self.programs.borrow().clone();
        // If another outage is still in force, `submit` drops these, and they start when that one ends.
        programs.iter().for_each(|program| self.submit(fabric, program()));
    }

    /// Begins or ends a slowdown.
    pub(crate) fn slow_down(&self, factor: f64, begins: bool) {
        let (factors, speed) = &mut *self.slowdowns.borrow_mut();
        // The speed is always worked out from the one before any slowdown, so that overlapping slowdowns leave no
        // rounding behind.
        if factors.is_empty() {
            *speed = speed_of(&self.element);
        }
        match factors.iter().position(|&it| it == factor) {
            _ if begins => factors.push(factor),
            Some(index) => _ = factors.remove(index),
            None => {}
        }
        drop(self.element.clone().speed(*speed / factors.iter().product::<f64>()));
    }

    /// Its simulation has ended. The programs go with that, since they may well hold their own host.
    pub(crate) fn clear(&self) {
        self.process.take().inspect(|process| process.kill());
        drop((self.programs.take(), self.node.replace(Node::new(&self.element))));
        self.outages.take().iter().for_each(|_| self.power.restore());
        let factors = self.slowdowns.borrow().0.clone();
        factors.into_iter().for_each(|factor| self.slow_down(factor, false));
        self.ports.clear();
        self.by_hand.take();
        self.is_paused.take();
        self.clock_offset.take();
        self.disk_is_free.take();
    }
}
