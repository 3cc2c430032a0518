use std::fs;

use rustix::process::Signal;
use serde_json::json;

use crate::mcp::Mcp;
use crate::world::*;

#[test]
fn the_newer_opening_lists_few_small_tools_with_hints() {
    let w = World::new();
    let mut mcp = Mcp::start(&w);
    let meta = json!({"_meta": {"io.modelcontextprotocol/protocolVersion": "2026-07-28", "io.modelcontextprotocol/clientCapabilities": {}}});
    has(&text(&mcp.ask("server/discover", meta.clone())["instructions"]), "recall");
    let list = mcp.ask("tools/list", meta);
    assert!(
        list["resultType"] == "complete" && list["ttlMs"].is_number() && list["cacheScope"].is_string(),
        "{list}"
    );
    assert!(list.to_string().len() <= 10_000, "{}", list.to_string().len());
    let hints = |name: &str| {
        items(&list["tools"])
            .iter()
            .find(|tool| tool["name"] == name)
            .map(|tool| ["readOnlyHint", "destructiveHint"].map(|hint| tool["annotations"][hint] == true))
    };
    assert_eq!(
        ["read_note", "create_note", "update_note"].map(hints),
        [Some([true, false]), Some([false, false]), Some([false, true])]
    );
}

#[test]
fn the_tools_do_the_working_memory_loop_across_a_daemon_restart() {
    let w = World::with_repository();
    let mut mcp = Mcp::initialized(&w);
    let note = json!({"vault": "~/.claude-memory", "path": "e/Probe.md", "content": "---\nstatus: active\n---\n## Log\nSee [[Relay]].\n"});
    has(&mcp.call("create_note", note.clone()), "done: create e/Probe.md");
    has(&mcp.call("create_note", note), "error: e/Probe.md already exists");
    w.put("Relay.md", "");
    w.signal(Signal::KILL);
    mcp.call(
        "update_note",
        json!({"path": "Probe", "section": "Log", "append": "It drifts.", "frontmatter": {"uses": ["a"]}}),
    );
    assert_eq!(
        mcp.json("read_note", json!({"path": "e/Probe.md"})),
        json!({"path": "e/Probe.md", "version": w.version("e/Probe.md"), "frontmatter": {"status": "active", "uses": ["a"]}, "content": w.get("e/Probe.md")})
    );
    assert_eq!(
        mcp.json("search_notes", json!({"query": "drift", "path_filter": "e/**"}))[0]["snippet"],
        "It drifts."
    );
    assert_eq!(
        mcp.json("graph_query", json!({"start_node": "[[Relay]]", "depth": 2, "direction": "incoming"}))["edges"],
        json!([{"from": "Probe", "to": "Relay", "type": "wikilink"}])
    );
    assert_eq!(
        mcp.json("dataview_query", json!({"query": "LIST WHERE status = \"active\""})),
        json!([{"path": "e/Probe.md"}])
    );
    has(&mcp.call("recall", json!({"query": "drift"})), "It drifts.");
    has(&mcp.call("remember", json!({"text": "Decided to wait"})), "done: remember under Decisions");
    mcp.call("tasks", json!({"action": "add", "text": "Polish", "due": "2026-05-21"}));
    has(&mcp.call("context", json!({})), "due 2026-05-21: Polish");
    assert_eq!(
        mcp.call("repository_memory", json!({"args": ["git-notes", "remember", "hello"]})),
        "5deaee1c\n"
    );
    has(&mcp.call("repository_memory", json!({"args": ["undo"]})), "error: only git-notes");
    has(&mcp.call("recall", json!({})), "error: wrong arguments");
    drop(mcp.server.0.stdin.take());
    assert!(mcp.server.0.wait().unwrap().success());
}

#[test]
fn each_connection_is_an_agent_and_is_told_its_choices() {
    let w = World::with(&[("n.md", "one\n\ntwo\n")]);
    let (mut first, mut second) = (Mcp::initialized(&w), Mcp::initialized(&w));
    has(&first.call("update_note", json!({"path": "n", "content": "blind"})), "error: you have not read");
    first.call("read_note", json!({"path": "n"}));
    second.call("update_note", json!({"path": "n", "append": "three"}));
    has(
        &first.call("update_note", json!({"path": "n", "content": "ONE\n\ntwo\n"})),
        "merge (both edits), keep_theirs, as_section",
    );
    first.call("review", json!({"id": w.review_id("conflict"), "action": "merge"}));
    assert_eq!(w.get("n.md"), "ONE\n\ntwo\nthree\n");
}

