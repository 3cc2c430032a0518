//! The vault as one request sees it. A view changes nothing and holds no lock.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use jiff::ZonedDateTime;
use jiff::civil::Date;
use spren_protocol::{Error, Result};

use super::{Requester, Vault};
use crate::index::resolve::name_key;
use crate::index::{Graph, Index};
use crate::note::encoding::Decoded;
use crate::note::stamps::Stamps;
use crate::note::{Note, fold};
use crate::settings::Settings;
use crate::store::{self, Disk, Place, paths, scan};

/// By folded name: the names in one folder.
type Listing = HashMap<String, Vec<String>>;

#[derive(Clone)]
pub struct View<'a> {
    pub vault: &'a Vault,
    pub index: &'a Index,
    pub graph: &'a Graph,
    pub settings: &'a Settings,
    pub requester: &'a Requester,
    pub now: ZonedDateTime,
    pub disk: Disk,
    /// Empty but in a draft, where names mean what they will once it is committed.
    pub(super) drafted: DraftedPaths,
    /// By root and folder, so that an operation on many notes lists each folder once.
    listings: RefCell<HashMap<(Option<PathBuf>, String), Listing>>,
}

#[derive(Clone, Default)]
pub(super) struct DraftedPaths {
    /// By name key.
    added: HashMap<u64, BTreeSet<String>>,
    removed: HashSet<String>,
    /// By path: the titles of new notes.
    pub titles: HashMap<String, String>,
}

impl DraftedPaths {
    pub fn set(&mut self, path: &str, exists: bool) {
        if exists {
            self.removed.remove(path);
            self.added.entry(name_key(path)).or_default().insert(path.to_owned());
        } else {
            self.removed.insert(path.to_owned());
            self.added.entry(name_key(path)).or_default().remove(path);
        }
    }

    /// The added files that have the name that `path` ends in.
    pub fn namesakes<'s>(&'s self, path: &str) -> impl Iterator<Item = &'s str> + use<'s> {
        self.added.get(&name_key(path)).into_iter().flatten().map(String::as_str)
    }

    pub fn is_added(&self, path: &str) -> bool {
        self.namesakes(path).any(|own| own == path)
    }

    pub fn is_removed(&self, path: &str) -> bool {
        self.removed.contains(path)
    }
}

impl<'a> View<'a> {
    pub(super) fn new(
        vault: &'a Vault,
        index: &'a Index,
        settings: &'a Settings,
        requester: &'a Requester,
    ) -> Self {
        Self {
            vault,
            index,
            graph: &index.graph,
            settings,
            requester,
            now: vault.clock.local(),
            disk: Disk { vault: vault.root.clone(), allowed: settings.follow_symlinks.clone() },
            drafted: DraftedPaths::default(),
            listings: RefCell::default(),
        }
    }

    pub fn today(&self) -> Date {
        self.now.date()
    }

    pub fn stamps(&self) -> &'a Stamps {
        &self.settings.conventions.stamps
    }

    /// Like [`Note::parse`], with the links of properties that name notes by bare path.
    pub fn parse(&self, text: &str) -> Note {
        Note::parse_with_paths(text, &self.settings.conventions.path_keys)
    }

    /// The place of a vault path. A system's own folder may lie beside the vault.
    pub fn place(&self, path: &str) -> Place {
        let own_folder = self.settings.conventions.own_folder();
        let is_own = own_folder.is_some_and(|folder| paths::is_within(path, folder.name));
        let root = if is_own { self.settings.system.workspace.clone() } else { None };
        Place::File { root, path: path.to_owned() }
    }

    /// Like [`Disk::content`], where a file that goes by another spelling does not count.
    pub(super) fn content(&self, place: &Place) -> Result<Option<Vec<u8>>> {
        let content = self.disk.content(place)?;
        Ok(if content.is_some() && self.is_spelled_otherwise(place) { None } else { content })
    }

    /// Whether a disk that ignores case has found a file that goes by another name.
    fn is_spelled_otherwise(&self, place: &Place) -> bool {
        let Some(path) = place.vault_path().filter(|path| self.graph.id(path).is_none()) else {
            return false;
        };
        let name = paths::name(path);
        let spellings = self.spellings(None, paths::folder(path), name);
        !spellings.is_empty() && !spellings.iter().any(|own| own == name)
    }

    /// What is on the disk at `place`.
    pub fn stored_bytes(&self, place: &Place) -> Result<Option<Vec<u8>>> {
        match self.content(place)? {
            Some(bytes) if store::is_unread(&bytes) => Err(store::too_large().about(place)),
            bytes => Ok(bytes),
        }
    }

    pub fn stored_text_at(&self, place: &Place) -> Result<Option<String>> {
        Ok(self.stored_bytes(place)?.map(|bytes| Decoded::new(&bytes).text))
    }

    pub fn stored_text(&self, path: &str) -> Result<Option<String>> {
        self.stored_text_at(&self.place(path))
    }

    pub fn exists(&self, path: &str) -> Result<bool> {
        if self.drafted.is_removed(path) {
            return Ok(false);
        }
        Ok(self.drafted.is_added(path) || self.content(&self.place(path))?.is_some())
    }

    /// The error for a note that is not there.
    pub fn missing(&self, path: &str) -> Error {
        if scan::placeholder(&self.vault.root.join(super::with_extension(path))).exists() {
            scan::evicted().about(path)
        } else {
            self.graph.not_found(path)
        }
    }

    /// The names on the disk in `folder` that are `name` but for case and accents.
    pub(super) fn spellings(&self, root: Option<&Path>, folder: &str, name: &str) -> Vec<String> {
        let mut listings = self.listings.borrow_mut();
        let listing = listings.entry((root.map(Path::to_owned), folder.to_owned())).or_insert_with(|| {
            let mut listing = Listing::new();
            for name in self.disk.list(root, folder) {
                listing.entry(fold(&name)).or_default().push(name);
            }
            listing
        });
        listing.get(&fold(name)).cloned().unwrap_or_default()
    }
}
