//! Vaults on file systems that raise no events, or that ignore case.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::world::*;

struct Mount<'a> {
    world: &'a World,
    point: PathBuf,
}

impl<'a> Mount<'a> {
    /// Shows `source` at `point` through FUSE. A change made in `source` is one from the other side.
    fn mirror(world: &'a World, source: &Path, point: &Path) -> Self {
        [source, point].iter().for_each(|folder| fs::create_dir_all(folder).unwrap());
        let uncached = "attr_timeout=0,entry_timeout=0,negative_timeout=0";
        assert!(
            world.tool("bindfs").args(["-o", uncached]).args([source, point]).status().unwrap().success()
        );
        Self { world, point: point.to_owned() }
    }

    /// Puts the vault on exFAT, which ignores case.
    fn ignoring_case(world: &'a World) -> Self {
        let image = world.root.join("image");
        File::create(&image).unwrap().set_len(8 << 20).unwrap();
        assert!(world.tool("mkfs.exfat").arg(&image).output().unwrap().status.success());
        let mounted = world
            .tool("mount")
            .args(["-t", "exfat-fuse", "-o", "loop"])
            .args([&image, &world.vault])
            .output();
        assert!(mounted.as_ref().unwrap().status.success(), "{mounted:?}");
        Self { world, point: world.vault.clone() }
    }
}

impl Drop for Mount<'_> {
    fn drop(&mut self) {
        self.world.tool("umount").arg("-l").arg(&self.point).status().ok();
    }
}

fn watcher(w: &World) -> String {
    text(&w.json("start")["watcher"])
}

#[track_caller]
fn assert_follows(w: &World, other_side: &Path, path: &str) {
    assert_eq!(watcher(w), "polling");
    has(&w.warnings(), "is on FUSE");
    put(&other_side.join("n.md"), "ash");
    assert_eq!(w.hits("ash"), [path]);
    put(&other_side.join("n.md"), "slip");
    assert_eq!((w.hits("ash").len(), w.hits("slip").len()), (0, 1));
}

#[test]
#[ignore = "needs bindfs and the right to mount"]
fn with_mounts_a_vault_on_fuse_is_polled() {
    let w = World::new();
    let other_side = w.root.join("server");
    let _mount = Mount::mirror(&w, &other_side, &w.vault);
    assert_follows(&w, &other_side, "n.md");
}

#[test]
#[ignore = "needs bindfs and the right to mount"]
fn with_mounts_a_share_inside_the_vault_is_polled_while_it_is_mounted() {
    let w = World::new();
    fs::create_dir(w.vault.join("our share")).unwrap();
    assert_eq!(watcher(&w), "native");
    let other_side = w.root.join("server");
    let mount = Mount::mirror(&w, &other_side, &w.vault.join("our share"));
    assert_follows(&w, &other_side, "our share/n.md");
    drop(mount);
    assert_eq!(watcher(&w), "native");
    lacks(&w.warnings(), "polling");
}

#[test]
#[ignore = "needs bindfs and the right to mount"]
fn with_mounts_a_share_behind_a_symlink_is_polled() {
    let w = World::new();
    let (other_side, share) = (w.root.join("server"), w.root.join("share"));
    let _mount = Mount::mirror(&w, &other_side, &share);
    put(&w.root.join("spren/config.yaml"), format!("follow_symlinks: [{}]\n", share.display()));
    assert_eq!(watcher(&w), "native");
    std::os::unix::fs::symlink(&share, w.vault.join("linked")).unwrap();
    assert_follows(&w, &other_side, "linked/n.md");
}

#[test]
#[ignore = "needs bindfs and the right to mount"]
fn with_mounts_a_repository_on_fuse_is_followed() {
    let (w, other_side) = (World::new(), World::with_repository());
    let _mount = Mount::mirror(&w, &other_side.project, &w.project);
    w.ok("git-notes remember ash");
    assert_eq!(w.hits("ash").len(), 1);
    other_side.ok("git-notes remember slip");
    assert_eq!(w.hits("slip").len(), 1);
}

#[test]
#[ignore = "needs exfat-fuse and the right to mount"]
fn with_loop_a_name_whose_case_changes_is_still_one_note() {
    let w = World::new();
    let _mount = Mount::ignoring_case(&w);
    // With its type unknown the disk is watched for events, as one that the kernel drives would be.
    w.set("SPREN_FAIL", "file-system=full");
    w.put("shed/kiln.md", "ash");
    assert_eq!(watcher(&w), "native");
    for (from, to, note) in [
        ("shed/kiln.md", "shed/Kiln.md", "shed/Kiln.md"),
        ("shed", "Shed", "Shed/Kiln.md"),
        ("Shed/Kiln.md", "Shed/печь.md", "Shed/печь.md"),
        ("Shed/печь.md", "Shed/Печь.md", "Shed/Печь.md"),
    ] {
        fs::rename(w.vault.join(from), w.vault.join(to)).unwrap();
        assert_eq!(w.hits("ash"), [note]);
    }
    w.put("Shed/ПЕЧЬ.md", "ash");
    assert_eq!(w.hits("ash"), ["Shed/Печь.md"]);
    fs::remove_file(w.vault.join("Shed/печь.md")).unwrap();
    assert!(w.hits("ash").is_empty());
}

#[test]
#[ignore = "needs exfat-fuse and the right to mount"]
fn with_loop_a_move_that_changes_only_case_works_on_a_disk_that_ignores_it() {
    let w = World::new();
    let _mount = Mount::ignoring_case(&w);
    w.put("kiln.md", "hot\n");
    w.put("n.md", "[k](./kiln.md)\n");
    let before = w.snapshot();
    w.ok("move kiln Kiln");
    assert_eq!(w.snapshot().into_keys().collect::<Vec<_>>(), ["Kiln.md", "n.md"]);
    assert_eq!(w.hits("hot"), ["Kiln.md"]);
    has(&w.feed("--json write KILN", "cold").error(), "differs only in case");
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
    w.ok("stop");
}
