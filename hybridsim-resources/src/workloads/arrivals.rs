//! Arrivals that follow a calendar, for a workload or for an entity's own loop.

use std::fmt;

use hybridsim_core::AsName;
use hybridsim_core::{Stream, Time, now, sleep_until, stream};

use super::appointments::{Appointments, Bookings};
use super::arrival::Arrival;
use crate::calendar::Calendar;

/// The arrivals of a Poisson process whose rate follows a [`Calendar`], or of [`Appointments`], for an entity's own
/// loop. A [`Workload`](crate::Workload) has the same arrivals, and adds an entity for each and its statistics.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let rates = Calendar::daily([("09:00", 30.0), ("17:00", 0.0)]).unwrap().scaled(1.0 / 3600.0);
/// sim.spawn(async move {
///     let mut calls = Arrivals::poisson("calls", &rates);
///     while let Some(call) = calls.next().await {
///         assert!(rates.at(call.time()) > 0.0);
///     }
/// });
/// sim.run_until(7.0 * 86_400.0)?;
/// # Ok::<(), Error>(())
/// ```
///
/// They begin when this is made, and their times do not depend on when they are asked for. So none is lost while
/// the entity does something else, and a late operated run catches up.
pub struct Arrivals {
    process: Process,
    /// Drawn, and not yet handed out.
    coming: Option<Arrival>,
}

enum Process {
    Poisson { rates: Calendar, stream: Stream, last: Time },
    Booked(Box<Bookings>),
}

impl Arrivals {
    /// A Poisson process whose `rates` are in arrivals a second. It draws on the stream `NAME.arrivals`.
    ///
    /// # Panics
    /// If a rate is negative, or there is no simulation yet.
    #[track_caller]
    pub fn poisson(name: impl AsName, rates: &Calendar) -> Arrivals {
        let name = name.as_name();
        rates.require_values(&format!("`{name}`"), "rates that are not negative", |rate| rate >= 0.0);
        let (rates, stream) = (rates.clone(), stream(format!("{name}.arrivals")));
        Arrivals { process: Process::Poisson { rates, stream, last: now() }, coming: None }
    }

    /// Those who keep their `appointments`, in the order in which they come. It draws on the streams
    /// `NAME.lateness` and `NAME.no_shows`.
    ///
    /// # Panics
    /// If there is no simulation yet.
    pub fn appointments(name: impl AsName, appointments: Appointments) -> Arrivals {
        let name = name.as_name();
        Arrivals { process: Process::Booked(Box::new(Bookings::new(name, appointments))), coming: None }
    }

    /// Waits for the next arrival, unless it has come already. Gives `None` at once if there will never be one.
    /// Dropping the wait loses no arrival.
    pub async fn next(&mut self) -> Option<Arrival> {
        // The arrival is stored before the sleep, so that dropping this future does not lose it.
        self.coming = self.coming.or_else(|| self.draw());
        sleep_until(self.coming?.time).await;
        self.coming.take()
    }

    pub(super) fn draw(&mut self) -> Option<Arrival> {
        match &mut self.process {
            Process::Poisson { rates, stream, last } => {
                // It counts from the previous arrival and not from now, so a busy caller does not thin the process.
                *last = rates.next_arrival(*last, stream)?;
                Some(Arrival { time: *last, booked: None })
            }
            Process::Booked(diary) => diary.draw(),
        }
    }
}

impl fmt::Debug for Arrivals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Arrivals").field("coming", &self.coming).finish_non_exhaustive()
    }
}
