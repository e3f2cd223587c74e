//! Keeps a place that very many transitions read from costing a look at each.
//!
//! Of a server's thousand clients, few are waiting for it. So such a hub lists only the readers that their
//! other places would let fire. A reader joins when that becomes so, and leaves when the hub finds that it is
//! not.

use super::marking::{Link, Marking};

pub(super) struct Hubs {
    /// For each place, its listed readers. Each comes with the word that stands for it in `is_listed`.
    lists: Vec<Vec<(u32, usize)>>,
    is_listed: Vec<bool>,
}

/// Whether nothing but hubs can disable the transition now.
fn is_ready(marking: &Marking, transition: u32) -> bool {
    let allows = |[place, count]: &Link, needs: bool| {
        let store = marking.store(place.get());
        (store.tokens.get() >= count.get()) == needs || store.is_hub()
    };
    let node = marking.node(transition);
    node.inputs().iter().all(|link| allows(link, true))
        && node.inhibitors().iter().all(|link| allows(link, false))
}

impl Hubs {
    /// `None` for a net that has no hub.
    pub(super) fn new(marking: &Marking) -> Option<Hubs> {
        marking.places.iter().any(|&place| marking.store(place).is_hub()).then(|| Hubs {
            lists: vec![Vec::new(); marking.places.len()],
            is_listed: vec![false; marking.words.len()],
        })
    }

    /// Must follow every change that may have made the transition ready.
    #[inline(never)]
    pub(super) fn enlist(&mut self, marking: &Marking, transition: u32) {
        if !is_ready(marking, transition) {
            return;
        }
        let node = marking.node(transition);
        // A record has more words than links, so these numbers belong to no other.
        for ([place, _], word) in node.inputs().iter().chain(node.inhibitors()).zip(transition as usize..) {
            let store = marking.store(place.get());
            if store.is_hub() && !std::mem::replace(&mut self.is_listed[word], true) {
                self.lists[store.index].push((transition, word));
            }
        }
    }

    /// The readers that a change of the hub with this index may concern.
    pub(super) fn concerned(&mut self, marking: &Marking, hub: usize) -> impl Iterator<Item = u32> + use<'_> {
        // A reader that another place has disabled was taken off the agenda when that place changed, so it
        // can be dropped here.
        self.lists[hub].retain(|&(transition, word)| {
            self.is_listed[word] = is_ready(marking, transition);
            self.is_listed[word]
        });
        self.lists[hub].iter().map(|&(transition, _)| transition)
    }
}
