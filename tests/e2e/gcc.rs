use crate::world::*;

fn started() -> World {
    let w = World::new();
    w.ok("gcc init");
    w
}

/// A file with the seconds of its times dropped.
fn file(w: &World, name: &str) -> String {
    let text = w.project_file(&format!(".GCC/{name}"));
    let mut parts = text.split("2026-05-20T12:0");
    parts
        .next()
        .into_iter()
        .map(str::to_owned)
        .chain(parts.map(|rest| format!("NOW{}", &rest[5..])))
        .collect()
}

#[test]
fn the_workflow_writes_the_v1_layout() {
    let w = started();
    w.ok("gcc commit 'Fit probe' --contribution 'Probe fitted' --files probe.rs,kiln.rs");
    w.ok("gcc branch offsets --purpose 'Try offsets'");
    w.ok("gcc log --observation 'Reads low' --thought 'Needs\nan offset' --action 'Added one'");
    w.ok("gcc commit 'Offsets work'");
    has(&file(&w, "main.md"), "## Active Branches\n- `offsets`: Try offsets\n");
    has(&w.ok("gcc context"), "## Purpose\nTry offsets");
    has(&w.ok("gcc context --log 2"), "---\n**[OTA-001]**");
    has(
        &file(&w, "branches/offsets/log.md"),
        "\n---\n**[OTA-001]** NOW | Branch: offsets\n- **Observation**: Reads low\n- **Thought**: Needs\n  an offset\n- **Action**: Added one\n",
    );
    w.ok("gcc switch main");
    w.ok("gcc commit Calibrate");
    let commit = "\n## [C002] Calibrate\n- **Date**: NOW\n- **Branch**: main\n- **Branch Purpose**: The main line of work\n\
        - **Previous Progress**: Probe fitted\n- **This Commit's Contribution**: Calibrate\n- **Files touched**: none\n";
    has(&file(&w, "commit.md"), commit);
    w.ok("gcc merge offsets");
    w.ok("gcc branch pid");
    w.ok("gcc merge pid --abandoned --reason 'Too twitchy'");

    has(&file(&w, "commit.md"), "Tried: Try offsets. Found: Offsets work");
    has(&file(&w, "branches/offsets/summary.md"), "## Status: merged\n## Parent: main\n## Created: NOW\n");
    has(
        &w.ok("gcc context --full"),
        "### M3: Merge branch offsets: Try offsets\n- Branch: offsets\n- Commits: 1\n- Status: merged\n",
    );
    has(&file(&w, "main.md"), "## Active Branches\n(No active branches)\n");
    let branches = "  - name: offsets\n    status: merged\n    created: NOW\n    parent: main\n  - name: pid\n    status: abandoned\n    created: NOW\n    parent: main\n    reason: Too twitchy\n";
    has(
        &file(&w, "metadata.yaml"),
        &format!("{branches}file_tree:\n  - probe.rs\n  - kiln.rs\ndependencies: []\n"),
    );
    has(&w.ok("gcc context --metadata"), "version: 1");
    has(&w.ok("gcc context --branch pid"), "## Status: abandoned");
    has(&w.error("gcc switch pid"), "already abandoned");
    assert_eq!(w.hits("fitted --type commit")[0], "gcc:kiln/commit.md/C001");
    has(&w.ok("read gcc:kiln/commit.md/C001"), "## [C001] Fit probe");
}

#[test]
fn ids_stay_in_sequence_under_parallel_use() {
    let w = started();
    let others = [World::new(), World::new()];
    let mut ids = in_parallel(12, |nth| {
        text(&others[nth % 2].json(&format!("-C {} gcc commit step{nth}", w.project.display()))["id"])
    });
    ids.sort();
    assert_eq!(ids, (1..=12).map(|nth| format!("C{nth:03}")).collect::<Vec<_>>());
    let written: Vec<String> = file(&w, "commit.md")
        .lines()
        .filter_map(|line| Some(line.strip_prefix("## [C")?[..3].to_owned()))
        .collect();
    assert!(written.len() == 12 && written.is_sorted(), "{written:?}");
}

