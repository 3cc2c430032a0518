use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use serde_json::json;

use crate::world::*;

/// What `n.md` holds after a command.
fn after(before: &str, line: &str) -> String {
    let w = World::with(&[("n.md", before)]);
    w.ok(line);
    w.get("n.md")
}

#[test]
fn a_write_sets_updated_where_the_note_has_it_in_its_form() {
    let w = World::with(&[
        ("a.md", "---\nupdated: '2026-01-02'\n---\n"),
        ("b.md", "---\nlast_modified: 2026-01-02T03:04 # when\n---\n"),
        ("c.md", "text\n"),
    ]);
    ["a", "b", "c"].iter().for_each(|note| drop(w.ok(&format!("patch {note} --append more"))));
    assert_eq!(w.get("a.md"), "---\nupdated: '2026-05-20'\n---\nmore\n");
    assert_eq!(w.get("b.md"), "---\nlast_modified: 2026-05-20T12:00 # when\n---\nmore\n");
    assert_eq!(w.get("c.md"), "text\nmore\n");
}

#[test]
fn patch_sets_typed_properties_and_creates_or_replaces_sections() {
    let w = World::with(&[("a.md", "## A\nold\n\n## B\n")]);
    let reply =
        w.json("patch a --set n=3 --set v=1.10 --set on=true --set 'l=[x, y]' --section A --replace new");
    assert_eq!(
        w.get("a.md"),
        "---\nn: 3\nv: \"1.10\"\n\"on\": true\nl:\n  - x\n  - y\n---\n## A\nnew\n\n## B\n"
    );
    assert_eq!((&reply["path"], text(&reply["version"])), (&json!("a.md"), w.version("a")));
    w.ok("patch a --unset l --section 'A#Sub' --create-section --append '- x'");
    has(&w.get("a.md"), "true\n---\n## A\nnew\n\n### Sub\n- x\n\n## B\n");
}

#[test]
fn a_dry_run_shows_the_diff_and_writes_nothing() {
    let w = World::with(&[("a.md", "one\n"), ("b.md", "[[a]]\n")]);
    let before = w.snapshot();
    has(&w.ok("--dry-run patch a --append two"), "+two");
    has(&w.ok("--dry-run move a c"), "-[[a]]\n+[[c]]");
    ["new idea x", "remember x", "task add x", "archive a", "init"]
        .iter()
        .for_each(|line| has(&w.ok(&format!("--dry-run {line}")), "dry run: "));
    assert_eq!(w.snapshot(), before);
    assert_eq!(w.json("log")["operations"], json!([]));
}

#[test]
fn undo_walks_back_and_refuses_to_overwrite_later_edits() {
    let w = World::with(&[("a.md", "one\n")]);
    w.ok("patch a --append two");
    w.write("deep/b", "new\n");
    w.ok("undo");
    let undone = text(&w.json("undo")["operation"]);
    assert_eq!(w.snapshot().into_iter().collect::<Vec<_>>(), [("a.md".to_owned(), "one\\n".to_owned())]);
    has(&w.error("undo"), "nothing to undo");
    has(&w.error("undo 1"), "already undone");
    w.ok(&format!("undo {undone}"));
    assert_eq!(w.get("a.md"), "one\ntwo\n");
    w.edit("a.md", "one", "mine");
    has(&w.error("undo"), "a.md has changed since operation 1");
    assert_eq!(w.get("a.md"), "mine\ntwo\n");
    let log = w.json("log");
    assert_eq!(
        (&log["operations"][4]["summary"], &log["operations"][4]["paths"]),
        (&json!("patch a.md"), &json!(["a.md"]))
    );
    has(&w.ok("log 1"), "+two");
}

