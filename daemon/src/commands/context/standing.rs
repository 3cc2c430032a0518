//! What holds whatever the work is: preferences, and critical notes.

use std::cmp::Reverse;

use spren_protocol::Result;
use spren_protocol::reply::Source;

use super::Line;
use super::statements::{self, brief};
use crate::index::{Document, GLOBAL, Importance, tasks};
use crate::note::section::loosely;
use crate::note::{Properties, statement};
use crate::recall::is_visible;
use crate::vault::View;

const MOST_PREFERENCES: usize = 30;

pub fn critical(view: &View<'_>) -> Result<Vec<Line>> {
    let is_ours = |document: &Document| match document.source {
        Source::Vault => {
            let is_a_projects =
                document.project.is_some() && (document.is_kind("session") || document.is_kind("entity"));
            tasks::is_live(document, view.settings)
                && (!is_a_projects
                    || document.belongs_to(&view.requester.project)
                    || document.belongs_to(GLOBAL))
        }
        _ => {
            is_visible(document, view.requester)
                && !document.archived
                && !document.is_preloaded
                && !document.is_kind("session")
        }
    };
    // In a note of no known type, a heading such as "Preferences" is more often about some program's settings.
    let has_some = |document: &Document| {
        let is_named_so = || loosely(&document.title).ends_with("preferences") && document.title.len() < 20;
        document.has_preferences
            && (document.kind.is_some()
                || document.is_daily()
                || document.source == Source::Repo
                || is_named_so())
    };
    let mut documents: Vec<&Document> =
        view.graph.notable().filter(|own| (is_whole(own) || has_some(own)) && is_ours(own)).collect();
    documents.sort_by_key(|document| Reverse((document.importance, document.updated.or(document.date))));
    let mut found = Vec::new();
    for document in documents.into_iter().take(MOST_PREFERENCES) {
        let said = lasting_statements(view, document)?;
        found.extend(said.iter().filter_map(|said| Some(Line::new(&document.path, brief(said)?))));
    }
    found.truncate(MOST_PREFERENCES);
    Ok(found)
}

fn is_whole(document: &Document) -> bool {
    document.importance == Importance::Critical
        || document.is_kind("preference")
        || (document.is_fact && (document.is_kind("feedback") || document.is_kind("user")))
}

fn lasting_statements(view: &View<'_>, document: &Document) -> Result<Vec<String>> {
    if document.is_fact {
        let text = view.index.redacted_text_at(&document.path)?;
        return Ok(Vec::from_iter(Properties::of(&text).text("description")));
    }
    let all = statements::of(view, document)?.into_iter();
    let is_named_so = loosely(&document.title).contains("preference");
    Ok(match document.source {
        Source::Vault | Source::Repo if is_whole(document) => all.take(2).map(|own| own.text).collect(),
        Source::Vault | Source::Repo => {
            let preferences = all.filter(|own| own.headings.contains("preference") || is_named_so);
            preferences.map(|own| statement::without_filing(&own.text)).rev().collect()
        }
        _ => vec![all.map(|own| own.text).collect::<Vec<_>>().join("; ")],
    })
}
