//! A model's vector for each word, in the languages that it knows.

use std::collections::HashMap;
use std::panic::catch_unwind;
use std::path::Path;
use std::sync::Arc;

use compact_str::CompactString;
use model2vec_rs::model::StaticModel;
use parking_lot::RwLock;

use super::vectors::{add, length, normalised};
use crate::index::words::{self, Language, Script, is_stop_word};

pub const MODEL_FILES: [&str; 3] = ["config.json", "model.safetensors", "tokenizer.json"];
const MAX_CACHED_WORDS: usize = 60_000;
const MAX_WORD_BYTES: usize = 40;
const WORDS_PROBED: usize = 60;

pub type ByWord<T> = HashMap<CompactString, T, foldhash::fast::RandomState>;

/// A word's vector, and its length.
pub type Embedding = (Arc<[f32]>, f32);

/// Tokenising costs more than all the rest, so each word is embedded once.
pub struct Vocabulary {
    model: StaticModel,
    languages: Vec<Language>,
    /// A stop word has no embedding.
    known: RwLock<ByWord<Option<Embedding>>>,
}

impl Vocabulary {
    /// The error is a warning for the user.
    pub fn load(folder: &Path) -> Result<Self, String> {
        let load = || {
            if let Some(missing) = MODEL_FILES.iter().find(|file| !folder.join(file).is_file()) {
                return Err(format!("it has no {missing}"));
            }
            // Unnormalised, a vector's length says how much its word matters.
            let model = StaticModel::from_pretrained(folder, None, Some(false), None)
                .map_err(|cause| format!("{cause:#}"))?;
            let languages = Language::all()
                .filter(|&language| is_known_to(&model, language) || language == Language::ENGLISH)
                .collect();
            Ok(Self { model, languages, known: RwLock::default() })
        };
        let loaded = catch_unwind(load).unwrap_or_else(|_| Err("its files do not fit together".to_owned()));
        loaded.map_err(|cause| {
            format!(
                "the embedding model in {} cannot be used, so ranking is by text alone: {cause}",
                folder.display()
            )
        })
    }

    pub fn dimensions(&self) -> usize {
        self.model.dim()
    }

    pub fn knows(&self, language: Language) -> bool {
        self.languages.contains(&language)
    }

    pub fn knows_script_of(&self, word: &str) -> bool {
        let script = Script::of(word);
        self.languages.iter().any(|language| language.script() == script)
    }

    pub fn word(&self, word: &str) -> Option<Embedding> {
        if let Some(known) = self.known.read().get(word) {
            return known.clone();
        }
        let is_telling = word.len() <= MAX_WORD_BYTES && !is_stop_word(word) && self.knows_script_of(word);
        let vector = is_telling.then(|| self.model.encode_single(word));
        let measured = vector.map(|vector| (length(&vector), vector)).filter(|(length, _)| *length > 0.0);
        let embedding = measured.map(|(length, vector)| (vector.into(), length));
        let mut known = self.known.write();
        if known.len() >= MAX_CACHED_WORDS {
            known.clear();
        }
        known.insert(word.into(), embedding.clone());
        embedding
    }

    /// The direction of the words' sum.
    pub fn embed<'w>(&self, words: impl Iterator<Item = &'w str>) -> Vec<f32> {
        let mut sum = vec![0.0; self.dimensions()];
        for (vector, _) in words.filter_map(|word| self.word(word)) {
            add(&mut sum, &vector);
        }
        normalised(sum)
    }
}

/// A model that was made for a language has its commonest words as single tokens. Any other spells
/// them out of pieces, whose vectors say nothing about them.
fn is_known_to(model: &StaticModel, language: Language) -> bool {
    let letters = if language.script() == Script::Unspaced { 2..=3 } else { 4..=5 };
    let common = words::stop_words_of(language).filter(|word| letters.contains(&word.chars().count()));
    let probes: Vec<String> = common.take(WORDS_PROBED).map(str::to_owned).collect();
    let vectors = |most_tokens| {
        probes.chunks(1).flat_map(move |word| model.encode_with_args(word, most_tokens, 1, None))
    };
    let whole = vectors(Some(1)).zip(vectors(None)).filter(|(first, all)| first == all && length(all) > 0.0);
    whole.count() * 2 > probes.len()
}
