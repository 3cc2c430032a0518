//! What was meant by a word that no note has: a longer word, one that is an edit away, or two words.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use spren_protocol::Result;

use super::phrases;
use super::reading::Reader;
use super::term::Term;
use crate::index::words::{self, Language, Script, code_names};
use crate::index::{Clause, DocId, Index, TextSearcher};

const MAX_WORDS_GUESSED: usize = 6;
const MAX_GUESSES: usize = 3;
/// How many notes are read to see a guess as it is written.
const NOTES_READ: usize = 3;
const GUESS_WEIGHT: f32 = 0.8;
/// Shorter words are within one edit of too many others.
const MIN_LETTERS_CORRECTED: usize = 5;
const MIN_LETTERS_COMPLETED: usize = 4;
const MIN_LETTERS_INFLECTED: usize = 8;
const MAX_LETTERS: usize = 32;

pub struct Guesser<'a> {
    pub reader: &'a Reader,
    pub index: &'a Index,
    pub searcher: &'a TextSearcher,
    /// A guess never shows a word from a note that the question does not cover.
    pub covers: &'a dyn Fn(DocId) -> bool,
}

/// Stems that are in the index, the likeliest first, and which words with such a stem would do.
struct Proposals {
    stems: Vec<String>,
    fits: Box<dyn Fn(&str) -> bool>,
}

impl Guesser<'_> {
    /// Returns a notice for the user about each word that was replaced.
    pub fn mend(&self, terms: &mut [Term]) -> Result<Vec<String>> {
        // In a sentence, a short word that no note has is more often whole than cut short.
        let min_completed = if terms.len() <= 2 { MIN_LETTERS_COMPLETED } else { MIN_LETTERS_CORRECTED };
        let is_unknown = |term: &&mut Term| {
            let letters = term.written.chars().count();
            term.frequency == 0
                && !term.required
                && (min_completed..=MAX_LETTERS).contains(&letters)
                && term.written.chars().all(char::is_alphabetic)
                && Script::of(&term.written) != Script::Unspaced
                && !phrases::is_chatter(&term.written)
        };
        let mut notices = Vec::new();
        for term in terms.iter_mut().filter(is_unknown).take(MAX_WORDS_GUESSED) {
            let word = words::folded(&term.written);
            // A word that has synonyms is no slip.
            let meant = if term.synonyms().next().is_some() {
                Vec::from_iter(self.in_two(&word)?)
            } else {
                self.meant_by(&word)?
            };
            if meant.is_empty() {
                continue;
            }
            term.is_guess = true;
            for text in &meant {
                term.add_form(text, GUESS_WEIGHT, &self.reader.languages);
            }
            term.frequency = self.searcher.frequency(&term.stems())?;
            notices.push(replaced(&term.written, &meant.join("` or `")));
        }
        Ok(notices)
    }

    fn meant_by(&self, word: &str) -> Result<Vec<String>> {
        let mut meant = self.as_written(self.corrections(word)?)?;
        meant.extend(self.as_written(self.completions(word)?)?);
        if meant.is_empty() {
            meant.extend(self.in_two(word)?);
        }
        if meant.is_empty() {
            meant = self.as_written(self.shortenings(word)?)?;
        }
        let mut seen = BTreeSet::new();
        meant.retain(|text| seen.insert(words::stems(text)));
        meant.truncate(MAX_GUESSES);
        Ok(meant)
    }

    fn languages(&self) -> Vec<Language> {
        self.reader.languages.iter().copied().filter(|own| self.reader.likely.contains(own)).collect()
    }

    fn corrections(&self, word: &str) -> Result<Proposals> {
        let is_long_enough = word.chars().count() >= MIN_LETTERS_CORRECTED;
        self.among(if is_long_enough { edits(word) } else { BTreeSet::new() })
    }

    /// `Rechnungen` as `Rechnung`, where the note's language is not known.
    fn shortenings(&self, word: &str) -> Result<Proposals> {
        let ends = word.char_indices().map(|(at, _)| at).skip(MIN_LETTERS_CORRECTED + 1).collect::<Vec<_>>();
        self.among(ends.iter().rev().take(2).map(|&end| word[..end].to_owned()).collect())
    }

    fn among(&self, spellings: BTreeSet<String>) -> Result<Proposals> {
        let mut known = BTreeMap::new();
        for language in self.languages() {
            for stem in spellings.iter().map(|spelling| language.stem(spelling)) {
                known.insert(stem.clone(), self.searcher.rough_frequency(&stem)?);
            }
        }
        // A long word may stand there with another ending, but `mutex` is no misspelt `muted`.
        let fits =
            move |word: &str| spellings.contains(word) || word.chars().count() >= MIN_LETTERS_INFLECTED;
        Ok(Proposals { stems: commonest(known), fits: Box::new(fits) })
    }

    /// In a language of compounds, the word can also be the middle or the end of one.
    fn completions(&self, word: &str) -> Result<Proposals> {
        let mut known = BTreeMap::new();
        for language in self.languages() {
            let prefix = language.stem_prefix();
            let stem = language.stem(word);
            let bare = stem.strip_prefix(&prefix).unwrap_or(&stem);
            if language.has_compounds() && bare.len() >= MIN_LETTERS_CORRECTED {
                known.extend(self.searcher.stems(&prefix, |own| own.contains(bare))?);
            } else {
                let start =
                    if bare.chars().count() >= MIN_LETTERS_COMPLETED { stem.clone() } else { prefix + word };
                known.extend(self.searcher.stems(&start, |_| true)?);
            }
        }
        let start = word[..word.floor_char_boundary(word.len().saturating_sub(2).max(6))].to_owned();
        Ok(Proposals { stems: commonest(known), fits: Box::new(move |own| own.contains(&start)) })
    }

    /// `isfile` as `is file`, if some note has them in a row.
    fn in_two(&self, word: &str) -> Result<Option<String>> {
        for (at, _) in word.char_indices().skip(2).filter(|(at, _)| word[*at..].chars().count() >= 2) {
            let text = format!("{} {}", &word[..at], &word[at..]);
            for language in self.languages() {
                if !self.notes_with(&language.stems(&text))?.is_empty() {
                    return Ok(Some(text));
                }
            }
        }
        Ok(None)
    }

    /// For each stem, a word that has it and fits, as some note writes it.
    fn as_written(&self, proposals: Proposals) -> Result<Vec<String>> {
        let mut found = Vec::new();
        for stem in proposals.stems {
            for id in self.notes_with(std::slice::from_ref(&stem))? {
                let document = &self.index.graph[id];
                let text = self.index.redacted_text(id)?;
                let all = document.names().chain([text.as_str()]).flat_map(words::words);
                let mut with_parts =
                    all.flat_map(|word| std::iter::once(word).chain(code_names::parts(word)));
                let is_it = |word: &&str| {
                    (proposals.fits)(&words::folded(word)) && document.language.stem(word) == stem
                };
                if let Some(word) = with_parts.find(is_it) {
                    found.push(word.to_owned());
                    break;
                }
            }
        }
        Ok(found)
    }

    fn notes_with(&self, stems: &[String]) -> Result<Vec<DocId>> {
        self.searcher.best(&[Clause { forms: vec![stems], required: true }], NOTES_READ, self.covers)
    }
}

