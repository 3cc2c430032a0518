//! The list of tools, and those that cover spren's own commands.

use clap::Parser;
use schemars::JsonSchema;
use serde::Deserialize;
use spren_protocol::command::{
    self as wire, DEFAULT_BUDGET, DEFAULT_SNOOZE_DAYS, Decide, Filter, Resolution, Resolve, StatementType,
    Verdict,
};
use spren_protocol::{Error, ErrorKind, Result};

use super::notes::{CreateNote, DataviewQuery, GraphQuery, ReadNote, SearchNotes, UpdateNote};
use super::session::{REPLY_TOKENS, Session};
use super::tool::{Effect, Listed, Tool, listed};
use super::upkeep::{ArchiveNote, Batch, Compact, MoveNote, NewNote, Record, Route, Undo};
use crate::cli::{Action, Cli};

pub fn all() -> Vec<Listed> {
    vec![
        listed::<Context>("context", Effect::Reads),
        listed::<Recall>("recall", Effect::Reads),
        listed::<Remember>("remember", Effect::Adds),
        listed::<Forget>("forget", Effect::Replaces),
        listed::<Browse>("browse", Effect::Reads),
        listed::<SearchNotes>("search_notes", Effect::Reads),
        listed::<ReadNote>("read_note", Effect::Reads),
        listed::<CreateNote>("create_note", Effect::Adds),
        listed::<UpdateNote>("update_note", Effect::Replaces),
        listed::<GraphQuery>("graph_query", Effect::Reads),
        listed::<DataviewQuery>("dataview_query", Effect::Reads),
        listed::<Tasks>("tasks", Effect::Adds),
        listed::<Review>("review", Effect::Replaces),
        listed::<Route>("route", Effect::Reads),
        listed::<NewNote>("new_note", Effect::Adds),
        listed::<Record>("record", Effect::Adds),
        listed::<Batch>("batch", Effect::Replaces),
        listed::<MoveNote>("move_note", Effect::Adds),
        listed::<ArchiveNote>("archive_note", Effect::Adds),
        listed::<Compact>("compact", Effect::Adds),
        listed::<Undo>("undo", Effect::Replaces),
        listed::<RepositoryMemory>("repository_memory", Effect::Replaces),
    ]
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
        session.show(wire::Context { budget: budget(self.budget), conversation: None, itemised: false })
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
        session.show(wire::Recall {
            text: self.query,
            budget: budget(self.budget),
            strong: false,
            conversation: None,
            filter: Filter::default(),
        })
    }
}

