//! A write lands on the text that it names, and replaces only what its writer has seen.

use serde_json::json;

use crate::mcp::Mcp;
use crate::world::*;

const NOTE: &str = "---\nstatus: active\n---\n# Top\n\n## A\none\nalso\n\n## B\ntwo\n";

fn as_agent() -> World {
    let w = World::with(&[("n.md", NOTE)]);
    w.set("SPREN_AGENT", "a");
    w
}

#[test]
fn a_near_twin_heading_is_never_replaced_and_the_reply_names_the_real_one() {
    let w = World::with(&[("n.md", "## C#\nsharp\n")]);
    has(&w.error("patch n --section C++ --replace plus"), "if you mean `C#`");
    w.ok("patch n --section C++ --create-section --replace plus");
    has(&w.ok("patch n --section c# --append more"), "patch n.md (C#)");
    assert_eq!(w.get("n.md"), "## C#\nsharp\nmore\n\n## C++\nplus\n");
}

#[test]
fn a_name_leads_a_write_only_to_the_note_and_part_that_it_spells() {
    let notes = [("n.md", NOTE), ("C.md", "c\n"), ("F#.md", "f\n"), ("F.md", ""), ("a-b.md", "ab\n")];
    let w = World::with(&notes);
    ["x/Deep.md", "x/Twin.md", "longer/Twin.md"].iter().for_each(|path| w.put(path, "twin\n"));
    let before = w.snapshot();
    for line in [
        "patch 'C#'",
        "patch '[[n#^id]]'",
        "patch 'n#Gone'",
        "patch A+B",
        "patch Twin",
        "patch ./Deep.md",
        "patch 'Deep | Home'",
        "patch 'C# notes' --section Log --create-section",
    ] {
        w.error(&format!("{line} --replace x"));
    }
    for line in ["move 'n#A' m", "archive '[[n#A]]'", "record change 'n#A' x"] {
        has(&w.error(line), "takes a whole note");
    }
    assert_eq!(w.snapshot(), before);
    assert_eq!(w.json("read '[[n#B]]'")["content"], "## B\ntwo\n");
    w.ok("patch '[[n#A|label]]' --replace x");
    w.ok("patch 'F#' --append x");
    w.ok("patch 'A b' --append x");
    assert_eq!(
        [w.get("n.md"), w.get("F#.md"), w.get("a-b.md")],
        [&NOTE.replace("one\nalso", "x"), "f\nx\n", "ab\nx\n"]
    );
}

#[test]
fn what_was_read_can_be_written_back() {
    for (part, old, new) in [
        ("--section A", "one", "uno"),
        ("--section A", "## A", "## Z"),
        ("", "two", "dos"),
        ("", "active", "done"),
    ] {
        let w = as_agent();
        let read = w.ok(&format!("read n {part}")).replace(old, new);
        w.ok(&format!("patch n {part} --replace {}", quoted(&read)));
        assert_eq!(w.get("n.md"), NOTE.replace(old, new));
    }
    let w = as_agent();
    w.ok("patch n --section B --append '## B\nthree'");
    w.ok("patch n --section B --append '### B\nfour'");
    assert_eq!(w.get("n.md"), format!("{NOTE}three\n\n### B\nfour\n"));
    w.ok("--agent '' patch n --replace '---\nNote: a draft\n---\ntext'");
    has(&w.get("n.md"), "status: active");
}

#[test]
fn an_agent_replaces_nothing_that_it_has_not_read() {
    let w = as_agent();
    has(&w.error("patch n --section Top --replace x"), "you have not read all of the section `Top`");
    let version = text(&w.json("read n --meta")["version"]);
    w.error("patch n --replace x");
    w.error(&format!("patch n --replace x --base {version}"));
    w.feed("--json write n", "x").error();
    assert_eq!(w.get("n.md"), NOTE);

    w.ok("patch n --section Own --create-section --append first");
    let own_version = text(&w.json("patch n --set k=1")["version"]);
    w.error(&format!("patch n --replace x --base {own_version}"));
    w.ok("patch n --unset k");
    w.ok("patch n --section Own --replace second");
    w.ok("patch n --section Own --replace third");
    w.ok("undo");
    w.ok("patch n --section Own --replace fourth");
    assert_eq!(w.get("n.md"), format!("{NOTE}\n## Own\nfourth\n"));
}

