//! `context`: what an agent reads when it starts work.

use std::cmp::Reverse;
use std::collections::HashSet;

use spren_protocol::reply::{Briefing, IdleKind, Source};
use spren_protocol::{Result, tokens};

use super::{idle, review};
use crate::index::{Document, Importance, tasks};
use crate::note::section::loosely;
use crate::note::statement;
use crate::note::{Note, lines, link, one_line};
use crate::recall::is_visible;
use crate::systems::repository::Attached;
use crate::systems::{gcc, memory_graph, working_memory};
use crate::vault::Draft;

const LINE_TOKENS: usize = 40;
/// No list offers more lines than this, so that making them costs little in a large vault.
const MOST: usize = 12;
/// Marks a question or step among the lines of an index.
const OPEN: &str = "open: ";

/// A document's path or id, and a line from or about it.
type Line = (String, String);
/// A heading, and lines ready to print, each with its identity if it could be a repeat.
type List = (String, Vec<(Option<u64>, String)>);

/// `given` gains the identity of each line that is shown.
pub fn context(
    view: &mut Draft<'_>,
    repository: Option<&Attached>,
    budget: usize,
    given: &mut HashSet<u64>,
) -> Result<Briefing> {
    let mut in_repository = Vec::new();
    if let Some(attached) = repository {
        // Memory that cannot be read is `doctor`'s to report.
        in_repository.extend(gcc::briefing(view, attached).unwrap_or_default());
        in_repository.extend(memory_graph::hot_lines(view, attached, 5).unwrap_or_default());
    }
    let waiting = review::list(view, repository.map(std::slice::from_ref).unwrap_or_default())?.len();
    let view = &*view;
    let project = &view.asker.project;
    let mut sessions = working_memory::sessions(view.graph, project);
    sessions.truncate(3);
    let index = view
        .graph
        .notes()
        .find(|note| note.is_kind("project-index") && note.belongs_to(project) && !note.archived);
    let lists = [
        (
            format!("Project {project}"),
            index.map(|index| index_lines(view, index)).transpose()?.unwrap_or_default(),
        ),
        ("Critical, and preferences".to_owned(), critical(view)?),
        ("Active projects".to_owned(), active_projects(view)),
        ("Due and idle".to_owned(), pressing_tasks(view)?),
        ("Open threads".to_owned(), open_threads(view, &sessions)?),
        ("In this repository".to_owned(), in_repository),
        ("Related notes".to_owned(), related(view, index.into_iter().chain(sessions))?),
    ];
    let closing = if waiting == 0 { String::new() } else { format!("{waiting} waiting in `spren review`\n") };
    let lists = lists.map(|(heading, lines)| {
        (
            format!("## {heading}\n"),
            lines
                .iter()
                .map(|(path, text)| {
                    (
                        Some(statement::identity(text.strip_prefix(OPEN).unwrap_or(text)))
                            .filter(|_| !text.is_empty()),
                        render(view, path, text),
                    )
                })
                .collect(),
        )
    });
    let room = budget.saturating_mul(4);
    let closing = if tokens::quarters(&closing) <= room { closing } else { String::new() };
    let (text, shown) = share_out(&lists, room - tokens::quarters(&closing));
    given.extend(shown);
    let text = text + &closing;
    Ok(Briefing { tokens: tokens::count(&text), text })
}

/// Takes a line from each list in turn while there is room, so that a long list starves no other.
/// Returns the text, and the identities of its lines, none of which is there twice.
pub fn share_out(lists: &[List], mut room: usize) -> (String, HashSet<u64>) {
    let mut texts = vec![String::new(); lists.len()];
    let mut said = HashSet::new();
    for turn in 0..lists.iter().map(|(_, lines)| lines.len()).max().unwrap_or(0) {
        for ((heading, lines), text) in lists.iter().zip(&mut texts) {
            let Some((identity, line)) = lines.get(turn) else { continue };
            let addition = if text.is_empty() { format!("{heading}{line}") } else { line.clone() };
            if tokens::quarters(&addition) <= room && identity.is_none_or(|identity| said.insert(identity)) {
                room -= tokens::quarters(&addition);
                text.push_str(&addition);
            }
        }
    }
    (texts.concat(), said)
}

pub fn render(view: &Draft<'_>, path: &str, text: &str) -> String {
    let is_note = view.graph.get(path).is_some_and(|document| document.source == Source::Vault);
    let name = if is_note { view.shortest_target(path, "") } else { path.to_owned() };
    format!(
        "{}\n",
        format!("- [[{name}]] {}", tokens::clip(&one_line(&link::display(text)), LINE_TOKENS)).trim_end()
    )
}

