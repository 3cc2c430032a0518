//! What an operation is made of: edits, each of one place, each with the bytes that it expects.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::stamp::Stamp;

/// Something that an operation can change. A `root` of `None` is the vault.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "place", rename_all = "kebab-case")]
pub enum Place {
    File {
        root: Option<PathBuf>,
        path: String,
    },
    /// It holds no bytes, or does not exist.
    Folder {
        root: Option<PathBuf>,
        path: String,
    },
    /// It holds an object id in hex.
    GitRef {
        repository: PathBuf,
        name: String,
    },
    /// A record of the durable state, as JSON.
    Record {
        kind: String,
        key: String,
    },
}

impl Place {
    pub fn in_vault(path: &str) -> Self {
        Self::File { root: None, path: path.to_owned() }
    }

    pub fn in_folder(root: &Path, path: &str) -> Self {
        Self::File { root: Some(root.to_owned()), path: path.to_owned() }
    }

    /// The path of a file in the vault.
    pub fn vault_path(&self) -> Option<&str> {
        match self {
            Self::File { root: None, path } => Some(path),
            _ => None,
        }
    }

    /// Whether a person would call it something that the operation changed.
    pub fn is_shown(&self) -> bool {
        matches!(self, Self::File { .. } | Self::GitRef { .. })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File { path, .. } | Self::Folder { path, .. } => out.write_str(path),
            Self::GitRef { name, .. } => out.write_str(name),
            Self::Record { kind, key } => write!(out, "{kind} {key}"),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Edit {
    pub place: Place,
    /// `None` is absence.
    pub before: Option<Vec<u8>>,
    pub after: Option<Vec<u8>>,
    /// The permissions for a file that this edit, or its undoing, creates.
    pub mode: Option<u32>,
    /// The vault path from which the file comes here.
    pub moved_from: Option<String>,
    /// Whether it adds nothing that a person or an agent wrote for this place.
    pub is_upkeep: bool,
}

/// Begins what stands for the bytes of a file that is too large to read, and so can only be moved.
const UNREAD: &[u8] = b"\0spren: a file too large to read, ";

/// What stands for the bytes of a file that is too large to read. It changes when they do.
pub fn unread(file: Stamp) -> Vec<u8> {
    [UNREAD, format!("{} bytes of {}\n", file.size, file.modified()).as_bytes()].concat()
}

pub fn is_unread(bytes: &[u8]) -> bool {
    bytes.starts_with(UNREAD)
}

impl Edit {
    /// An edit that so far leaves `place` holding what it does.
    pub fn keeping(place: Place, bytes: Option<Vec<u8>>) -> Self {
        Self { place, after: bytes.clone(), before: bytes, mode: None, moved_from: None, is_upkeep: false }
    }

    pub fn size(&self) -> usize {
        [&self.before, &self.after].into_iter().flatten().map(Vec::len).sum()
    }
}
