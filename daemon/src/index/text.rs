//! The inverted index, which finds the documents that are worth scoring for a question.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use parking_lot::Mutex;
use spren_protocol::Result;
use tantivy::collector::Count;
use tantivy::indexer::{IndexWriterOptions, UserOperation};
use tantivy::query::{
    BooleanQuery, BoostQuery, EmptyQuery, EnableScoring, Occur, PhraseQuery, Query, TermQuery,
};
use tantivy::schema::{FAST, Field, INDEXED, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::{IndexReader, IndexSettings, IndexWriter, ReloadPolicy, Searcher, TantivyDocument, Term};

use super::unsynced::Unsynced;
use super::words::{StemTokenizer, code_names, in_language};
use super::{DocId, Entry, cache};

const ID: Field = Field::from_field_id(0);
/// Everything, so that a word's rarity is counted in one place.
const ALL: Field = Field::from_field_id(1);
const NAMES: Field = Field::from_field_id(2);
/// Headings and tags.
const OUTLINE: Field = Field::from_field_id(3);

const TOKENIZER: &str = "stems";
/// Tantivy's least for one thread.
const THREAD_MEMORY: usize = 15_000_000;
/// While many documents arrive. With less, a vault of usual size makes so many segments that they must be merged.
const PARALLEL_THREAD_MEMORY: usize = 40_000_000;
const MAX_THREADS: usize = 4;
/// From this many documents on, indexing takes several cores.
const MANY: usize = 500;
const MAX_WAITING_BYTES: usize = 256 << 10;

pub struct TextIndex {
    index: tantivy::Index,
    reader: IndexReader,
    writing: Mutex<Writing>,
    searchable_generation: AtomicU64,
}

#[derive(Default)]
struct Writing {
    writer: Option<IndexWriter>,
    in_parallel: bool,
    /// Changes that the writer has not been given yet. With its first document it takes 4 MB, until the commit.
    waiting: Vec<UserOperation>,
    waiting_bytes: usize,
    /// The generation that a commit would make searchable.
    uncommitted: Option<u64>,
}

impl Writing {
    fn hand_over(&mut self, index: &tantivy::Index) -> Result<&mut IndexWriter> {
        let (threads, memory) = if self.in_parallel {
            (rayon::current_num_threads().min(MAX_THREADS), PARALLEL_THREAD_MEMORY)
        } else {
            (1, THREAD_MEMORY)
        };
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => {
                let options = IndexWriterOptions::builder().num_worker_threads(threads).num_merge_threads(1);
                let options = options.memory_budget_per_thread(memory).build();
                none.insert(index.writer_with_options(options).map_err(cache::error)?)
            }
        };
        self.waiting_bytes = 0;
        if !self.waiting.is_empty() {
            writer.run(std::mem::take(&mut self.waiting)).map_err(cache::error)?;
        }
        Ok(writer)
    }
}

impl TextIndex {
    /// The index in `folder`, if it is whole and holds exactly `generation`.
    pub fn open(folder: Option<&Path>, generation: u64) -> Option<Self> {
        let index = tantivy::Index::open(Unsynced::open(&folder?.join("text")).ok()?).ok()?;
        let is_current = index.load_metas().ok()?.payload? == generation.to_string();
        (is_current && index.validate_checksum().ok()?.is_empty())
            .then(|| Self::around(index).ok())?
            .inspect(|opened| opened.searchable_generation.store(generation, SeqCst))
    }

    pub fn create(folder: Option<&Path>) -> Result<Self> {
        let Some(folder) = folder.map(|folder| folder.join("text")) else {
            return Self::around(tantivy::Index::create_in_ram(schema()));
        };
        fs::remove_dir_all(&folder).ok();
        fs::create_dir(&folder).map_err(cache::error)?;
        let settings =
            IndexSettings { docstore_compress_dedicated_thread: false, ..IndexSettings::default() };
        Self::around(
            tantivy::Index::create(Unsynced::open(&folder).map_err(cache::error)?, schema(), settings)
                .map_err(cache::error)?,
        )
    }

