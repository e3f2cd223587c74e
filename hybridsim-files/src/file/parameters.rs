//! Works out a file's parameters, which may use each other in any order.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::error::FileError;
use super::expression::{is_name, words};
use super::functions;
use super::node::Node;
use super::scope::{Globals, Scope, Value};
use super::tree::{Entry, Kind, Tree};
use super::unit::Quantity;

/// The scope of `definitions`, in which each of `settings` replaces a value but keeps its unit.
pub(super) fn resolve(
    definitions: &[Entry],
    units: &[String],
    settings: &[(&str, f64)],
) -> Result<Scope, FileError> {
    let by_name: HashMap<&str, &Entry> =
        definitions.iter().map(|entry| (entry.key.as_str(), entry)).collect();
    for &(name, value) in settings {
        match by_name.get(name) {
            None => return Err(unknown(name, definitions)),
            Some(entry) if matches!(entry.value.kind, Kind::Array(_)) => {
                return Err(entry.origin.error(format!("`{name}` is a list, which one number cannot set")));
            }
            Some(_) if value.is_nan() => {
                return Err(FileError::new(format!("`{name}` cannot be set to NaN")));
            }
            Some(_) => {}
        }
    }
    let mut scope = Scope::new(Globals { units: units.to_vec(), ..Globals::default() });
    for entry in definitions {
        if !is_name(&entry.key) {
            let error = entry.origin.error(format!("`{}` cannot name a parameter", entry.key));
            return Err(error.help("use letters, digits and `_`, and begin with no digit"));
        }
        let uses = |entry: &Entry| {
            Vec::from_iter(used(&entry.value).iter().filter_map(|it| by_name.get(it).copied()))
        };
        // A search in depth, so that each parameter is evaluated after those that it uses. It keeps its own
        // stack, since a chain may be very long.
        let (mut path, mut open) = (vec![(entry, uses(entry))], HashSet::from([&entry.key]));
        while let Some((entry, pending)) = path.last_mut() {
            match pending.pop() {
                Some(next) if scope.get(&next.key).is_some() => {}
                Some(next) if open.insert(&next.key) => path.push((next, uses(next))),
                // It has been entered and has no value yet, so it is on the path.
                Some(next) => {
                    let cycle =
                        path.iter().map(|(entry, _)| entry.key.as_str()).skip_while(|key| *key != next.key);
                    let cycle = Vec::from_iter(cycle.chain([next.key.as_str()])).join(" → ");
                    let error = next.origin.error(format!("parameters are defined by each other: {cycle}"));
                    return Err(error.help("give one of them a value of its own"));
                }
                None => {
                    let setting =
                        settings.iter().rfind(|(name, _)| *name == entry.key).map(|&(_, value)| value);
                    let value = value(&Node::new(entry.value.clone(), scope.clone()), setting)?;
                    // The node above held the only other reference to the scope, and it is gone.
                    let globals = Arc::get_mut(&mut scope.globals).expect("no node is left");
                    globals.parameters.insert(entry.key.clone(), value);
                    path.pop();
                }
            }
        }
    }
    Ok(scope)
}

pub(super) fn unknown(name: &str, definitions: &[Entry]) -> FileError {
    let error = FileError::new(format!("the model has no parameter `{name}`"));
    if definitions.is_empty() {
        return error.help("parameters are declared in the file, under `[parameters]`");
    }
    error.suggest(name, definitions.iter().map(|entry| &entry.key))
}

pub(super) fn used(tree: &Tree) -> Vec<&str> {
    match &tree.kind {
        Kind::Text(text) => words(text).collect(),
        Kind::Array(items) => items.iter().flat_map(|item| used(item)).collect(),
        _ => Vec::new(),
    }
}

fn value(node: &Node, setting: Option<f64>) -> Result<Value, FileError> {
    if node.is_array() {
        return node.items()?.iter().map(Node::evaluated).collect::<Result<_, _>>().map(Value::List);
    }
    let amount = node.evaluated()?;
    Ok(Value::One(match (setting, amount.counts()) {
        (None, _) => amount,
        // Stretched counts would not be whole, and what rounds them would miss the mean.
        (Some(mean), Some(law)) => {
            let counts = functions::call(law, &[mean.into()]).map_err(|error| error.at(node.origin()))?;
            counts.times(Quantity::new(1.0, amount.unit().clone()))
        }
        (Some(mean), None) => amount.with_mean(mean),
    }))
}

/// A note on the `own` parameters of a file with includes that none of `trees` names. Each was probably
/// meant to replace one of an included file.
pub(super) fn unnamed<'a>(
    own: impl Iterator<Item = &'a Entry>,
    trees: impl Iterator<Item = &'a Tree>,
) -> Option<String> {
    let (mut pending, mut named) = (Vec::from_iter(trees), HashSet::new());
    while let Some(tree) = pending.pop() {
        match &tree.kind {
            Kind::Text(text) => named.extend(words(text)),
            Kind::Array(items) => pending.extend(items.iter().map(|item| &**item)),
            Kind::Table(entries) => {
                named.extend(entries.iter().filter(|it| it.key.contains("${")).flat_map(|it| words(&it.key)));
                pending.extend(entries.iter().map(|entry| &*entry.value));
            }
            Kind::Number(_) | Kind::Boolean(_) => {}
        }
    }
    let mut unnamed = own.filter(|entry| !named.contains(entry.key.as_str()));
    let first = &unnamed.next()?.key;
    let others = Some(unnamed.count()).filter(|&count| count > 0).map(|count| format!(" and {count} more"));
    Some(format!(
        "parameter `{first}`{}: nothing in this file or its includes uses it",
        others.unwrap_or_default()
    ))
}
