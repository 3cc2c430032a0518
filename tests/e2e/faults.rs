use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::world::*;

/// Moving `old` renames it, and changes all three notes.
fn linked() -> World {
    World::with(&[("old.md", "[[./a]]\n"), ("a.md", "[[old]]\n"), ("b/b.md", "[[old]]\n")])
}

/// Runs a move with `action` at each of its steps in turn, and gives which of them left it whole.
fn at_every_step(action: &str) -> Vec<bool> {
    let (before, done) = (linked().snapshot(), linked());
    done.ok("move old deep/new");
    let mut outcomes = Vec::new();
    for step in 1..=15 {
        let w = linked();
        w.set("SPREN_FAIL", &format!("commit={action}@{step}"));
        let reply = w.connect().ask(json!({"command": "move", "note": "old", "path": "deep/new"}));
        w.set("SPREN_FAIL", "");
        w.ok("start");
        let is_whole = w.snapshot() == done.snapshot();
        assert!(
            is_whole || (w.snapshot() == before && reply["ok"].is_null()),
            "step {step}: {:?}",
            w.snapshot()
        );
        assert!(!is_whole || reply["error"].is_null(), "step {step}: {reply}");
        assert_eq!(items(&w.json("log")["operations"]).len(), usize::from(is_whole));
        outcomes.push(is_whole);
    }
    outcomes
}

#[test]
fn a_kill_at_every_step_leaves_the_operation_whole_or_absent() {
    let outcomes = at_every_step("kill");
    assert!(outcomes.is_sorted() && outcomes[..4] == [false; 4] && outcomes[4], "{outcomes:?}");
}

#[test]
fn a_full_disk_at_every_step_leaves_the_operation_whole_or_absent() {
    let outcomes = at_every_step("full");
    assert!(outcomes.is_sorted() && outcomes[..11] == [false; 11] && outcomes[11], "{outcomes:?}");
}

#[test]
fn an_edit_made_while_the_daemon_was_dead_survives_its_recovery() {
    let w = linked();
    w.set("SPREN_FAIL", "commit=kill@7");
    w.connect().ask(json!({"command": "move", "note": "old", "path": "deep/new"}));
    w.set("SPREN_FAIL", "");
    w.put("b/b.md", "mine [[old]]\n");
    w.put("a.md", w.get("a.md") + "mine too\n");
    w.ok("start");
    assert_eq!(
        [w.get("a.md"), w.get("b/b.md"), w.get("old.md")],
        ["[[old]]\nmine too\n", "mine [[old]]\n", "[[./a]]\n"]
    );
    assert_eq!(w.snapshot().len(), 4);
}

#[test]
fn two_hundred_kills_under_load_lose_no_acknowledged_write() {
    let w = World::with(&[("a.md", ""), ("b/b.md", "")]);
    let stop = AtomicBool::new(false);
    let acknowledged = in_parallel(3, |client| {
        let mut lines = Vec::new();
        let mut rng = fastrand::Rng::with_seed(7);
        for nth in (0..).take_while(|_| !stop.load(SeqCst)) {
            if client > 0 {
                let line = format!("client {client} write {nth}");
                let patch = |note: &str| json!({"command": "patch", "note": note, "append": line});
                lines.extend((w.apply(json!([patch("a"), patch("b")])).code == 0).then_some(line));
                continue;
            }
            let status = w.run("--json start").stdout;
            // The moment is what is random here.
            std::thread::sleep(std::time::Duration::from_micros(rng.u64(..30_000)));
            if let Some(pid) = serde_json::from_str::<serde_json::Value>(&status).unwrap()["pid"].as_i64() {
                lines.extend(
                    kill_process(Pid::from_raw(pid as i32).unwrap(), Signal::KILL).is_ok().then(String::new),
                );
            }
            stop.store(lines.len() == 200, SeqCst);
        }
        lines
    });
    w.ok("stop");
    w.ok("start");
    let note = w.get("a.md");
    assert_eq!(note, w.get("b/b.md"));
    let distinct: std::collections::HashSet<&str> = note.lines().collect();
    assert_eq!(distinct.len(), note.lines().count());
    assert!(
        acknowledged[1].len() > 20
            && acknowledged[1..].concat().iter().all(|line| distinct.contains(line.as_str()))
    );
    assert_eq!(w.snapshot().into_keys().collect::<Vec<_>>(), ["a.md", "b", "b/b.md"]);
    w.assert_matches_fresh_scan(&["client"]);
}

#[test]
#[ignore = "needs strace"]
fn with_tools_the_file_journal_and_folder_are_synced_before_the_reply() {
    let w = World::with(&[("n.md", "")]);
    w.ok("--no-daemon start");
    let traced = w
        .tool("strace")
        .args([
            "-f",
            "-y",
            "-o",
            "trace",
            "-e",
            "trace=fsync,fdatasync,renameat2,write",
            SPREN,
            "--no-daemon",
            "patch",
            "n",
            "--append",
            "x",
        ])
        .output();
    assert!(traced.unwrap().status.success());
    let trace = w.project_file("trace");
    let mut lines = trace.lines();
    for (call, target) in [
        ("fsync(", ".tmp>"),
        ("sync(", "state.db-wal>"),
        ("renameat2(", "RENAME_EXCHANGE"),
        ("fsync(", "/vault>"),
        ("write(1", "operation"),
    ] {
        assert!(
            lines.any(|line| line.contains(call) && line.contains(target)),
            "{call} {target} is not next in:\n{trace}"
        );
    }
}

