//! What is wrong with a model, where it was written, and what to do.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use hybridsim_core::hooks::nearest_name;

use super::source::Origin;

/// What is wrong with a model. It prints with the file's line and a suggestion.
#[derive(Clone)]
pub struct FileError(Box<Parts>);

#[derive(Clone)]
struct Parts {
    message: String,
    origin: Origin,
    help: Vec<String>,
}

impl FileError {
    /// An error with no place yet.
    pub fn new(message: impl Into<String>) -> FileError {
        FileError(Box::new(Parts { message: message.into(), origin: Origin::default(), help: Vec::new() }))
    }

    /// Gives the error a place, unless it has one.
    #[must_use]
    pub fn at(mut self, origin: Origin) -> FileError {
        if self.0.origin.0.is_none() {
            self.0.origin = origin;
        }
        self
    }

    /// Adds a line of advice.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> FileError {
        self.0.help.push(help.into());
        self
    }

    /// Suggests the candidate that `name` may be a slip for, or else lists some.
    #[must_use]
    pub fn suggest(self, name: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> FileError {
        const LISTED: usize = 12;
        let short = |text: &str| text.chars().take(40).collect::<String>().to_lowercase();
        let mut listed = Vec::new();
        let candidates = candidates.into_iter().inspect(|candidate| {
            let candidate = candidate.as_ref();
            if listed.len() <= LISTED {
                listed.push(if listed.len() < LISTED { format!("`{candidate}`") } else { "…".to_owned() });
            }
        });
        // Beyond one edit in three letters, a name is more likely another word than a slip.
        let most = short(name).chars().count().div_ceil(3);
        match nearest_name(name, candidates, short).filter(|&(_, edits)| edits <= most) {
            Some((nearest, _)) => self.help(format!("did you mean `{}`?", nearest.as_ref())),
            None if listed.is_empty() => self,
            None => self.help(format!("the choices are {}", listed.join(", "))),
        }
    }

    /// The cause, without its place or advice.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where the cause was written.
    pub fn origin(&self) -> &Origin {
        &self.0.origin
    }
}

impl Origin {
    /// An error at this place.
    pub fn error(&self, message: impl Into<String>) -> FileError {
        FileError::new(message).at(self.clone())
    }
}

/// Keeps a file's text from steering the terminal or flooding it.
fn printable(text: &str) -> String {
    const MOST: usize = 2000;
    let shown = text.chars().take(MOST).map(|it| if it.is_control() && it != '\n' { '\u{fffd}' } else { it });
    shown.chain(text.chars().nth(MOST).map(|_| '…')).collect()
}

/// Like other errors, it does not begin with the word "error".
impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Parts { message, origin, help } = &*self.0;
        let Some((source, bytes)) = &origin.0 else {
            f.write_str(&printable(message))?;
            return help.iter().try_for_each(|help| write!(f, "\n  help: {}", printable(help)));
        };
        // Only the first line of the place is shown.
        let text = source.text();
        let start = text[..bytes.start].rfind('\n').map_or(0, |at| at + 1);
        let end = text[bytes.start..].find('\n').map_or(text.len(), |at| bytes.start + at);
        let marked = AnnotationKind::Primary.span(bytes.start - start..bytes.end.min(end) - start);
        let snippet = Snippet::source(&text[start..end]).line_start(origin.line().unwrap_or(1));
        let group = Group::with_title(Level::ERROR.no_name().primary_title(printable(message)))
            .element(snippet.path(source.path().to_string_lossy()).annotation(marked));
        let group = group.elements(help.iter().map(|help| Level::HELP.message(printable(help))));
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

/// The same as `Display`, so that `unwrap` and `?` in `main` show the line.
impl fmt::Debug for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for FileError {}
