//! Finds a question's terms in a text.

use std::cell::RefCell;
use std::collections::HashMap;

use compact_str::CompactString;

use super::term::{Term, Terms};
use crate::index::words::{self, Language, Script, code_names, composed};

/// A stem must have this many letters for a longer word that holds it to count as related.
const MIN_RELATED_LETTERS: usize = 4;
const RELATED_WEIGHT: f32 = 0.5;
const OPENINGS: usize = 32 * 32;

/// Where a term occurs.
#[derive(Clone, Copy)]
pub struct Match {
    pub term: usize,
    /// The offset of its last word.
    pub at: usize,
    pub weight: f32,
    /// Whether it is only a synonym, or a longer or shorter word as `config` is to `configuration`.
    pub is_related: bool,
}

/// An index into [`Matcher::stems`].
type StemId = usize;

/// What one word of a text is to the question.
#[derive(Clone, Copy)]
struct Word {
    stem: Option<StemId>,
    related: Terms,
}

struct Pattern {
    term: usize,
    stems: Vec<StemId>,
    weight: f32,
}

pub struct Matcher {
    stems: Vec<String>,
    patterns: Vec<Pattern>,
    /// Each with its term.
    synonyms: Vec<(String, usize)>,
    /// By first byte: how an English word must begin if it is to be worth stemming.
    beginnings: Vec<Vec<Vec<u8>>>,
    /// By [`opening`]: whether any of those may follow. It turns most words away at one look.
    openings: Box<[bool; OPENINGS]>,
    known: RefCell<HashMap<(Language, CompactString), Word, foldhash::fast::RandomState>>,
}

impl Matcher {
    pub fn new(terms: &[Term]) -> Self {
        let mut stems: Vec<String> = Vec::new();
        let mut id_of = |stem: &String| {
            stems.iter().position(|own| own == stem).unwrap_or_else(|| {
                stems.push(stem.clone());
                stems.len() - 1
            })
        };
        let mut patterns = Vec::new();
        for (term, own) in terms.iter().enumerate() {
            for form in &own.forms {
                patterns.push(Pattern {
                    term,
                    stems: form.stems.iter().map(&mut id_of).collect(),
                    weight: form.weight,
                });
            }
        }
        let synonyms: Vec<(String, usize)> = terms
            .iter()
            .enumerate()
            .flat_map(|(nth, term)| term.synonyms().map(move |stem| (stem.clone(), nth)))
            .collect();
        let english =
            stems.iter().chain(synonyms.iter().map(|(stem, _)| stem)).filter(|stem| !stem.contains(':'));
        let mut beginnings = vec![Vec::new(); 256];
        let mut openings = Box::new([false; OPENINGS]);
        for beginning in english.flat_map(|stem| words::beginnings(stem)) {
            beginnings[usize::from(beginning[0])].push(beginning.to_vec());
            let first = opening(beginning);
            openings[first..first + if beginning.len() == 1 { 32 } else { 1 }].fill(true);
        }
        Self { stems, patterns, synonyms, beginnings, openings, known: RefCell::default() }
    }

    pub fn each_match(&self, text: &str, language: Language, mut found: impl FnMut(Match)) {
        let text = composed(text);
        let is_english = language == Language::ENGLISH;
        let mut run = Vec::new();
        let mut parts_run = Vec::new();
        for word in words::words(&text) {
            let at = words::offset(&text, word);
            if is_english && !self.openings[opening(word.as_bytes())] && word.is_ascii() {
                run.clear();
            } else {
                self.step(&mut run, word, language, at, &mut found);
            }
            if code_names::may_have_parts(word) {
                parts_run.clear();
                for part in code_names::parts(word) {
                    self.step(&mut parts_run, part, language, at, &mut found);
                }
            }
            if code_names::may_end_in_prefix(&text[..at])
                && let Some(spelled) = code_names::with_prefix(&text[..at], word)
            {
                self.step(&mut Vec::new(), &spelled, language, at, &mut found);
            }
        }
    }

    pub fn terms_in(&self, text: &str, language: Language) -> Terms {
        let mut set = 0;
        self.each_match(text, language, |found| set |= Terms::from(!found.is_related) << found.term);
        set
    }

    /// `run` has the stems of the question that came directly before `word`.
    fn step(
        &self,
        run: &mut Vec<StemId>,
        word: &str,
        language: Language,
        at: usize,
        found: &mut impl FnMut(Match),
    ) {
        if language == Language::ENGLISH && !self.could_match(word) {
            return run.clear();
        }
        let Word { stem, related } = self.look_up(word, language);
        if related != 0 {
            for term in (0..Terms::BITS as usize).filter(|term| related & 1 << term != 0) {
                found(Match { term, at, weight: RELATED_WEIGHT, is_related: true });
            }
        }
        let Some(stem) = stem else { return run.clear() };
        run.push(stem);
        for pattern in self.patterns.iter().filter(|pattern| run.ends_with(&pattern.stems)) {
            found(Match { term: pattern.term, at, weight: pattern.weight, is_related: false });
        }
    }

    fn could_match(&self, word: &str) -> bool {
        let bytes = word.as_bytes();
        let begins = |beginning: &Vec<u8>| {
            bytes.get(..beginning.len()).is_some_and(|start| start.eq_ignore_ascii_case(beginning))
        };
        self.beginnings[usize::from(bytes[0].to_ascii_lowercase())].iter().any(begins) || !word.is_ascii()
    }

    fn look_up(&self, word: &str, language: Language) -> Word {
        *self.known.borrow_mut().entry((language, word.into())).or_insert_with(|| {
            let stem = language.stem(word);
            let is_relative = |pattern: &&Pattern| {
                pattern.weight == 1.0
                    && matches!(pattern.stems[..], [own] if are_related(&self.stems[own], &stem, language))
            };
            let relatives = self.patterns.iter().filter(is_relative).map(|pattern| pattern.term);
            let synonyms = self.synonyms.iter().filter(|(own, _)| *own == stem).map(|(_, term)| *term);
            Word {
                stem: self.stems.iter().position(|own| *own == stem),
                related: relatives.chain(synonyms).fold(0, |set, term| set | 1 << term),
            }
        })
    }
}

/// A number for a word's first two letters, in either case. Digits share theirs with letters.
fn opening(word: &[u8]) -> usize {
    let low_bits = |nth: usize| usize::from(word.get(nth).map_or(0, |byte| byte % 32));
    low_bits(0) * 32 + low_bits(1)
}

/// Whether one stem starts with the other, or in a language of compounds holds it.
fn are_related(one: &str, other: &str, language: Language) -> bool {
    let prefix = language.of_word(other).map(Language::stem_prefix).unwrap_or_default();
    let (Some(one), Some(other)) = (one.strip_prefix(&prefix), other.strip_prefix(&prefix)) else {
        return false;
    };
    let (short, long) = if one.len() < other.len() { (one, other) } else { (other, one) };
    let letters = short.chars().count();
    let is_inside = || language.has_compounds() && letters > MIN_RELATED_LETTERS && long.contains(short);
    short != long
        && letters >= MIN_RELATED_LETTERS
        && short.chars().all(char::is_alphabetic)
        && Script::of(short) != Script::Unspaced
        && (long.starts_with(short) || long.ends_with(short) && language.has_compounds() || is_inside())
}
