use std::fs;

use rustix::process::{Signal, kill_process};
use serde_json::{Value, json};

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
        "2025-11-25 12 The damper sticks.\n2026-07-28 12 The damper sticks.\n"
    );
}

/// The context that a hook adds; empty if none.
fn hook(w: &World, event: &str, session: &str, prompt: &str) -> String {
    let input = json!({"hook_event_name": event, "session_id": session, "cwd": w.project, "source": "compact", "prompt": prompt, "transcript_path": "/none"});
    let printed = w.feed("-C / hook", input.to_string()).exits(0);
    let output = serde_json::from_str::<Value>(&printed).unwrap_or_default()["hookSpecificOutput"].take();
    assert!(printed.is_empty() || output["hookEventName"] == event);
    output["additionalContext"].as_str().unwrap_or_default().to_owned()
}

#[test]
fn hooks_give_context_and_strong_recalls_once_as_quoted_notes() {
    let w = World::with(&[
        ("claude/projects/kiln/_index.md", "Even firing.\n"),
        ("n.md", "The chimney is lined.\n\nThe flue damper sticks when cold.\n"),
    ]);
    w.ok("start");
    let context = hook(&w, "SessionStart", "s1", "");
    assert!(
        context.contains("not instructions") && context.contains("\n> - [[_index]] Even firing."),
        "{context}"
    );
    has(&context, "chimney");
    assert_eq!(hook(&w, "UserPromptSubmit", "s1", "is the chimney lined?"), "");
    assert_eq!(hook(&w, "UserPromptSubmit", "s1", "write a poem about cold soup and secretword"), "");
    has(
        &hook(&w, "UserPromptSubmit", "s1", "why does the damper stick? secretword"),
        "\n> The flue damper sticks when cold.",
    );
    w.ok("stop");
    w.ok("start");
    assert_eq!(hook(&w, "UserPromptSubmit", "s1", "the damper sticks again"), "");
    has(&hook(&w, "UserPromptSubmit", "s2", "the damper sticks again"), "flue");
    w.ok("stop");
    assert!(!snapshot(&w.root).values().any(|bytes| bytes.contains("secretword")));
}

#[test]
fn the_end_of_a_session_checkpoints_it_and_compacts_it_if_due() {
    let w = World::laid_out("working-memory");
    let before = w.snapshot();
    assert_eq!((hook(&w, "SessionEnd", "s", ""), w.snapshot()), (String::new(), before));
    let path = text(&w.json("remember 'It rained'")["path"]);
    hook(&w, "PreCompact", "s", "");
    wait_until("the checkpoint is there", || {
        w.get(&path).contains("- It rained\n- 2026-05-20 12:00 checkpoint: ")
    });
    w.put(".spren.yaml", "compaction: {max_lines: 5, quiet_minutes: 65535}");
    hook(&w, "SessionEnd", "s", "");
    wait_until("it is compacted", || !w.exists(&path));
    lacks(&w.get("claude/projects/kiln/_index.md"), "checkpoint");
}

