//! The tools that build and tidy the memory.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use spren_protocol::command::{self as wire, Details, EntryKind, NoteType};
use spren_protocol::{ErrorKind, Result};

use super::session::Session;
use super::tool::Tool;
use crate::plan::Plan;

const OPERATIONS_SHOWN: usize = 5;

/// The user's own protocol or workflow for an intent, such as a check-in. Follow it.
#[derive(Deserialize, JsonSchema)]
pub struct Route {
    /// In the user's words
    text: String,
}

impl Tool for Route {
    fn run(self, session: &Session) -> Result<String> {
        session.show(wire::Route { text: self.text })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Template {
    Project,
    Idea,
    Person,
    Learning,
    Log,
    Session,
    Entity,
    Topic,
}

/// Create a note from its type's template, in the right folder.
#[derive(Deserialize, JsonSchema)]
pub struct NewNote {
    #[serde(rename = "type")]
    kind: Template,
    /// For a log: a date, or today
    title: String,
    body: Option<String>,
    /// Notes to link to
    links: Option<Vec<String>>,
    /// For an entity of no one project
    global: Option<bool>,
}

impl Tool for NewNote {
    fn run(self, session: &Session) -> Result<String> {
        let kind = match self.kind {
            Template::Project => NoteType::Project,
            Template::Idea => NoteType::Idea,
            Template::Person => NoteType::Person,
            Template::Learning => NoteType::Learning,
            Template::Log => NoteType::Log,
            Template::Session => NoteType::Session,
            Template::Entity => NoteType::Entity,
            Template::Topic => NoteType::Topic,
        };
        let Self { title, body, links, global, .. } = self;
        session.show(wire::New {
            kind,
            title,
            body,
            links: links.unwrap_or_default(),
            global: global.unwrap_or_default(),
        })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Entry {
    Decision,
    Gotcha,
    Change,
}

/// Add an entry to an entity note. Quote the error in a gotcha's symptom, so that its solution comes back with it.
#[derive(Deserialize, JsonSchema)]
pub struct Record {
    kind: Entry,
    note: String,
    title: String,
    rationale: Option<String>,
    alternatives: Option<String>,
    symptom: Option<String>,
    cause: Option<String>,
    solution: Option<String>,
    body: Option<String>,
}

impl Tool for Record {
    fn run(self, session: &Session) -> Result<String> {
        let Self { kind, note, title, rationale, alternatives, symptom, cause, solution, body } = self;
        let kind = match kind {
            Entry::Decision => EntryKind::Decision,
            Entry::Gotcha => EntryKind::Gotcha,
            Entry::Change => EntryKind::Change,
        };
        let details = Details {
            rationale,
            alternatives,
            symptom,
            cause,
            solution,
            body,
            impact: None,
            tags: Vec::new(),
        };
        session.show(wire::Record { kind, note, title, details })
    }
}

/// Apply several writes as one operation: all of them or none.
#[derive(Deserialize, JsonSchema)]
pub struct Batch {
    /// Each has command and its keys: new (type, title, body, links), patch (note, section, append, set), remember (text), task-add (text, due), task-done (id), instruct (protocol, text), flag (name, value)
    steps: Vec<Map<String, Value>>,
    summary: Option<String>,
}

impl Tool for Batch {
    fn run(self, session: &Session) -> Result<String> {
        session.show(Plan::parse(&json!({"steps": self.steps, "summary": self.summary}).to_string())?.apply)
    }
}

/// Move or rename a note, a folder or a Note#Heading. Links follow.
#[derive(Deserialize, JsonSchema)]
pub struct MoveNote {
    path: String,
    to: String,
}

impl Tool for MoveNote {
    fn run(self, session: &Session) -> Result<String> {
        // Only a part of a note cannot be moved, and that is what is then meant.
        match session.show(wire::Move { note: self.path.clone(), path: self.to.clone() }) {
            Err(error) if error.kind == ErrorKind::Invalid && self.path.contains('#') => {
                session.show(wire::Rename { note: self.path, new: self.to })
            }
            moved => moved,
        }
    }
}

/// Move a finished note to the archive. Links follow.
#[derive(Deserialize, JsonSchema)]
pub struct ArchiveNote {
    path: String,
}

impl Tool for ArchiveNote {
    fn run(self, session: &Session) -> Result<String> {
        session.show(wire::Archive { note: self.path })
    }
}

/// File a session note's decisions, gotchas and open items, and archive it.
#[derive(Deserialize, JsonSchema)]
pub struct Compact {
    /// Default: all that are due
    path: Option<String>,
}

impl Tool for Compact {
    fn run(self, session: &Session) -> Result<String> {
        session.show(wire::Compact { note: self.path })
    }
}

/// Take back a write.
#[derive(Deserialize, JsonSchema)]
pub struct Undo {
    /// Default: your last
    operation: Option<String>,
}

impl Tool for Undo {
    fn run(self, session: &Session) -> Result<String> {
        session.show(wire::Undo { operation: self.operation }).or_else(|mut error| {
            if error.kind == ErrorKind::NotFound {
                let latest = session.show(wire::Log { operation: None, limit: OPERATIONS_SHOWN })?;
                error.hint = format!("name one of the latest operations:\n{latest}");
            }
            Err(error)
        })
    }
}
