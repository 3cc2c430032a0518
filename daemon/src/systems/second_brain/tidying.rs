//! A second brain's housework: old completed tasks go to the archive, and the inbox gets sorted.

use std::ops::Range;

use spren_protocol::Result;
use spren_protocol::plural::count;

use super::Config;
use super::{INBOX_FOLDER, system_state};
use crate::clock;
use crate::commands::jobs::{Job, Writes};
use crate::commands::{self, relocate};
use crate::index::{Document, tasks};
use crate::note::{Note, fold, lines, section};
use crate::store::journal::Origin;
use crate::store::paths;
use crate::vault::{Draft, View};
use spren_protocol::command::Layout;

pub const ARCHIVE_TASKS: Job = Job {
    name: "archive-tasks",
    place: 5,
    usual_schedule: |_| "0 4 * * *".to_owned(),
    layout: Some(Layout::SecondBrain),
    writes: Writes::InVault,
    run: |run| run.write_notes(archive_tasks),
};

pub const SORT_INBOX: Job = Job {
    name: "sort-inbox",
    place: 6,
    usual_schedule: |_| "10 4 * * *".to_owned(),
    layout: Some(Layout::SecondBrain),
    writes: Writes::InVault,
    run: |run| run.write_notes(sort_inbox),
};

fn archive_tasks(draft: &mut Draft<'_>) -> Result<()> {
    let inbox = commands::tasks::inbox(draft);
    let config = Config::of(draft.settings);
    let today = draft.today();
    if !config.auto_archive_enabled || !system_state::is_on(draft, "auto_archive")? {
        return Ok(());
    }
    let Some(text) = draft.text(&inbox)? else { return Ok(()) };
    let note = Note::parse(&text);
    let is_old = |task: &crate::note::Task| {
        task.done
            .is_some_and(|done| clock::days_between(done, today) >= config.task_archive_after_days.into())
    };
    let has_only_old_tasks = |range: &&Range<usize>| {
        let inside = &note.tasks[note.tasks.partition_point(|task| task.marker < range.start)
            ..note.tasks.partition_point(|task| task.marker < range.end)];
        inside.first().is_some_and(|task| is_old(task) && lines::start(&text, task.marker) == range.start)
            && !inside.iter().any(|task| draft.settings.tasks.is_open(task))
    };
    let old: Vec<&Range<usize>> = note
        .items
        .iter()
        .filter(|item| item.parent.is_none())
        .map(|item| &item.range)
        .filter(has_only_old_tasks)
        .collect();
    if old.is_empty() {
        return Ok(());
    }
    let path = draft.respell(&format!("Archive/Tasks/tasks-{}.md", today.strftime("%Y-%m")));
    let opening = format!(
        "---\nnode_type: task\nstatus: archived\ncreated: {today}\n---\n# Completed tasks\n\nFrom {}:\n\n",
        draft.link_to(&inbox, &path, None)
    );
    let archive = draft.text(&path)?.unwrap_or(opening);
    let moved = old.iter().map(|range| text[(*range).clone()].trim_end()).collect::<Vec<_>>().join("\n");
    draft.write_note(
        &path,
        &section::append(&archive, 0..archive.len(), &relocate::transplant(draft, &moved, &inbox, &path)?),
    )?;
    draft.write_note(
        &inbox,
        &old.iter().rev().fold(text.clone(), |text, range| {
            lines::replace(&text, range.start..range.end.min(text.len()), "")
        }),
    )?;
    draft.origin = Origin::Upkeep;
    draft.describe(format!("archive {} in {path}", count(old.len(), "completed task")), &path);
    Ok(())
}

fn sort_inbox(draft: &mut Draft<'_>) -> Result<()> {
    let rules = system_state::sort_rules(draft)?;
    let View { graph, settings, .. } = **draft;
    let mut sorted = 0;
    for note in graph
        .within(paths::folder(&draft.respell(&format!("{INBOX_FOLDER}/"))))
        .filter(|note| tasks::is_live(note, settings))
    {
        let text = fold(&draft.text(&note.path)?.unwrap_or_default());
        let Some((_, folder)) = rules.iter().find(|(pattern, _)| matches(pattern, note, &text)) else {
            continue;
        };
        let to = draft.respell(&draft.vault_path(&paths::join(folder, paths::name(&note.path)))?);
        if !paths::is_hidden(&to) && !draft.exists(&to)? {
            relocate::relocate(draft, &note.path, &to, None)?;
            sorted += 1;
        }
    }
    draft.origin = Origin::Upkeep;
    draft.reply.summary = format!("sort {} out of the inbox", count(sorted, "note"));
    Ok(())
}

fn matches(pattern: &str, note: &Document, folded_text: &str) -> bool {
    let pattern = fold(pattern);
    match pattern.strip_prefix("type:") {
        Some(kind) => note.is_kind(kind.trim()),
        None if pattern.starts_with('#') => note.has_tag(&pattern),
        None => {
            crate::note::properties::body(folded_text).contains(&pattern)
                || fold(paths::stem(&note.path)).contains(&pattern)
        }
    }
}
