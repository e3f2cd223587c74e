//! A place where tasks are served.

use hybridsim_files::file::{Amount, FileError};

use crate::graph::mva::Centre;
use crate::graph::written::{Length, Written};

const MOST_SERVERS: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Discipline {
    Queue,
    Sharing,
    Delay,
}

/// A processor, a bus, a memory or anything else that a task visits.
#[derive(Clone, Debug)]
#[must_use]
pub struct Station {
    discipline: Discipline,
    servers: usize,
    pub(crate) time: Option<Length>,
    pub(crate) speed: Option<f64>,
}

impl Station {
    pub(crate) fn new(discipline: Discipline) -> Station {
        Station { discipline, servers: 1, time: None, speed: None }
    }

    /// First come, first served.
    pub fn queue() -> Station {
        Station::new(Discipline::Queue)
    }

    /// Processor sharing. All its tasks advance together, each with an equal share of the servers, up to one
    /// server.
    pub fn sharing() -> Station {
        Station::new(Discipline::Sharing)
    }

    /// A station with a server for every task, so that none waits.
    pub fn delay() -> Station {
        Station::new(Discipline::Delay)
    }

    /// The number of servers, which is one unless given.
    pub fn servers(self, servers: usize) -> Station {
        Station { servers, ..self }
    }

    /// The service of a visit in seconds, such as [`exp(0.1)`](crate::graph::exp). A plain number is a
    /// constant, which can be simulated but not solved.
    pub fn time(self, time: impl Into<Amount>) -> Station {
        Station { time: Some(Length::new(time)), ..self }
    }

    /// Makes it a processor. A task that has a [cost](crate::graph::Task::cost) is served for that cost
    /// over `speed`, in place of the station's time.
    pub fn speed(self, speed: f64) -> Station {
        Station { speed: Some(speed), ..self }
    }

    pub(crate) fn centre(&self) -> Centre {
        match self.discipline {
            Discipline::Queue => Centre::Queue(self.servers as u64),
            Discipline::Sharing => Centre::Sharing(self.servers as u64),
            Discipline::Delay => Centre::Delay,
        }
    }

    pub(crate) fn check(&self, Written { text: name, origin }: &Written) -> Result<(), FileError> {
        let why = if !(1..=MOST_SERVERS).contains(&self.servers) {
            format!("has {} servers, and must have from 1 to {MOST_SERVERS}", self.servers)
        } else if self.discipline == Discipline::Delay && self.servers != 1 {
            "is a delay, which has a server for everyone: take `servers` away, or make it a queue".to_owned()
        } else if let Some(speed) = self.speed.filter(|speed| !(1e-15..=1e15).contains(speed)) {
            format!("has the speed {speed}, which must be from 1e-15 to 1e15")
        } else {
            return self.time.iter().try_for_each(|time| time.check(|| format!("the time of `{name}`")));
        };
        Err(origin.error(format!("the station `{name}` {why}")))
    }
}
