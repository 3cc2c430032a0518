//! A question as the terms to look for. Any text is a valid question.

use std::collections::HashSet;
use std::sync::LazyLock;

use jiff::civil::Date;
use spren_protocol::{Error, Result};

use super::period::Period;
use crate::index::words::{self, composed};
use crate::index::{Clause, TextSearcher};
use crate::note::is_unspaced;

pub const MAX_QUESTION_BYTES: usize = 16 << 10;
/// A set of terms fits in one machine word. Of more than this, the rarest are kept.
const MAX_TERMS: usize = 32;
const MAX_LOOKUPS: usize = 256;

const STOP_WORDS: &str = "a about after again all also am an and any are as at be because been before being both but by \
    can could d did do does doing don down during each for from had has have having he her here hers him his how i if \
    in into is it its just ll m many me might more most much my no nor not now of off on once only or other our out \
    over own please re s same she should so some such t than that the their them then there these they this those \
    through to too under until up us ve very was we were what when where which while who whom whose why will with \
    would you your";

static STOP: LazyLock<HashSet<&str>> = LazyLock::new(|| STOP_WORDS.split_whitespace().collect());

pub fn is_stop_word(word: &str) -> bool {
    STOP.contains(word.to_lowercase().as_str())
}

/// The stems of the words that carry a text's meaning.
pub fn content_stems(text: &str) -> HashSet<String> {
    words::words(&composed(text)).filter(|word| !is_stop_word(word)).map(words::stem).collect()
}

/// One word, or several that must stand together.
#[derive(Debug, Clone)]
pub struct Term {
    pub stems: Vec<String>,
    pub written: String,
    /// A quoted phrase, which every hit must contain.
    pub required: bool,
    /// How many documents contain it.
    pub frequency: usize,
}

/// A set of a question's terms, by their index.
pub type Terms = u32;

pub struct Question {
    pub terms: Vec<Term>,
    pub period: Option<Period>,
    pub asks_when: bool,
    /// By first byte: how a word must begin if it is to be worth stemming.
    beginnings: Vec<Vec<Vec<u8>>>,
}

impl Question {
    pub fn parse(text: &str, today: Date, searcher: &TextSearcher) -> Result<Self> {
        if text.len() > MAX_QUESTION_BYTES {
            return Err(Error::limit(
                format!("the question is over {} KiB", MAX_QUESTION_BYTES >> 10),
                "ask a shorter one",
            ));
        }
        let text = composed(text).replace(['“', '”'], "\"");
        let mut terms = Vec::new();
        let parts: Vec<&str> = text.split('"').collect();
        for (nth, part) in parts.iter().enumerate() {
            if nth % 2 == 1 && nth + 1 < parts.len() {
                terms.extend(Term::new(part).map(|term| Term { required: true, ..term }));
            } else {
                terms.extend(part.split_whitespace().flat_map(unquoted_terms));
            }
        }
        if terms.iter().any(|term| term.required || !is_stop_word(&term.written)) {
            terms.retain(|term| term.required || !is_stop_word(&term.written));
        }
        let lower = text.to_lowercase();
        let asks_when =
            ["when ", "how long ", "what date", "what day", "what year", "which year", "what month"]
                .iter()
                .any(|phrase| lower.contains(phrase));
        Ok(Self::of(counted(terms, searcher)?, Period::named_in(&text, today), asks_when))
    }

    fn of(terms: Vec<Term>, period: Option<Period>, asks_when: bool) -> Self {
        let mut beginnings = vec![Vec::new(); 256];
        for beginning in terms.iter().flat_map(|term| &term.stems).flat_map(|stem| words::beginnings(stem)) {
            beginnings[usize::from(beginning[0])].push(beginning.to_vec());
        }
        Self { terms, period, asks_when, beginnings }
    }

