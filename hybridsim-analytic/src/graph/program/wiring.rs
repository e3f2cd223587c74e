//! A program as numbered tasks and arcs, with the rules at both ends of the arcs.

/// What a task waits for: a rule over the tokens on its arcs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Needs {
    Arc(usize),
    Times(u64, Box<Needs>),
    All(Vec<Needs>),
    /// The first that can be met.
    Any(Vec<Needs>),
}

/// Which arcs get tokens when a task ends.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sends {
    Arc(usize),
    Times(u64, Box<Sends>),
    /// With no parts, it sends nothing.
    All(Vec<Sends>),
    /// The probabilities add up to one.
    OneOf(Vec<(f64, Sends)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub needs: Needs,
    /// Whether alternatives of `needs` compete for an arc. If so it is one `Any`, and no arc comes
    /// twice within an alternative. If not, no arc comes twice at all.
    pub contested: bool,
    pub sends: Sends,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arc {
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Wiring {
    pub nodes: Vec<Node>,
    pub arcs: Vec<Arc>,
    /// The tasks that start the program, with their numbers of instances.
    pub start: Vec<(usize, u64)>,
}

/// The tokens that wait on each arc.
pub(crate) trait Tokens {
    fn count(&self, arc: usize) -> u64;
    fn remove(&mut self, arc: usize, count: u64);
}

impl Needs {
    /// The rule of a task with no inputs.
    pub const NEVER: Needs = Needs::Any(Vec::new());

    /// Meets the rule as often as the tokens allow, and takes them. Gives how often that is.
    pub fn fire(&self, tokens: &mut impl Tokens) -> u64 {
        // Each alternative takes its tokens before the next is tried, so competing alternatives never share a
        // token.
        if let Needs::Any(parts) = self {
            return parts.iter().map(|part| part.fire(tokens)).sum();
        }
        let times = self.met(tokens);
        self.take(times, tokens);
        times
    }

    fn met(&self, tokens: &impl Tokens) -> u64 {
        match self {
            Needs::Arc(arc) => tokens.count(*arc),
            Needs::Times(count, part) => part.met(tokens) / count,
            Needs::Any(parts) => parts.iter().map(|part| part.met(tokens)).sum(),
            Needs::All(parts) => {
                // Tasks tend to end in the order of their names, so a wide join fails soonest at its end.
                let mut least = u64::MAX;
                for part in parts.iter().rev() {
                    least = least.min(part.met(tokens));
                    if least == 0 {
                        break;
                    }
                }
                least
            }
        }
    }

    fn take(&self, mut times: u64, tokens: &mut impl Tokens) {
        match self {
            _ if times == 0 => {}
            Needs::Arc(arc) => tokens.remove(*arc, times),
            Needs::Times(count, part) => part.take(times * count, tokens),
            Needs::All(parts) => parts.iter().for_each(|part| part.take(times, tokens)),
            Needs::Any(parts) => {
                for part in parts {
                    let here = part.met(tokens).min(times);
                    part.take(here, tokens);
                    times -= here;
                }
            }
        }
    }

    /// Whether a token can have to wait for another.
    pub fn joins(&self) -> bool {
        match self {
            Needs::Arc(_) => false,
            Needs::Times(count, part) => *count > 1 || part.joins(),
            Needs::All(parts) => parts.len() > 1 || parts.iter().any(Needs::joins),
            Needs::Any(parts) => parts.iter().any(Needs::joins),
        }
    }

    pub fn each_arc(&self, visit: &mut impl FnMut(usize)) {
        match self {
            Needs::Arc(arc) => visit(*arc),
            Needs::Times(_, part) => part.each_arc(visit),
            Needs::All(parts) | Needs::Any(parts) => parts.iter().for_each(|part| part.each_arc(visit)),
        }
    }

    /// The same rule with each arc replaced.
    pub fn map(&self, replace: &mut impl FnMut(usize) -> Needs) -> Needs {
        match self {
            Needs::Arc(arc) => replace(*arc),
            Needs::Times(count, part) => Needs::Times(*count, Box::new(part.map(replace))),
            Needs::All(parts) => Needs::All(parts.iter().map(|part| part.map(replace)).collect()),
            Needs::Any(parts) => Needs::Any(parts.iter().map(|part| part.map(replace)).collect()),
        }
    }
}

/// One mention of an arc in a task's outputs.
#[derive(Clone, Copy)]
pub(crate) struct Mention {
    pub arc: usize,
    /// The most tokens that it sends.
    pub copies: f64,
    /// The chance of each of them.
    pub chance: f64,
}

impl Sends {
    pub const NOTHING: Sends = Sends::All(Vec::new());

    /// The same rule with each arc replaced.
    pub fn map(&self, replace: &mut impl FnMut(usize) -> usize) -> Sends {
        match self {
            Sends::Arc(arc) => Sends::Arc(replace(*arc)),
            Sends::Times(count, part) => Sends::Times(*count, Box::new(part.map(replace))),
            Sends::All(parts) => Sends::All(parts.iter().map(|part| part.map(replace)).collect()),
            Sends::OneOf(parts) => {
                Sends::OneOf(parts.iter().map(|(chance, part)| (*chance, part.map(replace))).collect())
            }
        }
    }

    pub fn mentions(&self) -> Vec<Mention> {
        let (mut found, mut pending) = (Vec::new(), vec![(self, 1.0, 1.0)]);
        while let Some((sends, copies, chance)) = pending.pop() {
            match sends {
                Sends::Arc(arc) => found.push(Mention { arc: *arc, copies, chance }),
                Sends::Times(count, part) => pending.push((part, copies * *count as f64, chance)),
                Sends::All(parts) => pending.extend(parts.iter().rev().map(|part| (part, copies, chance))),
                Sends::OneOf(parts) => {
                    pending.extend(parts.iter().rev().map(|(weight, part)| (part, copies, chance * weight)));
                }
            }
        }
        found
    }
}

impl Wiring {
    /// The tasks that arcs lead to from the start. Each comes before its successors, loops apart.
    pub fn order(&self) -> Vec<usize> {
        let mut successors = vec![Vec::new(); self.nodes.len()];
        self.arcs.iter().for_each(|arc| successors[arc.from].push(arc.to));
        let (mut seen, mut order) = (vec![false; self.nodes.len()], Vec::new());
        for &(first, _) in self.start.iter().rev() {
            let mut path = Vec::from_iter((!std::mem::replace(&mut seen[first], true)).then_some(first));
            while let Some(&task) = path.last() {
                match successors[task].pop() {
                    Some(next) if !std::mem::replace(&mut seen[next], true) => path.push(next),
                    Some(_) => {}
                    None => order.extend(path.pop()),
                }
            }
        }
        // A depth-first search finishes a task after its successors, so the reverse puts it before them.
        order.reverse();
        order
    }

    /// How many instances of each task start the program.
    pub fn started(&self) -> Vec<u64> {
        let mut started = vec![0; self.nodes.len()];
        self.start.iter().for_each(|&(task, count)| started[task] += count);
        started
    }
}
