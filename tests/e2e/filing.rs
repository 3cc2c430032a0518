//! Where compaction puts what it finds, with many sessions, bad notes and other tools' folders.

use crate::world::*;

const HOME: &str = "claude/projects/kiln";

fn at(path: &str) -> String {
    format!("{HOME}/{path}")
}

fn with_sessions(entities: &[&str], sessions: &[(&str, &str)]) -> World {
    let w = World::with(&[(".spren.yaml", "schedules: {compact: off}")]);
    for entity in entities {
        w.ok(&format!("new entity '{entity}'"));
    }
    for (name, text) in sessions {
        w.put(&at(&format!("sessions/{name}.md")), text);
    }
    w
}

fn section(w: &World, note: &str, heading: &str) -> String {
    text(&w.json(&format!("read '{}' --section '{heading}'", at(note)))["content"])
}

#[test]
fn a_subject_comes_from_the_words_then_the_headings_then_the_title_and_never_the_line_above() {
    let note = "# Damper day\n## Log\n- The Burner was cleaned at last.\n- Later the Burner lit first time.\n\
        ## Decisions\n- The Probe stays in the roof\n- Fire on Fridays\n\
        ### Flue height\nThree metres, for the draught.\n";
    let w = with_sessions(
        &["Probe", "Flue", "Damper", "Burner"],
        &[
            ("2026-05-01-a", note),
            ("2026-05-02-b", "## Decisions\n- Buy clay locally\n## Gotchas\n- Frost cracks wet pots\n"),
        ],
    );
    w.ok("compact");
    let decided = |entity: &str| section(&w, &format!("entities/{entity}.md"), "Key Decisions");
    has(&decided("Probe"), ":\n\n- The Probe stays in the roof\n\n");
    has(&decided("Damper"), ":\n\n- Fire on Fridays\n\n");
    has(&decided("Flue"), "From [[2026-05-01-a]]:\n\n#### Flue height\nThree metres");
    assert_eq!(
        section(&w, "entities/Burner.md", "Recent Changes"),
        "## Recent Changes\n- 2026-05-01: The Burner was cleaned at last. ([[2026-05-01-a]])\n\n"
    );
    has(&section(&w, "Decisions.md", "Key Decisions"), "- Buy clay locally");
    has(&section(&w, "Gotchas.md", "Gotchas & Troubleshooting"), "- Frost cracks wet pots");
}

#[test]
fn a_piece_keeps_its_date_in_recall_and_the_archive_serves_the_hook() {
    let w = with_sessions(
        &["Probe"],
        &[
            ("2026-04-01-a", "The thermowell bracket is brass.\n## Decisions\n- The Probe reads in Kelvin\n"),
            ("2026-04-20-b", "## Decisions\n- The Probe reads in Celsius again\n"),
        ],
    );
    w.ok("compact");
    let recalled = w.json("recall 'probe reads'");
    for (words, date) in [("Kelvin", "2026-04-01"), ("Celsius", "2026-04-20")] {
        let passage =
            items(&recalled["passages"]).iter().find(|own| text(&own["text"]).contains(words)).unwrap();
        assert_eq!(
            [text(&passage["path"]), text(&passage["date"])],
            [at("entities/Probe.md"), date.to_owned()]
        );
        has(&w.ok("recall 'probe reads'"), &format!("Probe.md {date}]\n"));
    }
    for budget in 0..70 {
        assert!(tokens(&w.ok(&format!("recall 'probe reads' --budget {budget}"))) <= f64::from(budget));
    }
    has(&w.ok("recall --strong 'what is the thermowell bracket made of'"), "is brass");
}

#[test]
fn a_step_that_a_later_session_ticks_is_closed_and_one_that_it_repeats_is_there_once() {
    let first = "## Next steps\n- [ ] Ask the supplier about cones\n- Patch the door before\n  the next firing\n- [ ] Order wire\n";
    let second = "## Done\n- [x] Ask the supplier about cones (done by phone)\n- ✅ Patch the door before the next firing\n\
        ## Next steps\n- [ ] Order wire\n";
    for in_one_run in [true, false] {
        let w = with_sessions(&[], &[("2026-04-01-a", first), ("2026-04-20-b", second)]);
        let idle = || {
            items(&w.json("idle")["items"])
                .iter()
                .map(|own| format!("{} {}", text(&own["text"]), own["idle_days"]))
                .collect::<Vec<_>>()
        };
        assert_eq!(idle(), ["Order wire 49"]);
        if !in_one_run {
            w.ok("compact 2026-04-01-a");
            assert_eq!(idle(), ["Order wire 49"]);
            lacks(&w.ok("context"), "door");
        }
        w.ok("compact");
        assert_eq!(
            section(&w, "_index.md", "Next Steps").trim_end(),
            "## Next Steps\n\n### 2026-04-20\nFrom [[2026-04-20-b]]:\n\n- [ ] Order wire"
        );
        has(
            &w.get(&at("archive/History.md")),
            "- [x] Ask the supplier about cones\n- [x] Patch the door before\n",
        );
        assert_eq!(idle(), ["Order wire 49"]);
    }
}

