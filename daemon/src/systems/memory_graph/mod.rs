//! memory-graph: nodes and edges in `memory/graph.json`, with a hot cache and workflows beside it.

mod commands;
mod graph;
mod upkeep;

use std::path::PathBuf;

use spren_protocol::Result;
use spren_protocol::reply::Source;

pub use commands::answer;

use crate::commands::context::Contribution;
use crate::commands::jobs::{Job, Writes};
use crate::commands::repositories::{Attached, Found, readable};
use crate::commands::route::{Guide, GuideKind};
use crate::commands::{Occasion, Services, Shown, System};
use crate::index::{Entry, Importance};
use crate::note::dates;
use crate::recall::is_visible;
use crate::store::{Disk, paths};
use crate::vault::{Requester, Vault, View};
use graph::Graph;

const WORKFLOWS: &str = "memory/workflows";
const MANIFEST: &str = "memory/tools-manifest.md";
const SESSION_LOG: &str = "session-log";
const LINES_IN_CONTEXT: usize = 5;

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

const TIDY: Job = Job {
    name: "memory-graph",
    place: 10,
    usual_schedule: |_| "40 * * * *".to_owned(),
    layout: None,
    writes: Writes::InRepositories,
    run: |run| run.in_each_repository(upkeep::tidy),
};

pub struct GraphMemory;

impl System for GraphMemory {
    fn source(&self) -> Option<Source> {
        Some(Source::MemoryGraph)
    }

    fn watched(&self, at: &Attached, vault: &Vault) -> Vec<PathBuf> {
        let guides = guide_files(at, &vault.disk());
        guides.iter().map(String::as_str).chain([graph::PATH]).map(|path| at.root.join(path)).collect()
    }

    fn documents(&self, at: &Attached, vault: &Vault) -> Found {
        documents(at, vault)
    }

    fn briefing<'a>(
        &self,
        view: &View<'a>,
        at: Option<&Attached>,
        lines: &mut Contribution<'a>,
    ) -> Result<()> {
        if let Some(attached) = at {
            // Memory that cannot be read is `doctor`'s to report.
            lines
                .add_from_repository(upkeep::hot_lines(view, attached, LINES_IN_CONTEXT).unwrap_or_default());
        }
        Ok(())
    }

    /// The workflows of the caller's repository, and its tools manifest.
    fn guides(&self, view: &View<'_>) -> Result<Vec<Guide>> {
        let mut guides = Vec::new();
        for document in view.graph.starting_with("memory-graph:") {
            let path = document.path.to_string();
            if is_visible(document, view.requester) && paths::has_extension(&path, "md") {
                let kind = if path.ends_with(MANIFEST) { GuideKind::Manifest } else { GuideKind::Workflow };
                guides.push(Guide { kind, text: view.index.redacted_text_at(&path)?, path });
            }
        }
        Ok(guides)
    }

    /// Reading a node counts as using it, and brings it back from the archive.
    fn after_showing(&self, services: &Services, shown: &Shown) -> Result<()> {
        if shown.requester.caller.dry_run {
            return Ok(());
        }
        if shown.occasion != Occasion::Read {
            for attached in services.repositories.all() {
                let prefix = attached.id(Source::MemoryGraph, "");
                upkeep::keep_from_archive(
                    &services.vault,
                    &attached,
                    shown.paths.iter().filter_map(|path| path.strip_prefix(&prefix)),
                )?;
            }
            return Ok(());
        }
        let Some(path) = shown.paths.first().filter(|path| !paths::has_extension(path, "md")) else {
            return Ok(());
        };
        for attached in services.repositories.all() {
            if let Some(id) =
                path.strip_prefix(&attached.id(Source::MemoryGraph, "")).filter(|id| *id != SESSION_LOG)
            {
                services
                    .vault
                    .write(&Requester::job(false), |draft| commands::count_read(draft, &attached, id))?;
            }
        }
        Ok(())
    }

    fn tends_repositories(&self, vault: &Vault) -> bool {
        vault.state.all::<upkeep::Managed>().is_ok_and(|managed| !managed.is_empty())
    }

    fn jobs(&self) -> &'static [Job] {
        &[TIDY]
    }
}

fn documents(attached: &Attached, vault: &Vault) -> Found {
    let mut found = Found::default();
    let disk = vault.disk();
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
                let mut entry = Entry::from_markdown(&path, text.unwrap_or_default(), vault.conventions());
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
        document.aliases = [id.as_str().into()].into();
        document.archived = is_archived;
        document.kind = node["type"].as_str().map(|kind| crate::note::fold(kind).into());
        document.updated = node["corrected_at"].as_str().or(node["date"].as_str()).and_then(dates::iso);
        document.importance = if graph::is_pinned(node) { Importance::High } else { Importance::Normal };
        entry
    });
    let tasks = graph.0["session_log"].as_array().into_iter().flatten();
    let log: String = tasks.map(|task| format!("- {}\n", readable(task).replace('\n', ", "))).collect();
    nodes.chain((!log.is_empty()).then(|| Entry::from_text(SESSION_LOG, "Session log", log))).collect()
}
