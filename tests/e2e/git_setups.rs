//! git-notes in the many ways that a repository, and git itself, can be set up.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::world::*;

fn repository(options: &str) -> World {
    let w = World::new();
    w.git(&format!("init {options}"));
    w.git("commit --allow-empty -m first");
    w
}

/// reftable came with git 2.45.
fn has_reftable() -> bool {
    World::new().tool("git").args(["init", "--ref-format=reftable"]).output().unwrap().status.success()
}

fn script(file: &Path, body: &str) {
    put(file, format!("#!/bin/sh\n{body}\n"));
    fs::set_permissions(file, fs::Permissions::from_mode(0o755)).unwrap();
}

/// Has the daemon run `prelude` before each git.
fn wrap_git(w: &World, prelude: &str) {
    let path = std::env::var("PATH").unwrap();
    script(&w.root.join("bin/git"), &format!("{prelude}\nPATH='{path}' exec git \"$@\""));
    w.set("PATH", &format!("{}/bin:{path}", w.root.display()));
}

fn repository_problems(w: &World) -> String {
    let doctor = w.json("doctor");
    let problems = items(&doctor["problems"]).iter().filter(|problem| problem["kind"] == "repository");
    problems.map(|problem| problem.to_string()).collect()
}

/// A world whose project is a clone of one with two commits and a memory of ash.
fn clone_of_memories(options: &str) -> (World, World) {
    let (origin, w) = (World::with_repository(), World::new());
    origin.ok("git-notes remember ash");
    origin.git("commit --allow-empty -m second");
    origin.git("config uploadpack.allowFilter true");
    w.git(&format!("clone {options} file://{} .", origin.project.display()));
    w.git("fetch origin refs/notes/*:refs/notes/*");
    (origin, w)
}

