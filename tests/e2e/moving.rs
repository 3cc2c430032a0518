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
