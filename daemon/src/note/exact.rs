//! Replacing a piece of text that occurs exactly once.

use std::ops::Range;

use spren_protocol::{Error, Result, tokens};

use super::properties::Block;
use super::section::Splice;
use super::{Properties, lines, secrets};

const LINES_SHOWN: usize = 10;

/// Where `old` is, within `part` of `text`.
pub fn find(text: &str, part: Range<usize>, old: &str) -> Result<Range<usize>> {
    let Some(first) = old.chars().next() else {
        return Err(Error::invalid("the text to find is empty", "give some words of the note with --find"));
    };
    // Occurrences that overlap count too.
    let next = |from: usize| Some(from + text[from..part.end].find(old)?);
    let starts: Vec<usize> =
        std::iter::successors(next(part.start), |at| next(at + first.len_utf8())).collect();
    match starts.as_slice() {
        [only] => Ok(*only..only + old.len()),
        [] => Err(Error::not_found(
            format!("the text to find is not there{}", nearest(text, part, old)),
            "copy it as the note has it, with its marks and spaces",
        )),
        several => {
            let mut line_starts: Vec<usize> =
                several.iter().take(LINES_SHOWN).map(|at| lines::start(text, *at)).collect();
            line_starts.dedup();
            let shown: String = line_starts.into_iter().map(|start| quoted(text, start)).collect();
            Err(Error::invalid(
                format!("the text to find occurs {} times:{shown}", several.len()),
                "give more of the text around it, or name its heading with --section",
            ))
        }
    }
}

/// `text` with `new` at `range`, provided that the rest of the note is read as before.
pub fn replace(text: &str, range: Range<usize>, new: &str) -> Result<String> {
    let edited = Splice::within(text, range, new).apply_checked()?;
    let has_properties =
        |text: &str| Block::find(text).map(|block| Properties::parse(&text[block.yaml]).is_ok());
    if has_properties(text) == Some(true) && has_properties(&edited) != Some(true) {
        return Err(Error::refused("the properties would no longer be readable", "change them with --set"));
    }
    Ok(edited)
}

fn nearest(text: &str, part: Range<usize>, old: &str) -> String {
    let wanted = old.to_lowercase();
    let words: Vec<&str> = wanted.split_whitespace().take(30).collect();
    let shared = |line: &str| {
        let line = line.to_lowercase();
        words.iter().filter(|word| line.contains(**word)).count()
    };
    let scored = lines::with_offsets(&text[part.clone()])
        .map(|(offset, line)| (shared(line), std::cmp::Reverse(offset)));
    match scored.max() {
        Some((count, offset)) if count > 0 && count * 2 >= words.len() => {
            format!("; the nearest is:{}", quoted(text, part.start + offset.0))
        }
        _ => String::new(),
    }
}

fn quoted(text: &str, start: usize) -> String {
    let line = secrets::redact(text[start..lines::end(text, start)].trim());
    format!("\n  line {}: {}", text[..start].matches('\n').count() + 1, tokens::clip(&line, 40))
}

#[test]
fn only_a_single_occurrence_is_replaced() {
    let edit = |text: &str, old: &str, new: &str| {
        find(text, 0..text.len(), old).and_then(|at| replace(text, at, new)).ok()
    };
    for (text, old, new, edited) in [
        ("a b\nc\n", "b", "x", Some("a x\nc\n")),
        ("a\nb\nc", "b\n", "", Some("a\nc")),
        ("a\nb\nc", "a\n", "x ", Some("x b\nc")),
        ("a\nb\nc\n", "b", "", Some("a\n\nc\n")),
        ("```\nold\n```\n", "old", "new", Some("```\nnew\n```\n")),
        ("aaa\n", "aa", "b", None),
        ("a\n", "z", "b", None),
        ("```\ncode\n```\nend\n", "code\n```", "x", None),
        ("a\n\n# H\nb\n", "a", "```", None),
        ("---\nk: v\n---\n", "v", "[", None),
    ] {
        assert_eq!(edit(text, old, new).as_deref(), edited, "{text:?} {old:?}");
    }
}
