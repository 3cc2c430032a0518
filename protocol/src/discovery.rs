//! Which vault a command means, and which project a folder belongs to.

use std::fs;
use std::path::{Path, PathBuf};

use crate::home::{Home, is_ours, read_small_text};
use crate::{Error, IoContext, Result, consent};

pub const SETTINGS_FILE: &str = ".spren.yaml";
pub const BRAIN_FOLDER: &str = ".second-brain";
pub const BRAIN_CONFIG: &str = ".second-brain/config.md";
const BRAIN_POINTER: &str = ".memspren-config";

#[derive(Debug, Clone)]
pub struct FoundVault {
    /// Canonical.
    pub root: PathBuf,
    /// The folder whose `.second-brain` named this vault, if it is another one.
    pub workspace: Option<PathBuf>,
}

/// A vault, and how it came to be chosen.
#[derive(Debug, Clone)]
pub struct Discovery {
    pub vault: FoundVault,
    /// Whether the user named it, rather than a file that a clone could have brought.
    pub is_named: bool,
    /// Whether it is the user's default, as none was named or found.
    pub is_default: bool,
    pub untied: Option<Untied>,
}

/// A folder that names a vault outside itself, and in which `init` has not been run.
#[derive(Debug, Clone)]
pub struct Untied {
    pub workspace: PathBuf,
    pub vault: PathBuf,
}

/// The vault that was asked for, else the nearest at or above `cwd`, else the user's default.
pub fn find_vault(asked: Option<&Path>, cwd: Option<&Path>, home: &Home) -> Result<FoundVault> {
    discover(asked, cwd, home, false).map(|found| found.vault)
}

/// As [`find_vault`]. Only `for_init` does a folder that was merely found lead to a vault outside it.
pub fn discover(asked: Option<&Path>, cwd: Option<&Path>, home: &Home, for_init: bool) -> Result<Discovery> {
    if let Some(asked) = asked {
        return Ok(Discovery::at(existing(asked)?, home, true));
    }
    let mut passed_over = None;
    let markers = [SETTINGS_FILE, BRAIN_FOLDER, ".obsidian", BRAIN_POINTER];
    for folder in cwd.into_iter().flat_map(Path::ancestors) {
        if !markers.iter().any(|marker| folder.join(marker).exists()) {
            continue;
        }
        let folder = existing(folder)?;
        let found = Discovery::at(folder.clone(), home, false);
        if found.untied.is_none() || for_init {
            return Ok(Discovery { untied: found.untied.or(passed_over), ..found });
        }
        if folder.join(".obsidian").exists() {
            return Ok(Discovery { vault: FoundVault { root: folder, workspace: None }, ..found });
        }
        passed_over = passed_over.or(found.untied);
    }
    let default = match home.settings()?.default_vault {
        Some(folder) => folder,
        None => {
            let folder = home.fallback_vault();
            fs::create_dir_all(&folder).doing("create", &folder)?;
            folder
        }
    };
    let found = Discovery::at(existing(&default)?, home, true);
    Ok(Discovery { untied: found.untied.or(passed_over), is_default: true, ..found })
}

impl Discovery {
    /// The vault that `folder` is, or names.
    fn at(folder: PathBuf, home: &Home, is_named: bool) -> Self {
        let itself = Self {
            vault: FoundVault { root: folder.clone(), workspace: None },
            is_named,
            is_default: false,
            untied: None,
        };
        let Some(root) = vault_named_in(&folder, home).filter(|root| *root != folder) else { return itself };
        let is_tied = holds_vault(&folder, &root) || consent::is_tied(&home.of_vault(&root), &folder);
        // A vault that was moved or copied still names its former path.
        if !is_tied && folder.join(SETTINGS_FILE).exists() {
            return itself;
        }
        let workspace = (is_tied && folder.join(BRAIN_FOLDER).is_dir()).then(|| folder.clone());
        let untied = (!is_tied).then(|| Untied { workspace: folder, vault: root.clone() });
        Self {
            vault: FoundVault { root, workspace },
            is_named: is_named && is_tied,
            is_default: false,
            untied,
        }
    }
}

