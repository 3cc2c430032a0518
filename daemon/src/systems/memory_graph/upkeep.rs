//! The hot cache and the archive, both of which follow how nodes are used.
//!
//! The format records no access, so uses are counted in the daemon's state.

use std::collections::HashMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use spren_protocol::reply::Source;
use spren_protocol::{Result, plural, tokens};

use super::graph::{Graph, is_pinned};
use crate::clock::DAY;
use crate::commands::repositories::{Attached, readable};
use crate::note::{marked, one_line};
use crate::store::Record;
use crate::store::journal::Origin;
use crate::vault::{Draft, Vault, View};

const HOT_CACHE: &str = "memory/hot-cache.md";
const HOT_NODES: usize = 30;
const MAX_LINES: usize = 99;
const ARCHIVE_AFTER_DAYS: i32 = 30;

/// Kept for a repository in which a write command has been run. Only there do the jobs write.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Managed {
    pub claude_md: bool,
}

impl Record for Managed {
    const KIND: &str = "graph-repository";
}

/// How the nodes of one repository have been used, by id.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Uses(HashMap<String, Use>);

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Use {
    count: u32,
    /// The last access, or if there was none, when the node was first seen.
    last: Timestamp,
    /// When it was last in `context`, or found by a question.
    #[serde(default)]
    shown: Option<Timestamp>,
}

impl Use {
    fn last_seen(self) -> Timestamp {
        self.shown.map_or(self.last, |shown| shown.max(self.last))
    }
}

impl Record for Uses {
    const KIND: &str = "graph-uses";
}

impl Uses {
    pub fn of(vault: &Vault, attached: &Attached) -> Result<Self> {
        Ok(vault.state.get(&attached.key())?.unwrap_or_default())
    }

    pub fn touch(&mut self, id: &str, now: Timestamp) {
        let count = self.0.get(id).map_or(0, |known| known.count).saturating_add(1);
        self.0.insert(id.to_owned(), Use { count, last: now, shown: None });
    }

    /// Pinned nodes first, then by uses, each of which counts half as much with every week since the last.
    fn hottest<'g>(&self, graph: &'g Graph, now: Timestamp) -> Vec<(&'g String, &'g Value)> {
        let heat = |id: &str| {
            self.0.get(id).map_or(1.0, |own| {
                f64::from(own.count + 1)
                    / 2f64.powi((now.duration_since(own.last).as_hours() / (24 * 7)) as i32)
            })
        };
        let mut nodes: Vec<(&String, &Value)> = graph.nodes().collect();
        nodes.sort_by(|a, b| is_pinned(b.1).cmp(&is_pinned(a.1)).then(heat(b.0).total_cmp(&heat(a.0))));
        nodes
    }
}

pub(super) fn note_first_sight(vault: &Vault, attached: &Attached, graph: &Graph) {
    let record = || {
        let mut uses = Uses::of(vault, attached)?;
        let before = uses.0.len();
        uses.0.retain(|id, _| graph.0["nodes"].get(id).is_some());
        let kept = uses.0.len();
        for (id, _) in graph.nodes() {
            uses.0.entry(id.clone()).or_insert(Use { count: 0, last: vault.clock.now(), shown: None });
        }
        if before == kept && kept == uses.0.len() { Ok(()) } else { vault.state.put(&attached.key(), &uses) }
    };
    if let Err(error) = record() {
        tracing::warn!("cannot record new nodes: {error}");
    }
}

/// A node that an agent is told of is in use, but gets no hotter by that.
pub(super) fn keep_from_archive<'i>(
    vault: &Vault,
    attached: &Attached,
    ids: impl Iterator<Item = &'i str>,
) -> Result<()> {
    let mut ids = ids.peekable();
    if ids.peek().is_none() {
        return Ok(());
    }
    let mut uses = Uses::of(vault, attached)?;
    let now = vault.clock.now();
    let mut has_changed = false;
    for id in ids {
        if let Some(own) = uses.0.get_mut(id).filter(|own| now.duration_since(own.last_seen()) >= DAY / 2) {
            own.shown = Some(now);
            has_changed = true;
        }
    }
    if has_changed { vault.state.put(&attached.key(), &uses) } else { Ok(()) }
}

