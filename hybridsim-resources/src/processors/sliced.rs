//! A processor whose steps take turns.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use hybridsim_core::Delay;
use hybridsim_core::scheduling::{Dispatch, Scheduler, Step};

use super::seats::{Seats, at_least_one};

/// A round-robin processor: each active step runs for a quantum, then goes to the back of the line.
///
/// A new step joins at the back, as does one whose interrupt or suspension is over. Interrupt
/// handlers' steps go to the front. Quanta take no events while nobody waits for a turn, and stand
/// still while the element is down.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let cpu = Element::new("cpu").scheduler(TimeSliced::new(1.0).active_limit(8));
/// cpu.spawn(hold(5.0));
/// sim.block_on(cpu.spawn(hold(2.0)))?;
/// assert_eq!(sim.now().as_secs_f64(), 4.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug)]
pub struct TimeSliced {
    cores: usize,
    active: Seats,
    turns: Turns,
}

/// The active steps. Times are nanoseconds of the element's uptime.
#[derive(Debug, Default)]
struct Turns {
    quantum: u128,
    /// By the end of the slice, and a ticket.
    running: BTreeMap<(u128, u64), Step>,
    /// Handlers first, then by ticket.
    ready: BTreeMap<(Reverse<u32>, u64), Step>,
    /// Each step's ticket, and the end of its slice if it has one.
    index: BTreeMap<u64, (u64, Option<u128>)>,
    tickets: u64,
    /// The slices that steps have left since the last dispatch, by the steps' places.
    unfinished: BTreeMap<u64, u128>,
    /// Whether a step waited for a turn after the last dispatch.
    contended: bool,
}

impl Turns {
    fn ticket(&mut self, step: &Step, end: Option<u128>) -> u64 {
        self.tickets += 1;
        self.index.insert(step.id(), (self.tickets, end));
        self.tickets
    }

    fn line_up(&mut self, step: Step) {
        let ticket = self.ticket(&step, None);
        self.ready.insert((Reverse(step.depth()), ticket), step);
    }

    fn run(&mut self, step: Step, end: u128, dispatch: &mut Dispatch) {
        dispatch.start(&step);
        let ticket = self.ticket(&step, Some(end));
        self.running.insert((end, ticket), step);
    }

    fn remove(&mut self, step: &Step) {
        match self.index.remove(&step.id()) {
            Some((ticket, Some(end))) => {
                self.running.remove(&(end, ticket));
                self.unfinished.insert(step.place(), end);
            }
            Some((ticket, None)) => _ = self.ready.remove(&(Reverse(step.depth()), ticket)),
            None => {}
        }
    }

    /// Counts off the quanta that passed with nobody waiting.
    fn renew(&mut self, now: u128, dispatch: &mut Dispatch) {
        while let Some(entry) = self.running.first_entry().filter(|entry| entry.key().0 < now) {
            let ((end, _), step) = entry.remove_entry();
            // The slice ends where it would have ended if every quantum had had its event.
            self.run(step, end + (now - end).div_ceil(self.quantum) * self.quantum, dispatch);
        }
    }

    /// Sends steps whose slices are over to the back. One that ends now is left to end, and one that
    /// has only just taken over a slice first gets to run its code, which may take no time.
    fn expire(&mut self, now: u128, dispatch: &mut Dispatch) {
        let over = self.running.range(..=(now, u64::MAX));
        let over = over.filter(|(_, step)| step.is_running() && step.remaining() != Some(Duration::ZERO));
        for key in Vec::from_iter(over.map(|(key, _)| *key)) {
            if let Some(step) = self.running.remove(&key) {
                dispatch.stop(&step);
                self.line_up(step);
            }
        }
    }

    fn fill(&mut self, cores: usize, now: u128, dispatch: &mut Dispatch) {
        while self.running.len() < cores
            && let Some((_, step)) = self.ready.pop_first()
        {
            self.run(step, now + self.quantum, dispatch);
        }
    }
}

impl TimeSliced {
    /// One core, and no limit on the active steps.
    ///
    /// # Panics
    /// If `quantum` is less than a nanosecond, or more than 584 years.
    #[track_caller]
    pub fn new(quantum: impl Delay) -> TimeSliced {
        let quantum = quantum.to_duration().unwrap_or_default().as_nanos();
        assert!(
            (1..=u128::from(u64::MAX)).contains(&quantum),
            "the quantum of a processor must be between a nanosecond and 584 years"
        );
        TimeSliced { cores: 1, active: Seats::new(usize::MAX), turns: Turns { quantum, ..Turns::default() } }
    }

    /// Runs up to `cores` steps at once, from one line.
    ///
    /// # Panics
    /// If `cores` is zero.
    #[must_use]
    #[track_caller]
    pub fn cores(self, cores: usize) -> TimeSliced {
        TimeSliced { cores: at_least_one("number of cores", cores), ..self }
    }

    /// Lets at most `limit` steps take turns. The others wait, by priority and then in request order.
    ///
    /// # Panics
    /// If `limit` is zero.
    #[must_use]
    #[track_caller]
    pub fn active_limit(self, limit: usize) -> TimeSliced {
        TimeSliced { active: Seats::new(at_least_one("active limit", limit)), ..self }
    }
}

impl Scheduler for TimeSliced {
    fn arrive(&mut self, step: Step) {
        self.active.arrive(step);
    }

    fn leave(&mut self, step: &Step) {
        self.active.leave(step);
        self.turns.remove(step);
    }

    fn dispatch(&mut self, dispatch: &mut Dispatch) {
        // Uptime stands still while the element is down, and so the quanta do too.
        let (now, turns) = (dispatch.uptime().as_nanos(), &mut self.turns);
        // A step that continues another inherits the rest of its slice. Otherwise each piece of measured code would
        // get a whole new quantum.
        self.active.fill(|step| match turns.unfinished.remove(&step.place()) {
            Some(end) => turns.run(step.clone(), end, dispatch),
            None => turns.line_up(step.clone()),
        });
        turns.unfinished.clear();
        // Free cores are filled first. Slices need to end only if somebody is still waiting after that.
        turns.fill(self.cores, now, dispatch);
        if !turns.ready.is_empty() {
            if !turns.contended {
                turns.renew(now, dispatch);
            }
            turns.expire(now, dispatch);
            turns.fill(self.cores, now, dispatch);
        }
        turns.contended = !turns.ready.is_empty();
        if let Some((&(end, _), _)) = turns.running.first_key_value().filter(|_| turns.contended) {
            dispatch.again_after(Duration::from_nanos(end.saturating_sub(now) as u64));
        }
    }

    fn cores(&self) -> usize {
        self.cores
    }
}
