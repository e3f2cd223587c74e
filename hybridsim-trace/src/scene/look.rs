//! The colour and the shape of each kind of record.

use crate::record::Kind;

/// A kind's appearance. No two share a shape, so colour is never the only sign.
pub(crate) struct Look {
    /// The [`Kind::category`] that it is for.
    pub category: &'static str,
    /// Its words in the legend.
    pub name: &'static str,
    pub shape: &'static str,
    pub light: &'static str,
    pub dark: &'static str,
}

type Colour = (&'static str, &'static str);

// The hues of Okabe and Ito's palette for colour-blind readers, on light and on dark.
const BLUE: Colour = ("#0072b2", "#56b4e9");
const GREEN: Colour = ("#007a59", "#3ccfa0");
const ORANGE: Colour = ("#c98500", "#e69f00");
const RED: Colour = ("#d55e00", "#ff8442");
const PURPLE: Colour = ("#b5568c", "#e09bc1");
const GREY: Colour = ("#7d8792", "#8b96a2");
const INK: Colour = ("#39414a", "#cfd5dc");

const fn look(category: &'static str, name: &'static str, shape: &'static str, colour: Colour) -> Look {
    Look { category, name, shape, light: colour.0, dark: colour.1 }
}

/// What is only an estimate is dashed, and what has been measured is solid.
pub(crate) const LOOKS: [Look; 13] = [
    look("simulated", "simulated step", "dashed", BLUE),
    look("measured", "measured step", "solid", GREEN),
    look("queued", "queued", "hollow", ORANGE),
    look("paused", "paused", "dots", PURPLE),
    look("wait", "wait", "line", GREY),
    look("handler", "handler", "capped", PURPLE),
    look("suspended", "suspended", "dashes", GREY),
    look("holding", "holding", "round", ORANGE),
    look("fault", "fault", "crossed", RED),
    look("span", "span", "bracket", GREY),
    look("event", "event", "diamond", RED),
    look("message", "message", "arrow", INK),
    look("lost", "lost message", "lost", RED),
];

/// The place of a kind in [`LOOKS`]. Levels are plotted and requests are listed, so they have none.
pub(crate) fn look_of(kind: &Kind) -> Option<usize> {
    let category = if matches!(kind, Kind::Message { lost: true, .. }) { "lost" } else { kind.category() };
    LOOKS.iter().position(|look| look.category == category)
}

impl Look {
    pub fn is_arrow(&self) -> bool {
        matches!(self.shape, "arrow" | "lost")
    }

    /// Whether it stands for time in which nothing is done.
    pub fn is_idle(&self) -> bool {
        matches!(self.shape, "line" | "hollow" | "dots" | "dashes")
    }
}
