//! The record of operations.

use jiff::Timestamp;
use rusqlite::{Row, params};
use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use super::state::write_record;
use super::{Edit, Place, State, Version, chunks, leftovers};
use crate::clock::DAY;

const KEEP_DAYS: i32 = 90;
/// These stay whatever their age, so that a clock set far ahead cannot empty the journal.
const ALWAYS_KEPT: i64 = 100;
const MAX_JOURNAL_BYTES: i64 = 512 << 20;
const MAX_BASES_BYTES: i64 = 128 << 20;

pub type OperationId = i64;

/// Why an operation ran.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    #[default]
    Request,
    /// Rearranges what was written, so it does not make an idle project active.
    Upkeep,
    /// Keeps derived text current. A plain `undo` passes over it, and any undo may drop it.
    Bookkeeping,
    /// Puts back another program's write. A plain `undo` passes over it, and none may drop it.
    Rescue,
}

/// How far an operation has got, which tells what to do with it after a crash.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    /// No file has changed. It is dropped.
    Staging,
    /// Files are being swapped. It is finished, or if one has changed since, taken back.
    Committed,
    /// Every file is in place, and the old ones may be gone. Only tidying up is left.
    Swapped,
    Done,
}

#[derive(Debug, Clone, Default)]
pub struct Header {
    pub time: Timestamp,
    pub summary: String,
    pub agent: Option<String>,
    pub origin: Origin,
    pub undoes: Option<OperationId>,
    pub request: Option<String>,
    /// The reply as JSON, given again if the request is sent again.
    pub reply: String,
}

#[derive(Debug, Clone)]
pub struct Entry {
    pub id: OperationId,
    pub header: Header,
    pub phase: Phase,
    pub undone: bool,
    /// The run of the daemon that began it. Format 1 did not record that.
    pub run: Option<String>,
}

/// An operation is undone if an undo of it stands, and is not itself undone.
const SELECT: &str = "
    SELECT id, time, summary, agent, origin, undoes, request, reply, phase, run,
        (WITH RECURSIVE chain (id, depth) AS (
            SELECT own.id, 0 UNION ALL
            SELECT (SELECT max(id) FROM operations WHERE undoes = chain.id), depth + 1 FROM chain WHERE id IS NOT NULL
        ) SELECT max(depth) % 2 FROM chain WHERE id IS NOT NULL) AS undone
    FROM operations AS own";

impl State {
    pub(super) fn begin(&self, header: &Header, edits: &[Edit]) -> Result<OperationId> {
        self.with(|db| {
            let transaction = db.transaction()?;
            let Header { time, summary, agent, origin, undoes, request, reply } = header;
            let time = time.as_second();
            let origin = word(origin)?;
            let run = &*leftovers::RUN;
            let id = transaction
                .prepare_cached("INSERT INTO operations VALUES (NULL, ?, ?, ?, ?, 'staging', ?, ?, ?, 0, ?)")?
                .insert(params![time, summary, agent, origin, undoes, request, reply, run])?;
            let mut size = 0;
            for (position, edit) in (0i64..).zip(edits) {
                size += insert_edit(&transaction, id, position, edit)?;
            }
            transaction
                .prepare_cached("UPDATE operations SET size = ? WHERE id = ?")?
                .execute([size as i64, id])?;
            transaction.commit().map(|()| id)
        })
    }

    pub(super) fn set_phase(&self, id: OperationId, phase: Phase) -> Result<()> {
        self.with_sync(|db| {
            db.execute("UPDATE operations SET phase = ? WHERE id = ?", params![word(&phase)?, id])?;
            Ok(())
        })
    }

    pub(super) fn mark_done(&self, id: OperationId, edits: &[Edit]) -> Result<()> {
        self.with(|db| {
            let transaction = db.transaction()?;
            for edit in edits {
                if let Place::Record { kind, key } = &edit.place {
                    write_record(&transaction, kind, key, edit.after.as_deref())?;
                }
            }
            transaction.execute("UPDATE operations SET phase = 'done' WHERE id = ?", [id])?;
            transaction.commit()
        })
    }

