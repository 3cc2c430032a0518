//! The vectors of each document in the cache folder, so that a restart embeds only what changed.
//!
//! They can always be made again, so a fault here is only logged.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use rusqlite::{Connection, params};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Raised whenever a document would be embedded differently than before.
const FORMAT: u64 = 1;

const SCHEMA: &str = "
    PRAGMA page_size = 16384; PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;
    PRAGMA synchronous = OFF; PRAGMA cache_size = -256; PRAGMA journal_size_limit = 1000000;
    CREATE TABLE IF NOT EXISTS vectors (key INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, content BLOB NOT NULL);";

/// A hash of all that a document's vectors are made from.
pub type Key = i64;
/// A document's chunk vectors, a signed byte a dimension.
pub type Chunks = Arc<[u8]>;

type Failure = Box<dyn std::error::Error>;

pub struct Stored {
    db: Option<Connection>,
    /// Part of every checksum, so that another model's rows do not count.
    seed: u64,
}

impl Stored {
    /// With all that it holds for the model that `model` is a hash of.
    pub fn open(cache: &Path, model: u64) -> (Self, HashMap<Key, Chunks>) {
        let file = cache.join("vectors.db");
        let mut stored = Self { db: None, seed: model ^ FORMAT };
        let found = stored.read(&file).or_else(|error| {
            tracing::warn!("starting new vectors: {error}");
            std::fs::remove_file(cache.join("vectors.db-wal")).ok();
            std::fs::remove_file(&file)?;
            stored.read(&file)
        });
        (stored, found.unwrap_or_default())
    }

    fn read(&mut self, file: &Path) -> Result<HashMap<Key, Chunks>, Failure> {
        spren_protocol::home::private_file(file)?;
        let db = Connection::open(file)?;
        db.execute_batch(SCHEMA)?;
        let mut found = HashMap::new();
        {
            let mut select = db.prepare("SELECT key, checksum, content FROM vectors")?;
            let mut rows = select.query([])?;
            while let Some(row) = rows.next()? {
                let key = row.get(0)?;
                let content = row.get_ref(2)?.as_blob()?;
                if row.get(1) != Ok(self.checksum(key, content)) {
                    return Err("they are another model's, or damaged".into());
                }
                found.insert(key, content.into());
            }
        }
        self.db = Some(db);
        Ok(found)
    }

    pub fn update(&mut self, removed: &[Key], added: &[(Key, Chunks)]) {
        if let Err(error) = self.write(removed, added) {
            tracing::warn!("cannot keep the vectors: {error}");
            self.db = None;
        }
    }

    fn write(&self, removed: &[Key], added: &[(Key, Chunks)]) -> rusqlite::Result<()> {
        let Some(db) = &self.db else { return Ok(()) };
        let transaction = db.unchecked_transaction()?;
        for key in removed {
            db.prepare_cached("DELETE FROM vectors WHERE key = ?")?.execute([key])?;
        }
        for (key, content) in added {
            let row = params![key, self.checksum(*key, content), &**content];
            db.prepare_cached("REPLACE INTO vectors VALUES (?, ?, ?)")?.execute(row)?;
        }
        transaction.commit()
    }

    fn checksum(&self, key: Key, content: &[u8]) -> i64 {
        xxh3_64_with_seed(content, self.seed).cast_signed() ^ key
    }
}
