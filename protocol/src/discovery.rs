//! Which vault a command means, and which project a folder belongs to.

use std::fs;
use std::path::{Path, PathBuf};

use crate::home::Home;
use crate::{Error, IoContext, Result};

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

/// The vault that was asked for, else the nearest at or above `cwd`, else the user's default.
pub fn find_vault(asked: Option<&Path>, cwd: Option<&Path>, home: &Home) -> Result<FoundVault> {
    let marked = |folder: &&Path| {
        [SETTINGS_FILE, BRAIN_FOLDER, ".obsidian", BRAIN_POINTER]
            .iter()
            .any(|marker| folder.join(marker).exists())
    };
    let folder = match asked.map(Path::to_owned).or_else(|| cwd?.ancestors().find(marked).map(Path::to_owned))
    {
        Some(folder) => folder,
        None => match home.settings()?.default_vault {
            Some(folder) => folder,
            None => {
                let folder = home.fallback_vault();
                fs::create_dir_all(&folder).doing("create", &folder)?;
                folder
            }
        },
    };
    let Some(folder) = folder.canonicalize().ok().filter(|folder| folder.is_dir()) else {
        return Err(Error::not_found(
            format!("there is no vault folder at {}", folder.display()),
            "check the path and that its disk is mounted, or create it with `spren init DIR`",
        ));
    };
    Ok(match vault_named_in(&folder, home).filter(|root| *root != folder) {
        Some(root) => FoundVault { root, workspace: folder.join(BRAIN_FOLDER).is_dir().then_some(folder) },
        None => FoundVault { root: folder, workspace: None },
    })
}

/// The existing folder that a second brain in `workspace` gives as its `vault_path`.
pub fn vault_named_in(workspace: &Path, home: &Home) -> Option<PathBuf> {
    let bytes =
        fs::read(workspace.join(BRAIN_CONFIG)).or_else(|_| fs::read(workspace.join(BRAIN_POINTER))).ok()?;
    let fallback =
        if std::str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    let text = fallback.decode(&bytes).0;
    let (_, value) = text
        .lines()
        .filter_map(|line| line.split_once(':'))
        .find(|(key, _)| key.trim().eq_ignore_ascii_case("vault_path"))?;
    let named = home.expand(&serde_yaml::from_str::<PathBuf>(value).ok()?);
    let existing = |folder: PathBuf| folder.canonicalize().ok().filter(|folder| folder.is_dir());
    // The path may be from another machine, or from a sandbox in which the folder was mounted.
    existing(workspace.join(&named)).or_else(|| existing(workspace.join(named.file_name()?)))
}

/// The work tree that holds `folder`, if it is in a git repository.
pub fn work_tree(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|folder| folder.join(".git").exists())
}

/// The name of the repository around `folder`, the same in all its worktrees, else of `folder`.
pub fn project_name(folder: &Path) -> String {
    let main = work_tree(folder)
        .map_or_else(|| folder.to_owned(), |tree| main_work_tree(tree).unwrap_or_else(|| tree.to_owned()));
    main.file_name().map_or_else(|| "default".to_owned(), |name| name.to_string_lossy().into_owned())
}

/// The folder around `folder` that can keep memory: a work tree, or one that already does.
pub fn project_root(folder: &Path) -> Option<&Path> {
    folder.ancestors().find(|folder| {
        [".git", ".GCC", "memory/graph.json"].iter().any(|marker| folder.join(marker).exists())
    })
}

/// A work tree's own git folder, and the one that it shares with the repository's other work trees.
pub fn git_folders(tree: &Path) -> (PathBuf, PathBuf) {
    let named_in = |file: PathBuf, prefix: &str| {
        Some(fs::read_to_string(file).ok()?.strip_prefix(prefix)?.trim().to_owned())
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
