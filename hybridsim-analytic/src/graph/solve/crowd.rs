//! How much stages slow each other, from the stations that they share.
//!
//! The original parallel rule is for one class of tasks. This extends it to any, in the manner of
//! approximate mean value analysis: a stage's visit takes as long as it does alone, plus the service of
//! the other stages' customers that it finds. Stages that share no station keep their own times.

use super::presence::Presence;
use crate::graph::mva::Centre;

const TOLERANCE: f64 = 1e-7;
/// Enough where the speeds are worked out many times, and their errors average out.
const ROUGH: f64 = 3e-3;
const MOST_ROUNDS: usize = 100;

/// A stage at one station.
struct Share {
    station: usize,
    /// One over the servers, or zero for a delay.
    per_server: f64,
    /// The servers that it keeps busy alone.
    busy: f64,
    /// For each of its customers here: how many of its own an arrival finds, and the waiting for them
    /// that this mean does not explain, in services.
    own: f64,
    unexplained: f64,
    /// Its customers here, within the crowd.
    present: f64,
}

/// A stage in a crowd.
pub(super) struct Member {
    shares: Vec<Share>,
    customers: f64,
    /// How many such stages it stands for, on average.
    weight: f64,
    /// How fast it advances, against how fast it does alone.
    pub speed: f64,
}

impl Member {
    pub fn presences(&self) -> impl Iterator<Item = Presence> {
        self.shares.iter().map(|it| Presence {
            station: it.station,
            busy: it.busy * self.speed * self.weight,
            present: it.present * self.weight,
        })
    }
}

/// The customers at each station, of all the stages in progress.
pub(super) struct Crowd<'a> {
    centres: &'a [Centre],
    present: Vec<f64>,
    residences: Vec<f64>,
    tolerance: f64,
    /// The visits to stations that have been worked out so far.
    pub work: usize,
}

impl<'a> Crowd<'a> {
    pub fn new(centres: &'a [Centre]) -> Crowd<'a> {
        Crowd {
            centres,
            present: vec![0.0; centres.len()],
            residences: Vec::new(),
            tolerance: TOLERANCE,
            work: 0,
        }
    }

    /// A crowd with a looser tolerance, which settles in fewer rounds.
    pub fn rough(centres: &'a [Centre]) -> Crowd<'a> {
        Crowd { tolerance: ROUGH, ..Crowd::new(centres) }
    }

    /// Adds a stage, whose speed is right for the crowd as it stands.
    pub fn enter(&mut self, alone: &[Presence]) -> Member {
        self.enter_many(alone, 1.0)
    }

    /// Adds a mean number of stages that are alike.
    pub fn enter_many(&mut self, alone: &[Presence], weight: f64) -> Member {
        let share = |&Presence { station, busy, present }: &Presence| {
            self.present[station] += present * weight;
            let per_server = self.centres[station].servers().map_or(0.0, |servers| 1.0 / servers as f64);
            // A stage's queue alone comes from its profile, and can be longer than the formula in `adjust`
            // would give. The difference is kept, so that being alone does not change its speed much.
            let explained = (present * per_server).max(1.0);
            let (own, unexplained) = ((present - 1.0).max(0.0), (present / busy - explained).max(0.0));
            Share {
                station,
                per_server,
                busy,
                own: own / present,
                unexplained: unexplained / present,
                present,
            }
        };
        let customers = alone.iter().map(|presence| presence.present).sum();
        let mut member = Member { shares: alone.iter().map(share).collect(), customers, weight, speed: 1.0 };
        self.adjust(&mut member);
        member
    }

    pub fn leave(&mut self, member: &Member) {
        member.shares.iter().for_each(|share| self.present[share.station] -= share.present * member.weight);
    }

    /// Spreads a member's customers by the times that they stay. Gives the relative change of its speed.
    fn adjust(&mut self, member: &mut Member) -> f64 {
        self.work += member.shares.len();
        self.residences.clear();
        self.residences.extend(member.shares.iter().map(|share| {
            // An arrival finds the other stages' customers in full, but its own stage's customers less
            // itself.
            let found = share.own * share.present + (self.present[share.station] - share.present).max(0.0);
            share.busy * (((1.0 + found) * share.per_server).max(1.0) + share.unexplained * share.present)
        }));
        // By Little's law, since the stage's number of customers is fixed while their stays grow longer.
        let speed = member.customers / self.residences.iter().sum::<f64>();
        for (share, residence) in member.shares.iter_mut().zip(&self.residences) {
            self.present[share.station] += (speed * residence - share.present) * member.weight;
            share.present = speed * residence;
        }
        // The totals were updated above, so the next member already sees this change.
        (std::mem::replace(&mut member.speed, speed) / speed - 1.0).abs()
    }

    /// Adjusts all the members to each other.
    pub fn settle(&mut self, members: &mut [Member]) {
        for _ in 0..MOST_ROUNDS {
            if members.iter_mut().map(|member| self.adjust(member)).fold(0.0, f64::max) < self.tolerance {
                break;
            }
        }
    }
}
