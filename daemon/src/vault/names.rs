//! Finding notes by name, and naming them in links.

use jiff::civil::Date;
use spren_protocol::reply::Source;
use spren_protocol::{Error, Result};

use super::View;
use crate::index::resolve::{self, Resolved};
use crate::index::{Document, Format};
use crate::note::section::{loosely, plainly};
use crate::note::{fold, link};
use crate::store::paths;

/// What a caller's name for a document leads to.
pub struct Found {
    pub path: String,
    /// What follows the `#`: a heading, or a block's `^id`.
    pub subpath: Option<String>,
    /// Whether another note could have been meant as well.
    is_guess: bool,
}

/// A name as a caller gave it, which may be a whole wikilink.
#[derive(Debug, PartialEq)]
struct Named<'a> {
    /// All that is within the brackets.
    whole: &'a str,
    target: &'a str,
    subpath: Option<&'a str>,
}

impl<'a> Named<'a> {
    fn read(name: &'a str) -> Self {
        let linked = name.trim().trim_start_matches('!').strip_prefix("[[");
        let whole = linked.and_then(|inner| inner.strip_suffix("]]")).unwrap_or(name.trim()).trim();
        let unlabelled = whole.split('|').next().unwrap_or_default().trim_end_matches('\\');
        let subpath = unlabelled.split_once('#').map(|(_, subpath)| subpath.trim());
        Self { whole, target: link::path_of(unlabelled), subpath }
    }
}

