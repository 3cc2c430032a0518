//! Where Claude Code keeps its own memory of a project.

use std::path::{Path, PathBuf};

use serde_json::Value;
use spren_protocol::discovery;
use spren_protocol::home::{Home, read_small_text};

/// Claude Code cuts a longer name here, and adds a hash of its own.
const MAX_NAME_BYTES: usize = 200;

/// `None` if there is none. All the work trees of a repository share one.
pub fn memory_folder(root: &Path, home: &Home) -> Option<PathBuf> {
    let own = home.claude_folder();
    let set_in = |file: PathBuf| {
        let settings: Value = serde_json::from_str(&read_small_text(&file).ok()?).ok()?;
        home.expand(settings["autoMemoryDirectory"].as_str()?.as_ref()).canonicalize().ok()
    };
    // A clone can bring this file, and must not lead to the user's other folders.
    let is_allowed = |folder: &PathBuf| {
        folder.starts_with(root) || own.canonicalize().is_ok_and(|own| folder.starts_with(own))
    };
    let local = set_in(root.join(".claude/settings.local.json")).filter(is_allowed);
    let usual = || {
        project_folder(&own.join("projects"), &discovery::main_folder(root))?
            .join("memory")
            .canonicalize()
            .ok()
    };
    local.or_else(|| set_in(own.join("settings.json"))).or_else(usual)
}

fn project_folder(projects: &Path, root: &Path) -> Option<PathBuf> {
    let plain = |unit: u16| u8::try_from(unit).ok().filter(u8::is_ascii_alphanumeric).map_or('-', char::from);
    let name: String = root.to_string_lossy().encode_utf16().map(plain).collect();
    if name.len() <= MAX_NAME_BYTES {
        return Some(projects.join(name));
    }
    let mut all = std::fs::read_dir(projects).ok()?.flatten();
    all.find(|entry| entry.file_name().to_string_lossy().starts_with(&name[..MAX_NAME_BYTES]))
        .map(|entry| entry.path())
}
