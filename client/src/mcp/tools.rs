//! The list of tools, and those that cover spren's own commands. A tool's type is its parameters,
//! and its doc comment is its description.

use clap::Parser;
use rmcp::model::ToolAnnotations;
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use spren_protocol::command::{
    self as wire, DEFAULT_BUDGET, DEFAULT_SNOOZE_DAYS, Decide, Filter, Resolution, Resolve, Verdict,
};
use spren_protocol::{Command, Error, ErrorKind, Result};

use super::notes::{CreateNote, DataviewQuery, GraphQuery, ReadNote, SearchNotes, UpdateNote};
use super::{REPLY_TOKENS, Session, arguments, bounded};
use crate::cli::{Action, Cli};
use crate::output::text;

pub trait Tool: DeserializeOwned + JsonSchema {
    fn run(self, session: &Session) -> Result<String>;
}

pub struct Listed {
    pub description: rmcp::model::Tool,
    run: fn(&Session, Value) -> Result<String>,
}

impl Listed {
    pub fn call(&self, session: &Session, given: serde_json::Map<String, Value>) -> Result<String> {
        (self.run)(session, arguments::normalise(&self.description.input_schema, given)?.into())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Reads,
    Adds,
    Replaces,
}

pub fn all() -> Vec<Listed> {
    vec![
        listed::<Context>("context", Effect::Reads),
        listed::<Recall>("recall", Effect::Reads),
        listed::<Remember>("remember", Effect::Adds),
        listed::<SearchNotes>("search_notes", Effect::Reads),
        listed::<ReadNote>("read_note", Effect::Reads),
        listed::<CreateNote>("create_note", Effect::Adds),
        listed::<UpdateNote>("update_note", Effect::Replaces),
        listed::<GraphQuery>("graph_query", Effect::Reads),
        listed::<DataviewQuery>("dataview_query", Effect::Reads),
        listed::<Tasks>("tasks", Effect::Adds),
        listed::<Review>("review", Effect::Replaces),
        listed::<RepositoryMemory>("repository_memory", Effect::Replaces),
    ]
}

fn listed<T: Tool>(name: &'static str, effect: Effect) -> Listed {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| (settings.inline_subschemas, settings.meta_schema) = (true, None));
    let mut schema =
        settings.into_generator().into_root_schema_for::<T>().as_object().cloned().unwrap_or_default();
    let about = schema
        .shift_remove("description")
        .and_then(|about| Some(about.as_str()?.replace('\n', " ")))
        .unwrap_or_default();
    schema.shift_remove("title");
    // A parameter that may be left out need not also be nullable, which only costs the model tokens.
    for property in schema
        .get_mut("properties")
        .and_then(Value::as_object_mut)
        .into_iter()
        .flat_map(|all| all.values_mut())
        .filter_map(Value::as_object_mut)
    {
        property.retain(|key, _| !["format", "minimum"].contains(&key.as_str()));
        property
            .get_mut("enum")
            .and_then(Value::as_array_mut)
            .into_iter()
            .for_each(|choices| choices.retain(|choice| !choice.is_null()));
        if let Some(kind) = property.get("type").and_then(|kinds| kinds.get(0)).cloned() {
            property["type"] = kind;
        }
    }
    let hints = ToolAnnotations::new()
        .read_only(effect == Effect::Reads)
        .destructive(effect == Effect::Replaces)
        .open_world(false);
    let run = |session: &Session, arguments: Value| {
        let parsed = serde_json::from_value::<T>(arguments);
        parsed
            .map_err(|cause| {
                Error::new(ErrorKind::Usage, format!("wrong arguments: {cause}"), "see the tool's schema")
            })?
            .run(session)
    };
    Listed { description: rmcp::model::Tool::new(name, about, schema).with_annotations(hints), run }
}

impl Session {
    /// Runs a command, and gives what the command line would print.
    pub fn show(&self, command: Command) -> Result<String> {
        let reply = self.client.call(command.clone())?;
        let warnings: String = reply["warnings"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .map(|warning| format!("warning: {warning}\n"))
            .collect();
        let shown =
            bounded(&text::render(&command, reply)?, "use dataview_query or search_notes to narrow them")
                + &warnings;
        Ok(if shown.is_empty() { "nothing found".to_owned() } else { shown })
    }
}

fn budget(asked: Option<usize>) -> usize {
    asked.unwrap_or(DEFAULT_BUDGET).min(REPLY_TOKENS)
}

fn needed(name: &str, value: Option<String>) -> Result<String> {
    value.ok_or_else(|| {
        Error::new(ErrorKind::Usage, format!("this action needs `{name}`"), "see the tool's schema")
    })
}

/// What to know when starting work: the project, preferences, due tasks and open threads.
#[derive(Deserialize, JsonSchema)]
struct Context {
    /// In tokens; default 800
    budget: Option<usize>,
}

impl Tool for Context {
    fn run(self, session: &Session) -> Result<String> {
        session.show(Command::Context(wire::Context { budget: budget(self.budget), conversation: None }))
    }
}

/// The few lines of memory that answer a question. Cheaper than searching and reading.
#[derive(Deserialize, JsonSchema)]
struct Recall {
    query: String,
    /// In tokens; default 800
    budget: Option<usize>,
}

impl Tool for Recall {
    fn run(self, session: &Session) -> Result<String> {
        session.show(Command::Recall(wire::Recall {
            text: self.query,
            budget: budget(self.budget),
            strong: false,
            conversation: None,
            filter: Filter::default(),
        }))
    }
}

/// File one decision, lesson, question or fact. If the reply shows a similar line, ask the user which holds.
#[derive(Deserialize, JsonSchema)]
struct Remember {
    text: String,
    /// The line that this replaces: PATH:LINE, or words from it
    supersedes: Option<String>,
}

impl Tool for Remember {
    fn run(self, session: &Session) -> Result<String> {
        session.show(Command::Remember(wire::Remember { text: self.text, supersedes: self.supersedes }))
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum TaskAction {
    List,
    Idle,
    Add,
    Done,
    Snooze,
}

/// List open or idle tasks, or add, complete or snooze one.
#[derive(Deserialize, JsonSchema)]
struct Tasks {
    /// Default list
    action: Option<TaskAction>,
    /// For add
    text: Option<String>,
    /// For add: YYYY-MM-DD
    due: Option<String>,
    /// For add: the notes that it is about
    links: Option<Vec<String>>,
    /// For done and snooze
    id: Option<String>,
}

impl Tool for Tasks {
    fn run(self, session: &Session) -> Result<String> {
        session.show(match self.action.unwrap_or(TaskAction::List) {
            TaskAction::List => Command::Tasks(wire::Tasks::default()),
            TaskAction::Idle => Command::Idle,
            TaskAction::Add => Command::TaskAdd(wire::TaskAdd {
                text: needed("text", self.text)?,
                due: self.due,
                priority: None,
                links: self.links.unwrap_or_default(),
            }),
            TaskAction::Done => Command::TaskDone(wire::TaskDone { id: needed("id", self.id)? }),
            TaskAction::Snooze => {
                Command::Snooze(wire::Snooze { id: needed("id", self.id)?, days: DEFAULT_SNOOZE_DAYS })
            }
        })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Choice {
    Accept,
    Later,
    Reject,
    Merge,
    KeepTheirs,
    AsSection,
    Replace,
}

/// List what waits for the user's decision, or pass on their answer. The last four actions settle a conflict.
#[derive(Deserialize, JsonSchema)]
struct Review {
    id: Option<String>,
    action: Option<Choice>,
    /// For replace: the whole merged note
    text: Option<String>,
}

impl Tool for Review {
    fn run(self, session: &Session) -> Result<String> {
        let Some(choice) = self.action else { return session.show(Command::Review) };
        let id = needed("id", self.id)?;
        let decide = |verdict| Command::Decide(Decide { id: id.clone(), verdict });
        let resolve = |resolution| Command::Resolve(Resolve { id: id.clone(), resolution });
        session.show(match choice {
            Choice::Accept => decide(Verdict::Accept),
            Choice::Later => decide(Verdict::Later),
            Choice::Reject => decide(Verdict::Reject),
            Choice::Merge => resolve(Resolution::Merge),
            Choice::KeepTheirs => resolve(Resolution::KeepTheirs),
            Choice::AsSection => resolve(Resolution::AsSection),
            Choice::Replace => resolve(Resolution::With(needed("text", self.text)?)),
        })
    }
}

/// Use the memory kept in this repository, by git-notes, gcc or memory-graph. Add "--help" to learn a command.
#[derive(Deserialize, JsonSchema)]
struct RepositoryMemory {
    /// As in ["gcc","commit","Title"], ["git-notes","remember","Text"] or ["memory-graph","get","user:primary"]
    args: Vec<String>,
}

impl Tool for RepositoryMemory {
    fn run(self, session: &Session) -> Result<String> {
        match Cli::try_parse_from(["spren".to_owned()].into_iter().chain(self.args)) {
            Ok(Cli {
                action:
                    action @ (Action::GitNotes { path: None, .. } | Action::Gcc(_) | Action::MemoryGraph(_)),
                global,
            }) if !global.dry_run && global.directory.is_none() && global.vault.is_none() => {
                session.show(crate::run::request(action)?)
            }
            Ok(_) => Err(Error::refused(
                "only git-notes, gcc and memory-graph run here, and only on this repository",
                "start args with one of them",
            )),
            Err(help) if !help.use_stderr() => Ok(help.to_string()),
            Err(error) => Err(Error::new(ErrorKind::Usage, error.to_string(), r#"add "--help""#)),
        }
    }
}
