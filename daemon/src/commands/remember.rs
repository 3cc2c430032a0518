//! `remember`: files one statement by its type, once, linked to the notes that it names.

use spren_protocol::command::Remember;
use spren_protocol::reply::{Remembered, Similar};
use spren_protocol::{Error, Result};

use super::classify::classify;
use super::mentions::Mentions;
use super::stated::{Stated, holds_memory, is_in_reach, resembling, stated_near, twin};
use super::{Systems, require_text, templates};
use crate::index::{Document, GLOBAL, tasks};
use crate::note::statement::{self, content, essence};
use crate::note::{encoding, lines, link, section};
use crate::vault::Draft;

const MAX_LINKS: usize = 5;

/// Where a statement goes.
pub struct Home {
    pub path: String,
    pub heading: &'static str,
    /// Whether each line needs its date, as the note has none.
    pub is_dated: bool,
}

impl Home {
    /// For the kinds of statement on whose heading the systems agree.
    pub fn usual_heading(kind: &str) -> Option<&'static str> {
        match kind {
            "preference" => Some("Preferences"),
            "gotcha" => Some("Gotchas"),
            "learning" => Some("Learnings"),
            "task" => Some("Next Steps"),
            "question" => Some("Open Questions"),
            _ => None,
        }
    }
}

pub fn remember(draft: &mut Draft<'_>, systems: Systems, request: &Remember) -> Result<Remembered> {
    let text = encoding::tidy(require_text("text", &request.text)?);
    let text = require_text("text", content(&text))?;
    let kind = request.kind.map_or_else(|| classify(text), |kind| kind.as_str());
    let mut stated = stated_near(draft, text)?;
    if request.global {
        // What one project knows is not yet known to all.
        let is_a_projects =
            |note: &Document| note.project.is_some() && (note.is_kind("session") || !note.belongs_to(GLOBAL));
        stated.retain(|own| {
            essence(&own.text) != essence(text) || !draft.graph.get(&own.path).is_some_and(is_a_projects)
        });
    }
    let resembling = resembling(text, &stated);
    if let Some(old) = &request.supersedes {
        for (path, line) in superseded(draft, old, &resembling)? {
            strike(draft, &path, line)?;
        }
    } else if !["question", "task", "gotcha"].contains(&kind) {
        // Those are at odds with nothing, however much they share with a decision.
        let similar = resembling.iter().take(3).map(|own| Similar {
            path: own.path.clone(),
            line: own.line,
            text: crate::note::secrets::redact(content(&own.text)).into_owned(),
        });
        draft.reply.similar.extend(similar);
    }
    let (path, section) = match twin(text, &stated) {
        Some(twin) => {
            draft.describe(format!("already remembered at {}:{}", twin.path, twin.line), &twin.path);
            (twin.path.clone(), None)
        }
        None => {
            let Home { path, heading, is_dated } = home_for(draft, systems, kind, request.global)?;
            let marker = match kind {
                "task" => "- [ ] ".to_owned(),
                _ if is_dated => format!("- {}: ", draft.today()),
                _ => "- ".to_owned(),
            };
            let line = statement::bullet(&marker, &linked(draft, text, &path));
            let view = (**draft).clone();
            draft.edit_note(&path, |note| {
                section::append_creating(&templates::with_section(&view, note, heading)?, heading, &line)
            })?;
            draft.describe(format!("remember under {heading} in {path}"), &path);
            (path, Some(heading.to_owned()))
        }
    };
    systems.iter().try_for_each(|system| system.after_remember(draft, kind, &path, text))?;
    Ok(Remembered { kind: kind.to_owned(), duplicate: section.is_none(), section })
}

fn home_for(draft: &mut Draft<'_>, systems: Systems, kind: &str, is_global: bool) -> Result<Home> {
    let first = systems.iter().find_map(|system| system.home_for(draft, kind, is_global).transpose());
    first.unwrap_or_else(|| Err(Error::internal("no system takes statements in this vault")))
}

