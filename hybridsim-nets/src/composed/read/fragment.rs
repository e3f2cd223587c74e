//! A type's roles, places and transitions.

use super::words::{flag, name, named, names, one_of, value};
use crate::composed::describe::{
    Arcs, Branch, Change, Charge, Comparison, Fragment, Interface, Name, Place, Question, Transition,
};
use crate::composed::value::Value;
use crate::file::{FileError, Node};

/// `table` must see the type's parameters.
pub(super) fn fragment(type_name: &str, table: &Node) -> Result<Fragment, FileError> {
    table.only(&["roles", "parameters", "places", "transitions"])?.require("transitions")?;
    Ok(Fragment {
        roles: table.optional("roles", names)?.unwrap_or_default(),
        places: named(table, "places", place)?,
        transitions: named(table, "transitions", transition)?,
        ..Fragment::new(type_name)
    })
}

fn place(node: &Node) -> Result<Place, FileError> {
    if !node.is_table() {
        return Ok(Place::new().tokens(node.count()? as u64));
    }
    node.only(&["tokens", "role", "unstructured", "test", "then", "otherwise", "choose", "offer"])?;
    let branch = match one_of(node, &["test", "choose", "offer"])? {
        Some(("test", test)) => {
            let list = |key| node.optional(key, names).map(Option::unwrap_or_default);
            Some(Branch::Test {
                question: question(&test)?,
                then: list("then")?,
                otherwise: list("otherwise")?,
            })
        }
        other => {
            if let Some(stray) = node.get("then").or_else(|| node.get("otherwise")) {
                return Err(stray.key_origin().error("this needs a `test`"));
            }
            let branch = |(key, _)| {
                named(node, key, chance).map(|arcs| Branch::Chance { on_arrival: key == "choose", arcs })
            };
            other.map(branch).transpose()?
        }
    };
    Ok(Place {
        tokens: node.optional("tokens", Node::count)?.unwrap_or(0) as u64,
        role: node.optional("role", name)?,
        unstructured: flag(node, "unstructured")?,
        branch,
    })
}

fn is_word(node: &Node, word: &str) -> Result<bool, FileError> {
    Ok(node.is_text() && node.text()?.trim() == word)
}

fn chance(node: &Node) -> Result<Option<Value>, FileError> {
    Ok((!is_word(node, "rest")?).then(|| Value(node.clone())))
}

fn question(node: &Node) -> Result<Question, FileError> {
    let text = node.text()?;
    let text = text.trim();
    let compared = |subject: &str| {
        let rest = text.strip_prefix(subject)?.trim_start();
        let found =
            |&(sign, comparison): &(&str, _)| Some((comparison, Value(node.piece(rest.strip_prefix(sign)?))));
        Comparison::SIGNS.iter().find_map(found)
    };
    if text == "failed" {
        Ok(Question::Failed)
    } else if let Some(reference) = text.strip_prefix("has ") {
        Ok(Question::Has(Name::at(reference.trim().to_owned(), node.origin())))
    } else if let Some((comparison, value)) = compared("cost") {
        Ok(Question::Cost(comparison, value))
    } else if let Some((comparison, value)) = compared("count") {
        Ok(Question::Count(comparison, value))
    } else {
        Err(node
            .error(format!("`{text}` is no test"))
            .help("write `failed`, `has NAME`, or `cost` or `count` with one of > >= < <= == and a value"))
    }
}

#[rustfmt::skip]
const TRANSITION_KEYS: [&str; 22] = [
    "from", "to", "entry", "exit", "client", "server", "role", "uses", "cost", "part", "split", "scale", "overhead",
    "servers", "priority", "joins", "set_cost", "add_cost", "set_count", "add_count", "set_failed", "refer",
];

fn transition(table: &Node) -> Result<Transition, FileError> {
    table.only(&TRANSITION_KEYS)?;
    let interface = match one_of(table, &["client", "server"])? {
        Some(("client", peer)) => Some(Interface::Client(name(&peer)?)),
        Some((_, server)) => {
            // `server = 2` is an easy slip for `servers = 2`.
            let limit = |error: FileError| error.help("`servers` limits the firings that are under way");
            server.boolean().map_err(limit)?.then_some(Interface::Server)
        }
        None => None,
    };
    let charge = match one_of(table, &["cost", "part", "split"])? {
        Some(("cost", cost)) if is_word(&cost, "token")? => Some(Charge::Token),
        Some(("cost", cost)) => Some(Charge::Fixed(Value(cost))),
        Some(("part", part)) => Some(Charge::Part(Value(part))),
        other => other.map(|(_, size)| Charge::Split(Value(size))),
    };
    Ok(Transition {
        from: table.optional("from", arcs)?.unwrap_or_default(),
        to: table.optional("to", arcs)?.unwrap_or_default(),
        entry: flag(table, "entry")?,
        exit: flag(table, "exit")?,
        interface,
        role: table.optional("role", name)?,
        uses: table.optional("uses", name)?,
        charge,
        scale: value(table, "scale"),
        overhead: value(table, "overhead"),
        servers: table.optional("servers", Node::count)?.map(|servers| servers as u64),
        priority: table.optional("priority", priority)?.unwrap_or(0),
        joins: table.optional("joins", name)?,
        changes: changes(table)?,
        code: None,
    })
}

/// A place, a list of them, or a table of places and their tokens.
fn arcs(node: &Node) -> Result<Arcs, FileError> {
    if !node.is_table() {
        return Ok(names(node)?.into_iter().map(|place| (place, 1)).collect());
    }
    let arc = |(place, tokens): (String, Node)| match tokens.count()? {
        0 => Err(tokens.error("an arc carries at least one token")),
        count => Ok((Name::at(place, tokens.key_origin()), count as u32)),
    };
    node.entries()?.into_iter().map(arc).collect()
}

fn priority(node: &Node) -> Result<i16, FileError> {
    match node.number()? {
        number if f64::from(number as i16) == number => Ok(number as i16),
        _ => Err(node.error(format!("a priority is a whole number from {} to {}", i16::MIN, i16::MAX))),
    }
}

fn changes(table: &Node) -> Result<Vec<Change>, FileError> {
    // The keys of a TOML table have no order that a user could rely on, so the changes are made in this fixed
    // order.
    let changes = [
        value(table, "set_cost").map(Change::SetCost),
        value(table, "add_cost").map(Change::AddCost),
        value(table, "set_count").map(Change::SetCount),
        value(table, "add_count").map(Change::AddCount),
        table.optional("set_failed", Node::boolean)?.map(Change::SetFailed),
    ];
    let references = named(table, "refer", name)?.into_iter();
    let references = references.map(|(reference, peer)| Change::Refer { reference, peer });
    Ok(changes.into_iter().flatten().chain(references).collect())
}
