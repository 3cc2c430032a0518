//! Reads the notes from git, and writes the objects for new ones. The refs are moved by the operation.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use parking_lot::Mutex;
use serde_json::{Map, Value};
use spren_protocol::json::COMPACT;
use spren_protocol::{Error, ErrorKind, IoContext, Result, discovery};

use super::changes;
use crate::store::git::{Commit, Git, ObjectId, Objects};
use crate::store::{Place, Refs};
use crate::vault::Draft;

const MEMORY_PREFIX: &str = "refs/notes/mem-";

/// By work tree: the HEAD last seen and its root commit, so that history is walked only once.
static ROOTS: LazyLock<Mutex<HashMap<PathBuf, (ObjectId, ObjectId)>>> = LazyLock::new(Mutex::default);

pub struct Notes {
    pub git: Git,
    pub objects: Objects,
    pub tree: PathBuf,
    /// As git spells it. A detached HEAD counts as `main`.
    pub branch: String,
    pub head: ObjectId,
    root: ObjectId,
    refs: Refs,
}

pub struct Note {
    pub content: Map<String, Value>,
    pub text: String,
    /// The commit of the notes ref that it was read from.
    pub commit: ObjectId,
    pub is_inherited: bool,
    /// The commit that it annotates.
    anchor: ObjectId,
}

/// A note's file in the tree of a notes ref. git spreads them over folders once there are many.
struct NoteFile {
    anchor: ObjectId,
    path: String,
    blob: ObjectId,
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
        Self::with_refs(tree, notes_refs(tree)?)
    }

    /// `None` unless the repository around `folder` has such memory.
    pub fn if_any(folder: &Path) -> Result<Option<Self>> {
        let Some(tree) = discovery::work_tree(folder) else { return Ok(None) };
        if !changes::may_have_memory(tree).doing("read the refs of", tree)? {
            return Ok(None);
        }
        let refs = notes_refs(tree)?;
        if refs.after(MEMORY_PREFIX).next().is_none() {
            return Ok(None);
        }
        Self::with_refs(tree, refs).map(Some)
    }

    fn with_refs(tree: &Path, refs: Refs) -> Result<Self> {
        let git = Git::at(tree);
        let objects = Objects::of(&git);
        let head_ref = git.ask(&["symbolic-ref", "--quiet", "HEAD"])?.unwrap_or_default();
        let branch = head_ref.strip_prefix("refs/heads/").unwrap_or("main").to_owned();
        let Some(Commit { id: head, .. }) = objects.commit("HEAD")? else {
            return Err(match git.ask(&["rev-parse", "--quiet", "--verify", "HEAD"])? {
                Some(id) => missing("HEAD", &id),
                None => {
                    Error::refused("this branch has no commit yet to keep memories on", "make a first commit")
                }
            });
        };
        let is_shallow = git.common.join("shallow").exists();
        let root = if is_shallow { walk_to_root(&git, &head)? } else { root_of(&git, tree, &head)? };
        let mut notes = Self { git, objects, tree: tree.to_owned(), branch, head, root, refs };
        if is_shallow && !notes.could_be_root(&notes.root)? {
            // The history is cut short, but memories that were fetched name their own root.
            let Some(note) = notes.current("mem")?.filter(|note| note.anchor != notes.root) else {
                let message =
                    "this is a shallow clone, so it lacks the root commit that memories are kept on";
                return Err(Error::new(ErrorKind::Unsupported, message, "run `git fetch --unshallow`"));
            };
            notes.root = note.anchor;
        }
        Ok(notes)
    }

    /// The branches that have memories, as the refs spell them.
    pub fn stored_branches(&self) -> impl Iterator<Item = &str> {
        self.refs.after(MEMORY_PREFIX)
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
        let Some(commit) = self.refs.get(&name)? else { return Ok(None) };
        let (_, files) = self.contents(&name, commit)?;
        let Some(NoteFile { anchor, blob, .. }) = self.on_root(files)? else { return Ok(None) };
        let bytes = self.objects.blob(&blob)?.ok_or_else(|| missing(&name, blob.as_str()))?;
        let text = String::from_utf8_lossy(&bytes).into_owned();
        let content = serde_json::from_str(&text).map_err(|cause| {
            Error::invalid(
                format!("the note in {name} is not a JSON object ({cause}), and is left as it is"),
                format!("mend it with `git notes --ref {name} edit {anchor}`"),
            )
        })?;
        Ok(Some(Note { content, text, commit: commit.clone(), is_inherited: false, anchor }))
    }

    /// The note may be on a root commit that was merged in, or on one that has since been amended.
    fn on_root(&self, mut files: Vec<NoteFile>) -> Result<Option<NoteFile>> {
        if let Some(position) = files.iter().position(|file| file.anchor == self.root) {
            return Ok(Some(files.swap_remove(position)));
        }
        let mut outside_history = None;
        for file in files.into_iter().rev() {
            if !self.could_be_root(&file.anchor)? {
                continue;
            }
            if self.is_in_history(&file.anchor)? {
                return Ok(Some(file));
            }
            outside_history.get_or_insert(file);
        }
        Ok(outside_history)
    }

    fn could_be_root(&self, commit: &ObjectId) -> Result<bool> {
        Ok(self.objects.commit(commit.as_str())?.is_none_or(|commit| commit.first_parent.is_none()))
    }

    pub fn is_in_history(&self, commit: &ObjectId) -> Result<bool> {
        if self.objects.commit(commit.as_str())?.is_none() {
            return Ok(false);
        }
        let arguments = ["merge-base", "--is-ancestor", commit.as_str(), self.head.as_str()];
        Ok(self.git.ask(&arguments)?.is_some())
    }

    /// The blob that an earlier commit of a notes ref holds for the same commit as `note`.
    pub fn blob_in(&self, commit: &Commit, note: &Note) -> Result<Option<ObjectId>> {
        let files = self.files_in(&commit.tree, "")?.unwrap_or_default();
        Ok(files.into_iter().find(|file| file.anchor == note.anchor).map(|file| file.blob))
    }

    /// The tree of a commit of the ref `name`, and the notes in it.
    fn contents(&self, name: &str, commit: &ObjectId) -> Result<(ObjectId, Vec<NoteFile>)> {
        let tree = self.objects.commit(commit.as_str())?.ok_or_else(|| missing(name, commit.as_str()))?.tree;
        let files = self.files_in(&tree, "")?.ok_or_else(|| missing(name, tree.as_str()))?;
        Ok((tree, files))
    }

    /// `None` if a tree is not on this machine.
    fn files_in(&self, tree: &ObjectId, folder: &str) -> Result<Option<Vec<NoteFile>>> {
        let Some(tree) = self.objects.tree(tree)? else { return Ok(None) };
        let mut files = Vec::new();
        for entry in tree.entries {
            let path = format!("{folder}{}", String::from_utf8_lossy(&entry.name));
            if !entry.is_folder() {
                if let Some(anchor) = ObjectId::parse(&path.replace('/', "")) {
                    files.push(NoteFile { anchor, path, blob: entry.id });
                }
            } else if entry.name.len() == 2 && path.len() < self.head.as_str().len() {
                let Some(inner) = self.files_in(&entry.id, &format!("{path}/"))? else { return Ok(None) };
                files.extend(inner);
            }
        }
        Ok(Some(files))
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
        let own = self.refs.get(&name)?;
        let read = own.map(|id| id.as_str().as_bytes());
        if draft.original(&place)? != read {
            // Another program moved the ref after it was read. Expecting the old value makes the operation start again.
            draft.expect(&place, read.map(<[u8]>::to_vec))?;
        } else if old.is_some_and(|old| !old.is_inherited && old.text == text) {
            return Ok(text.len());
        }
        let commit = if draft.requester.caller.dry_run {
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
            let parent = own.or(old.map(|old| &old.commit));
            let anchor = match old {
                Some(old) if old.anchor != self.root && self.is_in_history(&old.anchor)? => &old.anchor,
                _ => &self.root,
            };
            let tree = self.write_tree(&name, parent, anchor, &text)?;
            self.objects.write_commit(&tree, parent, &draft.now, message)?.to_string()
        };
        draft.set_bytes(&place, Some(commit.into_bytes())).map(|()| text.len())
    }

    fn write_tree(
        &self,
        name: &str,
        parent: Option<&ObjectId>,
        anchor: &ObjectId,
        text: &str,
    ) -> Result<ObjectId> {
        let (tree, files) = parent.map(|parent| self.contents(name, parent)).transpose()?.unzip();
        let file = files.iter().flatten().find(|file| file.anchor == *anchor);
        let path = file.map_or(anchor.as_str(), |file| &file.path);
        self.objects.write_tree(tree.as_ref(), path, text.as_bytes())
    }
}

