//! Reads `[program]`.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;

use hybridsim_files::file::{FileError, Node};
use hybridsim_study::refine::Costs;

use super::values::{length, read_each, written};
use crate::graph::program::{Program, Task};
use crate::graph::written::{Length, Written, exp};

/// A task takes about 2 kB once it is wired and started.
const MOST_TASKS: usize = 500_000;

pub(super) fn read(node: &Node) -> Result<Program, FileError> {
    let all = node.only(&["tasks", "start"])?.require("tasks")?;
    let mut recordings = Recordings::default();
    let entries = all.entries()?;
    if entries.len() > MOST_TASKS {
        let error =
            all.key_origin().error(format!("the program has more than the limit of {MOST_TASKS} tasks"));
        return Err(error.help("write tasks that are alike as instances of one, as in `work^1000`"));
    }
    let tasks = read_each(entries, |node| task(node, &mut recordings))?;
    if tasks.is_empty() {
        return Err(all.error("the program has no tasks"));
    }
    Ok(Program { tasks, start: node.optional("start", expression)? })
}

fn task(node: &Node, recordings: &mut Recordings) -> Result<Task, FileError> {
    if !node.is_table() {
        return Ok(Task { enables: Some(expression(node)?), ..Task::new() });
    }
    node.only(&["enables", "needs", "class", "cost", "site", "memory"])?;
    Ok(Task {
        enables: node.optional("enables", expression)?,
        needs: node.optional("needs", expression)?,
        class: node.optional("class", written)?,
        cost: node
            .optional("cost", |cost| if cost.is_table() { recordings.cost(cost) } else { length(cost) })?,
        site: node.optional("site", written)?,
        memory: node.optional("memory", written)?,
    })
}

/// A string, a list of which all are meant, or `{ one_of = [...] }`.
fn expression(node: &Node) -> Result<Written, FileError> {
    let (list, sign) = match node.is_table() {
        true => (node.only(&["one_of"])?.require("one_of")?, " + "),
        false => (node.clone(), " & "),
    };
    let mut parts = Vec::new();
    for item in list.items()? {
        let part = if item.is_table() || item.is_array() { expression(&item)? } else { written(&item)? };
        parts.push(part.text);
    }
    // Each item stays one operand, whichever operator binds tighter.
    if parts.len() > 1 {
        let compound =
            parts.iter_mut().filter(|part| part.is_empty() || !part.chars().all(char::is_alphanumeric));
        compound.for_each(|part| *part = format!("({part})"));
    }
    Ok(Written { text: parts.join(sign), origin: node.origin() })
}

/// The recordings that have been opened, and the means that have been worked out.
#[derive(Default)]
struct Recordings(BTreeMap<PathBuf, (Costs, BTreeMap<String, f64>)>);

impl Recordings {
    fn cost(&mut self, node: &Node) -> Result<Length, FileError> {
        node.only(&["recording", "step"])?;
        let (file, step) = (node.require("recording")?, node.require("step")?);
        let (costs, means) = match self.0.entry(file.path()?) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let costs = Costs::open(new.key()).map_err(|cause| file.error(cause.to_string()))?;
                new.insert((costs, BTreeMap::new()))
            }
        };
        let mean = match means.entry(step.text()?) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                let mean = costs.mean(new.key()).map_err(|cause| step.error(cause.to_string()))?;
                *new.insert(mean)
            }
        };
        Ok(Length { amount: exp(mean), origin: node.origin() })
    }
}
