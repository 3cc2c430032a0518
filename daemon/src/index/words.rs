//! Text to words, and words to the stems by which they are found.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::LazyLock;

use compact_str::CompactString;
use frostem::{Algorithm, Stemmer};
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};
use unicode_normalization::char::is_combining_mark;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use crate::note::is_unspaced;

/// Longer runs are hashes or encoded data, and are found by their start.
const MAX_WORD_BYTES: usize = 64;
const MAX_CACHED_STEMS: usize = 50_000;

/// English forms that a stemmer cannot derive, each after its base. Those that are also common
/// words in their own right, such as `left` and `saw`, are left out.
const IRREGULAR: &str = "become became,begin began begun,break broke broken,bring brought,build built,buy bought,\
    catch caught,child children,choose chose chosen,come came,deal dealt,die dying,draw drew drawn,drink drank,\
    drive drove driven,eat ate eaten,feed fed,feel felt,fight fought,find found,fly flew flown,foot feet,\
    forget forgot forgotten,freeze froze frozen,get got gotten,give gave given,go went gone goes,grow grew grown,\
    hang hung,hear heard,hide hid hidden,hold held,keep kept,know knew known,lead led,learn learnt,lie lying,\
    lose lost,make made,man men,mean meant,meet met,mouse mice,pay paid,ride rode ridden,run ran,say said,\
    see seen,seek sought,sell sold,send sent,shoot shot,show shown,sing sang sung,sit sat,sleep slept,\
    speak spoke spoken,spend spent,stand stood,steal stole stolen,stick stuck,swim swam,take took taken,\
    teach taught,tell told,think thought,throw threw thrown,tie tying,tooth teeth,understand understood,\
    wake woke woken,wear wore worn,win won,woman women,write wrote written";

static BASES: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
    let families = IRREGULAR.split(',').filter_map(|family| family.split_once(' '));
    families.flat_map(|(base, forms)| forms.split(' ').map(move |form| (form, base))).collect()
});

/// `text` with its accents composed, which is how words are expected.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc_quick(text.chars()) == IsNormalized::Yes {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// The runs of letters and digits in `text`.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || next_word(&mut rest))
}

fn next_word<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let start = rest.find(char::is_alphanumeric)?;
    let from = &rest[start..];
    let ascii = from.bytes().position(|byte| !byte.is_ascii_alphanumeric()).unwrap_or(from.len());
    let length = match from[ascii..].chars().next() {
        Some(next) if ascii == 0 && is_unspaced(next) => next.len_utf8(),
        Some(next) if !next.is_ascii() => {
            let continues = |c: char| {
                (c.is_alphanumeric() || (is_combining_mark(c) && c != '\u{fe0f}')) && !is_unspaced(c)
            };
            from.find(|c| !continues(c)).unwrap_or(from.len())
        }
        _ => ascii,
    };
    *rest = &from[length..];
    Some(&from[..length])
}

/// `word` in lower case, without Latin accents, reduced to its English stem.
pub fn stem(word: &str) -> String {
    let word = &word[..word.floor_char_boundary(MAX_WORD_BYTES)];
    let lower =
        if word.is_ascii() { word.to_ascii_lowercase() } else { without_accents(word).to_lowercase() };
    if !lower.bytes().all(|byte| byte.is_ascii_lowercase()) {
        return lower;
    }
    Stemmer::new(Algorithm::English).stem(BASES.get(lower.as_str()).copied().unwrap_or(&lower)).into_owned()
}

pub fn stems(text: &str) -> Vec<String> {
    words(&composed(text)).map(stem).collect()
}

/// The first three bytes of every ASCII word that could have this stem; fewer where more could differ.
pub fn beginnings(stem: &str) -> impl Iterator<Item = &[u8]> {
    static STEMMED: LazyLock<Vec<(String, &str)>> =
        LazyLock::new(|| BASES.keys().map(|&form| (self::stem(form), form)).collect());
    // Stemming can change a word's last letter, as in `fly` to `fli`.
    let own = &stem.as_bytes()[..stem.len().saturating_sub(1).clamp(1, 3).min(stem.len())];
    STEMMED.iter().filter(move |(base, _)| base == stem).map(|(_, form)| &form.as_bytes()[..3]).chain([own])
}

fn without_accents(word: &str) -> String {
    let is_latin = word
        .chars()
        .all(|character| character < '\u{0370}' || ('\u{1e00}'..='\u{1eff}').contains(&character));
    if is_latin {
        word.nfd().filter(|&character| !is_combining_mark(character)).collect()
    } else {
        word.nfkc().collect()
    }
}

/// Feeds Tantivy the same stems that [`stems`] gives.
#[derive(Clone, Default)]
pub(super) struct StemTokenizer {
    known: HashMap<CompactString, CompactString, foldhash::fast::RandomState>,
    token: Token,
}

pub(super) struct StemStream<'a> {
    tokenizer: &'a mut StemTokenizer,
    text: Cow<'a, str>,
    read: usize,
}

impl Tokenizer for StemTokenizer {
    type TokenStream<'a> = StemStream<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> StemStream<'a> {
        self.token.reset();
        StemStream { tokenizer: self, text: composed(text), read: 0 }
    }
}

impl TokenStream for StemStream<'_> {
    fn advance(&mut self) -> bool {
        let mut rest = &self.text[self.read..];
        let Some(word) = next_word(&mut rest) else { return false };
        self.read = self.text.len() - rest.len();
        let StemTokenizer { known, token } = self.tokenizer;
        token.position = token.position.wrapping_add(1);
        token.text.clear();
        match known.get(word) {
            Some(stem) => token.text.push_str(stem),
            None => {
                token.text.push_str(&stem(word));
                if known.len() < MAX_CACHED_STEMS && word.len() <= MAX_WORD_BYTES {
                    known.insert(word.into(), token.text.as_str().into());
                }
            }
        }
        true
    }

    fn token(&self) -> &Token {
        &self.tokenizer.token
    }

    fn token_mut(&mut self) -> &mut Token {
        &mut self.tokenizer.token
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forms_of_a_word_share_a_stem() {
        assert_eq!(stems("Cafe\u{301}s ABC-42 bought 東京x"), ["cafe", "abc", "42", "buy", "東", "京", "x"]);
    }

    #[test]
    fn a_word_starts_with_one_of_its_stems_beginnings() {
        for word in
            "a go went flying skies dying ties news used being hoping ugly early 42 children".split(' ')
        {
            assert!(beginnings(&stem(word)).any(|start| word.as_bytes().starts_with(start)), "{word}");
        }
    }
}
