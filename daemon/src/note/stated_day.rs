//! The day that a note states for itself, other than by its name or the usual properties.

use jiff::civil::Date;
use serde_json::Value;

use super::{Note, Properties, dates, day_names, outline, statement};

/// Those that tell of the last change come first.
const LABELS: &str = "last updated,last modified,date modified,updated at,modified at,updated,modified,lastmod,resolved,\
    date resolved,solved,decided,completed,closed,date,timestamp,published,started,start time,created at,date created,\
    created,datum,stand,fecha,дата,обновлено,日期,日付,更新日,作成日,날짜";
const LINES_SEARCHED: usize = 20;

/// Where `label` is among the labels, however its words are joined.
fn rank(label: &str) -> Option<usize> {
    let letters = |text: &str| text.to_lowercase().replace([' ', '_', '-'], "");
    let wanted = letters(label);
    LABELS.split(',').position(|own| own.chars().filter(|c| *c != ' ').eq(wanted.chars()))
}

/// At the top, or one level down as in `metadata.modified`.
pub fn in_properties(properties: &Properties) -> Option<Date> {
    let nested = properties.get("metadata").and_then(Value::as_object).into_iter().flatten();
    let dated = properties.0.iter().chain(nested).filter_map(|(key, value)| {
        let day = dates::iso(value.as_str()?)?;
        Some((rank(key)?, day))
    });
    dated.min().map(|(_, day)| day)
}

/// In the note's title, or in a line near its top.
pub fn in_text(note: &Note, text: &str) -> Option<Date> {
    text[note.body_start..].lines().take(LINES_SEARCHED).find_map(|line| match line.strip_prefix("# ") {
        Some(title) => day_names::within(title),
        None => in_labelled_line(line),
    })
}

/// In a line such as `**Date**: 2026-03-14`.
pub fn in_labelled_line(line: &str) -> Option<Date> {
    if line.len() > 200 || !line.contains("20") && !line.contains("19") {
        return None;
    }
    let cells: Vec<&str> = statement::content(line).split(['|', '·']).map(str::trim).collect();
    let beside = cells.windows(2).map(|pair| (pair[0].trim_matches(['*', ':']), pair[1]));
    let mut fields = cells.iter().filter_map(|cell| outline::lead_in(cell)).chain(beside);
    fields.find_map(|(label, value)| rank(label).and_then(|_| day_names::within(&value.replace('/', "-"))))
}
