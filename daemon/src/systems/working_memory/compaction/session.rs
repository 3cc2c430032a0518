//! One session note on its way through compaction: archived first, then read.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use jiff::civil::Date;
use regex::Regex;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Expected, Move, Patch};
use spren_protocol::{Command, Error, Result};

use super::due::Compacted;
use super::extract::{self, Findings, Piece};
use super::filed::Origin;
use super::run_step;
use crate::commands::{edit, relocate};
use crate::index::Document;
use crate::index::sessions;
use crate::note::section::loosely;
use crate::note::{
    CONFLICT_MARKERS, Link, Note, lines, link, one_line, outline, property_edit, secrets, statement,
};
use crate::store::{Record, Version, paths};
use crate::systems::working_memory;
use crate::vault::Draft;

const MAX_TITLE_TOKENS: usize = 25;

pub struct Session {
    /// Where it is once it is archived.
    pub path: String,
    pub date: Date,
    pub title: Option<String>,
    /// Leads to it from the project's index, and the notes beside that.
    pub link: String,
    /// The path of each link in it.
    pub targets: Vec<String>,
    pub found: Findings,
}

/// The pieces that were filed from a note that stays where it lies. When it changes, they are not
/// filed again, even if their copies have been edited or removed since.
#[derive(Default, Serialize, Deserialize)]
struct FiledPieces {
    identities: BTreeSet<u64>,
}

impl Record for FiledPieces {
    const KIND: &str = "filed-pieces";
}

/// `None` for a note in another tool's folder, which stays there.
pub fn archive_path(note: &Document) -> Option<String> {
    if !working_memory::is_under_claude(&note.path) {
        return None;
    }
    let by_property = || working_memory::project_folder(note.project.as_deref().unwrap_or("default"));
    let home = working_memory::folder_of(&note.path).map_or_else(by_property, str::to_owned);
    // Notes of one name in different subfolders are different sessions.
    let inside = note.path.strip_prefix(&format!("{home}/sessions/")).unwrap_or(paths::name(&note.path));
    Some(format!("{home}/archive/sessions/{inside}"))
}

/// Drafts the note's move to the archive. Returns where it then is, and the steps.
pub fn archive(draft: &mut Draft<'_>, note: &Document) -> Result<(String, Vec<Command>)> {
    let path = note.path.to_string();
    if let Some(flaw) = note.flaws.iter().find(|flaw| [CONFLICT_MARKERS, "too-large"].contains(&&*flaw.kind))
    {
        return Err(Error::refused(&flaw.message, &flaw.hint));
    }
    draft.note(&path)?;
    let version = draft.original(&draft.place(&path))?.map(Version::of).unwrap_or_default();
    draft.also_put(&path, &Compacted { version })?;
    let Some(usual) = archive_path(note) else { return Ok((path, Vec::new())) };
    let archived = relocate::free_path(draft, &draft.respell(&usual))?;
    let mut set = vec!["status=archived".to_owned(), format!("compacted_date={}", draft.today())];
    if note.date.is_none() {
        // Only the file's time says when it was written, and this edit changes that.
        set.push(format!("created={}", sessions::day_of(note)));
    }
    let expected = Expected { base: Some(version.to_string()), if_updated: None };
    let steps = vec![
        run_step(draft, edit::patch, Patch { note: path.clone(), set, expected, ..Patch::default() })?,
        run_step(draft, relocate::move_note, Move { note: path, path: archived.clone() })?,
    ];
    Ok((archived, steps))
}

