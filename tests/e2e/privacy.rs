//! What is never handed to an agent unasked: excluded files, and secrets.

use serde_json::json;

use crate::world::*;

const HOT: &str = ".second-brain/Memory/hot-memory.md";
/// The start of a token's own characters, which even a clipped copy has.
const TELLING: &str = "q7Rw2Z";

/// Made here, so that no scanner takes this file for a leak.
fn token() -> String {
    format!("ghp_{}", "q7Rw2Zk9Lm4X".repeat(3))
}

fn all_that_is_offered(w: &World, question: &str) -> String {
    let events = [
        json!({"hook_event_name": "SessionStart"}),
        json!({"hook_event_name": "UserPromptSubmit", "prompt": question}),
    ];
    let asked = [
        format!("search '{question}'"),
        format!("recall '{question}'"),
        "context".to_owned(),
        "idle".to_owned(),
    ];
    let answers = asked.map(|line| w.ok(&format!("--json {line}")));
    answers.concat() + &events.map(|event| w.feed("hook", event.to_string()).exits(0)).concat()
}

#[test]
fn what_obsidian_excludes_is_not_offered_but_its_links_follow() {
    let w = World::laid_out("second-brain");
    let private = "---\nimportance: critical\n---\nDecided on the clinic visit, says [[Plan]]\n\n\
        - [ ] pay the clinic 📅 2026-05-20 ➕ 2026-05-01\n";
    w.put("Private/a.md", private);
    w.put("Work/my-diary.md", private);
    w.put("Plan.md", "A plan\n");
    has(&all_that_is_offered(&w, "clinic visit"), "clinic");

    w.put(".obsidian/app.json", r#"{"userIgnoreFilters": ["private/", "/Diary\\.md$/"]}"#);
    w.ok("jobs run hot-memory");
    lacks(&(all_that_is_offered(&w, "clinic visit") + &w.get(HOT) + &w.ok("tasks")), "clinic");
    lacks(&w.ok("--json remember 'Decided against the clinic visit' --dry-run"), "similar\":[{");
    has(&w.ok("read Private/a"), "clinic");
    w.ok("move Plan Scheme");
    has(&w.get("Private/a.md"), "[[Scheme]]");

    w.put(".obsidian/app.json", r#"{"userIgnoreFilters": ["priv"#);
    assert!(w.hits("clinic").is_empty());
    w.put(".obsidian/app.json", "{}");
    assert_eq!(w.hits("clinic").len(), 2);
}

#[test]
fn a_secret_is_warned_of_named_and_left_out() {
    let w = World::laid_out("working-memory");
    let token = token();
    let reply = w.json(&format!("remember 'Decided to deploy the kiln service with {token}'"));
    has(&reply["warnings"].to_string(), "seems to hold a secret, an access token");
    lacks(&reply["warnings"].to_string(), TELLING);
    assert!(w.json("remember 'Decided to deploy the kiln service on Fridays'")["warnings"][0].is_null());
    w.put("Keys.md", format!("# Kiln {token}\n\n- [ ] deploy with {token} 📅 2026-05-20 ➕ 2026-05-01\n"));

    let offered = all_that_is_offered(&w, "deploy the kiln service");
    has(&offered, "on Fridays");
    lacks(&offered, TELLING);
    let diagnosis = w.ok("doctor");
    has(&diagnosis, "line 3 seems to hold an access token");
    lacks(&diagnosis, TELLING);
    has(&w.ok("read Keys"), &token);

    let session = text(&reply["path"]);
    assert!(w.json(&format!("compact {}", quoted(&session)))["warnings"][0].is_null());
    let holders: Vec<String> =
        w.snapshot().into_iter().filter(|(_, text)| text.contains(TELLING)).map(|(path, _)| path).collect();
    assert_eq!(holders, ["Keys.md".to_owned(), session.replace("/sessions/", "/archive/sessions/")]);
    lacks(&all_that_is_offered(&w, "deploy the kiln service"), TELLING);

    w.ok(&format!("task done {}", w.json("tasks")["tasks"][0]["id"]));
    has(&w.get("Keys.md"), &format!("- [x] deploy with {token}"));
}

#[test]
fn a_secret_in_a_repositorys_memory_is_warned_of_and_left_out_too() {
    let w = World::with_repository();
    let said = format!("'We deploy the kiln service using {}'", token());
    w.ok("gcc init");
    w.ok("memory-graph init");
    for line in [
        format!("git-notes remember {said} -i c"),
        format!("gcc commit {said}"),
        format!("memory-graph set tool:deploy note={said}"),
    ] {
        has(&w.json(&line)["warnings"].to_string(), "seems to hold a secret");
    }
    lacks(&all_that_is_offered(&w, "deploy the kiln service"), TELLING);
    lacks(&(w.ok("gcc context") + &w.ok("git-notes sync --start")), TELLING);
    let copies = snapshot(&w.project.join("memory"));
    assert!(
        copies.len() > 1 && copies.iter().all(|(path, text)| path == "graph.json" || !text.contains(TELLING))
    );
    has(&w.problems().join("\n"), "secret git-notes:kiln/");
}
