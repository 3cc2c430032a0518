//! Putting the memory right: a sentence edited in place, a statement typed, a line forgotten.

use serde_json::json;

use crate::mcp::Mcp;
use crate::world::*;

const SESSION: &str = "claude/projects/kiln/sessions/2026-05-20-kiln.md";

#[test]
fn a_text_is_replaced_only_where_it_occurs_once() {
    let note =
        "# Kiln\r\n\r\n## Firing\r\nIt fires to cone 6.\r\n\r\n## Glaze\r\nThe ash melts at cone 6.\r\n";
    let w = World::with(&[("Kiln.md", note)]);
    let twice = w.error("patch Kiln --find 'cone 6' --with 'cone 8'");
    has(&twice, "line 4: It fires to cone 6.");
    has(&twice, "line 7: The ash melts at cone 6.");
    has(&w.error("patch Kiln --find 'fires to cone 7' --with x"), "line 4: It fires to cone 6.");
    has(&w.error("patch Kiln --find 'It fires' --with '```'"), "refused");
    assert_eq!(w.get("Kiln.md"), note);

    w.ok("--agent ada read Kiln");
    w.edit("Kiln.md", "The ash", "Oak ash");
    w.ok("--agent ada patch Kiln --section Firing --find 'cone 6' --with 'cone 8'");
    w.apply(json!([{"command": "patch", "note": "Kiln", "find": "Oak ", "with": ""}])).exits(0);
    assert_eq!(w.get("Kiln.md"), note.replacen("cone 6", "cone 8", 1).replace("The ash", "ash"));
    // Having changed a sentence, it has still not seen the rest as it is now.
    assert_ne!(w.run("--agent ada patch Kiln --section Glaze --replace none").code, 0);
    has(&w.get("Kiln.md"), "ash melts");
}

#[test]
fn a_type_overrides_the_guess_and_global_reaches_every_project() {
    let w = World::laid_out("working-memory");
    assert_eq!(w.json("remember 'The damper sticks when cold' --type gotcha")["section"], "Gotchas");
    assert_eq!(w.json("remember 'We prefer oak' --type fact")["type"], "fact");
    w.ok("remember 'Oil the hinge' --type task");
    has(&w.get(SESSION), "- [ ] Oil the hinge");
    w.ok("remember 'Invoices go out on the first'");
    w.ok("remember 'Invoices go out on the first' --global");
    w.ok("remember 'Short commit messages' --type preference --global");
    let elsewhere = w.ok("--project other context");
    has(&elsewhere, "Invoices go out on the first");
    has(&elsewhere, "Short commit messages");
    lacks(&elsewhere, "oak");
    assert_eq!(w.get("claude/global/entities/User Preferences.md").matches("Short commit").count(), 1);
}

#[test]
fn a_fact_that_contradicts_another_shows_it() {
    let w = World::laid_out("working-memory");
    w.ok("remember 'The port is 5432'");
    assert_eq!(w.json("remember 'The timeout is 30'").get("similar"), None);
    assert_eq!(column(&w.json("remember 'The port is 5433'")["similar"], "text"), ["The port is 5432"]);
}

