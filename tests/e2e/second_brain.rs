use serde_json::json;

use crate::world::*;

const HOT: &str = ".second-brain/Memory/hot-memory.md";
const STATE: &str = ".second-brain/Memory/system-state.md";
const INBOX: &str = "Tasks/tasks-inbox.md";

fn brain() -> World {
    World::laid_out("second-brain")
}

#[test]
fn init_builds_the_system_and_its_files_are_never_notes() {
    let w = brain();
    ["Work/Projects", "Log/Weekly", HOT, STATE, ".second-brain/Protocols/linking-protocol.md"]
        .iter()
        .for_each(|path| assert!(w.exists(path), "{path}"));
    has(&w.get(".second-brain/config.md"), &format!("vault_path: \"{}\"", w.vault.display()));
    assert!(
        w.json("status")["notes"] == 1
            && w.hits("protocol") == [".second-brain/Memory/system-state.md"]
            && w.problems().is_empty()
    );
}

#[test]
fn a_second_brain_beside_its_vault_is_honoured() {
    for workspace in ["", "kiln"] {
        let w = World::with(&[
            ("P.md", "---\nnode_type: project\nlast_modified: 2026-05-17\n---\n"),
            (".spren.yaml", ""),
        ]);
        let workspace = w.root.join(workspace);
        put(
            &workspace.join(".second-brain/config.md"),
            format!("vault_path: \"{}\"\nproject_idle_threshold_days: 3\n", w.vault.display()),
        );
        w.set("SPREN_VAULT", "");
        if workspace == w.project {
            assert_eq!(w.json("init")["workspace"], workspace.to_str().unwrap());
        }
        assert_eq!(column(&w.json("idle")["items"], "path"), ["P.md"]);
        w.ok("jobs run hot-memory");
        assert!(workspace.join(HOT).exists() && !w.exists(".second-brain"));
    }
}

#[test]
fn every_new_note_has_properties_a_link_and_connected() {
    let w = brain();
    w.write("Work/Ideas/slip", "Try [[Wood ash]] with [[People/bo|Bo]].\n");
    let properties = "---\nnode_type: idea\ncreated: 2026-05-20\nstatus: active\nconnected:\n  - \"[[Inbox/Wood ash]]\"\n  - \"[[People/bo]]\"\n---\n";
    assert_eq!(w.get("Work/Ideas/slip.md"), format!("{properties}Try [[Wood ash]] with [[People/bo|Bo]].\n"));
    has(&w.get("People/bo.md"), "node_type: person\nstatus: stub");
    w.ok("new learning 'Wood ash'");
    assert_eq!(w.destinations("slip"), ["Notes/Learnings/wood-ash.md", "People/bo.md"].repeat(2));
    w.ok("new idea Lonely");
    assert_eq!(w.destinations("lonely"), ["Log/Daily/2026-05-20.md"; 2]);
    w.ok("patch slip --replace 'Only [[lonely]] now.'");
    assert_eq!(w.json("read slip")["properties"]["connected"], json!(["[[Work/Ideas/lonely]]"]));
    assert!(w.problems().is_empty(), "{:?}", w.problems());
}

#[test]
fn own_files_stay_out_of_content_and_a_persons_note_is_only_reported() {
    let w = brain();
    has(&w.feed("--json write Notes/hot-memory", "x").error(), "do not belong in a content folder");
    has(&w.feed("--json write Notes/x", "---\nnode_type: protocol\n---\n").error(), "do not belong");
    w.put("Notes/mine.md", "No properties, no links.\n");
    w.ok("patch mine --append More.");
    assert_eq!(w.get("Notes/mine.md"), "No properties, no links.\nMore.\n");
    assert_eq!(w.problems(), ["missing-properties Notes/mine.md", "orphan Notes/mine.md"]);
}

