//! The days that a question is about.

use jiff::ToSpan;
use jiff::civil::Date;

use super::phrases::Wording;
use crate::clock::days_between;
use crate::index::words;
use crate::note::dates;

/// Each section of the phrases, with how many days ago it starts and ends.
pub const SPANS: [(&str, i32, i32); 7] = [
    ("two days ago", 2, 2),
    ("today", 0, 0),
    ("yesterday", 1, 1),
    ("this week", 7, 0),
    ("last week", 14, 3),
    ("this month", 31, 0),
    ("last month", 62, 14),
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const NUMBERS: [&str; 7] = ["one", "two", "three", "four", "five", "six", "seven"];

pub fn is_calendar_word(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
        || dates::month(word).is_some()
        || WEEKDAYS.contains(&word)
        || NUMBERS.contains(&word)
        || ["day", "days", "week", "month", "ago", "morning", "afternoon", "evening"].contains(&word)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Period {
    first: Date,
    last: Date,
    /// For a month that was named without a year.
    in_any_year: bool,
}

impl Period {
    pub(super) fn named_in(question: &str, wording: &Wording, today: Date) -> Option<Self> {
        let words: Vec<&str> = words::words(question).collect();
        dates::first_iso(question)
            .map(|day| Self::new(day, day))
            .or_else(|| Self::on_calendar(&words))
            .or_else(|| Self::before(wording, today))
    }

    pub fn contains(self, date: Date) -> bool {
        self.closeness(date) == 1.0
    }

    /// 1 for a note from the period. Things are often written down a little later, so it fades
    /// slowly after the period and quickly before it.
    pub fn closeness(self, date: Date) -> f32 {
        let date =
            if self.in_any_year { date.with().year(self.first.year()).build().unwrap_or(date) } else { date };
        let early = days_between(date, self.first).max(0) as f32;
        let late = days_between(self.last, date).max(0) as f32;
        (-early / 2.0 - late / 10.0).exp()
    }

    fn new(first: Date, last: Date) -> Self {
        Self { first, last, in_any_year: false }
    }

    fn on_calendar(words: &[&str]) -> Option<Self> {
        let year = words
            .iter()
            .filter(|word| word.len() == 4)
            .find_map(|word| word.parse::<i16>().ok().filter(|year| (1900..2200).contains(year)));
        let day_at =
            |at: Option<usize>| words.get(at?)?.trim_end_matches(char::is_alphabetic).parse::<i8>().ok();
        let month = words.iter().enumerate().find_map(|(at, word)| {
            let month = dates::month(word)?;
            let before = at.checked_sub(if at > 0 && words[at - 1] == "of" { 2 } else { 1 });
            let day = day_at(Some(at + 1)).or(day_at(before));
            // `may` and `march` are also verbs, and `Jan` and `April` also people.
            let is_introduced =
                at > 0 && ["in", "during", "since"].contains(&words[at - 1].to_lowercase().as_str());
            (day.is_some()
                || is_introduced
                || words.get(at + 1).is_some_and(|next| next.parse().ok() == year && year.is_some()))
            .then_some((month, day))
        });
        let Some((month, day)) = month else {
            return Date::new(year?, 1, 1).ok().map(|first| Self::new(first, first.last_of_year()));
        };
        let first = Date::new(year.unwrap_or(2000), month, day.unwrap_or(1)).ok()?;
        Some(Self {
            first,
            last: if day.is_some() { first } else { first.last_of_month() },
            in_any_year: year.is_none(),
        })
    }

    fn before(wording: &Wording, today: Date) -> Option<Self> {
        let ago = |days: i32| today.saturating_sub(days.days());
        if let Some((_, from, to)) = SPANS.into_iter().find(|(section, ..)| wording.has(section)) {
            return Some(Self::new(ago(from), ago(to)));
        }
        let words = wording.words();
        let counted = words.windows(3).find_map(|said| match said {
            [count, "days" | "day", "ago"] => count.parse::<u8>().ok().map(i32::from).or_else(|| {
                NUMBERS.iter().zip(1..).find(|(word, _)| *word == count).map(|(_, number)| number)
            }),
            _ => None,
        });
        let by_weekday = words.windows(2).find_map(|said| {
            let weekday = WEEKDAYS
                .iter()
                .position(|own| *own == said[1])
                .filter(|_| ["on", "last"].contains(&said[0]))?;
            Some((i32::from(today.weekday().to_monday_zero_offset()) - weekday as i32 + 6) % 7 + 1)
        });
        counted.or(by_weekday).map(|days| Self::new(ago(days), ago(days)))
    }
}
