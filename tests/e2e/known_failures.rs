//! Inputs and events that have broken similar products, each with its right result.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use rustix::process::{Signal, kill_process};
use serde_json::json;

use crate::world::*;

/// What `n.md` holds after a command.
fn after(before: &str, line: &str) -> String {
    let w = World::with(&[("n.md", before)]);
    w.ok(line);
    w.get("n.md")
}

#[test]
fn changing_one_property_leaves_every_other_byte() {
    let note = "---\n# why\nz: 'q'   \nv: 1.10\nstatus: old # c\nd: 2025-1-2\nl: [a,   b]\n---\nbody  \n";
    assert_eq!(after(note, "patch n --set status=new"), note.replace("old", "new"));
}

#[test]
fn invalid_yaml_is_indexed_reported_and_not_edited() {
    let w = World::with(&[("n.md", "---\na: [\n---\nash\n")]);
    assert_eq!(w.hits("ash"), ["n.md"]);
    assert!(w.problems().contains(&"invalid-properties n.md".to_owned()));
    has(&w.error("patch n --set b=1"), "cannot edit the properties");
    w.ok("patch n --append more");
    assert_eq!(w.get("n.md"), "---\na: [\n---\nash\nmore\n");
}

#[test]
fn placeholders_in_properties_stay_and_the_note_is_found() {
    let note = "---\nupdated: {{date}}\nb: <% tp.date.now(\"Y\") %>\ntags: [t]\n---\nash\n";
    let w = World::with(&[("n.md", note)]);
    assert_eq!(w.hits("ash --tag t"), ["n.md"]);
    w.ok("patch n --set c=1");
    assert_eq!(w.get("n.md"), note.replace("[t]\n", "[t]\nc: 1\n"));
}

#[test]
fn values_that_yaml_would_misread_are_quoted() {
    assert_eq!(
        after("", "patch n --set 'a=Plan: two' --set 'b=[[N]]'"),
        "---\na: \"Plan: two\"\nb: \"[[N]]\"\n---\n"
    );
}

#[test]
fn a_null_among_tags_is_skipped() {
    assert_eq!(
        World::with(&[("n.md", "---\ntags:\n  - a\n  -\n  - #b\n---\n")]).json("read n")["tags"],
        json!(["a"])
    );
}

#[test]
fn a_closing_fence_may_end_the_file() {
    assert_eq!(after("---\na: 1\n---", "patch n --set a=2 --append x"), "---\na: 2\n---\nx");
}

#[test]
fn dashed_lines_later_in_the_body_are_not_properties() {
    assert_eq!(
        after("text\n\n---\na: 1\n---\n", "patch n --set b=2"),
        "---\nb: 2\n---\ntext\n\n---\na: 1\n---\n"
    );
}

#[test]
fn a_bom_crlf_and_no_final_newline_survive() {
    assert_eq!(
        after("\u{feff}---\r\na: 1\r\n---\r\nx", "patch n --set a=2 --append y"),
        "\u{feff}---\r\na: 2\r\n---\r\nx\r\ny"
    );
}

