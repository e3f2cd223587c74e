//! What the page's side panel lists: the slowest requests, or the steps of two runs.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};

use crate::diagnosis::{Comparison, Requests, Spent, Waterfall};
use crate::lengths::brief;
use crate::record::{Kind, RecordId};
use crate::scene::Scene;

// These keep the page small and quick to write, whatever the run.
const MOST_KINDS: usize = 30;
const MOST_REQUESTS: usize = 20;
const MOST_STAGES: usize = 400;
const MOST_CAUSES: usize = 6;
const MOST_SPANS: usize = 50;
const MOST_PAIRS: usize = 200;

/// `mark_of` gives each record's mark from 1, or 0.
pub(super) fn requests(scene: &Scene<'_>, mark_of: &[usize]) -> Value {
    let requests = Requests::of(scene.timeline);
    Value::from_iter(requests.kinds().take(MOST_KINDS).map(|kind| {
        let lists = [requests.slowest(kind, MOST_REQUESTS), requests.most_queued(kind, MOST_REQUESTS)];
        let lists =
            lists.map(|list| Value::from_iter(list.iter().map(|request| waterfall(scene, request, mark_of))));
        json!({"name": kind, "summary": requests.summary(kind), "lists": lists})
    }))
}

fn waterfall(scene: &Scene<'_>, request: &Waterfall, mark_of: &[usize]) -> Value {
    let (style, records) = (scene.timeline.time_style(), scene.timeline.records());
    let bar = |start, end, place: &str, what: &str, spent: Option<Spent>, record: Option<RecordId>| {
        let share =
            |time| request.start.max(time).secs_since(request.start) / request.end.secs_since(request.start);
        json!({
            "from": share(start), "to": share(end), "length": brief(end - start, style), "place": place, "what": what,
            "spent": spent.map(|spent| spent as usize), "mark": record.map_or(0, |id| mark_of[id]),
        })
    };
    // The totals are of all the stages. Of very many, only the longest are drawn.
    let mut stages = Vec::from_iter(&request.stages);
    stages.sort_by_key(|stage| std::cmp::Reverse(stage.end - stage.start));
    stages.truncate(MOST_STAGES);
    stages.sort_by_key(|stage| stage.start);
    let stages =
        stages.iter().map(|it| bar(it.start, it.end, &it.place, &it.what, Some(it.spent), it.record));
    let spans = request.spans.iter().take(MOST_SPANS).map(|(place, id)| (place, &records[*id]));
    let spans = spans.map(|(place, it)| bar(it.start, it.end, place, &it.kind.label(), None, Some(it.id)));
    let fields = request
        .record
        .and_then(|id| if let Kind::Span(note) = &records[id].kind { Some(&note.fields) } else { None });
    let fields = fields.into_iter().flatten().map(|(name, value)| format!("{name} = {value}"));
    let totals = Spent::ALL.map(|spent| {
        let time = request.time(spent);
        json!({"length": brief(time, style), "share": if time.is_zero() { 0.0 } else { time.div_duration_f64(request.duration()) }})
    });
    let mut causes = BTreeMap::<_, Duration>::new();
    for stage in &request.stages {
        *causes.entry((stage.spent, &stage.place, &stage.what)).or_default() += stage.end - stage.start;
    }
    let mut causes = Vec::from_iter(causes);
    causes.sort_by_key(|cause| std::cmp::Reverse(cause.1));
    let causes = causes.into_iter().take(MOST_CAUSES).map(|((spent, place, what), time)| {
        json!({"length": brief(time, style), "spent": spent as usize, "what": format!("{place}: {what}")})
    });
    json!({
        "causes": Value::from_iter(causes),
        "owner": request.owner,
        "mark": request.record.map_or(0, |id| mark_of[id]),
        "notes": Value::from_iter(fields.chain(request.outcome.map(str::to_owned))),
        "from": scene.offset(request.start) as f64,
        "to": scene.offset(request.end) as f64,
        "when": style.instant(request.start),
        "length": brief(request.duration(), style),
        "totals": totals,
        "bars": if request.start < request.end { Value::from_iter(stages.chain(spans)) } else { json!([]) },
    })
}

pub(super) fn comparison(comparison: &Comparison<'_>) -> Value {
    // A step without a name is found by its lines, which are both in its title.
    let rows = comparison.rows().take(MOST_PAIRS).map(|(pair, cells)| {
        json!({"cells": cells, "query": pair.name.split(" and ").next().filter(|_| !pair.entity.is_empty())})
    });
    json!({"names": comparison.runs.each_ref().map(|run| &run.1), "rows": Value::from_iter(rows)})
}
