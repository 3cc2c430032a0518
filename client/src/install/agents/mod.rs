//! `setup`: spren merged into an agent's own settings.

mod claude;
mod codex;
mod default_vault;
mod files;
mod installed;
mod launch;

use std::fs;
use std::io::{self, IsTerminal};
use std::path::Path;

use serde_json::{Map, Value, json};
use spren_protocol::home::Home;
use spren_protocol::{Error, Result, program};

use crate::cli::{Agent, Setup};
use crate::client::{Client, PROJECT_DIR};
use crate::file::{self, plain};
use crate::output;
use files::Files;
use installed::Installed;
use launch::{Launch, folder_named_by, server_in};

impl Agent {
    fn key(self) -> &'static str {
        ["claude", "codex", "gemini", "cursor"][self as usize]
    }

    fn name(self) -> &'static str {
        ["Claude Code", "Codex", "Gemini CLI", "Cursor"][self as usize]
    }
}

pub fn install(client: &Client, setup: Setup, is_for_a_program: bool) -> Result<(Value, String)> {
    let Client { home, caller, .. } = client;
    let agent = setup.target;
    let record = home.setup_record_of(agent.key());
    let mut installed = Installed::load(&record)?;
    let former_vault = installed.vault.take().filter(|vault| vault.is_dir());
    // Running it again after an upgrade, from anywhere, must not take the agent's memory away.
    let is_unchosen = client.is_default && home.readable_settings().0.default_vault.is_none();
    let client = &match former_vault.clone() {
        Some(vault) if is_unchosen => client.clone().for_vault(vault),
        _ => client.clone(),
    };
    installed.vault = Some(client.vault.clone());
    let program = program::lasting_path()?;
    let launch = Launch { program: plain(&program)?, vault: plain(&client.vault)? };
    let may_ask = !is_for_a_program && !caller.dry_run && agent != Agent::Cursor;
    // A choice that was made holds until `--remove`, so that an upgrade needs no flags.
    installed.is_allowed = installed.is_allowed || setup.allow || (may_ask && user_allows(agent));
    installed.no_capture |= setup.no_capture;

    let mut files = Files::default();
    match agent {
        Agent::Claude => claude::install(home, &launch, &mut installed, &mut files)?,
        Agent::Codex => codex::install(home, &launch, &mut installed, &mut files)?,
        Agent::Gemini => {
            let mut server = launch.server(Map::new());
            if installed.is_allowed {
                server["trust"] = true.into();
            }
            let folder = folder_named_by("GEMINI_CLI_HOME").unwrap_or_else(|| home.user.clone());
            installed.bring_to(&[server_in(folder.join(".gemini/settings.json"), server)], &mut files)?;
        }
        Agent::Cursor => {
            // Cursor starts its servers in the home folder.
            let server =
                launch.server(Map::from_iter([(PROJECT_DIR.to_owned(), json!("${workspaceFolder}"))]));
            installed.bring_to(&[server_in(home.user.join(".cursor/mcp.json"), server)], &mut files)?;
        }
    }
    let missing = files.paths().flat_map(|file| file.ancestors().skip(1)).filter(|folder| !folder.exists());
    installed.folders.extend(missing.map(Path::to_owned));
    installed.folders.sort_by(|a, b| b.cmp(a));
    installed.folders.dedup();
    client.trust();
    if !caller.dry_run {
        file::replace(&record, &serde_json::to_vec(&installed).map_err(Error::internal)?)?;
    }
    let mut closing = closing(agent, &launch, &installed);
    if let Some(former) = former_vault.filter(|former| *former != client.vault) {
        closing += &format!("\nIt used {} before; to go back, add --vault with that.", former.display());
    }
    if default_vault::adopt(home, &client.vault, caller.dry_run)? {
        closing += "\nThat is now your default vault too, for commands that name none.";
    }
    files.write(caller.dry_run, &closing)
}

pub fn remove(home: &Home, agent: Agent, dry_run: bool) -> Result<(Value, String)> {
    let mut files = Files::default();
    let record = home.setup_record_of(agent.key());
    let installed = Installed::load(&record)?;
    if agent == Agent::Codex {
        codex::take_out(&installed, &mut files)?;
    } else {
        installed.take_out(&mut files)?;
    }
    let report = files
        .write(dry_run, &format!("spren is out of {}'s settings; the notes are untouched", agent.name()))?;
    if !dry_run {
        fs::remove_file(record).ok();
        // This fails for a folder that now holds something else, which then stays.
        for folder in &installed.folders {
            fs::remove_dir(folder).ok();
        }
    }
    Ok(report)
}

fn user_allows(agent: Agent) -> bool {
    if !io::stdin().is_terminal() || !io::stderr().is_terminal() {
        return false;
    }
    output::print_error(&format!(
        "Let {} read and write this memory without asking each time? [y/N] ",
        agent.name()
    ));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).is_ok() && answer.trim_start().starts_with(['y', 'Y'])
}

fn closing(agent: Agent, launch: &Launch<'_>, installed: &Installed) -> String {
    let mut lines =
        vec![format!("{} now keeps its memory in {}; restart it to begin.", agent.name(), launch.vault)];
    match agent {
        Agent::Claude if installed.no_capture => lines.push("Conversations are not captured.".to_owned()),
        Agent::Claude => lines.push(claude::WHAT_IS_CAPTURED.to_owned()),
        Agent::Codex | Agent::Gemini | Agent::Cursor => {}
    }
    match agent {
        Agent::Cursor => {
            lines.push("Cursor asks before each use of a tool, unless you allow it there.".to_owned())
        }
        _ if !installed.is_allowed => {
            lines.push("It will ask before each use of the memory; --allow approves them all.".to_owned())
        }
        _ => {}
    }
    lines.join("\n")
}