impl Session {
    /// Reads `note`, which is now at `path`, for the project with this `index`.
    pub fn read(draft: &mut Draft<'_>, note: &Document, path: String, index: &str) -> Result<Self> {
        // A secret stays in the original, and is copied nowhere.
        let mut text = secrets::redact(&draft.note(&path)?).into_owned();
        // Its own status tells a plan that was carried out from one that is open, and archiving replaced it.
        if let Some(status) = &note.status {
            text = property_edit::set(&text, "status", &status.as_str().into()).unwrap_or(text);
        }
        let parsed = Note::parse(&text);
        let target = draft.shortest_target(&path, "");
        // A link to one of the session's own headings must go on leading there.
        let own_headings = parsed.body_links().filter(|link| link.path().is_empty());
        let respelled = own_headings.map(|link| (link.path_range.clone(), link.spell(&target, ""))).collect();
        let mut found = extract::findings(&lines::splice(&text, respelled), &draft.settings.compaction.words);
        if path == *note.path {
            keep_new_copies(draft, &path, &mut found.pieces)?;
        }
        Ok(Self {
            date: sessions::day_of(note),
            title: title_of(note),
            link: draft.link_to(&path, index, None),
            targets: parsed
                .body_links()
                .filter(|link| !link.embed)
                .map(|link| link.path().to_owned())
                .collect(),
            found,
            path,
        })
    }

    pub fn origin(&self) -> Origin<'_> {
        let title = self.title.as_deref().filter(|title| adds_to_name(title, &self.path));
        Origin { date: self.date, title, link: self.link.clone() }
    }

    /// Like [`Self::origin`], for the note at `path`.
    pub fn origin_in(&self, draft: &Draft<'_>, path: &str) -> Origin<'_> {
        Origin { link: draft.link_to(&self.path, path, None), ..self.origin() }
    }

    /// `piece` with its links respelled for the note at `path`. A link to that note itself becomes its words.
    pub fn transplant(&self, draft: &Draft<'_>, piece: &Piece, path: &str) -> Piece {
        let has_links = piece.text.contains("[[") || piece.text.contains("](");
        // A link that cannot be respelled is better left as it was than lost with its piece.
        let text =
            has_links.then(|| relocate::transplant(draft, &piece.text, &self.path, path).ok()).flatten();
        let leads_here = |link: &Link| {
            !link.embed
                && link.target == link.path()
                && draft.resolve(link.path(), path).is_some_and(|found| found.path == path)
        };
        Piece { text: link::unlinked(text.as_ref().unwrap_or(&piece.text), leads_here), ..piece.clone() }
    }
}

/// For a note that stays where it is: drops what was filed before, and leaves the checkboxes with the original.
fn keep_new_copies(draft: &mut Draft<'_>, path: &str, pieces: &mut Vec<Piece>) -> Result<()> {
    static CHECKBOX: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)^([ \t]*(?:[-*+]|[0-9]+[.)]) )\[[^xX\-\]]\] ").expect("valid"));
    let mut filed: FiledPieces = draft.record(path)?.unwrap_or_default();
    pieces.retain(|piece| filed.identities.insert(statement::identity(&piece.text)));
    if pieces.is_empty() {
        return Ok(());
    }
    for piece in pieces.iter_mut().filter(|piece| piece.kind.is_open()) {
        piece.text = CHECKBOX.replace_all(&piece.text, "$1").into_owned();
    }
    draft.set_record(path, Some(&filed))
}

/// What the session was about: its title without the date and the word for a session.
pub fn title_of(note: &Document) -> Option<String> {
    static FILING: LazyLock<Regex> = LazyLock::new(|| {
        let day = r"\(?[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T_-][0-9]{2}:?[0-9]{2}\b)?\)?";
        Regex::new(&format!(r"(?i-u)^(?:session(?: log| notes| summary)? ?(?::|-|(?u:—)) ?)|{day}"))
            .expect("valid")
    });
    let bare = FILING.replace_all(&link::display(&note.title), " ").replace("**", "");
    let title =
        one_line(&bare).trim_matches(|c: char| " :-–—_".contains(c) || outline::is_symbol(c)).to_owned();
    let says_something = title.contains(char::is_alphabetic) && !title.eq_ignore_ascii_case("session");
    says_something.then(|| spren_protocol::tokens::clip(&title, MAX_TITLE_TOKENS))
}

/// A link shows the note's name, which often says what its title does.
pub fn adds_to_name(title: &str, path: &str) -> bool {
    let name = loosely(paths::stem(path));
    let words: Vec<String> = title.split_whitespace().map(loosely).filter(|word| !word.is_empty()).collect();
    words.iter().filter(|word| name.contains(*word)).count() * 2 < words.len()
}
