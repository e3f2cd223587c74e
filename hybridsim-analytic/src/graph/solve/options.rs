//! How a model is to be solved.

/// How the segments in which tasks run side by side are solved. Sequences, exclusive-ORs and loops
/// have exact formulas.
///
/// The command's `--method` takes the same names.
///
/// # The machine
///
/// The machine becomes one server, whose rate for each class depends on the tasks that are present. Those
/// rates come from mean value analysis, the standard method for closed queueing networks. Tasks that differ
/// in class, cost or static site are different kinds of customer. The analysis is exact up to about 30
/// million operations, and beyond that it uses the approximation of Bard and Schweitzer. It is also
/// approximate for a queue whose visits differ in their mean.
///
/// # The program
///
/// | Segment | Method |
/// |---|---|
/// | A sequence, an exclusive-OR, a loop, or any graph of choices | A formula, which adds no error |
/// | Parallel branches, instances of a segment, or any graph of forks and joins | Its Markov chain, or an estimate of its slowest branch |
/// | Any other graph, such as a recursion | Its Markov chain |
///
/// The choice of chains follows from the graph and from which tasks are alike, and not from the times.
///
/// **A chain's state** is the tasks that are present and the ends that wait at inputs. Equivalent states are
/// merged, and like branches are never told apart, so 10,000 equal tasks have 10,000 states. A chain with no
/// bound is cut at a point that a run reaches with a chance below 10⁻¹⁰, and beyond any wide fork. If the
/// limit on states comes first, a chance of 10⁻⁶ is accepted, as long as that chance times the tasks at the
/// cut is below 0.001.
///
/// Even a chain gives an estimate. It takes the time to the next end to be exponential. A task that passes
/// many stations is steadier than that, so the chain's time tends to be too long. It is exact for a program
/// with no parallelism. It is also exact if every task makes a single visit to the same sharing station or
/// delay. A drawn site or a `one_of` makes it approximate.
///
/// **The slowest branch** is estimated where a chain would be too large. Each branch gets a distribution of
/// its time, which is built from those of its tasks, choices, loops and forks. The segment lasts while any
/// branch runs, and a branch is slowed by the other branches' customers at the stations that it visits. The
/// estimate follows the chain closely, so a sweep over a size has no cliff where `Auto` changes its method.
/// It gives the mean `parallelism`, but only a rough distribution of it.
///
/// Some segments are estimated from up to 1,000 draws of their branches' times. These are forks and joins
/// that do not nest, and branches that move from one site to another. The seed is fixed, so a model always
/// has the same solution. In a program of more than several hundred tasks, moving branches are instead taken
/// to be spread evenly over their sites, which can make the time too short.
///
/// **The parallel rule** is used only on request. It lets each branch advance at its mean rate, and ends when
/// the last branch does. That gives the greatest of the mean times, which is less than the mean of the
/// greatest time. On equal branches it can be ten times too short.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// By Markov chains, as long as those have about 20,000 states in all, and the largest segments
    /// by an estimate of their slowest branch.
    #[default]
    Auto,
    /// By one Markov chain of the whole program.
    Chain,
    /// By the parallel rule, wherever a graph has segments that it applies to.
    Segments,
    /// By an estimate of the slowest branch, wherever a graph has segments that it applies to.
    Estimate,
}

/// The method and the limit of [`Model::solve_with`](crate::graph::Model::solve_with).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Options {
    pub(super) method: Method,
    pub(super) max_states: usize,
    parallel_rule: bool,
}

impl Options {
    /// The limit on states unless another is given.
    pub const DEFAULT_MAX_STATES: usize = 250_000;

    /// [`Method::Auto`] and [`DEFAULT_MAX_STATES`](Self::DEFAULT_MAX_STATES).
    pub fn new() -> Options {
        Options { method: Method::Auto, max_states: Options::DEFAULT_MAX_STATES, parallel_rule: false }
    }

    /// Chooses the method.
    pub fn method(self, method: Method) -> Options {
        Options { method, ..self }
    }

    /// Whether [`Method::Auto`] leaves its largest segments to the parallel rule, which can be ten times too
    /// short on equal branches. By default it estimates their slowest branch instead.
    pub fn parallel_rule(self, parallel_rule: bool) -> Options {
        Options { parallel_rule, ..self }
    }

    /// Whether a concurrent segment with no chain is left to the parallel rule.
    pub(super) fn takes_rule(&self) -> bool {
        self.method == Method::Segments || (self.method == Method::Auto && self.parallel_rule)
    }

    /// The most states of one chain, before merging. It bounds the memory too, at about 1 kB a state.
    pub fn max_states(self, max_states: usize) -> Options {
        Options { max_states, ..self }
    }
}

impl Default for Options {
    fn default() -> Options {
        Options::new()
    }
}