/// The words stay as they were said, and links to what they name follow on the first line.
fn linked(draft: &Draft<'_>, text: &str, source: &str) -> String {
    let is_subject = |note: &&Document| {
        is_in_reach(draft, note)
            && tasks::is_live(note, draft.settings)
            && !note.is_daily()
            && ![
                "session",
                "global-notes",
                "project-index",
                "tasks-inbox",
                "redirect",
                "decisions",
                "gotchas",
                "backlog",
            ]
            .iter()
            .any(|kind| note.is_kind(kind))
    };
    let names =
        draft.graph.notes().filter(is_subject).flat_map(|note| note.names().map(|name| (name, &*note.path)));
    let drafted: Vec<String> = draft
        .changed_paths()
        .into_iter()
        .filter(|path| path != source && draft.graph.id(path).is_none() && !path.ends_with("_index.md"))
        .collect();
    let drafted = drafted.iter().map(|path| (crate::store::paths::stem(path), path.as_str()));
    let named = Mentions::of(names.chain(drafted)).within(text);
    let links: Vec<String> = named
        .iter()
        .filter(|path| **path != source)
        .take(MAX_LINKS)
        .map(|path| draft.link_to(path, source, None))
        .collect();
    let (first, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
    if links.is_empty() { text.to_owned() } else { format!("{first} ({}){rest}", links.join(", ")) }
}

/// The line that `--supersedes` means, with its copies in other notes.
fn superseded(draft: &mut Draft<'_>, old: &str, resembling: &[&Stated]) -> Result<Vec<(String, usize)>> {
    if let Some((note, line)) =
        old.rsplit_once(':').and_then(|(note, line)| Some((draft.find_note(note).ok()?, line.parse().ok()?)))
    {
        let said =
            draft.note(&note)?.lines().nth(usize::wrapping_sub(line, 1)).map(essence).unwrap_or_default();
        let is_copy = |own: &Stated| {
            own.path != note && own.is_stance && !own.is_archived && essence(&own.text) == said
        };
        let copies: Vec<(String, usize)> =
            stated_near(draft, &said)?.into_iter().filter(is_copy).map(|own| (own.path, own.line)).collect();
        return Ok([vec![(note, line)], copies].concat());
    }
    let near = stated_near(draft, old)?;
    let words = essence(old);
    // A likeness is too little to strike out what a person wrote in a note of their own.
    let resembling: Vec<&Stated> =
        resembling.iter().copied().filter(|own| own.is_stance || holds_memory(draft, &own.path)).collect();
    let mut matching: Vec<&Stated> = match resembling.first() {
        Some(nearest) if old.is_empty() => {
            resembling.iter().copied().filter(|own| essence(&own.text) == essence(&nearest.text)).collect()
        }
        _ => near
            .iter()
            .filter(|own| !own.is_archived && !words.is_empty() && essence(&own.text).contains(&words))
            .collect(),
    };
    if matching.iter().any(|own| own.is_stance) {
        matching.retain(|own| own.is_stance);
    }
    let hint = "name the line as PATH:LINE; `spren search` shows both";
    match matching.first() {
        None => Err(Error::not_found("no line is the one to supersede", hint)),
        Some(first) if matching.iter().any(|other| essence(&other.text) != essence(&first.text)) => {
            let places: Vec<String> =
                matching.iter().take(5).map(|own| format!("{}:{}", own.path, own.line)).collect();
            Err(Error::invalid(
                format!("several lines could be the one to supersede: {}", places.join(", ")),
                hint,
            ))
        }
        Some(_) => Ok(matching.iter().map(|own| (own.path.clone(), own.line)).collect()),
    }
}

fn strike(draft: &mut Draft<'_>, path: &str, line: usize) -> Result<()> {
    let today = draft.today();
    draft.edit_note(path, |text| {
        let body_start = text.len() - crate::note::properties::body(text).len();
        let found = lines::with_offsets(text)
            .nth(line.wrapping_sub(1))
            .filter(|(offset, own)| *offset >= body_start && !link::display(own).trim().is_empty());
        let (offset, own) = found
            .ok_or_else(|| Error::not_found(format!("line {line} says nothing"), "check the line number"))?;
        let said = content(own).trim_start_matches('#').trim_start();
        let start = offset + own.trim_end().len() - said.len();
        let struck = if statement::is_superseded(own) {
            said.to_owned()
        } else {
            format!("~~{said}~~ (superseded {today})")
        };
        Ok(lines::splice(text, vec![(start..start + said.len(), struck)]))
    })
}
