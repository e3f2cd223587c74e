//! A program as the user describes it. It is checked when it is put on a machine.

use hybridsim_files::file::Amount;

use crate::graph::written::{Length, Written};

/// A node of a [`Program`]. Each time that its inputs are met, a new instance of it starts.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Task {
    pub(crate) enables: Option<Written>,
    pub(crate) needs: Option<Written>,
    pub(crate) class: Option<Written>,
    pub(crate) cost: Option<Length>,
    pub(crate) site: Option<Written>,
    pub(crate) memory: Option<Written>,
}

impl Task {
    /// A task that needs all that enable it, and enables all that need it.
    pub fn new() -> Task {
        Task::default()
    }

    /// The tasks that hear of its end.
    ///
    /// | | |
    /// |---|---|
    /// | `a & b` | both |
    /// | `a\|0.3` | `a`, with that probability |
    /// | `a\|0.3 + b\|0.7` | exactly one; branches with no weight share what is left |
    /// | `a^6` | six instances |
    /// | `(a & b)\|1/3` | a group; without brackets, `+` binds tighter than `&` |
    pub fn enables(self, expression: &str) -> Task {
        Task { enables: Some(expression.into()), ..self }
    }

    /// The ends that it waits for.
    ///
    /// | | |
    /// |---|---|
    /// | `a & b` | both |
    /// | `a + b` | either, each time |
    /// | `a^6` | six ends of `a` |
    /// | `(a + b) & c` | a group; without brackets, `&` binds tighter than `+` |
    pub fn needs(self, expression: &str) -> Task {
        Task { needs: Some(expression.into()), ..self }
    }

    /// Its [class](crate::graph::Machine::class) on the machine.
    pub fn class(self, class: &str) -> Task {
        Task { class: Some(class.into()), ..self }
    }

    /// Its work in seconds at [speed](crate::graph::Station::speed) 1, which is spread evenly over its
    /// visits to processors.
    pub fn cost(self, cost: impl Into<Amount>) -> Task {
        Task { cost: Some(Length::new(cost)), ..self }
    }

    /// Where it runs, on a machine with static allocation. Other machines ignore this.
    pub fn site(self, site: &str) -> Task {
        Task { site: Some(site.into()), ..self }
    }

    /// Where its inputs are matched, on a machine with memories. Other machines ignore this. Without
    /// it, a task takes the memory with its site's name, or else the memories are dealt in turn.
    pub fn memory(self, memory: &str) -> Task {
        Task { memory: Some(memory.into()), ..self }
    }
}

/// A graph of tasks that enable each other. It ends when no task is left.
///
/// ```
/// # use hybridsim_analytic::graph::{Program, Task};
/// let program = Program::new()
///     .task("split", Task::new().enables("work^6"))
///     .task("work", Task::new())
///     .task("join", Task::new().needs("work^6"));
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Program {
    pub(crate) tasks: Vec<(Written, Task)>,
    pub(crate) start: Option<Written>,
}

impl Program {
    /// A program with no tasks.
    pub fn new() -> Program {
        Program::default()
    }

    /// Adds a task. Its name is made of letters, digits, `_`, `-` and `.`.
    pub fn task(mut self, name: &str, task: Task) -> Program {
        self.tasks.push((name.into(), task));
        self
    }

    /// The tasks that begin the program, as in `a & b^3`. Without this, those with no inputs do.
    pub fn start(self, expression: &str) -> Program {
        Program { start: Some(expression.into()), ..self }
    }
}
