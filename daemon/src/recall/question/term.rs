//! One thing that a question looks for, in each form in which a note may have it.

use super::synonyms;
use crate::index::words::{self, Language, code_names};

/// What a name's parts are worth in a row, and the name without its sign, beside the name itself.
const LOOSE_NAME: f32 = 0.75;

#[derive(Debug, Clone)]
pub struct Term {
    pub written: String,
    pub forms: Vec<Form>,
    /// A quoted phrase, which every hit must contain.
    pub required: bool,
    /// Whether its forms are guesses at a word that no note has.
    pub is_guess: bool,
    /// How many documents contain it.
    pub frequency: usize,
}

/// One stem, or several that must stand together.
#[derive(Debug, Clone)]
pub struct Form {
    pub stems: Vec<String>,
    /// What it is worth, up to 1.
    pub weight: f32,
}

/// A set of a question's terms, by their index.
pub type Terms = u32;

impl Term {
    /// `text` as it is written, in a note of any of these languages. `None` if it has no word.
    pub fn exactly(text: &str, languages: &[Language]) -> Option<Self> {
        let mut term = Self {
            written: text.to_owned(),
            forms: Vec::new(),
            required: false,
            is_guess: false,
            frequency: 0,
        };
        term.add_form(text, 1.0, languages);
        (!term.forms.is_empty()).then_some(term)
    }

    /// Like [`Self::exactly`], and a name from code in any style: `accessToken` is also `access_token`.
    pub fn in_any_style(text: &str, languages: &[Language]) -> Option<Self> {
        let mut term = Self::exactly(text, languages)?;
        let parts = parts(text);
        if parts.len() > words::words(text).count() {
            term.add_form(&parts.join(" "), LOOSE_NAME, languages);
        }
        if text.contains('_') {
            term.add_form(&parts.concat(), LOOSE_NAME, languages);
        }
        Some(term)
    }

    /// `.NET` or `--force`, for which `spelled` stands in the index.
    pub fn with_sign(bare: &str, spelled: &str, languages: &[Language]) -> Option<Self> {
        let mut term = Self::in_any_style(bare, languages)?;
        term.forms.iter_mut().for_each(|form| form.weight = LOOSE_NAME);
        term.add_form(spelled, 1.0, languages);
        Some(term)
    }

    pub fn add_form(&mut self, text: &str, weight: f32, languages: &[Language]) {
        for stems in languages.iter().map(|language| language.stems(text)) {
            if !stems.is_empty() && !self.forms.iter().any(|form| form.stems == stems) {
                self.forms.push(Form { stems, weight });
            }
        }
    }

    pub fn stems(&self) -> Vec<&[String]> {
        self.forms.iter().map(|form| form.stems.as_slice()).collect()
    }

    /// The stems of other English words for it.
    pub fn synonyms(&self) -> impl Iterator<Item = &String> {
        let word = match self.forms[0].stems.as_slice() {
            [stem] if !self.required => Some(stem),
            _ => None,
        };
        word.into_iter().flat_map(|stem| synonyms::of(stem)).map(|stem| -> &String { stem })
    }

    pub fn word_count(&self) -> usize {
        words::words(&self.written).count()
    }

    /// `read_tare`, `readTare`, `kiln.toml`, `E0502` or `ENOSPC`, which no sentence has by chance.
    pub fn is_identifier(&self) -> bool {
        let name = self.written.as_str();
        let is_phrase = !name.contains(['_', '.']) && words::words(name).any(words::is_stop_word);
        let is_joined =
            !is_phrase && (name.contains(['_', '.', '/', ':', '-']) || code_names::parts(name).len() > 1);
        let is_code =
            !name.contains(char::is_lowercase) && (name.len() >= 6 || name.contains(char::is_numeric));
        name.is_ascii() && name.len() >= 5 && name.contains(char::is_alphabetic) && (is_joined || is_code)
    }
}

/// The words of `text`, with each name in its parts.
pub fn parts(text: &str) -> Vec<&str> {
    let mut all = Vec::new();
    for word in words::words(text) {
        match code_names::parts(word).as_slice() {
            [] | [_] => all.push(word),
            parts => all.extend(parts),
        }
    }
    all
}
