//! Writes a timeline as one HTML page that needs nothing else.
//!
//! The script's modules are in `script`, and are joined into one here, so that no bundler is needed. `tests/page/run`
//! checks their types, lints them, and drives the page in Chromium.

mod encode;
mod panel;

use std::io::{self, Write};

use crate::diagnosis::Comparison;
use crate::scene::Scene;

/// Each comes after those that it imports. They end up in one scope, so their top-level names differ.
const SCRIPTS: [&str; 14] = [
    include_str!("script/data.js"),
    include_str!("script/lookup.js"),
    include_str!("script/layout.js"),
    include_str!("script/time.js"),
    include_str!("script/view.js"),
    include_str!("script/shapes.js"),
    include_str!("script/plots.js"),
    include_str!("script/arrows.js"),
    include_str!("script/draw.js"),
    include_str!("script/search.js"),
    include_str!("script/details.js"),
    include_str!("script/panel.js"),
    include_str!("script/pointer.js"),
    include_str!("script/main.js"),
];

const HEAD: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>hybridsim timeline</title>"#;

pub(crate) fn write(
    scene: &Scene<'_>,
    comparison: Option<&Comparison<'_>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (head, columns) = encode::encode(scene, comparison);
    writeln!(out, "{HEAD}\n<style>\n{}</style>\n{}", include_str!("page.css"), include_str!("body.html"))?;
    // Users' texts are all in here. Without a `<`, none can close the element or open a comment.
    let head = head.to_string().replace('<', "\\u003c");
    writeln!(out, r#"<script id="head" type="application/json">{head}</script>"#)?;
    writeln!(out, r#"<script id="columns" type="text/plain">{columns}</script>"#)?;
    writeln!(out, r#"<script type="module">"#)?;
    for line in SCRIPTS.iter().flat_map(|script| script.lines()).filter(|line| !line.starts_with("import ")) {
        writeln!(out, "{}", line.strip_prefix("export ").unwrap_or(line))?;
    }
    writeln!(out, "</script>\n</html>")
}
