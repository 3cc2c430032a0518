//! Any bytes, read as every kind of file: no panic, and every range is a piece of the text.
#![no_main]

use spren_daemon::fuzzing::canvas::Canvas;
use spren_daemon::fuzzing::encoding::Decoded;
use spren_daemon::fuzzing::{Entry, Note, conventions, cut, findings, gcc, link, secrets, words};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = Decoded::new(bytes);
    let text = file.text.as_str();
    assert!(file.encode(text).ok().is_none_or(|encoded| encoded == bytes));

    let note = Note::parse(text);
    let canvas = Canvas::parse(text).unwrap_or_default();
    let links =
        note.links.iter().chain(&canvas.links).flat_map(|link| [link.range.clone(), link.path_range.clone()]);
    let sections = note.sections(text).map(|section| section.range());
    let ranges = links.chain(sections).chain(note.items.iter().map(|item| item.range.clone()));
    for range in ranges.chain(cut(text, 8).into_iter().map(|unit| unit.range)) {
        assert!(text.get(range).is_some());
    }
    for word in words::words(&words::composed(text)).filter(|word| word.is_ascii()) {
        std::hint::black_box(words::code_names::parts(word));
        let (stem, lower) = (words::stem(word), word.to_ascii_lowercase());
        assert!(words::beginnings(&stem).any(|start| lower.as_bytes().starts_with(start)), "{word}");
    }
    std::hint::black_box(words::Language::of_note(text).stems(text));
    Entry::from_file("a.md", text.to_owned(), &conventions());
    std::hint::black_box((
        link::display(text),
        secrets::redact(text),
        findings(text, &Default::default()),
        gcc::commits(text),
        gcc::log(text),
        gcc::heading_value(text, "status"),
    ));
});
