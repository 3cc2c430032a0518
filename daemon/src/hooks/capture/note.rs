//! Writes a conversation's session note, around whatever a person or an agent has added to it.

use std::collections::BTreeMap;

use spren_protocol::command::Layout;
use spren_protocol::{Result, tokens};

use crate::commands::Call;
use crate::commands::activity::Activity;
use crate::commands::context::statements::brief;
use crate::index::{CONVERSATION, Document, sessions};
use crate::note::{Note, lines, link, property_edit, secrets, section, statement};
use crate::store::journal::Origin;
use crate::store::paths;
use crate::systems::working_memory;
use crate::vault::{Draft, Requester};

const MAX_TITLE_WORDS: usize = 8;
/// Where a vault of another layout gets them.
const PLAIN_FOLDER: &str = "Sessions";

pub fn write(call: &Call<'_>, conversation: &str, activity: &mut Activity) -> Result<()> {
    let graph = call.vault.index().graph;
    let own = graph
        .notable_notes()
        .find(|note| note.conversation.as_deref() == Some(conversation) && !note.archived);
    let own = own.map(|note| note.path.to_string());
    drop(graph);
    if own.is_none() {
        forget_what_was_written(activity);
    }
    let sections = sections(activity);
    activity.unwritten.clear();
    if !activity.has_changed_something()
        || sections.iter().all(|(heading, text)| activity.written.get(*heading) == Some(text))
    {
        return Ok(());
    }
    let mut requester: Requester = call.requester.clone();
    requester.caller.agent = None;
    requester.caller.request_id = None;
    let written = call.vault.write(&requester, |draft| {
        let path = match &own {
            Some(path) => path.clone(),
            None => begin(draft, conversation, activity)?,
        };
        let mut text = draft.note(&path)?;
        for (heading, content) in &sections {
            text = with_section(&text, heading, content, activity.written.get(*heading))?;
        }
        draft.origin = Origin::Bookkeeping;
        draft.describe(format!("capture {path}"), &path);
        draft.set_text(&path, &draft.stamps().refresh_updated(&text, &draft.now))
    })?;
    activity.written = sections
        .into_iter()
        .filter(|(_, text)| !text.is_empty())
        .map(|(heading, text)| (heading.to_owned(), text))
        .collect();
    let Some(operation) = written.operation.and_then(|id| id.parse().ok()) else { return Ok(()) };
    // However many turns a conversation has, `log` shows it once.
    activity.operation.replace(operation).map_or(Ok(()), |earlier| call.vault.state.fold(earlier, operation))
}

/// Once its note has been archived or removed, only later work makes another.
fn forget_what_was_written(activity: &mut Activity) {
    let written: BTreeMap<String, String> = std::mem::take(&mut activity.written);
    let is_written = |text: &str| written.values().any(|section| section.contains(text));
    if written.is_empty() {
        return;
    }
    activity.files = activity.unwritten.clone();
    activity.commits.retain(|commit| !is_written(&commit.id));
    activity.earlier.clear();
    activity.operation = None;
    for text in [&mut activity.closing, &mut activity.last_reply, &mut activity.summary] {
        if is_written(text) {
            text.clear();
        }
    }
}

fn sections(activity: &Activity) -> Vec<(&'static str, String)> {
    let files: Vec<String> = activity.files.iter().map(|file| format!("- `{file}`")).collect();
    let commits: Vec<String> = activity
        .commits
        .iter()
        .map(|commit| format!("- `{}` {}", commit.id, commit.subject.replace("%%", "% %")))
        .collect();
    let all = [
        ("## Summary", activity.closing.clone()),
        ("## Last Reply", activity.last_reply.clone()),
        ("## Earlier Turns", activity.earlier.join("\n")),
        ("## Before Compaction", activity.summary.clone()),
        ("## Files Changed", files.join("\n")),
        ("## Commits", commits.join("\n")),
    ];
    all.into_iter()
        .filter(|(heading, text)| !text.is_empty() || activity.written.contains_key(*heading))
        .collect()
}

