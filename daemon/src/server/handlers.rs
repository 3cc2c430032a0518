//! Each command, handed to the module that knows it.

use clap::ValueEnum;
use serde::Serialize;
use serde_json::{Value, json};
use spren_protocol::command::{Doctor, Gcc, MemoryGraph, Projects, unknown_key};
use spren_protocol::reply::{Diagnosis, Items, Jobs};
use spren_protocol::wire::{Caller, Request};
use spren_protocol::{Command, Error, ErrorKind, Result};

use super::{Daemon, reading};
use crate::jobs::{compaction, doctor, idle, review, schedule};
use crate::recall::{self, dataview, neighbourhood};
use crate::settings::JobName;
use crate::store::fail;
use crate::systems::repository::Attached;
use crate::systems::{self, gcc, git_notes, init, memory_graph, route};
use crate::vault::{Asker, Draft};

pub fn only_looks(command: &Command) -> bool {
    use Command::{Context, Idle, Jobs, Links, Log, Query, Read, Recall, Review, Route, Search, Tasks};
    matches!(
        command,
        Search(_)
            | Recall(_)
            | Context(_)
            | Read(_)
            | Links(_)
            | Query(_)
            | Tasks(_)
            | Idle
            | Route(_)
            | Review
            | Log(_)
            | Jobs
    )
}

/// A key that a write does not have may be a misspelt `dry_run` or `base`, or hold its text.
pub fn refuse_unknown_keys(line: &[u8], request: &Request) -> Result<()> {
    let command = &request.command;
    if only_looks(command)
        || matches!(command, Command::Status | Command::Start | Command::Stop | Command::Events)
    {
        return Ok(());
    }
    let given = serde_json::from_slice(line).map_err(Error::internal)?;
    match unknown_key(&given, &json!(request)) {
        Some(key) => Err(Error::new(
            ErrorKind::Usage,
            format!("`{}` has no key `{key}`, so nothing was written", command.name()),
            "correct its name, or leave it out",
        )),
        None => Ok(()),
    }
}

/// Whether the answer can depend on repositories other than the asker's.
fn spans_repositories(command: &Command, asker: &Asker) -> bool {
    match command {
        Command::Search(search) if search.filter.all_projects => true,
        Command::Recall(recall) if recall.filter.all_projects => true,
        Command::Read(read) if read.note.contains(':') => true,
        Command::Doctor(_) | Command::Review | Command::Decide(_) | Command::Projects(_) => true,
        _ => asker.caller.project.is_some(),
    }
}

pub fn to_json(reply: Result<impl Serialize>) -> Result<Value> {
    serde_json::to_value(reply?).map_err(Error::internal)
}

impl Daemon {
    pub fn sync(&self) -> Result<()> {
        self.watcher.sync(&self.keeper.vault, Vec::new())
    }

    pub fn handle(&self, caller: Caller, command: &Command) -> Result<Value> {
        fail::point("handler").map_err(Error::internal)?;
        let (vault, asker) = (&self.keeper.vault, Asker::new(&self.keeper.vault, caller)?);
        if matches!(command, Command::Init(_)) {
            vault.adopt_root()?;
        }
        let attempt = || {
            self.sync()?;
            systems::second_brain::memory_files::refresh(vault)?;
            self.keeper.repositories.refresh(vault, &asker, spans_repositories(command, &asker))?;
            self.dispatch(&asker, command)
        };
        // The next sync rebuilds a cache that turns out to be damaged.
        attempt().or_else(|error| if vault.index().is_broken() { attempt() } else { Err(error) })
    }

