//! The arrivals of a conservative pod that are due within a few rounds.
//!
//! Sorting each round's share of them costs far less than keeping them all in a tree.

use super::instance::Inputs;
use super::message::{Content, Key, Moment};

/// Each round scans the whole buffer. That pays only if the round delivers at least one message in this many.
const LEAST_SHARE: usize = 8;
/// With more messages than this waiting, they go into the tree.
const MOST: usize = 1 << 14;

pub(super) struct ArrivalBuffer {
    /// In no order. A place is empty once its message has been delivered.
    places: Vec<Option<(Key, Content)>>,
    empty: Vec<u32>,
    first: Moment,
    order: Vec<u128>,
}

impl ArrivalBuffer {
    pub(super) fn new() -> ArrivalBuffer {
        ArrivalBuffer { places: Vec::new(), empty: Vec::new(), first: Moment::NEVER, order: Vec::new() }
    }

    /// The earliest arrival.
    pub(super) fn first(&self) -> Moment {
        self.first
    }

    /// Messages wait either all here or all in `inputs`.
    pub(super) fn add(&mut self, key: Key, content: Content, inputs: &mut Inputs) {
        if self.places.len() >= MOST {
            self.move_to(inputs);
        }
        if !inputs.is_empty() {
            inputs.insert(key, content);
            return;
        }
        self.first = self.first.min(key.arrival);
        match self.empty.pop() {
            Some(place) => self.places[place as usize] = Some((key, content)),
            None => self.places.push(Some((key, content))),
        }
    }

    /// Takes over what is left in `inputs`, if a round has just `delivered` a good share of them.
    pub(super) fn take_over(&mut self, inputs: &mut Inputs, delivered: usize) {
        // The factor of two leaves a margin, so that messages do not move back and forth in every round.
        if 2 * inputs.len() < MOST.min(LEAST_SHARE * delivered) {
            std::mem::take(inputs).into_iter().for_each(|(key, content)| self.add(key, content, inputs));
        }
    }

    fn move_to(&mut self, inputs: &mut Inputs) {
        inputs.extend(self.places.drain(..).flatten());
        self.empty.clear();
        self.first = Moment::NEVER;
    }

    /// Gives `deliver` those that arrive before `end`, in order, and then drops them.
    pub(super) fn take_before(
        &mut self,
        end: Moment,
        inputs: &mut Inputs,
        deliver: impl for<'m> FnOnce(&mut dyn Iterator<Item = (&'m Key, &'m Content)>),
    ) {
        let ArrivalBuffer { places, empty, first, order } = self;
        order.clear();
        *first = Moment::NEVER;
        for (place, message) in (0..).zip(&*places) {
            match message {
                // A time has 80 bits, so it makes one number with the place.
                Some((key, _)) if key.arrival < end => order.push(key.arrival.time << 32 | place),
                Some((key, _)) => *first = key.arrival.min(*first),
                None => {}
            }
        }
        order.sort_unstable();
        let at = |entry: &u128| places[*entry as u32 as usize].as_ref().expect("only full places are listed");
        // Sorting plain numbers is quick, and only equal times need their whole keys compared.
        for ties in order.chunk_by_mut(|one, other| one >> 32 == other >> 32) {
            ties.sort_unstable_by_key(|entry| &at(entry).0);
        }
        deliver(&mut order.iter().map(at).map(|(key, content)| (key, content)));
        empty.extend(order.iter().map(|&entry| entry as u32).inspect(|&it| places[it as usize] = None));
        if places.len() > LEAST_SHARE * (order.len() + 1) {
            self.move_to(inputs);
        }
    }
}
