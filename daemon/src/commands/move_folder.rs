//! Moving a whole folder, as one operation that `undo` takes back.

use std::collections::BTreeMap;
use std::fs;

use spren_protocol::plural::count;
use spren_protocol::{Error, IoContext, Result};

use super::relocate::relocate_all;
use crate::note::{MAX_BYTES, fold};
use crate::store::{Place, paths};
use crate::vault::Draft;

/// What a move holds in memory and in the journal. A file that is larger than a note is not read.
const MAX_READ_BYTES: u64 = 256 << 20;

#[derive(Default)]
struct Contents {
    folders: Vec<String>,
    files: Vec<String>,
    bytes_to_read: u64,
}

/// The folder that `name` means. Where a note has that name too, it takes a closing `/`.
pub fn named(draft: &mut Draft<'_>, name: &str) -> Option<String> {
    let folder = draft.vault_path(name).ok().filter(|path| !paths::is_hidden(path))?;
    let is_drafted =
        draft.changed_paths().iter().any(|path| *path != folder && paths::is_within(path, &folder));
    if !is_drafted && !draft.vault.root.join(&folder).is_dir() {
        return None;
    }
    if !name.ends_with('/') && draft.look_up_surely(name).is_ok() {
        draft.reply.warnings.push(format!("`{name}` is taken for the note; `{name}/` names the folder"));
        return None;
    }
    Some(folder)
}

/// As with `mv`, the folder goes into `given` if that is a folder, and otherwise becomes it.
pub fn move_to(draft: &mut Draft<'_>, from: &str, given: &str) -> Result<()> {
    let path = if ["/", ".", "./"].contains(&given) { String::new() } else { draft.vault_path(given)? };
    let goes_inside =
        given.ends_with('/') || (draft.vault.root.join(&path).is_dir() && fold(&path) != fold(from));
    rename(draft, from, &if goes_inside { paths::join(&path, paths::name(from)) } else { path })
}

pub fn rename(draft: &mut Draft<'_>, from: &str, to: &str) -> Result<()> {
    if from == to {
        draft.describe(format!("{from} is there already"), to);
        return Ok(());
    }
    if fold(from) == fold(to) {
        return Err(Error::refused(
            format!("{to} differs from {from} only in case or accents"),
            "give it another name first, and then that one",
        ));
    }
    if paths::is_within(to, from) || paths::is_hidden(to) {
        return Err(Error::refused(
            format!("{from} cannot go to {to}"),
            "choose a content folder outside it",
        ));
    }
    let target = draft.vault.root.join(to);
    let is_empty_folder = fs::read_dir(&target).is_ok_and(|mut entries| entries.next().is_none());
    if (target.exists() && !is_empty_folder) || paths::has_extension(to, "md") {
        return Err(Error::refused(
            format!("{to} is taken, or is the name of a note"),
            "choose another name, or move what is in the folder",
        ));
    }
    let mut contents = Contents::default();
    if draft.vault.root.join(from).is_dir() {
        list(draft, from, &mut contents)?;
    }
    if contents.bytes_to_read > MAX_READ_BYTES {
        return Err(Error::limit(
            format!("{from} holds over {} MiB", MAX_READ_BYTES >> 20),
            "move what is in it in parts",
        ));
    }
    contents.files.extend(draft.changed_paths().into_iter().filter(|path| paths::is_within(path, from)));
    let moved = |path: &str| format!("{to}{}", &path[from.len()..]);
    let mut moves = BTreeMap::new();
    for path in contents.files {
        if draft.exists(&path)? {
            moves.insert(path.clone(), moved(&path));
        }
    }
    warn_of_names_left(draft, from, &moves);
    relocate_all(draft, &moves, None)?;
    for folder in contents.folders {
        draft.make_folder(None, &moved(&folder))?;
        draft.set_bytes(&Place::Folder { root: None, path: folder }, None)?;
    }
    draft.describe(format!("move the folder {from} to {to}, with {}", count(moves.len(), "file")), to);
    Ok(())
}

/// Only links follow a move. Settings and properties that name the folder are the person's to change.
fn warn_of_names_left(draft: &mut Draft<'_>, from: &str, moves: &BTreeMap<String, String>) {
    let settings = draft.settings;
    let in_settings = [
        ("daily notes", settings.habits.daily.as_ref().map(|daily| &daily.folder)),
        ("new notes", Some(&settings.habits.new_notes)),
        ("templates", settings.templates.as_ref()),
    ];
    for (purpose, folder) in in_settings {
        if let Some(folder) = folder.filter(|folder| paths::is_within(folder, from)) {
            draft
                .reply
                .warnings
                .push(format!("the settings still name {folder} as the folder for {purpose}"));
        }
    }
    let name = paths::name(from);
    let keeps_project = |(old, new): (&String, &String)| {
        let is_renamed = !new.split('/').any(|part| part == name);
        is_renamed && draft.graph.get(old).is_some_and(|note| note.project.as_deref() == Some(name))
    };
    if moves.iter().any(keeps_project) {
        draft.reply.warnings.push(format!(
            "a note with `project: {name}` stays in that project; `spren patch --set` changes it"
        ));
    }
}

fn list(draft: &Draft<'_>, folder: &str, contents: &mut Contents) -> Result<()> {
    let by_hand = |what: String| Error::refused(what, "move that by hand first");
    let real = draft.vault.root.join(folder);
    if real.is_symlink() {
        return Err(by_hand(format!("{folder} is a symlink")));
    }
    contents.folders.push(folder.to_owned());
    for entry in fs::read_dir(&real).doing("read", &real)? {
        let entry = entry.doing("read", &real)?;
        let name = entry
            .file_name()
            .into_string()
            .map_err(|name| by_hand(format!("{name:?} in {folder} is not UTF-8")))?;
        let path = paths::join(folder, &name);
        let found = entry.metadata().doing("read", &entry.path())?;
        if found.is_dir() && !name.starts_with('.') {
            list(draft, &path, contents)?;
        } else if found.is_file() && !name.ends_with(".icloud") {
            contents.bytes_to_read += if found.len() > MAX_BYTES { 0 } else { found.len() };
            contents.files.push(path);
        } else {
            return Err(by_hand(format!(
                "{path} is a hidden folder, a symlink, or a file that is not on this disk"
            )));
        }
    }
    Ok(())
}
