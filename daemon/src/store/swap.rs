//! One file of an operation, and the temporary twin that it trades places with.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt as _, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::PathBuf;

use spren_protocol::{Error, IoContext, Result, durable};
use xattr::FileExt;

use super::stamp::Stamp;
use super::{Edit, displaced, fail, leftovers, platform};

pub struct Swap<'a> {
    pub edit: &'a Edit,
    pub file: PathBuf,
    /// The file whose owner, mode and attributes the new content gets.
    pub model: PathBuf,
    temporary: PathBuf,
    swapped: bool,
    /// Lines that another program appended meanwhile, and that both files therefore end with.
    /// Taking them along keeps a steady appender from starving every write.
    carried: Vec<u8>,
}

impl<'a> Swap<'a> {
    /// `tag` is the same after a restart, and is no other swap's.
    pub fn new(edit: &'a Edit, file: PathBuf, tag: &str) -> Self {
        let temporary = leftovers::name_beside(&file, tag, "tmp");
        Self { edit, model: file.clone(), file, temporary, swapped: false, carried: Vec::new() }
    }

    /// Writes and syncs the new content under the temporary name.
    pub fn stage(&self) -> Result<()> {
        let original = fs::metadata(&self.model).ok();
        self.remove_temporary()?;
        let Some(content) = &self.edit.after else { return Ok(()) };
        if super::is_unread(content) {
            let message = "it is too large to copy, and cannot be renamed to there";
            return Err(
                Error::limit(message, "move it by hand, or in a step of its own").about(&self.edit.place)
            );
        }
        let mode = original.as_ref().map(MetadataExt::mode).or(self.edit.mode);
        let write = || {
            fail::point("commit")?;
            let mut staged = OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(mode.map_or(0o666, |_| 0o600))
                .open(&self.temporary)?;
            staged.write_all(content)?;
            if let Some(original) = &original {
                self.copy_owner_and_attributes(original, &staged);
                if self.model != self.file && self.edit.before.is_none() {
                    staged.set_modified(original.modified()?).ok();
                }
            }
            if let Some(mode) = mode {
                // Some file systems have no modes to set.
                staged.set_permissions(Permissions::from_mode(mode & 0o7777)).ok();
            }
            durable::sync(&staged)
        };
        write().doing("write", &self.file)
    }

    /// As far as this user and file system allow.
    fn copy_owner_and_attributes(&self, original: &Metadata, staged: &File) {
        std::os::unix::fs::fchown(staged, Some(original.uid()), Some(original.gid())).ok();
        platform::copy_birth_time(original, staged);
        for name in xattr::list(&self.model).into_iter().flatten() {
            if let Ok(Some(value)) = xattr::get(&self.model, &name) {
                staged.set_xattr(&name, &value).ok();
            }
        }
    }

    /// Reads from the disk how far a crashed daemon got.
    pub fn resume(&mut self) -> Result<()> {
        let now = super::read(&self.file)?;
        let waiting = super::read(&self.temporary)?;
        match (&self.edit.before, &self.edit.after, waiting) {
            // A loss of power took the staged file.
            (before, Some(_), None) if now == *before => return self.stage(),
            (Some(before), Some(after), Some(waiting)) => {
                let now = now.unwrap_or_default();
                let staged_tail = waiting.strip_prefix(after.as_slice());
                self.swapped = !staged_tail
                    .is_some_and(|tail| tail.is_empty() || now.starts_with(&[before, tail].concat()));
                let (old, new) = if self.swapped { (&waiting, &now) } else { (&now, &waiting) };
                self.carried = self.carried_between(old, new);
            }
            (_, Some(_), waiting) => self.swapped = waiting.is_none(),
            (_, None, waiting) => self.swapped = waiting.is_some() || now.is_none(),
        }
        Ok(())
    }

    /// Like [`Self::resume`], where the journal says that the swap was made.
    pub fn resume_swapped(&mut self) -> Result<()> {
        let now = super::read(&self.file)?.unwrap_or_default();
        let old = super::read(&self.temporary)?.unwrap_or_default();
        self.swapped = true;
        self.carried = self.carried_between(&old, &now);
        Ok(())
    }

