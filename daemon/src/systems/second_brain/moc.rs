//! Maps of content, proposed for a note that many others have gathered around.

use std::collections::BTreeMap;

use spren_protocol::Result;
use spren_protocol::plural::count;

use super::Config;
use super::system_state;
use crate::commands::jobs::{Job, Writes};
use crate::commands::relocate;
use crate::commands::review::{self, Group, Item};
use crate::index::{Document, Graph, tasks};
use crate::note::property_edit;
use crate::store::journal::Origin;
use crate::store::{Record, paths, short_id};
use crate::vault::{Draft, View};
use serde::{Deserialize, Serialize};
use spren_protocol::command::Layout;

/// So that a vault's first day does not fill the review queue.
const PROPOSALS_PER_RUN: usize = 5;

pub const JOB: Job = Job {
    name: "moc",
    place: 7,
    usual_schedule: |_| "20 4 * * *".to_owned(),
    layout: Some(Layout::SecondBrain),
    writes: Writes::InVault,
    run: |run| run.write_notes(propose),
};

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Proposal {
    /// A map of content for the notes around `path`.
    Moc { path: String },
    #[serde(other)]
    OfAnotherSystem,
}

impl Record for Proposal {
    const KIND: &str = review::PROPOSAL;
}

pub fn waiting(view: &View<'_>) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    for (id, proposal) in view.vault.state.all::<Proposal>()? {
        if let Proposal::Moc { path } = proposal
            && view.graph.get(&path).is_some()
        {
            let summary = format!(
                "make a map of content for the {} around it?",
                count(cluster(view.graph, &path).len(), "note")
            );
            items.push(
                Item::new(Group::Proposals, id, "moc", &path, summary)
                    .on_accept(move |draft| create(draft, &path)),
            );
        }
    }
    Ok(items)
}

/// Logs and lists link to everything, and say nothing about what belongs together.
fn is_topical(note: &Document) -> bool {
    note.is_note()
        && !note.archived
        && !note.is_daily()
        && !["review", "moc", "index", "tasks-inbox"].iter().any(|kind| note.is_kind(kind))
}

/// The notes that link to `hub`, or that it links to.
fn cluster<'a>(graph: &'a Graph, hub: &str) -> Vec<&'a Document> {
    let outgoing = graph.get(hub).map(|hub| graph.outgoing(hub)).unwrap_or_default();
    outgoing
        .union(&graph.incoming(hub))
        .filter_map(|path| graph.get(path))
        .filter(|note| is_topical(note))
        .collect()
}

fn propose(draft: &mut Draft<'_>) -> Result<()> {
    if !system_state::is_on(draft, "moc_suggestions")? {
        return Ok(());
    }
    let graph = draft.graph;
    let settings = draft.settings;
    let has_a_map = |hub: &Document| {
        graph.incoming(&hub.path).iter().any(|path| graph.get(path).is_some_and(|note| note.is_kind("moc")))
    };
    let hubs =
        graph.notes().filter(|note| is_topical(note) && tasks::is_live(note, settings) && !has_a_map(note));
    let mut hubs: Vec<(usize, &Document)> = hubs.map(|hub| (cluster(graph, &hub.path).len(), hub)).collect();
    let threshold = Config::of(settings).moc_suggestion_link_threshold.max(1);
    hubs.retain(|(size, _)| *size >= threshold);
    hubs.sort_by_key(|(size, _)| std::cmp::Reverse(*size));
    let mut proposed = 0;
    for (_, hub) in hubs {
        if proposed < PROPOSALS_PER_RUN {
            let proposal = Proposal::Moc { path: hub.path.to_string() };
            proposed += usize::from(review::submit(draft, &short_id(&["moc", &hub.path]), &proposal)?);
        }
    }
    draft.origin = Origin::Bookkeeping;
    draft.reply.summary = format!("propose {} of content", count(proposed, "map"));
    Ok(())
}

fn create(draft: &mut Draft<'_>, hub: &str) -> Result<()> {
    let topic = draft.graph.get(hub).map_or(paths::stem(hub), |note| note.title.as_str());
    let path = relocate::free_path(
        draft,
        &draft.respell(&format!("Notes/MOCs/{}-moc.md", paths::slug(paths::stem(hub)))),
    )?;
    let mut by_kind: BTreeMap<&str, String> = BTreeMap::new();
    for note in cluster(draft.graph, hub) {
        by_kind
            .entry(note.kind.as_deref().unwrap_or("note"))
            .or_default()
            .push_str(&format!("- {}\n", draft.link_to(&note.path, &path, Some(&note.title))));
    }
    let sections: String =
        by_kind.iter().map(|(kind, links)| format!("\n## {}\n{links}", heading_for(kind))).collect();
    let text = format!(
        "---\nnode_type: moc\n---\n# Map of {topic}\n\nThe notes around {}.\n{sections}",
        draft.link_to(hub, &path, Some(topic))
    );
    draft.describe(format!("create {path}"), &path);
    draft.create(&path, &property_edit::set(&text, "topic", &topic.into())?)
}

/// `Ideas` for the type `idea`.
fn heading_for(kind: &str) -> String {
    let several = if kind == "person" { "people".to_owned() } else { count(2, kind).split_off("2 ".len()) };
    let mut letters = several.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