    fn around(index: tantivy::Index) -> Result<Self> {
        index.tokenizers().register(TOKENIZER, StemTokenizer::default());
        let reader =
            index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into().map_err(cache::error)?;
        Ok(Self { index, reader, writing: Mutex::default(), searchable_generation: AtomicU64::default() })
    }

    pub fn expect(&self, documents: usize) -> Result<()> {
        let mut writing = self.writing.lock();
        if documents >= MANY && !writing.in_parallel {
            if let Some(mut writer) = writing.writer.take() {
                writer.commit().map_err(cache::error)?;
            }
            writing.in_parallel = true;
        }
        Ok(())
    }

    /// No commit comes in the middle of an update.
    pub fn update(&self, generation: u64, removed: &[DocId], added: &[(DocId, &Entry)]) -> Result<()> {
        if removed.is_empty() && added.is_empty() {
            return Ok(());
        }
        let mut writing = self.writing.lock();
        let deletions = removed.iter().map(|&id| UserOperation::Delete(Term::from_field_u64(ID, id.into())));
        writing.waiting.extend(deletions);
        for (id, entry) in added {
            writing.waiting.push(UserOperation::Add(fields(*id, entry)));
            writing.waiting_bytes += entry.text.len();
            if writing.in_parallel || writing.waiting_bytes > MAX_WAITING_BYTES {
                writing.hand_over(&self.index)?;
            }
        }
        writing.uncommitted = Some(generation);
        Ok(())
    }

    pub fn commit(&self) -> Result<()> {
        let mut writing = self.writing.lock();
        let Some(generation) = writing.uncommitted else { return Ok(()) };
        let mut commit = writing.hand_over(&self.index)?.prepare_commit().map_err(cache::error)?;
        commit.set_payload(&generation.to_string());
        commit.commit().map_err(cache::error)?;
        if std::mem::take(&mut writing.in_parallel) {
            writing.writer.take().map(IndexWriter::wait_merging_threads).transpose().map_err(cache::error)?;
        }
        self.reader.reload().map_err(cache::error)?;
        writing.uncommitted = None;
        self.searchable_generation.store(generation, SeqCst);
        Ok(())
    }

    /// Lets go of the writer, and of what it has not committed.
    pub fn close(&self) {
        *self.writing.lock() = Writing::default();
    }

    pub fn searchable_generation(&self) -> u64 {
        self.searchable_generation.load(SeqCst)
    }

    pub fn searcher(&self) -> TextSearcher {
        TextSearcher(self.reader.searcher())
    }
}

fn fields(id: DocId, entry: &Entry) -> TantivyDocument {
    let mut fields = TantivyDocument::new();
    fields.add_u64(ID, id.into());
    let mut add =
        |field: Field, text: &str| fields.add_text(field, in_language(text, entry.document.language));
    for name in entry.document.names() {
        for text in code_names::spelled_out(name).iter().map(String::as_str).chain([name]) {
            add(NAMES, text);
            add(ALL, text);
        }
    }
    for text in entry.document.tags.iter().map(|tag| tag.as_str()).chain([entry.headings.as_str()]) {
        add(OUTLINE, text);
    }
    add(ALL, &entry.text);
    // Each apart from the text and from the others, so that they make no phrase that is not there.
    for name in code_names::spelled_out(&entry.text) {
        add(ALL, &name);
    }
    fields
}

fn schema() -> Schema {
    let text = |record| {
        TextOptions::default().set_indexing_options(
            TextFieldIndexing::default().set_tokenizer(TOKENIZER).set_index_option(record),
        )
    };
    let mut schema = Schema::builder();
    schema.add_u64_field("id", INDEXED | FAST);
    schema.add_text_field("all", text(IndexRecordOption::WithFreqsAndPositions));
    schema.add_text_field("names", text(IndexRecordOption::WithFreqs));
    schema.add_text_field("outline", text(IndexRecordOption::WithFreqs));
    schema.build()
}

/// One term of a question.
pub struct Clause<'a> {
    /// The ways in which it can occur: each one stem, or several that must stand together.
    pub forms: Vec<&'a [String]>,
    pub required: bool,
}

pub struct TextSearcher(Searcher);

