//! The index as it changes. Readers take a snapshot, and so never hold up an update, nor it them.

use std::collections::{HashMap, VecDeque};
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::{Mutex, RwLock};
use spren_protocol::Result;
use spren_protocol::home::private_folder;

use super::cache::{self, Cache};
use super::snapshot::{Index, Stores};
use super::text::TextIndex;
use super::{DocId, Document, Entry, Graph};
use crate::store::scan::Stamp;

pub enum Update {
    Put(Box<Entry>),
    /// The file was touched, but its bytes are the same.
    Restamp(String, Stamp),
    Remove(String),
}

/// A path whose document came, changed or went.
pub struct Change {
    pub path: String,
    pub old: Option<Arc<Document>>,
}

pub struct LiveIndex {
    /// Locked only to clone it, and to put finished updates into its graph.
    current: RwLock<Index>,
    updating: Mutex<()>,
}

/// What one update comes to, once its document has an id.
enum Step {
    Put(DocId, Box<Entry>),
    Restamp(DocId, Box<Document>),
    Remove(DocId, String),
}

impl LiveIndex {
    /// Opens the index kept in `folder`. If that one is unusable it starts an empty one there, or
    /// failing that in memory.
    pub fn open(folder: &Path) -> Result<Self> {
        let on_disk = private_folder(folder).and_then(|()| {
            // Tantivy can panic on a file that was cut short.
            let loaded = std::panic::catch_unwind(|| load(Some(folder)));
            loaded.unwrap_or_else(|_| Err(cache::error("it is damaged"))).or_else(|error| {
                tracing::warn!("starting a new index: {error}");
                create(folder)
            })
        });
        Ok(Self { current: RwLock::new(on_disk.or_else(|_| load(None))?), updating: Mutex::default() })
    }

    pub fn snapshot(&self) -> Index {
        self.current.read().clone()
    }

    /// Starts again with no documents: in `folder`, or with none in memory.
    pub fn clear(&self, folder: Option<&Path>) -> Result<()> {
        let _turn = self.updating.lock();
        // The old index lets go of its files first.
        let old = std::mem::replace(&mut *self.current.write(), load(None)?);
        old.stores.text.close();
        drop(old);
        if let Some(folder) = folder {
            let fresh = create(folder)?;
            *self.current.write() = fresh;
        }
        Ok(())
    }

    /// Says how many documents are about to arrive, so that many can be indexed on every core.
    pub fn expect(&self, documents: usize) -> Result<()> {
        let stores = self.snapshot().stores;
        stores.guard(stores.text.expect(documents))
    }

    /// Of two updates of one path, the later counts.
    pub fn apply(&self, updates: Vec<Update>) -> Result<Vec<Change>> {
        if updates.is_empty() {
            return Ok(Vec::new());
        }
        let _turn = self.updating.lock();
        let before = self.snapshot();
        let stores = before.stores.clone();
        let steps = steps(&before.graph, updates);
        let changes_text = steps.iter().any(|step| !matches!(step, Step::Restamp(..)));
        let generation = before.generation + u64::from(changes_text);

        let unfinished = BrokenUnlessFinished(&stores.broken);
        store(&before, &steps, generation)?;
        // With no reader left on the graph, it is changed in place and not copied.
        drop(before);
        let changes = self.publish(steps, generation);
        std::mem::forget(unfinished);
        Ok(changes)
    }

    fn publish(&self, steps: Vec<Step>, generation: u64) -> Vec<Change> {
        let mut current = self.current.write();
        current.generation = generation;
        current.former_texts = current.former_texts.begin_next();
        let graph = Arc::make_mut(&mut current.graph);
        let mut changes = Vec::new();
        for step in steps {
            match step {
                Step::Put(id, entry) => {
                    let path = entry.document.path.to_string();
                    changes.push(Change { path, old: graph.insert_at(id, entry.document) });
                }
                Step::Restamp(id, document) => graph.restamp(id, *document),
                Step::Remove(id, path) => changes.push(Change { path, old: graph.remove(id) }),
            }
        }
        changes
    }
}

/// An error or a panic part of the way through leaves the stores at odds with each other.
struct BrokenUnlessFinished<'a>(&'a AtomicBool);

impl Drop for BrokenUnlessFinished<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

fn steps(graph: &Graph, updates: Vec<Update>) -> Vec<Step> {
    let path_of = |update: &Update| match update {
        Update::Put(entry) => entry.document.path.to_string(),
        Update::Restamp(path, _) | Update::Remove(path) => path.clone(),
    };
    let last_of: HashMap<String, usize> = updates.iter().map(path_of).zip(0..).collect();
    // A moved note keeps its id, by which a text index of any age finds it.
    let mut freed_ids = VecDeque::new();
    let mut unused_ids = graph.unused_ids();
    let mut steps = Vec::new();
    for (nth, update) in updates.into_iter().enumerate() {
        let path = path_of(&update);
        if last_of[&path] != nth {
            continue;
        }
        steps.push(match (update, graph.id(&path)) {
            (Update::Put(entry), id) => Step::Put(
                id.or_else(|| freed_ids.pop_front()).or_else(|| unused_ids.next()).unwrap_or_default(),
                entry,
            ),
            (Update::Restamp(_, stamp), Some(id)) => Step::Restamp(id, Box::new(graph[id].restamped(stamp))),
            (Update::Remove(_), Some(id)) => {
                freed_ids.push_back(id);
                Step::Remove(id, path)
            }
            (Update::Restamp(..) | Update::Remove(_), None) => continue,
        });
    }
    steps
}

/// Writes `steps` to the cache and the text index.
fn store(before: &Index, steps: &[Step], generation: u64) -> Result<()> {
    let Stores { cache, text, .. } = &*before.stores;
    let mut removed = Vec::new();
    let mut added = Vec::new();
    cache.begin(generation)?;
    for step in steps {
        if let Step::Put(id, _) | Step::Remove(id, _) = step
            && before.graph.by_id(*id).is_some()
            && !removed.contains(id)
        {
            before.former_texts.keep(*id, cache.text(*id)?);
            removed.push(*id);
        }
        match step {
            Step::Put(id, entry) => {
                cache.put(*id, &entry.document, Some(&entry.text))?;
                added.push((*id, &**entry));
            }
            Step::Restamp(id, document) => cache.put(*id, document, None)?,
            Step::Remove(id, _) => cache.remove(*id)?,
        }
    }
    cache.commit()?;
    text.update(generation, &removed, &added)
}

/// An empty index in `folder`, in place of what was there.
fn create(folder: &Path) -> Result<Index> {
    fs::remove_dir_all(folder).ok();
    private_folder(folder)?;
    load(Some(folder))
}

fn load(folder: Option<&Path>) -> Result<Index> {
    static EPOCHS: AtomicU64 = AtomicU64::new(0);
    let cache = Cache::open(folder)?;
    let generation = cache.generation()?;
    let mut graph = Graph::default();
    cache.each_document(|id, document| {
        graph.insert_at(id, document);
    })?;
    let text = match TextIndex::open(folder, generation) {
        Some(text) => text,
        None => {
            let text = TextIndex::create(folder)?;
            text.expect(graph.len())?;
            for (id, document) in graph.iter() {
                text.update(generation, &[], &[(id, &Entry::restore(document, cache.text(id)?))])?;
            }
            text.commit()?;
            text
        }
    };
    Ok(Index {
        graph: Arc::new(graph),
        epoch: EPOCHS.fetch_add(1, Relaxed),
        generation,
        stores: Arc::new(Stores { cache, text, twins: Default::default(), broken: AtomicBool::new(false) }),
        former_texts: Arc::default(),
    })
}
