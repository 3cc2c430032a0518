//! A question as the terms to look for. Any text is a valid question.

mod guesses;
mod matcher;
mod period;
mod phrases;
mod reading;
mod synonyms;
mod term;
mod unspaced;

use std::collections::HashSet;

use spren_protocol::{Error, Result};

pub use guesses::replaced;
pub use matcher::Matcher;
pub use period::Period;
pub use term::{Term, Terms};

use crate::index::words::{self, Language, composed, is_stop_word};
use crate::index::{Clause, DocId, TextSearcher};
use crate::vault::View;
use guesses::Guesser;
use phrases::Wording;
use reading::Reader;

pub const MAX_QUESTION_BYTES: usize = 16 << 10;

/// The stems of the words that carry a text's meaning.
pub fn content_stems(text: &str) -> HashSet<String> {
    words::words(&composed(text)).filter(|word| !is_stop_word(word)).map(words::stem).collect()
}

pub struct Question {
    pub terms: Vec<Term>,
    pub matcher: Matcher,
    /// The terms that are words of conversation.
    pub chatter: Terms,
    pub language: Language,
    pub period: Option<Period>,
    pub asks_when: bool,
    /// Whether it asks what was done in its period, or else last, and about nothing in particular.
    pub asks_for_session: bool,
    /// For the user: the words that were completed or corrected.
    pub notices: Vec<String>,
}

impl Question {
    pub fn parse(
        text: &str,
        view: &View<'_>,
        searcher: &TextSearcher,
        covers: &dyn Fn(DocId) -> bool,
    ) -> Result<Self> {
        if text.len() > MAX_QUESTION_BYTES {
            return Err(Error::limit(
                format!("the question is over {} KiB", MAX_QUESTION_BYTES >> 10),
                "ask a shorter one",
            ));
        }
        let text = composed(text);
        let wording = Wording::of(&text);
        let period = Period::named_in(&text, &wording, view.today());
        let reader = Reader::new(&text, view.graph);
        let asks_for_session = asks_for_session(&wording, period.is_some(), &reader);
        let mut terms = reader.counted(reader.terms(&text), searcher)?;
        let guesser = Guesser { reader: &reader, index: view.index, searcher, covers };
        let notices = if asks_for_session { Vec::new() } else { guesser.mend(&mut terms)? };
        let is_chatter = |term: &Term| {
            !term.required && (phrases::is_chatter(&term.written) || reader.is_stop_word(&term.written))
        };
        Ok(Self {
            matcher: Matcher::new(&terms),
            chatter: set_of(&terms, is_chatter),
            terms,
            language: reader.language,
            period,
            asks_when: wording.has("when"),
            asks_for_session,
            notices,
        })
    }

    pub fn clauses(&self) -> Vec<Clause<'_>> {
        let mut clauses: Vec<Clause<'_>> =
            self.terms.iter().map(|term| Clause { forms: term.stems(), required: term.required }).collect();
        let unknown = self.terms.iter().filter(|term| term.frequency == 0);
        clauses.extend(unknown.map(|term| Clause {
            forms: term.synonyms().map(std::slice::from_ref).collect(),
            required: false,
        }));
        clauses
    }

    pub fn those(&self, accept: impl Fn(&Term) -> bool) -> Terms {
        set_of(&self.terms, accept)
    }
}

fn set_of(terms: &[Term], accept: impl Fn(&Term) -> bool) -> Terms {
    terms.iter().enumerate().filter(|(_, term)| accept(term)).fold(0, |set, (nth, _)| set | 1 << nth)
}

fn asks_for_session(wording: &Wording, names_period: bool, reader: &Reader) -> bool {
    if !wording.opens_with("asking") || !((names_period && wording.has("doing")) || wording.has("resume")) {
        return false;
    }
    let mut sections = vec!["resume", "asking", "doing"];
    sections.extend(period::SPANS.map(|(section, ..)| section));
    let says_nothing =
        |term: &Term| phrases::is_chatter(&term.written) || period::is_calendar_word(&term.written);
    reader.telling_terms(&wording.without(&sections)).iter().all(says_nothing)
}
