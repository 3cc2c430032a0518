use serde_json::{Value, json};

use crate::world::*;

const GRAPH: &str = "memory/graph.json";

fn graph(w: &World) -> Value {
    serde_json::from_str(&w.project_file(GRAPH)).unwrap()
}

#[test]
fn the_workflow_keeps_the_graph_and_its_hot_cache() {
    let w = World::new();
    w.ok("memory-graph init --name Zoë --service GitHub --works-on 'Wood Kiln'");
    w.ok("memory-graph set repo:kiln name=kiln stars=3");
    w.ok("memory-graph link user:primary owns repo:kiln");
    w.ok("memory-graph log 'set up kiln'");
    assert_eq!(
        w.json("memory-graph get repo:kiln")["node"],
        json!({"type": "repo", "name": "kiln", "stars": 3})
    );
    w.ok("memory-graph set repo:kiln stars=4");
    let stored = graph(&w);
    assert!(text(&stored["nodes"]["repo:kiln"]["corrected_at"]).starts_with("2026-05-20T"));
    assert_eq!(
        (&stored["updated"], &stored["session_log"]),
        (&json!("2026-05-20"), &json!([{"date": "2026-05-20", "task": "set up kiln", "status": "done"}]))
    );
    has(
        &w.project_file(GRAPH),
        "  \"nodes\": {\n    \"user:primary\": {\n      \"type\": \"user\",\n      \"name\": \"Zo\\u00eb\"\n",
    );
    assert_eq!(w.ok("memory-graph list --type service"), "service:github  name=GitHub\n");
    assert_eq!(
        w.json("memory-graph subgraph repo:kiln")["edges"],
        json!([{"from": "user:primary", "to": "repo:kiln", "rel": "owns"}])
    );
    assert_eq!(w.json("memory-graph subgraph repo:kiln --depth 2")["nodes"].as_object().unwrap().len(), 4);
    assert_eq!(w.ok("links memory-graph:kiln/repo:kiln"), "<- memory-graph:kiln/user:primary\n");
    has(
        &w.project_file("memory/hot-cache.md"),
        "<!-- spren:begin -->\n- user:primary: name=Zoë\n- repo:kiln: name=kiln; stars=4\n",
    );
    assert!(!w.project.join("CLAUDE.md").exists());
    has(&w.error("memory-graph set kiln a=b"), "no namespace");
    has(&w.error("memory-graph get repo:klin"), "did you mean repo:kiln?");
    w.ok("undo");
    assert_eq!(graph(&w)["nodes"]["repo:kiln"]["stars"], 3);
}

#[test]
fn unknown_keys_and_layout_survive_and_the_hot_cache_is_bounded() {
    let w = World::new();
    let nodes: Vec<String> =
        (0..50).map(|nth| format!("    \"tool:t{nth}\": {{\"type\": \"tool\"}}")).collect();
    let theirs = format!(
        "{{\n  \"_comment\": \"é\",\n  \"updated\": \"YYYY\",\n  \"nodes\": {{\n{}\n  }},\n  \"z\": 1.10\n}}",
        nodes.join(",\n")
    );
    put(&w.project.join(GRAPH), &theirs);
    put(&w.project.join("CLAUDE.md"), "Mine.\n");
    put(&w.project.join("memory/hot-cache.md"), "mine\n".repeat(80));
    w.ok("memory-graph set tool:t49 name=é");
    assert_eq!(
        w.project_file(GRAPH),
        theirs.replace("YYYY", "2026-05-20").replace("\"tool\"}\n", "\"tool\", \"name\": \"é\"}\n")
    );
    let cache = w.project_file("memory/hot-cache.md");
    assert!(
        cache.starts_with(&"mine\n".repeat(80))
            && cache.contains("begin -->\n- tool:t49")
            && cache.lines().count() < 100
    );
    w.ok("memory-graph init --claude-md");
    assert!(
        w.project_file("CLAUDE.md").starts_with("Mine.\n")
            && w.project_file("CLAUDE.md").matches("\n- ").count() == 30
    );
}

#[test]
fn unused_nodes_are_archived_stay_searchable_and_return_on_access() {
    let w = World::with(&[(".spren.yaml", "schedules: {memory-graph: off}")]);
    let nodes = json!({"user:a": {"type": "user"}, "tool:pin": {"type": "tool", "pinned": true}, "tool:used": {"type": "tool"}, "tool:old": {"type": "tool", "name": "sieve"}});
    put(&w.project.join(GRAPH), json!({"nodes": nodes}).to_string());
    w.ok("memory-graph list");
    w.travel("2026-06-18T12:00:00Z");
    w.ok("memory-graph get tool:used");
    w.travel("2026-06-20T12:00:00Z");
    has(&w.ok("jobs run memory-graph"), "nothing to do");
    w.ok("memory-graph log 'a first write'");
    w.ok("jobs run memory-graph");
    assert_eq!(graph(&w)["archive"], json!({"tool:old": nodes["tool:old"]}));
    assert_eq!(w.hits("sieve"), ["memory-graph:kiln/tool:old"]);
    w.ok("read memory-graph:kiln/tool:old");
    has(&w.ok("jobs run memory-graph"), "nothing to do");
    assert_eq!((&graph(&w)["nodes"], &graph(&w)["archive"]), (&nodes, &json!({})));
}

#[test]
fn route_finds_the_workflow_and_its_lines_in_the_manifest() {
    let w = World::new();
    for (name, text) in [
        ("graph.json", r#"{"nodes": {}}"#),
        ("workflows/github.md", "# GitHub\n## Update a bio or README\nUse the API.\n"),
        ("workflows/browser.md", "# Browser\n## Fill a form\nBatch the clicks.\n"),
        ("tools-manifest.md", "# Tools\n| Browser | chrome navigate |\n| GitHub | gh api |\n"),
    ] {
        put(&w.project.join("memory").join(name), text);
    }
    let matches = w.json("route 'fill in the signup form'")["matches"].take();
    assert_eq!(
        column(&matches, "path"),
        ["memory-graph:kiln/memory/workflows/browser.md", "memory-graph:kiln/memory/tools-manifest.md"]
    );
    assert_eq!(matches[1]["text"], "| Browser | chrome navigate |");
}

#[test]
fn a_truncated_graph_keeps_its_entries_and_another_shape_is_left_alone() {
    let w = World::new();
    w.ok("memory-graph init --name Ada");
    assert_eq!(w.hits("Ada").len(), 1);
    put(&w.project.join(GRAPH), "{\"nodes\": {");
    w.ok("stop");
    assert!(w.hits("Ada").len() == 1 && w.problems()[0].ends_with(GRAPH));
    has(&w.error("memory-graph log x"), "half written");
    put(&w.project.join(GRAPH), r#"{"nodes": [{"name": "Ada"}]}"#);
    has(&w.error("memory-graph init"), "some other tool");
    assert!(w.hits("Ada").is_empty() && w.problems().is_empty());
    assert_eq!(w.project_file(GRAPH), r#"{"nodes": [{"name": "Ada"}]}"#);
}
