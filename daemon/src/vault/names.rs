//! Finding notes by name, and naming them in links, in the vault as a draft would leave it.

use spren_protocol::command::Layout;
use spren_protocol::discovery::BRAIN_FOLDER;
use spren_protocol::reply::Source;
use spren_protocol::{Error, Result};

use super::Draft;
use crate::index::resolve::{self, Resolved, name_key};
use crate::index::{Document, Format};
use crate::note::link;
use crate::note::section::loosely;
use crate::store::paths;

impl Draft<'_> {
    /// The files that have the name that `path` ends in.
    pub fn namesakes<'s>(&'s self, path: &str) -> impl Iterator<Item = &'s str> + use<'s> {
        let added = self
            .added
            .get(&name_key(path))
            .into_iter()
            .flatten()
            .map(String::as_str)
            .filter(|path| self.graph.id(path).is_none());
        self.graph
            .namesakes(path)
            .chain(added)
            .filter(|path| !self.is_removed(path))
            .collect::<Vec<_>>()
            .into_iter()
    }

    /// Where a link with the path `target` in the note `source` leads.
    pub fn resolve<'s>(&'s self, target: &str, source: &'s str) -> Option<Resolved<'s>> {
        resolve::resolve(target, source, self.namesakes(target))
    }

    /// The path of the document that a caller means by `name`: a path, an id, or a wikilink.
    pub fn find(&mut self, name: &str) -> Result<String> {
        let target = bare_target(name);
        let is_there = |path: &&str| {
            let is_drafted = || self.moved.contains_key(*path);
            (self.graph.get(path).is_some() || is_drafted()) && !self.is_removed(path)
        };
        if let Some(exact) = [name, target].into_iter().find(is_there) {
            return Ok(exact.to_owned());
        }
        let path = self.vault_path(target)?;
        if let Some(found) = self.resolve(&path, "") {
            return if found.ambiguous { self.settle(&path) } else { Ok(found.path.to_owned()) };
        }
        // Ignored notes and a second brain's own files are not indexed, but can be named in full.
        let file = with_extension(&path);
        if self.exists(&file)? {
            return Ok(file);
        }
        let own_files = self.graph.starting_with(&format!("{BRAIN_FOLDER}/"));
        if let Some(own) =
            own_files.into_iter().find(|own| loosely(paths::stem(&own.path)) == loosely(target))
        {
            return Ok(own.path.to_string());
        }
        // `new` gives some types a kebab-case file name, which their title should still find.
        let slug = paths::slug(target);
        let by_slug = self
            .resolve(&slug, "")
            .filter(|found| !slug.is_empty() && !found.ambiguous && !target.contains('/'));
        by_slug.map(|found| found.path.to_owned()).ok_or_else(|| self.missing(&path))
    }

    /// Like [`Self::find`], for a Markdown file that can be edited.
    pub fn find_note(&mut self, name: &str) -> Result<String> {
        let path = self.find(name)?;
        if self.graph.get(&path).is_some_and(|document| document.source != Source::Vault) {
            return Err(Error::refused(
                format!("{path} is repository memory"),
                "change it with the git-notes, gcc or memory-graph commands",
            ));
        }
        if Format::of(&path) != Format::Markdown {
            return Err(Error::refused(format!("{path} is not a Markdown note"), "name a note"));
        }
        Ok(path)
    }

    /// Among notes that share a name: the current project's, else a live one, else the one that a link would reach.
    fn settle(&self, target: &str) -> Result<String> {
        let standing = |path: &str| {
            let note = self.graph.get(path);
            let is_retired = note.is_some_and(|note| note.archived || note.is_kind("redirect"));
            (
                is_retired,
                !note.is_some_and(|note| note.belongs_to(&self.asker.project)),
                paths::stem(path) != paths::stem(target),
                path.len(),
            )
        };
        let mut matching: Vec<&str> = self
            .namesakes(target)
            .filter(|path| resolve::resolve(target, "", [*path].into_iter()).is_some())
            .collect();
        matching.sort_by_key(|path| (standing(path), *path));
        match matching.as_slice() {
            [best, rest @ ..] if rest.first().is_none_or(|next| standing(next) != standing(best)) => {
                Ok((*best).to_owned())
            }
            _ => Err(Error::invalid(
                format!("several notes are called `{target}`"),
                format!("give one of their paths: {}", matching.join(", ")),
            )),
        }
    }

    /// A path that a caller gave, checked to be one that callers may touch.
    pub fn vault_path(&self, given: &str) -> Result<String> {
        let inside = std::path::Path::new(given)
            .strip_prefix(&self.vault.root)
            .ok()
            .and_then(|inside| inside.to_str());
        let path = paths::normalise(inside.unwrap_or(given))?;
        let in_brain = path
            .strip_prefix(BRAIN_FOLDER)
            .filter(|rest| rest.starts_with('/') && self.settings.layout == Layout::SecondBrain);
        if paths::is_hidden(in_brain.unwrap_or(&path)) {
            return Err(Error::refused(
                format!("{path} is hidden, and not part of the notes"),
                "name a path with no part that starts with a dot",
            ));
        }
        Ok(path)
    }

    /// The note that goes by `name` in any way: as a link, or by its title, alias or kebab-case file name.
    pub fn recognise(&mut self, name: &str) -> Option<String> {
        self.find(name).ok().or_else(|| {
            let wanted = loosely(bare_target(name));
            let goes_by = |note: &&Document| {
                !wanted.is_empty()
                    && !self.is_removed(&note.path)
                    && note.names().any(|own| loosely(own) == wanted)
            };
            let found = self
                .graph
                .notes()
                .filter(goes_by)
                .min_by_key(|note| (note.archived, !note.belongs_to(&self.asker.project)));
            found.map(|note| note.path.to_string())
        })
    }

    /// `path` with its folders spelled as they are on the disk, where they differ only in case.
    pub fn respell(&self, path: &str) -> String {
        let folder = paths::folder(path).split('/').filter(|name| !name.is_empty()).fold(
            String::new(),
            |above, name| {
                let spellings = self.spellings(None, &above, name);
                let twin = spellings.iter().find(|own| *own == name).or(spellings.first());
                paths::join(&above, twin.map_or(name, String::as_str))
            },
        );
        paths::join(&folder, paths::name(path))
    }

    /// The shortest target by which `source` can link to `path` and nothing else.
    pub fn shortest_target(&self, path: &str, source: &str) -> String {
        let is_unique = self.namesakes(path).all(|other| other == path)
            && self.resolve(paths::stem(path), source).is_some();
        if is_unique { paths::stem(path) } else { paths::without_md(path) }.to_owned()
    }

    /// A link from `source` to `path`: a wikilink in the style of the vault's layout, if one can spell it.
    pub fn link_to(&self, path: &str, source: &str, label: Option<&str>) -> String {
        let target = match self.settings.layout {
            Layout::SecondBrain => paths::without_md(path).to_owned(),
            _ => self.shortest_target(path, source),
        };
        let label = label.unwrap_or(paths::stem(path)).replace(['[', ']', '|'], " ");
        if target.contains(['[', ']', '|', '#']) {
            return format!("[{}]({})", label.trim(), link::encoded(path));
        }
        if label == target { format!("[[{target}]]") } else { format!("[[{target}|{}]]", label.trim()) }
    }
}

/// The path in `name`, which may be a whole wikilink.
pub fn bare_target(name: &str) -> &str {
    let inner = name
        .trim()
        .trim_start_matches('!')
        .strip_prefix("[[")
        .and_then(|inner| inner.strip_suffix("]]"))
        .unwrap_or(name.trim());
    link::path_of(inner.split('|').next().unwrap_or_default())
}

/// `path` with `.md`, unless it has it.
pub fn with_extension(path: &str) -> String {
    if Format::of(path) == Format::Markdown { path.to_owned() } else { format!("{path}.md") }
}
