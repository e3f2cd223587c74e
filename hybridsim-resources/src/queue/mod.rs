//! The waiting line that every resource keeps.
//!
//! A claim keeps one key from its arrival, through its grant, until it is removed. Claims that still
//! wait are linked in the order of service, so joining, leaving and granting never scan.
//!
//! The nodes lie in one vector and form a ring through an anchor (`nodes`). `order` links a claim in at the place for
//! its priority, and `waiters` remembers whom to wake. A removed claim's node is used again, so a queue in a steady
//! state allocates nothing. It follows that a key alone does not identify a claim for longer than the claim lasts.

mod nodes;
mod order;
mod waiters;

use std::mem::{forget, replace};
use std::ops::{Index, IndexMut};
use std::task::Context;

use hybridsim_core::Entity;
use hybridsim_core::hooks::Run;
use hybridsim_core::wait::Waiter;

use self::nodes::{ANCHOR, Node, Place};
pub(crate) use self::order::End;
use self::order::Order;
pub(crate) use self::waiters::Site;
use self::waiters::{Waiters, Who};

pub(crate) struct Queue<T> {
    /// Empty until the first claim.
    nodes: Vec<Node<T>>,
    /// The first vacant node, or the anchor if there is none.
    vacant: u32,
    order: Order,
    waiters: Waiters,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Queue { nodes: Vec::new(), vacant: ANCHOR, order: Order::default(), waiters: Waiters::default() }
    }
}

impl<T> Queue<T> {
    /// Adds a claim of the running entity. It counts as granted until it is lined up.
    #[inline(always)]
    pub(crate) fn add(&mut self, run: impl Run, priority: i32, claim: T) -> usize {
        if self.vacant == ANCHOR {
            self.grow();
        }
        let (key, entity, now) = (self.vacant as usize, run.entity(), run.now());
        let node = &mut self.nodes[key];
        (self.vacant, node.priority, node.entity, node.since) = (node.after, priority, entity, now.into());
        node.set_waited(0.0);
        // A vacant node has no claim, so forgetting the old value leaks nothing and saves the test for a drop.
        forget(node.claim.replace(claim));
        key
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self) {
        // The first call makes the anchor too, so a queue that is never used allocates nothing.
        let key = self.nodes.len().max(1);
        self.vacant = u32::try_from(key).expect("too many claims are open at once");
        self.nodes.resize_with(key + 1, Node::vacant);
    }

    #[inline(always)]
    pub(crate) fn line_up(&mut self, key: usize, end: End) {
        self.order.line_up(&mut self.nodes, key, end);
    }

    /// Moves a claim in line behind all those of `priority`, which becomes its own.
    pub(crate) fn send_to_back(&mut self, key: usize, priority: i32) {
        self.step_out(key);
        self.nodes[key].priority = priority;
        self.line_up(key, End::Back);
    }

    /// Takes a claim out of the line, if it is in it.
    #[inline(always)]
    pub(crate) fn step_out(&mut self, key: usize) {
        let node = &mut self.nodes[key];
        if node.place == Place::InLine {
            node.place = Place::Out;
            let (gap, priority) = ((node.before, node.after), node.priority);
            self.order.unlink(&mut self.nodes, gap, priority);
        }
    }

    /// Takes a claim out of the line, if it is in it, and gives it another priority.
    pub(crate) fn set_priority(&mut self, key: usize, priority: i32) {
        self.step_out(key);
        self.nodes[key].priority = priority;
    }

    /// Moves a claim that is in line forwards among those of its priority, for as long as it `passes` the next.
    pub(crate) fn move_up(&mut self, key: usize, passes: impl Fn(&Self, usize) -> bool) {
        let ahead = std::iter::successors(Some(key), |&key| Some(self.nodes[key].before as usize)).skip(1);
        let is_equal = |key: usize, of: usize| {
            key != ANCHOR as usize && self.nodes[key].priority == self.nodes[of].priority
        };
        if let Some(passed) = ahead.take_while(|&other| is_equal(other, key) && passes(self, other)).last() {
            self.step_out(key);
            self.order.line_up_before(&mut self.nodes, key, passed);
        }
    }

    /// Takes a claim out of the line, notes how long it [waited](Node::waited), and wakes its wait.
    #[inline(always)]
    pub(crate) fn grant(&mut self, run: impl Run, key: usize) {
        let (now, nodes) = (run.now(), &mut self.nodes[..]);
        let node = &mut nodes[key];
        // The links are copied first, because `set_waited` stores the wait in the same fields.
        let Node { before, after, priority, entity, place, who, .. } = *node;
        (node.place, node.who) = (Place::Out, Who::NOBODY);
        let waited = node.lap(now);
        node.set_waited(waited);
        if place == Place::InLine {
            self.order.unlink(nodes, (before, after), priority);
        }
        self.waiters.wake(run, key, entity, who);
    }

    pub(crate) fn wake(&mut self, run: impl Run, key: usize) {
        let node = &mut self.nodes[key];
        self.waiters.wake(run, key, node.entity, replace(&mut node.who, Who::NOBODY));
    }

    /// Makes the wait that is being polled the one to wake.
    #[inline(always)]
    pub(crate) fn wait(&mut self, run: impl Run, key: usize, cx: &Context<'_>, site: Site) {
        let node = &mut self.nodes[key];
        self.waiters.forget(key, node.who);
        node.who = self.waiters.note(run, key, node.entity, cx, site);
    }

    #[inline(always)]
    pub(crate) fn forget_waiter(&mut self, key: usize) {
        self.waiters.forget(key, replace(&mut self.nodes[key].who, Who::NOBODY));
    }

