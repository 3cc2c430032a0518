//! Keeps a block of hot memory, and a graph index in system state, current.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use spren_protocol::{Result, tokens};

use super::{HOT_MEMORY, system_state};
use crate::commands::context::{self, Line};
use crate::commands::jobs::{Job, Writes};
use crate::index::tasks;
use crate::note::{Note, link, marked};
use crate::store::journal::Origin;
use crate::store::paths;
use crate::vault::Draft;
use spren_protocol::command::Layout;

const GRAPH_INDEX_TOKENS: usize = 400;
const TASK_TOKENS: usize = 40;

pub const JOB: Job = Job {
    name: "hot-memory",
    place: 4,
    usual_schedule: |_| "*/15 * * * *".to_owned(),
    layout: Some(Layout::SecondBrain),
    writes: Writes::InVault,
    run: |run| run.write_notes(refresh),
};

pub fn refresh(draft: &mut Draft<'_>) -> Result<()> {
    let text = draft.text(HOT_MEMORY)?.unwrap_or_else(|| "# Hot Memory\n".to_owned());
    let room = (super::hot_memory_cap(&text) * 4).saturating_sub(tokens::quarters(&marked::set(&text, "")));
    let mut open = tasks::open(draft.index, draft.settings);
    open.retain(|open| open.status != spren_protocol::reply::TaskStatus::Blocked);
    open.sort_by_key(|open| tasks::urgency(open.task, draft.today()));
    let tasks = open.iter().take(10).map(|open| {
        let due = open.task.due.map(|due| format!("due {due}: ")).unwrap_or_default();
        Line::labelled(&open.document.path, due, tokens::clip(&link::display(&open.task.text), TASK_TOKENS))
    });
    let lists = [("Active projects", context::active_projects(draft)), ("Immediate tasks", tasks.collect())];
    let lists = lists.map(|(label, lines)| {
        (format!("**{label}**\n"), lines.iter().map(|line| (None, line.render(draft))).collect())
    });
    // With no room even for the markers, adding them would only take the file further over its cap.
    if room > 0 || marked::start(&text).is_some() {
        draft.set_text(HOT_MEMORY, &marked::set(&text, &context::share_out(&lists, room).0))?;
    }
    let state = draft.text(system_state::PATH)?.unwrap_or_else(|| "# System State\n".to_owned());
    draft.set_text(system_state::PATH, &marked::set(&state, &graph_index(draft)))?;
    draft.origin = Origin::Bookkeeping;
    draft.describe("refresh hot memory and the graph index", HOT_MEMORY);
    Ok(())
}

/// Says what to cut when a write leaves hot memory over its cap.
pub fn warn_of_size(draft: &mut Draft<'_>) -> Result<()> {
    if !draft.written_notes.contains(HOT_MEMORY) {
        return Ok(());
    }
    let text = draft.note(HOT_MEMORY)?;
    let cap = super::hot_memory_cap(&text);
    let size = tokens::count(&text);
    // spren's own block gives way by itself, so it is not what to cut.
    let own = marked::blanked(&text);
    if size <= cap {
        return Ok(());
    }
    let note = Note::parse(&own);
    let sections = note.sections(&own).filter(|section| section.heading.level > 1);
    let largest = sections.map(|section| (tokens::count(&own[section.range()]), &section.heading.text)).max();
    let what = largest.map_or("its oldest lines".to_owned(), |(size, heading)| {
        format!("the oldest lines of \"{heading}\", which has {size}")
    });
    draft.reply.warnings.push(format!(
        "hot memory holds {size} tokens, over its cap of {cap}; cut {} by moving {what}, into notes",
        size - cap
    ));
    Ok(())
}

/// How many notes each type has, and its best-connected ones with their number of links.
fn graph_index(draft: &Draft<'_>) -> String {
    let mut by_kind: BTreeMap<&str, Vec<(Reverse<usize>, &str)>> = BTreeMap::new();
    for note in draft.graph.notes().filter(|note| tasks::is_live(note, draft.settings)) {
        let degree = draft.graph.outgoing(note).union(&draft.graph.incoming(&note.path)).count();
        by_kind
            .entry(note.kind.as_deref().unwrap_or("untyped"))
            .or_default()
            .push((Reverse(degree), paths::stem(&note.path)));
    }
    let lists: Vec<_> = by_kind
        .into_iter()
        .map(|(kind, mut notes)| {
            notes.sort_unstable();
            let lines =
                notes.iter().take(20).map(|(Reverse(degree), name)| (None, format!(" {name} ({degree}),")));
            (format!("\n- {} × {kind} —", notes.len()), lines.collect())
        })
        .collect();
    format!(
        "## Graph Index{}",
        context::share_out(&lists, GRAPH_INDEX_TOKENS * 4).0.replace(",\n", "\n").trim_end_matches(',')
    )
}
