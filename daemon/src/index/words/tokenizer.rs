//! Feeds Tantivy the same stems that a question is reduced to.

use std::borrow::Cow;
use std::collections::HashMap;

use compact_str::CompactString;
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};

use super::{Language, MAX_WORD_BYTES, composed, next_word};

const MAX_CACHED_STEMS: usize = 50_000;
/// The first of the 32 code points that Unicode leaves to a program's own use.
const FIRST_MARK: u32 = 0xfdd0;

/// A field has one tokenizer for all documents, so a text tells it its language by a leading mark.
pub fn in_language(text: &str, language: Language) -> Cow<'_, str> {
    match char::from_u32(FIRST_MARK + language.index() as u32) {
        Some(mark) if language != Language::ENGLISH => format!("{mark}{text}").into(),
        _ => text.into(),
    }
}

fn language_of(text: &str) -> Language {
    let index = text.chars().next().and_then(|mark| u32::from(mark).checked_sub(FIRST_MARK));
    index.and_then(|index| Language::all().nth(index as usize)).unwrap_or_default()
}

#[derive(Clone, Default)]
pub struct StemTokenizer {
    /// By language, then by word.
    known: [HashMap<CompactString, CompactString, foldhash::fast::RandomState>; Language::COUNT],
    token: Token,
}

pub struct StemStream<'a> {
    tokenizer: &'a mut StemTokenizer,
    text: Cow<'a, str>,
    language: Language,
    read: usize,
}

impl Tokenizer for StemTokenizer {
    type TokenStream<'a> = StemStream<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> StemStream<'a> {
        self.token.reset();
        StemStream { tokenizer: self, text: composed(text), language: language_of(text), read: 0 }
    }
}

impl TokenStream for StemStream<'_> {
    fn advance(&mut self) -> bool {
        let mut rest = &self.text[self.read..];
        let Some(word) = next_word(&mut rest) else { return false };
        self.read = self.text.len() - rest.len();
        let StemTokenizer { known, token } = self.tokenizer;
        let known = &mut known[self.language.index()];
        token.position = token.position.wrapping_add(1);
        token.text.clear();
        match known.get(word) {
            Some(stem) => token.text.push_str(stem),
            None => {
                token.text.push_str(&self.language.stem(word));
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
