//! `search`, `recall` and `links`.

use spren_protocol::Result;
use spren_protocol::command::{Filter, Links, Recall, Search};
use spren_protocol::reply::{Hits, Neighbourhood, Recalled};

use super::{Call, Occasion, conversations};
use crate::recall;

/// The hits below these are no sign that their notes were wanted.
const WANTED_HITS: usize = 3;

pub fn search(call: &Call<'_>, request: &Search) -> Result<Hits> {
    refresh_for(call, &request.filter)?;
    let found = call.view(|view| recall::search(view, &call.services.meaning, request))?;
    let best = found.hits.first().map_or(0.0, |hit| hit.score);
    let wanted = found.hits.iter().take(WANTED_HITS).filter(|hit| hit.score * 2.0 > best);
    call.note_shown(wanted.map(|hit| hit.path.clone()).collect(), Occasion::Search, Some(&request.text));
    Ok(found)
}

pub fn links(call: &Call<'_>, request: &Links) -> Result<Neighbourhood> {
    let found = call.view(|view| recall::neighbourhood::links(view, request))?;
    call.note_shown(
        found.nodes.iter().take(1).map(|node| node.path.clone()).collect(),
        Occasion::Links,
        None,
    );
    Ok(found)
}

pub fn recall(call: &Call<'_>, request: &Recall) -> Result<Recalled> {
    refresh_for(call, &request.filter)?;
    let recalled = conversations::within(call, request.conversation.as_deref(), |given| {
        call.view(|view| recall::recall(view, &call.services.meaning, request, given))
    })?;
    let best = recalled.passages.iter().map(|passage| passage.score).fold(0.0, f64::max);
    // A line that only filled up the budget is no sign that its note was wanted.
    let wanted = recalled.passages.iter().filter(|passage| passage.score * 2.0 >= best);
    let mut paths: Vec<String> = wanted.map(|passage| passage.path.clone()).collect();
    paths.dedup();
    call.note_shown(paths, Occasion::Recall, (!request.strong).then_some(&request.text));
    Ok(recalled)
}

fn refresh_for(call: &Call<'_>, filter: &Filter) -> Result<()> {
    if filter.all_projects {
        call.all_repositories()?;
    }
    Ok(())
}