#[test]
fn every_format_is_written_read_watched_and_undone() {
    for options in ["--object-format=sha256", "--ref-format=reftable", "--separate-git-dir=../apart"] {
        if options.contains("reftable") && !has_reftable() {
            continue;
        }
        let w = repository(options);
        w.ok("git-notes remember ash");
        w.git("gc");
        w.ok("git-notes remember slip");
        assert_eq!((w.hits("ash").len(), w.hits("slip").len()), (1, 1), "{options}");
        w.ok("undo");
        lacks(&w.git("notes --ref mem-main show HEAD"), "slip");

        w.git("worktree add ../tree -b side");
        w.ok("-C ../tree git-notes remember flue");
        assert_eq!((w.hits("flue -C ../tree").len(), w.hits("flue").len()), (1, 0), "{options}");
        w.git("-C ../tree commit --allow-empty -m work");
        assert!(w.review_kinds().is_empty(), "{options}");
        w.git("-C ../tree checkout --detach main");
        assert!(w.hits("flue -C ../tree").is_empty(), "{options}");
        w.git("merge side");
        assert!(w.review_kinds().contains(&"branch-merge".to_owned()), "{options}");

        w.git(r#"notes --ref mem-main add -f -m '{"0a0a0a0a":{"d":"damper"}}' HEAD~"#);
        assert_eq!((w.hits("damper").len(), w.hits("ash").len()), (1, 0), "{options}");
        w.git("fsck --strict");
    }
}

#[test]
fn notes_that_git_has_spread_over_folders_are_edited_in_place() {
    let w = World::with_repository();
    let root = w.git("rev-parse HEAD");
    let note = r#"{"0a0a0a0a":{"d":"ash"}}"#;
    put(&w.root.join("note"), note);
    let blob = w.git("hash-object -w ../note");
    w.git(&format!("update-index --add --cacheinfo 100644,{blob},{}/{}", &root[..2], &root[2..]));
    w.git(&format!("update-index --add --cacheinfo 100644,{blob},{}.txt", &root[..2]));
    let commit = w.git(&format!("commit-tree -m notes {}", w.git("write-tree")));
    w.git(&format!("update-ref refs/notes/mem-main {commit}"));
    let files = w.git("ls-tree -r --name-only refs/notes/mem-main");
    w.ok("git-notes remember slip");
    assert_eq!(w.git("ls-tree -r --name-only refs/notes/mem-main"), files);
    ["ash", "slip"].iter().for_each(|word| has(&w.git("notes --ref mem-main show HEAD"), word));
    w.git("fsck --strict");
}

#[test]
fn a_blobless_clone_fetches_nothing_and_doctor_says_what_is_missing() {
    let (_origin, w) = clone_of_memories("--filter=blob:none");
    let before = snapshot(&w.project);
    has(&w.error("git-notes remember slip"), "git log -p refs/notes/mem-main");
    has(&repository_problems(&w), "is not on this machine");
    assert_eq!(snapshot(&w.project), before);

    w.git("log -p refs/notes/mem-main");
    assert_eq!(w.hits("ash").len(), 1);
    has(&repository_problems(&w), "refs/notes/ent-main");
    w.git("log -p refs/notes/ent-main refs/notes/idx-main");
    w.ok("git-notes remember slip");
    assert_eq!((w.hits("ash").len(), repository_problems(&w)), (1, String::new()));
}

#[test]
fn a_shallow_clone_keeps_fetched_memories_on_the_true_root() {
    let (_origin, w) = clone_of_memories("--depth 1");
    w.ok("git-notes remember slip");
    assert_eq!(w.hits("ash").len(), 1);
    w.git("fetch --unshallow");
    ["ash", "slip"].iter().for_each(|word| has(&w.git("notes --ref mem-main show HEAD~"), word));
}

#[test]
fn objects_in_an_alternate_are_read() {
    let (origin, w) = (World::with_repository(), World::new());
    origin.ok("git-notes remember ash");
    w.git(&format!("clone --shared {} .", origin.project.display()));
    w.git("fetch origin refs/notes/*:refs/notes/*");
    w.ok("git-notes remember slip");
    assert_eq!((w.hits("ash").len(), w.hits("slip").len()), (1, 1));
}

#[test]
fn a_shared_repository_stays_writable_for_its_group() {
    let w = repository("--shared=group");
    w.ok("git-notes remember ash");
    for path in snapshot(&w.project.join(".git")).keys().filter(|path| !path.starts_with("hooks")) {
        let found = fs::metadata(w.project.join(".git").join(path)).unwrap();
        let wanted = if found.is_dir() { 0o070 } else { 0o040 };
        assert_eq!(found.mode() & wanted, wanted, "{path}");
    }
}

#[test]
#[ignore = "needs root"]
fn with_root_another_users_repository_is_used_once_safe_directory_covers_it() {
    let w = World::with_repository();
    w.ok("git-notes remember ash");
    w.ok("stop");
    assert!(w.tool("chown").args(["-R", &NOBODY.to_string(), "."]).status().unwrap().success());
    has(&w.error("git-notes remember slip"), "safe.directory");
    has(&repository_problems(&w), "dubious ownership");
    w.git(&format!("config --global safe.directory {}/*", w.root.display()));
    // Older gits know no such pattern.
    if !w.tool("git").arg("status").output().unwrap().status.success() {
        w.git("config --global safe.directory *");
    }
    w.ok("git-notes remember slip");
    assert_eq!((w.hits("slip").len(), repository_problems(&w)), (1, String::new()));
}

#[test]
fn no_memory_is_lost_or_hidden_beside_git_gc() {
    let w = World::with_repository();
    let is_done = AtomicBool::new(false);
    // Nothing in the scope may panic, or the other thread would never end.
    let rounds: Vec<(Output, Output)> = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                w.tool("git").args(["gc", "--prune=now"]).output().unwrap();
            }
        });
        let round =
            |nth| (w.run(&format!("git-notes remember 'ash {nth}'")), w.run("--json search ash --limit 99"));
        let rounds = (0..20).map(round).collect();
        is_done.store(true, Relaxed);
        rounds
    });
    for (nth, (written, found)) in rounds.into_iter().enumerate() {
        written.exits(0);
        assert_eq!(items(&found.json(0)["hits"]).len(), nth + 1);
    }
    w.git("fsck --strict");
}

#[test]
fn objects_that_are_pruned_just_before_the_refs_move_are_written_again() {
    let w = World::with_repository();
    let once = w.root.join("pruned").display().to_string();
    let prune = format!("mkdir {once} 2> /dev/null && git -C {} prune", w.project.display());
    wrap_git(&w, &format!("case \"$*\" in *update-ref*) {prune};; esac"));
    w.ok("git-notes remember ash");
    assert!(w.root.join("pruned").exists());
    has(&w.git("notes --ref mem-main show HEAD"), "ash");
    w.git("fsck --strict");
}