    pub fn clauses(&self) -> Vec<Clause<'_>> {
        self.terms.iter().map(|term| Clause { stems: &term.stems, required: term.required }).collect()
    }

    pub fn required(&self) -> Terms {
        self.terms
            .iter()
            .enumerate()
            .filter(|(_, term)| term.required)
            .fold(0, |set, (nth, _)| set | 1 << nth)
    }

    /// Calls `found` with each term that occurs in `text`, and the offset of its last word.
    pub fn each_match(&self, text: &str, mut found: impl FnMut(usize, usize)) {
        let text = composed(text);
        // The stems of the unbroken run of possibly matching words that ends here.
        let mut run: Vec<String> = Vec::new();
        for word in words::words(&text) {
            if !self.could_match(word) {
                run.clear();
                continue;
            }
            run.push(words::stem(word));
            for (nth, _) in self.terms.iter().enumerate().filter(|(_, term)| run.ends_with(&term.stems)) {
                found(nth, word.as_ptr().addr() - text.as_ptr().addr());
            }
        }
    }

    pub fn matches(&self, text: &str) -> Terms {
        let mut set = 0;
        self.each_match(text, |nth, _| set |= 1 << nth);
        set
    }

    pub fn first_match(&self, text: &str) -> Option<usize> {
        let mut first = None;
        self.each_match(text, |_, at| first = first.or(Some(at)));
        first
    }

    fn could_match(&self, word: &str) -> bool {
        let bytes = word.as_bytes();
        let begins = |beginning: &Vec<u8>| {
            bytes.get(..beginning.len()).is_some_and(|start| start.eq_ignore_ascii_case(beginning))
        };
        self.beginnings[usize::from(bytes[0].to_ascii_lowercase())].iter().any(begins) || !word.is_ascii()
    }
}

impl Term {
    /// `read_tare_offset` or `readTareOffset`, which no sentence has by chance.
    pub fn is_identifier(&self) -> bool {
        let bytes = self.written.as_bytes();
        let has_hump =
            bytes.windows(2).any(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
        bytes.len() >= 8 && (self.written.contains('_') || has_hump && bytes[0].is_ascii_lowercase())
    }

    fn new(written: &str) -> Option<Self> {
        let stems = words::stems(written);
        (!stems.is_empty()).then(|| Self {
            stems,
            written: written.to_owned(),
            required: false,
            frequency: 0,
        })
    }
}

/// `ABC-42` and `a.md` stay whole, and text without spaces is looked for in overlapping pairs.
fn unquoted_terms(chunk: &str) -> Vec<Term> {
    let core = chunk.trim_matches(|c: char| !c.is_alphanumeric());
    let core = core.strip_suffix("'s").or(core.strip_suffix("’s")).unwrap_or(core);
    if core.is_ascii()
        && core.contains(|c: char| c.is_ascii_digit() || "._/:".contains(c))
        && !core.contains(',')
    {
        return Term::new(core).into_iter().collect();
    }
    let words: Vec<&str> = words::words(core).collect();
    let runs = words.chunk_by(|a, b| a.starts_with(is_unspaced) && b.starts_with(is_unspaced));
    runs.flat_map(|run| run.windows(run.len().min(2)))
        .filter_map(|words| Term::new(&words.concat()))
        .collect()
}

/// Each term once, with its frequency.
fn counted(mut terms: Vec<Term>, searcher: &TextSearcher) -> Result<Vec<Term>> {
    terms.sort_by_key(|term| !term.required);
    let mut seen = HashSet::new();
    let mut counted = Vec::new();
    let mut queue = std::collections::VecDeque::from(terms);
    while let Some(term) = queue.pop_front()
        && seen.len() < MAX_LOOKUPS
    {
        if !seen.insert(term.stems.clone()) {
            continue;
        }
        let frequency = searcher.frequency(&term.stems)?;
        // Quotes may only mark a title that the notes spell otherwise, if the question says more than that.
        let is_alone = queue.is_empty() && counted.is_empty();
        if frequency == 0 && term.stems.len() > 1 && !is_alone {
            queue.extend(
                words::words(&term.written)
                    .filter(|word| word.is_ascii() && !is_stop_word(word))
                    .filter_map(Term::new),
            );
        } else {
            counted.push(Term { frequency, ..term });
        }
    }
    if counted.len() > MAX_TERMS {
        counted.sort_by_key(|term| (!term.required, term.frequency == 0, term.frequency));
        counted.truncate(MAX_TERMS);
    }
    Ok(counted)
}
