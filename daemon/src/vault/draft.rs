//! An operation being planned: the vault as it would be, with nothing written yet.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;

use indexmap::IndexMap;
use spren_protocol::reply::Written;
use spren_protocol::{Error, ErrorKind, Result};

use super::View;
use super::attempt::Earlier;
use super::conflict::HeldWrite;
use super::coverage::Part;
use super::lookups::Lookups;
use crate::index::Format;
use crate::note::encoding::Decoded;
use crate::note::{MAX_BYTES, fold, merge};
use crate::store::journal::{OperationId, Origin};
use crate::store::{self, Edit, Place, Record, Version, paths, scan, state};

pub struct Draft<'a> {
    pub(super) view: View<'a>,
    pub reply: Written,
    /// The file whose version the reply gives, where that is not the note at its `path`.
    pub subject: Option<Place>,
    pub origin: Origin,
    /// The notes whose words this operation changes, as opposed to moving them or their links.
    pub written_notes: BTreeSet<String>,
    /// By new path: where each moved file was when the operation began.
    pub moved: BTreeMap<String, String>,
    /// Stands in a dry run's diff for edits that hold no text.
    pub preview: String,
    pub(super) undoes: Option<OperationId>,
    /// By path: the parts that the requester replaces, and so knows once this is done.
    pub(super) known: BTreeMap<String, Vec<Part>>,
    /// Whether the operation takes back a write of the requester's own.
    pub(super) undoes_own: bool,
    /// Records to store afterwards, each as its kind, key and JSON.
    pub(super) records_after: Vec<(&'static str, String, Vec<u8>)>,
    pub(super) held: Option<(String, HeldWrite)>,
    /// By folded path: the folders that this operation adds.
    new_folders: BTreeMap<String, String>,
    pub(super) edits: IndexMap<Place, Edit>,
    /// During an attempt: how to take it back.
    pub(super) earlier: Option<Vec<Earlier>>,
    pub(super) lookups: Lookups,
}

impl<'a> Deref for Draft<'a> {
    type Target = View<'a>;

    fn deref(&self) -> &View<'a> {
        &self.view
    }
}

impl<'a> Draft<'a> {
    /// Only [`Vault::write`](super::Vault::write) commits one. Any other shows what would happen.
    pub fn new(view: View<'a>) -> Self {
        Self {
            view,
            reply: Written::default(),
            subject: None,
            origin: Origin::Request,
            written_notes: BTreeSet::new(),
            moved: BTreeMap::new(),
            preview: String::new(),
            undoes: None,
            known: BTreeMap::new(),
            undoes_own: false,
            records_after: Vec::new(),
            held: None,
            new_folders: BTreeMap::new(),
            edits: IndexMap::new(),
            earlier: None,
            lookups: Lookups::default(),
        }
    }

    /// Says what the operation does, and which note it is about.
    pub fn describe(&mut self, summary: impl Into<String>, path: &str) {
        self.reply.summary = summary.into();
        self.reply.path = Some(path.to_owned());
    }

    pub(super) fn edit(&mut self, place: &Place) -> Result<&mut Edit> {
        if !self.edits.contains_key(place) {
            let before = match place {
                Place::Record { kind, key } => self.vault.state.raw(kind, key)?,
                _ => self.content(place)?,
            };
            self.edits.insert(place.clone(), Edit::keeping(place.clone(), before));
        }
        Ok(&mut self.edits[place])
    }

    /// What `place` holds, with this operation's edits so far.
    pub fn bytes(&mut self, place: &Place) -> Result<Option<&[u8]>> {
        readable(self.edit(place)?.after.as_deref(), place)
    }

    /// What `place` held when the operation began.
    pub fn original(&mut self, place: &Place) -> Result<Option<&[u8]>> {
        readable(self.edit(place)?.before.as_deref(), place)
    }

    /// Says what `place` held when it was read by other means, in case it has changed since.
    pub fn expect(&mut self, place: &Place, bytes: Option<Vec<u8>>) -> Result<()> {
        self.edit(place).map(|edit| edit.before = bytes)
    }

    pub fn text_at(&mut self, place: &Place) -> Result<Option<String>> {
        Ok(self.bytes(place)?.map(|bytes| Decoded::new(bytes).text))
    }

    pub fn text(&mut self, path: &str) -> Result<Option<String>> {
        self.text_at(&self.place(path))
    }

    /// The text of a note that must exist.
    pub fn note(&mut self, path: &str) -> Result<String> {
        self.text(path)?.ok_or_else(|| self.missing(path))
    }

    /// The vault's files that this operation has changed or added so far.
    pub fn changed_paths(&self) -> Vec<String> {
        let changed = self.edits.values().filter(|edit| edit.after.is_some() && edit.after != edit.before);
        changed.filter_map(|edit| edit.place.vault_path()).map(str::to_owned).collect()
    }

