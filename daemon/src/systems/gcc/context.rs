//! `gcc context`, and what the general `context` says about a `.GCC` folder.

use spren_protocol::command::GccView;
use spren_protocol::reply::{GccAnswer, Source};
use spren_protocol::{Error, Result};

use super::commands::CurrentBranch;
use super::entries::{self, Commit};
use super::roadmap::{self, ROADMAP};
use super::{Edition, FOLDER, MAIN, metadata};
use crate::commands::repositories::{Attached, readable};
use crate::note::{Properties, dates, secrets};
use crate::vault::View;

const LATEST_COMMITS: usize = 3;
/// After this many log entries, a commit is worth suggesting.
const MUCH_LOGGED: usize = 10;

pub(super) fn show(
    view: &View<'_>,
    attached: &Attached,
    edition: Edition,
    asked: &GccView,
) -> Result<GccAnswer> {
    let branch = match asked.branch.as_deref().filter(|name| !name.is_empty()) {
        Some(name) if edition == Edition::V2 => name.to_owned(),
        Some(name) => require_branch(view, attached, name).map(|()| name.to_owned())?,
        None => current_branch(view, attached, edition)?,
    };
    let text = |path: &str| attached.text(&view.disk, path).map(Option::unwrap_or_default);
    let mut parts = Vec::new();
    if asked.full {
        parts.push(text(&format!("{FOLDER}/main.md"))?);
    }
    if asked.metadata {
        parts.push(text(&edition.metadata())?);
    }
    if asked.branch.is_some() && asked.log.is_none()
        || (parts.is_empty() && asked.log.is_none())
        || (asked.full && edition == Edition::V2)
    {
        let summary = text(&edition.file(&branch, "summary.md"))?;
        parts.push(if summary.trim().is_empty() { format!("# Branch: {branch}") } else { summary });
        let beyond_summary = aims(view, attached, edition, &branch)?
            .into_iter()
            .filter(|(path, _)| !path.ends_with("summary.md"));
        parts.extend(
            Some(beyond_summary.map(|(_, said)| format!("- {said}\n")).collect::<String>())
                .filter(|aims| !aims.is_empty()),
        );
        let commits = history(view, attached, edition, &branch)?;
        parts.extend(
            commits[commits.len().saturating_sub(LATEST_COMMITS)..].iter().map(|(_, text)| text.clone()),
        );
    }
    if let Some(count) = asked.log {
        let folder = if edition == Edition::V2 { MAIN } else { &branch };
        let log =
            text(&edition.file(folder, "log-archive.md"))? + "\n" + &text(&edition.file(folder, "log.md"))?;
        let entries = entries::log(&log);
        // Other programs' entries have no known form, so their lines are counted instead.
        let lines: Vec<&str> = log.lines().collect();
        parts.push(match entries.len() {
            0 => lines[lines.len().saturating_sub(count)..].join("\n"),
            all => entries[all.saturating_sub(count)..]
                .iter()
                .map(|entry| log[entry.range.clone()].split("\n# ").next().unwrap_or_default())
                .collect(),
        });
    }
    parts.extend(reminder(view, attached, edition, &branch)?);
    let output = parts.iter().map(|part| part.trim()).collect::<Vec<_>>().join("\n\n");
    Ok(GccAnswer { id: None, branch: Some(branch), output: Some(secrets::redact(&output).into_owned()) })
}

/// Lines for `context`, each with the id of the document that it is from.
pub fn briefing(view: &View<'_>, attached: &Attached) -> Result<Vec<(String, String)>> {
    let Some(edition) = Edition::of(attached) else { return Ok(Vec::new()) };
    let branch = current_branch(view, attached, edition)?;
    let id = |path: &str| attached.id(Source::Gcc, &path[FOLDER.len() + 1..]);
    let file = if edition == Edition::V2 { edition.metadata() } else { edition.file(&branch, "commit.md") };
    let latest =
        history(view, attached, edition, &branch)?.into_iter().rev().take(2).filter_map(|(name, _)| {
            let document = view.graph.get(&id(&format!("{file}/{name}")))?;
            Some((document.path.to_string(), format!("on {branch}: {}", document.title)))
        });
    let reminder =
        reminder(view, attached, edition, &branch)?.map(|text| (id(&edition.file(&branch, "log.md")), text));
    let aims = aims(view, attached, edition, &branch)?.into_iter().map(|(path, said)| (id(&path), said));
    Ok(reminder.into_iter().chain(latest).chain(aims).collect())
}

