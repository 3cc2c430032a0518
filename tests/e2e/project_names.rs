use std::fs;

use crate::world::*;

fn repository(w: &World, folder: &str, remote: &str) {
    w.git(&format!("init ../{folder}"));
    w.git(&format!("-C ../{folder} commit --allow-empty -m first"));
    if !remote.is_empty() {
        w.git(&format!("-C ../{folder} remote add origin {remote}"));
    }
}

/// The project that a note made in `folder` goes to.
fn project(w: &World, folder: &str) -> String {
    let path = text(&w.json(&format!("-C ../{folder} new entity Probe --dry-run"))["path"]);
    path.split('/').nth(2).unwrap().to_owned()
}

#[test]
fn repositories_of_one_name_have_a_memory_each() {
    let w = World::laid_out("working-memory");
    repository(&w, "a/api", "git@github.com:acme/api.git");
    repository(&w, "b/api", "https://github.com/globex/api");
    repository(&w, "c/API", "");
    w.ok("-C ../a/api remember 'Decided on oak'");
    assert_eq!(["b/api", "c/API", "a/api"].map(|folder| project(&w, folder)), ["globex-api", "c-API", "api"]);
    has(&w.ok("-C ../a/api context"), "oak");
    lacks(&w.ok("-C ../b/api context"), "oak");
    has(&w.ok("-C ../b/api --project api context"), "oak");

    fs::remove_dir_all(w.root.join("a")).unwrap();
    repository(&w, "a/api", "git@github.com:initech/api.git");
    w.ok("stop");
    assert_eq!(["a/api", "b/api"].map(|folder| project(&w, folder)), ["initech-api", "globex-api"]);
}

#[test]
fn clones_and_worktrees_share_whatever_happens_to_the_remote() {
    let w = World::laid_out("working-memory");
    repository(&w, "a/api", "");
    assert_eq!(project(&w, "a/api"), "api");
    w.git("clone ../a/api ../local/api");
    w.git("-C ../a/api worktree add ../../tree");
    w.git("-C ../a/api remote add origin git@github.com:acme/api.git");
    assert_eq!(project(&w, "a/api"), "api");
    repository(&w, "b/api-2", "https://github.com/Acme/api");
    w.git("-C ../a/api remote set-url origin git@github.com:acme/service.git");
    for folder in ["local/api", "tree", "b/api-2", "a/api"] {
        assert_eq!(project(&w, folder), "api", "{folder}");
    }
    fs::rename(w.root.join("a/api"), w.root.join("a/service")).unwrap();
    assert_eq!(project(&w, "a/service"), "api");
}

#[test]
fn a_clone_keeps_the_notes_that_it_has_under_its_own_name() {
    let w = World::with(&[("claude/projects/api-2/_index.md", "# api-2\n")]);
    for folder in ["api", "api-2"] {
        repository(&w, folder, "git@github.com:acme/api.git");
        assert_eq!(project(&w, folder), folder);
    }
}
