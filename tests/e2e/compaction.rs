use crate::world::*;

const SESSION: &str = "claude/projects/kiln/sessions/2026-05-01-probe.md";
const ARCHIVED: &str = "claude/projects/kiln/archive/sessions/2026-05-01-probe.md";
const PROBE: &str = "claude/projects/kiln/entities/Probe.md";
const INDEX: &str = "claude/projects/kiln/_index.md";

const TEMPLATED: &str = "---\ntype: session\nproject: kiln\ncreated: 2026-05-01\nstatus: active\n---\n# Session\n\n\
    ## Context\nA quiet day in the studio.\n\n\
    ## Work Log\n### 10:00 - Drift\n**Symptom:** the probe reads low\n**Root Cause:** oxide\n\n**Solution:** polish it\n```sh\n# not a heading\n\npolish\n```\n\n\
    ### 11:00 - Wiring\n- Rewired the [[Relay]]\n  - [ ] Label the wires\n- I prefer metric screws\n\n\
    ## Decisions Made\n- **Type S** for the [[Probe]]: it lasts\n\n\
    ## Open Questions\n- Is the [[Probe]] still under warranty?\n\n\
    ## Next Steps\n- [ ] Order wire\n- [x] Sweep up\n\n## Related Entities\n- [[Probe]]\n";

fn section(w: &World, note: &str, heading: &str) -> String {
    text(&w.json(&format!("read '{note}' --section '{heading}'"))["content"])
}

fn templated() -> World {
    let probe = "---\ntype: entity\nproject: kiln\nstatus: active\nupdated: 2026-04-01\n---\n# Probe\n\n## Key Decisions\n\n## Gotchas & Troubleshooting\n\n## Recent Changes\n";
    World::with(&[
        (SESSION, TEMPLATED),
        (PROBE, probe),
        ("Diary.md", &format!("[[{}]]", SESSION.trim_end_matches(".md"))),
    ])
}

#[test]
fn each_piece_goes_where_it_belongs_in_one_operation() {
    let w = templated();
    let before = w.snapshot();
    w.ok("compact");
    assert_eq!(
        section(&w, PROBE, "Key Decisions"),
        "## Key Decisions\n\n### 2026-05-01\nFrom [[2026-05-01-probe]]:\n\n- **Type S** for the Probe: it lasts\n\n"
    );
    has(
        &section(&w, PROBE, "Gotchas & Troubleshooting"),
        "reads low\n**Root Cause:** oxide\n\n**Solution:** polish it\n```sh\n# not a heading\n\npolish\n```\n",
    );
    assert!(w.destinations(PROBE).contains(&ARCHIVED.to_owned()));
    assert_eq!(section(&w, INDEX, "Recent Focus"), "## Recent Focus\n- 2026-05-01: [[2026-05-01-probe]]\n\n");
    assert_eq!(w.hits("studio"), [ARCHIVED]);
    assert_eq!(w.hits("rewired"), [ARCHIVED], "a link seen once makes no entity");
    has(&section(&w, INDEX, "Open Questions"), "under warranty?");
    let steps = section(&w, INDEX, "Next Steps");
    has(&steps, "11:00 - Wiring\nFrom [[2026-05-01-probe]]:\n\n- [ ] Label the wires\n");
    has(&steps, "\n- [ ] Order wire\n");
    has(&section(&w, INDEX, "Key Entities"), "- [[Probe]]\n");
    assert!(!w.exists(SESSION) && w.destinations("Diary") == [ARCHIVED]);
    assert_eq!(
        w.get(ARCHIVED),
        TEMPLATED.replace("status: active\n", "status: archived\ncompacted_date: 2026-05-20\n")
    );
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
    assert!(w.review_kinds().is_empty());
    assert!(w.json("compact")["operation"].is_null(), "what the user undid is not done again unasked");
}

#[test]
fn steps_keep_their_age_and_count_once() {
    let w = templated();
    w.put(INDEX, "---\ncreated: 2026-05-05\n---\n## Next Steps\n- [ ] Label the wires\n");
    w.ok("compact");
    let idle = w.json("idle");
    assert_eq!(column(&idle["items"], "text"), ["Order wire", "Label the wires"]);
    assert_eq!(
        (idle["items"][0]["idle_days"].as_i64(), w.json("status")["open_tasks"].as_i64()),
        (Some(19), Some(2))
    );
}

#[test]
fn a_preference_waits_in_review_and_is_asked_once() {
    let w = templated();
    w.ok("compact");
    assert_eq!(w.hits("metric"), [ARCHIVED]);
    w.ok(&format!("review accept {}", w.review_id("preference")));
    has(
        &section(&w, "User Preferences", "Preferences"),
        "- 2026-05-20: I prefer metric screws ([[2026-05-01-probe]])",
    );
    w.put("claude/projects/kiln/sessions/2026-05-02-b.md", "I prefer metric screws.\n");
    w.ok("compact");
    assert!(w.review_kinds().is_empty());
}

