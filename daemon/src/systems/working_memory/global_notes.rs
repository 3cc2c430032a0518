//! The one note for what is remembered for every project, other than preferences.

use spren_protocol::Result;

use crate::commands::context::Line;
use crate::commands::context::statements::{self, brief};
use crate::commands::remember::Home;
use crate::index::{Document, GLOBAL};
use crate::note::{dates, statement};
use crate::vault::{Draft, View};

const TITLE: &str = "Global Notes";
const LINES_IN_CONTEXT: usize = 8;

fn path(view: &View<'_>) -> String {
    let is_it = |note: &&Document| note.is_kind("global-notes") && !note.archived;
    let moved = view.graph.notable_notes().find(is_it).map(|note| note.path.to_string());
    moved.unwrap_or_else(|| view.respell(&format!("{}/{TITLE}.md", super::project_folder(GLOBAL))))
}

pub fn home_for(draft: &mut Draft<'_>, kind: &str) -> Result<Home> {
    let path = path(draft);
    if !draft.exists(&path)? {
        let today = draft.today();
        draft.create(&path, &format!("---\ntype: global-notes\nproject: {GLOBAL}\ncreated: {today}\nupdated: {today}\n---\n# {TITLE}\n"))?;
    }
    let heading = if kind == "decision" { "Decisions" } else { Home::usual_heading(kind).unwrap_or("Facts") };
    Ok(Home { path, heading, is_dated: true })
}

/// The newest first.
pub fn lines(view: &View<'_>) -> Result<Vec<Line>> {
    let Some(note) = view.graph.get(&path(view)) else { return Ok(Vec::new()) };
    let mut said = statements::of(view, note)?;
    said.sort_by_key(|own| dates::iso(&own.text));
    let lines = said
        .iter()
        .rev()
        .filter_map(|own| Some(Line::new(&note.path, brief(&statement::without_filing(&own.text))?)));
    Ok(lines.take(LINES_IN_CONTEXT).collect())
}
