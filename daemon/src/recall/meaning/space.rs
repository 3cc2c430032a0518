//! The vectors of all the documents, kept in step with the index.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::stored::{Chunks, Key, Stored};
use super::vocabulary::Vocabulary;
use crate::index::{DocId, Document, Index, words};
use crate::note::properties;

/// A document is searched by meaning in pieces of this many words, up to `MAX_CHUNKS` of them.
const CHUNK_WORDS: usize = 24;
const MAX_CHUNKS: usize = 512;

pub struct Space {
    pub vocabulary: Arc<Vocabulary>,
    /// A question takes a copy, so that no other waits for it.
    pub documents: Arc<Vec<(DocId, Chunks)>>,
    by_key: HashMap<Key, Chunks>,
    stored: Stored,
    /// The epoch and generation of the index that it is in step with.
    generation: Option<(u64, u64)>,
}

impl Space {
    /// `model` is a hash that changes with the model's files.
    pub fn load(folder: &Path, model: u64, cache: &Path) -> Result<Self, String> {
        let vocabulary = Arc::new(Vocabulary::load(folder)?);
        let (stored, by_key) = Stored::open(cache, model);
        Ok(Self { vocabulary, documents: Arc::default(), by_key, stored, generation: None })
    }

    pub fn follow(&mut self, index: &Index) {
        let generation = Some((index.epoch, index.generation));
        if self.generation >= generation {
            return;
        }
        self.generation = generation;
        let mut unused = std::mem::take(&mut self.by_key);
        let mut documents = Vec::new();
        let mut added = Vec::new();
        for (id, document) in index.graph.iter().filter(|(_, own)| self.vocabulary.knows(own.language)) {
            let key = key_of(document);
            let chunks = match unused.remove(&key).or_else(|| self.by_key.get(&key).cloned()) {
                Some(chunks) => chunks,
                None => {
                    let Ok(text) = index.text(id) else { continue };
                    let chunks = embed(&self.vocabulary, &document.title, &text);
                    added.push((key, chunks.clone()));
                    chunks
                }
            };
            self.by_key.insert(key, chunks.clone());
            documents.push((id, chunks));
        }
        self.stored.update(&Vec::from_iter(unused.into_keys()), &added);
        self.documents = Arc::new(documents);
    }
}

fn key_of(document: &Document) -> Key {
    document.version.mixed_with(&document.title).cast_signed()
}

fn embed(vocabulary: &Vocabulary, title: &str, text: &str) -> Chunks {
    let all = [title, properties::body(text)].into_iter().flat_map(words::words);
    let words: Vec<&str> = all.take(CHUNK_WORDS * MAX_CHUNKS).collect();
    let vectors = words.chunks(CHUNK_WORDS).flat_map(|chunk| vocabulary.embed(chunk.iter().copied()));
    vectors.map(|value| ((value * 127.0) as i8).cast_unsigned()).collect()
}