#[test]
fn a_forgotten_line_leaves_with_every_copy_and_undo_brings_all_back() {
    let w = World::laid_out("working-memory");
    w.put("Diary.md", "- Decided to seal the Probe with mullite\n");
    w.ok("new entity Probe --body 'It measures the heat.'");
    w.ok("remember 'Decided to fire on Fridays'");
    w.ok("remember 'Decided to coat the Probe with alumina'");
    w.ok("remember 'I prefer metric screws'");
    w.ok(&format!("compact {SESSION}"));
    let before = w.snapshot();

    has(&w.error("forget Decided to"), "several remembered lines");
    has(&w.error("forget mullite"), "Diary.md:1");
    has(&w.ok("forget alumina --dry-run"), "dry run");
    assert_eq!(w.snapshot(), before);

    has(&w.ok("forget coat alumina"), "and 1 copy");
    lacks(&w.get("claude/projects/kiln/entities/Probe.md"), "From [[");
    let hit = &w.json("search metric --path claude/global")["hits"][0];
    let place = quoted(&format!("{}:{}", text(&hit["path"]), hit["line"]));
    has(&w.error(&format!("forget {place} --says imperial")), "has changed");
    has(&w.ok(&format!("forget {place}")), "and 1 copy");
    let all = format!("{:?}{}{}", w.snapshot(), w.ok("context"), w.ok("recall 'alumina or metric screws'"));
    lacks(&all, "alumina");
    lacks(&all, "metric");
    has(&w.ok("context"), "fire on Fridays");

    w.ok("undo");
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn the_same_words_of_another_day_or_with_lines_under_them_stay() {
    let w = World::with(&[
        ("2026-05-18.md", "- Went for a run\n- Plan\n  - clay\n"),
        ("2026-05-19.md", "- Went for a run\n"),
    ]);
    has(&w.error("forget went for a run"), "several");
    has(&w.json("forget 2026-05-18.md:1")["warnings"].to_string(), "2026-05-19.md:1");
    assert_eq!(
        [w.get("2026-05-18.md"), w.get("2026-05-19.md")],
        ["- Plan\n  - clay\n", "- Went for a run\n"]
    );
    w.put("Own.md", "# Own\n- Plan\n  - clay\n");
    for line in [0, 1, 2, 9] {
        w.error(&format!("forget Own.md:{line}"));
    }
    assert_eq!(w.get("Own.md"), "# Own\n- Plan\n  - clay\n");
}

#[test]
fn a_done_task_is_deleted_or_moved_as_its_note_asks() {
    let inbox = "## Active Tasks\n- [ ] Order clay\n  priority: high\n- [ ] Order wire\n- [ ] Sweep 🏁 delete\n\
        - [ ] Water 🔁 every day 🏁 delete 📅 2026-05-20\n\n## Completed (last 2 weeks)\n";
    let w = World::with(&[("Todo.md", inbox)]);
    has(&w.error("task done order"), "2 open tasks have those words");
    for words in ["order clay", "sweep", "water"] {
        w.ok(&format!("task done {words}"));
    }
    assert_eq!(
        w.get("Todo.md"),
        "## Active Tasks\n- [ ] Order wire\n- [ ] Water 🔁 every day 🏁 delete 📅 2026-05-21\n\n\
         ## Completed (last 2 weeks)\n- [x] Order clay\n  priority: high\n  completed: 2026-05-20\n"
    );
}

#[test]
fn a_base_is_read_and_written_as_text() {
    let w = World::laid_out("second-brain");
    w.write("Books.base", "views:\n  - type: table\n");
    w.ok("patch Books.base --find table --with cards");
    let mut mcp = Mcp::initialized(&w);
    assert_eq!(mcp.json("read_note", json!({"path": "Books.base"}))["content"], "views:\n  - type: cards\n");
    has(&mcp.call("update_note", json!({"path": "Books.base", "content": "views: []\n"})), "done");
    has(&w.feed("--json write Other.base", "a: [").error(), "would not be valid");
    assert_eq!(w.get("Books.base"), "views: []\n");
    assert!(!w.exists("Books.base.md"));
}

#[test]
fn a_generated_note_has_no_empty_headings_and_takes_them_when_needed() {
    let w = World::laid_out("working-memory");
    w.ok("new entity Probe --body 'It measures the heat.' --link Probe --link Damper");
    w.ok("read Probe --section 'Key Decisions'");
    w.ok("patch Probe --section 'Recent Changes' --append '- Moved'");
    w.ok("record decision Probe 'Type S'");
    has(&w.error("patch Probe --section Other --append x"), "no section");
    let headings = column(&w.json("read Probe")["headings"], "text");
    assert_eq!(
        headings,
        ["Probe", "Overview", "Key Decisions", "Type S", "Recent Changes", "Related Entities"]
    );
    lacks(&w.get("claude/projects/kiln/entities/Probe.md"), "[[Probe");
}

#[test]
fn an_mcp_error_speaks_of_tools() {
    let w = World::with(&[("Kiln.md", "a a\n")]);
    let mut mcp = Mcp::initialized(&w);
    for (tool, arguments) in [
        ("update_note", json!({"path": "Kiln"})),
        ("update_note", json!({"path": "Kiln", "find": "a", "with": "b"})),
        ("update_note", json!({"path": "Kiln", "find": "a a"})),
        ("create_note", json!({"path": "Kiln", "content": "x"})),
        ("read_note", json!({"path": "Zebra"})),
        ("remember", json!({"text": "x", "supersedes": "zebra"})),
        ("tasks", json!({"action": "add", "text": "x", "due": "soon"})),
        ("dataview_query", json!({"query": "LIST this.file.name"})),
    ] {
        let error = mcp.call(tool, arguments);
        assert!(
            error.starts_with("error: ") && !error.contains("--") && !error.contains("`spren"),
            "{error}"
        );
    }
}

#[test]
fn a_paragraph_that_was_filed_as_one_is_forgotten_as_one() {
    let w = World::laid_out("working-memory");
    w.ok("remember 'Decided to fire on Fridays'");
    w.put(
        SESSION,
        &(w.get(SESSION) + "\n## Gotchas\n**Problem**: the damper sticks\n**Solution**: oil the hinge\n"),
    );
    w.ok(&format!("compact {SESSION}"));
    let filed =
        w.get("claude/projects/kiln/Gotchas.md").lines().position(|line| line.contains("sticks")).unwrap();
    for line in ["damper sticks".to_owned(), format!("claude/projects/kiln/Gotchas.md:{}", filed + 1)] {
        has(&w.ok(&format!("forget {line}")), "(2 lines)");
        let all = format!("{:?}", w.snapshot());
        assert!(!all.contains("damper") && !all.contains("hinge") && all.contains("Fridays"), "{all}");
        w.ok("undo");
    }
    has(&w.error("--project other forget Fridays"), "Decisions.md");
}

#[test]
fn words_take_no_more_of_a_diary_than_their_line() {
    let day =
        "woke at 7\ndentist moved\nbuy milk\n\n### Meeting with Bob\n- agreed\n\n#### Ideas\n- paint shed\n";
    let w = World::with(&[("2026-05-19.md", day), ("2026-05-18.md", "### Call with Eve\n- agreed\n")]);
    w.error("forget Bob");
    w.error("forget Eve");
    w.ok("forget dentist moved");
    w.ok("forget paint shed");
    assert_eq!(w.get("2026-05-19.md"), day.replace("dentist moved\n", "").replace("- paint shed\n", ""));
}

#[test]
fn a_task_is_done_by_whole_words_and_goes_under_no_other_heading() {
    let todo =
        "## Active Tasks\n- [ ] recall the order\n- [ ] fix issue 123\n\n## Done when\nAll is green.\n";
    let w = World::with(&[("Todo.md", todo)]);
    w.error("task done call the order");
    w.error("task done issue 12");
    w.apply(json!([{"command": "task-add", "text": "buy clay"}, {"command": "task-done", "id": "clay"}]))
        .exits(0);
    w.ok("task done issue 123");
    assert!(w.get("Todo.md").ends_with("## Done when\nAll is green.\n"));
    assert_eq!(column(&w.json("tasks")["tasks"], "text"), ["recall the order"]);
}

#[test]
fn filed_links_are_relative_where_obsidian_is_set_to_that() {
    let w = World::laid_out("working-memory");
    w.put(".obsidian/app.json", r#"{"useMarkdownLinks": true, "newLinkFormat": "relative"}"#);
    w.ok("new entity Probe --body 'It measures the heat.'");
    w.ok("remember 'Decided to fire on Fridays'");
    w.ok("remember 'Decided to coat the Probe with alumina'");
    w.ok(&format!("compact {SESSION}"));
    for (note, up) in [("_index.md", ""), ("Decisions.md", ""), ("entities/Probe.md", "../")] {
        has(
            &w.get(&format!("claude/projects/kiln/{note}")),
            &format!("]({up}archive/sessions/2026-05-20-kiln.md)"),
        );
    }
}
