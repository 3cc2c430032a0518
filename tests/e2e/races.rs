use std::fs::{self, OpenOptions};
use std::io::Write;
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use rustix::process::{Signal, kill_process};
use serde_json::json;

use crate::world::*;

const CLIENTS: usize = 8;
const PATCHES: usize = 10;

/// Eight clients patch one note while `other` keeps writing to it. Returns how often `other` wrote.
fn race(w: &World, other: impl Fn(&str) + Sync) -> usize {
    w.put("n.md", "## Agents\n\n## Person\n");
    w.ok("start");
    let (finished, written) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let codes = in_parallel(CLIENTS + 1, |client| {
        if client == CLIENTS {
            while finished.load(SeqCst) < CLIENTS && written.load(SeqCst) < 1500 {
                other(&format!("typed {}\n", written.fetch_add(1, SeqCst)));
                // The pace of the other writer, not a wait for anything.
                std::thread::sleep(std::time::Duration::from_millis(2));
            }
            return Vec::new();
        }
        let outputs = (0..PATCHES)
            .map(|nth| w.run(&format!("patch n --section Agents --append '- client {client} patch {nth}'")))
            .collect();
        finished.fetch_add(1, SeqCst);
        outputs
    });
    codes.into_iter().flatten().for_each(|output| drop(output.exits(0)));
    written.into_inner()
}

fn patches() -> impl Iterator<Item = String> {
    (0..CLIENTS).flat_map(|client| (0..PATCHES).map(move |nth| format!("- client {client} patch {nth}")))
}

fn count(note: &str, line: &str) -> usize {
    note.lines().filter(|own| *own == line).count()
}

#[test]
fn beside_an_appender_every_patch_and_every_line_is_there_once() {
    let w = World::new();
    let append = |line: &str| {
        OpenOptions::new()
            .append(true)
            .open(w.vault.join("n.md"))
            .unwrap()
            .write_all(line.as_bytes())
            .unwrap()
    };
    let written = race(&w, append);
    w.ok("start");
    let note = w.get("n.md");
    let mut expected: Vec<String> = patches().chain((0..written).map(|nth| format!("typed {nth}"))).collect();
    let mut found: Vec<&str> =
        note.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    expected.sort();
    found.sort_unstable();
    assert_eq!(found, expected);
    assert!(w.review_kinds().is_empty() && w.snapshot().len() == 1);
}

/// The other writer reads the note, adds a line and saves it, so it can save a stale copy.
fn beside_a_saver(save: impl Fn(&World, String) + Sync) {
    let w = World::new();
    race(&w, |line| save(&w, w.get("n.md") + line));
    let review = w.json("review");
    let (note, reported) =
        (w.get("n.md"), column(&review["items"], "detail").join("\n").replace("\n+", "\n"));
    for patch in patches() {
        assert!(
            count(&note, &patch) == 1 || (count(&note, &patch) == 0 && count(&reported, &patch) > 0),
            "{patch}\n{review}"
        );
    }
    for item in items(&review["items"]).iter().filter(|item| item["kind"] == "overwritten") {
        w.run(&format!("review accept {}", item["id"]));
        text(&item["detail"]).lines().for_each(|line| assert_eq!(count(&w.get("n.md"), line), 1, "{line}"));
    }
}

#[test]
fn beside_a_rewriter_every_patch_is_there_once_or_in_review() {
    beside_a_saver(|w, text| w.put("n.md", text));
}

#[test]
fn beside_a_renamer_every_patch_is_there_once_or_in_review() {
    beside_a_saver(|w, text| {
        fs::write(w.vault.join(".tmp"), text)
            .and_then(|()| fs::rename(w.vault.join(".tmp"), w.vault.join("n.md")))
            .unwrap()
    });
}

#[test]
fn a_stale_save_is_reported_but_a_persons_edit_of_our_line_is_not() {
    let w = World::with(&[("n.md", "one\n")]);
    w.ok("patch n --append '- [ ] order more clay'");
    w.edit("n.md", "[ ]", "[x]");
    assert!(w.review_kinds().is_empty());
    let stale = w.get("n.md");
    w.ok("patch n --append 'from the agent'");
    w.put("n.md", format!("typed\n{stale}"));
    w.ok(&format!("review accept {}", w.review_id("overwritten")));
    assert_eq!(w.get("n.md"), format!("typed\n{stale}\nfrom the agent\n"));
}

#[test]
fn a_stale_save_is_reported_after_an_undo_has_brought_the_line_back() {
    let w = World::with(&[("n.md", "## Clay\n- stoneware\n")]);
    let stale = w.get("n.md");
    w.ok("patch n --section Clay --append '- porcelain'");
    w.ok("patch n --section Clay --replace '- none'");
    w.ok("undo");
    w.put("n.md", format!("typed\n{stale}"));
    w.ok(&format!("review accept {}", w.review_id("overwritten")));
    has(&w.get("n.md"), "- porcelain");
}

