//! The `<toolspecific>` annotations of PNML: those that are read, those that are harmless, and a note on
//! all the rest.

mod annotation;
mod dice;
mod prom;
mod woped;

use self::annotation::Timed;
use super::imported::{Imported, Pace};
use super::notes::{Notes, brief};
use super::xml::Element;
use crate::file::FileError;

pub(super) use dice::inhibits;
pub(super) use woped::Arc;

/// Tools whose annotations only draw the net, label it or state what follows from it.
const HARMLESS_TOOLS: [&str; 3] = ["nupn", "GreatSPN-tags", "org.pnml.tool"];
/// What any annotation may have.
const HARMLESS: [&str; 4] = ["tool", "version", "graphics", "name"];

/// Gives each transition of `net` the timing of its annotations, and says which ones now have a timing.
/// `nodes` are their elements, and `labelled` tells those that have labels of their own for it.
pub(super) fn apply(
    root: Element<'_>,
    nodes: &[Element<'_>],
    labelled: &[bool],
    arcs: &[Arc<'_>],
    net: &mut Imported,
) -> Result<Vec<bool>, FileError> {
    survey(root, &mut net.notes);
    let mut all = Vec::from_iter(nodes.iter().map(|&node| Timed { node, pace: None }));
    let tool = prom::read(root, &mut all, &mut net.notes)?.or(dice::read(root, &mut all, &mut net.notes)?);
    let mut timed = labelled.to_vec();
    for ((Timed { node, pace }, transition), timed) in
        all.into_iter().zip(&mut net.transitions).zip(&mut timed)
    {
        match (pace, tool) {
            (Some(_), _) if *timed => {
                net.notes.skip("transition", node.title(), "an annotation's timing", "its labels give one");
            }
            (Some(pace), _) => (transition.pace, *timed) = (pace, true),
            // PNML's default of rate 1 would add delays that this tool's own reading of the file does not
            // have.
            (None, Some(tool)) if !*timed => {
                let one = node.constant(1.0);
                (transition.pace, *timed) = (Pace::Immediate { weight: one.clone(), priority: one }, true);
                let text =
                    format!("the file gives no timing, so it is immediate with weight 1, as in {tool}");
                net.notes.add("transition", node.title(), &text);
            }
            (None, _) => {}
        }
    }
    woped::read(nodes, arcs, &mut timed, net)?;
    Ok(timed)
}

/// Notes each part of an annotation that is neither read nor harmless.
fn survey(root: Element<'_>, notes: &mut Notes) {
    for owner in root.descendants() {
        for annotation in owner.children().filter(|it| it.tag() == "toolspecific") {
            let tool = annotation.get("tool").unwrap_or("");
            if HARMLESS_TOOLS.contains(&tool) {
                continue;
            }
            let is_known = |word: &str| match tool {
                "PIPE" => word == "rateDefinition" && owner.tag() == "transition",
                "ProM" => ["activity", "localNodeID", "logevent"].contains(&word),
                _ if tool.starts_with(woped::TOOL) => woped::knows(owner.tag(), word),
                _ if tool.starts_with(prom::TOOL) => prom::knows(owner.tag(), word),
                _ if tool.starts_with(dice::TOOL) => dice::knows(owner.tag(), word),
                _ => false,
            };
            // An empty list says nothing, but an empty element of an unknown tool may be a flag.
            let says_nothing = |it: &Element<'_>| tool == woped::TOOL && it.is_blank();
            let parts = annotation.children().filter(|it| !says_nothing(it));
            let words = parts.map(|it| it.get("key").or(dice::grammar(it)).unwrap_or(it.tag()));
            let words = annotation.attributes().map(|(key, _)| key).chain(words);
            let mut skip = |what: &str| {
                let what = format!("{what} in an annotation of `{}`", brief(tool));
                notes.skip(owner.tag(), owner.title(), &what, "");
            };
            for word in words.filter(|word| !HARMLESS.contains(word) && !is_known(word)) {
                skip(&format!("`{}`", brief(word)));
            }
            if !annotation.text().is_empty() {
                skip("the text");
            }
        }
    }
}
