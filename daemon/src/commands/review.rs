//! The one queue of things that wait for the user's word.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Decide, ListReview, Resolution, Resolve, ShowConflict, Verdict};
use spren_protocol::reply::{Items, OpenConflict, ReviewItem, Written};
use spren_protocol::{Error, Result};

use super::repositories::Attached;
use super::{Call, Systems};
use crate::clock;
use crate::index::Document;
use crate::note::{Properties, merge, properties, property_edit, section};
use crate::store::{Place, Record, paths, short_id};
use crate::vault::conflict::HeldWrite;
use crate::vault::overwritten::Overwritten;
use crate::vault::{Draft, View};

/// The kind of record in which every system keeps its proposals, each under its item's id.
pub const PROPOSAL: &str = "proposal";
const LATER_DAYS: usize = 7;

type Action = Box<dyn FnOnce(&mut Draft<'_>) -> Result<()>>;

/// Something that waits, and what each answer to it does.
pub struct Item {
    group: Group,
    shown: ReviewItem,
    accept: Action,
    /// Whether to ask despite an earlier answer. Without this, what was put off comes back after a week.
    is_due_again: Option<fn(&Document, &Decided) -> bool>,
}

/// In the order in which they are listed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    Conflicts,
    Overwritten,
    Proposals,
    Notes,
    Repositories,
}

/// Kept under an item's id, so that nothing is asked twice.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Decided {
    pub verdict: Verdict,
    pub time: Timestamp,
    /// How often other projects had recalled the item's note by then.
    #[serde(default)]
    pub recalls: u32,
}

impl Record for Decided {
    const KIND: &str = "verdict";
}

impl Item {
    /// One that any answer only dismisses.
    pub fn new(group: Group, id: String, kind: &str, path: &str, summary: String) -> Self {
        let shown = ReviewItem { id, kind: kind.to_owned(), path: path.to_owned(), summary, detail: None };
        Self { group, shown, accept: Box::new(|_| Ok(())), is_due_again: None }
    }

    pub fn with_detail(mut self, detail: String) -> Self {
        self.shown.detail = Some(detail);
        self
    }

