//! Changes that other programs make reach the index, also when events are lost or cannot be had.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

use rustix::process::{Signal, kill_process};
use serde_json::json;

use crate::world::*;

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
