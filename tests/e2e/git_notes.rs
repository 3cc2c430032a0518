use serde_json::{Value, json};

use crate::world::*;

fn notes(w: &World, line: &str) -> String {
    w.ok(&format!("git-notes {line}")).trim_end().to_owned()
}

fn stored(w: &World, name: &str) -> Value {
    serde_json::from_str(
        &w.git(&format!("notes --ref {name} show {}", w.git("rev-list --first-parent --max-parents=0 HEAD"))),
    )
    .unwrap()
}

fn ids(w: &World, branch: &str) -> Vec<String> {
    stored(w, &format!("mem-{branch}")).as_object().unwrap().keys().cloned().collect()
}

/// Writes a note as `memory.py` does.
fn add_note(w: &World, name: &str, content: impl std::fmt::Display) {
    put(&w.root.join("note"), content.to_string());
    w.git(&format!("notes --ref {name} add -f -F ../note {}", w.git("rev-list --max-parents=0 HEAD")));
}

#[test]
fn a_session_gives_the_scripts_ids_output_and_notes() {
    let w = World::with_repository();
    put(&w.project.join("Cargo.toml"), "");
    let start: Value = serde_json::from_str(&notes(&w, "sync --start")).unwrap();
    assert_eq!(
        (&start["b"], &start["t"], &start["n"], &start["h"][0]["s"]),
        (&json!("main"), &json!({"kiln": 1}), &json!(1), &json!("kiln; main; rust"))
    );
    assert_eq!([notes(&w, "r hello"), notes(&w, "remember café -i l")], ["5deaee1c", "792880d7"]);
    assert_eq!(
        notes(&w, r#"remember '{"topic": "tea", "decision": "brew oolong"}' -t drink,daily -i c"#),
        "c2ff6dac"
    );

    let brief = r#"[{"id":"c2ff6dac","s":"tea","t":"decision","i":"c","b":"main"}]"#;
    assert_eq!(
        [notes(&w, "g tea"), notes(&w, "recall -q tea")],
        [0, 1].map(|_| format!(r#"{{"topic":"tea","mem":{brief}}}"#))
    );
    assert_eq!(notes(&w, "s 'oolong'"), format!(r#"{{"query":"oolong","results":{brief}}}"#));
    has(&notes(&w, "search CAFÉ"), r#"{"id":"792880d7","s":"caf\u00e9""#);
    assert_eq!(
        notes(&w, "q -t drink"),
        r#"{"c2ff6dac":{"s":"tea","e":["tea","brew","topic"],"t":"decision","i":"c","u":"2026-05-20"}}"#
    );
    assert_eq!(
        notes(&w, "entity oolong"),
        r#"{"entity":"oolong","count":1,"memories":[{"id":"c2ff6dac","s":"tea","t":"decision"}]}"#
    );
    has(&notes(&w, "sync --start"), r#""c":[{"id":"c2ff6dac","s":"tea","t":"decision"}],"n":4"#);
    has(&notes(&w, "ent"), r#""total":"#);
    has(&notes(&w, ""), r#"{"b":"main","n":4,"t":["kiln","hello","info","tea"],"recent":["#);
    assert_eq!(notes(&w, "br"), r#"{"branches":{"main":{"count":4,"current":true}},"current":"main"}"#);
    assert_eq!(
        ["recall -i none", "q -t none", "u none x", "e none x", "f none", "entity zzz"]
            .map(|line| notes(&w, line)),
        ["null", "null", "not found", "not found", "not found", r#"{"error":"not found"}"#]
    );

    assert_eq!(
        [r#"u c2ff6dac '{"cups": 2}' -m -i h"#, "e c2ff6dac stronger", "f 5deaee1c"]
            .map(|line| notes(&w, line)),
        ["ok"; 3]
    );
    has(
        &notes(&w, "recall -i c2ff6dac"),
        r#"{"d":{"topic":"tea","decision":"brew oolong","cups":2},"e":["tea","#,
    );
    let memory = &stored(&w, "mem-main")["c2ff6dac"];
    assert_eq!(memory.as_object().unwrap().keys().cloned().collect::<Vec<_>>().concat(), "detgibcuaev");
    assert_eq!(
        (&memory["a"], &memory["ev"][0]["n"], text(&memory["c"]).len()),
        (&json!(1), &json!("stronger"), 26)
    );
    has(&notes(&w, r#"sync --end '{"summary": "Brewed"}'"#), r#"{"ok":true,"mid":""#);
    assert!(stored(&w, "idx-main")["c"] == json!([]) && stored(&w, "ent-main")["e"].get("hello").is_none());
    w.git("fsck --strict");
}

#[test]
fn what_the_script_wrote_is_read_and_its_unknown_keys_survive() {
    let w = World::with_repository();
    let theirs = r#"{"0a0a0a0a":{"d":{"big":123456789012345678901234567890,"what":"ash"},"e":["ash"],"t":"info","g":[],"i":"n","b":"main","c":"2026-01-01T00:00:00","u":"2026-01-01T00:00:00","a":0,"x":1.10}"#;
    add_note(&w, "mem-main", format!("{theirs}}}"));
    w.git("pack-refs --all");
    assert_eq!(w.hits("ash"), ["git-notes:kiln/0a0a0a0a"]);
    notes(&w, "remember more");
    assert!(w.git("notes --ref mem-main show HEAD").starts_with(theirs));
}

#[test]
fn a_branch_inherits_and_a_merge_keeps_the_newer_and_the_forgotten() {
    let w = World::with_repository();
    let [changed, dropped_here, dropped_there] =
        ["one", "two", "three"].map(|word| notes(&w, &format!("remember {word}")));
    w.git("checkout -b feature/x");
    has(&notes(&w, "get one"), &changed);
    assert_eq!(w.git("for-each-ref 'refs/notes/*feature*'"), "", "reading copies nothing");
    notes(&w, &format!("forget {dropped_there}"));
    notes(&w, &format!("update {changed} newer"));
    let added = notes(&w, "remember four");
    assert!(w.review_kinds().is_empty());
    w.git("commit --allow-empty -m work");
    w.git("checkout main");
    notes(&w, &format!("forget {dropped_here}"));
    assert!(w.hits("four").is_empty() && w.review_kinds().is_empty());
    w.git("merge feature/x");
    let id = w.review_id("branch-merge");
    w.git("branch -d feature/x");
    w.ok(&format!("review accept {id}"));
    assert_eq!(
        (ids(&w, "main"), &stored(&w, "mem-main")[&changed]["d"]),
        (vec![changed.clone(), added], &json!("newer"))
    );
    assert_eq!(stored(&w, "ent-main")["e"]["newer"], json!({"m": [changed], "n": 1}));
    assert!(w.review_kinds().is_empty());
    assert_eq!(notes(&w, "mb feature-x"), r#"{"merged":["mem","ent","idx"],"conflicts":[],"errors":[]}"#);
    assert_eq!(ids(&w, "main").len(), 2);
}

#[test]
fn thirty_parallel_writes_through_three_daemons_keep_thirty() {
    let w = World::with_repository();
    let others = [World::new(), World::new(), World::new()];
    in_parallel(30, |nth| {
        others[nth % 3].ok(&format!("git-notes -p {} remember 'fact {nth}'", w.project.display()))
    });
    assert_eq!((ids(&w, "main").len(), &stored(&w, "ent-main")["e"]["fact"]["n"]), (30, &json!(30)));
}

#[test]
fn remembering_again_keeps_the_metadata_and_undo_moves_the_refs_back() {
    let w = World::with_repository();
    notes(&w, "remember hello -i h -t a");
    let refs = w.git("for-each-ref");
    has(&notes(&w, "--dry-run remember other"), "+    \"d\": \"other\"");
    notes(&w, "remember hello");
    assert_eq!(w.git("for-each-ref"), refs);
    notes(&w, "remember other");
    w.ok("undo");
    assert_eq!(w.git("for-each-ref"), refs);
    w.ok("undo");
    assert_eq!(w.git("for-each-ref refs/notes"), "");
}

#[test]
fn an_unparsable_note_is_reported_kept_in_the_index_and_never_overwritten() {
    let w = World::with_repository();
    notes(&w, "remember ash");
    w.ok("start");
    assert_eq!(w.hits("ash").len(), 1);
    add_note(&w, "mem-main", "{broken");
    has(&w.error("git-notes remember more"), "left as it is");
    assert!(w.hits("ash").len() == 1 && w.problems()[0].starts_with("repository "));
    assert_eq!(w.git("notes --ref mem-main show HEAD"), "{broken");
}

#[test]
fn unusual_repositories_work_or_are_refused_by_name() {
    let w = World::new();
    has(&w.error("git-notes remember x"), "not in a git repository");
    assert!(!w.project.join(".git").exists());
    w.git("init");
    has(&w.error("git-notes remember x"), "no commit yet");
    w.git("commit --allow-empty -m first");
    notes(&w, "remember first");
    w.git("checkout --orphan other");
    w.git("commit --allow-empty -m unrelated");
    w.git("merge --allow-unrelated-histories main -m both");
    has(&notes(&w, "recall"), r#""n":1"#);
    w.git("checkout --detach main");
    notes(&w, "remember detached");
    w.git("worktree add ../tree main");
    notes(&w, "-p ../tree remember 'in a worktree'");
    assert_eq!(ids(&w, "main").len(), 3);
    w.git(&format!("clone --depth 1 --branch other file://{} ../shallow", w.project.display()));
    has(&w.error("git-notes -p ../shallow recall"), "shallow clone");
}

#[test]
fn the_work_tree_index_branches_and_hooks_are_left_alone() {
    let w = World::with_repository();
    put(&w.project.join("staged"), "x");
    w.git("add staged");
    let hook = w.project.join(".git/hooks/reference-transaction");
    put(&hook, "#!/bin/sh\ntouch ran\n");
    std::fs::set_permissions(hook, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let others = || {
        snapshot(&w.project)
            .into_iter()
            .filter(|(path, _)| !path.contains("refs/notes") && !path.starts_with(".git/objects"))
            .collect::<Vec<_>>()
    };
    let before = others();
    notes(&w, "remember x");
    assert_eq!(others(), before);
}

#[test]
fn ten_thousand_memories_work_with_one_warning_at_the_scripts_limit() {
    let w = World::with_repository();
    let memories = |count: usize| {
        let memory = |nth: usize| json!({"d": format!("fact number{nth}"), "e": [], "t": "info", "g": [], "i": "n", "b": "main", "u": "2026-01-01T00:00:00"});
        (0..count).map(|nth| (format!("{nth:08x}"), memory(nth))).collect::<Value>()
    };
    add_note(&w, "mem-main", memories(1000));
    let warned = [1, 2].map(|nth| {
        w.run(&format!("git-notes remember '{}'", format!("long{nth} ").repeat(6000)))
            .stderr
            .contains("128 KiB")
    });
    assert_eq!(warned, [true, false]);
    add_note(&w, "mem-main", memories(10_000));
    notes(&w, "remember last");
    assert_eq!(
        (ids(&w, "main").len(), w.hits("number9999")),
        (10_001, vec!["git-notes:kiln/0000270f".to_owned()])
    );
}

#[test]
fn pruning_old_low_importance_memories_is_opt_in() {
    let w = World::with_repository();
    let kept = notes(&w, "remember lasting");
    notes(&w, "remember fleeting -i l");
    has(&w.json("jobs").to_string(), r#""name":"prune-git-notes","schedule":"off""#);
    has(&w.ok("jobs run prune-git-notes"), "nothing to do");
    w.travel("2026-09-01T12:00:00Z");
    w.ok("jobs run prune-git-notes");
    assert_eq!(ids(&w, "main"), [kept]);
}

#[test]
fn remembering_the_first_wording_again_keeps_the_update() {
    let w = World::with_repository();
    let id = notes(&w, "remember 'fire to cone 6'");
    notes(&w, &format!("update {id} 'fire to cone 5, as 6 warps the shelves'"));
    notes(&w, "remember 'fire to cone 6'");
    has(&stored(&w, "mem-main").to_string(), "6 warps the shelves");
}

#[test]
fn a_number_too_long_for_a_float_keeps_its_digits() {
    let w = World::with_repository();
    notes(&w, r#"remember '{"order": 12345678901234567890123}'"#);
    has(&stored(&w, "mem-main").to_string(), "12345678901234567890123");
}

#[test]
fn a_stale_lock_is_named_and_changes_nothing() {
    let w = World::with_repository();
    notes(&w, "remember first");
    put(&w.project.join(".git/refs/notes/mem-main.lock"), "");
    has(&w.error("git-notes remember second"), ".lock");
    assert_eq!(ids(&w, "main").len(), 1);
}

#[test]
fn memories_outlive_an_amended_first_commit() {
    let w = World::with_repository();
    notes(&w, "remember 'from before'");
    w.git("commit --amend --allow-empty -m reworded");
    notes(&w, "remember 'from after'");
    assert_eq!(ids(&w, "main").len(), 2);
}

#[test]
fn undo_passes_over_the_counting_of_a_read() {
    let w = World::with_repository();
    let kept = notes(&w, "remember 'fire on Fridays'");
    let wrong = notes(&w, "remember 'a slip'");
    notes(&w, &format!("recall -i {wrong}"));
    w.ok("undo");
    assert_eq!(ids(&w, "main"), [kept]);
}