    pub fn on_accept(self, accept: impl FnOnce(&mut Draft<'_>) -> Result<()> + 'static) -> Self {
        Self { accept: Box::new(accept), ..self }
    }

    pub fn due_again_if(self, is_due: fn(&Document, &Decided) -> bool) -> Self {
        Self { is_due_again: Some(is_due), ..self }
    }

    fn is_due(&self, view: &View<'_>) -> Result<bool> {
        let Some(decided) = view.vault.state.get::<Decided>(&self.shown.id)? else { return Ok(true) };
        Ok(match self.is_due_again {
            Some(is_due) => view.graph.get(&self.shown.path).is_some_and(|note| is_due(note, &decided)),
            None => {
                decided.verdict == Verdict::Later
                    && clock::days_after(decided.time, LATER_DAYS) <= view.now.timestamp()
            }
        })
    }
}

/// Keeps a proposal for review, unless it is there or has been answered. True if it is new.
pub fn submit<P: Record>(draft: &mut Draft<'_>, id: &str, proposal: &P) -> Result<bool> {
    let is_new = draft.record::<Decided>(id)?.is_none() && draft.record::<P>(id)?.is_none();
    if is_new {
        draft.set_record(id, Some(proposal))?;
    }
    Ok(is_new)
}

pub fn list(call: &Call<'_>, _: &ListReview) -> Result<Items<ReviewItem>> {
    let repositories = call.all_repositories()?;
    call.view(|view| Ok(Items { items: waiting(view, call.services.systems, &repositories)? }))
}

pub fn waiting(view: &View<'_>, systems: Systems, repositories: &[Attached]) -> Result<Vec<ReviewItem>> {
    let mut waiting = Vec::new();
    for item in all(view, systems, repositories)? {
        if item.is_due(view)? {
            waiting.push(item.shown);
        }
    }
    Ok(waiting)
}

fn all(view: &View<'_>, systems: Systems, repositories: &[Attached]) -> Result<Vec<Item>> {
    let mut items = systems.gather(|system| system.review(view, repositories))?;
    for (id, held) in view.vault.state.all::<HeldWrite>()? {
        let theirs = view.stored_text_at(&held.place).ok().flatten().unwrap_or_default();
        let conflict = held.describe(None, &theirs, view.stamps());
        let outlook = if conflict.mergeable { "the two can be merged" } else { "they change the same lines" };
        let summary = format!("a write met a newer edit, and {outlook}");
        let item = Item::new(Group::Conflicts, id, "conflict", &conflict.path, summary);
        items.push(item.with_detail(conflict.theirs + &conflict.ours));
    }
    for (id, write) in view.vault.state.all::<Overwritten>()? {
        let text = view.stored_text(&write.path).ok().flatten().unwrap_or_default();
        let missing = write.missing_from(&text).join("\n");
        if !missing.is_empty() {
            let summary = format!(
                "another program saved the note without what operation {} had just added",
                write.operation
            );
            let item = Item::new(Group::Overwritten, id, "overwritten", &write.path, summary);
            items.push(item.with_detail(missing).on_accept(move |draft| restore(draft, &write)));
        }
    }
    for note in view
        .graph
        .notable_notes()
        .filter(|note| paths::is_sync_copy(&note.path) || view.index.original_of(note).is_some())
    {
        let summary = "a sync tool kept this second version; merge it by hand, then remove it".to_owned();
        items.push(Item::new(
            Group::Notes,
            short_id(&["sync-copy", &note.path]),
            "sync-copy",
            &note.path,
            summary,
        ));
    }
    items.sort_by_cached_key(|Item { group, shown, .. }| match group {
        Group::Notes | Group::Repositories => (*group, shown.path.clone()),
        Group::Conflicts | Group::Overwritten | Group::Proposals => (*group, shown.id.clone()),
    });
    Ok(items)
}

pub fn show_conflict(view: &View<'_>, ShowConflict { id }: &ShowConflict) -> Result<OpenConflict> {
    let held: HeldWrite = view.vault.state.get(id)?.ok_or_else(|| {
        Error::not_found(format!("there is no conflict `{id}`"), "`spren review` lists the open ones")
    })?;
    let note = view.stored_text_at(&held.place).ok().flatten();
    let theirs = note.clone().unwrap_or_default();
    Ok(OpenConflict {
        conflict: held.describe(Some(id.clone()), &theirs, view.stamps()),
        draft: held.draft(&theirs, view.stamps()),
        agent: held.agent,
        note,
    })
}

pub fn resolve(call: &Call<'_>, request: &Resolve) -> Result<Written> {
    call.services.write_notes(call.requester, |draft| match (&request.resolution, &request.made_from) {
        (Resolution::With(text), Some(from)) => draft.resolve_conflict_from(&request.id, from, text),
        (resolution, _) => draft.resolve_conflict(&request.id, resolution),
    })
}

pub fn decide(call: &Call<'_>, Decide { id, verdict }: &Decide) -> Result<Written> {
    let repositories = call.all_repositories()?;
    call.services.write_notes(call.requester, |draft| {
        let found =
            all(draft, call.services.systems, &repositories)?.into_iter().find(|item| item.shown.id == *id);
        let item = found.ok_or_else(|| {
            Error::not_found(
                format!("nothing in review has the id `{id}`"),
                "`spren review` lists what waits",
            )
        })?;
        answer(draft, item, *verdict)
    })
}

fn answer(draft: &mut Draft<'_>, item: Item, verdict: Verdict) -> Result<()> {
    let ReviewItem { id, kind, path, .. } = &item.shown;
    let said = match verdict {
        Verdict::Accept => "accept",
        Verdict::Later => "put off",
        Verdict::Reject => "reject",
    };
    draft.describe(format!("{said} the {kind} item for {path}"), path);
    match (verdict, item.group) {
        (Verdict::Accept, Group::Conflicts) => return draft.resolve_conflict(id, &Resolution::Merge),
        (Verdict::Reject, Group::Conflicts) => return draft.resolve_conflict(id, &Resolution::KeepTheirs),
        (Verdict::Accept, _) => (item.accept)(draft)?,
        (Verdict::Reject | Verdict::Later, _) => {}
    }
    if verdict != Verdict::Later {
        draft.set_bytes(&Place::Record { kind: PROPOSAL.to_owned(), key: id.clone() }, None)?;
        draft.set_record::<Overwritten>(id, None)?;
    }
    let recalls = draft.graph.get(path).map_or(0, |note| note.recalls);
    draft.set_record(id, Some(&Decided { verdict, time: draft.now.timestamp(), recalls }))
}

/// Makes the overwritten edit again, or where the note has changed too much, adds its lines at the end.
fn restore(draft: &mut Draft<'_>, write: &Overwritten) -> Result<()> {
    let edit = draft
        .vault
        .state
        .edits(write.operation)?
        .into_iter()
        .find(|edit| edit.place.vault_path() == Some(&write.path));
    let decode =
        |bytes: Option<Vec<u8>>| crate::note::encoding::Decoded::new(&bytes.unwrap_or_default()).text;
    let versions = edit.map(|edit| (decode(edit.before), decode(edit.after)));
    let stamps = draft.stamps();
    draft.edit_note(&write.path, |now| {
        let (before, after) = versions.unwrap_or_default();
        let has_lost_lines = |merged: &String| write.missing_from(merged).is_empty();
        if let Some(merged) = merge::three_way(&before, &after, now, stamps).filter(has_lost_lines) {
            return Ok(merged);
        }
        let mut text = now.to_owned();
        let old = Properties::of(&before);
        for (key, value) in Properties::of(&after).0.iter().filter(|(key, value)| old.get(key) != Some(value))
        {
            if Properties::of(&text).get(key) == old.get(key) {
                text = property_edit::set(&text, key, value)?;
            }
        }
        let head = &after[..after.len() - properties::body(&after).len()];
        let lines = write.missing_from(now).into_iter().filter(|line| !head.lines().any(|own| own == *line));
        let body = text.len() - properties::body(&text).len()..text.len();
        Ok(section::append(&text, body, &lines.collect::<Vec<_>>().join("\n")))
    })
}