    pub fn set_bytes(&mut self, place: &Place, bytes: Option<Vec<u8>>) -> Result<()> {
        self.put_bytes(place, bytes, "")
    }

    /// A new file may take the names that are in the path `source`, whatever they are.
    pub(super) fn put_bytes(&mut self, place: &Place, bytes: Option<Vec<u8>>, source: &str) -> Result<()> {
        if self.edit(place)?.after == bytes {
            return Ok(());
        }
        self.keep_earlier(place);
        if let Place::File { root, path } = place {
            if bytes.as_ref().is_some_and(|bytes| bytes.len() as u64 > MAX_BYTES) {
                return Err(store::too_large().about(path));
            }
            if paths::is_sync_copy(path) {
                return Err(Error::refused(
                    format!("{path} is a sync tool's conflict copy"),
                    "merge it by hand, then remove it",
                ));
            }
            if self.disk.is_read_only(root.as_deref(), path) {
                return Err(Error::refused(
                    format!("{path} is read-only"),
                    "make it writable, then try again",
                ));
            }
            if self.edit(place)?.after.is_none() {
                self.make_room(root.clone(), path, source)?;
            }
        }
        self.put_unchecked(place, bytes);
        Ok(())
    }

    /// `place` must have been read.
    pub(super) fn put_unchecked(&mut self, place: &Place, bytes: Option<Vec<u8>>) {
        if let Place::File { path, .. } = place
            && *place == self.place(path)
        {
            self.view.drafted.set(path, bytes.is_some());
        }
        self.lookups.unread.extend(place.vault_path().map(str::to_owned));
        self.edits[place].after = bytes;
    }

    /// Replaces a file's text, keeping its encoding and line ends, or creates it.
    pub fn set_text_at(&mut self, place: &Place, text: &str) -> Result<()> {
        let form = Decoded::new(self.bytes(place)?.unwrap_or_default());
        if form.text == text && self.bytes(place)?.is_some() {
            return Ok(());
        }
        self.set_bytes(place, Some(form.encode(text).map_err(|error| error.about(place))?))
    }

    /// Changes a note without counting it as written: no timestamp moves, and no rule is applied.
    pub fn set_text(&mut self, path: &str, text: &str) -> Result<()> {
        self.set_text_at(&self.place(path), text)
    }

    /// Changes what a note says, or creates it.
    pub fn write_note(&mut self, path: &str, text: &str) -> Result<()> {
        if self.text(path)?.as_deref() != Some(text) {
            self.set_text(path, text)?;
            if Format::of(path) == Format::Markdown {
                self.written_notes.insert(path.to_owned());
            }
        }
        Ok(())
    }

    /// Changes what an existing note says.
    pub fn edit_note(&mut self, path: &str, edit: impl FnOnce(&str) -> Result<String>) -> Result<()> {
        let edited = edit(&self.note(path)?).map_err(|error| error.about(path))?;
        self.write_note(path, &edited)
    }

    pub fn create(&mut self, path: &str, text: &str) -> Result<()> {
        self.require_absent(path)?;
        self.write_note(path, text)
    }

    /// Says what links to a new note are to call it.
    pub fn entitle(&mut self, path: &str, title: &str) {
        self.view.drafted.titles.insert(path.to_owned(), title.to_owned());
    }

    pub fn require_absent(&mut self, path: &str) -> Result<()> {
        if self.exists(path)? {
            return Err(Error::new(
                ErrorKind::Exists,
                format!("{path} already exists"),
                "change it with `spren patch`, or choose another name",
            ));
        }
        Ok(())
    }

    /// Adds a folder, with any that are missing above it.
    pub fn make_folder(&mut self, root: Option<std::path::PathBuf>, path: &str) -> Result<()> {
        self.put_folder(root, path, "")
    }

    fn put_folder(&mut self, root: Option<std::path::PathBuf>, path: &str, source: &str) -> Result<()> {
        let place = Place::Folder { root: root.clone(), path: path.to_owned() };
        if path.is_empty() || self.bytes(&place)?.is_some() {
            return Ok(());
        }
        self.make_room(root, path, source)?;
        self.new_folders.insert(fold(path), path.to_owned());
        self.set_bytes(&place, Some(Vec::new()))
    }

    /// Checks that `path` can be created, and adds the folders that it needs.
    fn make_room(&mut self, root: Option<std::path::PathBuf>, path: &str, source: &str) -> Result<()> {
        let folder = paths::folder(path);
        let name = paths::name(path);
        // An undo puts back what was there, whatever it was called.
        if self.undoes.is_none() {
            paths::check_moved_name(name.strip_prefix('.').unwrap_or(name), source)?;
            self.refuse_twin(root.as_deref(), path)?;
        }
        if root.is_none() && scan::placeholder(&self.vault.root.join(path)).exists() {
            return Err(scan::evicted().about(path));
        }
        self.put_folder(root, folder, source)
    }