/// A small file system of its own, for as long as this lives.
struct Mounted<'a>(&'a World, std::path::PathBuf);

impl<'a> Mounted<'a> {
    fn at(w: &'a World, folder: std::path::PathBuf) -> Self {
        fs::create_dir_all(&folder).unwrap();
        assert!(
            w.tool("mount")
                .args(["-t", "tmpfs", "-o", "size=2m", "none"])
                .arg(&folder)
                .status()
                .unwrap()
                .success()
        );
        Self(w, folder)
    }
}

impl Drop for Mounted<'_> {
    fn drop(&mut self) {
        self.0.tool("umount").arg("-l").arg(&self.1).status().ok();
    }
}

#[test]
#[ignore = "needs the right to mount"]
fn with_mounts_a_really_full_disk_loses_nothing_and_a_real_unmount_keeps_the_index() {
    let w = World::new();
    let (vault, home) = (Mounted::at(&w, w.vault.clone()), Mounted::at(&w, w.root.join("spren")));
    w.put("n.md", "ash\n");
    w.ok("start");
    for (nth, mounted) in [&vault, &home].into_iter().enumerate() {
        let before = w.get("n.md");
        assert!(fs::write(mounted.1.join(".filler"), vec![1; 3 << 20]).is_err());
        let numbers: String = (0..15_000).map(|number| format!("{nth}-{number},")).collect();
        has(&w.error(&format!("patch n --append {numbers}")), "space");
        w.put("n.md", before.replace("ash", "ASH"));
        assert_eq!(
            (w.hits("ash"), w.json("read n")["content"].as_str().map(str::len)),
            (vec!["n.md".to_owned()], Some(before.len()))
        );
        fs::remove_file(mounted.1.join(".filler")).unwrap();
        w.ok(&format!("patch n --append {nth}"));
    }
    assert_eq!((w.get("n.md").as_str(), w.snapshot().len()), ("ASH\n0\n1\n", 1));
    drop(vault);
    assert_eq!(w.hits("ash"), ["n.md"]);
    has(&w.feed("--json write m", "x").error(), "not mounted");
    w.ok("stop");
}

#[test]
fn a_read_only_vault_answers_and_refuses_writes_clearly() {
    let w = World::with(&[("n.md", "ash\n")]).unprivileged();
    fs::set_permissions(&w.vault, fs::Permissions::from_mode(0o555)).unwrap();
    assert_eq!(w.hits("ash"), ["n.md"]);
    has(&w.error("patch n --append x"), "check the permissions");
    fs::set_permissions(&w.vault, fs::Permissions::from_mode(0o755)).unwrap();
    w.ok("patch n --append x");
}

#[test]
fn an_empty_mount_point_in_place_of_the_vault_keeps_the_index() {
    let w = World::with(&[("n.md", "- [ ] ash\n")]);
    w.date("n.md", "2026-05-01T00:00:00Z");
    w.ok("--no-daemon start");
    fs::rename(&w.vault, w.root.join("away")).and_then(|()| fs::create_dir(&w.vault)).unwrap();
    assert_eq!(
        (w.hits("ash"), text(&w.json("read n")["content"])),
        (vec!["n.md".to_owned()], "- [ ] ash\n".to_owned())
    );
    has(&w.warnings(), "not mounted");
    has(&w.feed("--json write m", "x").error(), "not mounted");
    fs::rename(w.root.join("away"), &w.vault).unwrap();
    w.put("m.md", "ash");
    assert_eq!((w.hits("ash").len(), w.json("idle")["items"][0]["idle_days"].as_i64()), (2, Some(19)));
    lacks(&w.warnings(), "not mounted");
}

#[test]
fn a_damaged_or_deleted_cache_is_rebuilt_and_gives_the_same_answers() {
    let w = World::with(&[("a.md", "ash [[b]] needle\n- [ ] task\n"), ("b.md", "ash")]);
    let expected = w.index_dump(&["ash", "needle"]);
    let damages: [fn(Vec<u8>) -> Vec<u8>; 3] = [
        |_| b"garbage".to_vec(),
        |bytes| bytes[..bytes.len() / 2].to_vec(),
        |bytes| bytes.iter().map(|&byte| if byte == b'd' { b'x' } else { byte }).collect(),
    ];
    for (damage, part) in damages
        .iter()
        .flat_map(|damage| ["documents.db", "meta.json", ".idx", ".term"].map(|part| (damage, part)))
    {
        w.ok("stop");
        let cache = w.own_folder("cache");
        for file in
            snapshot(&cache).into_keys().filter(|name| name.contains(part)).map(|name| cache.join(name))
        {
            fs::write(&file, damage(fs::read(&file).unwrap())).unwrap();
        }
        assert_eq!(w.index_dump(&["ash", "needle"]), expected, "{part}");
    }
    fs::remove_dir_all(w.own_folder("cache")).unwrap();
    w.put("c.md", "fresh");
    assert_eq!(w.hits("fresh"), ["c.md"]);
}

