//! One task is often written down several times: carried from day to day, or from session to session.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use jiff::civil::Date;

use crate::clock;
use crate::index::Document;
use crate::index::tasks::Listed;
use crate::note::{Task, statement};
use crate::store::paths;
use crate::vault::View;
use crate::vault::ages::Age;

/// The tasks, with the copies of each together.
pub fn grouped<'t, 'a>(tasks: &'t [Listed<'a>]) -> impl Iterator<Item = Vec<&'t Listed<'a>>> {
    let mut groups: IndexMap<_, Vec<&Listed<'_>>> = IndexMap::new();
    let mut places: HashMap<(&str, String), Vec<&str>> = HashMap::new();
    for listed in tasks {
        let step = statement::step(&listed.task.text);
        let labels = subject(listed.task);
        let seen = places.entry((&listed.document.path, step.clone())).or_default();
        if !seen.contains(&labels) {
            seen.push(labels);
        }
        let nth = seen.iter().position(|own| *own == labels);
        groups.entry((owner(listed.document), step, listed.task.due, nth)).or_default().push(listed);
    }
    groups.into_values()
}

/// The same words under two headings of one note are two tasks, unless the headings are days.
fn subject(task: &Task) -> &str {
    if task.noted().is_some() { "" } else { &task.surroundings.labels }
}

/// Two projects can each have a task with the same words.
fn owner(note: &Document) -> &str {
    note.project.as_deref().unwrap_or(if note.is_project() { &note.path } else { "" })
}

/// The day on which this copy was written.
pub fn written(listed: &Listed<'_>, age: &Age) -> Date {
    let touched = clock::local(age.touched).date();
    listed.task.noted().or(listed.document.date).map_or(touched, |day| day.max(touched))
}

/// When steps were last ticked off, in any of their copies.
pub struct Ticks<'a>(HashMap<(&'a str, String), Tick<'a>>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Tick<'a> {
    day: Date,
    /// Whether the task itself gives the day, rather than its note.
    is_stamped: bool,
    path: &'a str,
    subject: &'a str,
}

impl<'a> Ticks<'a> {
    /// Only the ticks on `steps` are kept.
    pub fn of(view: &View<'a>, steps: impl Iterator<Item = String>) -> Self {
        let wanted: HashSet<String> = steps.map(|step| statement::step(&step)).collect();
        let mut ticks = HashMap::new();
        for note in view.graph.notable_notes().filter(|note| !wanted.is_empty() && !note.tasks.is_empty()) {
            for task in note.tasks.iter().filter(|task| task.is_closed()) {
                let Some(day) = task.done.or_else(|| task.noted()).or(note.date) else { continue };
                for step in statement::steps_done_by(&task.occurrence()).filter(|step| wanted.contains(step))
                {
                    let tick = Tick {
                        day,
                        is_stamped: task.done.is_some(),
                        path: &note.path,
                        subject: subject(task),
                    };
                    let key = (owner(note), step);
                    if ticks.get(&key).is_none_or(|last| *last < tick) {
                        ticks.insert(key, tick);
                    }
                }
            }
        }
        Self(ticks)
    }

    /// Like [`Self::closes`], for a task whose note may have its words under another heading too.
    pub fn closes_task(&self, own: &Listed<'_>, written: Date) -> bool {
        let step = own.task.occurrence();
        let is_another_task = |tick: &Tick<'_>| {
            tick.path == &*own.document.path
                && tick.subject != subject(own.task)
                && own.task.noted().is_none()
        };
        !self.0.get(&(owner(own.document), statement::step(&step))).is_some_and(is_another_task)
            && self.closes(own.document, &step, written)
    }

    /// Whether a step that was written in `note` on that day has been ticked since.
    pub fn closes(&self, note: &Document, step: &str, written: Date) -> bool {
        let Some(tick) = self.0.get(&(owner(note), statement::step(step))) else { return false };
        let is_later_that_day = tick.path != &*note.path
            && (tick.is_stamped
                || note.date == Some(written) && paths::in_order(tick.path) > paths::in_order(&note.path));
        tick.day > written || (tick.day == written && is_later_that_day)
    }
}