#[test]
fn each_part_is_held_to_the_version_in_which_it_was_read() {
    let w = as_agent();
    w.ok("read n --section A");
    w.edit("n.md", "one", "mine");
    w.ok("read n --section B");
    w.ok("patch n --section B --replace dos");
    w.ok("move n m");
    has(&w.run("patch m --section A --replace x").exits(3), "+mine");
    has(&w.get("m.md"), "mine");
}

#[test]
fn record_meets_an_unseen_edit_as_patch_does() {
    let w = as_agent();
    w.ok("read n");
    w.edit("n.md", "one", "mine");
    w.run("record decision n 'Hold at peak'").exits(3);
    w.ok(&format!("resolve {} --merge", w.review_id("conflict")));
    assert!(["mine", "Hold at peak"].iter().all(|part| w.get("n.md").contains(part)));
}

#[test]
fn an_agent_does_not_conflict_with_how_its_conflict_was_settled() {
    for how in ["--merge", "--keep-theirs", "--as-section"] {
        let w = as_agent();
        w.ok("read n");
        w.edit("n.md", "one", "mine");
        w.run("patch n --section B --append three").exits(3);
        w.ok(&format!("--agent person resolve {} {how}", w.review_id("conflict")));
        w.ok("patch n --section B --append four");
        w.ok("patch n --section A --replace 'mine, and more'");
    }
}

#[test]
fn an_agent_does_not_conflict_with_upkeep_nor_drop_what_that_filed() {
    let w = World::laid_out("working-memory");
    w.ok("new entity Probe --body 'Type K, beside the [[Relay]]'");
    w.put("Relay.md", "");
    w.set("SPREN_AGENT", "a");
    let read = text(&w.json("read Probe")["content"]);
    w.put("claude/projects/kiln/sessions/old.md", "## Decisions\n- Shield the [[Probe]] from the flame\n");
    w.ok("--agent b compact old");
    w.ok("--agent b move Relay Switch");
    w.ok("patch Probe --set checked=true");
    w.write("claude/projects/kiln/entities/Probe.md", &read.replace("# Probe\n", "# The probe\n"));
    let note = text(&w.json("read Probe")["content"]);
    ["# The probe", "from the flame", "[[Switch]]"].iter().for_each(|part| has(&note, part));
}

#[test]
fn a_subagents_read_does_not_excuse_its_parent() {
    let w = World::with(&[("n.md", NOTE)]);
    let mut mcp = Mcp::initialized(&w);
    let read = json!({"path": "n"});
    let first = mcp.json("read_note", read.clone())["version"].take();
    w.edit("n.md", "one", "mine");
    let second = mcp.json("read_note", read.clone())["version"].take();
    for version in [json!(null), first] {
        let reply =
            mcp.call("update_note", json!({"path": "n", "section": "A", "content": "x", "version": version}));
        has(&reply, "error: Conflict");
    }
    has(&mcp.call("update_note", json!({"path": "n", "content": "x"})), "error: Conflict");
    has(
        &mcp.call("update_note", json!({"path": "n", "section": "A", "content": "x", "version": second})),
        "done",
    );

    mcp.json("read_note", read.clone());
    w.edit("n.md", "two", "two\nthree");
    mcp.json("read_note", read);
    has(&mcp.call("update_note", json!({"path": "n", "section": "B", "content": "dos\nthree"})), "done");
    assert_eq!(w.get("n.md"), NOTE.replace("one\nalso", "x").replace("two", "dos\nthree"));

    mcp.json("read_note", json!({"path": "n"}));
    w.edit("n.md", "three\n", "");
    mcp.json("read_note", json!({"path": "n"}));
    has(
        &mcp.call("update_note", json!({"path": "n", "section": "B", "content": "dos\nthree\nfour"})),
        "Conflict",
    );
}

