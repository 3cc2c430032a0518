//! Things that are done only if the user agrees, and the answers that they gave.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;
use spren_protocol::command::{Propose, Verdict};

use super::require_text;
use crate::note::{fold, statement};
use crate::store::{Record, short_id};
use crate::vault::Draft;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Proposal {
    /// `path` is the note in which it was stated.
    Preference { path: String, text: String },
    /// A map of content for the notes around `path`.
    Moc { path: String },
    /// An entity in the project at `folder`, for a subject that these sessions have.
    Entity { folder: String, name: String, sessions: Vec<String> },
    /// A topic note for a pattern that the entities at these paths share.
    Topic { name: String, entities: Vec<String> },
}

impl Record for Proposal {
    const KIND: &str = "proposal";
}

/// Kept under a review item's id, so that nothing is asked twice.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Decided {
    pub verdict: Verdict,
    pub time: Timestamp,
    /// For a promotion: how many recalls the entity had then.
    #[serde(default)]
    pub recalls: u32,
}

impl Record for Decided {
    const KIND: &str = "verdict";
}

impl Proposal {
    /// Puts it into `review`, unless it has been answered. True if it is new there.
    pub fn submit(&self, draft: &mut Draft<'_>) -> Result<bool> {
        let id = match self {
            Self::Preference { text, .. } => short_id(&["preference", &statement::essence(text)]),
            Self::Moc { path } => short_id(&["moc", path]),
            Self::Entity { folder, name, .. } => short_id(&["entity", folder, &fold(name)]),
            Self::Topic { name, .. } => short_id(&["topic", &fold(name)]),
        };
        let is_new = draft.record::<Decided>(&id)?.is_none() && draft.record::<Self>(&id)?.is_none();
        if is_new {
            draft.set_record(&id, Some(self))?;
        }
        Ok(is_new)
    }
}

pub(super) fn preference(draft: &mut Draft<'_>, propose: &Propose) -> Result<()> {
    let path = draft.find_note(&propose.note)?;
    draft.describe("put a preference up for review", &path);
    Proposal::Preference { path, text: require_text("preference", &propose.text)?.to_owned() }
        .submit(draft)
        .map(drop)
}
