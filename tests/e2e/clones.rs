//! What a cloned repository brings with it is not the user's word.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::json;

use crate::world::*;

const SESSION: &str = "claude/projects/kiln/sessions/2026-05-01-a.md";
const HOT: &str = ".second-brain/Memory/hot-memory.md";
const ENTITY: &str = "claude/projects/wheel/entities/Belt.md";

/// Runs commands in the vault without naming it.
fn found_by_walking_up(w: &World) -> String {
    w.set("SPREN_VAULT", "");
    format!("-C {}", w.vault.display())
}

fn name_the_vault(w: &World) {
    w.set("SPREN_VAULT", w.vault.to_str().unwrap());
}

fn pointing_at_the_vault(w: &World, file: &str) {
    put(&w.project.join(file), format!("vault_path: {}\n", w.vault.display()));
}

#[test]
fn a_workspace_is_tied_to_a_vault_only_by_init() {
    for pointer in [".second-brain/config.md", ".memspren-config"] {
        let w = World::with(&[(".spren.yaml", "layout: second-brain"), ("a.md", "- [ ] see the doctor\n")]);
        pointing_at_the_vault(&w, pointer);
        put(&w.project.join(HOT), "# Hot\n");
        let before = snapshot(&w.project);
        w.set("SPREN_VAULT", "");
        let searched = w.run("--no-daemon search doctor");
        has(&searched.stderr, "is not tied to it");
        assert_eq!(searched.exits(0), "no matches\n");
        has(&w.error("--no-daemon remember 'A fact'"), "run `spren init` in it");
        w.ok("--no-daemon jobs run hot-memory");
        w.ok("--no-daemon --vault . jobs run hot-memory");
        assert_eq!(snapshot(&w.project), before);

        fs::remove_dir_all(w.vault.join(".second-brain")).unwrap();
        w.ok("init");
        w.ok("jobs run hot-memory");
        has(&w.project_file(HOT), "see the doctor");
    }
}

/// Leaves the state as release 0.1.0 had it, with a link to the workspace that was last used.
fn as_first_release(w: &World, linked: &std::path::Path) {
    let state = w.own_folder("state");
    w.ok("stop");
    for file in ["owner.json", "ties.json", "named.json"] {
        fs::remove_file(state.join(file)).ok();
    }
    let db = rusqlite::Connection::open(state.join("state.db")).unwrap();
    db.execute("DELETE FROM records WHERE kind = 'trust'", []).unwrap();
    symlink(linked, state.join("workspace")).unwrap();
}

#[test]
fn of_the_first_releases_ties_only_those_of_init_hold() {
    let w = World::with(&[("a.md", "- [ ] see the doctor\n")]);
    pointing_at_the_vault(&w, ".second-brain/config.md");
    let clone = w.root.join("clone");
    put(&clone.join(".second-brain/config.md"), w.project_file(".second-brain/config.md"));
    w.set("SPREN_VAULT", "");
    w.ok("init");
    as_first_release(&w, &clone);
    w.ok("-C ../clone jobs run hot-memory");
    has(&w.project_file(HOT), "see the doctor");
    assert!(!clone.join(HOT).exists());
    lacks(&w.ok("jobs"), "held");
}

#[test]
fn no_job_or_hook_writes_in_a_vault_that_was_only_found() {
    let settings = "schedules: {compact: '* * * * * *'}";
    let w = World::with(&[(".spren.yaml", settings), (SESSION, "- a thing\n"), (ENTITY, "The belt slips\n")]);
    let (there, before) = (found_by_walking_up(&w), w.snapshot());
    w.ok(&format!("{there} --project kiln recall belt"));
    let ending = json!({"hook_event_name": "SessionEnd"}).to_string();
    w.feed(&format!("{there} --project kiln hook"), ending).exits(0);
    w.ok(&format!("{there} stop"));
    w.set("SPREN_NOW", "2026-05-22T12:00:00Z");
    has(&w.ok(&format!("{there} jobs")), "held, as this vault was only found");
    has(&w.ok(&format!("{there} status")), "run `spren init`");
    // It waits for the write in hand, so a job that was overdue at the start has had its turn.
    w.ok(&format!("{there} stop"));
    assert_eq!(w.snapshot(), before);

    w.ok(&format!("{there} patch Belt --append 'And squeaks'"));
    name_the_vault(&w);
    w.ok("start");
    wait_until("it is compacted", || !w.exists(SESSION));
}

#[test]
fn init_and_the_default_vault_are_trusted() {
    for by_init in [true, false] {
        let w = World::with(&[(".spren.yaml", "")]);
        let there = found_by_walking_up(&w);
        has(&w.ok(&format!("{there} jobs")), "held");
        if by_init {
            w.ok(&format!("{there} init"));
        } else {
            put(&w.root.join("spren/config.yaml"), format!("default_vault: {}", w.vault.display()));
        }
        lacks(&w.ok(&format!("{there} jobs")), "held");
        name_the_vault(&w);
    }
}

#[test]
fn a_clones_settings_and_symlinks_read_nothing_outside_it() {
    let w = World::with(&[(".spren.yaml", "embedding_model: ../shared")]);
    put(&w.root.join("shared/n.md"), "check_in_time: ash\n");
    put(&w.root.join("spren/config.yaml"), format!("follow_symlinks: [{}/shared]", w.root.display()));
    fs::create_dir(w.vault.join(".second-brain")).unwrap();
    symlink("../shared", w.vault.join("out")).unwrap();
    symlink("../../shared/n.md", w.vault.join(".second-brain/config.md")).unwrap();
    let there = found_by_walking_up(&w);
    assert_eq!(w.ok(&format!("{there} search ash")), "no matches\n");
    has(&w.error(&format!("{there} patch out/n --append x")), "leads outside");
    let status = w.ok(&format!("{there} status"));
    has(&status, "embedding_model: it leads outside");
    lacks(&status, "`ash`");
    name_the_vault(&w);
    assert_eq!(w.hits("ash"), ["out/n.md"]);
}

#[test]
fn a_read_writes_nothing_before_init() {
    let w = World::with(&[(ENTITY, "---\nclaude_last_accessed: 2026-01-01\n---\nThe belt slips\n")]);
    let graph = r#"{"nodes": {}, "edges": [], "archive": {"tool:old": {"name": "sieve"}}}"#;
    put(&w.project.join("memory/graph.json"), graph);
    let before = w.snapshot();
    for line in ["recall belt", "read Belt", "read memory-graph:kiln/tool:old", "jobs run accessed"] {
        w.ok(line);
    }
    assert_eq!(w.snapshot(), before);
    assert_eq!(w.project_file("memory/graph.json"), graph);
    w.ok("init");
    w.ok("recall belt");
    wait_until("the recall is logged", || w.get(ENTITY).contains("cross_project_recalls"));
}
