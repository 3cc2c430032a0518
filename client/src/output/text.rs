//! Each reply as short text, for a person or a model.

use serde::de::DeserializeOwned;
use serde_json::Value;
use spren_protocol::command::Read;
use spren_protocol::reply::{
    Briefing, Conflict, Diagnosis, Hits, IdleItem, IdleKind, Items, Jobs, Neighbourhood, NoteView,
    Operations, ProjectList, Recalled, ReviewItem, Routes, Status, Table, TaskList, TaskStatus, Written,
};
use spren_protocol::{Command, Error, Result};

/// `doctor` shows this many problems of each kind. With `--json` it gives all.
const PROBLEMS_SHOWN: usize = 10;

pub fn render(command: &Command, reply: Value) -> Result<String> {
    fn typed<T: DeserializeOwned>(reply: Value, show: impl FnOnce(T) -> String) -> Result<String> {
        serde_json::from_value(reply).map(show).map_err(Error::internal)
    }
    if let Some(output) = reply["output"].as_str() {
        return Ok(format!("{output}\n{}", reply["diff"].as_str().unwrap_or_default()));
    }
    match command {
        Command::Status | Command::Start => typed(reply, status),
        Command::Doctor(_) => typed(reply, diagnosis),
        Command::Jobs | Command::RunJob { .. } => {
            typed(reply, |all| jobs(all, matches!(command, Command::Jobs)))
        }
        Command::Search(_) => typed(reply, |Hits { hits, .. }| {
            each(hits, "no matches", |hit| format!("{}:{}\n  {}", hit.path, hit.line, hit.snippet))
        }),
        Command::Recall(_) => typed(reply, |recalled: Recalled| recalled.to_string()),
        Command::Context(_) => typed(reply, |briefing: Briefing| briefing.text),
        Command::Read(read) => typed(reply, |view| note(view, read)),
        Command::Links(_) => typed(reply, neighbourhood),
        Command::Query(_) => typed(reply, table),
        Command::Tasks(_) => typed(reply, tasks),
        Command::Idle => typed(reply, idle),
        Command::Route(_) => typed(reply, |Routes { matches }| {
            each(matches, "no protocol or workflow fits", |found| format!("[{}]\n{}", found.path, found.text))
        }),
        Command::Review => typed(reply, review),
        Command::Log(_) => typed(reply, operations),
        Command::Projects(_) => typed(reply, projects),
        _ => typed(reply, written),
    }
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

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// RFC 3339, cut to the minute.
fn short_time(time: &str) -> String {
    time.get(..16).unwrap_or(time).replace('T', " ")
}

fn status(status: Status) -> String {
    let vault = status.vault.display();
    let Some(pid) = status.pid else { return format!("not running for {vault}\n") };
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

fn diagnosis(Diagnosis { problems, fixed }: Diagnosis) -> String {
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
    fixed.map(written).unwrap_or_default() + &kinds
}

fn jobs(Jobs { jobs, diff }: Jobs, with_schedule: bool) -> String {
    let mut holds: Vec<String> =
        jobs.iter().filter_map(|job| job.held.clone()).filter(|_| with_schedule).collect();
    holds.sort();
    holds.dedup();
    let lines = each(jobs, "", |job| {
        let outcome = job.outcome.unwrap_or_default();
        let (next, last) = (
            job.next_run.map(|next| {
                if job.held.is_some() { "held".to_owned() } else { format!("next {}", short_time(&next)) }
            }),
            job.last_run.map(|last| format!("last {}  {outcome}", short_time(&last))),
        );
        if with_schedule {
            format!(
                "{:<16}{:<14}{:<23}{}",
                job.name,
                job.schedule,
                next.unwrap_or_default(),
                last.unwrap_or_default()
            )
        } else {
            format!("{} {outcome}", job.name)
        }
    });
    diff.unwrap_or_default() + &lines + &each(holds, "", |why| format!("held, as {why}"))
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
    let header =
        if columns.len() > 1 && !rows.is_empty() { columns.join(" | ") + "\n" } else { String::new() };
    header + &each(rows, "no rows", |row| row.iter().map(cell).collect::<Vec<_>>().join(" | "))
}

fn tasks(TaskList { tasks }: TaskList) -> String {
    each(tasks, "no tasks", |task| {
        let status = (task.status != TaskStatus::Todo).then(|| cell(&serde_json::json!(task.status)));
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
    })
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
        let (agent, undone) = (
            operation.agent.map(|agent| format!(" (by {agent})")),
            if operation.undone { " (undone)" } else { "" },
        );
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

fn projects(ProjectList { projects }: ProjectList) -> String {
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

fn written(written: Written) -> String {
    let files = (written.paths.len() > 1).then(|| count(written.paths.len(), "file"));
    let facts = [
        written.operation.as_ref().map(|id| format!("operation {id}")),
        files,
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
    format!("{}{outcome}\n{similar}", written.diff.unwrap_or_default())
}
