//! The labels of PNML's nodes and arcs, as text, flags and counts.

use super::formula::Formula;
use super::xml::Element;
use crate::file::FileError;

/// A label's `<text>`, or the `<value>` of older tools.
pub(super) fn content(label: Element<'_>) -> Result<String, FileError> {
    let known = ["text", "value", "graphics", "toolspecific"];
    if let Some(other) = label.children().find(|child| !known.contains(&child.tag())) {
        return Err(label.unsupported(other, &known[..1]));
    }
    let inner = label.child("text")?.or(label.child("value")?);
    match inner.and_then(|inner| Some((inner, inner.children().next()?))) {
        Some((inner, other)) => Err(inner.unsupported(other, &[])),
        None => Ok(inner.unwrap_or(label).text()),
    }
}

pub(super) fn label(node: Element<'_>, tag: &str) -> Result<Option<Formula>, FileError> {
    let Some(label) = node.child(tag)? else { return Ok(None) };
    let text = label.get("value").map_or_else(|| content(label), |value| Ok(value.to_owned()))?;
    Ok((!text.is_empty()).then(|| Formula::new(&text, label.origin())))
}

pub(super) fn flag(node: Element<'_>, tag: &str) -> Result<Option<bool>, FileError> {
    let read = |Formula { text, origin, .. }| match text.to_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(origin.error(format!("`<{tag}>` is `true` or `false`, not `{text}`"))),
    };
    label(node, tag)?.map(read).transpose()
}

/// A count, which PIPE writes for each colour, as in `Default,2,Red,0`.
pub(super) fn tokens(node: Element<'_>, tag: &str, default: &str) -> Result<Formula, FileError> {
    let formula = label(node, tag)?.unwrap_or_else(|| Formula::new(default, node.origin()));
    let parts = Vec::from_iter(formula.text.split(',').map(str::trim));
    let (pairs, []) = parts.as_chunks::<2>() else { return Ok(formula) };
    // A comma can also belong to a formula such as `Max[1, N]`, which must be left alone.
    if !pairs.iter().all(|[colour, _]| colour.starts_with(char::is_alphabetic) && !colour.contains('[')) {
        return Ok(formula);
    }
    if let Some([colour, _]) = pairs.iter().find(|[colour, count]| *colour != "Default" && *count != "0") {
        return Err(formula
            .origin
            .error(format!("coloured tokens are not supported: this has `{colour}` ones")));
    }
    let count = pairs.iter().find(|[colour, _]| *colour == "Default").map_or("0", |[_, count]| count);
    Ok(Formula::new(count, formula.origin.clone()))
}

/// On one line.
pub(super) fn name(node: Element<'_>) -> Result<Option<String>, FileError> {
    Ok(label(node, "name")?.map(|name| Vec::from_iter(name.text.split_whitespace()).join(" ")))
}

/// PIPE names a rate's parameter in an annotation, and leaves only its present value in `<rate>`.
pub(super) fn rate_parameter(node: Element<'_>) -> Option<Formula> {
    let key = "rateDefinition";
    let mut annotations = node.children().filter(|child| child.tag() == "toolspecific");
    annotations.find_map(|it| Some(Formula::parameter(it.get(key)?, it.origin_of(key))))
}
