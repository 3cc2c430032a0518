//! The Activity view: what was written, by day and project.

use askama::Template;
use jiff::civil::Date;
use serde::Deserialize;
use spren_protocol::Result;
use spren_protocol::command::Log;
use spren_protocol::reply::Operation;

use super::diff::Diff;
use super::frame::{self, Frame};
use super::memory::GLOBAL;
use crate::cli::View;
use crate::client::Client;

const OPERATIONS_AT_ONCE: usize = 100;

#[derive(Deserialize)]
pub struct Asked {
    limit: Option<usize>,
}

#[derive(Deserialize)]
pub struct AskedDiff {
    id: String,
}

#[derive(Template)]
#[template(path = "activity.html")]
struct Page<'a> {
    frame: Frame,
    days: Vec<Day<'a>>,
    /// The limit that shows older ones too, if there are any.
    older: Option<usize>,
}

struct Day<'a> {
    name: String,
    /// The project that was last written in comes first.
    projects: Vec<(&'a str, Vec<&'a Operation>)>,
}

pub fn show(client: &Client, asked: Asked) -> Result<String> {
    let limit = asked.limit.unwrap_or(OPERATIONS_AT_ONCE).max(1);
    let mut operations = client.ask(Log { operation: None, limit: limit.saturating_add(1) })?.operations;
    let older = (operations.len() > limit).then(|| limit.saturating_mul(2).max(OPERATIONS_AT_ONCE));
    operations.truncate(limit);
    let days = operations.chunk_by(|a, b| day_of(a) == day_of(b)).map(Day::of).collect();
    frame::render(&Page { frame: Frame::of(client, View::Activity)?, days, older })
}

/// Only the diff, which the page fetches when it is opened.
pub fn show_diff(client: &Client, AskedDiff { id }: AskedDiff) -> Result<String> {
    let operation = client.ask(Log { operation: Some(id), limit: 1 })?.operations.pop();
    frame::render(&Diff::of(&operation.and_then(|own| own.diff).unwrap_or_default(), true))
}

impl<'a> Day<'a> {
    fn of(operations: &'a [Operation]) -> Self {
        let mut projects: Vec<(&str, Vec<&Operation>)> = Vec::new();
        for operation in operations {
            let project = project_of(operation);
            match projects.iter_mut().find(|(name, _)| *name == project) {
                Some((_, own)) => own.push(operation),
                None => projects.push((project, vec![operation])),
            }
        }
        let day = operations.first().map_or("", day_of);
        Self {
            name: day
                .parse::<Date>()
                .map_or(day.to_owned(), |date| date.strftime("%A, %-d %B %Y").to_string()),
            projects,
        }
    }
}

fn day_of(operation: &Operation) -> &str {
    operation.time.get(..10).unwrap_or_default()
}

fn time_of(operation: &Operation) -> &str {
    operation.time.get(11..16).unwrap_or_default()
}

fn author(operation: &Operation) -> &str {
    operation.agent.as_deref().map_or(if operation.upkeep { "spren" } else { "a command" }, frame::agent_name)
}

/// Its summary, in which a note is only named: the diff has the paths.
fn summary(operation: &Operation) -> String {
    let mut paths: Vec<&String> = operation.paths.iter().filter(|path| path.ends_with(".md")).collect();
    paths.sort_by_key(|path| std::cmp::Reverse(path.len()));
    let is_move = operation.summary.starts_with("move ") || operation.summary.starts_with("promote ");
    let summary = operation.summary.replace(" (by an unnamed caller)", "");
    let named =
        paths.iter().fold(summary.clone(), |summary, path| summary.replace(*path, frame::name_of(path)));
    frame::sentence(&frame::plain(if is_move { &summary } else { &named }))
}

/// What a project files for all others is still its own doing.
fn project_of(operation: &Operation) -> &str {
    let mut own = operation.projects.iter().filter(|name| *name != GLOBAL);
    match (own.next(), own.next()) {
        (Some(only), None) => only,
        (Some(_), Some(_)) => "Several projects",
        (None, _) => "No project",
    }
}