    pub(crate) fn take_waiter(&mut self, key: usize) -> Option<Waiter> {
        let node = &mut self.nodes[key];
        self.waiters.take(key, node.entity, replace(&mut node.who, Who::NOBODY))
    }

    pub(crate) fn set_waiter(&mut self, key: usize, waiter: Waiter) {
        self.nodes[key].who = self.waiters.keep(key, waiter);
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, key: usize) -> T {
        if self.nodes[key].waits() || self.nodes[key].who != Who::NOBODY {
            self.withdraw(key);
        }
        self.vacate(key)
    }

    /// Removes a claim that is not in line and has no waiter.
    #[inline(always)]
    pub(crate) fn vacate(&mut self, key: usize) -> T {
        let node = &mut self.nodes[key];
        node.after = replace(&mut self.vacant, key as u32);
        node.claim.take().expect(OPEN)
    }

    #[inline(never)]
    fn withdraw(&mut self, key: usize) {
        self.step_out(key);
        self.forget_waiter(key);
        self.nodes[key].place = Place::Out;
    }

    /// Empties the line for a later simulation. Whoever has kept a key can still remove its claim, which
    /// until then waits for ever. `ending` is shown each claim.
    pub(crate) fn make_void(&mut self, mut ending: impl FnMut(&mut T)) {
        // The nodes are not freed. A future that was kept from the earlier simulation still has its key, and would
        // otherwise remove a claim of the new one.
        (self.order, self.waiters) = Default::default();
        for node in &mut self.nodes {
            if let Some(claim) = &mut node.claim {
                ending(claim);
                (node.place, node.who) = (Place::Void, Who::NOBODY);
            }
        }
        if let Some(anchor) = self.nodes.first_mut() {
            *anchor = Node::vacant();
        }
    }

    #[inline(always)]
    pub(crate) fn node(&self, key: usize) -> &Node<T> {
        &self.nodes[key]
    }

    #[inline(always)]
    pub(crate) fn node_mut(&mut self, key: usize) -> &mut Node<T> {
        &mut self.nodes[key]
    }

    pub(crate) fn get(&self, key: usize) -> Option<&T> {
        self.nodes.get(key)?.claim.as_ref()
    }

    /// Whether a claim of `priority` that joined at `end` would be the first in line.
    #[inline(always)]
    pub(crate) fn would_lead(&self, priority: i32, end: End) -> bool {
        let first = self.head().map(|head| self.nodes[head].priority);
        first.is_none_or(|first| priority > first || (priority == first && end == End::Front))
    }

    #[inline(always)]
    pub(crate) fn head(&self) -> Option<usize> {
        (self.len() != 0).then(|| self.nodes[ANCHOR as usize].after as usize)
    }

    /// The next after a claim that is in line.
    pub(crate) fn behind(&self, key: usize) -> Option<usize> {
        Some(self.nodes[key].after).filter(|&next| next != ANCHOR).map(|next| next as usize)
    }

    /// The number of claims in line.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.order.len
    }

    /// The keys of the claims in line, in the order of service.
    pub(crate) fn keys(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.head(), |&key| Some(self.nodes[key].after as usize)).take(self.len())
    }

    /// The claims that are not in line.
    pub(crate) fn granted(&self) -> impl Iterator<Item = (usize, &T)> {
        let nodes = self.nodes.iter().enumerate().filter(|(_, node)| !node.waits());
        nodes.filter_map(|(key, node)| Some((key, node.claim.as_ref()?)))
    }

    /// Who waits in line, and where in the source.
    pub(crate) fn waiters(&self) -> impl Iterator<Item = (Entity, Site)> {
        self.keys().filter_map(|key| self.waiters.describe(key, self.nodes[key].entity, self.nodes[key].who))
    }
}

const OPEN: &str = "a key is used only until its claim is removed";

impl<T> Index<usize> for Queue<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, key: usize) -> &T {
        self.nodes[key].claim.as_ref().expect(OPEN)
    }
}

impl<T> IndexMut<usize> for Queue<T> {
    #[inline(always)]
    fn index_mut(&mut self, key: usize) -> &mut T {
        self.nodes[key].claim.as_mut().expect(OPEN)
    }
}

#[cfg(test)]
mod tests {
    use hybridsim_core::hooks::{General, Home};
    use hybridsim_core::{Simulation, rng};
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_line_agrees_with_a_sorted_list() {
        let (_sim, mut random, run) = (Simulation::new(1), rng(), General::at(&Home::default()));
        for (longest, priorities) in
            [(12, vec![i32::MIN, -1, 0, 0, 1, i32::MAX]), (48, Vec::from_iter(0..30))]
        {
            let (mut queue, mut list) = (Queue::default(), Vec::<(usize, i32)>::new());
            for _ in 0..30_000 {
                if random.random_range(0..longest) >= list.len() {
                    let priority = priorities[random.random_range(0..priorities.len())];
                    let end = if random.random_ratio(1, 3) { End::Front } else { End::Back };
                    let place =
                        list.partition_point(|it| it.1 > priority || (it.1 == priority && end == End::Back));
                    assert_eq!(queue.would_lead(priority, end), place == 0);
                    let key = queue.add(run, priority, priority);
                    queue.line_up(key, end);
                    list.insert(place, (key, priority));
                } else {
                    let (key, priority) = list.remove(random.random_range(0..list.len()));
                    assert_eq!(queue.remove(key), priority);
                }
                assert!(queue.keys().eq(list.iter().map(|it| it.0)));
            }
            assert!(queue.nodes.len() <= longest + 1, "vacant nodes are used again");
        }
    }
}
