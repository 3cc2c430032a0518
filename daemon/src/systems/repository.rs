//! Attached repositories, and keeping their memory in the index.
//!
//! Before each answer the few memory files and refs are checked by their times, which costs less
//! than watching them and never touches the rest of the tree.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use spren_protocol::reply::{Problem, Project, ProjectList, Source};
use spren_protocol::{Error, ErrorKind, Result};

use super::{gcc, git_notes, memory_graph};
use crate::index::{Entry, Update};
use crate::note::encoding::Decoded;
use crate::store::scan::Stamp;
use crate::store::{Disk, Place, Record, Version, short_id};
use crate::vault::{Asker, Vault};

const SOURCES: [Source; 3] = [Source::GitNotes, Source::Gcc, Source::MemoryGraph];
/// A read that failed after this long is not repeated by the very next request.
const SLOW: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Attached {
    pub root: PathBuf,
    pub project: String,
    /// Stands in its documents' ids. It is the project's name unless another folder has that.
    pub label: String,
}

impl Record for Attached {
    const KIND: &str = "repository";
}

impl Attached {
    pub fn key(&self) -> String {
        self.root.to_string_lossy().into_owned()
    }

    /// The id of one of its documents.
    pub fn id(&self, source: Source, name: &str) -> String {
        format!("{}:{}/{name}", source.as_str(), self.label)
    }

    pub fn file(&self, path: &str) -> Place {
        Place::in_folder(&self.root, path)
    }

    pub fn text(&self, disk: &Disk, path: &str) -> Result<Option<String>> {
        Ok(disk.read(&self.file(path))?.map(|bytes| Decoded::new(&bytes).text))
    }
}

/// What reading one system's memory gave.
#[derive(Default)]
pub struct Found {
    /// With paths that are still only names within the repository.
    pub entries: Vec<Entry>,
    /// For each file that could not be read: how the names of its documents start, its path, and why.
    pub failures: Vec<(String, String, Error)>,
}

impl Found {
    /// Whether a failure could end with no change to the files: git is mended, or an object fetched.
    fn may_pass(&self) -> bool {
        self.failures.iter().any(|(.., error)| !matches!(error.kind, ErrorKind::Invalid | ErrorKind::Limit))
    }
}

/// The times of some files, which tell whether any has changed.
#[derive(PartialEq)]
pub struct Stamps(Vec<(PathBuf, Option<Stamp>)>);

impl Stamps {
    pub fn of(files: Vec<PathBuf>) -> Self {
        Self(files.into_iter().map(|file| (file.clone(), Stamp::at(&file))).collect())
    }

    /// For keeping. Call it before reading the files.
    pub fn trusted(self) -> Self {
        Self(self.0.into_iter().map(|(file, stamp)| (file, stamp.map(Stamp::trusted))).collect())
    }
}

#[derive(Default)]
struct Checked {
    stamps: Option<Stamps>,
    problems: Vec<Problem>,
    /// When to read again though no file has changed.
    retry_at: Option<Instant>,
}

struct Watched {
    attached: Attached,
    checked: [Checked; 3],
}

pub struct Repositories(Mutex<Known>);

struct Known {
    watched: BTreeMap<PathBuf, Watched>,
    /// Which index the stamps are about. A rebuilt one has none of these documents.
    index_epoch: u64,
}

impl Repositories {
    pub fn load(vault: &Vault) -> Result<Self> {
        let attached =
            vault.state.all::<Attached>()?.into_iter().map(|(_, attached)| {
                (attached.root.clone(), Watched { attached, checked: Default::default() })
            });
        Ok(Self(Mutex::new(Known { watched: attached.collect(), index_epoch: 0 })))
    }

    pub fn all(&self) -> Vec<Attached> {
        self.0.lock().watched.values().map(|watched| watched.attached.clone()).collect()
    }

    pub fn of(&self, asker: &Asker) -> Option<Attached> {
        self.0.lock().watched.get(asker.repository.as_ref()?).map(|watched| watched.attached.clone())
    }

    pub fn problems(&self) -> Vec<Problem> {
        self.0
            .lock()
            .watched
            .values()
            .flat_map(|watched| &watched.checked)
            .flat_map(|checked| checked.problems.clone())
            .collect()
    }

    pub fn attach(&self, vault: &Vault, root: &Path) -> Attached {
        let mut known = self.0.lock();
        if let Some(watched) = known.watched.get(root) {
            return watched.attached.clone();
        }
        let project = vault.project_of(root);
        let is_taken = known.watched.values().any(|watched| watched.attached.label == project);
        let label = if is_taken {
            format!("{project}-{}", &short_id(&[&root.to_string_lossy()])[..4])
        } else {
            project.clone()
        };
        let attached = Attached { root: root.to_owned(), project, label };
        if let Err(error) = vault.state.put(&attached.key(), &attached) {
            tracing::warn!("{} is attached only until the daemon stops: {error}", root.display());
        }
        known
            .watched
            .insert(root.to_owned(), Watched { attached: attached.clone(), checked: Default::default() });
        attached
    }

    /// Brings the asker's repository up to date, attaching it if it is new. With `all`, every other too.
    pub fn refresh(&self, vault: &Vault, asker: &Asker, all: bool) -> Result<()> {
        if let Some(root) = &asker.repository {
            self.attach(vault, root);
        }
        let mut known = self.0.lock();
        let epoch = vault.index().epoch;
        if std::mem::replace(&mut known.index_epoch, epoch) != epoch {
            known.watched.values_mut().for_each(|watched| watched.checked = Default::default());
        }
        let roots: Vec<PathBuf> = known
            .watched
            .keys()
            .filter(|root| all || asker.repository.as_ref() == Some(root))
            .cloned()
            .collect();
        for root in roots {
            match known.watched.get_mut(&root).filter(|_| root.is_dir()) {
                Some(watched) => watched.refresh(vault)?,
                None => known.detach(vault, &root)?,
            }
        }
        Ok(())
    }

