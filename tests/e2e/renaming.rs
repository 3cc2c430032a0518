//! New names for notes, headings and whole folders.

use crate::world::*;

#[test]
fn a_note_is_renamed_where_it_is() {
    let w = World::with(&[("Studio/Kiln.md", "x\n"), ("Studio/Oven/a.md", "See [[Kiln]].\n")]);
    has(&w.error("rename Kiln Other/Oven"), "a path, not a name");
    w.ok("rename Kiln Oven");
    assert_eq!([w.get("Studio/Oven.md"), w.get("Studio/Oven/a.md")], ["x\n", "See [[Oven]].\n"]);
}

#[test]
fn links_follow_a_renamed_heading() {
    let links = "---\nup: \"[[Kiln#Log]]\"\n---\n[[Kiln#log|the log]] ![[Kiln#Log#May]] [x](Kiln.md#Log) [[Kiln#Logbook]] `[[Kiln#Log]]` [[#Log]]\n## Log\n";
    let canvas = r##"{"nodes":[{"id":"1","type":"file","file":"Kiln.md","subpath":"#Log"}]}"##;
    let w = World::with(&[
        ("Kiln.md", "See [[#Log]].\n## Log\n### May\n## Logbook\n"),
        ("Other.md", links),
        ("Map.canvas", canvas),
    ]);
    let before = w.snapshot();
    has(&w.error("rename Kiln#Log logbook"), "could not tell");
    w.ok("rename Kiln#Log 'Firings: 2026'");
    assert_eq!(w.get("Kiln.md"), "See [[#Firings 2026]].\n## Firings: 2026\n### May\n## Logbook\n");
    assert_eq!(
        w.get("Other.md"),
        "---\nup: \"[[Kiln#Firings 2026]]\"\n---\n[[Kiln#Firings 2026|the log]] ![[Kiln#Firings 2026#May]] \
         [x](Kiln.md#Firings%202026) [[Kiln#Logbook]] `[[Kiln#Log]]` [[#Log]]\n## Log\n"
    );
    has(&w.get("Map.canvas"), "\"#Firings 2026\"");
    assert!(w.problems().is_empty());
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn a_folder_moves_whole_and_comes_back() {
    let w = World::with(&[
        ("Studio/Kiln.md", "![](./img/a.png) [up](../Home.md) [[Glaze]]\n"),
        ("Studio/Glaze.md", "[[Studio/Kiln]]\n"),
        ("Studio/img/a.png", "png"),
        ("Studio/.DS_Store", "x"),
        ("Home.md", "[[Studio/Kiln]] ![[Studio/img/a.png]] [[Glaze]]\n"),
    ]);
    std::fs::create_dir(w.vault.join("Studio/empty")).unwrap();
    let before = w.snapshot();
    has(&w.error("move Studio Studio/img/deeper"), "cannot go");
    has(&w.ok("move Studio Work/Pottery"), "with 4 files");
    assert_eq!(w.get("Work/Pottery/Kiln.md"), "![](./img/a.png) [up](../../Home.md) [[Glaze]]\n");
    assert_eq!(w.get("Home.md"), "[[Work/Pottery/Kiln]] ![[Work/Pottery/img/a.png]] [[Glaze]]\n");
    assert!(!w.exists("Studio") && w.exists("Work/Pottery/empty") && w.exists("Work/Pottery/.DS_Store"));
    w.assert_matches_fresh_scan(&["glaze"]);
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn doctor_knows_headings_blocks_aliases_and_twins() {
    let w = World::with(&[
        ("A.md", "[[B#Here]] [[B#Gone]] [[B#^here]] [[B#^gone]] [[Bee]]\n"),
        ("B.md", "---\naliases: [Bee]\n---\n## Here\nText ^here\n"),
        ("Todo.md", "- [ ] Order clay\n- [ ] Sweep\n"),
        ("Todo 2.md", "- [ ] Order clay\n- [ ] Sweep\n- [ ] Only here\n"),
        ("Todo (1).md", "Something else.\n"),
    ]);
    let report = w.ok("doctor");
    for part in [
        "B.md has no heading `Gone`",
        "B.md has no block `^gone`",
        "alias of B.md, and needs [[B|Bee]]",
        "Todo 2.md: it seems",
    ] {
        has(&report, part);
    }
    has(&report, "broken-link (3)");
    has(&report, "sync-copy (1)");
    assert_eq!(column(&w.json("tasks")["tasks"], "text"), ["Only here", "Order clay", "Sweep"]);
    assert!(World::with(&[("A.md", "a\n"), ("B.md", "b\n")]).problems().is_empty());
}

#[test]
fn a_heading_keeps_its_block_id() {
    let w = World::with(&[("N.md", "## Alpha ^b1\n"), ("M.md", "[[N#^b1]]\n")]);
    w.ok("rename 'N#Alpha' 'N#Beta'");
    assert_eq!([w.get("N.md"), w.get("M.md")], ["## Beta ^b1\n", "[[N#^b1]]\n"]);
}

#[test]
fn a_folder_takes_no_name_that_is_taken_and_says_what_still_names_it() {
    let w = World::with(&[
        ("Days/a.md", "a\n"),
        ("Z/b.md", "b\n"),
        ("A.md", "c\n"),
        (".obsidian/daily-notes.json", r#"{"folder": "Days"}"#),
    ]);
    for command in ["move Days A.md", "move Days New.md", "rename Days Z"] {
        has(&w.error(&format!("{command} --dry-run")), "is taken");
    }
    has(&w.json("rename Days Diary")["warnings"].to_string(), "folder for daily notes");
    let steps = serde_json::json!([
        {"command": "write", "path": "N/a.md", "content": "new\n"},
        {"command": "move", "note": "N", "path": "M"},
    ]);
    w.apply(steps).exits(0);
    assert_eq!(w.get("M/a.md"), "new\n");
}
