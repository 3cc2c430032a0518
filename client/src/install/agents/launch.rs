//! How an agent is told to run spren.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::installed::Wanted;
use spren_protocol::program;

/// The vault is pinned, so that a repository with one of its own cannot redirect the memory.
pub struct Launch<'a> {
    pub program: &'a str,
    pub vault: &'a str,
}

impl Launch<'_> {
    /// These agents give a server little of their own environment, so it gets what it needs to find spren's files.
    pub fn server(&self, mut environment: Map<String, Value>) -> Value {
        environment.extend(
            program::environment().into_iter().map(|(name, folder)| (name.to_owned(), json!(folder))),
        );
        let mut server = json!({"command": self.program, "args": ["--vault", self.vault, "mcp"]});
        if !environment.is_empty() {
            server["env"] = environment.into();
        }
        server
    }
}

pub fn server_in(file: PathBuf, value: Value) -> Wanted {
    Wanted { file, keys: ["mcpServers", "spren"], value, is_item: false }
}

pub fn folder_named_by(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).filter(|folder| !folder.is_empty()).map(PathBuf::from)
}
