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
        "Never fire unattended.",
        "Temperatures in Celsius",
        "Even firing by June",
        "day 19?",
        "day 17?",
        "due 2026-05-10: Overdue chore number 0",
        "[[Shed]] next: Pour the slab",
        "idle 139 days: Forgotten chore",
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

#[test]
fn a_remembered_decision_is_told_the_next_day_and_after_compaction_until_it_is_superseded() {
    for layout in ["working-memory", "plain"] {
        let w = World::laid_out(layout);
        let note = text(&w.json("remember 'Decided on oak'")["path"]);
        let name = note.rsplit('/').next().unwrap().trim_end_matches(".md");
        for day in [21, 26] {
            w.travel(&format!("2026-05-{day}T12:00:00Z"));
            w.ok("compact");
            has(&w.ok("context"), &format!("- [[{name}]] 2026-05-20: Decided on oak\n"));
        }
        assert_eq!(w.exists(&note), layout == "plain");
        w.ok("remember 'Decided on ash' --supersedes oak");
        lacks(&w.ok("context"), "oak");
        lacks(&w.ok("recall --strong 'decided on oak'"), "- Decided on oak");
    }
}

#[test]
fn a_remembered_preference_is_told_everywhere_and_needs_no_review() {
    for layout in ["working-memory", "second-brain", "plain"] {
        let w = World::laid_out(layout);
        w.ok("remember 'I prefer metric'");
        has(&w.ok("--project loom context"), "]] I prefer metric\n");
        w.travel("2026-06-25T12:00:00Z");
        w.ok("compact");
        for project in ["kiln", "loom"] {
            assert_eq!(
                w.ok(&format!("--project {project} context")).matches("metric").count(),
                1,
                "{layout}"
            );
        }
        assert!(w.review_kinds().is_empty());
    }
}

#[test]
fn what_is_due_today_comes_before_what_has_long_been_overdue() {
    let old: String =
        (0..30).map(|nth| format!("- [ ] Ancient chore {nth} 📅 2021-03-01 ➕ 2021-02-01\n")).collect();
    let w = World::with(&[("a.md", &format!("{old}- [ ] Late 📅 2026-05-18\n- [ ] Soon 📅 2026-05-22\n"))]);
    w.ok("task add Urgent --due today --priority highest");
    assert_eq!(
        w.ok("context"),
        "## Due\n- [[tasks-inbox]] due 2026-05-20: Urgent\n- [[a]] due 2026-05-18: Late\n- [[a]] due 2026-05-22: Soon\n"
    );
}

#[test]
fn only_whole_statements_are_told() {
    let w = World::with(&[
        ("claude/projects/kiln/_index.md", "# kiln\n## Key Entities\n- [[Gone]]\n"),
        ("a.md", "%% Do not edit this part by hand %%\n\n| Size | How much it holds |\n|---|---|\n\n[[b]]\n"),
        (
            "b.md",
            "Author: A very long name\n\n<!-- a note to the editor -->\n\nThe door sticks %%why?%% when\nit is cold.\n",
        ),
    ]);
    assert_eq!(w.ok("context"), "## Related notes\n- [[b]] The door sticks when it is cold.\n");
}

#[test]
fn hot_memory_and_system_state_open_a_second_brains_context_and_can_be_found() {
    let w = World::laid_out("second-brain");
    let hot = ".second-brain/Memory/hot-memory.md";
    w.ok("task add 'Sieve the ash' --due today");
    w.ok("jobs run hot-memory");
    w.edit(hot, "## Patterns Flagged\n", "## Patterns Flagged\n- Skips lunch on firing days\n");
    w.ok("flag journaling off");
    let context = w.ok("context");
    assert!(
        context.starts_with("## Hot memory\n- [[hot-memory]] Skips lunch on firing days\n## System state\n"),
        "{context}"
    );
    has(&context, "journaling: off");
    lacks(&context, "vault_path");
    assert_eq!(w.hits("lunch"), [hot]);
    assert_eq!(w.hits("sieve"), ["Tasks/tasks-inbox.md"]);
    has(&w.ok("read hot-memory"), "Skips lunch");
    std::fs::remove_file(w.vault.join(hot)).unwrap();
    assert!(w.hits("lunch").is_empty());
}

#[test]
fn sessions_are_told_from_wherever_they_lie() {
    let w = World::with(&[
        ("memory/2026-05-18.md", "# Glaze day\n**Next steps**\n1. Sieve the ash\n"),
        ("memory/2026-05-20.md", "## Next\n<<<<<<< HEAD\n- Ours\n=======\n- Theirs\n>>>>>>> other\n"),
        (
            "docs/sessions/arch.md",
            "# Building the arch\n**Date**: 19 May 2026\n## Outcome\nThe arch stands, and the form is out.\n",
        ),
    ]);
    assert_eq!(
        w.ok("context"),
        "## Last sessions\n- [[arch]] 2026-05-19: Building the arch. The arch stands, and the form is out.\n\
         - [[2026-05-18]] 2026-05-18: Glaze day\n## Open threads\n- [[2026-05-18]] open: Sieve the ash\n"
    );
}

#[test]
fn claude_codes_facts_are_preferences_or_facts_and_never_projects() {
    let fact = |kind: &str, description: &str, body: &str| {
        format!("---\nname: a fact\ndescription: {description}\n{kind}\n---\n{body}\n")
    };
    let w = World::with(&[
        ("memory/a.md", &fact("type: feedback", "Ask before opening the kiln.", "Always.")),
        ("memory/b.md", &fact("metadata:\n  type: feedback", "Log every firing.", "Always.")),
        ("memory/c.md", &fact("type: project", "The probe lags.", "`read_probe_lag` is in seconds.")),
    ]);
    ["a", "b", "c"].iter().for_each(|name| w.date(&format!("memory/{name}.md"), "2026-01-01T00:00:00Z"));
    assert_eq!(
        w.ok("context"),
        "## Critical, and preferences\n- [[a]] Ask before opening the kiln.\n- [[b]] Log every firing.\n"
    );
    assert!(items(&w.json("idle")["items"]).is_empty());
    has(&w.ok("recall --strong 'why would read_probe_lag give nonsense today?'"), "is in seconds");
}
