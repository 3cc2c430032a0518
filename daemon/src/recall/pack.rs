//! Fills a token budget with the best units, each under its headings, and groups them by note.

use std::collections::{BTreeMap, HashSet};

use jiff::civil::Date;
use spren_protocol::command::Recall;
use spren_protocol::reply::{Passage, Recalled};
use spren_protocol::tokens;

use super::choice::{self, Choice};
use super::confidence;
use super::rank::{Candidate, Ranking};
use super::units::{self, Kind, Unit};
use crate::clock;
use crate::index::words;
use crate::note::{fold, secrets, statement};

/// A list item that is longer says something of its own, and is not given as the label of those in it.
const MAX_PARENT_TOKENS: usize = 25;

pub fn pack(ranking: &Ranking<'_>, recall: &Recall, given: &mut HashSet<u64>) -> Vec<Passage> {
    let choices = choice::in_order(ranking, recall, given);
    let shows_saved = differ_in_age(ranking, &choices);
    let mut excerpts: Vec<Excerpt<'_>> =
        ranking.candidates.iter().map(|candidate| Excerpt::new(candidate, shows_saved)).collect();
    let budget = if recall.strong { recall.budget } else { confidence::budget_for(ranking, recall.budget) };
    let mut room = budget.saturating_mul(4);
    let mut order = Vec::new();
    for Choice { note, unit, .. } in choices {
        let excerpt = &mut excerpts[note];
        let said = excerpt.candidate.said(&excerpt.candidate.units[unit]);
        if tokens::quarters(said) > room || given.contains(&statement::identity(said)) {
            continue;
        }
        let is_first = excerpt.taken.is_empty();
        let Some(cost) = excerpt.take(unit, room) else { continue };
        room -= cost;
        given.insert(statement::identity(said));
        if is_first {
            order.push(note);
        }
    }
    order.into_iter().flat_map(|note| excerpts[note].passages()).collect()
}

/// Whether the days on which the notes were saved could tell which of two lines is newer.
fn differ_in_age(ranking: &Ranking<'_>, choices: &[Choice]) -> bool {
    let notes: HashSet<usize> = choices.iter().map(|choice| choice.note).collect();
    let days: HashSet<Date> =
        notes.into_iter().filter_map(|note| saved_on(&ranking.candidates[note])).collect();
    days.len() > 1
}

fn saved_on(candidate: &Candidate<'_>) -> Option<Date> {
    candidate.document.is_scanned().then(|| clock::local(candidate.document.stamp.modified()).date())
}

/// What is taken of one note.
struct Excerpt<'a> {
    candidate: &'a Candidate<'a>,
    /// Shown for lines that have no date.
    saved: Option<Date>,
    /// By unit: the date that it is shown under. A label has that of the line which brought it.
    taken: BTreeMap<usize, Option<Date>>,
}

/// A unit's index with the date that it is shown under.
type Taken = (usize, Option<Date>);

impl<'a> Excerpt<'a> {
    fn new(candidate: &'a Candidate<'a>, shows_saved: bool) -> Self {
        Self {
            candidate,
            saved: if shows_saved { saved_on(candidate) } else { None },
            taken: BTreeMap::new(),
        }
    }

    /// Adds a unit with its labels if they fit in `room`, and returns their cost in quarter tokens.
    fn take(&mut self, nth: usize, room: usize) -> Option<usize> {
        let date = self.date_of(&self.candidate.units[nth]);
        let mut new = self.labels_of(nth);
        new.push(nth);
        new.extend(self.introduced_by(nth));
        new.retain(|nth| !self.taken.contains_key(nth));
        let cost: isize = new.iter().map(|&nth| self.insert((nth, date))).sum();
        let cost = cost.max(0).cast_unsigned();
        if cost > room {
            new.iter().for_each(|nth| _ = self.taken.remove(nth));
            return None;
        }
        Some(cost)
    }

    /// A line that ends in a colon says nothing without the first of what follows.
    fn introduced_by(&self, nth: usize) -> Option<usize> {
        let Candidate { units, .. } = self.candidate;
        let next = units.get(nth + 1)?;
        let is_introduction =
            units[nth].kind == Kind::Prose && units::introduces(self.candidate.said(&units[nth]));
        let is_given = !next.is_heading()
            && next.kind != Kind::Aside
            && !self.candidate.said(next).contains(secrets::MARK);
        (is_introduction && is_given).then_some(nth + 1)
    }

