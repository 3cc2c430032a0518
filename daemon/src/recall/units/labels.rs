//! What each unit stands under, and the day that this gives it.

use super::joining::{is_item, starts_field};
use super::{Kind, Unit};
use crate::note::roles::{Role, Vocabulary};
use crate::note::{dates, day_names, stated_day};

/// A unit that those after it may stand under.
#[derive(Clone, Copy)]
enum Open {
    Heading(u8),
    /// A paragraph that ends in a colon, or starts with a bold lead-in.
    Introduction,
    /// The same where it says that what follows has failed, which must not be lost on any of it.
    Warning,
    Callout,
    /// With the width of its margin.
    Item(usize),
    TableHeader,
}

pub fn attach(text: &str, units: &mut [Unit]) {
    let mut open: Vec<(Open, usize)> = Vec::new();
    for nth in 0..units.len() {
        let unit = &units[nth];
        if matches!(unit.kind, Kind::Property | Kind::Aside) {
            continue;
        }
        let own = &text[unit.range.clone()];
        if nth > 0 && !starts_line(text, unit) {
            units[nth].label = units[nth - 1].label;
            continue;
        }
        let said = own.trim_start_matches([' ', '\t', '>']);
        let margin =
            own[..own.len() - said.len()].bytes().map(|byte| if byte == b'\t' { 4 } else { 1 }).sum();
        let is_item = unit.kind == Kind::Prose && is_item(said);
        let follows_row = nth > 0
            && units[nth - 1].kind == Kind::Row
            && !text[units[nth - 1].range.end..unit.range.start].contains("\n\n");
        let holds_it = |above: Open, label: &str| match (above, unit.kind) {
            (Open::Heading(above), Kind::Heading(level)) => above < level,
            (_, Kind::Heading(_)) => false,
            // `**Fix:** oil` is no part of `**Cause:**`, but `**First try:** oil` is part of `**What failed**`.
            (Open::Heading(7), _) if introduces(label) && !is_dead_end(label) => !is_bold_field(said),
            (Open::Warning, _) => !is_bold_field(said),
            (Open::Callout, _) => own.starts_with('>'),
            (Open::Heading(_), _) => true,
            (Open::Introduction, kind) => is_item || margin > 0 || kind != Kind::Prose,
            (Open::Item(above), _) => margin > above + 1,
            (Open::TableHeader, kind) => kind == Kind::Row && follows_row,
        };
        let last_held =
            open.iter().position(|(above, label)| !holds_it(*above, &text[units[*label].range.clone()]));
        open.truncate(last_held.unwrap_or(open.len()));
        let label = open.last().copied();
        let opens = match unit.kind {
            Kind::Heading(level) => Some(Open::Heading(level)),
            Kind::Row if !matches!(label, Some((Open::TableHeader, _))) => Some(Open::TableHeader),
            Kind::Prose if is_item => Some(Open::Item(margin)),
            Kind::Prose if said.starts_with("[!") && own.starts_with('>') => Some(Open::Callout),
            Kind::Prose if margin == 0 && (introduces(own) || is_bold_field(said)) => {
                let label = said.split([':', '：']).next().unwrap_or_default();
                Some(if is_dead_end(label) { Open::Warning } else { Open::Introduction })
            }
            _ => None,
        };
        open.extend(opens.map(|opens| (opens, nth)));
        units[nth].label = label.map(|(_, label)| label);
    }
}

fn is_bold_field(said: &str) -> bool {
    said.starts_with("**") && starts_field(said)
}

/// Whether a heading or lead-in says that what follows did not work.
pub fn is_dead_end(label: &str) -> bool {
    label.len() <= 200
        && Vocabulary::default().heading(label.trim_matches(['#', '*', ' '])) == Some(Role::DeadEnd)
}

pub fn introduces(text: &str) -> bool {
    text.trim_end().trim_end_matches(['*', '_']).ends_with([':', '：'])
}

fn starts_line(text: &str, unit: &Unit) -> bool {
    unit.range.start == 0 || text.as_bytes()[unit.range.start - 1] == b'\n'
}

/// A heading with a day in it and a `**Date:**` line date the rest of their section, and `- DATE: text` its item.
pub fn add_dates(text: &str, units: &mut [Unit]) {
    let mut by_level = [None; 8];
    let mut level = 0;
    let mut item = None;
    for unit in units.iter_mut().filter(|unit| unit.kind != Kind::Property) {
        let own = &text[unit.range.clone()];
        if starts_line(text, unit) && !own.starts_with([' ', '\t']) {
            item = own.strip_prefix("- ").filter(|said| said.get(10..11) == Some(":")).and_then(dates::iso);
            // The title's date, and one just below the title, are the note's.
            match unit.kind {
                Kind::Heading(heading) => {
                    level = usize::from(heading);
                    by_level[level..].fill(None);
                    by_level[level] = if level > 1 {
                        dates::first_iso(own).or_else(|| day_names::within(own))
                    } else {
                        None
                    };
                }
                Kind::Prose if level > 1 => {
                    by_level[level] = stated_day::in_labelled_line(own).or(by_level[level])
                }
                _ => {}
            }
        }
        unit.date = item.or_else(|| by_level.iter().rev().find_map(|day| *day));
    }
}
