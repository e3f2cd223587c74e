//! How a container answers a put, a get and a wait for a level.

use hybridsim_core::hooks::{Component, Run};

use super::marks::Mark;
use super::tank::Tank;
use crate::line::Line;
use crate::wait::{Answer, Serves};

/// A request to put (`PUT`) or to get an amount.
pub(super) struct Transfer<const PUT: bool>(pub(super) u128);

impl<const PUT: bool> Serves<Transfer<PUT>> for Tank {
    type Claim = u128;
    type Output = ();

    #[inline(always)]
    fn line(&self) -> &Line<u128> {
        &self.side(PUT).line
    }

    fn awaited(&self) -> String {
        format!("{} {}", if PUT { "room in" } else { "an amount from" }, self.name.describe("container"))
    }

    fn reports_waits(&self) -> bool {
        !PUT || self.capacity.is_some()
    }

    fn joined(&self, run: impl Run, _: usize) {
        // The newcomer may be the first in line, and so the next wait that the flows will end.
        self.plan(run);
    }

    fn refresh(&self, run: impl Run) {
        self.catch_up(run);
    }

    fn ask(&self, run: impl Run, Transfer(amount): Transfer<PUT>) -> Answer<u128> {
        self.introduce(run);
        self.catch_up(run);
        if self.side(PUT).reserve(amount) { Answer::Granted(amount) } else { Answer::Waits(amount) }
    }

    fn take(&self, run: impl Run, amount: u128) {
        self.commit(run, PUT, amount);
    }

    fn give_back(&self, run: impl Run, granted: Option<u128>) {
        self.catch_up(run);
        // The line is served even if nothing comes back, since the wait that left may have held up smaller ones.
        self.side(PUT).supply(run, granted.unwrap_or(0));
        self.plan(run);
    }
}

impl Serves<Mark> for Tank {
    type Claim = Mark;
    type Output = ();

    fn line(&self) -> &Line<Mark> {
        &self.fluid().marks.line
    }

    fn awaited(&self) -> String {
        format!("a level of {}", self.describe())
    }

    fn reports_waits(&self) -> bool {
        false
    }

    fn joined(&self, run: impl Run, key: usize) {
        self.fluid().marks.insert(key);
        self.plan(run);
    }

    fn leaving(&self, _: impl Run, key: usize) {
        self.fluid().marks.remove(key);
    }

    fn refresh(&self, run: impl Run) {
        self.catch_up(run);
    }

    fn ask(&self, run: impl Run, mark: Mark) -> Answer<Mark> {
        self.introduce(run);
        self.catch_up(run);
        if mark.is_reached(self.contents.get()) { Answer::Granted(mark) } else { Answer::Waits(mark) }
    }

    fn take(&self, run: impl Run, _: Mark) {
        self.plan(run);
    }

    fn give_back(&self, run: impl Run, _: Option<Mark>) {
        self.catch_up(run);
        self.plan(run);
    }
}
