//! The entries of `commit.md` and `log.md`, read leniently, for models write them by hand.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::note::section::loosely;
use crate::note::statement;
use crate::note::{Note, lines, one_line};

static LOG_ENTRY: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?i)^(?:#+ +|- )?\**\[(?:OTA-?|L)([0-9]{1,9})\]").expect("valid"));

pub struct Commit {
    /// As in `C002`; its place in the file if it has none.
    pub id: String,
    pub title: String,
    pub range: Range<usize>,
}

impl Commit {
    pub fn number(&self) -> Option<u32> {
        self.id.strip_prefix(['C', 'c'])?.parse().ok()
    }
}

pub fn commits(text: &str) -> Vec<Commit> {
    let note = Note::parse(text);
    let sections = note.sections(text).filter(|section| section.heading.level == 2);
    let commit = |(nth, section): (usize, crate::note::section::Section<'_>)| {
        let heading = section.heading.text.as_str();
        let (id, title) = heading
            .strip_prefix('[')
            .and_then(|rest| rest.split_once(']'))
            .map_or((format!("entry-{}", nth + 1), heading), |(id, title)| (id.to_owned(), title));
        Commit { id, title: title.trim().to_owned(), range: section.range() }
    };
    sections.enumerate().map(commit).collect()
}

pub struct LogEntry {
    pub number: u32,
    /// With the rule above it.
    pub range: Range<usize>,
}

pub fn log(text: &str) -> Vec<LogEntry> {
    // A blank first line keeps a leading rule from being read as properties.
    let note = Note::parse(&format!("\n{text}"));
    let mut entries: Vec<LogEntry> = Vec::new();
    let mut rule = None;
    for (offset, line) in lines::with_offsets(text).filter(|(_, line)| !line.trim().is_empty()) {
        if let Some(found) = LOG_ENTRY.captures(line)
            && !note.is_literal(offset + 1)
            && let Ok(number) = found[1].parse()
        {
            let start = rule.unwrap_or(offset);
            if let Some(previous) = entries.last_mut() {
                previous.range.end = start;
            }
            entries.push(LogEntry { number, range: start..text.len() });
        }
        rule = (line.trim() == "---").then_some(offset);
    }
    entries
}

/// The value of the first `label: value` line whose label has `word` in it, with the lines that continue it.
pub fn field(entry: &str, word: &str) -> Option<String> {
    let mut all = entry.lines();
    let first = all
        .find_map(|line| {
            statement::content(line)
                .split_once(':')
                .filter(|(label, _)| label.len() < 40 && loosely(label).contains(word))
        })?
        .1;
    let rest = all.take_while(|line| line.starts_with([' ', '\t'])).map(statement::content);
    Some(one_line(&[first.trim_start_matches('*')].into_iter().chain(rest).collect::<Vec<_>>().join(" ")))
        .filter(|value| !value.is_empty())
}

/// The text below the heading that starts with `name`, or after its colon.
pub fn heading_value(text: &str, name: &str) -> Option<Range<usize>> {
    let note = Note::parse(text);
    let section = note
        .sections(text)
        .find(|section| section.heading.level > 1 && loosely(&section.heading.text).starts_with(name))?;
    let inline = text[section.heading.range.clone()]
        .find(':')
        .map(|colon| section.heading.range.start + colon + 1..section.heading.range.end);
    [inline, Some(section.content)].into_iter().flatten().find_map(|range| {
        let value = text[range.clone()].trim_start();
        let start = range.end - value.len();
        value.lines().next().map(|line| start..start + line.trim_end().len())
    })
}
