//! The SVG elements for each look, and for text.

use hybridsim_files::hooks::xml_text;

use crate::scene::look::Look;

/// A generous width for a letter, since the reader's font is not known.
pub(super) const LETTER: f64 = 7.0;

/// Whether a label fits inside the shape.
pub(super) fn is_bar(look: &Look) -> bool {
    !look.is_idle() && !look.is_arrow() && look.shape != "diamond"
}

/// The shape from `x` on, with its middle at `y`.
pub(super) fn shape(look: &Look, x: f64, width: f64, y: f64) -> String {
    let (colour, inner, top) = (look.light, (width - 1.0).max(1.0), y - 9.0);
    let path = |d: String, style: &str| format!(r#"<path d="{d}" stroke="{colour}" {style}/>"#);
    let level = |style| path(format!("M{x:.1} {y}h{width:.1}"), style);
    let rect = |half: f64, style: &str| {
        let (top, height) = (y - half, 2.0 * half);
        format!(
            r#"<rect x="{x:.1}" y="{top}" width="{inner:.1}" height="{height}" fill="{colour}" {style}/>"#
        )
    };
    let tinted = |style: &str| rect(9.0, &format!(r#"fill-opacity=".2" stroke="{colour}" {style}"#));
    match look.shape {
        "arrow" | "lost" => arrow(look, (x, y), (x + width - 4.0, y)),
        "diamond" => path(format!("M{x:.1} {y}m-5 0l5-6 5 6-5 6z"), &format!(r#"fill="{colour}""#)),
        "line" => level(""),
        "dots" => level(r#"stroke-width="3" stroke-dasharray="2 3""#),
        "dashes" => level(r#"stroke-width="3" stroke-dasharray="9 4""#),
        "hollow" => rect(4.0, &format!(r#"fill-opacity="0" stroke="{colour}""#)),
        "dashed" if width < 3.0 => rect(9.0, r#"opacity=".6""#),
        _ if width < 3.0 => rect(9.0, ""),
        "dashed" => tinted(r#"stroke-dasharray="4 2""#),
        "round" => tinted(r#"rx="9""#),
        "capped" => tinted("") + &path(format!("M{x:.1} {}h{inner:.1}", top + 1.5), r#"stroke-width="3""#),
        "crossed" => tinted("") + &path(format!("M{x:.1} {top}l{inner:.1} 18m0-18l-{inner:.1} 18"), ""),
        "bracket" => {
            path(format!("M{x:.1} {top}v18h{inner:.1}v-18"), &format!(r#"fill="{colour}" fill-opacity=".2""#))
        }
        _ => rect(9.0, ""),
    }
}

pub(super) fn arrow(look: &Look, (x0, y0): (f64, f64), (x1, y1): (f64, f64)) -> String {
    let colour = look.light;
    if look.shape == "lost" {
        let cross = format!("M{x1:.1} {y1:.1}m-4-4l8 8m0-8l-8 8");
        let way = format!(
            r#"<path d="M{x0:.1} {y0:.1}L{x1:.1} {y1:.1}" stroke="{colour}" stroke-dasharray="3 2"/>"#
        );
        return format!(r#"{way}<path d="{cross}" stroke="{colour}" stroke-width="2"/>"#);
    }
    format!(
        r#"<path d="M{x0:.1} {y0:.1}L{x1:.1} {y1:.1}" stroke="{colour}" opacity=".75" marker-end="url(#tip)"/>"#
    )
}

/// As much of `words` as fits in `room`, escaped. What XML forbids becomes U+FFFD.
pub(super) fn text(words: &str, x: f64, y: f64, room: f64, colour: &str) -> String {
    let fit = (room / LETTER) as usize;
    let cut = words.chars().nth(fit).is_some();
    if words.is_empty() || (cut && fit < 6) {
        return String::new();
    }
    let shown = String::from_iter(words.chars().take(fit - usize::from(cut)).chain(cut.then_some('…')));
    let escaped = xml_text(&shown.replace(['\t', '\n', '\r'], " "));
    format!(r#"<text x="{x:.1}" y="{}" fill="{colour}">{escaped}</text>"#, y + 4.0)
}