#[test]
fn mode_and_symlinks_survive_and_a_read_only_note_is_left_alone() {
    let w = World::with(&[("a.md", "one\n")]);
    fs::set_permissions(w.vault.join("a.md"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("a.md", w.vault.join("link.md")).unwrap();
    w.ok("patch link.md --append two");
    assert!(w.vault.join("link.md").is_symlink() && w.get("a.md") == "one\ntwo\n");
    assert_eq!(w.hits("two"), ["a.md"]);
    w.ok("move a b");
    assert_eq!(fs::metadata(w.vault.join("b.md")).unwrap().permissions().mode() & 0o777, 0o640);
    fs::set_permissions(w.vault.join("b.md"), fs::Permissions::from_mode(0o444)).unwrap();
    has(&w.error("patch b --append three"), "read-only");
}

#[test]
fn names_that_would_not_survive_elsewhere_are_not_created() {
    let w = World::with(&[("Café.md", ""), ("odd: #name.md", "ash\n")]);
    for name in ["a:b", "a#b", "x[1]", "CON", "a%%b", "dot./x", "café", "Cafe\u{301}.MD --create"] {
        let error = w.feed(&format!("--json write {name}"), "x").error();
        assert!(error.starts_with("refused") || error.starts_with("exists"), "{name}: {error}");
    }
    w.ok("patch 'odd: #name.md' --append more");
    assert_eq!(w.snapshot().len(), 2);
}

#[test]
fn apply_is_all_or_nothing_and_one_undo() {
    let w = World::with(&[("a.md", "one\n")]);
    let before = w.snapshot();
    let steps = |last: &str| {
        json!([
            {"command": "write", "path": "n/b", "content": "[[a]]\n"},
            {"command": "patch", "note": "b", "append": "two", "set": {"k": 1}},
            {"command": "move", "note": "a", "path": "c"},
            {"command": "task-add", "text": "fire", "links": ["b"]},
            {"command": "patch", "note": last, "append": "three"},
        ])
    };
    has(&w.apply(steps("missing")).error(), "step 5 (patch)");
    has(&w.apply(json!([{"command": "stop"}])).error(), "`stop` cannot be a step");
    assert_eq!(w.snapshot(), before);
    w.apply(steps("c")).json(0);
    assert_eq!(
        (w.get("n/b.md").as_str(), w.get("c.md").as_str()),
        ("---\nk: 1\n---\n[[c]]\ntwo\n", "one\nthree\n")
    );
    w.ok("undo");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn new_makes_each_type_in_its_place_and_points_out_near_duplicates() {
    let w = World::new();
    for (arguments, path, section) in [
        ("project 'Wood Kiln: v2'", "Work/Projects/wood-kiln-v2.md", "## Progress Notes"),
        ("idea 'Ash glaze'", "Work/Ideas/ash-glaze.md", "maturity: seed"),
        ("person 'Ada Potter'", "People/ada-potter.md", "## Interaction Log"),
        ("learning 'Cool slowly'", "Notes/Learnings/cool-slowly.md", "node_type: learning"),
        ("log today", "Log/Daily/2026-05-20.md", "# 2026-05-20"),
        (
            "session 'Probe work'",
            "claude/projects/kiln/sessions/2026-05-20-probe-work.md",
            "## Open Questions",
        ),
        ("entity 'A/B test'", "claude/projects/kiln/entities/A-B test.md", "project: kiln"),
        ("topic Firing", "claude/global/topics/Firing.md", "project: global"),
    ] {
        has(&w.ok(&format!("new {arguments} --dry-run")), section);
        assert_eq!(w.json(&format!("new {arguments} --body 'First words'"))["path"], path);
        ["First words", "created: 2026-05-20"].iter().for_each(|part| has(&w.get(path), part));
    }
    has(&w.get("claude/projects/kiln/_index.md"), "## Key Entities\n- [[A-B test]]");
    assert_eq!(
        column(&w.json("new idea 'The ash glazes' --link 'Ada Potter'")["similar"], "path"),
        ["Work/Ideas/ash-glaze.md"]
    );
    assert_eq!(w.destinations("the-ash-glazes"), ["People/ada-potter.md"]);
    has(&w.error("new idea 'Ash Glaze'"), "already exists");
}

#[test]
fn the_user_can_override_a_template() {
    let w = World::with(&[(
        ".spren/templates/idea.md",
        "---\ntitle: {{title}}\nmine: yes\n---\nOn {{date}}: {{title}}\n",
    )]);
    w.ok("new idea 'Plan: {{date}}' --body words");
    assert_eq!(
        w.get("Work/Ideas/plan-date.md"),
        "---\ntitle: \"Plan: {{date}}\"\nmine: yes\n---\nOn 2026-05-20: Plan: {{date}}\nwords\n"
    );
}

#[test]
fn a_plan_with_a_misspelt_key_is_refused_whole() {
    let w = World::with(&[("n.md", "## A\none\n\n## B\ntwo\n")]);
    let before = w.snapshot();
    let steps = serde_json::json!([{"command": "patch", "note": "n", "sectoin": "A", "replace": "new"}]);
    has(&w.apply(steps).error(), "sectoin");
    assert_eq!(w.snapshot(), before);
}

#[test]
fn changing_one_property_leaves_every_other_byte() {
    let note = "---\n# why\nz: 'q'   \nv: 1.10\nstatus: old # c\nd: 2025-1-2\nl: [a,   b]\n---\nbody  \n";
    assert_eq!(after(note, "patch n --set status=new"), note.replace("old", "new"));
}

#[test]
fn invalid_yaml_is_indexed_reported_and_not_edited() {
    let w = World::with(&[("n.md", "---\na: [\n---\nash\n")]);
    assert_eq!(w.hits("ash"), ["n.md"]);
    assert!(w.problems().contains(&"invalid-properties n.md".to_owned()));
    has(&w.error("patch n --set b=1"), "cannot edit the properties");
    w.ok("patch n --append more");
    assert_eq!(w.get("n.md"), "---\na: [\n---\nash\nmore\n");
}

#[test]
fn placeholders_in_properties_stay_and_the_note_is_found() {
    let note = "---\nupdated: {{date}}\nb: <% tp.date.now(\"Y\") %>\ntags: [t]\n---\nash\n";
    let w = World::with(&[("n.md", note)]);
    assert_eq!(w.hits("ash --tag t"), ["n.md"]);
    w.ok("patch n --set c=1");
    assert_eq!(w.get("n.md"), note.replace("[t]\n", "[t]\nc: 1\n"));
}

#[test]
fn values_that_yaml_would_misread_are_quoted() {
    assert_eq!(
        after("", "patch n --set 'a=Plan: two' --set 'b=[[N]]'"),
        "---\na: \"Plan: two\"\nb: \"[[N]]\"\n---\n"
    );
}

#[test]
fn a_closing_fence_may_end_the_file() {
    assert_eq!(after("---\na: 1\n---", "patch n --set a=2 --append x"), "---\na: 2\n---\nx");
}

#[test]
fn dashed_lines_later_in_the_body_are_not_properties() {
    assert_eq!(
        after("text\n\n---\na: 1\n---\n", "patch n --set b=2"),
        "---\nb: 2\n---\ntext\n\n---\na: 1\n---\n"
    );
}

#[test]
fn a_bom_crlf_and_no_final_newline_survive() {
    assert_eq!(
        after("\u{feff}---\r\na: 1\r\n---\r\nx", "patch n --set a=2 --append y"),
        "\u{feff}---\r\na: 2\r\n---\r\nx\r\ny"
    );
}

#[test]
fn replacing_the_body_keeps_the_properties() {
    let w = World::with(&[("n.md", "---\na: 1 # c\n---\nold\n")]);
    w.write(&format!("n --base {}", w.version("n")), "new\n");
    assert_eq!(w.get("n.md"), "---\na: 1 # c\n---\nnew\n");
}

#[test]
fn a_missing_or_repeated_heading_is_an_error_with_candidates() {
    let w = World::with(&[("n.md", "# A\n## Log\n# B\n## Log\n")]);
    has(&w.error("patch n --section Lgo --append x"), "A, Log, B, Log");
    has(&w.error("patch n --section Log --append x"), "`A#Log` (line 2), `B#Log` (line 4)");
    w.ok("patch n --section 'A#Log' --append x");
    w.ok("patch n --section Log@5 --append y");
    assert_eq!(w.get("n.md"), "# A\n## Log\nx\n# B\n## Log\ny\n");
}

#[test]
fn a_hash_inside_a_fence_is_no_section_boundary() {
    assert_eq!(
        after("# A\n```\n# no\n```\n# B\n", "patch n --section A --append x"),
        "# A\n```\n# no\n```\nx\n# B\n"
    );
}

#[test]
fn appending_leaves_the_next_heading_its_own_line() {
    assert_eq!(after("# A\n# B", "patch n --section A --append x"), "# A\nx\n# B");
}

#[test]
fn an_edit_that_changes_nothing_writes_nothing() {
    let w = World::with(&[("n.md", "---\na: 1\nupdated: 2020-01-01\n---\n")]);
    let modified = || fs::metadata(w.vault.join("n.md")).unwrap().modified().unwrap();
    let before = modified();
    assert!(w.json("patch n --set a=1")["operation"].is_null());
    assert_eq!(modified(), before);
}
