//! Inputs that name one task twice, as in `a & b + a & c`, spelt out as alternatives.

use std::collections::BTreeMap;

use super::wiring::Needs;

/// The mentions of tasks in all the alternatives of one input.
pub(super) const MOST_MENTIONS: usize = 10_000;

/// Each is the tokens that it takes from each arc.
type Alternatives = Vec<BTreeMap<usize, u64>>;

fn both(first: &Alternatives, second: &Alternatives, work: &mut usize) -> Option<Alternatives> {
    let mut all = Vec::new();
    for (a, b) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))) {
        *work = work.checked_sub(a.len() + b.len())?;
        let mut sum = a.clone();
        b.iter().for_each(|(&arc, count)| *sum.entry(arc).or_default() += count);
        if !all.contains(&sum) {
            all.push(sum);
        }
    }
    Some(all)
}

fn alternatives(needs: &Needs, work: &mut usize) -> Option<Alternatives> {
    let nothing = vec![BTreeMap::new()];
    match needs {
        Needs::Arc(arc) => Some(vec![BTreeMap::from([(*arc, 1)])]),
        Needs::Any(parts) => {
            Some(parts.iter().map(|part| alternatives(part, work)).collect::<Option<Vec<_>>>()?.concat())
        }
        Needs::All(parts) => {
            parts.iter().try_fold(nothing, |all, part| both(&all, &alternatives(part, work)?, work))
        }
        Needs::Times(count, part) => match &mut alternatives(part, work)?[..] {
            [only] => Some(vec![only.iter().map(|(&arc, tokens)| (arc, tokens * count)).collect()]),
            several => (0..*count).try_fold(nothing, |all, _| both(&all, &several.to_vec(), work)),
        },
    }
}

/// The same rule in a form in which no token is counted twice, and whether its alternatives compete.
/// `None` if that form is too long.
pub(super) fn spelt_out(needs: Needs) -> Option<(Needs, bool)> {
    let mut arcs = Vec::new();
    needs.each_arc(&mut |arc| arcs.push(arc));
    arcs.sort_unstable();
    // `Needs::met` looks at each part alone, which is right only while no two parts count the same tokens.
    if arcs.windows(2).all(|pair| pair[0] != pair[1]) {
        return Some((needs, false));
    }
    let rules = alternatives(&needs, &mut { MOST_MENTIONS })?.into_iter().map(|tokens| {
        Needs::All(
            tokens.into_iter().map(|(arc, count)| Needs::Times(count, Box::new(Needs::Arc(arc)))).collect(),
        )
    });
    let mut rules = Vec::from_iter(rules);
    Some(if rules.len() == 1 { (rules.remove(0), false) } else { (Needs::Any(rules), true) })
}
