//! What spren's client and daemon must agree on: commands, replies, errors, framing, and where
//! a vault's socket lives.

pub mod build;
pub mod command;
pub mod consent;
pub mod discovery;
pub mod durable;
mod error;
pub mod folder;
pub mod home;
pub mod json;
mod launch;
pub mod lenient;
pub mod plural;
pub mod program;
pub mod reply;
pub mod tokens;
pub mod wire;

pub use command::Command;
pub use error::{Error, ErrorKind, IoContext, Result};
pub use launch::{Launch, Mode};

/// The release of spren, which a client and a daemon compare.
pub const RELEASE: &str = env!("CARGO_PKG_VERSION");
