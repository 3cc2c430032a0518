//! An agent's settings files, changed in a way that can be taken back exactly.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use spren_protocol::json::{INDENTED, Style};
use spren_protocol::{Error, ErrorKind, IoContext, Result};

use crate::file;

/// One thing that was added to a JSON file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Addition {
    pub file: PathBuf,
    /// The two keys that lead to it.
    pub keys: [String; 2],
    pub value: Value,
    /// Whether it is an item of a list there, or the value itself.
    is_item: bool,
    /// How many of the file, the outer key and the inner key were there before.
    existing: usize,
}

/// The files as they will be. Nothing is written until every one of them has been worked out.
#[derive(Default)]
pub struct Files(Vec<(PathBuf, Option<String>)>);

impl Files {
    pub fn text(&self, file: &Path) -> Result<Option<String>> {
        self.0.iter().find(|(own, _)| own == file).map_or_else(|| read(file), |(_, text)| Ok(text.clone()))
    }

    pub fn set(&mut self, file: &Path, text: Option<String>) {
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
    pub fn add(
        &mut self,
        file: &Path,
        [outer, inner]: [&str; 2],
        value: &Value,
        is_item: bool,
    ) -> Result<Option<Addition>> {
        let found = self.json(file)?;
        let mut json = found.clone().unwrap_or(json!({}));
        if !json.is_object() {
            return Err(Error::invalid(
                format!("{} does not hold a JSON object", file.display()),
                "correct it; nothing has been changed",
            ));
        }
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

    /// Gives the object at `keys` the fields of `wanted` that it lacks. What the user has set stays.
    pub fn complete(&mut self, file: &Path, [outer, inner]: [&str; 2], wanted: &Value) -> Result<()> {
        let Some(mut json) = self.json(file)? else { return Ok(()) };
        let own = json.get_mut(outer).and_then(|parent| parent.get_mut(inner)).and_then(Value::as_object_mut);
        let Some((own, wanted)) = own.zip(wanted.as_object()) else { return Ok(()) };
        for (key, value) in wanted {
            own.entry(key).or_insert_with(|| value.clone());
        }
        self.set_json(file, &json)
    }

    /// A container goes too if it was made for the addition, and nothing else has come into it.
    pub fn take_out(&mut self, addition: &Addition) -> Result<()> {
        let Addition { file, keys: [outer, inner], value, is_item, existing } = addition;
        let Some(mut json) = self.json(file)? else { return Ok(()) };
        let Some(parent) = json.get_mut(outer).and_then(Value::as_object_mut) else { return Ok(()) };
        if *is_item && let Some(Value::Array(items)) = parent.get_mut(inner) {
            // The user may have put hooks of their own into the same entry.
            for hooks in items
                .iter_mut()
                .filter_map(|item| item.get_mut("hooks")?.as_array_mut())
                .filter(|hooks| hooks.len() > 1)
            {
                hooks.retain(|hook| !runs_the_same(hook, value));
            }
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

    /// Those that are to be written or kept.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().filter(|(_, text)| text.is_some()).map(|(file, _)| file.as_path())
    }

    pub fn write(self, dry_run: bool, done: &str) -> Result<(Value, String)> {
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
pub fn runs_the_same(a: &Value, b: &Value) -> bool {
    if !a.is_object() {
        return a == b;
    }
    fn commands(entry: &Value) -> &[Value] {
        entry["hooks"].as_array().map_or(std::slice::from_ref(entry), Vec::as_slice)
    }
    commands(a)
        .iter()
        .any(|a| commands(b).iter().any(|b| a["command"] == b["command"] && a["args"] == b["args"]))
}

pub fn read(file: &Path) -> Result<Option<String>> {
    match fs::read_to_string(file) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        text => text.map(Some).doing("read", file),
    }
}

pub fn parse<T: serde::de::DeserializeOwned>(file: &Path, text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| {
        Error::invalid(
            format!("{} is not valid JSON: {cause}", file.display()),
            "correct it, or take out any comments; nothing has been changed",
        )
    })
}
