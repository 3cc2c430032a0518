//! How much a piece of text says.

use super::{is_unspaced, outline, statement};

const EMPTY_ANSWERS: [&str; 24] = [
    "none",
    "nothing",
    "n/a",
    "na",
    "tbd",
    "none yet",
    "nothing yet",
    "no",
    "keine",
    "aucun",
    "aucune",
    "ninguno",
    "ninguna",
    "nenhum",
    "nenhuma",
    "нет",
    "无",
    "暂无",
    "無",
    "なし",
    "特になし",
    "없음",
    "해당 없음",
    "없습니다",
];

pub fn word_count(text: &str) -> usize {
    let spaced = text
        .split_whitespace()
        .filter(|word| word.contains(|c: char| c.is_alphanumeric() && !is_unspaced(c)));
    spaced.count() + text.chars().filter(|c| is_unspaced(*c)).count() / 2
}

/// `None.`, `No blockers`, or a template's `[To be filled in]`.
pub fn says_nothing(text: &str) -> bool {
    let said = statement::content(text).trim_matches(|c: char| "*_ ".contains(c) || outline::is_symbol(c));
    let is_in = |open: char, close: char| {
        let inner = said.strip_prefix(open).and_then(|inner| inner.strip_suffix(close));
        inner.is_some_and(|inner| !inner.contains([open, close]))
    };
    let lower = said.to_lowercase();
    let opening = lower.split(['.', ',', ';', '(', '—', '–', '。', '*', '（']).next().unwrap_or_default();
    let opening = opening.split(" - ").next().unwrap_or_default().trim();
    let is_denial = ["no ", "none ", "nothing "].iter().any(|word| opening.starts_with(word))
        && word_count(said) <= 7
        && ["blocker", "issue", "question", "problem", "none", "nothing", "decision"]
            .iter()
            .any(|word| opening.split(' ').rev().take(2).any(|last| last.contains(word)))
        && !opening.ends_with(" yet");
    !said.contains(char::is_alphabetic)
        || lower.ends_with(" here") && lower.contains("will be")
        || lower.starts_with("none ") && !lower.starts_with("none of") && word_count(said) <= 16
        || is_in('[', ']')
        || is_in('(', ')')
        || is_in('（', '）')
        || is_denial
        || (EMPTY_ANSWERS.contains(&opening) && word_count(said) <= 16)
}
