//! Printing replies and errors.

mod browsing;
pub mod table;
pub mod text;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use serde_json::{Value, json};
use spren_protocol::{Command, Error, Result};

pub fn reply(command: &Command, reply: Value, json: bool) -> Result<()> {
    if json {
        print(&format!("{reply}\n"));
        return Ok(());
    }
    let is_over_budget = reply["over_budget"] == true;
    let vault = reply["vault"]
        .as_str()
        .filter(|_| command.effect().writes())
        .map(|vault| format!("in the vault {vault}\n"));
    let text::Rendered { text, warnings } = text::render(command, reply)?;
    let text = text + &vault.unwrap_or_default();
    let text = inert(&text);
    // Not on stdout, which a script may hand to an agent as it is.
    match command {
        _ if is_over_budget => print_error("nothing fits the budget; raise --budget\n"),
        Command::Recall(recall) if text.is_empty() && recall.conversation.is_some() => {
            print_error("no new line matches\n")
        }
        Command::Recall(recall) if text.is_empty() && recall.strong => {
            print_error("no line is a sure match\n")
        }
        Command::Recall(_) if text.is_empty() => print_error("no line matches\n"),
        Command::Context(_) if text.is_empty() => {
            print_error("nothing to tell yet: there is no preference, due task or session of this project\n");
        }
        _ => {}
    }
    print(&if is_coloured(&io::stdout()) { coloured(command, &text) } else { text });
    for warning in warnings {
        print_error(&format!("warning: {warning}\n"));
    }
    Ok(())
}

pub fn fail(error: &Error, json: bool) -> ExitCode {
    match (&error.conflict, json) {
        (Some(conflict), true) => print(&format!("{}\n", json!({"conflict": conflict, "hint": error.hint}))),
        (None, true) => print(&format!("{}\n", json!({"error": error}))),
        (conflict, false) => {
            print(&inert(&conflict.as_deref().map(text::conflict).unwrap_or_default()));
            print_error(&format!(
                "{}: {error}\nhint: {}\n",
                if conflict.is_some() { "conflict" } else { "error" },
                error.hint
            ));
        }
    }
    ExitCode::from(error.exit_code())
}

/// A reader that has closed the pipe, as `head` does, has all that it wanted.
pub fn print(text: &str) {
    let mut stdout = io::stdout().lock();
    if let Err(cause) = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        let is_closed = cause.kind() == io::ErrorKind::BrokenPipe;
        if !is_closed {
            print_error(&format!("error: cannot print: {cause}\n"));
        }
        std::process::exit(i32::from(!is_closed));
    }
}

pub fn print_error(text: &str) {
    io::stderr().write_all(inert(text).as_bytes()).ok();
}

/// Note text with a `?` for each control character, which a terminal would obey.
pub fn inert(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "?")
}

fn is_coloured(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn coloured(command: &Command, text: &str) -> String {
    let has_diff = text.contains("\n+++ ") && !matches!(command, Command::Read(_) | Command::Recall(_));
    let style = |line: &str| match command {
        _ if has_diff && line.starts_with('+') => AnsiColor::Green.on_default(),
        _ if has_diff && line.starts_with('-') => AnsiColor::Red.on_default(),
        Command::Recall(_) if line.starts_with('[') && line.ends_with(']') => Style::new().bold(),
        Command::Search(_) | Command::Doctor(_) if !line.starts_with(' ') => Style::new().bold(),
        Command::Context(_) if line.starts_with("## ") => Style::new().bold(),
        _ => Style::new(),
    };
    text.lines().map(|line| format!("{0}{line}{0:#}\n", style(line))).collect()
}
