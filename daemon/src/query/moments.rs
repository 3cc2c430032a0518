//! Dates and durations as Dataview writes them.

use jiff::civil::{DateTime, Time};
use jiff::fmt::friendly::{Designator, Spacing, SpanPrinter};
use jiff::tz::TimeZone;
use jiff::{Span, ToSpan};
use spren_protocol::{Error, ErrorKind, Result};

use super::value::Value;
use crate::note::dates;

pub const SHORTHANDS: [&str; 10] =
    ["now", "today", "tomorrow", "yesterday", "sow", "eow", "som", "eom", "soy", "eoy"];

/// Luxon's tokens with their `strftime` forms.
const TOKENS: [(&str, &str); 42] = [
    ("yyyy", "%Y"),
    ("yy", "%y"),
    ("y", "%Y"),
    ("MMMM", "%B"),
    ("MMM", "%b"),
    ("MM", "%m"),
    ("M", "%-m"),
    ("LLLL", "%B"),
    ("LLL", "%b"),
    ("dd", "%d"),
    ("d", "%-d"),
    ("EEEE", "%A"),
    ("EEE", "%a"),
    ("E", "%u"),
    ("cccc", "%A"),
    ("ccc", "%a"),
    ("HH", "%H"),
    ("H", "%-H"),
    ("hh", "%I"),
    ("h", "%-I"),
    ("mm", "%M"),
    ("ss", "%S"),
    ("a", "%p"),
    ("WW", "%V"),
    ("W", "%-V"),
    ("kkkk", "%G"),
    ("q", "%q"),
    ("LL", "%m"),
    ("L", "%-m"),
    ("c", "%u"),
    ("m", "%-M"),
    ("s", "%-S"),
    ("o", "%-j"),
    ("ooo", "%j"),
    ("t", "%-I:%M %p"),
    ("T", "%H:%M"),
    ("tt", "%-I:%M:%S %p"),
    ("TT", "%H:%M:%S"),
    ("DDDD", "%A, %B %-d, %Y"),
    ("D", "%-m/%-d/%Y"),
    ("DD", "%b %-d, %Y"),
    ("DDD", "%B %-d, %Y"),
];

pub fn parse_date(text: &str) -> Option<DateTime> {
    let text = text.trim();
    let whole_month = || (text.len() == 7).then(|| dates::parse(&format!("{text}-01")).ok())?;
    // Eight digits are more often a number than a date.
    let may_be_a_day = text.parse::<u64>().is_err() && !text.starts_with("[[");
    let moment = match dates::parse(text) {
        Ok(moment) if may_be_a_day => moment,
        _ => whole_month()?,
    };
    let written = moment.date.to_datetime(moment.time.unwrap_or(Time::MIN));
    moment.offset.map_or(Some(written), |offset| {
        Some(TimeZone::system().to_datetime(offset.to_timestamp(written).ok()?))
    })
}

pub fn shorthand(name: &str, now: DateTime) -> Option<DateTime> {
    let today = now.date();
    let monday = today.checked_sub(today.weekday().to_monday_zero_offset().days()).ok()?;
    let day = match name {
        "now" => return Some(now),
        "today" => today,
        "tomorrow" => today.tomorrow().ok()?,
        "yesterday" => today.yesterday().ok()?,
        "sow" => monday,
        "eow" => monday.checked_add(6.days()).ok()?,
        "som" => today.first_of_month(),
        "eom" => today.last_of_month(),
        "soy" => today.first_of_year(),
        "eoy" => today.last_of_year(),
        _ => return None,
    };
    Some(day.to_datetime(if name.starts_with("eo") { Time::MAX } else { Time::MIN }))
}

pub fn parse_duration(text: &str) -> Option<Span> {
    let text = text.trim();
    (text.starts_with(|c: char| c.is_ascii_digit()) && text.ends_with(char::is_alphabetic))
        .then(|| text.parse().ok())?
}

/// With months of 30 days and years of 365, as in Luxon.
pub fn seconds(span: &Span) -> f64 {
    let days = f64::from(span.get_years()) * 365.0
        + f64::from(span.get_months()) * 30.0
        + f64::from(span.get_weeks()) * 7.0
        + f64::from(span.get_days());
    ((days * 24.0 + f64::from(span.get_hours())) * 60.0 + span.get_minutes() as f64) * 60.0
        + span.get_seconds() as f64
}

pub fn from_seconds(seconds: f64) -> Option<Span> {
    let whole = (seconds.abs().round() as i64).min(i64::MAX / 2);
    let span = Span::new()
        .try_days(whole / 86_400)
        .ok()?
        .hours(whole / 3600 % 24)
        .minutes(whole / 60 % 60)
        .seconds(whole % 60);
    Some(if seconds < 0.0 { -span } else { span })
}

