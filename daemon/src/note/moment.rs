//! A time in one of Obsidian's date formats, which are Moment's. Names of months and days are English.

use jiff::ToSpan;
use jiff::civil::DateTime;

/// Each token with its `strftime` form.
const TOKENS: [(&str, &str); 29] = [
    ("YYYY", "%Y"),
    ("YY", "%y"),
    ("MMMM", "%B"),
    ("MMM", "%b"),
    ("MM", "%m"),
    ("M", "%-m"),
    ("DDDD", "%j"),
    ("DDD", "%-j"),
    ("DD", "%d"),
    ("D", "%-d"),
    ("dddd", "%A"),
    ("ddd", "%a"),
    ("d", "%w"),
    ("E", "%u"),
    ("GGGG", "%G"),
    ("WW", "%V"),
    ("W", "%-V"),
    ("Q", "%q"),
    ("HH", "%H"),
    ("H", "%-H"),
    ("hh", "%I"),
    ("h", "%-I"),
    ("mm", "%M"),
    ("ss", "%S"),
    ("A", "%p"),
    ("a", "%P"),
    ("LL", "%B %-d, %Y"),
    ("LT", "%-I:%M %p"),
    ("L", "%m/%d/%Y"),
];

pub fn format(pattern: &str, time: DateTime) -> String {
    // Moment's English weeks start on Sunday, and belong to the year of their Saturday.
    let saturday = time.date().saturating_add((6 - time.weekday().to_sunday_zero_offset()).days());
    let week = (saturday.day_of_year() - 1) / 7 + 1;
    let computed = [
        ("Do", ordinal(time.day())),
        ("gggg", saturday.year().to_string()),
        ("ww", format!("{week:02}")),
        ("w", week.to_string()),
    ];
    let usual = TOKENS.iter().map(|(token, form)| (*token, time.strftime(form).to_string()));
    let mut values: Vec<(&str, String)> = computed.into_iter().chain(usual).collect();
    values.push(("dd", time.strftime("%a").to_string()[..2].to_owned()));
    values.sort_by_key(|(token, _)| std::cmp::Reverse(token.len()));

    let mut spelled = String::new();
    let mut rest = pattern;
    while let Some(next) = rest.chars().next() {
        if let Some((literal, after)) = rest.strip_prefix('[').and_then(|inner| inner.split_once(']')) {
            spelled.push_str(literal);
            rest = after;
        } else if let Some((token, value)) = values.iter().find(|(token, _)| rest.starts_with(token)) {
            spelled.push_str(value);
            rest = &rest[token.len()..];
        } else {
            spelled.push(next);
            rest = &rest[next.len_utf8()..];
        }
    }
    spelled
}

fn ordinal(day: i8) -> String {
    let ending = match day {
        1 | 21 | 31 => "st",
        2 | 22 => "nd",
        3 | 23 => "rd",
        _ => "th",
    };
    format!("{day}{ending}")
}

#[test]
fn each_token_is_spelled_as_moment_does() {
    let time = jiff::civil::date(2026, 5, 3).at(9, 5, 0, 0);
    for (pattern, spelled) in [
        ("YYYY/MM-MMMM/YYYY-MM-DD-dddd", "2026/05-May/2026-05-03-Sunday"),
        ("MMM Do, YY [at] h:mm A", "May 3rd, 26 at 9:05 AM"),
        ("gggg-[W]ww GGGG-[W]WW", "2026-W19 2026-W18"),
        ("YYYY年M月D日 dd [Q]Q DDDD", "2026年5月3日 Su Q2 123"),
    ] {
        assert_eq!(format(pattern, time), spelled);
    }
}
