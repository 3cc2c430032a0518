//! One session note for each conversation that changed something.

mod commits;
mod earlier;
mod note;
mod summary;
mod text;

use std::path::{Path, PathBuf};

use spren_protocol::Result;
use spren_protocol::command::{Observe, Ran};

use super::files;
use crate::commands::Call;
use crate::commands::activity::Activity;
use crate::note::secrets;

const MAX_FILES: usize = 40;
const MAX_COMMITS: usize = 20;
const MAX_CLOSING_TOKENS: usize = 800;
const MAX_SUMMARY_TOKENS: usize = 1500;
const MAX_EARLIER: usize = 8;

pub struct Capture<'a> {
    call: &'a Call<'a>,
    conversation: &'a str,
}

impl<'a> Capture<'a> {
    /// `None` where it is turned off.
    pub fn of(call: &'a Call<'a>, request: &'a Observe) -> Option<Self> {
        let conversation = request.conversation.as_deref().filter(|id| !id.is_empty())?;
        (!request.no_capture && call.vault.settings().allows_capture()).then_some(Self { call, conversation })
    }

    /// What was committed before this is not the agent's work.
    pub fn begin_turn(&self) {
        self.mark_reflog();
    }

    pub fn add_files(&self, files: &[PathBuf]) -> Result<()> {
        let names: Vec<String> = files.iter().filter_map(|file| self.name_of(file)).collect();
        self.update(|activity| {
            for name in names {
                for files in [&mut activity.files, &mut activity.unwritten] {
                    if files.len() < MAX_FILES && !files.contains(&name) {
                        files.push(name.clone());
                    }
                }
            }
        })
    }

    pub fn add_command(&self, ran: &Ran) -> Result<()> {
        self.add_files(&ran.files)?;
        let Some(command) = &ran.committing else { return Ok(()) };
        let repository = self.call.requester.repository.as_deref();
        let made = commits::made(repository, self.mark_reflog(), command, &ran.commits);
        self.update(|activity| {
            for change in made {
                change.apply(&mut activity.commits);
            }
            activity.commits.drain(..activity.commits.len().saturating_sub(MAX_COMMITS));
        })
    }

    pub fn close_turn(&self, message: &str) -> Result<()> {
        let closing = text::fit_for_note(message, MAX_CLOSING_TOKENS);
        let words = &self.call.vault.settings().compaction.words;
        self.update(|activity| {
            if !activity.has_changed_something() || closing.is_empty() || closing == activity.closing {
                return;
            }
            // A `You're welcome` must not take the place of how a bug was fixed.
            if activity.unwritten.is_empty() && closing.len() * 2 < activity.closing.len() {
                activity.last_reply = closing;
                return;
            }
            activity.last_reply.clear();
            let replaced = std::mem::replace(&mut activity.closing, closing);
            keep_earlier(activity, Vec::from_iter(earlier::of_closing(&replaced, words)));
        })?;
        self.write_note()
    }

    pub fn add_summary(&self, written: &str) -> Result<()> {
        let summary = summary::kept_of(written, MAX_SUMMARY_TOKENS);
        if !summary.is_empty() {
            let words = &self.call.vault.settings().compaction.words;
            self.update(|activity| {
                let replaced = std::mem::replace(&mut activity.summary, summary);
                keep_earlier(activity, earlier::of_summary(&replaced, words));
            })?;
        }
        self.write_note()
    }

    pub fn write_note(&self) -> Result<()> {
        self.update(|activity| note::write(self.call, self.conversation, activity))?
    }

    fn update<T>(&self, change: impl FnOnce(&mut Activity) -> T) -> Result<T> {
        self.call.services.activities.update(self.call.vault, self.conversation, change)
    }

    /// Returns how long the reflog was at the mark before.
    fn mark_reflog(&self) -> Option<u64> {
        let length = commits::reflog_length(self.call.requester.repository.as_deref()?)?;
        self.call.services.activities.reflog_lengths.put(self.conversation, length)
    }

    /// `None` for scratch files and the client's own, which are no work on the project.
    fn name_of(&self, file: &Path) -> Option<String> {
        let Call { vault, requester, .. } = self.call;
        let file = files::real(file, requester);
        if file.starts_with(files::real(&vault.home.claude_folder(), requester)) {
            return None;
        }
        let elsewhere = || Some(format!("~/{}", files::within(&file, &vault.home.user)?));
        let name = files::in_project(&file, requester)
            .or_else(|| files::within(&file, &vault.root))
            .or_else(elsewhere)?;
        let is_listed = !name.starts_with(".git/")
            && name.len() <= 200
            && !name.contains(|c: char| c == '`' || c.is_control());
        is_listed.then(|| secrets::redact(&name).into_owned())
    }
}

/// What the texts that stand now still say needs no keeping.
fn keep_earlier(activity: &mut Activity, items: Vec<String>) {
    for item in items {
        let said = item.split_once(": ").map_or("", |(_, said)| said);
        if !activity.earlier.contains(&item) && !activity.summary.contains(said) {
            activity.earlier.push(item);
        }
    }
    activity.earlier.drain(..activity.earlier.len().saturating_sub(MAX_EARLIER));
}