pub fn describe(span: &Span) -> String {
    SpanPrinter::new()
        .designator(Designator::Verbose)
        .spacing(Spacing::BetweenUnitsAndDesignators)
        .comma_after_designator(true)
        .span_to_string(span)
}

pub fn part_of_date(date: DateTime, name: &str) -> Value {
    let part: i16 = match name {
        "year" => date.year(),
        "month" => date.month().into(),
        "day" => date.day().into(),
        "hour" => date.hour().into(),
        "minute" => date.minute().into(),
        "second" => date.second().into(),
        "weekday" => date.weekday().to_monday_one_offset().into(),
        "week" | "weekyear" => date.date().iso_week_date().week().into(),
        _ => return Value::Null,
    };
    Value::Number(part.into())
}

pub fn part_of_duration(span: &Span, name: &str) -> Value {
    let units = [
        ("year", 31_536_000.0),
        ("month", 2_592_000.0),
        ("week", 604_800.0),
        ("day", 86_400.0),
        ("hour", 3600.0),
        ("minute", 60.0),
        ("second", 1.0),
    ];
    units
        .iter()
        .find(|(unit, _)| *unit == name.trim_end_matches('s'))
        .map_or(Value::Null, |(_, length)| Value::Number(seconds(span) / length))
}

/// Reads a date by Luxon's tokens.
pub fn parse_as(text: &str, pattern: &str) -> Option<DateTime> {
    let mut form = String::new();
    for (nth, part) in pattern.split('\'').enumerate() {
        let characters: Vec<char> = part.chars().collect();
        for run in characters.chunk_by(|a, b| a == b).map(|run| run.iter().collect::<String>()) {
            let token = TOKENS.iter().find(|(token, _)| nth % 2 == 0 && *token == run);
            form += &token.map_or_else(|| run.replace('%', "%%"), |(_, own)| own.replace('-', ""));
        }
    }
    let parsed = jiff::fmt::strtime::parse(form, text).ok()?;
    parsed.to_datetime().or_else(|_| parsed.to_date().map(|day| day.to_datetime(Time::MIN))).ok()
}

/// Formats a duration by Luxon's tokens. Each unit gets what the larger ones in the pattern leave.
pub fn format_duration(span: &Span, pattern: &str) -> String {
    const UNITS: [(char, f64); 7] = [
        ('y', 31_536_000.0),
        ('M', 2_592_000.0),
        ('w', 604_800.0),
        ('d', 86_400.0),
        ('h', 3600.0),
        ('m', 60.0),
        ('s', 1.0),
    ];
    let tokens: String = pattern.split('\'').step_by(2).collect();
    let mut left = seconds(span);
    let mut counts = Vec::new();
    for (unit, length) in UNITS.into_iter().filter(|(unit, _)| tokens.contains(*unit)) {
        counts.push((unit, (left / length).trunc()));
        left %= length;
    }
    let mut formatted = String::new();
    for (nth, part) in pattern.split('\'').enumerate() {
        for run in Vec::from_iter(part.chars()).chunk_by(|a, b| a == b) {
            match counts.iter().find(|(unit, _)| nth % 2 == 0 && *unit == run[0]) {
                Some((_, count)) => formatted += &format!("{count:0width$}", width = run.len()),
                None => formatted.extend(run),
            }
        }
    }
    formatted
}

/// Formats with Luxon's tokens. Text in single quotes stands as it is.
pub fn format(date: DateTime, pattern: &str) -> Result<String> {
    let mut formatted = String::new();
    for (nth, part) in pattern.split('\'').enumerate() {
        let characters: Vec<char> = part.chars().collect();
        for run in characters.chunk_by(|a, b| a == b).map(|run| run.iter().collect::<String>()) {
            if nth % 2 == 1 || !run.starts_with(|c: char| c.is_ascii_alphabetic()) {
                formatted.push_str(&run);
                continue;
            }
            // As in Luxon, a letter that is no token stands for itself.
            if !run.starts_with(|c: char| "yMLdEcHhmsaWkqDSuZzotTfFxXGinI".contains(c)) {
                formatted.push_str(&run);
                continue;
            }
            let (_, form) = TOKENS.iter().find(|(token, _)| *token == run).ok_or_else(|| {
                Error::new(
                    ErrorKind::Unsupported,
                    format!("the date token `{run}` is not supported"),
                    "put plain words in single quotes",
                )
            })?;
            formatted.push_str(&date.strftime(form).to_string());
        }
    }
    Ok(formatted)
}
