//! Attached repositories, and keeping their memory in the index.
//!
//! Before each answer the few memory files and refs are checked by their times, which costs less
//! than watching them and never touches the rest of the tree.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use spren_protocol::command::Projects;
use spren_protocol::reply::{Problem, Project, ProjectList, Source};
use spren_protocol::{Error, ErrorKind, Result};

use super::{Call, System, Systems};
use crate::index::{Entry, Update};
use crate::note::encoding::Decoded;
use crate::store::scan::Stamp;
use crate::store::{Disk, Place, Record, Version, short_id};
use crate::vault::{Requester, Vault};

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
    /// The names of the documents that the index already has as they are.
    pub unchanged: Vec<String>,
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
    /// Held while its memory is read, which holds up no other repository.
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    /// Which index the checks are about. A rebuilt one has none of these documents.
    index_epoch: u64,
    checked: HashMap<Source, Checked>,
    is_detached: bool,
}

pub struct Repositories {
    systems: Systems,
    watched: Mutex<BTreeMap<PathBuf, Arc<Watched>>>,
}

pub fn projects(call: &Call<'_>, request: &Projects) -> Result<ProjectList> {
    let repositories = &call.services.repositories;
    repositories.refresh_all(call.vault)?;
    if let Projects::Detach { name } = request {
        repositories.detach_named(call.vault, call.requester, name)?;
    }
    Ok(repositories.list(call.vault))
}

impl Repositories {
    pub fn load(vault: &Vault, systems: Systems) -> Result<Self> {
        let attached = vault.state.all::<Attached>()?.into_iter();
        let watched = attached.map(|(_, attached)| (attached.root.clone(), Watched::new(attached)));
        Ok(Self { systems, watched: Mutex::new(watched.collect()) })
    }

    pub fn all(&self) -> Vec<Attached> {
        self.each().iter().map(|watched| watched.attached.clone()).collect()
    }

    pub fn of(&self, requester: &Requester) -> Option<Attached> {
        self.watched.lock().get(requester.repository.as_ref()?).map(|watched| watched.attached.clone())
    }

    pub fn problems(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        for watched in self.each() {
            problems.extend(
                watched.progress.lock().checked.values().flat_map(|checked| checked.problems.clone()),
            );
        }
        problems
    }

    pub fn attach(&self, vault: &Vault, root: &Path) -> Attached {
        self.watch(vault, root).attached.clone()
    }

    /// Brings the requester's repository up to date, attaching it if it is new. One who names a project
    /// may mean any of them.
    pub fn refresh_for(&self, vault: &Vault, requester: &Requester) -> Result<()> {
        let roots = requester.and_parents().filter_map(|own| own.repository.as_ref());
        let own: Vec<Arc<Watched>> = roots.map(|root| self.watch(vault, root)).collect();
        if requester.caller.project.is_some() {
            return self.refresh_all(vault);
        }
        own.iter().try_for_each(|own| self.refresh(vault, own))
    }

    pub fn refresh_all(&self, vault: &Vault) -> Result<()> {
        self.each().iter().try_for_each(|watched| self.refresh(vault, watched))
    }

    fn each(&self) -> Vec<Arc<Watched>> {
        self.watched.lock().values().cloned().collect()
    }

    /// The systems that keep memory in repositories.
    fn sources(&self) -> impl Iterator<Item = (Source, &'static dyn System)> + use<> {
        self.systems.iter().filter_map(|system| Some((system.source()?, system)))
    }

    fn watch(&self, vault: &Vault, root: &Path) -> Arc<Watched> {
        let mut all = self.watched.lock();
        if let Some(watched) = all.get(root) {
            return watched.clone();
        }
        let project = vault.project_of(root);
        let is_taken = all.values().any(|watched| watched.attached.label == project);
        let label = if is_taken {
            format!("{project}-{}", &short_id(&[&root.to_string_lossy()])[..4])
        } else {
            project.clone()
        };
        let attached = Attached { root: root.to_owned(), project, label };
        if let Err(error) = vault.state.put(&attached.key(), &attached) {
            tracing::warn!("{} is attached only until the daemon stops: {error}", root.display());
        }
        all.entry(root.to_owned()).or_insert(Watched::new(attached)).clone()
    }

