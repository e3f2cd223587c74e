//! Faults: what can fail, when it does, and what that does to a system.
//!
//! An [`Injector`] makes anything [`Faulty`] fail at random or planned times, and gives its [`Health`]. A
//! [`Node`] crashes and restarts entities. A [`Fault`] message lets an entity handle its own faults.
//!
//! # What a fault does
//!
//! | Target | While it is down | A transient fault |
//! |---|---|---|
//! | `Entity` | It is suspended, and keeps its state. | does nothing |
//! | `Element` | It halts, and its steps keep the work that they have done. | does nothing |
//! | `Resource` | Its holders are preempted, and it serves nobody. | preempts its holders |
//! | [`Node`], [`Restartable`] | Its entities have crashed. | restarts them at once |
//! | `Link`, `Bus`, `CsmaCd`, `Router` | Packets that are under way at any time during the fault are lost. They still take their time on a medium. | loses the next packet |
//! | [`Partition`](crate::network::Partition) | Packets between its classes and the others are lost. | loses the packets under way |
//! | A host of `hybridsim-tokio`, its `power()` or its `slowdown(..)` | Its program has been killed, it is silent, or it is slow. | restarts the host, except for a slowdown |
//! | An address that takes [`Fault`] | It is sent `Failed`, and later `Repaired`. | sends `Transient` |
//! | A `Vec` or a pair of targets | All of them are down. | strikes all of them |
//!
//! # How it works
//!
//! An injector is an entity that sleeps until the next fault and then calls its target. The target is paired with a
//! `Health`, which fails and is repaired with it and keeps the statistics. Each `Health` counts its faults, and
//! passes a change between up and down on to the systems that it is part of.

mod health;
mod injector;
mod node;
mod restartable;
mod target;
mod wear;

pub use health::Health;
pub use injector::Injector;
pub use node::Node;
pub use restartable::Restartable;
pub use target::{Fault, Faulty};
pub use wear::Busy;
