//! XML elements that know their places in a file.

use roxmltree::{Document, Error, Node, ParsingOptions};

use super::formula::Formula;
use crate::file::{FileError, Origin, Source};
use crate::stochastic::limits::{NESTING, XML_NODES, XML_OBJECTS};

/// Parses the text, without reading any other file, and gives its root to `reader`.
pub(super) fn read<T>(
    source: &Source,
    reader: impl FnOnce(Element<'_>) -> Result<T, FileError>,
) -> Result<T, FileError> {
    // XML allows nothing before its declaration. The offset keeps the positions in errors right.
    let text = source.text().trim_start();
    let offset = source.text().len() - text.len();
    // A document type that defines nothing does no harm. An external one is never fetched.
    let definition = ["<!ENTITY", "<!ATTLIST"].into_iter().find_map(|word| Some((word, text.find(word)?)));
    let options =
        ParsingOptions { allow_dtd: definition.is_none(), nodes_limit: XML_NODES, ..Default::default() };
    let document =
        Document::parse_with_options(text, options).map_err(|cause| match (&cause, definition) {
            (Error::DtdDetected, Some((word, at))) => source
                .at(offset + at..offset + at + word.len())
                .error(format!("XML entities and other definitions (`{word}`) are not supported"))
                .help("write the values out, and remove the `<!DOCTYPE>`"),
            (Error::NodesLimitReached, _) => {
                source.at(0..0).error(format!("the file has more than the limit of {XML_NODES} XML nodes"))
            }
            _ => {
                let at = offset + position(text, &cause);
                source.at(at..at + 1).error(format!("this is not valid XML: {cause}"))
            }
        })?;
    let root = Element { node: document.root_element(), source, offset };
    // The readers recurse into pages, so the depth is limited before any of them runs.
    root.check_depth(1)?;
    let mut objects = root.descendants().filter(|it| ["place", "transition"].contains(&it.tag()));
    if let Some(extra) = objects.nth(XML_OBJECTS) {
        let error =
            extra.error(format!("the file has more than the limit of {XML_OBJECTS} places and transitions"));
        return Err(error.help("a net in TOML or in Rust may be larger"));
    }
    reader(root)
}

fn position(text: &str, error: &Error) -> usize {
    if matches!(error, Error::UnclosedRootNode | Error::UnexpectedEndOfStream) {
        return text.trim_end().len();
    }
    // The parser counts rows and characters from one, while an origin needs an offset in bytes.
    let (row, column) = (error.pos().row as usize, error.pos().col as usize);
    let line: usize = text.split_inclusive('\n').take(row.saturating_sub(1)).map(str::len).sum();
    line + text[line..].chars().take(column.saturating_sub(1)).map(char::len_utf8).sum::<usize>()
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    pub(super) source: &'a Source,
    offset: usize,
}

impl<'a> Element<'a> {
    /// Its name, without a namespace.
    pub(super) fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub(super) fn children(self) -> impl Iterator<Item = Element<'a>> {
        self.node.children().filter(Node::is_element).map(move |node| Element { node, ..self })
    }

    /// Itself and all the elements inside it.
    pub(super) fn descendants(self) -> impl Iterator<Item = Element<'a>> {
        self.node.descendants().filter(Node::is_element).map(move |node| Element { node, ..self })
    }

    /// The child of this name. There may be only one.
    pub(super) fn child(self, tag: &str) -> Result<Option<Element<'a>>, FileError> {
        let mut found = self.children().filter(|child| child.tag() == tag);
        match (found.next(), found.next()) {
            (_, Some(second)) => Err(second.error(format!("`<{tag}>` is given twice")).help("keep one")),
            (first, None) => Ok(first),
        }
    }

    /// The text directly inside it, trimmed.
    pub(super) fn text(self) -> String {
        let pieces = self.node.children().filter(Node::is_text).filter_map(|piece| piece.text());
        String::from_iter(pieces).trim().to_owned()
    }

    /// The names and values of its attributes that belong to no other namespace.
    pub(super) fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.node.attributes().filter(|it| it.namespace().is_none()).map(|it| (it.name(), it.value().trim()))
    }

    /// An attribute's value, unless it is blank.
    pub(super) fn get(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name).map(str::trim).filter(|value| !value.is_empty())
    }

    pub(super) fn require(self, name: &str) -> Result<&'a str, FileError> {
        self.get(name).ok_or_else(|| self.error(format!("this `<{}>` has no `{name}`", self.tag())))
    }

    /// An attribute as a formula, or else `default`.
    pub(super) fn formula(self, name: &str, default: &str) -> Formula {
        Formula::new(self.get(name).unwrap_or(default), self.origin_of(name))
    }

    /// A number as a formula at this place.
    pub(super) fn constant(self, value: f64) -> Formula {
        Formula::new(&value.to_string(), self.origin())
    }

    /// Whether it has no attributes, children or text.
    pub(super) fn is_blank(self) -> bool {
        self.attributes().next().is_none() && self.children().next().is_none() && self.text().is_empty()
    }

    /// The `id` by which a note names it, if it has one.
    pub(super) fn title(self) -> &'a str {
        self.get("id").unwrap_or("")
    }

    pub(super) fn origin(self) -> Origin {
        let range = self.node.range();
        self.source.at(self.offset + range.start..self.offset + range.end)
    }

    /// The place of an attribute, or of the element if it has none of that name.
    pub(super) fn origin_of(self, name: &str) -> Origin {
        let Some(range) = self.node.attribute_node(name).map(|it| it.range()) else { return self.origin() };
        self.source.at(self.offset + range.start..self.offset + range.end)
    }

    pub(super) fn error(self, message: impl Into<String>) -> FileError {
        self.origin().error(message)
    }

    /// The refusal of a child that may change what the net means.
    pub(super) fn unsupported(self, child: Element<'_>, known: &[&str]) -> FileError {
        let error = child.error(format!("`<{}>` in `<{}>` is not supported", child.tag(), self.tag()));
        error.suggest(child.tag(), known)
    }

    /// Of the children with this tag, and those in a `<module>`, the one whose `name` is `wanted`, or else
    /// the only one.
    pub(super) fn choose(
        self,
        tag: &str,
        wanted: Option<&str>,
        name: impl Fn(Element<'a>) -> String,
    ) -> Result<Element<'a>, FileError> {
        let wrapped = self.children().filter(|child| child.tag() == "module").flat_map(Element::children);
        let nets = Vec::from_iter(self.children().chain(wrapped).filter(|child| child.tag() == tag));
        let names = || nets.iter().map(|&net| name(net));
        match (&nets[..], wanted) {
            ([], _) => Err(self.error(format!("the file has no `<{tag}>`, and so no net"))),
            (&[only], None) => Ok(only),
            (&[_, second, ..], None) => Err(second
                .error(format!("the file has {} nets", nets.len()))
                .help("name the one to read, or save it in a file of its own")
                .suggest("", names())),
            (_, Some(wanted)) => nets.iter().copied().find(|&net| name(net) == wanted).ok_or_else(|| {
                self.error(format!("the file has no net `{wanted}`")).suggest(wanted, names())
            }),
        }
    }

    fn check_depth(self, depth: usize) -> Result<(), FileError> {
        if depth > NESTING {
            return Err(self.error(format!("elements nest deeper than the limit of {NESTING}")));
        }
        self.children().try_for_each(|child| child.check_depth(depth + 1))
    }
}
