//! Turns a command line into a request, or into the work that needs no daemon.

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::{Value, json};
use spren_protocol::command::{
    Decide, Forget, GetStatus, ListIdle, ListJobs, ListReview, ListTags, Projects, Recall, Request,
    Resolution, Resolve, RunJob, Search, Start, TaskDone, Write,
};
use spren_protocol::home::Home;
use spren_protocol::reply::Status;
use spren_protocol::{Command, Error, IoContext, Launch, Mode, Result, wire};

use crate::cli::{Action, Cli, How, JobAction, ProtocolAction, ServiceAction, TaskAction, help};
use crate::client::Client;
use crate::install::{agents, service};
use crate::plan::Plan;
use crate::{demo, hook, mcp, output, ui, vaults};

/// Runs a daemon, and calls the function once it is listening.
pub type Serve = fn(Launch, Box<dyn FnOnce()>) -> Result<()>;

pub fn run(Cli { global, action }: Cli, serve: Serve) -> Result<()> {
    // Some commands need no working folder, so its lack is an error only where it is used.
    let cwd = enter(global.directory.as_deref());
    let client = || Client::new(&global, &cwd.clone()?);
    let even_if_gone = || Client::even_if_gone(&global, &cwd.clone()?);
    let json = global.json;
    match action {
        Action::Demo { dir } => demo::run(dir.as_deref())?,
        Action::Init { dir, init } => {
            output::reply(&init.clone().into(), crate::init::run(global, &cwd?, dir, init)?, json)?;
        }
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
        Action::Start => request(&client()?, Start {}, json)?,
        Action::Status => output::reply(&Command::Status, json!(status(&client()?)?), json)?,
        Action::Stop { all: false } => report(stop(&even_if_gone()?)?, json),
        Action::Stop { all: true } => report(vaults::stop_all(&Home::from_env()?, global.dry_run)?, json),
        Action::Vaults => report(vaults::list(&Home::from_env()?)?, json),
        Action::Doctor(doctor) => request(&client()?, doctor, json)?,
        Action::Jobs { run: None } => request(&client()?, ListJobs {}, json)?,
        Action::Jobs { run: Some(JobAction::Run { name }) } => request(&client()?, RunJob { name }, json)?,
        Action::Events => client()?.follow_events(|event| output::print(&format!("{event}\n")))?,
        Action::Service { action: action @ (ServiceAction::Status | ServiceAction::Uninstall), manager } => {
            report(service::run(&even_if_gone()?, action, manager)?, json)
        }
        Action::Service { action, manager } => report(service::run(&client()?, action, manager)?, json),

        Action::Search { search, more } => {
            request(&client()?, Search { text: more.after(&search.text), ..search }, json)?
        }
        Action::Recall { recall, more } => {
            request(&client()?, Recall { text: more.after(&recall.text), ..recall }, json)?
        }
        Action::Context(context) => request(&client()?, context, json)?,
        Action::Read(read) => request(&client()?, read, json)?,
        Action::Ls(ls) => request(&client()?, ls, json)?,
        Action::Tags => request(&client()?, ListTags {}, json)?,
        Action::Recent(recent) => request(&client()?, recent, json)?,
        Action::Links(links) => request(&client()?, links, json)?,
        Action::Query(query) => request(&client()?, query, json)?,
        Action::Tasks(tasks) => request(&client()?, tasks, json)?,
        Action::Idle => request(&client()?, ListIdle {}, json)?,
        Action::Route(route) => request(&client()?, route, json)?,

        Action::Write(write) => {
            request(&client()?, Write { content: text_of(Path::new("-"))?, ..write }, json)?;
        }
        Action::Patch(patch) => request(&client()?, patch, json)?,
        Action::New(new) => request(&client()?, new, json)?,
        Action::Remember(remember) => request(&client()?, remember, json)?,
        Action::Forget { forget, more } => {
            request(&client()?, Forget { line: more.after(&forget.line), ..forget }, json)?
        }
        Action::Record(record) => request(&client()?, record, json)?,
        Action::Task(TaskAction::Add(add)) => request(&client()?, add, json)?,
        Action::Task(TaskAction::Done { done, more }) => {
            request(&client()?, TaskDone { id: more.after(&done.id) }, json)?
        }
        Action::Snooze(snooze) => request(&client()?, snooze, json)?,
        Action::Move(to) => request(&client()?, to, json)?,
        Action::Rename(rename) => request(&client()?, rename, json)?,
        Action::Archive(archive) => request(&client()?, archive, json)?,
        Action::Apply { file } => {
            let mut client = client()?;
            let plan = Plan::parse(&text_of(&file)?);
            let plan = if file.as_os_str() == "-" {
                plan?
            } else {
                plan.map_err(|error| error.about(file.display()))?
            };
            client.caller.dry_run |= plan.is_dry_run;
            request(&client, plan.apply, json)?;
        }
        Action::Compact(compact) => request(&client()?, compact, json)?,
        Action::Resolve { id, how } => {
            request(&client()?, Resolve { id, resolution: resolution(how)?, made_from: None }, json)?;
        }
        Action::Review { verdict: Some(verdict), id: Some(id) } => {
            request(&client()?, Decide { id, verdict }, json)?;
        }
        Action::Review { .. } => request(&client()?, ListReview {}, json)?,
        Action::Ui(options) => ui::serve(client()?, options, json)?,
        Action::Log(log) => request(&client()?, log, json)?,
        Action::Undo(undo) => request(&client()?, undo, json)?,

        Action::Protocol(ProtocolAction::Add(instruct)) => request(&client()?, instruct, json)?,
        Action::Protocol(ProtocolAction::Switch(switch)) => request(&client()?, switch, json)?,
        Action::Flag(flag) => request(&client()?, flag, json)?,
        Action::InboxRule(rule) => request(&client()?, rule, json)?,

        Action::GitNotes { path, action } => {
            let mut client = client()?;
            if let Some(folder) = path {
                client.caller.cwd = Some(folder.canonicalize().doing("enter", &folder)?);
            }
            request(&client, action.unwrap_or_default(), json)?;
        }
        Action::Gcc(gcc) => request(&client()?, gcc, json)?,
        Action::MemoryGraph(graph) => request(&client()?, graph, json)?,
        Action::Projects { action } => request(&client()?, action.unwrap_or(Projects::List), json)?,

        Action::Mcp => mcp::serve(&global, cwd?)?,
        Action::Hook { no_capture } => hook::answer(global, cwd.unwrap_or_default(), no_capture),
        Action::Setup(setup) if setup.remove => {
            report(agents::remove(&Home::from_env()?, setup.target, global.dry_run)?, json)
        }
        Action::Setup(setup) => report(agents::install(&client()?, setup, json)?, json),
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut help::command(), "spren", &mut script);
            output::print(&String::from_utf8_lossy(&script));
        }
        Action::Man { markdown: true } => output::print(&help::reference()),
        Action::Man { markdown: false } => output::print(&help::man_page()?),
    }
    Ok(())
}

