//! The disk: scanning, safe paths, atomic writes, the journal, and durable state.

mod bases;
mod births;
mod chunks;
pub mod commit;
mod disk;
pub mod displaced;
mod edit;
pub mod fail;
mod file;
pub mod git;
mod git_refs;
pub mod journal;
pub mod leftovers;
pub mod paths;
mod platform;
mod rename;
pub mod scan;
pub mod spelling;
mod stamp;
pub mod state;
mod swap;
mod version;

pub use disk::Disk;
pub use edit::{Edit, Place, is_unread};
pub use file::{read, too_large};
pub use git_refs::Refs;
pub use platform::exchange;
pub use state::{Record, State};
pub use version::{Version, short_id};