#[test]
fn a_section_beyond_the_page_that_was_read_is_not_replaced() {
    let w = World::with(&[("n.md", &format!("## A\n{}\n## B\ntwo\n", "line\n".repeat(5000)))]);
    let mut mcp = Mcp::initialized(&w);
    let update = json!({"path": "n", "section": "B", "content": "x"});
    let offset = mcp.json("read_note", json!({"path": "n"}))["next_offset"].take();
    has(&mcp.call("update_note", update.clone()), "you have not read");
    mcp.json("read_note", json!({"path": "n", "offset": offset.to_string()}));
    has(&mcp.call("update_note", update), "done");
}

#[test]
fn an_empty_optional_is_one_left_out_and_a_string_is_what_it_spells() {
    let w = World::with(&[("n.md", NOTE)]);
    let mut mcp = Mcp::initialized(&w);
    mcp.call("read_note", json!({"path": "n", "section": "", "meta": "false", "wait_for_previous": true}));
    mcp.call(
        "update_note",
        json!({"path": "n", "section": "A", "content": "", "append": "more", "version": ""}),
    );
    mcp.call(
        "update_note",
        json!({"path": "n", "content": "", "frontmatter": "{\"tags\": \"[\\\"#x\\\"]\"}"}),
    );
    mcp.call("update_note", json!({"path": "n", "section": "B", "content": ""}));
    w.apply(json!([{"command": "patch", "note": "n", "replace": "", "append": "end", "base": ""}])).exits(0);
    assert_eq!(
        w.get("n.md"),
        NOTE.replace("also", "also\nmore").replace("active", "active\ntags:\n  - x") + "end\n"
    );
    assert_eq!(
        mcp.json("search_notes", json!({"query": "also", "path_filter": "", "limit": "5"}))[0]["path"],
        "n.md"
    );

    mcp.call("remember", json!({"text": "Decided to fire on Mondays"}));
    has(
        &mcp.call("remember", json!({"text": "Decided to fire on Mondays at dawn", "supersedes": ""})),
        "done",
    );
    lacks(&w.snapshot().into_values().collect::<String>(), "~~");
}

#[test]
fn a_list_of_tags_is_read_with_or_without_their_marks() {
    let w = World::with(&[("n.md", "")]);
    w.ok("patch n --set 'tags=[#a, #b]' --set 'see=[[[X, Y]], @z]'");
    assert_eq!(w.json("read n")["properties"], json!({"tags": ["a", "b"], "see": ["[[X, Y]]", "@z"]}));
}

#[test]
fn a_plans_dry_run_is_honoured_and_an_unknown_key_refused() {
    let w = World::with(&[("n.md", NOTE)]);
    let steps = json!([{"command": "patch", "note": "n", "append": "x"}]);
    has(&w.feed("apply -", json!({"dry_run": true, "steps": steps}).to_string()).exits(0), "dry run: ");
    has(
        &w.feed("--json apply -", json!({"dryRun": true, "steps": steps}).to_string()).error(),
        "no key `dryRun`",
    );
    let reply = w.connect().ask(json!({"command": "patch", "note": "n", "heading": "A", "replace": "x"}));
    has(&text(&reply["error"]["message"]), "no key `heading`");
    assert_eq!(w.get("n.md"), NOTE);
}

#[test]
fn an_agents_undo_takes_back_its_own_write_and_every_undo_says_whose() {
    let w = World::with(&[("a.md", ""), ("b.md", "")]);
    w.ok("--agent a patch a --append mine");
    w.ok("--agent b patch b --append theirs");
    has(&w.ok("--agent a undo"), "(by a)");
    has(&w.error("--agent a undo"), "nothing to undo that a wrote");
    assert_eq!([w.get("a.md"), w.get("b.md")], ["", "theirs\n"]);
    has(&w.ok("undo"), "(by b)");
}
