//! The one queue of things that wait for the user's word.

use spren_protocol::command::{Decide, GitNotes, Resolution, Verdict};
use spren_protocol::reply::ReviewItem;
use spren_protocol::{Error, Result, tokens};

use super::compaction::recurring;
use super::moc;
use crate::clock;
use crate::note::{Properties, merge, one_line, properties, property_edit, section};
use crate::store::{paths, short_id};
use crate::systems::proposal::{Decided, Proposal};
use crate::systems::repository::Attached;
use crate::systems::working_memory::promotion;
use crate::systems::{git_notes, preferences};
use crate::vault::Draft;
use crate::vault::conflict::HeldWrite;
use crate::vault::overwritten::Overwritten;

const LATER_DAYS: usize = 7;

/// What an item is about, which decides what accepting it does.
enum Matter {
    Conflict,
    Overwritten(Overwritten),
    Proposal(Proposal),
    Promotion,
    SyncCopy,
    BranchMerge(std::path::PathBuf, String),
}

pub fn list(view: &mut Draft<'_>, repositories: &[Attached]) -> Result<Vec<ReviewItem>> {
    let mut waiting = Vec::new();
    for (item, matter) in all(view, repositories)? {
        let is_due = match (view.vault.state.get::<Decided>(&item.id)?, matter) {
            (None, _) => true,
            (Some(decided), Matter::Promotion) => {
                view.graph.get(&item.path).is_some_and(|note| promotion::is_due_again(note, &decided))
            }
            (Some(decided), _) => {
                decided.verdict == Verdict::Later
                    && clock::days_after(decided.time, LATER_DAYS) <= view.now.timestamp()
            }
        };
        waiting.extend(is_due.then_some(item));
    }
    Ok(waiting)
}

fn all(view: &mut Draft<'_>, repositories: &[Attached]) -> Result<Vec<(ReviewItem, Matter)>> {
    let item = |id: String, kind: &str, path: &str, summary: String, detail: Option<String>| ReviewItem {
        id,
        kind: kind.to_owned(),
        path: path.to_owned(),
        summary,
        detail,
    };
    let (state, mut items) = (&view.vault.state, Vec::new());
    for (id, held) in state.all::<HeldWrite>()? {
        let conflict = held.describe(None, &view.text_at(&held.place).ok().flatten().unwrap_or_default());
        let summary = format!(
            "a write met a newer edit, and {}",
            if conflict.mergeable { "the two can be merged" } else { "they change the same lines" }
        );
        items.push((
            item(id, "conflict", &held.place.to_string(), summary, Some(conflict.theirs + &conflict.ours)),
            Matter::Conflict,
        ));
    }
    for (id, write) in state.all::<Overwritten>()? {
        let text = view.text(&write.path).ok().flatten().unwrap_or_default();
        let missing = write.missing_from(&text).join("\n");
        if !missing.is_empty() {
            let summary = format!(
                "another program saved the note without what operation {} had just added",
                write.operation
            );
            items.push((
                item(id, "overwritten", &write.path, summary, Some(missing)),
                Matter::Overwritten(write),
            ));
        }
    }
    for (id, proposal) in state.all::<Proposal>()? {
        let shown = match &proposal {
            Proposal::Preference { path, text } => item(
                id,
                "preference",
                path,
                format!("keep this preference? {}", tokens::clip(&one_line(text), 50)),
                None,
            ),
            Proposal::Entity { name, .. } | Proposal::Topic { name, .. }
                if view.namesakes(name).next().is_some() =>
            {
                continue;
            }
            Proposal::Entity { folder, name, sessions } => {
                let summary = format!("{} sessions are about {name}; make it an entity?", sessions.len());
                item(
                    id,
                    "entity",
                    &format!("{folder}/entities/{name}.md"),
                    summary,
                    Some(sessions.join("\n")),
                )
            }
            Proposal::Topic { name, entities } => {
                let summary =
                    format!("{} entities have \"{name}\" in common; make it a topic?", entities.len());
                item(id, "topic", &recurring::topic_path(view, name), summary, Some(entities.join("\n")))
            }
            Proposal::Moc { path } if view.graph.get(path).is_none() => continue,
            Proposal::Moc { path } => item(
                id,
                "moc",
                path,
                format!(
                    "make a map of content for the {} notes around it?",
                    moc::cluster(view.graph, path).len()
                ),
                None,
            ),
        };
        items.push((shown, Matter::Proposal(proposal)));
    }
    for note in view.graph.notes() {
        if promotion::is_candidate(note) {
            let summary = format!("other projects have recalled it {} times; make it global?", note.recalls);
            items.push((
                item(promotion::id(&note.path), "promotion", &note.path, summary, None),
                Matter::Promotion,
            ));
        } else if paths::is_sync_copy(&note.path) {
            let summary = "a sync tool kept this second version; merge it by hand, then remove it".to_owned();
            items.push((
                item(short_id(&["sync-copy", &note.path]), "sync-copy", &note.path, summary, None),
                Matter::SyncCopy,
            ));
        }
    }
    for attached in repositories {
        // A repository that cannot be read is `doctor`'s to report.
        for branch in git_notes::merged_branches(attached, &view.now).unwrap_or_default() {
            let id = short_id(&["branch-merge", &attached.key(), &branch.into, &branch.state]);
            let summary = format!(
                "{} was merged into {}; merge its memories too? ({} would change)",
                branch.name, branch.into, branch.changes
            );
            items.push((
                item(id, "branch-merge", &attached.key(), summary, None),
                Matter::BranchMerge(attached.root.clone(), branch.name),
            ));
        }
    }
    Ok(items)
}