#[test]
fn a_stale_save_is_reported_when_it_drops_a_line_that_was_added_again() {
    let w = World::with(&[("n.md", "# A\n")]);
    w.ok("patch n --append '- deploy is frozen\n- call Bob today'");
    w.ok("patch n --replace '# A\n- call Bob today'");
    let stale = w.get("n.md");
    w.ok("patch n --append '- deploy is frozen'");
    w.put("n.md", format!("{stale}my typing\n"));
    assert_eq!(w.review_kinds(), ["overwritten"]);
}

#[test]
fn a_program_that_still_holds_the_old_file_open_loses_nothing() {
    let w = World::with(&[("n.md", "one\n")]);
    let mut held = OpenOptions::new().append(true).open(w.vault.join("n.md")).unwrap();
    w.ok("patch n --append two");
    held.write_all(b"three\n").unwrap();
    assert_eq!(w.json("read n")["content"], "one\ntwo\nthree\n");
    held.write_all(b"four\n").unwrap();
    wait_until("it is merged unasked", || w.get("n.md") == "one\ntwo\nthree\nfour\n");
}

#[test]
fn a_request_that_is_sent_again_is_applied_once() {
    let w = World::with(&[("n.md", "")]);
    let request = json!({"command": "patch", "note": "n", "append": "once", "request_id": "r1"});
    let first = w.connect().ask(request.clone());
    w.signal(Signal::KILL);
    assert_eq!((w.connect().ask(request), w.get("n.md")), (first, "once\n".to_owned()));
}

#[test]
fn a_write_to_the_old_file_follows_a_note_that_has_moved() {
    let w = World::with(&[("n.md", "one\n")]);
    let mut held = OpenOptions::new().append(true).open(w.vault.join("n.md")).unwrap();
    w.ok("patch n --append two");
    w.ok("move n moved");
    held.write_all(b"three\n").unwrap();
    drop(held);
    assert_eq!(w.json("read moved")["content"], "one\ntwo\nthree\n");
    assert!(!w.exists("n.md"));
}

#[test]
fn a_stale_save_into_the_old_file_is_reported_too() {
    let w = World::with(&[("n.md", "one\ntwo\nthree\nfour\nfive\n")]);
    w.ok("patch n --replace 'one\ntwo\nfrom the agent\nthree\nfour\nfive'");
    let mut held = OpenOptions::new().write(true).open(w.vault.join("n.md")).unwrap();
    w.ok("patch n --append last");
    held.set_len(0).and_then(|()| held.write_all(b"typed\none\ntwo\nthree\nfour\nfive\n")).unwrap();
    drop(held);
    assert_eq!(w.json("read n")["content"], "typed\none\ntwo\nthree\nfour\nfive\nlast\n");
    w.ok(&format!("review accept {}", w.review_id("overwritten")));
    has(&w.get("n.md"), "from the agent");
}

#[test]
fn a_stale_save_over_a_property_and_a_line_is_reported_whole() {
    let stale = "---\na: 0\n---\nbody\n";
    let w = World::with(&[("n.md", stale)]);
    w.ok("patch n --set a=1 --append x");
    w.put("n.md", stale);
    assert_eq!(w.json("review")["items"][0]["detail"], "a: 1\nx");
    w.ok(&format!("review accept {}", w.review_id("overwritten")));
    assert_eq!(w.get("n.md"), "---\na: 1\n---\nbody\nx\n");
}

#[test]
fn two_daemons_on_one_vault_never_share_a_temporary_file() {
    let (first, second) = (World::with(&[("a.md", "a\n"), ("b.md", "b\n")]), World::new());
    second.set("SPREN_VAULT", first.vault.to_str().unwrap());
    // Each daemon halts with its new text staged, just before the swap.
    let halted =
        [(&first, "patch a --append first"), (&second, "patch b --append second")].map(|(w, line)| {
            w.set("SPREN_FAIL", "commit=stop@2");
            let pid = w.pid();
            let patch = Running(w.command(line).stdout(Stdio::null()).spawn().unwrap());
            let word = line.rsplit(' ').next().unwrap();
            wait_until("it is staged", || first.snapshot().values().any(|text| text.contains(word)));
            (pid, patch)
        });
    for (pid, mut patch) in halted {
        wait_until("it is done", || {
            kill_process(pid, Signal::CONT).unwrap();
            patch.0.try_wait().unwrap().is_some()
        });
    }
    assert_eq!([first.get("a.md"), first.get("b.md")], ["a\nfirst\n", "b\nsecond\n"]);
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
