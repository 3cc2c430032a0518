//! The arguments of the commands that write.

use clap::{Args, ValueEnum};
use serde::de::Error as _;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Command, is_default, number};
use crate::reply::Priority;

pub const DEFAULT_SNOOZE_DAYS: usize = 7;

// What the writer believes the note to be. If it is otherwise, the write is a conflict.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Expected {
    /// The version that this edit was made from, as `read` gave it
    #[arg(long, value_name = "VERSION")]
    #[serde(skip_serializing_if = "is_default")]
    pub base: Option<String>,
    /// Conflict if the note's `updated` is later than this date or time
    #[arg(long, value_name = "TIME")]
    #[serde(skip_serializing_if = "is_default")]
    pub if_updated: Option<String>,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
pub struct Write {
    /// The note's path in the vault
    pub path: String,
    #[arg(skip)]
    pub content: String,
    /// Fail if the note exists
    #[arg(long)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub create: bool,
    #[command(flatten)]
    #[serde(flatten)]
    pub expected: Expected,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
pub struct Patch {
    /// A path, or a name as in a wikilink
    pub note: String,
    /// The section to change; `Parent#Child` picks among repeated headings
    #[arg(long, value_name = "HEADING")]
    #[serde(default, skip_serializing_if = "is_default")]
    pub section: Option<String>,
    /// Add the section if the note lacks it
    #[arg(long, requires = "section")]
    #[serde(default, skip_serializing_if = "is_default")]
    pub create_section: bool,
    /// Add this at the end of the section, or of the note
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub append: Option<String>,
    /// Replace the section's text, or the whole body
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub replace: Option<String>,
    /// Text that occurs exactly once in the section, or in the note; it needs no base
    #[arg(
        long,
        value_name = "OLD",
        allow_hyphen_values = true,
        requires = "with",
        conflicts_with = "replace"
    )]
    #[serde(default, skip_serializing_if = "is_default")]
    pub find: Option<String>,
    /// What to put in its place
    #[arg(long, value_name = "NEW", allow_hyphen_values = true, requires = "find")]
    #[serde(default, skip_serializing_if = "is_default")]
    pub with: Option<String>,
    /// Set a property; a number, true, false and [a, b] keep their types
    #[arg(long, value_name = "KEY=VALUE")]
    #[serde(default, skip_serializing_if = "is_default", deserialize_with = "assignments")]
    pub set: Vec<String>,
    /// Remove a property
    #[arg(long, value_name = "KEY")]
    #[serde(default, skip_serializing_if = "is_default")]
    pub unset: Vec<String>,
    #[command(flatten)]
    #[serde(flatten)]
    pub expected: Expected,
}