    /// Puts on record what another program has done, so that it can be undone.
    pub fn adopt(&self, header: &Header, edits: &[Edit]) -> Result<OperationId> {
        let id = self.begin(header, edits)?;
        self.mark_done(id, edits).map(|()| id)
    }

    /// Makes `later` stand for both operations, if it changed only one file, from where `earlier` left it.
    /// A version that someone has read stays in the history, as it may be the base of their write.
    pub fn fold(&self, earlier: OperationId, later: OperationId) -> Result<()> {
        self.with(|db| {
            let transaction = db.transaction()?;
            let folded = transaction.execute(
                "UPDATE edits SET before = old.before, before_chunks = old.before_chunks, before_version = old.before_version
                FROM edits AS old
                WHERE edits.operation = ?2 AND old.operation = ?1 AND old.place = edits.place
                    AND old.version = edits.before_version AND NOT EXISTS (SELECT 1 FROM operations WHERE undoes = ?1)
                    AND NOT EXISTS (SELECT 1 FROM bases WHERE version = old.version)",
                [earlier, later],
            )?;
            if folded > 0 {
                transaction.execute("DELETE FROM operations WHERE id = ?", [earlier])?;
            }
            transaction.commit()
        })
    }

    pub(super) fn drop_operation(&self, id: OperationId) -> Result<()> {
        self.with(|db| db.execute("DELETE FROM operations WHERE id = ?", [id]))?;
        Ok(())
    }

    pub(super) fn unfinished(&self) -> Result<Vec<Entry>> {
        self.select("WHERE phase != 'done' ORDER BY id", &[])
    }

    pub fn operation(&self, id: OperationId) -> Result<Option<Entry>> {
        Ok(self.select("WHERE phase = 'done' AND id = ?", &[&id])?.pop())
    }

    pub fn operation_for(&self, request: &str) -> Result<Option<Entry>> {
        Ok(self.select("WHERE phase = 'done' AND request = ?", &[&request])?.pop())
    }

    /// The newest first.
    pub fn operations(&self, limit: usize) -> Result<Vec<Entry>> {
        self.select(
            "WHERE phase = 'done' ORDER BY id DESC LIMIT ?",
            &[&i64::try_from(limit).unwrap_or(i64::MAX)],
        )
    }

    /// What a plain `undo` means: the newest operation, or the newest of `agent`. It walks back,
    /// rather than undoing the undo before it.
    pub fn last_undoable(&self, agent: Option<&str>) -> Result<Option<Entry>> {
        let filter = "WHERE phase = 'done' AND undoes IS NULL AND origin IN ('request', 'upkeep')
            AND (?1 IS NULL OR agent = ?1) AND NOT undone ORDER BY id DESC LIMIT 1";
        Ok(self.select(filter, &[&agent])?.pop())
    }

