//! `ls`, `tags` and `recent`.

use std::collections::{BTreeMap, BTreeSet};

use spren_protocol::command::{ListTags, Ls, Recent};
use spren_protocol::reply::{File, Folder, Listing, RecentNotes, Tag, Tags};
use spren_protocol::{Error, Result};

use crate::clock::{self, DAY};
use crate::index::Document;
use crate::note::fold;
use crate::store::paths;
use crate::vault::View;

pub fn ls(view: &View<'_>, request: &Ls) -> Result<Listing> {
    let folder = folder_called(view, request.folder.as_deref().unwrap_or_default())?;
    let mut files = Vec::new();
    let mut folders: BTreeMap<String, usize> = BTreeMap::new();
    // A folder with nothing in it is known only to the disk.
    for path in view.disk.list(None, &folder).iter().map(|name| paths::join(&folder, name)) {
        let is_hidden = paths::is_hidden(&path)
            || view.settings.ignore.matches(&path)
            || view.settings.excluded.matches(&format!("{path}/"));
        if !is_hidden && view.vault.root.join(&path).symlink_metadata().is_ok_and(|found| found.is_dir()) {
            folders.insert(path, 0);
        }
    }
    let start = paths::join(&folder, "").len();
    for document in view.graph.within(&folder).filter(|document| !document.is_excluded(view.settings)) {
        match document.path.get(start..).and_then(|inside| inside.find('/')) {
            Some(end) => {
                *folders.entry(document.path[..start + end].to_owned()).or_default() +=
                    usize::from(document.is_note())
            }
            None => files.push(file(document)),
        }
    }
    let mut folders: Vec<Folder> = folders.into_iter().map(|(path, notes)| Folder { path, notes }).collect();
    folders.sort_by_cached_key(|own| paths::in_order(&own.path));
    files.sort_by_cached_key(|own| paths::in_order(&own.path));
    Ok(Listing { folders, files })
}

fn folder_called(view: &View<'_>, given: &str) -> Result<String> {
    if ["", ".", "./", "/"].contains(&given) || view.vault.root == std::path::Path::new(given) {
        return Ok(String::new());
    }
    let path = view.vault_path(given)?;
    let folder = paths::folder(&view.respell(&format!("{path}/"))).to_owned();
    match [&path, &folder]
        .into_iter()
        .find(|own| view.graph.get(own).is_some() || view.vault.root.join(own).is_dir())
    {
        Some(found) => Ok(found.clone()),
        None => Err(Error::not_found(
            format!("there is no folder `{given}`"),
            "`spren ls` lists those at the vault's root",
        )),
    }
}

pub fn tags(view: &View<'_>, _: &ListTags) -> Result<Tags> {
    let mut by_name: BTreeMap<String, Tag> = BTreeMap::new();
    for note in view.graph.notes().filter(|note| !note.is_excluded(view.settings)) {
        let mut counted = BTreeSet::new();
        for own in &note.tags {
            for tag in own.match_indices('/').map(|(at, _)| &own[..at]).chain([own.as_str()]) {
                if counted.insert(fold(tag)) {
                    by_name
                        .entry(fold(tag))
                        .or_insert_with(|| Tag { tag: tag.to_owned(), notes: 0 })
                        .notes += 1;
                }
            }
        }
    }
    let mut tags: Vec<Tag> = by_name.into_values().collect();
    tags.sort_by_key(|tag| std::cmp::Reverse(tag.notes));
    Ok(Tags { tags })
}

pub fn recent(view: &View<'_>, request: &Recent) -> Result<RecentNotes> {
    let span = DAY * request.days.min(36_500) as i32;
    let changed = view
        .graph
        .newest_notes()
        .take_while(|note| view.now.timestamp().duration_since(note.stamp.modified()) <= span);
    let mut shown = changed.filter(|note| !note.is_excluded(view.settings));
    let notes = shown.by_ref().take(request.limit).map(file).collect();
    Ok(RecentNotes { notes, more: shown.count() })
}

fn file(document: &Document) -> File {
    File {
        path: document.path.to_string(),
        title: document.title.to_string(),
        modified: clock::rfc3339(document.stamp.modified()),
    }
}
