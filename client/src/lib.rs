//! spren's command line, MCP server, agent hooks and installers. It knows the daemon only by its
//! socket, and starts no async runtime unless it serves MCP or the page.

mod cli;
mod client;
mod demo;
mod file;
mod hook;
mod init;
mod install;
mod mcp;
mod output;
mod plan;
mod run;
mod service_manager;
mod ui;
mod vaults;

use std::process::ExitCode;

use spren_protocol::{Error, ErrorKind};

pub use run::Serve;

pub fn main(serve: Serve) -> ExitCode {
    let cli = match cli::Cli::from_env() {
        Ok(cli) => cli,
        Err(error) => return refuse(&error),
    };
    let json = cli.global.json;
    match run::run(cli, serve) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => output::fail(&error, json),
    }
}

/// Handles help, and a command line that cannot be parsed.
fn refuse(error: &clap::Error) -> ExitCode {
    if error.kind() == clap::error::ErrorKind::DisplayVersion {
        error.print().ok();
        return ExitCode::SUCCESS;
    }
    let has = |word: &str| std::env::args_os().skip(1).any(|argument| argument == word);
    if error.use_stderr() && has("--json") {
        let message = error
            .to_string()
            .split("\n\n")
            .next()
            .unwrap_or_default()
            .trim_start_matches("error: ")
            .to_owned();
        return output::fail(&Error::new(ErrorKind::Usage, message, "see `spren help`"), true);
    }
    // The grouped list of commands is made only when it is shown.
    let error =
        cli::help::command().try_get_matches().err().unwrap_or_else(|| clap::Error::raw(error.kind(), error));
    error.print().ok();
    // To an agent, a hook that exits with 2 means that its prompt is blocked.
    if error.use_stderr() && !has("hook") { ExitCode::from(2) } else { ExitCode::SUCCESS }
}
