//! A picture of a program, with a frame around each segment.

use hybridsim_files::diagram::{self, Diagram, Line};

use super::model::Model;
use super::program::Needs;
use super::segments::Shape;

/// A longer rule is cut short.
const MOST_LETTERS: usize = 32;

/// A number with at most four digits that matter.
fn short(number: f64) -> f64 {
    format!("{number:.3e}").parse().unwrap_or(number)
}

/// Whether the rule is the one that goes without saying: every arc, once.
fn is_plain(needs: &Needs) -> bool {
    match needs {
        Needs::Arc(_) => true,
        Needs::All(parts) => parts.iter().all(is_plain),
        _ => *needs == Needs::NEVER,
    }
}

impl Model {
    /// The tasks and their arcs, with a frame around each segment. An arc shows its probability and
    /// its number of instances, and a task its inputs unless it needs them all.
    pub fn diagram(&self) -> Diagram {
        let model = &*self.0;
        let mut diagram = Diagram::new("program");
        let (mut around, mut groups) =
            (vec![None; model.tree.segments.len()], vec![None; model.chains.len()]);
        for (index, (segment, label)) in model.tree.segments.iter().zip(model.labels()).enumerate() {
            // A segment with no label gets no frame, so its parts go into the frame around it.
            let group = label.map(|_| diagram.group(segment.shape.noun(), around[index])).or(around[index]);
            segment.parts.iter().for_each(|&part| around[part] = group);
            if let Shape::Task(task) = segment.shape {
                groups[task] = group;
            }
        }

        let (mut nodes, started) = (vec![None; model.customers.len()], model.wiring.started());
        for number in model.wiring.order() {
            let ((name, task), customer) = (&model.program.tasks[number], &model.customers[number]);
            let mut lines = vec![name.text.clone()];
            match (started[number], model.wiring.nodes[number].needs == Needs::NEVER) {
                (0, _) | (1, true) => {}
                (1, false) => lines.push("starts".to_owned()),
                (count, _) => lines.push(format!("starts ×{count}")),
            }
            if let Some(needs) = task.needs.as_ref().filter(|_| !is_plain(&model.wiring.nodes[number].needs))
            {
                let text = Vec::from_iter(needs.text.split_whitespace()).join(" ");
                let more = if text.chars().count() > MOST_LETTERS { "…" } else { "" };
                lines.push(format!("needs {text:.MOST_LETTERS$}{more}"));
            }
            lines.extend(task.class.iter().map(|class| class.text.clone()));
            lines.extend(task.cost.iter().map(|cost| format!("{} s", short(cost.amount.mean()))));
            let site = customer
                .class
                .zip(customer.site)
                .map(|(class, site)| model.layout.classes.all[class].sites.name(site));
            lines.extend(site.filter(|site| !site.is_empty()).map(|site| format!("on {site}")));
            nodes[number] = Some(diagram.node(diagram::Shape::Part, &lines.join("\n"), groups[number]));
        }

        for mention in model.wiring.nodes.iter().flat_map(|node| node.sends.mentions()) {
            let arc = model.wiring.arcs[mention.arc];
            let chance = (mention.chance < 1.0).then(|| short(mention.chance).to_string());
            let copies = (mention.copies > 1.0).then(|| format!("×{}", mention.copies));
            if let Some((from, to)) = nodes[arc.from].zip(nodes[arc.to]) {
                diagram.edge(
                    from,
                    to,
                    Line::Arrow,
                    &Vec::from_iter(chance.into_iter().chain(copies)).join(" "),
                );
            }
        }
        diagram
    }
}
