//! Waiting for any or all of many futures.
//!
//! Each future has a waker of its own, so a wake costs one poll however many there are. Those that
//! have been woken are polled in the order of the list, which `FuturesUnordered` does not promise.
//!
//! A timer is ready from the start of its instant, which can be before it has woken anyone. To settle
//! ties, both therefore also poll futures that have not been woken, a bounded number for each wake.

use std::collections::BTreeSet;
use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};

use hybridsim_core::hooks::WaitsTold;

/// `any` polls a list up to this length in full every time.
const SHORT_LIST: usize = 64;
/// How often it polls a longer list in full, after the first time.
const SWEEPS: usize = 8;

// A `Waker` must be `Send` and `Sync`, so this stands behind a mutex although a simulation has one thread.
#[derive(Default)]
struct Woken {
    places: BTreeSet<usize>,
    parent: Option<Waker>,
}

fn lock(woken: &Mutex<Woken>) -> MutexGuard<'_, Woken> {
    woken.lock().unwrap_or_else(PoisonError::into_inner)
}

struct PlaceWaker {
    place: usize,
    woken: Arc<Mutex<Woken>>,
}

impl Wake for PlaceWaker {
    fn wake(self: Arc<Self>) {
        let mut woken = lock(&self.woken);
        woken.places.insert(self.place);
        // One wake of the parent is enough until it polls again. The lock is released first, since waking runs code
        // that is not ours.
        let parent = woken.parent.take();
        drop(woken);
        parent.into_iter().for_each(Waker::wake);
    }
}

struct Set<F> {
    futures: Vec<Option<(Pin<Box<F>>, Waker)>>,
    woken: Arc<Mutex<Woken>>,
}

impl<F: Future> Set<F> {
    fn new(futures: impl IntoIterator<Item: IntoFuture<IntoFuture = F>>) -> Set<F> {
        let woken = Arc::<Mutex<Woken>>::default();
        let waker = |place| Waker::from(Arc::new(PlaceWaker { place, woken: woken.clone() }));
        let futures = futures.into_iter().enumerate();
        let futures: Vec<_> =
            futures.map(|(place, future)| Some((Box::pin(future.into_future()), waker(place)))).collect();
        // A future registers its waker only when it is polled, so all count as woken at first.
        lock(&woken).places.extend(0..futures.len());
        Set { futures, woken }
    }

    /// The futures that have been woken, in order. Any later wake goes to `cx`.
    fn take_woken(&self, cx: &Context<'_>) -> BTreeSet<usize> {
        let mut woken = lock(&self.woken);
        woken.parent = Some(cx.waker().clone());
        std::mem::take(&mut woken.places)
    }

    /// Polls one future, and drops it if it ends.
    fn poll(&mut self, place: usize) -> Option<F::Output> {
        let (future, waker) = self.futures[place].as_mut()?;
        let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(waker)) else { return None };
        self.futures[place] = None;
        Some(output)
    }
}

impl<F> Drop for Set<F> {
    fn drop(&mut self) {
        // What one dropped wait gives back can be granted to the next, and that concerns nobody now.
        lock(&self.woken).parent = None;
    }
}

/// Waits for the first of `futures` to end, and gives its place in the list and its output.
///
/// Of those that are ready together, the earliest listed wins. The others are dropped before this
/// ends. For futures of different types, use [`select!`](crate::select). The cost of a wake does not grow with a
/// long list.
///
/// A list of more than 64 that has been woken eight times without ending is no longer polled in full.
/// From then on, timers of one instant end in the order in which they were scheduled.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let bins = [Store::new(), Store::new().with_items(['a']), Store::new().with_items(['b'])];
/// assert_eq!(sim.block_on(any(bins.iter().map(Store::get)))?, (1, 'a'));
/// assert_eq!(bins[2].len(), 1);
/// # Ok::<(), Error>(())
/// ```
///
/// # Panics
/// If there are no futures.
#[track_caller]
pub fn any<F: Future>(futures: impl IntoIterator<Item: IntoFuture<IntoFuture = F>>) -> Any<F> {
    let set = Set::new(futures);
    assert!(!set.futures.is_empty(), "`any` of no futures would never end");
    Any { set: Some(set), polls: 0 }
}

/// The future of [`any`].
#[must_use = "`any` does nothing unless it is awaited"]
pub struct Any<F> {
    set: Option<Set<F>>,
    polls: usize,
}

impl<F: Future> Future for Any<F> {
    type Output = (usize, F::Output);

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = &mut *self;
        let set = this.set.as_mut().expect("`any` was polled after it had ended");
        let (woken, len, told) = (set.take_woken(cx), set.futures.len(), WaitsTold::so_far());
        let ended = |place| Some((place, set.poll(place)?));
        // Polling all in order finds a timer that is due but has not woken yet, so the earliest listed wins a tie.
        // Doing that at every wake would make a long list quadratic, hence the two limits.
        let winner = if len <= SHORT_LIST || this.polls <= SWEEPS {
            (0..len).find_map(ended)
        } else {
            woken.into_iter().find_map(ended)
        };
        this.polls = this.polls.saturating_add(1);
        let Some(winner) = winner else { return Poll::Pending };
        // The losers leave their queues now, even if the caller keeps this future.
        this.set = None;
        told.abandon_later();
        Poll::Ready(winner)
    }
}

/// Runs `futures` side by side, and gives their outputs in the order of the list.
///
/// Each ends on its own, so some may have taken their results when the whole is given up.
/// [`All::cancel`] returns those.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// sim.block_on(async { all([3.0, 7.0, 5.0].map(sleep)).await })?;
/// assert_eq!(sim.now().as_secs_f64(), 7.0);
/// # Ok::<(), Error>(())
/// ```
pub fn all<F: Future>(futures: impl IntoIterator<Item: IntoFuture<IntoFuture = F>>) -> All<F> {
    let set = Set::new(futures);
    All { first_unfinished: 0, outputs: set.futures.iter().map(|_| None).collect(), set }
}

/// The future of [`all`].
#[must_use = "`all` does nothing unless it is awaited"]
pub struct All<F: Future> {
    set: Set<F>,
    outputs: Vec<Option<F::Output>>,
    first_unfinished: usize,
}

impl<F: Future> All<F> {
    /// Polls one future unless it has ended, and says whether it has now.
    fn advance(&mut self, place: usize) -> bool {
        if let Some(output) = self.set.poll(place) {
            self.outputs[place] = Some(output);
        }
        self.outputs[place].is_some()
    }

    /// Gives up, and returns the outputs of the futures that have ended, each in its place. The list
    /// is empty if the whole has ended.
    pub fn cancel(self) -> Vec<Option<F::Output>> {
        self.outputs
    }
}

// The futures are boxed, and the outputs are never pinned.
impl<F: Future> Unpin for All<F> {}

impl<F: Future> Future for All<F> {
    type Output = Vec<F::Output>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        for place in self.set.take_woken(cx) {
            self.advance(place);
        }
        // The whole can end now only if each can, so the first that cannot settles it.
        for place in self.first_unfinished..self.outputs.len() {
            if !self.advance(place) {
                self.first_unfinished = place;
                return Poll::Pending;
            }
        }
        Poll::Ready(self.outputs.drain(..).flatten().collect())
    }
}

impl<F> fmt::Debug for Any<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Any").finish_non_exhaustive()
    }
}

impl<F: Future> fmt::Debug for All<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("All").finish_non_exhaustive()
    }
}
