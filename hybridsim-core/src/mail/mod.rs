//! Mailboxes: typed, unbounded, and received from under guards.
//!
//! An address (`addr`) is plain data that names a slot in the thread's table (`kernel::ports`). The messages of one
//! type are nodes in one `store`, and a slot links its own. A send (`post`) links a node and queues a poll of the
//! receiver. A delayed message (`flight`) waits in the same store until its event comes. A receive (`receive`,
//! `search`) offers the messages to its `guard`, oldest first.
//!
//! An address may instead lead through an `entrance` to a `way`, which is library code such as a network link.
//! `cue` gives such code events without entities, and `origin` gives random streams to the entities that it does
//! spawn.

pub(crate) mod addr;
pub(crate) mod backlog;
pub(crate) mod cue;
pub(crate) mod entrance;
mod flight;
mod guard;
pub(crate) mod inbox;
mod mailbox;
pub(crate) mod origin;
mod post;
pub(crate) mod receive;
mod search;
pub(crate) mod store;
pub(crate) mod undelivered;
pub(crate) mod way;
