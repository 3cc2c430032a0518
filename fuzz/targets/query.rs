//! Any text, read as a Dataview query, a date and a recurrence: no panic, and no endless work.
#![no_main]

use spren_daemon::fuzzing::recurrence::Rule;
use spren_daemon::fuzzing::{dates, parse_query};

libfuzzer_sys::fuzz_target!(|text: &str| {
    std::hint::black_box(parse_query(text).is_ok());
    let now = "2026-05-20T12:00:00+00:00[UTC]".parse().expect("a time");
    if let Some(spelled) = dates::spell_like(text, &now) {
        assert!(dates::parse(&spelled).is_ok());
    }
    if let Ok(rule) = Rule::parse(text) {
        assert!(rule.after(now.date()).ok().is_none_or(|next| next > now.date()));
    }
});
