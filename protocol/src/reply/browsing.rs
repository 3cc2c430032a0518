//! Replies to the commands that show what a vault holds.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Listing {
    pub folders: Vec<Folder>,
    pub files: Vec<File>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Folder {
    pub path: String,
    /// With those of the folders within it.
    pub notes: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct File {
    pub path: String,
    pub title: String,
    /// RFC 3339.
    pub modified: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RecentNotes {
    /// The last changed first.
    pub notes: Vec<File>,
    /// How many there are beyond the limit.
    pub more: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tags {
    /// The commonest first.
    pub tags: Vec<Tag>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Tag {
    pub tag: String,
    /// With those that have a tag nested under it.
    pub notes: usize,
}
