//! One life of a host's program: its runtime and its threads, from its start to its crash.
//!
//! `life` starts and kills a process, and `runtime` is its first thread. Every thread has two sides. `thread` is the
//! side that the program's calls reach, and it runs on the thread itself. `turns` is the entity that gives the
//! thread its turns, and it runs in the simulation. `Thread::wait` passes control from the first side to the second,
//! and `Thread::take_turn` passes it back.

mod life;
mod runtime;
mod tasks;
pub(crate) mod thread;
mod turns;
