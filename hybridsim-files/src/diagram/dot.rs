//! A diagram in Graphviz's language.

use super::graph::{Diagram, Line, Shape};

/// Graphviz reads both backslash escapes and HTML entities in a label.
fn quoted(text: &str) -> String {
    let text = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n");
    format!("\"{text}\"")
}

impl Diagram {
    /// The diagram as DOT, with groups as clusters. It has no limit of size.
    pub fn to_dot(&self) -> String {
        // The last list is for what is in no group.
        let top = self.groups.len();
        let (mut lines, mut inner) = (vec![String::new(); top + 1], vec![Vec::new(); top + 1]);
        for (number, node) in self.nodes.iter().enumerate() {
            let look = match node.shape {
                Shape::Place => "shape=ellipse",
                Shape::Timed => "shape=box",
                Shape::Immediate => "shape=box, style=filled, fillcolor=gray20, fontcolor=white",
                Shape::Part => "shape=box, style=rounded",
            };
            lines[node.group.unwrap_or(top)] +=
                &format!("  n{number} [label={}, {look}];\n", quoted(&node.label));
        }
        for (number, group) in self.groups.iter().enumerate().rev() {
            inner[group.parent.unwrap_or(top)].push(number);
        }
        let mut dot = format!("digraph {} {{\n{}", quoted(&self.title), lines[top]);
        // A stack in place of recursion, since groups may nest to any depth.
        let mut open = vec![top];
        while let Some(&group) = open.last() {
            if let Some(next) = inner[group].pop() {
                let label = quoted(&self.groups[next].label);
                dot += &format!("  subgraph cluster{next} {{\n  label={label};\n{}", lines[next]);
                open.push(next);
            } else if open.pop() != Some(top) {
                dot += "  }\n";
            }
        }
        for edge in &self.edges {
            let look = match edge.line {
                Line::Arrow => "",
                Line::Inhibitor => ", arrowhead=odot",
                Line::Dashed => ", style=dashed",
            };
            dot += &format!("  n{} -> n{} [label={}{look}];\n", edge.from, edge.to, quoted(&edge.label));
        }
        dot + "}\n"
    }
}
