//! The gotchas and decisions that name a file.

use std::collections::HashSet;
use std::path::Path;

use spren_protocol::Result;

use super::entries::Entries;
use super::{Hint, Origin, documents_with};
use crate::hooks::files;
use crate::index::Document;
use crate::note::outline::Shape;
use crate::note::roles::{Role, Vocabulary};
use crate::note::wording::word_count;
use crate::note::{Note, statement};
use crate::store::paths;
use crate::systems::working_memory::compaction::extract::{Kind, cues};
use crate::vault::View;

const NOTES_READ: usize = 16;
const MAX_BYTES: usize = 256 << 10;
const MAX_HINTS: usize = 6;
/// A project has many files of these names, so a note must give the folder too.
const COMMON_STEMS: [&str; 17] = [
    "index", "main", "mod", "lib", "__init__", "readme", "utils", "util", "types", "config", "page", "route",
    "layout", "test", "tests", "app", "skill",
];

pub fn for_file(view: &View<'_>, file: &Path) -> Result<Vec<Hint>> {
    let real = files::real(file, view.requester);
    let Some(path) = files::in_project(&real, view.requester) else { return Ok(Vec::new()) };
    let forms: HashSet<Vec<String>> =
        view.graph.languages().map(|(language, _)| language.stems(paths::name(&path))).collect();
    // Another project has its own `src/main.rs`, and a note does not tell of itself.
    let is_ours = |document: &Document| {
        let is_itself = document.path.ends_with(&path) && document.is_markdown();
        (document.project.is_none()
            || document.belongs_to(&view.requester.project)
            || document.belongs_to(crate::index::GLOBAL))
            && !is_itself
    };
    let mut hints = Vec::new();
    let mut struck = HashSet::new();
    for id in documents_with(view, &Vec::from_iter(forms), NOTES_READ, is_ours)? {
        let document = &view.graph[id];
        let text = view.index.redacted_text(id)?;
        let text = &text[..text.floor_char_boundary(MAX_BYTES)];
        let names_it = |text: &str| names(text, &path);
        // A list of changed files is the commonest mention, and needs no parsing.
        if !text
            .lines()
            .any(|line| names_it(line) && (word_count(statement::content(line)) > 1 || line.starts_with('#')))
        {
            continue;
        }
        let crossed = text
            .lines()
            .filter(|line| statement::is_superseded(line))
            .filter_map(|line| line.split("~~").nth(1));
        struck.extend(crossed.map(statement::identity));
        hints.extend(hints_in(document, text, names_it, &view.settings.compaction.words));
        if hints.len() >= MAX_HINTS {
            break;
        }
    }
    hints.retain(|hint| !struck.contains(&statement::identity(&hint.point)));
    Ok(hints)
}

fn hints_in(
    document: &Document,
    text: &str,
    names_it: impl Fn(&str) -> bool,
    words: &Vocabulary,
) -> Vec<Hint> {
    let note = Note::parse(text);
    let outline = note.outline(text);
    let entries = Entries::of(&outline, words);
    let origin = Origin::new(document, text);
    let is_lasting_note = ["gotcha", "gotchas", "decision", "decisions", "learning", "feedback"]
        .iter()
        .any(|kind| document.is_kind(kind));
    let mut hints = Vec::new();
    let mut given_up_to = 0;
    for (nth, placed) in entries.0.iter().enumerate() {
        let is_prose = !matches!(placed.block.shape, Shape::Code | Shape::Table);
        if nth < given_up_to || !is_prose || !names_it(placed.block.text) || entries.is_struck(nth) {
            continue;
        }
        let said = entries.said(nth);
        let is_lasting =
            match entries.roles_upwards(nth).find(|role| !matches!(role, Role::Detail | Role::Filler)) {
                Some(
                    Role::Decision | Role::Gotcha | Role::Advice | Role::Preference | Role::Cause | Role::Fix,
                ) => true,
                Some(Role::Problem) => {
                    is_lasting_note || entries.roles_upwards(nth).any(|role| role == Role::Gotcha)
                }
                Some(Role::Inventory | Role::Checklist | Role::DeadEnd | Role::Plan) => false,
                _ => {
                    is_lasting_note
                        || matches!(cues::kind_of(&said, false), Some(Kind::Decision | Kind::Gotcha))
                }
            };
        if !is_lasting || (word_count(&said) < 4 && !placed.block.is_heading()) {
            continue;
        }
        given_up_to = entries.end_of(nth);
        let mut point = entries.said_in_full(nth);
        // A symptom or a cause is of little use without its fix.
        if matches!(placed.role, Some(Role::Problem | Role::Cause)) {
            let mut siblings =
                (given_up_to..entries.0.len()).take(3).take_while(|&own| entries.0[own].role != placed.role);
            if let Some(fix) = siblings.find(|&own| entries.0[own].role == Some(Role::Fix)) {
                point = format!("{point}\n{}", entries.said_in_full(fix));
                given_up_to = entries.end_of(fix);
            }
        }
        let title = placed.parent.and_then(|parent| entries.title(parent, words));
        hints.push(origin.hint(placed.block.own.start, Vec::from_iter(title), point));
    }
    hints
}

/// Whether `text` has `path`, or enough of its end to mean no other file.
fn names(text: &str, path: &str) -> bool {
    let name = paths::name(path);
    let is_in_path = |c: char| c.is_alphanumeric() && c.is_ascii() || "_-./@+".contains(c);
    let stem = name.split('.').next().unwrap_or_default().to_ascii_lowercase();
    let is_distinct =
        !COMMON_STEMS.contains(&stem.as_str()) && (name.contains('.') || name.contains(char::is_uppercase));
    text.match_indices(name).any(|(at, _)| {
        let after = text[at + name.len()..].trim_start_matches('.');
        let start = text[..at].trim_end_matches(is_in_path).len();
        let written = text[start..at + name.len()].trim_start_matches("./");
        let is_its_end =
            path.strip_suffix(written).is_some_and(|above| above.is_empty() || above.ends_with('/'));
        let is_it = (is_its_end
            && (is_distinct || written.contains('/') || (written == path && name.contains('.'))))
            || (written.starts_with('/') && written.ends_with(&format!("/{path}")));
        is_it && !after.starts_with(is_in_path)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_named_by_its_path_or_by_a_name_that_tells_it_apart() {
        for (text, path, is_named) in [
            ("See `src/relay.py:40`.", "src/relay.py", true),
            ("Keep relay.py.", "src/relay.py", true),
            ("In /home/ada/kiln/src/relay.py", "src/relay.py", true),
            ("Keep test_relay.py and relay.pyc", "src/relay.py", false),
            ("Keep tests/relay.py", "src/relay.py", false),
            ("Keep mod.rs", "src/relay/mod.rs", false),
            ("Keep relay/mod.rs", "src/relay/mod.rs", true),
            ("Keep main.py", "main.py", true),
            ("The Makefile is odd", "Makefile", true),
            ("The build is slow", "build", false),
        ] {
            assert_eq!(names(text, path), is_named, "{text}");
        }
    }
}
