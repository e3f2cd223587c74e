//! The list of library models.

use std::fmt;

use super::arguments::Arguments;
use super::{networks, services, traces, workloads};
use crate::composed::describe::{Fragment, Instance, Name};
use crate::file::FileError;

/// A type that every model can name.
#[derive(Clone, Copy)]
pub struct LibraryModel {
    name: &'static str,
    about: &'static str,
    parameters: &'static [&'static str],
    make: fn(&Arguments) -> Result<Fragment, FileError>,
}

impl LibraryModel {
    /// What an instance calls it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it is, in a line.
    pub fn about(&self) -> &'static str {
        self.about
    }

    /// The names of its parameters.
    pub fn parameters(&self) -> &'static [&'static str] {
        self.parameters
    }

    pub(in crate::composed) fn make(&self, name: &Name, instance: &Instance) -> Result<Fragment, FileError> {
        let fragment = (self.make)(&Arguments::new(name, instance, self.parameters)?)?;
        Ok(Fragment { name: self.name.to_owned(), ..fragment })
    }
}

impl fmt::Debug for LibraryModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LibraryModel").field(&self.name).finish()
    }
}

/// The library models: workloads, middleware, an allocator, processors and networks.
///
/// ```
/// let names = Vec::from_iter(hybridsim_nets::composed::library().iter().map(|model| model.name()));
/// assert!(names.contains(&"csma_cd"));
/// ```
///
/// A parameter in bold is required. The other parameters are zero, or have no limit, unless a default is
/// shown in brackets. A role in brackets is the default for that role.
///
/// | Type | Parameters | Roles | Behaviour |
/// |---|---|---|---|
/// | `open_workload` | **`gap`** or **`rate`**, `cost`, `limit` | `system` | Requests arrive `gap` apart, or as a Poisson process at `rate`. They stop after `limit` requests |
/// | `trace_workload` | **`file`**, **`time_column`**, `cost_column`, `cost_unit`, `cost`, `limit`, `keep`, `skip_missing`, `count_column`, `interval`, `evenly`, `time_unit`, `time_zone`, `clock_times`, `date_order`, `decimal_mark`, `duration_format`, `encoding`, `no_header`, `names`, `comment` | `system` | Requests arrive at the times of the rows of a data file, with their costs. From `keep` on, the parameters are the options of `study::data::DataFile` |
/// | `closed_workload` | `population` (1), `think`, `cost`, `limit` | `system` | Each user thinks, makes a request and waits for it, at most `limit` times |
/// | `session` | **`requests`**, `think`, `cost`, `sign_on_cost`, `sign_off_cost` | `system`, `sign_on` (`time`), `sign_off` (`time`) | It stands behind a workload. It signs on, makes `requests` requests (rounded up) with `think` between them, and signs off. A failed sign-on ends it |
/// | `middleware` | `marshal`, `marshal_per_byte`, `unmarshal`, `unmarshal_per_byte`, `header` | `network` (`routes`), `source` (`source`), `destination` (`destination`) | It encodes a message on the source's `compute`, has the message and its header carried, and decodes it on the destination's `compute` |
/// | `allocator` | **`servers`**, `slots` (1), `policy` (`random`), `reference` (`server`), `cost`, `reply` | `host` (`time`) | A call of `claim` waits in order for a free slot, and gets a reference to that server. A call of `release` gives it back. Each call costs `cost` on the host, and has a reply of the size `reply` |
/// | `processor` | `speed` (1), `cores` (1), `shift_end` (`finish`), `code_speed` | | It runs each job to completion, in order of arrival |
/// | `time_sliced_processor` | **`quantum`**, `active_limit`, `speed` (1), `cores` (1), `code_speed` | | It runs up to `active_limit` jobs in turn, and queues the others |
/// | `segmenter` | **`mtu`**, `header` | `network` (`routes`) | It sends segments of at most `mtu` bytes with their headers, all at once. One lost segment loses the message |
/// | `fifo_network` | **`bandwidth`**, `latency`, `loss` | | A shared medium, which is occupied until a packet has arrived |
/// | `csma_cd` | **`bandwidth`**, `propagation`, `persistent` (`false`), `loss` | | A shared medium with collisions and random back-off, like early Ethernet. Each platform is a station, and so is each hop that passes a packet on |
/// | `link` | **`bandwidth`**, `latency`, `loss` | | One direction of a link. Packets queue to be sent, and overlap on their way |
/// | `router` | `per_packet`, `per_byte`, `queue_limit`, `loss` | | It forwards one packet at a time, and drops a packet that finds `queue_limit` others waiting |
///
/// - A processor with a plain `speed` takes costs in seconds, and divides them by that speed. A processor
///   with a speed such as `"2 Gop/s"` takes operations, or a unit that you declare. The time of measured code
///   is divided by `code_speed`, which defaults to the plain `speed`, or else to 1.
/// - A workload's `rate`, a `processor`'s `cores` and an allocator's `slots` can be a calendar. Such a
///   processor is a resource with a roster, so measured code cannot run on it. Its `shift_end` is `finish`,
///   `overtime`, `resume` or `restart`. A cut in an allocator's slots ends no claim.
/// - Networks take bytes, rounded to a whole number. A bandwidth needs its unit. `loss` is a probability.
/// - The allocator's policies are `random`, `first_free`, `round_robin` and `least_loaded`.
/// - A workload's `response_time` and `throughput` count failed requests too. Monitor `failed` to see their
///   share.
/// - Workloads, processors, networks and the allocator's pool are the same components that Rust models use.
/// - `session`, `middleware` and `segmenter` are nets, so any model can stand below them, and you can monitor
///   their transitions. A session has `sign_on`, `request`, `think` and `sign_off`. Middleware has `marshal`,
///   `carry` and `unmarshal`. A segmenter has `carry`.
pub fn library() -> &'static [LibraryModel] {
    &LIBRARY
}

