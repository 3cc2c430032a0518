//! Files that an operation swapped out, which another program may have been writing to.
//!
//! A writer that opened a note before the swap goes on writing to the old, now nameless, file.
//! Each is kept open until no writer can have it, and what turns up in it becomes a [`LateWrite`].

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use super::stamp::Stamp;
use super::{Place, Record, State, Version, file, platform};

/// Long enough for an `open` that was under way during the swap to return.
const GRACE: Duration = Duration::from_secs(1);
/// Where the system cannot say whether a file has a writer.
const BLIND_GRACE: Duration = Duration::from_secs(60);
/// How long a write waits for another program to finish with a file.
const PATIENCE: Duration = Duration::from_millis(200);
const PAUSE: Duration = Duration::from_micros(200);
const MAX_KEPT: usize = 256;

/// Another program's write that missed the note, until it has been merged back in.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LateWrite {
    pub place: Place,
    /// What the file held before that write.
    pub base: Vec<u8>,
    pub theirs: Vec<u8>,
}

impl Record for LateWrite {
    // As format 1 stored it.
    const KIND: &str = "stray";
}

struct Displaced {
    place: Place,
    file: File,
    known: Vec<u8>,
    stamp: Option<Stamp>,
    quiet_since: Instant,
}

#[derive(Default)]
pub struct DisplacedFiles(Mutex<Vec<Displaced>>);

impl DisplacedFiles {
    /// Takes over a file that should hold `expected`. Anything else in it is saved before this returns.
    pub(super) fn adopt(&self, state: &State, place: &Place, file: File, expected: Vec<u8>) -> Result<()> {
        let mut displaced = Displaced {
            place: place.clone(),
            file,
            known: expected,
            stamp: None,
            quiet_since: Instant::now(),
        };
        displaced.inspect(state)?;
        let mut kept = self.0.lock();
        if kept.len() >= MAX_KEPT
            && let Some(oldest) = kept.iter().position(|kept| platform::has_writer(&kept.file) != Some(true))
        {
            kept.remove(oldest).inspect(state)?;
        }
        kept.push(displaced);
        Ok(())
    }

    /// Looks at each file again, and lets go of those that nobody can write to any more.
    /// True if a late write was saved.
    pub fn look_again(&self, state: &State) -> Result<bool> {
        let mut found = Ok(false);
        self.0.lock().retain_mut(|displaced| {
            // Asked first: a writer that closes after the inspection would otherwise be missed.
            let expired = displaced.quiet_since.elapsed() > GRACE
                && platform::has_writer(&displaced.file)
                    .map_or_else(|| displaced.quiet_since.elapsed() > BLIND_GRACE, |writer| !writer);
            let inspected = displaced.inspect(state);
            let keep = !expired || inspected.is_err();
            found = found.clone().and_then(|before| Ok(before | inspected?));
            keep
        });
        found
    }

    /// Whether another program still has a former version of this file open for writing.
    pub fn has_writer(&self, place: &Place) -> bool {
        self.0
            .lock()
            .iter()
            .any(|kept| kept.place == *place && platform::has_writer(&kept.file) == Some(true))
    }

    pub fn is_empty(&self) -> bool {
        self.0.lock().is_empty()
    }
}

impl Displaced {
    /// True if it saved a late write.
    fn inspect(&mut self, state: &State) -> Result<bool> {
        let has_writer = || platform::has_writer(&self.file) == Some(true);
        let Ok(stamp) = self.file.metadata().map(|found| Stamp::of(&found)) else { return Ok(false) };
        if self.stamp == Some(stamp) {
            return Ok(false);
        }
        let was_open = has_writer();
        let Ok(content) = read_whole(&self.file, stamp.size) else { return Ok(false) };
        let is_unfinished =
            if content.starts_with(&self.known) { !content.ends_with(b"\n") } else { age(stamp) < GRACE };
        let is_half_written = is_unfinished && (was_open || has_writer());
        if content != self.known && is_half_written {
            self.quiet_since = Instant::now();
            return Ok(false);
        }
        self.stamp = Some(stamp.trusted());
        if content == self.known {
            return Ok(false);
        }
        let late = LateWrite { place: self.place.clone(), base: self.known.clone(), theirs: content };
        // Keys sort by time, so that late writes are merged in the order in which they were written.
        state
            .put_synced(
                &format!("{}-{}", jiff::Timestamp::now().as_nanosecond(), Version::of(&late.theirs)),
                &late,
            )
            .inspect_err(|_| self.stamp = None)?;
        self.known = late.theirs;
        self.quiet_since = Instant::now();
        Ok(true)
    }
}

fn age(stamp: Stamp) -> Duration {
    jiff::Timestamp::now().duration_since(stamp.modified()).unsigned_abs()
}

fn read_whole(file: &File, size: u64) -> io::Result<Vec<u8>> {
    let mut content = vec![0; size as usize];
    file.read_exact_at(&mut content, 0).map(|()| content)
}

/// Gives a program that is in the middle of writing `file` a moment to finish.
pub(super) fn await_writer(file: &File) {
    let start = Instant::now();
    while is_being_written(file) && start.elapsed() < PATIENCE {
        std::thread::sleep(PAUSE);
    }
}

/// Reads a file at a moment when no program is half way through saving it, if there is one soon.
pub(super) fn read_at_rest(path: &Path) -> Result<Option<Vec<u8>>> {
    let start = Instant::now();
    loop {
        let Some(mut file) = file::open(path)? else { return Ok(None) };
        let bytes = file::read_opened(&mut file, path)?;
        let is_whole =
            !is_being_written(&file) && file.metadata().is_ok_and(|now| now.len() == bytes.len() as u64);
        if is_whole || start.elapsed() > PATIENCE {
            return Ok(Some(bytes));
        }
        std::thread::sleep(PAUSE);
    }
}

fn is_being_written(file: &File) -> bool {
    platform::has_writer(file) == Some(true)
        && file.metadata().is_ok_and(|found| age(Stamp::of(&found)) < GRACE)
}