#[test]
fn doctor_fix_mends_the_mechanical_problems_with_a_diff_and_undo() {
    let w = brain();
    w.put("People/ada.md", "[[kiln]]\n");
    w.put(
        "Work/Projects/kiln.md",
        "---\nnode_type: project\ncreated: 2026-01-01\nconnected:\n  - People/gone.md\n---\n[[ada]]\n",
    );
    w.put(HOT, "word ".repeat(700));
    let kinds = || {
        w.problems().iter().map(|problem| problem.split(' ').next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(kinds(), ["broken-link", "connected-mismatch", "hot-memory", "missing-properties"]);
    let before = w.snapshot();
    has(&w.ok("doctor --fix"), "   - People/gone.md\n+  - People/ada.md\n");
    // A link that only `connected` had is the user's all the same, so it is copied and not dropped.
    has(&w.get("Work/Projects/kiln.md"), "## Related\n- [[People/gone]]\n");
    assert_eq!(kinds(), ["broken-link", "broken-link", "hot-memory"]);
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn a_vault_that_the_skill_made_keeps_its_dialect() {
    let w = World::with(&[
        (".second-brain/config.md", "setup_complete: true\n"),
        (
            "People/Ada.md",
            "---\nnode_type: person\ndescription: A potter\nlast_modified: 2026-05-01\nconnected:\n  - Work/Projects/Kiln.md\n---\n",
        ),
        (
            INBOX,
            "## Active Tasks\n- [ ] Order clay\n  priority: high\n  due:\n\n## Completed (last 2 weeks)\n- [x] Sweep | 2026-05-19\n",
        ),
    ]);
    w.ok("new idea Slip --link Ada");
    [
        "last_modified: 2026-05-20",
        "connected:\n  - People/Ada.md\n",
        "description: Slip",
        "[[People/Ada|Ada]]",
    ]
    .iter()
    .for_each(|part| has(&w.get("Work/Ideas/slip.md"), part));
    let id = text(&w.json("task add 'Call back' --due tomorrow --priority low --link Ada")["id"]);
    w.ok(&format!("task done {id}"));
    let task = "- [x] Call back\n  connected: [[People/Ada|Ada]]\n  priority: low\n  created: 2026-05-20\n  due: 2026-05-21\n  completed: 2026-05-20\n";
    has(&w.get(INBOX), &format!("- [x] Sweep | 2026-05-19\n{task}"));
}

#[test]
fn tasks_follow_the_inboxs_syntax_and_recur() {
    for (existing, added) in [
        ("- [ ] a 🔼", "- [ ] b ⏫ ➕ 2026-05-20 📅 2026-06-01"),
        ("- [ ] a [due:: 2026-07-01]", "- [ ] b [priority:: high] [created:: 2026-05-20] [due:: 2026-06-01]"),
    ] {
        let w = World::with(&[(INBOX, existing)]);
        w.ok("task add b --due '1 June 2026' --priority high");
        assert_eq!(w.get(INBOX), format!("{existing}\n{added}"));
    }
    let w = World::with(&[("a.md", "- [ ] Water 🔁 every 3 days when done 📅 2026-05-01\n")]);
    w.ok(&format!("task done {}", w.json("tasks")["tasks"][0]["id"]));
    assert_eq!(
        w.get("a.md"),
        "- [ ] Water 🔁 every 3 days when done 📅 2026-05-23\n- [x] Water 🔁 every 3 days when done 📅 2026-05-01 ✅ 2026-05-20\n"
    );
}

#[test]
fn a_whole_check_in_is_one_operation() {
    let w = brain();
    let before = w.snapshot();
    let steps = json!([
        {"command": "new", "type": "project", "title": "Wood kiln", "links": ["Ada Potter"]},
        {"command": "new", "type": "person", "title": "Ada Potter", "links": ["Wood kiln"]},
        {"command": "task-add", "text": "Buy bricks", "links": ["Wood kiln"]},
        {"command": "remember", "text": "Decided to build the wood kiln with Ada Potter"},
    ]);
    w.apply(steps).json(0);
    assert_eq!(w.destinations("wood-kiln"), ["People/ada-potter.md"; 2]);
    has(
        &w.get("Log/Daily/2026-05-20.md"),
        "## Decisions\n- Decided to build the wood kiln with Ada Potter ([[Work/Projects/wood-kiln|Wood kiln]], [[People/ada-potter|Ada Potter]])",
    );
    assert!(w.problems().is_empty() && w.json("status")["notes"] == 4);
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn route_gives_one_section_and_follows_instructions_and_switches() {
    let w = brain();
    let sections = |intent: &str| column(&w.json(&format!("route \"{intent}\""))["matches"], "section");
    assert_eq!(
        [
            sections("let's do a check-in"),
            sections("checkin time"),
            sections("I met someone"),
            sections("start a new project")
        ],
        [["Check-in"], ["Check-in"], ["Person"], ["Project"]]
    );
    assert!(sections("weather in Paris").is_empty());
    w.ok("protocol add check-in 'Ask about sleep'");
    assert!(w.json("protocol add checkin 'Ask about sleep.'")["operation"].is_null());
    has(&w.ok("route \"let's do a check-in\""), "## Standing instructions\n- Ask about sleep");
    w.ok("protocol switch check-in off");
    assert!(sections("check-in").is_empty());
    w.ok("protocol add lifestyle 'Track walks'");
    w.ok("flag journaling true");
    has(
        &w.get(STATE),
        "check-in: off\nentity: on\nlinking: on\nlifestyle: on\n\n## Behavioral Flags\nauto_archive: true\nmoc_suggestions: true\njournaling: true\n",
    );
}

#[test]
fn hot_memory_stays_within_its_cap_in_a_marked_block_written_only_on_change() {
    let w = brain();
    for nth in 0..30 {
        w.put(
            &format!("Work/Projects/p{nth}.md"),
            format!("---\nnode_type: project\n---\n- [ ] {}\n", format!("step {nth} ").repeat(20)),
        );
    }
    let own = format!("LAST_UPDATED: 2026-05-01\nKEY_INSIGHTS\n{}\n", "mine ".repeat(100));
    w.put(HOT, &own);
    w.ok("jobs run hot-memory");
    let hot = w.get(HOT);
    assert!(
        hot.starts_with(&own)
            && hot.contains("[[p0]] next: step 0")
            && (400.0..=500.0).contains(&tokens(&hot)),
        "{hot}"
    );
    has(&w.get(STATE), "## Graph Index\n- 30 × project — p0 (0),");
    has(&w.ok("jobs run hot-memory"), "nothing to do");
    w.ok("inbox-rule '#x' Notes");
    w.put("Work/Projects/p0.md", "");
    w.ok("jobs run hot-memory");
    has(&w.get(STATE), "- `#x` -> Notes\n\n<!-- spren:begin -->\n## Graph Index\n- 29 × project");
}

#[test]
fn old_completed_tasks_are_archived_unless_switched_off() {
    let w = brain();
    let old = "- [x] Old\n  completed: 2026-05-06\n";
    w.edit(INBOX, "weeks)\n", &format!("weeks)\n{old}- [x] Recent ✅ 2026-05-07\n- [x] Parent ✅ 2026-01-01\n  - [ ] open [[tasks-inbox]]\n"));
    w.ok("flag auto_archive false");
    has(&w.ok("jobs run archive-tasks"), "nothing to do");
    w.ok("flag auto_archive true");
    w.ok("jobs run archive-tasks");
    has(&w.get("Archive/Tasks/tasks-2026-05.md"), old);
    has(&w.get(INBOX), "weeks)\n- [x] Recent ✅ 2026-05-07\n- [x] Parent");
}

#[test]
fn the_inbox_is_sorted_by_the_users_rules() {
    let w = brain();
    [
        ("Inbox/a.md", "#recipe/soup"),
        ("Inbox/b.md", "What if we..."),
        ("Inbox/c.md", "other"),
        ("r.md", "[[Inbox/a]]"),
    ]
    .iter()
    .for_each(|(path, text)| w.put(path, text));
    ["'#recipe' Notes/Resources", "'what if' Work/Ideas", "other Vision", "other"]
        .iter()
        .for_each(|rule| drop(w.ok(&format!("inbox-rule {rule}"))));
    w.ok("jobs run sort-inbox");
    assert!(w.exists("Work/Ideas/b.md") && w.exists("Inbox/c.md"));
    assert_eq!(w.destinations("r"), ["Notes/Resources/a.md"]);
}

#[test]
fn a_map_of_content_is_proposed_at_the_threshold_and_made_on_accept() {
    let w = brain();
    w.edit(".second-brain/config.md", "threshold: 8", "threshold: 3");
    [("Glaze.md", ""), ("a.md", "[[Glaze]]"), ("b.md", "[[Glaze]]")]
        .iter()
        .for_each(|(path, text)| w.put(path, text));
    has(&w.ok("jobs run moc"), "nothing to do");
    w.put("c.md", "[[Glaze]]");
    w.ok("jobs run moc");
    let id = w.review_id("moc");
    w.ok(&format!("review later {id}"));
    assert!(w.review_kinds().is_empty());
    w.travel("2026-05-28T12:00:00Z");
    assert_eq!(w.json(&format!("review accept {}", w.review_id("moc")))["path"], "Notes/MOCs/glaze-moc.md");
    assert_eq!(w.destinations("glaze-moc")[..4], ["Glaze.md", "a.md", "b.md", "c.md"]);
    has(&w.ok("jobs run moc"), "nothing to do");
}

#[test]
fn the_check_in_reminder_is_for_a_day_without_a_log() {
    let w = brain();
    w.edit(".second-brain/config.md", "21:00", "8:30 pm");
    has(&w.json("jobs").to_string(), r#""name":"check-in","schedule":"30 20 * * *""#);
    has(&w.ok("jobs run check-in"), "today has no log");
    w.ok("remember 'A fine day'");
    has(&w.ok("jobs run check-in"), "today has a log");
}

#[test]
fn the_weekly_review_lists_done_new_and_idle_with_a_graph() {
    let w = brain();
    w.put("Old.md", "---\ncreated: 2026-01-01\n---\n- [x] Fired ✅ 2026-05-18\n- [x] Long ago ✅ 2026-04-01\n- [ ] Slipping ➕ 2026-05-08\n- [ ] Ancient\n");
    w.ok("new idea Slip --link Old");
    w.ok("jobs run weekly-review");
    let review = w.get("Log/Weekly/2026-W21.md");
    has(
        &review,
        "## Done\n- Fired ([[Old]])\n\n## New\n- [[Work/Ideas/slip|Slip]]\n\n## Went idle\n- Slipping ([[Old]])\n\n## Graph\n```mermaid\ngraph LR\n  n0[\"Slip\"]\n  n1[\"Old\"]\n  n0 --> n1\n```",
    );
    has(&w.ok("jobs run weekly-review"), "nothing to do");
}

#[test]
fn a_note_is_found_by_the_title_that_it_was_made_with() {
    let w = brain();
    w.put("Notes/kiln.md", "");
    for title in ["Ash Glaze", "C++", "C#"] {
        w.ok(&format!("new idea '{title}' --link kiln --body 'About {title}.'"));
    }
    has(&w.ok("read 'Ash Glaze'"), "About Ash Glaze.");
    assert_eq!(w.hits("About --type idea").len(), 3);
}

#[test]
fn a_second_log_of_the_day_is_added_to_the_first() {
    let w = brain();
    w.ok("new log today --body 'Loaded the kiln.'");
    w.ok("new log today --body 'Unloaded it.'");
    let log = w.get(&w.hits("Loaded --type log")[0]);
    assert!(log.contains("Loaded the kiln.") && log.contains("Unloaded it."), "{log}");
}

#[test]
fn a_statement_is_filed_by_whole_words() {
    let w = brain();
    has(&w.ok("remember 'We decided on gas'"), "under Decisions");
    lacks(&w.ok("remember 'The mastodon mug is likely to crack'"), "under Preferences");
}

#[test]
fn after_days_off_the_week_just_ended_is_reviewed() {
    let w = World::laid_out("second-brain");
    w.ok("jobs");
    w.travel("2026-06-09T12:00:00Z");
    w.ok("start");
    wait_until("the review is written", || w.exists("Log/Weekly/2026-W23.md"));
    assert!(!w.exists("Log/Weekly/2026-W21.md"));
}

#[test]
fn a_log_that_was_only_begun_is_no_check_in() {
    let w = World::laid_out("second-brain");
    w.ok("new idea 'Ash glaze' --body 'From our own ash.'");
    has(&w.ok("jobs run check-in --dry-run"), "a reminder would be sent");
    w.ok("new log today --body 'Sieved the ash.'");
    has(&w.ok("jobs run check-in --dry-run"), "today has a log");
}

#[test]
fn a_write_that_takes_hot_memory_past_its_cap_says_what_to_cut() {
    let w = World::laid_out("second-brain");
    let patch = format!("patch hot-memory --section 'Patterns Flagged' --append '- {}'", "word ".repeat(400));
    assert_eq!(w.json(&patch).get("warnings"), None);
    has(&w.json(&patch)["warnings"].to_string(), "over its cap of 800; cut");
}
