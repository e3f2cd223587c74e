//! A changing set from which a member is drawn by weight, all in constant time.
//!
//! This is composition and rejection (Slepoy, Thompson and Plimpton, 2008). Members whose weights have the
//! same binary exponent share a group. A ticket picks a group, then a seat in it, and wins with the ratio of
//! that member's weight to the group's greatest, which is over a half. No sum is carried along, so none
//! drifts.

use hybridsim_core::rng;
use rand::Rng;

/// Two random words, which decide a draw.
pub(super) type Ticket = [u64; 2];

#[inline(always)]
pub(super) fn ticket() -> Ticket {
    [rng().next_u64(), rng().next_u64()]
}

const NO_GROUP: u16 = u16::MAX;

pub(super) struct Lottery {
    groups: Vec<Group>,
    /// What each group would weigh if every seat had its heaviest member.
    masses: Vec<f64>,
    /// The group of each exponent from `least` on.
    index: Vec<u16>,
    least: usize,
    members: usize,
}

struct Group {
    members: Vec<Member>,
    seats: u32,
    /// The greatest `digits` that it has seen, and the weight that they stand for.
    most: u32,
    heaviest: f64,
}

#[derive(Clone, Copy)]
struct Member {
    id: u32,
    /// The leading 32 bits of its weight.
    digits: u32,
}

fn exponent(weight: f64) -> usize {
    (weight.to_bits() >> 52) as usize
}

impl Lottery {
    /// For positive weights from `least` to `most`.
    pub(super) fn new(least: f64, most: f64) -> Lottery {
        let index = vec![NO_GROUP; (exponent(most) + 1).saturating_sub(exponent(least))];
        Lottery { groups: Vec::new(), masses: Vec::new(), index, least: exponent(least), members: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.members
    }

    /// Gives the member's seat, which [`remove`](Self::remove) needs.
    #[inline(always)]
    pub(super) fn insert(&mut self, id: u32, weight: f64) -> u32 {
        // These are the first 31 bits of the fraction, below the leading one that a float leaves out.
        let digits = (weight.to_bits() >> 21) as u32 | 1 << 31;
        let mut at = usize::from(self.index[exponent(weight) - self.least]);
        if self.groups.get(at).is_none_or(|group| digits > group.most) {
            at = self.make_room(weight, digits);
        }
        let group = &mut self.groups[at];
        group.members.push(Member { id, digits });
        self.masses[at] = group.fit();
        self.members += 1;
        group.members.len() as u32 - 1
    }

    #[cold]
    fn make_room(&mut self, weight: f64, digits: u32) -> usize {
        let at = &mut self.index[exponent(weight) - self.least];
        if *at == NO_GROUP {
            *at = self.groups.len() as u16;
            self.groups.push(Group { members: Vec::new(), seats: 0, most: 0, heaviest: 0.0 });
            self.masses.push(0.0);
        }
        let group = &mut self.groups[usize::from(*at)];
        (group.most, group.heaviest) = (digits, weight);
        usize::from(*at)
    }

    /// Gives the member that has the seat now, or the removed one if the seat is gone.
    #[inline(always)]
    pub(super) fn remove(&mut self, seat: u32, weight: f64) -> u32 {
        let at = usize::from(self.index[exponent(weight) - self.least]);
        let group = &mut self.groups[at];
        let last = group.members[group.members.len() - 1];
        group.members[seat as usize] = last;
        group.members.pop();
        self.masses[at] = group.fit();
        self.members -= 1;
        last.id
    }

    /// A member wins a draw with the probability of its weight over this.
    #[inline]
    pub(super) fn mass(&self) -> f64 {
        self.masses.iter().sum()
    }

    /// The winner of a ticket, if it has one.
    #[inline]
    pub(super) fn draw(&self, mass: f64, ticket: Ticket) -> Option<u32> {
        self.candidate(mass, ticket).and_then(|(id, wins)| wins.then_some(id))
    }

    /// The member in the seat that a ticket picks, and whether it wins.
    #[inline]
    pub(super) fn candidate(&self, mass: f64, [first, second]: Ticket) -> Option<(u32, bool)> {
        let point = (first >> 11) as i64 as f64 * (mass / (1_u64 << 53) as f64);
        let (mut at, mut below) = (0, 0.0);
        // Groups are few, and counting has no branch that random tickets would make the processor mispredict.
        for mass in &self.masses {
            below += mass;
            at += usize::from(below <= point);
        }
        let group = self.groups.get(at)?;
        // One multiplication gives both numbers: its high word is the seat, and the bits below are a uniform
        // height.
        let spot = u128::from(second) * u128::from(group.seats);
        let member = group.members.get((spot >> 64) as usize)?;
        let height = (u64::from((spot >> 32) as u32) * u64::from(group.most)) >> 32;
        Some((member.id, height < u64::from(member.digits)))
    }
}

impl Group {
    /// Fits the seats to the members, and gives the group's mass.
    ///
    /// A large group has up to 3% of empty seats. Their number then seldom changes, and a ticket that is
    /// looked at early mostly has the same winner when its turn comes.
    #[inline]
    fn fit(&mut self) -> f64 {
        let members = self.members.len() as u32;
        let spare = u32::MAX >> (members | 1).leading_zeros() >> 6;
        self.seats = (members + spare) & !spare;
        f64::from(self.seats) * self.heaviest
    }
}
