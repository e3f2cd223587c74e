//! Making each instance's fragment from its type and its values.

use std::collections::HashMap;
use std::sync::Arc;

use super::fragment::fragment;
use super::words::named;
use crate::composed::describe::{Fragment, Instance, Kind, Name};
use crate::composed::library::{Arguments, library};
use crate::composed::limits::{ARCS, KEYS, PARTS};
use crate::composed::value::Value;
use crate::file::{FileError, Node};

/// The keys of an instance's table that are not parameters of its type.
pub(super) const INSTANCE_KEYS: [&str; 4] = ["type", "roles", "peers", "report"];

/// The types of a file, which hide library models of the same names.
#[derive(Clone, Debug, Default)]
pub(in crate::composed) struct Types(Vec<(Name, Node)>);

impl Types {
    pub(super) fn new(types: Vec<(Name, Node)>) -> Types {
        Types(types)
    }

    /// A fragment for each instance. Types that have no instance are read too, for their mistakes.
    pub fn instantiate(&self, instances: &[(Name, Instance)]) -> Result<Vec<Arc<Fragment>>, FileError> {
        let by_name =
            HashMap::<&str, _>::from_iter(self.0.iter().map(|(name, table)| (name.text.as_str(), table)));
        // For each type that has been used, its fragment with no values given, if that has been made.
        let mut used = HashMap::<&str, Option<Arc<Fragment>>>::new();
        let (mut fragments, mut parts, mut arcs) = (Vec::with_capacity(instances.len()), 0, 0);
        let mut bytes = 0;
        for (name, instance) in instances {
            let made = match &instance.kind {
                Kind::Given(fragment) => Arguments::new(name, instance, &[]).map(|_| fragment.clone()),
                Kind::Named(kind) => {
                    let make = || match by_name.get(kind.text.as_str()) {
                        Some(table) => written(kind, table, name, instance),
                        None => self.built_in(kind, name, instance),
                    };
                    // Instances that set no parameter share one fragment, so their type is read only once.
                    match used.entry(&kind.text).or_default() {
                        _ if !instance.arguments.is_empty() => make().map(Arc::new),
                        Some(plain) => Ok(plain.clone()),
                        plain => make().map(|fragment| plain.insert(Arc::new(fragment)).clone()),
                    }
                }
            };
            let fragment = made.map_err(|error| within(error, name))?;
            // An instance with arguments has names of its own, long before all are put together.
            let names =
                fragment.places.iter().map(|it| &it.0).chain(fragment.transitions.iter().map(|it| &it.0));
            bytes += names.map(|part| part.text.len()).sum::<usize>();
            name.check_total(bytes)?;
            // The limits are checked after each instance, so that repetition cannot fill the memory first.
            parts += fragment.places.len() + fragment.transitions.len();
            for (_, transition) in &fragment.transitions {
                arcs += transition.from.len() + transition.to.iter().map(|arc| arc.1 as usize).sum::<usize>();
            }
            if parts > PARTS || arcs > ARCS {
                let message = format!("a model has at most {PARTS} places and transitions, and {ARCS} arcs");
                return Err(name.error(message).help(format!("instance `{name}` takes it over the limit")));
            }
            fragments.push(fragment);
        }
        for (kind, table) in self.0.iter().filter(|(kind, _)| !used.contains_key(kind.text.as_str())) {
            _ = written(kind, &table.only_checked(), kind, &Instance::named(kind.clone()))?;
        }
        Ok(fragments)
    }

    fn built_in(&self, kind: &Name, name: &Name, instance: &Instance) -> Result<Fragment, FileError> {
        let Some(model) = library().iter().find(|model| model.name() == kind.text) else {
            let written = self.0.iter().map(|(name, _)| name.text.as_str());
            return Err(kind.unknown("type", written.chain(library().iter().map(|model| model.name()))));
        };
        model.make(name, instance)
    }
}

/// Says which instance an error from Rust code is about. One from a file has its line.
fn within(error: FileError, instance: &Name) -> FileError {
    if error.origin().path().is_some() {
        error
    } else {
        error.help(format!("this is in instance `{instance}`"))
    }
}

fn written(kind: &Name, table: &Node, name: &Name, instance: &Instance) -> Result<Fragment, FileError> {
    let parameters = named(table, "parameters", |default| Ok(default.clone()))?;
    if let Some((taken, _)) = parameters.iter().find(|(name, _)| INSTANCE_KEYS.contains(&name.text.as_str()))
    {
        return Err(taken.error(format!("`{taken}` cannot name a parameter, since instances have that key")));
    }
    if let Some((name, _)) = parameters.get(KEYS) {
        return Err(name.error(format!("a type has at most {KEYS} parameters")));
    }
    let known = Vec::from_iter(parameters.iter().map(|(name, _)| name.text.as_str()));
    let arguments = Arguments::new(name, instance, &known)?;
    let (mut table, mut amounts) = (table.clone(), Vec::new());
    for (parameter, default) in &parameters {
        let given = arguments.get(&parameter.text)?;
        // A default that is replaced still gives its unit, but must not count as a use of the parameters in
        // it.
        let default = if given.is_some() { default.only_checked() } else { default.clone() };
        // A default sees the parameters before it.
        let default = amounts.iter().cloned().fold(default, |node, (name, amount)| node.with(name, amount));
        let default = Value(default).signed()?;
        let amount = match given {
            None => default,
            Some(given) if default.unit().is_none() => given.signed()?,
            Some(given) => given.0.amount_in(default.unit())?,
        };
        table = table.with(&parameter.text, amount.clone());
        amounts.push((parameter.text.as_str(), amount));
    }
    fragment(&kind.text, &table)
}
