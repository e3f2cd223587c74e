//! The part of a table of routes that a packet meets on its way: the partitions, and the statistics.

use std::cell::RefCell;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, Home};
use hybridsim_core::stats::Report;

use super::packet::Lost;
use super::traffic::{Outages, Traffic, component};

#[derive(Default)]
pub(super) struct Borders {
    pub(super) traffic: Traffic,
    pub(super) cuts: RefCell<Vec<Rc<Cut>>>,
}

pub(super) struct Cut {
    pub(super) name: String,
    /// The classes on one side of it.
    pub(super) side: Vec<usize>,
    pub(super) outages: Outages,
    pub(super) home: Home,
}

/// The state of the cuts between two classes, as a packet set out.
#[derive(Clone, Copy, Default)]
pub(super) struct Passage {
    /// How many cuts the table had. A later one does not concern the packet.
    cuts: usize,
    /// How many outages those on its way had begun, in all.
    begun: u64,
}

impl Borders {
    pub(super) fn set_out(&self, classes: (usize, usize)) -> Result<Passage, Lost> {
        let cuts = self.cuts.borrow().len();
        Ok(Passage { cuts, begun: self.begun(classes, cuts)? })
    }

    /// Whether the way has been whole since the packet set out.
    pub(super) fn arrive(&self, classes: (usize, usize), passage: Passage) -> Result<(), Lost> {
        // The counts only grow, so an equal sum shows that no cut began on the way, even one that has been repaired
        // since. A partition therefore needs no list of the packets that cross it.
        (self.begun(classes, passage.cuts)? == passage.begun).then_some(()).ok_or(Lost::Partitioned)
    }

    /// An error if one of the cuts is in force.
    fn begun(&self, (from, to): (usize, usize), cuts: usize) -> Result<u64, Lost> {
        let all = self.cuts.borrow();
        let mut crossed =
            all.iter().take(cuts).filter(|cut| cut.side.contains(&from) != cut.side.contains(&to));
        crossed.try_fold(0, |sum, cut| {
            cut.settle_in();
            cut.outages.watch().map(|begun| sum + begun).ok_or(Lost::Partitioned)
        })
    }

    pub(super) fn report(&self) -> Report {
        self.traffic.report()
    }
}

// A model that makes its partitions anew for each simulation would otherwise pile them up.
component!(Borders, |borders| borders
    .cuts
    .borrow_mut()
    .retain(|cut| Rc::strong_count(cut) > 1 || !cut.home.has_ended()));

impl Component for Cut {
    fn home(&self) -> &Home {
        &self.home
    }

    fn describe(&self) -> String {
        format!("the {}", self.name)
    }

    fn clean(&self) {
        self.outages.renew();
    }
}
