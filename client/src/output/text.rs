//! Each reply as short text, for a person or a model.

use serde_json::{Value, json};
use spren_protocol::command::{
    FollowEvents, GetStatus, ListIdle, ListJobs, ListReview, ListTags, Read, Request, RunJob, Start, Stop,
};
use spren_protocol::plural::count;
use spren_protocol::reply::{
    Answered, Conflict, Diagnosis, Hits, IdleItem, IdleKind, Items, Jobs, Neighbourhood, NoteView,
    Operations, ProjectList, ReviewItem, Routes, Status, Table, TaskAdded, TaskList, TaskStatus, Written,
    WrittenWith,
};
use spren_protocol::{Command, Error, Result};

use super::browsing::{self, short_time};
use super::table::aligned;

/// `doctor` shows this many problems of each kind. With `--json` it gives all.
const PROBLEMS_SHOWN: usize = 10;

pub struct Rendered {
    pub text: String,
    /// Kept apart, as the command line prints them on stderr.
    pub warnings: Vec<String>,
}

impl From<String> for Rendered {
    fn from(text: String) -> Self {
        Self { text, warnings: Vec::new() }
    }
}

pub fn render(command: &Command, reply: Value) -> Result<Rendered> {
    Ok(match command {
        Command::Status => status(reply_to(&GetStatus {}, reply)?).into(),
        Command::Start => status(reply_to(&Start {}, reply)?).into(),
        Command::Stop => format!("stopping (pid {})\n", reply_to(&Stop {}, reply)?.pid).into(),
        Command::Events => format!("{}\n", json!(reply_to(&FollowEvents {}, reply)?)).into(),
        Command::Init(request) => written(reply_to(request, reply)?.written),
        Command::Doctor(request) => diagnosis(reply_to(request, reply)?),
        Command::Jobs => schedule(reply_to(&ListJobs {}, reply)?).into(),
        Command::RunJob { name } => outcomes(reply_to(&RunJob { name: name.clone() }, reply)?).into(),

        Command::Search(request) => hits(reply_to(request, reply)?),
        Command::Recall(request) => {
            let recalled = reply_to(request, reply)?;
            Rendered { text: recalled.to_string(), warnings: recalled.warnings }
        }
        Command::Context(request) => reply_to(request, reply)?.text.into(),
        Command::Observe(request) => reply_to(request, reply)?.text.into(),
        Command::Read(request) => note(reply_to(request, reply)?, request).into(),
        Command::Ls(request) => browsing::listing(reply_to(request, reply)?).into(),
        Command::Tags => browsing::tags(reply_to(&ListTags {}, reply)?).into(),
        Command::Recent(request) => browsing::recent(reply_to(request, reply)?).into(),
        Command::Links(request) => neighbourhood(reply_to(request, reply)?).into(),
        Command::Query(request) => table(reply_to(request, reply)?).into(),
        Command::Tasks(request) => tasks(reply_to(request, reply)?).into(),
        Command::Idle => idle(reply_to(&ListIdle {}, reply)?).into(),
        Command::Route(request) => routes(reply_to(request, reply)?).into(),
        Command::Review => review(reply_to(&ListReview {}, reply)?).into(),
        Command::ShowConflict(request) => conflict(&reply_to(request, reply)?.conflict).into(),
        Command::Log(request) => operations(reply_to(request, reply)?).into(),

        Command::Write(request) => written(reply_to(request, reply)?),
        Command::Patch(request) => written(reply_to(request, reply)?),
        Command::New(request) => written(reply_to(request, reply)?),
        Command::Remember(request) => written(reply_to(request, reply)?.written),
        Command::Forget(request) => written(reply_to(request, reply)?),
        Command::Record(request) => written(reply_to(request, reply)?),
        Command::TaskAdd(request) => {
            let WrittenWith { written, details: TaskAdded { id } } = reply_to(request, reply)?;
            written_with_id(written, Some(id))
        }
        Command::TaskDone(request) => written(reply_to(request, reply)?),
        Command::Snooze(request) => written(reply_to(request, reply)?),
        Command::Move(request) => written(reply_to(request, reply)?),
        Command::Rename(request) => written(reply_to(request, reply)?),
        Command::Archive(request) => written(reply_to(request, reply)?),
        Command::Compact(request) => written(reply_to(request, reply)?),
        Command::Checkpoint(request) => written(reply_to(request, reply)?),
        Command::Propose(request) => written(reply_to(request, reply)?),
        Command::Instruct(request) => written(reply_to(request, reply)?),
        Command::Switch(request) => written(reply_to(request, reply)?),
        Command::Flag(request) => written(reply_to(request, reply)?),
        Command::SortRule(request) => written(reply_to(request, reply)?),
        Command::Apply(request) => written(reply_to(request, reply)?),
        Command::Resolve(request) => written(reply_to(request, reply)?),
        Command::Decide(request) => written(reply_to(request, reply)?),
        Command::Undo(request) => written(reply_to(request, reply)?.written),

        Command::GitNotes(request) => {
            let Answered { written, answer } = reply_to(request, reply)?;
            answered(written, Some(answer.output), None)
        }
        Command::Gcc(request) => {
            let Answered { written, answer } = reply_to(request, reply)?;
            answered(written, answer.output, answer.id)
        }
        Command::MemoryGraph(request) => {
            let Answered { written, answer } = reply_to(request, reply)?;
            answered(written, answer.output, answer.id)
        }
        Command::Projects(request) => projects(reply_to(request, reply)?).into(),
    })
}