/// What was `last` put under the heading gives way to `content`. A section that someone has removed stays removed.
fn with_section(text: &str, heading: &str, content: &str, last: Option<&String>) -> Result<String> {
    let note = Note::parse(text);
    let Some(found) = note.sections_called(text, heading).into_iter().next() else {
        return if last.is_some() {
            Ok(text.to_owned())
        } else {
            section::append_creating(text, heading, content)
        };
    };
    let last = last.map_or("", String::as_str);
    if last == content {
        return Ok(text.to_owned());
    }
    if content.is_empty() && text[found.content.clone()].trim() == last {
        return Ok(lines::replace(text, found.range(), ""));
    }
    let standing = text[found.content.clone()]
        .find(last)
        .filter(|_| !last.is_empty())
        .map(|at| found.content.start + at);
    let whole_lines = standing.map(|start| start..start + last.len()).filter(|range| {
        text[..range.start].ends_with('\n')
            && text[range.end..].chars().next().is_none_or(|next| next == '\n')
    });
    match whole_lines {
        Some(range) => section::Splice::replace(text, range.start..text.len().min(range.end + 1), content)
            .apply_checked(),
        // It has been edited, so only what is new is added.
        None => {
            let added: Vec<&str> = content
                .lines()
                .filter(|line| !last.lines().any(|old| old == *line) || !statement::is_item(line))
                .collect();
            section::Splice::append(text, found.content, &added.join("\n")).apply_checked()
        }
    }
}

/// The note that `remember` has begun today is this conversation's too, unless it is another's.
fn begin(draft: &mut Draft<'_>, conversation: &str, activity: &Activity) -> Result<String> {
    let project = &draft.requester.project;
    let today = draft.today();
    let usual_name = paths::without_md(&working_memory::session_path(project, project, today)).to_owned();
    let is_begun = |note: &&Document| {
        working_memory::is_open_session(note)
            && note.conversation.is_none()
            && note.path.starts_with(&usual_name)
            && note.path.len() <= usual_name.len() + "-99.md".len()
    };
    let (path, text) = match sessions::of_project(draft.graph, project).into_iter().find(is_begun) {
        Some(note) => (note.path.to_string(), draft.note(&note.path)?),
        None => {
            let title = title(activity);
            let text = format!(
                "---\ntype: session\nproject:\ntags: [session]\ncreated: {today}\nupdated: {today}\nstatus: active\n---\n# Session: {today} - {title}\n"
            );
            (free_path(draft, &title), property_edit::set(&text, "project", &project.as_str().into())?)
        }
    };
    draft.set_text(&path, &property_edit::set(&text, CONVERSATION, &conversation.into())?)?;
    Ok(path)
}

/// No other note has its name, so that links to it stay short once it is archived.
fn free_path(draft: &Draft<'_>, title: &str) -> String {
    let path_for = |nth: usize| {
        let title = if nth == 1 { title.to_owned() } else { format!("{title} {nth}") };
        let usual = working_memory::session_path(&draft.requester.project, &title, draft.today());
        match draft.settings.layout {
            Layout::WorkingMemory => draft.respell(&usual),
            Layout::SecondBrain | Layout::Plain => {
                draft.respell(&paths::join(PLAIN_FOLDER, paths::name(&usual)))
            }
        }
    };
    (1..)
        .map(path_for)
        .find(|path| draft.namesakes(path).next().is_none() && !draft.exists(path).unwrap_or(false))
        .unwrap_or_default()
}

/// The first commit's subject, or how the closing message opens, or the first file's name.
fn title(activity: &Activity) -> String {
    let opening =
        activity.closing.lines().map(|line| statement::content(line).trim_start_matches(['#', ' ']));
    let sentences = opening
        .take(4)
        .filter_map(brief)
        .flat_map(|line| statement::sentences(&line).map(str::to_owned).collect::<Vec<_>>());
    let said = activity.commits.iter().map(|commit| commit.subject.clone()).chain(sentences);
    let mut telling = said.map(|said| link::display(&said).replace(['`', '*', '<', '%', '$'], ""));
    let title = telling.find(|said| said.split_whitespace().count() >= 3 && !said.contains(secrets::MARK));
    let title = title.unwrap_or_else(|| {
        format!("Work on {}", activity.files.first().map_or("the project", |file| paths::name(file)))
    });
    let clause = title
        .split([',', ';', '(', '—'])
        .next()
        .filter(|clause| clause.split_whitespace().count() >= 3)
        .unwrap_or(&title);
    let mut words: Vec<&str> = clause.split_whitespace().take(MAX_TITLE_WORDS).collect();
    while words.len() > 3 && words.pop_if(|last| crate::index::words::is_stop_word(last)).is_some() {}
    tokens::prefix(words.join(" ").trim_end_matches(['.', ':', '!']), 80).to_owned()
}
