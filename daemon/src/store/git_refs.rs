//! Moves git refs by compare-and-swap, several at once.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, Instant};

use git2::{ErrorCode, Oid, Repository};
use spren_protocol::{Error, ErrorKind, IoContext, Result};

use super::{Edit, Place};

const LOCK_PATIENCE: Duration = Duration::from_secs(2);

pub fn open_repository(folder: &Path) -> Result<Repository> {
    Repository::open(folder).map_err(|cause| git_error(cause).about(folder.display()))
}

pub fn git_error(cause: git2::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format!("git: {}", cause.message()),
        "check the repository with `git status` and `git fsck`",
    )
}

pub(super) fn read(folder: &Path, name: &str) -> Result<Option<Vec<u8>>> {
    target(&open_repository(folder)?, name).map_err(git_error)
}

fn target(repository: &Repository, name: &str) -> Result<Option<Vec<u8>>, git2::Error> {
    match repository.refname_to_id(name) {
        Err(cause) if cause.code() == ErrorCode::NotFound => Ok(None),
        id => Ok(Some(id?.to_string().into_bytes())),
    }
}

/// Makes the ref edits among `edits`, all under git's own locks. False, with nothing changed, if
/// one holds neither its old nor its new value.
pub(super) fn swap(edits: &[Edit]) -> Result<bool> {
    let refs = edits.iter().filter_map(|edit| match &edit.place {
        Place::GitRef { repository, name } => Some((repository, name, edit)),
        _ => None,
    });
    let refs: Vec<_> = refs.collect();
    let Some((folder, ..)) = refs.first() else { return Ok(true) };
    let repository = open_repository(folder)?;
    let attempt = || {
        let mut transaction = repository.transaction()?;
        for (_, name, edit) in &refs {
            transaction.lock_ref(name)?;
            match (target(&repository, name)?, &edit.after) {
                (now, after) if now == *after => {}
                (now, _) if now != edit.before => return Ok(false),
                (_, Some(id)) => transaction.set_target(
                    name,
                    Oid::from_str(&String::from_utf8_lossy(id))?,
                    None,
                    "spren",
                )?,
                (_, None) => transaction.remove(name)?,
            }
        }
        transaction.commit().map(|()| true)
    };
    // libgit2 syncs nothing by default. The objects go first, so that no ref can name a lost one.
    let common = repository.commondir();
    let commits = refs.iter().filter_map(|(_, _, edit)| {
        repository.find_commit(Oid::from_str(std::str::from_utf8(edit.after.as_ref()?).ok()?).ok()?).ok()
    });
    for commit in commits {
        let entries = commit
            .tree()
            .map(|tree| tree.iter().map(|entry| entry.id()).collect::<Vec<_>>())
            .unwrap_or_default();
        for id in entries.into_iter().chain([commit.tree_id(), commit.id()]).map(|id| id.to_string()) {
            sync(&common.join("objects").join(&id[..2]).join(&id[2..]))?;
        }
    }
    let start = Instant::now();
    let moved = loop {
        match attempt() {
            Err::<_, git2::Error>(cause) if cause.code() != ErrorCode::Locked => {
                return Err(git_error(cause));
            }
            Err(_) if start.elapsed() < LOCK_PATIENCE => std::thread::sleep(Duration::from_millis(2)),
            Err(cause) => {
                return Err(Error::unavailable(
                    cause.message(),
                    "if no git command is running, remove that .lock file",
                ));
            }
            Ok(moved) => break moved,
        }
    };
    refs.iter().filter(|_| moved).try_for_each(|(_, name, _)| sync(&common.join(name))).map(|()| moved)
}

/// Syncs a file and its folder. A packed object or ref has no file of its own.
fn sync(file: &Path) -> Result<()> {
    let mut opened =
        [Some(file), file.parent()].into_iter().flatten().filter_map(|path| File::open(path).ok());
    opened.try_for_each(|opened| opened.sync_all()).doing("sync", file)
}
