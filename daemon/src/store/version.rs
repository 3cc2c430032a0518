//! Hashes that name a content or a thing.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A hash of a file's bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Version(u64);

impl Version {
    pub fn of(bytes: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64(bytes))
    }

    /// A hash of these bytes and `text` together.
    pub fn mixed_with(self, text: &str) -> u64 {
        xxhash_rust::xxh3::xxh3_64_with_seed(text.as_bytes(), self.0)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:016x}", self.0)
    }
}

/// A short id that is the same for the same `parts`.
pub fn short_id(parts: &[&str]) -> String {
    Version::of(parts.join("\0").as_bytes()).to_string()[..8].to_owned()
}
