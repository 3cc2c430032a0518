//! Dates as people spell them. One that could mean two days is reported, never guessed.

use std::cmp::Ordering;
use std::sync::LazyLock;

use jiff::ZonedDateTime;
use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};
use regex::Regex;
use spren_protocol::{Error, Result};

use super::Flaw;

const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// Each names its parts `y`, `m` or `month`, and `d`; or `a` and `b` where the order is open.
static SPELLINGS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let time = r"(?:(?:T|,? +(?:at +)?)(?<h>[0-9]{1,2}):(?<min>[0-9]{2})(?::(?<s>[0-9]{2})(?<frac>[.,][0-9]+)?)? ?(?<half>[ap]m)? ?(?<zone>Z|UTC|GMT|[+-][0-9]{2}(?::?[0-9]{2})?)?)?";
    let weekday = r"(?:(?<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\.?,? +)?";
    [
        r"(?<y>[0-9]{4})[-/.](?<m>[0-9]{1,2})[-/.](?<d>[0-9]{1,2})",
        r"(?<y>(?:19|20)[0-9]{2})(?<m>[0-9]{2})(?<d>[0-9]{2})",
        r"(?<d>[0-9]{1,2})\. ?(?<m>[0-9]{1,2})\. ?(?<y>[0-9]{4})",
        r"(?<a>[0-9]{1,2})[-/](?<b>[0-9]{1,2})[-/](?<y>[0-9]{4}|[0-9]{2})",
        r"(?<d>[0-9]{1,2})(?<th>st|nd|rd|th)?\.?[- ]+(?:of )?(?<month>[a-z]{3,9})\.?,?[- ]+(?<y>[0-9]{4}|[0-9]{2})",
        r"(?<month>[a-z]{3,9})\.? +(?<d>[0-9]{1,2})(?<th>st|nd|rd|th)?,? +(?<y>[0-9]{4})",
    ]
    .map(|date| Regex::new(&format!(r"(?i-u)^(?:\[\[)?{weekday}{date}{time}(?:\]\])?$")).expect("valid"))
    .into()
});

/// A day, with as much of a time and an offset as was written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Moment {
    pub date: Date,
    pub time: Option<Time>,
    pub offset: Option<Offset>,
}

impl Moment {
    /// Compares at the coarser of the two resolutions, so a day is not later than its own morning.
    pub fn compare(&self, other: &Self, zone: &TimeZone) -> Ordering {
        let instant = |moment: &Self| {
            let zone = moment.offset.map_or_else(|| zone.clone(), TimeZone::fixed);
            zone.to_timestamp(moment.date.to_datetime(moment.time?)).ok()
        };
        instant(self).zip(instant(other)).map_or_else(|| self.date.cmp(&other.date), |(a, b)| a.cmp(&b))
    }
}

pub fn parse(text: &str) -> Result<Moment> {
    let text = text.trim();
    if text.len() == 10
        && let Some(date) = iso(text)
    {
        return Ok(Moment { date, time: None, offset: None });
    }
    let unreadable = || Error::invalid(format!("`{text}` is not a date"), "write it as YYYY-MM-DD");
    let parts = spelling(text).ok_or_else(unreadable)?;
    if is_ambiguous(&parts) {
        return Err(Error::invalid(
            format!("`{text}` could be day/month or month/day"),
            "write it as YYYY-MM-DD",
        ));
    }
    read(&parts).ok_or_else(unreadable)
}

/// What `doctor` should say about `value`, which stands where a date belongs.
pub fn flaw(field: &str, value: &str) -> Option<Flaw> {
    let error = parse(value).err()?;
    let kind = if is_ambiguous(&spelling(value.trim())?) { "ambiguous-date" } else { "invalid-date" };
    Some(Flaw::new(kind, error.about(field)))
}

/// The `YYYY-MM-DD` at the start of `text`.
pub fn iso(text: &str) -> Option<Date> {
    let day = text.get(..10)?;
    (day.as_bytes()[4] == b'-' && day.as_bytes()[7] == b'-').then(|| day.parse().ok())?
}

/// The first `YYYY-MM-DD` anywhere in `text`.
pub fn first_iso(text: &str) -> Option<Date> {
    text.char_indices()
        .filter(|(_, character)| character.is_ascii_digit())
        .find_map(|(at, _)| iso(&text[at..]))
}

/// The number of a month, from its English name or at least three letters of it.
pub fn month(name: &str) -> Option<i8> {
    let starts = |full: &&str| {
        name.len() >= 3 && full.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
    };
    MONTHS.iter().position(starts).map(|index| index as i8 + 1)
}

