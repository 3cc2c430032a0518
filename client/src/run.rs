//! Turns a command line into a request, or into the work that needs no daemon.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::{Value, json};
use spren_protocol::command::{Decide, GitNotes, Projects, Resolution, Resolve, Selection, Write};
use spren_protocol::home::Home;
use spren_protocol::reply::Status;
use spren_protocol::wire::{self, Body};
use spren_protocol::{Command, Error, IoContext, Launch, Mode, Result};

use crate::cli::{Action, Cli, Global, How, JobAction, ProtocolAction, TaskAction, help};
use crate::client::{Client, asked_vault};
use crate::install::{claude, service};
use crate::plan::Plan;
use crate::{Serve, demo, hook, mcp, output};

pub fn run(Cli { mut global, action }: Cli, serve: Serve) -> Result<()> {
    let entered = global
        .directory
        .as_ref()
        .map_or(Ok(()), |folder| env::set_current_dir(folder).doing("enter", folder));
    let cwd = entered.and_then(|()| env::current_dir().doing("find", Path::new("the working folder")));
    if let Action::Init { dir, .. } = &action {
        create_vault(&mut global, dir.as_deref())?;
    }
    let client = || Client::new(&global, cwd.as_ref().map_err(Error::clone)?);
    let report = |(fields, text): (Value, String)| {
        output::print(&if global.json { format!("{fields}\n") } else { text })
    };
    match action {
        Action::Hook => hook::answer(global.clone(), cwd.clone().unwrap_or_default()),
        Action::Demo { dir } => demo::run(dir.as_deref())?,
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut help::command(), "spren", &mut script);
            output::print(&String::from_utf8_lossy(&script));
        }
        Action::Man { markdown: true } => output::print(&help::reference()),
        Action::Man { markdown: false } => output::print(&help::man_page()?),
        Action::Daemon { take_over, on_demand: false, piped: false } => daemon(client()?, take_over, serve)?,
        Action::Daemon { piped, .. } => {
            // The client that starts it has chosen the vault, and holds the start lock.
            let vault = match &global.vault {
                Some(vault) => vault.canonicalize().doing("find", vault)?,
                None => client()?.vault,
            };
            let mode = if piped { Mode::Piped } else { Mode::OnDemand };
            serve(Launch { vault, home: Home::from_env()?, mode }, Box::new(|| {}))?;
        }
        Action::Init { init, .. } => {
            let command = Command::Init(init);
            let reply = Client::for_init(&global, &cwd?)?.call(command.clone())?;
            output::reply(&command, reply, global.json)?;
        }
        Action::Mcp => mcp::serve(&global, cwd.clone()?)?,
        Action::Service { action, manager } => report(service::run(&client()?, action, manager)?),
        Action::Setup { remove: true, .. } => report(claude::remove(&Home::from_env()?, global.dry_run)?),
        Action::Setup { remove: false, .. } => report(claude::install(&client()?)?),
        Action::Events => follow_events(&client()?)?,
        Action::Status => output::reply(&Command::Status, status(&client()?)?, global.json)?,
        Action::Stop => {
            let client = client()?;
            let text = if client.stop()? { "stopped\n" } else { "not running\n" };
            report((status(&client)?, text.to_owned()));
        }
        action => {
            let mut client = client()?;
            if let Action::GitNotes { path: Some(folder), .. } = &action {
                client.caller.cwd = Some(folder.canonicalize().doing("enter", folder)?);
            }
            let command = match action {
                Action::Apply { file } => {
                    let plan = Plan::parse(&text_of(&file)?).map_err(|error| error.about(file.display()))?;
                    client.caller.dry_run |= plan.is_dry_run;
                    Command::Apply(plan.apply)
                }
                action => request(action)?,
            };
            output::reply(&command, client.call(command.clone())?, global.json)?;
            if let Some(error) = client.untied_workspace() {
                output::print_error(&output::inert(&format!("warning: {error}; {}\n", error.hint)));
            }
        }
    }
    Ok(())
}

