//! What a holder can learn of its units, and change while it has them.

use hybridsim_core::hooks::Component;
use hybridsim_core::wait::in_step;

use super::claim::{Request, Stage};
use super::permit::Permit;
use super::pool::Pool;
use crate::component::in_own;

impl Permit {
    /// The number of its unit, or of the first if it has several. After a preemption it may get another.
    ///
    /// # Panics
    /// If the resource is not [`numbered`](crate::Resource::numbered), or the permit has no unit left.
    #[track_caller]
    pub fn unit(&self) -> usize {
        *self
            .numbers()
            .first()
            .expect("the permit has no unit: it was released, or is of an earlier simulation")
    }

    /// The numbers of its units. While it is preempted, they are those that it last had.
    ///
    /// # Panics
    /// If the resource is not [`numbered`](crate::Resource::numbered).
    #[track_caller]
    pub fn numbers(&self) -> Vec<usize> {
        let state = self.pool().state.borrow();
        let pool = self.pool();
        assert!(
            state.is_numbered(),
            "the units of {} have no numbers: make it with `.numbered()`",
            pool.describe()
        );
        state.note(self.key).map(|note| note.numbers.clone()).unwrap_or_default()
    }

    /// Gives back so many of its units, and keeps the others. It counts as one service, which lasts until the last
    /// unit is back.
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// # use hybridsim_resources::*;
    /// let crew = Resource::new(3);
    /// Simulation::new(1).block_on(async {
    ///     let mut permit = crew.acquire().units(3).await;
    ///     hold(1.0).await;
    ///     permit.release(1);
    ///     assert_eq!((permit.units(), crew.available()), (2, 1));
    /// })?;
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Panics
    /// If it has fewer.
    #[track_caller]
    pub fn release(&mut self, units: usize) {
        let held = self.units();
        assert!(units <= held, "a permit for {held} of {} cannot release {units}", self.pool().describe());
        self.shrink(units, None);
    }

    /// Gives back the unit with this number, and keeps the others.
    ///
    /// # Panics
    /// If that is not one of its [`numbers`](Permit::numbers).
    #[track_caller]
    pub fn release_unit(&mut self, number: usize) {
        let held = self.numbers();
        assert!(
            held.contains(&number),
            "a permit has the units {held:?} of {}, not {number}",
            self.pool().describe()
        );
        self.shrink(1, Some(number));
    }

    fn shrink(&mut self, units: usize, number: Option<usize>) {
        if units == 0 {
            return;
        }
        // A claim with no units would still count as a holder, and its service would not end.
        if units == self.units() {
            // The claim ends as any other does, and an empty one takes its place.
            let (pool, nothing) = (self.pool().clone(), Request { units: 0, priority: 0, preempts: false });
            let mut state = pool.state.borrow_mut();
            let key = state.add::<false>(pool.general(), nothing, false);
            state.queue[key].stage = Stage::Void;
            drop(state);
            *self = Permit { pool: Some(pool), key };
            return;
        }
        self.adjust(move |pool, key| {
            let state = &mut *pool.state.borrow_mut();
            // Measured code may have asked for more than it has, since its earlier releases were yet to come.
            let units = units.min(state.units(key) - 1);
            state.shrink(key, units, number.filter(|_| units != 0));
            pool.settle(state);
        });
    }

    /// Changes its priority, which says who can preempt it and where it then stands in the queue.
    pub fn set_priority(&mut self, priority: i32) {
        self.adjust(move |pool, key| pool.set_priority(key, priority));
    }

    /// Runs `effect` at the time that the calling code has reached, as dropping the permit would.
    fn adjust(&self, effect: impl FnOnce(&Pool, usize) + 'static) {
        let (pool, key) = (self.pool().clone(), self.key);
        in_own(self.pool().home(), || in_step(move || effect(&pool, key)));
    }
}