    pub fn edits(&self, id: OperationId) -> Result<Vec<Edit>> {
        self.with(|db| {
            let mut select = db.prepare_cached(
                "SELECT place, before, before_chunks, after, after_chunks, mode, moved_from, is_upkeep
                FROM edits WHERE operation = ? ORDER BY position",
            )?;
            let edit = |row: &Row<'_>| {
                Ok(Edit {
                    place: from_json(row, 0)?,
                    before: chunks::load(db, row, 1)?,
                    after: chunks::load(db, row, 3)?,
                    mode: row.get(5)?,
                    moved_from: row.get(6)?,
                    is_upkeep: row.get(7)?,
                })
            };
            select.query_map([id], edit)?.collect()
        })
    }

    /// Whether nothing but bookkeeping has taken a place from what `edit` of operation `id` left there to `now`.
    pub fn is_only_bookkeeping_since(
        &self,
        id: OperationId,
        edit: &Edit,
        now: Option<&[u8]>,
    ) -> Result<bool> {
        self.with(|db| {
            let mut select = db.prepare_cached(
                "SELECT before, before_chunks, after, after_chunks FROM edits JOIN operations ON id = operation
                WHERE operation > ? AND place = ? AND origin = 'bookkeeping' ORDER BY operation",
            )?;
            let mut held = edit.after.clone();
            for step in select.query_map(params![id, to_json(&edit.place)?], |row| {
                Ok((chunks::load(db, row, 0)?, chunks::load(db, row, 2)?))
            })? {
                let (before, after) = step?;
                if before == held {
                    held = after;
                }
            }
            Ok(held.as_deref() == now)
        })
    }

    pub fn places(&self, id: OperationId) -> Result<Vec<Place>> {
        self.with(|db| {
            db.prepare_cached("SELECT place FROM edits WHERE operation = ? ORDER BY position")?
                .query_map([id], |row| from_json(row, 0))?
                .collect()
        })
    }

    /// Drops the oldest operations and bases once they are past their age or size.
    pub fn prune(&self, now: Timestamp) -> Result<()> {
        let oldest = now.as_second() - (DAY * KEEP_DAYS).as_secs();
        self.with(|db| {
            db.execute(
                "DELETE FROM operations WHERE phase = 'done' AND id IN (
                    SELECT id FROM (SELECT id, time, row_number() OVER newest AS rank, sum(size) OVER newest AS total
                        FROM operations WINDOW newest AS (ORDER BY id DESC))
                    WHERE (time < ? AND rank > ?) OR (total > ? AND rank > 1))",
                [oldest, ALWAYS_KEPT, MAX_JOURNAL_BYTES],
            )?;
            db.execute(
                "DELETE FROM bases WHERE version IN (
                    SELECT version FROM (SELECT version, time, sum(coalesce(size, length(content))) OVER (ORDER BY time DESC, version) AS total FROM bases)
                    WHERE time < ? OR total > ?)",
                [oldest, MAX_BASES_BYTES],
            )?;
            chunks::remove_unused(db)?;
            db.pragma_query(None, "incremental_vacuum", |_| Ok(()))
        })
    }

    fn select(&self, filter: &str, values: &[&dyn rusqlite::ToSql]) -> Result<Vec<Entry>> {
        let entry = |row: &Row<'_>| {
            let header = Header {
                time: Timestamp::from_second(row.get(1)?).unwrap_or_default(),
                summary: row.get(2)?,
                agent: row.get(3)?,
                origin: from_word(row, 4)?,
                undoes: row.get(5)?,
                request: row.get(6)?,
                reply: row.get(7)?,
            };
            Ok(Entry {
                id: row.get(0)?,
                header,
                phase: from_word(row, 8)?,
                run: row.get(9)?,
                undone: row.get(10)?,
            })
        };
        self.with(|db| db.prepare_cached(&format!("{SELECT} {filter}"))?.query_map(values, entry)?.collect())
    }
}

/// Returns how many bytes that took.
fn insert_edit(
    db: &rusqlite::Connection,
    id: OperationId,
    position: i64,
    edit: &Edit,
) -> rusqlite::Result<usize> {
    let version = |bytes: &Option<Vec<u8>>| bytes.as_deref().map(|bytes| Version::of(bytes).to_string());
    let before = chunks::store(db, edit.before.as_deref())?;
    let after = chunks::store(db, edit.after.as_deref())?;
    db.prepare_cached("INSERT INTO edits VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?.execute(params![
        id,
        position,
        to_json(&edit.place)?,
        edit.mode,
        version(&edit.after),
        before.inline,
        after.inline,
        before.chunks,
        after.chunks,
        version(&edit.before),
        edit.moved_from,
        edit.is_upkeep,
    ])?;
    Ok(before.cost + after.cost)
}

fn to_json(value: &impl Serialize) -> rusqlite::Result<String> {
    serde_json::to_string(value).map_err(|cause| rusqlite::Error::ToSqlConversionFailure(cause.into()))
}

/// The name of an enum's variant.
fn word(variant: &impl Serialize) -> rusqlite::Result<String> {
    to_json(variant).map(|quoted| quoted.trim_matches('"').to_owned())
}

fn from_word<T: serde::de::DeserializeOwned>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    serde_json::from_value(row.get::<_, String>(column)?.into()).map_err(|cause| unreadable(column, cause))
}

fn unreadable(column: usize, cause: serde_json::Error) -> rusqlite::Error {
    rusqlite::Error::FromSqlConversionFailure(column, rusqlite::types::Type::Text, cause.into())
}

fn from_json<T: serde::de::DeserializeOwned>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(&row.get::<_, String>(column)?).map_err(|cause| unreadable(column, cause))
}
