//! git-notes memory: three JSON notes on the repository's root commit, for each branch.

mod branches;
mod changes;
mod entities;
mod memories;
mod merge;
mod notes;
mod views;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use spren_protocol::command::{GitNotes, Level, Request, Selection};
use spren_protocol::json::COMPACT;
use spren_protocol::plural::count;
use spren_protocol::reply::{Answered, GitNotesAnswer, Source};
use spren_protocol::{Result, discovery};

use crate::clock;
use crate::commands::jobs::{Job, Writes};
use crate::commands::repositories::{Attached, Found, readable};
use crate::commands::review::{Group, Item};
use crate::commands::{Call, System};
use crate::index::{Entry, Importance};
use crate::note::dates;
use crate::store::journal::Origin;
use crate::store::short_id;
use crate::vault::{Draft, Vault, View};
use branches::MergedBranch;
use memories::{Memories, summary};
use notes::Notes;

const PRUNE_AFTER_DAYS: i64 = 90;

const PRUNE: Job = Job {
    name: "prune-git-notes",
    place: 11,
    usual_schedule: |_| "off".to_owned(),
    layout: None,
    writes: Writes::InRepositories,
    run: |run| run.in_each_repository(prune),
};

pub struct GitNotesMemory;

impl System for GitNotesMemory {
    fn source(&self) -> Option<Source> {
        Some(Source::GitNotes)
    }

    fn watched(&self, at: &Attached, _: &Vault) -> Vec<PathBuf> {
        discovery::work_tree(&at.root).map(changes::memory_files).unwrap_or_default()
    }

    fn documents(&self, at: &Attached, _: &Vault) -> Found {
        read_documents(at).unwrap_or_else(|error| Found {
            unchanged: Vec::new(),
            entries: Vec::new(),
            failures: vec![(String::new(), ".git".to_owned(), error)],
        })
    }

    fn review(&self, view: &View<'_>, repositories: &[Attached]) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        for attached in repositories {
            // A repository that cannot be read is `doctor`'s to report.
            let merged = branches::merged_branches(attached, &view.now).unwrap_or_default();
            items.extend(merged.into_iter().map(|branch| merge_offer(attached, branch)));
        }
        Ok(items)
    }

    fn jobs(&self) -> &'static [Job] {
        &[PRUNE]
    }
}

fn merge_offer(attached: &Attached, branch: MergedBranch) -> Item {
    let MergedBranch { name, into, changes, state } = branch;
    let id = short_id(&["branch-merge", &attached.key(), &into, &state]);
    let summary = format!("{name} was merged into {into}; merge its memories too? ({changes} would change)");
    let root = attached.root.clone();
    Item::new(Group::Repositories, id, "branch-merge", &attached.key(), summary)
        .on_accept(move |draft| run(draft, &root, &GitNotes::MergeBranch { source: name }).map(drop))
}

fn read_documents(attached: &Attached) -> Result<Found> {
    let mut found = Found::default();
    let Some(notes) = Notes::if_any(&attached.root)? else { return Ok(found) };
    if let Some(note) = notes.current("mem")? {
        found.entries = note.content.iter().map(|(id, memory)| document(id, memory)).collect();
    }
    // No document comes from the two indexes, but no command works without them.
    for part in ["ent", "idx"] {
        if let Err(error) = notes.current(part) {
            found.failures.push((notes::ref_name(part, &notes.branch), ".git".to_owned(), error));
        }
    }
    Ok(found)
}

fn document(id: &str, memory: &Value) -> Entry {
    let evolution = memory["ev"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|step| format!("\nlater: {}", readable(&step["n"])));
    let text = readable(&memory["d"]) + &evolution.collect::<String>() + "\n";
    let mut entry = Entry::from_text(id, &crate::note::one_line(&summary(&memory["d"], 60)), text);
    let document = &mut entry.document;
    document.kind = memory["t"].as_str().map(|kind| crate::note::fold(kind).into());
    document.tags = memories::strings(&memory["g"]).map(Into::into).collect();
    document.date = memory["c"].as_str().and_then(dates::iso);
    document.updated = memory["u"].as_str().and_then(dates::iso);
    document.importance = match memory["i"].as_str() {
        Some("c") => Importance::Critical,
        Some("h") => Importance::High,
        Some("l") => Importance::Low,
        _ => Importance::Normal,
    };
    entry
}

pub fn answer(call: &Call<'_>, command: &GitNotes) -> Result<Answered<GitNotesAnswer>> {
    let folder = call.working_folder()?;
    if command.effect().writes() {
        return call
            .vault
            .write_with(call.requester, |draft| run(draft, folder, command))
            .map(Answered::from);
    }
    call.view(|view| run(&mut Draft::new(view.clone()), folder, command)).map(Answered::without_writing)
}

