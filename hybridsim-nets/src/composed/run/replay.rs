//! Hands the rows of a data file to a workload, as the gaps between its requests and their costs.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use hybridsim_core::Time;
use hybridsim_files::data::{Row, Rows};
use hybridsim_resources::Workload;
use rand::Rng;
use rand::distr::Distribution;

use super::engine::Engine;
use crate::file::Quantity;

struct Gaps {
    rows: RefCell<Box<dyn Iterator<Item = Row>>>,
    column: Option<(String, Quantity)>,
    /// The time of the last row that was taken.
    last: Cell<Time>,
    /// The costs of the requests whose gaps have been drawn. A gap is drawn before the request ahead of it
    /// begins.
    costs: Rc<RefCell<VecDeque<f64>>>,
    engine: Rc<Engine>,
}

impl Distribution<f64> for Gaps {
    fn sample<R: Rng + ?Sized>(&self, _: &mut R) -> f64 {
        let row = self.rows.borrow_mut().next().expect("the workload's limit is at most the number of rows");
        self.costs
            .borrow_mut()
            .push_back(self.column.as_ref().map_or(0.0, |(column, one)| row.number(column) * one.value));
        self.engine.activity.begin();
        row.time().secs_since(self.last.replace(row.time()))
    }
}

/// The workload, and what gives the cost of each request as it begins.
pub(super) fn workload(
    name: &str,
    rows: &Rows,
    column: Option<(String, Quantity)>,
    engine: Rc<Engine>,
) -> (Workload, impl Fn() -> f64 + use<>) {
    let costs = Rc::<RefCell<VecDeque<f64>>>::default();
    let rows = RefCell::new(Box::new(rows.iter_on_stream(&format!("{name}.placing"))) as _);
    let gaps = Gaps { rows, column, last: Cell::new(Time::ZERO), costs: costs.clone(), engine };
    (Workload::open(name, gaps), move || costs.borrow_mut().pop_front().expect("each request has had a gap"))
}
