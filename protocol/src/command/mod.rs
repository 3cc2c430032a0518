//! Everything that can be asked of the daemon. Each argument is defined once, for the command
//! line, the wire and `apply` alike.
//!
//! An `Args` struct takes no doc comment: clap would show it in place of its command's.

mod reading;
mod repository;
mod second_brain;
mod writing;

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

pub use reading::*;
pub use repository::*;
pub use second_brain::*;
pub use writing::*;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "kebab-case")]
pub enum Command {
    /// Answers at once, also while the first index is built.
    Status,
    /// Answers like `status`, once the index is current.
    Start,
    Stop,
    Events,
    Init(Init),
    Doctor(Doctor),
    Jobs,
    RunJob {
        name: String,
    },

    Search(Search),
    Recall(Recall),
    Context(Context),
    Read(Read),
    Links(Links),
    Query(Query),
    Tasks(Tasks),
    Idle,
    Route(Route),
    Review,
    Log(Log),

    Write(Write),
    Patch(Patch),
    New(New),
    Remember(Remember),
    Record(Record),
    TaskAdd(TaskAdd),
    TaskDone(TaskDone),
    Snooze(Snooze),
    Move(Move),
    Archive(Archive),
    Compact(Compact),
    Checkpoint(Checkpoint),
    Propose(Propose),
    Instruct(Instruct),
    Switch(Switch),
    Flag(Flag),
    SortRule(SortRule),
    Apply(Apply),
    Resolve(Resolve),
    Decide(Decide),
    Undo(Undo),

    GitNotes(GitNotes),
    Gcc(Gcc),
    MemoryGraph(MemoryGraph),
    Projects(Projects),
}

impl Command {
    /// The name on the wire.
    pub fn name(&self) -> String {
        let fields = serde_json::to_value(self).unwrap_or_default();
        fields["command"].as_str().unwrap_or_default().to_owned()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Layout {
    SecondBrain,
    WorkingMemory,
    #[default]
    Plain,
}

impl Layout {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SecondBrain => "second-brain",
            Self::WorkingMemory => "working-memory",
            Self::Plain => "plain",
        }
    }
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[group(skip)]
pub struct Init {
    /// The memory system to set up [default: the one already there, else plain]
    #[arg(long)]
    pub layout: Option<Layout>,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Doctor {
    /// Mend the problems that need no judgement, as one operation
    #[arg(long)]
    pub fix: bool,
}

/// Keeps unset flags out of printed plans.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A serde default that a flag's `default_value_t` can share.
fn number<const N: usize>() -> usize {
    N
}