#[test]
fn the_index_stays_short_and_what_leaves_it_is_kept() {
    let w = with_sessions(&[], &[]);
    let own = "# kiln\n\n## Active Goals\n- Even firing\n\n## Next Steps\n- [ ] My own task\n";
    w.put(&at("_index.md"), own);
    for day in 0..120 {
        let name = format!("sessions/2026-{:02}-{:02}-s.md", 1 + day / 28, 1 + day % 28);
        w.put(&at(&name), format!("# Firing number {day}\n## Next steps\n- [ ] Unload shelf {day}.\n## Questions\n- Why {day}?\n"));
        if day % 50 == 49 {
            w.ok("compact");
        }
    }
    assert_eq!(w.json("compact")["summary"], "compact 20 session notes");
    let [index, backlog, history] =
        ["_index.md", "Backlog.md", "archive/History.md"].map(|note| w.get(&at(note)));
    assert!(index.starts_with(own) && index.lines().count() < 90, "{index}");
    ["number 119 ", "number 110 ", "shelf 119.", "Why 119?", "[[Backlog]]"]
        .iter()
        .for_each(|part| has(&index, part));
    for day in 0..120 {
        for part in [format!("number {day} ("), format!("shelf {day}."), format!("Why {day}?")] {
            assert_eq!(
                [&index, &backlog, &history].map(|text| text.matches(&part).count()).iter().sum::<usize>(),
                1,
                "{part}"
            );
        }
    }
    let oldest = w.json("idle")["items"][0].take();
    assert_eq!((text(&oldest["path"]), oldest["idle_days"].as_i64()), (at("Backlog.md"), Some(139)));
}

#[test]
fn doctor_trims_a_swollen_index_without_losing_a_line() {
    let entries = |what: &str| -> String {
        let entry = |nth: usize| {
            let date = format!("2026-01-{:02}", 1 + nth / 10);
            format!(
                "\n### {date} - Part {nth}\nFrom [[s{nth}]]:\n\n{what} {nth}\n\n<!-- aside {nth} -->\n\n```\n# code {nth}\n```\n"
            )
        };
        (0..200).map(entry).collect()
    };
    let entities: String = (0..100).map(|nth| format!("- [[Thing {nth}]]\n")).collect();
    let swollen = format!(
        "# kiln\n## Key Entities\n{entities}## Recent Focus\nMy own words.\n{}\n## Active Goals\n- Even firing\n\n## Next Steps\n{}",
        entries("Chatter"),
        entries("- [ ] Step")
    );
    let w = with_sessions(&[], &[]);
    w.put(&at("_index.md"), &swollen);
    let context = w.ok("context");
    ["My own words.", "Even firing", "open: Step 199"].iter().for_each(|part| has(&context, part));
    lacks(&context, "Chatter");
    let problem = format!("swollen-index {}", at("_index.md"));
    assert!(w.problems().contains(&problem));
    w.ok("doctor --fix");
    assert!(!w.problems().contains(&problem));
    let [index, backlog, history] =
        ["_index.md", "Backlog.md", "archive/History.md"].map(|note| w.get(&at(note)));
    assert!(index.lines().count() < 100 && index.contains("My own words."), "{index}");
    let mut kept: Vec<&str> = [&index, &backlog, &history].iter().flat_map(|text| text.lines()).collect();
    for line in swollen.lines().filter(|line| !line.is_empty()) {
        kept.swap_remove(kept.iter().position(|own| *own == line).unwrap_or_else(|| panic!("lost: {line}")));
    }
    assert_eq!(w.json("status")["open_tasks"], 200);
}

