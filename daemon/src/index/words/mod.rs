//! Text to words, and words to the stems by which they are found.

pub mod code_names;
mod english;
mod folding;
mod language;
mod stop_words;
mod tokenizer;

use std::borrow::Cow;

use unicode_normalization::char::is_combining_mark;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

pub use english::beginnings;
pub use folding::folded;
pub use language::{Language, Script};
pub use stop_words::{is_stop_word, stop_word_in, stop_words_of};
pub(super) use tokenizer::{StemTokenizer, in_language};

use crate::note::is_unspaced;

/// Longer runs are hashes or encoded data, and are found by their start.
const MAX_WORD_BYTES: usize = 64;

/// `text` with its accents composed, which is how words are expected.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc_quick(text.chars()) == IsNormalized::Yes {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// The runs of letters and digits in `text`. `C++` and `C#` keep their signs.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || next_word(&mut rest))
}

/// Where `word`, which [`words`] gave, starts in `text`.
pub fn offset(text: &str, word: &str) -> usize {
    word.as_ptr().addr() - text.as_ptr().addr()
}

fn next_word<'a>(rest: &mut &'a str) -> Option<&'a str> {
    // Indexing and ranking spend more time here than anywhere, so ASCII is passed over as bytes.
    let mut from = &rest[run_length(rest, |byte| byte.is_ascii() && !byte.is_ascii_alphanumeric())..];
    if !from.as_bytes().first()?.is_ascii() {
        from = &from[from.find(char::is_alphanumeric)?..];
    }
    let ascii = run_length(from, |byte| byte.is_ascii_alphanumeric());
    let length = match from[ascii..].chars().next() {
        Some('+' | '#') => ascii + code_names::suffix_length(&from[..ascii], &from[ascii..]),
        // Half-width kana write their voicing mark as a character of its own.
        Some(next) if ascii == 0 && is_unspaced(next) => {
            let after = &from[next.len_utf8()..];
            from.len() - after.strip_prefix(['ﾞ', 'ﾟ']).unwrap_or(after).len()
        }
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

fn run_length(text: &str, belongs: impl Fn(u8) -> bool) -> usize {
    text.bytes().position(|byte| !belongs(byte)).unwrap_or(text.len())
}

/// The stem of `word` where Latin letters are taken for English.
pub fn stem(word: &str) -> String {
    Language::ENGLISH.stem(word)
}

pub fn stems(text: &str) -> Vec<String> {
    Language::ENGLISH.stems(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forms_of_a_word_share_a_stem() {
        assert_eq!(stems("Cafe\u{301}s ABC-42 bought 東京x"), ["cafe", "abc", "42", "buy", "東", "京", "x"]);
    }

    #[test]
    fn a_language_keeps_the_signs_of_its_name() {
        let found: Vec<&str> = words("C, C++17, c# and F#. [[C#Heading]] issue#4 1++2 a+b").collect();
        assert_eq!(
            found,
            ["C", "C++", "17", "c#", "and", "F#", "C", "Heading", "issue", "4", "1", "2", "a", "b"]
        );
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
