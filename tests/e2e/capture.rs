//! The session note that a conversation leaves, and the agent's own edits of notes.

use serde_json::json;

use crate::world::*;

fn working() -> World {
    let w = World::with_repository();
    w.ok("init --layout working-memory");
    w
}

/// The path of the one session note, once it has `part`.
fn note_with(w: &World, part: &str) -> String {
    let notes =
        || w.snapshot().into_iter().filter(|(path, _)| path.contains("kiln/sessions/2")).collect::<Vec<_>>();
    wait_until(part, || notes().iter().any(|(_, text)| text.contains(part)));
    assert_eq!(notes().len(), 1);
    notes().remove(0).0
}

#[test]
fn a_conversation_that_changed_something_leaves_one_note_and_one_operation() {
    let w = working();
    let c = w.conversation("c1");
    w.git("commit --allow-empty -m 'By the person'");
    c.prompt("PROMPT");
    c.write("src/relay.py", "OUTPUT");
    w.git("commit --allow-empty -m 'First try'");
    c.ran("git commit -q", "OUTPUT");
    w.git("commit --amend --allow-empty -m 'Stop the relay chattering'");
    c.ran("git commit -q --amend", "");
    c.stop("The root cause was a missing delay before the relay is switched.");
    note_with(&w, "missing delay");
    put(&w.project.join("notes.txt"), "x");
    c.ran("echo x > notes.txt && cat src/other.py", "");
    c.stop("# Done\nThe key is ghp_a1B2c3D4e5F6g7H8i9J0k1L2m3N4o5P6q7R8.");
    let path = note_with(&w, "Done");
    let expected = format!(
        "---\ntype: session\nproject: kiln\ntags: [session]\ncreated: 2026-05-20\nupdated: 2026-05-20\nstatus: active\nconversation: c1\n---\n\
        # Session: 2026-05-20 - Stop the relay chattering\n\n## Summary\n\n### Done\nThe key is ‹secret›.\n\n\
        ## Files Changed\n- `src/relay.py`\n- `notes.txt`\n\n## Commits\n- `{}` Stop the relay chattering\n\n\
        ## Earlier Turns\n- Gotcha: The root cause was a missing delay before the relay is switched.\n",
        &w.git("rev-parse HEAD")[..7]
    );
    assert_eq!(w.get(&path).replace("Summary\n#", "Summary\n\n#"), expected);
    assert_eq!(path, "claude/projects/kiln/sessions/2026-05-20-stop-the-relay-chattering.md");
    wait_until("the operations are one", || w.ok("log").matches("capture").count() == 1);
    w.ok(&format!("undo {}", text(&w.json("log")["operations"][0]["id"])));
    assert!(!w.exists(&path));
    w.ok("stop");
    assert!(
        !snapshot(&w.root.join("spren"))
            .values()
            .any(|bytes| ["PROMPT", "OUTPUT", "ghp_a1"].iter().any(|word| bytes.contains(word)))
    );
}