    pub fn detach(&self, vault: &Vault, asker: &Asker, name: &str) -> Result<()> {
        let path = asker.caller.cwd.clone().unwrap_or_default().join(name).canonicalize().ok();
        let named: Vec<Attached> = self
            .all()
            .into_iter()
            .filter(|own| own.label == name || own.project == name || path.as_ref() == Some(&own.root))
            .collect();
        if named.is_empty() {
            return Err(Error::not_found(
                format!("no attached repository is called `{name}`"),
                "`spren projects` lists them",
            ));
        }
        named
            .iter()
            .filter(|_| !asker.caller.dry_run)
            .try_for_each(|own| self.0.lock().detach(vault, &own.root))
    }

    pub fn list(&self, vault: &Vault) -> ProjectList {
        let (all, index) = (self.all(), vault.index());
        let project = |attached: Attached| {
            let counts =
                SOURCES.map(|source| (source, index.graph.starting_with(&attached.id(source, "")).count()));
            let sources = counts.iter().filter(|(_, count)| *count > 0).map(|(source, _)| *source).collect();
            Project {
                name: attached.label,
                path: attached.root,
                sources,
                documents: counts.iter().map(|(_, count)| count).sum(),
            }
        };
        ProjectList { projects: all.into_iter().map(project).collect() }
    }
}

impl Known {
    fn detach(&mut self, vault: &Vault, root: &Path) -> Result<()> {
        let Some(Watched { attached, .. }) = self.watched.remove(root) else { return Ok(()) };
        SOURCES
            .iter()
            .try_for_each(|&source| replace_documents(vault, &attached, source, Found::default()))?;
        vault.state.remove::<Attached>(&attached.key())
    }
}

impl Watched {
    fn refresh(&mut self, vault: &Vault) -> Result<()> {
        let (attached, disk) = (&self.attached, vault.disk());
        for (source, checked) in SOURCES.into_iter().zip(&mut self.checked) {
            let files = match source {
                Source::GitNotes => git_notes::watched_files(attached),
                Source::Gcc => gcc::watched_files(attached, &disk),
                _ => memory_graph::watched_files(attached, &disk),
            };
            let stamps = Stamps::of(files);
            let start = Instant::now();
            if checked.stamps.as_ref() == Some(&stamps) && checked.retry_at.is_none_or(|time| start < time) {
                continue;
            }
            let stamps = stamps.trusted();
            let found = match source {
                Source::GitNotes => git_notes::documents(attached),
                Source::Gcc => gcc::documents(attached, &disk),
                _ => memory_graph::documents(attached, vault),
            };
            let problem = |(_, file, error): &(String, String, Error)| {
                Problem::new(
                    "repository",
                    &attached.root.join(file).to_string_lossy(),
                    &error.message,
                    &error.hint,
                )
            };
            let problems: Vec<Problem> = found.failures.iter().map(problem).collect();
            let retry_at = found.may_pass().then(|| retry_time(start));
            replace_documents(vault, attached, source, found)?;
            vault.warn(
                &attached.id(source, ""),
                problems.first().map(|problem| format!("{}: {}", problem.path, problem.message)),
            );
            *checked = Checked { stamps: Some(stamps), problems, retry_at };
        }
        Ok(())
    }
}

fn retry_time(start: Instant) -> Instant {
    let took = start.elapsed();
    if took < SLOW { start } else { start + took * 10 }
}

/// Makes the index hold what was found, and what it held for the files that could not be read.
fn replace_documents(vault: &Vault, attached: &Attached, source: Source, found: Found) -> Result<()> {
    let index = vault.index();
    let mut present = HashSet::new();
    let mut updates = Vec::new();
    for mut entry in found.entries {
        let document = &mut entry.document;
        document.path = attached.id(source, &document.path).into();
        (document.source, document.repository, document.project) =
            (source, Some(attached.root.as_path().into()), Some(attached.project.as_str().into()));
        // All that is known of it goes into the version, as its text does not show its importance or links.
        document.version = Version::of(&postcard::to_stdvec(&document).map_err(Error::internal)?);
        if present.insert(document.path.clone())
            && index.graph.get(&document.path).is_none_or(|known| known.version != document.version)
        {
            updates.push(Update::Put(Box::new(entry)));
        }
    }
    let is_kept = |path: &str| {
        present.contains(path)
            || found.failures.iter().any(|(start, ..)| path.starts_with(&attached.id(source, start)))
    };
    let gone = index
        .graph
        .starting_with(&attached.id(source, ""))
        .filter(|document| document.source == source && !is_kept(&document.path));
    updates.extend(gone.map(|document| Update::Remove(document.path.to_string())));
    drop(index);
    if updates.is_empty() { Ok(()) } else { vault.update_index(updates) }
}

/// A JSON value as lines that a person can read and a search can match.
pub fn readable(value: &serde_json::Value) -> String {
    use serde_json::Value;
    fn inline(value: &Value) -> String {
        match value {
            Value::String(text) => text.clone(),
            Value::Array(items) => items.iter().map(inline).collect::<Vec<_>>().join(", "),
            other => other.to_string(),
        }
    }
    match value {
        Value::Object(fields) => fields
            .iter()
            .map(|(key, value)| format!("{key}: {}", inline(value)))
            .collect::<Vec<_>>()
            .join("\n"),
        other => inline(other),
    }
}