/// `reply` in the type that the request's definition gives it.
fn reply_to<R: Request>(_request: &R, reply: Value) -> Result<R::Reply> {
    serde_json::from_value(reply).map_err(Error::internal)
}

pub fn conflict(conflict: &Conflict) -> String {
    let theirs = if conflict.theirs.is_empty() {
        "(unknown, as the version that the write started from was never read through spren)\n"
    } else {
        &conflict.theirs
    };
    format!("Their edit of {}:\n{theirs}\nYours:\n{}", conflict.path, conflict.ours)
}

fn each<T>(items: impl IntoIterator<Item = T>, if_none: &str, line: impl Fn(T) -> String) -> String {
    let text: String = items.into_iter().map(|item| line(item).trim_end().to_owned() + "\n").collect();
    if text.is_empty() && !if_none.is_empty() { format!("{if_none}\n") } else { text }
}

fn status(status: Status) -> String {
    let vault = status.vault.display();
    let Some(pid) = status.pid else {
        let warnings = each(&status.warnings, "", |warning| format!("warning: {warning}"));
        return if status.running {
            format!("running for {vault}\n{warnings}")
        } else {
            format!("not running for {vault}\n")
        };
    };
    let index = match (&status.layout, &status.watcher) {
        (Some(layout), Some(watcher)) => {
            format!(
                "{}, {}, {} ({layout} layout, {watcher} watching)",
                count(status.notes, "note"),
                count(status.links, "link"),
                count(status.open_tasks, "open task")
            )
        }
        _ => "building the first index".to_owned(),
    };
    let usage = status
        .memory_bytes
        .zip(status.cpu_percent)
        .map(|(bytes, cpu)| format!(", {} MiB, {cpu}% CPU since its start", bytes >> 20))
        .unwrap_or_default();
    format!(
        "running for {vault} (pid {pid}{usage})\n{index}\nlog: {}\n{}",
        status.log.display(),
        each(&status.warnings, "", |warning| format!("warning: {warning}"))
    )
}

fn diagnosis(Diagnosis { problems, fixed }: Diagnosis) -> Rendered {
    let kinds = each(problems.chunk_by(|a, b| a.kind == b.kind), "no problems", |kind| {
        let shown = each(kind.iter().take(PROBLEMS_SHOWN), "", |problem| {
            format!("  {}: {}", problem.path, problem.message)
        });
        let more = kind
            .len()
            .checked_sub(PROBLEMS_SHOWN + 1)
            .map(|more| format!("  and {} more; --json lists all\n", more + 1));
        format!("{} ({}): {}\n{shown}{}", kind[0].kind, kind.len(), kind[0].hint, more.unwrap_or_default())
    });
    let mut rendered = match fixed {
        Some(fixed) => written(fixed),
        None => String::new().into(),
    };
    rendered.text += &kinds;
    rendered
}

fn schedule(Jobs { jobs, .. }: Jobs) -> String {
    let mut holds: Vec<String> = jobs.iter().filter_map(|job| job.held.clone()).collect();
    holds.sort();
    holds.dedup();
    let lines = each(jobs, "", |job| {
        let next = match job.next_run {
            Some(_) if job.held.is_some() => "held".to_owned(),
            Some(next) => format!("next {}", short_time(&next)),
            None => String::new(),
        };
        let last = match job.last_run {
            Some(last) => format!("last {}  {}", short_time(&last), job.outcome.unwrap_or_default()),
            None => String::new(),
        };
        format!("{:<16}{:<14}{next:<23}{last}", job.name, job.schedule)
    });
    lines + &each(holds, "", |why| format!("held, as {why}"))
}

fn outcomes(Jobs { jobs, diff }: Jobs) -> String {
    diff.unwrap_or_default()
        + &each(jobs, "", |job| format!("{} {}", job.name, job.outcome.unwrap_or_default()))
}

fn hits(Hits { hits, warnings }: Hits) -> Rendered {
    let text = each(hits, "no matches", |hit| format!("{}:{}\n  {}", hit.path, hit.line, hit.snippet));
    Rendered { text, warnings }
}

fn routes(Routes { matches }: Routes) -> String {
    each(matches, "no protocol or workflow fits", |found| format!("[{}]\n{}", found.path, found.text))
}

fn note(view: NoteView, read: &Read) -> String {
    let header = format!("[{} version {}]\n", view.path, view.version);
    if !read.meta {
        return header + &each(view.content, "", |content| content);
    }
    let list = |label: &str, items: Vec<String>| {
        if items.is_empty() { String::new() } else { format!("{label}: {}\n", items.join(", ")) }
    };
    let properties = view.properties.iter().filter(|(key, _)| *key != "tags");
    let links = view
        .links
        .into_iter()
        .map(|link| link.path.unwrap_or_else(|| format!("{} (unresolved)", link.target)));
    let outline =
        each(view.headings, "", |heading| format!("{} {}", "#".repeat(heading.level.into()), heading.text));
    [
        header,
        each(properties, "", |(key, value)| format!("{key}: {}", cell(value))),
        list("tags", view.tags),
        list("links", links.collect()),
        outline,
    ]
    .concat()
}

