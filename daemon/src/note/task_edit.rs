//! Writing tasks: a new one, a completed one, and the successor of a recurring one.

use std::ops::Range;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use spren_protocol::reply::Priority;
use spren_protocol::{Error, Result};

use super::recurrence::Rule;
use super::task::{FIELDS, Field, Key, PRIORITY_EMOJI, Parts, Syntax};
use super::{Note, Task, dates, lines};

pub struct NewTask<'a> {
    pub text: &'a str,
    /// Whole wikilinks.
    pub links: &'a [String],
    /// The field that holds them, where a task has its fields on lines of their own.
    pub links_key: &'a str,
    pub due: Option<Date>,
    pub priority: Option<Priority>,
    pub created: Date,
}

impl NewTask<'_> {
    pub fn write(&self, syntax: Syntax) -> String {
        let links = match (self.links.join(" "), syntax) {
            (links, _) if links.is_empty() => links,
            (links, Syntax::Indented) => format!("\n  {}: {links}", self.links_key),
            (links, _) => format!(" {links}"),
        };
        let priority = self.priority.map(|level| match syntax {
            Syntax::Emoji => format!(" {}", PRIORITY_EMOJI[level as usize]),
            _ => field(Key::Priority, level.as_str(), syntax),
        });
        let dates = [(Key::Created, Some(self.created)), (Key::Due, self.due)];
        let dates = dates.into_iter().filter_map(|(key, date)| Some(field(key, &date?.to_string(), syntax)));
        format!("- [ ] {}{links}{}", self.text, priority.into_iter().chain(dates).collect::<String>())
    }
}

/// The syntax that most of a note's tasks use.
pub fn usual_syntax(text: &str, note: &Note) -> Option<Syntax> {
    let used: Vec<Syntax> =
        note.tasks.iter().filter_map(|task| Parts::at(text, task.marker)?.syntax()).collect();
    let counts = [Syntax::Indented, Syntax::Dataview, Syntax::Emoji]
        .map(|syntax| (used.iter().filter(|&&own| own == syntax).count(), syntax));
    counts
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .max_by_key(|&(count, _)| count)
        .map(|(_, syntax)| syntax)
}

/// Ticks `task` off and dates it. If it recurs, its successor goes above it.
pub fn complete(text: &str, note: &Note, task: &Task, today: Date) -> Result<String> {
    let parts = Parts::at(text, task.marker).ok_or_else(|| Error::internal("a parsed task is not there"))?;
    let syntax = parts.syntax().or_else(|| usual_syntax(text, note)).unwrap_or_default();
    let start = lines::start(text, task.marker);
    let mut changes = vec![(parts.symbol.clone(), "x".to_owned())];
    let indent =
        format!("\n{}", text[start..task.marker].replace(|c: char| !c.is_whitespace() && c != '>', " "));
    let at = if syntax == Syntax::Indented { parts.end } else { parts.fields_end };
    changes.push(match parts.fields.iter().find(|field| field.key == Key::Done) {
        Some(done) if done.value.is_empty() => (done.value.clone(), format!(" {today}")),
        Some(done) => (done.value.clone(), with_date(&text[done.value.clone()], |_| today)),
        None => (at..at, field(Key::Done, &today.to_string(), syntax).replace('\n', &indent)),
    });
    if let Some(rule) = &task.repeat {
        changes
            .push((start..start, successor(text, start, &parts, task, &Rule::parse(rule)?, today)? + "\n"));
    }
    Ok(lines::splice(text, changes))
}

/// Whether the task asks to be removed once it is done.
pub fn deletes_itself(text: &str, task: &Task) -> bool {
    let is_delete = |field: &Field| {
        field.key == Key::OnCompletion && text[field.value.clone()].eq_ignore_ascii_case("delete")
    };
    Parts::at(text, task.marker).is_some_and(|parts| parts.fields.iter().any(is_delete))
}

/// The task's line with the indented fields below it.
pub fn own_lines(text: &str, task: &Task) -> Range<usize> {
    let end = Parts::at(text, task.marker).map_or(task.marker, |parts| parts.end);
    lines::start(text, task.marker)..lines::end(text, end)
}

