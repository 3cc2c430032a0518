//! `remember`: files one statement by its type, once, linked to the notes that it names.

use std::collections::{BTreeSet, HashSet};

use spren_protocol::command::Remember;
use spren_protocol::reply::{Remembered, Similar};
use spren_protocol::{Error, Result};

use super::classify::{classify, triggers};
use super::mentions::Mentions;
use super::{Systems, require_text};
use crate::index::{Clause, Document, GLOBAL, tasks};
use crate::note::statement::{self, content, essence};
use crate::note::{Note, encoding, fold, lines, link, section};
use crate::recall::question::content_stems;
use crate::vault::Draft;

const NOTES_COMPARED: usize = 20;
const MAX_LINKS: usize = 5;

/// Where a statement goes.
pub struct Home {
    pub path: String,
    pub heading: &'static str,
}

impl Home {
    /// For the kinds of statement on whose heading the systems agree.
    pub fn usual_heading(kind: &str) -> Option<&'static str> {
        match kind {
            "preference" => Some("Preferences"),
            "learning" => Some("Learnings"),
            "task" => Some("Next Steps"),
            "question" => Some("Open Questions"),
            _ => None,
        }
    }
}

/// A line that is already in the vault.
struct Stated {
    path: String,
    line: usize,
    text: String,
    is_archived: bool,
    /// Whether it is a decision or a preference, which a new one could contradict.
    is_stance: bool,
}

pub fn remember(draft: &mut Draft<'_>, systems: Systems, request: &Remember) -> Result<Remembered> {
    let text = encoding::tidy(require_text("text", &request.text)?);
    let text = require_text("text", content(&text))?;
    let kind = classify(text);
    let stated = stated_near(draft, text)?;
    let resembling = resembling(text, &stated);
    if let Some(old) = &request.supersedes {
        for (path, line) in superseded(draft, old, &resembling)? {
            strike(draft, &path, line)?;
        }
    } else {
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
            let Home { path, heading } = home_for(draft, systems, kind)?;
            let marker = if kind == "task" { "- [ ] " } else { "- " };
            let line = statement::bullet(marker, &linked(draft, text, &path));
            draft.edit_note(&path, |note| section::append_creating(note, heading, &line))?;
            draft.describe(format!("remember under {heading} in {path}"), &path);
            (path, Some(heading.to_owned()))
        }
    };
    systems.iter().try_for_each(|system| system.after_remember(draft, kind, &path, text))?;
    Ok(Remembered { kind: kind.to_owned(), duplicate: section.is_none(), section })
}

fn home_for(draft: &mut Draft<'_>, systems: Systems, kind: &str) -> Result<Home> {
    let first = systems.iter().find_map(|system| system.home_for(draft, kind).transpose());
    first.unwrap_or_else(|| Err(Error::internal("no system takes statements in this vault")))
}

fn is_in_reach(draft: &Draft<'_>, note: &Document) -> bool {
    let is_another_projects = draft.settings.own_conventions().is_some_and(|own| own.keeps_projects_apart)
        && note.project.is_some()
        && !note.belongs_to(&draft.requester.project)
        && !note.belongs_to(GLOBAL);
    note.is_note() && !is_another_projects && !note.is_excluded(draft.settings)
}

