//! What the common commands ask of a memory system. A system answers only what concerns it.

use std::path::{Path, PathBuf};

use spren_protocol::Result;
use spren_protocol::command::{Layout, NoteType};
use spren_protocol::reply::{Problem, Source};

use super::context::Contribution;
use super::jobs::Job;
use super::remember::Home;
use super::repositories::{Attached, Found};
use super::review::Item;
use super::route::Guide;
use super::services::{Services, Shown};
use crate::conventions::{AllConventions, Conventions};
use crate::note::task::Syntax;
use crate::vault::{Draft, Vault, View};

#[allow(unused_variables)]
pub trait System: Sync {
    // In a repository.

    /// What its documents are marked with, if it keeps memory in repositories.
    fn source(&self) -> Option<Source> {
        None
    }

    /// The files whose times tell whether [`Self::documents`] would give anything new.
    fn watched(&self, at: &Attached, vault: &Vault) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Whether it has memory for a folder that is in no repository.
    fn has_memory_for(&self, folder: &Path, vault: &Vault) -> bool {
        false
    }

    fn documents(&self, at: &Attached, vault: &Vault) -> Found {
        Found::default()
    }

    // In the vault.

    fn conventions(&self) -> Option<&'static Conventions> {
        None
    }

    /// Indexes those of its files that no scan reaches. It is called before every request.
    fn refresh(&self, vault: &Vault) -> Result<()> {
        Ok(())
    }

    /// Adds what a vault of this layout needs and lacks.
    fn set_up(&self, draft: &mut Draft<'_>, layout: Layout) -> Result<()> {
        Ok(())
    }

    /// Where `new` puts a note, if the type is one of its own.
    fn path_for_new(&self, view: &View<'_>, kind: NoteType, title: &str, project: &str) -> Option<String> {
        None
    }

    /// A note that was made from a built-in template, in the style of the vault's own.
    fn adapt(&self, view: &View<'_>, text: String, title: &str) -> Result<String> {
        Ok(text)
    }

    fn after_new(&self, draft: &mut Draft<'_>, kind: NoteType, project: &str, path: &str) -> Result<()> {
        Ok(())
    }

    /// How the first task of a note is written.
    fn task_syntax(&self, view: &View<'_>) -> Option<Syntax> {
        None
    }

    /// Where `remember` files a statement of this kind, if that is its to say. The note is begun if need be.
    fn home_for(&self, draft: &mut Draft<'_>, kind: &str, is_global: bool) -> Result<Option<Home>> {
        Ok(None)
    }

    /// `text` has been remembered, and stands in the note at `path`.
    fn after_remember(&self, draft: &mut Draft<'_>, kind: &str, path: &str, text: &str) -> Result<()> {
        Ok(())
    }

    /// Holds the notes that an operation wrote to its rules.
    fn before_commit(&self, draft: &mut Draft<'_>) -> Result<()> {
        Ok(())
    }

    // In either.

    /// Adds its lines to `context`. `at` is the caller's repository.
    fn briefing<'a>(
        &self,
        view: &View<'a>,
        at: Option<&Attached>,
        lines: &mut Contribution<'a>,
    ) -> Result<()> {
        Ok(())
    }

    /// What `route` chooses among.
    fn guides(&self, view: &View<'_>) -> Result<Vec<Guide>> {
        Ok(Vec::new())
    }

    fn review(&self, view: &View<'_>, repositories: &[Attached]) -> Result<Vec<Item>> {
        Ok(Vec::new())
    }

    fn problems(&self, view: &View<'_>) -> Result<Vec<Problem>> {
        Ok(Vec::new())
    }

    /// Mends those of its problems that need no judgement, and returns how many notes that changed.
    fn mend(&self, draft: &mut Draft<'_>) -> Result<usize> {
        Ok(0)
    }

    /// Documents have been sent to a caller. It is called off the request's path.
    fn after_showing(&self, services: &Services, shown: &Shown) -> Result<()> {
        Ok(())
    }

    /// Whether one of its jobs has a repository to look after.
    fn tends_repositories(&self, vault: &Vault) -> bool {
        false
    }

    fn jobs(&self) -> &'static [Job] {
        &[]
    }
}

/// Every system, in the order in which they are asked.
#[derive(Clone, Copy)]
pub struct Systems(pub &'static [&'static dyn System]);

impl Systems {
    pub fn iter(self) -> impl Iterator<Item = &'static dyn System> {
        self.0.iter().copied()
    }

    /// What each gives, one after another.
    pub fn gather<T>(self, mut ask: impl FnMut(&dyn System) -> Result<Vec<T>>) -> Result<Vec<T>> {
        let mut all = Vec::new();
        for system in self.iter() {
            all.extend(ask(system)?);
        }
        Ok(all)
    }

    /// The nearest folder at or above `cwd` that one of them has memory for. Home is no project.
    pub fn folder_with_memory(self, cwd: &Path, vault: &Vault) -> Option<PathBuf> {
        let mut folders = cwd.ancestors().take_while(|folder| !vault.home.user.starts_with(folder));
        folders
            .find(|folder| self.iter().any(|system| system.has_memory_for(folder, vault)))
            .map(Path::to_owned)
    }

    pub fn conventions(self) -> AllConventions {
        let job_names = super::jobs::all(self).into_iter().map(|job| job.name).collect();
        AllConventions::new(self.iter().filter_map(|system| system.conventions()).collect(), job_names)
    }
}