#[test]
fn no_command_that_the_configuration_names_is_run() {
    let w = World::with_repository();
    let (hooks, ran) = (w.root.join("hooks"), w.root.join("ran"));
    for hook in ["reference-transaction", "post-index-change", "other"] {
        script(&hooks.join(hook), &format!("touch {}", ran.display()));
    }
    w.git("checkout -b side");
    w.git("commit --allow-empty -m work");
    w.ok("git-notes remember flue");
    w.git("checkout main");
    w.git("merge side");
    w.git("config commit.gpgSign true");
    w.git("config log.showSignature true");
    w.git("config hook.mine.event reference-transaction");
    for key in ["core.fsmonitor", "gpg.program", "core.pager", "hook.mine.command"] {
        w.git(&format!("config {key} {}/other", hooks.display()));
    }
    w.git(&format!("config core.hooksPath {}", hooks.display()));
    w.ok(&format!("review accept {}", w.review_id("branch-merge")));
    w.ok("undo");
    assert!(!ran.exists());
}

#[test]
fn the_daemons_own_git_variables_and_path_do_not_matter() {
    let (w, other) = (World::with_repository(), World::with_repository());
    let before = snapshot(&other.project);
    let elsewhere = other.project.join(".git");
    let started = w
        .command("start")
        .env("PATH", "/nowhere")
        .env("GIT_DIR", &elsewhere)
        .env("GIT_OBJECT_DIRECTORY", elsewhere.join("objects"))
        .env("GIT_NAMESPACE", "other")
        .output();
    assert!(started.unwrap().status.success());
    w.ok("git-notes remember ash");
    has(&w.git("notes --ref mem-main show HEAD"), "ash");
    assert_eq!(snapshot(&other.project), before);
}

#[test]
fn while_git_fails_what_was_read_stays_and_doctor_says_why() {
    let w = World::with_repository();
    let broken = w.root.join("broken");
    wrap_git(&w, &format!("[ -e {} ] && echo 'fatal: out of order' >&2 && exit 128", broken.display()));
    w.ok("git-notes remember ash");
    assert_eq!(w.hits("ash").len(), 1);
    w.git(r#"notes --ref mem-main add -f -m '{"0a0a0a0a":{"d":"damper"}}'"#);
    put(&broken, "");
    assert_eq!(w.hits("ash").len(), 1);
    has(&repository_problems(&w), "out of order");
    has(&w.error("git-notes remember slip"), "out of order");
    fs::remove_file(broken).unwrap();
    assert_eq!((w.hits("damper").len(), repository_problems(&w)), (1, String::new()));
}

#[test]
fn a_broken_ref_is_not_taken_for_no_memories() {
    for content in ["", "1111111111111111111111111111111111111111\n"] {
        let w = World::with_repository();
        w.ok("git-notes remember ash");
        assert_eq!(w.hits("ash").len(), 1);
        put(&w.project.join(".git/refs/notes/mem-main"), content);
        has(&w.error("git-notes remember slip"), "refs/notes/mem-main");
        has(&repository_problems(&w), "refs/notes/mem-main");
        assert_eq!((w.hits("ash").len(), w.project_file(".git/refs/notes/mem-main")), (1, content.into()));
    }
}

#[test]
fn git_is_not_run_while_nothing_changes() {
    let w = World::with_repository();
    let log = w.root.join("runs");
    wrap_git(&w, &format!("echo run >> {}", log.display()));
    let runs_git = || {
        put(&log, "");
        for line in ["search ash", "recall ash", "context", "review", "doctor"] {
            w.ok(line);
        }
        !fs::read(&log).unwrap().is_empty()
    };
    assert!(!runs_git(), "there is no memory");
    w.ok("git-notes remember ash");
    assert!(runs_git());
    wait_until("the times of the refs are trusted", || !runs_git());
}

#[test]
#[ignore = "needs strace"]
fn with_tools_git_objects_are_synced_before_the_refs_move_and_the_refs_after() {
    let w = World::with_repository();
    let trace = w.root.join("trace");
    let traced = w
        .tool("strace")
        .args(["-f", "-y", "-e", "trace=fsync,rename,renameat,renameat2", "-o"])
        .arg(&trace)
        .args(["sh", "-c", "\"$0\" git-notes remember ash && \"$0\" stop", SPREN])
        .output();
    assert!(traced.unwrap().status.success());
    let trace = fs::read_to_string(trace).unwrap();
    let (before, after) = trace.split_once("refs/notes/mem-main.lock\", ").expect(&trace);
    let root = w.git("rev-parse HEAD");
    for object in ["".to_owned(), "^{tree}".to_owned(), format!(":{root}")] {
        let id = w.git(&format!("rev-parse refs/notes/mem-main{object}"));
        has(before, &format!("objects/{}/{}>", &id[..2], &id[2..]));
        has(before, &format!("objects/{}>", &id[..2]));
    }
    has(after, "refs/notes/mem-main>");
    has(after, "refs/notes>");
}
