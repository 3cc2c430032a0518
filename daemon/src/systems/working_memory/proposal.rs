//! What compaction suggests, and does only if the user agrees.

use serde::{Deserialize, Serialize};
use spren_protocol::command::Propose;
use spren_protocol::{Result, tokens};

use super::compaction::recurring;
use super::preferences;
use crate::commands::require_text;
use crate::commands::review::{self, Group, Item};
use crate::note::{fold, one_line, statement};
use crate::store::{Record, short_id};
use crate::vault::{Draft, View};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Proposal {
    /// `path` is the note in which it was stated.
    Preference { path: String, text: String },
    /// An entity in the project at `folder`, for a subject that these sessions have.
    Entity { folder: String, name: String, sessions: Vec<String> },
    /// A topic note for a pattern that the entities at these paths share.
    Topic { name: String, entities: Vec<String> },
    #[serde(other)]
    OfAnotherSystem,
}

impl Record for Proposal {
    const KIND: &str = review::PROPOSAL;
}

impl Proposal {
    /// Puts it into `review`, unless it has been answered. True if it is new there.
    pub fn submit(&self, draft: &mut Draft<'_>) -> Result<bool> {
        let id = match self {
            Self::Preference { text, .. } => short_id(&["preference", &statement::essence(text)]),
            Self::Entity { folder, name, .. } => short_id(&["entity", folder, &fold(name)]),
            Self::Topic { name, .. } => short_id(&["topic", &fold(name)]),
            Self::OfAnotherSystem => return Ok(false),
        };
        review::submit(draft, &id, self)
    }

    /// `None` if there is nothing to ask any more.
    fn into_item(self, view: &View<'_>, id: String) -> Option<Item> {
        let item = |kind, path: &str, summary| Item::new(Group::Proposals, id.clone(), kind, path, summary);
        Some(match self {
            Self::Entity { name, .. } | Self::Topic { name, .. }
                if view.namesakes(&name).next().is_some() =>
            {
                return None;
            }
            Self::OfAnotherSystem => return None,
            Self::Preference { path, text } => {
                let summary = format!("keep this preference? {}", tokens::clip(&one_line(&text), 50));
                item("preference", &path, summary).on_accept(move |draft| {
                    let kept_in = preferences::keep(draft, &path, &text)?;
                    draft.describe(format!("file a preference in {kept_in}"), &kept_in);
                    Ok(())
                })
            }
            Self::Entity { folder, name, sessions } => {
                let summary = format!("{} sessions are about {name}; make it an entity?", sessions.len());
                item("entity", &format!("{folder}/entities/{name}.md"), summary)
                    .with_detail(sessions.join("\n"))
                    .on_accept(move |draft| recurring::create_entity(draft, &folder, &name))
            }
            Self::Topic { name, entities } => {
                let summary =
                    format!("{} entities have \"{name}\" in common; make it a topic?", entities.len());
                item("topic", &recurring::topic_path(view, &name), summary)
                    .with_detail(entities.join("\n"))
                    .on_accept(move |draft| recurring::create_topic(draft, &name, &entities))
            }
        })
    }
}

pub(super) fn waiting(view: &View<'_>) -> Result<Vec<Item>> {
    let proposals = view.vault.state.all::<Proposal>()?;
    Ok(proposals.into_iter().filter_map(|(id, proposal)| proposal.into_item(view, id)).collect())
}

pub fn preference(draft: &mut Draft<'_>, propose: &Propose) -> Result<()> {
    let path = draft.find_note(&propose.note)?;
    draft.describe("put a preference up for review", &path);
    let text = require_text("preference", &propose.text)?.to_owned();
    Proposal::Preference { path, text }.submit(draft)?;
    Ok(())
}
