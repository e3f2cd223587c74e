//! Refusing an entry or a server whose token can never end its call.

use super::index::Member;
use crate::composed::plan::{Form, Plan};
use crate::file::FileError;

/// A transition carries only the token of its first input, so the order of its inputs is easy to get wrong.
pub(super) fn check(plan: &Plan, member: &Member) -> Result<(), FileError> {
    let transitions = &member.layout.fragment.transitions;
    let nodes = &plan.nodes[member.node as usize..][..transitions.len()];
    let labels = &plan.labels[member.node as usize..][..transitions.len()];
    let is_server = |number: usize| nodes[number].form == Form::Server;
    let mut givers = vec![Vec::new(); member.layout.places.len()];
    for (number, label) in labels.iter().enumerate() {
        label.to.iter().for_each(|arc| givers[(arc.0 - member.place) as usize].push(number));
    }
    // The transitions that put out a token which can come to one of `ends`.
    // The search goes backwards, through first inputs only. It stops at a server, whose outputs carry a new
    // request and not the token that came to it.
    let leading_to = |mut ends: Vec<usize>| {
        let (mut leads, mut givers) = (vec![false; nodes.len()], givers.clone());
        while let Some(number) = ends.pop() {
            let carried = labels[number].from.first().filter(|_| labels[number].inlet.is_none());
            for giver in
                carried.map_or(Vec::new(), |arc| std::mem::take(&mut givers[(arc.0 - member.place) as usize]))
            {
                if !std::mem::replace(&mut leads[giver], true) && !is_server(giver) {
                    ends.push(giver);
                }
            }
        }
        leads
    };
    let all = || 0..nodes.len();
    let exits = leading_to(all().filter(|&number| nodes[number].exit).collect());
    let replies = leading_to(all().filter(|&number| is_server(number)).collect());
    for (number, (name, transition)) in transitions.iter().enumerate() {
        let (fault, help) = if transition.entry && !transition.exit && !exits[number] {
            ("never reaches an exit", "give `exit = true` to the transition that ends the work")
        } else if is_server(number) && !transition.from.is_empty() && !replies[number] {
            ("never comes back to it", "a request comes out at `to`, and its reply goes in at `from`")
        } else {
            continue;
        };
        let error = name.error(format!("the token of `{name}` {fault}")).help(help);
        return Err(error.help("a transition carries on only the token of the first place in its `from`"));
    }
    Ok(())
}