#[test]
fn one_bad_note_costs_only_itself() {
    let decided = |what: &str| format!("## Decisions\n- Keep the {what} dry\n");
    let conflicted =
        format!("<<<<<<< HEAD\n{}=======\n{}>>>>>>> other\n", decided("ours"), decided("theirs"));
    let w = with_sessions(
        &["Probe"],
        &[
            ("2026-05-01 15:37 clay", &decided("clay")),
            ("2026-05-02 [draft] #2", &(decided("glaze") + "## Next\n- [ ] Sieve it\n")),
            ("2026-05-03-conflicted", &conflicted),
            ("2026-05-04-invalid", &format!("---\na: [\n---\n{}", decided("invalid"))),
            ("2026-05-05-probe", &decided("Probe")),
        ],
    );
    w.put(&at("entities/Probe.md"), "## Key Decisions\n## Key Decisions\n");
    let reply = w.json("compact");
    has(&reply["warnings"].to_string(), "compacting claude/projects/kiln/sessions/2026-05-04-invalid.md");
    has(&reply["warnings"].to_string(), "entities/Probe.md");
    let decisions = w.get(&at("Decisions.md"));
    ["clay dry", "glaze dry", "Probe dry"].iter().for_each(|part| has(&decisions, part));
    ["ours", "theirs", "invalid"].iter().for_each(|part| lacks(&decisions, part));
    assert_eq!(column(&w.json("tasks")["tasks"], "text"), ["Sieve it"]);
    assert!(w.exists(&at("archive/sessions/2026-05-01 15:37 clay.md")));
    assert_eq!(w.get(&at("sessions/2026-05-03-conflicted.md")), conflicted);
    assert!(w.problems().contains(&format!("conflict-markers {}", at("sessions/2026-05-03-conflicted.md"))));
    has(&w.error("compact 2026-05-03-conflicted"), "git conflict");
}

