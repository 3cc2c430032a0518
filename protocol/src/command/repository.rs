//! Commands for the memory that a repository keeps.

use clap::{ArgAction, Args, Subcommand, ValueEnum};
use serde::{Deserialize, Serialize};

use super::{Effect, number};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// Critical
    C,
    /// High
    H,
    /// Normal
    #[default]
    N,
    /// Low
    L,
}

#[derive(Debug, Clone, Subcommand, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum GitNotes {
    /// Begin or end a session
    #[group(required = true)]
    Sync {
        /// Print topics, critical memories and counts
        #[arg(long)]
        #[serde(default)]
        start: bool,
        /// Store this summary, as text or JSON
        #[arg(long, value_name = "SUMMARY", allow_hyphen_values = true)]
        end: Option<String>,
    },
    /// Store a memory and print its id
    #[command(visible_alias = "r")]
    Remember {
        /// Text or JSON
        #[arg(allow_hyphen_values = true)]
        content: String,
        /// Tags, with commas between them
        #[arg(short, long)]
        tags: Option<String>,
        /// How much it matters
        #[arg(short, long, default_value = "n")]
        #[serde(default)]
        importance: Level,
    },
    /// Print an overview, one memory in full, or a selection
    #[command(visible_alias = "q")]
    Recall(Selection),
    /// List the memories about a topic
    #[command(visible_alias = "g")]
    Get {
        /// A topic, entity or tag
        topic: String,
    },
    /// Search the memories' content, entities and tags
    #[command(visible_alias = "s")]
    Search {
        /// Words to look for
        query: String,
    },
    /// Change a memory, keeping its id
    #[command(visible_alias = "u")]
    Update {
        /// The memory's id
        id: String,
        /// Its new content, as text or JSON
        content: Option<String>,
        /// Its new importance
        #[arg(short, long)]
        importance: Option<Level>,
        /// Its new tags
        #[arg(short, long)]
        tags: Option<String>,
        /// Merge the keys of a JSON object instead of replacing it
        #[arg(short, long)]
        #[serde(default)]
        merge: bool,
    },
    /// Add a note on how a memory has changed
    #[command(visible_alias = "e")]
    Evolve {
        /// The memory's id
        id: String,
        /// What changed
        #[arg(allow_hyphen_values = true)]
        note: String,
    },
    /// Remove a memory
    #[command(visible_alias = "f")]
    Forget {
        /// The memory's id
        id: String,
    },
    /// List the commonest entities
    #[command(visible_alias = "ent")]
    Entities,
    /// List the memories of one entity
    Entity {
        /// The entity
        name: String,
    },
    /// Bring in another branch's memories
    #[command(visible_alias = "mb")]
    MergeBranch {
        /// The branch to merge from
        source: String,
    },
    /// List the branches that have memories
    #[command(visible_alias = "br")]
    Branches,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Selection {
    /// The memory with this id, in full
    #[arg(short, long)]
    pub id: Option<String>,
    /// The memories with this tag
    #[arg(short, long)]
    pub tag: Option<String>,
    /// The memories about this topic
    #[arg(short, long)]
    pub query: Option<String>,
    /// The newest memories
    #[arg(long, value_name = "N")]
    pub last: Option<usize>,
}

#[derive(Debug, Clone, Subcommand, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Gcc {
    /// Create .GCC in the project
    Init,
    /// Add an objective to the roadmap, or tick one off
    Objective {
        /// The objective; with --done, words that only it has
        #[arg(allow_hyphen_values = true)]
        text: String,
        /// It has been reached
        #[arg(long)]
        #[serde(default)]
        done: bool,
    },
    /// Add a hypothesis to the current branch
    Hypothesis {
        /// What is expected to hold
        #[arg(allow_hyphen_values = true)]
        text: String,
    },
    /// List something that the project depends on in the metadata
    Dependency {
        /// Its name, with a version if that matters
        name: String,
        /// Take it off the list
        #[arg(long)]
        #[serde(default)]
        remove: bool,
    },
    /// Record a milestone on the current branch
    Commit {
        /// What was reached
        title: String,
        /// What was done, in detail [default: the title]
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        contribution: Option<String>,
        /// The files touched
        #[arg(long, value_name = "PATH", value_delimiter = ',')]
        #[serde(default)]
        files: Vec<String>,
    },
    /// Start a branch for another approach, and switch to it
    Branch {
        /// The branch's name
        name: String,
        /// What it is to find out
        #[arg(long, value_name = "TEXT")]
        purpose: Option<String>,
        /// Something that is expected to hold
        #[arg(long = "hypothesis", value_name = "TEXT")]
        #[serde(default)]
        hypotheses: Vec<String>,
    },
    /// Make a branch the current one
    Switch {
        /// The branch, or main
        name: String,
    },
    /// Bring a branch's outcome into main, and close it
    Merge {
        /// The branch
        name: String,
        /// What was learned, or why it is abandoned
        #[arg(long, visible_alias = "reason", value_name = "TEXT")]
        summary: Option<String>,
        /// Close it as abandoned
        #[arg(long, alias = "abandon")]
        #[serde(default)]
        abandoned: bool,
    },
    /// Add an entry to the current branch's log
    Log {
        /// What was noticed
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        observation: String,
        /// What follows from it
        #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
        thought: String,
        /// What was done
        #[arg(long = "action", value_name = "TEXT", allow_hyphen_values = true)]
        act: String,
    },
    /// Print a branch, its log, the metadata or the roadmap
    Context(GccView),
    /// Switch the reminder to commit on or off
    #[command(alias = "proactive-commits")]
    Proactive {
        /// on or off
        #[arg(value_name = "STATE", action = ArgAction::Set, value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
        on: bool,
    },
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct GccView {
    /// A branch's summary and latest commits [default: the current one]
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = "")]
    pub branch: Option<String>,
    /// The last entries of the log [default: 20]
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "20")]
    pub log: Option<usize>,
    /// metadata.yaml
    #[arg(long)]
    pub metadata: bool,
    /// The whole roadmap
    #[arg(long)]
    pub full: bool,
}

