//! Which vault and project a command means, and the daemons of several vaults.

use std::path::Path;

use crate::world::*;

#[test]
fn setup_makes_its_vault_the_default_and_a_surprising_write_names_its_own() {
    let w = World::laid_out("working-memory");
    has(&w.ok("setup claude"), "your default vault");
    w.set("SPREN_VAULT", "");
    assert_eq!(w.json("remember 'The clay is wet'").get("vault"), None);
    assert_eq!(w.hits("clay").len(), 1);

    let other = w.root.join("other");
    w.ok(&format!("init {}", other.display()));
    lacks(&w.ok(&format!("setup codex --vault {}", other.display())), "default");
    has(&w.ok("remember 'The wire is thin'"), &format!("in the vault {}", w.vault.display()));
    has(&w.run("init").stderr, "`spren init .`");

    let vaults = w.json("vaults");
    assert_eq!(column(&vaults["vaults"], "path"), [&other, &w.vault].map(|path| path.display().to_string()));
    assert!(items(&vaults["vaults"]).iter().all(|vault| vault["running"] == true));
    assert_eq!(w.ok("stop --dry-run"), "would stop\n");
    assert_eq!(items(&w.json("stop --all")["stopped"]).len(), 2);
    assert_eq!(w.ok("vaults").matches("not running").count(), 2);
}

#[test]
fn a_dry_run_of_init_needs_no_folder_and_leaves_nothing() {
    let w = World::new();
    let shown = w.ok("init new/notes --layout second-brain --dry-run");
    has(&shown, &format!("dry run: set up {}/new/notes", w.project.display()));
    has(&shown, "+++ b/.spren.yaml");
    assert!(snapshot(&w.project).is_empty() && items(&w.json("vaults")["vaults"]).is_empty());
}

#[test]
fn home_and_the_temporary_folder_are_no_projects() {
    let w = World::laid_out("working-memory");
    for (nth, folder) in [w.root.join("home"), "/tmp".into(), "/".into()].iter().enumerate() {
        let path =
            w.json(&format!("-C {} remember 'Decided on plan {nth}'", folder.display()))["path"].take();
        assert_eq!(path, "claude/global/sessions/2026-05-20-global.md");
    }
    has(&w.ok("-C /tmp context"), "plan 1");
    assert!(snapshot(&w.vault.join("claude/projects")).is_empty());
}

#[test]
fn a_submodule_gets_the_memory_of_its_parent_too() {
    let w = World::with_repository();
    w.ok("init --layout working-memory");
    w.git("init ../probe");
    w.git("-C ../probe commit --allow-empty -m first");
    w.git("-c protocol.file.allow=always submodule add ../probe vendor/probe");
    w.ok("remember 'Decided to fire on Fridays'");
    w.ok("git-notes remember 'The flue is narrow' -i c");
    w.ok("-C vendor/probe remember 'Decided on type S'");
    let context = w.ok("-C vendor/probe context");
    ["Fridays", "flue", "type S"].iter().for_each(|part| has(&context, part));
    lacks(&w.ok("context"), "type S");
}

#[test]
fn an_unused_daemon_leaves_unless_it_has_jobs_that_write() {
    let tended = World::laid_out("working-memory");
    tended.ok("stop");
    let plain = World::with(&[("Kiln.md", "x\n")]);
    let sockets = [&tended, &plain].map(|w| {
        w.set("SPREN_LINGER", "0");
        text(&w.json("start")["socket"])
    });
    wait_until("the daemon has left", || !Path::new(&sockets[1]).exists());
    assert!(tended.is_running());
    assert_eq!(plain.hits("kiln"), ["Kiln.md"]);
}
