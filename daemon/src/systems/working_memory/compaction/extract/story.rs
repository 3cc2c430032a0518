//! Knows a gotcha by its parts: a problem, then its cause or its fix.

use super::cues;
use super::text::Source;
use crate::note::outline::{self, Block};
use crate::note::roles::{Role, Vocabulary};
use crate::note::statement;
use crate::note::wording::says_nothing;

/// How many blocks that are no part may stand between two parts.
const MAX_GAP: usize = 3;
/// A longer section tells more than one thing, whatever labels it has.
const MAX_TOLD_BYTES: usize = 2500;

/// Blocks side by side that tell one gotcha.
pub struct Story<'s, 'a> {
    pub parts: Vec<&'s Block<'a>>,
    /// The sections between the parts that are about something else.
    pub asides: Vec<&'s Block<'a>>,
}

fn part(block: &Block<'_>, words: &Vocabulary) -> Option<Role> {
    let role = block.role(words).filter(|role| matches!(role, Role::Problem | Role::Cause | Role::Fix))?;
    let (label, rest) = block.label()?;
    // `fix: a typo` in a list is a commit's subject.
    let is_commit = label == "fix" && !block.text.contains("[fix]");
    (!is_commit && (!block.children.is_empty() || !says_nothing(rest))).then_some(role)
}

/// The story that the first of `blocks` begins, if it begins one.
pub fn at_start<'s, 'a>(blocks: &'s [Block<'a>], words: &Vocabulary) -> Option<Story<'s, 'a>> {
    let first = part(&blocks[0], words).filter(|role| *role != Role::Fix)?;
    let mut last = first;
    let mut length = 1;
    let mut in_list = false;
    for (nth, block) in blocks.iter().enumerate().skip(1) {
        match part(block, words) {
            Some(Role::Problem)
                if last != Role::Problem
                    || blocks[nth - 1].label().zip(block.label()).is_some_and(is_same_label) =>
            {
                break;
            }
            Some(Role::Cause) if last == Role::Fix && first == Role::Cause => break,
            Some(role) => {
                last = role;
                length = nth + 1;
            }
            None if block.is_item()
                && (announces_list(&blocks[nth - 1], words) || (in_list && block.role(words).is_none())) =>
            {
                last = Role::Fix;
                in_list = true;
                length = nth + 1;
            }
            None if nth == length && block.role(words) == Some(Role::Detail) => length = nth + 1,
            None if nth - length >= MAX_GAP || ends_story(block, &blocks[0], words) => break,
            None => {}
        }
    }
    if last == Role::Problem {
        return None;
    }
    let is_part = |block: &&Block<'a>| {
        !block.is_heading()
            || part(block, words).is_some()
            || matches!(block.role(words), Some(Role::Detail | Role::DeadEnd))
    };
    let (parts, asides) = blocks[..length].iter().partition(is_part);
    Some(Story { parts, asides })
}

/// `- Solution:` with its steps beside it instead of under it.
fn announces_list(block: &Block<'_>, words: &Vocabulary) -> bool {
    let is_bare = block.children.is_empty() && block.label().is_some_and(|(_, rest)| rest.is_empty());
    is_bare && block.role(words) == Some(Role::Fix)
}

/// `Issue 1` and `Issue 2` are two problems, where `Problem` and `Symptom` are one.
fn is_same_label((a, b): ((&str, &str), (&str, &str))) -> bool {
    let first_word = |label: &str| label.split([' ', ':']).next().map(str::to_lowercase);
    first_word(a.0) == first_word(b.0)
}

fn ends_story(block: &Block<'_>, first: &Block<'_>, words: &Vocabulary) -> bool {
    let is_something_else = matches!(block.role(words), Some(Role::Open | Role::Question | Role::Decision));
    !first.is_heading() && (block.is_heading() || is_something_else)
}

/// Whether a section's blocks are the parts of one gotcha, which its heading names.
pub fn is_told_by(section: &Block<'_>, words: &Vocabulary) -> bool {
    let parts: Vec<Role> = section.children.iter().filter_map(|child| part(child, words)).collect();
    let count = |role: Role| parts.iter().filter(|own| **own == role).count();
    let names_problem = section.role(words) == Some(Role::Problem) || count(Role::Problem) > 0;
    let is_told = count(Role::Cause) > 0
        || (count(Role::Fix) > 0 && (names_problem || parts.len() < section.children.len()));
    let is_short = section.range.len() <= MAX_TOLD_BYTES;
    let has_other_sections =
        section.children.iter().any(|child| child.is_heading() && child.role(words).is_none());
    is_told && count(Role::Fix) <= 1 && count(Role::Cause) <= 1 && is_short && !has_other_sections
}

/// Whether a paragraph or item tells a gotcha by itself, in its sentences or in what is nested in it.
pub fn is_told_in_place(block: &Block<'_>, words: &Vocabulary) -> bool {
    let mut roles = Vec::new();
    for sentence in block.text.lines().flat_map(|line| statement::sentences(statement::content(line))) {
        let label = outline::lead_in(sentence).filter(|(label, rest)| !rest.is_empty() && *label != "fix");
        roles.push(label.and_then(|(label, _)| words.lead_in(label)));
    }
    let later = roles.get(1..).unwrap_or_default();
    let tells_more = later.iter().any(|role| matches!(role, Some(Role::Cause | Role::Fix | Role::Gotcha)));
    tells_more || is_told_by(block, words)
}

/// Whether a section that is listed among repairs says what was wrong.
pub fn is_explained(section: &Block<'_>, source: &Source<'_>) -> bool {
    section.range.len() <= MAX_TOLD_BYTES
        && !section.children.iter().any(Block::is_heading)
        && cues::explains_trouble(&source.text[section.range.clone()])
}

/// Whether each block in a section is a gotcha of its own, with a heading.
pub fn lists_several(section: &Block<'_>, words: &Vocabulary) -> bool {
    section.children.iter().filter(|child| child.is_heading() && part(child, words).is_none()).count() > 1
}
