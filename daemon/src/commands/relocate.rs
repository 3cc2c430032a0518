//! `move` and `archive`: a file changes its place, and every link keeps its destination.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use spren_protocol::command::{Archive, Layout, Move};
use spren_protocol::reply::Source;
use spren_protocol::{Error, ErrorKind, Result};

use super::{move_folder, unindexed_links};
use crate::index::resolve::{self, name_key};
use crate::index::{Entry, Format};
use crate::note::canvas::Canvas;
use crate::note::link::Style;
use crate::note::{Link, Properties, fold, lines, property_edit};
use crate::store::paths;
use crate::vault::{Draft, with_extension};

pub fn move_note(draft: &mut Draft<'_>, request: &Move) -> Result<()> {
    if let Some(folder) = move_folder::named(draft, &request.note) {
        return move_folder::move_to(draft, &folder, &request.path);
    }
    let from = find_file(draft, &request.note)?;
    let is_root = ["/", ".", "./"].contains(&request.path.as_str());
    let given = if is_root { String::new() } else { draft.vault_path(&request.path)? };
    let extension = from.rsplit('.').next().unwrap_or_default();
    let to = match Format::of(&from) {
        _ if request.path.ends_with('/') || draft.vault.root.join(&given).is_dir() => {
            paths::join(&given, paths::name(&from))
        }
        Format::Markdown => with_extension(&given),
        _ if paths::has_extension(&given, extension) => given,
        _ => format!("{given}.{extension}"),
    };
    draft.describe(format!("move {from} to {to}"), &to);
    if paths::is_hidden(&to) {
        return Err(Error::refused(format!("{to} is not among the notes"), "choose a content folder"));
    }
    if from == to { Ok(()) } else { relocate(draft, &from, &to, None) }
}

pub fn archive(draft: &mut Draft<'_>, request: &Archive) -> Result<()> {
    let from = find_file(draft, &request.note)?;
    if Entry::from_file(&from, String::new(), &draft.settings.conventions).document.archived {
        draft.describe(format!("{from} is already archived"), &from);
        return Ok(());
    }
    let usual = draft.settings.conventions.archive_path(draft.settings.layout, &from);
    let to = free_path(draft, &draft.respell(&usual))?;
    relocate(draft, &from, &to, None)?;
    draft.describe(format!("archive {from} as {to}"), &to);
    if Format::of(&to) == Format::Markdown
        && let Some(text) = text_with_links(draft, &to)?
    {
        let has_status =
            draft.settings.layout != Layout::Plain || Properties::of(&text).get("status").is_some();
        // The folder says that it is archived even where its properties cannot.
        if let Some(marked) =
            has_status.then(|| property_edit::set(&text, "status", &"archived".into()).ok()).flatten()
        {
            draft.write_note(&to, &marked)?;
        }
    }
    Ok(())
}

pub(super) fn find_file(draft: &mut Draft<'_>, name: &str) -> Result<String> {
    let path = draft.find_to_change(name)?;
    if paths::is_hidden(&path)
        || draft.graph.get(&path).is_some_and(|document| document.source != Source::Vault)
    {
        return Err(Error::refused(
            format!("{path} is not a note of the vault"),
            "only notes and attachments can be moved",
        ));
    }
    Ok(path)
}

/// `path`, with a number in its name if a file has it.
pub fn free_path(draft: &mut Draft<'_>, path: &str) -> Result<String> {
    let (stem, extension) = path.rsplit_once('.').unwrap_or((path, "md"));
    let mut candidate = path.to_owned();
    for number in 2.. {
        if !draft.exists(&candidate)? {
            break;
        }
        candidate = format!("{stem}-{number}.{extension}");
    }
    Ok(candidate)
}

/// A link with where it led before anything moved.
struct Anchored {
    link: Link,
    destination: String,
    was_ambiguous: bool,
}

/// Moves `from` to `to`. With `left_behind`, a new note with that text takes the old path.
pub fn relocate(draft: &mut Draft<'_>, from: &str, to: &str, left_behind: Option<&str>) -> Result<()> {
    relocate_all(draft, &BTreeMap::from([(from.to_owned(), to.to_owned())]), left_behind)
}

