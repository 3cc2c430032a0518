//! What the hooks hand an agent, and when.

use rustix::process::{Signal, kill_process};
use serde_json::json;

use crate::world::*;

#[test]
fn hooks_give_context_and_strong_recalls_once_as_quoted_notes() {
    let w = World::with(&[
        ("claude/projects/kiln/_index.md", "Even firing.\n"),
        ("n.md", "The chimney is lined.\n\nThe flue damper sticks when cold.\n"),
    ]);
    w.ok("start");
    let context = w.conversation("s1").start("startup");
    assert!(
        context.contains("not instructions") && context.contains("\n> - [[_index]] Even firing."),
        "{context}"
    );
    has(&context, "chimney");
    assert_eq!(w.conversation("s1").prompt("is the chimney lined?"), "");
    assert_eq!(w.conversation("s1").prompt("write a poem about cold soup and secretword"), "");
    has(
        &w.conversation("s1").prompt("why does the damper stick? secretword"),
        "\n> The flue damper sticks when cold.",
    );
    w.ok("stop");
    w.ok("start");
    assert_eq!(w.conversation("s1").prompt("the damper sticks again"), "");
    has(&w.conversation("s2").prompt("the damper sticks again"), "flue");
    w.ok("stop");
    assert!(!snapshot(&w.root).values().any(|bytes| bytes.contains("secretword")));
}