/// The open objectives, a branch's purpose and hypotheses, and the dependencies, each with its file.
fn aims(
    view: &View<'_>,
    attached: &Attached,
    edition: Edition,
    branch: &str,
) -> Result<Vec<(String, String)>> {
    let summary = if branch == MAIN { ROADMAP.to_owned() } else { edition.file(branch, "summary.md") };
    let mut aims = Vec::new();
    for (path, word, label, most) in [
        (ROADMAP, "objectives", "objective", 4),
        (&summary, "purpose", "purpose", 1),
        (&summary, "hypothes", "hypothesis", 3),
    ] {
        let text = attached.text(&view.disk, path)?.unwrap_or_default();
        aims.extend(
            roadmap::open_items(&text, word)
                .into_iter()
                .take(most)
                .map(|said| (path.to_owned(), format!("{label}: {said}"))),
        );
    }
    let dependencies = metadata::dependencies(&read_metadata(view, attached, edition)?);
    if !dependencies.is_empty() {
        aims.push((
            edition.metadata(),
            format!("depends on: {}", dependencies[..dependencies.len().min(12)].join(", ")),
        ));
    }
    Ok(aims)
}

pub(super) fn current_branch(view: &View<'_>, attached: &Attached, edition: Edition) -> Result<String> {
    let metadata = read_metadata(view, attached, edition)?;
    let named = match metadata::current_key(&metadata) {
        Some(key) => metadata.text(key),
        None => view.vault.state.get::<CurrentBranch>(&attached.key())?.map(|current| current.name),
    };
    let is_open = |name: &String| {
        require_branch(view, attached, name).is_ok()
            && !metadata::status(&metadata, name).is_some_and(|status| is_closed(&status))
    };
    Ok(named
        .filter(|name| edition == Edition::V2 && !name.contains("..") || is_open(name))
        .unwrap_or(MAIN.to_owned()))
}

pub(super) fn is_closed(status: &str) -> bool {
    ["merged", "abandoned"].contains(&status)
}

pub(super) fn require_branch(view: &View<'_>, attached: &Attached, name: &str) -> Result<()> {
    let known = super::branches(attached, &view.disk);
    if name == MAIN || known.iter().any(|own| own == name) {
        return Ok(());
    }
    Err(Error::not_found(
        format!("there is no branch `{name}`"),
        format!("the branches are: {}", [vec![MAIN.to_owned()], known].concat().join(", ")),
    ))
}

/// What a commit achieved, in its own words.
pub(super) fn outcome(history: &str, commit: &Commit) -> String {
    let text = &history[commit.range.clone()];
    entries::field(text, "contribution")
        .or_else(|| entries::field(text, "summary"))
        .unwrap_or_else(|| commit.title.clone())
}

fn read_metadata(view: &View<'_>, attached: &Attached, edition: Edition) -> Result<Properties> {
    let path = edition.metadata();
    attached
        .text(&view.disk, &path)?
        .map_or(Ok(Properties::default()), |text| metadata::parse(&text).map_err(|error| error.about(&path)))
}

/// Each of a branch's commits as its id and text, the oldest first.
fn history(
    view: &View<'_>,
    attached: &Attached,
    edition: Edition,
    branch: &str,
) -> Result<Vec<(String, String)>> {
    if edition == Edition::V2 {
        let index = read_metadata(view, attached, edition)?;
        let own = index
            .list("timeline")
            .iter()
            .filter(|item| item["branch"].as_str().is_none_or(|own| own == branch));
        return Ok(own.map(|item| (readable(&item["id"]), readable(item))).collect());
    }
    let text = attached.text(&view.disk, &edition.file(branch, "commit.md"))?.unwrap_or_default();
    let commits: Vec<(String, String)> = entries::commits(&text)
        .into_iter()
        .map(|commit| (commit.id, text[commit.range].to_owned()))
        .collect();
    Ok(if commits.is_empty() && edition == Edition::Paper { vec![(String::new(), text)] } else { commits })
}

fn reminder(view: &View<'_>, attached: &Attached, edition: Edition, branch: &str) -> Result<Option<String>> {
    if edition != Edition::V1 || !metadata::is_proactive(&read_metadata(view, attached, edition)?) {
        return Ok(None);
    }
    let log = attached.text(&view.disk, &edition.file(branch, "log.md"))?.unwrap_or_default();
    let commits = history(view, attached, edition, branch)?;
    let time = |text: &str| text.split_whitespace().find_map(|word| dates::parse(word).ok());
    let committed = commits.last().and_then(|(_, text)| time(&entries::field(text, "date")?));
    let is_since = |text: &&str| {
        let is_commit = entries::field(text, "action")
            .is_some_and(|action| action.starts_with("COMMIT") || action.starts_with("MERGE"));
        !is_commit
            && !time(text).zip(committed).is_some_and(|(logged, committed)| {
                logged.compare(&committed, &jiff::tz::TimeZone::UTC).is_lt()
            })
    };
    let logged =
        entries::log(&log).iter().rev().map(|entry| &log[entry.range.clone()]).take_while(is_since).count();
    Ok((logged >= MUCH_LOGGED).then(|| {
        format!(
            "{logged} log entries since the last commit on {branch}; `spren gcc commit` records a milestone"
        )
    }))
}
