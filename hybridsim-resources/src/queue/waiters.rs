//! How a queue remembers whom to wake for each claim, in one byte.

use std::panic::Location;
use std::task::Context;

use hybridsim_core::Entity;
use hybridsim_core::hooks::Run;
use hybridsim_core::wait::Waiter;

pub(crate) type Site = &'static Location<'static>;

/// Who waits for a claim. Nearly always that is the claim's own entity, with no combinator in between, at
/// one of a few places in the source. Then this is the number of that place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Who(u8);

impl Who {
    pub(super) const NOBODY: Who = Who(u8::MAX);
    /// A whole [`Waiter`] has been kept.
    const OTHER: Who = Who(u8::MAX - 1);

    #[inline(always)]
    pub(super) fn is_own_entity(self) -> bool {
        self.0 < Who::OTHER.0
    }
}

#[derive(Default)]
pub(super) struct Waiters {
    sites: Vec<Site>,
    /// By the claim's key. It grows only in a queue that has such waits.
    others: Vec<Option<Waiter>>,
}

impl Waiters {
    /// Notes the wait that is being polled, for the claim `key` of `entity`.
    #[inline(always)]
    pub(super) fn note(
        &mut self,
        run: impl Run,
        key: usize,
        entity: Entity,
        cx: &Context<'_>,
        site: Site,
    ) -> Who {
        // Addresses are compared, which is quick. If one place has two addresses, it merely gets two numbers.
        let known = self.sites.iter().position(|&known| std::ptr::eq(known, site));
        match known.or_else(|| self.learn(site)) {
            Some(number) if run.waits_as(entity, cx) => Who(number as u8),
            _ => self.keep(key, Waiter::new(cx, site)),
        }
    }

    #[cold]
    #[inline(never)]
    fn learn(&mut self, site: Site) -> Option<usize> {
        // The two highest numbers are reserved. When the others run out, waits are kept whole instead.
        let number = Some(self.sites.len()).filter(|&number| number < Who::OTHER.0.into())?;
        self.sites.push(site);
        Some(number)
    }

    #[cold]
    #[inline(never)]
    pub(super) fn keep(&mut self, key: usize, waiter: Waiter) -> Who {
        if self.others.len() <= key {
            self.others.resize_with(key + 1, || None);
        }
        self.others[key] = Some(waiter);
        Who::OTHER
    }

    #[inline(always)]
    pub(super) fn wake(&mut self, run: impl Run, key: usize, entity: Entity, who: Who) {
        if who.is_own_entity() {
            run.wake(entity);
        } else if who == Who::OTHER {
            self.end(key, true);
        }
    }

    #[inline(always)]
    pub(super) fn forget(&mut self, key: usize, who: Who) {
        if who == Who::OTHER {
            self.end(key, false);
        }
    }

    #[cold]
    #[inline(never)]
    fn end(&mut self, key: usize, wakes: bool) {
        self.others[key].take().filter(|_| wakes).into_iter().for_each(Waiter::wake);
    }

    pub(super) fn take(&mut self, key: usize, entity: Entity, who: Who) -> Option<Waiter> {
        // `NOBODY` and `OTHER` are never the number of a place, so both fall through to `others`.
        match self.sites.get(usize::from(who.0)) {
            Some(site) => Some(hybridsim_core::hooks::waiter(entity, site)),
            None => self.others.get_mut(key)?.take(),
        }
    }

    /// Who waits, and where in the source.
    pub(super) fn describe(&self, key: usize, entity: Entity, who: Who) -> Option<(Entity, Site)> {
        match self.sites.get(usize::from(who.0)) {
            Some(site) => Some((entity, site)),
            None => self.others.get(key)?.as_ref().map(|waiter| (waiter.entity(), waiter.location())),
        }
    }
}
