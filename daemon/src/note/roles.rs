//! What a heading or lead-in says about the text under it, by the words in `roles.txt`.

use std::sync::{Arc, LazyLock};

use aho_corasick::{AhoCorasick, AhoCorasickKind, MatchKind};
use serde::Deserialize;
use spren_protocol::{Error, Result};
use unicode_normalization::UnicodeNormalization;

use super::is_unspaced;

const TABLE: &str = include_str!("roles.txt");

/// How many words that say something else may stand beside a known one.
const HEADING_SLACK: usize = 4;
/// Fewer in a lead-in, which is as often the start of a sentence as a label.
const LEAD_IN_SLACK: usize = 1;
/// And few after a colon or in brackets.
const AFTERTHOUGHT_SLACK: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Decision,
    Gotcha,
    DeadEnd,
    Advice,
    Problem,
    Cause,
    Fix,
    Repairs,
    Detail,
    Open,
    Question,
    Checklist,
    Preference,
    Plan,
    Done,
    Report,
    Status,
    Inventory,
    Filler,
}

/// The words that a vault's settings add.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OwnWords {
    decision: Vec<String>,
    gotcha: Vec<String>,
    open: Vec<String>,
    checklist: Vec<String>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "OwnWords")]
pub struct Vocabulary {
    /// `None` for the usual words alone.
    extended: Option<Arc<Phrases>>,
}

#[derive(Debug)]
struct Phrases {
    finder: AhoCorasick,
    meanings: Vec<Meaning>,
}

#[derive(Debug, Clone, Copy)]
struct Meaning {
    role: Role,
    must_stand_alone: bool,
}

impl TryFrom<OwnWords> for Vocabulary {
    type Error = Error;

    fn try_from(own: OwnWords) -> Result<Self> {
        let lists = [
            (Role::Decision, &own.decision),
            (Role::Gotcha, &own.gotcha),
            (Role::Open, &own.open),
            (Role::Checklist, &own.checklist),
        ];
        let added = lists.iter().flat_map(|(role, words)| words.iter().map(|word| (*role, word.as_str())));
        // Of two equal phrases the first wins, so a vault can give a word another meaning.
        let phrases = Phrases::of(added.chain(usual_words()))?;
        Ok(Self { extended: Some(Arc::new(phrases)) })
    }
}

impl Vocabulary {
    pub fn heading(&self, text: &str) -> Option<Role> {
        self.role(text, HEADING_SLACK)
    }

    pub fn lead_in(&self, text: &str) -> Option<Role> {
        self.role(text, LEAD_IN_SLACK)
    }

    /// The role of a text that says nothing else: `Key Decisions`, but not `Decision: cache it`.
    pub fn exactly(&self, text: &str) -> Option<Role> {
        let (meanings, other_words) = self.phrases().read(text);
        if other_words > 0 {
            return None;
        }
        combine(&meanings.iter().map(|meaning| meaning.role).collect::<Vec<_>>())
    }

    /// Whether a status such as `COMPLETE - all merged` or `✅ Done` says that work is over.
    pub fn says_done(&self, status: &str) -> bool {
        let first_clause = status.split(['.', ',', ';', '。']).next().unwrap_or_default();
        let opening = segments(first_clause).next().unwrap_or_default();
        // `Phase 1 complete` is about a part.
        !opening.contains(|c: char| c.is_ascii_digit()) && self.exactly(opening) == Some(Role::Done)
    }

    fn role(&self, text: &str, slack: usize) -> Option<Role> {
        let mut roles = Vec::new();
        for (nth, segment) in segments(text).enumerate() {
            let (meanings, other_words) = self.phrases().read(segment);
            // What follows a colon is mostly a topic, and `(3 issues)` is a remark.
            let slack = if nth == 0 { slack } else { slack.min(AFTERTHOUGHT_SLACK) };
            let is_remark = segment.ends_with([')', '）']);
            for meaning in meanings {
                let counts = if meaning.must_stand_alone || (meaning.role == Role::Done && other_words > 1) {
                    other_words == 0 && (!is_remark || meaning.role == Role::Done)
                } else {
                    other_words <= slack
                };
                if counts {
                    roles.push(meaning.role);
                }
            }
            if roles
                .iter()
                .any(|role| !matches!(role, Role::Filler | Role::Detail | Role::Open | Role::Question))
            {
                break;
            }
        }
        combine(&roles)
    }

    fn phrases(&self) -> &Phrases {
        static USUAL: LazyLock<Phrases> = LazyLock::new(|| Phrases::of(usual_words()).expect("valid"));
        self.extended.as_deref().unwrap_or_else(|| &USUAL)
    }
}

