//! `forget`: a statement leaves the note that it was written in, and every note that it was filed in.

mod copies;
mod standing;

use std::collections::{BTreeMap, BTreeSet};

use spren_protocol::command::Forget;
use spren_protocol::plural::count;
use spren_protocol::{Error, Result};

use self::copies::with_copies;
use self::standing::{Standing, said, statements};
use super::require_text;
use super::stated::{holds_memory, is_in_reach, notes_near};
use crate::index::{Document, words};
use crate::note::cut;
use crate::note::statement::{self, essence};
use crate::vault::Draft;

const NOTES_SEARCHED: usize = 300;
const LINES_SHOWN: usize = 5;

pub fn forget(draft: &mut Draft<'_>, request: &Forget) -> Result<()> {
    let given = require_text("line", &request.line)?;
    let meant = match place(draft, given)? {
        Some((path, line)) => vec![at_line(draft, &path, line)?],
        None => having_words(draft, given)?,
    };
    let first = &meant[0];
    if request.says.as_ref().is_some_and(|words| !first.said.contains(&said(words))) {
        return Err(Error::refused(
            format!("the note has changed, and now has this there:{}", first.quoted()),
            "look the line up again",
        ));
    }
    let (all, others) = with_copies(draft, first)?;
    if meant.iter().any(|own| !all.iter().any(|copy| copy.overlaps(own))) {
        let shown: String = meant.iter().take(LINES_SHOWN).map(Standing::quoted).collect();
        return Err(Error::invalid(
            format!("several remembered lines have those words:{shown}"),
            "name one as PATH:LINE",
        ));
    }

    let mut by_note: BTreeMap<&str, Vec<&Standing>> = BTreeMap::new();
    all.iter().for_each(|own| by_note.entry(&own.path).or_default().push(own));
    for (path, mut own) in by_note {
        own.sort_by_key(|own| std::cmp::Reverse(own.range.start));
        let text = own.iter().fold(draft.note(path)?, |text, own| cut::without(&text, own.range.clone()));
        // An archived note keeps its dates.
        if draft.graph.get(path).is_some_and(|note| note.archived) {
            draft.set_text(path, &text)
        } else {
            draft.write_note(path, &text)
        }?;
    }
    let left = others
        .iter()
        .take(LINES_SHOWN)
        .map(|own| format!("the same words stay at {}:{}", own.path, own.line));
    draft.reply.warnings.extend(left);
    let copies =
        if all.len() > 1 { format!(", and {}", count(all.len() - 1, "copy")) } else { String::new() };
    let size = match all[0].text.lines().filter(|line| !line.trim().is_empty()).count() {
        ..=1 => String::new(),
        lines => format!(" ({lines} lines)"),
    };
    draft.describe(format!("forget \"{}\"{size} in {}{copies}", first.opening(), first.path), &first.path);
    Ok(())
}

/// `None` if `given` is words, such as `the call at 10:30`.
fn place(draft: &Draft<'_>, given: &str) -> Result<Option<(String, usize)>> {
    let Some((name, line)) = given.rsplit_once(':').and_then(|(name, line)| Some((name, line.parse().ok()?)))
    else {
        return Ok(None);
    };
    match draft.find_note(name) {
        Ok(path) => Ok(Some((path, line))),
        Err(error) if name.ends_with(".md") || draft.graph.get(name).is_some() => Err(error),
        Err(_) => Ok(None),
    }
}

fn at_line(draft: &mut Draft<'_>, path: &str, line: usize) -> Result<Standing> {
    let found = statements(draft, path, |number, _| number == line)?.pop().ok_or_else(|| {
        Error::not_found(
            format!("line {line} of {path} is no statement"),
            "check the line number; `spren search` shows it",
        )
    })?;
    if takes_own_lines(draft, &found) {
        return Err(Error::refused(
            format!("line {line} of {path} has other lines under it"),
            "forget those first, or change the note with `spren patch`",
        ));
    }
    Ok(found)
}

/// Whether it has lines under it that the person wrote, and may not mean.
fn takes_own_lines(draft: &Draft<'_>, own: &Standing) -> bool {
    let has_parts = own.is_section || own.text.lines().skip(1).any(statement::is_item);
    let is_in_diary = draft.graph.get(&own.path).is_some_and(Document::is_daily);
    (has_parts && !holds_memory(draft, &own.path)) || (own.is_section && is_in_diary)
}

/// The remembered statements that have these words in a row, or else all of them. Never empty.
fn having_words(draft: &mut Draft<'_>, given: &str) -> Result<Vec<Standing>> {
    let wanted = essence(given);
    let wanted_words: Vec<&str> = words::words(&wanted).collect();
    let has_all = |line: &str| {
        let said = said(line);
        let own: BTreeSet<&str> = words::words(&said).collect();
        !wanted_words.is_empty() && wanted_words.iter().all(|word| own.contains(word))
    };
    let mut found = Vec::new();
    for path in
        notes_near(draft, given, NOTES_SEARCHED, |note| note.is_note() && !note.is_excluded(draft.settings))?
    {
        found.extend(statements(draft, &path, |_, line| has_all(line) && !statement::is_attribution(line))?);
    }
    let elsewhere: String = found.iter().take(LINES_SHOWN).map(Standing::quoted).collect();
    found.retain(|own| {
        holds_memory(draft, &own.path)
            && draft.graph.get(&own.path).is_none_or(|note| is_in_reach(draft, note))
            && !takes_own_lines(draft, own)
            && !statement::is_superseded(&own.text)
    });
    prefer(&mut found, |own| !own.is_section);
    prefer(&mut found, |own| own.said.contains(&wanted));
    prefer(&mut found, |own| own.said == wanted);
    // An excerpt of a statement is a copy of it, and not the other way round.
    found.sort_by_key(|own| (std::cmp::Reverse(own.said.len()), own.source.is_some()));
    match elsewhere.as_str() {
        _ if !found.is_empty() => Ok(found),
        "" => Err(Error::not_found(
            "no remembered line has those words",
            "`spren search` finds a line; name it as PATH:LINE",
        )),
        _ => Err(Error::not_found(
            format!("nothing remembered here has those words, but these lines have:{elsewhere}"),
            "name one as PATH:LINE",
        )),
    }
}

/// Keeps those that `is_better` accepts, if there are any.
fn prefer(found: &mut Vec<Standing>, is_better: impl Fn(&Standing) -> bool) {
    if found.iter().any(&is_better) {
        found.retain(is_better);
    }
}
