//! Reads and writes git's objects, in either hash.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::io::{self, BufRead, Read};
use std::path::PathBuf;
use std::sync::LazyLock;
use std::thread;

use jiff::ZonedDateTime;
use parking_lot::Mutex;
use spren_protocol::{Error, Result};

use super::Git;
use super::process::Process;

const FOLDER_MODE: &[u8] = b"40000";
const FILE_MODE: &[u8] = b"100644";

/// By work tree: the objects written since its refs last moved.
static UNREFERENCED: LazyLock<Mutex<HashMap<PathBuf, Unreferenced>>> = LazyLock::new(Mutex::default);

/// In hexadecimal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ObjectId(String);

impl ObjectId {
    pub fn parse(text: &str) -> Option<Self> {
        let is_id = [40, 64].contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        is_id.then(|| Self(text.to_owned()))
    }

    /// An id that git has printed.
    pub fn printed(text: &str) -> Result<Self> {
        Self::parse(text).ok_or_else(|| {
            Error::unavailable(format!("git gave `{text}` for an object's id"), "check `git --version`")
        })
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn from_raw(bytes: &[u8]) -> Self {
        Self(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
    }

    fn raw(&self) -> impl Iterator<Item = u8> {
        (0..self.0.len()).step_by(2).filter_map(|at| u8::from_str_radix(&self.0[at..at + 2], 16).ok())
    }

    fn loose_path(&self) -> String {
        format!("objects/{}/{}", &self.0[..2], &self.0[2..])
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

pub struct Commit {
    pub id: ObjectId,
    pub tree: ObjectId,
    pub first_parent: Option<ObjectId>,
    /// When it was committed, in Unix time.
    pub seconds: i64,
    pub message: String,
}

impl Commit {
    fn parse(id: ObjectId, bytes: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(bytes);
        let (headers, message) = text.split_once("\n\n").unwrap_or((&text, ""));
        let header = |name: &str| headers.lines().find_map(|line| line.strip_prefix(name));
        let seconds = header("committer ").and_then(|committer| committer.rsplit(' ').nth(1)?.parse().ok());
        Some(Self {
            id,
            tree: ObjectId::parse(header("tree ")?)?,
            first_parent: header("parent ").and_then(ObjectId::parse),
            seconds: seconds.unwrap_or(0),
            message: message.to_owned(),
        })
    }
}

#[derive(Default)]
pub struct Tree {
    pub entries: Vec<TreeEntry>,
}

pub struct TreeEntry {
    mode: Vec<u8>,
    pub name: Vec<u8>,
    pub id: ObjectId,
}

impl TreeEntry {
    pub fn is_folder(&self) -> bool {
        self.mode.ends_with(FOLDER_MODE)
    }
}

impl Tree {
    fn parse(mut bytes: &[u8], id_length: usize) -> Option<Self> {
        let mut entries = Vec::new();
        while !bytes.is_empty() {
            let (label, rest) = bytes.split_at(bytes.iter().position(|&byte| byte == 0)?);
            let (mode, name) = label.split_at(label.iter().position(|&byte| byte == b' ')?);
            let (id, rest) = rest[1..].split_at_checked(id_length)?;
            entries.push(TreeEntry { mode: mode.into(), name: name[1..].into(), id: ObjectId::from_raw(id) });
            bytes = rest;
        }
        Some(Self { entries })
    }

    pub fn get(&self, name: &str) -> Option<&TreeEntry> {
        self.entries.iter().find(|entry| entry.name == name.as_bytes())
    }

    fn put(&mut self, mode: &[u8], name: &str, id: ObjectId) {
        self.entries.retain(|entry| entry.name != name.as_bytes());
        self.entries.push(TreeEntry { mode: mode.into(), name: name.into(), id });
        // git sorts a folder as if its name ended in a slash.
        self.entries.sort_by_cached_key(|entry| {
            let end: &[u8] = if entry.is_folder() { b"/" } else { b"" };
            [&entry.name, end].concat()
        });
    }

    fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for entry in &self.entries {
            bytes.extend([&entry.mode[..], b" ", &entry.name, b"\0"].concat());
            bytes.extend(entry.id.raw());
        }
        bytes
    }
}

struct Object {
    id: ObjectId,
    kind: String,
    size: usize,
    content: Vec<u8>,
}

/// A repository's objects. One git process answers all the reads, and one more those of sizes.
/// A read gives `None` for an object that is not on this machine.
pub struct Objects {
    git: Git,
    contents: RefCell<Option<Process>>,
    sizes: RefCell<Option<Process>>,
}

impl Objects {
    pub fn of(git: &Git) -> Self {
        Self { git: git.clone(), contents: RefCell::default(), sizes: RefCell::default() }
    }

    /// `name` is an id or `HEAD`.
    pub fn commit(&self, name: &str) -> Result<Option<Commit>> {
        let object = self.read(name, "commit")?;
        Ok(object.and_then(|object| Commit::parse(object.id, &object.content)))
    }

    pub fn tree(&self, id: &ObjectId) -> Result<Option<Tree>> {
        let object = self.read(id.as_str(), "tree")?;
        Ok(object.and_then(|object| Tree::parse(&object.content, id.as_str().len() / 2)))
    }

    pub fn blob(&self, id: &ObjectId) -> Result<Option<Vec<u8>>> {
        Ok(self.read(id.as_str(), "blob")?.map(|object| object.content))
    }

    pub fn size(&self, id: &ObjectId) -> Result<Option<usize>> {
        Ok(self.ask(id.as_str(), false)?.map(|object| object.size))
    }

    fn read(&self, name: &str, kind: &str) -> Result<Option<Object>> {
        Ok(self.ask(name, true)?.filter(|object| object.kind == kind))
    }

    fn ask(&self, name: &str, with_content: bool) -> Result<Option<Object>> {
        let (slot, mode) =
            if with_content { (&self.contents, "--batch") } else { (&self.sizes, "--batch-check") };
        let mut process = match slot.take() {
            Some(process) => process,
            None => Process::start(&self.git.tree, &["cat-file", mode])?,
        };
        let Ok(object) = exchange(&mut process, name, with_content) else {
            return Err(process.finish(b"")?.error());
        };
        slot.replace(Some(process));
        Ok(object)
    }

    /// Writes a tree that is like `old`, but holds `content` at `path`.
    pub fn write_tree(&self, old: Option<&ObjectId>, path: &str, content: &[u8]) -> Result<ObjectId> {
        let mut tree = match old {
            Some(id) => self.tree(id)?.ok_or_else(|| {
                Error::unavailable(format!("git cannot find the tree {id}"), "check with `git fsck`")
            })?,
            None => Tree::default(),
        };
        match path.split_once('/') {
            Some((folder, rest)) => {
                let inner = self.write_tree(tree.get(folder).map(|entry| &entry.id), rest, content)?;
                tree.put(FOLDER_MODE, folder, inner);
            }
            None => tree.put(FILE_MODE, path, self.write("blob", content.to_vec())?),
        }
        self.write("tree", tree.bytes())
    }

    /// The commit is spelled out here, so that no setting for identity, signing or encoding applies.
    pub fn write_commit(
        &self,
        tree: &ObjectId,
        parent: Option<&ObjectId>,
        time: &ZonedDateTime,
        message: &str,
    ) -> Result<ObjectId> {
        let minutes = time.offset().seconds() / 60;
        let sign = if minutes < 0 { '-' } else { '+' };
        let zone = format!("{sign}{:02}{:02}", minutes.abs() / 60, minutes.abs() % 60);
        let author = format!("spren <spren@localhost> {} {zone}", time.timestamp().as_second().max(0));
        let parent = parent.map(|parent| format!("parent {parent}\n")).unwrap_or_default();
        let message = message.replace('\0', " ");
        let commit = format!("tree {tree}\n{parent}author {author}\ncommitter {author}\n\n{message}");
        self.write("commit", commit.into_bytes())
    }

    fn write(&self, kind: &'static str, content: Vec<u8>) -> Result<ObjectId> {
        let id = store(&self.git, kind, &content)?;
        UNREFERENCED.lock().entry(self.git.tree.clone()).or_default().0.push((id.clone(), kind, content));
        Ok(id)
    }
}

fn exchange(process: &mut Process, name: &str, with_content: bool) -> io::Result<Option<Object>> {
    process.send(format!("{name}\n").as_bytes())?;
    let mut header = String::new();
    process.output.read_line(&mut header)?;
    let mut object = match header.split_whitespace().collect::<Vec<_>>()[..] {
        [_, "missing"] => return Ok(None),
        [id, kind, size] => Object {
            id: ObjectId::parse(id).ok_or(io::ErrorKind::InvalidData)?,
            kind: kind.to_owned(),
            size: size.parse().map_err(io::Error::other)?,
            content: Vec::new(),
        },
        _ => return Err(io::ErrorKind::InvalidData.into()),
    };
    if with_content {
        process.output.by_ref().take(object.size as u64).read_to_end(&mut object.content)?;
        // The line end that follows also shows that nothing was cut off.
        process.output.read_exact(&mut [0])?;
    }
    Ok(Some(object))
}

/// Writes an object and syncs it, so that no ref can come to name a lost one.
fn store(git: &Git, kind: &str, content: &[u8]) -> Result<ObjectId> {
    let attempt = || git.run(&["hash-object", "-w", "-t", kind, "--stdin"], content)?.text();
    // `git gc` removes empty folders, at times the one that git has just made for the object.
    let id = ObjectId::printed(&attempt().or_else(|_| attempt()).or_else(|_| attempt())?)?;
    git.sync(&id.loose_path())?;
    Ok(id)
}

/// New objects. Until a ref names them, `git gc --prune=now` takes them for rubbish.
#[derive(Default)]
pub struct Unreferenced(Vec<(ObjectId, &'static str, Vec<u8>)>);

impl Unreferenced {
    pub fn take(git: &Git) -> Self {
        UNREFERENCED.lock().remove(&git.tree).unwrap_or_default()
    }

    /// Writes again those that are no longer loose files. git skips one that it has packed.
    pub fn restore(&self, git: &Git) -> Result<()> {
        let gone = self.0.iter().filter(|(id, ..)| !git.common.join(id.loose_path()).exists());
        // All at once, so that the first are not pruned again before the last are written.
        thread::scope(|scope| {
            let writers: Vec<_> =
                gone.map(|(_, kind, content)| scope.spawn(|| store(git, kind, content))).collect();
            for writer in writers {
                writer.join().map_err(|_| Error::internal("writing a git object failed"))??;
            }
            Ok(())
        })
    }

    pub fn is_named_in(&self, message: &str) -> bool {
        self.0.iter().any(|(id, ..)| message.contains(id.as_str()))
    }
}
