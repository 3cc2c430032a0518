//! Reads the notes from git, and writes the objects for new ones. The refs are moved by the operation.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use git2::{Commit, ErrorCode, Oid, Repository, Signature};
use parking_lot::Mutex;
use serde_json::{Map, Value};
use spren_protocol::{Error, ErrorKind, Result, discovery};

use crate::store::{Place, git_error, open_repository};
use crate::vault::Draft;
use spren_protocol::json::COMPACT;

/// By work tree: the HEAD last seen and its root commit, so that history is walked only once.
static ROOTS: LazyLock<Mutex<HashMap<PathBuf, (Oid, Oid)>>> = LazyLock::new(Mutex::default);

pub struct Notes {
    pub git: Repository,
    pub tree: PathBuf,
    /// As git spells it. A detached HEAD counts as `main`.
    pub branch: String,
    head: Oid,
    root: Oid,
}

pub struct Note {
    pub content: Map<String, Value>,
    pub text: String,
    /// The commit of the notes ref that it was read from.
    pub commit: Oid,
    pub is_inherited: bool,
    /// The commit that it annotates.
    anchor: Oid,
}

/// Whether the repository around `folder` has any such memory.
pub fn are_there(folder: &Path) -> bool {
    let git = discovery::work_tree(folder).and_then(|tree| Repository::open(tree).ok());
    git.is_some_and(|git| git.references_glob("refs/notes/mem-*").is_ok_and(|mut refs| refs.next().is_some()))
}

pub fn ref_name(part: &str, branch: &str) -> String {
    format!("refs/notes/{part}-{}", branch.replace('/', "-"))
}

impl Notes {
    pub fn open(folder: &Path) -> Result<Self> {
        let tree = discovery::work_tree(folder).ok_or_else(|| {
            Error::refused(
                format!("{} is not in a git repository", folder.display()),
                "run it in one, or name one with -p DIR",
            )
        })?;
        let git = open_repository(tree)?;
        if git.is_shallow() {
            let message = "this is a shallow clone, so it lacks the root commit that memories are kept on";
            return Err(Error::new(ErrorKind::Unsupported, message, "run `git fetch --unshallow`"));
        }
        let (head, branch) = match git.head() {
            Err(cause) if cause.code() == ErrorCode::UnbornBranch => {
                return Err(Error::refused(
                    "this branch has no commit yet to keep memories on",
                    "make a first commit",
                ));
            }
            head => {
                let head = head.map_err(git_error)?;
                let branch = if head.is_branch() {
                    String::from_utf8_lossy(head.shorthand_bytes()).into_owned()
                } else {
                    "main".to_owned()
                };
                (head.peel_to_commit().map_err(git_error)?.id(), branch)
            }
        };
        let root = root_of(&git, tree, head).map_err(git_error)?;
        Ok(Self { git, tree: tree.to_owned(), branch, head, root })
    }

    /// The current branch's note, or else the one that it inherits.
    pub fn current(&self, part: &str) -> Result<Option<Note>> {
        for branch in [self.branch.as_str(), "main", "master"] {
            if let Some(note) = self.of(part, branch)? {
                return Ok(Some(Note { is_inherited: branch != self.branch, ..note }));
            }
        }
        Ok(None)
    }

    pub fn of(&self, part: &str, branch: &str) -> Result<Option<Note>> {
        let name = ref_name(part, branch);
        let Ok(commit) = self.git.refname_to_id(&name) else { return Ok(None) };
        // The note may be on a root commit that was merged in, or on one that has since been amended.
        let is_root =
            |other: &Oid| self.git.find_commit(*other).map_or(true, |other| other.parent_count() == 0);
        let others = || {
            self.git
                .notes(Some(&name))
                .into_iter()
                .flatten()
                .flatten()
                .map(|(_, annotated)| annotated)
                .filter(is_root)
                .max_by_key(|&other| self.is_in_history(other))
        };
        let on = |anchor: Oid| Some((anchor, self.blob_on(&self.git.find_commit(commit).ok()?, anchor)?));
        let Some((anchor, blob)) = on(self.root).or_else(|| on(others()?)) else { return Ok(None) };
        let text =
            String::from_utf8_lossy(self.git.find_blob(blob).map_err(git_error)?.content()).into_owned();
        let content = serde_json::from_str(&text).map_err(|cause| {
            Error::invalid(
                format!("the note in {name} is not a JSON object ({cause}), and is left as it is"),
                format!("mend it with `git notes --ref {name} edit {anchor}`"),
            )
        })?;
        Ok(Some(Note { content, text, commit, is_inherited: false, anchor }))
    }

    pub fn is_in_history(&self, commit: Oid) -> bool {
        commit == self.head || self.git.graph_descendant_of(self.head, commit).unwrap_or(false)
    }