impl TextSearcher {
    /// How many documents have any of these forms. Replaced ones do not count, so a
    /// score never depends on the index's history.
    pub fn frequency(&self, forms: &[&[String]]) -> Result<usize> {
        self.0.search(&*any_of(ALL, forms), &Count).map_err(cache::error)
    }

    /// Quicker than [`Self::frequency`], but it counts replaced documents too.
    pub fn rough_frequency(&self, stem: &str) -> Result<u64> {
        self.0.doc_freq(&Term::from_field_text(ALL, stem)).map_err(cache::error)
    }

    /// The stems that start with `prefix` and that `accept` lets through, each with its rough frequency.
    pub fn stems(&self, prefix: &str, accept: impl Fn(&str) -> bool) -> Result<BTreeMap<String, u64>> {
        let mut found = BTreeMap::new();
        for segment in self.0.segment_readers() {
            let index = segment.inverted_index(ALL).map_err(cache::error)?;
            let mut stems = index.terms().range().ge(prefix).into_stream().map_err(cache::error)?;
            while let Some((stem, info)) = stems.next()
                && stem.starts_with(prefix.as_bytes())
            {
                if let Some(stem) = str::from_utf8(stem).ok().filter(|stem| accept(stem)) {
                    *found.entry(stem.to_owned()).or_default() += u64::from(info.doc_freq);
                }
            }
        }
        Ok(found)
    }

    /// The best `limit` documents that `accept` lets through, the best first.
    pub fn best(
        &self,
        clauses: &[Clause<'_>],
        limit: usize,
        accept: impl Fn(DocId) -> bool,
    ) -> Result<Vec<DocId>> {
        let mut parts: Vec<(Occur, Box<dyn Query>)> = Vec::new();
        for clause in clauses {
            if clause.required {
                parts.push((Occur::Must, any_of(ALL, &clause.forms)));
            } else {
                parts.extend(clause.forms.iter().map(|stems| (Occur::Should, query(ALL, stems))));
            }
            for stems in clause.forms.iter().filter(|stems| stems.len() == 1) {
                for (field, boost) in [(NAMES, 1.0), (OUTLINE, 0.3)] {
                    parts.push((Occur::Should, Box::new(BoostQuery::new(query(field, stems), boost))));
                }
            }
        }
        let weight = BooleanQuery::new(parts)
            .weight(EnableScoring::enabled_from_searcher(&self.0))
            .map_err(cache::error)?;
        // Scores are positive, so their bits sort as they do.
        let mut best: BinaryHeap<Reverse<(u32, DocId)>> = BinaryHeap::new();
        let to_beat = |best: &BinaryHeap<Reverse<(u32, DocId)>>| match best.peek() {
            Some(Reverse((score, _))) if best.len() >= limit => f32::from_bits(*score),
            _ => f32::MIN,
        };
        for segment in self.0.segment_readers() {
            let ids = segment.fast_fields().u64("id").map_err(cache::error)?;
            let searched = weight.for_each_pruning(to_beat(&best), segment, &mut |row, score| {
                if let Some(id) =
                    ids.first(row).map(|id| id as DocId).filter(|&id| !segment.is_deleted(row) && accept(id))
                {
                    best.push(Reverse((score.max(0.0).to_bits(), id)));
                    if best.len() > limit {
                        best.pop();
                    }
                }
                to_beat(&best)
            });
            searched.map_err(cache::error)?;
        }
        Ok(best.into_sorted_vec().into_iter().map(|Reverse((_, id))| id).collect())
    }
}

fn any_of(field: Field, forms: &[&[String]]) -> Box<dyn Query> {
    match forms {
        [stems] => query(field, stems),
        _ => Box::new(BooleanQuery::union(forms.iter().map(|stems| query(field, stems)).collect())),
    }
}

fn query(field: Field, stems: &[String]) -> Box<dyn Query> {
    match stems {
        [] => Box::new(EmptyQuery),
        [stem] => Box::new(TermQuery::new(Term::from_field_text(field, stem), IndexRecordOption::WithFreqs)),
        _ => {
            Box::new(PhraseQuery::new(stems.iter().map(|stem| Term::from_field_text(field, stem)).collect()))
        }
    }
}
