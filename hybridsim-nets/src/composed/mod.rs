//! Models composed from small Petri nets, whose transitions take time and whose tokens carry data.
//!
//! A [`Fragment`] is a type of net, with roles. An [`Instance`] binds its roles to objects. An [`Object`]
//! maps each kind of resource to another instance, so resources are models too, down to plain delays. A
//! [`Model`] comes from a file or from a [`Builder`], and [starts](Model::start) in a simulation. [`Running`]
//! then lets entities call the net, and turns its transitions into code.
//!
//! ```
//! use hybridsim_core::Simulation;
//! use hybridsim_nets::composed::Model;
//! use hybridsim_nets::file::Document;
//!
//! let text = r#"
//!     version = 1
//!     [instances]
//!     jobs = { type = "open_workload", gap = "2 s", cost = "3 Gop", roles.system = "cpu" }
//!     cpu = { type = "processor", speed = "2 Gop/s" }
//! "#;
//! let model = Model::read(&Document::parse("jobs.toml", text)?, &[])?;
//! let mut sim = Simulation::new(1);
//! model.start();
//! sim.run_until(100.0)?;
//! assert_eq!(sim.report().get("jobs.response_time").unwrap().mean, 1.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The keys of a file
//!
//! The rest of this page is the reference for composed nets in TOML. The module [`file`](crate::file) has
//! what all model files share, such as parameters, units and repetition. The Rust builders have a method for
//! nearly every key, under the same name.
//!
//! | Top-level key | What it holds |
//! |---|---|
//! | `types` | [Types](#types), by name |
//! | `instances` | [Instances](#instances) of those types and of the [built-in types](library()) |
//! | `objects` | [Objects](#objects-and-mappings), which fill roles |
//! | `classes`, `routes` | [Routes](#routes) between classes of machines |
//! | `monitors` | The [statistics](#monitors) to collect |
//! | `token_limit` | The most tokens that may be live, which is a million by default |
//!
//! A name cannot contain a dot. An object and an instance cannot have the same name, and `time`, `routes`,
//! `source`, `destination` and `token` are reserved. Where a list is expected, a single item can stand alone.
//!
//! ## Types
//!
//! A type has `roles`, `parameters`, `places` and `transitions`. A type with no `roles` names objects
//! directly where it would name a role.
//!
//! Each parameter has a default, which gives its unit and can use the parameters before it. Within the type,
//! it hides any parameter of the file that has the same name, so `--set` does not reach it.
//!
//! To make a library of your own, put types in a file that models `include`. A type hides a built-in type of
//! the same name.
//!
//! ### Tokens
//!
//! | A token has | At first | What changes it |
//! |---|---|---|
//! | A cost | 0 | `set_cost`, `add_cost`, `part` |
//! | A count | 0 | `set_count`, `add_count` |
//! | A status | Not failed | `set_failed`, a lost message, a failure in its resource |
//! | References to servers | None | `refer`, an allocator |
//! | A source and a destination | None | Being made to carry a [message](#routes) |
//!
//! A token stays failed until a transition has `set_failed = false`, even through later calls that succeed. A
//! monitor sees the status from before its transition's own changes.
//!
//! ### Places
//!
//! A place that only passes tokens on need not be declared. A place that tokens never enter, or never leave,
//! must be declared, so that a misspelt name is noticed. `places.free = 3` is short for
//! `places.free = { tokens = 3 }`.
//!
//! | Key | Meaning |
//! |---|---|
//! | `tokens` | The tokens that it starts with |
//! | `role` | Makes that role's object the source or the destination of messages |
//! | `unstructured = true` | A transition takes one of its tokens at random. Otherwise the oldest goes first |
//! | `test`, `then`, `otherwise` | A token that passes the test is for the transitions in `then`, and any other token is for those in `otherwise`. A list that is left out stands for the remaining transitions |
//! | `choose` | Transitions and their probabilities. Each token draws a transition as it arrives, and waits for it |
//! | `offer` | Like `choose`, but the draw is among the transitions that can fire, as soon as any can |
//!
//! A test is `"failed"`, or `"has NAME"` for a reference, or a comparison such as `"cost > 1 kB"`. A
//! comparison has `cost` or `count`, one of `>`, `>=`, `<`, `<=` and `==`, and a constant. Probabilities must
//! sum to 1 within 10⁻⁹. Those that are written `"rest"` share what the others leave.
//!
//! ### Transitions
//!
//! A transition starts to fire as soon as each input has its tokens, and takes them at that moment. A firing
//! that has started always ends. It carries the token of its first input, drops the others, and at its end
//! puts a copy in each output. Transitions that compete for a token take turns.
//!
//! | Key | Meaning |
//! |---|---|
//! | `from`, `to` | Its inputs and outputs: a list of places, or a table of places and numbers of tokens |
//! | `role` | The role whose object supplies its resource. Without a role, its cost is a plain delay |
//! | `uses` | The kind of resource. The default is `compute`, or `communicate` for a client or a server |
//! | `cost` | A constant, a distribution, or `"token"` for its token's whole cost, which the token keeps |
//! | `part` | It costs at most this much of its token's cost, and the token keeps the rest |
//! | `split` | It hands over its token's whole cost at once, in parts of at most this size, and ends with the last part |
//! | `scale`, `overhead` | The cost, or each part, is multiplied by `scale`, and then `overhead` is added |
//! | `servers` | The most firings that are under way at once. With no inputs, the transition is then a source of tokens |
//! | `priority` | Among transitions that compete for a token, the highest goes first. The default is 0. A transition with no competitor never waits for another |
//! | `joins` | It takes only tokens that come from one firing of the named transition, and it has failed if any of them has. All its inputs must come from that transition, and must feed nothing else |
//! | `set_cost`, `add_cost`, `set_count`, `add_count`, `set_failed` | Changes to the token at the end of the firing, in this order |
//! | `refer` | References to give the token at the end of the firing, as `refer.NAME = "PEER"` |
//! | `entry = true` | It fires for each token that is sent to its instance as a resource, and carries that token |
//! | `exit = true` | Its end also ends the firing that sent the token |
//! | `client = "PEER"` | It [calls](#clients-and-servers) a server transition |
//! | `server = true` | It can be called |
//!
//! A transition with a role always uses its resource, with a cost of zero if it states none, so it can still
//! queue there. A transition with no role and no cost takes no time.
//!
//! ### Clients and servers
//!
//! A client sends its whole token, and the client's cost is charged for the request. The token comes out at
//! the server's outputs. When it is back at the server's inputs, the server's cost is charged for the reply,
//! and the client ends with that token. A server with no inputs replies at once. If the request or the reply
//! is lost, the client ends at the time of the loss, with a failed token.
//!
//! The peer that a client names is the first of these that applies:
//!
//! 1. `token.NAME` is the server that the token refers to. This form is for `client` only, and not for
//!    `refer`.
//! 2. A name in the instance's `peers` is the server that is bound there.
//! 3. A server transition of the same type is the instance's own.
//! 4. `instance.transition` is that server. An instance with only one server transition can stand for it.
//!
//! ## Instances
//!
//! | Key | Meaning |
//! |---|---|
//! | `type` | A type of the file, or a [built-in type](library()) |
//! | `roles` | An object for every role. Any other target of a mapping stands for an object that maps all kinds to it |
//! | `peers` | Server transitions for the peers that the type names |
//! | `report = true` | [Shows its statistics](#monitors) |
//! | Any other key | A value for a parameter of the type |
//!
//! Each transition and each place draws from its own random stream, named `instance.name`. So a change to one
//! part of a model leaves the draws of the other parts alone. In a model with more than 10,000 places and
//! transitions, they share 256 streams instead, which keeps the streams in the processor's cache.
//!
//! ## Objects and mappings
//!
//! An object maps each kind of resource to the model behind it. `compute` and `communicate` are plain delays
//! unless they are mapped. Any other kind is a name of your choice, and must be mapped.
//!
//! ```toml
//! [objects.host1]
//! compute = "cpu1"
//! communicate = "rpc"
//! storage = { to = "disk", speed = "100 MB/s", overhead = "4 ms" }
//! ```
//!
//! A mapping turns a cost into cost × `scale` ÷ `speed` + `overhead`, where all three are constants. Its
//! target `to` is `time` by default.
//!
//! | Target | Where the cost goes |
//! |---|---|
//! | An instance | To its entry that is named after the kind of resource, or else to its only entry |
//! | `instance.entry` | To that entry |
//! | An object | To that object's mapping of the same kind |
//! | `time` | To a delay, in seconds, with no queue |
//! | `routes` | Along the route from the message's source to its destination |
//! | `source`, `destination` | To the mapping of the same kind at that end of the message |
//!
//! A firing puts a child token into the entry, with the mapped cost and the parent's references. The firing
//! ends when the child, or the first of its copies, has passed an exit. The parent's token then takes the
//! child's references, and has failed if the child has. The instance behind a resource keeps its own tokens
//! from one call to the next.
//!
//! Units are followed from each cost, through tokens, calls and mappings, to the delay or the built-in type
//! that takes it. A mismatch is refused at the line of that cost. A plain number fits any unit, and counts in
//! seconds, bytes or operations.
//!
//! ## Routes
//!
//! A transition sends a message from the role of its first input place to the role of its first output place,
//! if both places have a role. Otherwise it passes on the source and the destination that its token has as a
//! child. A client or a server stands at the role of its first input place, or else of its first output
//! place, or else at its own role.
//!
//! An object's platform is the machine that it runs on: the last instance or object in its chain of `compute`
//! mappings. A class lists platforms, or objects on them. A message within one platform takes no route and no
//! time.
//!
//! ```toml
//! [classes]
//! desktops = "desktop${i in 1 to 20}"
//! servers = ["web", "database"]
//!
//! [[routes]]
//! from = "desktops"
//! to = "servers"
//! via = ["uplink", "firewall", "lan"]
//! back = ["lan", "firewall", "downlink"]
//! ```
//!
//! A route leads one way, and `back` adds the opposite route. Each hop is a mapping of `communicate`, and
//! starts when the hop before it has ended. A hop can be a net of your own, or a fixed delay such as
//! `{ scale = 0, overhead = "5 ms" }`. A hop that fails loses the message.
//!
//! A missing route is found when the model is read. But if several instances give references of one name, the
//! routes of calls through that name are checked during the run instead.
//!
//! ## Monitors
//!
//! A monitor takes transitions or places together, each written `instance.name`. An instance with only one
//! transition can stand for that transition. `monitors.queries = "db.search"` is short for
//! `monitors.queries = { of = "db.search" }`.
//!
//! ```toml
//! [monitors.requests]
//! of = "session${i in 1 to 20}.request"
//! metrics = ["time", "throughput"]
//! quantiles = true
//! time_histogram = { low = "1 ms", high = "10 s", count = 40, logarithmic = true }
//! token_histogram = { high = 20, count = 20 }
//! series = "1 min"
//! ```
//!
//! | Metric | Meaning |
//! |---|---|
//! | `NAME.time` | The length of a firing, with any wait for its resource, or the length of a token's stay in a place. Tokens that are still inside are counted as unfinished |
//! | `NAME.busy` | The share of time with a token inside |
//! | `NAME.tokens` | The mean number of tokens inside |
//! | `NAME.throughput` | The tokens that leave in a second |
//! | `NAME.failed` | The share of those tokens that have failed. It is collected only if `metrics` lists it |
//! | `NAME.time.p50`, `.p95`, `.p99` | The quantiles of the time, with `quantiles` |
//! | `NAME.time.histogram` | The firings in each bin, with `time_histogram` |
//! | `NAME.tokens.histogram` | The time with each number of tokens inside, with `token_histogram` |
//! | `NAME.METRIC.series` | The metric's value in each period, with `series`. Periods pause while the net has stopped |
//!
//! A token that waits for a transition's `servers`, or for its other inputs, is not yet inside the
//! transition.
//!
//! A series leaves out the period in which the command's run ends. In Rust, `Simulation::run` goes on to the
//! end of that period, so averages over time include its idle rest.
//!
//! An instance with `report = true` has the first four metrics for each transition that takes time, as
//! `instance.transition.METRIC`. A processor or a network has the statistics of its Rust component instead,
//! as `instance.METRIC`. If a model has no monitor and no such instance, every instance reports. Workloads
//! and allocators always report.
//!
//! ## Limits
//!
//! | What | Limit |
//! |---|---|
//! | Places, transitions and hops, of all instances and routes | 2,000,000 |
//! | Their names, each with its instance's name | 256 MiB |
//! | Arcs, with an output counted once for each token | 10,000,000 |
//! | Resources below one another, or objects in one chain of mappings | 64 |
//! | Parameters of a type, or kinds of resource of an object | 256 |
//! | Names of references | 8 |
//! | Kinds of resource asked of `source` and `destination` | 16 |
//! | Different units of cost | 100 |
//! | Unfinished calls above a token | 1,000 |
//! | Live tokens, apart from those that a place only counts | `token_limit`, which is at most 10⁹ |
//! | Firings at one instant | 1,000,000, plus 64 times the most tokens that have been live |
//! | The length of one firing | 10¹⁴ s |
//!
//! A run that passes one of the last four limits ends with a [`RunError`], which names the transition and the
//! time. Too many firings at one instant are reported as a zero-time loop, with the transitions in that loop.

mod builder;
mod compile;
mod component;
mod describe;
mod library;
mod limits;
mod model;
mod picture;
mod plan;
mod read;
mod run;
mod token;
mod value;

pub use builder::Builder;
pub use describe::{
    Comparison, Fragment, Instance, Mapping, Metric, Monitor, Name, Object, Place, Test, Transition,
};
pub use library::{LibraryModel, library};
pub use model::{Counts, Model};
pub use run::{Cause, Entry, RunError, Running};
pub use token::Token;
pub use value::Value;
