use std::fs;

use serde_json::json;

use crate::world::*;

#[test]
fn a_note_is_read_as_obsidian_reads_it() {
    let note = "---\nTAGS: [one, '#two/b']\nup: \"[[Hub|label]]\"\nbare: [[Hub]]\nnote: 'see #three'\n---\n# Title\n\
        [[Bot]] ![[pic.png|300]] [md](sub/My%20Note.md#Part) [[#Title]] [web](https://example.org) #four #5\n\n\
        | a |\n|---|\n| [[hub\\|cell]] |\n\n%% [[Hub#^id]] #five\n- [ ] hidden\n%%\n\n<!-- [[Gone]] #six -->\n\n`[[Code]]`\n\n> - [/] quoted 📅 2026-06-01 ⏫\n";
    let w = World::with(&[
        ("N.md", note),
        ("Hub.md", ""),
        ("Robot.md", "---\naliases: [Bot]\n---\n"),
        ("a/pic.png", "x"),
        ("sub/My Note.md", ""),
    ]);
    let read = w.json("read N");
    assert_eq!(read["tags"], json!(["one", "two/b", "four", "five"]));
    assert_eq!(read["headings"], json!([{"level": 1, "text": "Title", "line": 7}]));
    assert_eq!(
        column(&read["links"], "target"),
        ["Hub", "Bot", "pic.png", "sub/My Note.md#Part", "#Title", "hub", "Hub#^id"]
    );
    assert_eq!(
        w.destinations("N"),
        ["Hub.md", "-", "a/pic.png", "sub/My Note.md", "N.md", "Hub.md", "Hub.md"]
    );
    let mut tasks = w.json("tasks")["tasks"].take();
    tasks[0]["id"].take();
    assert_eq!(
        tasks,
        json!([{"id": null, "path": "N.md", "line": 22, "text": "quoted", "status": "in-progress", "due": "2026-06-01", "priority": "high"}])
    );
}

#[test]
fn read_gives_a_section_or_only_the_outline_and_hints_at_near_names() {
    let w = World::with(&[(
        "Kiln Log.md",
        "---\nupdated: 2026-05-01\n---\n## A\none\n### B\ntwo\n## C\nthree\n",
    )]);
    assert_eq!(w.json("read '[[kiln log]]' --section a")["content"], "## A\none\n### B\ntwo\n");
    let meta = w.json("read 'Kiln Log.md' --meta");
    assert!(meta.get("content").is_none() && meta["updated"] == "2026-05-01");
    has(&w.error("read 'Kiln Lgo'"), "did you mean Kiln Log.md?");
}

