//! memory-graph: nodes and edges in `memory/graph.json`, with a hot cache and workflows beside it.

mod commands;
mod graph;
mod upkeep;

use std::path::PathBuf;

use spren_protocol::Result;
use spren_protocol::reply::Source;

pub use commands::{count_read, run};
pub use upkeep::{hot_lines, tidy};

use super::repository::{Attached, Found, readable};
use crate::index::{Entry, Importance};
use crate::note::dates;
use crate::store::{Disk, paths};
use crate::vault::{Draft, Vault};
use graph::Graph;

const WORKFLOWS: &str = "memory/workflows";
const MANIFEST: &str = "memory/tools-manifest.md";
const SESSION_LOG: &str = "session-log";

/// A file's id or path, and its text.
type Guide = (String, String);

/// The workflows and the tools manifest, which only a repository with a graph has.
fn guide_files(attached: &Attached, disk: &Disk) -> Vec<String> {
    let has = |path: &str| attached.root.join(path).exists();
    if !has(graph::PATH) && !has(MANIFEST) && !has(WORKFLOWS) {
        return Vec::new();
    }
    let workflows =
        disk.list(Some(&attached.root), WORKFLOWS).into_iter().map(|name| paths::join(WORKFLOWS, &name));
    workflows
        .filter(|path| paths::has_extension(path, "md"))
        .chain(has(MANIFEST).then(|| MANIFEST.to_owned()))
        .collect()
}

pub fn watched_files(attached: &Attached, disk: &Disk) -> Vec<PathBuf> {
    guide_files(attached, disk)
        .iter()
        .map(String::as_str)
        .chain([graph::PATH])
        .map(|path| attached.root.join(path))
        .collect()
}

pub fn documents(attached: &Attached, vault: &Vault) -> Found {
    let (mut found, disk) = (Found::default(), vault.disk());
    match attached
        .text(&disk, graph::PATH)
        .and_then(|text| Ok(text.map(|text| Graph::parse(&text)).transpose()?.flatten()))
    {
        Ok(Some(graph)) => {
            upkeep::note_first_sight(vault, attached, &graph);
            found.entries.extend(graph_documents(attached, &graph));
        }
        Ok(None) => {}
        Err(error) => found.failures.push((String::new(), graph::PATH.to_owned(), error)),
    }
    for path in guide_files(attached, &disk) {
        match attached.text(&disk, &path) {
            Ok(text) => {
                let mut entry = Entry::from_markdown(&path, text.unwrap_or_default());
                entry.document.kind = Some("workflow".into());
                found.entries.push(entry);
            }
            Err(error) => found.failures.push((path.clone(), path, error)),
        }
    }
    found
}

fn graph_documents(attached: &Attached, graph: &Graph) -> Vec<Entry> {
    let mut edges: std::collections::HashMap<&str, Vec<(&str, &str)>> = std::collections::HashMap::new();
    graph.edges().for_each(|(from, relation, to)| edges.entry(from).or_default().push((relation, to)));
    let nodes = graph.nodes().map(|node| (node, false)).chain(graph.archived().map(|node| (node, true)));
    let nodes = nodes.map(|((id, node), is_archived)| {
        let edges = edges.get(id.as_str()).map(Vec::as_slice).unwrap_or_default();
        let relations: String = edges.iter().map(|(relation, to)| format!("{relation}: {to}\n")).collect();
        let mut entry = Entry::from_text(
            id,
            node["name"].as_str().unwrap_or(id),
            format!("{}\n{relations}", readable(node)),
        );
        let targets: Vec<String> = edges.iter().map(|(_, to)| attached.id(Source::MemoryGraph, to)).collect();
        let document = &mut entry.document;
        document.set_targets(targets.iter().map(String::as_str));
        (document.aliases, document.archived) = ([id.as_str().into()].into(), is_archived);
        document.kind = node["type"].as_str().map(|kind| crate::note::fold(kind).into());
        document.updated = node["corrected_at"].as_str().or(node["date"].as_str()).and_then(dates::iso);
        document.importance = if graph::is_pinned(node) { Importance::High } else { Importance::Normal };
        entry
    });
    let tasks = graph.0["session_log"].as_array().into_iter().flatten();
    let log: String = tasks.map(|task| format!("- {}\n", readable(task).replace('\n', ", "))).collect();
    nodes.chain((!log.is_empty()).then(|| Entry::from_text(SESSION_LOG, "Session log", log))).collect()
}

/// The workflows of the asker's repository, and its tools manifest.
pub fn guides(view: &Draft<'_>) -> Result<(Vec<Guide>, Option<Guide>)> {
    let own = view.graph.starting_with("memory-graph:").filter(|document| {
        crate::recall::is_visible(document, view.asker) && paths::has_extension(&document.path, "md")
    });
    let guides = own
        .filter_map(|document| view.graph.id(&document.path))
        .map(|id| Ok((view.graph[id].path.to_string(), view.index.redacted_text(id)?)));
    let (mut manifests, workflows): (Vec<Guide>, Vec<Guide>) =
        guides.collect::<Result<Vec<_>>>()?.into_iter().partition(|(path, _)| path.ends_with(MANIFEST));
    Ok((workflows, manifests.pop()))
}
