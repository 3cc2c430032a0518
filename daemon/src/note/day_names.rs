//! The day that a note's name or path spells.

use std::sync::LazyLock;

use jiff::civil::Date;
use regex::{Captures, Regex};

use super::dates;

/// The tokens of Obsidian's date formats, which are Moment's, each before any that it starts with.
const TOKENS: [(&str, &str); 20] = [
    ("YYYY", "(?<y>[0-9]{4})"),
    ("YY", "(?<y>[0-9]{2})"),
    ("MMMM", r"(?<month>\pL+)"),
    ("MMM", r"(?<month>\pL+)\.?"),
    ("MM", "(?<m>[0-9]{2})"),
    ("M", "(?<m>[0-9]{1,2})"),
    ("DD", "(?<d>[0-9]{2})"),
    ("Do", r"(?<d>[0-9]{1,2})[\pL.]*"),
    ("D", "(?<d>[0-9]{1,2})"),
    ("dddd", r"[\pL-]+"),
    ("ddd", r"\pL+\.?"),
    ("dd", r"\pL+"),
    ("d", "[0-9]"),
    ("gggg", "[0-9]{4}"),
    ("GGGG", "[0-9]{4}"),
    ("ww", "[0-9]{2}"),
    ("WW", "[0-9]{2}"),
    ("w", "[0-9]{1,2}"),
    ("W", "[0-9]{1,2}"),
    ("Q", "[1-4]"),
];

/// The ways to spell a day that need no setting. `a` and `b` are day and month in an open order.
static COMMON: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let year = "(?<y>(?:19|20)[0-9]{2})";
    [
        format!("(?:^|[^0-9]){year}[-_. ](?<m>[0-9]{{1,2}})[-_. ](?<d>[0-9]{{1,2}})(?:$|[^0-9])"),
        format!("(?:^|[^0-9a-z]){year}(?<m>[0-9]{{2}})(?<d>[0-9]{{2}})(?:[0-9]{{4}}|[0-9]{{6}})?(?:$|[^0-9a-z]|t[0-9])"),
        format!("{year} ?[年년] ?(?<m>[0-9]{{1,2}}) ?[月월] ?(?<d>[0-9]{{1,2}})"),
        format!(r"(?:^|[^0-9.])(?<d>[0-9]{{1,2}})\.(?<m>[0-9]{{1,2}})\.{year}(?:$|[^0-9])"),
        format!("(?:^|[^0-9])(?<a>[0-9]{{1,2}})[-_](?<b>[0-9]{{1,2}})[-_]{year}(?:$|[^0-9])"),
        format!(r"(?:^|[^0-9])(?<d>[0-9]{{1,2}})(?:st|nd|rd|th|\.)?[-_ ](?<month>[a-z]{{3,9}}),?[-_ ]{year}"),
        format!("(?<month>[a-z]{{3,9}})[-_ ](?<d>[0-9]{{1,2}})(?:st|nd|rd|th)?,?[-_ ]{year}"),
        format!("{year}[-_ ](?<month>[a-z]{{3,9}})[-_ ](?<d>[0-9]{{1,2}})(?:$|[^0-9])"),
    ]
    .iter()
    .map(|pattern| Regex::new(pattern).expect("valid"))
    .collect()
});

/// A vault's own way to name its daily notes.
#[derive(Debug, Clone)]
pub struct DayFormat {
    pattern: Regex,
}

impl DayFormat {
    /// `format` may have folders in it. `None` if no name could match it.
    pub fn new(folder: &str, format: &str) -> Option<Self> {
        let mut pattern = String::new();
        let mut rest = format.trim();
        while let Some(next) = rest.chars().next() {
            if let Some((literal, after)) = rest.strip_prefix('[').and_then(|inner| inner.split_once(']')) {
                pattern.push_str(&regex::escape(literal));
                rest = after;
            } else if let Some((token, part)) = TOKENS.iter().find(|(token, _)| rest.starts_with(token)) {
                pattern = unnamed_like(&pattern, part) + part;
                rest = &rest[token.len()..];
            } else {
                pattern.push_str(&regex::escape(&next.to_string()));
                rest = &rest[next.len_utf8()..];
            }
        }
        let within = match folder.trim_matches('/') {
            "" => "(?:^|/)".to_owned(),
            folder => format!("^{}/(?:.*/)?", regex::escape(folder)),
        };
        Regex::new(&format!(r"{within}{pattern}\.md$")).ok().map(|pattern| Self { pattern })
    }

