//! Takes state from one folder to another. Nothing durable is ever removed.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use spren_protocol::folder::FolderId;
use spren_protocol::home::{Home, VaultFiles, is_ours, private_file, private_folder};
use spren_protocol::wire::{self, Caller, Request};
use spren_protocol::{Command, Error, IoContext, Result, durable};

pub const DATABASE: &str = "state.db";
const STOP_PATIENCE: Duration = Duration::from_secs(60);

/// Ends the daemon that still serves a vault's former path, and keeps another from starting.
pub fn stop_and_lock(files: &VaultFiles) -> Result<File> {
    let lock = private_file(&files.daemon_lock())?;
    let start = Instant::now();
    while lock.try_lock().is_err() {
        if start.elapsed() > STOP_PATIENCE {
            return Err(Error::unavailable(
                "the daemon for this vault's former path does not stop",
                format!("see {}", files.log().display()),
            ));
        }
        ask_to_stop(files);
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(lock)
}

fn ask_to_stop(files: &VaultFiles) -> Option<()> {
    if !is_ours(&files.runtime) {
        return None;
    }
    let mut stream = UnixStream::connect(files.socket()).ok()?;
    stream.set_read_timeout(Some(Duration::from_secs(1))).ok()?;
    stream.write_all(&wire::frame(&Request::new(Caller::default(), Command::Stop)).ok()?).ok()?;
    BufReader::new(stream).read_line(&mut String::new()).ok().map(drop)
}

/// Makes room for the folder `newcomer`. The state waits under another name until its vault turns up.
pub fn set_aside(home: &Home, files: &VaultFiles, newcomer: FolderId) -> Result<()> {
    if !files.state.join(DATABASE).exists() {
        return Ok(());
    }
    let aside = home.with_id(format!("{}-{}", files.id, jiff::Timestamp::now().as_nanosecond()));
    private_folder(&aside.state)?;
    let _lock = stop_and_lock(&aside)?;
    move_state(files, &aside)?;
    // A write that was saved since the newcomer was made is meant for it.
    for saved in saved_writes(&aside) {
        let time = fs::metadata(&saved).and_then(|found| found.modified()).ok();
        if newcomer.born.is_some() && time >= newcomer.born {
            move_into(&saved, &files.pending()[0])?;
        }
    }
    Ok(())
}

/// Until the database moves, all that went before it is moved again; after it, only its record is left.
pub fn move_state(from: &VaultFiles, to: &VaultFiles) -> Result<()> {
    tracing::info!("moving the state in {} to {}", from.state.display(), to.state.display());
    fold_log(from)?;
    for cache in [&from.cache, &to.cache] {
        fs::remove_dir_all(cache).ok();
    }
    for saved in saved_writes(from) {
        move_into(&saved, &to.pending()[0])?;
    }
    for path in durable(from)? {
        move_into(&path, &to.state)?;
    }
    File::open(&to.state).and_then(|folder| durable::sync(&folder)).doing("sync", &to.state)
}

pub fn copy_state(from: &VaultFiles, to: &VaultFiles) -> Result<()> {
    tracing::info!("copying the state in {} to {}", from.state.display(), to.state.display());
    fold_log(from)?;
    fs::remove_dir_all(&to.cache).ok();
    for saved in saved_writes(from) {
        move_into(&saved, &to.pending()[0])?;
    }
    let partial = to.state.join("partial");
    for file in durable(from)?.iter().filter(|path| path.is_file()) {
        let target = to.state.join(file.file_name().unwrap_or_default());
        let copy = || {
            fs::copy(file, &partial)?;
            durable::sync(&File::open(&partial)?)?;
            fs::rename(&partial, &target)
        };
        copy().doing("copy", file)?;
    }
    Ok(())
}

/// What is about the vault rather than its path or its daemon. The database and its record come last.
fn durable(files: &VaultFiles) -> Result<Vec<PathBuf>> {
    let [pending, _] = files.pending();
    let staying = [
        files.daemon_lock(),
        files.start_lock(),
        files.service_marker(),
        files.named_marker(),
        files.runtime.clone(),
        pending,
    ];
    let mut paths = Vec::new();
    for entry in fs::read_dir(&files.state).doing("read", &files.state)?.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if !(staying.contains(&entry.path()) || name.starts_with("daemon.log") || name.starts_with('.')) {
            paths.push(entry.path());
        }
    }
    paths.sort_by_key(|path| (*path == files.owner(), path.ends_with(DATABASE)));
    Ok(paths)
}

/// After a kill, the latest changes are in a second file, from which a crash here could part the first.
fn fold_log(files: &VaultFiles) -> Result<()> {
    if fs::metadata(files.state.join(format!("{DATABASE}-wal"))).is_ok_and(|log| log.len() > 0) {
        crate::store::State::open(&files.state)?.checkpoint()?;
    }
    Ok(())
}

fn saved_writes(files: &VaultFiles) -> Vec<PathBuf> {
    let folders = files.pending().into_iter().filter(|folder| is_ours(folder));
    folders
        .filter_map(|folder| fs::read_dir(folder).ok())
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect()
}

fn move_into(path: &Path, folder: &Path) -> Result<()> {
    private_folder(folder)?;
    let target = folder.join(path.file_name().unwrap_or_default());
    // Writes saved in a sandbox may be on another disk.
    fs::rename(path, &target)
        .or_else(|_| fs::copy(path, &target).and_then(|_| fs::remove_file(path)))
        .doing("move", path)
}
