//! Finds a file's columns when none has been named, and what their first values look like.

use super::cells::{Cells, DELIMITERS, SPACES, declared_delimiter};
use super::content::{Content, content};
use super::error::Fault;
use super::head::Head;
use super::json::Object;
use super::lines::Lines;
use super::options::Options;
use super::table::is_marked;

/// The header is the widest line of text above a row with a number or a date.
pub(super) fn columns(lines: &mut Lines, options: &Options) -> Result<Vec<(String, Content)>, Fault> {
    if !lines.advance_to_text()? {
        return Err(Fault::new("it is empty"));
    }
    if lines.text.trim_start().starts_with('{') {
        let (mut object, mut cells) = (Object::default(), Cells::default());
        object.read(&lines.text, lines.number, &mut cells)?;
        return Ok(object.names.iter().map(str::to_owned).zip(cells.iter().map(content)).collect());
    }
    let top = Head::read(lines, options);
    if let Some(table) = top.without_header(&[]) {
        let rows = Vec::from_iter(top.rows().map(|(_, text)| table.cells_of(text)));
        let first = |place: usize| {
            let cells = rows.iter().filter(|row| place < row.count()).map(|row| content(row.get(place)));
            cells.into_iter().find(|it| *it != Content::Text).unwrap_or(Content::Text)
        };
        return Ok(table
            .names
            .iter()
            .enumerate()
            .map(|(place, name)| (name.to_owned(), first(place)))
            .collect());
    }
    let first = top.rows().next().map_or(0, |row| row.0);
    // The search below compares lines with each other, so their number and their length are bounded.
    let near = top.lines.iter().filter(|(line, _)| line + 100 >= first).take(400);
    let head = Vec::from_iter(near.map(|(_, text)| String::from_iter(text.chars().take(10_000))));
    let delimiters = declared_delimiter(&head[0]).map_or(DELIMITERS.to_vec(), |it| vec![it]);
    let found = delimiters.into_iter().filter_map(|delimiter| header(&head, delimiter)).max_by_key(Vec::len);
    let is_spaced = |text: &str| {
        let cells = Cells::of(text, SPACES);
        content(text.trim()) == Content::Text && cells.iter().any(|cell| content(cell) != Content::Text)
    };
    let is_narrow = found.as_ref().is_none_or(|names| names.len() == 1);
    let spaced = top.rows().filter(|(_, text)| is_spaced(text)).count();
    let found =
        if is_narrow && 2 * spaced >= top.rows().count() { header(&head, SPACES).or(found) } else { found };
    if let Some(fault) = lines.failure().filter(|_| found.is_none()) {
        return Err(fault);
    }
    let cause = "no line of names stands above a row with a number or a date. Add a header";
    Ok(found
        .ok_or(Fault::new(cause).option("no_header"))?
        .into_iter()
        .filter(|column| !column.0.is_empty())
        .collect())
}

fn header(head: &[String], delimiter: char) -> Option<Vec<(String, Content)>> {
    let rows = Vec::from_iter(head.iter().map(|line| {
        let mut cells =
            Cells::of(line.strip_prefix('#').filter(|_| delimiter == SPACES).unwrap_or(line), delimiter);
        if delimiter == SPACES {
            cells.rejoin_times();
        }
        Vec::from_iter(cells.iter().take(cells.width()).map(|cell| (cell.to_owned(), content(cell))))
    }));
    let is_text = |row: &[(String, Content)]| row.iter().all(|cell| cell.1 == Content::Text);
    let is_followed = |at: usize| rows[at..].iter().any(|row| !is_text(row) && row.len() <= rows[at].len());
    let is_last_remark = |at: usize| {
        let next = rows.get(at + 1).filter(|_| !is_marked(&head[at + 1]));
        next.is_some_and(|next| next.len() == rows[at].len() && next.len() > 1 && !is_text(next))
    };
    let is_above_text = |at: usize| {
        (at + 1..rows.len()).find(|&next| !rows[next].is_empty()).is_some_and(|next| is_text(&rows[next]))
    };
    // A header may begin with a comment's mark, but then rows follow it.
    let is_remark = |at: usize| {
        (head[at].starts_with("# ") && !is_last_remark(at))
            || (is_marked(&head[at]) && is_above_text(at))
            || declared_delimiter(&head[at]).is_some()
    };
    let places = (0..rows.len())
        .filter(|&at| !rows[at].is_empty() && is_text(&rows[at]) && is_followed(at) && !is_remark(at));
    let is_title = |at: usize| {
        rows[at + 1].is_empty()
            && rows[at..].iter().filter(|row| !row.is_empty()).nth(1).is_some_and(|row| is_text(row))
    };
    // Of equals the first is taken, unless a gap sets it off as a title. A later one may be a row whose value is
    // missing, and the rows above it would be lost.
    let at = places.rev().max_by_key(|&at| (rows[at].len(), !is_title(at)))?;
    let first = |place: usize| {
        rows[at..].iter().filter_map(|row| Some(row.get(place)?.1)).find(|it| *it != Content::Text)
    };
    Some(
        rows[at]
            .iter()
            .enumerate()
            .map(|(place, cell)| (cell.0.clone(), first(place).unwrap_or(Content::Text)))
            .collect(),
    )
}
