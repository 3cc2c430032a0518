//! The documents in memory, and the links between them.
//!
//! No destination is stored. A link is resolved when it is asked about, among the few files that
//! share its name, so a change costs only its own document and can never leave a stale link.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{self, Bound};
use std::sync::Arc;

use jiff::Timestamp;
use smallvec::SmallVec;
use spren_protocol::Error;
use spren_protocol::reply::Source;

use super::Document;
use super::resolve::{self, Resolved, name_key};
use super::words::Language;
use crate::note::fold;
use crate::store::paths;

pub type DocId = u32;

#[derive(Clone, Default)]
pub struct Graph {
    slots: Vec<Option<Arc<Document>>>,
    free: BTreeSet<DocId>,
    by_path: BTreeMap<Arc<str>, DocId>,
    /// The part of `by_path` that [`Document::is_notable`] accepts.
    notable: BTreeMap<Arc<str>, DocId>,
    newest_first: BTreeSet<(Reverse<Timestamp>, Arc<str>)>,
    /// By name key: the files with that name.
    named: Buckets,
    /// By name key: the documents that link to that name.
    mentioning: Buckets,
    total_length: u64,
    /// By language: how many documents are in it.
    in_language: [usize; Language::COUNT],
}

#[derive(Clone, Default)]
struct Buckets(HashMap<u64, SmallVec<[DocId; 4]>>);

impl Buckets {
    fn get(&self, key: u64) -> impl Iterator<Item = DocId> {
        self.0.get(&key).into_iter().flatten().copied()
    }

    fn add(&mut self, key: u64, id: DocId) {
        let ids = self.0.entry(key).or_default();
        if let Err(at) = ids.binary_search(&id) {
            ids.insert(at, id);
        }
    }

    fn remove(&mut self, key: u64, id: DocId) {
        let Some(ids) = self.0.get_mut(&key) else { return };
        if let Ok(at) = ids.binary_search(&id) {
            ids.remove(at);
        }
        if ids.is_empty() {
            self.0.remove(&key);
        }
    }
}

impl ops::Index<DocId> for Graph {
    type Output = Document;

    fn index(&self, id: DocId) -> &Document {
        self.by_id(id).expect("an id is used only in the snapshot that it was found in")
    }
}

impl Graph {
    pub fn len(&self) -> usize {
        self.by_path.len()
    }

    pub fn is_empty(&self) -> bool {
        self.by_path.is_empty()
    }

    pub fn average_length(&self) -> f32 {
        (self.total_length as f32 / self.len().max(1) as f32).max(1.0)
    }

    /// The languages of its documents, each with their number. English is always there, and first.
    pub fn languages(&self) -> impl Iterator<Item = (Language, usize)> {
        Language::all()
            .zip(self.in_language)
            .filter(|&(language, count)| count > 0 || language == Language::ENGLISH)
    }

    pub fn id(&self, path: &str) -> Option<DocId> {
        self.by_path.get(path).copied()
    }

    pub fn by_id(&self, id: DocId) -> Option<&Document> {
        self.slots.get(id as usize)?.as_deref()
    }

    pub fn get(&self, path: &str) -> Option<&Document> {
        self.by_id(self.id(path)?)
    }

    /// Every document, in the order of their paths.
    pub fn iter(&self) -> impl Iterator<Item = (DocId, &Document)> {
        self.by_path.values().map(|&id| (id, &self[id]))
    }

    /// The vault's Markdown files, in the order of their paths.
    pub fn notes(&self) -> impl Iterator<Item = &Document> {
        self.iter().map(|(_, document)| document).filter(|document| document.is_note())
    }

    /// The few that [`Document::is_notable`] accepts, in the order of their paths.
    pub fn notable(&self) -> impl Iterator<Item = &Document> {
        self.notable.values().map(|&id| &self[id])
    }

    pub fn notable_notes(&self) -> impl Iterator<Item = &Document> {
        self.notable().filter(|document| document.is_note())
    }

    /// The vault's Markdown files, the last changed first.
    pub fn newest_notes(&self) -> impl Iterator<Item = &Document> {
        self.newest_first.iter().filter_map(|(_, path)| self.get(path)).filter(|document| document.is_note())
    }

