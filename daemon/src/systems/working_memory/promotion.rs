//! Making an entity global once other projects keep recalling it.

use indexmap::IndexSet;
use serde_json::Value;
use spren_protocol::Result;
use spren_protocol::command::Verdict;

use super::RECALLS;
use crate::commands::relocate;
use crate::commands::review::{Decided, Group, Item};
use crate::index::{Document, GLOBAL};
use crate::note::{Properties, property_edit};
use crate::store::{paths, short_id};
use crate::vault::{Draft, View};

const FIRST_OFFER: u32 = 3;
const SECOND_OFFER: u32 = 5;

pub fn id(path: &str) -> String {
    short_id(&["promotion", path])
}

pub fn offers(view: &View<'_>) -> Vec<Item> {
    let offer = |note: &Document| {
        let path = note.path.clone();
        let properties = Properties::of(&view.index.redacted_text_at(&path).unwrap_or_default());
        let recalls = properties.list(RECALLS);
        let projects: IndexSet<&str> = recalls.iter().filter_map(|entry| entry["project"].as_str()).collect();
        let by = if projects.is_empty() {
            "other projects".to_owned()
        } else {
            Vec::from_iter(projects).join(", ")
        };
        let summary = format!("it has been recalled {} times, from {by}; make it global?", note.recalls);
        let line = |entry: &Value| {
            let [day, project, question] =
                ["date", "project", "context"].map(|key| entry[key].as_str().unwrap_or("?"));
            format!("{day}  {project}: {question}")
        };
        Item::new(Group::Notes, id(&path), "promotion", &path, summary)
            .with_detail(Vec::from_iter(recalls.iter().map(line)).join("\n"))
            .due_again_if(is_due_again)
            .on_accept(move |draft| promote(draft, &path))
    };
    view.graph.notable_notes().filter(|note| is_candidate(note)).map(offer).collect()
}

fn is_candidate(note: &Document) -> bool {
    note.recalls >= FIRST_OFFER
        && note.is_kind("entity")
        && !note.archived
        && !note.belongs_to(GLOBAL)
        && !paths::is_sync_copy(&note.path)
}

/// Whether to offer it despite an earlier answer.
fn is_due_again(note: &Document, decided: &Decided) -> bool {
    decided.verdict == Verdict::Later
        && note.recalls >= if decided.recalls < SECOND_OFFER { SECOND_OFFER } else { decided.recalls + 2 }
}

fn promote(draft: &mut Draft<'_>, from: &str) -> Result<()> {
    let to = draft.respell(&format!("{}/entities/{}", super::project_folder(GLOBAL), paths::name(from)));
    draft.require_absent(&to).map_err(|error| spren_protocol::Error {
        hint: "merge the two by hand, or rename one with `spren move`".to_owned(),
        ..error
    })?;
    let name = paths::stem(from);
    let target = paths::without_md(&to);
    let today = draft.today();
    let redirect = format!(
        "---\ntype: redirect\nstatus: superseded\ncreated: {today}\n---\nThis entity is now global: [[{target}|{name}]]\n"
    );
    relocate::relocate(draft, from, &to, Some(&redirect))?;
    draft.edit_note(&to, |text| {
        property_edit::push(
            &property_edit::set(text, "project", &GLOBAL.into())?,
            "tags",
            &"global-pattern".into(),
        )
    })?;
    draft.describe(format!("promote {from} to {to}"), &to);
    Ok(())
}
