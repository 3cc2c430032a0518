//! Where a file that an agent names is, as its project and the vault see it.

use std::path::{Path, PathBuf};

use crate::vault::Requester;

/// `file` with symlinks followed. It need not be there.
pub fn real(file: &Path, requester: &Requester) -> PathBuf {
    let file = requester.caller.cwd.clone().unwrap_or_default().join(file);
    let resolved =
        file.ancestors().find_map(|part| Some(part.canonicalize().ok()?.join(file.strip_prefix(part).ok()?)));
    resolved.unwrap_or(file).components().collect()
}

/// `None` if it lies outside `root`.
pub fn within(real: &Path, root: &Path) -> Option<String> {
    Some(real.strip_prefix(root).ok()?.to_str()?.to_owned())
}

pub fn in_project(real: &Path, requester: &Requester) -> Option<String> {
    within(real, requester.repository.as_deref().or(requester.caller.cwd.as_deref())?)
}
