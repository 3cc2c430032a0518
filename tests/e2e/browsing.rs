//! Looking around a vault: folders, tags, what changed, searches that narrow, and tasks in order.

use insta::assert_snapshot;

use crate::transcript::Transcript;
use crate::world::*;

fn studio() -> World {
    let notes = [
        (
            "Studio/Kiln.md",
            "#studio/fire\nThe kiln cracks the glaze.\n- [ ] Fix the door 📅 2026-05-19\n- [ ] Paint it\n",
        ),
        ("Studio/Raku.md", "#studio\nRaku glaze cracks on purpose.\n- [ ] Buy tongs ⏫\n"),
        ("Studio/img/a.png", "png"),
        ("Home.md", "# Home\nA glaze for the cake. #food\n- [ ] Bake 📅 2026-05-22\n"),
    ];
    let w = World::with(&notes);
    for ((path, _), day) in notes.iter().zip(["05-19", "05-18", "05-18", "03-01"]) {
        w.date(path, &format!("2026-{day}T09:30:00Z"));
    }
    w
}

#[test]
fn a_vault_can_be_browsed() {
    let w = studio();
    let mut t = Transcript::of(&w);
    for line in [
        "ls",
        "ls studio/",
        "ls Nowhere",
        "tags",
        "recent",
        "recent --days 100 --limit 1",
        "read today",
        "tasks",
        "tasks --due today",
        "tasks --path Studio --limit 1",
        "tasks the door",
        "query 'TABLE file.folder, length(file.tasks) AS tasks'",
        "recall zebra",
        "recall glaze --budget 1",
        "context --budget 1",
    ] {
        t.run(line);
    }
    assert_snapshot!(t, @r"
    x
    ");
}

#[test]
fn a_search_is_narrowed_as_in_obsidian() {
    let w = studio();
    for (search, wanted) in [
        ("glaze cracks -raku --limit 1", vec!["Studio/Kiln.md"]),
        ("-raku -cake glaze", vec!["Studio/Kiln.md"]),
        ("'glaze -cake -\"on purpose\"'", vec!["Studio/Kiln.md"]),
        ("glaze tag:#food", vec!["Home.md"]),
        ("glaze -path:studio", vec!["Home.md"]),
        ("tag:studio", vec!["Studio/Kiln.md", "Studio/Raku.md"]),
        ("--tag studio/fire", vec!["Studio/Kiln.md"]),
        ("file:rak", vec!["Studio/Raku.md"]),
    ] {
        assert_eq!(w.hits(search), wanted, "{search}");
    }
    assert_eq!(w.run("search").code, 2);
    assert_eq!(w.run("search glaze --limt 3").code, 2);
}

#[test]
fn the_first_screen_of_the_help_has_a_dozen_commands() {
    let help = World::new().ok("--help");
    assert_eq!(help.lines().take(19).filter(|line| line.starts_with("  ")).count(), 12, "{help}");
}
