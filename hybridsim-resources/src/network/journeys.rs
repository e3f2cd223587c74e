//! Messages that cross the library's own wires without an entity or a future.
//!
//! The carrier is laid out once as a list of hops. A message is then a small record that steps along the list,
//! at the same events at which an entity would be polled that awaited `carry`.

use std::cell::RefCell;
use std::rc::Rc;

use hybridsim_core::hooks::{Component, Cue, Cues, Keeper, Passing};
use hybridsim_core::{Element, Time, now};
use slab::Slab;

use super::borders::{Borders, Passage};
use super::packet::Lost;
use super::wire::{Crossing, Wire};

/// What the entity of a message is called, and so who is said to have sent one that is undelivered.
pub(super) const IN_TRANSIT: &str = "message in transit";

/// A carrier as a list of hops.
#[derive(Default)]
pub struct Layout {
    pub(super) hops: Vec<Hop>,
    /// The hosts of the packets, for the part that is being laid out.
    pub(super) ends: Option<(Element, Element)>,
    /// Whether that part is a route of a table. A journey has room for one table at a time.
    pub(super) in_table: bool,
}

pub(super) enum Hop {
    Wire(Rc<Wire>),
    /// The start and the end of a route from one class to another, or of none if the packet stays on its host.
    Enter(Rc<Borders>, Option<(usize, usize)>),
    Leave(Rc<Borders>, Option<(usize, usize)>),
}

/// What a packet carries.
pub trait Load: 'static {
    /// The packet has arrived, or has been lost.
    fn end(self, fate: Result<(), Lost>);
}

impl<M: 'static> Load for Passing<M> {
    #[inline(always)]
    fn end(self, fate: Result<(), Lost>) {
        if fate.is_ok() {
            self.forward(IN_TRANSIT);
        }
    }
}

/// A simulation's loads of one type that are under way.
pub(super) struct Journeys<L> {
    cues: Cues,
    all: RefCell<Slab<(Progress, L)>>,
}

struct Progress {
    hops: Rc<[Hop]>,
    hop: usize,
    bytes: usize,
    crossing: Crossing,
    /// When and how it entered the table that it is in, if any.
    table: Option<(Time, Passage)>,
}

impl<L: Load> Journeys<L> {
    #[inline(always)]
    pub(super) fn start(&self, hops: Rc<[Hop]>, bytes: usize, load: L, is_next: bool) {
        let mut progress = Progress { hops, hop: 0, bytes, crossing: Crossing::default(), table: None };
        let mut all = self.all.borrow_mut();
        let cue = self.cues.of(all.vacant_key());
        // An entity would first run after the events that are already due. The packet must wait for them too, and may
        // start at once only if there are none.
        if !is_next {
            cue.now();
        } else if let Some(fate) = progress.advance(cue) {
            drop(all);
            return load.end(fate);
        }
        all.insert((progress, load));
    }
}

impl<L: Load> Keeper for Journeys<L> {
    fn new(cues: Cues) -> Self {
        Journeys { cues, all: RefCell::default() }
    }

    #[inline]
    fn resume(&self, key: u32) {
        let (mut all, key) = (self.all.borrow_mut(), key as usize);
        let Some(fate) = all[key].0.advance(self.cues.of(key)) else { return };
        let (_, load) = all.remove(key);
        // Delivering the load can start another journey, such as that of an acknowledgement.
        drop(all);
        load.end(fate);
    }
}

impl Progress {
    /// Goes as far as it can at this event. Gives the packet's fate, or `None` if it waits for `cue`.
    #[inline(never)]
    fn advance(&mut self, cue: Cue) -> Option<Result<(), Lost>> {
        let mut fate = Ok(());
        while let Some(hop) = self.hops.get(self.hop) {
            match hop {
                // A lost packet goes no further, but the table that it is in must count it.
                Hop::Wire(_) | Hop::Enter(..) if fate.is_err() => {}
                Hop::Wire(wire) => fate = wire.advance(&mut self.crossing, self.bytes, cue)?,
                Hop::Enter(borders, classes) => {
                    borders.settle_in();
                    borders.traffic.under_way.insert(now());
                    let passage = classes.map_or(Ok(Passage::default()), |classes| borders.set_out(classes));
                    (self.table, fate) = (Some((now(), passage.unwrap_or_default())), passage.map(drop));
                }
                Hop::Leave(borders, classes) => {
                    if let Some((start, passage)) = self.table.take() {
                        borders.traffic.under_way.remove(start);
                        fate = fate.and_then(|()| classes.map_or(Ok(()), |it| borders.arrive(it, passage)));
                        fate = borders.traffic.record(start, self.bytes, fate);
                    }
                }
            }
            self.hop += 1;
        }
        Some(fate)
    }
}

impl Hop {
    /// The packets that wait for it.
    pub(super) fn queued(&self) -> usize {
        if let Hop::Wire(wire) = self { wire.server.queued().count() as usize } else { 0 }
    }

    /// Has a part that an ended simulation has left start clean, and show in the current one's report.
    pub(super) fn freshen(&self) {
        match self {
            Hop::Wire(wire) if wire.home().has_ended() => wire.settle_in(),
            Hop::Enter(borders, _) if borders.home().has_ended() => borders.settle_in(),
            _ => {}
        }
    }
}

impl std::fmt::Debug for Layout {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Layout").field("hops", &self.hops.len()).finish_non_exhaustive()
    }
}