pub fn decide(draft: &mut Draft<'_>, repositories: &[Attached], decide: &Decide) -> Result<()> {
    let (id, verdict) = (decide.id.as_str(), decide.verdict);
    let found = all(draft, repositories)?.into_iter().find(|(item, _)| item.id == id);
    let (item, matter) = found.ok_or_else(|| {
        Error::not_found(format!("nothing in review has the id `{id}`"), "`spren review` lists what waits")
    })?;
    let said =
        if verdict == Verdict::Later { "put off".to_owned() } else { format!("{verdict:?}").to_lowercase() };
    draft.describe(format!("{said} the {} item for {}", item.kind, item.path), &item.path);
    match (verdict, &matter) {
        (Verdict::Later, _) => {}
        (Verdict::Accept, Matter::Conflict) => return draft.resolve_conflict(id, &Resolution::Merge),
        (Verdict::Reject, Matter::Conflict) => return draft.resolve_conflict(id, &Resolution::KeepTheirs),
        (Verdict::Accept, Matter::Overwritten(write)) => restore(draft, write)?,
        (Verdict::Accept, Matter::Proposal(Proposal::Preference { path, text })) => {
            let kept_in = preferences::keep(draft, path, text)?;
            draft.describe(format!("file a preference in {kept_in}"), &kept_in);
        }
        (Verdict::Accept, Matter::Proposal(Proposal::Entity { folder, name, .. })) => {
            recurring::create_entity(draft, folder, name)?
        }
        (Verdict::Accept, Matter::Proposal(Proposal::Topic { name, entities })) => {
            recurring::create_topic(draft, name, entities)?
        }
        (Verdict::Accept, Matter::Proposal(Proposal::Moc { path })) => moc::create(draft, path)?,
        (Verdict::Accept, Matter::Promotion) => promotion::promote(draft, &item.path)?,
        (Verdict::Accept, Matter::BranchMerge(root, source)) => {
            git_notes::run(draft, root, &GitNotes::MergeBranch { source: source.clone() })?
        }
        (Verdict::Reject, _) | (_, Matter::SyncCopy) => {}
    }
    draft.reply.details.clear();
    if verdict != Verdict::Later {
        draft.set_record::<Proposal>(id, None)?;
        draft.set_record::<Overwritten>(id, None)?;
    }
    let recalls = draft.graph.get(&item.path).map_or(0, |note| note.recalls);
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
    draft.reword(&write.path, |now| {
        let (before, after) = versions.unwrap_or_default();
        let has_lost_lines = |merged: &String| write.missing_from(merged).is_empty();
        if let Some(merged) = merge::three_way(&before, &after, now).filter(has_lost_lines) {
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
