//! Subjects that keep coming up, and patterns that several entities share: each is offered in
//! `review` as a note of its own.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use regex::Regex;
use spren_protocol::Result;
use spren_protocol::command::EntryKind;

use super::filed;
use super::project::{OwnNote, Project};
use super::subjects::{self, Entities};
use crate::commands::mentions::Mentions;
use crate::commands::templates::{self, Filling};
use crate::index::GLOBAL;
use crate::index::sessions;
use crate::index::words;
use crate::index::words::is_stop_word;
use crate::note::roles::Vocabulary;
use crate::note::{Note, dates, fold, link, outline, secrets, section, statement};
use crate::store::paths;
use crate::systems::ALL;
use crate::systems::working_memory::proposal::Proposal;
use crate::systems::working_memory::{self, entries::Shelf};
use crate::vault::{Draft, View};

/// A link was put there on purpose, so it needs fewer sessions than a name.
const LINKING_SESSIONS: usize = 2;
const NAMING_SESSIONS: usize = 3;
const SHARING_ENTITIES: usize = 3;
/// Of each kind, for each project.
const MAX_WAITING: usize = 3;

const SHELVES: [(OwnNote, EntryKind); 2] =
    [(OwnNote::Decisions, EntryKind::Decision), (OwnNote::Gotchas, EntryKind::Gotcha)];

/// By a form in which spellings agree: the first spelling, and the notes that have it.
type Occurrences = BTreeMap<String, (String, BTreeSet<String>)>;

pub(super) fn propose_entities(draft: &mut Draft<'_>, project: &Project, entities: &Entities) -> Result<()> {
    let mut linked = Occurrences::new();
    for session in sessions::of_project(draft.graph, project.name()) {
        let is_name = |target: &&str| {
            !target.is_empty()
                && !target.contains('/')
                && !paths::has_extension(target, "md")
                && !paths::names_attachment(target)
                && dates::first_iso(target).is_none()
        };
        for target in session.targets().filter(is_name) {
            count(&mut linked, fold(target), target, paths::stem(&session.path));
        }
    }
    let mut named = Occurrences::new();
    for (note, _) in SHELVES {
        let text = draft.text(&project.path(note))?.unwrap_or_default();
        for entry in filed::entries(&text) {
            let said = entry.items.iter().flat_map(|item| prose(&text[item.clone()]));
            for name in said.flat_map(|line| names_in(line, &draft.settings.compaction.words)) {
                count(&mut named, fold(name), name, &entry.source);
            }
        }
    }
    let mut subjects = most_common(linked, LINKING_SESSIONS);
    subjects.extend(most_common(named, NAMING_SESSIONS));
    subjects.retain(|(name, _)| {
        let is_taken = entities.has_name(name) || draft.namesakes(name).next().is_some();
        !is_taken && paths::check_new_name(name).is_ok() && !name.eq_ignore_ascii_case(project.name())
    });
    let proposal = |(name, sessions)| Proposal::Entity { folder: project.folder.clone(), name, sessions };
    let is_of_kind =
        |own: &Proposal| matches!(own, Proposal::Entity { folder, .. } if *folder == project.folder);
    submit(draft, subjects.into_iter().map(proposal), is_of_kind)
}

pub(super) fn propose_topics(draft: &mut Draft<'_>, project: &Project, entities: &Entities) -> Result<()> {
    let mut phrases = Occurrences::new();
    let View { graph, settings, .. } = **draft;
    for entity in graph.notes().filter(|note| {
        subjects::is_entity(note) && note.belongs_to(project.name()) && !note.is_excluded(settings)
    }) {
        let text = draft.text(&entity.path).ok().flatten().unwrap_or_default();
        for line in shelved_lines(&secrets::redact(&text)) {
            for (stems, phrase) in phrases_in(&line) {
                count(&mut phrases, stems, &phrase, &entity.path);
            }
        }
    }
    let mut patterns = most_common(phrases, SHARING_ENTITIES);
    // Phrases that the same entities share are one pattern, or one sentence that they all have.
    let mut groups = BTreeSet::new();
    patterns.retain(|(phrase, sharing)| {
        let is_known = entities.has_name(phrase) || draft.namesakes(phrase).next().is_some();
        !is_known
            && draft.settings.compaction.words.exactly(phrase).is_none()
            && groups.insert(sharing.clone())
    });
    let proposal = |(name, entities)| Proposal::Topic { name, entities };
    submit(draft, patterns.into_iter().map(proposal), |own| matches!(own, Proposal::Topic { .. }))
}

