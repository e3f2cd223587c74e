//! The stationary distribution by the elimination of Grassmann, Taksar and Heyman (GTH).
//!
//! It never subtracts, so every probability has a small relative error however stiff the chain. States
//! go from the last to the first. Only the envelope of the matrix is stored, which elimination never
//! leaves, so a long thin chain is cheap and the cost is known beforehand.

use super::block::Block;
use crate::error::SolveError;

/// For each state, how far beyond it the highest state lies that it moves to, and that moves to it.
pub(super) struct Envelope {
    out: Vec<u32>,
    into: Vec<u32>,
}

impl Envelope {
    pub(super) fn of(block: &Block) -> Envelope {
        let (mut out, mut into) = (vec![0; block.states()], vec![0; block.states()]);
        for (target, into) in into.iter_mut().enumerate() {
            for (source, _) in block.moves_into(target) {
                let reach = if source < target { &mut out[source] } else { &mut *into };
                *reach = (source.abs_diff(target) as u32).max(*reach);
            }
        }
        Envelope { out, into }
    }

    /// The numbers that elimination stores.
    pub(super) fn cells(&self) -> f64 {
        self.out.iter().chain(&self.into).map(|&reach| f64::from(reach)).sum()
    }

    /// A bound on its multiplications.
    pub(super) fn work(&self) -> f64 {
        let half = |lines: &[u32], crossing: &[u32]| {
            let mut ending = vec![0_u32; lines.len()];
            // Each line that reaches over a state takes one dot product with that state's crossing line, as
            // in `update`.
            let (mut open, mut work) = (0, 0.0);
            for (state, (&reach, &length)) in lines.iter().zip(crossing).enumerate() {
                work += f64::from(open) * (f64::from(length) + 1.0);
                ending[state + reach as usize] += 1;
                open = open + 1 - ending[state];
            }
            work
        };
        half(&self.out, &self.into) + half(&self.into, &self.out)
    }

    pub(super) fn solve(&self, block: &Block) -> Result<Vec<f64>, SolveError> {
        let states = block.states();
        let (mut out, mut into) = (Lines::new(&self.out), Lines::new(&self.into));
        for target in 0..states {
            for (source, rate) in block.moves_into(target) {
                *if source < target { out.cell(source, target) } else { into.cell(target, source) } += rate;
            }
        }
        // Afterwards `out` holds rates in the chain without the higher states, and `into` probabilities.
        let mut exits = vec![1.0; states];
        for state in (1..states).rev() {
            out.update(state, into.line(state));
            // The rate of leaving is summed from the remaining moves. Taking it from the diagonal would need
            // a subtraction.
            let exit = into.update(state, out.line(state));
            if !exit.is_normal() {
                return Err(SolveError::OutOfRange);
            }
            into.divide(state, exit);
            exits[state] = exit;
        }

        let mut values = vec![Wide::ZERO; states];
        // The first state gets any weight, the others follow from it, and all are normalised at the end.
        values[0] = Wide::new(1.0, 0);
        for state in 0..states {
            let value = values[state].times(exits[state].recip());
            values[state] = value;
            for (later, &rate) in values[state + 1..].iter_mut().zip(out.line(state)) {
                if rate > 0.0 {
                    *later = later.plus(value.times(rate));
                }
            }
        }
        let total = values.iter().fold(Wide::ZERO, |total, &value| total.plus(value));
        Ok(values.iter().map(|value| value.times(total.digits.recip()).at(total.scale)).collect())
    }
}

/// One triangle of the matrix: for each state, a line of cells for the states just above it.
struct Lines {
    starts: Vec<usize>,
    cells: Vec<f64>,
    /// The lines that have not yet reached the state being eliminated, the farthest-reaching last.
    waiting: Vec<u32>,
    /// The lines that have a cell for that state.
    open: Vec<u32>,
}

impl Lines {
    fn new(reaches: &[u32]) -> Lines {
        let mut starts = Vec::with_capacity(reaches.len() + 1);
        starts.push(0);
        reaches.iter().for_each(|&reach| starts.push(starts[starts.len() - 1] + reach as usize));
        let mut waiting = Vec::from_iter(0..reaches.len() as u32);
        waiting.sort_by_key(|&line| line + reaches[line as usize]);
        Lines { cells: vec![0.0; starts[reaches.len()]], starts, waiting, open: Vec::new() }
    }

    fn line(&self, state: usize) -> &[f64] {
        &self.cells[self.starts[state]..self.starts[state + 1]]
    }

    fn cell(&mut self, line: usize, state: usize) -> &mut f64 {
        &mut self.cells[self.starts[line] + state - line - 1]
    }

    /// Adds the paths through eliminated states to every cell for `state`, and returns those cells' sum.
    fn update(&mut self, state: usize, crossing: &[f64]) -> f64 {
        while let Some(&line) = self.waiting.last()
            && line as usize + self.line(line as usize).len() >= state
        {
            self.open.extend(self.waiting.pop());
        }
        // A line has cells only for higher states, so it is finished once elimination has come down to its
        // own state.
        self.open.retain(|&line| (line as usize) < state);
        let mut sum = 0.0;
        for &line in &self.open {
            let line = line as usize;
            let cells = &mut self.cells[self.starts[line] + state - line - 1..self.starts[line + 1]];
            cells[0] += dot(&cells[1..], crossing);
            sum += cells[0];
        }
        sum
    }

    fn divide(&mut self, state: usize, by: f64) {
        for index in 0..self.open.len() {
            *self.cell(self.open[index] as usize, state) /= by;
        }
    }
}

/// Over the length that both have. Separate sums let the compiler use vector instructions.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `digits` times `STEP` to the power `scale`. Along a long queue, probabilities span more than an `f64`.
#[derive(Clone, Copy)]
struct Wide {
    digits: f64,
    scale: i32,
}

impl Wide {
    const STEP: f64 = (1_u128 << 100) as f64;
    // Its scale is below every other, and is halved so that adding two scales cannot overflow.
    const ZERO: Wide = Wide { digits: 0.0, scale: i32::MIN / 2 };

    fn new(mut digits: f64, mut scale: i32) -> Wide {
        if digits == 0.0 {
            return Wide::ZERO;
        }
        while digits > Wide::STEP && digits.is_finite() {
            (digits, scale) = (digits / Wide::STEP, scale + 1);
        }
        while digits < 1.0 / Wide::STEP {
            (digits, scale) = (digits * Wide::STEP, scale - 1);
        }
        Wide { digits, scale }
    }

    fn times(self, factor: f64) -> Wide {
        let factor = Wide::new(factor, 0);
        Wide::new(self.digits * factor.digits, self.scale + factor.scale)
    }

    fn plus(self, other: Wide) -> Wide {
        let scale = self.scale.max(other.scale);
        Wide::new(self.at(scale) + other.at(scale), scale)
    }

    /// Its digits at another scale.
    fn at(self, scale: i32) -> f64 {
        let steps = self.scale - scale;
        let factor = if steps < 0 { 1.0 / Wide::STEP } else { Wide::STEP };
        // Thirteen steps are a factor of 2^1300, which takes any digits out of the range of an `f64`.
        (0..steps.abs().min(13)).fold(self.digits, |digits, _| digits * factor)
    }
}