/// `moves` has the new path for each old one. They happen together, so links among them stay as they can.
pub fn relocate_all(
    draft: &mut Draft<'_>,
    moves: &BTreeMap<String, String>,
    left_behind: Option<&str>,
) -> Result<()> {
    let mut out_of_reach = Vec::new();
    for (from, to) in moves {
        include_unindexed(draft, from)?;
        out_of_reach.push((unindexed_links::leading_to(draft, from), to));
    }
    // Only a link that ends in an old or a new name can change its meaning, or any in a moved file.
    let mut sources: BTreeSet<String> = moves.keys().cloned().collect();
    let mut keys = HashSet::new();
    for path in moves.keys().chain(moves.values()).filter(|path| keys.insert(name_key(path))) {
        let mentioning = draft.graph.mentioning(path).filter(|source| source.source == Source::Vault);
        sources.extend(mentioning.map(|source| source.path.to_string()));
        sources.extend(draft.changed_mentioning(path)?);
    }
    let mut affected = Vec::new();
    for source in sources.into_iter().filter(|source| may_hold_links(source)) {
        if let Some(text) = text_with_links(draft, &source)? {
            let mut links = anchor(draft, &text, &source);
            links.retain(|anchored| {
                moves.contains_key(&source) || keys.contains(&name_key(anchored.link.path()))
            });
            affected.push((source, text, links));
        }
    }
    for (from, to) in moves {
        draft.rename(from, to)?;
        if let Some(text) = left_behind {
            draft.create(from, text)?;
        }
    }
    let moved = |path: &str| moves.get(path).map_or(path, String::as_str).to_owned();
    for (old_source, text, links) in affected {
        let source = moved(&old_source);
        let relinked = keep_destinations(draft, &text, &links, (&old_source, &source), &moved)
            .map_err(|error| error.about(&source))?;
        if relinked != text {
            draft.set_text(&source, &relinked)?;
        }
    }
    for (links, to) in out_of_reach {
        unindexed_links::warn_of_broken(draft, &links, to);
    }
    Ok(())
}

/// Whether its links are spren's to change.
pub(super) fn may_hold_links(path: &str) -> bool {
    Format::of(path) != Format::Attachment && !paths::is_sync_copy(path) && !paths::is_hidden(path)
}

/// The links in a note or a canvas.
pub(super) fn links_in(draft: &Draft<'_>, text: &str, path: &str) -> Vec<Link> {
    match Format::of(path) {
        Format::Canvas => Canvas::parse(text).unwrap_or_default().links,
        _ => draft.parse(text).links,
    }
}

/// `None` also for a file that is too large to read, whose links are unknown to the index too.
fn text_with_links(draft: &mut Draft<'_>, path: &str) -> Result<Option<String>> {
    match draft.text(path) {
        Err(error) if error.kind == ErrorKind::Limit => Ok(None),
        text => text,
    }
}

/// Obsidian follows links to ignored files, so the file that moves counts, and those that it points to.
fn include_unindexed(draft: &mut Draft<'_>, path: &str) -> Result<()> {
    let text = if Format::of(path) == Format::Markdown { text_with_links(draft, path)? } else { None };
    let links = draft.parse(&text.unwrap_or_default()).links;
    let unresolved = links.iter().filter(|link| draft.resolve(link.path(), path).is_none());
    let targets = unresolved.filter_map(|link| resolve::walk(paths::folder(path), link.path()));
    let candidates: Vec<String> = targets.flat_map(|target| [with_extension(&target), target]).collect();
    for file in candidates.iter().map(String::as_str).chain([path]) {
        if draft.graph.get(file).is_none() && draft.vault.root.join(file).is_file() {
            draft.include_unindexed(file);
        }
    }
    Ok(())
}

/// Labels the plain links to `path`, so that the sentences around them read the same once it is renamed.
pub fn keep_labels(draft: &mut Draft<'_>, path: &str) -> Result<()> {
    let referrers = draft.graph.incoming(path).into_iter().filter(|source| {
        draft.graph.get(source).is_some_and(|note| note.is_note()) && !paths::is_sync_copy(source)
    });
    for source in referrers.collect::<Vec<_>>() {
        let Some(text) = draft.text(source)? else { continue };
        let labels = anchor(draft, &text, source)
            .into_iter()
            .filter(|anchored| anchored.destination == path)
            .filter_map(|anchored| anchored.link.pinned_label(&text));
        draft.set_text(source, &lines::splice(&text, labels.collect()))?;
    }
    Ok(())
}

