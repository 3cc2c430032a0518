use std::fs;
use std::path::Path;

use crate::world::*;

/// The `make.sh` beside each fixture made it. One of a released format must never be made again.
fn of_format(format: u32) -> World {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}"));
    let w = World::new();
    assert!(w.tool("cp").arg("-R").arg(fixture.join("vault/.")).arg(&w.vault).status().unwrap().success());
    put(&w.own_folder("state").join("state.db"), fs::read(fixture.join("state.db")).unwrap());
    w
}

#[test]
fn format_1_opens_whole() {
    let w = of_format(1);
    assert_eq!(w.review_kinds(), ["conflict", "overwritten", "preference"]);
    let idle = w.json("idle");
    assert_eq!(
        (column(&idle["items"], "text"), idle["items"][0]["idle_days"].as_i64()),
        (vec!["Order clay".to_owned()], Some(19))
    );
    has(&w.json("jobs").to_string(), r#""last_run":"2026-05-20T12:00:0"#);
    assert_eq!(items(&w.json("log")["operations"]).len(), 7);
    w.run("--agent reader patch Shelf --append x").exits(3);
    w.ok("undo 1");
    assert_eq!(w.get("Glaze.md"), "Ash\r\n");
    let conflict =
        items(&w.json("review")["items"]).iter().find(|item| item["path"] == "Kiln.md").unwrap()["id"]
            .clone();
    w.ok(&format!("resolve {conflict} --merge"));
    assert_eq!(w.get("Kiln.md"), "Gas fired\n\nFired on Fridays\nBy the agent\n");
}

#[test]
fn format_2_opens_whole() {
    let w = of_format(2);
    w.ok("--agent reader patch Kiln --section Days --replace Mondays --dry-run");
    w.run("--agent reader patch Kiln --section Fuel --replace Coal --dry-run").exits(3);
    w.ok("undo");
    w.ok("undo");
    assert_eq!(w.get("Log.md"), (1..=500).map(|nth| format!("Firing {nth}\n")).collect::<String>());
    assert_eq!(w.get("Index.md"), "[[Log]]\n");
    w.ok(&format!("resolve {} --merge", w.review_id("conflict")));
    w.ok("--agent writer patch Kiln --append again");
    assert_eq!(w.get("Kiln.md"), "## Fuel\nGas\n\n## Days\nFridays\nBy the agent\nagain\n");
}

#[test]
fn state_from_a_newer_release_is_refused_untouched() {
    let w = of_format(1);
    let file = w.own_folder("state").join("state.db");
    let mut newer = fs::read(&file).unwrap();
    newer[60..64].copy_from_slice(&99u32.to_be_bytes());
    fs::write(&file, &newer).unwrap();
    has(&w.error("start"), "format 99, which a newer spren wrote");
    assert!(fs::read(&file).unwrap() == newer && !w.is_running());
}
