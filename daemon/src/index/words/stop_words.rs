//! The words that say nothing by themselves: NLTK's lists, and ours in `stop_words.txt`.

use std::collections::HashMap;
use std::sync::LazyLock;

use smallvec::SmallVec;

use super::Language;

const OWN: &str = include_str!("stop_words.txt");

type Languages = SmallVec<[Language; 8]>;

static BY_WORD: LazyLock<HashMap<&str, Languages, foldhash::fast::RandomState>> = LazyLock::new(|| {
    let mut table: HashMap<&str, Languages, _> = HashMap::default();
    for language in Language::all() {
        for word in stop_words_of(language) {
            let languages = table.entry(word).or_default();
            if !languages.contains(&language) {
                languages.push(language);
            }
        }
    }
    table
});

pub fn stop_words_of(language: Language) -> impl Iterator<Item = &'static str> {
    let rows = OWN.lines().filter_map(move |row| row.strip_prefix(language.code())?.strip_prefix(": "));
    // NLTK's English has `won`, `few` and `above`, which a question can turn on.
    let listed = if language == Language::ENGLISH { None } else { stop_words::lookup(language.code()) };
    rows.flat_map(str::split_whitespace).chain(listed.unwrap_or_default().iter().copied())
}

/// The languages in which `word` is a stop word.
pub fn stop_word_in(word: &str) -> Languages {
    let found = if word.contains(char::is_uppercase) {
        BY_WORD.get(&*word.to_lowercase())
    } else {
        BY_WORD.get(word)
    };
    found.cloned().unwrap_or_default()
}

/// Whether it is one in English.
pub fn is_stop_word(word: &str) -> bool {
    stop_word_in(word).contains(&Language::ENGLISH)
}
