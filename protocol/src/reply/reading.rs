//! Replies to the commands that only look.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    #[default]
    Vault,
    GitNotes,
    Gcc,
    MemoryGraph,
    /// The Markdown that other tools keep in or for a repository.
    Repo,
}

impl Source {
    pub fn as_str(self) -> &'static str {
        ["vault", "git-notes", "gcc", "memory-graph", "repo"][self as usize]
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Hit {
    pub path: String,
    pub source: Source,
    pub title: String,
    pub line: usize,
    pub snippet: String,
    pub score: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Hits {
    pub hits: Vec<Hit>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Passage {
    pub path: String,
    pub source: Source,
    pub date: Option<String>,
    /// For a note that has no date, where its age matters: the day on which its file last changed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub saved: Option<String>,
    pub start_line: usize,
    pub end_line: usize,
    pub text: String,
    /// Whether it starts or ends within a sentence that was too long to give whole.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    pub score: f64,
}

impl Passage {
    pub fn header(&self) -> String {
        let saved = self.saved.as_ref().map(|day| format!("saved {day}"));
        Recalled::header(&self.path, self.date.as_deref().or(saved.as_deref()))
    }

    /// Rows of a table stand for themselves, so the gaps between them need no mark.
    fn continues_table_of(&self, above: &Self) -> bool {
        let is_row = |line: Option<&str>| {
            line.is_some_and(|line| line.trim_start_matches([' ', '\t', '>']).starts_with('|'))
        };
        is_row(above.text.lines().last()) && is_row(self.text.lines().next())
    }
}

/// Its `Display` is the text output, which the daemon must measure against the budget.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Recalled {
    pub passages: Vec<Passage>,
    pub tokens: usize,
    /// Whether it is empty only because nothing fits the budget.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub over_budget: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Recalled {
    /// The line that stands for text which is left out.
    pub const GAP: &str = "…\n";

    /// The line above a note's passages of one date.
    pub fn header(path: &str, date: Option<&str>) -> String {
        date.map_or_else(|| format!("[{path}]\n"), |date| format!("[{path} {date}]\n"))
    }
}

impl fmt::Display for Recalled {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for passages in self.passages.chunk_by(|a, b| a.path == b.path && a.date == b.date) {
            out.write_str(&passages[0].header())?;
            let mut above: Option<&Passage> = None;
            for passage in passages {
                if above.map_or(passage.partial, |above| !passage.continues_table_of(above)) {
                    out.write_str(Self::GAP)?;
                }
                writeln!(out, "{}", passage.text)?;
                above = Some(passage);
            }
            if above.is_some_and(|last| last.partial) {
                out.write_str(Self::GAP)?;
            }
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Briefing {
    pub text: String,
    pub tokens: usize,
    /// Whether it is empty only because nothing fits the budget.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub over_budget: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<Told>,
}

/// One line of a briefing.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Told {
    pub heading: String,
    pub path: String,
    pub text: String,
    /// Where it is a statement that `forget` can take out: its line, and what that says.
    pub remembered: Option<(usize, String)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Heading {
    pub level: u8,
    pub text: String,
    pub line: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Link {
    pub target: String,
    pub path: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NoteView {
    pub path: String,
    pub version: String,
    pub updated: Option<String>,
    pub properties: Map<String, Value>,
    pub tags: Vec<String>,
    pub headings: Vec<Heading>,
    pub links: Vec<Link>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub content: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Node {
    pub path: String,
    #[serde(rename = "type")]
    pub kind: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Edge {
    pub from: String,
    pub to: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Neighbourhood {
    /// The note asked about comes first.
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drawing: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Value>>,
}

/// In falling order. A task without one ranks between `Medium` and `Low`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Priority {
    Highest,
    High,
    Medium,
    Low,
    Lowest,
}

impl Priority {
    pub const ALL: [Self; 5] = [Self::Highest, Self::High, Self::Medium, Self::Low, Self::Lowest];

    pub fn as_str(self) -> &'static str {
        ["highest", "high", "medium", "low", "lowest"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TaskStatus {
    Todo,
    InProgress,
    OnHold,
    Blocked,
    Done,
    Cancelled,
}

impl TaskStatus {
    pub fn is_open(self) -> bool {
        !matches!(self, Self::Done | Self::Cancelled)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Task {
    pub id: String,
    pub path: String,
    pub line: usize,
    pub text: String,
    pub status: TaskStatus,
    pub due: Option<String>,
    pub priority: Option<Priority>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TaskList {
    /// The most pressing first.
    pub tasks: Vec<Task>,
    /// How many there are beyond the limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub more: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum IdleKind {
    Task,
    Project,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct IdleItem {
    pub id: String,
    pub kind: IdleKind,
    pub path: String,
    pub line: usize,
    pub text: String,
    pub idle_days: i64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Items<T> {
    pub items: Vec<T>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RouteMatch {
    pub path: String,
    pub section: Option<String>,
    pub text: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Routes {
    pub matches: Vec<RouteMatch>,
}
