//! The rows of a table that are worth keeping. Its columns are headings too.

use std::ops::Range;

use super::{Kind, text};
use crate::note::outline::Block;
use crate::note::roles::{Role, Vocabulary};
use crate::note::{lines, wording};

/// Each such row: its kind, where it is, and its text below the table's header. `inherited` is
/// what the headings above the table say.
pub fn rows(
    table: &Block<'_>,
    inherited: Option<Kind>,
    words: &Vocabulary,
) -> Vec<(Kind, Range<usize>, String)> {
    let all: Vec<(usize, &str)> = lines::with_offsets(table.text).collect();
    let [(_, header), (_, rule), rows @ ..] = all.as_slice() else { return Vec::new() };
    let columns: Vec<Option<Role>> = cells(header).map(|name| words.lead_in(name)).collect();
    let Some(kind) = inherited.or_else(|| kind_by_columns(&columns)) else { return Vec::new() };
    let is_done = |row: &str| cells(row).any(|cell| text::is_ticked(cell) || words.says_done(cell));
    let is_kept = |row: &str| !(cells(row).all(wording::says_nothing) || kind.is_open() && is_done(row));
    let kept = rows.iter().filter(|(_, row)| is_kept(row)).map(|(offset, row)| {
        let start = table.own.start + offset;
        (kind, start..start + row.len(), [*header, rule, row].map(str::trim).join("\n"))
    });
    kept.collect()
}

fn kind_by_columns(columns: &[Option<Role>]) -> Option<Kind> {
    let has = |role: Role| columns.contains(&Some(role));
    let first = columns.first().copied().flatten();
    if has(Role::Cause) || (has(Role::Problem) || has(Role::Gotcha)) && has(Role::Fix) {
        Some(Kind::Gotcha)
    } else if has(Role::Decision) && has(Role::Detail) {
        Some(Kind::Decision)
    } else {
        first.and_then(Kind::of).filter(|kind| matches!(kind, Kind::Decision | Kind::Gotcha))
    }
}

fn cells(row: &str) -> impl Iterator<Item = &str> {
    row.trim().trim_matches('|').split('|').map(str::trim)
}
