//! `context`: what an agent should be told when it starts work. Silence beats filler.

mod agenda;
mod standing;
pub mod statements;

use std::cmp::Reverse;
use std::collections::HashSet;

use indexmap::IndexMap;
use spren_protocol::command::Context;
use spren_protocol::reply::{Briefing, Source, Told};
use spren_protocol::{Result, tokens};

pub use agenda::active_projects;

use super::repositories::Attached;
use super::stated::holds_memory;
use super::{Call, Occasion, Systems, conversations, review};
use crate::clock::{self, DAY};
use crate::index::{Document, Format, Importance, sessions, tasks};
use crate::note::{secrets, statement};
use crate::recall::is_visible;
use crate::store::paths;
use crate::vault::View;
use statements::brief;

const RELATED_NOTES: usize = 5;
const LATELY_DAYS: i32 = 7;
/// The sections of an entity that say what happened to it, not what it is.
const LOG_SECTIONS: [&str; 5] = ["decision", "gotcha", "recentchange", "reference", "related"];

/// A heading, and lines ready to print, each with its identity if it could be a repeat.
type List = (String, Vec<(Option<u64>, String)>);

/// A statement from or about one document.
pub struct Line {
    /// Its path or id.
    path: String,
    /// Why it is here, such as `due 2026-05-04: `.
    label: String,
    said: String,
}

impl Line {
    pub fn new(path: &str, said: String) -> Self {
        Self::labelled(path, "", said)
    }

    pub fn labelled(path: &str, label: impl Into<String>, said: String) -> Self {
        Self { path: path.to_owned(), label: label.into(), said }
    }

    pub fn render(&self, view: &View<'_>) -> String {
        let name = match view.graph.get(&self.path) {
            Some(document) if document.format == Format::Hidden => paths::stem(&self.path).to_owned(),
            Some(document) if document.source == Source::Vault => view.shortest_target(&self.path, ""),
            _ => self.path.clone(),
        };
        format!("- [[{name}]] {}{}\n", self.label, self.said)
    }

    fn told(&self, view: &View<'_>, heading: &str) -> Result<Told> {
        let opening = statement::essence(&self.said);
        let opening = &opening[..opening.floor_char_boundary(60)];
        let text = if holds_memory(view, &self.path) {
            view.index.redacted_text_at(&self.path)?
        } else {
            String::new()
        };
        let mut having_it = (1..)
            .zip(text.lines())
            .filter(|(_, line)| !line.starts_with('#') && statement::essence(line).starts_with(opening));
        let only = having_it.next().filter(|_| having_it.next().is_none());
        Ok(Told {
            heading: heading.to_owned(),
            path: self.path.clone(),
            text: format!("{}{}", self.label, self.said),
            remembered: only.map(|(number, line)| (number, line.to_owned())),
        })
    }

    fn may_be_told(&self, view: &View<'_>) -> bool {
        let is_excluded = view.graph.get(&self.path).is_some_and(|own| own.is_excluded(view.settings));
        !is_excluded && !secrets::redact(&self.said).contains(secrets::MARK)
    }

    fn identity(&self) -> u64 {
        statement::identity(&self.said)
    }
}

/// What the systems add to `context`.
#[derive(Default)]
pub struct Contribution<'a> {
    /// Lists that come before all others, each with its heading.
    pub leading: Vec<(String, Vec<Line>)>,
    pub of_project: Vec<(String, Vec<Line>)>,
    pub in_repository: Vec<Line>,
    /// The notes whose links show which others are related.
    pub notes: Vec<&'a Document>,
}

impl Contribution<'_> {
    /// Each line comes with the id of its document.
    pub fn add_from_repository(&mut self, lines: Vec<(String, String)>) {
        self.in_repository.extend(lines.iter().filter_map(|(id, text)| Some(Line::new(id, brief(text)?))));
    }
}

pub fn context(call: &Call<'_>, request: &Context) -> Result<Briefing> {
    conversations::within(call, request.conversation.as_deref(), |given| {
        call.view(|view| briefing(call, view, request, given))
    })
}

/// Only what holds whatever the work is, within `budget`.
pub fn preferences(view: &View<'_>, budget: usize) -> Result<String> {
    let told = standing::critical(view)?.into_iter().filter(|line| line.may_be_told(view));
    // A subagent cannot afford the names of the notes.
    let lines = told.map(|line| (Some(line.identity()), format!("- {}\n", line.said)));
    Ok(share_out(&[("## Preferences\n".to_owned(), lines.collect())], budget * 4).0)
}

/// Each list with its heading, the most important first.
fn lists(
    view: &View<'_>,
    systems: Systems,
    repository: Option<&Attached>,
) -> Result<Vec<(String, Vec<Line>)>> {
    let mut added = Contribution::default();
    systems.iter().try_for_each(|system| system.briefing(view, repository, &mut added))?;
    let due = agenda::due(view);
    let shown: Vec<&Line> = added.of_project.iter().flat_map(|(_, lines)| lines).chain(&due).collect();
    let idle = agenda::idle(view, &shown)?;

    let mut projects = active_projects(view);
    // No line is given twice, and the project must still be named.
    for project in
        projects.iter_mut().filter(|project| due.iter().any(|task| task.identity() == project.identity()))
    {
        *project =
            Line::new(&project.path, format!("{}: its next action is due", view.usual_label(&project.path)));
    }
    let mut lists = added.leading;
    lists.push(("Critical, and preferences".to_owned(), standing::critical(view)?));
    lists.extend(added.of_project);
    lists.extend([
        ("In this repository".to_owned(), added.in_repository),
        ("Due".to_owned(), due),
        ("Active projects".to_owned(), projects),
        ("Idle".to_owned(), idle),
        ("Related notes".to_owned(), related(view, added.notes.into_iter())?),
    ]);
    Ok(lists)
}