#[test]
fn a_log_holds_fifty_entries_and_much_logging_prompts_a_commit() {
    let w = started();
    (1..=53).for_each(|nth| drop(w.ok(&format!("gcc log --observation seen{nth}x --thought t --action a"))));
    assert_eq!(
        [file(&w, "log.md"), file(&w, "log-archive.md")].map(|log| log.matches("**[OTA-").count()),
        [50, 3]
    );
    assert_eq!(w.hits("seen2x"), ["gcc:kiln/log-archive.md"]);
    assert_eq!(w.ok("gcc context --log").matches("**[OTA-").count(), 20);
    has(&w.ok("context"), "50 log entries since the last commit");
    w.ok("gcc proactive off");
    lacks(&w.ok("gcc context"), "since the last commit");
    w.ok("undo");
    w.ok("gcc commit Enough");
    lacks(&w.ok("context"), "since the last commit");
}

#[test]
fn drift_is_tolerated_and_kept() {
    let w = World::new();
    let metadata = "# ours\nactive_branch: side\nbranches:\n  main: {status: active}\n  side:\n    status: parked # for now\nfile_tree:\n  src: code\nconfig:\n  proactive_commits: true\n";
    let commits = "<!--\n## [C900] Sample\n-->\n## [C007] 2026-01-02\n- contribution: first line\n  second line\n\n## [C002] Out of order\n- Contribution: wrapped\n  on two lines\n";
    for (name, text) in [
        ("metadata.yaml", metadata),
        ("branches/side/commit.md", commits),
        ("branches/side/log.md", "## [L004] 2026-01-02 | side\nwords\n"),
        ("branches/side/summary.md", "## Purpose\nA side road\n## Status\nparked\n"),
    ] {
        put(&w.project.join(".GCC").join(name), text);
    }
    assert_eq!(w.json("gcc commit Next --files a.rs")["id"], "C008");
    has(
        &file(&w, "branches/side/commit.md"),
        "- **Branch Purpose**: A side road\n- **Previous Progress**: wrapped on two lines\n",
    );
    has(&file(&w, "branches/side/log.md"), "**[OTA-005]**");
    w.ok("gcc merge side");
    w.ok("gcc proactive off");
    let expected = metadata
        .replace("branch: side", "branch: main")
        .replace("parked", "merged")
        .replace("true", "false")
        .replace("code\n", "code\n  a.rs:\n");
    assert_eq!(
        (file(&w, "metadata.yaml"), file(&w, "branches/side/summary.md")),
        (expected, "## Purpose\nA side road\n## Status\nmerged\n".to_owned())
    );
}

#[test]
fn v2_and_the_papers_layout_are_served_and_only_the_first_is_written() {
    let v2 = (
        "index.yaml",
        "version: 2\ncurrent_branch: main\ntimeline:\n  - id: C001\n    hash: null\n    intent: \"Tune the damper\"\n    branch: main\n",
    );
    let paper = ("branches/main/commit.md", "## Commit one\nThis Commit's Contribution: Tune the damper\n");
    for ((name, text), code) in [(v2, 0), (paper, 1)] {
        let w = World::new();
        put(&w.project.join(".GCC").join(name), text);
        let before = snapshot(&w.project);
        has(&w.ok("gcc context"), "Tune the damper");
        has(&w.ok("context"), "[[gcc:kiln/");
        assert_eq!(w.hits("damper").len(), 1);
        assert_eq!(snapshot(&w.project), before);
        assert_eq!(w.run("gcc commit x").code, code);
        assert_eq!(snapshot(&w.project) == before, code == 1);
    }
    let w = World::new();
    put(&w.project.join(".GCC/notes.md"), "damper");
    has(&w.error("gcc init"), "unknown layout");
    assert!(w.hits("damper").is_empty());
}

#[test]
fn half_written_metadata_is_reported_and_never_overwritten() {
    let w = started();
    put(&w.project.join(".GCC/metadata.yaml"), "branches: [");
    let before = snapshot(&w.project);
    has(&w.error("gcc commit x"), "metadata.yaml: invalid YAML");
    assert!(w.problems()[0].ends_with("metadata.yaml") && snapshot(&w.project) == before);
}

#[test]
fn an_unclosed_fence_hides_no_later_commit() {
    let w = started();
    w.ok("gcc commit First --contribution 'Ran\n```sh\nmake'");
    w.ok("gcc commit 'Escape %% and <!-- here'");
    w.ok("gcc commit Third");
    w.ok("gcc commit Fourth");
    has(&file(&w, "commit.md"), "\n## [C004] Fourth\n");
}