/// The lines of a document that say something, each with the headings above it as letters only.
fn statements(view: &Draft<'_>, document: &Document) -> Result<Vec<(String, String)>> {
    let text = view.index.text_at(&document.path)?.unwrap_or_default();
    let text = &text[..text.floor_char_boundary(256 << 10)];
    let note = Note::parse(text);
    let closed: HashSet<usize> =
        note.tasks.iter().filter(|task| !view.settings.tasks.is_open(task)).map(|task| task.line).collect();
    let (mut headings, mut above, mut found) = (note.headings.iter().peekable(), String::new(), Vec::new());
    for (number, (offset, line)) in
        (1..).zip(lines::with_offsets(text)).filter(|(_, (offset, _))| *offset >= note.body_start)
    {
        if headings.next_if(|heading| heading.line == number).is_some() {
            above = note
                .headings_above(offset)
                .iter()
                .filter(|heading| heading.level > 1)
                .map(|heading| loosely(&heading.text))
                .collect();
            continue;
        }
        let is_attribution = line.contains("]:") && (line.starts_with("From [[") || line.starts_with('['));
        let says_something = link::strip_links(statement::content(line)).contains(char::is_alphanumeric);
        if says_something
            && !(is_attribution
                || note.is_literal(offset)
                || closed.contains(&number)
                || statement::is_superseded(line))
        {
            found.push((above.clone(), statement::content(line).to_owned()));
        }
    }
    Ok(found)
}

fn is_thread(headings: &str) -> bool {
    ["question", "nextstep", "openthread", "blocker"].iter().any(|word| headings.contains(word))
}

/// Its opening and goals first; then what compaction adds, of which the newest is last in the note.
fn index_lines(view: &Draft<'_>, index: &Document) -> Result<Vec<Line>> {
    let found = statements(view, index)?;
    let mut sections: Vec<(usize, &[(String, String)])> =
        found.chunk_by(|a, b| a.0 == b.0).enumerate().collect();
    sections.sort_by_key(|(nth, lines)| match (is_thread(&lines[0].0), lines[0].0.contains("recentfocus")) {
        (false, false) => (u8::from(lines[0].0.contains("keyentities")) * 3, *nth),
        (is_thread, _) => (if is_thread { 1 } else { 2 }, usize::MAX - nth),
    });
    let marked = |(headings, line): &(String, String)| {
        (index.path.to_string(), format!("{}{line}", if is_thread(headings) { OPEN } else { "" }))
    };
    let lines: Vec<Line> = sections.into_iter().flat_map(|(_, lines)| lines).take(MOST).map(marked).collect();
    Ok(if lines.is_empty() { vec![(index.path.to_string(), String::new())] } else { lines })
}

fn critical(view: &Draft<'_>) -> Result<Vec<Line>> {
    let is_ours = |document: &Document| match document.source {
        Source::Vault => {
            tasks::is_live(document, view.settings)
                && (!document.is_kind("session") && !document.is_kind("entity")
                    || document.belongs_to(&view.asker.project)
                    || document.belongs_to(working_memory::GLOBAL))
        }
        _ => is_visible(document, view.asker) && !document.archived,
    };
    let is_whole =
        |document: &Document| document.importance == Importance::Critical || document.is_kind("preference");
    // In a note of no known type, a heading such as "Preferences" is more often about some program's settings.
    let has_some = |document: &Document| {
        document.has_preferences
            && (document.kind.is_some()
                || loosely(&document.title).ends_with("preferences") && document.title.len() < 20)
    };
    let mut documents: Vec<&Document> = view
        .graph
        .iter()
        .map(|(_, document)| document)
        .filter(|document| (is_whole(document) || has_some(document)) && is_ours(document))
        .collect();
    documents.sort_by_key(|document| Reverse((document.importance, document.updated.or(document.date))));
    let mut found = Vec::new();
    for document in documents.into_iter().take(MOST) {
        let (all, is_named_so) =
            (statements(view, document)?.into_iter(), loosely(&document.title).contains("preference"));
        let lines: Vec<String> = match document.source {
            Source::Vault if is_whole(document) => all.take(2).map(|(_, line)| line).collect(),
            Source::Vault => all
                .filter(|(headings, _)| headings.contains("preference") || is_named_so)
                .map(|(_, line)| line)
                .rev()
                .take(MOST)
                .collect(),
            _ => vec![all.map(|(_, line)| line).collect::<Vec<_>>().join("; ")],
        };
        found.extend(lines.into_iter().map(|line| (document.path.to_string(), line)));
    }
    Ok(found)
}

