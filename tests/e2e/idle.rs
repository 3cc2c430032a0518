use std::fs;

use crate::world::*;

fn ages(w: &World) -> Vec<String> {
    items(&w.json("idle")["items"])
        .iter()
        .map(|item| format!("{} {}", text(&item["text"]), item["idle_days"]))
        .collect()
}

#[test]
fn on_first_sight_an_age_is_the_tasks_date_else_the_notes_else_the_files() {
    let tasks = "- [ ] emoji ➕ 2026-05-01\n- [ ] field [created:: 2026-05-02]\n- [ ] indented\n  created: 2026-05-03\n- [ ] young ➕ 2026-05-11\n";
    let w = World::with(&[
        ("a.md", tasks),
        ("2026-05-04.md", "- [ ] daily\n"),
        ("b.md", "---\ncreated: 2026-05-05\n---\n- [ ] noted\n"),
        ("c.md", "- [ ] filed\n"),
    ]);
    w.date("c.md", "2026-05-10T09:00:00Z");
    assert_eq!(ages(&w), ["emoji 19", "field 18", "indented 17", "daily 16", "noted 15", "filed 10"]);
}

#[test]
fn an_age_follows_the_task_not_its_file() {
    let w = World::with(&[("a.md", "- [ ] stays\n- [ ] travels\n- [ ] copied\n- [ ] changes\n")]);
    w.date("a.md", "2026-05-01T09:00:00Z");
    w.ok("start");
    w.put("a.md", "A new line\n- [ ] stays\n- [ ] copied\n- [ ] changes a bit\n- [ ] added\n");
    w.ok("patch a --append more");
    w.put("b.md", "  - [ ] travels\n\n* [ ] copied\n");
    w.ok("start");
    w.edit("a.md", "- [ ] copied\n", "");
    w.ok("move a moved");
    let expected = ["travels 19", "copied 19", "stays 19"];
    assert_eq!(ages(&w), expected);
    w.ok("stop");
    fs::remove_dir_all(w.own_folder("cache")).unwrap();
    fs::rename(w.vault.join("moved.md"), w.vault.join("renamed.md")).unwrap();
    assert_eq!(ages(&w), expected);
    w.travel("2026-05-30T12:00:00Z");
    assert_eq!(ages(&w)[3..], ["changes a bit 10", "added 10"]);
}

#[test]
fn closed_blocked_future_archived_and_template_tasks_are_not_idle() {
    let dated = |body: &str| format!("---\ncreated: 2026-01-01\n---\n{body}");
    let tasks = "- [x] done\n- [-] cancelled\n- [ ] first 🆔 a1\n- [ ] waits ⛔ a1\n- [ ] stuck\n  status: blocked\n- [ ] later 🛫 2026-06-01\n- [ ] planned [scheduled:: 2026-06-01]\n";
    let one = dated("- [ ] other\n");
    let w = World::with(&[
        ("a.md", &dated(tasks)),
        ("Archive/b.md", &one),
        ("Templates/c.md", &one),
        ("d.md", &one.replace("---\n-", "status: archived\n---\n-")),
    ]);
    assert_eq!(ages(&w), ["first 139"]);
    w.ok(&format!("task done {}", w.json("idle")["items"][0]["id"]));
    has(&w.get("a.md"), "- [x] first 🆔 a1 ✅ 2026-05-20\n");
    assert_eq!(ages(&w), ["waits 139"]);
}

#[test]
fn an_active_project_is_idle_after_a_week_until_it_is_touched() {
    let project = |status: &str, day: &str| {
        format!("---\nnode_type: project\nstatus: {status}\nlast_modified: 2026-05-{day}\n---\ntext\n")
    };
    let w = World::with(&[
        ("Old.md", &project("active", "13")),
        ("Fresh.md", &project("active", "14")),
        ("Done.md", &project("completed", "01")),
    ]);
    assert_eq!(
        (ages(&w), text(&w.json("idle")["items"][0]["kind"])),
        (vec!["Old 7".to_owned()], "project".to_owned())
    );
    w.put(".spren.yaml", "idle: {project_days: 6}");
    w.edit("Old.md", "text", "a person who never bumps the date");
    assert_eq!(ages(&w), ["Fresh 6"]);
}

#[test]
fn a_snooze_follows_the_task_and_runs_out() {
    let w = World::with(&[("a.md", "- [ ] task ➕ 2026-05-01\n")]);
    w.ok(&format!("snooze {} --days 3", w.json("idle")["items"][0]["id"]));
    w.ok("move a b");
    w.travel("2026-05-23T11:00:00Z");
    assert!(ages(&w).is_empty());
    w.travel("2026-05-23T13:00:00Z");
    assert_eq!(ages(&w), ["task 22"]);
    has(&w.error("snooze nothing"), "no open task");
}

fn idle_in(notes: &[(&str, &str)]) -> Vec<String> {
    let w = World::with(notes);
    notes.iter().for_each(|(path, _)| w.date(path, "2026-05-01T09:00:00Z"));
    let open = notes.iter().map(|(_, text)| text.matches("[ ]").count()).sum::<usize>();
    assert!(items(&w.json("tasks")["tasks"]).len() >= open, "every checkbox is still a task");
    column(&w.json("idle")["items"], "text")
}

