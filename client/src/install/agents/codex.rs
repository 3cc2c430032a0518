//! Codex's MCP server, in its `config.toml`.

use std::path::Path;

use serde_json::{Map, Value};
use spren_protocol::home::Home;
use spren_protocol::{Error, ErrorKind, Result};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, value};

use super::files::Files;
use super::installed::Installed;
use super::launch::{Launch, folder_named_by};

const SERVERS: &str = "mcp_servers";
const FILE: &str = "config.toml";

pub fn install(home: &Home, launch: &Launch<'_>, installed: &mut Installed, files: &mut Files) -> Result<()> {
    let folder = folder_named_by("CODEX_HOME").unwrap_or_else(|| home.user.join(".codex"));
    let file = folder.join(FILE);
    let mut config = read(&file, files)?;
    let is_taken = || {
        let message = format!("{} already has something else at {SERVERS}.spren", file.display());
        Error::new(ErrorKind::Exists, message, "remove or rename that, then run this again")
    };
    let mut unnamed = Table::new();
    unnamed.set_implicit(true);
    let servers = config.entry(SERVERS).or_insert(Item::Table(unnamed));
    let new = if servers.is_inline_table() { value(InlineTable::new()) } else { Item::Table(Table::new()) };
    let server = servers
        .as_table_like_mut()
        .ok_or_else(is_taken)?
        .entry("spren")
        .or_insert(new)
        .as_table_like_mut()
        .ok_or_else(is_taken)?;

    let arguments = ["--vault", launch.vault, "mcp"];
    let runs_the_same = server.get("command").and_then(Item::as_str) == Some(launch.program)
        && server
            .get("args")
            .and_then(Item::as_array)
            .is_some_and(|own| own.iter().map(|word| word.as_str()).eq(arguments.map(Some)));
    let is_ours = server.is_empty() || installed.folder.as_ref() == Some(&folder);
    if !runs_the_same {
        if !is_ours {
            return Err(is_taken());
        }
        server.insert("command", value(launch.program));
        server.insert("args", value(Array::from_iter(arguments)));
    }
    if let Value::Object(environment) = &launch.server(Map::new())["env"] {
        let pairs = environment.iter().filter_map(|(name, folder)| Some((name, folder.as_str()?)));
        server.entry("env").or_insert(value(InlineTable::from_iter(pairs)));
    }
    if installed.is_allowed {
        server.entry("default_tools_approval_mode").or_insert(value("approve"));
    }
    write(&file, &config, files)?;
    // An entry that the user wrote is theirs to keep.
    installed.folder = is_ours.then_some(folder);
    Ok(())
}

pub fn take_out(installed: &Installed, files: &mut Files) -> Result<()> {
    let Some(file) = installed.folder.as_ref().map(|folder| folder.join(FILE)) else { return Ok(()) };
    let mut config = read(&file, files)?;
    if config
        .get_mut(SERVERS)
        .and_then(Item::as_table_like_mut)
        .and_then(|servers| servers.remove("spren"))
        .is_some()
    {
        write(&file, &config, files)?;
    }
    Ok(())
}

fn read(file: &Path, files: &Files) -> Result<DocumentMut> {
    files.text(file)?.unwrap_or_default().parse().map_err(|cause: toml_edit::TomlError| {
        Error::invalid(
            format!("{} is not valid TOML: {}", file.display(), cause.message()),
            "correct it; nothing has been changed",
        )
    })
}

/// The editor keeps all but a byte-order mark and Windows line ends.
fn write(file: &Path, config: &DocumentMut, files: &mut Files) -> Result<()> {
    let old = files.text(file)?.unwrap_or_default();
    let mut text = config.to_string();
    if old.contains("\r\n") {
        text = text.replace("\r\n", "\n").replace('\n', "\r\n");
    }
    if old.starts_with('\u{feff}') {
        text.insert(0, '\u{feff}');
    }
    files.set(file, Some(text).filter(|text| !text.is_empty()));
    Ok(())
}
