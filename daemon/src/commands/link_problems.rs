//! Links that lead nowhere or to several places, and notes that no link touches.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;
use spren_protocol::Result;
use spren_protocol::command::Layout;
use spren_protocol::reply::Problem;

use crate::index::{Document, Format, tasks};
use crate::note::{Note, fold, subpath};
use crate::store::paths;
use crate::vault::View;

/// Where fewer than one note in so many has a link, its owner does not work with links.
const LINKED_ONE_IN: usize = 4;

/// By path: the notes that links point into.
type Parsed<'a> = HashMap<&'a str, (String, Note)>;

pub fn find(view: &View<'_>) -> Result<Vec<Problem>> {
    let graph = view.graph;
    let by_alias: HashMap<String, &str> =
        graph.notes().flat_map(|note| note.aliases.iter().map(|alias| (fold(alias), &*note.path))).collect();
    let mut problems = Vec::new();
    let mut connected: HashSet<&str> = HashSet::new();
    let mut parsed = Parsed::new();
    for document in
        graph.within("").filter(|own| own.format != Format::Attachment && !paths::is_sync_copy(&own.path))
    {
        view.requester.check_waiting()?;
        let mut report = |kind: &str, message: String, hint: &str| {
            problems.push(Problem::new(kind, &document.path, message, hint))
        };
        let is_template = document.has_placeholders || view.settings.is_template(&document.path);
        for target in document.targets().filter(|target| !target.is_empty()).collect::<IndexSet<_>>() {
            match graph.resolve(target, &document.path) {
                None if is_template => {}
                None => {
                    let message = match by_alias.get(&fold(target)) {
                        Some(path) => format!(
                            "`{target}` is only an alias of {path}, and needs {}",
                            view.link_to(path, &document.path, Some(target))
                        ),
                        None => format!("no file is called `{target}`"),
                    };
                    report("broken-link", message, "correct the link, or create what it names");
                }
                Some(found) if found.ambiguous => report(
                    "ambiguous-link",
                    format!("several files are called `{target}`, and {} is taken", found.path),
                    "write the link with its folder",
                ),
                Some(_) => {}
            }
        }
        if document.has_subpaths && !is_template {
            for message in missing_parts(view, document, &mut parsed)? {
                report("broken-link", message, "correct the link, or create what it names");
            }
        }
        connected.extend(graph.outgoing(document).into_iter().flat_map(|other| [other, &*document.path]));
    }
    problems.extend(orphans(view, &connected));
    Ok(problems)
}

/// The headings and blocks that a note links to, and that are not there.
fn missing_parts<'a>(
    view: &View<'a>,
    note: &'a Document,
    parsed: &mut Parsed<'a>,
) -> Result<IndexSet<String>> {
    let text = view.index.text_at(&note.path)?.unwrap_or_default();
    let mut missing = IndexSet::new();
    for link in Note::parse(&text).links {
        let parts = subpath::parts(&text, &link);
        let found = view
            .graph
            .resolve(link.path(), &note.path)
            .filter(|found| Format::of(found.path) == Format::Markdown);
        let (Some(first), Some(found)) = (parts.first(), found) else { continue };
        let (target_text, target) = match parsed.entry(found.path) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let text = view.index.text_at(found.path)?.unwrap_or_default();
                let headings = Note::parse(&text).headings;
                place.insert((text, Note { headings, ..Note::default() }))
            }
        };
        let names: Vec<&str> = parts.iter().map(|part| part.name.as_str()).collect();
        if first.name.starts_with('^') {
            missing.extend(
                (!subpath::has_block(target_text, &first.name))
                    .then(|| format!("{} has no block `{}`", found.path, first.name)),
            );
        } else if subpath::headings(target, &parts).is_none() {
            missing.insert(format!("{} has no heading `{}`", found.path, names.join("#")));
        }
    }
    Ok(missing)
}

fn orphans(view: &View<'_>, connected: &HashSet<&str>) -> Vec<Problem> {
    let needs_links = |note: &&Document| {
        tasks::is_live(note, view.settings)
            && !["tasks-inbox", "project-index", "session", "global-notes"]
                .iter()
                .any(|kind| note.is_kind(kind))
    };
    let (linked, alone): (Vec<&Document>, Vec<&Document>) =
        view.graph.notes().filter(needs_links).partition(|note| connected.contains(&*note.path));
    if view.settings.layout == Layout::Plain && linked.len() * LINKED_ONE_IN < linked.len() + alone.len() {
        return Vec::new();
    }
    let orphan = |note: &Document| {
        Problem::new(
            "orphan",
            &note.path,
            "it links to no note, and none links to it",
            "link it, or archive it",
        )
    };
    alone.into_iter().map(orphan).collect()
}
