//! `setup claude`: the skill, hooks and MCP server, merged into Claude Code's own settings.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use spren_protocol::home::Home;
use spren_protocol::json::{INDENTED, Style};
use spren_protocol::{Error, ErrorKind, IoContext, Result};

use crate::client::Client;
use crate::file::{self, plain};
use crate::program;

const SKILL: &str = include_str!("../../skill/SKILL.md");
const EVENTS: [&str; 4] = ["SessionStart", "UserPromptSubmit", "PreCompact", "SessionEnd"];

/// One thing that was added to a JSON file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Addition {
    file: PathBuf,
    /// The two keys that lead to it.
    keys: [String; 2],
    value: Value,
    /// Whether it is an item of a list there, or the value itself.
    is_item: bool,
    /// How many of the file, the outer key and the inner key were there before.
    existing: usize,
}

/// What was added, so that `--remove` takes out exactly that.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Installed {
    additions: Vec<Addition>,
    skill: Option<(PathBuf, String)>,
    /// The folders that had to be made, the innermost first.
    folders: Vec<PathBuf>,
}

/// The files as they will be. Nothing is written until every one of them has been worked out.
#[derive(Default)]
struct Files(Vec<(PathBuf, Option<String>)>);

pub fn install(client: &Client) -> Result<(Value, String)> {
    let home = &client.home;
    let program = program::path()?;
    let program = plain(&program)?;
    let vault = plain(&client.vault)?;
    let custom = std::env::var_os("CLAUDE_CONFIG_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = custom.clone().unwrap_or_else(|| home.user.join(".claude"));
    let servers = custom.unwrap_or_else(|| home.user.clone()).join(".claude.json");
    let mut files = Files::default();
    let earlier = Installed::load(home)?;

    // The vault is pinned, so that a repository with a vault of its own cannot redirect the memory.
    let arguments = |command: &str| json!(["--vault", vault, command]);
    let hook =
        json!({"hooks": [{"type": "command", "command": program, "args": arguments("hook"), "timeout": 5}]});
    let server = json!({"type": "stdio", "command": program, "args": arguments("mcp")});
    // What is there for the same vault and program stays, with whatever the user has adjusted in it.
    let (mut additions, outdated): (Vec<_>, Vec<_>) = earlier
        .additions
        .into_iter()
        .partition(|old| runs_the_same(&old.value, &hook) || runs_the_same(&old.value, &server));
    Installed { additions: outdated, skill: earlier.skill, folders: Vec::new() }.take_out(&mut files)?;
    for event in EVENTS {
        additions.extend(files.add(&folder.join("settings.json"), ["hooks", event], &hook, true)?);
    }
    additions.extend(files.add(&servers, ["mcpServers", "spren"], &server, false)?);
    let skill = folder.join("skills/spren/SKILL.md");
    let text = format!(
        "{SKILL}\nThis user's vault is pinned: add `--vault {}` to every command.\n",
        shlex::try_quote(vault).map_err(Error::internal)?
    );
    if files.text(&skill)?.is_some_and(|own| own != text) {
        return Err(Error::new(
            ErrorKind::Exists,
            format!("{} is not the file that spren put there", skill.display()),
            "move it away, then run this again",
        ));
    }
    files.set(&skill, Some(text.clone()));
    let mut folders: Vec<PathBuf> =
        skill.ancestors().skip(1).filter(|folder| !folder.exists()).map(Path::to_owned).collect();
    folders.extend(earlier.folders);
    let installed = Installed { additions, skill: Some((skill, text)), folders };
    client.trust();
    if !client.caller.dry_run {
        file::replace(&home.setup_record(), &serde_json::to_vec(&installed).map_err(Error::internal)?)?;
    }
    files.write(
        client.caller.dry_run,
        &format!("Claude Code now keeps its memory in {vault}; restart it to begin"),
    )
}

pub fn remove(home: &Home, dry_run: bool) -> Result<(Value, String)> {
    let mut files = Files::default();
    let installed = Installed::load(home)?;
    installed.take_out(&mut files)?;
    let report = files.write(dry_run, "spren is out of Claude Code's settings; the notes are untouched")?;
    if !dry_run {
        fs::remove_file(home.setup_record()).ok();
        // This fails for a folder that now holds something else, which then stays.
        for folder in &installed.folders {
            fs::remove_dir(folder).ok();
        }
    }
    Ok(report)
}

impl Installed {
    fn load(home: &Home) -> Result<Self> {
        let file = home.setup_record();
        read(&file)?.map_or(Ok(Self::default()), |text| parse(&file, &text))
    }

    fn take_out(&self, files: &mut Files) -> Result<()> {
        self.additions.iter().rev().try_for_each(|addition| files.take_out(addition))?;
        match &self.skill {
            Some((file, text)) if files.text(file)?.as_ref() == Some(text) => files.set(file, None),
            _ => {}
        }
        Ok(())
    }
}

impl Files {
    fn text(&self, file: &Path) -> Result<Option<String>> {
        self.0.iter().find(|(own, _)| own == file).map_or_else(|| read(file), |(_, text)| Ok(text.clone()))
    }

    fn set(&mut self, file: &Path, text: Option<String>) {
        self.0.retain(|(own, _)| own != file);
        self.0.push((file.to_owned(), text));
    }

    fn json(&self, file: &Path) -> Result<Option<Value>> {
        self.text(file)?.filter(|text| !text.trim().is_empty()).map(|text| parse(file, &text)).transpose()
    }

    fn set_json(&mut self, file: &Path, value: &Value) -> Result<()> {
        let style = Style { ascii: false, ..INDENTED };
        let text = self
            .text(file)?
            .filter(|text| !text.trim().is_empty())
            .map_or_else(|| style.write(value) + "\n", |old| style.update(&old, value));
        self.set(file, Some(text));
        Ok(())
    }

    /// `None` if the user has the very same already, which is then theirs to keep.
    fn add(
        &mut self,
        file: &Path,
        [outer, inner]: [&str; 2],
        value: &Value,
        is_item: bool,
    ) -> Result<Option<Addition>> {
        let found = self.json(file)?;
        let mut json = found.clone().unwrap_or(json!({}));
        let existing = [found.is_some(), json.get(outer).is_some(), json[outer].get(inner).is_some()]
            .iter()
            .filter(|is_there| **is_there)
            .count();
        let is_taken = || {
            Error::new(
                ErrorKind::Exists,
                format!("{} already has something else at {outer}.{inner}", file.display()),
                "remove or rename that, then run this again",
            )
        };
        let parent = json
            .as_object_mut()
            .and_then(|all| all.entry(outer).or_insert(json!({})).as_object_mut())
            .ok_or_else(is_taken)?;
        match parent.entry(inner).or_insert(if is_item { json!([]) } else { Value::Null }) {
            Value::Array(items) if is_item && items.iter().any(|item| runs_the_same(item, value)) => {
                return Ok(None);
            }
            Value::Array(items) if is_item => items.push(value.clone()),
            own if runs_the_same(own, value) => return Ok(None),
            own @ Value::Null if !is_item => *own = value.clone(),
            _ => return Err(is_taken()),
        }
        self.set_json(file, &json)?;
        Ok(Some(Addition {
            file: file.to_owned(),
            keys: [outer, inner].map(str::to_owned),
            value: value.clone(),
            is_item,
            existing,
        }))
    }

    /// A container goes too if it was made for the addition, and nothing else has come into it.
    fn take_out(&mut self, addition: &Addition) -> Result<()> {
        let Addition { file, keys: [outer, inner], value, is_item, existing } = addition;
        let Some(mut json) = self.json(file)? else { return Ok(()) };
        let Some(parent) = json.get_mut(outer).and_then(Value::as_object_mut) else { return Ok(()) };
        if *is_item && let Some(Value::Array(items)) = parent.get_mut(inner) {
            items.retain(|item| !runs_the_same(item, value));
        }
        if parent.get(inner).is_some_and(|own| {
            if *is_item { *own == json!([]) && *existing < 3 } else { runs_the_same(own, value) }
        }) {
            parent.shift_remove(inner);
        }
        if parent.is_empty()
            && *existing < 2
            && let Some(all) = json.as_object_mut()
        {
            all.shift_remove(outer);
        }
        if json == json!({}) && *existing < 1 {
            self.set(file, None);
            return Ok(());
        }
        self.set_json(file, &json)
    }

    fn write(self, dry_run: bool, done: &str) -> Result<(Value, String)> {
        let mut changed = Vec::new();
        for (file, text) in self.0 {
            if read(&file)? == text {
                continue;
            }
            match text {
                _ if dry_run => {}
                Some(text) => file::replace(&file, text.as_bytes())?,

                None => fs::remove_file(&file).doing("remove", &file)?,
            }
            changed.push(file);
        }
        let verb = if dry_run { "would change" } else { "changed" };
        let lines: String = changed.iter().map(|file| format!("{verb} {}\n", file.display())).collect();
        let closing = if changed.is_empty() {
            "nothing to change"
        } else if dry_run {
            "dry run"
        } else {
            done
        };
        Ok((json!({"changed": changed}), format!("{lines}{closing}\n")))
    }
}

/// Whether two hook or server entries run one command, whatever else is set in them.
fn runs_the_same(a: &Value, b: &Value) -> bool {
    let [a, b] = [a, b].map(|entry| match entry["hooks"].as_array().map(Vec::as_slice) {
        Some([only]) => only,
        _ => entry,
    });
    a["command"] == b["command"] && a["args"] == b["args"]
}

fn read(file: &Path) -> Result<Option<String>> {
    match fs::read_to_string(file) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        text => text.map(Some).doing("read", file),
    }
}

fn parse<T: serde::de::DeserializeOwned>(file: &Path, text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| {
        Error::invalid(
            format!("{} is not valid JSON: {cause}", file.display()),
            "correct it; nothing has been changed",
        )
    })
}
