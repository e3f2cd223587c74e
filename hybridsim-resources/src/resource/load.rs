//! How a resource's units are spread over work, overtime and breaks, and moving them from one to another.

use super::claims::Claims;
use super::extras::{Extras, Note};
use super::roster::{Load, Roster};

impl<G> Claims<G> {
    /// The extras of one that may not have needed them so far.
    pub(super) fn extras(&mut self) -> &mut Extras {
        self.complicate();
        self.extras.get_or_insert_default()
    }

    pub(super) fn roster(&self) -> Option<&Roster> {
        self.extras.as_ref()?.roster.as_ref()
    }

    pub(super) fn note(&self, key: usize) -> Option<&Note> {
        self.extras.as_ref()?.notes.get(key)
    }

    pub(super) fn is_break(&self, key: usize) -> bool {
        self.note(key).is_some_and(|note| note.terms.is_break)
    }

    /// The most units that it is known ever to have.
    pub(super) fn most(&self) -> usize {
        self.extras
            .as_ref()
            .filter(|extras| extras.roster.is_some())
            .map_or(self.capacity, |extras| extras.most)
    }

    /// The units of a holder that count against the capacity.
    #[inline(always)]
    pub(super) fn on_duty(&self, key: usize) -> usize {
        self.units(key) - self.note(key).map_or(0, |note| note.relieved)
    }

    fn breaks(&self) -> impl Iterator<Item = usize> {
        self.extras.iter().flat_map(|extras| extras.breaks.iter().copied())
    }

    /// The claims in line that are not breaks.
    pub(super) fn waiting(&self) -> usize {
        self.queue.len() - self.breaks().filter(|&key| self.queue.node(key).waits()).count()
    }

    pub(super) fn load(&self) -> Load {
        let on_shift =
            self.roster().and_then(|roster| roster.position).map_or(self.capacity, |it| it.on_shift);
        let mut load = Load {
            working: self.used,
            surplus: self.taken_from(on_shift),
            relieved: self.extras.as_ref().map_or(0, |extras| extras.relieved),
            resting: 0,
        };
        // A break holds its units like any claim, so it has been counted as work above and is taken out again.
        for key in self.breaks().filter(|&key| self.queue[key].has_units) {
            let gone = self.numbers_on_duty(key).iter().filter(|&&number| number >= on_shift).count();
            load.working -= self.on_duty(key);
            load.surplus -= gone;
            load.relieved -= self.units(key) - self.on_duty(key);
            load.resting += self.on_duty(key) - gone;
        }
        if !self.is_numbered() {
            load.surplus = load.working.saturating_sub(on_shift);
        }
        load
    }

    /// Lets the next shift take the place of `units` of a holder's. If they have numbers, they are those from
    /// `first` on.
    pub(super) fn relieve(&mut self, key: usize, units: usize, first: usize) {
        // Relieved units no longer count against the capacity, which lets the whole next shift start.
        self.used -= units;
        let extras = self.extras();
        extras.relieved += units;
        let earlier = extras.note(key).relieved;
        extras.notes[key].relieved += units;
        if let Some(taken) = &mut extras.taken {
            let numbers = &mut extras.notes[key].numbers[earlier..];
            // This brings the units that leave to the front, where a note keeps its relieved units.
            numbers.sort_by_key(|&number| number < first);
            numbers[..units].iter().for_each(|number| _ = taken.remove(number));
        }
    }

    /// Gives back `units` of a claim's, which keeps at least one. They are the one with `number` if that is
    /// given, and otherwise first those that have been relieved, and then its last.
    pub(super) fn shrink(&mut self, key: usize, units: usize, number: Option<usize>) {
        let (has_units, mut relieved) = (self.queue[key].has_units, 0);
        self.make_rare(key).units -= units;
        if let Some(Extras { notes, taken, relieved: all, .. }) = self.extras.as_deref_mut()
            && let Some(note) = notes.get_mut(key)
        {
            let place = number.and_then(|number| note.numbers.iter().position(|&it| it == number));
            relieved = place.map_or(note.relieved.min(units), |place| usize::from(place < note.relieved));
            (note.relieved, *all) = (note.relieved - relieved, *all - relieved);
            if let Some(taken) = taken.as_mut().filter(|_| !note.numbers.is_empty()) {
                let freed = match place {
                    Some(place) => vec![note.numbers.remove(place)].split_off(relieved),
                    None => {
                        note.numbers.drain(..relieved);
                        note.numbers.split_off(note.numbers.len() - (units - relieved))
                    }
                };
                // A preempted claim only remembers its numbers. They may be someone else's by now.
                freed.iter().filter(|_| has_units).for_each(|number| _ = taken.remove(number));
            }
        }
        if has_units {
            self.used -= units - relieved;
            self.tell_holding(key, true);
        }
    }
}
