//! `route`: the one protocol section or workflow that fits what the user wants to do.

use std::collections::HashSet;

use spren_protocol::reply::{RouteMatch, Routes};
use spren_protocol::{Result, command};

use super::{Systems, require_text};
use crate::index::words;
use crate::note::{Note, fold};
use crate::recall::question::content_stems;
use crate::store::paths;
use crate::vault::View;

/// A word or two somewhere in the body is chance; this takes a heading, a trigger or several.
const ENOUGH: f32 = 1.0;

/// The section of a protocol that holds whichever other one is chosen.
pub const STANDING: &str = "Standing instructions";

/// A file of instructions for an agent.
pub struct Guide {
    pub kind: GuideKind,
    pub path: String,
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GuideKind {
    /// One of its sections is given, or all of it.
    Protocol,
    /// It is given whole.
    Workflow,
    /// A list of tools, of which the lines that fit are given.
    Manifest,
}

struct Route {
    found: RouteMatch,
    /// Words from its heading or name and its `Use when:` line.
    cues: HashSet<String>,
    body: HashSet<String>,
}

pub fn route(view: &View<'_>, systems: Systems, request: &command::Route) -> Result<Routes> {
    let asked = cues(require_text("text", &request.text)?);
    let guides = systems.gather(|system| system.guides(view))?;
    let of_kind = |kind: GuideKind| guides.iter().filter(move |guide| guide.kind == kind);
    let mut matches = Vec::new();

    let protocols = || of_kind(GuideKind::Protocol).flat_map(|guide| sections(&guide.path, &guide.text));
    if let Some(best) = best(protocols().collect(), &asked) {
        let standing = protocols().map(|route| route.found).find(|other| {
            other.path == best.path
                && best.section.is_some()
                && other.section != best.section
                && other.section.as_deref() == Some(STANDING)
        });
        matches.push(best);
        matches.extend(standing);
    }
    let workflows = of_kind(GuideKind::Workflow).map(|guide| whole(&guide.path, &guide.text, true));
    let workflow = best(workflows.collect(), &asked);
    let mut wanted = asked;
    wanted.extend(workflow.iter().flat_map(|found| cues(paths::stem(&found.path))));
    matches.extend(workflow);
    if let Some(manifest) = of_kind(GuideKind::Manifest).next_back() {
        matches.extend(manifest_lines(manifest.path.clone(), &manifest.text, &wanted));
    }
    Ok(Routes { matches })
}

fn best(routes: Vec<Route>, asked: &HashSet<String>) -> Option<RouteMatch> {
    let score = |route: &Route| -> f32 {
        let shared_by = |has: &dyn Fn(&Route) -> bool| {
            routes
                .iter()
                .filter(|other| other.found.section.is_some() == route.found.section.is_some() && has(other))
                .count() as f32
        };
        let word_score = |word: &String| match (route.cues.contains(word), route.body.contains(word)) {
            (true, _) => 1.0 + 2.0 / shared_by(&|other| other.cues.contains(word)),
            (_, true) => 0.5 / shared_by(&|other| other.body.contains(word)),
            _ => 0.0,
        };
        asked.iter().map(word_score).sum()
    };
    // Of a file and its section that fit equally well, the section is the shorter answer.
    let scored = routes
        .iter()
        .rev()
        .map(|route| ((score(route) * 100.0).round() as u32, route.found.section.is_some(), route));
    scored
        .filter(|(score, ..)| *score as f32 >= ENOUGH * 100.0)
        .max_by_key(|&(score, is_section, _)| (score, is_section))
        .map(|(.., route)| route.found.clone())
}

fn whole(path: &str, text: &str, with_headings: bool) -> Route {
    let note = Note::parse(text);
    let named = note
        .headings
        .iter()
        .filter(|heading| with_headings || heading.level == 1)
        .map(|heading| heading.text.as_str());
    let name = named.chain([paths::stem(path)]).collect::<Vec<_>>().join(" ");
    let opening = if with_headings {
        text.len()
    } else {
        note.headings
            .iter()
            .find(|heading| heading.level > 1)
            .map_or(text.len(), |heading| heading.range.start)
    };
    Route::new(path, None, &name, &text[note.body_start..], &text[..opening])
}

/// The file as a whole, and each of its level-2 sections.
fn sections(path: &str, text: &str) -> Vec<Route> {
    let note = Note::parse(text);
    let sections = note.sections(text).filter(|section| section.heading.level == 2).map(|section| {
        let heading = &section.heading.text;
        let own = &text[section.range()];
        Route::new(path, Some(heading), heading, own, own)
    });
    std::iter::once(whole(path, text, false)).chain(sections).collect()
}

impl Route {
    fn new(path: &str, section: Option<&str>, name: &str, text: &str, searched: &str) -> Self {
        let is_trigger =
            |label: &str| ["use when", "trigger", "intent"].iter().any(|word| fold(label).contains(word));
        let triggers = searched
            .lines()
            .filter_map(|line| line.split_once(':'))
            .filter(|(label, _)| is_trigger(label))
            .map(|(_, words)| words);
        let cues = cues(&triggers.chain([name]).collect::<Vec<_>>().join(" "));
        let found = RouteMatch {
            path: path.to_owned(),
            section: section.map(str::to_owned),
            text: text.trim().to_owned(),
        };
        Self { found, cues, body: self::cues(searched) }
    }
}

/// A text's telling words, with `check-in` also as `checkin`.
fn cues(text: &str) -> HashSet<String> {
    let joined = text
        .split_whitespace()
        .filter(|word| word.contains('-'))
        .map(|word| words::stem(&words::words(word).take(2).collect::<String>()));
    let filler = content_stems("protocol workflow let new want need");
    content_stems(text)
        .into_iter()
        .chain(joined)
        .filter(|stem| !stem.is_empty() && !filler.contains(stem))
        .collect()
}

/// The manifest's lines that share a word with the task, or stand under a heading that does.
fn manifest_lines(path: String, text: &str, wanted: &HashSet<String>) -> Option<RouteMatch> {
    let mut under_match = false;
    let lines = text.lines().filter(|line| {
        let is_match = !cues(line).is_disjoint(wanted);
        if line.starts_with('#') {
            under_match = is_match && line.starts_with("##");
            return under_match;
        }
        (is_match || under_match) && !line.trim().is_empty()
    });
    Some(RouteMatch { path, section: None, text: lines.collect::<Vec<_>>().join("\n") })
        .filter(|found| !found.text.is_empty())
}
