//! The Memory view: what an agent is told in a project, what a question gives, and the notes around a note.

use askama::Template;
use serde::Deserialize;
use spren_protocol::command::{Context, DEFAULT_BUDGET, Filter, Links, Projects, Recall};
use spren_protocol::reply::{Briefing, Passage, Recalled, Source, Told};
use spren_protocol::{Error, Result};

use super::frame::{self, Frame};
use super::graph::Graph;
use crate::cli::View;
use crate::client::Client;

/// The project of one who works in none.
pub const GLOBAL: &str = "global";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Asked {
    project: String,
    question: String,
    note: String,
}

#[derive(Template)]
#[template(path = "memory.html")]
struct Page {
    frame: Frame,
    asked: Asked,
    projects: Vec<String>,
    briefing: Briefing,
    recalled: Option<Result<Recalled>>,
    graph: Option<Result<Graph, Error>>,
}

/// One line that `recall` gives, with those that it is wrapped over.
struct Line {
    number: usize,
    text: String,
    is_statement: bool,
}

pub fn show(client: &Client, mut asked: Asked) -> Result<String> {
    let known = client.ask(Projects::List)?;
    let mut projects: Vec<String> =
        known.in_vault.into_iter().chain(known.projects.iter().map(|own| own.name.clone())).collect();
    projects.retain(|name| name != GLOBAL && !name.contains('/'));
    projects.sort();
    projects.dedup();
    projects.push(GLOBAL.to_owned());
    if !projects.contains(&asked.project) {
        let own = client.caller.project.as_ref().filter(|own| projects.contains(own));
        asked.project = own.unwrap_or(&projects[0]).clone();
    }

    let mut agent = client.clone();
    // In its repository, an agent is also told what that keeps.
    agent.caller.cwd = known.projects.into_iter().find(|own| own.name == asked.project).map(|own| own.path);
    agent.caller.project = agent.caller.cwd.is_none().then(|| asked.project.clone());
    let briefing = agent.ask(Context { budget: DEFAULT_BUDGET, conversation: None, itemised: true })?;
    let recall = Recall {
        text: asked.question.clone(),
        budget: DEFAULT_BUDGET,
        strong: false,
        conversation: None,
        filter: Filter::default(),
    };
    let recalled = (!asked.question.trim().is_empty()).then(|| agent.ask(recall));

    let best = recalled.iter().flatten().find_map(|found| Some(&found.passages.first()?.path));
    let note = Some(&asked.note)
        .filter(|note| !note.trim().is_empty())
        .or(best)
        .or(briefing.lines.last().map(|line| &line.path));
    let links = |note: &String| Links {
        note: note.clone(),
        incoming: false,
        outgoing: false,
        depth: 1,
        format: None,
    };
    let graph = note.map(|note| agent.ask(links(note)).map(Graph::of));
    frame::render(&Page {
        frame: Frame::of(client, View::Memory)?,
        asked,
        projects,
        briefing,
        recalled,
        graph,
    })
}

impl Page {
    fn lists(&self) -> Vec<&[Told]> {
        self.briefing.lines.chunk_by(|a, b| a.heading == b.heading).collect()
    }
}

fn by_note(recalled: &Recalled) -> Vec<&[Passage]> {
    recalled.passages.chunk_by(|a, b| a.path == b.path && a.date == b.date).collect()
}

fn lines(passage: &Passage) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    let mut is_code = false;
    for (number, text) in (passage.start_line..).zip(passage.text.lines()) {
        let goes_on = !is_code && text.starts_with(' ') && !starts_item(text);
        is_code ^= text.trim_start().starts_with("```");
        match lines.last_mut() {
            Some(above) if goes_on => above.text = format!("{} {}", above.text, text.trim_start()),
            _ if text.trim().is_empty() => {}
            _ => lines.push(Line {
                number,
                text: text.to_owned(),
                is_statement: !is_code && is_statement(text),
            }),
        }
    }
    lines
}

fn is_statement(line: &str) -> bool {
    !["#", "```", "> [!"].iter().any(|mark| line.starts_with(mark))
        && !line.ends_with(':')
        && line.contains(char::is_alphanumeric)
}

fn starts_item(line: &str) -> bool {
    let marker = line.split_whitespace().next().unwrap_or_default();
    ["-", "*", "+", ".", ")"]
        .contains(&marker.trim_start_matches(|character: char| character.is_ascii_digit()))
}
