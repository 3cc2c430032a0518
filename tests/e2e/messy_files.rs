use std::fs;

use crate::world::*;

type Form = (&'static str, fn(&str) -> Vec<u8>);

const ENCODINGS: [Form; 7] = [
    ("bom", |text| format!("\u{feff}{text}").into()),
    ("utf-16le", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("utf-16be", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ("windows-1252", |text| text.chars().map(|character| character as u8).collect()),
    ("crlf", |text| text.replace('\n', "\r\n").into()),
    ("mixed", |text| text.replacen('\n', "\r\n", 1).into()),
    ("no final newline", |text| text.trim_end().into()),
];

const NOTE: &str = "---\ntype: project\nupdated: 2026-05-01\ntags: [café]\n---\n# Título\n## Log\n- [ ] Visit the café [due:: 2026-05-21]\n\n## End\nSee [[Zoë]].\n";

fn answers(w: &World) -> String {
    let read = w.json("read n");
    let parts = [
        w.json("tasks")["tasks"][0]["due"].take(),
        w.json("idle")["items"][0]["idle_days"].take(),
        w.json("idle")["items"][1]["kind"].take(),
        read["headings"][2].clone(),
        read["links"][0]["path"].clone(),
    ];
    format!("{parts:?} {}", w.hits("'cafe titulo' --tag café --type project").len())
}

fn with_note(name: &str, bytes: Vec<u8>) -> World {
    let w = World::with(&[("Zoë.md", "")]);
    w.put(name, bytes);
    w
}

#[test]
fn every_encoding_gives_the_same_answers_and_keeps_its_form() {
    let clean = with_note("n.md", NOTE.into());
    let (expected, edit) = (answers(&clean), "patch n --section End --append 'Déjà vu.' --set a=é");
    has(&expected, "[String(\"2026-05-21\"), Number(19), String(\"project\")");
    clean.ok(edit);
    for (name, form) in ENCODINGS {
        let w = with_note("n.md", form(NOTE));
        assert_eq!(answers(&w), expected, "{name}");
        w.ok(edit);
        assert_eq!(fs::read(w.vault.join("n.md")).unwrap(), form(&clean.get("n.md")), "{name}");
    }
}

#[test]
fn other_spellings_give_the_same_answers_and_are_kept() {
    let expected = answers(&with_note("n.md", NOTE.into()));
    for (name, note, after_edit) in [
        ("n.MD", NOTE.to_owned(), "updated: 2026-05-20"),
        (
            "n.md",
            NOTE.replace('é', "e\u{301}").replace('ë', "e\u{308}").replace('í', "i\u{301}"),
            "cafe\u{301}",
        ),
        (
            "n.md",
            NOTE.replace("type", "Type").replace("updated", "UPDATED").replace("tags", "Tags"),
            "UPDATED: 2026-05-20",
        ),
        ("n.md", NOTE.replace("---\n", "---  \n"), "---  \n# T"),
        (
            "n.md",
            NOTE.replace("2026-05-01", "May 1st, 2026").replace("2026-05-21", "21/05/2026"),
            "updated: May 20th, 2026",
        ),
        (
            "n.md",
            NOTE.replace("2026-05-01", "01.05.2026").replace("2026-05-21", "21 May 2026"),
            "updated: 20.05.2026",
        ),
    ] {
        let w = with_note(name, note.clone().into());
        assert_eq!(answers(&w), expected, "{note}");
        w.ok("patch n --append more");
        has(&w.get(name), after_edit);
    }
}

#[test]
fn an_ambiguous_date_is_reported_not_guessed() {
    let w = World::with(&[("n.md", "---\ncreated: 03/04/2026\n---\n- [ ] a [[n]] 📅 03/04/2026\n")]);
    assert!(w.json("tasks")["tasks"][0]["due"].is_null());
    assert_eq!(w.problems(), ["ambiguous-date n.md", "ambiguous-date n.md"]);
    has(&w.error("task add b --due 03/04/2026"), "could be day/month or month/day");
}

#[test]
fn text_that_the_encoding_cannot_hold_is_a_clear_error() {
    let w = with_note("n.md", b"caf\xe9\n".into());
    has(&w.error("patch n --append 東京"), "Windows-1252, which cannot hold '東'");
    assert_eq!(fs::read(w.vault.join("n.md")).unwrap(), b"caf\xe9\n");
    has(&w.feed("--json write m", b"caf\xe9").error(), "neither UTF-8");
}

#[test]
fn a_note_in_an_older_encoding_is_found_and_edited_in_it() {
    for (encoding, sentence, word) in [
        ("CP1251", "Печь нужно нагревать медленно, иначе глазурь потрескается.", "глазурь"),
        ("GBK", "窑的温度必须慢慢升高，否则釉面会开裂。", "温度"),
        ("SHIFT_JIS", "窯の温度をゆっくり上げないと、釉薬にひびが入ります。", "釉薬"),
        ("EUC-KR", "가마의 온도는 천천히 올려야 유약이 갈라지지 않습니다.", "천천히"),
    ] {
        let w = World::new();
        let converted = |text: String| {
            put(&w.project.join("text"), text);
            w.tool("iconv").args(["-f", "UTF-8", "-t", encoding, "text"]).output().unwrap().stdout
        };
        let note = converted(format!("## A\n{sentence}\n\n## B\n{sentence}\n"));
        w.put("n.md", &note);
        assert_eq!(w.hits(word), ["n.md"], "{encoding}");
        w.ok(&format!("patch n --section A --append {word}"));
        let edited = text(&w.json("read n")["content"]);
        assert_eq!((edited.matches(sentence).count(), edited.matches(word).count()), (2, 3));
        assert_eq!(fs::read(w.vault.join("n.md")).unwrap(), converted(edited), "{encoding}");
        w.ok("undo");
        assert_eq!(fs::read(w.vault.join("n.md")).unwrap(), note);
        has(&w.feed("--json write m", note).error(), "neither UTF-8");
    }
}

#[test]
fn a_note_whose_encoding_is_unsure_is_named_and_not_edited() {
    let note = b"ash \xe4\xe0\n";
    let w = with_note("n.md", note.into());
    has(&w.error("patch n --append more"), "n.md: not UTF-8, and read as");
    has(&w.ok("doctor"), "without being sure");
    assert_eq!(w.hits("ash"), ["n.md"]);
    assert_eq!(fs::read(w.vault.join("n.md")).unwrap(), note);
}

#[test]
fn settings_graphs_and_gcc_files_may_be_messy_too() {
    let graph = "{\n  \"updated\": \"2026-05-20\",\n  \"nodes\": {\"tool:a\": {\"name\": \"café\"}}\n}\n";
    let metadata = "# café\nProactive_Commits: true\n";
    for (name, form) in ENCODINGS {
        let w =
            World::with(&[("café/a.md", "ash"), ("p.md", "---\ntype: project\nupdated: 2026-05-18\n---\n")]);
        w.put(".spren.yaml", form("Ignore: [café]\nidle:\n  Task_Days: 1\n"));
        w.put(".second-brain/config.md", form("# Café\nProject_Idle_Threshold_Days: 2\n"));
        put(&w.project.join("memory/graph.json"), form(graph));
        put(&w.project.join(".GCC/metadata.yaml"), form(metadata));
        assert_eq!(
            (w.hits("ash").len(), items(&w.json("idle")["items"]).len(), w.hits("cafe").len()),
            (0, 1, 2),
            "{name}"
        );
        w.ok("memory-graph set tool:a b=é");
        w.ok("gcc proactive off");
        assert_eq!(
            fs::read(w.project.join("memory/graph.json")).unwrap(),
            form(&graph.replace("é\"", "é\", \"b\": \"é\"")),
            "{name}"
        );
        assert_eq!(
            fs::read(w.project.join(".GCC/metadata.yaml")).unwrap(),
            form(&metadata.replace("true", "false")),
            "{name}"
        );
    }
}
