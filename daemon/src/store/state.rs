//! Durable state: all that cannot be rebuilt from the vault, in one SQLite file with a format version.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, params};
use serde::Serialize;
use serde::de::DeserializeOwned;
use spren_protocol::home::private_file;
use spren_protocol::{Error, ErrorKind, IoContext, Result};

/// Each entry takes the state from the format of its index to the next. Released ones never change.
const MIGRATIONS: [&str; 2] = [FORMAT_1, FORMAT_2];

const FORMAT_1: &str = "
    CREATE TABLE operations (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        time INTEGER NOT NULL,
        summary TEXT NOT NULL,
        agent TEXT,
        origin TEXT NOT NULL,
        phase TEXT NOT NULL,
        undoes INTEGER,
        request TEXT,
        reply TEXT NOT NULL,
        size INTEGER NOT NULL
    );
    CREATE INDEX operations_by_request ON operations (request);
    CREATE INDEX operations_by_undoes ON operations (undoes);
    CREATE INDEX operations_unfinished ON operations (phase) WHERE phase != 'done';
    CREATE TABLE edits (
        operation INTEGER NOT NULL REFERENCES operations ON DELETE CASCADE,
        position INTEGER NOT NULL,
        place TEXT NOT NULL,
        mode INTEGER,
        version TEXT,
        before BLOB,
        after BLOB,
        PRIMARY KEY (operation, position)
    );
    CREATE INDEX edits_by_version ON edits (version);
    CREATE TABLE bases (version TEXT PRIMARY KEY, time INTEGER NOT NULL, content BLOB NOT NULL);
    CREATE TABLE records (kind TEXT NOT NULL, key TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (kind, key)) WITHOUT ROWID;
";

const FORMAT_2: &str = "
    CREATE TABLE chunks (id INTEGER PRIMARY KEY, hash INTEGER NOT NULL, bytes BLOB NOT NULL);
    CREATE INDEX chunks_by_hash ON chunks (hash);
    ALTER TABLE operations ADD COLUMN run TEXT;
    ALTER TABLE edits ADD COLUMN before_chunks TEXT;
    ALTER TABLE edits ADD COLUMN after_chunks TEXT;
    ALTER TABLE edits ADD COLUMN before_version TEXT;
    ALTER TABLE edits ADD COLUMN moved_from TEXT;
    ALTER TABLE edits ADD COLUMN is_upkeep INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE bases ADD COLUMN chunks TEXT;
    ALTER TABLE bases ADD COLUMN size INTEGER;
";

const FILE: &str = "state.db";
const SET_ASIDE: &str = "damaged-";

/// A small value kept under a key. Fields may be added, with defaults, but never changed.
pub trait Record: Serialize + DeserializeOwned {
    const KIND: &str;
}

pub struct State {
    folder: PathBuf,
    connection: Mutex<Connection>,
    /// For reading while the other is busy. It is opened when first needed.
    spare: Mutex<Option<Connection>>,
}

impl State {
    /// Opens the state in `folder`. A damaged one is set aside, and a newer one refused untouched.
    pub fn open(folder: &Path) -> Result<Self> {
        let connection = connect(folder)?.or_else(|cause| recover(folder, &cause))?;
        Ok(Self { folder: folder.to_owned(), connection: Mutex::new(connection), spare: Mutex::default() })
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    /// The folders into which damaged state was set aside, until the user removes them.
    pub fn set_aside(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(SET_ASIDE))
            .map(|entry| entry.path())
            .collect()
    }

