//! Taking several resources together or not at all.
//!
//! The group has a claim on each resource, and stands in the line of one that cannot serve it. When
//! its turn comes there, it is either granted everywhere or moved to another line, in that same
//! event. It never holds a part, so groups cannot deadlock or keep each other busy.

use std::future::poll_fn;
use std::panic::Location;
use std::rc::Rc;
use std::task::Poll;

use hybridsim_core::hooks::Component;
use hybridsim_core::observe;
use hybridsim_core::wait::{Waiter, poll_enter, poll_leave};

use super::acquire::Acquire;
use super::claim::Stage;
use super::permit::Permit;
use super::pool::{Group, Pool, State};
use crate::component::in_own;
use crate::wait::tell_wait;

/// Waits until every request can be served at once, and gives their permits in order.
///
/// Until then it holds nothing, and others can use the resources that are free. It queues at one busy
/// resource at a time, whatever that queue's limit, so under a heavy load it can wait for long.
///
/// ```
/// # use hybridsim_core::*;
/// # use hybridsim_resources::*;
/// let mut sim = Simulation::new(1);
/// let (crane, crew) = (Resource::new(1), Resource::new(5));
/// sim.spawn(crane.acquire().hold(2.0));
/// let permits = sim.block_on(acquire_all([crane.acquire(), crew.acquire().units(3)]))?;
/// assert_eq!((sim.now().as_secs_f64(), permits[1].units()), (2.0, 3));
/// # Ok::<(), Error>(())
/// ```
///
/// # Panics
/// If two requests are for one resource, or one of them would preempt.
#[track_caller]
pub fn acquire_all(requests: impl IntoIterator<Item = Acquire>) -> impl Future<Output = Vec<Permit>> {
    let site = Location::caller();
    let mut parts: Vec<(Rc<Pool>, _, _)> = Vec::new();
    for request in requests {
        assert!(!request.has_ticket(), "a request in `acquire_all` cannot have a ticket");
        let (pool, request, terms) = request.into_parts();
        assert!(!request.preempts, "a request in `acquire_all` cannot preempt");
        assert!(
            // Each part is tested by itself, so two parts at one resource could both seem to fit.
            !parts.iter().any(|part| Rc::ptr_eq(&part.0, &pool)),
            "`acquire_all` has two requests for {}: make them one, with `units`",
            pool.name.describe("resource")
        );
        parts.push((pool, request, terms));
    }
    async move {
        poll_fn(poll_enter).await;
        let add = |(pool, request, terms): (Rc<Pool>, _, _)| {
            pool.settle_in();
            let key = pool.enrol(&mut pool.state.borrow_mut(), request, &terms, None);
            (pool, key)
        };
        let group: Group = parts.into_iter().map(add).collect();
        // From here on, dropping the future withdraws every part.
        let mut claims = Claims(Some(group.clone()));
        bind(&group);
        if let Err((pool, key)) = grant_all(&group, None) {
            pool.line_up_part(key, None);
        }

        poll_fn(|cx| {
            regroup(&group);
            let Some((pool, key)) = queued_part(&group) else { return poll_leave(cx) };
            pool.state.borrow_mut().queue.wait(pool.general(), *key, cx, site);
            if observe::is_on() {
                let names = || Vec::from_iter(group.iter().map(|(pool, _)| pool.name.describe("resource")));
                tell_wait(&|| names().join(" and "), site);
            }
            Poll::Pending
        })
        .await;
        // The permits take over the claims. Nothing is awaited from here on, so no part can be lost in between.
        claims.0 = None;
        group.iter().for_each(|(pool, key)| _ = pool.take(pool.general(), *key));
        group.iter().map(|(pool, key)| Permit { pool: Some(pool.clone()), key: *key }).collect()
    }
}

fn bind(group: &Group) {
    for (pool, key) in group.iter() {
        pool.state.borrow_mut().make_rare(*key).group = Some(group.clone());
    }
}