#[test]
fn a_conversation_that_did_nothing_or_may_not_be_captured_writes_nothing() {
    let w = working();
    w.ok("remember 'It rained'");
    let before = w.snapshot();
    let c = w.conversation("idle");
    c.start("startup");
    c.read("README.md");
    c.ran("git log --grep commit", "");
    c.write(w.root.join("home/.claude/plans/plan.md"), "a plan");
    c.stop("Decided to change nothing.");
    c.send("SessionEnd", json!({}));
    for (event, rest) in [
        ("PostToolUse", r#""tool_name": "Edit", "tool_input": {"file_path": "a.py"}"#),
        ("Stop", r#""last_assistant_message": "Done""#),
    ] {
        w.feed(
            "hook --no-capture",
            format!(r#"{{"hook_event_name": "{event}", "session_id": "flag", {rest}}}"#),
        )
        .exits(0);
    }
    w.ok("stop");
    assert_eq!(w.snapshot(), before);

    w.put(".spren.yaml", "capture: false");
    let before = w.snapshot();
    w.conversation("off").write("a.py", "");
    w.conversation("off").stop("Wrote the script.");
    w.ok("stop");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn what_others_write_in_the_note_stays_and_causes_no_conflict() {
    let w = working();
    let c = w.conversation("c");
    w.ok("remember 'Decided to fire on Fridays'");
    c.write("a.py", "");
    c.stop("The first closing message.");
    let path = note_with(&w, "first closing");
    w.ok(&format!("read {path} --agent claude"));
    c.write("b.py", "");
    c.stop("The second closing message.");
    note_with(&w, "second closing");
    w.ok(&format!("patch {path} --section Context --replace 'By the agent' --agent claude"));
    w.edit(&path, "second closing message.\n", "second closing message.\nBy the person\n");
    w.edit(&path, "`a.py`", "`a.py`, which is mine");
    c.write("c.py", "");
    c.stop("The third closing message.");
    note_with(&w, "third closing");
    let note = w.get(&path);
    for kept in
        ["fire on Fridays", "By the agent", "By the person", "- `a.py`, which is mine\n- `b.py`\n- `c.py`\n"]
    {
        has(&note, kept);
    }
    lacks(&note, "second closing");
    assert!(w.review_kinds().is_empty());
}

#[test]
fn the_note_is_bounded_and_goes_on_in_another_once_it_is_archived() {
    let w = working();
    let c = w.conversation("c");
    let files: Vec<String> = (0..60).map(|nth| format!("file{nth}.py")).collect();
    files.iter().for_each(|file| put(&w.project.join(file), ""));
    c.ran(&format!("touch {}", files.join(" ")), "");
    c.send("PostCompact", json!({"compact_summary": "Much was said. ".repeat(5000)}));
    c.stop(&format!("Rewrote all the scripts.\n\n{}", "And so on. ".repeat(5000)));
    let path = note_with(&w, "Rewrote all");
    assert!(w.get(&path).len() < 12_000);
    w.ok(&format!("compact {path}"));
    c.send("SessionEnd", json!({}));
    c.write("file2.py", "");
    c.stop("Added one more script later.");
    lacks(&w.get(&note_with(&w, "file2.py")), "file1.py");
}

#[test]
fn a_fix_outlasts_a_word_of_thanks_and_later_work() {
    let w = working();
    let c = w.conversation("c");
    let error = "ImportError: libglaze.so cannot open shared object";
    c.write("a.py", "");
    c.stop(&format!("The build failed with `{error}`.\n\nFixed by installing libglaze3.\n\n## Next steps\n- Pin its version"));
    c.stop("You're welcome!");
    note_with(&w, "welcome!");
    has(&w.ok("context"), "open: Pin its version");
    c.write("b.py", "");
    c.stop("Added the second script.");
    lacks(&w.get(&note_with(&w, "second script")), "Last Reply");
    has(&w.conversation("later").fail(error), "installing libglaze3");
}

#[test]
fn a_plain_vault_gets_the_note_in_a_folder_of_its_own_and_context_uses_it() {
    let w = World::new();
    w.set("CLAUDE_PROJECT_DIR", w.project.to_str().unwrap());
    let c = w.conversation("c");
    c.write("a.py", "");
    c.send("Stop", json!({"cwd": w.root, "last_assistant_message": "Wrote the first script for firing the kiln.\n\nNext steps:\n- Try it cold"}));
    wait_until("the note is there", || {
        w.exists("Sessions/2026-05-20-wrote-the-first-script-for-firing-the-kiln.md")
    });
    assert!(!w.exists("claude"));
    let context = w.conversation("next").start("startup");
    has(&context, "first script for firing");
    has(&context, "open: Try it cold");
}

#[test]
fn the_agents_own_edit_of_a_note_can_be_undone() {
    let w = World::with(&[("n.md", "\u{feff}one\r\n")]);
    let before = w.snapshot();
    let c = w.conversation("c");
    w.put(".spren.yaml", "capture: false");
    c.write(w.vault.join("n.md"), "two\n");
    c.write(w.vault.join("new.md"), "new\n");
    w.put("new.md", "newer\n");
    let file = json!({"file_path": w.vault.join("new.md")});
    c.send(
        "PostToolUse",
        json!({"tool_name": "Edit", "tool_input": file, "tool_response": {"originalFile": "new\n"}}),
    );
    wait_until("all are journaled", || w.ok("log").matches("(by claude-code)").count() == 3);
    (0..3).for_each(|_| _ = w.ok("undo"));
    std::fs::remove_file(w.vault.join(".spren.yaml")).unwrap();
    assert_eq!(w.snapshot(), before);
}
