//! What a container keeps once it has a flow or a wait for a level.

use std::cell::{Cell, RefCell};

use hybridsim_core::hooks::{Component, Renew};
use hybridsim_core::stats::{Level, Rate};
use slab::Slab;

use super::course::Course;
use super::marks::Marks;
use crate::alarm::Alarm;

pub(super) struct Pipe {
    pub(super) inward: bool,
    pub(super) rate: f64,
    /// What set-up code gave it, with which it starts in a later simulation.
    pub(super) first_rate: f64,
}

/// The statistics that flows write.
pub(super) struct FlowStatistics {
    pub(super) level: Level,
    pub(super) throughput: Rate,
    pub(super) overflow: Rate,
    pub(super) shortfall: Rate,
}

pub(super) struct Fluid<C> {
    pub(super) pipes: RefCell<Slab<Pipe>>,
    pub(super) course: Cell<Course>,
    pub(super) marks: Marks,
    pub(super) statistics: FlowStatistics,
    pub(super) alarm: Alarm<C>,
}

impl<C: Component + 'static> Fluid<C> {
    /// The statistics are those of the container.
    pub(super) fn new(level: Level, throughput: Rate, alarm: Alarm<C>) -> Fluid<C> {
        Fluid {
            pipes: RefCell::default(),
            course: Cell::default(),
            marks: Marks::default(),
            statistics: FlowStatistics { level, throughput, overflow: Rate::new(), shortfall: Rate::new() },
            alarm,
        }
    }

    /// Takes the sums of the pipes' rates.
    pub(super) fn add_up(&self) {
        // The sums are made afresh. Adding and subtracting each change would leave a rounding error after a flow
        // stops.
        let pipes = self.pipes.borrow();
        let sum =
            |inward| pipes.iter().filter(|it| it.1.inward == inward).fold(0.0, |sum, it| sum + it.1.rate);
        self.course.update(|course| course.with_rates(sum(true), sum(false)));
    }

    /// Returns whether it has flows in the later simulation.
    pub(super) fn renew(&self) -> bool {
        self.pipes.borrow_mut().iter_mut().for_each(|(_, pipe)| pipe.rate = pipe.first_rate);
        self.course.take();
        self.add_up();
        self.marks.renew();
        self.statistics.overflow.renew();
        self.statistics.shortfall.renew();
        self.alarm.renew();
        !self.pipes.borrow().is_empty()
    }
}