/// What to ask the daemon for.
pub fn request(action: Action) -> Result<Command> {
    Ok(match action {
        Action::Init { init, .. } => Command::Init(init),
        Action::Start => Command::Start,
        Action::Doctor(doctor) => Command::Doctor(doctor),
        Action::Jobs { run: None } => Command::Jobs,
        Action::Jobs { run: Some(JobAction::Run { name }) } => Command::RunJob { name },
        Action::Search(search) => Command::Search(search),
        Action::Recall(recall) => Command::Recall(recall),
        Action::Context(context) => Command::Context(context),
        Action::Read(read) => Command::Read(read),
        Action::Links(links) => Command::Links(links),
        Action::Query(query) => Command::Query(query),
        Action::Tasks(tasks) => Command::Tasks(tasks),
        Action::Idle => Command::Idle,
        Action::Route(route) => Command::Route(route),
        Action::Write(write) => Command::Write(Write { content: text_of(Path::new("-"))?, ..write }),
        Action::Patch(patch) => Command::Patch(patch),
        Action::New(new) => Command::New(new),
        Action::Remember(remember) => Command::Remember(remember),
        Action::Record(record) => Command::Record(record),
        Action::Task(TaskAction::Add(add)) => Command::TaskAdd(add),
        Action::Task(TaskAction::Done(done)) => Command::TaskDone(done),
        Action::Snooze(snooze) => Command::Snooze(snooze),
        Action::Move(to) => Command::Move(to),
        Action::Archive(archive) => Command::Archive(archive),
        Action::Compact(compact) => Command::Compact(compact),
        Action::Resolve { id, how } => Command::Resolve(Resolve { id, resolution: resolution(how)? }),
        Action::Review { verdict: Some(verdict), id: Some(id) } => Command::Decide(Decide { id, verdict }),
        Action::Review { .. } => Command::Review,
        Action::Log(log) => Command::Log(log),
        Action::Undo(undo) => Command::Undo(undo),
        Action::Protocol(ProtocolAction::Add(instruct)) => Command::Instruct(instruct),
        Action::Protocol(ProtocolAction::Switch(switch)) => Command::Switch(switch),
        Action::Flag(flag) => Command::Flag(flag),
        Action::InboxRule(rule) => Command::SortRule(rule),
        Action::GitNotes { action, .. } => {
            Command::GitNotes(action.unwrap_or(GitNotes::Recall(Selection::default())))
        }
        Action::Gcc(gcc) => Command::Gcc(gcc),
        Action::MemoryGraph(graph) => Command::MemoryGraph(graph),
        Action::Projects { action } => Command::Projects(action.unwrap_or(Projects::List)),
        other => return Err(Error::internal(format!("{other:?} is not a request"))),
    })
}

fn create_vault(global: &mut Global, dir: Option<&Path>) -> Result<()> {
    global.vault = dir.map(PathBuf::from).or(asked_vault(global, &Home::from_env()?));
    global
        .vault
        .as_ref()
        .filter(|_| !global.dry_run)
        .map_or(Ok(()), |vault| fs::create_dir_all(vault).doing("create", vault))
}

fn daemon(client: Client, take_over: bool, serve: Serve) -> Result<()> {
    let starting = client.start_lock()?;
    client.trust_if_named();
    if take_over {
        client.stop()?;
    }
    let launch = Launch { vault: client.vault, home: client.home, mode: Mode::Foreground };
    serve(launch, Box::new(move || drop(starting)))
}

fn status(client: &Client) -> Result<Value> {
    let stopped = || {
        json!(Status {
            vault: client.vault.clone(),
            socket: client.files.socket(),
            log: client.files.log(),
            ..Status::default()
        })
    };
    let mut status = client.ask_if_running(Command::Status)?.unwrap_or_else(stopped);
    if let Some(error) = client.untied_workspace()
        && let Some(warnings) = status["warnings"].as_array_mut()
    {
        warnings.push(format!("{error}; {}", error.hint).into());
    }
    Ok(status)
}

fn follow_events(client: &Client) -> Result<()> {
    let (first, mut connection) = client.open(Command::Events)?;
    output::print(&format!("{first}\n"));
    while let Some(Body::Event(event)) = connection.receive() {
        output::print(&format!("{event}\n"));
    }
    Ok(())
}

fn resolution(how: How) -> Result<Resolution> {
    Ok(match how.with {
        Some(file) => Resolution::With(text_of(&file)?),
        None if how.merge => Resolution::Merge,
        None if how.keep_theirs => Resolution::KeepTheirs,
        None => Resolution::AsSection,
    })
}

/// A file's text, or for `-` that of stdin.
fn text_of(file: &Path) -> Result<String> {
    let source: Box<dyn Read> =
        if file == "-" { Box::new(io::stdin()) } else { Box::new(fs::File::open(file).doing("read", file)?) };
    let mut bytes = Vec::new();
    source.take(wire::MAX_REQUEST_BYTES as u64 + 1).read_to_end(&mut bytes).doing("read", file)?;
    if bytes.len() > wire::MAX_REQUEST_BYTES {
        return Err(wire::too_long());
    }
    match encoding_rs::UTF_8.decode(&bytes) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(Error::invalid(
            "the text is neither UTF-8 nor UTF-16 with a byte-order mark",
            "convert it to UTF-8 first, as with iconv",
        )),
    }
}