/// Runs a command in the repository around `folder`.
fn run(draft: &mut Draft<'_>, folder: &Path, command: &GitNotes) -> Result<GitNotesAnswer> {
    let notes = Notes::open(folder)?;
    let mut memories = Memories::load(&notes, &draft.now)?;
    let found = |found: bool| Value::from(if found { "ok" } else { "not found" });
    if let GitNotes::Remember { content: text, .. }
    | GitNotes::Update { content: Some(text), .. }
    | GitNotes::Evolve { note: text, .. }
    | GitNotes::Sync { end: Some(text), .. } = command
    {
        draft.warn_of_secret(text);
    }
    let (did, output) = match command {
        GitNotes::Sync { start: false, end: Some(summary) } => {
            let mut summary = content(summary);
            if let Value::Object(fields) = &mut summary {
                fields.insert("_branch".to_owned(), notes.branch.as_str().into());
            }
            let id = memories.remember(summary, "session,auto", Level::N);
            memories.drop_stale_entries();
            ("end a session".to_owned(), json!({"ok": true, "mid": id, "branch": notes.branch}))
        }
        GitNotes::Sync { .. } => {
            if memories.mem.is_empty() {
                memories.remember(project_facts(folder, &notes.branch), "project,auto", Level::H);
            }
            ("start a session".to_owned(), views::session_start(&memories))
        }
        GitNotes::Remember { content: text, tags, importance } => {
            let id = memories.remember(content(text), tags.as_deref().unwrap_or_default(), *importance);
            if memories.mem[&id]["d"] != content(text) {
                draft.reply.warnings.push(format!(
                    "{id} has been updated since it said this, and stays as it is; `update` changes it"
                ));
            }
            (format!("remember {id}"), id.into())
        }
        GitNotes::Recall(Selection { id: Some(id), .. }) => {
            draft.origin = Origin::Bookkeeping;
            (format!("count a recall of {id}"), memories.access(id))
        }
        GitNotes::Update { id, content: text, importance, tags, merge } => {
            let text = text.as_deref().filter(|text| !text.is_empty());
            (
                format!("update {id}"),
                found(memories.update(id, text.map(content), *importance, tags.as_deref(), *merge)),
            )
        }
        GitNotes::Evolve { id, note } => (format!("evolve {id}"), found(memories.evolve(id, note))),
        GitNotes::Forget { id } => (format!("forget {id}"), found(memories.forget(id))),
        GitNotes::MergeBranch { source } => {
            (format!("{} {source}", merge::ACTION), merge::merge(&notes, &mut memories, source)?)
        }
        GitNotes::Recall(selection) => (String::new(), views::selection(&memories, selection)),
        GitNotes::Get { topic } => (String::new(), views::topic(&memories, topic)),
        GitNotes::Search { query } => (String::new(), views::search(&memories, query)),
        GitNotes::Entities => (String::new(), views::entities(&memories)),
        GitNotes::Entity { name } => (String::new(), views::entity(&memories, name)),
        GitNotes::Branches => (String::new(), views::branches(&notes)?),
    };
    if command.effect().writes() && output != "not found" && !output.is_null() {
        memories.save(&notes, draft, &did)?;
    }
    let printed = output.as_str().map_or_else(|| COMPACT.write(&output), str::to_owned);
    Ok(GitNotesAnswer { output: printed, result: output })
}

/// Forgets the current branch's low-importance memories that have long been left alone.
fn prune(draft: &mut Draft<'_>, attached: &Attached) -> Result<()> {
    let Some(notes) = Notes::if_any(&attached.root)? else { return Ok(()) };
    let mut memories = Memories::load(&notes, &draft.now)?;
    let is_old = |memory: &Value| {
        memory["u"]
            .as_str()
            .and_then(dates::iso)
            .is_some_and(|day| clock::days_between(day, draft.today()) >= PRUNE_AFTER_DAYS)
    };
    let old: Vec<String> = memories
        .mem
        .iter()
        .filter(|(_, memory)| memory["i"] == "l" && is_old(memory))
        .map(|(id, _)| id.clone())
        .collect();
    for id in &old {
        memories.forget(id);
    }
    if old.is_empty() {
        Ok(())
    } else {
        memories.save(&notes, draft, &format!("prune {}", count(old.len(), "memory")))
    }
}

/// An argument that is JSON is stored as JSON, unless it has a whole number too long to keep exactly.
fn content(argument: &str) -> Value {
    fn is_inexact(value: &Value, argument: &str) -> bool {
        match value {
            Value::Number(number) => {
                number.is_f64()
                    && argument.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() >= 20)
            }
            Value::Array(items) => items.iter().any(|item| is_inexact(item, argument)),
            Value::Object(fields) => fields.values().any(|field| is_inexact(field, argument)),
            _ => false,
        }
    }
    serde_json::from_str(argument)
        .ok()
        .filter(|value| !is_inexact(value, argument))
        .unwrap_or_else(|| argument.into())
}

/// The first memory of an empty store: what can be told about the project from its files.
fn project_facts(folder: &Path, branch: &str) -> Value {
    let has = |file: &str| folder.join(file).exists();
    let read = |file: &str| {
        fs::symlink_metadata(folder.join(file))
            .ok()
            .filter(|found| found.is_file())
            .and_then(|_| fs::read_to_string(folder.join(file)).ok())
    };
    let has_markdown = || {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .any(|entry| entry.path().extension().is_some_and(|extension| extension == "md"))
    };
    let manifests = [
        ("package.json", "node"),
        ("setup.py", "python"),
        ("pyproject.toml", "python"),
        ("Cargo.toml", "rust"),
        ("go.mod", "go"),
    ];
    let kind = manifests
        .iter()
        .find(|(file, _)| has(file))
        .map_or_else(|| if has_markdown() { "docs" } else { "mixed" }, |(_, kind)| kind);
    let package: Value =
        read("package.json").and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default();
    let stated = |key: &str| package[key].as_str().filter(|text| !text.is_empty()).map(str::to_owned);
    let name = stated("name")
        .unwrap_or_else(|| folder.file_name().unwrap_or_default().to_string_lossy().into_owned());
    let readme = ["README.md", "README.txt", "readme.md"]
        .into_iter()
        .find_map(read)
        .map(|text| memories::prefix(&text, 300))
        .unwrap_or_default();
    let opening = readme
        .lines()
        .find(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .map(|line| line.trim().to_owned());
    let mut facts = json!({"project": name, "branch": branch, "type": kind});
    if let Some(description) = opening.or_else(|| stated("description")) {
        facts["desc"] = memories::prefix(&description, 100).into();
    }
    facts
}
