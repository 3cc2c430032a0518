//! Gives each repository a project name of its own, the same in all its clones and worktrees.

mod remotes;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use spren_protocol::discovery;
use spren_protocol::folder::FolderId;

use super::Vault;
use crate::index::GLOBAL;
use crate::note::fold;
use crate::store::{Record, paths};

/// What a project's repository is known by. Its key is the folded name.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Claim {
    name: String,
    remotes: BTreeSet<String>,
    /// The git folder of each clone, by which it is known whatever happens to its remotes.
    clones: Vec<(PathBuf, FolderId)>,
}

impl Record for Claim {
    const KIND: &str = "project";
}

struct Repository {
    /// The one that its worktrees share. Canonical.
    git_folder: PathBuf,
    id: FolderId,
    /// `origin` first.
    remotes: Vec<String>,
}

impl Repository {
    fn around(folder: &Path) -> Option<Self> {
        let git_folder = discovery::git_folders(discovery::work_tree(folder)?).1.canonicalize().ok()?;
        Some(Self { id: FolderId::at(&git_folder)?, remotes: remotes::of(&git_folder), git_folder })
    }

    fn is(&self, (path, id): &(PathBuf, FolderId)) -> bool {
        id.is(self.id) && (id.born.is_some() || *path == self.git_folder)
    }

    /// Who has it on its host, or else the folder that it lies in.
    fn owner(&self) -> &str {
        let place = self.remotes.first().map_or(self.git_folder.as_path(), Path::new);
        let named = if place.ends_with(".git") { place.parent() } else { Some(place) };
        named.and_then(|named| named.parent()?.file_name()?.to_str()).unwrap_or("other")
    }
}

impl Claim {
    fn has_remote(&self, remote: &str) -> bool {
        self.remotes.contains(remote) || self.clones.iter().any(|(path, _)| path == Path::new(remote))
    }

    /// Whether `repository` may be the claimed one, restored or moved to another disk.
    fn may_have_become(&self, repository: &Repository) -> bool {
        let remotes_differ = !self.remotes.is_empty() && !repository.remotes.is_empty();
        let was_here = self.clones.iter().any(|(path, _)| *path == repository.git_folder);
        let is_gone = self.clones.iter().all(|(path, id)| !id.is_at(path));
        !remotes_differ && (was_here || (is_gone && self.remotes.is_empty()))
    }
}

impl Vault {
    /// The project of whoever works in `folder`. Safe as a folder name.
    pub fn project_of(&self, folder: &Path) -> String {
        if self.home.is_no_project(folder) {
            return GLOBAL.to_owned();
        }
        // A home folder that is kept in git is not the project of every folder in it.
        if discovery::work_tree(folder).is_some_and(|tree| self.home.is_no_project(tree)) {
            return paths::safe_name(&folder.file_name().unwrap_or_default().to_string_lossy());
        }
        let usual = paths::safe_name(&discovery::project_name(folder));
        let repository = match Repository::around(folder) {
            Some(repository) if !usual.is_empty() => repository,
            _ => return usual,
        };
        let _naming = self.naming.lock();
        let Ok(claims) = self.state.all::<Claim>() else { return usual };
        let claims: Vec<Claim> = claims.into_iter().map(|(_, claim)| claim).collect();
        let has_notes = || {
            let mut folders = self.conventions().each().filter_map(|own| (own.project_folder)(&usual));
            folders.any(|folder| self.root.join(folder).is_dir())
        };
        let earlier = choose(&claims, &repository, &usual, has_notes);

        let mut claim = earlier.clone();
        let own = (repository.git_folder.clone(), repository.id);
        if !claim.clones.contains(&own) {
            claim.clones.retain(|clone| !repository.is(clone) && clone.0 != own.0);
            claim.clones.push(own);
        }
        let is_free = |remote: &&String| !claims.iter().any(|other| other.has_remote(remote));
        claim.remotes.extend(repository.remotes.iter().filter(is_free).cloned());
        if claim != earlier
            && let Err(error) = self.state.put_synced(&fold(&claim.name), &claim)
        {
            tracing::warn!("cannot keep the name of the project {}: {error}", claim.name);
        }
        claim.name
    }
}

/// The claim that `repository` has or joins, or else a new one.
fn choose(claims: &[Claim], repository: &Repository, usual: &str, has_notes: impl Fn() -> bool) -> Claim {
    let named = |name: &str| claims.iter().find(|claim| fold(&claim.name) == fold(name));
    let new = |name: &str| Claim { name: name.to_owned(), ..Claim::default() };
    if let Some(own) = claims.iter().find(|claim| claim.clones.iter().any(|clone| repository.is(clone))) {
        return own.clone();
    }
    // Notes that were kept under this folder's name must not be left behind for another clone's.
    if named(usual).is_none() && has_notes() {
        return new(usual);
    }
    let own_folder = repository.git_folder.to_string_lossy();
    for remote in repository.remotes.iter().map(String::as_str).chain([&*own_folder]) {
        let is_origin = |claim: &&Claim| {
            claim.remotes.contains(remote) || (remote != own_folder && claim.has_remote(remote))
        };
        if let Some(shared) = claims.iter().find(is_origin) {
            return shared.clone();
        }
    }
    let longer = paths::safe_name(&format!("{}-{usual}", repository.owner()));
    let numbered = (2..).map(|nth| format!("{longer}-{nth}"));
    let mut names = [usual.to_owned(), longer.clone()].into_iter().chain(numbered);
    let free = names.find_map(|name| match named(&name) {
        Some(claim) if claim.may_have_become(repository) => Some(claim.clone()),
        Some(_) => None,
        None => Some(new(&name)),
    });
    free.unwrap_or_else(|| new(usual))
}