/// Each with its next action: its own most pressing task, or else one elsewhere that links to it.
pub fn active_projects(view: &Draft<'_>) -> Vec<Line> {
    let mut projects: Vec<&Document> = view
        .graph
        .notes()
        .filter(|note| note.is_active_project() && tasks::is_live(note, view.settings))
        .collect();
    projects.sort_by_key(|project| Reverse(project.updated.or(project.date)));
    let line = |project: &Document| {
        let own = project.tasks.iter().filter(|task| view.settings.tasks.is_open(task));
        let referrers = view
            .graph
            .incoming(&project.path)
            .into_iter()
            .filter_map(|path| view.graph.get(path))
            .filter(|note| tasks::is_live(note, view.settings));
        let linking = referrers.flat_map(|note| {
            let links_here = |target: &String| {
                view.graph.resolve(target, &note.path).is_some_and(|found| *found.path == *project.path)
            };
            note.tasks
                .iter()
                .filter(move |task| view.settings.tasks.is_open(task) && task.targets.iter().any(links_here))
        });
        let next = own.chain(linking).filter(|task| !task.blocked).min_by_key(|task| tasks::urgency(task));
        (
            project.path.to_string(),
            next.map_or_else(
                || format!("{}: no next action", project.title),
                |task| format!("next: {}", task.text),
            ),
        )
    };
    projects.into_iter().take(MOST).map(line).collect()
}

/// Due within a week, alternating with the longest idle.
fn pressing_tasks(view: &Draft<'_>) -> Result<Vec<Line>> {
    let mut due = tasks::open(view.graph, view.settings);
    due.retain(|open| open.task.due.is_some_and(|day| crate::clock::days_between(view.today(), day) <= 7));
    due.sort_by_key(|open| tasks::urgency(open.task));
    let mut idle = idle::find(view)?;
    idle.retain(|idle| !due.iter().take(MOST).any(|open| open.id == idle.item.id));
    let mut lines = Vec::new();
    for nth in 0..MOST {
        lines.extend(due.get(nth).and_then(|open| {
            Some((open.document.path.to_string(), format!("due {}: {}", open.task.due?, open.task.text)))
        }));
        lines.extend(idle.get(nth).map(|idle| &idle.item).map(|item| {
            (
                item.path.clone(),
                format!(
                    "{}idle {} days: {}",
                    if item.kind == IdleKind::Project { "project " } else { "" },
                    item.idle_days,
                    item.text
                ),
            )
        }));
    }
    Ok(lines)
}

/// An archived session's threads have moved to the project's index.
fn open_threads(view: &Draft<'_>, sessions: &[&Document]) -> Result<Vec<Line>> {
    let mut threads = Vec::new();
    for session in sessions.iter().filter(|session| !session.archived) {
        let is_step = |line: &str| session.tasks.iter().any(|task| line.starts_with(&task.text));
        let own = statements(view, session)?
            .into_iter()
            .filter(|(headings, line)| is_thread(headings) || is_step(line));
        threads.extend(
            own.take(MOST).enumerate().map(|(nth, (_, line))| (nth, (session.path.to_string(), line))),
        );
    }
    threads.sort_by_key(|(nth, _)| *nth);
    Ok(threads.into_iter().map(|(_, line)| line).collect())
}

/// The project's entities, those that its index and sessions link to first. In a vault that has
/// none, the notes last changed.
fn related<'a>(view: &Draft<'a>, sources: impl Iterator<Item = &'a Document>) -> Result<Vec<Line>> {
    let linked: Vec<&str> = sources.flat_map(|source| view.graph.outgoing(source)).collect();
    let links = |document: &Document| linked.iter().filter(|path| **path == &*document.path).count();
    let is_entity = |document: &&Document| match document.source {
        Source::Vault => {
            document.is_kind("entity")
                && !document.archived
                && !document.has_preferences
                && (document.belongs_to(&view.asker.project) || links(document) > 0)
        }
        Source::GitNotes => document.importance == Importance::High && is_visible(document, view.asker),
        _ => false,
    };
    let mut found: Vec<&Document> =
        view.graph.iter().map(|(_, document)| document).filter(is_entity).collect();
    found.sort_by_key(|document| Reverse((links(document), document.updated.or(document.date))));
    if found.is_empty() {
        found = view
            .graph
            .notes()
            .filter(|note| note.project.is_none() && !note.is_project() && !note.is_kind("tasks-inbox"))
            .collect();
        found.sort_by_cached_key(|note| Reverse(note.stamp.modified()));
        found = found.into_iter().filter(|note| tasks::is_live(note, view.settings)).take(MOST).collect();
    }
    let opening = |document: &Document| {
        Ok((document.path.to_string(), statements(view, document)?.into_iter().next().unwrap_or_default().1))
    };
    let lines = found
        .into_iter()
        .take(MOST)
        .map(opening)
        .filter(|line| !line.as_ref().is_ok_and(|(_, text)| text.is_empty()));
    lines.take(5).collect()
}