fn queued_part(group: &Group) -> Option<&(Rc<Pool>, usize)> {
    group.iter().find(|(pool, key)| pool.state.borrow().queue.node(*key).waits())
}

/// If a part was preempted between the grant and its taking, gives back the others and waits as one.
fn regroup(group: &Group) {
    let stands_alone = |state: &State, key| state.rare(key).is_none_or(|rare| rare.group.is_none());
    let lost = queued_part(group).filter(|(pool, key)| {
        let state = pool.state.borrow();
        state.queue[*key].stage != Stage::Void && stands_alone(&state, *key)
    });
    let Some((lost, _)) = lost else { return };
    bind(group);
    for (pool, key) in group.iter().filter(|(pool, _)| !Rc::ptr_eq(pool, lost)) {
        let state = &mut *pool.state.borrow_mut();
        state.step_out(*key);
        state.revoke(*key);
    }
    group.iter().for_each(|(pool, _)| pool.settle(&mut pool.state.borrow_mut()));
}

/// Withdraws a group that has not been taken.
struct Claims(Option<Group>);

impl Drop for Claims {
    fn drop(&mut self) {
        let parts = || self.0.iter().flat_map(|group| group.iter());
        // No line may serve the group once a part of it is gone.
        parts().for_each(|(pool, key)| pool.state.borrow_mut().step_out(*key));
        parts().for_each(|(pool, key)| in_own(pool.home(), || pool.close(pool.general(), *key)));
    }
}

/// Grants every part but that of `except`, or none. The error is a part that cannot be served.
fn grant_all<'a>(group: &'a Group, except: Option<&Pool>) -> Result<(), (&'a Pool, usize)> {
    // The caller has borrowed the state of `except`, and grants that part itself.
    let parts = || group.iter().filter(|part| except.is_none_or(|except| !std::ptr::eq(&*part.0, except)));
    for (pool, key) in parts() {
        let state = &mut *pool.state.borrow_mut();
        // Serving its line here could come back to the caller's. One whose line needs that has a call due.
        if state
            .extras
            .as_ref()
            .is_some_and(|extras| extras.call.as_ref().is_none_or(|call| call.time.is_none()))
        {
            pool.follow_roster(state);
        }
        if state.queue[*key].stage == Stage::Void || !state.prepare(*key) {
            return Err((pool, *key));
        }
    }
    // Only now that every part is known to fit is any of them granted.
    for (pool, key) in parts() {
        let state = &mut *pool.state.borrow_mut();
        pool.grant_part(state, *key);
        pool.count::<false>(pool.general(), state);
    }
    Ok(())
}

impl Pool {
    /// The head of the line is part of a group, and could be served here.
    #[inline(never)]
    pub(super) fn serve_group(&self, state: &mut State, key: usize) {
        let Some(group) = state.rare(key).and_then(|rare| rare.group.clone()) else { return };
        match grant_all(&group, Some(self)) {
            Ok(()) => self.grant_part(state, key),
            Err((pool, part)) => {
                state.step_out(key);
                // The waiter moves with the group, so the entity is not woken just to queue elsewhere.
                pool.line_up_part(part, state.queue.take_waiter(key));
            }
        }
    }

    fn grant_part(&self, state: &mut State, key: usize) {
        // This breaks the cycle of references between the group and the resource. It is also how `regroup` knows a
        // part that has been granted.
        state.make_rare(key).group = None;
        state.grant::<false>(self.general(), key, state.units(key));
    }

    fn line_up_part(&self, key: usize, waiter: Option<Waiter>) {
        let state = &mut *self.state.borrow_mut();
        if state.queue[key].stage == Stage::Void {
            return;
        }
        state.line_up(key, state.end);
        waiter.into_iter().for_each(|waiter| state.queue.set_waiter(key, waiter));
        self.count::<false>(self.general(), state);
    }
}
