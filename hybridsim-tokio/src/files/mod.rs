//! What a descriptor of a host can refer to.
//!
//! `table` maps a process's descriptors to files. A file is a `socket`, an epoll or a `counter`, and `watchers`
//! lists who must hear when it becomes ready. `ports` belongs to the host and not to its process, so plain entities
//! can use it too. `real` sorts the descriptors that are not simulated.

pub(crate) mod counter;
pub(crate) mod datagrams;
pub(crate) mod options;
pub(crate) mod ports;
pub(crate) mod real;
pub(crate) mod socket;
pub(crate) mod table;
pub(crate) mod watchers;