impl View<'_> {
    /// The files that have the name that `path` ends in.
    pub fn namesakes<'s>(&'s self, path: &str) -> impl Iterator<Item = &'s str> + use<'s> {
        let added = self
            .drafted
            .namesakes(path)
            .filter(|path| self.graph.id(path).is_none() && !paths::is_hidden(path));
        self.graph
            .namesakes(path)
            .chain(added)
            .filter(|path| !self.drafted.is_removed(path))
            .collect::<Vec<_>>()
            .into_iter()
    }

    /// Where a link with the path `target` in the note `source` leads.
    pub fn resolve<'s>(&'s self, target: &str, source: &'s str) -> Option<Resolved<'s>> {
        resolve::resolve(target, source, self.namesakes(target))
    }

    /// The path of the document that a caller means by `name`: a path, an id, or a wikilink.
    pub fn find(&self, name: &str) -> Result<String> {
        self.look_up(name).map(|found| found.path)
    }

    /// Like [`Self::find`], with any part that the name points into, and whether it is a guess.
    pub fn look_up(&self, name: &str) -> Result<Found> {
        let Named { whole, target, subpath } = Named::read(name);
        // A file's own name can hold a `#` or a `|`.
        let is_literal = whole != target && self.namesakes(whole).next().is_some();
        let (target, subpath) = if is_literal { (whole, None) } else { (target, subpath) };
        // Outside brackets, `C# notes` and `Plan | Home` are more likely names than links.
        let is_spelled_as_link =
            name.contains("[[") || name.trim() == format!("{target}#{}", subpath.unwrap_or_default());
        let may_be_a_name = whole != target && !is_spelled_as_link;
        let found = |path: &str, is_guess: bool| Found {
            path: path.to_owned(),
            subpath: subpath.map(str::to_owned),
            is_guess: is_guess || may_be_a_name,
        };

        let is_there = |path: &&str| {
            (self.graph.get(path).is_some() || self.drafted.is_added(path)) && !self.drafted.is_removed(path)
        };
        if is_there(&name) {
            return Ok(Found { path: name.to_owned(), subpath: None, is_guess: false });
        } else if is_there(&target) {
            return Ok(found(target, false));
        }
        let path = self.vault_path(target)?;
        // Ignored notes and a system's own files are not indexed, but can be named in full.
        let file = if paths::names_attachment(&path) { path.clone() } else { with_extension(&path) };
        if self.graph.get(&file).is_none() && self.exists(&file).unwrap_or(false) {
            return Ok(found(&file, false));
        }
        let is_from_root = target.starts_with('/') || target.starts_with("./");
        let is_elsewhere =
            |own: &str| is_from_root && fold(paths::without_md(own)) != fold(paths::without_md(&path));
        match self.resolve(&path, "") {
            Some(only) if !only.ambiguous => return Ok(found(only.path, is_elsewhere(only.path))),
            Some(_) => {
                return self
                    .settle(&path)
                    .map(|(path, is_guess)| found(path, is_guess || is_elsewhere(path)));
            }
            None => {}
        }
        if self.exists(&with_extension(&path))? {
            return Ok(found(&with_extension(&path), false));
        }
        if let Some(day) = self.day_called(target) {
            return self.existing_daily_note(day).map(|path| found(&path, false));
        }
        let is_spelled_by = |own: &str| plainly(own) == plainly(target);
        let own_folder = self.settings.conventions.own_folder().into_iter();
        let mut own_files =
            own_folder.flat_map(|folder| self.graph.starting_with(&format!("{}/", folder.name)));
        if let Some(own) = own_files.find(|own| loosely(paths::stem(&own.path)) == loosely(target)) {
            return Ok(found(&own.path, !is_spelled_by(paths::stem(&own.path))));
        }
        // `new` gives some types a kebab-case file name, which their title should still find.
        let slug = paths::slug(target);
        let by_slug = self
            .resolve(&slug, "")
            .filter(|only| !slug.is_empty() && !only.ambiguous && !target.contains('/'));
        let by_slug = by_slug.ok_or_else(|| self.missing(&path))?.path;
        let is_its_title = self.graph.get(by_slug).is_none_or(|note| note.names().any(is_spelled_by));
        let has_only_spaces = fold(target).replace(' ', "-") == slug;
        Ok(found(by_slug, is_from_root || (!is_its_title && !has_only_spaces)))
    }

    fn existing_daily_note(&self, day: Date) -> Result<String> {
        let path = self.daily_note(day);
        if !self.exists(&path)? {
            return Err(Error::not_found(
                format!("{day} has no daily note; it would be {path}"),
                "`spren new log today` begins today's",
            ));
        }
        Ok(path)
    }

    /// Like [`Self::look_up`], for a write, which never guesses.
    pub fn look_up_surely(&self, name: &str) -> Result<Found> {
        let found = self.look_up(name)?;
        if found.is_guess {
            return Err(Error::invalid(
                format!("`{name}` does not name one note for certain"),
                format!("give the note's path, such as {}", found.path),
            ));
        }
        Ok(found)
    }

    /// The path of the file that a write to the whole of `name` means.
    pub fn find_to_change(&self, name: &str) -> Result<String> {
        match self.look_up_surely(name)? {
            Found { path, subpath: None, .. } => Ok(path),
            Found { path, .. } => Err(Error::invalid(
                format!("`{name}` points into a part of {path}, and this command takes a whole note"),
                "leave out the `#` and what follows it",
            )),
        }
    }

    /// Like [`Self::find_to_change`], for a Markdown file that can be edited.
    pub fn find_note(&self, name: &str) -> Result<String> {
        let path = self.find_to_change(name)?;
        self.require_note(&path).map(|()| path)
    }

    pub fn require_note(&self, path: &str) -> Result<()> {
        if let Some(memory) = self.graph.get(path).filter(|document| document.source != Source::Vault) {
            return Err(Error::refused(
                format!("{path} is repository memory"),
                format!("change it with the {} commands", memory.source.as_str()),
            ));
        }
        if Format::of(path) != Format::Markdown {
            return Err(Error::refused(format!("{path} is not a Markdown note"), "name a note"));
        }
        Ok(())
    }

    /// Among notes that share a name: the current project's, else a live one, else the one that a
    /// link would reach, which is a guess.
    fn settle(&self, target: &str) -> Result<(&str, bool)> {
        let standing = |path: &str| {
            let note = self.graph.get(path);
            let is_retired = note.is_some_and(|note| note.archived || note.is_kind("redirect"));
            let is_own = note.is_some_and(|note| note.belongs_to(&self.requester.project));
            (is_retired, !is_own, paths::stem(path) != paths::stem(target))
        };
        let mut matching: Vec<&str> = self
            .namesakes(target)
            .filter(|path| resolve::resolve(target, "", [*path].into_iter()).is_some())
            .collect();
        matching.sort_by_key(|path| (standing(path), path.len(), *path));
        match matching.as_slice() {
            [only] => Ok((only, false)),
            [best, next, ..] if standing(best) != standing(next) => Ok((best, false)),
            [best, next, ..] if best.len() < next.len() => Ok((best, true)),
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
        let own_folder = self.settings.own_conventions().and_then(|own| own.own_folder.as_ref());
        let in_own_folder = own_folder.and_then(|folder| path.strip_prefix(folder.name)?.strip_prefix('/'));
        if paths::is_hidden(in_own_folder.unwrap_or(&path)) {
            return Err(Error::refused(
                format!("{path} is hidden, and not part of the notes"),
                "name a path with no part that starts with a dot",
            ));
        }
        Ok(path)
    }

    /// The note that goes by `name` in any way: as a link, or by its title, alias or kebab-case file name.
    pub fn recognise(&self, name: &str) -> Option<String> {
        // `C#` is a title of its own, and not a part of the note `C`.
        let found = self.look_up(name).ok().filter(|found| found.subpath.as_deref() != Some(""));
        // A link cannot say `today`, and one to that word must not be tied to one day.
        let found =
            found.filter(|found| self.day_called(name).is_none_or(|day| found.path != self.daily_note(day)));
        found.map(|found| found.path).or_else(|| {
            let wanted =
                paths::slug(if name.ends_with('#') { name } else { bare_target(name) }).replace('-', "");
            let goes_by = |note: &&Document| {
                !wanted.is_empty()
                    && !self.drafted.is_removed(&note.path)
                    && note.names().any(|own| paths::slug(own).replace('-', "") == wanted)
            };
            let found = self
                .graph
                .notes()
                .filter(goes_by)
                .min_by_key(|note| (note.archived, !note.belongs_to(&self.requester.project)));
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
}

/// The path in `name`, which may be a whole wikilink.
pub fn bare_target(name: &str) -> &str {
    Named::read(name).target
}

/// `path` with `.md`, unless it has it.
pub fn with_extension(path: &str) -> String {
    if Format::of(path) == Format::Markdown { path.to_owned() } else { format!("{path}.md") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_read_as_a_link_is() {
        for (name, target, subpath) in [
            ("Kiln", "Kiln", None),
            (" ![[a/Kiln|the kiln]] ", "a/Kiln", None),
            ("[[Kiln#Log#May\\|x]]", "Kiln", Some("Log#May")),
            ("Kiln.md#^id", "Kiln.md", Some("^id")),
            ("C#", "C", Some("")),
        ] {
            let named = Named::read(name);
            assert_eq!((named.target, named.subpath), (target, subpath));
        }
    }
}
