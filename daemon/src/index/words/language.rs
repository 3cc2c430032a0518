//! The languages whose words are stemmed, and which of them a note is in.

use frostem::{Algorithm, Stemmer};
use serde::{Deserialize, Serialize};

use super::{MAX_WORD_BYTES, composed, english, folded, stop_word_in, words};
use crate::note::{is_unspaced, properties};

const WORDS_SAMPLED: usize = 400;
/// With this many more stop words than any other language, a note is English.
const CLEAR_LEAD: f32 = 8.0;
/// One stop word is too little: `dog` is one in Danish.
const MIN_VOTES: f32 = 1.2;

/// An index into [`LANGUAGES`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Language(u8);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Script {
    Latin,
    Cyrillic,
    Greek,
    Arabic,
    Devanagari,
    Unspaced,
    Other,
}

struct Traits {
    code: &'static str,
    script: Script,
    stemmer: Option<Algorithm>,
    /// Letters and endings that tell the language in a note too short for stop words.
    marks: &'static str,
}

const fn traits(code: &'static str, script: Script, stemmer: Algorithm, marks: &'static str) -> Traits {
    Traits { code, script, stemmer: Some(stemmer), marks }
}

/// The first of each script is taken for its words, unless the note is in another of that script.
const LANGUAGES: [Traits; Language::COUNT] = [
    traits("en", Script::Latin, Algorithm::English, ""),
    traits("de", Script::Latin, Algorithm::German, "ß ungen keit heit ieren schaft"),
    traits("fr", Script::Latin, Algorithm::French, "œ eaux ée è"),
    traits("es", Script::Latin, Algorithm::Spanish, "ñ ción ciones"),
    traits("pt", Script::Latin, Algorithm::Portuguese, "ção ções"),
    traits("it", Script::Latin, Algorithm::Italian, "zione zioni"),
    traits("nl", Script::Latin, Algorithm::Dutch, "lijk heid"),
    traits("sv", Script::Latin, Algorithm::Swedish, ""),
    traits("da", Script::Latin, Algorithm::Danish, ""),
    traits("no", Script::Latin, Algorithm::Norwegian, ""),
    traits("fi", Script::Latin, Algorithm::Finnish, "ää"),
    traits("tr", Script::Latin, Algorithm::Turkish, "ı ğ"),
    traits("hu", Script::Latin, Algorithm::Hungarian, "ő ű"),
    traits("ro", Script::Latin, Algorithm::Romanian, "ț ș"),
    traits("pl", Script::Latin, Algorithm::Polish, "ł ą ę"),
    traits("cs", Script::Latin, Algorithm::Czech, "ř ě ů"),
    traits("ru", Script::Cyrillic, Algorithm::Russian, "ы э ё ъ"),
    traits("uk", Script::Cyrillic, Algorithm::Ukrainian, "і ї є"),
    traits("el", Script::Greek, Algorithm::Greek, ""),
    traits("ar", Script::Arabic, Algorithm::Arabic, ""),
    traits("hi", Script::Devanagari, Algorithm::Hindi, ""),
    Traits { code: "cjk", script: Script::Unspaced, stemmer: None, marks: "" },
];

impl Script {
    /// By the first letter.
    pub fn of(word: &str) -> Self {
        match word.chars().next().unwrap_or_default() {
            ..'\u{370}' | '\u{1e00}'..='\u{1eff}' => Self::Latin,
            '\u{370}'..='\u{3ff}' | '\u{1f00}'..='\u{1fff}' => Self::Greek,
            '\u{400}'..='\u{52f}' => Self::Cyrillic,
            '\u{600}'..='\u{6ff}' => Self::Arabic,
            '\u{900}'..='\u{97f}' => Self::Devanagari,
            letter if is_unspaced(letter) => Self::Unspaced,
            _ => Self::Other,
        }
    }
}

