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