    /// Runs `work` on the database. What it commits survives a crash of the process.
    pub(super) fn with<T>(&self, work: impl Fn(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        let mut connection = self.connection.lock();
        match work(&mut connection) {
            Err(cause) if is_damage(&cause) => {
                *connection = Connection::open_in_memory().map_err(|cause| state_error(&cause))?;
                *self.spare.lock() = None;
                *connection = recover(&self.folder, &cause)?;
                work(&mut connection)
            }
            done => done,
        }
        .map_err(|cause| state_error(&cause))
    }

    /// Like `with`, for `work` that only reads. It does not wait for a write.
    pub(super) fn reading<T>(&self, work: impl Fn(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        let attempt = match self.connection.try_lock() {
            Some(mut connection) => work(&mut connection).ok(),
            None => self.with_spare(&work),
        };
        // Whatever went wrong, the usual way knows what to do about it.
        attempt.map_or_else(|| self.with(work), Ok)
    }

    fn with_spare<T>(&self, work: impl Fn(&mut Connection) -> rusqlite::Result<T>) -> Option<T> {
        let mut spare = self.spare.lock();
        if spare.is_none() {
            let opened =
                Connection::open_with_flags(self.folder.join(FILE), OpenFlags::SQLITE_OPEN_READ_ONLY).ok()?;
            opened.pragma_update(None, "cache_size", -128).ok()?;
            *spare = Some(opened);
        }
        work(spare.as_mut()?).ok()
    }

    /// Like `with`, but what it commits survives a loss of power too.
    pub(super) fn with_sync<T>(&self, work: impl Fn(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        self.with(|connection| {
            connection.pragma_update(None, "synchronous", "FULL")?;
            let done = work(connection);
            connection.pragma_update(None, "synchronous", "NORMAL").and(done)
        })
    }

    /// Folds the write-ahead log into the file, so that a copy of that one file is a whole backup.
    pub fn checkpoint(&self) -> Result<()> {
        *self.spare.lock() = None;
        self.with(|db| db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE);"))
    }

    pub fn raw(&self, kind: &str, key: &str) -> Result<Option<Vec<u8>>> {
        self.reading(|db| {
            db.prepare_cached("SELECT value FROM records WHERE kind = ? AND key = ?")?
                .query_row([kind, key], |row| row.get(0))
                .optional()
        })
    }

    pub fn put_raw(&self, kind: &str, key: &str, json: &[u8]) -> Result<()> {
        self.with(|db| write_record(db, kind, key, Some(json)))
    }

    pub fn get<R: Record>(&self, key: &str) -> Result<Option<R>> {
        Ok(self.raw(R::KIND, key)?.and_then(|json| decode(&json)))
    }

    /// Every record of one kind, by key.
    pub fn all<R: Record>(&self) -> Result<Vec<(String, R)>> {
        let rows: Vec<(String, Vec<u8>)> = self.reading(|db| {
            let mut select =
                db.prepare_cached("SELECT key, value FROM records WHERE kind = ? ORDER BY key")?;
            select.query_map([R::KIND], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
        })?;
        Ok(rows.into_iter().filter_map(|(key, json)| Some((key, decode(&json)?))).collect())
    }

    pub fn put<R: Record>(&self, key: &str, record: &R) -> Result<()> {
        self.update([(key, Some(record))])
    }

    /// Like `put`, for a record that holds someone's text.
    pub fn put_synced<R: Record>(&self, key: &str, record: &R) -> Result<()> {
        let json = encode(record)?;
        self.with_sync(|db| write_record(db, R::KIND, key, Some(&json)))
    }

    pub(super) fn put_all_synced<R: Record>(&self, records: &[(String, R)]) -> Result<()> {
        // Syncing the last also syncs the log before it.
        let Some(((key, last), rest)) = records.split_last() else { return Ok(()) };
        self.update(rest.iter().map(|(key, record)| (key.as_str(), Some(record))))?;
        self.put_synced(key, last)
    }

    pub fn remove<R: Record>(&self, key: &str) -> Result<()> {
        self.update([(key, None::<&R>)])
    }

    /// Puts or removes several records at once.
    pub fn update<'a, R: Record + 'a>(
        &self,
        changes: impl IntoIterator<Item = (&'a str, Option<&'a R>)>,
    ) -> Result<()> {
        let changes = changes
            .into_iter()
            .map(|(key, record)| Ok((key, record.map(encode).transpose()?)))
            .collect::<Result<Vec<_>>>()?;
        if changes.is_empty() {
            return Ok(());
        }
        self.with(|db| {
            let transaction = db.transaction()?;
            for (key, json) in &changes {
                write_record(&transaction, R::KIND, key, json.as_deref())?;
            }
            transaction.commit()
        })
    }

    pub fn retain<R: Record>(&self, keep: impl Fn(&R) -> bool) -> Result<()> {
        let all = self.all::<R>()?;
        self.update(all.iter().filter(|(_, record)| !keep(record)).map(|(key, _)| (key.as_str(), None::<&R>)))
    }
}

pub fn encode(record: &impl Record) -> Result<Vec<u8>> {
    serde_json::to_vec(record).map_err(Error::internal)
}

/// A record that cannot be read is passed over, and stays in the file.
pub fn decode<R: Record>(json: &[u8]) -> Option<R> {
    serde_json::from_slice(json)
        .inspect_err(|cause| tracing::warn!("unreadable {} record: {cause}", R::KIND))
        .ok()
}

pub(super) fn write_record(
    db: &Connection,
    kind: &str,
    key: &str,
    json: Option<&[u8]>,
) -> rusqlite::Result<()> {
    match json {
        Some(json) => {
            db.prepare_cached("REPLACE INTO records VALUES (?, ?, ?)")?.execute(params![kind, key, json])?
        }
        None => db.prepare_cached("DELETE FROM records WHERE kind = ? AND key = ?")?.execute([kind, key])?,
    };
    Ok(())
}

/// The outer error is a refusal; the inner one is SQLite's, and may be damage.
fn connect(folder: &Path) -> Result<rusqlite::Result<Connection>> {
    let file = folder.join(FILE);
    // SQLite writes to a file that it opens, so the format is read from the header first.
    let mut header = [0; 64];
    if File::open(&file).and_then(|mut opened| opened.read_exact(&mut header)).is_ok()
        && header.starts_with(b"SQLite format 3\0")
    {
        let format = u32::from_be_bytes([header[60], header[61], header[62], header[63]]);
        if format as usize > MIGRATIONS.len() {
            return Err(Error::new(
                ErrorKind::Unsupported,
                format!("{} is in format {format}, which a newer spren wrote", file.display()),
                "upgrade spren; the file has not been touched",
            ));
        }
    }
    private_file(&file)?;
    Ok(Connection::open(&file).and_then(migrate))
}

fn migrate(mut db: Connection) -> rusqlite::Result<Connection> {
    db.execute_batch("PRAGMA foreign_keys = ON; PRAGMA cache_size = -512; PRAGMA journal_size_limit = 4000000; PRAGMA fullfsync = ON;")?;
    let format: u32 = db.pragma_query_value(None, "user_version", |row| row.get(0))?;
    if format == 0 {
        db.pragma_update(None, "auto_vacuum", "INCREMENTAL")?;
    }
    db.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")?;
    for (next, migration) in (1u32..).zip(MIGRATIONS).skip(format as usize) {
        let transaction = db.transaction()?;
        transaction.execute_batch(migration)?;
        transaction.pragma_update(None, "user_version", next)?;
        transaction.commit()?;
        // Brings the new format into the header, where an older release looks for it.
        db.execute_batch("PRAGMA wal_checkpoint(FULL);")?;
    }
    Ok(db)
}

fn recover(folder: &Path, cause: &rusqlite::Error) -> Result<Connection> {
    if !is_damage(cause) {
        return Err(state_error(cause));
    }
    let aside = folder.join(format!("{SET_ASIDE}{}", jiff::Timestamp::now().as_millisecond()));
    tracing::error!("the durable state is damaged ({cause}); setting it aside in {}", aside.display());
    spren_protocol::home::private_folder(&aside)?;
    for name in ["", "-wal", "-shm"]
        .map(|suffix| format!("{FILE}{suffix}"))
        .iter()
        .filter(|name| folder.join(name).exists())
    {
        fs::rename(folder.join(name), aside.join(name)).doing("set aside", &folder.join(name))?;
    }
    connect(folder)?.map_err(|cause| state_error(&cause))
}

fn is_damage(cause: &rusqlite::Error) -> bool {
    matches!(cause.sqlite_error_code(), Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase))
}

fn state_error(cause: &rusqlite::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format!("cannot use the daemon's state: {cause}"),
        "check that its disk has free space and can be written",
    )
}
