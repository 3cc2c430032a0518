//! Tells a real to-do from a checkbox that is a criterion, a legend or a plan already carried out.

use std::collections::{HashMap, HashSet};

use jiff::civil::Date;

use super::outline::{self, Block};
use super::roles::{Role, Vocabulary};
use super::{Note, Task, dates, statement};

const MAX_LABEL_BYTES: usize = 120;
/// So many different symbols in one list, with a word or two each, show what the symbols look like.
const LEGEND_SYMBOLS: usize = 5;

impl Task {
    /// Whether someone means to do it, supposing that it is open.
    pub fn is_todo(&self, words: &Vocabulary) -> bool {
        if self.surroundings.is_in_legend || is_waived(&self.text) {
            return false;
        }
        if [self.due, self.scheduled, self.start, self.created].iter().any(Option::is_some) {
            return true;
        }
        let mut roles = self.surroundings.labels.lines().filter_map(|label| words.heading(label));
        match roles.find(|role| matches!(role, Role::Open | Role::Question | Role::Checklist)) {
            Some(role) => role != Role::Checklist,
            None => !self.surroundings.is_reported_done,
        }
    }

    /// The day of the dated heading that it stands under.
    pub fn noted(&self) -> Option<Date> {
        self.surroundings.labels.lines().find_map(dates::iso)
    }
}

/// Fills in the surroundings of each task. `name` is the note's, which heads all of it.
pub fn survey(note: &mut Note, text: &str, name: &str, is_session: bool) {
    if note.tasks.is_empty() {
        return;
    }
    let words = Vocabulary::default();
    let outline = note.outline(text);
    let is_finished = is_finished(note, &outline, &words);
    let last_report = if is_session { last_report(&outline, &words) } else { None };
    let mut labels: HashMap<usize, String> = HashMap::new();
    outline::walk(&outline, |block, above| {
        if block.is_item() {
            labels.insert(block.own.start, labels_of(above, name, is_session));
        }
    });
    for task in &mut note.tasks {
        let own = labels.remove(&super::lines::start(text, task.marker));
        task.surroundings.labels = own.unwrap_or_default().into();
    }
    for list in note.tasks.chunk_by_mut(|a, b| a.surroundings.labels == b.surroundings.labels) {
        let is_in_legend = is_legend(list);
        // An agent writes its plan first, and often reports on it without going back to tick anything.
        let is_plan =
            list[0].surroundings.labels.lines().any(|label| words.heading(label) == Some(Role::Plan));
        let is_untouched = is_plan && list.iter().all(|task| task.symbol == ' ');
        for task in list {
            let is_reported_later = last_report.is_some_and(|report| report > task.marker);
            task.surroundings.is_reported_done = is_finished || (is_untouched && is_reported_later);
            task.surroundings.is_in_legend = is_in_legend;
        }
    }
}

fn labels_of(above: &[&Block<'_>], name: &str, is_session: bool) -> String {
    // A session's name and title say what it was about, not what kind of list it is.
    let below_title = above.iter().filter(|block| !is_session || block.shape != outline::Shape::Heading(1));
    let mut labels: Vec<&str> = below_title.rev().filter_map(|block| Some(block.label()?.0)).collect();
    if !is_session {
        labels.push(name);
    }
    labels.retain(|label| label.len() <= MAX_LABEL_BYTES && !label.contains('\n'));
    labels.join("\n")
}

/// Whether the note's own status, as a property or at its top or end, says that it is done.
fn is_finished(note: &Note, outline: &[Block<'_>], words: &Vocabulary) -> bool {
    if note.properties.text("status").is_some_and(|status| words.says_done(&status)) {
        return true;
    }
    let sections = match outline {
        [title] if title.is_heading() => title.children.as_slice(),
        all => all,
    };
    let headed = || sections.iter().filter(|block| block.is_heading());
    let is_about_a_part = |block: &Block<'_>| block.is_heading() && block.text.contains(char::is_numeric);
    let mut status = None;
    for section in sections {
        let is_at_an_end = [headed().next(), headed().next_back()]
            .iter()
            .any(|end| end.is_some_and(|end| end.own == section.own));
        let own_lines =
            if is_at_an_end && !is_about_a_part(section) { section.children.as_slice() } else { &[] };
        for block in std::iter::once(section).chain(own_lines) {
            if block.role(words) == Some(Role::Status) {
                let beside = block.label().map(|(_, rest)| rest).filter(|rest| !rest.is_empty());
                status = beside.or_else(|| Some(block.children.first()?.text)).or(status);
            }
        }
    }
    status.is_some_and(|status| words.says_done(statement::content(status)))
}

/// Where the last section starts that says what came of the work.
fn last_report(outline: &[Block<'_>], words: &Vocabulary) -> Option<usize> {
    let mut last = None;
    outline::walk(outline, |block, _| {
        if block.is_heading() && !block.children.is_empty() && block.role(words) == Some(Role::Report) {
            last = Some(block.own.start);
        }
    });
    last
}

fn is_legend(list: &[Task]) -> bool {
    let symbols: HashSet<char> = list.iter().map(|task| task.symbol).collect();
    let words: usize = list.iter().map(|task| task.text.split_whitespace().count()).sum();
    symbols.len() >= LEGEND_SYMBOLS && symbols.len() * 2 > list.len() && words <= list.len() * 4
}

/// `Warm the cache (N/A, no build today)`
fn is_waived(text: &str) -> bool {
    let lower = text.to_lowercase();
    ["(n/a", "(not applicable"].iter().any(|mark| lower.contains(mark))
        || [" - n/a", ": n/a", "— n/a"].iter().any(|mark| lower.ends_with(mark))
        || statement::is_superseded(text)
}
