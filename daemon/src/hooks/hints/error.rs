//! The fix for an error that a note tells of.

use spren_protocol::Result;

use super::entries::Entries;
use super::same_error::Failure;
use super::{Hint, Origin, documents_with};
use crate::index::Document;
use crate::index::words::{self, Language};
use crate::note::outline::Shape;
use crate::note::roles::{Role, Vocabulary};
use crate::note::{Note, statement};
use crate::systems::working_memory::compaction::extract::cues::names_remedy;
use crate::vault::View;

const NOTES_READ: usize = 8;
const MAX_BYTES: usize = 256 << 10;
/// Prose tells the remedy within so many blocks of the error.
const NEARBY_BLOCKS: usize = 3;

/// The lines that lead up to a fix, and the fix.
type Remedy = (Vec<String>, String);

pub fn for_error(view: &View<'_>, output: &str) -> Result<Vec<Hint>> {
    let failure = Failure::of(output);
    let languages: Vec<Language> = view.graph.languages().map(|(language, _)| language).collect();
    let stems: Vec<&String> = failure.telling_stems().take(48).collect();
    let written = words::words(output)
        .take(4000)
        .filter(|word| languages.len() > 1 && stems.contains(&&words::stem(word)));
    let mut forms: Vec<Vec<String>> = stems.iter().map(|stem| vec![(*stem).clone()]).collect();
    forms.extend(written.flat_map(|word| languages.iter().map(|language| language.stems(word))));
    forms.sort();
    forms.dedup();
    let mut struck = false;
    for id in documents_with(view, &forms, NOTES_READ, |_| true)? {
        let document = &view.graph[id];
        let text = view.index.redacted_text(id)?;
        let text = &text[..text.floor_char_boundary(MAX_BYTES)];
        // What was struck out where it was filed still stands, unmarked, in its archived session.
        if (document.archived && struck) || !failure.is_told_by(text) {
            continue;
        }
        struck |= text.lines().any(|line| statement::is_superseded(line) && failure.is_told_by(line));
        if let Some(hint) = hint_in(document, text, &failure, &view.settings.compaction.words) {
            return Ok(vec![hint]);
        }
    }
    Ok(Vec::new())
}

fn hint_in(document: &Document, text: &str, failure: &Failure, words: &Vocabulary) -> Option<Hint> {
    let note = Note::parse(text);
    let outline = note.outline(text);
    let entries = Entries::of(&outline, words);
    let origin = Origin::new(document, text);
    let is_all_gotchas =
        ["gotcha", "gotchas", "solution", "learning"].iter().any(|kind| document.is_kind(kind));
    let mut telling = (0..entries.0.len())
        .filter(|&nth| !entries.is_struck(nth) && failure.is_told_by(entries.0[nth].block.text));
    let in_body = telling.find_map(|nth| {
        let (mut context, fix) = remedy_for(&entries, nth, failure, is_all_gotchas)?;
        context.splice(..0, entries.title(nth, words).filter(|title| !context.contains(title)));
        Some(origin.hint(entries.0[nth].block.own.start, context, fix))
    });
    // A solution can list its symptoms among its properties.
    let in_properties = || {
        let fix = entries.0.iter().position(|own| own.role == Some(Role::Fix))?;
        let is_listed = text[..note.body_start].lines().any(|line| failure.is_told_by(line));
        is_listed.then(|| origin.hint(0, vec![document.title.to_string()], entries.said_in_full(fix)))
    };
    in_body.or_else(in_properties)
}