static LIBRARY: [LibraryModel; 13] = [
    LibraryModel {
        name: "open_workload",
        about: "Requests that arrive however many are in progress",
        parameters: &["gap", "rate", "cost", "limit"],
        make: workloads::open,
    },
    LibraryModel {
        name: "trace_workload",
        about: "Requests whose arrival times and costs are the rows of a data file",
        parameters: traces::PARAMETERS,
        make: traces::trace,
    },
    LibraryModel {
        name: "closed_workload",
        about: "Users who think, make a request and wait for its end",
        parameters: &["population", "think", "cost", "limit"],
        make: workloads::closed,
    },
    LibraryModel {
        name: "session",
        about: "Turns each request of a workload into sign-on, a number of requests and sign-off",
        parameters: &["requests", "think", "cost", "sign_on_cost", "sign_off_cost"],
        make: workloads::session,
    },
    LibraryModel {
        name: "middleware",
        about: "Marshals a message at its source, has it carried, and unmarshals it at its destination",
        parameters: &["marshal", "marshal_per_byte", "unmarshal", "unmarshal_per_byte", "header"],
        make: networks::middleware,
    },
    LibraryModel {
        name: "allocator",
        about: "Hands out references to the servers of a pool, and queues clients while none is free",
        parameters: &["servers", "slots", "policy", "reference", "cost", "reply"],
        make: services::allocator,
    },
    LibraryModel {
        name: "processor",
        about: "Runs each job to completion, first come, first served",
        parameters: &["speed", "cores", "shift_end", "code_speed"],
        make: services::processor,
    },
    LibraryModel {
        name: "time_sliced_processor",
        about: "Runs jobs in turn for a quantum each, with a limit on those that are active",
        parameters: &["quantum", "active_limit", "speed", "cores", "code_speed"],
        make: services::time_sliced,
    },
    LibraryModel {
        name: "segmenter",
        about: "Cuts a message into segments, and reassembles it when the last has arrived",
        parameters: &["mtu", "header"],
        make: networks::segmenter,
    },
    LibraryModel {
        name: "fifo_network",
        about: "A shared medium that carries one packet at a time, first come, first served",
        parameters: &["bandwidth", "latency", "loss"],
        make: networks::fifo,
    },
    LibraryModel {
        name: "csma_cd",
        about: "A shared medium with carrier sense, collisions and random back-off",
        parameters: &["bandwidth", "propagation", "persistent", "loss"],
        make: networks::csma_cd,
    },
    LibraryModel {
        name: "link",
        about: "One direction of a point-to-point link, on which packets overlap",
        parameters: &["bandwidth", "latency", "loss"],
        make: networks::link,
    },
    LibraryModel {
        name: "router",
        about: "A bridge, router or firewall with one processor and a queue",
        parameters: &["per_packet", "per_byte", "queue_limit", "loss"],
        make: networks::router,
    },
];
