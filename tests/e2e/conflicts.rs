use serde_json::Value;

use crate::world::*;

const NOTE: &str = "---\nupdated: 2026-05-20\n---\n## A\none\n\n## B\ntwo\n";

/// A conflict between a person's edit of A and an agent's addition to B.
fn conflicted() -> (World, Value) {
    let w = World::with(&[("n.md", NOTE)]);
    let base = w.version("n");
    w.edit("n.md", "one", "mine");
    let conflict = w
        .run(&format!("--json patch n --section B --append '### Found\nthree' --base {base}"))
        .json(3)["conflict"]
        .take();
    (w, conflict)
}

#[test]
fn a_same_day_edit_is_a_conflict_that_writes_nothing_and_survives_a_restart() {
    let (w, conflict) = conflicted();
    has(&text(&conflict["theirs"]), "-one\n+mine");
    has(&text(&conflict["ours"]), "+three");
    assert!(conflict["mergeable"] == true && conflict["path"] == "n.md");
    assert_eq!(w.get("n.md"), NOTE.replace("one", "mine"));
    w.signal(rustix::process::Signal::KILL);
    assert_eq!(w.review_id("conflict"), conflict["id"]);
    w.ok(&format!("resolve {} --merge", conflict["id"]));
    assert_eq!(w.get("n.md"), NOTE.replace("one", "mine") + "\n### Found\nthree\n");
    assert!(w.review_kinds().is_empty());
}

#[test]
fn the_other_three_resolutions() {
    let (w, conflict) = conflicted();
    let (id, theirs) = (text(&conflict["id"]), w.get("n.md"));
    w.ok(&format!("resolve {id} --keep-theirs"));
    assert!(w.get("n.md") == theirs && w.review_kinds().is_empty());
    w.ok("undo");
    w.ok(&format!("resolve {id} --as-section"));
    assert_eq!(w.get("n.md"), format!("{theirs}\n## Claude's Updates (conflicted)\n\n### Found\nthree\n"));
    w.ok("undo");
    put(&w.project.join("merged.md"), "by hand\n");
    w.ok(&format!("resolve {id} --with merged.md"));
    assert_eq!(w.get("n.md"), "by hand\n");
    has(&w.error(&format!("resolve {id} --merge")), "no conflict");
}

#[test]
fn edits_of_one_line_do_not_merge() {
    let w = World::with(&[("n.md", NOTE)]);
    let base = w.version("n");
    w.edit("n.md", "one", "mine");
    let conflict =
        w.feed(&format!("--json write n --base {base}"), NOTE.replace("one", "yours")).json(3)["conflict"]
            .take();
    assert_eq!(conflict["mergeable"], false);
    w.run(&format!("resolve {} --merge", conflict["id"])).exits(3);
    has(&w.get("n.md"), "mine");
}

#[test]
fn a_later_updated_is_a_conflict() {
    let w = World::with(&[("n.md", NOTE)]);
    w.run("patch n --append x --if-updated 2026-05-19").exits(3);
    w.ok("patch n --append y --if-updated 2026-05-20T08:00:00Z");
    let blind = w.feed("--json write n --if-updated 2026-05-01", "all new\n").json(3);
    assert_eq!(blind["conflict"]["mergeable"], false);
}

#[test]
fn a_difference_in_timestamps_alone_is_none() {
    let old = NOTE.replace("2026-05-20", "2026-05-01\nclaude_last_accessed: 2026-05-01");
    let w = World::with(&[("n.md", &old)]);
    let base = w.version("n");
    w.put("n.md", old.replace("2026-05-01", "2026-05-10"));
    w.ok(&format!("patch n --append three --base {base} --if-updated 2026-05-01"));
    has(&w.get("n.md"), "two\nthree\n");
}

#[test]
fn an_agents_last_read_is_its_base() {
    let w = World::with(&[("n.md", NOTE)]);
    w.ok("--agent a read n");
    w.ok("--agent a patch n --append x");
    w.ok("--agent a patch n --append y");
    w.ok("--agent b patch n --append z");
    w.set("SPREN_AGENT", "a");
    assert!(
        w.run("--json --dry-run patch n --append w").json(3)["conflict"]["id"].is_null()
            && w.review_kinds().is_empty()
    );
    w.run("patch n --append w").exits(3);
    w.ok("read n");
    w.write("n", "replaced\n");
    has(&w.get("n.md"), "---\nreplaced\n");
}

#[test]
fn a_base_that_was_never_read_or_a_deleted_note_is_a_conflict() {
    let w = World::with(&[("n.md", NOTE)]);
    w.run("patch n --append x --base 0000000000000000").exits(3);
    let base = w.version("n");
    std::fs::remove_file(w.vault.join("n.md")).unwrap();
    w.feed(&format!("write n --base {base}"), "text").exits(3);
    assert!(!w.exists("n.md"));
}

#[test]
fn a_glance_at_part_of_a_note_does_not_allow_replacing_the_rest() {
    for glance in ["--meta", "--section B"] {
        let w = World::with(&[("n.md", NOTE)]);
        w.set("SPREN_AGENT", "a");
        w.ok("read n");
        w.edit("n.md", "one", "mine");
        w.ok(&format!("read n {glance}"));
        w.feed("write n", "replaced\n").exits(3);
        w.run("patch n --section A --replace other").exits(3);
        assert_eq!(w.get("n.md"), NOTE.replace("one", "mine"));
    }
}

#[test]
fn a_merge_by_hand_keeps_what_was_typed_after_the_conflict() {
    let (w, conflict) = conflicted();
    put(&w.project.join("merged.md"), w.get("n.md") + "three\n");
    w.edit("n.md", "mine", "mine, and later more");
    w.ok(&format!("resolve {} --with merged.md", conflict["id"]));
    assert_eq!(w.get("n.md"), NOTE.replace("one", "mine, and later more") + "three\n");
}

#[test]
fn a_held_write_follows_its_note_when_that_moves() {
    let (w, conflict) = conflicted();
    w.ok("move n deep/moved");
    w.ok(&format!("resolve {} --merge", conflict["id"]));
    assert!(w.get("deep/moved.md").ends_with("three\n") && !w.exists("n.md"));
}

#[test]
fn creating_over_an_existing_note_fails() {
    let w = World::with(&[("n.md", "mine")]);
    has(&w.feed("--json write n", "x").error(), "needs a base");
    assert_eq!(w.get("n.md"), "mine");
}

#[test]
fn a_note_changed_since_it_was_read_is_told_by_its_hash() {
    let w = World::with(&[("n.md", "aaa\n")]);
    w.date("n.md", NOW);
    let base = w.version("n");
    w.put("n.md", "bbb\n");
    w.date("n.md", NOW);
    w.run(&format!("patch n --append x --base {base}")).exits(3);
}
