//! Waiting for the first of a few different futures. Only the macro is public API.

use std::future::poll_fn;
use std::pin::pin;
use std::task::{Poll, ready};

use hybridsim_core::hooks::WaitsTold;

/// Waits for the first of several futures to end, drops the others, and runs its arm.
///
/// Each arm is `pattern = future => expression`, with a pattern that always matches. Of futures that
/// are ready together the earliest listed wins, so a run depends on its seed alone. An arm can
/// `await`, `break`, `continue` and `return`.
///
/// A timer is ready from the start of its instant. A get is ready once its item has been put.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let (orders, closing) = (Store::new().with_items([2.0, 3.0]), Signal::latched());
/// sim.block_on(async move {
///     loop {
///         select! {
///             () = closing.wait() => break,
///             work = orders.get() => hold(work).await,
///             () = sleep(60.0) => closing.wake_all(),
///         }
///     }
/// })?;
/// assert_eq!(sim.now().as_secs_f64(), 65.0);
/// # Ok::<(), Error>(())
/// ```
#[macro_export]
macro_rules! select {
    ($($arms:tt)+) => { $crate::__select!(@parse [] $($arms)+) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    // As in a `match`, the comma after a block is optional. The rules for blocks come first, since `expr` would read
    // on into the next arm.
    (@parse [$($done:tt)*] $pattern:pat = $future:expr => $body:block, $($rest:tt)*) => {
        $crate::__select!(@parse [$($done)* ($pattern, $future, $body)] $($rest)*)
    };
    (@parse [$($done:tt)*] $pattern:pat = $future:expr => $body:block $($rest:tt)*) => {
        $crate::__select!(@parse [$($done)* ($pattern, $future, $body)] $($rest)*)
    };
    (@parse [$($done:tt)*] $pattern:pat = $future:expr => $body:expr $(, $($rest:tt)*)?) => {
        $crate::__select!(@parse [$($done)* ($pattern, $future, $body)] $($($rest)*)?)
    };
    (@parse [$(($pattern:pat, $future:expr, $body:expr))+]) => {{
        // A statement of its own, so that the futures and their borrows end before an arm runs.
        let outcome = $crate::__select!(@race $($future),+).await;
        $crate::__select!(@arms outcome $(($pattern, $body))+)
    }};
    // The futures are raced in nested pairs, so the outcome is `Ok(first)`, `Err(Ok(second))` and so on. That needs
    // no enum for each number of arms, and `@arms` unwraps it in the same way.
    (@race $last:expr) => { $last };
    (@race $first:expr, $($rest:expr),+) => { $crate::__race($first, $crate::__select!(@race $($rest),+)) };
    (@arms $outcome:ident ($pattern:pat, $body:expr)) => { match $outcome { $pattern => $body } };
    (@arms $outcome:ident ($pattern:pat, $body:expr) $($rest:tt)+) => {
        match $outcome {
            ::core::result::Result::Ok($pattern) => $body,
            ::core::result::Result::Err(later) => $crate::__select!(@arms later $($rest)+),
        }
    };
}

/// The output of `first` as `Ok`, or that of `second` as `Err`.
#[doc(hidden)]
pub async fn race<A: IntoFuture, B: IntoFuture>(first: A, second: B) -> Result<A::Output, B::Output> {
    let (mut first, mut second) = (pin!(first.into_future()), pin!(second.into_future()));
    // The order is fixed and not random, so that a run depends on its seed alone.
    poll_fn(|cx| {
        let told = WaitsTold::so_far();
        if let Poll::Ready(output) = first.as_mut().poll(cx) {
            return Poll::Ready(Ok(output));
        }
        let output = ready!(second.as_mut().poll(cx));
        told.abandon_later();
        Poll::Ready(Err(output))
    })
    .await
}