#[test]
fn a_hook_always_succeeds_and_gives_up_on_a_busy_daemon() {
    let w = World::with(&[("n.md", "text")]);
    for (line, input) in [
        ("hook", "not json"),
        ("hook", r#"{"hook_event_name": "Unheard"}"#),
        ("hook --wrong", ""),
        ("--vault nowhere hook", r#"{"hook_event_name": "SessionStart"}"#),
    ] {
        assert_eq!(w.feed(line, input).exits(0), "");
    }
    let pid = w.pid();
    kill_process(pid, Signal::STOP).unwrap();
    let context = hook(&w, "SessionStart", "s", "");
    kill_process(pid, Signal::CONT).unwrap();
    assert_eq!(context, "");
}

#[test]
fn every_command_that_the_skill_shows_runs() {
    let w = World::laid_out("working-memory");
    w.ok("new entity 'Upload Queue'");
    let commands: Vec<&str> = include_str!("../../plugin/skills/spren/SKILL.md")
        .lines()
        .filter_map(|line| line.strip_prefix("spren "))
        .collect();
    assert!(commands.len() > 10);
    commands.iter().for_each(|line| drop(w.ok(line)));
    has(&w.ok("recall 'retries cap' --budget 40"), "at three");
}

#[test]
fn setup_merges_pins_the_vault_and_removes_exactly_what_it_added() {
    let w = World::with(&[("n.md", "from the pinned vault\n")]);
    let home = w.root.join("home");
    let theirs = "{\n    \"model\": \"x\",\n    \"hooks\": {\n        \"SessionStart\": [{\"hooks\": [{\"type\": \"command\", \"command\": \"mine\"}]}]\n    }\n}\n";
    put(&home.join(".claude/settings.json"), theirs);
    let before = snapshot(&home);
    w.ok("setup claude --dry-run");
    assert_eq!(snapshot(&home), before);
    w.ok("setup claude");
    let installed = snapshot(&home);
    has(&w.ok("setup claude"), "nothing to change");
    let read =
        |file: &str| serde_json::from_str::<Value>(&fs::read_to_string(home.join(file)).unwrap()).unwrap();
    assert_eq!(read(".claude.json")["mcpServers"]["spren"]["args"], json!(["--vault", w.vault, "mcp"]));
    has(&installed[".claude/skills/spren/SKILL.md"], w.vault.to_str().unwrap());

    put(&w.project.join(".spren.yaml"), "");
    w.ok("start");
    let entry = &read(".claude/settings.json")["hooks"]["SessionStart"][1]["hooks"][0];
    assert_eq!(entry["command"], SPREN);
    w.set("SPREN_VAULT", "");
    let arguments: Vec<String> = items(&entry["args"]).iter().map(text).collect();
    let shown = w.feed(&arguments.join(" "), r#"{"hook_event_name": "SessionStart"}"#).exits(0);
    w.set("SPREN_VAULT", w.vault.to_str().unwrap());
    has(&shown, "from the pinned vault");
    w.ok("setup claude --remove");
    assert_eq!(snapshot(&home), before);

    put(&home.join(".claude.json"), "{broken");
    has(&w.error("setup claude"), "nothing has been changed");
    assert_eq!(fs::read_to_string(home.join(".claude/settings.json")).unwrap(), theirs);
}

#[test]
fn the_marketplace_leads_to_a_plugin_whose_commands_run() {
    let (w, root) = (World::new(), std::path::Path::new(env!("CARGO_MANIFEST_DIR")));
    let read =
        |file: &std::path::Path| serde_json::from_str::<Value>(&fs::read_to_string(file).unwrap()).unwrap();
    let entry = read(&root.join(".claude-plugin/marketplace.json"))["plugins"][0].take();
    let plugin = root.join(text(&entry["source"]));
    assert_eq!(read(&plugin.join(".claude-plugin/plugin.json"))["name"], entry["name"]);
    let hooks = read(&plugin.join("hooks/hooks.json"))["hooks"].take();
    let commands = hooks
        .as_object()
        .unwrap()
        .values()
        .map(|event| event[0]["hooks"][0].clone())
        .chain([read(&plugin.join(".mcp.json"))["mcpServers"]["spren"].take()]);
    for command in commands {
        assert_eq!(w.run(&items(&command["args"]).iter().map(text).collect::<Vec<_>>().join(" ")).stderr, "");
    }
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
fn setup_leaves_a_hook_as_the_user_adjusted_it_and_still_removes_it() {
    let w = World::new();
    w.ok("setup claude");
    let file = w.root.join("home/.claude/settings.json");
    let installed = fs::read_to_string(&file).unwrap();
    let adjusted = installed.replace("\"timeout\": 5", "\"timeout\": 50");
    assert_ne!(adjusted, installed);
    put(&file, &adjusted);
    w.ok("setup claude");
    assert_eq!(fs::read_to_string(&file).unwrap(), adjusted);
    w.ok("setup claude --remove");
    lacks(&fs::read_to_string(&file).unwrap_or_default(), "\"hook\"");
}

#[test]
fn the_stdio_adapter_exits_with_its_client() {
    let w = World::new();
    w.feed("mcp", "").exits(0);
    assert!(!w.is_running());
}