/// `now`, spelled the way `model` is. Where that would be ambiguous, it is `YYYY-MM-DD` instead.
pub fn spell_like(model: &str, now: &ZonedDateTime) -> Option<String> {
    let model = model.trim();
    let parts = spelling(model)?;
    let offset = parts.name("zone").and_then(|zone| offset(zone.as_str()));
    let now = offset.map_or_else(|| now.clone(), |offset| now.with_time_zone(TimeZone::fixed(offset)));
    let month_first = number(&parts, "b").is_some_and(|second| second > 12);
    let (first, second) = if month_first { (now.month(), now.day()) } else { (now.day(), now.month()) };
    let hour = if parts.name("half").is_some() { (now.hour() + 11) % 12 + 1 } else { now.hour() };
    let unpadded = parts.name("month").is_some()
        || ["m", "d", "a", "b"].iter().any(|name| parts.name(name).is_some_and(|part| part.len() == 1));
    let spell = |name: &str, old: &str| {
        let padded = |value: i8| {
            if unpadded && !old.starts_with('0') { value.to_string() } else { format!("{value:02}") }
        };
        match name {
            "y" => now.strftime(if old.len() == 2 { "%y" } else { "%Y" }).to_string(),
            "m" => padded(now.month()),
            "d" => padded(now.day()),
            "a" => padded(first),
            "b" => padded(second),
            "month" => now.strftime(if MONTHS.contains(&old) { "%B" } else { "%b" }).to_string(),
            "weekday" => now.strftime(if old.len() > 4 { "%A" } else { "%a" }).to_string(),
            "th" => ordinal(now.day()).to_owned(),
            "h" => format!("{hour:0width$}", width = old.len()),
            "min" => format!("{:02}", now.minute()),
            "s" => format!("{:02}", now.second()),
            "frac" => format!(".{:09}", now.subsec_nanosecond()).chars().take(old.len()).collect(),
            _ => now.strftime(if old.ends_with('M') { "%p" } else { "%P" }).to_string(),
        }
    };
    let changes = ["y", "m", "d", "a", "b", "month", "weekday", "th", "h", "min", "s", "frac", "half"]
        .iter()
        .filter_map(|name| parts.name(name).map(|part| (part.range(), spell(name, part.as_str()))));
    let spelled = super::lines::splice(model, changes.collect());
    Some(if parse(&spelled).is_ok() { spelled } else { now.date().to_string() })
}

fn ordinal(day: i8) -> &'static str {
    match day {
        1 | 21 | 31 => "st",
        2 | 22 => "nd",
        3 | 23 => "rd",
        _ => "th",
    }
}

fn spelling(text: &str) -> Option<regex::Captures<'_>> {
    let plausible = text.len() <= 64 && text.contains(|character: char| character.is_ascii_digit());
    plausible.then(|| SPELLINGS.iter().find_map(|spelling| spelling.captures(text)))?
}

fn number(parts: &regex::Captures<'_>, name: &str) -> Option<i8> {
    parts.name(name)?.as_str().parse().ok()
}

fn is_ambiguous(parts: &regex::Captures<'_>) -> bool {
    number(parts, "a").zip(number(parts, "b")).is_some_and(|(a, b)| a != b && a <= 12 && b <= 12)
}

fn read(parts: &regex::Captures<'_>) -> Option<Moment> {
    let year: i16 = parts["y"].parse().ok()?;
    let (month, day) = match number(parts, "a").zip(number(parts, "b")) {
        Some((a, b)) => (a.min(b), a.max(b)),
        None => (number(parts, "m").or_else(|| month(parts.name("month")?.as_str()))?, number(parts, "d")?),
    };
    let time = match number(parts, "h") {
        Some(hour) => {
            let afternoon = parts.name("half").map(|half| half.as_str().eq_ignore_ascii_case("pm"));
            let hour = afternoon.map_or(hour, |afternoon| hour % 12 + if afternoon { 12 } else { 0 });
            Some(Time::new(hour, number(parts, "min")?, number(parts, "s").unwrap_or(0), 0).ok()?)
        }
        None => None,
    };
    let date = Date::new(if parts["y"].len() == 2 { 2000 + year } else { year }, month, day).ok()?;
    Some(Moment { date, time, offset: parts.name("zone").and_then(|zone| offset(zone.as_str())) })
}

fn offset(zone: &str) -> Option<Offset> {
    let Some(digits) = zone.strip_prefix(['+', '-']) else { return Some(Offset::UTC) };
    let digits = digits.replace(':', "");
    let minutes = digits[..2].parse::<i32>().ok()? * 60 + digits[2..].parse::<i32>().unwrap_or(0);
    Offset::from_seconds(if zone.starts_with('-') { -60 * minutes } else { 60 * minutes }).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_day_agree() {
        let spellings = "2026-03-14|2026/3/14|20260314|14.03.2026|14/03/2026|3/14/26|14 March 2026|Mar 14th, 2026|\
            Saturday, March 14, 2026|14-Mar-2026|2026-03-14 9:15 pm|2026-03-14T09:15:00.5+01:00|[[2026-03-14]]";
        for text in spellings.split('|') {
            assert_eq!(parse(text).unwrap().date.to_string(), "2026-03-14", "{text}");
        }
        assert_eq!(flaw("due", "03/04/2026").unwrap().kind, "ambiguous-date");
        assert_eq!(flaw("due", "2026-02-30").unwrap().kind, "invalid-date");
        assert_eq!(flaw("deadline", "TBD"), None);
    }

    #[test]
    fn a_new_time_takes_the_old_spelling() {
        let now = "2026-11-02T15:04:05+00:00[UTC]".parse().unwrap();
        for (model, spelled) in [
            ("2020-01-01", "2026-11-02"),
            ("2020-01-01T10:00:00+02:00", "2026-11-02T17:04:05+02:00"),
            ("2020-01-01 10:00", "2026-11-02 15:04"),
            ("March 14th, 2020", "November 2nd, 2026"),
            ("14.03.2020", "02.11.2026"),
            ("14/03/2020", "2026-11-02"),
        ] {
            assert_eq!(spell_like(model, &now).unwrap(), spelled);
        }
    }
}