    /// The blob that a commit of a notes ref holds for the same commit as `note`.
    pub fn blob_in(&self, commit: &Commit<'_>, note: &Note) -> Option<Oid> {
        self.blob_on(commit, note.anchor)
    }

    fn blob_on(&self, commit: &Commit<'_>, anchor: Oid) -> Option<Oid> {
        let tree = commit.tree().ok()?;
        note_paths(anchor).find_map(|path| tree.get_path(Path::new(&path)).ok()).map(|entry| entry.id())
    }

    /// Drafts moving the current branch's ref to a note that holds `content`, and gives that note's size.
    pub fn save(
        &self,
        draft: &mut Draft<'_>,
        part: &str,
        old: Option<&Note>,
        content: Value,
        message: &str,
    ) -> Result<usize> {
        let name = ref_name(part, &self.branch);
        let place = Place::GitRef { repository: self.tree.clone(), name: name.clone() };
        let text = COMPACT.update(old.map_or("", |old| &old.text), &content).trim_end().to_owned() + "\n";
        let own = draft
            .original(&place)?
            .map(|id| Oid::from_str(&String::from_utf8_lossy(id)))
            .transpose()
            .map_err(git_error)?;
        let read = old.filter(|old| !old.is_inherited).map(|old| old.commit);
        // Another program moved the ref after it was read. Expecting the old value makes the operation start again.
        if read.is_some() && read != own || read.is_none() && self.of(part, &self.branch)?.is_some() {
            draft.expect(&place, read.map(|id| id.to_string().into_bytes()))?;
        } else if old.is_some_and(|old| !old.is_inherited && old.text == text) {
            return Ok(text.len());
        }
        let commit = if draft.asker.caller.dry_run {
            let pretty = |content: &Value| format!("{content:#}\n");
            draft.preview += &crate::note::merge::diff(
                &name,
                &old.map(|old| pretty(&old.content.clone().into())).unwrap_or_default(),
                &name,
                &pretty(&content),
            );
            "not written".to_owned()
        } else {
            // An inherited note continues its origin's history, which shows later what was forgotten.
            let parent = own.or(old.map(|old| old.commit));
            let anchor =
                old.map(|old| old.anchor).filter(|&anchor| anchor == self.root || self.is_in_history(anchor));
            self.commit(parent, anchor.unwrap_or(self.root), &text, message, draft)
                .map_err(git_error)?
                .to_string()
        };
        draft.set_bytes(&place, Some(commit.into_bytes())).map(|()| text.len())
    }

    fn commit(
        &self,
        parent: Option<Oid>,
        anchor: Oid,
        text: &str,
        message: &str,
        draft: &Draft<'_>,
    ) -> Result<Oid, git2::Error> {
        let parent = parent.map(|parent| self.git.find_commit(parent)).transpose()?;
        let old = match &parent {
            Some(parent) => parent.tree()?,
            None => self.git.find_tree(self.git.treebuilder(None)?.write()?)?,
        };
        let path = note_paths(anchor)
            .find(|path| old.get_path(Path::new(path)).is_ok())
            .unwrap_or_else(|| anchor.to_string());
        let tree = git2::build::TreeUpdateBuilder::new()
            .upsert(path, self.git.blob(text.as_bytes())?, git2::FileMode::Blob)
            .create_updated(&self.git, &old)?;
        let author = Signature::new(
            "spren",
            "spren@localhost",
            &git2::Time::new(draft.now.timestamp().as_second(), draft.now.offset().seconds() / 60),
        )?;
        self.git.commit(
            None,
            &author,
            &author,
            message,
            &self.git.find_tree(tree)?,
            &parent.iter().collect::<Vec<_>>(),
        )
    }
}

/// git spreads a ref's notes over folders once there are many.
fn note_paths(anchor: Oid) -> impl Iterator<Item = String> {
    let id = anchor.to_string();
    [id.clone(), format!("{}/{}", &id[..2], &id[2..]), format!("{}/{}/{}", &id[..2], &id[2..4], &id[4..])]
        .into_iter()
}

/// Following first parents, so that merging in an unrelated history does not change it.
fn root_of(git: &Repository, tree: &Path, head: Oid) -> Result<Oid, git2::Error> {
    let known = ROOTS.lock().get(tree).copied();
    let mut at = head;
    let root = loop {
        match (known, git.find_commit(at)?.parent_id(0)) {
            (Some((seen, root)), _) if seen == at => break root,
            (_, Ok(parent)) => at = parent,
            (_, Err(_)) => break at,
        }
    };
    ROOTS.lock().insert(tree.to_owned(), (head, root));
    Ok(root)
}
