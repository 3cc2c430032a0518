//! When each open task and active project was last touched.
//!
//! File times cannot tell: they change with any other line, and with every sync. So an age is
//! kept in the durable state under the task's own words, and handed on when those words turn up
//! somewhere else.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use spren_protocol::Result;
use xxhash_rust::xxh3::xxh3_64;

use crate::clock::DAY;
use crate::index::{Change, Document, Graph, tasks};
use crate::store::{Record, State, paths, short_id};

/// How long a task that vanished may take to turn up in another note.
const MOVE_WINDOW: SignedDuration = DAY;
/// How long it may take to come back to its own, as when a git branch is checked out again.
const RETURN_DAYS: i32 = 90;
/// How many tasks with the very same words are searched for one that has moved.
const MAX_TWINS: usize = 1000;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Age {
    pub touched: Timestamp,
    /// The id that it had when first seen. Snoozes and notifications are kept under this.
    pub lineage: String,
    path: String,
    id: String,
    marks: Marks,
    arrived: Timestamp,
    gone: Option<Timestamp>,
}

impl Record for Age {
    const KIND: &str = "age";
}

/// What an item is recognised by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Marks {
    fingerprint: u64,
    shape: u64,
    /// A hash of a task's description, which survives ticking it off.
    description: u64,
    /// A task's created date, or a project's updated date.
    dated: Option<Date>,
}

/// What brought changes to light.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    Edit,
    /// It does not count as work on a project.
    Upkeep,
    /// It also shows what happened while nobody was looking.
    FullScan,
}

type Key = (String, String);

#[derive(Clone, Default)]
pub struct Ages {
    by_path: HashMap<String, HashMap<String, Age>>,
    by_fingerprint: HashMap<u64, BTreeSet<Key>>,
    dirty: BTreeSet<Key>,
}

pub fn project_id(path: &str) -> String {
    short_id(&[path, "project"])
}

impl Ages {
    pub(super) fn load(state: &State) -> Result<Self> {
        let mut ages = Self::default();
        state.all::<Age>()?.into_iter().for_each(|(_, age)| ages.put(age));
        ages.dirty.clear();
        Ok(ages)
    }

    pub fn get(&self, path: &str, id: &str) -> Option<&Age> {
        self.by_path.get(path)?.get(id)
    }

    /// Takes in what `changes` did.
    pub(super) fn follow(
        &mut self,
        state: &State,
        graph: &Graph,
        changes: &[Change],
        cause: Cause,
        now: Timestamp,
    ) -> Result<()> {
        let mut touched: BTreeSet<String> = changes.iter().map(|change| change.path.clone()).collect();
        if cause == Cause::FullScan {
            let with_items = graph.notable_notes().filter(|note| !note.tasks.is_empty() || note.is_project());
            touched.extend(with_items.map(|note| note.path.to_string()).chain(self.by_path.keys().cloned()));
        }
        let was_known = |change: &&Change| change.old.as_ref().is_some_and(|old| old.length > 0);
        let known: HashSet<&str> =
            changes.iter().filter(was_known).map(|change| change.path.as_str()).collect();

        let mut arrivals = Vec::new();
        let mut departures: HashMap<u64, Vec<Key>> = HashMap::new();
        // A task that arrives where one with the same created date left is that task, edited.
        let mut edited: HashSet<(&str, Option<Date>)> = HashSet::new();
        let mut noted: HashMap<(&str, String), Date> = HashMap::new();
        for path in &touched {
            let note = graph.get(path).filter(|note| note.is_note());
            for (id, task) in tasks::with_ids(path, note.map_or(&[], |note| &note.tasks)) {
                noted.extend(task.created.or_else(|| task.noted()).map(|day| ((path.as_str(), id), day)));
            }
            let items = note.map(items).unwrap_or_default();
            let is_known = known.contains(path.as_str())
                || self.by_path.get(path).is_some_and(|ages| ages.values().any(|age| age.gone.is_none()));
            for age in self.depart(path, note, &items, now) {
                edited.insert((path, age.marks.dated));
                departures.entry(age.marks.shape).or_default().push((age.path, age.id));
            }
            let is_new = |(id, marks): &(String, Marks)| {
                self.get(path, id).is_none_or(|age| age.gone.is_some() || age.marks != *marks)
            };
            arrivals.extend(note.into_iter().flat_map(|note| {
                items.iter().filter(|item| is_new(item)).map(move |item| (note, item.clone(), is_known))
            }));
        }
        for (note, (id, marks), is_known) in arrivals {
            let earlier = self.take_earlier(&note.path, &id, marks, &departures, now);
            let is_project = id == project_id(&note.path);
            let touched = match &earlier {
                Some(age) if age.marks.shape == marks.shape || cause == Cause::Upkeep => age.touched,
                // A project that says when it was updated is believed; otherwise this edit is the news.
                Some(age) if age.marks.dated != marks.dated => marks.dated.map_or(now, start_of),
                Some(_) => now,
                None if is_known && !is_project => {
                    if edited.contains(&(&note.path, marks.dated)) {
                        now
                    } else {
                        marks.dated.map_or(now, start_of)
                    }
                }
                None => {
                    let day = marks.dated.or(note.date).or(note.updated);
                    noted
                        .get(&(&*note.path, id.clone()))
                        .copied()
                        .or(day)
                        .map_or(note.stamp.modified(), start_of)
                }
            };
            let lineage = earlier.map_or_else(|| id.clone(), |age| age.lineage);
            self.put(Age {
                touched: touched.min(now),
                lineage,
                path: note.path.to_string(),
                id,
                marks,
                arrived: now,
                gone: None,
            });
        }
        self.hand_to_copies(departures.into_values().flatten(), now);
        self.save(state)
    }

