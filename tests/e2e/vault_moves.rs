//! A vault's state follows its folder, not its path.

use std::fs;
use std::path::Path;

use crate::world::*;

fn with_a_conflict() -> World {
    let w = World::with(&[("Kiln.md", "Wood fired\n"), ("Glaze.md", "Ash\n")]);
    w.ok("patch Glaze --append 'and clay'");
    w.ok("--agent writer read Kiln");
    w.put("Kiln.md", "Gas fired\n");
    w.run("--agent writer patch Kiln --replace 'Coal fired'").exits(3);
    w
}

/// How many conflicts and operations the vault at `folder` has.
fn history(w: &World, folder: &Path) -> (usize, usize) {
    let ask = |line: &str| w.json(&format!("--no-daemon --vault {} {line}", folder.display()));
    (items(&ask("review")["items"]).len(), items(&ask("log")["operations"]).len())
}

fn copy(w: &World, from: &Path, to: &Path) {
    assert!(w.tool("cp").arg("-R").arg(from).arg(to).status().unwrap().success());
}

#[test]
fn state_follows_a_renamed_vault_and_a_new_one_at_its_path_starts_afresh() {
    for (stopped, newcomer_first) in [(false, false), (false, true), (true, false), (true, true)] {
        let w = with_a_conflict();
        if stopped {
            w.ok("stop");
        }
        let moved = w.root.join("home/notes");
        fs::rename(&w.vault, &moved).unwrap();
        w.put("Kiln.md", "Another kiln\n");
        if newcomer_first {
            assert_eq!(history(&w, &w.vault), (0, 0));
        }
        assert_eq!([history(&w, &moved), history(&w, &w.vault)], [(1, 1), (0, 0)]);
        w.ok(&format!("--no-daemon --vault {} undo", moved.display()));
        assert_eq!(fs::read_to_string(moved.join("Glaze.md")).unwrap(), "Ash\n");
        assert_eq!(w.snapshot().into_keys().collect::<Vec<_>>(), ["Kiln.md"]);
    }
}

#[test]
fn init_in_an_empty_folder_at_the_old_path_starts_afresh() {
    let w = with_a_conflict();
    let moved = w.root.join("moved");
    fs::rename(&w.vault, &moved).unwrap();
    w.ok("init");
    assert!(w.review_kinds().is_empty());
    assert_eq!(history(&w, &moved), (1, 1));
}

#[test]
fn a_copy_has_the_state_only_once_the_original_is_gone() {
    let w = with_a_conflict();
    let [backup, other_disk] = ["backup", "other-disk"].map(|name| w.root.join(name));
    copy(&w, &w.vault, &backup);
    copy(&w, &w.vault, &other_disk);
    assert_eq!(history(&w, &backup), (0, 0));

    fs::rename(&w.vault, w.root.join("home/trash")).unwrap();
    fs::rename(&backup, w.root.join("home/backup")).unwrap();
    copy(&w, &other_disk, &w.vault);
    assert_eq!(history(&w, &w.vault), (1, 1), "restored at the same path");

    w.ok("stop");
    fs::remove_dir_all(w.root.join("home/backup")).unwrap();
    fs::remove_dir_all(&w.vault).unwrap();
    assert_eq!(history(&w, &other_disk), (1, 1));
}

#[test]
fn state_of_the_first_release_follows_too() {
    for newcomer in [false, true] {
        let w = with_a_conflict();
        let state = w.own_folder("state");
        w.ok("stop");
        fs::remove_file(state.join("owner.json")).unwrap();
        let moved = w.root.join("moved");
        fs::rename(&w.vault, &moved).unwrap();
        if newcomer {
            w.put("Kiln.md", "Another kiln\n");
            assert_eq!(history(&w, &w.vault), (0, 0));
        }
        assert_eq!(history(&w, &moved), (1, 1));
    }
}
