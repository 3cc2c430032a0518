//! Which other lines are the same statement: its original, and what was filed from that.

use std::collections::BTreeSet;

use spren_protocol::Result;

use super::NOTES_SEARCHED;
use super::standing::{Standing, runs_saying, said, statements};
use crate::commands::stated::{is_origin, notes_near};
use crate::vault::Draft;

/// `meant` with its copies, and then the lines that only happen to say the same.
pub fn with_copies(draft: &mut Draft<'_>, meant: &Standing) -> Result<(Vec<Standing>, Vec<Standing>)> {
    let origin = meant.source.as_ref().unwrap_or(&meant.path);
    let mut alike = sharing_a_line(draft, meant, origin)?;
    if let Some(whole) = filed_whole(draft, meant, &alike) {
        return with_copies(draft, &whole);
    }
    // A sentence that only mentions an entity is filed without the rest of its statement.
    let is_from_origin = |own: &Standing| own.source.as_ref() == Some(origin);
    let is_excerpt =
        |own: &Standing| is_from_origin(own) && own.said.len() > 20 && meant.said.contains(&own.said);
    alike.retain(|own| !own.overlaps(meant) && (own.said == meant.said || is_excerpt(own)));

    // What several sessions say is filed once, and would come back from the others.
    let project = |path: &str| draft.graph.get(path).and_then(|note| note.project.as_deref());
    let is_filed = meant.source.is_some() || alike.iter().any(is_from_origin);
    let is_session =
        |path: &str| draft.graph.get(path).is_some_and(|note| is_origin(draft, note) && !note.is_daily());
    let is_restated = |own: &Standing| {
        let session = own.source.as_ref().unwrap_or(&own.path);
        is_filed && is_session(session) && project(session) == project(origin)
    };
    let is_in_origin =
        |own: &Standing| own.path == *origin && (meant.source.is_some() || is_filed && is_session(origin));
    let (copies, others): (Vec<Standing>, Vec<Standing>) =
        alike.into_iter().partition(|own| is_from_origin(own) || is_in_origin(own) || is_restated(own));
    let mut all = vec![meant.clone()];
    for copy in copies {
        if !all.iter().any(|own| own.overlaps(&copy)) {
            all.push(copy);
        }
    }
    Ok((all, others))
}

/// The statements that have a line of `meant`, and those in `origin` whose lines together say it.
fn sharing_a_line(draft: &mut Draft<'_>, meant: &Standing, origin: &str) -> Result<Vec<Standing>> {
    let mut paths: BTreeSet<String> =
        notes_near(draft, &meant.said, NOTES_SEARCHED, |note| note.is_note())?.into_iter().collect();
    paths.extend([origin.to_owned(), meant.path.clone()]);
    let is_part = |line: &str| {
        let own = said(line);
        own.len() * 8 > meant.said.len().min(80) && meant.said.contains(&own)
    };
    let mut found = Vec::new();
    for path in paths {
        found.extend(statements(draft, &path, |_, line| is_part(line))?);
    }
    if meant.source.is_some() {
        found.extend(runs_saying(draft, origin, &meant.said));
    }
    Ok(found)
}

/// The statement that was filed from the paragraph of which `part` is one line.
fn filed_whole(draft: &mut Draft<'_>, part: &Standing, found: &[Standing]) -> Option<Standing> {
    let filed = || found.iter().filter(|own| own.source.as_ref() == Some(&part.path));
    if part.source.is_some() || filed().any(|own| own.said == part.said) {
        return None;
    }
    let mut wholes = filed().filter(|own| own.said.contains(&part.said));
    wholes.find(|own| runs_saying(draft, &part.path, &own.said).iter().any(|run| run.overlaps(part))).cloned()
}
