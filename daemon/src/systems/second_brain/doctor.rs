//! What can be wrong in a second brain, and mending it.

use spren_protocol::reply::Problem;
use spren_protocol::{Result, tokens};

use super::{HOT_MEMORY, hot_memory, hot_memory_cap, rules};
use crate::commands::doctor::{self, FIXABLE};
use crate::index::Document;
use crate::note::properties::Block;
use crate::vault::{Draft, View};

const REQUIRED: [&str; 2] = ["node_type", "created"];

pub fn problems(view: &View<'_>) -> Result<Vec<Problem>> {
    let mut problems = Vec::new();
    for note in doctor::readable_notes(view) {
        view.requester.check_waiting()?;
        let text = view.index.text_at(&note.path)?.unwrap_or_default();
        problems.extend(doctor::missing_properties(note, &text, &REQUIRED));
        if with_connected(view, note, &text).is_ok_and(|mirrored| mirrored != text) {
            let message = "`connected` and the links in the body differ";
            problems.push(Problem::new("connected-mismatch", &note.path, message, FIXABLE));
        }
    }
    problems.extend(hot_memory_problem(view)?);
    Ok(problems)
}

pub fn mend(draft: &mut Draft<'_>) -> Result<usize> {
    let mut mended = 0;
    for note in doctor::readable_notes(draft) {
        let mend =
            |view: &View<'_>, text: &str| with_connected(view, note, &with_properties(view, note, text)?);
        mended += usize::from(doctor::mend_note(draft, note, mend));
    }
    if hot_memory_problem(draft)?.is_some() {
        hot_memory::refresh(draft)?;
    }
    Ok(mended)
}

fn with_properties(view: &View<'_>, note: &Document, text: &str) -> Result<String> {
    if doctor::missing_properties(note, text, &REQUIRED).is_none() {
        return Ok(text.to_owned());
    }
    rules::with_required_properties(view, &note.path, text, &doctor::day_of_creation(view, note))
}

fn with_connected(view: &View<'_>, note: &Document, text: &str) -> Result<String> {
    if Block::find(text).is_none() {
        return Ok(text.to_owned());
    }
    rules::mirrored(view, &note.path, &rules::with_connections_in_body(text)?, |_| false)
}

fn hot_memory_problem(view: &View<'_>) -> Result<Option<Problem>> {
    let text = view.stored_text(HOT_MEMORY)?.unwrap_or_default();
    let size = tokens::count(&text);
    let cap = hot_memory_cap(&text);
    let message = format!("it holds {size} tokens, over its cap of {cap}");
    Ok((size > cap)
        .then(|| Problem::new("hot-memory", HOT_MEMORY, message, "move what is not needed today into notes")))
}
