//! The versions that readers were given, which a later merge may need.

use jiff::Timestamp;
use rusqlite::{OptionalExtension, params};
use spren_protocol::Result;

use super::{State, Version, chunks};

/// A base that is read again gets a new time at most this often, in seconds.
const TIME_GRAIN: i64 = 86_400;
/// How many edits lead back from one version to another, at most.
const MAX_STEPS: usize = 1000;

impl State {
    pub fn keep_base(&self, bytes: &[u8], now: Timestamp) -> Result<()> {
        let version = Version::of(bytes).to_string();
        let now = now.as_second();
        self.with(|db| {
            let kept: Option<i64> = db
                .prepare_cached("SELECT time FROM bases WHERE version = ?")?
                .query_row([&version], |row| row.get(0))
                .optional()?;
            let transaction = db.transaction()?;
            match kept {
                Some(time) if time >= now - TIME_GRAIN => {}
                Some(_) => {
                    transaction
                        .execute("UPDATE bases SET time = ? WHERE version = ?", params![now, version])?;
                }
                None => {
                    let stored = chunks::store(&transaction, Some(bytes))?;
                    let content = stored.inline.unwrap_or_default();
                    transaction
                        .prepare_cached("INSERT INTO bases VALUES (?, ?, ?, ?, ?)")?
                        .execute(params![version, now, content, stored.chunks, stored.cost as i64])?;
                }
            }
            transaction.commit()
        })
    }

    /// The bytes of a version that was read or written through the daemon.
    pub fn base(&self, version: &str) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT content, chunks FROM bases WHERE version = ?1
            UNION ALL SELECT after, after_chunks FROM edits WHERE version = ?1 LIMIT 1";
        let found = self.with(|db| {
            db.prepare_cached(sql)?.query_row([version], |row| chunks::load(db, row, 0)).optional()
        });
        found.map(Option::flatten)
    }

    /// Whether only upkeep, and the writes of `agent`, took a note from one version to the other.
    pub fn is_only_upkeep_between(&self, old: &str, new: &str, agent: Option<&str>) -> Result<bool> {
        let sql = "SELECT operation, before_version FROM edits JOIN operations ON id = operation
            WHERE version = ? AND operation < ? AND (is_upkeep OR agent = ?) AND before_version IS NOT NULL
            ORDER BY operation DESC LIMIT 1";
        self.with(|db| {
            let mut select = db.prepare_cached(sql)?;
            let mut operation = i64::MAX;
            let mut version = new.to_owned();
            for _ in 0..MAX_STEPS {
                let step = select.query_row(params![version, operation, agent], |row| row.try_into());
                let Some(earlier) = step.optional()? else { break };
                (operation, version) = earlier;
                if version == old {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }
}
