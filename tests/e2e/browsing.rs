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
    $ spren ls
    Studio/  2 notes
    Home.md
    $ spren ls studio/
    Studio/img/     0 notes
    Studio/Kiln.md
    Studio/Raku.md
    $ spren ls Nowhere
    [stderr] error: there is no folder `Nowhere`
    [stderr] hint: `spren ls` lists those at the vault's root
    [exit status 1]
    $ spren tags
    #studio       2
    #food         1
    #studio/fire  1
    $ spren recent
    2026-05-19 09:30  Studio/Kiln.md
    2026-05-18 09:30  Studio/Raku.md
    $ spren recent --days 100 --limit 1
    2026-05-19 09:30  Studio/Kiln.md
    and 2 more
    $ spren read today
    [stderr] error: 2026-05-20 has no daily note; it would be Log/Daily/2026-05-20.md
    [stderr] hint: `spren new log today` begins today's
    [exit status 1]
    $ spren tasks
    <id1>  Fix the door  (due 2026-05-19, Studio/Kiln.md:3)
    <id2>  Bake  (due 2026-05-22, Home.md:3)
    <id3>  Buy tongs  (high, Studio/Raku.md:3)
    <id4>  Paint it  (Studio/Kiln.md:4)
    $ spren tasks --due today
    <id1>  Fix the door  (due 2026-05-19, Studio/Kiln.md:3)
    $ spren tasks --path Studio --limit 1
    <id1>  Fix the door  (due 2026-05-19, Studio/Kiln.md:3)
    and 2 more
    $ spren tasks the door
    <id1>  Fix the door  (due 2026-05-19, Studio/Kiln.md:3)
    $ spren query 'TABLE file.folder, length(file.tasks) AS tasks'
    File           | file.folder | tasks
    Home.md        |             | 1
    Studio/Kiln.md | Studio      | 2
    Studio/Raku.md | Studio      | 1
    $ spren recall zebra
    [stderr] no line matches
    $ spren recall glaze --budget 1
    [stderr] nothing fits the budget; raise --budget
    $ spren context --budget 1
    [stderr] nothing fits the budget; raise --budget
    ");
}

#[test]
fn a_search_is_narrowed_as_in_obsidian() {
    let w = studio();
    for (search, wanted) in [
        ("glaze cracks -raku --limit 1", vec!["Studio/Kiln.md"]),
        ("cracks -raku -5", vec!["Studio/Kiln.md"]),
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
