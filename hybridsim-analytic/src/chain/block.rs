//! An irreducible chain, stored by the moves into each state, as balance equations read them.

/// Iterations keep every probability above this, clear of zero and of slow subnormal arithmetic.
pub(super) const FLOOR: f64 = 1e-280;

/// The share of a Gauss-Seidel correction that is applied. With all of it, the iteration can cycle.
const RELAXATION: f64 = 0.97;

pub(super) struct Block {
    starts: Vec<usize>,
    sources: Vec<u32>,
    rates: Vec<f64>,
    /// The total rate out of each state.
    exits: Vec<f64>,
}

impl Block {
    /// `moves` is called twice, and both times tells its argument every source, target and rate.
    pub(super) fn new(states: usize, moves: impl Fn(&mut dyn FnMut(usize, usize, f64))) -> Block {
        // This is a counting sort. With the counts two places up, filling a row advances `starts[target + 1]`
        // from the row's start to its end, so no separate cursors are needed.
        let mut starts = vec![0; states + 2];
        moves(&mut |_, target, _| starts[target + 2] += 1);
        for state in 2..starts.len() {
            starts[state] += starts[state - 1];
        }
        let count = starts[states + 1];
        let (mut sources, mut rates, mut exits) = (vec![0; count], vec![0.0; count], vec![0.0; states]);
        moves(&mut |source, target, rate| {
            let slot = &mut starts[target + 1];
            (sources[*slot], rates[*slot]) = (source as u32, rate);
            *slot += 1;
            exits[source] += rate;
        });
        starts.pop();
        Block { starts, sources, rates, exits }
    }

    /// The chain between groups of states, where `shares` gives each state's part of its group.
    pub(super) fn lumped(&self, groups: usize, group_of: &[u32], shares: &[f64]) -> Block {
        let mut members = Vec::from_iter(0..self.states() as u32);
        members.sort_by_key(|&state| group_of[state as usize]);
        let mut lumped =
            Block { starts: vec![0], sources: Vec::new(), rates: Vec::new(), exits: vec![0.0; groups] };
        let mut slots = vec![usize::MAX; groups];
        for members in members.chunk_by(|&a, &b| group_of[a as usize] == group_of[b as usize]) {
            let (group, start) = (group_of[members[0] as usize], lumped.sources.len());
            for (source, rate) in members.iter().flat_map(|&state| self.moves_into(state as usize)) {
                // A rate that underflowed to zero could cut the coarser chain in two.
                let (from, rate) = (group_of[source], (rate * shares[source]).max(FLOOR));
                if from == group {
                    continue;
                }
                let slot = &mut slots[from as usize];
                // A slot from an earlier row lies before `start`, so the slots never have to be cleared.
                if !(start..lumped.sources.len()).contains(slot) {
                    *slot = lumped.sources.len();
                    lumped.sources.push(from);
                    lumped.rates.push(0.0);
                }
                lumped.rates[*slot] += rate;
                lumped.exits[from as usize] += rate;
            }
            lumped.starts.push(lumped.sources.len());
        }
        lumped
    }

    pub(super) fn states(&self) -> usize {
        self.exits.len()
    }

    pub(super) fn moves(&self) -> usize {
        self.sources.len()
    }

    /// The source and the rate of each move into `state`.
    #[inline]
    pub(super) fn moves_into(&self, state: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let row = self.starts[state]..self.starts[state + 1];
        self.sources[row.clone()].iter().zip(&self.rates[row]).map(|(&source, &rate)| (source as usize, rate))
    }

    /// One Gauss-Seidel sweep over `N` vectors at once, which costs little more than over one.
    pub(super) fn sweep<const N: usize>(&self, values: &mut [[f64; N]], order: impl Iterator<Item = usize>) {
        for state in order {
            let mut inflow = [0.0; N];
            for (source, rate) in self.moves_into(state) {
                let from = values[source];
                (0..N).for_each(|lane| inflow[lane] += from[lane] * rate);
            }
            let (scale, value) = (RELAXATION / self.exits[state], &mut values[state]);
            for lane in 0..N {
                value[lane] = (inflow[lane] * scale + (1.0 - RELAXATION) * value[lane]).max(FLOOR);
            }
        }
    }

    /// The share of all flow that does not balance.
    pub(super) fn residual(&self, values: &[f64]) -> f64 {
        let (mut unbalanced, mut all) = (0.0, 0.0);
        for (state, (value, exit)) in values.iter().zip(&self.exits).enumerate() {
            let inflow: f64 = self.moves_into(state).map(|(source, rate)| values[source] * rate).sum();
            unbalanced += (inflow - value * exit).abs();
            all += value * exit;
        }
        unbalanced / all
    }
}

/// Scales each vector to a sum of one.
pub(super) fn normalise<const N: usize>(values: &mut [[f64; N]]) {
    // Summing in pieces keeps the rounding of millions of terms well below the iteration's tolerance.
    let add = |sum: [f64; N], term: [f64; N]| std::array::from_fn(|lane| sum[lane] + term[lane]);
    let pieces = values.chunks(1024).map(|piece| piece.iter().copied().fold([0.0; N], add));
    let scale = pieces.fold([0.0; N], add).map(f64::recip);
    for value in values {
        (0..N).for_each(|lane| value[lane] *= scale[lane]);
    }
}
