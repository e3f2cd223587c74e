//! Moving a request that waits to the queue of another resource.

use std::rc::Rc;

use hybridsim_core::hooks::Component;

use super::Resource;
use super::claim::Request;
use super::pool::{Pool, State};
use super::refusal::QueueFull;
use super::ticket::{Special, Ticket};
use crate::component::in_own;
use crate::wait::Progress;

impl Ticket {
    /// Moves the request to the queue of another resource, whose permit it will then return.
    ///
    /// Its whole wait counts at the new resource, and the [details](Resource::detailed) of the old one count it as
    /// having given up. It keeps its class, but no longer asks for [particular units](crate::Acquire::among).
    ///
    /// # Errors
    /// If it would have to wait in a queue that is at its [limit](Resource::queue_limit). It then stays where it is.
    pub fn move_to(&self, resource: &Resource) -> Result<(), QueueFull> {
        let target = resource.0.clone();
        if Rc::ptr_eq(&self.0.borrow().pool, &target) {
            return Ok(());
        }
        if let special @ Special { progress: Progress::Unasked(_), .. } = &mut *self.0.borrow_mut() {
            (special.pool, special.terms.among) = (target, None);
            return Ok(());
        }
        let Some((pool, key)) = self.claim() else { return Ok(()) };
        let request = request_of(&pool.state.borrow(), key);
        // The caller needs its answer now, although under a measured step the move itself comes later.
        let has_room = in_own(pool.home(), || {
            target.settle_in();
            let state = &mut *target.state.borrow_mut();
            target.keep_up(state);
            state.waiting() < target.limit.get() || state.would_serve(request.units, request.priority, None)
        });
        if !has_room {
            return Err(QueueFull(()));
        }
        self.change(move |ticket, pool, key| ticket.transfer(pool, key, target));
        Ok(())
    }

    fn transfer(&self, pool: &Pool, key: usize, target: Rc<Pool>) {
        let mut state = pool.state.borrow_mut();
        let (request, entity) = (request_of(&state, key), state.queue.node(key).entity);
        // The future is not polled for the move, so its waiter has to be carried to the new claim.
        let waiter = state.queue.take_waiter(key);
        drop(state);
        pool.close(pool.general(), key);

        let special = &mut *self.0.borrow_mut();
        (special.pool, special.terms.among) = (target.clone(), None);
        let state = &mut *target.state.borrow_mut();
        let key = target.enrol(state, request, &special.terms, Some(special.arrived));
        special.progress = Progress::Asked(key);
        // `enrol` took the running entity for the owner, but any entity can use a ticket.
        state.queue.node_mut(key).entity = entity;
        state.line_up_by_arrival(key);
        waiter.into_iter().for_each(|waiter| state.queue.set_waiter(key, waiter));
        target.settle(state);
    }
}

fn request_of(state: &State, key: usize) -> Request {
    let priority = state.queue.node(key).priority();
    Request { units: state.units(key), priority, preempts: state.queue[key].preempts }
}
