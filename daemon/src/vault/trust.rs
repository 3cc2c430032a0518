//! Whether the user has taken this vault on, here. A clone brings its own settings, but cannot bring that.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::{Result, consent};

use super::{Draft, Vault};
use crate::store::{Place, Record, paths};

/// State that has none is new, or from release 0.1.0.
#[derive(Serialize, Deserialize)]
struct Trust {
    given: bool,
}

impl Record for Trust {
    const KIND: &str = "trust";
}

impl Draft<'_> {
    /// Trusts the vault once this operation is done.
    pub fn trust(&mut self) -> Result<()> {
        self.also_put("", &Trust { given: true })
    }
}

impl Vault {
    /// Whether the vault was ever named or set up on this machine.
    pub(super) fn is_trusted(&self) -> bool {
        if self.state.get::<Trust>("").is_ok_and(|trust| trust.is_some_and(|trust| trust.given)) {
            return true;
        }
        let is_named = consent::is_named(&self.files, &self.root) || self.sources.is_default_vault();
        if is_named && !self.owner.is_replaced() {
            // Unsaved, it is found again by the same marker.
            self.state.put("", &Trust { given: true }).ok();
        }
        is_named
    }

    /// Release 0.1.0 kept no trust, and tied any workspace that a command was run in. Its journal
    /// tells what `init` did.
    pub(super) fn inherit_consent(&self) -> Result<()> {
        if self.state.get::<Trust>("")?.is_some() {
            return Ok(());
        }
        let mut given = false;
        for entry in self.state.operations(usize::MAX)?.iter().rev() {
            let summary = &entry.header.summary;
            if !(summary.starts_with("set up ") && summary.ends_with(" vault")) {
                continue;
            }
            given = true;
            if summary.ends_with(" as a second-brain vault")
                && let Some(workspace) = self.workspace_of_init(&self.state.places(entry.id)?)
            {
                consent::tie(&self.files, &workspace)?;
            }
        }
        self.state.put("", &Trust { given })
    }

    /// The workspace that an `init` wrote in. If that was complete already, it is the linked one.
    fn workspace_of_init(&self, places: &[Place]) -> Option<PathBuf> {
        for place in places {
            if let Place::File { root, path } = place
                && path != SETTINGS_FILE
                && self.conventions().own_folder().is_some_and(|own| paths::is_within(path, own.name))
            {
                return root.clone();
            }
        }
        fs::read_link(self.files.workspace_link()).ok()
    }
}