/// A piece of the note `from`, with its links respelled where needed for it to stand in `to`.
pub fn transplant(draft: &Draft<'_>, text: &str, from: &str, to: &str) -> Result<String> {
    let mut links = anchor(draft, text, from);
    links.retain(|anchored| anchored.link.path().starts_with('.') || !anchored.was_ambiguous);
    keep_destinations(draft, text, &links, (from, to), &str::to_owned)
}

fn anchor(draft: &Draft<'_>, text: &str, source: &str) -> Vec<Anchored> {
    let anchored =
        links_in(draft, text, source).into_iter().filter(|link| !link.path().is_empty()).filter_map(|link| {
            let found = draft.resolve(link.path(), source)?;
            Some(Anchored { destination: found.path.to_owned(), was_ambiguous: found.ambiguous, link })
        });
    anchored.collect()
}

fn keep_destinations(
    draft: &Draft<'_>,
    text: &str,
    links: &[Anchored],
    sources: (&str, &str),
    moved: &dyn Fn(&str) -> String,
) -> Result<String> {
    let mut changes = Vec::new();
    for anchored in links {
        let link = &anchored.link;
        let destination = moved(&anchored.destination);
        let cannot = || {
            Error::refused(
                format!("its link to `{}` cannot be rewritten safely", link.path()),
                "change that link by hand, then try again",
            )
        };
        let path = respell(draft, anchored, sources, &destination).ok_or_else(cannot)?;
        if path != link.path() {
            if link.path_range.is_empty() {
                return Err(cannot());
            }
            changes.push((link.path_range.clone(), link.spell(&path, &text[link.path_range.clone()])));
        }
    }
    Ok(lines::splice(text, changes))
}

/// The path that leads from the new source to `destination`, as close as can be to how the link
/// was written: relative, from the root, in full, or by name.
fn respell(
    draft: &Draft<'_>,
    anchored: &Anchored,
    (old_source, source): (&str, &str),
    destination: &str,
) -> Option<String> {
    let written = anchored.link.path();
    let names = |path: Option<String>| {
        path.is_some_and(|path| {
            fold(paths::without_md(&path)) == fold(paths::without_md(&anchored.destination))
        })
    };
    let full = if paths::has_extension(written, "md") { destination } else { paths::without_md(destination) };
    let relative = resolve::relative(paths::folder(source), full);
    let is_markdown = matches!(anchored.link.style, Style::Markdown | Style::Angled);
    let was_full =
        names(Some(written.to_owned())) && (written.contains('/') || anchored.link.style == Style::Bare);
    let is_unmoved = destination == anchored.destination;
    let mut candidates = Vec::new();
    if written.starts_with("./") || written.starts_with("../") {
        candidates.extend([written.to_owned(), relative]);
    } else if written.starts_with('/') {
        candidates.push(written.to_owned());
    } else if was_full {
        candidates.extend([if is_unmoved { written } else { full }.to_owned()]);
    } else if is_markdown
        && written.contains('/')
        && names(resolve::walk(paths::folder(old_source), written))
        && !(is_unmoved && old_source == source)
    {
        candidates.extend([relative.trim_start_matches("./").to_owned(), relative]);
    } else {
        candidates.extend([written.to_owned(), paths::name(full).to_owned()]);
    }
    candidates.extend((!written.starts_with('/')).then(|| full.to_owned()));
    candidates.push(format!("/{full}"));

    let leads_there = |path: &String| {
        let is_as_before = path == written && anchored.was_ambiguous;
        let can_be_written = path == written
            || !(path.contains('#') || anchored.link.style == Style::Wiki && path.contains(['|', '[', ']']));
        can_be_written
            && draft
                .resolve(path, source)
                .is_some_and(|found| found.path == destination && (!found.ambiguous || is_as_before))
    };
    candidates.into_iter().find(leads_there)
}