#[derive(Debug, Clone, Subcommand, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum MemoryGraph {
    /// Create memory/graph.json and its hot cache, or add what they lack
    Init {
        /// The user's name
        #[arg(long, alias = "owner")]
        name: Option<String>,
        /// A service or tool that they use
        #[arg(long = "service", value_name = "NAME")]
        #[serde(default)]
        services: Vec<String>,
        /// A project that they work on
        #[arg(long = "works-on", value_name = "NAME")]
        #[serde(default)]
        works_on: Vec<String>,
        /// Keep the hot cache in CLAUDE.md as well
        #[arg(long)]
        #[serde(default)]
        claude_md: bool,
    },
    /// Print a node
    Get {
        /// The node, as in repo:kiln
        id: String,
    },
    /// List the nodes
    List {
        /// Only those of this type
        #[arg(long = "type", value_name = "TYPE")]
        #[serde(rename = "type")]
        kind: Option<String>,
    },
    /// Create a node or change its fields
    Set {
        /// The node, as in repo:kiln
        id: String,
        /// Its fields
        #[arg(value_name = "KEY=VALUE", required = true)]
        fields: Vec<String>,
    },
    /// Add an edge
    Link {
        /// The node that it starts at
        from: String,
        /// The relation, such as owns or uses
        rel: String,
        /// The node that it ends at
        to: String,
    },
    /// Remove a node with its edges
    #[command(alias = "rm", alias = "delete", alias = "forget")]
    Remove {
        /// The node
        id: String,
    },
    /// Remove fields of a node
    Unset {
        /// The node
        id: String,
        /// The fields' names
        #[arg(value_name = "KEY", required = true)]
        keys: Vec<String>,
    },
    /// Remove an edge
    Unlink {
        /// The node that it starts at
        from: String,
        /// The relation
        rel: String,
        /// The node that it ends at
        to: String,
    },
    /// Add a pattern that worked to a file in memory/workflows
    Workflow {
        /// The workflow, such as github; a new name starts a new file
        name: String,
        /// The pattern
        #[arg(allow_hyphen_values = true)]
        pattern: String,
    },
    /// Add a task to the session log
    Log {
        /// What was done
        #[arg(allow_hyphen_values = true)]
        task: String,
        /// How it ended [default: done]
        #[arg(long)]
        status: Option<String>,
    },
    /// Print a node with the nodes and edges around it
    Subgraph {
        /// The node
        id: String,
        /// How many edges away to go
        #[arg(long, default_value_t = 1)]
        #[serde(default = "number::<1>")]
        depth: usize,
    },
}

#[derive(Debug, Clone, Subcommand, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Projects {
    /// List the attached repositories
    List,
    /// Drop a repository's memory from the index, until a command is next run in it
    Detach {
        /// Its project name or path
        name: String,
    },
}

/// As in `memory.py`, no action asks for the overview.
impl Default for GitNotes {
    fn default() -> Self {
        Self::Recall(Selection::default())
    }
}

impl GitNotes {
    pub(super) fn own_effect(&self) -> Effect {
        match self {
            Self::Remember { .. }
            | Self::Update { .. }
            | Self::Evolve { .. }
            | Self::Sync { end: Some(_), .. } => Effect::Stores,
            // Recalling one memory counts as an access of it.
            Self::Recall(Selection { id: Some(_), .. }) => Effect::Changes,
            Self::Sync { end: None, .. } | Self::Forget { .. } | Self::MergeBranch { .. } => Effect::Changes,
            Self::Recall(_)
            | Self::Get { .. }
            | Self::Search { .. }
            | Self::Entities
            | Self::Entity { .. }
            | Self::Branches => Effect::Reads,
        }
    }
}

impl Gcc {
    pub(super) fn own_effect(&self) -> Effect {
        match self {
            Self::Commit { .. }
            | Self::Log { .. }
            | Self::Branch { .. }
            | Self::Merge { .. }
            | Self::Objective { .. }
            | Self::Hypothesis { .. } => Effect::Stores,
            Self::Init | Self::Dependency { .. } | Self::Switch { .. } | Self::Proactive { .. } => {
                Effect::Changes
            }
            Self::Context(_) => Effect::Reads,
        }
    }
}

impl MemoryGraph {
    pub(super) fn own_effect(&self) -> Effect {
        match self {
            Self::Set { .. } | Self::Link { .. } | Self::Log { .. } | Self::Workflow { .. } => Effect::Stores,
            Self::Remove { .. } | Self::Unset { .. } | Self::Unlink { .. } => Effect::Changes,
            // Looking at a node brings it back from the archive.
            Self::Init { .. } | Self::Get { .. } | Self::Subgraph { .. } => Effect::Changes,
            Self::List { .. } => Effect::Reads,
        }
    }
}

impl Projects {
    pub(super) fn own_effect(&self) -> Effect {
        match self {
            Self::List => Effect::Reads,
            Self::Detach { .. } => Effect::Changes,
        }
    }
}