#[test]
fn only_a_real_to_do_is_idle() {
    let session = "sessions/a.md";
    for (path, note) in [
        ("a.md", "## Acceptance criteria\n- [ ] no\n## Work\n- [ ] yes\n"),
        ("a.md", "- [ ] yes\n\n**Manual test plan:**\n- [ ] no\n"),
        ("a.md", "- [ ] yes\n- Definition of done:\n  - [ ] no\n"),
        ("a.md", "## 완료 조건\n- [ ] no\n## 할 일\n- [ ] yes\n"),
        ("a.md", "- [ ] no (N/A, nothing was fired)\n- [ ] yes\n"),
        (
            "a.md",
            "- [ ] yes\n## Styles\n- [ ] plain\n- [!] important\n- [?] question\n- [*] star\n- [>] forwarded\n",
        ),
        ("Firing checklist.md", "- [ ] no\n- [ ] yes 📅 2026-06-01\n"),
        ("a.md", "---\nstatus: done\n---\n## Plan\n- [ ] no\n## Follow-ups\n- [ ] yes\n"),
        (session, "# Arch\n## Goals\n- [ ] no\n## Still to do\n- [ ] yes\n## Status\nCOMPLETE - it stands\n"),
        (session, "# Arch\n## Goals\n- [ ] no\n## Bricks\n- [x] cut\n- [ ] yes\n## Outcome\nIt stands.\n"),
        (session, "# Checklist tooling\n## Phase 1\n**Status**: complete\n## Phase 2\n- [ ] yes\n"),
    ] {
        assert_eq!(idle_in(&[(path, note)]), ["yes"], "{note}");
    }
    let own_words = (".spren.yaml", "compaction: {words: {checklist: [walkround]}}");
    assert_eq!(idle_in(&[own_words, ("a.md", "- [ ] yes\n## Morning walkround\n- [ ] no\n")]), ["yes"]);
}

#[test]
fn copies_of_a_task_are_one_item_with_its_first_age_until_one_is_done() {
    let days = ["2026-05-01.md", "2026-05-02.md", "2026-05-15.md"];
    let w = World::with(&days.map(|day| (day, "- [ ] Order clay\n")));
    assert_eq!(ages(&w), ["Order clay 19"]);
    let id = w.json("idle")["items"][0]["id"].take();
    for closing in [format!("snooze {id}"), format!("task done {id}")] {
        w.ok(&closing);
        assert!(ages(&w).is_empty(), "{closing}");
        w.ok("undo");
    }
    let w = World::with(&days.map(|day| (day, "- [ ] Order clay\n")));
    w.edit(days[1], "[ ]", "[x]");
    assert!(ages(&w).is_empty(), "the copy that was written after the tick is young");
    w.travel("2026-05-25T12:00:00Z");
    assert_eq!(ages(&w), ["Order clay 10"]);
}

#[test]
fn the_same_words_in_two_projects_or_under_two_headings_are_two_tasks() {
    let task = "- [ ] Write tests\n";
    let projects = [("claude/projects/a/sessions/s.md", task), ("claude/projects/b/sessions/s.md", task)];
    assert_eq!(idle_in(&projects).len(), 2);
    assert_eq!(idle_in(&[("a.md", &format!("## Parser\n{task}## Lexer\n{task}"))]).len(), 2);
}

#[test]
fn a_daily_note_has_its_date_in_a_common_format_or_the_vaults_own() {
    let w = World::with(&[("May 2nd, 2026.md", "- [ ] common\n"), ("Days/05-04-26.md", "- [ ] own\n")]);
    let days = || w.json("query 'TABLE file.day'").to_string();
    has(&days(), "2026-05-02");
    lacks(&days(), "2026-04-05");
    w.put(".obsidian/daily-notes.json", r#"{"folder": "Days", "format": "DD-MM-YY"}"#);
    has(&days(), "2026-04-05");
    w.ok("stop");
    w.put(".obsidian/daily-notes.json", r#"{"folder": "Days", "format": "MM-DD-YY"}"#);
    has(&days(), "2026-05-04");
}

#[test]
fn rewriting_links_does_not_reset_idle_ages() {
    let w = World::with(&[
        ("old.md", ""),
        ("n.md", "---\ntype: project\nupdated: 2026-05-01\n---\n- [ ] see [[old]]\n"),
    ]);
    let before = w.json("idle");
    w.ok("move old new");
    let days = |idle: &serde_json::Value| {
        items(&idle["items"]).iter().map(|item| item["idle_days"].as_i64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!((days(&before), days(&w.json("idle"))), (vec![19, 19], vec![19, 19]));
}

#[test]
fn a_tick_leaves_the_same_words_under_another_heading_idle() {
    let w = World::with(&[(
        "T.md",
        "## Roof\n- [ ] Call Bob ➕ 2026-05-01\n## Car\n- [ ] Call Bob ➕ 2026-05-01\n",
    )]);
    w.ok(&format!("task done {}", text(&w.json("idle")["items"][0]["id"])));
    assert_eq!(w.json("idle")["items"][0]["line"], 4);
}
