//! The Review view: what waits for the person's word.

use askama::Template;
use serde::Deserialize;
use spren_protocol::Result;
use spren_protocol::command::ShowConflict;
use spren_protocol::reply::{OpenConflict, ReviewItem};

use super::diff::Diff;
use super::frame::{self, Frame};
use crate::cli::View;
use crate::client::Client;

/// The rest come up as these are answered.
const MAX_ITEMS: usize = 50;

/// By kind: its name, and the words for accepting and rejecting it.
const KINDS: [(&str, &str, &str, &str); 8] = [
    ("overwritten", "Overwritten", "Put it back", "Leave it out"),
    ("preference", "Preference", "Keep it", "Don’t keep it"),
    ("entity", "New entity", "Create it", "No"),
    ("topic", "New topic", "Create it", "No"),
    ("promotion", "Promotion", "Make it global", "Keep it in its project"),
    ("moc", "Map of content", "Create it", "No"),
    ("branch-merge", "Merged branch", "Merge its memories", "No"),
    ("sync-copy", "Sync copy", "I have merged it", "Dismiss"),
];

#[derive(Deserialize)]
pub struct Asked {}

#[derive(Template)]
#[template(path = "review.html")]
struct Page<'a> {
    frame: &'a Frame,
    conflicts: Vec<Sides>,
    questions: Vec<Question<'a>>,
    more: usize,
}

struct Sides {
    id: String,
    path: String,
    agent: String,
    theirs: Diff,
    ours: Diff,
    mergeable: bool,
    draft: String,
    note: Option<String>,
    fingerprint: String,
}

struct Question<'a> {
    item: &'a ReviewItem,
    name: &'a str,
    accept: &'static str,
    reject: &'static str,
    /// Whether its path is that of a note which exists.
    has_note: bool,
}

pub fn show(client: &Client, _: Asked) -> Result<String> {
    let frame = Frame::of(client, View::Review)?;
    let (conflicts, others): (Vec<&ReviewItem>, Vec<&ReviewItem>) =
        frame.waiting.iter().take(MAX_ITEMS).partition(|item| item.kind == "conflict");
    // One that was settled a moment ago is simply gone.
    let conflicts = conflicts.iter().filter_map(|item| client.ask(ShowConflict { id: item.id.clone() }).ok());
    frame::render(&Page {
        frame: &frame,
        conflicts: conflicts.map(Sides::of).collect(),
        questions: others
            .into_iter()
            .map(|item| Question::of(item, client.vault.join(&item.path).is_file()))
            .collect(),
        more: frame.waiting.len().saturating_sub(MAX_ITEMS),
    })
}

impl Sides {
    fn of(OpenConflict { conflict, agent, draft, note }: OpenConflict) -> Self {
        Self {
            fingerprint: frame::fingerprint(&conflict.theirs),
            theirs: Diff::of(&conflict.theirs, false),
            ours: Diff::of(&conflict.ours, false),
            id: conflict.id.unwrap_or_default(),
            path: conflict.path,
            agent: agent.as_deref().map_or("an agent", frame::agent_name).to_owned(),
            mergeable: conflict.mergeable,
            draft,
            note,
        }
    }
}

impl<'a> Question<'a> {
    fn of(item: &'a ReviewItem, has_note: bool) -> Self {
        let known = KINDS.into_iter().find(|(kind, ..)| *kind == item.kind);
        let (name, accept, reject) = known
            .map_or((item.kind.as_str(), "Accept", "Reject"), |(_, name, accept, reject)| {
                (name, accept, reject)
            });
        Self { item, name, accept, reject, has_note }
    }
}