    /// Two names that differ only in case or accents become one file on many disks.
    fn refuse_twin(&self, root: Option<&std::path::Path>, path: &str) -> Result<()> {
        let folder = paths::folder(path);
        let folded = fold(path);
        let on_disk = self.spellings(root, folder, paths::name(path));
        let on_disk = on_disk.into_iter().map(|name| paths::join(folder, &name));
        let drafted = self.drafted.namesakes(path).map(str::to_owned);
        match on_disk
            .chain(drafted)
            .chain(self.new_folders.get(&folded).cloned())
            .find(|other| other != path && fold(other) == folded && !self.drafted.is_removed(other))
        {
            Some(twin) => Err(Error::new(
                ErrorKind::Exists,
                format!("{twin} already exists, and differs only in case or accents"),
                "use that name",
            )),
            None => Ok(()),
        }
    }

    pub fn record<R: Record>(&mut self, key: &str) -> Result<Option<R>> {
        Ok(self.bytes(&record_place::<R>(key))?.and_then(state::decode))
    }

    /// Changes the durable state as part of the operation, so that it is undone with it.
    pub fn set_record<R: Record>(&mut self, key: &str, record: Option<&R>) -> Result<()> {
        self.set_bytes(&record_place::<R>(key), record.map(state::encode).transpose()?)
    }

    /// Stores a record once the operation is done. It makes no operation by itself, and no undo takes it back.
    pub fn also_put<R: Record>(&mut self, key: &str, record: &R) -> Result<()> {
        state::encode(record).map(|json| self.records_after.push((R::KIND, key.to_owned(), json)))
    }

    /// Completes the reply, and gives the edits that change something. New files come first, so
    /// that a moved note is at no moment in neither place.
    pub(super) fn finish(&mut self) -> Vec<Edit> {
        let subject = self.subject.take().or_else(|| self.reply.path.as_ref().map(|path| self.place(path)));
        let bytes = subject.and_then(|place| self.edits.get(&place)?.after.as_ref());
        if let Some(bytes) = bytes.filter(|bytes| !store::is_unread(bytes)) {
            self.reply.version = Some(Version::of(bytes).to_string());
        }
        let mut edits: Vec<Edit> =
            self.edits.drain(..).map(|(_, edit)| edit).filter(|edit| edit.before != edit.after).collect();
        for edit in &mut edits {
            let path = edit.place.vault_path().unwrap_or_default();
            let only_follows_a_move = !self.moved.is_empty() && !self.written_notes.contains(path);
            edit.is_upkeep =
                matches!(self.origin, Origin::Upkeep | Origin::Bookkeeping) || only_follows_a_move;
            edit.moved_from = self.moved.get(path).cloned();
        }
        edits.sort_by_key(|edit| (edit.before.is_some(), edit.after.is_none()));
        self.reply.paths =
            edits.iter().filter(|edit| edit.place.is_shown()).map(|edit| edit.place.to_string()).collect();
        edits
    }
}

fn readable<'b>(bytes: Option<&'b [u8]>, place: &Place) -> Result<Option<&'b [u8]>> {
    if bytes.is_some_and(store::is_unread) { Err(store::too_large().about(place)) } else { Ok(bytes) }
}

fn record_place<R: Record>(key: &str) -> Place {
    Place::Record { kind: R::KIND.to_owned(), key: key.to_owned() }
}

/// The files that `edits` change, as a unified diff.
pub(super) fn diff(edits: &[Edit]) -> String {
    let moved_away: BTreeSet<&str> = edits.iter().filter_map(|edit| edit.moved_from.as_deref()).collect();
    let text = |bytes: &Option<Vec<u8>>| Decoded::new(bytes.as_deref().unwrap_or_default()).text;
    let name = |side: &str, edit: &Edit, bytes: &Option<Vec<u8>>| {
        bytes.as_ref().map_or("/dev/null".to_owned(), |_| format!("{side}/{}", edit.place))
    };
    let source_of = |edit: &Edit| {
        let from = edit.moved_from.as_ref()?;
        edits.iter().find(|source| source.place.vault_path() == Some(from) && source.after.is_none())
    };
    let is_moved_away = |edit: &Edit| {
        edit.after.is_none() && edit.place.vault_path().is_some_and(|path| moved_away.contains(path))
    };
    let files = edits.iter().filter(|edit| matches!(edit.place, Place::File { .. }) && !is_moved_away(edit));
    let diffs = files.map(|edit| {
        let source = source_of(edit);
        let old = source.unwrap_or(edit);
        let rename = source.map(|source| format!("rename from {}\nrename to {}\n", source.place, edit.place));
        rename.unwrap_or_default()
            + &merge::diff(
                &name("a", old, &old.before),
                &text(&old.before),
                &name("b", edit, &edit.after),
                &text(&edit.after),
            )
    });
    diffs.collect()
}
