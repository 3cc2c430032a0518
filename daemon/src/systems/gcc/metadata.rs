//! `metadata.yaml`, in the shapes that it is found in.

use serde_json::{Value, json};
use spren_protocol::{Error, Result};

use crate::note::{Properties, lines, property_edit};

pub const PATH: &str = ".GCC/metadata.yaml";
const CURRENT_KEYS: [&str; 2] = ["current_branch", "active_branch"];

pub fn half_written() -> Error {
    Error::invalid("it is empty, so it may be half written", "restore it, or try again in a moment")
}

pub fn parse(text: &str) -> Result<Properties> {
    Some(Properties::parse(text)?).filter(|metadata| !metadata.0.is_empty()).ok_or_else(half_written)
}

pub fn is_proactive(metadata: &Properties) -> bool {
    metadata
        .get("proactive_commits")
        .or_else(|| metadata.get("config")?.get("proactive_commits"))
        .is_some_and(|value| value == true)
}

pub fn set_proactive(text: &str, on: bool) -> Result<String> {
    match parse(text)?.get("config").filter(|config| config.get("proactive_commits").is_some()).cloned() {
        Some(mut config) => {
            // Version 2's scripts read lines, so the line stays one where it is one.
            let own = lines::with_offsets(text).find(|(_, line)| {
                line.starts_with(' ') && line.trim_start().starts_with("proactive_commits:")
            });
            if let Some((start, line)) = own {
                let value = line.split('#').next().unwrap_or_default().trim_end();
                let colon = value.find(':').unwrap_or_default() + 1;
                return Ok(lines::splice(text, vec![(start + colon..start + value.len(), format!(" {on}"))]));
            }
            config["proactive_commits"] = on.into();
            property_edit::set_in_yaml(text, "config", Some(&config))
        }
        None => property_edit::set_in_yaml(text, "proactive_commits", Some(&on.into())),
    }
}

/// The key that names the current branch, which only some folders have.
pub fn current_key(metadata: &Properties) -> Option<&'static str> {
    CURRENT_KEYS.into_iter().find(|key| metadata.get(key).is_some())
}

pub fn status(metadata: &Properties, branch: &str) -> Option<String> {
    let entry = match metadata.get("branches")? {
        Value::Array(list) => list.iter().find(|entry| entry["name"] == branch)?,
        by_name => by_name.get(branch)?,
    };
    entry["status"].as_str().or(entry.as_str()).map(str::to_owned)
}

/// Sets some of a branch's fields, adding the branch if it is not listed.
pub fn set_branch(text: &str, name: &str, fields: Value) -> Result<String> {
    let mut branches = parse(text)?
        .get("branches")
        .cloned()
        .filter(|branches| branches.is_array() || branches.is_object())
        .unwrap_or(json!([]));
    let entry = match &mut branches {
        Value::Array(list) => {
            let at = list.iter().position(|entry| entry["name"] == name).unwrap_or_else(|| {
                list.push(json!({"name": name}));
                list.len() - 1
            });
            &mut list[at]
        }
        by_name => &mut by_name[name],
    };
    match (entry, fields) {
        (Value::Object(known), Value::Object(fields)) => known.extend(fields),
        (entry, fields) => *entry = fields,
    }
    property_edit::set_in_yaml(text, "branches", Some(&branches))
}

/// The dependencies, from a list of names or a table of versions.
pub fn dependencies(metadata: &Properties) -> Vec<String> {
    match metadata.get("dependencies") {
        Some(Value::Object(versions)) => versions
            .iter()
            .map(|(name, version)| {
                format!("{name} {}", version.as_str().map_or(version.to_string(), str::to_owned))
            })
            .collect(),
        _ => metadata.texts("dependencies").collect(),
    }
}

pub fn set_dependency(text: &str, name: &str, is_listed: bool) -> Result<String> {
    let mut all = parse(text)?.get("dependencies").cloned().filter(|all| !all.is_null()).unwrap_or(json!([]));
    let was_listed =
        all.get(name).is_some() || all.as_array().is_some_and(|names| names.iter().any(|own| own == name));
    match &mut all {
        _ if was_listed && is_listed => return Ok(text.to_owned()),
        _ if !was_listed && !is_listed => {
            return Err(Error::not_found(
                format!("`{name}` is no dependency"),
                "`spren gcc context --metadata` lists them",
            ));
        }
        Value::Array(names) if is_listed => names.push(name.into()),
        Value::Array(names) => names.retain(|own| own != name),
        Value::Object(versions) if is_listed => drop(versions.insert(name.to_owned(), "*".into())),
        Value::Object(versions) => drop(versions.shift_remove(name)),
        single => *single = json!([single.take(), name]),
    }
    property_edit::set_in_yaml(text, "dependencies", Some(&all))
}

pub fn add_files(text: &str, files: &[String]) -> Result<String> {
    let mut tree = parse(text)?.get("file_tree").cloned().filter(|tree| !tree.is_null()).unwrap_or(json!([]));
    for file in files {
        match &mut tree {
            Value::Array(list) if !list.iter().any(|known| known == file) => list.push(file.as_str().into()),
            Value::Object(by_path) => drop(by_path.entry(file).or_insert(Value::Null)),
            _ => {}
        }
    }
    if files.is_empty() {
        Ok(text.to_owned())
    } else {
        property_edit::set_in_yaml(text, "file_tree", Some(&tree))
    }
}
