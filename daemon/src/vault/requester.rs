//! Who a command runs for.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use spren_protocol::wire::Caller;
use spren_protocol::{Error, Result, discovery};

use super::Vault;
use crate::store::paths;

/// A caller, with the project and repository that follow from where they are; or a job.
#[derive(Debug, Clone, Default)]
pub struct Requester {
    pub caller: Caller,
    /// Safe as a folder name. Empty for a job, and `global` for one who is in no project.
    pub project: String,
    /// The repository, or other folder with memory in it, that they are in.
    pub repository: Option<PathBuf>,
    /// In a submodule: the same caller, as if in the repository around it.
    parent: Option<Box<Requester>>,
    cancellation: Cancellation,
}

/// Tells work on another thread that nobody waits for its answer any more.
#[derive(Debug, Clone, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }
}

impl Requester {
    pub fn new(vault: &Vault, mut caller: Caller, cancellation: Cancellation) -> Result<Self> {
        caller.cwd = caller.cwd.and_then(|cwd| cwd.canonicalize().ok());
        let project = match (&caller.project, &caller.cwd) {
            (Some(name), _) => {
                paths::check_new_name(name).map_err(|error| error.about("--project"))?;
                name.clone()
            }
            (None, Some(cwd)) => vault.project_of(cwd),
            (None, None) => String::new(),
        };
        let repository = caller.cwd.as_deref().and_then(discovery::project_root).map(PathBuf::from);
        let parent = match repository.as_deref().and_then(discovery::superproject) {
            Some(tree) if caller.project.is_none() => {
                let caller = Caller { cwd: Some(tree.to_owned()), ..caller.clone() };
                Some(Box::new(Self::new(vault, caller, cancellation.clone())?))
            }
            _ => None,
        };
        Ok(Self {
            project: if project.is_empty() { "default".to_owned() } else { project },
            repository,
            parent,
            caller,
            cancellation,
        })
    }

    /// This requester, and the same in each repository of which its own is a submodule.
    pub fn and_parents(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |own| own.parent.as_deref())
    }

    pub fn job(dry_run: bool) -> Self {
        Self { caller: Caller { dry_run, ..Caller::default() }, ..Self::default() }
    }

    /// Fails once the client has gone. Work that can take long calls this as it goes.
    pub fn check_waiting(&self) -> Result<()> {
        if self.cancellation.0.load(Relaxed) {
            return Err(Error::unavailable("the client has gone", "send the request again"));
        }
        Ok(())
    }
}
