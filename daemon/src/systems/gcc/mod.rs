//! The Git Context Controller: a roadmap, commits and a log in `.GCC`, by branch.
//!
//! Versions 1 and 2 are read and written. The layout of the paper is only read.

mod commands;
mod context;
pub mod entries;
mod folder;
mod metadata;
mod roadmap;
mod timeline;

use std::path::PathBuf;

use spren_protocol::Result;
use spren_protocol::reply::Source;

pub use commands::answer;

use crate::commands::System;
use crate::commands::context::Contribution;
use crate::commands::repositories::{Attached, Found, readable};
use crate::index::Entry;
use crate::note::{Properties, dates};
use crate::store::{Disk, paths};
use crate::vault::{Vault, View};

const FOLDER: &str = ".GCC";
const MAIN: &str = "main";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Edition {
    V1,
    V2,
    Paper,
}

impl Edition {
    fn of(attached: &Attached) -> Option<Self> {
        let markers = [("index.yaml", Self::V2), ("metadata.yaml", Self::V1), ("branches/main", Self::Paper)];
        markers
            .into_iter()
            .find(|(marker, _)| attached.root.join(FOLDER).join(marker).exists())
            .map(|(_, edition)| edition)
    }

    fn metadata(self) -> String {
        self.file(MAIN, if self == Self::V2 { "index.yaml" } else { "metadata.yaml" })
    }

    /// The path of one of a branch's files.
    fn file(self, branch: &str, name: &str) -> String {
        if branch == MAIN && self != Self::Paper {
            format!("{FOLDER}/{name}")
        } else {
            format!("{FOLDER}/branches/{branch}/{name}")
        }
    }
}

/// A folder that holds only folders is the first part of names such as `feature/x`.
fn branches(attached: &Attached, disk: &Disk) -> Vec<String> {
    let inside = |name: &str| {
        disk.list(Some(&attached.root), &format!("{FOLDER}/branches/{name}"))
            .into_iter()
            .map(|own| paths::join(name, &own))
            .collect::<Vec<_>>()
    };
    let is_folder = |name: &String| {
        !paths::is_hidden(name) && attached.root.join(FOLDER).join("branches").join(name).is_dir()
    };
    let expand = |name: String| {
        Some(inside(&name))
            .filter(|inner| !inner.is_empty() && inner.iter().all(is_folder))
            .unwrap_or_else(|| vec![name])
    };
    inside("").into_iter().filter(is_folder).flat_map(expand).collect()
}

/// Its Markdown and YAML files.
fn files(attached: &Attached, disk: &Disk) -> Vec<String> {
    if Edition::of(attached).is_none() {
        return Vec::new();
    }
    let folders = std::iter::once(FOLDER.to_owned())
        .chain(branches(attached, disk).into_iter().map(|branch| format!("{FOLDER}/branches/{branch}")));
    let all = folders.flat_map(|folder| {
        disk.list(Some(&attached.root), &folder).into_iter().map(move |name| paths::join(&folder, &name))
    });
    all.filter(|path| {
        ["md", "yaml"].iter().any(|extension| paths::has_extension(path, extension))
            && !paths::name(path).starts_with('.')
    })
    .collect()
}

pub struct GccMemory;

impl System for GccMemory {
    fn source(&self) -> Option<Source> {
        Some(Source::Gcc)
    }

    fn watched(&self, at: &Attached, vault: &Vault) -> Vec<PathBuf> {
        files(at, &vault.disk()).iter().map(|path| at.root.join(path)).collect()
    }

    fn documents(&self, at: &Attached, vault: &Vault) -> Found {
        documents(at, &vault.disk())
    }

    fn briefing<'a>(
        &self,
        view: &View<'a>,
        at: Option<&Attached>,
        lines: &mut Contribution<'a>,
    ) -> Result<()> {
        if let Some(attached) = at {
            // Memory that cannot be read is `doctor`'s to report.
            lines.add_from_repository(context::briefing(view, attached).unwrap_or_default());
        }
        Ok(())
    }
}

fn documents(attached: &Attached, disk: &Disk) -> Found {
    let mut found = Found::default();
    for path in files(attached, disk) {
        let name = &path[FOLDER.len() + 1..];
        match attached.text(disk, &path).and_then(|text| documents_in(name, text.unwrap_or_default())) {
            Ok(entries) => found.entries.extend(entries),
            Err(error) => found.failures.push((name.to_owned(), path.clone(), error)),
        }
    }
    found
}

/// Each commit is a document, and so is each other file.
fn documents_in(name: &str, text: String) -> Result<Vec<Entry>> {
    let document = |name: &str, title: &str, kind: &str, text: String| {
        let date = (kind == "commit").then(|| dates::first_iso(&text)).flatten();
        let mut entry = Entry::from_text(name, title, text);
        entry.document.kind = Some(kind.into());
        entry.document.date = date;
        entry
    };
    let commits: Vec<(String, String, String)> = match paths::name(name) {
        // A branch's history starts empty, but main's never is.
        "commit.md" if name == "commit.md" && text.is_empty() => return Err(metadata::half_written()),
        "commit.md" => entries::commits(&text)
            .into_iter()
            .map(|commit| (commit.id, commit.title, text[commit.range].trim_end().to_owned()))
            .collect(),
        "index.yaml" => {
            let index = metadata::parse(&text)?;
            let items = index.list("timeline").iter().chain(index.list("decisions"));
            items
                .map(|item| {
                    (
                        readable(&item["id"]),
                        readable(item.get("intent").unwrap_or(&item["decision"])),
                        readable(item),
                    )
                })
                .collect()
        }
        "metadata.yaml" => metadata::parse(&text).map(|_: Properties| Vec::new())?,
        _ => Vec::new(),
    };
    if commits.is_empty() {
        let kind = match paths::name(name) {
            "main.md" => "roadmap",
            other => other.split(['.', '-']).next().unwrap_or_default(),
        };
        return Ok(vec![document(name, name, kind, text)]);
    }
    let mut seen = std::collections::HashMap::new();
    let entries = commits.into_iter().map(|(id, title, text)| {
        let nth: &mut usize = seen.entry(id.clone()).and_modify(|nth| *nth += 1).or_insert(1);
        let suffix = if *nth == 1 { String::new() } else { format!("-{nth}") };
        document(&format!("{name}/{id}{suffix}"), &title, "commit", text + "\n")
    });
    Ok(entries.collect())
}
