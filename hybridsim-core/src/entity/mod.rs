//! Entities: starting them, waiting for them, and acting on them from outside.
//!
//! `spawn` puts a future in a task, gives it a random stream and an element, and queues its first poll. The task
//! also has room for the result, which the `JoinHandle` in `join` takes. `control` acts through an `Entity`, which
//! is only a slot and a generation, so it keeps nothing alive and is harmless once the entity has ended.

pub(crate) mod control;
pub(crate) mod join;
pub(crate) mod spawn;