#[test]
fn links_go_in_out_and_deeper_and_can_be_drawn() {
    let w = World::with(&[
        ("a.md", "---\ntype: idea\n---\n[[b]]"),
        ("b.md", "[[c]]"),
        ("c.md", ""),
        ("d.canvas", r#"{"nodes":[{"type":"file","file":"b.md"}]}"#),
    ]);
    assert_eq!(w.ok("links b"), "<- a.md\n-> c.md\n<- d.canvas\n");
    assert_eq!(column(&w.json("links b --in")["nodes"], "path"), ["b.md", "a.md", "d.canvas"]);
    let deep = w.json("links a --out --depth 2");
    assert_eq!(
        deep["nodes"],
        json!([{"path": "a.md", "type": "idea"}, {"path": "b.md", "type": null}, {"path": "c.md", "type": null}])
    );
    assert_eq!(deep["edges"], json!([{"from": "a.md", "to": "b.md"}, {"from": "b.md", "to": "c.md"}]));
    assert_eq!(w.ok("links a --format mermaid"), "graph LR\n  n0[\"a\"]\n  n1[\"b\"]\n  n0 --> n1\n");
    assert_eq!(
        w.ok("links a --format dot"),
        "digraph links {\n  n0 [label=\"a\"];\n  n1 [label=\"b\"];\n  n0 -> n1;\n}\n"
    );
}

#[test]
fn every_answer_reflects_the_write_before_it() {
    let w = World::new();
    let wire = w.connect();
    for nth in 0..100 {
        let path = format!("a{}/b{nth}/note.md", nth % 7);
        w.put(&path, format!("word{nth}x"));
        assert_eq!(
            column(
                &wire.ask(json!({"command": "search", "text": format!("word{nth}x")}))["ok"]["hits"],
                "path"
            ),
            [path]
        );
    }
}

#[test]
fn a_change_parses_one_note_and_a_restart_only_what_changed() {
    let w = World::with(&[("a.md", "[[b]]"), ("b.md", ""), ("c.md", ""), ("gone.md", "ash")]);
    assert_eq!(w.json("start")["parsed"], 4);
    w.put("b.md", "more");
    assert_eq!(w.json("start")["parsed"], 5);
    w.ok("stop");
    assert_eq!(w.json("start")["parsed"], 0);
    w.ok("stop");
    w.put("c.md", "ash");
    w.put("a.md", "[[b]]");
    fs::remove_file(w.vault.join("gone.md")).unwrap();
    assert_eq!(w.json("start")["parsed"], 1);
    assert_eq!(w.hits("ash"), ["c.md"]);
}

#[test]
fn renamed_folders_are_followed_and_still_watched() {
    let w = World::with(&[("old/deep/a.md", "ash [[b]]"), ("other/b.md", "ash")]);
    w.ok("start");
    fs::rename(w.vault.join("old"), w.vault.join("new")).unwrap();
    fs::rename(w.vault.join("other"), w.vault.join("old")).unwrap();
    assert_eq!(w.destinations("new/deep/a"), ["old/b.md"]);
    w.put("new/deep/c.md", "ash");
    w.put("old/d.md", "ash");
    assert_eq!(w.hits("ash").len(), 4);
    fs::rename(w.vault.join("new"), w.root.join("outside")).unwrap();
    put(&w.root.join("outside/deep/e.md"), "ash");
    assert_eq!(w.hits("ash"), ["old/b.md", "old/d.md"]);
    w.assert_matches_fresh_scan(&["ash"]);
}

#[test]
fn a_git_checkout_of_thousands_of_files_ends_in_a_fresh_scans_index() {
    let w = World::new();
    let git = |line: &str| w.git(&format!("-C ../vault {line}"));
    git("init");
    for (branch, range) in [("one", 0..1500), ("two", 1000..2500)] {
        git(&format!("checkout --orphan {branch}"));
        git("rm -rfq --ignore-unmatch .");
        range.for_each(|nth| {
            w.put(
                &format!("f{}/n{nth}.md", nth / 100),
                format!("{branch} [[n{}]] rare{}", nth + 7, nth % 500),
            )
        });
        git("add .");
        git("commit -qm notes");
    }
    w.ok("start");
    git("checkout one");
    assert_eq!(w.destinations("n1"), ["f0/n8.md"]);
    w.assert_matches_fresh_scan(&["rare7"]);
}

#[test]
fn settings_apply_at_once_and_a_bad_value_keeps_the_last_good_ones() {
    let w = World::with(&[("Drafts/a.md", "ash"), ("b.md", "ash"), (".trash/c.md", "ash")]);
    assert_eq!(w.hits("ash").len(), 2);
    w.put(".spren.yaml", "ignore: [\"Drafts/**\"]\ncolour: red\n");
    assert_eq!(w.hits("ash"), ["b.md"]);
    has(&w.warnings(), "`colour` is not a setting");
    w.put(".spren.yaml", "ignore: []\nidle: {task_days: soon}\n");
    w.ok("stop");
    assert_eq!(w.hits("ash"), ["b.md"]);
    has(&w.warnings(), "idle.task_days");
    assert!(w.problems().contains(&"settings .spren.yaml".to_owned()));
    w.put(".spren.yaml", "watcher: polling\n");
    assert_eq!(w.hits("ash").len(), 2);
    assert_eq!(w.json("status")["watcher"], "polling");
}

#[test]
fn names_that_differ_in_case_or_form_stay_apart_where_the_disk_keeps_them_apart() {
    let w = World::with(&[("kiln.md", "ash"), ("caf\u{e9}.md", "ash")]);
    w.ok("start");
    w.put("KILN.md", "ash");
    w.put("cafe\u{301}.md", "ash");
    assert_eq!(w.hits("ash").len(), w.snapshot().len());
    w.assert_matches_fresh_scan(&["ash"]);
}

#[test]
fn the_tasks_plugins_filter_and_statuses_are_honoured() {
    let plugin = r##"{"globalFilter": "#task", "statusSettings": {"customStatuses": [{"symbol": "p", "type": "NON_TASK"}, {"symbol": "h", "type": "ON_HOLD"}]}}"##;
    let w = World::with(&[
        ("a.md", "- [ ] plain\n- [p] #task pro\n- [h] #task held\n- [?] #task odd\n"),
        (".obsidian/plugins/obsidian-tasks-plugin/data.json", plugin),
    ]);
    assert_eq!(column(&w.json("tasks")["tasks"], "status"), ["on-hold", "todo"]);
    w.ok("task add new");
    has(&w.get("tasks-inbox.md"), "- [ ] #task new");
}

#[test]
fn doctor_names_broken_and_ambiguous_links_and_orphans() {
    let w = World::with(&[
        ("a.md", "[[none]] [[twin]]"),
        ("x/twin.md", ""),
        ("y/twin.md", "[[a]]"),
        ("alone.md", ""),
    ]);
    assert_eq!(w.problems(), ["ambiguous-link a.md", "broken-link a.md", "orphan alone.md"]);
}

#[test]
fn a_tag_starts_after_a_space_or_an_escape_and_is_not_itself_escaped() {
    let w = World::with(&[("n.md", r"#one \[#two\] \#no a#no [#no]")]);
    assert_eq!(w.json("read n")["tags"], json!(["one", "two"]));
}

#[test]
fn a_null_among_tags_is_skipped() {
    assert_eq!(
        World::with(&[("n.md", "---\ntags:\n  - a\n  -\n  - #b\n---\n")]).json("read n")["tags"],
        json!(["a"])
    );
}

#[test]
fn a_composed_link_finds_a_decomposed_name_and_keeps_its_spelling() {
    let w = World::with(&[("Cafe\u{301}.md", "x\n"), ("n.md", "[[Café]]")]);
    assert_eq!(w.destinations("n"), ["Cafe\u{301}.md"]);
    assert_eq!(w.json("patch Café --append y")["path"], "Cafe\u{301}.md");
}

#[test]
fn a_duplicate_name_that_comes_and_goes_changes_where_links_lead() {
    let w = World::with(&[("deep/er/T.md", ""), ("n.md", "[[T]]")]);
    assert_eq!(w.destinations("n"), ["deep/er/T.md"]);
    w.put("T.md", "");
    assert_eq!(w.destinations("n"), ["T.md"]);
    w.assert_matches_fresh_scan(&[]);
    fs::remove_file(w.vault.join("T.md")).unwrap();
    assert_eq!(w.destinations("n"), ["deep/er/T.md"]);
}

#[test]
fn large_attachments_are_known_by_name_only() {
    let w = World::with(&[("n.md", "![[film.mp4]]")]);
    fs::File::create(w.vault.join("film.mp4")).unwrap().set_len(64 << 30).unwrap();
    assert_eq!(w.destinations("n"), ["film.mp4"]);
    assert!(w.problems().is_empty());
}
