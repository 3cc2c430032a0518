//! Version 2's `index.yaml`. Its own scripts read it line by line, so an entry is added as text.

use serde_json::Value;
use spren_protocol::{Error, Result};

use super::metadata;
use crate::note::{lines, one_line, yaml};

pub struct Entry<'a> {
    pub intent: &'a str,
    pub note: Option<&'a str>,
    pub branch: &'a str,
    pub date: &'a str,
}

/// The text with `entry` last in the timeline, and the entry's id.
pub fn add(text: &str, entry: &Entry<'_>) -> Result<(String, String)> {
    let before = metadata::parse(text)?;
    let numbers = before
        .list("timeline")
        .iter()
        .filter_map(|own| own["id"].as_str()?.strip_prefix('C')?.parse::<u32>().ok());
    let id = format!("C{:03}", numbers.max().unwrap_or(0).saturating_add(1));

    let (start, key) =
        lines::with_offsets(text).find(|(_, line)| line.starts_with("timeline:")).unwrap_or((text.len(), ""));
    let below = lines::end(text, start);
    let own = lines::with_offsets(&text[below..])
        .take_while(|(_, line)| line.is_empty() || line.starts_with([' ', '-', '#']));
    let own: Vec<(usize, &str)> =
        own.filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#')).collect();
    let indent = own
        .iter()
        .find_map(|(_, line)| {
            line.trim_start().starts_with('-').then(|| &line[..line.len() - line.trim_start().len()])
        })
        .unwrap_or("  ");
    let quoted = |text: &str| Value::from(one_line(text)).to_string();
    let note = entry.note.map(|note| format!("note: {}", quoted(note)));
    let fields = [
        Some("hash: null".to_owned()),
        Some(format!("intent: {}", quoted(entry.intent))),
        note,
        Some(format!("branch: {}", yaml::flow(&entry.branch.into()))),
        Some(format!("date: {}", quoted(entry.date))),
    ];
    let item = fields
        .iter()
        .flatten()
        .fold(format!("{indent}- id: {id}"), |item, field| format!("{item}\n{indent}  {field}"));
    let edited = match own.last() {
        Some((last, _)) => lines::insert(text, lines::end(text, below + last), &item),
        None if before.list("timeline").is_empty() && !key.contains('#') => {
            lines::replace(text, start..below, &format!("timeline:\n{item}"))
        }
        None => lines::insert(text, below, &item),
    };

    let after = metadata::parse(&edited).unwrap_or_default();
    let has_it = after
        .list("timeline")
        .split_last()
        .is_some_and(|(last, rest)| last["id"] == id && rest == before.list("timeline"));
    if !has_it || before.0.iter().any(|(key, value)| key != "timeline" && after.get(key) != Some(value)) {
        return Err(Error::refused(
            "an entry cannot be added to its timeline",
            "write the timeline as a list with an item on each line",
        ));
    }
    Ok((edited, id))
}

#[test]
fn an_entry_goes_last_in_the_timeline_and_changes_nothing_else() {
    let entry = Entry { intent: "Say \"hi\"", note: None, branch: "main", date: "2026-05-20T12:00:00Z" };
    let added = "    hash: null\n    intent: \"Say \\\"hi\\\"\"\n    branch: main\n    date: \"2026-05-20T12:00:00Z\"\n";
    for (text, edited) in [
        (
            "version: 2\ntimeline: []\nworktrees: []\n",
            format!("version: 2\ntimeline:\n  - id: C001\n{added}worktrees: []\n"),
        ),
        (
            "timeline:\n  - id: C007\n\nworktrees: []\n",
            format!("timeline:\n  - id: C007\n  - id: C008\n{added}\nworktrees: []\n"),
        ),
    ] {
        assert_eq!(add(text, &entry).unwrap().0, edited);
    }
    assert!(add("timeline: [{id: C001}]\n", &entry).is_err());
}
