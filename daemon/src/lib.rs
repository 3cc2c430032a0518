//! The spren daemon: everything that knows about memory.
//!
//! Each module uses only those before it in this list: `clock`, `note`, `settings`, `store`,
//! `index`, `vault`, `recall`, `systems`, `jobs`, `watch`, `server`.

mod clock;
mod index;
mod jobs;
#[doc(hidden)]
pub mod note;
mod recall;
mod server;
mod settings;
mod store;
mod systems;
mod vault;
mod watch;

pub use server::serve;
