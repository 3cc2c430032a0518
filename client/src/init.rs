//! `init`, which may have to make the vault's folder before a daemon can be asked.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use spren_protocol::command::Init;
use spren_protocol::home::Home;
use spren_protocol::{Error, IoContext, Result};

use crate::cli::Global;
use crate::client::{Client, asked_vault};

pub fn run(mut global: Global, cwd: &Path, dir: Option<PathBuf>, init: Init) -> Result<Value> {
    global.vault = dir.or(asked_vault(&global, &Home::from_env()?));
    match global.vault.clone() {
        Some(vault) if global.dry_run && !vault.exists() => return rehearse(global, cwd, &vault, init),
        Some(vault) if !global.dry_run => fs::create_dir_all(&vault).doing("create", &vault)?,
        _ => {}
    }
    let client = Client::for_init(&global, cwd)?;
    let mut reply = client.ask_for_json(init.into())?;
    if client.is_default && client.vault != cwd {
        let warning = format!(
            "no folder was named, so this is your default vault, {}; `spren init .` sets up the folder that you are in",
            client.vault.display()
        );
        reply["warnings"] =
            reply["warnings"].as_array().into_iter().flatten().cloned().chain([json!(warning)]).collect();
    }
    Ok(reply)
}

/// A dry run for a folder that is not there yet runs on an empty one, and leaves nothing behind.
fn rehearse(global: Global, cwd: &Path, vault: &Path, init: Init) -> Result<Value> {
    let vault = std::path::absolute(vault).doing("find", vault)?;
    let scratch = tempfile::tempdir().doing("create", &std::env::temp_dir())?;
    let stand_in = scratch.path().join(vault.file_name().unwrap_or("vault".as_ref()));
    fs::create_dir(&stand_in).doing("create", &stand_in)?;
    let client = Client::for_init(&Global { vault: Some(stand_in), no_daemon: true, ..global }, cwd)?;
    let reply = client.ask_for_json(init.into());
    for folder in [&client.files.runtime, &client.files.state, &client.files.cache] {
        fs::remove_dir_all(folder).ok();
    }
    let in_json = |path: &Path| json!(path.to_string_lossy()).to_string().trim_matches('"').to_owned();
    serde_json::from_str(&reply?.to_string().replace(&in_json(&client.vault), &in_json(&vault)))
        .map_err(Error::internal)
}
