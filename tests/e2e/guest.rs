//! In a vault that someone already has, spren keeps to their ways.

use crate::world::*;

fn folders(w: &World) -> Vec<String> {
    w.snapshot().into_keys().filter(|path| w.vault.join(path).is_dir()).collect()
}

#[test]
fn a_statement_goes_to_the_persons_own_daily_note() {
    let settings = r#"{"folder": "Journal", "format": "YYYY/MMM Do", "template": "Templates/Day"}"#;
    let w = World::with(&[
        (".obsidian/daily-notes.json", settings),
        ("Templates/Day.md", "# {{date:dddd}}, {{title}}\n"),
        ("Journal/2026/May 19th.md", "Rain.\n"),
    ]);
    w.ok("remember 'Decided to fire on Fridays'");
    w.ok("remember 'I prefer oak'");
    assert_eq!(
        w.get("Journal/2026/May 20th.md"),
        "# Wednesday, May 20th\n\n## Decisions\n- Decided to fire on Fridays\n\n## Preferences\n- I prefer oak\n"
    );
    has(&w.ok("read today"), "Fridays");
    has(&w.ok("read yesterday"), "Rain.");
    let context = w.ok("context");
    has(&context, "Fridays");
    has(&context, "I prefer oak");
    assert!(!w.exists("Log"));
}

#[test]
fn without_a_setting_it_goes_beside_the_other_daily_notes() {
    let w = World::with(&[("Diary/2025/2025-12-30.md", "Snow.\n")]);
    assert_eq!(w.json("remember 'The clay is wet'")["path"], "Diary/2026/2026-05-20.md");
}

#[test]
fn new_notes_and_links_follow_obsidians_settings() {
    let app = r#"{"newFileLocation": "folder", "newFileFolderPath": "Inbox", "useMarkdownLinks": true, "newLinkFormat": "relative"}"#;
    let w = World::with(&[
        (".obsidian/app.json", app),
        ("Studio/Wood kiln.md", "Hot.\n"),
        ("Inbox/x.md", "x\n"),
        ("Folk/Bo.md", "---\ntype: person\n---\n"),
    ]);
    let before = folders(&w);
    for (line, path) in [
        ("new entity Probe --link 'Wood kiln'", "Inbox/Probe.md"),
        ("new idea 'Ash glaze'", "Inbox/Ash glaze.md"),
        ("new person 'Ada Potter'", "Folk/Ada Potter.md"),
        ("task add Sweep", "Inbox/tasks-inbox.md"),
        ("remember 'The Wood kiln is cold'", "Inbox/2026-05-20.md"),
    ] {
        assert_eq!(w.json(line)["path"], path);
    }
    has(&w.get("Inbox/Probe.md"), "- [Wood kiln](../Studio/Wood%20kiln.md)");
    assert_eq!(w.json("remember 'The Wood kiln is cold'")["duplicate"], true);
    assert_eq!(folders(&w), before);
    assert_eq!(w.json("status")["layout"], "plain");
}

#[test]
fn an_entity_changes_the_layout_only_of_a_blank_folder_and_says_so() {
    has(&World::new().json("new entity Probe")["warnings"].to_string(), "counts as a working memory");
    let w = World::laid_out("plain");
    w.ok("new entity Probe");
    w.ok("new session Firing");
    assert_eq!(w.json("status")["layout"], "plain");
}
