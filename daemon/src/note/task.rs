//! Tasks, in the emoji and Dataview syntaxes of the Tasks plugin and with indented fields.

use std::ops::Range;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use spren_protocol::reply::Priority;

use super::{Flaw, ListItem, dates, fold, lines, link, one_line, tags};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Due,
    Scheduled,
    Start,
    Created,
    Done,
    Cancelled,
    Priority,
    Repeat,
    OnCompletion,
    Id,
    DependsOn,
    Status,
    /// An indented field that says nothing about the task's state.
    Other,
}

/// Each field with its emoji and its names, the usual one first.
pub(super) const FIELDS: [(Key, &[char], &[&str]); 12] = [
    (Key::Due, &['📅', '📆', '🗓'], &["due"]),
    (Key::Scheduled, &['⏳', '⌛'], &["scheduled"]),
    (Key::Start, &['🛫'], &["start"]),
    (Key::Created, &['➕'], &["created"]),
    (Key::Done, &['✅'], &["completion", "completed"]),
    (Key::Cancelled, &['❌'], &["cancelled"]),
    (Key::Priority, &PRIORITY_EMOJI, &["priority"]),
    (Key::Repeat, &['🔁'], &["repeat"]),
    (Key::OnCompletion, &['🏁'], &["onCompletion"]),
    (Key::Id, &['🆔'], &["id"]),
    (Key::DependsOn, &['⛔'], &["dependsOn"]),
    (Key::Status, &[], &["status"]),
];
pub(super) const PRIORITY_EMOJI: [char; 5] = ['🔺', '⏫', '🔼', '🔽', '⏬'];
const MAX_FIELDS: usize = 64;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Syntax {
    #[default]
    Emoji,
    Dataview,
    Indented,
}

#[derive(Debug, Clone)]
pub(super) struct Field {
    pub key: Key,
    pub syntax: Syntax,
    /// All of it, with the white space before it.
    pub range: Range<usize>,
    pub value: Range<usize>,
}

/// Where the parts of one task are.
#[derive(Debug, Clone)]
pub(super) struct Parts {
    pub symbol: Range<usize>,
    pub description: String,
    pub fields: Vec<Field>,
    /// Where a field can be added to the line: before its block id.
    pub fields_end: usize,
    /// The end of the line's text, or of the last indented field's.
    pub end: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Task {
    pub line: usize,
    /// The offset of its list marker.
    pub marker: usize,
    /// The character between the brackets.
    pub symbol: char,
    /// The description, without fields.
    pub text: String,
    pub due: Option<Date>,
    pub scheduled: Option<Date>,
    pub start: Option<Date>,
    pub created: Option<Date>,
    pub done: Option<Date>,
    pub priority: Option<Priority>,
    pub repeat: Option<String>,
    pub id: Option<String>,
    pub depends_on: Vec<String>,
    /// The path of each link in it or its fields.
    pub targets: Vec<String>,
    /// Whether an indented `status` says that it is blocked.
    pub blocked: bool,
    /// A hash of all that it says. Moving or indenting the task leaves it alone; an edit does not.
    pub fingerprint: u64,
    /// The same without its links, which change when a note that it links to is renamed.
    pub shape: u64,
    /// Empty until [`super::todo::survey`] has run.
    pub surroundings: Surroundings,
}

/// What the note around a task says about it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Surroundings {
    /// The headings and lead-ins above it, innermost first, a line each. They are kept as words,
    /// because a vault's settings can change what they mean.
    pub labels: Box<str>,
    /// Whether the note says that the work that it is part of is over.
    pub(super) is_reported_done: bool,
    pub(super) is_in_legend: bool,
}

impl Task {
    /// Its words, with the fields that tell one occurrence from the next.
    pub fn occurrence(&self) -> String {
        let due = self.due.map(|day| format!(" 📅 {day}")).unwrap_or_default();
        format!("{}{due}{}", self.text, if self.repeat.is_some() { " 🔁" } else { "" })
    }

    /// By the usual symbols, whatever a vault's settings add to them.
    pub fn is_closed(&self) -> bool {
        matches!(self.symbol, 'x' | 'X' | '-')
    }
}

