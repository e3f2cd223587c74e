//! Refuses a program with a task that can never start, or with a loop that never ends.

use hybridsim_files::file::FileError;

use super::bounds::{Bounds, bounds};
use super::builder::Program;
use super::growth::endless_loop;
use super::wiring::Wiring;

/// A longer loop is cut short in the message.
const SHOWN: usize = 12;

/// Gives the refusal of a loop that is endless by its mean flows, but that a join may starve. Only the
/// program's states can tell whether that refusal stands.
pub(crate) fn check(program: &Program, wiring: &Wiring) -> Result<Option<FileError>, FileError> {
    if wiring.start.is_empty() {
        let origin = &program.start.as_ref().unwrap_or(&program.tasks[0].0).origin;
        return Err(origin
            .error("no task starts the program")
            .help("name the first as the program's `start`"));
    }
    let bounds = bounds(wiring);
    // The first in the order of the arcs is the cause, and not a consequence.
    let mut tasks = wiring.order().into_iter().chain(0..wiring.nodes.len());
    if let Some(task) = tasks.find(|&task| bounds.instances[task] == 0) {
        return Err(never_starts(program, wiring, &bounds, task));
    }
    let Some(cycle) = endless_loop(wiring) else { return Ok(None) };
    let name = |&task: &usize| program.tasks[task].0.text.as_str();
    let mut shown = Vec::from_iter(cycle.iter().take(SHOWN).map(name));
    shown.extend((cycle.len() > SHOWN).then_some("…"));
    shown.push(name(&cycle[0]));
    let message = format!(
        "the program never ends, or has no mean run time: on average each round of {} starts another",
        shown.join(" → ")
    );
    let (first, task) = &program.tasks[cycle[0]];
    let origin = &task.enables.as_ref().unwrap_or(first).origin;
    let error = origin
        .error(message)
        .help("put a weight on the way back, so that a round starts fewer than one more");
    // Without a join the mean flows are exact, so the refusal is certain.
    if wiring.nodes.iter().any(|node| node.needs.joins()) { Ok(Some(error)) } else { Err(error) }
}

fn never_starts(program: &Program, wiring: &Wiring, bounds: &Bounds, task: usize) -> FileError {
    let name = |task: usize| &program.tasks[task].0.text;
    let mut inputs = Vec::new();
    wiring.nodes[task].needs.each_arc(&mut |arc| inputs.push(arc));
    let missing = inputs.iter().find(|&&arc| bounds.tokens[arc] == 0).map(|&arc| name(wiring.arcs[arc].from));
    let (why, help) = match (bounds.clashes[task], missing) {
        _ if inputs.iter().all(|&arc| bounds.tokens[arc] == 0) => (
            "nothing that runs enables it".to_owned(),
            "enable it from another task, or add it to the program's `start`",
        ),
        (Some(chooser), _) => (
            format!(
                "it needs two branches of an exclusive-OR after `{}`, and only one is taken",
                name(chooser)
            ),
            "join the branches with `+` in what it needs; without `needs`, it waits for all its inputs",
        ),
        (None, Some(missing)) => (
            format!("it waits for `{missing}`, which cannot end before it"),
            "join the way into a loop and the way back with `+`; without `needs`, it waits for all its inputs",
        ),
        (None, None) => (
            "it needs more ends of a task than there can be".to_owned(),
            "make the count after `^` agree with the instances that are enabled; `a & a` is `a^2`",
        ),
    };
    let (written, own) = &program.tasks[task];
    let origin = &own.needs.as_ref().unwrap_or(written).origin;
    origin.error(format!("the task `{}` can never start: {why}", written.text)).help(help)
}