#[test]
fn damaged_state_is_set_aside_and_reported() {
    let w = World::with(&[("n.md", "")]);
    w.ok("--no-daemon patch n --append x");
    let state = w.own_folder("state");
    fs::remove_file(state.join("state.db-wal")).ok();
    fs::write(state.join("state.db"), "not a database ".repeat(500)).unwrap();
    w.ok("patch n --append y");
    let aside = w
        .problems()
        .into_iter()
        .find_map(|problem| Some(problem.strip_prefix("damaged-state ")?.to_owned()))
        .unwrap();
    has(&fs::read_to_string(format!("{aside}/state.db")).unwrap(), "not a database");
    has(&w.warnings(), "set aside");
}

#[test]
fn a_panic_costs_one_request_or_one_run() {
    for (point, line) in
        [("handler", "search ash"), ("job", "jobs run idle"), ("commit", "patch n --append x")]
    {
        let w = World::with(&[("n.md", "ash\n")]);
        w.set("SPREN_FAIL", &format!("{point}=panic@1"));
        let pid = w.pid();
        assert!(w.error(line).starts_with("internal"));
        w.ok(line);
        assert_eq!((w.pid(), w.snapshot().len()), (pid, 1));
    }
}

#[test]
fn a_client_that_never_reads_holds_up_nobody() {
    let w = World::with(&[("n.md", &"ash ".repeat(500_000))]);
    let deaf: Vec<Wire> = (0..8).map(|_| w.connect()).collect();
    deaf.iter().for_each(|wire| wire.send(json!({"v": 1, "command": "read", "note": "n"})));
    w.write("m", "glaze");
    assert_eq!(w.hits("glaze"), ["m.md"]);
    assert_eq!(w.ok("stop"), "stopped\n");
}

#[test]
fn a_clock_far_ahead_does_not_empty_the_journal() {
    let w = World::with(&[("n.md", "")]);
    w.ok("patch n --append x");
    w.travel("2099-01-01T00:00:00Z");
    w.write("big", &"x".repeat(15 << 20));
    w.write(&format!("big --base {}", w.version("big")), &"y".repeat(15 << 20));
    w.travel(NOW);
    w.ok("undo 1");
    assert_eq!(w.get("n.md"), "");
}

#[test]
fn two_daemons_on_synced_copies_compact_a_note_once() {
    let session = ("claude/projects/kiln/sessions/2026-05-01-a.md", "- Decided to keep the [[Probe]] dry\n");
    let copies = [0, 1].map(|_| World::with(&[session, (".spren.yaml", "")]));
    // A sync tool that brings files over before it carries out deletions.
    let sync = |from: &World, to: &World| {
        from.snapshot()
            .keys()
            .filter(|path| path.ends_with(".md"))
            .for_each(|path| to.put(path, from.get(path)))
    };
    for (from, to) in [(0, 1), (1, 0), (0, 1)] {
        copies[from].ok("jobs run compact");
        sync(&copies[from], &copies[to]);
    }
    for copy in &copies {
        assert_eq!(copy.get("claude/projects/kiln/Decisions.md").matches("keep the").count(), 1);
        assert_eq!(copy.snapshot().keys().filter(|path| path.contains("archive/sessions/")).count(), 1);
    }
    assert_eq!(copies.each_ref().map(|copy| items(&copy.json("log")["operations"]).len()), [1, 0]);
}

#[test]
fn a_new_file_at_a_moved_notes_old_path_costs_neither_of_them() {
    let mut recreated = 0;
    for step in 5..=15 {
        let w = linked();
        w.set("SPREN_FAIL", &format!("commit=kill@{step}"));
        w.connect().ask(json!({"command": "move", "note": "old", "path": "deep/new"}));
        w.set("SPREN_FAIL", "");
        if w.exists("old.md") {
            continue;
        }
        recreated += 1;
        w.put("old.md", "typed since\n");
        w.ok("start");
        assert_eq!(w.get("old.md"), "typed since\n", "step {step}");
        let notes = w.snapshot();
        assert!(
            notes.iter().any(|(path, text)| path.ends_with(".md") && text.contains("./a]]")),
            "{notes:?}"
        );
    }
    assert!(recreated > 3);
}

#[test]
fn reads_and_writes_of_a_vault_that_has_gone_fail_without_blocking_each_other() {
    let w = linked();
    w.ok("start");
    let away = w.root.join("away");
    fs::rename(&w.vault, &away).unwrap();
    in_parallel(4, |client| {
        for _ in 0..10 {
            w.run(if client % 2 == 0 { "read old" } else { "patch old --append x" });
        }
    });
    fs::rename(&away, &w.vault).unwrap();
    assert_eq!(w.json("read old")["content"], "[[./a]]\n");
}