/// The task that `item` is, if it is one. Its list marker is at `marker`.
pub(super) fn read(text: &str, marker: usize, item: &ListItem, flaws: &mut Vec<Flaw>) -> Option<Task> {
    let parts = Parts::at(text, marker)?;
    let said = &text[parts.symbol.start..parts.end];
    let hash = |text: &str| xxhash_rust::xxh3::xxh3_64(fold(&one_line(text)).as_bytes());
    let mut task = Task {
        line: item.line,
        marker,
        symbol: text[parts.symbol.clone()].chars().next()?,
        fingerprint: hash(said),
        shape: hash(&link::strip_links(&one_line(said))),
        targets: if said.contains("[[") || said.contains("](") {
            super::markdown::links_in(&one_line(said)).iter().map(|link| link.path().to_owned()).collect()
        } else {
            Vec::new()
        },
        text: parts.description,
        ..Task::default()
    };
    for field in &parts.fields {
        let value = text[field.value.clone()].trim_matches(['"', '\'']);
        let mut date = || {
            flaws.extend(dates::flaw(&format!("line {}", item.line), value));
            dates::parse(value).ok().map(|moment| moment.date)
        };
        match field.key {
            Key::Due => task.due = date(),
            Key::Scheduled => task.scheduled = date(),
            Key::Start => task.start = date(),
            Key::Created => task.created = date(),
            Key::Done | Key::Cancelled => task.done = date(),
            Key::Priority => task.priority = priority(value),
            Key::Repeat => task.repeat = Some(value.to_owned()),
            Key::Id => task.id = Some(value.to_owned()),
            Key::DependsOn => task.depends_on = value.split(',').map(|id| id.trim().to_owned()).collect(),
            Key::Status => task.blocked = value.eq_ignore_ascii_case("blocked"),
            Key::OnCompletion | Key::Other => {}
        }
    }
    Some(task)
}

impl Parts {
    pub fn at(text: &str, marker: usize) -> Option<Self> {
        let line = text[marker..].split('\n').next()?.trim_end();
        let after_marker =
            line.trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix(['-', '*', '+', '.', ')'])?;
        let inside = after_marker.trim_start_matches([' ', '\t']).strip_prefix('[')?;
        let symbol = inside.chars().next()?;
        let rest = inside[symbol.len_utf8()..]
            .strip_prefix(']')
            .filter(|rest| rest.is_empty() || rest.starts_with([' ', '\t']))?;
        let line_end = marker + line.len();
        let symbol_start = line_end - inside.len();
        let start = line_end - rest.len();

        let fields_end = start + without_block_id(rest).len();
        let mut end = fields_end;
        let mut fields = Vec::new();
        let mut trailing_tags = Vec::new();
        // As in the Tasks plugin, fields are read from the right, up to the first ordinary word.
        for _ in 0..MAX_FIELDS {
            let left = &text[start..end];
            let last_word = left.rsplit([' ', '\t']).next().unwrap_or_default();
            if last_word.starts_with('#') && tags::at(last_word, 0).is_some() {
                trailing_tags.insert(0, last_word);
                end = start + left[..left.len() - last_word.len()].trim_end().len();
            } else if let Some((key, syntax, from, value)) = last_field(left, !symbol.is_whitespace()) {
                let from = start + left[..from].trim_end_matches([' ', '\t', ',']).len();
                fields.insert(
                    0,
                    Field { key, syntax, range: from..end, value: start + value.start..start + value.end },
                );
                end = from;
            } else {
                break;
            }
        }
        let description =
            [text[start..end].trim()].into_iter().chain(trailing_tags).collect::<Vec<_>>().join(" ");
        let indented = indented_fields(text, marker);
        let end = indented.last().map_or(line_end, |field| field.range.end);
        fields.extend(indented);
        let symbol = symbol_start..symbol_start + symbol.len_utf8();
        Some(Self { symbol, description: description.trim().to_owned(), fields, fields_end, end })
    }

    pub fn syntax(&self) -> Option<Syntax> {
        self.fields.iter().find(|field| field.key != Key::Other).map(|field| field.syntax)
    }
}

pub(super) fn is_field_emoji(character: char) -> bool {
    !character.is_ascii() && FIELDS.iter().any(|(_, emojis, _)| emojis.contains(&character))
}

fn without_block_id(line: &str) -> &str {
    super::text::before_block_id(line).map_or(line, str::trim_end)
}

