//! Parsed documents and their text in SQLite, so that a restart parses only what changed.
//!
//! Nothing here is synced to disk. Each row has a checksum instead, and any fault rebuilds it all.

use std::path::Path;

use parking_lot::Mutex;
use rusqlite::{Connection, Row, params};
use spren_protocol::{Error, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::{DocId, Document};

/// Raised whenever a document, or the words of a text, would be read differently than before.
const FORMAT: u32 = 5;

const SCHEMA: &str = "
    PRAGMA page_size = 16384; PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;
    PRAGMA synchronous = OFF; PRAGMA cache_size = -1024; PRAGMA journal_size_limit = 4000000;
    CREATE TABLE IF NOT EXISTS meta (format TEXT PRIMARY KEY, generation INTEGER NOT NULL);
    CREATE TABLE IF NOT EXISTS documents (id INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, content BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS texts (id INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, content BLOB NOT NULL);";

pub struct Cache(Mutex<Connection>);

impl Cache {
    pub fn open(folder: Option<&Path>) -> Result<Self> {
        let db = match folder.map(|folder| folder.join("documents.db")) {
            Some(file) => spren_protocol::home::private_file(&file).map(|_| Connection::open(file))?,
            None => Connection::open_in_memory(),
        };
        let db = db.map_err(error)?;
        db.execute_batch(SCHEMA).map_err(error)?;
        let format = format!("{FORMAT} {}", spren_protocol::RELEASE);
        db.execute("INSERT INTO meta SELECT ?, 0 WHERE NOT EXISTS (SELECT 1 FROM meta)", [&format])
            .map_err(error)?;
        let found: String = db.query_row("SELECT format FROM meta", [], |row| row.get(0)).map_err(error)?;
        if found != format {
            return Err(error("another release wrote it"));
        }
        Ok(Self(Mutex::new(db)))
    }

    pub fn generation(&self) -> Result<u64> {
        self.0
            .lock()
            .query_row("SELECT generation FROM meta", [], |row| row.get(0))
            .map(i64::cast_unsigned)
            .map_err(error)
    }

    pub fn each_document(&self, mut take: impl FnMut(DocId, Document)) -> Result<()> {
        let db = self.0.lock();
        let mut select = db.prepare("SELECT id, checksum, content FROM documents").map_err(error)?;
        let mut rows = select.query([]).map_err(error)?;
        while let Some(row) = rows.next().map_err(error)? {
            let (id, content) = verified(row)?;
            take(id, postcard::from_bytes(content).map_err(error)?);
        }
        Ok(())
    }

    pub fn text(&self, id: DocId) -> Result<String> {
        let db = self.0.lock();
        let mut select =
            db.prepare_cached("SELECT id, checksum, content FROM texts WHERE id = ?").map_err(error)?;
        let text = select.query_row([id], |row| Ok(verified(row).map(|(_, content)| content.to_vec())));
        String::from_utf8(text.map_err(error)??).map_err(error)
    }

    pub fn begin(&self, generation: u64) -> Result<()> {
        self.0
            .lock()
            .execute_batch(&format!("BEGIN; UPDATE meta SET generation = {generation};"))
            .map_err(error)
    }

    pub fn commit(&self) -> Result<()> {
        self.0.lock().execute_batch("COMMIT").map_err(error)
    }

    pub fn put(&self, id: DocId, document: &Document, text: Option<&str>) -> Result<()> {
        let db = self.0.lock();
        let write = |sql: &str, content: &[u8]| {
            db.prepare_cached(sql)
                .and_then(|mut insert| insert.execute(params![id, checksum(id, content), content]))
                .map(drop)
                .map_err(error)
        };
        write("REPLACE INTO documents VALUES (?, ?, ?)", &postcard::to_stdvec(document).map_err(error)?)?;
        text.map_or(Ok(()), |text| write("REPLACE INTO texts VALUES (?, ?, ?)", text.as_bytes()))
    }

    pub fn remove(&self, id: DocId) -> Result<()> {
        let db = self.0.lock();
        let deletes = ["DELETE FROM documents WHERE id = ?", "DELETE FROM texts WHERE id = ?"];
        deletes.iter().try_for_each(|sql| db.prepare_cached(sql)?.execute([id]).map(drop)).map_err(error)
    }
}

fn checksum(id: DocId, content: &[u8]) -> i64 {
    (xxh3_64(content) ^ u64::from(id)).cast_signed()
}

fn verified<'a>(row: &'a Row<'_>) -> Result<(DocId, &'a [u8])> {
    let id = row.get(0).map_err(error)?;
    let content = row.get_ref(2).map_err(error)?.as_blob().map_err(error)?;
    if row.get(1) != Ok(checksum(id, content)) {
        return Err(error("a row is damaged"));
    }
    Ok((id, content))
}

pub fn error(cause: impl std::fmt::Display) -> Error {
    Error::unavailable(
        format!("the index cache failed: {cause}"),
        "try again: the index is rebuilt from the files",
    )
}
