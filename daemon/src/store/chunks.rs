//! How the journal stores a file's bytes. All but small ones are cut where their content says, so
//! that two versions share every chunk that an edit did not touch.

use fastcdc::v2020::FastCDC;
use rusqlite::{Connection, OptionalExtension, Row, params};

const MIN_CHUNK: usize = 512;
const USUAL_CHUNK: usize = 2048;
const MAX_CHUNK: usize = 8192;

/// Two neighbouring columns, of which at most one is set.
pub(super) struct Stored<'a> {
    pub inline: Option<&'a [u8]>,
    /// The ids of its chunks, as a JSON list.
    pub chunks: Option<String>,
    /// How many bytes storing it took.
    pub cost: usize,
}

pub(super) fn store<'a>(db: &Connection, bytes: Option<&'a [u8]>) -> rusqlite::Result<Stored<'a>> {
    let Some(bytes) = bytes.filter(|bytes| bytes.len() > USUAL_CHUNK) else {
        return Ok(Stored { inline: bytes, chunks: None, cost: bytes.map_or(0, <[u8]>::len) });
    };
    let mut find = db.prepare_cached("SELECT id FROM chunks WHERE hash = ? AND bytes = ?")?;
    let mut add = db.prepare_cached("INSERT INTO chunks VALUES (NULL, ?, ?)")?;
    let mut ids = Vec::new();
    let mut cost = 0;
    for cut in FastCDC::new(bytes, MIN_CHUNK, USUAL_CHUNK, MAX_CHUNK) {
        let chunk = &bytes[cut.offset..cut.offset + cut.length];
        let hash = xxhash_rust::xxh3::xxh3_64(chunk).cast_signed();
        let id: i64 = match find.query_row(params![hash, chunk], |row| row.get(0)).optional()? {
            Some(id) => id,
            None => {
                cost += chunk.len();
                add.insert(params![hash, chunk])?
            }
        };
        ids.push(id);
    }
    let list = serde_json::Value::from(ids).to_string();
    Ok(Stored { inline: None, cost: cost + list.len(), chunks: Some(list) })
}

/// The bytes that were stored in `column` of `row` and the one after it.
pub(super) fn load(db: &Connection, row: &Row<'_>, column: usize) -> rusqlite::Result<Option<Vec<u8>>> {
    let Some(list) = row.get::<_, Option<String>>(column + 1)? else { return row.get(column) };
    // A missing chunk gives NULL, which is an error rather than a shorter file.
    let sql =
        "SELECT bytes FROM json_each(?) AS list LEFT JOIN chunks ON chunks.id = list.value ORDER BY list.key";
    let mut select = db.prepare_cached(sql)?;
    let chunks = select.query_map([list], |row| row.get::<_, Vec<u8>>(0))?;
    Ok(Some(chunks.collect::<rusqlite::Result<Vec<_>>>()?.concat()))
}

pub(super) fn remove_unused(db: &Connection) -> rusqlite::Result<()> {
    db.execute_batch(
        "DELETE FROM chunks WHERE id NOT IN (
            SELECT value FROM edits, json_each(before_chunks) UNION
            SELECT value FROM edits, json_each(after_chunks) UNION
            SELECT value FROM bases, json_each(bases.chunks))",
    )
}
