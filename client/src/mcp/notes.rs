//! The six tools that the working-memory skill calls, with its names for their parameters.
//!
//! It also passes `vault`, which is ignored: the server's own vault cannot be changed by a call.

use std::path::Path;
use std::sync::PoisonError;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use spren_protocol::command::{Apply, DEFAULT_HITS, Filter, Links, Patch, Query, Read, Search, Write};
use spren_protocol::reply::{Hits, Neighbourhood, NoteView, Table};
use spren_protocol::{Command, Error, ErrorKind, Result, tokens};

use super::tools::Tool;
use super::{REPLY_TOKENS, Session};
use crate::client::Client;

/// Create a note. Fails if it exists.
#[derive(Deserialize, JsonSchema)]
pub struct CreateNote {
    /// In the vault, as in claude/projects/NAME/entities/Title.md
    path: String,
    /// Markdown, with YAML frontmatter
    content: String,
}

impl Tool for CreateNote {
    fn run(self, session: &Session) -> Result<String> {
        session.show(Command::Write(Write {
            path: self.path,
            content: self.content,
            create: true,
            ..Write::default()
        }))
    }
}

/// Read a note, one section of it, or only its properties and outline.
#[derive(Deserialize, JsonSchema)]
pub struct ReadNote {
    /// A path, a wikilink name, or an id from search
    path: String,
    /// Only this heading's text
    section: Option<String>,
    /// Leave out the content
    meta: Option<bool>,
    /// The next_offset of an earlier reply
    offset: Option<usize>,
}

impl Tool for ReadNote {
    fn run(self, session: &Session) -> Result<String> {
        let (is_whole, offset) =
            (self.section.is_none() && self.meta != Some(true), self.offset.unwrap_or(0));
        let note: NoteView = session.client.ask(Command::Read(Read {
            note: self.path,
            meta: self.meta == Some(true),
            section: self.section,
        }))?;
        let fits = tokens::count(&json!(note.properties).to_string()) < REPLY_TOKENS / 4;
        let mut reply = json!({"path": note.path, "frontmatter": if fits { json!(note.properties) } else { "too long; it is in the content".into() }});
        let rest: String = note.content.iter().flat_map(|content| content.chars()).skip(offset).collect();
        let page = tokens::prefix(&rest, REPLY_TOKENS * 3);
        let next_offset = (page.len() < rest.len()).then(|| offset + page.chars().count());
        match note.content {
            Some(_) => reply["content"] = page.into(),
            None => {
                reply["headings"] = note
                    .headings
                    .into_iter()
                    .take(200)
                    .map(|heading| tokens::clip(&heading.text, 20))
                    .collect()
            }
        }
        if let Some(next_offset) = next_offset {
            reply["next_offset"] = next_offset.into();
        }
        if is_whole {
            let mut partly_read = session.partly_read.lock().unwrap_or_else(PoisonError::into_inner);
            let follows_on = offset == 0
                || partly_read
                    .get(&note.path)
                    .is_some_and(|(version, read)| *version == note.version && offset <= *read);
            match next_offset {
                _ if !follows_on => {
                    reply["warning"] = "this page does not follow on from what you have read; to replace the note, read it from its start".into();
                    partly_read.insert(note.path, (note.version, 0))
                }
                Some(read) => partly_read.insert(note.path, (note.version, read)),
                None => partly_read.remove(&note.path),
            };
        }
        Ok(reply.to_string())
    }
}

/// Change a note: append to it or a section, set properties, or replace its content. If someone else
/// has edited it since you read it, nothing is written and the reply gives the choices.
#[derive(Deserialize, JsonSchema)]
pub struct UpdateNote {
    path: String,
    /// Text to add at the end of the section or note; prefer this to content
    append: Option<String>,
    /// The heading that append or content is for; created if missing
    section: Option<String>,
    /// Replaces the section, or the whole note, which you must have read
    content: Option<String>,
    /// Properties to set
    frontmatter: Option<Map<String, Value>>,
}