/// A workspace needs no tie to a vault within it, as nothing then crosses its bounds.
pub fn holds_vault(workspace: &Path, vault: &Path) -> bool {
    vault.starts_with(workspace) && [workspace, &workspace.join(BRAIN_FOLDER)].into_iter().any(is_ours)
}

fn existing(folder: &Path) -> Result<PathBuf> {
    folder.canonicalize().ok().filter(|folder| folder.is_dir()).ok_or_else(|| {
        Error::not_found(
            format!("there is no vault folder at {}", folder.display()),
            "check the path and that its disk is mounted, or create it with `spren init DIR`",
        )
    })
}

/// The existing folder that a second brain in `workspace` gives as its `vault_path`.
pub fn vault_named_in(workspace: &Path, home: &Home) -> Option<PathBuf> {
    let read = |file: &str| read_small_text(&workspace.join(file));
    let text = read(BRAIN_CONFIG).or_else(|_| read(BRAIN_POINTER)).ok()?;
    let (_, value) = text
        .lines()
        .filter_map(|line| line.split_once(':'))
        .find(|(key, _)| key.trim().eq_ignore_ascii_case("vault_path"))?;
    let named = home.expand(&serde_yaml::from_str::<PathBuf>(value).ok()?);
    // The path may be from another machine, or from a sandbox in which the folder was mounted.
    existing(&workspace.join(&named)).ok().or_else(|| existing(&workspace.join(named.file_name()?)).ok())
}

/// The work tree that holds `folder`, if it is in a git repository.
pub fn work_tree(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|folder| folder.join(".git").exists())
}

/// The name of the repository around `folder`, the same in all its worktrees, else of `folder`.
pub fn project_name(folder: &Path) -> String {
    main_folder(folder)
        .file_name()
        .map_or_else(|| "default".to_owned(), |name| name.to_string_lossy().into_owned())
}

/// The first work tree of the repository around `folder`, else `folder`.
pub fn main_folder(folder: &Path) -> PathBuf {
    work_tree(folder)
        .map_or_else(|| folder.to_owned(), |tree| main_work_tree(tree).unwrap_or_else(|| tree.to_owned()))
}

/// The folder around `folder` that can keep memory: a work tree, or one that already does.
pub fn project_root(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|folder| {
        [".git", ".GCC", "memory/graph.json"].iter().any(|marker| folder.join(marker).exists())
    })
}

/// The work tree of which `tree` is a submodule.
pub fn superproject(tree: &Path) -> Option<&Path> {
    let parent = work_tree(tree.parent()?)?;
    let inside = tree.strip_prefix(parent).ok()?;
    let modules = read_small_text(&parent.join(".gitmodules")).ok()?;
    let mut paths =
        modules.lines().filter_map(|line| line.split_once('=')).filter(|(key, _)| key.trim() == "path");
    paths.any(|(_, path)| inside == Path::new(path.trim().trim_matches('"'))).then_some(parent)
}

/// A work tree's own git folder, and the one that it shares with the repository's other work trees.
pub fn git_folders(tree: &Path) -> (PathBuf, PathBuf) {
    let named_in = |file: PathBuf, prefix: &str| {
        Some(read_small_text(&file).ok()?.strip_prefix(prefix)?.trim().to_owned())
    };
    let own = tree.join(named_in(tree.join(".git"), "gitdir:").as_deref().unwrap_or(".git"));
    let common = named_in(own.join("commondir"), "").map_or_else(|| own.clone(), |common| own.join(common));
    (own, common)
}

fn main_work_tree(linked: &Path) -> Option<PathBuf> {
    let (own, common) = git_folders(linked);
    let common = Some(common).filter(|common| *common != own)?.canonicalize().ok()?;
    let is_hidden = common.file_name()?.as_encoded_bytes().starts_with(b".");
    match common.extension() {
        _ if is_hidden => common.parent().map(Path::to_owned),
        Some(extension) if extension == "git" => Some(common.with_extension("")),
        _ => Some(common),
    }
}
