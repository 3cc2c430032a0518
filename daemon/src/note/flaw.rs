//! What is wrong with a file that can still be read.

use serde::{Deserialize, Serialize};

/// The kind of flaw that an unfinished merge is.
pub const CONFLICT_MARKERS: &str = "conflict-markers";

/// Something wrong with a file that did not stop it from being read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flaw {
    pub kind: String,
    pub message: String,
    pub hint: String,
}

impl Flaw {
    pub fn new(kind: &str, error: spren_protocol::Error) -> Self {
        Self { kind: kind.to_owned(), message: error.message, hint: error.hint }
    }
}