impl Language {
    pub const ENGLISH: Self = Self(0);
    pub const COUNT: usize = 22;

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u8).map(Self)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn code(self) -> &'static str {
        LANGUAGES[self.index()].code
    }

    pub fn script(self) -> Script {
        LANGUAGES[self.index()].script
    }

    /// Whether it writes `database migration` as one word.
    pub fn has_compounds(self) -> bool {
        ["de", "nl", "sv", "da", "no", "fi", "hu"].contains(&self.code())
    }

    /// The language of `word` in a note of this one.
    pub fn of_word(self, word: &str) -> Option<Self> {
        let script = Script::of(word);
        if script == self.script() { Some(self) } else { Self::all().find(|own| own.script() == script) }
    }

    /// Whether it is the one that is assumed for its script.
    fn is_usual(self) -> bool {
        Self::all().find(|own| own.script() == self.script()) == Some(self)
    }

    /// What its stems start with in the index, so that they are not taken for another language's.
    pub fn stem_prefix(self) -> String {
        if self.is_usual() { String::new() } else { format!("{}:", self.code()) }
    }

    /// What `word` is found by in a note of this language.
    pub fn stem(self, word: &str) -> String {
        let plain = folded(&word[..word.floor_char_boundary(MAX_WORD_BYTES)]);
        let is_name = plain.contains(|c: char| c.is_ascii() && !c.is_ascii_lowercase());
        let Some(language) = self.of_word(&plain).filter(|_| !is_name) else { return plain };
        let Some(algorithm) = LANGUAGES[language.index()].stemmer else { return plain };
        let stem = Stemmer::new(algorithm).stem(if language == Self::ENGLISH {
            english::base(&plain)
        } else {
            &plain
        });
        language.stem_prefix() + if stem.is_empty() { &plain } else { &stem }
    }

    pub fn stems(self, text: &str) -> Vec<String> {
        words(&composed(text)).map(|word| self.stem(word)).collect()
    }

    /// The language of a note, by the stop words of its prose. It is English wherever that gives the
    /// right stems, as it does for Russian and Japanese.
    pub fn of_note(text: &str) -> Self {
        let mut votes = [0.0f32; Self::COUNT];
        let mut sampled = 0;
        for word in prose_words(text).take(WORDS_SAMPLED) {
            sampled += 1;
            vote(&mut votes, word);
            if votes[0] >= CLEAR_LEAD && votes[1..].iter().all(|other| votes[0] - other >= CLEAR_LEAD) {
                break;
            }
        }
        let leader_of = |script: Script| {
            let rivals = Self::all().filter(|own| own.script() == script);
            rivals.reduce(|best, own| if votes[own.index()] > votes[best.index()] { own } else { best })
        };
        let is_sure =
            |own: &Self| !own.is_usual() && votes[own.index()] >= (sampled as f32 / 40.0).max(MIN_VOTES);
        [Script::Latin, Script::Cyrillic]
            .into_iter()
            .filter_map(leader_of)
            .find(is_sure)
            .unwrap_or(Self::ENGLISH)
    }
}

/// A word that several languages have is shared among them, but English gets it whole.
fn vote(votes: &mut [f32], word: &str) {
    let languages = stop_word_in(word);
    let share = 1.0 / languages.len() as f32;
    for language in &languages {
        votes[language.index()] += if *language == Language::ENGLISH { 1.0 } else { share };
    }
    // Most words come after an English stop word has shown that marks are not needed.
    if languages.is_empty() && (votes[0] == 0.0 || !word.is_ascii()) {
        // `Muñoz` can come to an English meeting.
        let is_name = word.starts_with(char::is_uppercase);
        for (votes, traits) in votes.iter_mut().zip(&LANGUAGES) {
            let has = |mark: &str| {
                if mark.is_ascii() { word.ends_with(mark) } else { !is_name && word.contains(mark) }
            };
            if traits.marks.split_whitespace().any(has) {
                *votes += MIN_VOTES;
            }
        }
    }
}

/// Words that stand free outside code. An abbreviation such as `MIT` or `AI` tells nothing.
fn prose_words(text: &str) -> impl Iterator<Item = &str> {
    let prose = properties::body(text).split("```").step_by(2);
    let bare = prose
        .flat_map(str::split_whitespace)
        .map(|word| word.trim_matches(|c: char| c != '`' && !c.is_alphanumeric()));
    bare.filter(|word| {
        word.len() > 1 && word.chars().all(char::is_alphabetic) && !word.ends_with(char::is_uppercase)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_notes_language_is_told_from_its_prose() {
        for (text, code) in [
            ("The kiln is cold, and we die of boredom.", "en"),
            ("Kiln, glaze, MIT licence, example.com", "en"),
            ("Der Ofen ist kalt.\n```\nfor it in this: if not that\n```", "de"),
            ("- Rechnungen bezahlen", "de"),
            ("Le four est froid et nous avons faim.", "fr"),
            ("El horno está frío y no hay leña.", "es"),
            ("De oven is koud en het regent niet.", "nl"),
            ("Piec jest zimny i nie działa.", "pl"),
            ("Піч холодна, і це погано.", "uk"),
            ("Печь остыла, и это плохо.", "en"),
            ("A dog.", "en"),
            ("Attendees: Muñoz, Renée", "en"),
            ("", "en"),
        ] {
            assert_eq!(Language::of_note(text).code(), code, "{text}");
        }
    }

    #[test]
    fn forms_share_a_stem_within_their_language() {
        let cases = "de Rechnung Rechnungen,de Muenchen München,de Strasse Straßen,en оплата оплату,uk оплата оплату,\
            es facturas factura,fr fenêtres fenetre,pl faktura faktury,en λογαριασμός λογαριασμού";
        for case in cases.split(',') {
            let (code, words) = case.split_once(' ').unwrap();
            let stems = Language::all().find(|own| own.code() == code).unwrap().stems(words);
            assert_eq!(stems[0], stems[1], "{case}");
        }
    }
}
