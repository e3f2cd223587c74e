//! Packs a scene for `script/data.js`: texts as JSON, and numbers as columns of differences.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::panel;
use crate::diagnosis::Comparison;
use crate::record::{Kind, Record};
use crate::scene::Scene;
use crate::scene::look::LOOKS;
use crate::scene::rows::{Band, Fold, Grouping, Layout, Row};

const NANOS_PER_SEC: i128 = 1_000_000_000;

/// Returns the head, and the columns in base 64.
pub(super) fn encode(scene: &Scene<'_>, comparison: Option<&Comparison<'_>>) -> (Value, String) {
    let (timeline, marks) = (scene.timeline, scene.marks.iter());
    let mut number_of = vec![0; timeline.records().len()];
    for (index, mark) in marks.clone().enumerate() {
        number_of[mark.record.id] = index + 1;
    }

    let (mut columns, mut strings) = (Columns::default(), Strings::default());
    columns.times(marks.clone().map(|mark| scene.offset(mark.record.start)));
    columns.times(marks.clone().map(|mark| scene.offset(mark.record.end)));
    columns.ids(marks.clone().map(|mark| mark.look));
    columns.ids(marks.clone().map(|mark| mark.entity));
    columns.ids(marks.clone().map(|mark| mark.peer));
    columns.ids(marks.clone().map(|mark| strings.number(&scene.label(mark))));
    columns.ids(
        marks.clone().map(|mark| strings.number(&note(mark.record, timeline.pod_name(mark.record.pod)))),
    );
    let mut sources = FxHashMap::default();
    columns.ids(marks.clone().map(|mark| match &mark.record.source {
        Some(source) => *sources.entry(source).or_insert_with(|| strings.number(&source.to_string())),
        None => strings.number(""),
    }));
    columns.ids(marks.map(|mark| *mark.record.predecessor().and_then(|id| number_of.get(id)).unwrap_or(&0)));
    let layouts = [Grouping::Overview, Grouping::ByElement].map(|grouping| {
        let Layout { rows, row_of, home, folds, bands } = Layout::new(scene, grouping);
        columns.ids(row_of.into_iter());
        columns.ids(home.into_iter());
        let rows = rows.iter().map(|Row { label, note, depth, plot, limit, is_shared }| {
            json!({"label": label, "note": note, "depth": depth, "plot": plot, "limit": limit, "shared": is_shared})
        });
        let folds = folds.iter().map(|Fold { heading, rows, is_open }| {
            json!({"heading": heading, "from": rows.start, "to": rows.end, "open": is_open})
        });
        let bands = bands.iter().map(|Band { rows, marks }| json!({"from": rows.start, "to": rows.end, "marks": marks}));
        json!({"rows": Value::from_iter(rows), "folds": Value::from_iter(folds), "bands": Value::from_iter(bands)})
    });
    for plot in &scene.plots {
        columns.times(plot.samples.iter().map(|sample| scene.offset(sample.0)));
        // The halves of each double apart, since a JavaScript number cannot hold all 64 bits as an integer.
        columns.integers(plot.samples.iter().map(|sample| (sample.1.to_bits() >> 32) as i64));
        columns.integers(plot.samples.iter().map(|sample| i64::from(sample.1.to_bits() as u32)));
    }

    let kinds = LOOKS
        .map(|look| json!({"name": look.name, "shape": look.shape, "light": look.light, "dark": look.dark}));
    let failure = timeline.failure().map(|failure| format!("The run failed: {}", failure.message));
    let style = timeline.time_style();
    let head = json!({
        "origin": timeline.start().as_nanos().to_string(),
        "length": scene.offset(timeline.end()).to_string(),
        "style": {"unit": style.unit().map(|unit| unit.to_string()), "start": style.start_since_1970()},
        "failure": failure.unwrap_or_default(),
        "notice": scene.notice(),
        "strings": strings.list,
        "entities": scene.entities,
        "kinds": kinds,
        "plots": scene.plots.len(),
        "layouts": layouts,
        "requests": if comparison.is_some() { json!([]) } else { panel::requests(scene, &number_of) },
        "comparison": comparison.map(panel::comparison),
    });
    (head, STANDARD.encode(columns.bytes))
}

/// What else there is to say of a record.
fn note(record: &Record, pod: Option<&str>) -> String {
    let mut parts = match &record.kind {
        Kind::Step { dropped: true, .. } => vec!["dropped before it was done".into()],
        Kind::Holding { units, .. } => vec![format!("units held: {units}")],
        Kind::Span(note) | Kind::Event(note) => {
            let fields = note.fields.iter().map(|(name, value)| format!("{name} = {value}"));
            [note.level.to_string()].into_iter().chain(fields).collect()
        }
        _ => Vec::new(),
    };
    if record.unfinished {
        parts.push("unfinished when the recording ended".into());
    }
    parts.extend(pod.map(|pod| format!("in {pod}")));
    parts.join(", ")
}

#[derive(Default)]
struct Strings {
    list: Vec<String>,
    numbers: FxHashMap<String, usize>,
}

impl Strings {
    fn number(&mut self, text: &str) -> usize {
        self.numbers.get(text).copied().unwrap_or_else(|| {
            self.numbers.insert(text.into(), self.list.len());
            self.list.push(text.into());
            self.list.len() - 1
        })
    }
}

/// A column is its length and then the zigzag differences of its values, all as LEB128.
#[derive(Default)]
struct Columns {
    bytes: Vec<u8>,
}

impl Columns {
    fn varint(&mut self, mut value: u64) {
        while value >= 128 {
            self.bytes.push(value as u8 | 128);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }

    fn integers(&mut self, values: impl ExactSizeIterator<Item = i64>) {
        self.varint(values.len() as u64);
        let mut last = 0;
        for value in values {
            let difference = value - std::mem::replace(&mut last, value);
            self.varint(((difference << 1) ^ (difference >> 63)) as u64);
        }
    }

    fn ids(&mut self, ids: impl ExactSizeIterator<Item = usize>) {
        self.integers(ids.map(|id| id as i64));
    }

    /// Seconds and nanoseconds apart, so that a JavaScript number holds each exactly.
    fn times(&mut self, nanos: impl ExactSizeIterator<Item = i128> + Clone) {
        self.integers(nanos.clone().map(|nanos| nanos.div_euclid(NANOS_PER_SEC) as i64));
        self.integers(nanos.map(|nanos| nanos.rem_euclid(NANOS_PER_SEC) as i64));
    }
}
