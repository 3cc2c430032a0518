//! The spren daemon: everything that knows about memory.
//!
//! Each module uses only those before it in this list: `clock`, `note`, `conventions`, `settings`,
//! `store`, `index`, `vault`, `watch`, `recall`, `query`, `jobs`, `commands`, `systems`, `hooks`,
//! `server`.

mod clock;
mod commands;
mod conventions;
mod hooks;
mod index;
mod jobs;
mod note;
mod query;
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
    pub use crate::note::*;
    pub use crate::query::parser::parse as parse_query;
    pub use crate::recall::units::cut;
    pub use crate::systems::parsers::*;

    pub fn conventions() -> crate::conventions::AllConventions {
        crate::systems::ALL.conventions()
    }
}
