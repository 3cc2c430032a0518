//! `search` and `recall`.

use spren_protocol::Result;
use spren_protocol::command::{Filter, Recall, Search};
use spren_protocol::reply::{Hits, Recalled};

use super::{Call, Occasion, conversations};
use crate::recall;

pub fn search(call: &Call<'_>, request: &Search) -> Result<Hits> {
    refresh_for(call, &request.filter)?;
    call.view(|view| recall::search(view, &call.services.meaning, request))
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
    call.note_shown(paths, Occasion::Recall);
    Ok(recalled)
}

fn refresh_for(call: &Call<'_>, filter: &Filter) -> Result<()> {
    if filter.all_projects {
        call.all_repositories()?;
    }
    Ok(())
}