    /// The documents whose path starts with `prefix`.
    pub fn starting_with<'a>(&'a self, prefix: &str) -> impl Iterator<Item = &'a Document> + use<'a> {
        let from = self.by_path.range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        let prefix = prefix.to_owned();
        from.take_while(move |(path, _)| path.starts_with(&prefix)).map(|(_, &id)| &self[id])
    }

    /// The vault's file at `path`, or its files in that folder. The empty path is all of them.
    pub fn within<'a>(&'a self, path: &str) -> impl Iterator<Item = &'a Document> + use<'a> {
        let beneath = self.starting_with(&paths::join(path, ""));
        self.get(path).into_iter().chain(beneath).filter(|document| document.is_scanned())
    }

    /// The vault's files that have the name that `path` ends in.
    pub fn namesakes<'a>(&'a self, path: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.named.get(name_key(path)).map(|id| &*self[id].path)
    }

    /// The documents with a link that ends in the name that `path` does.
    pub fn mentioning<'a>(&'a self, path: &str) -> impl Iterator<Item = &'a Document> + use<'a> {
        self.mentioning.get(name_key(path)).map(|id| &self[id])
    }

    /// Where a link with the path `target` in the document `source` leads.
    pub fn resolve<'a>(&'a self, target: &str, source: &'a str) -> Option<Resolved<'a>> {
        match self.get(target).filter(|document| document.source != Source::Vault) {
            Some(document) => Some(Resolved { path: &document.path, ambiguous: false }),
            None => resolve::resolve(target, source, self.namesakes(target)),
        }
    }

    /// The other documents that `document` links to.
    pub fn outgoing<'a>(&'a self, document: &'a Document) -> BTreeSet<&'a str> {
        let found = document.targets().filter_map(|target| self.resolve(target, &document.path));
        found.map(|found| found.path).filter(|path| **path != *document.path).collect()
    }

    /// The other documents that link to `path`.
    pub fn incoming(&self, path: &str) -> BTreeSet<&str> {
        let key = name_key(path);
        let links_here = |source: &&Document| {
            let mut targets = source.targets().filter(|target| name_key(target) == key);
            *source.path != *path
                && targets
                    .any(|target| self.resolve(target, &source.path).is_some_and(|found| found.path == path))
        };
        self.mentioning(path).filter(links_here).map(|source| &*source.path).collect()
    }

    /// [`Self::incoming`] for every path at once, which is far quicker than asking for each.
    pub fn all_incoming(&self) -> HashMap<&str, BTreeSet<&str>> {
        let mut incoming: HashMap<&str, BTreeSet<&str>> = HashMap::new();
        for (_, source) in self.iter() {
            for target in self.outgoing(source) {
                incoming.entry(target).or_default().insert(&source.path);
            }
        }
        incoming
    }

    /// The error for a name that matches nothing, with the nearest names as its hint.
    pub fn not_found(&self, name: &str) -> Error {
        let wanted: String = fold(paths::stem(name)).chars().take(100).collect();
        let closeness =
            |document: &Document| {
                let score =
                    |own: &str| {
                        let own: String = fold(own).chars().take(100).collect();
                        strsim::jaro_winkler(&wanted, &own)
                            .max(if wanted.len() > 2 && own.contains(&wanted) { 0.85 } else { 0.0 })
                    };
                document.names().map(score).fold(0.0, f64::max)
            };
        let mut near: Vec<(f64, &str)> = self
            .iter()
            .map(|(_, document)| (closeness(document), &*document.path))
            .filter(|(score, _)| *score > 0.75)
            .collect();
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        let hint = match near.iter().take(3).map(|(_, path)| *path).collect::<Vec<_>>() {
            paths if paths.is_empty() => "find it with `spren search`".to_owned(),
            paths => format!("did you mean {}?", paths.join(", or ")),
        };
        Error::not_found(format!("no note is called `{name}`"), hint)
    }

    pub(super) fn unused_ids(&self) -> impl Iterator<Item = DocId> {
        self.free.iter().copied().chain(self.slots.len() as DocId..)
    }

    /// Returns the document that had this id.
    pub(super) fn insert_at(&mut self, id: DocId, document: Document) -> Option<Arc<Document>> {
        let old = self.remove(id);
        self.free.extend(self.slots.len() as DocId..id);
        self.free.remove(&id);
        if self.slots.len() <= id as usize {
            self.slots.resize(id as usize + 1, None);
        }
        if is_linkable(&document) {
            self.named.add(name_key(&document.path), id);
        }
        for target in document.targets() {
            self.mentioning.add(name_key(target), id);
        }
        self.in_language[document.language.index()] += 1;
        self.total_length += u64::from(document.length);
        self.by_path.insert(document.path.clone(), id);
        if document.is_notable() {
            self.notable.insert(document.path.clone(), id);
        }
        self.newest_first.insert(time_key(&document));
        self.slots[id as usize] = Some(Arc::new(document));
        old
    }

    pub(super) fn remove(&mut self, id: DocId) -> Option<Arc<Document>> {
        let document = self.slots.get_mut(id as usize)?.take()?;
        self.free.insert(id);
        self.by_path.remove(&document.path);
        self.notable.remove(&document.path);
        self.newest_first.remove(&time_key(&document));
        self.named.remove(name_key(&document.path), id);
        for target in document.targets() {
            self.mentioning.remove(name_key(target), id);
        }
        self.in_language[document.language.index()] -= 1;
        self.total_length -= u64::from(document.length);
        Some(document)
    }

    /// `document` differs from the one that has this id only in its stamp.
    pub(super) fn restamp(&mut self, id: DocId, document: Document) {
        self.newest_first.remove(&time_key(&self[id]));
        self.newest_first.insert(time_key(&document));
        self.slots[id as usize] = Some(Arc::new(document));
    }
}

fn time_key(document: &Document) -> (Reverse<Timestamp>, Arc<str>) {
    (Reverse(document.stamp.modified()), document.path.clone())
}

/// A link without an extension means a note, so no link can name a file that has none.
fn is_linkable(document: &Document) -> bool {
    document.is_scanned() && paths::name(&document.path).contains('.')
}