/// The one role of a heading that has words of several.
fn combine(roles: &[Role]) -> Option<Role> {
    let has = |role: Role| roles.contains(&role);
    let first_of = |wanted: &[Role]| roles.iter().copied().find(|role| wanted.contains(role));
    if let Some(open) = first_of(&[Role::Open, Role::Question]) {
        // `Completed TODOs` and `Todo Summary` are about what is past.
        return first_of(&[Role::Done]).or(Some(if roles.last() == Some(&Role::Report) {
            Role::Report
        } else {
            open
        }));
    }
    if has(Role::Checklist) {
        return Some(Role::Checklist);
    }
    if let Some(lasting) = first_of(&[Role::Decision, Role::Gotcha, Role::DeadEnd, Role::Preference]) {
        return Some(lasting);
    }
    let names_trouble = has(Role::Problem) || has(Role::Repairs);
    let names_remedy = has(Role::Cause) || has(Role::Fix);
    let count = |role: Role| roles.iter().filter(|own| **own == role).count();
    if names_trouble && names_remedy || has(Role::Problem) && has(Role::Done) || count(Role::Repairs) > 1 {
        return Some(Role::Gotcha);
    }
    first_of(&[Role::Inventory, Role::Advice, Role::Cause, Role::Problem, Role::Fix, Role::Repairs])
        .or_else(|| first_of(&[Role::Done, Role::Status, Role::Report, Role::Plan, Role::Detail]))
}

/// The parts of a heading between its colons, dashes and brackets.
fn segments(text: &str) -> impl Iterator<Item = &str> {
    text.split([':', '：', '(', '（', '—', '–', '|', '·'])
        .flat_map(|part| part.split(" - "))
        .flat_map(|part| part.split(" -- "))
        .map(str::trim)
        .filter(|part| part.contains(char::is_alphanumeric))
}

fn usual_words<'a>() -> impl Iterator<Item = (Role, &'a str)> {
    TABLE.split("\n[").skip(1).flat_map(|block| {
        let (name, rows) = block.split_once(']').expect("a role's name is in brackets");
        let role: Role = serde_json::from_value(name.into()).expect("a known role");
        let lists = rows.lines().filter(|row| !row.starts_with('#')).filter_map(|row| row.split_once(": "));
        lists.flat_map(|(_language, words)| words.split(", ")).map(move |word| (role, word))
    })
}

impl Phrases {
    fn of<'a>(words: impl Iterator<Item = (Role, &'a str)>) -> Result<Self> {
        let mut patterns = Vec::new();
        let mut meanings = Vec::new();
        for (role, word) in words {
            let pattern = spaced(word);
            if pattern.trim().is_empty() {
                return Err(Error::invalid(format!("`{word}` has no letters"), "remove it"));
            }
            patterns.push(if word.ends_with('*') { pattern.trim_end().to_owned() } else { pattern });
            meanings.push(Meaning { role, must_stand_alone: word.starts_with('=') });
        }
        let finder = AhoCorasick::builder()
            .match_kind(MatchKind::LeftmostLongest)
            .kind(Some(AhoCorasickKind::ContiguousNFA))
            .build(patterns)
            .map_err(|cause| Error::invalid(cause.to_string(), "give fewer words"))?;
        Ok(Self { finder, meanings })
    }

    /// The known phrases in `text`, and how many other words it has.
    fn read(&self, text: &str) -> (Vec<Meaning>, usize) {
        let text = spaced(&with_code_as_one_word(text));
        let mut meanings = Vec::new();
        let mut other_words = 0;
        let mut read_up_to = 0;
        for found in self.finder.find_iter(&text) {
            other_words += count_words(&text[read_up_to.min(found.start())..found.start()]);
            meanings.push(self.meanings[found.pattern().as_usize()]);
            let rest = &text[found.end()..];
            let is_stem = text[..found.end()].ends_with(|c: char| c != ' ' && !is_unspaced(c));
            read_up_to = found.end() + if is_stem { rest.find(' ').unwrap_or(rest.len()) } else { 0 };
        }
        (meanings, other_words + count_words(&text[read_up_to..]))
    }
}

/// A name in backticks is a topic, whatever words it is made of.
fn with_code_as_one_word(text: &str) -> String {
    text.split('`').step_by(2).collect::<Vec<_>>().join(" name ")
}

/// Lower case without accents, each word between spaces of its own. Scripts that need no spaces get none.
fn spaced(text: &str) -> String {
    let is_accent = |c: &char| ('\u{300}'..='\u{36f}').contains(c);
    let letters = text.nfkd().filter(|c| !is_accent(c)).nfc().flat_map(char::to_lowercase);
    let mut spaced = String::new();
    let mut in_word = false;
    for letter in letters {
        let is_word_letter = letter.is_alphanumeric() && !is_unspaced(letter);
        if is_word_letter != in_word {
            spaced.push(' ');
        }
        if letter.is_alphanumeric() {
            spaced.push(letter);
        }
        in_word = is_word_letter;
    }
    if in_word {
        spaced.push(' ');
    }
    spaced
}

/// Numbers and ids count for nothing, and two characters of an unspaced script for one word.
fn count_words(spaced: &str) -> usize {
    let count = |word: &str| match word.chars().filter(|c| is_unspaced(*c)).count() {
        0 => usize::from(word.chars().count() > 1 && !word.contains(|c: char| c.is_ascii_digit())),
        characters => characters.div_ceil(2),
    };
    spaced.split_whitespace().map(count).sum()
}
