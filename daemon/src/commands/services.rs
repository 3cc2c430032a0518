//! What a command has to work with.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use spren_protocol::reply::{Written, WrittenWith};
use spren_protocol::{Error, Result};

use super::Systems;
use super::activity::Activities;
use super::conversations::{Conversations, Given};
use super::repositories::{Attached, Repositories};
use crate::jobs::Running;
use crate::jobs::notify::Notifier;
use crate::recall::Meaning;
use crate::vault::{Draft, Requester, Vault, View};
use crate::watch::Watcher;

/// One open vault, with all that serves it.
pub struct Services {
    pub vault: Vault,
    pub systems: Systems,
    pub watcher: Watcher,
    pub repositories: Repositories,
    pub notifier: Notifier,
    pub meaning: Meaning,
    pub conversations: Conversations,
    pub activities: Activities,
    pub running_jobs: Running,
}

/// One request that is being answered.
pub struct Call<'a> {
    pub services: &'a Arc<Services>,
    pub vault: &'a Vault,
    pub requester: &'a Requester,
    pub follow_up: RefCell<FollowUp>,
}

/// What is to be recorded once a reply has been sent, and only then.
#[derive(Default)]
pub struct FollowUp {
    pub given: Option<Given>,
    pub shown: Option<Shown>,
}

/// Documents that a caller has been sent.
pub struct Shown {
    pub requester: Requester,
    pub paths: Vec<String>,
    pub occasion: Occasion,
    /// What was asked, unless that is the user's prompt, which is never kept.
    pub question: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    Read,
    Recall,
    Search,
    Links,
    Context,
}

impl Services {
    pub fn new(vault: Vault, systems: Systems, notifier: Notifier) -> Result<Self> {
        Ok(Self {
            repositories: Repositories::load(&vault, systems)?,
            watcher: Watcher::default(),
            meaning: Meaning::default(),
            conversations: Conversations::default(),
            activities: Activities::default(),
            running_jobs: Running::default(),
            vault,
            systems,
            notifier,
        })
    }

    /// Returns once the index reflects every write to the vault that has finished.
    pub fn sync(&self) -> Result<()> {
        self.watcher.sync(&self.vault, Vec::new())
    }

    /// Like [`Vault::write`], and then holds every note that `plan` wrote to the systems' rules.
    pub fn write_notes(
        &self,
        requester: &Requester,
        plan: impl Fn(&mut Draft<'_>) -> Result<()>,
    ) -> Result<Written> {
        self.write_notes_with(requester, plan).map(Written::from)
    }

    /// Like [`Self::write_notes`], where `plan` has details for the reply.
    pub fn write_notes_with<D: Serialize + DeserializeOwned>(
        &self,
        requester: &Requester,
        plan: impl Fn(&mut Draft<'_>) -> Result<D>,
    ) -> Result<WrittenWith<D>> {
        self.vault.write_with(requester, |draft| {
            let details = plan(draft)?;
            self.systems.iter().try_for_each(|system| system.before_commit(draft))?;
            for path in draft.written_notes.clone() {
                let text = draft.note(&path)?;
                draft.set_text(&path, &draft.stamps().refresh_updated(&text, &draft.now))?;
            }
            Ok(details)
        })
    }

    /// A failure here is only logged, as the caller has its answer already.
    pub fn record(&self, follow_up: &FollowUp) {
        if let Some(given) = &follow_up.given
            && let Err(error) = self.conversations.save(&self.vault, given)
        {
            tracing::warn!("cannot keep what a conversation was given: {error}");
        }
        let Some(shown) = &follow_up.shown else { return };
        for system in self.systems.iter() {
            if let Err(error) = system.after_showing(self, shown) {
                tracing::warn!("cannot record a read: {error}");
            }
        }
    }
}

impl<'a> Call<'a> {
    pub fn new(services: &'a Arc<Services>, requester: &'a Requester) -> Self {
        Self { services, vault: &services.vault, requester, follow_up: RefCell::default() }
    }

    pub fn view<T>(&self, look: impl FnOnce(&View<'_>) -> Result<T>) -> Result<T> {
        self.vault.view(self.requester, look)
    }

    /// The caller's own repository is always current. This brings the others up to date, and gives them all.
    pub fn all_repositories(&self) -> Result<Vec<Attached>> {
        self.services.repositories.refresh_all(self.vault)?;
        Ok(self.services.repositories.all())
    }

    /// The caller's repository, or their working folder if memory is about to be started there.
    pub fn repository(&self) -> Result<Attached> {
        let root = self.requester.repository.as_deref().map_or_else(|| self.working_folder(), Ok)?;
        Ok(self.services.repositories.attach(self.vault, root))
    }

    pub fn working_folder(&self) -> Result<&Path> {
        self.requester.caller.cwd.as_deref().ok_or_else(|| {
            Error::invalid(
                "the request names no working folder that exists",
                "send `cwd`, the folder of the project",
            )
        })
    }

    pub fn note_shown(&self, paths: Vec<String>, occasion: Occasion, question: Option<&str>) {
        if !paths.is_empty() {
            self.follow_up.borrow_mut().shown = Some(Shown {
                requester: self.requester.clone(),
                paths,
                occasion,
                question: question.map(str::to_owned),
            });
        }
    }
}