/// Makes the entity, and moves to it what the project's own notes have about it.
pub fn create_entity(draft: &mut Draft<'_>, folder: &str, name: &str) -> Result<()> {
    let project = Project { folder: folder.to_owned() };
    let path = draft.respell(&format!("{folder}/entities/{name}.md"));
    let mut text = templates::render(
        draft,
        ALL,
        "entity",
        &Filling { title: name, project: project.name(), ..Filling::default() },
    )?;
    let mentions = Mentions::of([(name, ())].into_iter());
    for (note, kind) in SHELVES {
        let source = project.path(note);
        let Some(own) = draft.text(&source)? else { continue };
        let entries = filed::entries(&own);
        let names_it = |_: &filed::Entry, item: &std::ops::Range<usize>| {
            let item = link::display(&own[item.clone()]);
            let is_in = |text: &str| !mentions.within(text).is_empty();
            // Each row of a table is a piece of its own.
            if item.starts_with('|') { item.trim_end().lines().skip(2).all(is_in) } else { is_in(&item) }
        };
        let (left, taken) = filed::take(&own, &entries, names_it);
        if !taken.is_empty() {
            let moved: String = taken.iter().flat_map(|(_, entry)| ["\n", entry]).collect();
            let moved = crate::commands::relocate::transplant(draft, &moved, &source, &path)?;
            let moved = link::unlinked(&moved, |link| !link.embed && fold(&link.target) == fold(name));
            let shelf = Shelf::find(&text, kind).section;
            text = section::append_creating(&templates::with_section(draft, &text, &shelf)?, &shelf, &moved)?;
            draft.write_note(&source, &left)?;
        }
    }
    draft.create(&path, &text)?;
    working_memory::list_in_index(draft, project.name(), Some(&path))?;
    draft.describe(format!("create {path}"), &path);
    Ok(())
}

/// Makes the topic, with a line from each entity that has the pattern.
pub fn create_topic(draft: &mut Draft<'_>, name: &str, entities: &[String]) -> Result<()> {
    let path = topic_path(draft, name);
    let wanted = words::stems(name).join(" ");
    let mut links = Vec::new();
    for entity in entities {
        let Some(text) = draft.text(entity)? else { continue };
        let has_it = |line: &String| phrases_in(line).iter().any(|(stems, _)| *stems == wanted);
        let line =
            shelved_lines(&secrets::redact(&text)).into_iter().find(has_it).map(|line| format!(": {line}"));
        links.push(draft.link_to(entity, &path, None) + &line.unwrap_or_default());
    }
    let filling = Filling { title: paths::stem(&path), project: GLOBAL, links: &links, ..Filling::default() };
    let text = templates::render(draft, ALL, "topic", &filling)?;
    draft.create(&path, &text)?;
    draft.describe(format!("create {path}"), &path);
    Ok(())
}

pub fn topic_path(draft: &View<'_>, name: &str) -> String {
    let mut letters = name.chars();
    let title: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    draft.respell(&working_memory::topic_path(&title))
}

fn count(occurrences: &mut Occurrences, key: String, spelling: &str, note: &str) {
    occurrences
        .entry(key)
        .or_insert_with(|| (spelling.to_owned(), BTreeSet::new()))
        .1
        .insert(note.to_owned());
}