fn neighbourhood(found: Neighbourhood) -> String {
    let start = found.nodes.first().map(|node| node.path.as_str()).unwrap_or_default();
    found.drawing.unwrap_or_else(|| {
        each(&found.edges, &format!("{start} has no links"), |edge| {
            match (edge.from == start, edge.to == start) {
                (true, _) => format!("-> {}", edge.to),
                (_, true) => format!("<- {}", edge.from),
                _ => format!("{} -> {}", edge.from, edge.to),
            }
        })
    })
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => text.replace('\n', " "),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

fn table(Table { columns, rows }: Table) -> String {
    if rows.is_empty() {
        return "no rows\n".to_owned();
    }
    let header = (columns.len() > 1).then_some(columns);
    let rows = rows.iter().map(|row| row.iter().map(cell).collect());
    aligned(&Vec::from_iter(header.into_iter().chain(rows)), " | ")
}

fn tasks(TaskList { tasks, more }: TaskList) -> String {
    let listed = each(tasks, "no tasks", |task| {
        let status = (task.status != TaskStatus::Todo).then(|| cell(&json!(task.status)));
        let facts = [
            status,
            task.due.map(|due| format!("due {due}")),
            task.priority.map(|level| level.as_str().to_owned()),
            Some(format!("{}:{}", task.path, task.line)),
        ];
        format!(
            "{}  {}  ({})",
            task.id,
            task.text,
            facts.into_iter().flatten().collect::<Vec<_>>().join(", ")
        )
    });
    listed + &each(more, "", |more| format!("and {more} more"))
}

fn idle(Items { items }: Items<IdleItem>) -> String {
    each(items, "nothing is idle", |item| {
        format!(
            "{}  {:>3} days  {}{}  ({}:{})",
            item.id,
            item.idle_days,
            if item.kind == IdleKind::Project { "project " } else { "" },
            item.text,
            item.path,
            item.line
        )
    })
}

fn review(Items { items }: Items<ReviewItem>) -> String {
    each(items, "nothing waits for review", |item| {
        let detail = each(item.detail.iter().flat_map(|detail| detail.lines()).take(30), "", |line| {
            format!("    {line}")
        });
        format!("{}  {}  {}\n  {}\n{detail}", item.id, item.kind, item.path, item.summary)
    })
}

fn operations(Operations { operations }: Operations) -> String {
    each(operations, "no operations yet", |operation| {
        let agent = operation.agent.map(|agent| format!(" (by {agent})"));
        let undone = if operation.undone { " (undone)" } else { "" };
        format!(
            "{:>4}  {}  {}{}{undone}\n{}",
            operation.id,
            short_time(&operation.time),
            operation.summary,
            agent.unwrap_or_default(),
            operation.diff.unwrap_or_default()
        )
    })
}

fn projects(ProjectList { projects, .. }: ProjectList) -> String {
    each(projects, "no repository is attached", |project| {
        let sources: Vec<&str> = project.sources.iter().map(|source| source.as_str()).collect();
        let memory = if sources.is_empty() {
            "no memory".to_owned()
        } else {
            format!("{} in {}", count(project.documents, "document"), sources.join(", "))
        };
        format!("{}  {}  ({memory})", project.name, project.path.display())
    })
}

/// A system's own output takes the place of the line that says what was written.
fn answered(written: Option<Written>, output: Option<String>, id: Option<String>) -> Rendered {
    let written = written.unwrap_or_default();
    match output {
        Some(output) => Rendered {
            text: format!("{output}\n{}", written.diff.unwrap_or_default()),
            warnings: written.warnings,
        },
        None => written_with_id(written, id),
    }
}

fn written(written: Written) -> Rendered {
    written_with_id(written, None)
}

/// `id` is that of what the write has added.
fn written_with_id(written: Written, id: Option<String>) -> Rendered {
    let files = (written.paths.len() > 1).then(|| count(written.paths.len(), "file"));

    let facts = [
        written.operation.as_ref().map(|id| format!("operation {id}")),
        files,
        id.map(|id| format!("id {id}")),
        written.version.map(|version| format!("version {version}")),
    ];
    let outcome = match written.operation {
        Some(_) => format!(
            "done: {} ({})",
            written.summary,
            facts.into_iter().flatten().collect::<Vec<_>>().join(", ")
        ),
        None if written.dry_run && !written.paths.is_empty() => format!("dry run: {}", written.summary),
        None => format!("nothing changed: {}", written.summary),
    };
    let similar = each(written.similar, "", |similar| {
        format!("similar: {}:{}  {}", similar.path, similar.line, similar.text)
    });
    let text = format!("{}{outcome}\n{similar}", written.diff.unwrap_or_default());
    Rendered { text, warnings: written.warnings }
}
