//! Random streams by entity and by name.

use std::convert::Infallible;
use std::fmt;
use std::rc::Rc;

use rand::distr::Distribution;

use super::generator::{Generator, Randomness, derive, nth, rng_from_words, stream_key};
use crate::kernel::current;
use crate::kernel::state::Kernel;
use crate::name::AsName;

#[inline(always)]
fn with_generator<R>(body: impl FnOnce(&Generator) -> R) -> R {
    current::with(
        #[inline(always)]
        |kernel| {
            kernel.entities.head.with(
                #[inline(always)]
                |head| body(head.map_or(&kernel.random.generator, |head| &head.data.generator)),
            )
        },
    )
}

/// Draws from the running entity's own stream.
///
/// The stream depends only on the seed, the entity's name, its creator, and how many entities of
/// that name the creator made before it. Set-up code and scheduled closures share one more stream.
/// An `async` block with no name counts under the name of the function in which it is written. Give it a name of
/// its own with [`named`](crate::IntoEntity::named) to keep its draws apart from those of other such blocks.
///
/// Every stream is a Xoshiro256++ generator. The words that it gives for a seed are fixed, but what a distribution
/// makes of them belongs to `rand_distr`, and may change between the versions of that crate.
///
/// Tests pin the values of `Uniform`, `Exp` and `Normal` to the bit. Distributions that end in `exp`
/// or `powf`, such as `LogNormal` and `Weibull`, can differ in the last bit between builds with and
/// without the `std` feature of `num-traits`.
///
/// ```
/// # use hybridsim_core::*;
/// let die = rand::distr::Uniform::new_inclusive(1, 6).unwrap();
/// let roll = |seed| Simulation::new(seed).block_on(async { draw(die) });
/// assert_eq!(roll(7)?, roll(7)?);
/// # Ok::<(), Error>(())
/// ```
// The compiler quotes the parameter's line when it cannot tell `T`, so the comment there is its advice.
#[rustfmt::skip]
#[inline(always)]
pub fn draw<T>(
    distribution: impl Distribution<T>, // If `T` is unknown, write `draw::<f64>(Exp1)`.
) -> T {
    with_generator(
        #[inline(always)]
        |mut generator| distribution.sample(&mut generator),
    )
}

/// The running entity's stream as a [`rand::Rng`], for `random_range`, `shuffle` and the like.
///
/// ```
/// # use hybridsim_core::*;
/// # use rand::RngExt;
/// let _sim = Simulation::new(1);
/// assert!((1..=6).contains(&rng().random_range(1..=6)));
/// ```
#[inline]
pub fn rng() -> EntityRng {
    EntityRng(())
}

/// The stream of whichever entity uses it. See [`rng`].
#[derive(Clone, Copy, Debug)]
pub struct EntityRng(());

rng_from_words!(EntityRng, |_rng| with_generator(Generator::next));

/// The simulation's stream called `name`. It depends on the seed and the name alone.
///
/// Every call with one name continues the same sequence. Give each source of randomness its own
/// name, and two designs see the same arrivals however their entities differ.
///
/// ```
/// # use hybridsim_core::*;
/// let first_gap = |other_draws: usize| {
///     let _sim = Simulation::new(7);
///     (0..other_draws).for_each(|_| _ = draw::<f64>(rand::distr::Open01));
///     stream("arrivals").draw::<f64>(rand::distr::Open01)
/// };
/// assert_eq!(first_gap(0), first_gap(3));
/// ```
#[inline(always)]
pub fn stream(name: impl AsName) -> Stream {
    let name = name.as_name();
    #[cold]
    #[inline(never)]
    fn begin(random: &Randomness, name: &str) -> Rc<Generator> {
        let key = stream_key(random.seed, name);
        let generator = Rc::new(Generator::new(key ^ random.diversion.get()));
        random.streams.borrow_mut().insert(name, generator.clone());
        generator
    }
    current::borrow(
        #[inline(always)]
        |Kernel { random, .. }| {
            let known = random.streams.borrow_mut().get(name).cloned();
            Stream { generator: known.unwrap_or_else(|| begin(random, name)), flip: random.flip.get() }
        },
    )
}

/// Gives every stream of the simulation, present and to come, a new future that follows from `seed`.
///
/// Runs that are the same up to this call and pass different seeds are independent after it, apart
/// from the delays that they have drawn already. That is how a run is split into branches.
///
/// ```
/// # use hybridsim_core::*;
/// let run = |branch| {
///     let word = || draw::<u64>(rand::distr::StandardUniform);
///     Simulation::new(1).block_on(async { (word(), reseed(branch), word()) })
/// };
/// let (left, right) = (run(1)?, run(2)?);
/// assert!(left.0 == right.0 && left.2 != right.2);
/// # Ok::<(), Error>(())
/// ```
pub fn reseed(seed: u64) {
    current::with(|kernel| {
        // The earlier diversion is mixed in, so that two branches stay apart even if both later pass the same seed.
        let seed = nth(derive(kernel.random.diversion.get(), "reseed"), seed);
        kernel.random.diversion.set(seed);
        kernel.random.generator.divert(seed);
        kernel.random.streams.borrow().iter().for_each(|(_, generator)| generator.divert(seed));
        kernel.entities.table.borrow().iter().for_each(|(_, task)| task.data.generator.divert(seed));
    });
}

#[track_caller]
pub(crate) fn make_antithetic(kernel: &Kernel) {
    assert!(kernel.random.streams.borrow().is_empty(), "call `antithetic` before the first use of `stream`");
    kernel.random.flip.set(u64::MAX);
}

/// A named random stream, and a [`rand::Rng`]. Clones share the sequence. See [`stream`].
#[derive(Clone)]
pub struct Stream {
    generator: Rc<Generator>,
    flip: u64,
}

impl Stream {
    /// Draws from this stream.
    #[inline]
    pub fn draw<T>(
        &self,
        distribution: impl Distribution<T>, // If `T` is unknown, write `.draw::<f64>(Exp1)`.
    ) -> T {
        distribution.sample(&mut Words(&self.generator, self.flip))
    }

    /// The same sequence with each uniform `u` replaced by `1 - u`. Twice gives the original.
    ///
    /// Averaging a run with its antithetic twin lowers the variance only if the samplers are monotone
    /// in `u`, as those of `hybridsim::variates::inverse` are. The ziggurat samplers behind
    /// `rand_distr`'s `Exp` and `Normal` are not monotone, and take a varying number of words. Their draws stay
    /// correct, but the twin runs fall out of step. Give each source of randomness a stream of its own. For
    /// `inverse::Exponential`, the variance of a pair's mean is then 0.355 of that of an independent pair.
    ///
    /// The two runs are not independent, so do not merge their snapshots. Put the mean of each pair into a
    /// [`Summary`](crate::stats::Summary).
    ///
    /// ```
    /// # use hybridsim_core::*;
    /// let first = |pick: fn(Stream) -> Stream| -> f64 {
    ///     let _sim = Simulation::new(1);
    ///     pick(stream("gaps")).draw(rand::distr::Open01)
    /// };
    /// assert_eq!(first(|plain| plain) + first(Stream::antithetic), 1.0);
    /// ```
    #[must_use]
    pub fn antithetic(self) -> Stream {
        Stream { flip: !self.flip, ..self }
    }
}

struct Words<'a>(&'a Generator, u64);

// Inverting every bit of a word turns the uniform number `u` that is made from it into `1 - u`.
rng_from_words!(Words<'_>, |words| words.0.next() ^ words.1);
rng_from_words!(Stream, |stream| stream.generator.next() ^ stream.flip);

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}