    /// Marks what is no longer in the note as gone and returns it, but forgets what was ticked off.
    fn depart(
        &mut self,
        path: &str,
        note: Option<&Document>,
        items: &[(String, Marks)],
        now: Timestamp,
    ) -> Vec<Age> {
        let Some(ages) = self.by_path.get(path) else { return Vec::new() };
        let present: HashSet<&str> = items.iter().map(|(id, _)| id.as_str()).collect();
        let missing: Vec<Age> = ages
            .values()
            .filter(|age| age.gone.is_none() && !present.contains(age.id.as_str()))
            .cloned()
            .collect();
        let closed = note.into_iter().flat_map(|note| &note.tasks).filter(|task| task.is_closed());
        let closed: HashSet<u64> = closed.map(|task| xxh3_64(task.text.as_bytes())).collect();
        let (finished, vanished): (Vec<Age>, Vec<Age>) =
            missing.into_iter().partition(|age| closed.contains(&age.marks.description));
        finished.iter().for_each(|age| drop(self.take(&age.path, &age.id)));
        vanished.iter().for_each(|age| self.put(Age { gone: Some(now), ..age.clone() }));
        vanished
    }

    /// The age that an arriving item had: in this note, in another, or with other links in it.
    fn take_earlier(
        &mut self,
        path: &str,
        id: &str,
        marks: Marks,
        departures: &HashMap<u64, Vec<Key>>,
        now: Timestamp,
    ) -> Option<Age> {
        let has_just_gone = |(path, id): &&Key| {
            self.get(path, id)
                .and_then(|age| age.gone)
                .is_some_and(|gone| now.duration_since(gone) < MOVE_WINDOW)
        };
        let own = self.get(path, id).map(|_| (path.to_owned(), id.to_owned()));
        let moved =
            || self.by_fingerprint.get(&marks.fingerprint)?.iter().take(MAX_TWINS).find(has_just_gone);
        let relinked = || departures.get(&marks.shape)?.iter().take(MAX_TWINS).find(has_just_gone);
        let (path, id) = own.or_else(|| moved().or_else(relinked).cloned())?;
        self.take(&path, &id)
    }

    /// A task that was pasted first and cut afterwards has moved too.
    fn hand_to_copies(&mut self, departures: impl Iterator<Item = Key>, now: Timestamp) {
        for (path, id) in departures {
            let Some(original) = self.get(&path, &id).filter(|age| age.gone.is_some()) else { continue };
            let others =
                self.by_fingerprint.get(&original.marks.fingerprint).into_iter().flatten().take(MAX_TWINS);
            let copy = others.filter_map(|(path, id)| self.get(path, id)).find(|copy| {
                copy.gone.is_none()
                    && copy.arrived > original.arrived
                    && copy.touched > original.touched
                    && now.duration_since(copy.arrived) < MOVE_WINDOW
            });
            if let Some(copy) = copy.map(|copy| Age {
                touched: original.touched,
                lineage: original.lineage.clone(),
                ..copy.clone()
            }) {
                self.take(&path, &id);
                self.put(copy);
            }
        }
    }

    /// Forgets what has been gone for too long to come back.
    pub fn prune(&mut self, state: &State, now: Timestamp) -> Result<()> {
        let expired = self
            .by_path
            .values()
            .flat_map(HashMap::values)
            .filter(|age| age.gone.is_some_and(|gone| now.duration_since(gone) > DAY * RETURN_DAYS));
        for (path, id) in expired.map(|age| (age.path.clone(), age.id.clone())).collect::<Vec<_>>() {
            self.take(&path, &id);
        }
        self.by_path.retain(|_, ages| !ages.is_empty());
        self.by_fingerprint.retain(|_, keys| !keys.is_empty());
        self.save(state)
    }

    fn put(&mut self, age: Age) {
        let key = (age.path.clone(), age.id.clone());
        self.by_fingerprint.entry(age.marks.fingerprint).or_default().insert(key.clone());
        self.by_path.entry(key.0.clone()).or_default().insert(key.1.clone(), age);
        self.dirty.insert(key);
    }

    fn take(&mut self, path: &str, id: &str) -> Option<Age> {
        let age = self.by_path.get_mut(path)?.remove(id)?;
        let key = (path.to_owned(), id.to_owned());
        self.by_fingerprint.get_mut(&age.marks.fingerprint).map(|keys| keys.remove(&key));
        self.dirty.insert(key);
        Some(age)
    }

    fn save(&mut self, state: &State) -> Result<()> {
        let changes: Vec<(String, Option<&Age>)> =
            self.dirty.iter().map(|(path, id)| (format!("{id} {path}"), self.get(path, id))).collect();
        state.update(changes.iter().map(|(key, age)| (key.as_str(), *age)))?;
        self.dirty.clear();
        Ok(())
    }
}

/// The note's open tasks, and the note itself if it is an active project.
fn items(note: &Document) -> Vec<(String, Marks)> {
    if note.archived || paths::is_sync_copy(&note.path) {
        return Vec::new();
    }
    let tasks =
        tasks::with_ids(&note.path, &note.tasks).filter(|(_, task)| !task.is_closed()).map(|(id, task)| {
            (
                id,
                Marks {
                    fingerprint: task.fingerprint,
                    shape: task.shape,
                    description: xxh3_64(task.text.as_bytes()),
                    dated: task.created,
                },
            )
        });
    let marks =
        Marks { fingerprint: note.fingerprint, shape: note.fingerprint, description: 0, dated: note.updated };
    tasks.chain(note.is_active_project().then(|| (project_id(&note.path), marks))).collect()
}

fn start_of(day: Date) -> Timestamp {
    day.to_zoned_datetime(TimeZone::system()).map_or(Timestamp::UNIX_EPOCH, |start| start.timestamp())
}