    fn refresh(&self, vault: &Vault, watched: &Watched) -> Result<()> {
        if !watched.attached.root.is_dir() {
            return self.detach(vault, watched);
        }
        let mut progress = watched.progress.lock();
        if progress.is_detached {
            return Ok(());
        }
        let epoch = vault.index().epoch;
        if progress.index_epoch != epoch {
            *progress = Progress { index_epoch: epoch, ..Progress::default() };
        }
        for (source, system) in self.sources() {
            progress.checked.entry(source).or_default().refresh(vault, &watched.attached, source, system)?;
        }
        Ok(())
    }

    fn detach_named(&self, vault: &Vault, requester: &Requester, name: &str) -> Result<()> {
        let path = requester.caller.cwd.clone().unwrap_or_default().join(name).canonicalize().ok();
        let mut named = self.each();
        named.retain(|watched| {
            let Attached { root, project, label } = &watched.attached;
            label == name || project == name || path.as_ref() == Some(root)
        });
        if named.is_empty() {
            return Err(Error::not_found(
                format!("no attached repository is called `{name}`"),
                "`spren projects` lists them",
            ));
        }
        if requester.caller.dry_run {
            return Ok(());
        }
        named.iter().try_for_each(|watched| self.detach(vault, watched))
    }

    fn detach(&self, vault: &Vault, Watched { attached, progress }: &Watched) -> Result<()> {
        let mut progress = progress.lock();
        if std::mem::replace(&mut progress.is_detached, true) {
            return Ok(());
        }
        let removed = self
            .sources()
            .try_for_each(|(source, _)| replace_documents(vault, attached, source, Found::default()));
        let forgotten = vault.state.remove::<Attached>(&attached.key());
        self.watched.lock().remove(&attached.root);
        removed.and(forgotten)
    }

    fn list(&self, vault: &Vault) -> ProjectList {
        let index = vault.index();
        let project = |attached: Attached| {
            let count = |(source, _)| (source, index.graph.starting_with(&attached.id(source, "")).count());
            let counts: Vec<(Source, usize)> =
                self.sources().map(count).filter(|(_, count)| *count > 0).collect();
            Project {
                name: attached.label,
                path: attached.root,
                sources: counts.iter().map(|(source, _)| *source).collect(),
                documents: counts.iter().map(|(_, count)| count).sum(),
            }
        };
        let in_vault: BTreeSet<&str> =
            index.graph.notable_notes().filter_map(|note| note.project.as_deref()).collect();
        ProjectList {
            projects: self.all().into_iter().map(project).collect(),
            in_vault: in_vault.into_iter().map(str::to_owned).collect(),
        }
    }
}

impl Watched {
    fn new(attached: Attached) -> Arc<Self> {
        Arc::new(Self { attached, progress: Mutex::default() })
    }
}

impl Checked {
    /// Reads one system's memory again, if its files have changed.
    fn refresh(
        &mut self,
        vault: &Vault,
        attached: &Attached,
        source: Source,
        system: &dyn System,
    ) -> Result<()> {
        let stamps = Stamps::of(system.watched(attached, vault));
        let start = Instant::now();
        if self.stamps.as_ref() == Some(&stamps) && self.retry_at.is_none_or(|time| start < time) {
            return Ok(());
        }
        let stamps = stamps.trusted();
        let found = system.documents(attached, vault);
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
        *self = Self { stamps: Some(stamps), problems, retry_at };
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
    let mut present: HashSet<Arc<str>> =
        found.unchanged.iter().map(|name| attached.id(source, name).into()).collect();
    let mut updates = Vec::new();
    for mut entry in found.entries {
        let document = &mut entry.document;
        document.path = attached.id(source, &document.path).into();
        document.source = source;
        document.repository = Some(attached.root.as_path().into());
        document.project = Some(attached.project.as_str().into());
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
