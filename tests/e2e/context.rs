use crate::world::*;

fn busy() -> World {
    let w = World::with(&[
        (
            "claude/projects/kiln/_index.md",
            "# kiln\n## Key Entities\n- [[Probe]]\n## Active Goals\n- Even firing by June\n",
        ),
        ("claude/projects/loom/_index.md", "## Active Goals\n- Weave a rug\n"),
        ("claude/projects/kiln/entities/Probe.md", "# Probe\n## Overview\nThe sensor in the roof.\n"),
        ("claude/global/entities/User Preferences.md", "## Preferences\n- Temperatures in Celsius\n"),
        ("Safety.md", "---\nimportance: critical\n---\nNever fire unattended.\n"),
        (
            "Shed.md",
            "---\nnode_type: project\nupdated: 2026-05-19\n---\n- [x] Measure\n- [ ] Pour the slab\n",
        ),
        ("n.sync-conflict-1.md", ""),
    ]);
    for day in 16..20 {
        w.put(
            &format!("claude/projects/kiln/sessions/2026-05-{day}-s.md"),
            format!("## Work Log\n- Swept\n## Open Questions\n- Question of day {day}?\n"),
        );
    }
    let overdue: String =
        (0..200).map(|nth| format!("- [ ] Overdue chore number {nth} 📅 2026-05-10\n")).collect();
    w.put("Chores.md", format!("{overdue}- [ ] Forgotten chore ➕ 2026-01-01\n"));
    w
}

#[test]
fn context_has_each_thing_in_order_of_need_and_no_list_crowds_out_another() {
    let w = busy();
    let context = w.ok("context --budget 220");
    let expected = [
        "Even firing by June",
        "Never fire unattended.",
        "Temperatures in Celsius",
        "[[Shed]] next: Pour the slab",
        "due 2026-05-10: Overdue chore number 0",
        "idle 139 days: Forgotten chore",
        "day 19?",
        "day 17?",
        "[[Probe]] The sensor in the roof.",
        "1 waiting in `spren review`",
    ];
    let places: Vec<usize> = expected
        .iter()
        .map(|part| context.find(part).unwrap_or_else(|| panic!("{part} is not in:\n{context}")))
        .collect();
    assert!(places.is_sorted() && tokens(&context) <= 220.0, "{context}");
    ["rug", "day 16", "Swept"].iter().for_each(|part| lacks(&w.ok("context"), part));
}

#[test]
fn context_is_deterministic_and_each_line_has_a_name_that_read_accepts() {
    let w = busy();
    let context = w.json("context");
    assert_eq!(context["tokens"].as_f64().unwrap(), tokens(&text(&context["text"])).ceil());
    for line in text(&context["text"]).lines().filter(|line| line.starts_with("- ")) {
        w.ok(&format!("read {}", quoted(&line[4..line.find("]]").unwrap()])));
    }
    w.ok("stop");
    std::fs::remove_dir_all(w.own_folder("cache")).unwrap();
    assert_eq!(w.json("context"), context);
}

#[test]
fn an_empty_answer_is_explained_on_stderr_only() {
    let w = World::new();
    for (command, reason) in [("context", "nothing to tell"), ("recall kiln", "no line matches")] {
        let output = w.run(command);
        has(&output.stderr, reason);
        assert_eq!(output.exits(0), "");
    }
}
