//! The index at one moment. It holds no lock, and stays as it is however long it is kept.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use spren_protocol::Result;

use super::cache::Cache;
use super::text::{TextIndex, TextSearcher};
use super::twins::Verdicts;
use super::{DocId, Graph};
use crate::note::secrets;

#[derive(Clone)]
pub struct Index {
    pub graph: Arc<Graph>,
    /// Differs between an index and the one that is rebuilt in its place.
    pub epoch: u64,
    /// Counts updates. The cache and the text index each store it, which shows whether they agree.
    pub generation: u64,
    pub(super) stores: Arc<Stores>,
    pub(super) former_texts: Arc<FormerTexts>,
}

/// What all the snapshots of one index share.
pub(super) struct Stores {
    pub cache: Cache,
    pub text: TextIndex,
    pub twins: Verdicts,
    pub broken: AtomicBool,
}

/// The texts that the next update replaced, and the way to those of the one after it. The cache
/// has only the newest, so these serve the snapshots that are older, and end with them.
#[derive(Default)]
pub(super) struct FormerTexts {
    texts: Mutex<HashMap<DocId, String>>,
    next: OnceLock<Arc<FormerTexts>>,
}

impl Index {
    /// Whether the cache has failed, so that the index must be rebuilt.
    pub fn is_broken(&self) -> bool {
        self.stores.broken.load(Relaxed)
    }

    /// A document's text as it was indexed, with `\n` line ends.
    pub fn text(&self, id: DocId) -> Result<String> {
        // In this order, as an update keeps the former text before it changes the cache.
        let newest = self.stores.cache.text(id);
        match self.former_texts.find(id) {
            Some(former) => Ok(former),
            None => self.stores.guard(newest),
        }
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
        self.stores.guard(self.stores.text.commit())
    }

    /// It may know of later updates too, so the ids that it gives must be looked up in the graph.
    pub fn searcher(&self) -> Result<TextSearcher> {
        if self.stores.text.searchable_generation() < self.generation {
            self.flush()?;
        }
        Ok(self.stores.text.searcher())
    }
}

impl Stores {
    pub fn guard<T>(&self, result: Result<T>) -> Result<T> {
        result.inspect_err(|_| self.broken.store(true, Relaxed))
    }
}

impl FormerTexts {
    pub fn keep(&self, id: DocId, text: String) {
        self.texts.lock().entry(id).or_insert(text);
    }

    pub fn begin_next(&self) -> Arc<Self> {
        self.next.get_or_init(Arc::default).clone()
    }

    fn find(&self, id: DocId) -> Option<String> {
        let mut updates = std::iter::successors(Some(self), |update| update.next.get().map(Arc::as_ref));
        updates.find_map(|update| update.texts.lock().get(&id).cloned())
    }
}

/// One by one, for a long chain would otherwise overflow the stack.
impl Drop for FormerTexts {
    fn drop(&mut self) {
        let mut next = self.next.take();
        while let Some(mut last_owned) = next.and_then(Arc::into_inner) {
            next = last_owned.next.take();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Entry, LiveIndex, Update};

    #[test]
    fn a_snapshot_keeps_its_documents_and_texts_through_later_updates() {
        let put =
            |path: &str, text: &str| Update::Put(Box::new(Entry::from_text(path, path, text.to_owned())));
        let live = LiveIndex::open("/dev/null/no-folder".as_ref()).unwrap();
        live.apply(vec![put("a.md", "one"), put("b.md", "two")]).unwrap();
        let old = live.snapshot();
        live.apply(vec![put("a.md", "uno"), Update::Remove("b.md".to_owned())]).unwrap();
        live.apply(vec![put("c.md", "takes the id of b"), put("a.md", "eins")]).unwrap();

        let texts = |index: &super::Index| {
            ["a.md", "b.md", "c.md"].map(|path| index.text_at(path).unwrap().unwrap_or_default())
        };
        assert_eq!(texts(&old), ["one", "two", ""]);
        assert_eq!(texts(&live.snapshot()), ["eins", "", "takes the id of b"]);
        assert!(!old.is_broken());
    }
}
