use serde_json::json;

use crate::world::*;

#[test]
fn a_note_over_the_limit_costs_only_itself() {
    let w = World::with(&[("big.md", &"ash ".repeat(5 << 20)), ("a.md", "ash [[big]]")]);
    assert_eq!((w.hits("ash"), w.problems()), (vec!["a.md".to_owned()], vec!["too-large big.md".to_owned()]));
    has(&w.error("patch big --append x"), "limit: ");
    has(&w.feed("--json write other", "x".repeat(17 << 20)).error(), "16 MiB");
}

#[test]
fn yaml_that_is_huge_deep_or_explosive_is_refused_and_the_body_still_indexed() {
    let laughs: String = (1..30)
        .map(|level| format!("a{level}: &a{level} [{}]\n", format!("*a{},", level - 1).repeat(9)))
        .collect();
    let cases = [
        ("huge", format!("a: {}\n", "x".repeat(2 << 20))),
        ("deep", format!("a: {}\n", "[".repeat(500_000))),
        ("steps", format!("a:\n{}x\n", "- ".repeat(100_000))),
        ("laughs", format!("a0: &a0 lol\n{laughs}")),
        ("wide", format!("a: &a {}\nb: [{}]\n", "x".repeat(500_000), "*a,".repeat(100_000))),
    ];
    let w = World::new();
    cases.iter().for_each(|(name, yaml)| w.put(&format!("{name}.md"), format!("---\n{yaml}---\nash\n")));
    assert_eq!(
        (
            w.hits("ash").len(),
            w.problems().iter().filter(|problem| problem.starts_with("invalid-properties")).count()
        ),
        (5, 5)
    );
}

#[test]
fn long_deep_and_explosive_queries_are_refused() {
    let w = World::with(&[("a.md", &format!("---\nl: [{}]\n---\n", "1,".repeat(500)))]);
    let queries = [
        format!("LIST WHERE {}", "(".repeat(5000)),
        format!("LIST WHERE {}a", "!".repeat(5000)),
        format!("LIST a{}", ".b".repeat(5000)),
        format!("LIST FROM {}#a", "#a or ".repeat(2000)),
        format!("LIST {}", " ".repeat(20_000)),
        "LIST FLATTEN l AS a FLATTEN l AS b FLATTEN l AS c".to_owned(),
        "LIST map(l, (a) => map(l, (b) => map(l, (c) => l)))".to_owned(),
    ];
    queries.iter().for_each(|query| has(&w.error(&format!("query '{query}'")), "limit: "));
    has(&w.error(&format!("search {}", "x".repeat(20_000))), "limit: ");
    assert_eq!(w.json(&format!("query 'LIST {}1'", "1+".repeat(5000)))["rows"][0][1], 5001);
}

#[test]
fn an_oversized_request_and_too_many_connections_are_refused() {
    let w = World::new();
    let socket = text(&w.json("start")["socket"]);
    let wire = Wire::to(&socket);
    wire.send("x".repeat(33 << 20));
    assert_eq!(wire.receive()["error"]["kind"], "limit");
    let open: Vec<Wire> = (0..256).map(|_| Wire::to(&socket)).collect();
    has(&w.error("search x"), "256 connections");
    drop(open);
    wait_until("there is room again", || w.run("search x").code == 0);
}

#[test]
fn a_very_long_note_with_many_links_and_tasks_works() {
    let note: String =
        (0..10_000).map(|nth| format!("## H{nth}\n- [ ] task{nth}x [[t]] #tag{nth}\n")).collect();
    let w = World::with(&[("n.md", &note), ("t.md", "")]);
    w.ok("move t u");
    w.ok("patch n --section H9999 --append more");
    let status = w.json("status");
    assert_eq!((&status["links"], &status["open_tasks"]), (&json!(10_000), &json!(10_000)));
    has(&w.ok("recall task9998x"), "task9998x [[u]]");
}

#[test]
fn fifos_sockets_and_symlink_loops_are_skipped() {
    let w = World::with(&[("a/n.md", "ash")]);
    assert!(w.tool("mkfifo").args(["../vault/pipe.md", "../vault/.spren.yaml"]).status().unwrap().success());
    let _socket = std::os::unix::net::UnixListener::bind(w.vault.join("socket.md")).unwrap();
    [("..", "a/up"), ("self.md", "self.md")]
        .iter()
        .for_each(|(target, link)| std::os::unix::fs::symlink(target, w.vault.join(link)).unwrap());
    assert_eq!((w.hits("ash"), w.json("status")["notes"].as_i64()), (vec!["a/n.md".to_owned()], Some(1)));
    has(&w.error("read pipe"), "not an ordinary file");
    w.error("patch self --append x");
}

#[test]
fn the_journal_grows_with_the_change_and_not_with_the_note() {
    let note: String = (0..20_000).map(|nth| format!("- firing number {nth} held\n")).collect();
    let w = World::with(&[("n.md", &note)]);
    let wire = w.connect();
    for nth in 0..12 {
        wire.ask(serde_json::json!({"command": "patch", "note": "n", "append": format!("- line {nth}")}));
    }
    let state = w.own_folder("state").join("state.db");
    w.ok("stop");
    assert!(std::fs::metadata(state).unwrap().len() < 3 * note.len() as u64);
    (0..12).for_each(|_| drop(w.ok("undo")));
    assert_eq!(w.get("n.md"), note);
}
