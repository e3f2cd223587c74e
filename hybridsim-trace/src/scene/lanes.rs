//! Which entities share a lane, and which lanes make a group.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hybridsim_core::Time;
use rustc_hash::FxHashMap;

use crate::names::{kind_of, without_number};
use crate::record::ElementId;
use crate::timeline::{EntityInfo, Timeline};

/// Up to so many entities of one kind are shown each by itself.
const FEW: usize = 12;

/// The entities that follow one another in a lane, by their places.
pub(crate) struct Lane {
    pub name: String,
    pub entities: Vec<usize>,
    /// Whether they are different individuals, and not the lives of one.
    pub is_shared: bool,
}

/// The entities of one kind on one element. It has a heading of its own only if it `is_many`.
pub(crate) struct Group {
    pub name: String,
    pub pod: u32,
    pub host: Option<ElementId>,
    pub count: usize,
    pub is_many: bool,
    pub lanes: Vec<Lane>,
}

/// In the order of their first entities. Helpers are in none.
pub(super) fn groups(timeline: &Timeline, names: &[String]) -> Vec<Group> {
    let (mut kinds, mut index) = (Vec::<Vec<usize>>::new(), FxHashMap::default());
    for (place, entity) in (1..).zip(timeline.entities()).filter(|(_, entity)| !entity.helper) {
        let key = (entity.pod, timeline.host_of(entity).map(|host| host.id), kind_of(&entity.name));
        let at = *index.entry(key).or_insert(kinds.len());
        kinds.resize_with(kinds.len().max(at + 1), Vec::new);
        kinds[at].push(place);
    }
    let info = |place: usize| &timeline.entities()[place - 1];
    let group = |places: Vec<usize>| {
        let (first, lives) = (info(places[0]), lives(&places, info));
        let (name, count) = (kind_of(&first.name), lives.len());
        let lanes = if count > FEW {
            pack(lives, info)
        } else {
            lives.into_iter().map(|life| (life, false)).collect()
        };
        let lanes = Vec::from_iter(lanes.into_iter().map(|(entities, is_shared)| {
            let own = &info(entities[0]).name;
            let name = match (is_shared, entities.len(), count) {
                (true, ..) => name.to_owned(),
                // A number would only tell it from others, and it has none, or is several.
                (_, 2.., _) | (.., 1) if !own.is_empty() => without_number(own).to_owned(),
                _ => names[entities[0]].clone(),
            };
            Lane { name, entities, is_shared }
        }));
        let host = timeline.host_of(first).map(|host| host.id);
        Group {
            name: name.to_owned(),
            pod: first.pod,
            host,
            count,
            is_many: count > FEW && lanes.len() > 1,
            lanes,
        }
    };
    kinds.into_iter().map(group).collect()
}

/// Joins each entity to an aborted one of its name whose place it takes, as after a crash.
fn lives<'a>(places: &[usize], info: impl Fn(usize) -> &'a EntityInfo) -> Vec<Vec<usize>> {
    let (mut lives, mut vacant) = (Vec::<Vec<usize>>::new(), FxHashMap::<&str, BinaryHeap<_>>::default());
    for &place in places {
        let entity = info(place);
        let vacant = vacant.entry(without_number(&entity.name)).or_default();
        let is_free = vacant.peek().is_some_and(|&Reverse((since, _))| since <= entity.start);
        let at = is_free.then(|| vacant.pop()).flatten().map_or(lives.len(), |Reverse((_, at))| at);
        lives.resize_with(lives.len().max(at + 1), Vec::new);
        lives[at].push(place);
        // Only an element can crash. Without one, an aborted entity is rather a customer who has given up.
        if let Some(end) = entity.end.filter(|_| entity.aborted && entity.element.is_some()) {
            vacant.push(Reverse((end, at)));
        }
    }
    lives
}

/// Puts lives that do not overlap in one lane. Says of each lane whether it has got several.
fn pack<'a>(lives: Vec<Vec<usize>>, info: impl Fn(usize) -> &'a EntityInfo) -> Vec<(Vec<usize>, bool)> {
    let (mut lanes, mut shelves) = (Vec::<(Vec<usize>, bool)>::new(), Shelves::default());
    for mut life in lives {
        let at = shelves.take(info(life[0]).start, info(life[life.len() - 1]).end.unwrap_or(Time::MAX));
        match lanes.get_mut(at) {
            Some((entities, is_shared)) => {
                entities.append(&mut life);
                *is_shared = true;
            }
            None => lanes.push((life, false)),
        }
    }
    lanes
}

/// Gives each stretch of time the first shelf on which it overlaps no other. They must come in the order of their starts.
#[derive(Default)]
pub(super) struct Shelves {
    pub count: usize,
    free: BinaryHeap<Reverse<usize>>,
    taken: BinaryHeap<Reverse<(Time, usize)>>,
}

impl Shelves {
    pub(super) fn take(&mut self, start: Time, end: Time) -> usize {
        while let Some(&Reverse((until, shelf))) = self.taken.peek()
            && until <= start
        {
            self.taken.pop();
            self.free.push(Reverse(shelf));
        }
        let shelf = self.free.pop().map_or(self.count, |Reverse(shelf)| shelf);
        self.count = self.count.max(shelf + 1);
        self.taken.push(Reverse((end, shelf)));
        shelf
    }
}