#[test]
fn a_folder_that_cannot_be_written_costs_only_its_own_notes() {
    use std::os::unix::fs::PermissionsExt;
    let [locked, free] =
        ["a", "b"].map(|project| format!("claude/projects/{project}/sessions/2026-05-01-{project}.md"));
    let w = World::with(&[(&locked, "- Decided to wait\n"), (&free, "- Decided to go\n")]).unprivileged();
    let folder = w.vault.join("claude/projects/a");
    std::fs::set_permissions(&folder, std::fs::Permissions::from_mode(0o555)).unwrap();
    has(&w.json("compact")["warnings"].to_string(), &locked);
    assert!(w.exists(&locked) && !w.exists(&free));
    std::fs::set_permissions(&folder, std::fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn a_name_that_exists_is_no_error_but_a_new_one_like_it_is() {
    let w = World::with(&[("a: b/c?.md", "x"), ("d: e.md", "y"), ("Archive/d: e.md", "z")]);
    for line in [
        "patch 'c?' --append more",
        "archive 'a: b/c?.md'",
        "move 'Archive/a: b/c?.md' New/",
        "archive 'd: e.md'",
    ] {
        w.ok(line);
    }
    assert!(w.exists("New/c?.md") && w.exists("Archive/d: e-2.md"));
    has(&w.error("move 'c?' 'c??'"), "contains '?'");
}

#[test]
fn another_tools_sessions_are_filed_only_if_named_and_stay_as_they_are() {
    let path = "memory/2026-05-01.md";
    let note = "- [decision] The Probe stays in the roof\n## Next\n- [ ] Order wire\n- [ ] Sweep\n";
    let w = with_sessions(&["Probe"], &[]);
    w.put(path, note);
    has(&w.ok("compact"), "1 outside claude/, and not named by `sessions`");
    w.put(".spren.yaml", "{sessions: [memory], schedules: {compact: off}}");
    w.ok("jobs run compact");
    assert_eq!(w.get(path), note);
    has(&section(&w, "entities/Probe.md", "Key Decisions"), "stays in the roof");
    assert_eq!(column(&w.json("tasks")["tasks"], "path"), [path, path]);
    has(&w.ok("compact"), "1 unchanged since being filed");

    w.edit(&at("entities/Probe.md"), "in the roof", "by the door");
    w.put(path, note.replace("[ ] Sweep", "[x] Sweep") + "- Buy cones\n");
    w.ok("compact");
    lacks(&w.get(&at("entities/Probe.md")), "roof");
    let steps = section(&w, "_index.md", "Next Steps");
    assert!(
        steps.matches("Order wire").count() == 1 && steps.contains("Buy cones") && !steps.contains("Sweep"),
        "{steps}"
    );
}

#[test]
fn a_vault_can_add_its_own_heading_words() {
    let w = with_sessions(&[], &[("2026-05-01-a", "## Päätökset tänään\n- Poltetaan perjantaisin\n")]);
    w.put(".spren.yaml", "compaction: {words: {decision: ['päätö*']}}");
    w.ok("compact");
    has(&w.get(&at("Decisions.md")), "- Poltetaan perjantaisin");
    w.put(".spren.yaml", "compaction: {words: {decision: ['?']}}");
    has(&w.warnings(), "has no letters");
}

#[test]
fn a_recurring_subject_is_offered_as_an_entity_and_takes_its_pieces_along() {
    let w = with_sessions(
        &[],
        &[
            (
                "2026-05-01-a",
                "## Decisions\n- The Glaze Mixer runs slowly\n- Fire on Fridays\n\nSee [[Once]].\n",
            ),
            ("2026-05-02-b", "## Gotchas\n### Jams\nProblem: it stops\n\nCause: Grit jams the Glaze Mixer\n"),
        ],
    );
    w.ok("compact");
    assert!(w.review_kinds().is_empty());
    w.put(&at("sessions/2026-05-03-c.md"), "## Decisions\n- Rinse the Glaze Mixer daily\n");
    w.ok("compact");
    has(&w.ok("review"), "3 sessions are about Glaze Mixer");
    w.ok(&format!("review accept {}", w.review_id("entity")));
    let entity = w.get(&at("entities/Glaze Mixer.md"));
    ["runs slowly", "it stops\n\nCause: Grit jams", "Rinse the"].iter().for_each(|part| has(&entity, part));
    let decisions = w.get(&at("Decisions.md"));
    assert!(decisions.contains("Fire on Fridays") && !decisions.contains("Mixer"), "{decisions}");
}

#[test]
fn a_pattern_across_entities_is_offered_as_a_topic_once() {
    let note = "## Gotchas\n- Thermal shock cracked the Probe\n- The Shelf warps from thermal shock\n- A cold Lid risks thermal shock\n";
    let w = with_sessions(&["Probe", "Shelf", "Lid"], &[("2026-05-01-a", note)]);
    w.ok("compact");
    w.ok(&format!("review accept {}", w.review_id("topic")));
    has(&w.get("claude/global/topics/Thermal shock.md"), "- [[Shelf]]: The Shelf warps from thermal shock\n");
    w.put(&at("sessions/2026-05-02-b.md"), "## Gotchas\n- Thermal shock split the Lid\n");
    w.ok("compact");
    assert!(w.review_kinds().is_empty());
}

#[test]
fn no_step_is_closed_or_dropped_that_is_still_to_do() {
    let first = "## Next steps\n- [ ] Pay the rent 📅 2026-12-05\n- [ ] Water the clay 🔁 every week\n- [ ] Rotate the shelves\n\
        - [ ] Glaze the big jars\n- [ ] Mend the door (skipped today)\n- [ ] ~~Ask Ada~~ Ask the supplier instead\n\
        ### Lid\n- [ ] Measure it\n### Flue\n- [ ] Measure it\n## Log\n- [x] Run the backup\n";
    let second = "## Log\n- [x] Pay the rent 📅 2026-03-05\n- [x] Water the clay 🔁 every week\n- [x] Glaze the big jars (lids only)\n\
        - [x] Measure it\n## Checklist\n- [/] Rotate the shelves\n## Next steps\n- [ ] Run the backup\n";
    let finished = "---\nstatus: completed\n---\n## Plan\n- [ ] Was carried out\n";
    let w = with_sessions(
        &[],
        &[
            ("2026-03-01-s-9", first),
            ("2026-03-01-s-10", second),
            ("2026-03-02", finished),
            ("_template", "- [ ] Blank"),
        ],
    );
    w.ok("compact");
    let open = w.json("tasks");
    let in_index = items(&open["tasks"]).iter().filter(|task| task["path"] == at("_index.md")).count();
    assert_eq!((in_index, w.exists(&at("sessions/_template.md"))), (9, true), "{}", w.get(&at("_index.md")));
    lacks(&open.to_string(), "carried out");
}

#[test]
fn a_decision_is_filed_again_only_if_it_was_reversed_in_between() {
    let w = with_sessions(&[], &[]);
    for (day, mode) in (1..).zip(["draft", "draft", "fine", "draft"]) {
        w.put(
            &at(&format!("sessions/2026-05-0{day}.md")),
            format!("## Decisions\n- Print labels in {mode} mode\n"),
        );
        w.ok("compact");
    }
    let decisions = w.get(&at("Decisions.md"));
    let dates: Vec<&str> = decisions.lines().filter_map(|line| line.strip_prefix("### ")).collect();
    assert_eq!(dates, ["2026-05-01", "2026-05-03", "2026-05-04"]);
}