fn successor(
    text: &str,
    start: usize,
    parts: &Parts,
    task: &Task,
    rule: &Rule,
    today: Date,
) -> Result<String> {
    let reference = task.due.or(task.scheduled).or(task.start).unwrap_or(today);
    let next = rule.after(if rule.when_done { today } else { reference })?;
    let local = |range: &Range<usize>| range.start - start..range.end - start;
    let block_id = parts.fields_end..start + text[start..parts.end].lines().next().unwrap_or_default().len();
    let mut changes = vec![(local(&parts.symbol), " ".to_owned()), (local(&block_id), String::new())];
    for field in &parts.fields {
        let value = &text[field.value.clone()];
        match field.key {
            Key::Due | Key::Scheduled | Key::Start => {
                let moved = with_date(value, |date| next.saturating_add(date - reference));
                changes.push((local(&field.value), moved));
            }
            Key::Created if value.is_empty() => {}
            Key::Created => changes.push((local(&field.value), with_date(value, |_| today))),
            Key::Done | Key::Cancelled if !value.is_empty() && dates::parse(value).is_err() => {}
            Key::Done | Key::Cancelled | Key::Id | Key::DependsOn => {
                changes.push((local(&field.range), String::new()))
            }
            _ => {}
        }
    }
    Ok(lines::splice(&text[start..parts.end], changes))
}

/// `value` with another day in it. Its time, brackets and whatever else it holds stay.
fn with_date(value: &str, new_date: impl Fn(Date) -> Date) -> String {
    if let Some(old) = dates::first_iso(value).filter(|old| value.contains(&old.to_string())) {
        return value.replacen(&old.to_string(), &new_date(old).to_string(), 1);
    }
    let respelled = dates::parse(value).ok().and_then(|old| {
        let moment = new_date(old.date).to_datetime(old.time.unwrap_or_default());
        let zone = old.offset.map_or(TimeZone::UTC, TimeZone::fixed);
        dates::spell_like(value, &moment.to_zoned_datetime(zone).ok()?)
    });
    respelled.unwrap_or_else(|| value.to_owned())
}

/// A field with the white space that goes before it.
fn field(key: Key, value: &str, syntax: Syntax) -> String {
    let (_, emoji, names) = FIELDS[key as usize];
    match syntax {
        Syntax::Emoji => format!(" {} {value}", emoji[0]),
        Syntax::Dataview => format!(" [{}:: {value}]", names[0]),
        Syntax::Indented => format!("\n  {}: {value}", names[names.len() - 1]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_successor_keeps_what_it_does_not_understand() {
        for (fields, next) in [
            ("🔁 every week 📅 2026-05-01 10:30", "🔁 every week 📅 2026-05-08 10:30"),
            ("[repeat:: every week] (due:: [[2026-05-01]])", "[repeat:: every week] (due:: [[2026-05-08]])"),
            (
                "⏰ 09:00 🔁 every day 🏁 keep 📅 2026-05-01 #home",
                "⏰ 09:00 🔁 every day 🏁 keep 📅 2026-05-02 #home",
            ),
            (
                "[repeat:: every day] [due:: 2026-05-01T08:00]",
                "[repeat:: every day] [due:: 2026-05-02T08:00]",
            ),
            (
                "[repeat:: every day] [created:: spring] [due:: 1 May 2026]",
                "[repeat:: every day] [created:: spring] [due:: 2 May 2026]",
            ),
            (
                "[who:: Ada] [repeat:: every day] [due:: 2026-05-01]",
                "[who:: Ada] [repeat:: every day] [due:: 2026-05-02]",
            ),
        ] {
            let text = format!("- [ ] a {fields}\n");
            let note = Note::parse(&text);
            let done = complete(&text, &note, &note.tasks[0], "2026-05-10".parse().unwrap()).unwrap();
            assert_eq!(done.lines().next().unwrap(), format!("- [ ] a {next}"));
        }
    }

    #[test]
    fn completing_keeps_the_syntax_of_the_line() {
        for (before, after) in [
            ("- [ ] a ^id", "- [x] a ✅ 2026-05-10 ^id"),
            ("- [/] a [due:: 2026-05-01]\n", "- [x] a [due:: 2026-05-01] [completion:: 2026-05-10]\n"),
            ("- [ ] a\n  due:\n- b\n", "- [x] a\n  due:\n  completed: 2026-05-10\n- b\n"),
            (
                "- [ ] a 🔁 every week 🆔 k ⏳ 2026-04-29 📅 2026-05-01 ^id\n",
                "- [ ] a 🔁 every week ⏳ 2026-05-06 📅 2026-05-08\n\
                 - [x] a 🔁 every week 🆔 k ⏳ 2026-04-29 📅 2026-05-01 ✅ 2026-05-10 ^id\n",
            ),
        ] {
            let note = Note::parse(before);
            assert_eq!(
                complete(before, &note, &note.tasks[0], "2026-05-10".parse().unwrap()).unwrap(),
                after
            );
        }
    }
}
