//! Documents, links, tasks and text, updated one document at a time.
//!
//! The graph is in memory. The cache lets a restart skip parsing, and holds each document's
//! text. Tantivy finds candidates for a question. All three can be rebuilt from the files.

mod cache;
mod document;
mod graph;
mod live;
pub mod load;
pub mod resolve;
pub mod sessions;
mod snapshot;
pub mod tasks;
mod text;
mod twins;
mod unsynced;
pub mod words;

pub use document::{CONVERSATION, Document, Entry, Format, GLOBAL, Importance};
pub use graph::{DocId, Graph};
pub use live::{Change, LiveIndex, Update};
pub use snapshot::Index;
pub use text::{Clause, TextSearcher};