fn most_common(occurrences: Occurrences, least: usize) -> Vec<(String, Vec<String>)> {
    let common = occurrences.into_values().filter(|(_, notes)| notes.len() >= least);
    let mut common: Vec<(String, Vec<String>)> =
        common.map(|(name, notes)| (name, Vec::from_iter(notes))).collect();
    common.sort_by_key(|(name, notes)| Reverse((notes.len(), name.len())));
    common
}

fn submit(
    draft: &mut Draft<'_>,
    proposals: impl Iterator<Item = Proposal>,
    is_of_kind: impl Fn(&Proposal) -> bool,
) -> Result<()> {
    let mut waiting = draft.vault.state.all::<Proposal>()?.iter().filter(|(_, own)| is_of_kind(own)).count();
    for proposal in proposals {
        if waiting >= MAX_WAITING {
            break;
        }
        waiting += usize::from(proposal.submit(draft)?);
    }
    Ok(())
}

/// The lines of `text` outside code and headings, each without its marker and its label.
fn prose(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.split("```").step_by(2).flat_map(str::lines);
    lines.filter(|line| !line.starts_with(['#', '|']) && !statement::is_attribution(line)).map(|line| {
        let said = statement::content(line);
        outline::lead_in(said)
            .filter(|(label, _)| label.split(' ').count() <= 3)
            .map_or(said, |(_, rest)| rest)
    })
}

/// What an entity's decisions and gotchas say, line by line.
fn shelved_lines(text: &str) -> Vec<String> {
    let note = Note::parse(text);
    let sections =
        SHELVES.iter().flat_map(|(_, kind)| note.sections_called(text, &Shelf::find(text, *kind).section));
    sections.flat_map(|section| prose(&text[section.content])).map(str::to_owned).collect()
}

/// Names in backticks, and words with capitals that are not just the start of a sentence.
fn names_in<'t>(line: &'t str, words: &Vocabulary) -> Vec<&'t str> {
    static NAME: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"`([^`]*)`|(?-u:\b[A-Z][a-z][A-Za-z0-9]+(?: [A-Z][a-z][A-Za-z0-9]+)*\b)").expect("valid")
    });
    let mut names = Vec::new();
    for found in NAME.captures_iter(line) {
        let whole = found.get(0).expect("a match has a whole");
        if let Some(code) = found.get(1).map(|code| code.as_str()) {
            let is_one_name = code.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
            let is_compound = code.len() > 5 && code.chars().skip(1).any(|c| !c.is_ascii_lowercase());
            names.extend(
                (is_one_name && is_compound && code.starts_with(char::is_alphabetic)).then_some(code),
            );
            continue;
        }
        let before = line[..whole.start()].trim_end_matches([' ', '*', '"']);
        let starts_sentence = !before.ends_with(|c: char| c.is_alphanumeric() || c == ',');
        let name = match whole.as_str().split_once(' ') {
            Some((first, rest)) if is_stop_word(first) => rest,
            None if starts_sentence => continue,
            _ => whole.as_str(),
        };
        if !is_stop_word(name) && words.exactly(name).is_none() {
            names.push(name);
        }
    }
    names
}

/// A line's tags and its pairs of telling words, each as its stems and as it is written.
fn phrases_in(line: &str) -> Vec<(String, String)> {
    let line = link::strip_links(line).to_lowercase();
    let mut phrases = Vec::new();
    for clause in line.split([',', '.', ';', ':', '(', ')', '`']) {
        let tags = clause.split_whitespace().filter_map(|word| word.strip_prefix('#'));
        phrases.extend(
            tags.filter(|tag| tag.starts_with(char::is_alphabetic))
                .map(|tag| tag.replace(['-', '_', '/'], " ")),
        );
        let all: Vec<&str> = words::words(clause).collect();
        let is_telling =
            |word: &&str| word.len() >= 4 && word.chars().all(char::is_alphabetic) && !is_stop_word(word);
        phrases.extend(all.windows(2).filter(|pair| pair.iter().all(is_telling)).map(|pair| pair.join(" ")));
    }
    phrases.into_iter().map(|phrase| (words::stems(&phrase).join(" "), phrase)).collect()
}