#[test]
fn replies_are_bounded_and_a_partly_read_note_cannot_be_replaced() {
    let w = World::with(&[("n.md", &"- [ ] a task with a few words in it\n".repeat(900))]);
    let mut mcp = Mcp::initialized(&w);
    let tasks = mcp.call("tasks", json!({}));
    assert!(tasks.len() < 25_000 && tasks.contains("more lines left out"));
    assert!(
        mcp.json("dataview_query", json!({"query": "TASK"})).as_array().unwrap().last().unwrap()["left_out"]
            .is_number()
    );
    let start = mcp.json("read_note", json!({"path": "n"}));
    has(
        &mcp.call("update_note", json!({"path": "n", "content": start["content"]})),
        "error: you have not read all",
    );
    let rest = mcp.json("read_note", json!({"path": "n", "offset": start["next_offset"]}));
    assert_eq!(text(&start["content"]) + &text(&rest["content"]), w.get("n.md"));
    has(&mcp.call("update_note", json!({"path": "n", "content": "short\n"})), "done");
}

#[test]
#[ignore = "needs the MCP Python SDK in SPREN_TEST_PYTHON"]
fn with_tools_the_official_sdk_drives_both_openings() {
    let w = World::with(&[("n.md", "The damper sticks.\n")]);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mcp_sdk_client.py");
    let output = w.tool(std::env::var("SPREN_TEST_PYTHON").unwrap()).args([script, SPREN]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "2025-11-25 22 The damper sticks.\n2026-07-28 22 The damper sticks.\n"
    );
}

#[test]
fn a_write_that_reaches_no_daemon_is_saved_and_applied_with_its_conflict_check() {
    let w = World::with(&[("a.md", "one\n"), ("b.md", "one\n")]);
    let base = w.version("b");
    w.travel("not a time");
    let error = w.error("patch a --append two");
    let file = error.split("saved in ").nth(1).unwrap().split(';').next().unwrap();
    has(&fs::read_to_string(file).unwrap(), "two");
    w.error(&format!("patch b --append two --base {base}"));
    w.put("b.md", "mine\n");
    w.set("SPREN_NOW", NOW);
    assert_eq!(
        (w.review_kinds(), w.get("a.md"), w.get("b.md")),
        (vec!["conflict".to_owned()], "one\ntwo\n".to_owned(), "mine\n".to_owned())
    );
    assert!(!fs::exists(file).unwrap());
}

#[test]
fn the_stdio_adapter_exits_with_its_client() {
    let w = World::new();
    w.feed("mcp", "").exits(0);
    assert!(!w.is_running());
}

#[test]
fn the_tools_build_and_tidy_a_memory() {
    let w = World::laid_out("working-memory");
    let mut mcp = Mcp::initialized(&w);
    let probe = "claude/projects/kiln/entities/Probe.md";
    mcp.call("new_note", json!({"type": "entity", "title": "Probe", "body": "In the roof."}));
    mcp.call(
        "record",
        json!({"kind": "gotcha", "note": "Probe", "title": "Reads low", "solution": "polish it"}),
    );
    has(&w.get(probe), "### Reads low\n**Solution:** polish it");
    let steps = json!([{"command": "remember", "text": "Decided to fire on Fridays"}, {"command": "task-add", "text": "Sweep"}]);
    has(&mcp.call("batch", json!({"steps": steps})), "and 1 more");
    has(
        &mcp.call("batch", json!({"steps": [{"command": "remember", "txet": "x"}]})),
        "error: this is not a plan",
    );
    has(&mcp.call("compact", json!({"path": "2026-05-20-kiln"})), "done: compact");
    mcp.call("move_note", json!({"path": "Probe", "to": "Sensor.md"}));
    mcp.call("archive_note", json!({"path": "Sensor"}));
    assert!(w.exists("Archive/Sensor.md"));
    mcp.call("undo", json!({}));
    assert!(w.exists("Sensor.md") && !w.exists(probe));
    has(&mcp.call("route", json!({"text": "check in"})), "no protocol");
    has(&Mcp::initialized(&w).call("undo", json!({})), "name one of the latest operations");
}