/// Archives the nodes that have gone unused, and brings the hot cache up to date.
pub fn tidy(draft: &mut Draft<'_>, attached: &Attached) -> Result<()> {
    let Some(managed) = draft.record::<Managed>(&attached.key())? else { return Ok(()) };
    let Some(mut graph) = Graph::load(draft, attached)? else { return Ok(()) };
    let uses = Uses::of(draft.vault, attached)?;
    let now = draft.now.timestamp();
    let is_unused = |id: &String| {
        uses.0.get(id).is_some_and(|own| now.duration_since(own.last_seen()) >= DAY * ARCHIVE_AFTER_DAYS)
    };
    let unused: Vec<String> = graph
        .nodes()
        .filter(|(id, node)| is_unused(id) && !is_pinned(node))
        .map(|(id, _)| id.clone())
        .collect();
    let archived = unused.iter().filter(|id| graph.archive(id)).count();
    graph.save(draft, attached)?;
    if archived == 0 {
        draft.origin = Origin::Bookkeeping;
        draft.reply.summary = format!("memory-graph: refresh the hot cache of {}", attached.label);
    } else {
        draft.origin = Origin::Upkeep;
        draft.reply.summary =
            format!("memory-graph: archive {} of {}", plural::count(archived, "unused node"), attached.label);
    }
    write_hot_cache(draft, attached, &graph, &uses, &managed)
}

pub(super) fn write_hot_cache(
    draft: &mut Draft<'_>,
    attached: &Attached,
    graph: &Graph,
    uses: &Uses,
    managed: &Managed,
) -> Result<()> {
    let hottest = uses.hottest(graph, draft.now.timestamp());
    for path in [HOT_CACHE].into_iter().chain(managed.claude_md.then_some("CLAUDE.md")) {
        let owner =
            graph.0["owner"].as_str().map(|owner| format!(" — {}", one_line(owner))).unwrap_or_default();
        let text = draft.text_at(&attached.file(path))?.unwrap_or_else(|| format!("# Hot Cache{owner}\n"));
        let others = if path == HOT_CACHE { marked::set(&text, "").lines().count() } else { 0 };
        let lines = hottest
            .iter()
            .take(HOT_NODES.min(MAX_LINES.saturating_sub(others)))
            .map(|(id, node)| format!("- {}: {}", one_line(id), describe(node)));
        draft
            .set_text_at(&attached.file(path), &marked::set(&text, &lines.collect::<Vec<_>>().join("\n")))?;
    }
    Ok(())
}

/// Lines for `context`, each with its node's document id.
pub fn hot_lines(view: &View<'_>, attached: &Attached, most: usize) -> Result<Vec<(String, String)>> {
    let Some(graph) =
        attached.text(&view.disk, super::graph::PATH)?.map(|text| Graph::parse(&text)).transpose()?.flatten()
    else {
        return Ok(Vec::new());
    };
    let hottest = Uses::of(view.vault, attached)?.hottest(&graph, view.now.timestamp());
    Ok(hottest
        .into_iter()
        .take(most)
        .map(|(id, node)| (attached.id(Source::MemoryGraph, id), describe(node)))
        .collect())
}

/// A node's fields on one line.
pub(super) fn describe(node: &Value) -> String {
    let fields = node
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| !["type", "corrected_at", "pinned"].contains(&key.as_str()));
    tokens::clip(
        &one_line(
            &fields
                .map(|(key, value)| {
                    crate::note::secrets::redact(&format!("{key}={}", readable(value))).into_owned()
                })
                .collect::<Vec<_>>()
                .join("; "),
        ),
        60,
    )
}
