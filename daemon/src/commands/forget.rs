//! `forget`: a statement leaves the note that it was written in, and every note that it was filed in.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use spren_protocol::command::Forget;
use spren_protocol::plural::count;
use spren_protocol::{Error, Result, tokens};

use super::require_text;
use super::stated::{holds_memory, is_in_reach, is_origin, notes_near};
use crate::index::words;
use crate::note::statement::{self, content, essence};
use crate::note::{Note, cut, lines, secrets};
use crate::vault::Draft;

const NOTES_SEARCHED: usize = 300;
const LINES_SHOWN: usize = 5;

/// A statement where it stands.
#[derive(Clone)]
struct Standing {
    path: String,
    line: usize,
    range: Range<usize>,
    text: String,
    /// The same for all its copies.
    said: String,
    /// The session note or daily log that it says it came from.
    source: Option<String>,
}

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
    draft.describe(format!("forget \"{}\" in {}{copies}", first.opening(), first.path), &first.path);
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
    let holds_more = found.text.starts_with('#') || found.text.lines().skip(1).any(statement::is_item);
    if holds_more && !holds_memory(draft, path) {
        return Err(Error::refused(
            format!("line {line} of {path} has other lines under it"),
            "forget those first, or change the note with `spren patch`",
        ));
    }
    Ok(found)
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
    found.retain(|own| holds_memory(draft, &own.path) && !statement::is_superseded(&own.text));
    prefer(&mut found, |own| !own.text.starts_with('#'));
    prefer(&mut found, |own| own.said.contains(&wanted));
    prefer(&mut found, |own| draft.graph.get(&own.path).is_none_or(|note| is_in_reach(draft, note)));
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
            format!("no remembered line has those words, but these have:{elsewhere}"),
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

/// `meant` with its copies, and then the lines that only happen to say the same.
fn with_copies(draft: &mut Draft<'_>, meant: &Standing) -> Result<(Vec<Standing>, Vec<Standing>)> {
    let origin = meant.source.as_ref().unwrap_or(&meant.path);
    let mut paths: BTreeSet<String> =
        notes_near(draft, &meant.said, NOTES_SEARCHED, |note| note.is_note())?.into_iter().collect();
    paths.extend([origin.clone(), meant.path.clone()]);
    let mut alike = Vec::new();
    for path in paths {
        let is_part = |line: &str| {
            Some(said(line))
                .is_some_and(|own| own.len() * 8 > meant.said.len().min(80) && meant.said.contains(&own))
        };
        alike.extend(statements(draft, &path, |_, line| is_part(line))?);
    }
    // A sentence that only mentions an entity is filed without the rest of its statement.
    let is_from_origin = |own: &Standing| own.source.as_ref() == Some(origin);
    let is_excerpt =
        |own: &Standing| is_from_origin(own) && own.said.len() > 20 && meant.said.contains(&own.said);
    alike.retain(|own| !own.overlaps(meant) && (own.said == meant.said || is_excerpt(own)));

    // What several sessions say is filed once, and would come back from the others.
    let project = |path: &str| draft.graph.get(path).and_then(|note| note.project.as_deref());
    let is_filed = meant.source.is_some() || alike.iter().any(is_from_origin);
    let is_session =
        |path: &str| draft.graph.get(path).is_some_and(|note| is_origin(draft, note) && !note.is_daily());
    let is_restated = |own: &Standing| {
        let session = own.source.as_ref().unwrap_or(&own.path);
        is_filed && is_session(session) && project(session) == project(origin)
    };
    let is_in_origin = |own: &Standing| own.path == *origin && (meant.source.is_some() || is_session(origin));
    let (copies, others): (Vec<Standing>, Vec<Standing>) =
        alike.into_iter().partition(|own| is_from_origin(own) || is_in_origin(own) || is_restated(own));
    let mut all = vec![meant.clone()];
    for copy in copies {
        if !all.iter().any(|own| own.overlaps(&copy)) {
            all.push(copy);
        }
    }
    Ok((all, others))
}

/// The statements of a note that have a line which `is_meant` accepts, by its number and its text.
fn statements(
    draft: &mut Draft<'_>,
    path: &str,
    is_meant: impl Fn(usize, &str) -> bool,
) -> Result<Vec<Standing>> {
    let Ok(Some(text)) = draft.text(path) else { return Ok(Vec::new()) };
    let lines = (1..).zip(lines::with_offsets(&text));
    let starts: Vec<usize> =
        lines.filter(|(number, (_, line))| is_meant(*number, line)).map(|(_, (start, _))| start).collect();
    if starts.is_empty() {
        return Ok(Vec::new());
    }
    let note = Note::parse(&text);
    let numbers = lines::Numbers::of(&text);
    let mut ranges: Vec<Range<usize>> =
        starts.into_iter().filter_map(|start| cut::extent(&text, &note, start)).collect();
    ranges.dedup();
    let standing = |range: Range<usize>| {
        let own = &text[range.clone()];
        let each_line: Vec<String> = own.lines().map(said).filter(|line| !line.is_empty()).collect();
        Standing {
            path: path.to_owned(),
            line: numbers.line(range.start),
            text: own.to_owned(),
            said: each_line.join(" "),
            source: source(draft, path, &text, &note, range.start),
            range,
        }
    };
    Ok(ranges.into_iter().map(standing).collect())
}

/// Like [`essence`], for a line that may have its source in front of it, or be a heading.
fn said(line: &str) -> String {
    static SOURCE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^[0-9-]{10}: \((?:\[\[[^\]]+\]\]|\[[^\]]+\]\([^ ()]+\))\) ").expect("valid")
    });
    let line = content(line);
    essence(&SOURCE.replace(line.trim_start_matches('#').strip_prefix(' ').unwrap_or(line), ""))
}

/// A filed line names its source in brackets, or stands in an entry that begins with it.
fn source(draft: &Draft<'_>, path: &str, text: &str, note: &Note, start: usize) -> Option<String> {
    let entry = note
        .headings_above(start)
        .into_iter()
        .find(|heading| heading.level == 3)
        .map(|heading| heading.range.end);
    let attribution = entry
        .map(|at| at..lines::end(text, at))
        .filter(|line| statement::is_attribution(text[line.clone()].trim_end()));
    let own_line = start..lines::end(text, start);
    let mut links = note.links.iter().filter(|link| {
        let is_in_brackets = own_line.contains(&link.range.start) && text[..link.range.start].ends_with('(');
        is_in_brackets || attribution.as_ref().is_some_and(|line| line.contains(&link.range.start))
    });
    links.find_map(|link| {
        let found = draft.resolve(link.path(), path)?.path;
        (found != path && draft.graph.get(found).is_none_or(|note| is_origin(draft, note)))
            .then(|| found.to_owned())
    })
}

impl Standing {
    fn overlaps(&self, other: &Self) -> bool {
        self.path == other.path && self.range.start < other.range.end && other.range.start < self.range.end
    }

    fn opening(&self) -> String {
        let line = statement::without_filing(self.text.lines().next().unwrap_or_default());
        tokens::clip(secrets::redact(&line).trim_start_matches(['#', ' ']), 20)
    }

    fn quoted(&self) -> String {
        format!("\n  {}:{}  {}", self.path, self.line, self.opening())
    }
}
