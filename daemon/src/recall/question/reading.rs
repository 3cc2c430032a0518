//! From a question's text to its terms.

use std::collections::{HashSet, VecDeque};

use spren_protocol::Result;

use super::term::{self, Term};
use super::unspaced;
use crate::index::words::{self, Language, Script, code_names};
use crate::index::{Graph, TextSearcher};
use crate::note::is_unspaced;

/// A set of terms fits in one machine word. Of more than this, the rarest are kept.
const MAX_TERMS: usize = 32;
const MAX_LOOKUPS: usize = 256;

pub struct Reader {
    /// Those of the vault's notes.
    pub languages: Vec<Language>,
    /// Those that the question could be in.
    pub likely: Vec<Language>,
    /// The one that the question is in, as far as its Latin letters go.
    pub language: Language,
    is_japanese: bool,
}

impl Reader {
    pub fn new(text: &str, graph: &Graph) -> Self {
        let stop_words: Vec<Language> = words::words(text).flat_map(words::stop_word_in).collect();
        let in_question = |language: Language| stop_words.iter().filter(|own| **own == language).count();
        let notes_in =
            |language: Language| graph.languages().find(|own| own.0 == language).map_or(0, |own| own.1);
        // One stop word is too little for a language that hardly a note is in.
        let is_likely = |&language: &Language| {
            language == Language::ENGLISH
                || notes_in(language) * 10 > graph.len()
                || in_question(language) > 1
        };
        let likely: Vec<Language> = Language::all().filter(is_likely).collect();
        let latin = likely.iter().rev().filter(|language| language.script() == Script::Latin);
        Self {
            languages: graph.languages().map(|(language, _)| language).collect(),
            language: latin
                .copied()
                .max_by_key(|&language| (in_question(language), notes_in(language)))
                .unwrap_or_default(),
            likely,
            is_japanese: unspaced::has_kana(text),
        }
    }

    pub fn is_stop_word(&self, word: &str) -> bool {
        let applies = |language: &Language| {
            language.script() != Script::Latin || [Language::ENGLISH, self.language].contains(language)
        };
        !word.starts_with(is_unspaced) && words::stop_word_in(word).iter().any(applies)
    }

    /// Without stop words and grammar.
    pub fn telling_terms(&self, text: &str) -> Vec<Term> {
        let mut terms = self.all_terms(text);
        terms.retain(|term| term.required || term.forms[0].weight < 1.0 || !self.is_stop_word(&term.written));
        terms
    }

    /// Stop words and grammar count only if there is nothing else.
    pub fn terms(&self, text: &str) -> Vec<Term> {
        let mut terms = self.telling_terms(text);
        if terms.is_empty() {
            terms = self.all_terms(text);
        }
        if terms.is_empty() {
            let characters: Vec<char> = text.chars().filter(|c| is_unspaced(*c)).collect();
            terms.extend(
                unspaced::pairs(&characters).filter_map(|pair| Term::exactly(&pair, &self.languages)),
            );
        }
        terms
    }

    fn all_terms(&self, text: &str) -> Vec<Term> {
        let text = text.replace(['“', '”'], "\"");
        let parts: Vec<&str> = text.split('"').collect();
        let mut terms = Vec::new();
        for (nth, part) in parts.iter().enumerate() {
            if nth % 2 == 1 && nth + 1 < parts.len() {
                terms
                    .extend(Term::exactly(part, &self.languages).map(|term| Term { required: true, ..term }));
                continue;
            }
            for chunk in part.split(|c: char| c.is_whitespace() || "、。，？！「」（）・".contains(c))
            {
                terms.extend(by_script(chunk).into_iter().flat_map(|run| self.unquoted(run)));
            }
        }
        terms
    }

    /// `ABC-42` and `a.md` stay whole.
    fn unquoted(&self, chunk: &str) -> Vec<Term> {
        let languages = &self.languages;
        if chunk.starts_with(is_unspaced) {
            let pieces = unspaced::pieces(chunk, self.is_japanese);
            return pieces.iter().filter_map(|piece| Term::exactly(piece, languages)).collect();
        }
        let mut all: Vec<&str> = words::words(chunk).collect();
        let offset = |word: &str| words::offset(chunk, word);
        all.pop_if(|last| *last == "s" && chunk[..offset(last)].ends_with(['\'', '’']));
        let (Some(first), Some(last)) = (all.first(), all.last()) else { return Vec::new() };
        let core = &chunk[offset(first)..offset(last) + last.len()];
        let spelled = code_names::with_prefix(&chunk[..offset(first)], first);
        let is_one_name = core.is_ascii()
            && (core.contains(|c: char| c.is_ascii_digit() || "._/:".contains(c))
                || spelled.is_some()
                || core.matches('-').count() > 1)
            && !core.contains([',', '+', '#']);
        match spelled {
            Some(spelled) if all.len() == 1 => Vec::from_iter(Term::with_sign(core, &spelled, languages)),
            _ if is_one_name => Vec::from_iter(Term::in_any_style(core, languages)),
            _ => all.iter().filter_map(|word| Term::in_any_style(word, languages)).collect(),
        }
    }

    /// Each term once, with its frequency. One that no note has whole is looked for in its parts.
    pub fn counted(&self, mut terms: Vec<Term>, searcher: &TextSearcher) -> Result<Vec<Term>> {
        terms.sort_by_key(|term| !term.required);
        let mut seen = HashSet::new();
        let mut counted = Vec::new();
        let mut queue = VecDeque::from(terms);
        while let Some(term) = queue.pop_front()
            && seen.len() < MAX_LOOKUPS
        {
            if !seen.insert(term.forms[0].stems.clone()) {
                continue;
            }
            let frequency = searcher.frequency(&term.stems())?;
            // Quotes may only mark a title that the notes spell otherwise, if the question says more than that.
            let is_alone = queue.is_empty() && counted.is_empty();
            let parts = if frequency == 0 && !is_alone { self.parts_of(&term) } else { Vec::new() };
            if parts.is_empty() {
                counted.push(Term { frequency, ..term });
            }
            queue.extend(parts);
        }
        if counted.len() > MAX_TERMS {
            counted.sort_by_key(|term| (!term.required, term.frequency == 0, term.frequency));
            counted.truncate(MAX_TERMS);
        }
        Ok(counted)
    }

    fn parts_of(&self, term: &Term) -> Vec<Term> {
        let written = term.written.as_str();
        let parts: Vec<String> = match term.word_count() {
            _ if written.chars().all(is_unspaced) => {
                unspaced::pairs(&written.chars().collect::<Vec<_>>()).collect()
            }
            1 => term::parts(written).into_iter().map(str::to_owned).collect(),
            _ => words::words(written).map(str::to_owned).collect(),
        };
        let telling = parts.iter().filter(|part| *part != written && !self.is_stop_word(part));
        telling.filter_map(|part| Term::in_any_style(part, &self.languages)).collect()
    }
}

/// `chunk` in runs that are either in a script without spaces, or not.
fn by_script(chunk: &str) -> Vec<&str> {
    let mut runs = Vec::new();
    let mut rest = chunk;
    while !rest.is_empty() {
        let kind = rest.starts_with(is_unspaced);
        let (run, after) = rest.split_at(rest.find(|c| is_unspaced(c) != kind).unwrap_or(rest.len()));
        runs.push(run);
        rest = after;
    }
    runs
}