/// Asks the daemon and prints its reply, with a warning if a workspace here was not heeded.
fn request(client: &Client, request: impl Request, json: bool) -> Result<()> {
    let command: Command = request.into();
    let mut reply = client.ask_for_json(command.clone())?;
    if !reply["operation"].is_null()
        && !matches!(command, Command::GitNotes(_) | Command::Gcc(_) | Command::MemoryGraph(_))
        && client.may_surprise()
    {
        reply["vault"] = json!(client.vault.to_string_lossy());
    }
    output::reply(&command, reply, json)?;
    if let Some(error) = client.untied_workspace() {
        output::print_error(&format!("warning: {error}; {}\n", error.hint));
    }
    Ok(())
}

/// Prints the outcome of the client's own work, which comes as JSON and as text.
fn report((fields, text): (Value, String), json: bool) {
    if json {
        output::print(&format!("{fields}\n"));
    } else {
        output::print(&text);
    }
}

/// The working folder, after changing to `directory` if there is one.
fn enter(directory: Option<&Path>) -> Result<PathBuf> {
    if let Some(folder) = directory {
        env::set_current_dir(folder).doing("enter", folder)?;
    }
    env::current_dir().doing("find", Path::new("the working folder"))
}

fn daemon(client: Client, take_over: bool, serve: Serve) -> Result<()> {
    let start_lock = client.daemon().start_lock()?;
    client.trust_if_named();
    if take_over {
        client.daemon().stop()?;
    }
    let launch = Launch { vault: client.vault, home: client.home, mode: Mode::Foreground };
    let release_start_lock = move || drop(start_lock);
    serve(launch, Box::new(release_start_lock))
}

fn stop(client: &Client) -> Result<(Value, String)> {
    let done = if client.caller.dry_run {
        status(client)?.running.then_some("would stop")
    } else {
        client.daemon().stop()?.then_some("stopped")
    };
    Ok((json!(status(client)?), format!("{}\n", done.unwrap_or("not running"))))
}

fn status(client: &Client) -> Result<Status> {
    let unasked = Status {
        vault: client.vault.clone(),
        socket: client.files.socket(),
        log: client.files.log(),
        ..Status::default()
    };
    let mut status = match client.daemon().ask_if_running(GetStatus {}) {
        Err(error) if client.daemon().is_out_of_reach() => {
            Status { running: true, warnings: vec![format!("{error}; {}", error.hint)], ..unasked }
        }
        answer => answer?.unwrap_or(unasked),
    };
    if let Some(error) = client.untied_workspace() {
        status.warnings.push(format!("{error}; {}", error.hint));
    }
    Ok(status)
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
    if file == "-" && io::stdin().is_terminal() {
        output::print_error(
            "Type or paste the text, then press Ctrl-D on an empty line. Ctrl-C writes nothing.\n",
        );
    }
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
