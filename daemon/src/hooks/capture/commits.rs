//! The commits that one shell command made.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use spren_protocol::command::Commit;
use spren_protocol::{discovery, tokens};

use crate::note::{one_line, secrets};
use crate::store::git::Git;

const ID_DIGITS: usize = 7;
const MAX_SUBJECT_TOKENS: usize = 40;
const MAX_REFLOG_BYTES: u64 = 64 << 10;

#[derive(Debug, PartialEq)]
pub struct Change {
    commit: Commit,
    /// The id of the commit that it amends.
    replaces: Option<String>,
}

impl Change {
    fn new(id: &str, subject: &str, replaces: Option<&str>) -> Self {
        let short = |id: &str| id.chars().filter(char::is_ascii_hexdigit).take(ID_DIGITS).collect();
        let subject = tokens::clip(&secrets::redact(&one_line(subject)), MAX_SUBJECT_TOKENS);
        Self { commit: Commit { id: short(id), subject }, replaces: replaces.map(short) }
    }

    pub fn apply(self, commits: &mut Vec<Commit>) {
        commits.retain(|own| Some(&own.id) != self.replaces.as_ref());
        if !commits.iter().any(|own| own.id == self.commit.id) {
            commits.push(self.commit);
        }
    }
}

fn reflog(repository: &Path) -> PathBuf {
    discovery::git_folders(repository).0.join("logs/HEAD")
}

pub fn reflog_length(repository: &Path) -> Option<u64> {
    fs::metadata(reflog(repository)).ok().filter(|found| found.is_file()).map(|found| found.len())
}

/// Those that it `announced`, and those that the reflog has gained since it was `marked` long.
pub fn made(
    repository: Option<&Path>,
    marked: Option<u64>,
    command: &str,
    announced: &[Commit],
) -> Vec<Change> {
    let mut changes: Vec<Change> =
        announced.iter().map(|commit| Change::new(&commit.id, &commit.subject, None)).collect();
    match (repository, marked) {
        (Some(repository), Some(length)) => {
            // Another conversation, or the person, may have committed meanwhile.
            let mut logged: Vec<Change> =
                logged_since(repository, length).lines().filter_map(in_entry).collect();
            let last = logged.pop();
            logged.retain(|own| {
                command.contains(&own.commit.subject)
                    || changes.iter().any(|told| told.commit.id == own.commit.id)
            });
            changes.extend(logged.into_iter().chain(last));
        }
        (Some(repository), None) => changes.extend(last_if_named(repository, command)),
        (None, _) => {}
    }
    changes
}

fn logged_since(repository: &Path, length: u64) -> String {
    let mut bytes = Vec::new();
    if let Ok(mut file) = File::open(reflog(repository))
        && file.seek(SeekFrom::Start(length)).is_ok()
    {
        file.take(MAX_REFLOG_BYTES).read_to_end(&mut bytes).ok();
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// An entry is `OLD NEW WHO WHEN`, a tab, and `ACTION: SUBJECT`.
fn in_entry(entry: &str) -> Option<Change> {
    let (ids, message) = entry.split_once('\t')?;
    let (action, subject) = message.split_once(": ")?;
    let mut ids = ids.split(' ');
    let (old, new) = ids.next().zip(ids.next())?;
    let makes_one = ["commit", "cherry-pick", "revert"].iter().any(|verb| action.starts_with(verb));
    makes_one.then(|| Change::new(new, subject, action.contains("amend").then_some(old)))
}

/// With no reflog to go by, the newest commit counts if the command has its subject.
fn last_if_named(repository: &Path, command: &str) -> Option<Change> {
    let last = Git::at(repository).text(&["log", "-1", "--no-show-signature", "--format=%H %s"]).ok()?;
    let (id, subject) = last.trim().split_once(' ')?;
    (command.contains("commit") && command.contains(subject)).then(|| Change::new(id, subject, None))
}