/// File one statement. If the reply shows a similar line, ask the user which holds.
#[derive(Deserialize, JsonSchema)]
struct Remember {
    text: String,
    /// The line that this replaces: PATH:LINE, or words from it
    supersedes: Option<String>,
    #[serde(rename = "type")]
    kind: Option<Statement>,
    /// For every project
    global: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Statement {
    Decision,
    Gotcha,
    Preference,
    Task,
    Question,
    Fact,
}

impl Tool for Remember {
    fn run(self, session: &Session) -> Result<String> {
        let kind = self.kind.map(|kind| match kind {
            Statement::Decision => StatementType::Decision,
            Statement::Gotcha => StatementType::Gotcha,
            Statement::Preference => StatementType::Preference,
            Statement::Task => StatementType::Task,
            Statement::Question => StatementType::Question,
            Statement::Fact => StatementType::Fact,
        });
        session.show(wire::Remember {
            text: self.text,
            supersedes: self.supersedes,
            kind,
            global: self.global == Some(true),
        })
    }
}

/// Remove a wrong remembered line, and its filed copies.
#[derive(Deserialize, JsonSchema)]
struct Forget {
    /// PATH:LINE, or words from it
    line: String,
}

impl Tool for Forget {
    fn run(self, session: &Session) -> Result<String> {
        session.show(wire::Forget { line: self.line, says: None })
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Overview {
    Tags,
    Recent,
}

/// List a folder, the tags, or the notes changed this week.
#[derive(Deserialize, JsonSchema)]
struct Browse {
    folder: Option<String>,
    list: Option<Overview>,
}

impl Tool for Browse {
    fn run(self, session: &Session) -> Result<String> {
        match self.list {
            None => session.show(wire::Ls { folder: self.folder }),
            Some(Overview::Tags) => session.show(wire::ListTags {}),
            Some(Overview::Recent) => session
                .show(wire::Recent { days: wire::DEFAULT_RECENT_DAYS, limit: wire::DEFAULT_RECENT_NOTES }),
        }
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
    /// The task to add, or words to find one by
    text: Option<String>,
    /// YYYY-MM-DD; for list, on or before
    due: Option<String>,
    /// For add: the notes that it is about
    links: Option<Vec<String>>,
    /// For done and snooze
    id: Option<String>,
    /// For list: a folder or glob
    path: Option<String>,
    limit: Option<usize>,
}

impl Tool for Tasks {
    fn run(self, session: &Session) -> Result<String> {
        match self.action.unwrap_or(TaskAction::List) {
            TaskAction::List => session.show(wire::Tasks {
                words: Vec::from_iter(self.text),
                due: self.due,
                path: self.path,
                limit: self.limit,
                all: false,
            }),
            TaskAction::Idle => session.show(wire::ListIdle {}),
            TaskAction::Add => session.show(wire::TaskAdd {
                text: needed("text", self.text)?,
                due: self.due,
                priority: None,
                links: self.links.unwrap_or_default(),
            }),
            TaskAction::Done => session.show(wire::TaskDone { id: needed("id", self.id.or(self.text))? }),
            TaskAction::Snooze => {
                session.show(wire::Snooze { id: needed("id", self.id)?, days: DEFAULT_SNOOZE_DAYS })
            }
        }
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
        let Some(choice) = self.action else { return session.show(wire::ListReview {}) };
        let id = needed("id", self.id)?;
        let decide = |verdict| session.show(Decide { id: id.clone(), verdict });
        let resolve = |resolution| session.show(Resolve { id: id.clone(), resolution, made_from: None });
        match choice {
            Choice::Accept => decide(Verdict::Accept),
            Choice::Later => decide(Verdict::Later),
            Choice::Reject => decide(Verdict::Reject),
            Choice::Merge => resolve(Resolution::Merge),
            Choice::KeepTheirs => resolve(Resolution::KeepTheirs),
            Choice::AsSection => resolve(Resolution::AsSection),
            Choice::Replace => resolve(Resolution::With(needed("text", self.text)?)),
        }
    }
}

/// Run git-notes, gcc or memory-graph in this repository. Add "--help" to learn one.
#[derive(Deserialize, JsonSchema)]
struct RepositoryMemory {
    /// As in ["gcc","commit","Title"]
    args: Vec<String>,
}

impl Tool for RepositoryMemory {
    fn run(self, session: &Session) -> Result<String> {
        let Cli { action, global } =
            match Cli::try_parse_from(["spren".to_owned()].into_iter().chain(self.args)) {
                Ok(cli) => cli,
                Err(help) if !help.use_stderr() => return Ok(help.to_string()),
                Err(error) => return Err(Error::new(ErrorKind::Usage, error.to_string(), r#"add "--help""#)),
            };
        let is_allowed = !global.dry_run && global.directory.is_none() && global.vault.is_none();
        match action {
            Action::GitNotes { path: None, action } if is_allowed => session.show(action.unwrap_or_default()),
            Action::Gcc(gcc) if is_allowed => session.show(gcc),
            Action::MemoryGraph(graph) if is_allowed => session.show(graph),
            _ => Err(Error::refused(
                "only git-notes, gcc and memory-graph run here, and only on this repository",
                "start args with one of them",
            )),
        }
    }
}
