//! Splits a line of JSON Lines into names and values, keeping every digit of its numbers.

use serde::de::{DeserializeOwned, IgnoredAny};

use super::cells::Cells;
use super::error::{Fault, quoted};

#[derive(Default)]
pub(super) struct Object {
    pub names: Cells,
    /// Whether each value is a JSON number, whose decimal mark is beyond doubt.
    pub numeric: Vec<bool>,
}

/// The value at the start of `text`, its source, and what follows it.
fn first<T: DeserializeOwned>(text: &str) -> Option<(T, &str, &str)> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter();
    let value = values.next()?.ok()?;
    let (source, rest) = text.split_at_checked(values.byte_offset())?;
    Some((value, source.trim_start(), rest.trim_start()))
}

impl Object {
    pub fn read(&mut self, text: &str, line: u64, values: &mut Cells) -> Result<(), Fault> {
        self.split(text, values).ok_or_else(|| {
            let why = serde_json::from_str::<IgnoredAny>(text)
                .err()
                .map_or(String::new(), |error| format!(" ({})", error.to_string().replace("line 1 ", "")));
            Fault::at(
                line,
                format!("{} is not one JSON object{why}. JSON Lines has one on each line", quoted(text)),
            )
        })
    }

    fn split(&mut self, text: &str, values: &mut Cells) -> Option<()> {
        self.names.clear();
        self.numeric.clear();
        values.clear();
        let mut rest = text.trim().strip_prefix('{')?;
        loop {
            let (name, _, after) = first::<String>(rest)?;
            // The value's own text is kept. Parsed as a float, a time in nanoseconds since 1970 would lose its
            // last digits.
            let (_, source, after) = first::<IgnoredAny>(after.strip_prefix(':')?)?;
            self.names.push(&name);
            self.numeric.push(source.starts_with(|c: char| c == '-' || c.is_ascii_digit()));
            match source {
                "null" => values.push(""),
                _ if source.starts_with('"') => values.push(&first::<String>(source)?.0),
                _ => values.push(source),
            }
            if after == "}" {
                return Some(());
            }
            rest = after.strip_prefix(',')?;
        }
    }
}
