//! The tokens that wait, and finding the transitions that can fire without looking at the others.
//!
//! A transition that cannot fire is parked at one queue that lacks tokens for it. Only a token in that
//! queue makes it look again, and then it is ready or parks at another. A queue wakes one transition at
//! a time, so a place with many takers costs no more than one with few.

use super::list::List;
use crate::composed::plan::{Input, NONE, Plan, QueuePlan, span};

/// It repeats what a firing needs of its plan, which a large net would have to fetch from memory.
pub(super) struct Queue {
    pub count: u64,
    /// Empty if the tokens are only counted, or have no order.
    pub tokens: List,
    parked: List,
    touched: bool,
    pub coloured: bool,
    pub random: bool,
    pub monitored: bool,
    pub offers: bool,
}

/// The idle servers of a transition that has a [line](crate::composed::plan::Outlet::Line), and its tokens.
pub(super) struct Line {
    pub idle: u32,
    pub tokens: List,
}

pub(super) struct Marking {
    pub queues: Vec<Queue>,
    /// For each queue, its tokens if they have no order. It is empty if no queue is like that.
    pub bags: Vec<Vec<u32>>,
    /// For each transition.
    pub lines: Vec<Line>,
    /// For each transition, the next that is ready or is parked with it.
    links: Vec<u32>,
    touched: Vec<u32>,
    ready: List,
}

#[inline]
pub(super) fn inputs(plan: &Plan, node: u32) -> &[Input] {
    &plan.inputs[span(&plan.nodes[node as usize].inputs)]
}

/// Joins the list behind all that are at least as urgent.
#[inline]
fn line_up(list: &mut List, links: &mut Vec<u32>, plan: &Plan, node: u32) {
    let goes_before = |other: u32| plan.nodes[other as usize].priority < plan.nodes[node as usize].priority;
    let mut before = list.last;
    // Most transitions have equal priorities, so the list is searched only if its last member is less urgent.
    if before != NONE && goes_before(before) {
        before = NONE;
        while !goes_before(*list.after(links, before)) {
            before = *list.after(links, before);
        }
    }
    list.insert(links, before, node);
}

impl Marking {
    pub fn new(plan: &Plan) -> Marking {
        let queue = |&QueuePlan { initial: count, coloured, random, monitored, ref offers, .. }| {
            let (tokens, parked, offers) = (List::EMPTY, List::EMPTY, !offers.is_empty());
            Queue { count, tokens, parked, touched: false, coloured, random, monitored, offers }
        };
        let bags = if plan.queues.iter().any(|queue| queue.random) { plan.queues.len() } else { 0 };
        let mut marking = Marking {
            queues: plan.queues.iter().map(queue).collect(),
            bags: vec![Vec::new(); bags],
            lines: plan
                .labels
                .iter()
                .map(|label| Line { idle: label.servers, tokens: List::EMPTY })
                .collect(),
            links: vec![NONE; plan.nodes.len()],
            touched: Vec::new(),
            ready: List::EMPTY,
        };
        for node in (0..plan.nodes.len() as u32).filter(|&node| !inputs(plan, node).is_empty()) {
            marking.file(plan, node, marking.lacking(plan, node));
        }
        marking
    }

    #[inline]
    pub fn add(&mut self, queue: u32, count: u64) {
        let total = &mut self.queues[queue as usize].count;
        *total = total.saturating_add(count);
        self.touch(queue);
    }

    #[inline]
    fn touch(&mut self, id: u32) {
        let queue = &mut self.queues[id as usize];
        if !queue.touched && queue.count > 0 && !queue.parked.is_empty() {
            queue.touched = true;
            self.touched.push(id);
        }
    }

    /// A queue that has too few tokens for `node`.
    #[inline]
    pub fn lacking(&self, plan: &Plan, node: u32) -> Option<u32> {
        let lacks = |input: &&Input| self.queues[input.queue as usize].count < u64::from(input.weight);
        inputs(plan, node).iter().find(lacks).map(|input| input.queue)
    }

    /// Parks `node` at a queue, or else makes it ready.
    #[inline]
    fn file(&mut self, plan: &Plan, node: u32, queue: Option<u32>) {
        let list = queue.map_or(&mut self.ready, |queue| &mut self.queues[queue as usize].parked);
        line_up(list, &mut self.links, plan, node);
    }

    /// Takes out the next transition that can fire. [`has_fired`](Self::has_fired) must follow.
    #[inline]
    pub fn next(&mut self, plan: &Plan) -> Option<u32> {
        loop {
            for index in 0..self.touched.len() {
                self.wake_one(plan, self.touched[index]);
            }
            self.touched.clear();
            let node = self.ready.pop(&mut self.links)?;
            // A rival may have taken its tokens since it became ready, so it is checked again.
            let Some(lacking) = self.lacking(plan, node) else { return Some(node) };
            self.pass_on(plan, node);
            self.file(plan, node, Some(lacking));
        }
    }

    #[inline]
    fn wake_one(&mut self, plan: &Plan, id: u32) {
        self.queues[id as usize].touched = false;
        let mut before = NONE;
        while let queue = &mut self.queues[id as usize]
            && queue.count > 0
            && let node = *queue.parked.after(&mut self.links, before)
            && node != NONE
        {
            let lacking = self.lacking(plan, node);
            if lacking == Some(id) {
                // It wants more tokens than the queue has.
                before = node;
                continue;
            }
            self.queues[id as usize].parked.remove(&mut self.links, before);
            self.file(plan, node, lacking);
            // One ready transition is enough for now. `pass_on` wakes the next if tokens are left.
            if lacking.is_none() {
                return;
            }
        }
    }

    /// Lets the queue that woke `node` wake the next.
    #[inline]
    fn pass_on(&mut self, plan: &Plan, node: u32) {
        inputs(plan, node).iter().for_each(|input| self.touch(input.queue));
    }

    /// Sends `node` to the back of a list.
    #[inline]
    pub fn has_fired(&mut self, plan: &Plan, node: u32) {
        self.pass_on(plan, node);
        let contested = |queue: &u32| !self.queues[*queue as usize].parked.is_empty();
        let queue = match self.lacking(plan, node) {
            // It may have taken what others were ready for, so it parks only after they have.
            Some(lacking) => self.ready.is_empty().then_some(lacking),
            // It parks although it could fire, so that others that wait for its tokens get a turn.
            None => inputs(plan, node).iter().map(|input| input.queue).find(contested),
        };
        self.file(plan, node, queue);
    }
}