fn remedy_for(entries: &Entries<'_>, nth: usize, failure: &Failure, is_all_gotchas: bool) -> Option<Remedy> {
    if entries.0[nth].block.shape == Shape::Table {
        let said = entries.said(nth);
        let (header, rows) = said.split_once('\n')?;
        let row = rows.lines().find(|row| failure.is_told_by(row))?;
        return names_remedy(header).then(|| (vec![header.to_owned()], row.to_owned()));
    }
    let is_dead_end = |own: usize| entries.roles_upwards(own).any(|role| role == Role::DeadEnd);
    let entry: Vec<usize> = (nth..end_of_entry(entries, nth))
        .filter(|&own| !is_dead_end(own) && !entries.is_struck(own))
        .collect();
    let labelled = |role: Role| entry.iter().copied().find(|&own| entries.0[own].role == Some(role));
    if let Some(fix) = labelled(Role::Fix) {
        let cause =
            labelled(Role::Cause).filter(|cause| *cause < fix).map(|cause| entries.said_in_full(cause));
        return Some((Vec::from_iter(cause), entries.said_in_full(fix)));
    }
    if let Some(told) = in_prose(entries, &entry[..entry.len().min(NEARBY_BLOCKS)], failure) {
        return Some(told);
    }
    let is_gotcha = is_all_gotchas
        || entries.roles_upwards(nth).any(|role| matches!(role, Role::Gotcha | Role::Fix | Role::Repairs));
    let said: Vec<String> = entry.iter().take(NEARBY_BLOCKS).map(|&own| entries.said(own)).collect();
    let is_open = entries.roles_upwards(nth).any(|role| matches!(role, Role::Open | Role::Question));
    (is_gotcha && !is_open && !said.is_empty()).then(|| (Vec::new(), said.join("\n")))
}

/// The index after the last block that is still about the problem told at `nth`.
fn end_of_entry(entries: &Entries<'_>, nth: usize) -> usize {
    let role_of = |own: usize| entries.0[own].role;
    // `Symptoms` and `Root cause` are parts of a story, whose fix is their neighbour.
    let is_part = |own: usize| matches!(role_of(own), Some(Role::Problem | Role::Cause | Role::Detail));
    let outermost_part = entries.upwards(nth).filter(|&own| is_part(own)).last();
    let whole = match outermost_part {
        Some(part) => entries.0[part].parent,
        None => entries
            .upwards(nth)
            .find(|&own| entries.0[own].block.is_item() || entries.0[own].block.is_heading()),
    };
    let end = whole.map_or(entries.0.len(), |whole| entries.end_of(whole));
    let after_own = entries.end_of(outermost_part.unwrap_or(nth));
    let label = |own: usize| entries.0[own].block.label().map(|(label, _)| label);
    let starts_another = |&own: &usize| match outermost_part {
        Some(part) => {
            entries.0[own].parent == whole
                && (label(own) == label(part)
                    || (entries.0[own].block.is_heading() && !entries.0[part].block.is_heading()))
        }
        None => {
            role_of(own) == Some(Role::Problem)
                || (entries.0[own].block.is_heading() && role_of(own).is_none())
        }
    };
    (after_own..end).find(starts_another).unwrap_or(end)
}

/// The first sentence from the error on that tells a remedy, with those between the two.
fn in_prose(entries: &Entries<'_>, blocks: &[usize], failure: &Failure) -> Option<Remedy> {
    let mut context = Vec::new();
    for (step, &nth) in blocks.iter().enumerate() {
        let said = entries.said(nth);
        let sentences: Vec<&str> = statement::sentences(&said).collect();
        let first =
            sentences.iter().position(|sentence| step == 0 && failure.is_told_by(sentence)).unwrap_or(0);
        let Some(fix) =
            sentences[first..].iter().rposition(|sentence| names_remedy(sentence)).map(|last| first + last)
        else {
            context.push(sentences[first..].join(" "));
            continue;
        };
        let start = sentences[first..=fix]
            .iter()
            .position(|sentence| names_remedy(sentence))
            .map_or(fix, |start| first + start);
        context.extend(sentences[first..start].iter().map(|sentence| (*sentence).to_owned()));
        let leads_up = sentences[fix].ends_with([':', '：']);
        let sequel = entries
            .said_in_full(nth)
            .split_once('\n')
            .filter(|_| leads_up)
            .map(|(_, rest)| format!("\n{rest}"));
        return Some((context, sentences[start..=fix].join(" ") + &sequel.unwrap_or_default()));
    }
    None
}