    pub fn day_of(&self, path: &str) -> Option<Date> {
        read(&self.pattern.captures(path)?)
    }
}

impl PartialEq for DayFormat {
    fn eq(&self, other: &Self) -> bool {
        self.pattern.as_str() == other.pattern.as_str()
    }
}

impl Eq for DayFormat {}

/// `pattern` without the group name that `part` has: `YYYY/YYYY-MM-DD` gives the year twice.
fn unnamed_like(pattern: &str, part: &str) -> String {
    match part.split_once('>') {
        Some((name, _)) => pattern.replace(&format!("{name}>"), "(?:"),
        None => pattern.to_owned(),
    }
}

/// The day in a note's name, or in its folders and name together, as in `2026/03/14.md`.
pub fn common(path: &str) -> Option<Date> {
    let mut parts = path.rsplit('/');
    let name = parts.next()?;
    if let Some(day) = dates::first_iso(name).or_else(|| within(name)) {
        return Some(day);
    }
    let leading_number = |part: &str| part.split(|c: char| !c.is_ascii_digit()).next()?.parse::<i8>().ok();
    let day: i8 = name.strip_suffix(".md")?.parse().ok()?;
    let month = parts.next()?;
    let month = leading_number(month).or_else(|| dates::month(month))?;
    Date::new(parts.next().filter(|year| year.len() == 4)?.parse().ok()?, month, day).ok()
}

/// The first day that `text` spells beyond doubt.
pub fn within(text: &str) -> Option<Date> {
    if !text.contains("19") && !text.contains("20") {
        return None;
    }
    let text = text.to_ascii_lowercase();
    COMMON.iter().find_map(|spelling| read(&spelling.captures(&text)?))
}

fn read(parts: &Captures<'_>) -> Option<Date> {
    let number = |name: &str| parts.name(name)?.as_str().parse::<i8>().ok();
    let year = parts.name("y")?.as_str();
    let year = year.parse::<i16>().ok()? + if year.len() == 2 { 2000 } else { 0 };
    let (month, day) = match number("a").zip(number("b")) {
        Some((a, b)) if a != b && a <= 12 && b <= 12 => return None,
        Some((a, b)) => (a.min(b), a.max(b)),
        None => (number("m").or_else(|| dates::month(parts.name("month")?.as_str()))?, number("d")?),
    };
    Date::new(year, month, day).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: Option<Date> = Some(Date::constant(2026, 3, 14));

    #[test]
    fn common_names_need_no_setting() {
        let names = "2026-03-14|20260314|notes-20260314|202603140915|2026.03.14|2026_3_14|14.03.2026|14-03-2026|\
            03-14-2026|March 14th, 2026|Saturday, 14 March 2026|2026-Mar-14|2026年3月14日|2026년 3월 14일|\
            2026/03/14|Journal/2026/03-March/14";
        for name in names.split('|') {
            assert_eq!(common(&format!("{name}.md")), DAY, "{name}");
        }
        for name in ["03-04-2026", "2026-02-30", "a20260314f", "v1.2.3.2026", "Top 10 of 2026", "1/2/3"] {
            assert_eq!(common(&format!("{name}.md")), None, "{name}");
        }
    }

    #[test]
    fn a_vaults_own_format_is_read_in_its_folder() {
        for (format, path, day) in [
            ("DD-MM-YY", "Daily/14-03-26.md", DAY),
            ("MM.DD.YYYY", "Daily/old/03.14.2026.md", DAY),
            ("YYYY/MM-MMMM/YYYY-MM-DD dddd", "Daily/2026/03-März/2026-03-14 Samstag.md", DAY),
            ("[Day] Do MMM YY", "Daily/Day 14th Mar 26.md", DAY),
            ("DD-MM-YY", "Elsewhere/14-03-26.md", None),
            ("YYYY-[W]ww", "Daily/2026-W11.md", None),
        ] {
            assert_eq!(DayFormat::new("Daily", format).unwrap().day_of(path), day, "{format}");
        }
    }
}
