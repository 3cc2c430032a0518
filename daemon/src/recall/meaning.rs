//! Static embeddings from a Model2Vec folder, which let a question find words that it does not use.

use std::collections::HashMap;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use compact_str::CompactString;
use model2vec_rs::model::StaticModel;
use parking_lot::{Mutex, RwLock};

use super::question::{Question, is_stop_word};
use crate::index::{DocId, Index, words};
use crate::store::Version;
use crate::store::scan::Stamp;
use crate::vault::View;

const MODEL_FILES: [&str; 3] = ["config.json", "model.safetensors", "tokenizer.json"];
/// A document is searched by meaning in pieces of this many words, up to `MAX_CHUNKS` of them.
const CHUNK_WORDS: usize = 24;
const MAX_CHUNKS: usize = 512;
const MAX_CACHED_WORDS: usize = 60_000;
/// Unrelated things are never quite at right angles, so a cosine counts only above a floor.
const WORD_FLOOR: f32 = 0.4;
const TEXT_FLOOR: f32 = 0.2;
/// What a word of the very same meaning is worth beside the word itself.
const NEAR_WORD: f32 = 0.8;

/// The model that the settings name, loaded when it is first needed.
#[derive(Default)]
pub struct Meaning(Mutex<Option<Loaded>>);

struct Loaded {
    folder: PathBuf,
    stamps: [Option<Stamp>; 3],
    space: Result<Space, String>,
}

/// A question takes a copy, so that no other waits for it.
#[derive(Clone)]
struct Space {
    vocabulary: Arc<Vocabulary>,
    documents: Arc<HashMap<DocId, Chunks>>,
    generation: Option<(u64, u64)>,
}

/// A document's chunk vectors, a byte a dimension.
type Chunks = (Version, Arc<[i8]>);
type ByWord<T> = HashMap<CompactString, T, foldhash::fast::RandomState>;

/// Tokenising costs more than all the rest, so each word is embedded once.
struct Vocabulary {
    model: StaticModel,
    /// A stop word has no embedding.
    known: RwLock<ByWord<Option<Embedding>>>,
}

/// A word's vector, and its length.
type Embedding = (Arc<[f32]>, f32);

/// One question's place in the model's space.
pub struct Sense {
    space: Space,
    whole: Vec<f32>,
    terms: Vec<Vec<f32>>,
    /// By word: how near it is to each term, for the few words that are near any.
    nearness: ByWord<Option<Box<[f32]>>>,
}

impl Meaning {
    /// Loads the model and embeds what is new, so that the first question need not wait for that.
    /// The error is a warning for the user.
    pub fn prepare(&self, view: &View<'_>) -> Result<(), String> {
        self.space(view).map(drop)
    }

    /// `None` if no model is set.
    pub(super) fn sense(&self, view: &View<'_>, question: &Question) -> Result<Option<Sense>, String> {
        let Some(space) = self.space(view)? else { return Ok(None) };
        let terms =
            question.terms.iter().map(|term| space.vocabulary.embed(words::words(&term.written))).collect();
        let whole =
            space.vocabulary.embed(question.terms.iter().flat_map(|term| words::words(&term.written)));
        Ok(Some(Sense { space, whole, terms, nearness: HashMap::default() }))
    }

    fn space(&self, view: &View<'_>) -> Result<Option<Space>, String> {
        let mut slot = self.0.lock();
        let Some(folder) = &view.settings.embedding_model else {
            *slot = None;
            view.vault.warn("model", None);
            return Ok(None);
        };
        let stamps = MODEL_FILES.map(|file| Stamp::at(&folder.join(file)));
        let kept = slot.take().filter(|loaded| loaded.folder == *folder && loaded.stamps == stamps);
        let loaded = slot.insert(kept.unwrap_or_else(|| Loaded {
            folder: folder.clone(),
            stamps,
            space: Space::load(folder),
        }));
        view.vault.warn("model", loaded.space.as_ref().err().cloned());
        let space = loaded.space.as_mut().map_err(|warning| warning.clone())?;
        space.follow(view.index);
        Ok(Some(space.clone()))
    }
}

impl Space {
    fn load(folder: &Path) -> Result<Self, String> {
        let load = || match MODEL_FILES.iter().find(|file| !folder.join(file).is_file()) {
            Some(missing) => Err(format!("it has no {missing}")),
            // Unnormalised, a vector's length says how much its word matters.
            None => StaticModel::from_pretrained(folder, None, Some(false), None)
                .map_err(|cause| format!("{cause:#}"))
                .inspect(|model| drop(model.encode_single("a test"))),
        };
        let model = catch_unwind(load)
            .unwrap_or_else(|_| Err("its files do not fit together".to_owned()))
            .map_err(|cause| {
                format!(
                    "the embedding model in {} cannot be used, so ranking is by text alone: {cause}",
                    folder.display()
                )
            })?;
        Ok(Self {
            vocabulary: Arc::new(Vocabulary { model, known: RwLock::default() }),
            documents: Arc::default(),
            generation: None,
        })
    }

