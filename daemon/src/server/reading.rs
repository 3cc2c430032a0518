//! The handlers that look, and remember who has seen what.

use std::collections::HashSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Context, Read, Recall, Tasks};
use spren_protocol::reply::{Briefing, Heading, Link, NoteView, Recalled, Source, Task, TaskList};
use spren_protocol::{Error, Result};

use super::Daemon;
use crate::index::{Format, tasks};
use crate::jobs::briefing;
use crate::note::canvas::Canvas;
use crate::note::encoding::Decoded;
use crate::note::{Note, stamps};
use crate::recall;
use crate::store::{Record, Version, paths};
use crate::systems::memory_graph;
use crate::systems::working_memory::access;
use crate::vault::seen::Extent;
use crate::vault::{Asker, Draft, Vault};

/// The lines that a conversation has been given, as hashes. Nothing that was asked is kept.
#[derive(Serialize, Deserialize)]
pub struct Conversation {
    given: HashSet<u64>,
    pub time: Timestamp,
}

impl Record for Conversation {
    const KIND: &str = "conversation";
}

/// Runs `answer` with the lines that a conversation has been given, and keeps those that it adds.
fn in_conversation<T>(
    vault: &Vault,
    id: Option<&str>,
    answer: impl FnOnce(&mut HashSet<u64>) -> Result<T>,
) -> Result<T> {
    let earlier = id.map(|id| vault.state.get::<Conversation>(id)).transpose()?.flatten();
    let mut given = earlier.map(|earlier| earlier.given).unwrap_or_default();
    let (before, answer) = (given.len(), answer(&mut given)?);
    if let Some(id) = id.filter(|_| given.len() > before) {
        vault.state.put(id, &Conversation { given, time: vault.clock.now() })?;
    }
    Ok(answer)
}

pub fn context(daemon: &Daemon, asker: &Asker, request: &Context) -> Result<Briefing> {
    let (vault, repository) = (&daemon.keeper.vault, daemon.keeper.repositories.of(asker));
    in_conversation(vault, request.conversation.as_deref(), |given| {
        vault.view(asker, |view| briefing::context(view, repository.as_ref(), request.budget, given))
    })
}

pub fn recall(daemon: &Daemon, asker: &Asker, request: &Recall) -> Result<Recalled> {
    let vault = &daemon.keeper.vault;
    let recalled = in_conversation(vault, request.conversation.as_deref(), |given| {
        vault.view(asker, |view| recall::recall(view, &daemon.meaning, request, given))
    })?;
    let best = recalled.passages.iter().map(|passage| passage.score).fold(0.0, f64::max);
    // A line that only filled up the budget is no sign that its note was wanted.
    let mut paths: Vec<&str> = recalled
        .passages
        .iter()
        .filter(|passage| passage.score * 2.0 >= best)
        .map(|passage| passage.path.as_str())
        .collect();
    paths.dedup();
    access::note_reads(vault, asker, &paths, "recall");
    Ok(recalled)
}

pub fn read(daemon: &Daemon, asker: &Asker, request: &Read) -> Result<NoteView> {
    let vault = &daemon.keeper.vault;
    let (source, path) = vault.view(asker, |view| {
        view.find(&request.note).map(|path| (view.graph.get(&path).map(|document| document.source), path))
    })?;
    if source == Some(Source::MemoryGraph) {
        count_node_access(daemon, &path);
    }
    // Before reading, so that the version given is the one that includes the logged recall.
    access::note_reads(vault, asker, &[&path], "read");
    let is_unmounted = vault.check_available().is_err();
    let extent = if request.meta {
        Extent::Outline
    } else {
        request.section.as_deref().map_or(Extent::Whole, Extent::Section)
    };
    vault.view(asker, |view| {
        let is_file = source.is_none_or(|source| source == Source::Vault);
        if is_file && Format::of(&path) == Format::Attachment {
            return Err(Error::refused(
                format!("{path} is an attachment, which is known by name only"),
                "`spren links` shows the notes that use it",
            ));
        }
        let indexed = view.graph.id(&path).filter(|_| !is_file || is_unmounted);
        let (text, version) = match indexed {
            Some(id) => (view.index.text(id)?, view.graph[id].version),
            None => {
                view.note(&path)?;
                let bytes = view.bytes(&view.place(&path))?.unwrap_or_default();
                // With a full disk there is no base for a later merge, but the note can still be read.
                drop(
                    vault
                        .note_seen(asker.caller.agent.as_deref(), &path, bytes, extent)
                        .inspect_err(|error| tracing::warn!("{error}")),
                );
                (Decoded::new(bytes).text, Version::of(bytes))
            }
        };
        note_view(view, request, path.clone(), text, version)
    })
}

fn note_view(
    view: &Draft<'_>,
    request: &Read,
    path: String,
    text: String,
    version: Version,
) -> Result<NoteView> {
    let note = match Format::of(&path) {
        Format::Canvas => Note { links: Canvas::parse(&text).unwrap_or_default().links, ..Note::default() },
        _ => Note::parse(&text),
    };
    let link = |target: &str| Link {
        target: target.to_owned(),
        path: view
            .graph
            .resolve(crate::note::link::path_of(target), &path)
            .map(|found| found.path.to_owned()),
    };
    let memory = view.graph.get(&path).filter(|document| document.source != Source::Vault);
    let section = request
        .section
        .as_ref()
        .map(|name| note.section(&text, name).map(|section| text[section.range()].to_owned()))
        .transpose();
    Ok(NoteView {
        version: version.to_string(),
        updated: stamps::updated_text(&note.properties)
            .or_else(|| memory?.updated.map(|day| day.to_string())),
        tags: memory.map_or_else(
            || note.tags.clone(),
            |memory| memory.tags.iter().map(|tag| tag.to_string()).collect(),
        ),
        headings: note
            .headings
            .iter()
            .map(|heading| Heading { level: heading.level, text: heading.text.clone(), line: heading.line })
            .collect(),
        links: memory.map_or_else(
            || note.links.iter().map(|own| link(&own.target)).collect(),
            |memory| memory.targets().map(link).collect(),
        ),
        content: Some(section.map_err(|error| error.about(&path))?.unwrap_or(text)).filter(|_| !request.meta),
        properties: note.properties.0,
        path,
    })
}

/// Reading a node counts as using it, and brings it back from the archive.
fn count_node_access(daemon: &Daemon, path: &str) {
    for attached in daemon.keeper.repositories.all() {
        if let Some(id) = path
            .strip_prefix(&attached.id(Source::MemoryGraph, ""))
            .filter(|id| !paths::has_extension(id, "md"))
        {
            daemon
                .keeper
                .vault
                .write(&Asker::job(false), |draft| memory_graph::count_read(draft, &attached, id))
                .ok();
        }
    }
}

pub fn tasks(view: &Draft<'_>, request: &Tasks) -> TaskList {
    let listed = match request.all {
        true => tasks::list(view.graph, view.settings, |note| !paths::is_sync_copy(&note.path)),
        false => tasks::open(view.graph, view.settings),
    };
    let task = |listed: tasks::Listed<'_>| Task {
        id: listed.id,
        path: listed.document.path.to_string(),
        line: listed.task.line,
        text: listed.task.text.clone(),
        status: listed.status,
        due: listed.task.due.map(|due| due.to_string()),
        priority: listed.task.priority,
    };
    TaskList { tasks: listed.into_iter().map(task).collect() }
}
