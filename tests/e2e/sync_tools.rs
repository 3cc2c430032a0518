//! What sync tools leave in a vault: conflict copies, placeholders, and files that come back.

use std::fs;

use crate::world::*;

#[test]
fn sync_copies_are_reported_not_counted_and_never_edited() {
    let copies = ["n.sync-conflict-20260101-1.md", "n (Ada's Conflicted Copy).md"];
    let w = World::with(&[
        ("n.md", "- [ ] a\n"),
        ("t.md", ""),
        (copies[0], "- [ ] a [[t]]\n"),
        (copies[1], "- [ ] a\n"),
    ]);
    assert_eq!(w.json("start")["open_tasks"], 1);
    assert_eq!(w.review_kinds(), ["sync-copy"; 2]);
    has(&w.error(&format!("patch {} --append x", copies[0])), "conflict copy");
    has(&w.error(&format!("archive {}", copies[0])), "conflict copy");
    w.ok("move t u");
    assert_eq!(w.get(copies[0]), "- [ ] a [[t]]\n");
}

#[test]
fn an_evicted_file_is_unavailable_not_deleted() {
    let w = World::with(&[("N.md", "ash")]);
    w.ok("start");
    w.put(".N.md.icloud", "placeholder");
    fs::remove_file(w.vault.join("N.md")).unwrap();
    assert_eq!(w.hits("ash"), ["N.md"]);
    assert!(w.problems().contains(&"unavailable N.md".to_owned()));
    has(&w.feed("--json write N", "x").error(), "in the cloud");
    has(&w.error("patch N --append x"), "in the cloud");
    assert!(!w.exists("N.md"));
}

#[test]
fn an_original_that_sync_restores_is_kept_beside_its_archive() {
    let (path, session) =
        ("claude/projects/kiln/sessions/2026-05-01-a.md", "---\ntype: session\n---\n- a thing\n");
    let w = World::with(&[(path, session)]);
    w.ok("compact");
    w.put(path, format!("{session}- another\n"));
    let before = w.snapshot();
    w.ok("compact");
    assert_eq!(w.snapshot(), before);
    assert!(w.problems().contains(&format!("restored-original {path}")));
}
