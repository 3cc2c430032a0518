//! The handlers that look, and remember who has seen what.

use std::collections::HashSet;
use std::ops::Range;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Context, Read, Recall, Tasks};
use spren_protocol::reply::{Briefing, Heading, Link, NoteView, Recalled, Source, Task, TaskList};
use spren_protocol::{Error, Result};

use super::Daemon;
use crate::index::{Format, tasks};
use crate::jobs::briefing;
use crate::note::canvas::Canvas;
use crate::note::{Note, stamps};
use crate::recall;
use crate::store::{Record, Version, paths};
use crate::systems::memory_graph;
use crate::systems::working_memory::access;
use crate::vault::{Asker, Draft, Found, Vault, coverage};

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
    let (source, Found { path, subpath, .. }) = vault.view(asker, |view| {
        let found = view.look_up(&request.note)?;
        Ok((view.graph.get(&found.path).map(|document| document.source), found))
    })?;
    if source == Some(Source::MemoryGraph) {
        count_node_access(daemon, &path);
    }
    // Before reading, so that the version given is the one that includes the logged recall.
    access::note_reads(vault, asker, &[&path], "read");
    let is_unmounted = vault.check_available().is_err();
    vault.view(asker, |view| {
        let is_file = source.is_none_or(|source| source == Source::Vault);
        if is_file && Format::of(&path) == Format::Attachment {
            return Err(Error::refused(
                format!("{path} is an attachment, which is known by name only"),
                "`spren links` shows the notes that use it",
            ));
        }
        let indexed = view.graph.id(&path).filter(|_| !is_file || is_unmounted);
        let (text, bytes) = match indexed {
            Some(id) => (view.index.text(id)?, None),
            None => (view.note(&path)?, view.bytes(&view.place(&path))?.map(<[u8]>::to_vec)),
        };
        let content =
            content_asked_for(request, subpath.as_deref(), &text).map_err(|error| error.about(&path))?;
        if let Some(bytes) = &bytes {
            let shown = match request.page {
                _ if request.meta => 0..0,
                Some(page) => {
                    let page = page.within(&text[content.clone()]);
                    content.start + page.start..content.start + page.end
                }
                None => content.clone(),
            };
            let lines = coverage::lines_ending_in(&text, shown);
            // With a full disk there is no base for a later merge, but the note can still be read.
            if let Err(error) = vault.note_read(asker.caller.agent.as_deref(), &path, bytes, lines) {
                tracing::warn!("{error}");
            }
        }
        let version = bytes.as_deref().map(Version::of).or(indexed.map(|id| view.graph[id].version));
        let content = (!request.meta).then(|| text[content].to_owned());
        Ok(NoteView { content, ..outline(view, path.clone(), &text, version.unwrap_or_default()) })
    })
}

/// The section that was asked for, or that the note's name points to, or else the whole text.
fn content_asked_for(request: &Read, subpath: Option<&str>, text: &str) -> Result<Range<usize>> {
    let section = |name: &str| Note::parse(text).section_to_read(text, name).map(|section| section.range());
    match (request.section.as_deref(), subpath) {
        (Some(name), Some(parent)) => section(&format!("{parent}#{name}")).or_else(|_| section(name)),
        (Some(name), None) => section(name),
        (None, subpath) => Ok(subpath.and_then(|name| section(name).ok()).unwrap_or(0..text.len())),
    }
}

/// All that `read` says of a note, but for its content.
fn outline(view: &Draft<'_>, path: String, text: &str, version: Version) -> NoteView {
    let note = match Format::of(&path) {
        Format::Canvas => Note { links: Canvas::parse(text).unwrap_or_default().links, ..Note::default() },
        _ => Note::parse(text),
    };
    let link = |target: &str| Link {
        target: target.to_owned(),
        path: view
            .graph
            .resolve(crate::note::link::path_of(target), &path)
            .map(|found| found.path.to_owned()),
    };
    let memory = view.graph.get(&path).filter(|document| document.source != Source::Vault);
    NoteView {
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
        content: None,
        properties: note.properties.0,
        path,
    }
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