/// The field that ends `line`: its key and syntax, where it starts, and where its value is.
fn last_field(line: &str, is_checked: bool) -> Option<(Key, Syntax, usize, Range<usize>)> {
    let trimmed = |range: Range<usize>| {
        let value = line[range.clone()].trim_start_matches(['\u{fe0f}', ' ']);
        range.end - value.len()..range.end - value.len() + value.trim_end().len()
    };
    if let Some(inner) = line.strip_suffix([']', ')']) {
        let open = inner.rfind(if line.ends_with(']') { '[' } else { '(' })?;
        let (name, value) = inner[open + 1..].split_once("::")?;
        return Some((
            key_named(name.trim())?,
            Syntax::Dataview,
            open,
            trimmed(inner.len() - value.len()..inner.len()),
        ));
    }
    if let Some((rest, day)) =
        line.rsplit_once(" | ").filter(|(_, day)| is_checked && day.len() == 10 && dates::iso(day).is_some())
    {
        return Some((Key::Done, Syntax::Indented, rest.len(), line.len() - day.len()..line.len()));
    }
    let (at, emoji) = line.char_indices().rfind(|&(_, c)| !c.is_ascii() && c != '\u{fe0f}')?;
    let (key, ..) = FIELDS.iter().find(|(_, emojis, _)| emojis.contains(&emoji))?;
    let range = trimmed(at + emoji.len_utf8()..line.len());
    let value = &line[range.clone()];
    let only = |others: &str| {
        !value.is_empty() && value.chars().all(|c| c.is_ascii_alphanumeric() || others.contains(c))
    };
    let fits = match key {
        Key::Priority if value.is_empty() => {
            return Some((*key, Syntax::Emoji, at, at..at + emoji.len_utf8()));
        }
        Key::Priority => false,
        Key::Repeat => only(", !"),
        Key::OnCompletion | Key::Id => only("-_"),
        Key::DependsOn => only("-_, ") && value.split(',').all(|id| !id.trim().contains(' ')),
        _ => dates::parse(value).is_ok() || dates::flaw("", value).is_some(),
    };
    if fits { Some((*key, Syntax::Emoji, at, range)) } else { None }
}

/// The `key: value` lines indented directly below the task at `marker`.
fn indented_fields(text: &str, marker: usize) -> Vec<Field> {
    let below = lines::end(text, marker);
    let own_indent = marker - lines::start(text, marker);
    let fields = lines::with_offsets(&text[below..]).take(MAX_FIELDS).map_while(|(offset, line)| {
        let line = line.trim_end();
        let content = line.trim_start();
        let (name, value) =
            content.split_once(':').filter(|(_, value)| value.is_empty() || value.starts_with(' '))?;
        let is_field = line.len() - content.len() > own_indent
            && name.chars().all(|c| c.is_ascii_alphabetic() || c == '_');
        let end = below + offset + line.len();
        is_field.then(|| Field {
            key: key_named(name).unwrap_or(Key::Other),
            syntax: Syntax::Indented,
            range: below + offset - 1..end,
            value: end - value.trim_start().len()..end,
        })
    });
    fields.collect()
}

fn key_named(name: &str) -> Option<Key> {
    FIELDS
        .iter()
        .find(|(_, _, names)| names.iter().any(|known| known.eq_ignore_ascii_case(name)))
        .map(|(key, ..)| *key)
}

fn priority(value: &str) -> Option<Priority> {
    let spelled = |(level, emoji): &(Priority, char)| {
        value.eq_ignore_ascii_case(level.as_str()) || value.starts_with(*emoji)
    };
    Priority::ALL.into_iter().zip(PRIORITY_EMOJI).find(spelled).map(|(level, _)| level)
}

#[cfg(test)]
mod tests {
    use super::super::Note;
    use super::*;

    #[test]
    fn every_syntax_gives_the_same_task() {
        for text in [
            "- [ ] Order clay #studio ⏫ 📅 2026-05-04 ^abc",
            "> 1) [ ] Order clay 📅\u{fe0f}2026-05-04 #studio ⏫\u{fe0f}",
            "* [ ] Order clay #studio [priority:: high], (due:: 2026-05-04)",
            "- [ ] Order clay #studio\n  priority: high\n  due: 4 May 2026\n  connected: [[Kiln]]\n",
        ] {
            let task = Note::parse(text).tasks.remove(0);
            assert_eq!(task.text, "Order clay #studio", "{text}");
            assert_eq!(
                (task.due.unwrap().to_string().as_str(), task.priority),
                ("2026-05-04", Some(Priority::High))
            );
        }
    }

    #[test]
    fn fields_stop_at_ordinary_text() {
        let task = Note::parse("- [ ] Pay 📅 2026-05-04 by card ⏫").tasks.remove(0);
        assert_eq!((task.text.as_str(), task.due), ("Pay 📅 2026-05-04 by card", None));
    }
}