impl Tool for UpdateNote {
    fn run(self, session: &Session) -> Result<String> {
        let fields = json!({"note": self.path, "create_section": self.section.is_some(), "section": self.section, "append": self.append, "set": self.frontmatter.unwrap_or_default()});
        let patch: Patch = serde_json::from_value(fields)
            .map_err(|cause| Error::invalid(cause.to_string(), "rename the property"))?;
        let Some(content) = self.content.clone().filter(|_| patch.section.is_none()) else {
            return session.show(Command::Patch(Patch { replace: self.content, ..patch }));
        };
        // Asked as nobody, so that this look does not count as the agent having read the note.
        let mut nobody: Client = session.client.clone();
        (nobody.caller.agent, nobody.caller.dry_run) = (None, true);
        let path = nobody
            .ask::<NoteView>(Command::Read(Read { note: patch.note.clone(), meta: true, section: None }))?
            .path;
        let unread = || {
            Error::refused(
                format!("you have not read all of {path}, so replacing it could lose text"),
                "call read_note first, or use append or section",
            )
        };
        if session.partly_read.lock().unwrap_or_else(PoisonError::into_inner).contains_key(&path) {
            return Err(unread());
        }
        let mut steps = vec![Command::Write(Write { path: path.clone(), content, ..Write::default() })];
        steps.extend((!patch.set.is_empty() || patch.append.is_some()).then_some(Command::Patch(patch)));
        let written = session.show(Command::Apply(Apply { summary: Some(format!("rewrite {path}")), steps }));
        written.map_err(|error| if error.kind == ErrorKind::Exists { unread() } else { error })
    }
}

/// Find the notes that best match words, a question or a "quoted phrase".
#[derive(Deserialize, JsonSchema)]
pub struct SearchNotes {
    query: String,
    /// A glob, as in claude/projects/NAME/**
    path_filter: Option<String>,
    /// Default 10
    limit: Option<usize>,
}

impl Tool for SearchNotes {
    fn run(self, session: &Session) -> Result<String> {
        let search = Search {
            text: self.query,
            limit: self.limit.unwrap_or(DEFAULT_HITS),
            filter: Filter { path: self.path_filter, ..Filter::default() },
        };
        let hits = session.client.ask::<Hits>(Command::Search(search))?.hits;
        Ok(list(
            hits.iter().map(
                |hit| json!({"path": hit.path, "line": hit.line, "snippet": hit.snippet, "score": hit.score}),
            ),
            "narrow the query or path_filter",
            1,
        )
        .to_string())
    }
}

#[derive(Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Direction {
    Outgoing,
    Incoming,
    Both,
}

/// List the notes linked from or to a note.
#[derive(Deserialize, JsonSchema)]
pub struct GraphQuery {
    /// A path or [[Name]]
    start_node: String,
    /// Default 1
    depth: Option<usize>,
    direction: Option<Direction>,
}

impl Tool for GraphQuery {
    fn run(self, session: &Session) -> Result<String> {
        let (incoming, outgoing) =
            (self.direction == Some(Direction::Incoming), self.direction == Some(Direction::Outgoing));
        let found: Neighbourhood = session.client.ask(Command::Links(Links {
            note: self.start_node,
            incoming,
            outgoing,
            depth: self.depth.unwrap_or(1),
            format: None,
        }))?;
        let name =
            |path: &str| Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let nodes = found
            .nodes
            .iter()
            .map(|node| json!({"name": name(&node.path), "type": node.kind, "path": node.path}));
        let edges = found
            .edges
            .iter()
            .map(|edge| json!({"from": name(&edge.from), "to": name(&edge.to), "type": "wikilink"}));
        let more = "lower depth, or give a direction";
        Ok(json!({"nodes": list(nodes, more, 2), "edges": list(edges, more, 2)}).to_string())
    }
}

/// Run a Dataview query: LIST, TABLE or TASK, with FROM, WHERE, SORT, GROUP BY, FLATTEN and LIMIT.
#[derive(Deserialize, JsonSchema)]
pub struct DataviewQuery {
    query: String,
}

impl Tool for DataviewQuery {
    fn run(self, session: &Session) -> Result<String> {
        let Table { columns, rows } =
            session.client.ask(Command::Query(Query { dql: self.query, this: None }))?;
        let keys =
            || columns.iter().map(|column| if column == "File" { "path".to_owned() } else { column.clone() });
        Ok(list(
            rows.into_iter().map(|row| keys().zip(row).collect()),
            "narrow it with WHERE, or page with SORT and LIMIT",
            1,
        )
        .to_string())
    }
}

/// As many items as fit in one of `parts` parts of a reply, then how many are left and how to get them.
fn list(items: impl ExactSizeIterator<Item = Value>, more: &str, parts: usize) -> Value {
    let (total, mut used) = (items.len(), 0);
    let fits = |item: &Value| {
        used += tokens::count(&item.to_string()) + 1;
        used <= REPLY_TOKENS / parts
    };
    let mut shown: Vec<Value> = items.take_while(fits).collect();
    if shown.len() < total {
        shown.push(json!({"left_out": total - shown.len(), "to_get_more": more}));
    }
    shown.into()
}
