//! What `context` says of the caller's project: its index, and its last sessions.

use spren_protocol::Result;

use super::compaction::project_index;
use super::{global_notes, recent};
use crate::commands::context::statements::{self, Statement, brief};
use crate::commands::context::{Contribution, Line};
use crate::index::{Document, GLOBAL};
use crate::vault::View;

const PROJECT_LINES: usize = 8;

pub fn contribute<'a>(view: &View<'a>, lines: &mut Contribution<'a>) -> Result<()> {
    let project = &view.requester.project;
    let index = view
        .graph
        .notable_notes()
        .find(|note| note.is_kind("project-index") && note.belongs_to(project) && !note.archived);
    let recent = recent::recent(view, index)?;
    lines.of_project.extend([
        (
            if project == GLOBAL { "Outside any project".to_owned() } else { format!("Project {project}") },
            project_lines(view, index)?,
        ),
        ("Last sessions".to_owned(), recent.titles),
        ("Open threads".to_owned(), recent.open),
        ("Decided lately".to_owned(), recent.decided),
        ("For every project".to_owned(), global_notes::lines(view)?),
    ]);
    lines.notes.extend(index.into_iter().chain(recent.notes));
    Ok(())
}

/// What the person or the agent wrote in the project's index, such as its goals.
fn project_lines(view: &View<'_>, index: Option<&Document>) -> Result<Vec<Line>> {
    let Some(index) = index else { return Ok(Vec::new()) };
    let mut own = statements::of(view, index)?;
    own.retain(|own| !own.is_attributed && !project_index::is_session_line(&own.source));
    own.sort_by_key(|own| own.headings.contains("keyentities"));
    let line = |own: &Statement| {
        let is_open =
            ["question", "nextstep", "openthread", "blocker"].iter().any(|word| own.headings.contains(word));
        Some(Line::labelled(&index.path, if is_open { "open: " } else { "" }, brief(&own.text)?))
    };
    Ok(own.iter().filter_map(line).take(PROJECT_LINES).collect())
}