#[test]
fn a_composed_link_finds_a_decomposed_name_and_keeps_its_spelling() {
    let w = World::with(&[("Cafe\u{301}.md", "x\n"), ("n.md", "[[Café]]")]);
    assert_eq!(w.destinations("n"), ["Cafe\u{301}.md"]);
    assert_eq!(w.json("patch Café --append y")["path"], "Cafe\u{301}.md");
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

#[test]
fn replacing_the_body_keeps_the_properties() {
    let w = World::with(&[("n.md", "---\na: 1 # c\n---\nold\n")]);
    w.write(&format!("n --base {}", w.version("n")), "new\n");
    assert_eq!(w.get("n.md"), "---\na: 1 # c\n---\nnew\n");
}

#[test]
fn a_missing_or_repeated_heading_is_an_error_with_candidates() {
    let w = World::with(&[("n.md", "# A\n## Log\n# B\n## Log\n")]);
    has(&w.error("patch n --section Lgo --append x"), "A, Log, B, Log");
    has(&w.error("patch n --section Log --append x"), "`A#Log` (line 2), `B#Log` (line 4)");
    w.ok("patch n --section 'A#Log' --append x");
    w.ok("patch n --section Log@5 --append y");
    assert_eq!(w.get("n.md"), "# A\n## Log\nx\n# B\n## Log\ny\n");
}

#[test]
fn a_hash_inside_a_fence_is_no_section_boundary() {
    assert_eq!(
        after("# A\n```\n# no\n```\n# B\n", "patch n --section A --append x"),
        "# A\n```\n# no\n```\nx\n# B\n"
    );
}

#[test]
fn appending_leaves_the_next_heading_its_own_line() {
    assert_eq!(after("# A\n# B", "patch n --section A --append x"), "# A\nx\n# B");
}

#[test]
fn an_edit_that_changes_nothing_writes_nothing() {
    let w = World::with(&[("n.md", "---\na: 1\nupdated: 2020-01-01\n---\n")]);
    let modified = || fs::metadata(w.vault.join("n.md")).unwrap().modified().unwrap();
    let before = modified();
    assert!(w.json("patch n --set a=1")["operation"].is_null());
    assert_eq!(modified(), before);
}

#[test]
fn archiving_keeps_links_to_and_from_the_note() {
    let w = World::with(&[
        ("x/n.md", "[[Twin]] [u](../top.md)"),
        ("x/Twin.md", "[[./n]]"),
        ("Archive/x/Twin.md", ""),
        ("top.md", "[[x/n]]"),
    ]);
    w.ok("archive n");
    assert_eq!(w.destinations("n"), ["x/Twin.md", "top.md"]);
    assert_eq!([w.destinations("x/Twin"), w.destinations("top")], [["Archive/x/n.md"]; 2]);
}

#[test]
fn rewriting_a_link_changes_only_its_path() {
    let links = "![[Old One#H|l]] [m](Old%20One.md#^b \"t\") [a](<Old One.md>)\n\n| x |\n|---|\n| [[Old One\\|c]] |\n";
    let code = "\n`[[Old One]]`\n```\n[[Old One]]\n```\n";
    let w = World::with(&[("Old One.md", ""), ("n.md", &format!("{links}{code}"))]);
    w.ok("move 'Old One' 'New One'");
    assert_eq!(w.get("n.md"), links.replace("Old", "New") + code);
}

#[test]
fn a_referrer_edited_during_a_move_is_parsed_again() {
    let w = World::with(&[("old.md", ""), ("n.md", "[[old]]\n")]);
    w.set("SPREN_FAIL", "commit=stop@3");
    let _daemon = Running(w.command("daemon").stderr(Stdio::null()).spawn().unwrap());
    wait_until("it runs", || w.is_running());
    let (pid, wire) = (w.pid(), w.connect());
    wire.send(json!({"v": 1, "command": "move", "note": "old", "path": "new"}));
    rustix::process::waitpid(Some(pid), rustix::process::WaitOptions::UNTRACED).unwrap();
    w.put("n.md", "Typed meanwhile: [[old]] and [[old|again]]\n");
    kill_process(pid, Signal::CONT).unwrap();
    assert_eq!(wire.receive()["ok"]["path"], "new.md");
    assert_eq!(w.get("n.md"), "Typed meanwhile: [[new]] and [[new|again]]\n");
}

#[test]
fn a_duplicate_name_that_comes_and_goes_changes_where_links_lead() {
    let w = World::with(&[("deep/er/T.md", ""), ("n.md", "[[T]]")]);
    assert_eq!(w.destinations("n"), ["deep/er/T.md"]);
    w.put("T.md", "");
    assert_eq!(w.destinations("n"), ["T.md"]);
    w.assert_matches_fresh_scan(&[]);
    fs::remove_file(w.vault.join("T.md")).unwrap();
    assert_eq!(w.destinations("n"), ["deep/er/T.md"]);
}

#[test]
fn rewriting_links_does_not_reset_idle_ages() {
    let w = World::with(&[
        ("old.md", ""),
        ("n.md", "---\ntype: project\nupdated: 2026-05-01\n---\n- [ ] see [[old]]\n"),
    ]);
    let before = w.json("idle");
    w.ok("move old new");
    let days = |idle: &serde_json::Value| {
        items(&idle["items"]).iter().map(|item| item["idle_days"].as_i64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!((days(&before), days(&w.json("idle"))), (vec![19, 19], vec![19, 19]));
}

#[test]
fn a_save_by_rename_is_one_update_and_no_deletion() {
    let w = World::with(&[("n.md", "old")]);
    let events = w.connect();
    events.ask(json!({"command": "events"}));
    w.put(".n.md.tmp", "new");
    fs::rename(w.vault.join(".n.md.tmp"), w.vault.join("n.md")).unwrap();
    assert_eq!(w.hits("new"), ["n.md"]);
    w.ok("stop");
    assert_eq!(
        [events.receive()["event"].take(), events.receive()],
        [json!({"event": "changed", "path": "n.md"}), json!(null)]
    );
}

#[test]
fn reading_a_note_and_the_daemons_own_write_are_no_change() {
    let w = World::with(&[("n.md", "old\n")]);
    w.ok("patch n --append new");
    w.get("n.md");
    w.ok("read n");
    assert_eq!(w.json("start")["parsed"], 2);
    w.edit("n.md", "new", "now");
    assert_eq!(w.hits("now"), ["n.md"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_queue_overflow_rescans_everything() {
    let w = World::with(&[("a.md", ""), ("b.md", "")]);
    let limit: usize =
        fs::read_to_string("/proc/sys/fs/inotify/max_queued_events").unwrap().trim().parse().unwrap();
    let pid = w.pid();
    kill_process(pid, Signal::STOP).unwrap();
    let mut files = ["a.md", "b.md"].map(|name| fs::File::create(w.vault.join(name)).unwrap());
    (0..2 * limit + 1000).for_each(|nth| files[nth % 2].write_all(b" ").unwrap());
    w.put("late/n.md", "ash");
    kill_process(pid, Signal::CONT).unwrap();
    assert_eq!(w.hits("ash"), ["late/n.md"]);
    has(&w.warnings(), "overflowed");
    w.put("late/m.md", "ash");
    assert_eq!(w.hits("ash").len(), 2);
}

#[test]
#[cfg(target_os = "linux")]
fn at_the_watch_limit_it_polls_and_says_so_and_ignored_folders_take_no_watch() {
    let w = World::with(&[
        (".spren.yaml", "ignore: [big]"),
        ("big/a/x.md", ""),
        (".git/b/x", ""),
        ("own/n.md", ""),
    ]);
    w.set("SPREN_FAIL", "watch=full@3");
    assert_eq!(w.json("start")["watcher"], "native");
    w.put("third/n.md", "ash");
    assert_eq!(w.json("start")["watcher"], "polling");
    has(&w.warnings(), "max_user_watches");
    w.put("third/m.md", "ash");
    assert_eq!(w.hits("ash").len(), 2);
}

#[test]
fn a_populated_folder_that_arrives_is_scanned_and_watched() {
    let w = World::new();
    w.ok("start");
    put(&w.root.join("in/deep/a.md"), "ash");
    fs::rename(w.root.join("in"), w.vault.join("in")).unwrap();
    assert_eq!(w.hits("ash").len(), 1);
    w.put("in/deep/b.md", "ash");
    assert_eq!(w.hits("ash").len(), 2);
}

#[test]
fn an_unreadable_folder_keeps_its_entries_and_is_reported() {
    let w = World::with(&[("shut/n.md", "ash"), ("b.md", "[[n]]")]).unprivileged();
    w.ok("start");
    fs::set_permissions(w.vault.join("shut"), fs::Permissions::from_mode(0o000)).unwrap();
    w.ok("stop");
    assert_eq!(
        (w.hits("ash"), w.problems()),
        (vec!["shut/n.md".to_owned()], vec!["unavailable shut".to_owned()])
    );
    fs::set_permissions(w.vault.join("shut"), fs::Permissions::from_mode(0o755)).unwrap();
    assert!(w.problems().is_empty());
}

#[test]
fn indexing_that_fails_once_is_tried_again_without_an_edit() {
    let w = World::with(&[("n.md", "ash")]);
    w.set("SPREN_FAIL", "index=full@1");
    wait_until("it is indexed", || w.hits("ash") == ["n.md"]);
}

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

#[test]
fn nothing_of_the_daemons_is_kept_in_the_vault() {
    let w = World::with(&[("n.md", "---\nclaude_last_accessed: 2020-01-01\n---\n- [ ] ash\n")]);
    let before = w.snapshot();
    for line in [
        "search ash",
        "recall ash",
        "read n",
        "context",
        "idle",
        "doctor",
        "jobs run accessed",
        "jobs run compact",
        "stop",
    ] {
        w.ok(line);
    }
    assert_eq!(w.snapshot(), before);
}

#[test]
fn ten_clients_at_once_get_one_daemon() {
    let w = World::new();
    put(&w.own_folder("state").join("daemon.lock"), "1\n");
    let mut pids = in_parallel(10, |_| w.pid());
    pids.dedup();
    assert_eq!(pids.len(), 1);
    assert_eq!(fs::read_to_string(text(&w.json("status")["log"])).unwrap().matches(" serves ").count(), 1);
}

#[test]
fn the_stdio_adapter_exits_with_its_client() {
    let w = World::new();
    w.feed("mcp", "").exits(0);
    assert!(!w.is_running());
}

#[test]
fn large_attachments_are_known_by_name_only() {
    let w = World::with(&[("n.md", "![[film.mp4]]")]);
    fs::File::create(w.vault.join("film.mp4")).unwrap().set_len(64 << 30).unwrap();
    assert_eq!(w.destinations("n"), ["film.mp4"]);
    assert!(w.problems().is_empty());
}

#[test]
fn identifiers_and_punctuation_match_literally() {
    let w = World::with(&[
        ("x.md", "See ABC-42 in a.md."),
        ("y.md", "ABC-43 has 42 parts, in md"),
        ("z.md", "Who's next in line?"),
    ]);
    assert_eq!([w.hits("ABC-42"), w.hits("a.md"), w.hits("\"who's next?\"")], [["x.md"], ["x.md"], ["z.md"]]);
}

#[test]
fn a_two_character_word_is_found_inside_a_sentence() {
    let w = World::with(&[("x.md", "来週は東京へ行きます。"), ("y.md", "京都の東にある。")]);
    assert_eq!(w.hits("東京"), ["x.md"]);
    assert_eq!(w.hits("東京はいつ")[0], "x.md");
}
