//! At a daemon's start: puts the vault's own state, and no other's, where its path says.

use std::cmp::Reverse;
use std::fs;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};
use spren_protocol::consent::{read_json, write_json};
use spren_protocol::folder::FolderId;
use spren_protocol::home::{Home, VaultFiles};
use spren_protocol::{Error, Result};

use super::sample::Sample;
use super::transfer::{self, DATABASE};
use super::{Owner, Record, Standing, renamed_beside};

/// Another daemon may move the state that was found before this one has its lock.
const SEARCHES: usize = 3;

/// State elsewhere that is this vault's.
enum Found {
    /// The folder itself was moved here.
    Moved(VaultFiles),
    /// The notes are the same, and the folder is gone. As it may only be unmounted, its state stays too.
    Copied(VaultFiles),
}

/// Call it with the vault's lock held, and its state not yet open.
pub fn claim(home: &Home, root: &Path) -> Result<Owner> {
    let files = home.of_vault(root);
    let folder = FolderId::at(root).ok_or_else(|| {
        Error::not_found(
            format!("there is no vault folder at {}", root.display()),
            "check that its disk is mounted",
        )
    })?;
    if !record_of(&files).is_some_and(|own| own.folder.is(folder)) {
        settle(home, &files, root, folder)?;
    }
    let saved: Option<Record> = read_json(&files.owner());
    let mut record = match &saved {
        Some(saved) => Record { path: root.to_owned(), ..saved.clone() },
        None => Record { path: root.to_owned(), folder, sample: Sample::default(), successor: None },
    };
    if standing(&files, root) == Some(Standing::Absent) {
        record.folder = record_of(&files).map_or(folder, |own| own.folder);
    } else {
        record.folder = folder;
    }
    if saved.as_ref() != Some(&record)
        && let Err(error) = write_json(&files.owner(), &record)
    {
        tracing::warn!("the state cannot follow the vault if it moves: {error}");
    }
    Ok(Owner::new(&files, root, record))
}

fn settle(home: &Home, files: &VaultFiles, root: &Path, folder: FolderId) -> Result<()> {
    let standing = standing(files, root);
    if standing == Some(Standing::Stranger) {
        transfer::set_aside(home, files, folder)?;
    }
    let has_state = matches!(standing, Some(Standing::Owner | Standing::Absent));
    for _ in 0..SEARCHES {
        match search(home, files, root, folder, has_state) {
            Some(Found::Moved(source)) => {
                let _lock = transfer::stop_and_lock(&source)?;
                if record_of(&source).is_some_and(|record| record.folder.is(folder)) {
                    transfer::set_aside(home, files, folder)?;
                    return transfer::move_state(&source, files);
                }
            }
            Some(Found::Copied(source)) => {
                let _lock = transfer::stop_and_lock(&source)?;
                if source.state.join(DATABASE).exists() {
                    return transfer::copy_state(&source, files);
                }
            }
            None => break,
        }
    }
    Ok(())
}

/// `None` if there is no state.
fn standing(files: &VaultFiles, root: &Path) -> Option<Standing> {
    if !files.state.join(DATABASE).exists() {
        return None;
    }
    let Some(mut record) = record_of(files) else { return Some(Standing::Owner) };
    if files.owner().exists() {
        return Some(record.standing_of(root));
    }
    // Release 0.1.0 took no sample, so its state is adopted unless its folder is seen elsewhere.
    if let Some(renamed) = renamed_beside(root, record.folder) {
        record.sample = Sample::of_folder(&renamed);
        return Some(record.standing_of(root));
    }
    Some(if record.standing_of(root) == Standing::Absent { Standing::Absent } else { Standing::Owner })
}

fn search(home: &Home, own: &VaultFiles, root: &Path, folder: FolderId, has_state: bool) -> Option<Found> {
    let mut orphans = Vec::new();
    for files in home.all_vaults().into_iter().filter(|files| files.id != own.id) {
        let Some(record) = record_of(&files) else { continue };
        // A snapshot or a second mount has the same identity as a folder that is still in its place.
        let is_at_home = || {
            home.of_vault(&record.path).id == files.id && record.standing_of(&record.path) == Standing::Owner
        };
        if record.folder.is(folder) && is_no_reused_inode(&files, &record, root, folder) && !is_at_home() {
            return Some(Found::Moved(files));
        }
        if !has_state && record.sample.compare(root).is_copy() && !is_at_home() {
            orphans.push(files);
        }
    }
    orphans.sort_by_key(|files| Reverse(last_written(files)));
    orphans.into_iter().next().map(Found::Copied)
}

/// Without a time of birth on record, a new folder can have the numbers of one that was removed.
fn is_no_reused_inode(files: &VaultFiles, record: &Record, root: &Path, folder: FolderId) -> bool {
    match (record.folder.born, folder.born) {
        (Some(_), Some(_)) => true,
        (None, Some(born)) => last_written(files).is_some_and(|written| born <= written),
        _ => record.sample.compare(root).is_copy(),
    }
}

fn last_written(files: &VaultFiles) -> Option<std::time::SystemTime> {
    fs::metadata(files.state.join(DATABASE)).and_then(|found| found.modified()).ok()
}

fn record_of(files: &VaultFiles) -> Option<Record> {
    let database = files.state.join(DATABASE);
    if !database.exists() {
        return None;
    }
    read_json(&files.owner()).or_else(|| first_release_record(&database))
}

/// Release 0.1.0 kept only the folder's device and inode, in its database.
fn first_release_record(database: &Path) -> Option<Record> {
    let db = Connection::open_with_flags(database, OpenFlags::SQLITE_OPEN_READ_ONLY).ok()?;
    let json: Vec<u8> =
        db.query_row("SELECT value FROM records WHERE kind = 'root'", [], |row| row.get(0)).ok()?;
    let folder = serde_json::from_slice(&json).ok()?;
    Some(Record { path: PathBuf::new(), folder, sample: Sample::default(), successor: None })
}
