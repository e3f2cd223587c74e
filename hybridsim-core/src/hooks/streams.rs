//! Keeping a pod's random streams as they would be in one simulation of the whole model.
//!
//! Such pods share the model's seed, so a name gives the same stream in each. What is left to do is to number
//! the entities of one name across the pods, and to carry the streams over when a pod is built from a state.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::kernel::task::Task;
use crate::mail::origin::EntrancesBefore;
use crate::random::generator::{Generator, child_key, stream_key};
use crate::simulation::Simulation;

/// For the key of each name, a number of entities that set-up code and scheduled closures have spawned.
pub type Families = BTreeMap<u64, u64>;

/// Those of `sim`, counting any that it has been told to [follow](follow_on).
pub fn families(sim: &Simulation) -> Families {
    sim.kernel.random.children.borrow().counts()
}

fn tasks(kernel: &Kernel) -> Vec<Task> {
    kernel.entities.table.borrow().iter().map(|(_, task)| task.clone()).collect()
}

/// How many network entrances its set-up code has made.
pub fn entrances(sim: &Simulation) -> u32 {
    sim.kernel.mail.entrances.get()
}

/// Where a pod's builder comes in the set-up of the whole model.
#[derive(Clone, Debug, Default)]
pub struct Place {
    /// For each of its families, the entities that earlier builders spawn.
    pub earlier: Families,
    /// For the same families, those that all builders spawn.
    pub all: Families,
    /// The network entrances that earlier builders make.
    pub entrances: u32,
}

/// Gives the entities of a pod that has been built, and has not run, the streams that they would have at `place`.
pub fn follow_on(sim: &Simulation, place: &Place) {
    sim.kernel.extension::<EntrancesBefore>().in_other_pods.set(place.entrances);
    // The builder has numbered each family from zero. The new keys are those that follow the earlier pods'
    // entities.
    let mut keys = BTreeMap::new();
    for (family, count) in families(sim) {
        let Some((&earlier, &all)) = place.earlier.get(&family).zip(place.all.get(&family)) else { continue };
        keys.extend((0..count).map(|child| (child_key(family, child), child_key(family, earlier + child))));
        sim.kernel.random.children.borrow_mut().set_count(family, all.max(earlier + count));
    }
    for task in tasks(&sim.kernel) {
        if let Some(&key) = keys.get(&task.data.key.get()) {
            task.data.key.set(key);
            task.data.generator.continue_from(&Generator::new(key ^ sim.kernel.random.diversion.get()));
        }
    }
}

/// The names of the streams that have been drawn from. That of code which is no entity has the empty name.
pub fn drawn(sim: &Simulation) -> Vec<String> {
    let random = &sim.kernel.random;
    let streams = random.streams.borrow();
    // A stream that is still in its first state has not been drawn from, so no draw has to be counted.
    let named = streams.iter().filter(|(name, it)| ***it != Generator::new(stream_key(random.seed, name)));
    let unnamed = (random.generator != Generator::new(random.key)).then(String::new);
    named.map(|(name, _)| name.to_owned()).chain(unnamed).collect()
}

/// How many entities the current simulation has spawned.
pub fn spawned() -> u32 {
    current::with(|kernel| kernel.entities.spawned.get())
}

/// Whether the current simulation has no entity left but its first `count`.
pub fn has_only_first(count: u32) -> bool {
    current::with(|kernel| kernel.entities.table.borrow().iter().all(|(it, _)| kernel.number_of(it) <= count))
}

/// How far every stream of a simulation has got.
#[derive(Clone)]
pub struct Streams {
    unnamed: (Generator, Families),
    named: Vec<(String, Generator)>,
    /// By their keys.
    entities: BTreeMap<u64, (Generator, Families)>,
    diversion: u64,
}

impl Streams {
    /// Those of `sim` now.
    pub fn of(sim: &Simulation) -> Streams {
        let random = &sim.kernel.random;
        let entity = |task: Task| {
            let children =
                task.data.extra.get().and_then(|extra| Some(extra.children.get()?.borrow().counts()));
            (task.data.key.get(), (task.data.generator.clone(), children.unwrap_or_default()))
        };
        Streams {
            unnamed: (random.generator.clone(), families(sim)),
            named: random
                .streams
                .borrow()
                .iter()
                .map(|(name, it)| (name.to_owned(), (**it).clone()))
                .collect(),
            entities: tasks(&sim.kernel).into_iter().map(entity).collect(),
            diversion: random.diversion.get(),
        }
    }

    /// Passes on all but the entities' own, to a simulation that is about to be built.
    pub fn pass_to(&self, sim: &Simulation) {
        let random = &sim.kernel.random;
        random.diversion.set(self.diversion);
        random.generator.continue_from(&self.unnamed.0);
        self.named
            .iter()
            .for_each(|(name, it)| random.streams.borrow_mut().insert(name, Rc::new(it.clone())));
    }

    /// Passes on the rest, once it has been built. An entity that had ended begins a new stream, which follows
    /// from `number`.
    pub fn pass_to_entities(&self, sim: &Simulation, number: u64) {
        sim.kernel.extension::<EntrancesBefore>().states.set(number);
        let (built, mut children) = (families(sim), sim.kernel.random.children.borrow_mut());
        for (&family, &count) in &self.unnamed.1 {
            children.set_count(family, count.max(built.get(&family).copied().unwrap_or(0)));
        }
        for task in tasks(&sim.kernel) {
            let Some((generator, families)) = self.entities.get(&task.data.key.get()) else {
                task.data.generator.divert(number);
                task.data.key.update(|key| child_key(key, number));
                continue;
            };
            task.data.generator.continue_from(generator);
            for (&family, &count) in families {
                task.extra().children.get_or_init(Box::default).borrow_mut().set_count(family, count);
            }
        }
    }
}
