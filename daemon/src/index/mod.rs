//! Documents, links, tasks and text, updated one document at a time.
//!
//! The graph is in memory. The cache lets a restart skip parsing, and holds each document's
//! text. Tantivy finds candidates for a question. All three can be rebuilt from the files.

mod cache;
mod document;
mod graph;
pub mod load;
pub mod resolve;
mod sessions;
pub mod tasks;
mod text;
mod unsynced;
pub mod words;

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use spren_protocol::home::private_folder;
use spren_protocol::{Error, Result};

pub use document::{Document, Entry, Format, Importance};
pub use graph::{DocId, Graph};
pub use text::{Clause, TextSearcher};

use crate::note::secrets;
use crate::store::scan::Stamp;
use cache::Cache;
use text::TextIndex;

pub enum Update {
    Put(Box<Entry>),
    /// The file was touched, but its bytes are the same.
    Restamp(String, Stamp),
    Remove(String),
}

/// A path whose document came, changed or went.
pub struct Change {
    pub path: String,
    pub old: Option<Document>,
}

pub struct Index {
    pub graph: Graph,
    /// Differs between an index and the one that is rebuilt in its place.
    pub epoch: u64,
    cache: Cache,
    text: TextIndex,
    /// Counts updates. The cache and the text index each store it, which shows whether they agree.
    generation: u64,
    broken: AtomicBool,
}

impl Index {
    /// Opens the index kept in `folder`, or starts an empty one there if that one is unusable.
    pub fn open(folder: &Path) -> Result<Self> {
        private_folder(folder)?;
        // Tantivy can panic on a file that was cut short.
        let loaded = std::panic::catch_unwind(|| Self::load(Some(folder)))
            .unwrap_or_else(|_| Err(cache_error("it is damaged")));
        loaded.or_else(|error| {
            tracing::warn!("starting a new index: {error}");
            Self::create(folder)
        })
    }

    /// An empty index in `folder`, in place of what was there.
    pub fn create(folder: &Path) -> Result<Self> {
        fs::remove_dir_all(folder).ok();
        private_folder(folder)?;
        Self::load(Some(folder))
    }

    /// An empty index for when the cache folder cannot be written.
    pub fn in_memory() -> Result<Self> {
        Self::load(None)
    }

    fn load(folder: Option<&Path>) -> Result<Self> {
        let cache = Cache::open(folder)?;
        let generation = cache.generation()?;
        let mut graph = Graph::default();
        cache.each_document(|id, document| drop(graph.insert_at(id, document)))?;
        let text = match TextIndex::open(folder, generation) {
            Some(text) => text,
            None => {
                let text = TextIndex::create(folder)?;
                text.expect(graph.len())?;
                for (id, document) in graph.iter() {
                    text.add(id, &Entry::restore(document, cache.text(id)?))?;
                }
                text.commit(generation)?;
                text
            }
        };
        static EPOCHS: AtomicU64 = AtomicU64::new(0);
        Ok(Self {
            graph,
            epoch: EPOCHS.fetch_add(1, Ordering::Relaxed),
            cache,
            text,
            generation,
            broken: AtomicBool::new(false),
        })
    }

    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// Whether the cache has failed, so that the index must be rebuilt.
    pub fn is_broken(&self) -> bool {
        self.broken.load(Ordering::Relaxed)
    }

    /// Says how many documents are about to arrive, so that many can be indexed on every core.
    pub fn expect(&self, documents: usize) -> Result<()> {
        self.guard(self.text.expect(documents))
    }

    pub fn apply(&mut self, updates: Vec<Update>) -> Result<Vec<Change>> {
        if updates.is_empty() {
            return Ok(Vec::new());
        }
        // A panic part of the way through must leave this set.
        let was_broken = self.broken.swap(true, Ordering::Relaxed);
        self.generation += u64::from(updates.iter().any(|update| !matches!(update, Update::Restamp(..))));
        self.cache.begin(self.generation)?;
        let changes = updates
            .into_iter()
            .filter_map(|update| self.apply_one(update).transpose())
            .collect::<Result<_>>()?;
        self.cache.commit()?;
        self.broken.store(was_broken, Ordering::Relaxed);
        Ok(changes)
    }

    fn apply_one(&mut self, update: Update) -> Result<Option<Change>> {
        match update {
            Update::Put(entry) => {
                let id = self.graph.slot_for(&entry.document.path);
                if self.graph.id(&entry.document.path).is_some() {
                    self.text.remove(id)?;
                }
                self.cache.put(id, &entry.document, Some(&entry.text))?;
                self.text.add(id, &entry)?;
                let path = entry.document.path.to_string();
                Ok(Some(Change { path, old: self.graph.insert_at(id, entry.document) }))
            }
            Update::Restamp(path, stamp) => {
                if let Some(id) = self.graph.restamp(&path, stamp) {
                    self.cache.put(id, &self.graph[id], None)?;
                }
                Ok(None)
            }
            Update::Remove(path) => {
                let Some(id) = self.graph.id(&path) else { return Ok(None) };
                self.text.remove(id)?;
                self.cache.remove(id)?;
                Ok(Some(Change { path, old: self.graph.remove(id) }))
            }
        }
    }

    /// A document's text as it was indexed, with `\n` line ends.
    pub fn text(&self, id: DocId) -> Result<String> {
        self.guard(self.cache.text(id))
    }

    /// `None` if there is no such document.
    pub fn text_at(&self, path: &str) -> Result<Option<String>> {
        self.graph.id(path).map(|id| self.text(id)).transpose()
    }

    /// Like [`Self::text`], for what is handed on unasked: each secret is redacted.
    pub fn redacted_text(&self, id: DocId) -> Result<String> {
        let text = self.text(id)?;
        Ok(if self.graph[id].has_secrets { secrets::redact(&text).into_owned() } else { text })
    }

    /// Empty if there is no such document.
    pub fn redacted_text_at(&self, path: &str) -> Result<String> {
        self.graph.id(path).map_or(Ok(String::new()), |id| self.redacted_text(id))
    }

    /// Makes pending updates searchable. A search does this itself, so a write never waits for it.
    pub fn flush(&self) -> Result<()> {
        self.guard(self.text.commit(self.generation))
    }

    pub fn searcher(&self) -> Result<TextSearcher> {
        self.flush()?;
        Ok(self.text.searcher())
    }

    fn guard<T>(&self, result: Result<T>) -> Result<T> {
        result.inspect_err(|_| self.broken.store(true, Ordering::Relaxed))
    }
}

fn cache_error(cause: impl std::fmt::Display) -> Error {
    Error::unavailable(
        format!("the index cache failed: {cause}"),
        "try again: the index is rebuilt from the files",
    )
}
