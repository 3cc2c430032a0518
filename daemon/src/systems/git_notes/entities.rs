//! The entities that a memory is filed under.

use std::sync::LazyLock;

use indexmap::IndexSet;
use regex::Regex;
use serde_json::Value;

use super::memories::strings;
use crate::index::words::is_stop_word;
use spren_protocol::json::{SPACED, Style};

const MAX_ENTITIES: usize = 15;
const NAMING_KEYS: &str = "topic about subject name title category area domain field concept item what learning studying project goal target";
const LIST_KEYS: &str = "topics tags categories items subjects areas";
/// Where this format's idea of a filler word differs from ours, each way.
const ALSO_FILLER: &str = "above below between come dare few further get got know like make may must need ought see shall take think use used using want";
const NOT_FILLER: &str = "any both doing don down having hers many much off out over please whose";

static PATTERNS: LazyLock<[Regex; 5]> = LazyLock::new(|| {
    let (hashtag, quoted, capitalised) =
        (r"#(\w+)", r#""([^"]{2,30})""#, r"\b([A-Z][a-z]+(?:\s+[A-Z][a-z]+){0,2})\b");
    [hashtag, quoted, capitalised, r"\b([a-z]{3,20})\b", r"\b([a-z]{3,}\s+[a-z]{3,})\b"]
        .map(|pattern| Regex::new(pattern).expect("valid"))
});

/// The content as text, keys and all.
pub fn searched_text(content: &Value) -> String {
    content.as_str().map_or_else(|| Style { ascii: false, ..SPACED }.write(content), str::to_owned)
}

/// What the content names outright, then what its words suggest, the shortest first.
pub fn extract(content: &Value) -> Vec<String> {
    let named = NAMING_KEYS
        .split(' ')
        .filter_map(|key| content[key].as_str())
        .flat_map(|name| [Some(name), name.rsplit_once('.').map(|(stem, _)| stem)]);
    let listed = LIST_KEYS.split(' ').flat_map(|key| strings(&content[key]));
    let stated = named.flatten().chain(listed).map(|name| name.trim().to_lowercase());

    let text = searched_text(content);
    let lower = text.to_lowercase();
    let [hashtags, quoted, capitalised, words, pairs] = PATTERNS.each_ref();
    let found = |pattern: &Regex, text: &str| {
        pattern.captures_iter(text).map(|found| found[1].trim().to_lowercase()).collect::<Vec<_>>()
    };
    let phrases = found(quoted, &lower).into_iter().filter(|phrase| phrase.split_whitespace().count() <= 4);
    let pairs = found(pairs, &lower).into_iter().filter(|pair| !pair.split_whitespace().any(is_filler));
    let all = found(hashtags, &lower)
        .into_iter()
        .chain(phrases)
        .chain(found(capitalised, &text))
        .chain(found(words, &lower))
        .chain(pairs);
    let mut suggested: Vec<String> = all.filter(|entity| !is_filler(entity)).collect();
    suggested.sort_by_key(|entity| (entity.split_whitespace().count(), entity.chars().count()));

    let distinct: IndexSet<String> =
        stated.chain(suggested).filter(|entity| entity.chars().count() >= 3).collect();
    distinct.into_iter().take(MAX_ENTITIES).collect()
}

fn is_filler(word: &str) -> bool {
    let among = |words: &str| words.split(' ').any(|own| own == word);
    among(ALSO_FILLER) || (is_stop_word(word) && !among(NOT_FILLER))
}
