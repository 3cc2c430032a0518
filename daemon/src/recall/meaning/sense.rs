//! One question's place in the model's space.

use std::collections::BinaryHeap;
use std::sync::Arc;

use super::space::Space;
use super::stored::Chunks;
use super::vectors::{add, dot, length};
use super::vocabulary::{ByWord, Vocabulary};
use crate::index::DocId;
use crate::index::words::{self, Language};
use crate::recall::question::Question;

/// Unrelated things are never quite at right angles, so a cosine counts only above a floor.
const WORD_FLOOR: f32 = 0.45;
const TEXT_FLOOR: f32 = 0.2;
/// What a word of the very same meaning is worth beside the word itself.
const NEAR_WORD: f32 = 0.8;

pub struct Sense {
    vocabulary: Arc<Vocabulary>,
    documents: Arc<Vec<(DocId, Chunks)>>,
    whole: Vec<f32>,
    terms: Vec<Vec<f32>>,
    met: ByWord<Option<Met>>,
}

/// A word of a candidate.
struct Met {
    vector: Arc<[f32]>,
    /// How near it is to each term, for the few terms that it is near at all.
    nearness: Vec<(usize, f32)>,
}

impl Sense {
    /// `None` unless the model knows most of the question's words.
    pub fn of(question: &Question, space: &Space) -> Option<Self> {
        let vocabulary = space.vocabulary.clone();
        let known = question.terms.iter().filter(|term| vocabulary.knows_script_of(&term.written)).count();
        if known * 2 <= question.terms.len() || !vocabulary.knows(question.language) {
            return None;
        }
        Some(Self {
            whole: vocabulary.embed(question.terms.iter().flat_map(|term| words::words(&term.written))),
            terms: question.terms.iter().map(|term| vocabulary.embed(words::words(&term.written))).collect(),
            documents: space.documents.clone(),
            met: ByWord::default(),
            vocabulary,
        })
    }

    /// The documents, the one with the nearest chunk first.
    pub fn nearest(&self) -> impl Iterator<Item = DocId> {
        let whole: Vec<i16> = self.whole.iter().map(|value| (value * 127.0) as i16).collect();
        // Both vectors are at most 127 long, so their product fits in 16 bits.
        let closeness = |chunk: &[u8]| {
            let products = chunk.iter().zip(&whole).map(|(a, b)| i16::from(a.cast_signed()).wrapping_mul(*b));
            products.fold(0i16, i16::wrapping_add)
        };
        let best = |vectors: &[u8]| vectors.chunks_exact(whole.len().max(1)).map(closeness).max();
        let documents = self
            .documents
            .iter()
            .filter_map(|(id, vectors)| Some((best(vectors).filter(|&best| best > 0)?, *id)));
        let mut ranked: BinaryHeap<(i16, DocId)> = documents.collect();
        std::iter::from_fn(move || ranked.pop().map(|(_, id)| id))
    }

    /// How near `text` is to the question, from 0 to 1. `presence` gets, for each term, how near
    /// the nearest of the text's words is to it.
    pub fn compare(&mut self, text: &str, language: Language, presence: &mut [f32]) -> f32 {
        if !self.vocabulary.knows(language) {
            return 0.0;
        }
        let mut sum = vec![0.0; self.whole.len()];
        for word in words::words(text) {
            let met =
                self.met.entry(word.into()).or_insert_with(|| Met::of(word, &self.vocabulary, &self.terms));
            let Some(Met { vector, nearness }) = met else { continue };
            add(&mut sum, vector);
            for &(term, near) in nearness.iter() {
                presence[term] = presence[term].max(near);
            }
        }
        above(TEXT_FLOOR, dot(&self.whole, &sum) / length(&sum).max(f32::MIN_POSITIVE))
    }
}

impl Met {
    fn of(word: &str, vocabulary: &Vocabulary, terms: &[Vec<f32>]) -> Option<Self> {
        let (vector, length) = vocabulary.word(word)?;
        let nearness = terms.iter().map(|term| NEAR_WORD * above(WORD_FLOOR, dot(term, &vector) / length));
        Some(Self { nearness: nearness.enumerate().filter(|(_, near)| *near > 0.0).collect(), vector })
    }
}

fn above(floor: f32, cosine: f32) -> f32 {
    ((cosine - floor) / (1.0 - floor)).max(0.0)
}
