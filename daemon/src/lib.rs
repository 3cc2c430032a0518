//! The spren daemon: everything that knows about memory.
//!
//! Each module uses only those before it in this list: `clock`, `note`, `settings`, `store`,
//! `index`, `vault`, `recall`, `systems`, `jobs`, `watch`, `server`.

mod clock;
mod index;
mod jobs;
mod note;
mod recall;
mod server;
mod settings;
mod store;
mod systems;
mod vault;
mod watch;

pub use server::serve;

/// The parsers and editors, for the fuzz targets only. Nothing here is a stable interface.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing {
    pub use crate::index::{Entry, words};
    pub use crate::jobs::compaction::extract::findings;
    pub use crate::note::*;
    pub use crate::recall::dataview::parser::parse as parse_query;
    pub use crate::recall::units::cut;
    pub use crate::systems::gcc::entries as gcc;
}
