//! What a reader skipped or assumed, gathered so that each kind of thing is said once.

use std::collections::HashMap;

/// Different things that are named as skipped. The rest are counted.
const MOST_SKIPPED: usize = 12;
/// Characters of a file's own text that a note quotes.
const MOST_QUOTED: usize = 40;

#[derive(Debug, Default)]
pub(super) struct Notes {
    all: Vec<Note>,
    /// The place in `all` of each text.
    places: HashMap<String, usize>,
    skipped: usize,
    unnamed: usize,
}

#[derive(Debug)]
struct Note {
    /// The first thing of which it holds, and the number of others.
    subject: Option<String>,
    others: usize,
    text: String,
    /// The parameter whose setting makes it void.
    parameter: Option<String>,
}

/// A file's own text, short and on one line.
pub(super) fn brief(text: &str) -> String {
    let mut letters = text.chars().map(|it| if it.is_control() { ' ' } else { it });
    let start = String::from_iter(letters.by_ref().take(MOST_QUOTED));
    if letters.next().is_some() { start + "…" } else { start }
}

impl Notes {
    /// Says something of the whole file.
    pub(super) fn general(&mut self, text: impl Into<String>) {
        let text = text.into();
        if !self.places.contains_key(&text) {
            self.places.insert(text.clone(), self.all.len());
            self.all.push(Note { subject: None, others: 0, text, parameter: None });
        }
    }

    /// Says something of a node, whose `kind` is such as `place`.
    pub(super) fn add(&mut self, kind: &str, name: &str, text: &str) {
        if let Some(&at) = self.places.get(text) {
            return self.all[at].others += 1;
        }
        self.places.insert(text.to_owned(), self.all.len());
        let subject =
            if name.is_empty() { brief(kind) } else { format!("{} `{}`", brief(kind), brief(name)) };
        self.all.push(Note { subject: Some(subject), others: 0, text: text.to_owned(), parameter: None });
    }

    /// Says that `what` was passed over in a node, and what was `assumed`, unless that is empty.
    pub(super) fn skip(&mut self, kind: &str, name: &str, what: &str, assumed: &str) {
        let text = format!("{what} was skipped{}{assumed}", if assumed.is_empty() { "" } else { "; " });
        if !self.places.contains_key(&text) {
            // A file can have any number of different unknown labels, which would bury the notes that matter.
            if self.skipped == MOST_SKIPPED {
                return self.unnamed += 1;
            }
            self.skipped += 1;
        }
        self.add(kind, name, &text);
    }

    /// Says something of the value that the file gives a parameter.
    pub(super) fn unless_set(&mut self, name: &str, text: &str) {
        let subject = Some(format!("parameter `{}`", brief(name)));
        self.all.push(Note { subject, others: 0, text: text.to_owned(), parameter: Some(name.to_owned()) });
    }

    pub(super) fn lines(&self, settings: &[(&str, f64)]) -> Vec<String> {
        let holds = |note: &&Note| settings.iter().all(|(name, _)| note.parameter.as_deref() != Some(name));
        let line = |Note { subject, others, text, .. }: &Note| match (subject, others) {
            (None, _) => text.clone(),
            (Some(subject), 0) => format!("{subject}: {text}"),
            (Some(subject), _) => format!("{subject} and {others} more: {text}"),
        };
        let rest =
            (self.unnamed > 0).then(|| format!("{} more labels or attributes were skipped", self.unnamed));
        self.all.iter().filter(holds).map(line).chain(rest).collect()
    }
}