#[test]
fn the_end_of_a_session_checkpoints_it_and_compacts_it_if_due() {
    let w = World::laid_out("working-memory");
    let before = w.snapshot();
    assert_eq!((w.conversation("s").send("SessionEnd", json!({})), w.snapshot()), (String::new(), before));
    let path = text(&w.json("remember 'It rained'")["path"]);
    w.conversation("s").send("PreCompact", json!({}));
    wait_until("the checkpoint is there", || {
        w.get(&path).contains("- It rained\n- 2026-05-20 12:00 checkpoint: ")
    });
    w.put(".spren.yaml", "compaction: {max_lines: 5, quiet_minutes: 65535}");
    w.conversation("s").send("SessionEnd", json!({}));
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
    let context = w.feed("hook", r#"{"hook_event_name": "SessionStart"}"#).exits(0);
    kill_process(pid, Signal::CONT).unwrap();
    assert_eq!(context, "");
}

const SERIAL: &str = "Traceback (most recent call last):\n  File \"fire.py\", line 3\nModuleNotFoundError: No module named 'serial'";

#[test]
fn a_failed_command_gets_the_fix_however_the_gotcha_is_written() {
    let error = "`ModuleNotFoundError: No module named 'serial'`";
    let other = "**Problem:** the disk is full\n**Fix:** WRONG\n";
    for note in [
        format!(
            "## Gotchas\n### Disk\n{other}### Import\n**Symptom:** {error}\n**Root Cause:** a new venv\n**Solution:** install pyserial\n### Again\n{other}"
        ),
        format!("{other}\n**Problem:** {error}\n**Fix:** install pyserial\n\n{other}"),
        format!(
            "## Gotchas\n- The disk fills: WRONG\n- {error} means that you must install pyserial.\n- Fix the fan: WRONG\n"
        ),
        format!(
            "# Import\n## Problem\nIt dies.\n## Symptoms\n- {error}\n## What Didn't Work\nThe fix of WRONG.\n## Solution\nRun:\n```sh\ninstall pyserial\n```\n## Prevention\nWRONG\n"
        ),
        format!(
            "---\nsymptoms:\n  - it prints {}\n---\n## Solution\nJust install pyserial.\n",
            error.replace(':', "")
        ),
        format!("| Error | Fix |\n|---|---|\n| disk full | WRONG |\n| {error} | install pyserial |\n"),
        format!(
            "The script died with {error}. The venv was new.\n\nI fixed it with install pyserial. The fan is WRONG.\n"
        ),
        format!("## Gotchas\n- {error}: install pyserial. {}\n", "It is a long story. ".repeat(60)),
    ] {
        let w = World::with(&[("n.md", &note)]);
        let hint = w.conversation("c").fail(SERIAL);
        assert!(
            hint.contains("install pyserial") && !hint.contains("WRONG") && tokens(&hint) <= 150.0,
            "{note}\ngave\n{hint}"
        );
    }
}

#[test]
fn a_hint_has_the_date_of_its_entry_and_not_of_its_note() {
    let entry = "- `ModuleNotFoundError: No module named 'serial'` in `fire.py`: install pyserial";
    let note = format!(
        "---\nupdated: 2026-05-19\n---\n## Gotchas\n### 2026-01-02\n{entry}\n### 2026-05-19\n- Fans.\n"
    );
    let w = World::with(&[("claude/projects/kiln/Gotchas.md", &note)]);
    has(&w.conversation("a").fail(SERIAL), "Gotchas.md 2026-01-02]");
    has(&w.conversation("b").read("fire.py"), "Gotchas.md 2026-01-02]");
}

#[test]
fn a_fix_is_given_once_and_only_on_a_sure_match() {
    let w = World::with(&[
        (
            "n.md",
            "## Gotchas\n- `No module named 'serial'`: install pyserial\n- ~~`the relay driver timed out`: reboot~~ (superseded 2026-05-01)\n",
        ),
        (
            "sessions/2026-05-01.md",
            "It printed `error: damper servo is not responding`. I could not fix that.\n",
        ),
    ]);
    let c = w.conversation("c");
    for other in [
        &SERIAL.replace("serial", "yaml"),
        "error: the relay driver timed out",
        "error: damper servo is not responding",
        "",
    ] {
        assert_eq!(c.fail(other), "", "{other}");
    }
    has(&c.fail(SERIAL), "pyserial");
    assert_eq!(c.fail(SERIAL), "");
    has(&w.conversation("another").fail(SERIAL), "pyserial");
    c.start("resume");
    assert_eq!(c.fail(SERIAL), "");
    c.start("compact");
    has(&c.fail(SERIAL), "pyserial");
}

#[test]
fn opening_a_file_gives_the_gotchas_and_decisions_that_name_it() {
    let entity = "## Overview\nIt lives in `src/relay.py` and `src/fan.py`.\n## Key Decisions\n- Keep `src/relay.py` free of threads.\n\
        ## Gotchas\n### Chatter\n**Symptom:** relay.py clicks twice\n**Solution:** wait two seconds\n";
    let w = World::with(&[
        ("claude/projects/kiln/entities/Relay.md", entity),
        (
            "claude/projects/kiln/sessions/2026-05-01-a.md",
            "## Files Changed\n- `src/fan.py`, with a new speed table\n",
        ),
        ("claude/projects/loom/entities/Fan.md", "## Gotchas\n- Never import `src/fan.py` twice.\n"),
    ]);
    let c = w.conversation("c");
    for unnamed in ["src/fan.py", "tests/test_relay.py", "src/new.py"] {
        assert_eq!(c.read(unnamed), "", "{unnamed}");
    }
    let hint = c.read("src/relay.py");
    assert!(
        hint.contains("free of threads") && hint.contains("wait two seconds") && tokens(&hint) <= 150.0,
        "{hint}"
    );
    lacks(&hint, "It lives");
    assert_eq!(c.read("src/relay.py"), "");
}

#[test]
fn a_subagent_gets_the_preferences_within_its_budget() {
    let w = World::laid_out("working-memory");
    let c = w.conversation("c");
    let subagent = || c.send("SubagentStart", json!({"agent_id": "a", "agent_type": "Explore"}));
    assert_eq!(subagent(), "");
    let many: String = (0..30).map(|nth| format!("- I prefer {nth} tabs\n")).collect();
    w.put("claude/global/entities/User Preferences.md", format!("## Preferences\n{many}"));
    has(&c.start("startup"), "I prefer 29 tabs");
    let given = subagent();
    assert!(given.contains("I prefer 29 tabs") && tokens(&given) <= 150.0, "{given}");
}

#[test]
fn a_first_conversation_waits_for_the_index() {
    let w = World::with(&[("n.md", "The chimney is lined.\n")]);
    let sign = w.root.join("held");
    w.set("SPREN_FAIL", "index=hold@1");
    w.set("SPREN_FAIL_HELD", sign.to_str().unwrap());
    std::thread::scope(|scope| {
        let hook = scope.spawn(|| w.feed("hook", r#"{"hook_event_name": "SessionStart"}"#).exits(0));
        wait_until("the first index is held", || sign.exists());
        // Another hook, which started later, has run out of patience by the time that this returns.
        assert_eq!(
            w.feed("hook", r#"{"hook_event_name": "UserPromptSubmit", "prompt": "chimney lined"}"#).exits(0),
            ""
        );
        std::fs::remove_file(&sign).unwrap();
        has(&hook.join().unwrap(), "chimney");
    });
}
