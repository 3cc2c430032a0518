//! Which lines belong together: those of a sentence, of a code block, and of a property.

use spren_protocol::tokens;

use super::{Kind, Unit};
use crate::index::words::is_stop_word;
use crate::note::lines;

/// No editor wraps a line that is shorter.
const MIN_WRAPPED_BYTES: usize = 40;
const ABBREVIATIONS: [&str; 7] = ["e.g.", "i.e.", " vs.", " cf.", " z.B.", " bzw.", " т.е."];

/// Prose is joined whatever its length, and the rest up to `most` tokens.
pub fn joined(text: &str, lines: Vec<Unit>, most: usize) -> Vec<Unit> {
    let mut units: Vec<Unit> = Vec::with_capacity(lines.len());
    for unit in lines {
        let line = &text[unit.range.clone()];
        let continues = |last: &&mut Unit| {
            let fits = || tokens::count(&text[last.range.start..unit.range.end]) <= most;
            let above = || &text[lines::start(text, last.range.end)..last.range.end];
            last.kind == unit.kind
                && last.range.end + 1 == unit.range.start
                && match unit.kind {
                    Kind::Code | Kind::Aside => fits(),
                    Kind::Property => line.starts_with([' ', '-']) && fits(),
                    Kind::Prose => is_wrapped(above(), line),
                    Kind::Heading(_) | Kind::Row => false,
                }
        };
        match units.last_mut().filter(continues) {
            Some(last) => last.range.end = unit.range.end,
            None => units.push(unit),
        }
    }
    units
}

/// Whether `line` carries on a sentence that `above` left open.
fn is_wrapped(above: &str, line: &str) -> bool {
    let said = line.trim_start_matches([' ', '\t', '>']);
    if ends_sentence(above)
        || is_item(said)
        || above.starts_with('>') != line.starts_with('>')
        || above.contains("[!")
    {
        return false;
    }
    let is_indented = line.starts_with([' ', '\t']);
    let has_words = above.contains(' ');
    let last_word = above.rsplit(' ').next().unwrap_or_default();
    if above.ends_with([',', '、', '，'])
        || (has_words && last_word.starts_with(char::is_lowercase) && is_stop_word(last_word))
    {
        return true;
    }
    let reads_on = has_words
        && (said.starts_with(char::is_lowercase)
            || (ends_sentence(line) && !starts_field(above) && !is_item(above)));
    is_indented || ((above.len() > MIN_WRAPPED_BYTES || reads_on) && !starts_field(said))
}

fn ends_sentence(line: &str) -> bool {
    let bare = line.trim_end().trim_end_matches(['*', '_', ')', '"', '”', '\'', '」', '）']);
    bare.ends_with(['.', '!', '?', '。', '！', '？'])
        && !ABBREVIATIONS.iter().any(|short| bare.ends_with(short))
}

/// `said` has no margin.
pub fn is_item(said: &str) -> bool {
    let after_number = said.trim_start_matches(|c: char| c.is_ascii_digit());
    let marks: &[&str] = if after_number.len() < said.len() { &[". ", ") "] } else { &["- ", "* ", "+ "] };
    said.len() - after_number.len() <= 3 && marks.iter().any(|mark| after_number.starts_with(mark))
}

/// `Owner: Ada`, `due:: Monday` or `**Root cause:** oxide`.
pub fn starts_field(said: &str) -> bool {
    let Some(colon) = said.find([':', '：']) else { return false };
    let label = &said[..colon];
    let is_spaced = !said[colon..].starts_with(':')
        || said[colon + 1..].starts_with([' ', '*', ':'])
        || colon + 1 == said.len();
    let most_words = if label.starts_with("**") {
        6
    } else if label.starts_with(char::is_uppercase) {
        3
    } else {
        1
    };
    is_spaced && label.len() <= 60 && label.split(' ').count() <= most_words && !label.contains(['`', ','])
}
