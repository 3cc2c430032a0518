//! Links in files that the daemon leaves alone, which a move cannot mend and must name.

use std::fs;
use std::path::Path;

use crate::index::resolve::name_key;
use crate::index::{Entry, Format};
use crate::note::encoding::Decoded;
use crate::store::{self, paths};
use crate::vault::Draft;

/// An ignored folder can be a whole tree of packages.
const MAX_ENTRIES: usize = 20_000;

/// A link that leads to a file which is about to move.
pub struct Unindexed {
    pub source: String,
    pub target: String,
}

/// The links to `path` in ignored notes and in sync copies.
pub fn leading_to(draft: &Draft<'_>, path: &str) -> Vec<Unindexed> {
    let key = name_key(path);
    let in_copies = draft.graph.mentioning(path).filter(|note| paths::is_sync_copy(&note.path));
    let in_copies = in_copies.flat_map(|note| note.targets().map(|target| (&*note.path, target)));
    let ignored = draft.ignored_links(|| in_ignored_notes(draft));
    let in_ignored = ignored.iter().map(|(source, target)| (source.as_str(), target.as_str()));
    let leads_there = |(source, target): &(&str, &str)| {
        name_key(target) == key
            && *source != path
            && draft.resolve(target, source).is_some_and(|found| found.path == path)
    };
    let links = in_copies.chain(in_ignored).filter(leads_there);
    links.map(|(source, target)| Unindexed { source: source.to_owned(), target: target.to_owned() }).collect()
}

/// Warns of each of `links` that does not lead to `path`, where its file now is.
pub fn warn_of_broken(draft: &mut Draft<'_>, links: &[Unindexed], path: &str) {
    for Unindexed { source, target } in links {
        if draft.resolve(target, source).is_none_or(|found| found.path != path) {
            let warning = format!(
                "{source} is not spren's to change, and its link to `{target}` must now lead to {path}"
            );
            if !draft.reply.warnings.contains(&warning) {
                draft.reply.warnings.push(warning);
            }
        }
    }
}

/// Each link as its source and target.
fn in_ignored_notes(draft: &Draft<'_>) -> Vec<(String, String)> {
    let ignore = &draft.settings.ignore;
    let mut links = Vec::new();
    let mut folders = if ignore.is_empty() { Vec::new() } else { vec![(String::new(), false)] };
    let mut entries_left = MAX_ENTRIES;
    while let Some((folder, is_in_ignored)) = folders.pop() {
        for entry in fs::read_dir(draft.vault.root.join(&folder)).into_iter().flatten().flatten() {
            let path = paths::join(&folder, &entry.file_name().to_string_lossy());
            let is_ignored = is_in_ignored || ignore.matches(&path);
            if paths::is_hidden(&path) || (is_ignored && entries_left == 0) {
                continue;
            }
            entries_left -= usize::from(is_ignored);
            match entry.file_type() {
                Ok(kind) if kind.is_dir() => folders.push((path, is_ignored)),
                Ok(kind) if kind.is_file() && is_ignored => {
                    links.extend(links_in(draft, &entry.path(), &path))
                }
                _ => {}
            }
        }
    }
    links
}

fn links_in(draft: &Draft<'_>, file: &Path, path: &str) -> Vec<(String, String)> {
    if Format::of(path) == Format::Attachment {
        return Vec::new();
    }
    let bytes = store::read(file).ok().flatten().unwrap_or_default();
    let document = Entry::from_file(path, Decoded::new(&bytes).text, &draft.settings.conventions).document;
    document.targets().map(|target| (path.to_owned(), target.to_owned())).collect()
}
