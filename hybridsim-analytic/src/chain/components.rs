//! The strongly connected components of a chain, by Tarjan's algorithm without recursion.

use super::matrix::Chain;

const UNSEEN: u32 = u32::MAX;

/// The components that can be reached from the initial states.
pub(super) struct Components {
    /// The states, component by component. A component comes after all that it leads to.
    states: Vec<u32>,
    ends: Vec<u32>,
    /// The component of each state.
    of: Vec<u32>,
}

struct Frame {
    state: u32,
    next_move: u32,
    /// The lowest place on the stack that it is known to reach.
    low: u32,
}

impl Components {
    pub(super) fn find(chain: &Chain, initial: &[(usize, f64)]) -> Components {
        let count = chain.states();
        let mut found =
            Components { states: Vec::with_capacity(count), ends: Vec::new(), of: vec![UNSEEN; count] };
        // A state's place on the stack orders it as well as its time of discovery would. One that has
        // left the stack gets a place that lowers nothing.
        const DONE: u32 = UNSEEN - 1;
        let mut place = vec![UNSEEN; count];
        let (mut stack, mut path) = (Vec::<u32>::new(), Vec::<Frame>::new());
        // The path is a vector and not the call stack, because a chain can be millions of states deep.
        for &(root, _) in initial.iter().filter(|start| start.1 > 0.0) {
            let mut entering = (place[root] == UNSEEN).then_some(root as u32);
            loop {
                if let Some(state) = entering.take() {
                    place[state as usize] = stack.len() as u32;
                    path.push(Frame { state, next_move: 0, low: stack.len() as u32 });
                    stack.push(state);
                }
                let Some(frame) = path.last_mut() else { break };
                for &target in &chain.targets(frame.state as usize)[frame.next_move as usize..] {
                    frame.next_move += 1;
                    if place[target as usize] == UNSEEN {
                        entering = Some(target);
                        break;
                    }
                    frame.low = frame.low.min(place[target as usize]);
                }
                if entering.is_some() {
                    continue;
                }
                let (low, own) = (frame.low, place[frame.state as usize]);
                path.pop();
                // Nothing from here reaches an earlier state, so this state and all above it on the stack are
                // one component.
                if low == own {
                    // The first state drained is the one at which the search entered the component, which
                    // `iter` promises.
                    for state in stack.drain(own as usize..) {
                        place[state as usize] = DONE;
                        found.of[state as usize] = found.ends.len() as u32;
                        found.states.push(state);
                    }
                    found.ends.push(found.states.len() as u32);
                } else if let Some(parent) = path.last_mut() {
                    parent.low = parent.low.min(low);
                }
            }
        }
        found
    }

    /// Each component's states, before those of any component that it leads to. The first state of
    /// each is one at which it is entered.
    pub(super) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.ends.len()).rev().map(|index| {
            let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
            &self.states[start as usize..self.ends[index] as usize]
        })
    }

    pub(super) fn together(&self, one: usize, other: usize) -> bool {
        self.of[one] == self.of[other]
    }

    /// Whether no move leaves the component.
    pub(super) fn is_closed(&self, chain: &Chain, states: &[u32]) -> bool {
        let stays = |&target: &u32| self.together(states[0] as usize, target as usize);
        // If everything that can be reached is one component, no move can leave it, and the scan is saved.
        self.ends.len() == 1 || states.iter().all(|&state| chain.targets(state as usize).iter().all(stays))
    }
}
