//! The rules of recurring tasks, in the English of the Tasks plugin.

use jiff::civil::{Date, Weekday};
use jiff::{Span, Unit};
use spren_protocol::{Error, Result};

use super::dates;

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Enough days to reach the next 29 February.
const HORIZON: usize = 3000;

#[derive(Debug)]
pub struct Rule {
    /// Whether the next date counts from completion rather than from the task's own date.
    pub when_done: bool,
    interval: i32,
    unit: Option<Unit>,
    weekdays: Vec<Weekday>,
    months: Vec<i8>,
    /// Days of the month, or with `weekdays` their turn in it. Negative ones count from its end.
    positions: Vec<i8>,
}

impl Rule {
    pub fn parse(text: &str) -> Result<Self> {
        let unknown = || {
            Error::invalid(
                format!("the recurrence `{text}` is not understood"),
                "write it like `every 2 weeks on Monday`, or complete this task in Obsidian",
            )
        };
        let lower = text.to_lowercase().replace(',', " ");
        let words = lower.trim().strip_prefix("every ").ok_or_else(unknown)?;
        let (words, when_done) =
            words.strip_suffix("when done").map_or((words, false), |words| (words, true));
        let mut rule =
            Self { when_done, interval: 1, unit: None, weekdays: vec![], months: vec![], positions: vec![] };
        let mut previous = "";
        for word in words.split_whitespace() {
            rule.read(word, previous).ok_or_else(unknown)?;
            previous = word;
        }
        let says_when = rule.unit.is_some() || !rule.weekdays.is_empty() || !rule.months.is_empty();
        if says_when { Ok(rule) } else { Err(unknown()) }
    }

    fn read(&mut self, word: &str, previous: &str) -> Option<()> {
        let singular = word.strip_suffix('s').unwrap_or(word);
        let weekday = WEEKDAYS.iter().position(|name| singular.len() >= 3 && name.starts_with(singular));
        match singular {
            "on" | "the" | "and" | "in" | "of" => {}
            "other" => self.interval = 2,
            "day" => self.unit = self.unit.or(Some(Unit::Day)),
            "week" => self.unit = Some(Unit::Week),
            "month" => self.unit = Some(Unit::Month),
            "year" => self.unit = Some(Unit::Year),
            "weekday" => self.weekdays.extend(Weekday::Monday.cycle_forward().take(5)),
            "first" | "second" | "third" | "fourth" => {
                self.positions.push(
                    ["first", "second", "third", "fourth"].iter().position(|name| *name == word)? as i8 + 1,
                );
            }
            "last" => match self.positions.last_mut() {
                Some(position) if !["the", "and", "on"].contains(&previous) => *position = -*position,
                _ => self.positions.push(-1),
            },
            _ if weekday.is_some() => self.weekdays.push(Weekday::Monday.wrapping_add(weekday? as i64)),
            _ if dates::month(word).is_some() => self.months.extend(dates::month(word)),
            _ if previous.is_empty() && word.parse::<u16>().is_ok() => {
                self.interval = word.parse().ok().filter(|&n| n > 0)?
            }
            _ => self.positions.push(
                word.trim_end_matches(char::is_alphabetic)
                    .parse()
                    .ok()
                    .filter(|day| (1..=31).contains(day))?,
            ),
        }
        Some(())
    }

    /// The first date that the rule gives after `from`.
    pub fn after(&self, from: Date) -> Result<Date> {
        let next = if self.weekdays.is_empty() && self.months.is_empty() && self.positions.is_empty() {
            let span = match self.unit {
                Some(Unit::Week) => Span::new().try_weeks(self.interval),
                Some(Unit::Month) => Span::new().try_months(self.interval),
                Some(Unit::Year) => Span::new().try_years(self.interval),
                _ => Span::new().try_days(self.interval),
            };
            span.and_then(|span| from.checked_add(span)).ok()
        } else {
            from.series(Span::new().days(1)).skip(1).take(HORIZON).find(|&date| self.falls_on(date, from))
        };
        next.ok_or_else(|| {
            Error::invalid("the recurrence gives no next date", "correct the rule in the note")
        })
    }

    fn falls_on(&self, date: Date, from: Date) -> bool {
        let periods = match self.unit {
            Some(Unit::Week) => {
                ((date - from).get_days() + i32::from(from.weekday().to_monday_zero_offset())) / 7
            }
            Some(Unit::Month) => {
                i32::from(date.year() - from.year()) * 12 + i32::from(date.month() - from.month())
            }
            Some(Unit::Year) => i32::from(date.year() - from.year()),
            _ => 0,
        };
        let day = date.day();
        let from_end = date.days_in_month() - date.day() + 1;
        let (forward, backward) =
            if self.weekdays.is_empty() { (day, from_end) } else { ((day + 6) / 7, (from_end + 6) / 7) };
        let in_position = match self.positions.as_slice() {
            [] => !self.weekdays.is_empty() || day == from.day(),
            positions => positions.contains(&forward) || positions.contains(&-backward),
        };
        periods % self.interval == 0
            && in_position
            && (self.weekdays.is_empty() || self.weekdays.contains(&date.weekday()))
            && (self.months.is_empty() || self.months.contains(&date.month()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_give_the_next_date_after_a_friday() {
        for (rule, next) in [
            ("every 3 days", "2026-02-02"),
            ("every month", "2026-02-28"),
            ("every weekday", "2026-02-02"),
            ("every 2 weeks on Monday, Friday", "2026-02-09"),
            ("every month on the last", "2026-01-31"),
            ("every month on the 2nd last Friday", "2026-02-20"),
            ("every April and December on the 1st and 24th", "2026-04-01"),
            ("every Sunday when done", "2026-02-01"),
        ] {
            let found = Rule::parse(rule).unwrap().after("2026-01-30".parse().unwrap()).unwrap();
            assert_eq!(found.to_string(), next, "{rule}");
        }
        assert!(Rule::parse("every blue moon").is_err());
    }
}
