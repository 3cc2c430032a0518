//! The memory that other tools keep in or for a repository.

use std::path::PathBuf;

use crate::world::*;

fn with_files(files: &[(&str, &str)]) -> World {
    let w = World::with_repository();
    files.iter().for_each(|(path, text)| put(&w.project.join(path), text));
    w
}

fn claudes_folder(w: &World) -> PathBuf {
    let name = w.project.to_str().unwrap().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    w.root.join("home/.claude/projects").join(name).join("memory")
}

fn fact(kind: &str, description: &str) -> String {
    format!("---\nname: a fact\ndescription: {description}\nmetadata:\n  type: {kind}\n---\nMore on that.\n")
}

#[test]
fn each_tools_files_are_found_and_nothing_else_in_the_tree() {
    let mut kept: Vec<&str> = ".claude/memory/a.md .claude/sessions/a.md docs/sessions/a.md .agents/logs/a.md thoughts/shared/a.md \
        memory-bank/a.md .serena/memories/a.md MEMORY.md memory/2026-05-01-x.md docs/solutions/build/a.md docs/adr/1.md docs/decisions/1.md"
        .split_whitespace()
        .collect();
    let passed_over = [
        "README.md",
        "docs/guide.md",
        "src/memory-bank/a.md",
        "memory/allocator.md",
        ".agents/skills/x/SKILL.md",
        "thoughts/a.txt",
    ];
    let w = with_files(
        &kept.iter().chain(&passed_over).map(|path| (*path, "The damper sticks.")).collect::<Vec<_>>(),
    );
    put(&claudes_folder(&w).join("own.md"), "The damper sticks.");
    put(&w.root.join("home/private/a.md"), "The damper sticks.");
    std::os::unix::fs::symlink(w.root.join("home/private"), w.project.join("thoughts/out")).unwrap();
    std::os::unix::fs::symlink(w.root.join("home/private/a.md"), w.project.join("thoughts/b.md")).unwrap();
    put(&w.project.join(".claude/settings.local.json"), r#"{"autoMemoryDirectory": "~/private"}"#);
    let before = snapshot(&w.project);

    kept.push("claude-code/own.md");
    kept.sort();
    let mut found = w.hits("damper --limit 50");
    found.sort();
    assert_eq!(found, kept.iter().map(|path| format!("repo:kiln/{path}")).collect::<Vec<_>>());
    assert!(w.hits("damper -C /").is_empty());
    has(&w.ok("read repo:kiln/docs/adr/1.md"), "The damper sticks.");
    w.error("patch repo:kiln/docs/adr/1.md --append more");
    w.error("compact repo:kiln/docs/sessions/a.md");
    assert_eq!(snapshot(&w.project), before);
}

#[test]
fn they_are_always_current_and_follow_the_users_own_setting() {
    let w = with_files(&[("docs/adr/1.md", "Use gas."), ("docs/adr/2.md", "Use brick.")]);
    assert_eq!(w.hits("gas").len(), 1);
    put(&w.project.join("docs/adr/1.md"), "Use oil.");
    assert_eq!([w.hits("gas").len(), w.hits("oil").len(), w.hits("brick").len()], [0, 1, 1]);
    std::fs::remove_file(w.project.join("docs/adr/1.md")).unwrap();
    put(&w.root.join("home/.claude/settings.json"), r#"{"autoMemoryDirectory": "~/elsewhere"}"#);
    put(&w.root.join("home/elsewhere/a.md"), "Buy oil.");
    assert_eq!(w.hits("oil"), ["repo:kiln/claude-code/a.md"]);
}

#[test]
fn state_preferences_and_sessions_serve_context_but_not_what_the_client_loads() {
    let w = with_files(&[
        ("memory-bank/activeContext.md", "# Active Context\n## Current Focus\n- Wiring the second relay\n"),
        ("memory-bank/progress.md", "## What's Left\n- Calibrate the probe\n"),
        ("MEMORY.md", "- The studio closes at six\n"),
        ("docs/sessions/2026-05-18-arch.md", "# Laid the arch\n## Next Steps\n- Buy more mortar\n"),
    ]);
    let own = claudes_folder(&w);
    put(&own.join("MEMORY.md"), "## Preferences\n- [Tabs](tabs.md) the index line about indenting scripts\n");
    put(&own.join("tabs.md"), fact("feedback", "Indent scripts with tabs"));
    put(&own.join("cone.md"), fact("project", "The kiln fires to cone six"));
    let context = w.ok("context");
    for part in [
        "Current Focus: Wiring the second relay",
        "What's Left: Calibrate",
        "closes at six",
        "open: Buy more mortar",
        "with tabs",
    ] {
        has(&context, part);
    }
    lacks(&context, "index line");
    lacks(&context, "cone six");
    lacks(&w.conversation("c").prompt("the index line about indenting scripts"), "index line");
    has(&w.ok("recall 'where were we?'"), "Buy more mortar");
}

#[test]
fn a_folder_that_is_no_repository_has_its_memory_too_and_the_vaults_is_not_indexed_twice() {
    let w = World::new();
    put(&claudes_folder(&w).join("a.md"), "The damper sticks.");
    assert_eq!(w.hits("damper"), ["repo:kiln/claude-code/a.md"]);
    w.put("memory-bank/a.md", "The flue leaks.");
    assert_eq!(w.hits(&format!("flue -C {}", w.vault.display())), ["memory-bank/a.md"]);
}

#[test]
fn a_decision_record_is_given_with_its_file_until_it_is_superseded() {
    let record = |status: &str| {
        format!("# Relay\n\n## Status\n\n{status}\n\n## Decision\nKeep `src/relay.py` free of threads.\n")
    };
    let w = with_files(&[("docs/adr/1.md", &record("Accepted"))]);
    has(&w.conversation("a").read("src/relay.py"), "free of threads");
    put(&w.project.join("docs/adr/1.md"), record("Superseded by ADR 2"));
    assert_eq!(w.conversation("b").read("src/relay.py"), "");
}
