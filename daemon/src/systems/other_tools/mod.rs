//! The Markdown that other tools keep as memory, in or for a repository. It is only read.

mod claude;
mod files;

use std::path::{Path, PathBuf};

use spren_protocol::Result;
use spren_protocol::reply::Source;

use crate::commands::System;
use crate::commands::context::Contribution;
use crate::commands::context::statements::{self, Statement};
use crate::commands::repositories::{Attached, Found};
use crate::index::{Entry, sessions, words};
use crate::note::encoding::Decoded;
use crate::store::scan::Stamp;
use crate::store::{Place, paths};
use crate::vault::{Vault, View};
use files::File;

/// The files that say how the work stands, each with how many of its lines `context` may show.
const STATE_FILES: [(&str, usize); 4] = [
    ("memory-bank/activeContext.md", 6),
    ("memory-bank/progress.md", 4),
    (files::SUMMARY, 6),
    (".serena/memories/project_overview.md", 2),
];
/// What the headings have, as letters only, under which a state file tells of the present.
const PRESENT: [&str; 9] =
    ["current", "focus", "next", "left", "remaining", "progress", "issue", "block", "prefer"];

pub struct OtherTools;

impl System for OtherTools {
    fn source(&self) -> Option<Source> {
        Some(Source::Repo)
    }

    fn watched(&self, at: &Attached, vault: &Vault) -> Vec<PathBuf> {
        files::of(&at.root, vault).iter().map(File::location).collect()
    }

    fn has_memory_for(&self, folder: &Path, vault: &Vault) -> bool {
        files::are_in(folder, vault)
    }

    fn documents(&self, at: &Attached, vault: &Vault) -> Found {
        let index = vault.index();
        let mut found = Found::default();
        for file in files::of(&at.root, vault) {
            let Some(stamp) = Stamp::at(&file.location()) else { continue };
            if index.graph.get(&at.id(Source::Repo, &file.name)).is_some_and(|known| known.stamp == stamp) {
                found.unchanged.push(file.name);
                continue;
            }
            match read(&file, stamp.trusted(), vault) {
                Ok(entry) => found.entries.push(entry),
                Err(error) => found.failures.push((
                    file.name.clone(),
                    file.location().to_string_lossy().into_owned(),
                    error,
                )),
            }
        }
        found
    }

    fn briefing<'a>(
        &self,
        view: &View<'a>,
        at: Option<&Attached>,
        lines: &mut Contribution<'a>,
    ) -> Result<()> {
        let Some(attached) = at else { return Ok(()) };
        for (name, most) in STATE_FILES {
            let Some(document) = view.graph.get(&attached.id(Source::Repo, name)) else { continue };
            let mut all = statements::of(view, document)?;
            all.retain(|own| statements::is_sentence(&own.text) || own.is_item);
            all.sort_by_key(|own| !PRESENT.iter().any(|word| own.headings.contains(word)));
            let line = |own: Statement| (document.path.to_string(), with_heading(own));
            lines.add_from_repository(all.into_iter().take(most).map(line).collect());
        }
        Ok(())
    }
}

/// `Resend the mail` means one thing under `Next steps`, and another under `What works`.
fn with_heading(statement: Statement) -> String {
    match statement.heading {
        Some(heading) => format!("{heading}: {}", statement.text),
        None => statement.text,
    }
}

/// A decision record says under `## Status`, or after `Status:`, whether it still holds.
fn stated_status(text: &str) -> Option<String> {
    let mut lines = text
        .lines()
        .take(40)
        .map(|line| line.trim_matches(['#', '*', '-', ' ']))
        .filter(|line| !line.is_empty());
    let beside = lines.find_map(|line| {
        line.strip_prefix("Status").filter(|rest| rest.is_empty() || rest.starts_with([':', '*']))
    })?;
    Some(if beside.contains(char::is_alphabetic) { beside } else { lines.next()? }.to_owned())
}

fn read(file: &File, stamp: Stamp, vault: &Vault) -> Result<Entry> {
    let bytes = vault.disk().read(&Place::in_folder(&file.root, &file.path))?.unwrap_or_default();
    let mut entry = Entry::from_markdown_of_kind(
        &file.name,
        Decoded::new(&bytes).text,
        vault.conventions(),
        file.kind.filter(|_| !sessions::is_about_its_folder(&file.name)),
    );
    let document = &mut entry.document;
    if document.is_kind("decision") {
        let status = document.status.as_deref().map(str::to_owned).or_else(|| stated_status(&entry.text));
        document.status =
            status.and_then(|status| words::words(&status).next().map(|word| word.to_lowercase().into()));
    }
    document.stamp = stamp;
    // Its links are to its neighbours, not to the vault's notes of the same names.
    document.set_targets(std::iter::empty());
    document.flaws = Box::default();
    let is_claudes = [files::CLAUDE, ".claude/memory"].contains(&paths::folder(&file.name));
    document.is_preloaded = is_claudes && paths::name(&file.name) == files::SUMMARY;
    Ok(entry)
}