/// The words stay as they were said, and links to what they name follow on the first line.
fn linked(draft: &Draft<'_>, text: &str, source: &str) -> String {
    let is_subject = |note: &&Document| {
        is_in_reach(draft, note)
            && tasks::is_live(note, draft.settings)
            && ![
                "session",
                "log",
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

/// The standing lines of the notes that share most words with `text`.
fn stated_near(draft: &mut Draft<'_>, text: &str) -> Result<Vec<Stated>> {
    let graph = draft.graph;
    let in_each_language =
        graph.languages().map(|(language, _)| language.stems(text).into_iter().take(64).collect());
    let spellings: BTreeSet<Vec<String>> = in_each_language.collect();
    let forms = spellings
        .iter()
        .flat_map(|stems| stems.chunks(1).chain((stems.len() > 1).then_some(stems.as_slice())));
    let clauses = [Clause { forms: forms.collect(), required: false }];
    let ids = draft
        .index
        .searcher()?
        .best(&clauses, NOTES_COMPARED, |id| graph.by_id(id).is_some_and(|note| is_in_reach(draft, note)))?;
    let mut paths: Vec<String> = ids.into_iter().map(|id| graph[id].path.to_string()).collect();
    paths.extend(draft.changed_paths().into_iter().filter(|path| !paths.contains(path)).collect::<Vec<_>>());
    let mut stated = Vec::new();
    for path in paths {
        let Ok(Some(text)) = draft.text(&path) else { continue };
        let note = Note::parse(&text);
        let closed: HashSet<usize> =
            note.tasks.iter().filter(|task| task.symbol != ' ').map(|task| task.line).collect();
        let is_archived = graph.get(&path).is_some_and(|note| note.archived);
        let mut in_stances = false;
        let mut headings = note.headings.iter().peekable();
        for (line, (offset, own)) in (1..).zip(lines::with_offsets(&text)) {
            if headings.next_if(|heading| heading.line == line).is_some() {
                in_stances = note.headings_above(offset).iter().any(|heading| {
                    ["decision", "preference"].iter().any(|word| fold(&heading.text).contains(word))
                });
            }
            if offset >= note.body_start
                && !own.trim().is_empty()
                && !closed.contains(&line)
                && !statement::is_superseded(own)
            {
                let is_stance = !note.is_literal(offset)
                    && (in_stances || matches!(classify(own), "decision" | "preference"));
                stated.push(Stated {
                    path: path.clone(),
                    line,
                    text: own.to_owned(),
                    is_archived,
                    is_stance,
                });
            }
        }
    }
    Ok(stated)
}

/// Where all of `text` already stands.
fn twin<'s>(text: &str, stated: &'s [Stated]) -> Option<&'s Stated> {
    let wanted: Vec<String> = text.lines().filter(|line| !line.trim().is_empty()).map(essence).collect();
    let says_it = |run: &&[Stated]| {
        run.iter()
            .zip(&wanted)
            .all(|(own, wanted)| !own.text.starts_with("# ") && essence(&own.text) == *wanted)
    };
    stated.windows(wanted.len().max(1)).filter(says_it).map(|run| &run[0]).min_by_key(|own| own.is_archived)
}

/// The decisions and preferences that are about the same thing as `text`, the nearest first.
fn resembling<'s>(text: &str, stated: &'s [Stated]) -> Vec<&'s Stated> {
    let filler = content_stems(&format!(
        "{} {} use user go instead always never",
        triggers("decision"),
        triggers("preference")
    ));
    let subject = |line: &str| &content_stems(&essence(line)) - &filler;
    let said = essence(text);
    let own = subject(text);
    let likeness = |other: &Stated| {
        let theirs = subject(&other.text);
        let shared = own.intersection(&theirs).count();
        let share = shared as f32 / own.len().min(theirs.len()).max(1) as f32;
        let is_near =
            if shared == 1 { share >= 0.5 && own.len().max(theirs.len()) <= 3 } else { share >= 0.4 };
        (is_near && essence(&other.text) != said).then_some(share + shared as f32 / 100.0)
    };
    let stances = stated.iter().filter(|other| other.is_stance && !other.is_archived);
    let mut near: Vec<(f32, &Stated)> = stances.filter_map(|other| Some((likeness(other)?, other))).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    near.into_iter().map(|(_, other)| other).collect()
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
        None => Err(Error::not_found("no line matches --supersedes", hint)),
        Some(first) if matching.iter().any(|other| essence(&other.text) != essence(&first.text)) => {
            let places: Vec<String> =
                matching.iter().take(5).map(|own| format!("{}:{}", own.path, own.line)).collect();
            Err(Error::invalid(format!("several lines match --supersedes: {}", places.join(", ")), hint))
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