#[test]
fn running_twice_adds_nothing() {
    let w = templated();
    w.ok("compact");
    let once = w.snapshot();
    assert!(
        w.json("compact")["operation"].is_null()
            && w.json(&format!("compact {SESSION}"))["operation"].is_null()
    );
    assert_eq!(w.snapshot(), once);
    let (probe, index) = (w.get(PROBE), w.get(INDEX));
    w.put(SESSION, TEMPLATED);
    w.ok(&format!("compact {SESSION}"));
    assert_eq!(
        [w.get(PROBE), w.get(INDEX)].map(|note| note.lines().count()),
        [probe, index].map(|note| note.lines().count())
    );
}

#[test]
fn the_dry_run_is_a_plan_that_apply_runs() {
    let (direct, planned) = (templated(), templated());
    direct.ok("compact");
    let before = planned.snapshot();
    let plan = planned.ok("compact --dry-run --json");
    assert_eq!(planned.snapshot(), before);
    planned.feed("apply -", &plan).exits(0);
    assert_eq!(planned.snapshot(), direct.snapshot());
    assert_eq!(planned.review_kinds(), ["preference"]);
}

#[test]
fn the_second_templates_and_notes_that_follow_none_are_understood() {
    let probe = "---\ntype: entity\n---\n## Key Decisions\n- 2026-04-01: Bought it\n";
    let second = "---\ntype: session\ntopic: probe\ncreated: 2026-05-01\n---\n## Decisions\n- Keep it dry, the [[Probe]]\n\n## Entities Referenced\n- [[Relay]]\n";
    let loose = "We decided that the probe moves up.\n\nProblem: probe rattles. Fix: a ceramic washer.\n\nShould we buy another?\n\n```\nnever closed";
    let w = World::with(&[
        (PROBE, probe),
        ("claude/projects/kiln/entities/Relay.md", ""),
        (SESSION, second),
        ("claude/projects/kiln/sessions/2026-05-02-loose.md", loose),
    ]);
    w.ok("compact");
    let decisions = "- 2026-05-01: Keep it dry, the Probe ([[2026-05-01-probe]])\n- 2026-05-02: We decided that the probe moves up. ([[2026-05-02-loose]])\n";
    has(&section(&w, PROBE, "Key Decisions"), decisions);
    has(&section(&w, PROBE, "Gotchas & Troubleshooting"), "Problem: probe rattles. Fix: a ceramic washer.");
    has(&section(&w, "Relay", "References"), "[[2026-05-01-probe]]");
    has(&w.get(INDEX), "- Should we buy another?\n\n  ```\n  never closed\n");
}

#[test]
fn only_a_long_or_old_or_finished_session_that_is_quiet_is_due() {
    let w = World::new();
    let sessions = [
        ("old", "2026-05-17", "active", 1, "11:29", true),
        ("young", "2026-05-18", "active", 495, "11:29", false),
        ("long", "2026-05-20", "active", 496, "11:29", true),
        ("busy", "2026-05-01", "active", 1, "11:45", false),
        ("abandoned", "2026-05-01", "IN_PROGRESS", 1, "11:29", true),
        ("finished", "2026-05-20", "COMPLETE", 1, "11:29", true),
    ];
    let path = |name: &str| format!("claude/projects/kiln/sessions/{name}.md");
    for (name, created, status, lines, changed, _) in sessions {
        w.put(
            &path(name),
            format!("---\ncreated: {created}\nstatus: {status}\n---\n{}", "- line\n".repeat(lines)),
        );
        w.date(&path(name), &format!("2026-05-20T{changed}:00Z"));
    }
    w.ok("compact");
    sessions.iter().for_each(|(name, .., is_due)| assert_eq!(w.exists(&path(name)), !is_due, "{name}"));
    has(&w.ok("compact"), "due: 1 under 3 days old and 500 lines long; 1 changed in the last 30 minutes");
    has(&w.error("compact _index"), "not a session note");
}

#[test]
fn a_piece_keeps_what_it_needs_to_be_understood() {
    let body = "---\ntype: session\nproject: kiln\ncreated: 2026-05-01\nstatus: active\n---\n\
        - Symptom: the [[Probe]] reads low\n- Cause: oxide\n- Solution:\n- cool it\n- polish it\n\n\
        ## Notes\n- Decided on type S for the [[Probe]][^why]\n- The controller prefers a slow ramp\n\
        - We have not decided on a shelf\n\n[^why]: It lasts longer.\n";
    let w = templated();
    w.put(SESSION, body);
    w.ok("compact");
    has(
        &section(&w, PROBE, "Gotchas & Troubleshooting"),
        "  - Cause: oxide\n  - Solution:\n  - cool it\n  - polish it\n",
    );
    has(&section(&w, PROBE, "Key Decisions"), "Probe[^why]\n\n  [^why]: It lasts longer.\n");
    has(&section(&w, INDEX, "Open Questions"), "not decided on a shelf");
    assert!(w.review_kinds().is_empty());
}
