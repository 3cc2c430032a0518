//! A note, a name and an addition, apart by NUL bytes, through every editor: no panic, and no loss.
#![no_main]

use serde_json::Value;
use spren_daemon::fuzzing::encoding::Decoded;
use spren_daemon::fuzzing::section::Splice;
use spren_daemon::fuzzing::{
    Note, Properties, conventions, marked, merge, properties, property_edit, section, task_edit, written_back,
};
use spren_protocol::json::INDENTED;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.split(|&byte| byte == 0).map(Decoded::new);
    let [file, name, addition] = [(); 3].map(|()| parts.next().unwrap_or_else(|| Decoded::new(b"key")));
    let (text, name, addition) = (file.text.as_str(), name.text.as_str(), addition.text.as_str());
    let keeps_every_character = |edited: &str| {
        let mut rest = edited.chars();
        text.chars().all(|character| rest.any(|own| own == character))
    };

    let stamps = &conventions().stamps;
    let value = serde_json::from_str(addition).unwrap_or_else(|_| Value::from(addition));
    for edited in [
        property_edit::set(text, name, &value),
        property_edit::push(text, name, &value),
        property_edit::remove(text, name),
    ] {
        assert!(
            edited.is_err() || edited.is_ok_and(|edited| properties::body(&edited) == properties::body(text))
        );
    }
    if let Ok(edited) = property_edit::set(text, name, &value) {
        assert_eq!(Properties::of(&edited).get(name), Some(&value));
    }
    if let Ok(edited) = section::append_creating(text, name, addition) {
        assert!(keeps_every_character(&edited));
        std::hint::black_box(file.encode(&edited).ok());
    }
    let (note, now) = (Note::parse(text), "2026-05-20T12:00:00+00:00[UTC]".parse().expect("a time"));
    assert_eq!(properties::body(&stamps.refresh_updated(text, &now)), properties::body(text));
    for task in &note.tasks {
        std::hint::black_box(task_edit::complete(text, &note, task, now.date()).ok());
    }
    let sections: Vec<_> = note.sections(text).collect();
    if let Some(found) = sections.get(name.len() % sections.len().max(1)) {
        let splices = [
            Splice::replace(text, found.content.clone(), addition),
            Splice::append(text, found.content.clone(), addition),
        ];
        for edited in splices.iter().filter_map(|splice| splice.apply_checked().ok()) {
            assert!(edited.starts_with(text[..found.content.start].trim_end()));
            assert!(edited.ends_with(&text[found.content.end..]));
            let later = sections.iter().filter(|later| later.heading.range.start >= found.content.end);
            let now = Note::parse(&edited);
            for heading in later.map(|later| later.heading) {
                let start = heading.range.start + edited.len() - text.len();
                assert!(
                    now.sections(&edited).any(|own| own.heading.range.start == start),
                    "{}",
                    heading.text
                );
            }
        }
        std::hint::black_box((
            written_back::without_own_heading(addition, found),
            written_back::reworded_heading(addition, text, found),
        ));
    }
    std::hint::black_box((
        marked::set(text, addition),
        section::demote(text, 4),
        property_edit::assignment(addition).ok(),
        merge::three_way(text, name, addition, stamps),
    ));
    assert_eq!(merge::three_way(text, text, text, stamps).as_deref(), Some(text));
    assert_eq!(serde_json::from_str::<Value>(&INDENTED.update(text, &value)).ok(), Some(value));
});
