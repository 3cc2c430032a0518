//! The six tools that the working-memory skill calls, with its names for their parameters.

use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use spren_protocol::command::{Apply, DEFAULT_HITS, Filter, Links, Page, Patch, Query, Read, Search, Write};
use spren_protocol::reply::Table;
use spren_protocol::{Command, Error, ErrorKind, Result, tokens};

use super::session::{REPLY_TOKENS, Session};
use super::tool::Tool;

/// Create a note. Fails if it exists.
#[derive(Deserialize, JsonSchema)]
pub struct CreateNote {
    /// From the vault's root
    path: String,
    /// Markdown, with YAML frontmatter
    content: String,
}

impl Tool for CreateNote {
    fn run(self, session: &Session) -> Result<String> {
        session.show(Write { path: self.path, content: self.content, create: true, ..Write::default() })
    }
}

/// Read a note, one section of it, or only its properties and outline.
#[derive(Deserialize, JsonSchema)]
pub struct ReadNote {
    /// A path, a name, an id from search, or today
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
        let page = Page { offset: self.offset.unwrap_or(0), tokens: REPLY_TOKENS * 3 / 4 };
        let note = session.client.ask(Read {
            note: self.path,
            meta: self.meta == Some(true),
            section: self.section,
            page: Some(page),
        })?;
        let fits = tokens::count(&json!(note.properties).to_string()) < REPLY_TOKENS / 4;
        let frontmatter = if fits { json!(note.properties) } else { "too long; it is in the content".into() };
        let mut reply = json!({"path": note.path, "version": note.version, "frontmatter": frontmatter});
        let Some(content) = note.content else {
            let headings = note.headings.iter().take(200);
            reply["headings"] = headings.map(|heading| tokens::clip(&heading.text, 20)).collect();
            return Ok(reply.to_string());
        };
        let shown = page.within(&content);
        reply["content"] = content[shown.clone()].into();
        if shown.end < content.len() {
            reply["next_offset"] = content[..shown.end].chars().count().into();
        }
        Ok(reply.to_string())
    }
}

/// Change a note. If someone has edited it since you read it, the reply gives the choices instead.
#[derive(Deserialize, JsonSchema)]
pub struct UpdateNote {
    path: String,
    /// Added at the end of the section or note
    append: Option<String>,
    /// The heading to change; created if missing
    section: Option<String>,
    /// Replaces the section, or the whole note, which you must have read. A newline empties it
    content: Option<String>,
    /// Text that occurs once; `with` takes its place
    find: Option<String>,
    with: Option<String>,
    /// Properties to set
    frontmatter: Option<Map<String, Value>>,
    /// From your last read or update; pass it with content
    version: Option<String>,
}

impl Tool for UpdateNote {
    fn run(self, session: &Session) -> Result<String> {
        let does_more = self.append.is_some() || self.find.is_some() || self.frontmatter.is_some();
        let content = self.content.filter(|content| !does_more || !content.trim().is_empty());
        let patch: Patch = serde_json::from_value(json!({
            "note": self.path,
            "create_section": self.section.is_some() && self.find.is_none(),
            "find": self.find,
            "with": self.with,
            "section": self.section,
            "append": self.append,
            "set": self.frontmatter.unwrap_or_default(),
            "base": self.version.filter(|version| version != "null"),
        }))
        .map_err(|cause| Error::invalid(cause.to_string(), "rename the property"))?;
        match content {
            Some(content) if patch.section.is_none() && patch.find.is_none() && !patch.note.contains('#') => {
                rewrite(session, content, patch)
            }
            replace => session.show(Patch { replace, ..patch }),
        }
    }
}

/// Replaces the whole note that `patch` names, and then applies the rest of `patch`.
fn rewrite(session: &Session, content: String, patch: Patch) -> Result<String> {
    // A patch that adds nothing finds the note as a write does, and counts as no read.
    let mut nobody = session.client.clone();
    nobody.caller.agent = None;
    nobody.caller.dry_run = true;
    let nothing = Patch { note: patch.note.clone(), append: Some(String::new()), ..Patch::default() };
    let path = nobody.ask(nothing)?.path.unwrap_or_default();

    let write = Write { path: path.clone(), content, create: false, expected: patch.expected.clone() };
    let mut steps = vec![Command::Write(write)];
    if !patch.set.is_empty() || patch.append.is_some() {
        steps.push(Command::Patch(patch));
    }
    let written = session.show(Apply { summary: Some(format!("rewrite {path}")), steps });
    written.map_err(|error| match error.kind {
        ErrorKind::Exists => Error::refused(
            format!("you have not read all of {path}, so replacing it could lose text"),
            "call read_note first, or use append or section",
        ),
        _ => error,
    })
}

/// Find notes by words, a "phrase", -word, tag:NAME or path:PART.
#[derive(Deserialize, JsonSchema)]
pub struct SearchNotes {
    query: String,
    /// A glob, as in claude/projects/NAME/**
    path_filter: Option<String>,
    limit: Option<usize>,
}

impl Tool for SearchNotes {
    fn run(self, session: &Session) -> Result<String> {
        let search = Search {
            text: self.query,
            limit: self.limit.unwrap_or(DEFAULT_HITS),
            filter: Filter { path: self.path_filter, ..Filter::default() },
        };
        let hits = session.client.ask(search)?.hits;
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
    depth: Option<usize>,
    direction: Option<Direction>,
}

impl Tool for GraphQuery {
    fn run(self, session: &Session) -> Result<String> {
        let incoming = self.direction == Some(Direction::Incoming);
        let outgoing = self.direction == Some(Direction::Outgoing);
        let found = session.client.ask(Links {
            note: self.start_node,
            incoming,
            outgoing,
            depth: self.depth.unwrap_or(1),
            format: None,
        })?;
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

/// Run a Dataview query.
#[derive(Deserialize, JsonSchema)]
pub struct DataviewQuery {
    query: String,
}

impl Tool for DataviewQuery {
    fn run(self, session: &Session) -> Result<String> {
        let Table { columns, rows } = session.client.ask(Query { dql: self.query, this: None })?;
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
    let total = items.len();
    let mut used = 0;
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
