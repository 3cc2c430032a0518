//! The arguments of the commands that only look.

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

use super::number;
use crate::reply::Source;

pub const DEFAULT_BUDGET: usize = 800;
pub const DEFAULT_HITS: usize = 10;
pub const DEFAULT_RECENT_DAYS: usize = 7;
pub const DEFAULT_RECENT_NOTES: usize = 50;
const DEFAULT_OPERATIONS: usize = 20;

// Narrows the documents that a question covers.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Filter {
    /// Only paths that match this glob, or lie in this folder
    #[arg(long, value_name = "GLOB")]
    pub path: Option<String>,
    /// Only notes with this tag, or one nested under it
    #[arg(long)]
    pub tag: Option<String>,
    /// Only documents of this type
    #[arg(long = "type", value_name = "TYPE")]
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// Only documents from this source
    #[arg(long)]
    pub source: Option<Source>,
    /// Include the repository memory of other projects
    #[arg(long)]
    pub all_projects: bool,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
#[group(skip)]
pub struct Search {
    /// Words, a question or "a quoted phrase"; -word, tag:NAME, path:PART and file:PART narrow it
    #[arg(value_name = "WORD", allow_hyphen_values = true, default_value = "", hide_default_value = true)]
    #[arg(required_unless_present_any = ["path", "tag", "kind", "source"])]
    pub text: String,
    /// The most hits to return
    #[arg(long, default_value_t = DEFAULT_HITS)]
    #[serde(default = "number::<DEFAULT_HITS>")]
    pub limit: usize,
    #[command(flatten)]
    #[serde(flatten)]
    pub filter: Filter,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
#[group(skip)]
pub struct Recall {
    /// The question
    #[arg(allow_hyphen_values = true)]
    pub text: String,
    /// The most tokens to print
    #[arg(long, default_value_t = DEFAULT_BUDGET)]
    #[serde(default = "number::<DEFAULT_BUDGET>")]
    pub budget: usize,
    /// Only lines that match most of the question, or nothing
    #[arg(long)]
    #[serde(default)]
    pub strong: bool,
    /// Leave out lines already given under this id, and remember the ones given now
    #[arg(long, value_name = "ID")]
    #[serde(default)]
    pub conversation: Option<String>,
    #[command(flatten)]
    #[serde(flatten)]
    pub filter: Filter,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Context {
    /// The most tokens to print
    #[arg(long, default_value_t = DEFAULT_BUDGET)]
    #[serde(default = "number::<DEFAULT_BUDGET>")]
    pub budget: usize,
    /// Remember the lines given under this id, so that `recall` can leave them out
    #[arg(long, value_name = "ID")]
    #[serde(default)]
    pub conversation: Option<String>,
    /// Asks for the lines one by one as well.
    #[arg(skip)]
    #[serde(default)]
    pub itemised: bool,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Read {
    /// A path, a name as in a wikilink, or `today` or `yesterday` for the daily note
    pub note: String,
    /// Properties, headings and links, without the content
    #[arg(long)]
    #[serde(default)]
    pub meta: bool,
    /// Only this section; `Parent#Child` picks among repeated headings
    #[arg(long, value_name = "HEADING")]
    #[serde(default)]
    pub section: Option<String>,
    /// The part of the content that the reader will be shown, and so counts as read.
    #[arg(skip)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub page: Option<Page>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Page {
    /// In characters.
    pub offset: usize,
    pub tokens: usize,
}

impl Page {
    /// Its bytes in `content`.
    pub fn within(self, content: &str) -> std::ops::Range<usize> {
        let start = content.char_indices().nth(self.offset).map_or(content.len(), |(start, _)| start);
        start..start + crate::tokens::prefix(&content[start..], self.tokens.saturating_mul(4)).len()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Drawing {
    Mermaid,
    Dot,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Links {
    /// A path, or a name as in a wikilink
    pub note: String,
    /// Only links to the note
    #[arg(long = "in", conflicts_with = "outgoing")]
    #[serde(default, rename = "in")]
    pub incoming: bool,
    /// Only links from the note
    #[arg(long = "out")]
    #[serde(default, rename = "out")]
    pub outgoing: bool,
    /// How many links away to go
    #[arg(long, default_value_t = 1)]
    #[serde(default = "number::<1>")]
    pub depth: usize,
    /// Draw the neighbourhood
    #[arg(long)]
    #[serde(default)]
    pub format: Option<Drawing>,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Query {
    /// A LIST, TABLE, TASK or CALENDAR query
    pub dql: String,
    /// The note that `this` stands for
    #[arg(long, value_name = "NOTE")]
    #[serde(default)]
    pub this: Option<String>,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Tasks {
    /// Only tasks with all of these words
    #[arg(value_name = "WORD")]
    pub words: Vec<String>,
    /// Only those due on or before this date, `today` or `tomorrow`
    #[arg(long, value_name = "DATE")]
    pub due: Option<String>,
    /// Only paths that match this glob, or lie in this folder
    #[arg(long, value_name = "GLOB")]
    pub path: Option<String>,
    /// The most tasks to list
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// Include done, cancelled, archived and template tasks
    #[arg(long)]
    pub all: bool,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Route {
    /// What the user wants to do, in their words
    #[arg(allow_hyphen_values = true)]
    pub text: String,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Log {
    /// Show this operation, with its diff
    #[serde(default)]
    pub operation: Option<String>,
    /// The most operations to list
    #[arg(long, default_value_t = DEFAULT_OPERATIONS)]
    #[serde(default = "number::<DEFAULT_OPERATIONS>")]
    pub limit: usize,
}

#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Ls {
    /// A folder of the vault [default: its root]
    pub folder: Option<String>,
}

#[derive(Debug, Clone, Args, Serialize, Deserialize)]
pub struct Recent {
    /// How far back to look
    #[arg(long, value_name = "N", default_value_t = DEFAULT_RECENT_DAYS)]
    #[serde(default = "number::<DEFAULT_RECENT_DAYS>")]
    pub days: usize,
    /// The most notes to list
    #[arg(long, value_name = "N", default_value_t = DEFAULT_RECENT_NOTES)]
    #[serde(default = "number::<DEFAULT_RECENT_NOTES>")]
    pub limit: usize,
}

/// One conflict that waits, with all that a merge by hand needs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ShowConflict {
    pub id: String,
}
