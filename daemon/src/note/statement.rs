//! A line as something said, apart from the bullets, dates and links that filing puts around it.

use std::sync::LazyLock;

use regex::Regex;

use super::text::is_symbol;
use super::{fold, is_unspaced, link};

static MARKER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^[ \t>]*(?:(?:[-*+]|[0-9]+[.)])[ \t]+(?:\[.\][ \t]+)?)?").expect("valid"));
static FILING: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(
        r"^[0-9]{4}-[0-9]{2}-[0-9]{2}: |(?: \((?:(?:\[\[[^\]]+\]\]|\[[^\]]+\]\([^ ():]+\.md\))(?:, )?)+\))+$",
    )
    .expect("valid")
});

/// The line without its indentation, bullet and checkbox.
pub fn content(line: &str) -> &str {
    line[MARKER.find(line).map_or(0, |marker| marker.end())..].trim_end()
}

/// What the line says, without the date before it and the links after it.
pub fn without_filing(line: &str) -> String {
    FILING.replace_all(content(line), "").into_owned()
}

/// The same for two lines that say the same.
pub fn essence(line: &str) -> String {
    let said = fold(&link::display(&without_filing(line)));
    let words =
        said.split_whitespace().map(|word| word.trim_matches(['*', '_', '`', ',', '.', '!', ';', ':']));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// A hash of the essence, which can be kept without keeping the words.
pub fn identity(line: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64(essence(line).as_bytes())
}

pub fn is_item(line: &str) -> bool {
    let bare = line.trim_start_matches([' ', '\t', '>']);
    content(bare).len() < bare.trim_end().len()
}

/// The line by which compaction says which session the pieces below it came from.
pub fn is_attribution(line: &str) -> bool {
    line.starts_with("From [") && (line.ends_with("]]:") || line.ends_with("):")) && !line.contains('\n')
}

/// Whether it is struck out, but for a remark. `~~Monday~~ Tuesday: book the venue` is only corrected.
pub fn is_superseded(line: &str) -> bool {
    let Some(struck) = content(line).strip_prefix("~~") else { return false };
    let rest = struck.rsplit_once("~~").map_or("", |(_, rest)| rest.trim());
    rest.split_whitespace().count() < 3 || rest.starts_with(['(', '-', '—', '–', '✅'])
}

/// `text` as one list item, however many lines it has.
pub fn bullet(marker: &str, text: &str) -> String {
    let lines = text.trim().lines().enumerate().map(|(nth, line)| match nth {
        0 => format!("{marker}{line}"),
        _ if line.trim().is_empty() => String::new(),
        _ => format!("  {line}"),
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// A wrapped paragraph or item on one line, without its marker.
pub fn unwrapped(text: &str) -> String {
    let mut joined = String::new();
    for line in content(text).lines() {
        let line = line.trim_start_matches([' ', '\t', '>']).trim_end();
        let is_mid_run =
            joined.ends_with(|c| is_unspaced(c) && !is_hangul(c)) && line.starts_with(is_unspaced);
        if !joined.is_empty() && !line.is_empty() && !is_mid_run {
            joined.push(' ');
        }
        joined.push_str(line);
    }
    joined
}

fn is_hangul(character: char) -> bool {
    ('\u{ac00}'..='\u{d7af}').contains(&character)
}

/// The sentences of one line. None ends inside code, brackets or a link.
pub fn sentences(line: &str) -> impl Iterator<Item = &str> {
    let mut rest = line.trim();
    std::iter::from_fn(move || {
        let (sentence, after) = rest.split_at(sentence_end(rest).unwrap_or(rest.len()));
        rest = after.trim_start();
        Some(sentence).filter(|sentence| !sentence.is_empty())
    })
}

fn sentence_end(text: &str) -> Option<usize> {
    const ABBREVIATIONS: [&str; 8] = ["e.g", "i.e", " vs", " etc", " incl", " approx", " cf", " No"];
    let mut depth = 0usize;
    let mut in_code = false;
    for (at, character) in text.char_indices() {
        let end = at + character.len_utf8();
        match character {
            '`' => in_code = !in_code,
            _ if in_code => {}
            '(' | '[' | '（' => depth += 1,
            ')' | ']' | '）' => depth = depth.saturating_sub(1),
            '。' | '！' | '？' if depth == 0 => return Some(end),
            '.' | '!' | '?' if depth == 0 => {
                let after = text[end..].trim_start_matches(['*', '_', '"', '”']);
                let starts_another =
                    after.strip_prefix(' ').is_some_and(|next| !next.starts_with(char::is_lowercase));
                let is_number = text[..at].bytes().all(|byte| byte.is_ascii_digit());
                if starts_another
                    && !is_number
                    && !ABBREVIATIONS.iter().any(|short| text[..at].ends_with(short))
                {
                    return Some(text.len() - after.len());
                }
            }
            _ => {}
        }
    }
    None
}

/// The same for a step however it is listed: with or without a checkbox, a priority or the day that it
/// was done. Its due date tells one occurrence from the next.
pub fn step(said: &str) -> String {
    let (words, fields) = split_fields(said);
    essence(&words) + &fields
}

/// The steps that a ticked line closes: its own, and the same without a remark such as `(done in a1b2c3d)`.
pub fn steps_done_by(said: &str) -> impl Iterator<Item = String> {
    static REMARK: LazyLock<Regex> = LazyLock::new(|| {
        let sign = r"(?-u:\b(?:done|fixed|merged|completed?|finished|shipped|[0-9a-f]{7,})\b)|#[0-9]|[0-9]{4}-[0-9]{2}|완료|完成|完了";
        Regex::new(&format!(r"(?: \(|（| - | — | -> )[^(（]*(?:{sign})[^(（]*$")).expect("valid")
    });
    let (words, fields) = split_fields(said);
    let whole = essence(&words);
    let bare = REMARK.find(&whole).map(|remark| whole[..remark.start()].to_owned());
    // The next occurrence of a recurring task has the same words, and is still to do.
    let recurs = fields.contains('🔁');
    [Some(whole), bare]
        .into_iter()
        .flatten()
        .filter(move |step| !step.is_empty() && !recurs)
        .map(move |step| step + &fields)
}

/// A step's words, and those of its fields that say which occurrence it is.
fn split_fields(said: &str) -> (String, String) {
    let said = content(said).trim_start_matches(|c: char| c == ' ' || is_symbol(c)).replace("~~", "");
    let starts =
        [said.find(super::task::is_field_emoji), said.find("::").and_then(|at| said[..at].rfind(['[', '(']))];
    let (words, fields) = said.split_at(starts.into_iter().flatten().min().unwrap_or(said.len()));
    let due = ["📅", "due::"].iter().find_map(|mark| super::dates::first_iso(fields.split_once(mark)?.1));
    let recurs = fields.contains('🔁') || fields.contains("repeat::");
    (
        words.to_owned(),
        due.map(|day| format!(" 📅 {day}")).unwrap_or_default() + if recurs { " 🔁" } else { "" },
    )
}

/// Whether any line of `text` is a task that is neither ticked nor cancelled.
pub fn has_open_box(text: &str) -> bool {
    text.lines().any(|line| {
        let marker = MARKER.find(line).map_or("", |marker| marker.as_str());
        marker.split_once('[').is_some_and(|(_, symbol)| !symbol.starts_with(['x', 'X', '-']))
    })
}
