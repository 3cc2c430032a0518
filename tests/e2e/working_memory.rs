use serde_json::json;

use crate::world::*;

const PROBE: &str = "claude/projects/kiln/entities/Probe.md";
const SESSION: &str = "claude/projects/kiln/sessions/2026-05-20-kiln.md";

fn with_probe() -> World {
    let w = World::laid_out("working-memory");
    w.ok("new entity Probe --body 'The roof sensor.'");
    w
}

#[test]
fn remember_files_by_type_links_what_is_named_and_stores_once() {
    let w = with_probe();
    for (said, section, line) in [
        ("We chose a longer probe", "Decisions Made", "- We chose a longer probe ([[Probe]])"),
        ("Need to order wire", "Next Steps", "- [ ] Need to order wire"),
        ("Wondering why it hums", "Open Questions", "- Wondering why it hums"),
        ("Learned that oxide insulates", "Learnings", "- Learned that oxide insulates"),
        ("I prefer Celsius", "Preferences", "- I prefer Celsius"),
        ("It rained", "Work Log", "- It rained"),
    ] {
        assert_eq!(w.json(&format!("remember '{said}'"))["path"], SESSION);
        has(&w.get(SESSION), &format!("## {section}\n{line}\n"));
        assert!(w.json(&format!("remember '{said}.'"))["operation"].is_null());
    }
    has(&w.ok("context"), "I prefer Celsius");
    w.ok(&format!("compact {SESSION}"));
    assert!(w.json("remember 'We chose a longer probe'")["operation"].is_null());
    assert_eq!(w.json("remember 'It cleared up'")["path"], SESSION.replace("kiln.md", "kiln-2.md"));
    assert!(w.json("--project loom remember 'It rained'")["operation"].is_string());
}

#[test]
fn a_similar_decision_is_shown_and_can_be_superseded() {
    let w = with_probe();
    w.ok("remember 'Decided to use Postgres for the firing queue'");
    assert!(w.json("remember 'Decided to use Redis for the cache'")["similar"].is_null());
    let similar =
        w.json("--dry-run remember 'Decided to use SQLite for the firing queue'")["similar"][0].take();
    assert_eq!(similar["text"], "Decided to use Postgres for the firing queue");
    for old in [format!("{SESSION}:{}", similar["line"]), "Postgres".to_owned(), String::new()] {
        w.ok(&format!("remember 'Decided to use SQLite for the firing queue' --supersedes {old}"));
        has(&w.get(SESSION), "- ~~Decided to use Postgres for the firing queue~~ (superseded 2026-05-20)\n");
        let recalled = w.ok("recall 'firing queue' --budget 40");
        assert!(recalled.contains("SQLite") && !recalled.contains("Postgres"), "{recalled}");
        w.ok("undo");
    }
    has(&w.error("remember x --supersedes Decided"), "several lines could be the one to supersede");
}

#[test]
fn record_adds_entries_in_the_templates_structure() {
    let w = with_probe();
    w.ok("record decision Probe 'Type S' --rationale lasts --alternatives 'type K' --impact cost");
    w.ok("record gotcha Probe 'Reads low' --symptom low --cause oxide --solution polish --tag drift");
    w.ok("record change Probe Moved --body 'Now in the roof.'");
    let entries = "## Key Decisions\n\n### Type S\n**Date:** 2026-05-20\n**Rationale:** lasts\n**Alternatives Considered:** type K\n**Impact:** cost\n\n\
        ## Gotchas & Troubleshooting\n\n### Reads low\n**Symptom:** low\n**Root Cause:** oxide\n**Solution:** polish\n**Tags:** #drift\n\n\
        ## Recent Changes\n\n### 2026-05-20 - Moved\nNow in the roof.\n";
    has(&w.get(PROBE), entries);
    assert_eq!(w.json("new entity Heat --global")["path"], "claude/global/entities/Heat.md");
}

