//! What only some resources keep: a roster, numbered units, breaks and details. One that has any is never simple.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Duration;

use hybridsim_core::Time;
use hybridsim_core::hooks::Renew;
use hybridsim_core::stats::Tally;

use super::alarm::Call;
use super::claim::Stage;
use super::roster::{Roster, ShiftEnd};
use crate::detail::{Class, Details};
use crate::usage::Count;

/// What a request can say beyond its units and its priority.
#[derive(Clone, Default)]
pub(super) struct Terms {
    /// The units that will do, in the order of preference.
    pub(super) among: Option<Rc<[usize]>>,
    pub(super) class: Option<Rc<str>>,
    pub(super) is_break: bool,
    /// It may give up after it has been preempted.
    pub(super) is_impatient: bool,
}

/// What a resource with [`Extras`] keeps for each claim.
#[derive(Default)]
pub(super) struct Note {
    pub(super) terms: Terms,
    /// The units that it has, or last had. Those that have been relieved come first.
    pub(super) numbers: Vec<usize>,
    /// How many of its units work beside the next shift, and so do not count against the capacity.
    pub(super) relieved: usize,
    /// What the details know it by: its class and its arrival.
    known: Option<(Class, Time)>,
    /// The details count it as waiting.
    is_queued: bool,
    /// The details have been told how it has fared.
    is_told: bool,
    /// They know that its first wait is over, but not yet how it fares.
    is_in_service: bool,
    first_wait: f64,
}

#[derive(Default)]
pub(super) struct Extras {
    pub(super) roster: Option<Roster>,
    /// The units of the roster's largest shift.
    pub(super) most: usize,
    pub(super) call: Option<Call>,
    /// If units have numbers, those that are held.
    pub(super) taken: Option<BTreeSet<usize>>,
    /// A request has preempted, so a line may be served although no unit is free.
    pub(super) has_preemptors: bool,
    /// By the claim's key.
    pub(super) notes: Vec<Note>,
    /// The sum over the claims.
    pub(super) relieved: usize,
    /// The keys of the claims that are breaks.
    pub(super) breaks: BTreeSet<usize>,
    pub(super) has_had_breaks: bool,
    pub(super) on_break: Count,
    pub(super) break_delay: Tally,
    pub(super) overtime: Count,
    pub(super) details: Details,
    /// Its simulation has ended, so the details stay as they are.
    pub(super) has_ended: bool,
}

impl Extras {
    /// Starts a later simulation.
    pub(super) fn renew(&mut self) {
        self.roster.iter_mut().for_each(|roster| roster.position = None);
        self.taken.iter_mut().for_each(BTreeSet::clear);
        (self.call, self.notes, self.relieved, self.breaks) = Default::default();
        (self.has_preemptors, self.has_had_breaks, self.has_ended) = Default::default();
        self.on_break.renew(0);
        self.overtime.renew(0);
        self.break_delay.renew();
        self.details.renew();
    }

    pub(super) fn note(&mut self, key: usize) -> &mut Note {
        if self.notes.len() <= key {
            self.notes.resize_with(key + 1, Note::default);
        }
        &mut self.notes[key]
    }

    pub(super) fn begin(&mut self, key: usize, terms: &Terms, arrived: Option<Time>) {
        self.note(key).terms = terms.clone();
        self.has_ended = false;
        // A break is not a request for service, so it stays out of the details.
        if terms.is_break {
            self.breaks.insert(key);
            self.has_had_breaks = true;
            return;
        }
        self.call.iter().for_each(Call::note_activity);
        if let Some(arrived) = arrived.filter(|_| self.details.is_on()) {
            let class = terms.class.as_ref().map_or_else(Class::default, |name| self.details.class(name));
            self.details.arrived(class, arrived);
            self.note(key).known = Some((class, arrived));
        }
    }

    pub(super) fn set_queued(&mut self, key: usize, waits: bool) {
        if let Some(Note { known: Some((class, _)), is_queued, .. }) = self.notes.get_mut(key)
            && std::mem::replace(is_queued, waits) != waits
            && !self.has_ended
        {
            self.details.queued(*class, if waits { 1 } else { -1 });
        }
    }

    pub(super) fn grant(&mut self, key: usize) {
        self.set_queued(key, false);
        if let (Some(taken), Some(note)) = (&mut self.taken, self.notes.get(key)) {
            taken.extend(&note.numbers);
        }
    }

    /// Takes back a claim's units, and returns how many of them had been relieved.
    pub(super) fn let_go(&mut self, key: usize) -> usize {
        let Some(note) = self.notes.get_mut(key) else { return 0 };
        let relieved = std::mem::take(&mut note.relieved);
        if let Some(taken) = &mut self.taken {
            // The numbers of relieved units have passed to the next shift, and may be taken by someone else.
            note.numbers[relieved..].iter().for_each(|number| _ = taken.remove(number));
        }
        self.relieved -= relieved;
        relieved
    }

    /// A claim's first wait has ended. Returns whether it is work, and not a break.
    pub(super) fn take(&mut self, key: usize, waited: f64, is_preemptive: bool) -> bool {
        let interrupts = self.roster.as_ref().is_some_and(|roster| roster.has_rule(ShiftEnd::interrupts));
        let note = self.note(key);
        note.first_wait = waited;
        if note.terms.is_break {
            self.break_delay.record(seconds(waited));
            return false;
        }
        // One that may yet give up has not been served until it ends.
        let is_sure = !(note.terms.is_impatient && (is_preemptive || interrupts));
        if let Some((class, arrived)) = note.known {
            (note.is_told, note.is_in_service) = (is_sure, !is_sure);
            match is_sure {
                true => self.details.served(class, arrived, seconds(waited)),
                false => self.details.set_waiting(class, arrived, false),
            }
        }
        true
    }

    /// A claim has ended at `stage`, after being `held` for so long. Returns whether it was work.
    pub(super) fn end(&mut self, key: usize, stage: Stage, held: f64, now: Time) -> bool {
        self.set_queued(key, false);
        self.breaks.remove(&key);
        // The key will be used again, so the note must be left blank.
        let note = std::mem::take(self.note(key));
        if !self.has_ended {
            self.call.iter().for_each(Call::note_activity);
            // `take` stopped counting it as an unfinished wait. The details remove it from that count as it leaves,
            // so it is put back first.
            if let Some((class, arrived)) = note.known.filter(|_| note.is_in_service) {
                self.details.set_waiting(class, arrived, true);
            }
            match note.known.filter(|_| !note.is_told) {
                Some((class, arrived)) if stage.is_served() => {
                    self.details.served(class, arrived, seconds(note.first_wait));
                }
                Some((class, arrived)) => {
                    self.details.gave_up(
                        class,
                        arrived,
                        (now.max(arrived) - arrived).saturating_sub(seconds(held)),
                    );
                }
                None => {}
            }
        }
        !note.terms.is_break
    }
}

/// To the nearest nanosecond, which is what the clock had.
fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
