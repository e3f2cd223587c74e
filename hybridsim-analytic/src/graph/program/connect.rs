//! Finds a program's arcs from the expressions at their two ends, of which one is enough.

use hybridsim_files::file::FileError;
use rustc_hash::FxHashMap;

use super::builder::Program;
use super::contest::{MOST_MENTIONS, spelt_out};
use super::expression::{self, is_in_name};
use super::wiring::{Arc, Needs, Node, Sends, Wiring};
use crate::graph::written::{Named, Written};

fn names(program: &Program) -> Result<Named<()>, FileError> {
    let mut names = Named::new("task");
    for (name, _) in &program.tasks {
        if name.text.is_empty() || !name.text.chars().all(is_in_name) {
            let error = name.origin.error(format!("`{}` cannot name a task", name.text));
            return Err(error.help("use letters, digits, `_`, `-` and `.`"));
        }
        names.add(name, ())?;
    }
    if names.all.is_empty() {
        return Err(FileError::new("the program has no tasks"));
    }
    Ok(names)
}

#[derive(Default)]
struct Arcs {
    all: Vec<Arc>,
    numbers: FxHashMap<(usize, usize), usize>,
}

impl Arcs {
    fn number(&mut self, from: usize, to: usize) -> usize {
        *self.numbers.entry((from, to)).or_insert_with(|| {
            self.all.push(Arc { from, to });
            self.all.len() - 1
        })
    }
}

pub(crate) fn connect(program: &Program) -> Result<Wiring, FileError> {
    let (names, mut arcs) = (names(program)?, Arcs::default());
    let mut sends = Vec::new();
    for (from, (_, task)) in program.tasks.iter().enumerate() {
        let rule = task.enables.as_ref().map(|text| expression::sends(text, &names)).transpose()?;
        sends.push(rule.map(|rule| rule.map(&mut |to| arcs.number(from, to))));
    }
    // Arcs are numbered as they are first named. So an arc from `announced` on is one that no `enables` has
    // named.
    let (announced, mut needs) = (arcs.all.len(), Vec::new());
    for (to, (_, task)) in program.tasks.iter().enumerate() {
        let rule = task.needs.as_ref().map(|text| expression::needs(text, &names)).transpose()?;
        needs.push(rule.map(|rule| rule.map(&mut |from| Needs::Arc(arcs.number(from, to)))));
    }

    let mut awaited = vec![false; arcs.all.len()];
    needs.iter().flatten().for_each(|rule| rule.each_arc(&mut |arc| awaited[arc] = true));
    let (mut outputs, mut inputs) = (vec![Vec::new(); sends.len()], vec![Vec::new(); sends.len()]);
    // A task that states its rule must name all its arcs. Otherwise the two ends disagree, and one of them is
    // a mistake.
    for (arc, &Arc { from, to }) in arcs.all.iter().enumerate() {
        let (source, target) = (names.name(from), names.name(to));
        match &program.tasks[to].1.needs {
            Some(text) if arc >= announced && sends[from].is_some() => {
                let message = format!("`{target}` needs `{source}`, which never enables it");
                return Err(text
                    .origin
                    .error(message)
                    .help(format!("add `{target}` to what `{source}` enables")));
            }
            Some(text) if !awaited[arc] => {
                let message = format!("`{source}` enables `{target}`, which does not need it");
                return Err(text
                    .origin
                    .error(message)
                    .help(format!("add `{source}` to what `{target}` needs")));
            }
            _ => {}
        }
        outputs[from].push(Sends::Arc(arc));
        inputs[to].push(Needs::Arc(arc));
    }

    let start = match &program.start {
        Some(text) => start(text, &names)?,
        None => (0..inputs.len()).filter(|&task| inputs[task].is_empty()).map(|task| (task, 1)).collect(),
    };
    let mut nodes = Vec::new();
    for (task, ((sends, needs), (outputs, inputs))) in
        sends.into_iter().zip(needs).zip(outputs.into_iter().zip(inputs)).enumerate()
    {
        let needs = needs.unwrap_or(if inputs.is_empty() { Needs::NEVER } else { Needs::All(inputs) });
        let (needs, contested) = spelt_out(needs).ok_or_else(|| {
            let Written { text, origin } = &program.tasks[task].0;
            let message = format!(
                "the inputs of `{text}` repeat tasks, and are longer than {MOST_MENTIONS} when spelt out"
            );
            origin.error(message).help("name each task once, as in `a & (b + c)`")
        })?;
        nodes.push(Node { needs, contested, sends: sends.unwrap_or(Sends::All(outputs)) });
    }
    Ok(Wiring { nodes, arcs: arcs.all, start })
}

fn start(text: &Written, names: &Named<()>) -> Result<Vec<(usize, u64)>, FileError> {
    let mentions = expression::sends(text, names)?.mentions();
    if mentions.iter().any(|mention| mention.chance < 1.0) {
        return Err(text
            .origin
            .error("the start leaves nothing to chance")
            .help("begin with a task that makes the choice"));
    }
    Ok(mentions.iter().map(|mention| (mention.arc, mention.copies as u64)).collect())
}