/// Accepts `{"key": value}` beside `["key=value"]`.
fn assignments<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    match Value::deserialize(input)? {
        Value::Object(pairs) if pairs.keys().any(|key| key.contains('=')) => {
            Err(D::Error::custom("a property's name cannot hold `=`"))
        }
        Value::Object(pairs) => Ok(pairs.iter().map(|(key, value)| format!("{key}={value}")).collect()),
        list => serde_json::from_value(list).map_err(D::Error::custom),
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NoteType {
    Project,
    Idea,
    Person,
    Learning,
    Log,
    Session,
    Entity,
    Topic,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct New {
    /// The type, which decides the folder, properties and sections
    #[arg(value_name = "TYPE")]
    #[serde(rename = "type")]
    pub kind: NoteType,
    /// The title; for a log, a date or `today`
    pub title: String,
    /// A note to link to
    #[arg(long = "link", value_name = "NOTE")]
    #[serde(default, skip_serializing_if = "is_default")]
    pub links: Vec<String>,
    /// The opening text
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub body: Option<String>,
    /// Make an entity that belongs to no one project
    #[arg(long)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub global: bool,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
pub struct Remember {
    /// One fact, decision, preference, lesson, question or step
    #[arg(allow_hyphen_values = true)]
    pub text: String,
    /// The line that this replaces: PATH:LINE, or words that only it contains [default: the most similar]
    #[arg(long, value_name = "LINE", num_args = 0..=1, default_missing_value = "")]
    #[serde(default, skip_serializing_if = "is_default")]
    pub supersedes: Option<String>,
    /// What it is [default: guessed from how it is worded]
    #[arg(long = "type", value_name = "TYPE")]
    #[serde(default, rename = "type", skip_serializing_if = "is_default")]
    pub kind: Option<StatementType>,
    /// It holds in every project
    #[arg(long)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub global: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StatementType {
    Decision,
    Gotcha,
    Preference,
    Task,
    Question,
    Fact,
}

impl StatementType {
    pub fn as_str(self) -> &'static str {
        ["decision", "gotcha", "preference", "task", "question", "fact"][self as usize]
    }
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[group(skip)]
pub struct Forget {
    /// PATH:LINE, or words that only one remembered line has
    #[arg(allow_hyphen_values = true)]
    pub line: String,
    /// Refuse unless the line has these words, in case the note has changed
    #[arg(long, value_name = "WORDS", allow_hyphen_values = true)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub says: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EntryKind {
    Decision,
    Gotcha,
    Change,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Record {
    /// What to add
    pub kind: EntryKind,
    /// The entity note
    pub note: String,
    /// One line that names the decision, problem or change
    pub title: String,
    #[command(flatten)]
    #[serde(flatten)]
    pub details: Details,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    /// Decision: why
    #[arg(long, value_name = "TEXT")]
    pub rationale: Option<String>,
    /// Decision: what else was considered
    #[arg(long, value_name = "TEXT")]
    pub alternatives: Option<String>,
    /// Decision: what it affects
    #[arg(long, value_name = "TEXT")]
    pub impact: Option<String>,
    /// Gotcha: how it shows
    #[arg(long, value_name = "TEXT")]
    pub symptom: Option<String>,
    /// Gotcha: why it happens
    #[arg(long, value_name = "TEXT")]
    pub cause: Option<String>,
    /// Gotcha: the fix
    #[arg(long, value_name = "TEXT")]
    pub solution: Option<String>,
    /// A tag to find the entry by
    #[arg(long = "tag", value_name = "TAG")]
    pub tags: Vec<String>,
    /// Any further text
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub body: Option<String>,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
pub struct TaskAdd {
    /// What is to be done
    #[arg(allow_hyphen_values = true)]
    pub text: String,
    /// A date, `today` or `tomorrow`
    #[arg(long, value_name = "DATE")]
    #[serde(default)]
    pub due: Option<String>,
    /// How much it matters
    #[arg(long)]
    #[serde(default)]
    pub priority: Option<Priority>,
    /// A note that the task is about
    #[arg(long = "link", value_name = "NOTE")]
    #[serde(default)]
    pub links: Vec<String>,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct TaskDone {
    /// The id from `tasks` or `idle`, or words that only one open task has
    pub id: String,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Snooze {
    /// The id from `idle` or `tasks`
    pub id: String,
    /// For how long; 0 wakes it
    #[arg(long, default_value_t = DEFAULT_SNOOZE_DAYS)]
    #[serde(default = "number::<DEFAULT_SNOOZE_DAYS>")]
    pub days: usize,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Move {
    /// A path, a name as in a wikilink, or a folder
    pub note: String,
    /// The new path from the vault's root, or a folder
    pub path: String,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Rename {
    /// A note, a folder, or NOTE#HEADING
    pub note: String,
    /// The new name
    #[arg(allow_hyphen_values = true)]
    pub new: String,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Archive {
    /// A path, or a name as in a wikilink
    pub note: String,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Compact {
    /// A session note to compact now [default: every one that is due]
    pub note: Option<String>,
}

/// Marks a point in the project's open session note, if it has one, and compacts what is due.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    /// Why now, in a few words.
    pub reason: String,
}

/// Puts a stated preference into `review`, to be filed only if the user accepts it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Propose {
    pub text: String,
    /// The note in which it was stated.
    pub note: String,
}

/// Several writes as one operation.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Apply {
    /// What `log` shows for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub summary: Option<String>,
    #[serde(deserialize_with = "steps")]
    pub steps: Vec<Command>,
}

/// The commands that can be steps, each with its keys.
pub const STEPS: &str = "write (path, content, base), patch (note, section, append, replace, find, with, set, create_section, base), \
    new (type, title, body, links), remember (text, type, global), forget (line), record (kind, note, title, …), task-add (text, due, priority, links), \
    task-done (id), snooze (id, days), move (note, path), rename (note, new), archive (note), propose, instruct, switch, flag, sort-rule";

/// Refuses a key that a step does not have, for its text would be dropped without a word.
fn steps<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Vec<Command>, D::Error> {
    let step = |(nth, mut fields): (usize, Map<String, Value>)| {
        let fault =
            |what: String| D::Error::custom(format!("step {}: {what}. The steps are {STEPS}", nth + 1));
        if let Some(Value::String(name)) = fields.get_mut("command") {
            *name = name.replace([' ', '_'], "-");
        }
        drop_empty_optionals(&mut fields);
        let command: Command = serde_json::from_value(fields.clone().into()).map_err(|cause| {
            fault(cause.to_string().split(", expected one of").next().unwrap_or_default().to_owned())
        })?;
        match unknown_key(&fields, &json!(command)) {
            Some(key) => Err(fault(format!("`{}` has no key `{key}`", command.name()))),
            None => Ok(command),
        }
    };
    Vec::deserialize(input)?.into_iter().enumerate().map(step).collect()
}

/// In a plan, an empty optional is one left out. An empty `replace` counts only where it is all that the step says.
fn drop_empty_optionals(step: &mut Map<String, Value>) {
    let does_more =
        ["append", "find", "set", "unset"].iter().any(|key| step.get(*key).is_some_and(says_something));
    let is_optional = |key: &str| {
        ["supersedes", "base", "if_updated", "due", "priority", "find", "type", "says"].contains(&key)
            || (key == "replace" && does_more)
    };
    step.retain(|key, value| !is_optional(key) || says_something(value));
}

/// The first key of `given` that says something, and is not in what was `understood` of it.
pub fn unknown_key<'a>(given: &'a Map<String, Value>, understood: &Value) -> Option<&'a str> {
    let mut unknown = given.iter().filter(|(key, _)| understood.get(key).is_none());
    unknown.find(|(_, value)| says_something(value)).map(|(key, _)| key.as_str())
}

fn says_something(value: &Value) -> bool {
    ![Value::Null, json!(false), json!(""), json!([]), json!({})].contains(value)
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Resolution {
    Merge,
    KeepTheirs,
    AsSection,
    /// The note's whole text, merged by hand.
    With(String),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Resolve {
    pub id: String,
    pub resolution: Resolution,
    /// The note as it was when a merge by hand was made from it, if that was not at the conflict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub made_from: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Accept,
    Later,
    Reject,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Decide {
    pub id: String,
    pub verdict: Verdict,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Undo {
    /// The id from `log` [default: the newest that is not yet undone; with --agent, that agent's]
    pub operation: Option<String>,
}
