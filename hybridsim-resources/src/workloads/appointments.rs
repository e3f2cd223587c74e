//! Arrivals by appointment, which may be late, early or missed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::rc::Rc;

use hybridsim_core::hooks::warn;
use hybridsim_core::{Stream, Time, now, stream};
use rand::RngExt;
use rand::distr::Distribution;

use super::arrival::Arrival;
use crate::calendar::Calendar;

const MOST_IN_A_SLOT: f64 = 1e6;
/// The bookings whose lateness is drawn ahead, at least and at most.
const AHEAD: std::ops::Range<usize> = 1024..4_000_000;
/// Bookings are drawn ahead by this many times the most that anyone has been early.
const MARGIN: u128 = 4;

/// Bookings at set times, for [`Workload::appointments`](crate::Workload::appointments) or
/// [`Arrivals::appointments`](crate::Arrivals::appointments).
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let slots = Calendar::daily([("09:00", 2.0), ("09:20", 1.0), ("09:40", 1.0)]).unwrap();
/// let lateness = rand::distr::Uniform::new(-600.0, 1500.0).unwrap();
/// let booked = Appointments::new(&slots).lateness(lateness).no_shows(0.1);
/// Workload::appointments("patients", booked).start(async || hold(900.0).await);
/// sim.run_until(1000.0 * 86_400.0)?;
/// let a_day = sim.report().get("patients.throughput").unwrap().mean * 86_400.0;
/// assert!((a_day - 3.6).abs() < 0.1);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Appointments {
    slots: Calendar,
    lateness: Rc<dyn Fn(&Stream) -> f64>,
    no_shows: f64,
}

impl Appointments {
    /// Each entry of `slots` books as many as its value for its time. All come, and on time.
    ///
    /// # Panics
    /// If a value is not a whole number from zero to a million.
    #[track_caller]
    pub fn new(slots: &Calendar) -> Appointments {
        slots.require_values("a list of appointments", "whole numbers from 0 to a million", |count| {
            (0.0..=MOST_IN_A_SLOT).contains(&count) && count.fract() == 0.0
        });
        Appointments { slots: slots.clone(), lateness: Rc::new(|_| 0.0), no_shows: 0.0 }
    }

    /// Each comes so many seconds late, or early for a negative draw, and so they can overtake each other. One who
    /// would come before the arrivals begin comes as they begin.
    pub fn lateness(self, seconds: impl Distribution<f64> + 'static) -> Appointments {
        Appointments { lateness: Rc::new(move |stream| stream.draw(&seconds)), ..self }
    }

    /// Each stays away with this `probability`. That changes the times of none of the others.
    ///
    /// # Panics
    /// If it is not from 0 to 1.
    #[track_caller]
    pub fn no_shows(self, probability: f64) -> Appointments {
        assert!(
            (0.0..=1.0).contains(&probability),
            "the probability of a no-show is from 0 to 1, not {probability}"
        );
        Appointments { no_shows: probability, ..self }
    }
}

impl fmt::Debug for Appointments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Appointments { slots, no_shows, .. } = self;
        f.debug_struct("Appointments")
            .field("slots", slots)
            .field("no_shows", no_shows)
            .finish_non_exhaustive()
    }
}

/// Puts bookings in the order in which they come.
///
/// A later booking can come first, and a distribution does not tell by how much. So many are drawn ahead, and what
/// they show sets how far to look. Draws are in the order of the bookings, so looking further changes none.
pub(super) struct Bookings {
    name: String,
    appointments: Appointments,
    lateness: Stream,
    no_shows: Stream,
    start: Time,
    /// The first slot that has not been drawn.
    slot: Option<Time>,
    /// With whether each comes at all.
    drawn: BinaryHeap<Reverse<(Arrival, bool)>>,
    /// The most nanoseconds that anyone has been early.
    earliest: u128,
    /// The time of the arrival that was last handed out.
    last: Time,
}

impl Bookings {
    pub(super) fn new(name: &str, appointments: Appointments) -> Bookings {
        let (slots, start) = (&appointments.slots, now());
        // If nobody can ever come, `draw` would search for an arrival for ever.
        let anyone = appointments.no_shows < 1.0 && slots.entries().any(|(_, count)| count > 0.0);
        Bookings {
            name: name.to_owned(),
            lateness: stream(format!("{name}.lateness")),
            no_shows: stream(format!("{name}.no_shows")),
            start,
            slot: slots.first_entry_from(start).filter(|_| anyone),
            appointments,
            drawn: BinaryHeap::new(),
            earliest: 0,
            last: start,
        }
    }

    pub(super) fn draw(&mut self) -> Option<Arrival> {
        loop {
            while let Some(slot) = self.slot.filter(|&slot| self.is_in_reach(slot)) {
                (0..self.appointments.slots.at(slot) as u64).for_each(|_| self.book(slot));
                self.slot = self.appointments.slots.next_change(slot);
            }
            let Reverse((arrival, true)) = self.drawn.pop()? else { continue };
            if arrival.time < self.last {
                let (name, late) = (&self.name, self.last - arrival.time);
                warn(name, || {
                    format!(
                        "one of `{name}` was to come far earlier than any before it, and came {late:.1?} after \
                         that time. Put a bound on how early they can be"
                    )
                });
            }
            // Time cannot go back, so someone who was drawn too late comes with the previous arrival.
            self.last = self.last.max(arrival.time);
            return Some(Arrival { time: self.last, ..arrival });
        }
    }

    /// Whether someone booked for `slot` might come before all who have been drawn.
    fn is_in_reach(&self, slot: Time) -> bool {
        let Some(Reverse((first, _))) = self.drawn.peek() else { return true };
        let is_near = slot.as_nanos() <= first.time.as_nanos() + MARGIN * self.earliest;
        self.drawn.len() < if is_near { AHEAD.end } else { AHEAD.start }
    }

    fn book(&mut self, slot: Time) {
        // A lateness is drawn for a no-show too, so the share of no-shows does not change the times of the others.
        let late = (self.appointments.lateness)(&self.lateness);
        assert!(
            late.is_finite(),
            "`{}` drew a lateness of {late}: it must be a finite number of seconds",
            self.name
        );
        let comes = self.no_shows.random::<f64>() >= self.appointments.no_shows;
        let (nanos, end) = ((late * 1e9).round() as i128, Time::MAX.as_nanos());
        self.earliest = self.earliest.max(nanos.min(0).unsigned_abs().min(end));
        let time = Time::from_nanos(slot.as_nanos().saturating_add_signed(nanos).min(end)).max(self.start);
        self.drawn.push(Reverse((Arrival { time, booked: Some(slot) }, comes)));
    }
}
