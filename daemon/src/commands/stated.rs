//! What the vault already says on a subject.

use std::collections::{BTreeSet, HashSet};

use spren_protocol::Result;

use super::classify::{classify, triggers};
use crate::index::{Clause, Document, GLOBAL, sessions};
use crate::note::statement::{self, essence};
use crate::note::{Note, fold, lines};
use crate::recall::question::content_stems;
use crate::vault::{Draft, View};

const NOTES_COMPARED: usize = 20;

/// A line that is already in the vault.
pub struct Stated {
    pub path: String,
    pub line: usize,
    pub text: String,
    pub is_archived: bool,
    /// Whether it is a decision or a preference, which a new one could contradict.
    pub is_stance: bool,
    pub is_code: bool,
}

/// Whether it is a note of the requester's project, or of none.
pub fn is_in_reach(view: &View<'_>, note: &Document) -> bool {
    let is_another_projects = view.settings.own_conventions().is_some_and(|own| own.keeps_projects_apart)
        && note.project.is_some()
        && !note.belongs_to(&view.requester.project)
        && !note.belongs_to(GLOBAL);
    note.is_note() && !is_another_projects && !note.is_excluded(view.settings)
}

/// Whether statements are first written down in such a note.
pub fn is_origin(view: &View<'_>, note: &Document) -> bool {
    note.is_daily() || sessions::is_session(note, view.settings)
}

/// Whether it is a note that statements are remembered or filed in. One that is not indexed yet has just been begun for that.
pub fn holds_memory(view: &View<'_>, path: &str) -> bool {
    view.graph.get(path).is_none_or(|note| {
        let is_filed_in = view.settings.conventions.owner_of(path).is_some()
            || ["entity", "topic", "tasks-inbox"].iter().any(|kind| note.is_kind(kind));
        note.is_note() && (is_origin(view, note) || is_filed_in)
    })
}

/// The notes that share most words with `text`, and those that the operation has changed.
pub fn notes_near(
    draft: &Draft<'_>,
    text: &str,
    most: usize,
    accept: impl Fn(&Document) -> bool,
) -> Result<Vec<String>> {
    let graph = draft.graph;
    let in_each_language =
        graph.languages().map(|(language, _)| language.stems(text).into_iter().take(64).collect());
    let spellings: BTreeSet<Vec<String>> = in_each_language.collect();
    let forms = spellings
        .iter()
        .flat_map(|stems| stems.chunks(1).chain((stems.len() > 1).then_some(stems.as_slice())));
    let clauses = [Clause { forms: forms.collect(), required: false }];
    let ids = draft.index.searcher()?.best(&clauses, most, |id| graph.by_id(id).is_some_and(&accept))?;
    let mut paths: Vec<String> = ids.into_iter().map(|id| graph[id].path.to_string()).collect();
    paths.extend(draft.changed_paths().into_iter().filter(|path| !paths.contains(path)).collect::<Vec<_>>());
    Ok(paths)
}

/// The standing lines of the notes that share most words with `text`.
pub fn stated_near(draft: &mut Draft<'_>, text: &str) -> Result<Vec<Stated>> {
    let mut stated = Vec::new();
    for path in notes_near(draft, text, NOTES_COMPARED, |note| is_in_reach(draft, note))? {
        let Ok(Some(text)) = draft.text(&path) else { continue };
        let note = Note::parse(&text);
        let closed: HashSet<usize> =
            note.tasks.iter().filter(|task| task.symbol != ' ').map(|task| task.line).collect();
        let is_archived = draft.graph.get(&path).is_some_and(|note| note.archived);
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
                    is_code: note.is_literal(offset),
                });
            }
        }
    }
    Ok(stated)
}

/// Where all of `text` already stands.
pub fn twin<'s>(text: &str, stated: &'s [Stated]) -> Option<&'s Stated> {
    let wanted: Vec<String> = text.lines().filter(|line| !line.trim().is_empty()).map(essence).collect();
    let says_it = |run: &&[Stated]| {
        run.iter()
            .zip(&wanted)
            .all(|(own, wanted)| !own.text.starts_with("# ") && essence(&own.text) == *wanted)
    };
    stated.windows(wanted.len().max(1)).filter(says_it).map(|run| &run[0]).min_by_key(|own| own.is_archived)
}

/// The decisions, preferences and facts that `text` may be at odds with, the nearest first.
pub fn resembling<'s>(text: &str, stated: &'s [Stated]) -> Vec<&'s Stated> {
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
        let is_near = match shared {
            0 => false,
            _ if !other.is_stance => differ_in_value(&said, &essence(&other.text)),
            1 => share >= 0.5 && own.len().max(theirs.len()) <= 3,
            _ => share >= 0.4,
        };
        (is_near && essence(&other.text) != said).then_some(share + shared as f32 / 100.0)
    };
    let standing =
        stated.iter().filter(|other| !other.is_archived && !other.is_code && !other.text.starts_with('#'));
    let mut near: Vec<(f32, &Stated)> =
        standing.filter_map(|other| Some((likeness(other)?, other))).collect();
    near.sort_by(|a, b| b.1.is_stance.cmp(&a.1.is_stance).then(b.0.total_cmp(&a.0)));
    near.into_iter().map(|(_, other)| other).collect()
}

/// Whether two facts are about one thing and say something else of it.
fn differ_in_value(one: &str, other: &str) -> bool {
    const STATES: [&str; 12] = [
        "is", "are", "=", "lives", "runs", "uses", "listens", "needs", "requires", "costs", "works",
        "expires",
    ];
    let without_numbers = |said: &str| {
        let mut stems = content_stems(said);
        stems.retain(|stem| !stem.contains(char::is_numeric) && stem != "now");
        stems
    };
    let has_number = |said: &str| said.contains(char::is_numeric);
    if has_number(one) && has_number(other) && without_numbers(one) == without_numbers(other) {
        return true;
    }
    let (one, other): (Vec<&str>, Vec<&str>) = (one.split(' ').collect(), other.split(' ').collect());
    let opening = one.iter().zip(&other).take_while(|(a, b)| a == b).count();
    let ending =
        one[opening..].iter().rev().zip(other[opening..].iter().rev()).take_while(|(a, b)| a == b).count();
    let differing = one.len().max(other.len()) - opening - ending;
    let has_one_subject = one[..opening]
        .iter()
        .position(|word| STATES.contains(word))
        .is_some_and(|at| !content_stems(&one[..at].join(" ")).is_empty());
    (has_one_subject && differing <= 4) || differing * 3 <= opening + ending
}

#[test]
fn facts_are_at_odds_only_about_one_subject() {
    for (one, other, are_at_odds) in [
        ("the port is 5432", "the port is 5433", true),
        ("the port is 5432", "port 5433 now", true),
        ("the probe lives in the drawer", "the probe lives on the top shelf", true),
        ("backups go to the old server nightly", "backups go to the new server nightly", true),
        ("the port is 5432", "the timeout is 30", false),
        ("it is raining", "it is late", false),
        ("bought clay", "bought wire", false),
    ] {
        assert_eq!(differ_in_value(one, other), are_at_odds, "{one} / {other}");
    }
}
