use std::os::unix::fs::MetadataExt;

use crate::world::*;

#[test]
fn a_move_rewrites_bodies_properties_and_canvases_and_is_one_undo() {
    let canvas = "{\n\t\"nodes\":[\n\t\t{\"type\":\"file\",\"file\":\"a/Old.md\"},\n\t\t{\"type\":\"text\",\"text\":\"caf\\u00e9\\n[[Old|x]]\"}\n\t]\n}";
    let referrer = "---\nup: '[[Old]]' # c\nconnected:\n  - a/Old.md\nupdated: 2026-01-01\n---\n[[a/Old]] [r](./a/Old.md)\n";
    let w = World::with(&[("a/Old.md", "[[Old#Self]]\n"), ("r.md", referrer), ("b.canvas", canvas)]);
    let before = w.snapshot();
    w.ok("move Old \"z/It's, new\"");
    let expected = "---\nup: '[[It''s, new]]' # c\nconnected:\n  - \"z/It's, new.md\"\nupdated: 2026-01-01\n---\n[[z/It's, new]] [r](./z/It's,%20new.md)\n";
    assert_eq!(w.get("r.md"), expected);
    assert_eq!(
        w.get("b.canvas"),
        canvas.replace("a/Old.md", "z/It's, new.md").replace("[[Old", "[[It's, new")
    );
    assert_eq!(w.get("z/It's, new.md"), "[[It's, new#Self]]\n");
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn a_link_that_a_move_would_make_ambiguous_is_made_exact() {
    let w = World::with(&[("long/path/Twin.md", ""), ("x/Other.md", ""), ("r/r.md", "[[Twin]] [[Other]]")]);
    w.ok("move Other y/Twin");
    assert_eq!(w.get("r/r.md"), "[[long/path/Twin]] [[y/Twin]]");
    w.ok("move y/Twin /");
    assert_eq!(w.destinations("r"), ["long/path/Twin.md", "Twin.md"]);
}

#[test]
fn attachments_move_and_nothing_is_moved_over() {
    let w = World::with(&[("p.png", "x"), ("r.md", "![[p.png|300]]"), ("s.md", "")]);
    w.ok("move p.png img/photo");
    assert_eq!(w.get("r.md"), "![[photo.png|300]]");
    has(&w.error("move r s"), "already exists");
}

#[test]
fn archive_follows_the_layout_and_never_replaces() {
    let w = World::with(&[
        ("a.md", "---\nstatus: active\n---\n"),
        ("Archive/a.md", "older"),
        ("claude/projects/p/entities/E.md", ""),
    ]);
    assert_eq!(w.json("archive a")["path"], "Archive/a-2.md");
    has(&w.get("Archive/a-2.md"), "status: archived");
    assert_eq!(w.json("archive E")["path"], "claude/projects/p/archive/entities/E.md");
    assert!(w.json("archive E")["operation"].is_null());
}

#[test]
fn a_move_is_a_rename_whatever_the_size() {
    let w = World::with(&[("n.md", "![[scan.pdf]]\n")]);
    w.put("scan.pdf", vec![7; 20 << 20]);
    ["n.md", "scan.pdf"].iter().for_each(|path| w.date(path, "2020-01-01T00:00:00Z"));
    let identity =
        |path: &str| std::fs::metadata(w.vault.join(path)).map(|file| (file.ino(), file.mtime())).unwrap();
    let before = [identity("n.md"), identity("scan.pdf")];
    w.ok("move n notes/");
    w.ok("move scan.pdf files/");
    assert_eq!([identity("notes/n.md"), identity("files/scan.pdf")], before);
    w.ok("undo");
    w.ok("undo");
    assert_eq!([identity("n.md"), identity("scan.pdf")], before);
}

#[test]
#[ignore = "needs to mount"]
fn with_mounts_a_note_moves_to_another_disk_and_a_file_too_large_to_copy_stays() {
    let w = World::with(&[("n.md", "one\n"), ("other/.keep", "")]);
    w.put("scan.pdf", vec![7; 20 << 20]);
    w.date("n.md", "2020-01-01T00:00:00Z");
    assert!(
        w.tool("mount").args(["-t", "tmpfs", "none"]).arg(w.vault.join("other")).status().unwrap().success()
    );
    let (moved, refused) = (w.run("move n other/"), w.run("--json move scan.pdf other/"));
    let file = std::fs::metadata(w.vault.join("other/n.md"));
    w.ok("stop");
    assert!(w.tool("umount").arg(w.vault.join("other")).status().unwrap().success());
    moved.exits(0);
    has(&refused.error(), "too large to copy");
    assert!(file.unwrap().mtime() == 1_577_836_800 && !w.exists("n.md") && w.exists("scan.pdf"));
}

#[test]
fn a_link_that_a_move_or_an_undo_cannot_mend_is_named() {
    let w = World::with(&[
        (".spren.yaml", "ignore: [private]\n"),
        ("private/diary.md", "[[Plan]]\n"),
        ("Plan.md", "[d](./private/diary.md)\n"),
    ]);
    has(&w.json("move Plan a/Scheme")["warnings"].to_string(), "private/diary.md");
    assert_eq!(w.get("a/Scheme.md"), "[d](../private/diary.md)\n");
    w.put("new.md", "[[Scheme]]\n");
    has(&w.json("undo")["warnings"].to_string(), "new.md links to `Scheme`");
}

#[test]
fn a_note_keeps_its_time_of_creation_through_edits_moves_and_restarts() {
    let w = World::with(&[("n.md", "one\n")]);
    let created = || w.json("query 'TABLE WITHOUT ID file.ctime'")["rows"].take();
    let (first, second) = (created(), jiff::Timestamp::now().as_second());
    wait_until("a new file would be younger", || jiff::Timestamp::now().as_second() > second + 1);
    w.ok("patch n --append two");
    w.ok("move n m");
    w.ok("patch m --append three");
    w.ok("stop");
    assert_eq!(created(), first);
}

#[test]
fn archiving_keeps_links_to_and_from_the_note() {
    let w = World::with(&[
        ("x/n.md", "[[Twin]] [u](../top.md)"),
        ("x/Twin.md", "[[./n]]"),
        ("Archive/x/Twin.md", ""),
        ("top.md", "[[x/n]]"),
    ]);
    w.ok("archive n");
    assert_eq!(w.destinations("n"), ["x/Twin.md", "top.md"]);
    assert_eq!([w.destinations("x/Twin"), w.destinations("top")], [["Archive/x/n.md"]; 2]);
}

#[test]
fn rewriting_a_link_changes_only_its_path() {
    let links = "![[Old One#H|l]] [m](Old%20One.md#^b \"t\") [a](<Old One.md>)\n\n| x |\n|---|\n| [[Old One\\|c]] |\n";
    let code = "\n`[[Old One]]`\n```\n[[Old One]]\n```\n";
    let w = World::with(&[("Old One.md", ""), ("n.md", &format!("{links}{code}"))]);
    w.ok("move 'Old One' 'New One'");
    assert_eq!(w.get("n.md"), links.replace("Old", "New") + code);
}