    fn follow(&mut self, index: &Index) {
        let generation = (index.epoch, index.generation);
        if self.generation >= Some(generation) {
            return;
        }
        self.generation = Some(generation);
        let documents = Arc::make_mut(&mut self.documents);
        documents.retain(|&id, (version, _)| {
            index.graph.by_id(id).is_some_and(|document| document.version == *version)
        });
        for (id, document) in index.graph.iter() {
            if !documents.contains_key(&id)
                && let Ok(text) = index.text(id)
            {
                let lines = std::iter::once(document.title.as_str())
                    .chain(crate::note::properties::body(&text).lines());
                let words: Vec<&str> = lines.flat_map(words::words).take(CHUNK_WORDS * MAX_CHUNKS).collect();
                let vectors =
                    words.chunks(CHUNK_WORDS).flat_map(|chunk| self.vocabulary.embed(chunk.iter().copied()));
                documents
                    .insert(id, (document.version, vectors.map(|value| (value * 127.0) as i8).collect()));
            }
        }
    }
}

impl Vocabulary {
    fn word(&self, word: &str) -> Option<Embedding> {
        if let Some(known) = self.known.read().get(word) {
            return known.clone();
        }
        let vector = (word.len() <= 40 && !is_stop_word(word)).then(|| self.model.encode_single(word));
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
    fn embed<'w>(&self, words: impl Iterator<Item = &'w str>) -> Vec<f32> {
        let mut sum = vec![0.0; self.model.dim()];
        for word in words {
            if let Some((vector, _)) = self.word(word) {
                sum.iter_mut().zip(vector.iter()).for_each(|(sum, value)| *sum += value);
            }
        }
        normalised(sum)
    }
}

impl Sense {
    /// The documents with a chunk nearest to the question.
    pub fn nearest(&self, limit: usize, accept: impl Fn(DocId) -> bool) -> Vec<DocId> {
        let whole: Vec<i16> = self.whole.iter().map(|value| (value * 127.0) as i16).collect();
        // Both vectors are at most 127 long, so their product fits in 16 bits.
        let closeness = |chunk: &[i8]| {
            chunk
                .iter()
                .zip(&whole)
                .fold(0i16, |sum, (&a, &b)| sum.wrapping_add(i16::from(a).wrapping_mul(b)))
        };
        let best = |vectors: &[i8]| vectors.chunks_exact(whole.len().max(1)).map(closeness).max();
        let documents = self
            .space
            .documents
            .iter()
            .filter_map(|(&id, (_, vectors))| Some((best(vectors).filter(|&best| best > 0)?, id)));
        let mut ranked: Vec<(i16, DocId)> = documents.collect();
        ranked.sort_unstable_by(|a, b| b.cmp(a));
        ranked.into_iter().map(|(_, id)| id).filter(|&id| accept(id)).take(limit).collect()
    }

    /// How near `text` is to the question, from 0 to 1. `presence` gets, for each term, how near
    /// the nearest of the text's words is to it.
    pub fn compare(&mut self, text: &str, presence: &mut [f32]) -> f32 {
        let mut sum = vec![0.0; self.whole.len()];
        for word in words::words(text) {
            let Some((vector, length)) = self.space.vocabulary.word(word) else { continue };
            sum.iter_mut().zip(vector.iter()).for_each(|(sum, value)| *sum += value);
            let nearness = self.nearness.entry(word.into()).or_insert_with(|| {
                let all: Box<[f32]> = self
                    .terms
                    .iter()
                    .map(|term| NEAR_WORD * above(WORD_FLOOR, dot(term, &vector) / length))
                    .collect();
                all.iter().any(|&near| near > 0.0).then_some(all)
            });
            presence
                .iter_mut()
                .zip(nearness.iter().flatten())
                .for_each(|(presence, near)| *presence = presence.max(*near));
        }
        above(TEXT_FLOOR, dot(&self.whole, &normalised(sum)))
    }
}

fn above(floor: f32, cosine: f32) -> f32 {
    ((cosine - floor) / (1.0 - floor)).max(0.0)
}

/// Eight sums side by side, which the compiler can keep in one vector register.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let (a_lanes, a_rest) = a.as_chunks::<8>();
    let (b_lanes, b_rest) = b.as_chunks::<8>();
    let sums = a_lanes
        .iter()
        .zip(b_lanes)
        .fold([0.0; 8], |sums, (a, b)| std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]));
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

fn length(vector: &[f32]) -> f32 {
    dot(vector, vector).sqrt()
}

fn normalised(mut vector: Vec<f32>) -> Vec<f32> {
    let length = length(&vector).max(f32::MIN_POSITIVE);
    vector.iter_mut().for_each(|value| *value /= length);
    vector
}