/// In a submodule, the memory of the repository around it follows its own.
fn lists_with_parents(call: &Call<'_>, view: &View<'_>) -> Result<IndexMap<String, Vec<Line>>> {
    let mut by_heading: IndexMap<String, Vec<Line>> = IndexMap::new();
    for requester in view.requester.and_parents() {
        let mut view = view.clone();
        view.requester = requester;
        for (heading, lines) in
            lists(&view, call.services.systems, call.services.repositories.of(requester).as_ref())?
        {
            by_heading.entry(heading).or_default().extend(lines);
        }
    }
    by_heading.values_mut().for_each(|lines| lines.retain(|line| line.may_be_told(view)));
    Ok(by_heading)
}

/// `given` gains the identity of each line that is shown.
fn briefing(
    call: &Call<'_>,
    view: &View<'_>,
    request: &Context,
    given: &mut HashSet<u64>,
) -> Result<Briefing> {
    let all = lists_with_parents(call, view)?;
    let render = |(heading, lines): (&String, &Vec<Line>)| {
        (
            format!("## {heading}\n"),
            lines.iter().map(|line| (Some(line.identity()), line.render(view))).collect(),
        )
    };
    let lists: Vec<List> = all.iter().map(render).collect();
    let repository = call.services.repositories.of(call.requester);
    let waiting = review::waiting(view, call.services.systems, repository.as_slice())?.len();
    let closing = if waiting == 0 { String::new() } else { format!("{waiting} waiting in `spren review`\n") };
    let room = request.budget.saturating_mul(4);
    let closing = if tokens::quarters(&closing) <= room { closing } else { String::new() };
    let (text, shown) = share_out(&lists, room - tokens::quarters(&closing));
    let is_from_repository =
        |line: &&Line| view.graph.get(&line.path).is_some_and(|own| own.source != Source::Vault);
    let told =
        all.values().flatten().filter(is_from_repository).filter(|line| shown.contains(&line.identity()));
    call.note_shown(told.map(|line| line.path.clone()).collect(), Occasion::Context, None);
    let mut lines = Vec::new();
    if request.itemised {
        let each = all.iter().flat_map(|(heading, lines)| lines.iter().map(move |line| (heading, line)));
        let mut rest = text.as_str();
        for (heading, line) in each {
            if let Some((_, after)) = rest
                .split_once(&line.render(view))
                .filter(|(before, _)| before.is_empty() || **before == format!("## {heading}\n"))
            {
                lines.push(line.told(view, heading)?);
                rest = after;
            }
        }
    }
    given.extend(shown);
    let text = text + &closing;
    let over_budget = text.is_empty() && (waiting > 0 || all.values().any(|lines| !lines.is_empty()));
    Ok(Briefing { tokens: tokens::count(&text), text, over_budget, lines })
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

/// What the project's entities are, those that its index and sessions link to first. Where it
/// has none, what the notes are that were last worked on.
fn related<'a>(view: &View<'a>, sources: impl Iterator<Item = &'a Document>) -> Result<Vec<Line>> {
    let linked: Vec<&str> = sources.flat_map(|source| view.graph.outgoing(source)).collect();
    let links = |document: &Document| linked.iter().filter(|path| **path == &*document.path).count();
    let is_entity = |document: &&Document| match document.source {
        Source::Vault => {
            document.is_kind("entity")
                && !document.is_excluded(view.settings)
                && !document.archived
                && !document.has_preferences
                && (document.belongs_to(&view.requester.project) || links(document) > 0)
        }
        Source::GitNotes => document.importance == Importance::High && is_visible(document, view.requester),
        _ => false,
    };
    let mut found: Vec<&Document> = view.graph.notable().filter(is_entity).collect();
    found.sort_by_cached_key(|document| Reverse((links(document), document.updated.or(document.date))));
    if found.is_empty() {
        found = changed_lately(view);
    }
    let mut lines = Vec::new();
    for document in found.into_iter().take(RELATED_NOTES * 2) {
        let describes = |own: &statements::Statement| {
            let is_logged = LOG_SECTIONS.iter().any(|section| own.headings.contains(section));
            document.source != Source::Vault
                || (!is_logged && !own.is_item && statements::is_sentence(&own.text))
        };
        let opening = statements::of(view, document)?.into_iter().find(describes);
        lines.extend(opening.and_then(|own| Some(Line::new(&document.path, brief(&own.text)?))));
    }
    lines.truncate(RELATED_NOTES);
    Ok(lines)
}

fn changed_lately<'a>(view: &View<'a>) -> Vec<&'a Document> {
    let is_recent =
        |note: &&Document| view.now.timestamp().duration_since(note.stamp.modified()) < DAY * LATELY_DAYS;
    // Each of these has a list of its own.
    let is_listed = |note: &Document| {
        note.project.is_some()
            || note.is_project()
            || note.is_kind("tasks-inbox")
            || note.is_daily()
            || sessions::is_session(note, view.settings)
    };
    let recent = view.graph.newest_notes().take_while(is_recent);
    let mut notes: Vec<&Document> = recent
        .filter(|note| !is_listed(note) && tasks::is_live(note, view.settings))
        .take(RELATED_NOTES)
        .collect();
    // Among notes written together, which is the newest is chance.
    notes.sort_by_key(|note| (Reverse(clock::local(note.stamp.modified()).date()), &note.path));
    notes
}
