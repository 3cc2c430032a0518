//! The folder and property names of the memory systems, as data. Each system states its own, and
//! the layers below them know these names in no other way.

use spren_protocol::command::Layout;
use spren_protocol::lenient::{Fields, Sifted};

use crate::note::stamps::Stamps;

/// What one system that lays out a vault calls things.
pub struct Conventions {
    pub layout: Layout,
    /// Folders that show a vault to have this layout.
    pub markers: &'static [&'static str],
    /// The name of a vault that has this layout even while it is empty.
    pub usual_vault: Option<&'static str>,
    pub own_folder: Option<OwnFolder>,
    /// Whether a link gives the note's whole path, rather than the shortest name.
    pub links_in_full: bool,
    /// Whether one project's notes are no concern of what is remembered in another.
    pub keeps_projects_apart: bool,
    pub keys: Keys,
    /// Whether a path is in this system's care, whatever the vault's layout.
    pub owns: fn(path: &str) -> bool,
    /// The project and type that a path implies, for a note that states neither.
    pub implied: fn(path: &str) -> Implied<'_>,
    pub project_folder: fn(project: &str) -> Option<String>,
    pub daily_folder: Option<&'static str>,
    /// The text that a note of one of its types begins as.
    pub template: fn(kind: &str) -> Option<&'static str>,
    pub archive_path: fn(path: &str) -> Option<String>,
}

/// A hidden folder with the system's own files. It may lie beside the vault.
pub struct OwnFolder {
    pub name: &'static str,
    /// The path of its settings file.
    pub config: &'static str,
    /// Keeps the values of that file which can be used. The second argument has the last good ones.
    pub sift: fn(Fields, &Fields) -> Sifted,
    /// The setting in it for when a project is idle.
    pub project_idle_days: &'static str,
}

/// The names of properties, beside those that every vault shares. They count in any layout.
pub struct Keys {
    /// Other names for `type`.
    pub types: &'static [&'static str],
    /// Other names for `updated`.
    pub updated: &'static [&'static str],
    /// The others that say when a note was touched, rather than what it says.
    pub bookkeeping: &'static [&'static str],
    /// Those that name notes by bare path. The first holds a note's or a task's connections.
    pub paths: &'static [&'static str],
    /// The list of the times that other projects recalled a note.
    pub recalls: Option<&'static str>,
}

#[derive(Default)]
pub struct Implied<'a> {
    pub project: Option<&'a str>,
    pub kind: Option<&'static str>,
}

/// The conventions of all the systems together.
#[derive(Default)]
pub struct AllConventions {
    each: Vec<&'static Conventions>,
    pub job_names: Vec<&'static str>,
    pub stamps: Stamps,
    /// The most telling first.
    pub type_keys: Vec<&'static str>,
    pub path_keys: Vec<&'static str>,
    pub recall_keys: Vec<&'static str>,
}

impl AllConventions {
    pub fn new(each: Vec<&'static Conventions>, job_names: Vec<&'static str>) -> Self {
        let keys = |pick: fn(&Keys) -> &[&'static str]| -> Vec<&'static str> {
            each.iter().flat_map(|own| pick(&own.keys)).copied().collect()
        };
        Self {
            stamps: Stamps::new(keys(|own| own.updated), keys(|own| own.bookkeeping)),
            type_keys: [keys(|own| own.types), vec!["type"]].concat(),
            path_keys: keys(|own| own.paths),
            recall_keys: keys(|own| own.recalls.as_slice()),
            each,
            job_names,
        }
    }

    pub fn each(&self) -> impl Iterator<Item = &'static Conventions> {
        self.each.iter().copied()
    }

    pub fn of(&self, layout: Layout) -> Option<&'static Conventions> {
        self.each().find(|own| own.layout == layout)
    }

    pub fn own_folder(&self) -> Option<&'static OwnFolder> {
        self.each().find_map(|own| own.own_folder.as_ref())
    }

    pub fn owner_of(&self, path: &str) -> Option<&'static Conventions> {
        self.each().find(|own| (own.owns)(path))
    }

    pub fn template(&self, kind: &str) -> Option<&'static str> {
        self.each().find_map(|own| (own.template)(kind))
    }

    pub fn implied_by<'a>(&self, path: &'a str) -> Implied<'a> {
        self.owner_of(path).map(|owner| (owner.implied)(path)).unwrap_or_default()
    }

    /// Where the note at `path` is archived in a vault of this layout.
    pub fn archive_path(&self, layout: Layout, path: &str) -> String {
        let mut deciding = self.of(layout).into_iter().chain(self.owner_of(path));
        deciding.find_map(|own| (own.archive_path)(path)).unwrap_or_else(|| format!("Archive/{path}"))
    }

    /// Whether a property says how a note is kept, rather than what it is about.
    pub fn is_filing_key(&self, key: &str) -> bool {
        ["project", "created", "tags", "aliases"].contains(&key)
            || self.type_keys.contains(&key)
            || self.path_keys.first() == Some(&key)
            || self.stamps.has(key)
    }
}

impl std::fmt::Debug for AllConventions {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_list().entries(self.each().map(|own| own.layout)).finish()
    }
}
