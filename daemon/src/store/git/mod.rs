//! Runs git's plumbing in a repository, so that whatever git can open, spren can.
//!
//! No hook runs and nothing is fetched, whatever the repository's configuration says.

mod objects;
mod process;
mod repository;

pub(super) use objects::Unreferenced;
pub use objects::{Commit, ObjectId, Objects};
pub use repository::Git;