#[test]
fn a_read_is_dated_later_without_a_conflict_or_a_reset_age() {
    let w = with_probe();
    w.edit(PROBE, "sensor.\n", "sensor.\n- [ ] Calibrate ➕ 2026-05-01\n");
    w.put(".spren.yaml", "schedules: {accessed: off}");
    w.travel("2026-05-22T12:00:00Z");
    let before = w.get(PROBE);
    w.ok("--agent a read Probe");
    assert_eq!(w.get(PROBE), before);
    w.travel("2026-05-23T12:00:00Z");
    w.ok("jobs run accessed");
    assert_eq!(w.get(PROBE), before.replace("accessed: 2026-05-20", "accessed: 2026-05-22"));
    assert_eq!(w.json("idle")["items"][0]["idle_days"], 22);
    w.ok("--agent a patch Probe --append more");
    has(&w.get(PROBE), "claude_last_accessed: 2026-05-23");
}

fn recalls(w: &World) -> Vec<String> {
    column(&w.json("read Probe --meta")["properties"]["cross_project_recalls"], "project")
}

fn recalled_by(w: &World, projects: &[&str]) {
    projects.iter().for_each(|project| drop(w.ok(&format!("--project {project} read Probe"))));
}

#[test]
fn recalls_from_other_projects_are_logged_daily_and_lead_to_promotion() {
    let w = with_probe();
    w.put("claude/projects/kiln/entities/Relay.md", "[[Probe]] and [[./Probe|it]]");
    recalled_by(&w, &["loom", "loom", "kiln"]);
    w.ok("-C ../vault read Probe");
    w.ok("--project forge recall 'roof sensor'");
    wait_until("both projects are logged", || recalls(&w) == ["loom", "forge"]);
    assert!(w.review_kinds().is_empty());
    w.travel("2026-05-21T12:00:00Z");
    recalled_by(&w, &["loom"]);
    wait_until("a promotion is proposed", || !w.review_kinds().is_empty());
    w.ok(&format!("review accept {}", w.review_id("promotion")));
    let global = "claude/global/entities/Probe.md";
    let properties = &w.json(&format!("read {global}"))["properties"];
    assert_eq!(
        (&properties["project"], &properties["tags"]),
        (&json!("global"), &json!(["entity", "global-pattern"]))
    );
    assert_eq!(
        [w.destinations("Relay"), w.destinations(PROBE), w.destinations("_index")].concat(),
        [global; 4]
    );
    assert_eq!(w.json("read Probe")["path"], global);
    assert!(w.review_kinds().is_empty());
}

#[test]
fn later_asks_again_at_five_and_reject_stops_tracking() {
    let w = with_probe();
    recalled_by(&w, &["a", "b", "c"]);
    w.ok(&format!("review later {}", w.review_id("promotion")));
    recalled_by(&w, &["d"]);
    assert!(w.review_kinds().is_empty());
    recalled_by(&w, &["e"]);
    w.ok(&format!("review reject {}", w.review_id("promotion")));
    recalled_by(&w, &["f"]);
    assert!(recalls(&w).len() == 5 && w.review_kinds().is_empty());
}

#[test]
fn a_runaway_agent_is_warned_not_refused() {
    let w = World::with(&[("a.md", ""), (".spren.yaml", "warn_writes_per_hour: 2")]);
    let warnings: Vec<bool> = (0..3)
        .map(|nth| {
            w.run(&format!("--agent busy patch a --append {nth}")).stderr.contains("busy made over 2 writes")
        })
        .collect();
    assert_eq!((warnings, w.get("a.md")), (vec![false, false, true], "0\n1\n2\n".to_owned()));
    w.ok("--agent calm patch a --append x");
    has(&w.warnings(), "busy made over");
}

#[test]
fn a_worktree_belongs_to_its_repositorys_project() {
    let w = World::with_repository();
    w.git("worktree add ../elsewhere");
    assert_eq!(w.json("-C ../elsewhere new entity Probe")["path"], PROBE);
}
