//! Statements where they stand in a note, in a form that tells copies of one another.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use spren_protocol::{Result, tokens};

use crate::commands::stated::is_origin;
use crate::note::statement::{self, content, essence};
use crate::note::{Note, cut, lines, secrets};
use crate::vault::Draft;

/// A statement where it stands.
#[derive(Clone)]
pub struct Standing {
    pub path: String,
    pub line: usize,
    pub range: Range<usize>,
    pub text: String,
    /// The same for all its copies.
    pub said: String,
    pub is_section: bool,
    /// The session note or daily log that it says it came from.
    pub source: Option<String>,
}

/// The statements of a note that have a line which `is_meant` accepts, by its number and its text.
pub fn statements(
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
    let mut ranges: Vec<Range<usize>> =
        starts.into_iter().filter_map(|start| cut::extent(&text, &note, start)).collect();
    ranges.dedup();
    Ok(standing_at(draft, path, &text, &note, ranges))
}

/// The runs of a paragraph's lines that together say `whole`. Compaction files such a run as one statement.
pub fn runs_saying(draft: &mut Draft<'_>, path: &str, whole: &str) -> Vec<Standing> {
    let Ok(Some(text)) = draft.text(path) else { return Vec::new() };
    let note = Note::parse(&text);
    let each: Vec<(usize, String)> = lines::with_offsets(&text)
        .map(|(start, line)| (start, if line.starts_with('#') { String::new() } else { said(line) }))
        .collect();
    let run_from = |first: usize| {
        let mut rest = whole;
        for (start, line) in each[first..].iter().take_while(|(_, line)| !line.is_empty()) {
            rest = rest.strip_prefix(line.as_str())?.trim_start();
            if rest.is_empty() {
                return Some(each[first].0..lines::end(&text, *start));
            }
        }
        None
    };
    let is_whole = |run: &Range<usize>| {
        [run.start, run.end - 1].into_iter().all(|at| {
            cut::extent(&text, &note, at).is_some_and(|own| run.start <= own.start && own.end <= run.end)
        })
    };
    standing_at(draft, path, &text, &note, (0..each.len()).filter_map(run_from).filter(is_whole).collect())
}

fn standing_at(
    draft: &Draft<'_>,
    path: &str,
    text: &str,
    note: &Note,
    ranges: Vec<Range<usize>>,
) -> Vec<Standing> {
    let numbers = lines::Numbers::of(text);
    let standing = |range: Range<usize>| {
        let own = &text[range.clone()];
        let each_line: Vec<String> = own.lines().map(said).filter(|line| !line.is_empty()).collect();
        Standing {
            path: path.to_owned(),
            line: numbers.line(range.start),
            text: own.to_owned(),
            said: each_line.join(" "),
            is_section: note.headings.iter().any(|heading| heading.range.contains(&range.start)),
            source: source(draft, path, text, note, range.start),
            range,
        }
    };
    ranges.into_iter().map(standing).collect()
}

/// Like [`essence`], for a line that may have its source in front of it, or be a heading.
pub fn said(line: &str) -> String {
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
    pub fn overlaps(&self, other: &Self) -> bool {
        self.path == other.path && self.range.start < other.range.end && other.range.start < self.range.end
    }

    pub fn opening(&self) -> String {
        let line = statement::without_filing(self.text.lines().next().unwrap_or_default());
        tokens::clip(secrets::redact(&line).trim_start_matches(['#', ' ']), 20)
    }

    pub fn quoted(&self) -> String {
        format!("\n  {}:{}  {}", self.path, self.line, self.opening())
    }
}