/// The notice that the user gets.
pub fn replaced(written: &str, meant: &str) -> String {
    format!("no note has `{written}`, so `{meant}` was looked for")
}

fn commonest(frequencies: BTreeMap<String, u64>) -> Vec<String> {
    let mut known: Vec<(String, u64)> = frequencies.into_iter().filter(|(_, notes)| *notes > 0).collect();
    known.sort_by_key(|(_, notes)| Reverse(*notes));
    known.into_iter().take(MAX_GUESSES).map(|(stem, _)| stem).collect()
}

/// With one letter left out, added or replaced, or two swapped. People seldom mistype the first.
fn edits(word: &str) -> BTreeSet<String> {
    let alphabet = match Script::of(word) {
        Script::Latin => 'a'..='z',
        Script::Cyrillic => 'а'..='я',
        Script::Greek => 'α'..='ω',
        _ => 'ا'..='ي',
    };
    let letters: Vec<char> = word.chars().collect();
    let spliced = |at: usize, removed: usize, added: &[char]| -> Option<String> {
        Some(letters[..at].iter().chain(added).chain(letters.get(at + removed..)?).collect())
    };
    let mut edits = BTreeSet::new();
    for (at, pair) in letters.windows(2).enumerate() {
        edits.extend(spliced(at, 2, &[pair[1], pair[0]]));
    }
    for at in 1..=letters.len() {
        edits.extend(spliced(at, 1, &[]));
        for letter in alphabet.clone() {
            edits.extend(spliced(at, 0, &[letter]));
            edits.extend(spliced(at, 1, &[letter]));
        }
    }
    edits
}
