//! `vaults` and `stop --all`: every vault that has state here, and its daemon.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use spren_protocol::command::GetStatus;
use spren_protocol::home::{Home, VaultFiles};
use spren_protocol::{Error, Result, consent};

use crate::client::Daemon;
use crate::output::table;

#[derive(Serialize)]
struct Known {
    path: PathBuf,
    exists: bool,
    default: bool,
    service: bool,
    running: bool,
    pid: Option<u32>,
    #[serde(skip)]
    files: VaultFiles,
}

/// The part of a vault's `owner.json` that names it.
#[derive(Deserialize)]
struct Owner {
    path: PathBuf,
}

pub fn list(home: &Home) -> Result<(Value, String)> {
    let vaults = known(home)?;
    let row = |vault: &Known| {
        let state = match vault.pid {
            Some(pid) => format!("running (pid {pid})"),
            None if vault.running => "not answering".to_owned(),
            None => "not running".to_owned(),
        };
        let marks =
            [(vault.default, "default"), (vault.service, "service"), (!vault.exists, "folder is gone")];
        let marks: Vec<&str> = marks.iter().filter(|(holds, _)| *holds).map(|(_, mark)| *mark).collect();
        vec![vault.path.display().to_string(), state, marks.join(", ")]
    };
    let text = match vaults.is_empty() {
        true => "no vault has been used yet\n".to_owned(),
        false => table::aligned(&Vec::from_iter(vaults.iter().map(row)), "  "),
    };
    Ok((json!({"vaults": vaults}), text))
}

/// One daemon that does not stop holds up no other.
pub fn stop_all(home: &Home, dry_run: bool) -> Result<(Value, String)> {
    let mut stopped = Vec::new();
    let mut failure: Option<Error> = None;
    for vault in known(home)?.into_iter().filter(|vault| vault.running) {
        let outcome = if dry_run { Ok(true) } else { Daemon::of(&vault.path, home, &vault.files)?.stop() };
        match outcome {
            Ok(_) => stopped.push(vault.path),
            Err(error) => failure = Some(error.about(vault.path.display())),
        }
    }
    if let Some(error) = failure {
        return Err(error);
    }
    let did = if dry_run { "would stop" } else { "stopped" };
    let text: String = stopped.iter().map(|path| format!("{did} {}\n", path.display())).collect();
    Ok((json!({"stopped": stopped}), if text.is_empty() { "none is running\n".to_owned() } else { text }))
}

fn known(home: &Home) -> Result<Vec<Known>> {
    let default = home.readable_settings().0.default_vault.unwrap_or_else(|| home.fallback_vault());
    let default = default.canonicalize().unwrap_or(default);
    let mut vaults = Vec::new();
    for files in home.all_vaults() {
        let recorded =
            consent::read_json::<Owner>(&files.owner()).map(|owner| owner.path).unwrap_or_default();
        let answer = Daemon::of(&recorded, home, &files)?.ask_if_running(GetStatus {});
        let running = !matches!(answer, Ok(None));
        let status = answer.ok().flatten();
        // A daemon of release 0.1.0 records no owner.
        let path = status.as_ref().map_or(recorded, |status| status.vault.clone());
        // State that was set aside has another folder than its vault's path gives.
        if home.of_vault(&path).id == files.id {
            vaults.push(Known {
                exists: path.is_dir(),
                default: path == default,
                service: files.service_marker().exists(),
                running,
                pid: status.and_then(|status| status.pid),
                path,
                files,
            });
        }
    }
    vaults.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(vaults)
}
