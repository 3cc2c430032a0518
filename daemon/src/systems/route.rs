//! `route`: the one protocol section or workflow that fits what the user wants to do.

use std::collections::HashSet;

use spren_protocol::Result;
use spren_protocol::reply::{RouteMatch, Routes};

use super::second_brain::protocols;
use super::{memory_graph, require_text};
use crate::index::words;
use crate::note::{Note, fold};
use crate::recall::question::content_stems;
use crate::store::paths;
use crate::vault::Draft;

/// A word or two somewhere in the body is chance; this takes a heading, a trigger or several.
const ENOUGH: f32 = 1.0;

struct Route {
    found: RouteMatch,
    /// Words from its heading or name and its `Use when:` line.
    cues: HashSet<String>,
    body: HashSet<String>,
}

pub fn route(view: &mut Draft<'_>, text: &str) -> Result<Routes> {
    let asked = cues(require_text("text", text)?);
    let mut matches = Vec::new();
    let files = protocols::active(view)?;
    if let Some(best) = best(files.iter().flat_map(|(path, text)| sections(path, text)).collect(), &asked) {
        let text = files.iter().find(|(path, _)| *path == best.path).map_or("", |(_, text)| text);
        let standing = sections(&best.path, text).into_iter().map(|route| route.found).find(|other| {
            best.section.is_some()
                && other.section != best.section
                && other.section.as_deref() == Some(protocols::STANDING)
        });
        matches.extend([best].into_iter().chain(standing));
    }
    let (workflows, manifest) = memory_graph::guides(view)?;
    let workflow = best(workflows.iter().map(|(path, text)| whole(path, text, true)).collect(), &asked);
    let mut wanted = asked;
    wanted.extend(workflow.iter().flat_map(|found| cues(paths::stem(&found.path))));
    matches.extend(workflow);
    matches.extend(manifest.and_then(|(path, text)| manifest_lines(path, &text, &wanted)));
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
        let (heading, own) = (&section.heading.text, &text[section.range()]);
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