    /// The units that a reader needs above this one, innermost first.
    fn labels_of(&self, nth: usize) -> Vec<usize> {
        let Candidate { units, .. } = self.candidate;
        let is_needed = |&nth: &usize| {
            let said = self.candidate.said(&units[nth]);
            let is_telling = match units[nth].kind {
                Kind::Heading(1) => !self.is_told_by_path(said) || units::is_dead_end(said),
                Kind::Prose if units::is_dead_end(said.split(':').next().unwrap_or_default()) => true,
                Kind::Prose => {
                    tokens::count(said) <= MAX_PARENT_TOKENS * if units::introduces(said) { 2 } else { 1 }
                }
                _ => true,
            };
            is_telling && !said.contains(secrets::MARK)
        };
        std::iter::successors(units[nth].label, |&label| units[label].label).filter(is_needed).collect()
    }

    /// Whether the header, which has the note's path, has half of the title's words.
    fn is_told_by_path(&self, title: &str) -> bool {
        let path = fold(&self.candidate.document.path);
        let telling = words::words(title)
            .filter(|word| word.contains(char::is_alphabetic) && !words::is_stop_word(word));
        let found: Vec<bool> = telling.map(|word| path.contains(&fold(word))).collect();
        found.iter().filter(|is_there| **is_there).count() * 2 >= found.len()
    }

    fn date_of(&self, unit: &Unit) -> Option<Date> {
        let document = self.candidate.document;
        let is_about_its_day = document.is_kind("session") || document.is_kind("log");
        let changed = document.updated.max(document.also_dated);
        unit.date.or(if is_about_its_day {
            document.date.or(changed)
        } else {
            document.updated.or(document.date).max(changed)
        })
    }

    /// Returns what it adds to the text.
    fn insert(&mut self, own: Taken) -> isize {
        let copied = |(nth, date): (&usize, &Option<Date>)| (*nth, *date);
        let above = self.taken.range(..own.0).next_back().map(copied);
        let below = self.taken.range(own.0..).next().map(copied);
        self.taken.insert(own.0, own.1);
        let unit = &self.candidate.units[own.0];
        let marks = if unit.is_partial { 2 * tokens::quarters(Recalled::GAP) } else { 0 };
        let added = self.lead_in(above, own) + tokens::quarters(self.candidate.said(unit)) + marks;
        let change_below = below.map_or(0, |below| {
            self.lead_in(Some(own), below).cast_signed() - self.lead_in(above, below).cast_signed()
        });
        added.cast_signed() + change_below
    }

    /// The size of what stands between two units in the text. That of the first counts the last line's end too.
    fn lead_in(&self, above: Option<Taken>, own: Taken) -> usize {
        let Some(above) = above.filter(|above| above.1 == own.1) else {
            let passage = self.passage(&[own]);
            return 1 + tokens::quarters(&passage.header());
        };
        let is_row = |(nth, _): Taken| self.candidate.units[nth].kind == Kind::Row;
        match self.space_between(above, own) {
            Some(space) => space.len(),
            None if is_row(above) && is_row(own) => 1,
            None => 1 + tokens::quarters(Recalled::GAP),
        }
    }

    /// `None` if they do not touch.
    fn space_between(&self, above: Taken, own: Taken) -> Option<&str> {
        let Candidate { units, text, .. } = self.candidate;
        let between = &text[units[above.0].range.end..units[own.0].range.start];
        let is_blank = between.len() <= 8 && between.bytes().all(|byte| b" \t\n>".contains(&byte));
        (is_blank && above.1 == own.1).then_some(between)
    }

    /// Units that touch become one passage.
    fn passages(&self) -> Vec<Passage> {
        let taken: Vec<Taken> = self.taken.iter().map(|(nth, date)| (*nth, *date)).collect();
        taken.chunk_by(|a, b| self.space_between(*a, *b).is_some()).map(|run| self.passage(run)).collect()
    }

    fn passage(&self, run: &[Taken]) -> Passage {
        let Candidate { units, text, document, .. } = self.candidate;
        let (first, date) = run[0];
        let last = run[run.len() - 1].0;
        let text = text[units[first].range.start..units[last].range.end].trim_end();
        let are_one_sentence = |above: usize| {
            units[above].is_partial && units.get(above + 1).is_some_and(|next| next.is_partial)
        };
        Passage {
            path: document.path.to_string(),
            source: document.source,
            date: date.map(|date| date.to_string()),
            saved: if date.is_none() { self.saved.map(|day| day.to_string()) } else { None },
            start_line: units[first].line,
            end_line: units[first].line + text.matches('\n').count(),
            text: text.to_owned(),
            partial: first.checked_sub(1).is_some_and(are_one_sentence) || are_one_sentence(last),
            score: super::rounded(run.iter().map(|(nth, _)| units[*nth].score).fold(0.0, f32::max)),
        }
    }
}
