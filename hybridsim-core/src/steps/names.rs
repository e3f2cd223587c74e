//! The names of a simulation's steps: which of them are real, and what each has cost.

use std::borrow::Cow;
use std::cell::{Cell, RefCell, RefMut};
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use crate::error::Error;
use crate::kernel::state::Kernel;
use crate::spelling::nearest_name;
use crate::stats::Summary;
use crate::time::seconds;

/// The lengths, in seconds, of the completed steps with one name. They leave out queueing and pauses.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StepCost {
    /// Those of holds and batches.
    pub simulated: Summary,
    /// Those of real code, as charged: after division by the element's speed.
    pub measured: Summary,
    /// The estimates that each [`step`](crate::step) was given, whether or not its code ran.
    pub estimated: Summary,
}

/// A name's place in its simulation's [`Names`].
#[derive(Clone, Copy, Default)]
pub(super) struct NameId(usize);

#[derive(Default)]
struct Entry {
    /// It was chosen to run its real code.
    real: bool,
    /// A `step` has had it.
    reached: bool,
    /// The epoch of the statistics that `cost` belongs to.
    epoch: u64,
    cost: StepCost,
}

const RECENT: usize = 32;

#[derive(Default)]
pub(crate) struct Names {
    ids: RefCell<BTreeMap<String, NameId>>,
    entries: RefCell<Vec<Entry>>,
    /// Literal names that were looked up lately, by their addresses. A `'static` text never changes, so its
    /// address and length stand for it.
    recent: [Cell<Option<(&'static str, NameId)>>; RECENT],
    /// The user has had an error, which makes a warning needless.
    told: Cell<bool>,
}

impl Names {
    #[inline(always)]
    #[expect(clippy::ptr_arg, reason = "a borrowed name is looked up by its address")]
    pub(super) fn id(&self, name: &Cow<'static, str>) -> NameId {
        // An owned name may lie where another did, so its address says nothing.
        let &Cow::Borrowed(name) = name else { return self.look_up(name) };
        let recent = &self.recent[name.as_ptr().addr() % RECENT];
        match recent.get() {
            Some((known, id)) if std::ptr::eq(known, name) => id,
            _ => {
                let id = self.look_up(name);
                recent.set(Some((name, id)));
                id
            }
        }
    }

    #[inline(never)]
    fn look_up(&self, name: &str) -> NameId {
        let mut ids = self.ids.borrow_mut();
        ids.get(name).copied().unwrap_or_else(|| {
            let id = NameId(ids.len());
            self.entries.borrow_mut().push(Entry::default());
            ids.insert(name.to_owned(), id);
            id
        })
    }

    #[inline(always)]
    fn cost(&self, kernel: &Kernel, id: NameId) -> RefMut<'_, StepCost> {
        #[cold]
        #[inline(never)]
        fn restart(entry: &mut Entry, epoch: u64) {
            (entry.epoch, entry.cost) = (epoch, StepCost::default());
        }
        let epoch = kernel.statistics.epoch.id();
        RefMut::map(
            self.entries.borrow_mut(),
            #[inline(always)]
            |entries| {
                let entry = &mut entries[id.0];
                // A reset of the statistics only changes the epoch, and each entry notices at its next use.
                if entry.epoch != epoch {
                    restart(entry, epoch);
                }
                &mut entry.cost
            },
        )
    }

    /// Adds a step of `nanos` to one `part` of a name's cost.
    #[inline(always)]
    pub(super) fn record(
        &self,
        kernel: &Kernel,
        id: NameId,
        nanos: u128,
        part: impl FnOnce(&mut StepCost) -> &mut Summary,
    ) {
        part(&mut self.cost(kernel, id)).record(seconds(nanos));
    }

    /// Adds a step that was a hold of `length`, and its estimate, which nearly always is that.
    #[inline(always)]
    pub(super) fn record_estimated(&self, kernel: &Kernel, id: NameId, length: u128, estimate: u128) {
        let (mut cost, held) = (self.cost(kernel, id), seconds(length));
        cost.simulated.record(held);
        cost.estimated.record(if estimate == length { held } else { seconds(estimate) });
    }

    /// Each name for which `pick` gives something, in order.
    fn select<T>(&self, pick: impl Fn(&Entry) -> Option<T>) -> BTreeMap<String, T> {
        let (ids, entries) = (self.ids.borrow(), self.entries.borrow());
        ids.iter()
            .filter_map(|(name, id)| pick(&entries[id.0]).map(|picked| (name.clone(), picked)))
            .collect()
    }

    fn those(&self, wanted: impl Fn(&Entry) -> bool) -> Vec<String> {
        self.select(|entry| wanted(entry).then_some(())).into_keys().collect()
    }

    pub(crate) fn costs(&self, kernel: &Kernel) -> BTreeMap<String, StepCost> {
        self.select(|entry| (entry.epoch == kernel.statistics.epoch.id()).then(|| entry.cost.clone()))
    }

    pub(crate) fn choose(self: &Rc<Self>, real: impl Iterator<Item = impl AsRef<str>>) -> Refinement {
        for name in real {
            let id = self.look_up(name.as_ref());
            self.entries.borrow_mut()[id.0].real = true;
        }
        Refinement(self.clone())
    }

    /// Notes that a step has this name, and says whether it is real.
    #[inline(always)]
    pub(super) fn reach(&self, id: NameId) -> bool {
        let entry = &mut self.entries.borrow_mut()[id.0];
        entry.reached = true;
        entry.real
    }

    fn unreached(&self) -> Vec<String> {
        self.those(|entry| entry.real && !entry.reached)
    }

    /// Refuses only what looks misspelt. A future that ends early, with an error of its own, also leaves
    /// steps unreached, and its output must not be lost.
    pub(crate) fn check_spelling(&self) -> Result<(), Error> {
        let looks_misspelt = |name: &String| {
            let estimated = self.those(|entry| entry.reached && !entry.real);
            nearest_name(name, estimated, str::to_owned).is_some_and(|(_, edits)| edits <= 2)
        };
        self.unreached().into_iter().find(looks_misspelt).map_or(Ok(()), |name| Err(self.unknown(name)))
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.unreached().into_iter().next().map_or(Ok(()), |name| Err(self.unknown(name)))
    }

    fn unknown(&self, name: String) -> Error {
        let reached = self.those(|entry| entry.reached);
        let nearest = nearest_name(&name, reached, str::to_owned).map(|(nearest, _)| nearest);
        self.told.set(true);
        Error::UnknownStep { name, nearest }
    }
}

impl Drop for Names {
    fn drop(&mut self) {
        if let (false, Err(error)) = (self.told.get(), self.check()) {
            eprintln!("hybridsim: warning: {error}");
        }
    }
}

/// The choice of real steps that [`Simulation::refine`](crate::Simulation::refine) has made.
pub struct Refinement(Rc<Names>);

impl Refinement {
    /// Gives [`Error::UnknownStep`] if no step so far has had one of the chosen names.
    pub fn check(&self) -> Result<(), Error> {
        self.0.check()
    }

    /// The chosen names that no step has had so far. Once this has been asked, they bring no warning.
    pub fn unreached(&self) -> Vec<String> {
        self.0.told.set(true);
        self.0.unreached()
    }
}

impl fmt::Debug for Refinement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.those(|entry| entry.real)).finish()
    }
}