    /// The whole lines that follow both the old content in `old` and the new content in `new`.
    fn carried_between(&self, old: &[u8], new: &[u8]) -> Vec<u8> {
        let [old, new] = [(old, &self.edit.before), (new, &self.edit.after)].map(|(bytes, content)| {
            content
                .as_ref()
                .and_then(|content| bytes.strip_prefix(content.as_slice()))
                .unwrap_or_default()
                .split_inclusive(|&byte| byte == b'\n')
        });
        old.zip(new).take_while(|(old, new)| old == new).flat_map(|(line, _)| line).copied().collect()
    }

    /// Puts the new content in place. False, with nothing changed, if the file is not as expected.
    pub fn forward(&mut self) -> Result<bool> {
        if self.swapped {
            return Ok(true);
        }
        fail::point("commit").doing("replace", &self.file)?;
        if !self.catch_up()? {
            return Ok(false);
        }
        match self.trade(self.edit.before.is_some(), self.edit.after.is_some()) {
            Err(cause) if matches!(cause.kind(), io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound) => {
                return Ok(false);
            }
            traded => traded.doing("replace", &self.file)?,
        }
        if !self.carried.is_empty() {
            File::open(&self.file).and_then(|file| durable::sync(&file)).doing("sync", &self.file)?;
        }
        Ok(true)
    }

    /// Puts the old content back, if it was swapped out and nobody has removed the file since.
    pub fn back(&mut self) -> Result<()> {
        if !self.swapped {
            return Ok(());
        }
        let is_there = self.edit.after.is_some() && self.file.exists();
        let has_old = self.edit.before.is_some() && self.temporary.exists();
        if has_old || (is_there && self.edit.before.is_none()) {
            match self.trade(is_there, has_old) {
                // Someone has made a new file of that name. The old content stays beside it.
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
                    let name =
                        format!("restored {}", self.file.file_name().unwrap_or_default().to_string_lossy());
                    platform::rename_new(&self.temporary, &self.file.with_file_name(name))
                        .doing("restore", &self.file)?;
                }
                traded => traded.doing("restore", &self.file)?,
            }
        }
        Ok(())
    }

    /// The file under the temporary name, with what it holds if nobody else has written to it.
    pub fn displaced(&self) -> Option<(File, Vec<u8>)> {
        let expected = if self.swapped { &self.edit.before } else { &self.edit.after };
        Some((File::open(&self.temporary).ok()?, [expected.as_deref()?, &self.carried].concat()))
    }

    /// The stamps of the file that was swapped out, and of the one in its place.
    pub fn succession(&self) -> Option<(Stamp, Stamp)> {
        Some((Stamp::at(&self.temporary)?, Stamp::at(&self.file)?))
    }

    pub fn remove_temporary(&self) -> Result<()> {
        let leftovers = [self.temporary.clone(), platform::spare_name(&self.temporary)];
        leftovers
            .iter()
            .filter(|file| file.symlink_metadata().is_ok())
            .try_for_each(|file| fs::remove_file(file).doing("remove", file))
    }

    /// Whether the file still holds what is expected, give or take lines added at its end.
    fn catch_up(&mut self) -> Result<bool> {
        let Some(before) = &self.edit.before else { return Ok(true) };
        let now = displaced::read_at_rest(&self.file)?;
        let Some(tail) = now.as_ref().and_then(|now| now.strip_prefix(before.as_slice())) else {
            return Ok(false);
        };
        if tail == self.carried {
            return Ok(true);
        }
        let Some(after) = &self.edit.after else { return Ok(false) };
        if ![before, after, tail].iter().all(|bytes: &&[u8]| bytes.ends_with(b"\n")) {
            return Ok(false);
        }
        let extend = |staged: File| {
            staged.set_len(after.len() as u64).and_then(|()| staged.write_all_at(tail, after.len() as u64))
        };
        if let Err(cause) = OpenOptions::new().write(true).open(&self.temporary).and_then(extend) {
            // Half a tail must not be taken for another program's write.
            return self.remove_temporary().and(Err(Error::io("write", &self.file, &cause)));
        }
        self.carried = tail.to_vec();
        Ok(true)
    }

    /// Trades the two names, given which of them has a file.
    fn trade(&mut self, is_in_place: bool, is_waiting: bool) -> io::Result<()> {
        match (is_in_place, is_waiting) {
            (true, true) => platform::exchange(&self.temporary, &self.file),
            (false, _) => platform::rename_new(&self.temporary, &self.file),
            (true, false) => platform::rename_new(&self.file, &self.temporary),
        }
        .map(|()| self.swapped = !self.swapped)
    }
}