fn notes_refs(tree: &Path) -> Result<Refs> {
    Refs::under(&Git::at(tree), &["refs/notes/"]).map_err(|error| error.about(tree.display()))
}

fn missing(name: &str, id: &str) -> Error {
    Error::unavailable(
        format!("the object {id} of {name} is not on this machine, and spren fetches nothing"),
        format!("in a partial clone, `git log -p {name}` fetches it; otherwise check with `git fsck`"),
    )
}

/// Following first parents, so that merging in an unrelated history does not change it.
fn root_of(git: &Git, tree: &Path, head: &ObjectId) -> Result<ObjectId> {
    let known = ROOTS.lock().get(tree).cloned();
    let root = match known {
        Some((seen, root)) if seen == *head || continues(git, head, &seen) => root,
        _ => walk_to_root(git, head)?,
    };
    ROOTS.lock().insert(tree.to_owned(), (head.clone(), root.clone()));
    Ok(root)
}

/// Whether first parents lead from `head` to `earlier`, which may be gone by now.
fn continues(git: &Git, head: &ObjectId, earlier: &ObjectId) -> bool {
    let range = format!("{earlier}..{head}");
    let Ok(commits) = git.text(&["rev-list", "--first-parent", "--parents", &range, "--"]) else {
        return false;
    };
    let oldest = commits.lines().last().unwrap_or_default();
    oldest.split(' ').nth(1) == Some(earlier.as_str())
}

fn walk_to_root(git: &Git, head: &ObjectId) -> Result<ObjectId> {
    ObjectId::printed(&git.text(&["rev-list", "--first-parent", "--max-parents=0", head.as_str(), "--"])?)
}