    fn dispatch(&self, asker: &Asker, command: &Command) -> Result<Value> {
        let (vault, repositories) = (&self.keeper.vault, &self.keeper.repositories);
        let author =
            |plan: &dyn Fn(&mut Draft<'_>) -> Result<()>| to_json(systems::author(vault, asker, plan));
        let write = |plan: &dyn Fn(&mut Draft<'_>) -> Result<()>| to_json(vault.write(asker, plan));
        match command {
            Command::Init(request) => write(&|draft| init::init(draft, request)),
            Command::Doctor(request) => to_json(self.doctor(asker, request)),
            Command::Jobs => to_json(
                schedule::names(vault)
                    .into_iter()
                    .map(|job| schedule::describe(vault, job))
                    .collect::<Result<_>>()
                    .map(|jobs| Jobs { jobs, diff: None }),
            ),
            Command::RunJob { name } => to_json(self.run_job(asker, name)),

            Command::Search(search) => {
                to_json(vault.view(asker, |view| recall::search(view, &self.meaning, search)))
            }
            Command::Recall(request) => to_json(reading::recall(self, asker, request)),
            Command::Context(request) => to_json(reading::context(self, asker, request)),
            Command::Read(read) => to_json(reading::read(self, asker, read)),
            Command::Links(links) => to_json(vault.view(asker, |view| neighbourhood::links(view, links))),
            Command::Query(query) => to_json(vault.view(asker, |view| dataview::query(view, query))),
            Command::Tasks(tasks) => to_json(vault.view(asker, |view| Ok(reading::tasks(view, tasks)))),
            Command::Idle => to_json(vault.view(asker, |view| {
                Ok(Items { items: idle::find(view)?.into_iter().map(|idle| idle.item).collect() })
            })),
            Command::Route(request) => to_json(vault.view(asker, |view| route::route(view, &request.text))),
            Command::Review => {
                let attached = repositories.all();
                to_json(vault.view(asker, |view| review::list(view, &attached)).map(|items| Items { items }))
            }
            Command::Log(log) => to_json(vault.log(log)),

            Command::Compact(compact) => to_json(compaction::compact(vault, asker, compact.note.as_deref())),
            Command::Checkpoint(checkpoint) => to_json(compaction::checkpoint(vault, asker, checkpoint)),
            Command::Apply(apply) => author(&|draft| systems::apply(draft, apply)),
            Command::Resolve(resolve) => {
                author(&|draft| draft.resolve_conflict(&resolve.id, &resolve.resolution))
            }
            Command::Decide(decide) => {
                let attached = repositories.all();
                author(&|draft| review::decide(draft, &attached, decide))
            }
            Command::Undo(undo) => write(&|draft| draft.undo(undo.operation.as_deref())),

            Command::GitNotes(request) => {
                let folder = working_folder(asker)?;
                self.look_or_write(asker, git_notes::writes(request), &|draft| {
                    git_notes::run(draft, folder, request)
                })
            }
            Command::Gcc(request) => {
                let attached = self.repository(asker)?;
                self.look_or_write(asker, !matches!(request, Gcc::Context(_)), &|draft| {
                    gcc::run(draft, &attached, request)
                })
            }
            Command::MemoryGraph(request) => {
                let attached = self.repository(asker)?;
                self.look_or_write(asker, !matches!(request, MemoryGraph::List { .. }), &|draft| {
                    memory_graph::run(draft, &attached, request)
                })
            }
            Command::Projects(request) => {
                if let Projects::Detach { name } = request {
                    repositories.detach(vault, asker, name)?;
                }
                Ok(json!(repositories.list(vault)))
            }
            step => author(&|draft| systems::step(draft, step)),
        }
    }

    fn look_or_write(
        &self,
        asker: &Asker,
        writes: bool,
        plan: &dyn Fn(&mut Draft<'_>) -> Result<()>,
    ) -> Result<Value> {
        let vault = &self.keeper.vault;
        if writes {
            to_json(vault.write(asker, plan))
        } else {
            vault.view(asker, |view| plan(view).map(|()| std::mem::take(&mut view.reply.details).into()))
        }
    }

    /// The asker's repository, or their working folder if memory is about to be started there.
    fn repository(&self, asker: &Asker) -> Result<Attached> {
        let root = asker.repository.as_deref().map_or_else(|| working_folder(asker), Ok)?;
        Ok(self.keeper.repositories.attach(&self.keeper.vault, root))
    }

    fn doctor(&self, asker: &Asker, request: &Doctor) -> Result<Diagnosis> {
        let vault = &self.keeper.vault;
        self.watcher.sync(vault, vault.unavailable())?;
        let fixed = request.fix.then(|| vault.write(asker, doctor::fix)).transpose()?;
        let unmounted = vault
            .check_available()
            .err()
            .map(|error| spren_protocol::reply::Problem::new("unavailable", "", error.message, error.hint));
        let mut problems = [
            vault.own_problems(),
            vault.scan_problems(),
            self.keeper.repositories.problems(),
            vault.view(asker, doctor::examine)?,
        ]
        .concat();
        problems.extend(unmounted);
        problems.sort();
        Ok(Diagnosis { problems, fixed })
    }

    fn run_job(&self, asker: &Asker, name: &str) -> Result<Jobs> {
        let vault = &self.keeper.vault;
        let job = JobName::from_str(name, true).map_err(|_| {
            let names: Vec<String> = schedule::names(vault).iter().map(JobName::to_string).collect();
            Error::not_found(
                format!("there is no job `{name}`"),
                format!("the jobs are: {}", names.join(", ")),
            )
        })?;
        let report = self.keeper.run(job, vault.clock.now(), asker.caller.dry_run)?;
        let described = spren_protocol::reply::Job {
            outcome: Some(format!("ok: {}", report.outcome)),
            ..schedule::describe(vault, job)?
        };
        Ok(Jobs { jobs: vec![described], diff: report.diff })
    }
}

fn working_folder(asker: &Asker) -> Result<&std::path::Path> {
    asker.caller.cwd.as_deref().ok_or_else(|| {
        Error::invalid(
            "the request names no working folder that exists",
            "send `cwd`, the folder of the project",
        )
    })
}
