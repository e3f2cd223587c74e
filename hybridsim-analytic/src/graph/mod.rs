//! Task graphs on queueing networks: a program's run time on a machine, solved or simulated.
//!
//! A [`Model`] puts a [`Program`] of tasks on a [`Machine`] of queues. The solver takes the program apart
//! into **segments**, such as sequences, loops and parallel parts, and solves those from the inside out. The
//! result is an estimate, and [`Method`] explains how it is found. [`Model::study`] simulates the same model
//! in detail.
//!
//! ```
//! use hybridsim_analytic::graph::{Machine, Model, Program, Station, Task, exp};
//!
//! let machine = Machine::new().station("cpu", Station::queue().servers(2).time(exp(1.0))).route(["cpu"]);
//! let program = Program::new()
//!     .task("split", Task::new().enables("work^4"))
//!     .task("work", Task::new())
//!     .task("join", Task::new().needs("work^4"));
//! let model = Model::new(&machine, &program)?;
//!
//! let solved = model.solve()?.report().get("run_time").unwrap();
//! assert!((solved.mean - 4.5).abs() < 1e-12);
//! let simulated = model.study().replications(500).run()?.get("run_time").unwrap();
//! assert!((simulated.mean - 4.5).abs() < 0.4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Metrics
//!
//! A solution and a simulation have the same metrics, which [`Model::solve`] lists. A replication is one
//! execution of the program. A [`Solution`] also names the methods that it used, and gives the time of each
//! segment. For the gradients of a solution, return its report from a self-running study of one replication.
//!
//! A machine can be solved alone, with [`Machine::solve`] or the command's `--population`.
//!
//! # The keys of a file
//!
//! The module [`file`](hybridsim_files::file) has what all model files share. The machine and the program
//! know nothing of each other, so either can come from an `include`.
//!
//! ## The machine
//!
//! | Key of `[machine]` | Meaning |
//! |---|---|
//! | `stations.NAME` | A station, or just its `time` |
//! | `route` | The stations that every task visits, in order |
//! | `sites.NAME` | A place where tasks can run, with the whole route of a task that runs there. Sites replace `route` |
//! | `allocation` | With `"dynamic"`, the default, each instance draws a site. With `"static"`, each task keeps to one site |
//! | `memories.NAME` | The route of a packet to a memory, which is where a task's inputs are collected and matched |
//! | `classes.NAME` | A kind of task with its own `route` or `sites`, its own `times.STATION`, or both |
//!
//! | Key of a station | Meaning |
//! |---|---|
//! | `kind` | `"queue"`, the default, serves in order of arrival. `"sharing"` serves everyone at once, with equal shares. At a `"delay"`, nobody waits |
//! | `servers` | The number of servers, which is 1 by default |
//! | `time` | The service of a visit. Any distribution can be simulated, but only exponential times can be solved |
//! | `speed` | Makes it a processor, which serves a task for its `cost` divided by this speed |
//!
//! | Item of a route | Meaning |
//! |---|---|
//! | `"cpu"` | A visit |
//! | `{ visit = "cpu", time = "exp(1 ms)" }` | A visit with a time of its own |
//! | `{ visit = ["cpu", "disk"], repeat = 2.5 }` | Several passes. A fraction is the chance of one more pass |
//! | `{ one_of = ["a", { visit = "b", weight = 3 }] }` | One of several routes, drawn by weights that are 1 by default |
//!
//! A site takes a weight in the same way, as in `sites.big = { visit = […], weight = 2 }`.
//!
//! A visit lasts for the first of these that is given: its own time, the task's cost if the station is a
//! processor, the class's time, and the station's time. A cost is spread evenly over the route's visits to
//! processors, and is drawn anew for each visit.
//!
//! On a machine with no memories, synchronisation is **centralised**. A task's successors start as soon as it
//! ends, so any cost of matching inputs belongs in the route. With memories, synchronisation is
//! **distributed**. A task that ends sends one packet to each memory that holds a task that it enables, and
//! that task hears of the end when the packet arrives.
//!
//! ## The program
//!
//! | Key of a task in `[program.tasks]` | Meaning |
//! |---|---|
//! | `enables` | The tasks that hear of its end. By default, these are all the tasks that need it |
//! | `needs` | The ends that it waits for. By default, it needs one end of each task that enables it |
//! | `cost` | Its work at speed 1. `{ recording = "sort.costs", step = "sort" }` gives an exponential cost with the mean of a recorded step |
//! | `class` | Its class on the machine, which is `task` by default |
//! | `site` | Its site under static allocation. Tasks with no site are dealt to the sites in turn |
//! | `memory` | Where its inputs are matched. The default is the memory with its site's name, or else the memories are dealt in turn |
//!
//! A machine ignores `site` and `memory` where it has no use for them, so one program runs on every kind of
//! machine. `name = "a & b"` is short for a task that has only `enables`. A name is made of letters, digits,
//! `_`, `-` and `.`.
//!
//! The tasks with no inputs begin the program, unless `[program]` has a `start` such as `"a & b^3"`. Each
//! time that a task's inputs are met, a new instance starts, and takes the ends that met them. Ends that meet
//! no input are left over when the program stops.
//!
//! | Expression | In `enables` | In `needs` |
//! |---|---|---|
//! | `a & b` | Both | Both |
//! | `a + b` | Exactly one, which is called an exclusive-OR | Either |
//! | `a\|0.3`, `a\|1/3`, `a\|${p}` | With that probability | |
//! | `a^6` | Six instances | Six ends |
//! | `(…)` | A group, which can take a count and a weight | A group, which can take a count |
//! | The operator that binds tighter | `+` | `&` |
//!
//! The weights of a `+` must add up to 1. Branches with no weight share what is left, and `()` is a branch
//! that enables nothing. In `needs`, `a & a` means `a^2`. Where alternatives compete for an end, as in
//! `a & b + a & c`, the first alternative that is met takes it. Braces, `·` and `/` may stand for
//! parentheses, `&` and `|`, as in `{(3/0.5 + 4/0.5)/0.3 · 5}`.
//!
//! A list means all of its items, and `{ one_of = […] }` means one of them. Both can use repetition, as in
//! `needs = ["part${i in 1 to n}"]`.
//!
//! | To get | Write |
//! |---|---|
//! | A loop | `body = { needs = "before + body", enables = "body\|0.9 + after" }` |
//! | A loop whose rounds overlap | `head = { needs = "before + head", enables = "body & head\|0.9" }` |
//! | Recursion | `call = { needs = "main + call", enables = "call^2\|0.4" }` |
//!
//! # Limits
//!
//! An input that can never be satisfied is refused when the model is read, and so is a loop that never ends
//! or has no mean length. The rare case that only the states reveal is refused by the solution. A loop whose
//! rounds start one more round on average is accepted if a join starves it, and if that shows within 50,000
//! states.
//!
//! | What | Limit |
//! |---|---|
//! | States of one chain | 250,000, or [`Options::max_states`] |
//! | Instances that one expression enables or needs, visits on one route, and servers | 1,000,000 each |
//! | Different sets of packets that one task can send, in a solution | 4,096 |
//! | Tasks that a file names | 500,000 |
//! | Tasks at once | 10¹² in a solution, and 1,000,000 in a simulation |
//! | Tasks in one simulated execution | 100,000,000 |
//!
//! Every task and every packet must take some time. The simulation rounds each visit to a nanosecond.

mod diagram;
mod machine;
mod metrics;
mod model;
mod mva;
mod program;
mod read;
mod segments;
mod simulate;
mod solve;
mod written;

pub use machine::{Allocation, Class, Machine, Route, Station};
pub use model::Model;
pub use program::{Program, Task};
pub use simulate::{Execution, ExecutionError};
pub use solve::{Method, Options, Segment, Solution, SolvedBy};
pub use written::exp;
