//! The main flows, each whole and as a user sees it. `cargo insta review` takes in a change that is meant.

use insta::assert_snapshot;

use crate::transcript::Transcript;
use crate::world::*;

const SESSION: &str = "claude/projects/kiln/sessions/2026-05-01-probe.md";
const PROBE: &str = "claude/projects/kiln/entities/Probe.md";

pub fn with_an_old_session() -> World {
    let session = "---\ntype: session\nproject: kiln\ncreated: 2026-05-01\nstatus: active\n---\n# Session\n\n\
        ## Work Log\n- I prefer metric screws\n\n\
        ## Decisions Made\n- Type S for the [[Probe]], as it lasts\n\n\
        ## Next Steps\n- [ ] Order wire\n";
    let probe = "---\ntype: entity\nproject: kiln\nupdated: 2026-04-01\n---\n# Probe\n\n## Key Decisions\n";
    let w = World::with(&[(SESSION, session), (PROBE, probe)]);
    w.date(SESSION, "2026-05-01T18:00:00Z");
    w.date(PROBE, "2026-04-01T18:00:00Z");
    w
}

#[test]
fn a_first_run_and_init() {
    let w = World::with(&[
        ("Kiln.md", "---\ntags: [studio]\n---\n# Kiln\nIt fires to cone 6. See [[Glaze]] and [[Bricks]].\n"),
        ("Glaze.md", "Ash glaze runs in the [[Kiln]].\n"),
    ]);
    let mut t = Transcript::of(&w);
    t.run("status");
    t.run("search cone");
    t.run("status");
    t.run("read Kiln --meta");
    t.run("read Klin");
    t.run("links Kiln");
    t.run("query 'TABLE length(file.inlinks) AS inlinks FROM #studio'");
    t.run("recall porcelain");
    t.run("doctor");
    t.run("init --layout working-memory");
    t.run("init");
    t.run("jobs");
    t.run("stop");
    t.run("stop");
    assert_snapshot!(t, @r"
    $ spren status
    not running for $ROOT/vault
    $ spren search cone
    Kiln.md:5
      It fires to cone 6. See [[Glaze]] and [[Bricks]].
    $ spren status
    running for $ROOT/vault (pid …)
    2 notes, 3 links, 0 open tasks (plain layout, … watching)
    log: $ROOT/spren/state/<id1>/daemon.log
    $ spren read Kiln --meta
    [Kiln.md version <id2>]
    tags: studio
    links: Glaze.md, Bricks (unresolved)
    # Kiln
    $ spren read Klin
    [stderr] error: no note is called `Klin`
    [stderr] hint: did you mean Kiln.md?
    [exit status 1]
    $ spren links Kiln
    <- Glaze.md
    -> Glaze.md
    $ spren query 'TABLE length(file.inlinks) AS inlinks FROM #studio'
    File    | inlinks
    Kiln.md | 1
    $ spren recall porcelain
    [stderr] no line matches
    $ spren doctor
    broken-link (1): correct the link, or create what it names
      Kiln.md: no file is called `Bricks`
    $ spren init --layout working-memory
    done: set up $ROOT/vault as a working-memory vault (operation 1, version <id3>)
    $ spren init
    nothing changed: set up $ROOT/vault as a working-memory vault
    $ spren jobs
    compact         0 * * * *     next 2026-05-20 13:00
    idle            0 9 * * *     next 2026-05-21 09:00
    accessed        30 3 * * *    next 2026-05-21 03:30
    memory-graph    40 * * * *    next 2026-05-20 12:40
    prune-git-notes off
    $ spren stop
    stopped
    $ spren stop
    not running
    ");
}

#[test]
fn remember_recall_and_context_in_a_working_memory() {
    let w = World::laid_out("working-memory");
    let mut t = Transcript::of(&w);
    t.run("context");
    t.run("remember 'Decided to fire on Fridays, as power is cheap then'");
    t.run("remember 'Decided to fire on Fridays, as power is cheap then'");
    t.run("remember 'Decided to fire on Sundays, as power is cheap then'");
    t.run("new entity Probe --body 'The thermocouple in the roof.'");
    t.run("record gotcha Probe 'Reads low' --cause oxide --solution 'polish it'");
    t.run("recall 'when is power cheap?'");
    t.run("recall 'why does the probe read low?' --conversation one");
    t.run("recall 'why does the probe read low?' --conversation one");
    t.run("context");
    assert_snapshot!(t, @r"
    $ spren context
    [stderr] nothing to tell yet: there is no preference, due task or session of this project
    $ spren remember 'Decided to fire on Fridays, as power is cheap then'
    done: remember under Decisions Made in claude/projects/kiln/sessions/2026-05-20-kiln.md (operation 2, 2 files, version <id1>)
    $ spren remember 'Decided to fire on Fridays, as power is cheap then'
    nothing changed: already remembered at claude/projects/kiln/sessions/2026-05-20-kiln.md:14
    $ spren remember 'Decided to fire on Sundays, as power is cheap then'
    done: remember under Decisions Made in claude/projects/kiln/sessions/2026-05-20-kiln.md (operation 3, version <id2>)
    similar: claude/projects/kiln/sessions/2026-05-20-kiln.md:14  Decided to fire on Fridays, as power is cheap then
    $ spren new entity Probe --body 'The thermocouple in the roof.'
    done: create claude/projects/kiln/entities/Probe.md (operation 4, 2 files, version <id3>)
    $ spren record gotcha Probe 'Reads low' --cause oxide --solution 'polish it'
    done: record a gotcha in claude/projects/kiln/entities/Probe.md (operation 5, version <id4>)
    $ spren recall 'when is power cheap?'
    [claude/projects/kiln/sessions/2026-05-20-kiln.md 2026-05-20]
    ## Decisions Made
    - Decided to fire on Fridays, as power is cheap then
    - Decided to fire on Sundays, as power is cheap then
    $ spren recall 'why does the probe read low?' --conversation one
    [claude/projects/kiln/entities/Probe.md 2026-05-20]
    status: active
    …
    ## Overview
    The thermocouple in the roof.

    ## Gotchas & Troubleshooting

    ### Reads low
    **Root Cause:** oxide
    **Solution:** polish it
    [claude/projects/kiln/_index.md 2026-05-20]
    ## Key Entities
    - [[Probe]]
    $ spren recall 'why does the probe read low?' --conversation one
    [stderr] no new line matches
    $ spren context
    ## Decided lately
    - [[2026-05-20-kiln]] 2026-05-20: Decided to fire on Fridays, as power is cheap then
    - [[2026-05-20-kiln]] 2026-05-20: Decided to fire on Sundays, as power is cheap then
    ## Related notes
    - [[Probe]] The thermocouple in the roof.
    ");
}

#[test]
fn a_conflict_and_its_resolution() {
    let w = World::with(&[("Kiln.md", "# Kiln\nIt is electric.\n\n## Log\n- Fired to cone 6\n")]);
    let mut t = Transcript::of(&w);
    t.run("--agent ada read Kiln");
    t.remark("The user changes `electric` to `gas-fired` in an editor.");
    w.edit("Kiln.md", "electric", "gas-fired");
    t.run("--agent ada patch Kiln --section Log --append '- Fired to cone 10'");
    t.run("review");
    t.run("resolve <id2> --merge");
    t.cat("Kiln.md");
    t.run("review");
    assert_snapshot!(t, @r"
    $ spren --agent ada read Kiln
    [Kiln.md version <id1>]
    # Kiln
    It is electric.

    ## Log
    - Fired to cone 6
    [The user changes `electric` to `gas-fired` in an editor.]
    $ spren --agent ada patch Kiln --section Log --append '- Fired to cone 10'
    Their edit of Kiln.md:
    --- base
    +++ theirs
    @@ -1,4 +1,4 @@
     # Kiln
    -It is electric.
    +It is gas-fired.

     ## Log

    Yours:
    --- base
    +++ ours
    @@ -4,2 +4,3 @@
     ## Log
     - Fired to cone 6
    +- Fired to cone 10
    [stderr] conflict: Kiln.md has changed since it was read, so nothing was written
    [stderr] hint: your text is kept; run `spren resolve <id2>` with --merge, --keep-theirs, --as-section or --with FILE
    [exit status 3]
    $ spren review
    <id2>  conflict  Kiln.md
      a write met a newer edit, and the two can be merged
        --- base
        +++ theirs
        @@ -1,4 +1,4 @@
         # Kiln
        -It is electric.
        +It is gas-fired.

         ## Log
        --- base
        +++ ours
        @@ -4,2 +4,3 @@
         ## Log
         - Fired to cone 6
        +- Fired to cone 10
    $ spren resolve <id2> --merge
    done: resolve the conflict in Kiln.md by merging (operation 1, version <id3>)
    $ cat Kiln.md
    # Kiln
    It is gas-fired.

    ## Log
    - Fired to cone 6
    - Fired to cone 10
    $ spren review
    nothing waits for review
    ");
}

#[test]
fn compaction_and_review() {
    let w = with_an_old_session();
    let mut t = Transcript::of(&w);
    t.run("compact");
    t.cat(PROBE);
    t.cat("claude/projects/kiln/_index.md");
    t.run("review");
    t.run("review accept <id2>");
    t.run("review");
    t.run("context");
    assert_snapshot!(t, @r"
    $ spren compact
    done: compact claude/projects/kiln/sessions/2026-05-01-probe.md (operation 1, 4 files, version <id1>)
    $ cat claude/projects/kiln/entities/Probe.md
    ---
    type: entity
    project: kiln
    updated: 2026-05-20
    ---
    # Probe

    ## Key Decisions
    - 2026-05-01: Type S for the Probe, as it lasts ([[2026-05-01-probe]])

    ## References
    - [[2026-05-01-probe]]
    $ cat claude/projects/kiln/_index.md
    ---
    type: project-index
    project: kiln
    created: 2026-05-20
    updated: 2026-05-20
    ---
    # kiln

    ## Key Entities
    - [[Probe]]

    ## Recent Focus
    - 2026-05-01: [[2026-05-01-probe]]

    ## Next Steps

    ### 2026-05-01
    From [[2026-05-01-probe]]:

    - [ ] Order wire
    $ spren review
    <id2>  preference  claude/projects/kiln/archive/sessions/2026-05-01-probe.md
      keep this preference? I prefer metric screws
    $ spren review accept <id2>
    done: file a preference in claude/global/entities/User Preferences.md (operation 2, version <id3>)
    $ spren review
    nothing waits for review
    $ spren context
    ## Critical, and preferences
    - [[User Preferences]] I prefer metric screws
    ## Open threads
    - [[_index]] open: Order wire
    ## Decided lately
    - [[2026-05-01-probe]] 2026-05-01: Type S for the Probe, as it lasts
    ");
}

#[test]
fn tasks_idle_and_snooze() {
    let w = World::with(&[(
        "Studio.md",
        "- [ ] Order clay ➕ 2026-04-25\n- [ ] Grind the shelves ➕ 2026-05-08\n",
    )]);
    let mut t = Transcript::of(&w);
    t.run("idle");
    t.run("task add 'Mix ash glaze' --due tomorrow --priority high");
    t.run("snooze <id1> --days 3");
    t.run("task done <id2>");
    t.run("idle");
    t.run("tasks --all");
    t.cat("Studio.md");
    t.remark("Four days later.");
    w.travel("2026-05-24T12:00:00Z");
    t.run("idle");
    assert_snapshot!(t, @r#"
    $ spren idle
    <id1>   25 days  Order clay  (Studio.md:1)
    <id2>   12 days  Grind the shelves  (Studio.md:2)
    $ spren task add 'Mix ash glaze' --due tomorrow --priority high
    done: add the task "Mix ash glaze" to Tasks/tasks-inbox.md (operation 1, id <id3>, version <id4>)
    $ spren snooze <id1> --days 3
    done: snooze <id1> in Studio.md until 2026-05-23 (operation 2, version <id5>)
    $ spren task done <id2>
    done: complete "Grind the shelves" in Studio.md (operation 3, version <id6>)
    $ spren idle
    nothing is idle
    $ spren tasks --all
    <id3>  Mix ash glaze  (due 2026-05-21, high, Tasks/tasks-inbox.md:11)
    <id1>  Order clay  (Studio.md:1)
    <id7>  Grind the shelves  (done, Studio.md:2)
    $ cat Studio.md
    - [ ] Order clay ➕ 2026-04-25
    - [x] Grind the shelves ➕ 2026-05-08 ✅ 2026-05-20
    [Four days later.]
    $ spren idle
    <id1>   29 days  Order clay  (Studio.md:1)
    "#);
}

#[test]
fn move_log_and_undo() {
    let w =
        World::with(&[("Kiln.md", "# Kiln\n"), ("Diary.md", "Lit the [[Kiln]], and [it](Kiln.md) held.\n")]);
    let mut t = Transcript::of(&w);
    t.run("move Kiln Studio/Oven.md --dry-run");
    t.run("move Kiln Studio/Oven.md");
    t.run("--agent ada archive Oven");
    t.run("undo");
    t.run("log");
    t.run("log 1");
    t.run("undo");
    t.cat("Diary.md");
    t.run("undo");
    assert_snapshot!(t, @r"
    $ spren move Kiln Studio/Oven.md --dry-run
    rename from Kiln.md
    rename to Studio/Oven.md
    --- a/Diary.md
    +++ b/Diary.md
    @@ -1 +1 @@
    -Lit the [[Kiln]], and [it](Kiln.md) held.
    +Lit the [[Oven]], and [it](Oven.md) held.
    dry run: move Kiln.md to Studio/Oven.md
    $ spren move Kiln Studio/Oven.md
    done: move Kiln.md to Studio/Oven.md (operation 1, 3 files, version <id1>)
    $ spren --agent ada archive Oven
    done: archive Studio/Oven.md as Archive/Studio/Oven.md (operation 2, 2 files, version <id1>)
    $ spren undo
    done: undo 2: archive Studio/Oven.md as Archive/Studio/Oven.md (by ada) (operation 3, 2 files, version <id1>)
    $ spren log
       3  2026-05-20 12:00  undo 2: archive Studio/Oven.md as Archive/Studio/Oven.md (by ada)
       2  2026-05-20 12:00  archive Studio/Oven.md as Archive/Studio/Oven.md (by ada) (undone)
       1  2026-05-20 12:00  move Kiln.md to Studio/Oven.md
    $ spren log 1
       1  2026-05-20 12:00  move Kiln.md to Studio/Oven.md
    rename from Kiln.md
    rename to Studio/Oven.md
    --- a/Diary.md
    +++ b/Diary.md
    @@ -1 +1 @@
    -Lit the [[Kiln]], and [it](Kiln.md) held.
    +Lit the [[Oven]], and [it](Oven.md) held.
    $ spren undo
    done: undo 1: move Kiln.md to Studio/Oven.md (by an unnamed caller) (operation 4, 3 files, version <id2>)
    $ cat Diary.md
    Lit the [[Kiln]], and [it](Kiln.md) held.
    $ spren undo
    [stderr] error: there is nothing to undo
    [stderr] hint: `spren log` lists what was done
    [exit status 1]
    ");
}

#[test]
fn a_second_brains_day() {
    let w = World::laid_out("second-brain");
    let mut t = Transcript::of(&w);
    t.run("new project 'Wood kiln' --body 'Build a small wood kiln.'");
    t.feed("write Work/Ideas/slip", "Try [[Wood ash]] in the [[wood-kiln]].\n");
    t.cat("Work/Ideas/slip.md");
    t.run("task add 'Order bricks' --due today --link wood-kiln");
    t.run("remember 'Finished the arch'");
    t.cat("Log/Daily/2026-05-20.md");
    t.run("protocol add check-in 'Ask about sleep'");
    t.run("route 'time for a check-in'");
    t.run("protocol switch check-in off");
    t.run("flag auto_archive false");
    t.run("inbox-rule '#recipe' Notes/Resources");
    t.run("jobs run hot-memory");
    t.run("context");
    assert_snapshot!(t, @r#"
    $ spren new project 'Wood kiln' --body 'Build a small wood kiln.'
    done: create Work/Projects/wood-kiln.md (operation 2, 2 files, version <id1>)
    $ spren write Work/Ideas/slip <<END
    Try [[Wood ash]] in the [[wood-kiln]].
    END
    done: create Work/Ideas/slip.md (operation 3, 2 files, version <id2>)
    $ cat Work/Ideas/slip.md
    ---
    node_type: idea
    created: 2026-05-20
    status: active
    connected:
      - "[[Inbox/Wood ash]]"
      - "[[Work/Projects/wood-kiln]]"
    ---
    Try [[Wood ash]] in the [[wood-kiln]].
    $ spren task add 'Order bricks' --due today --link wood-kiln
    done: add the task "Order bricks" to Tasks/tasks-inbox.md (operation 4, id <id3>, version <id4>)
    $ spren remember 'Finished the arch'
    done: remember under Progress in Log/Daily/2026-05-20.md (operation 5, version <id5>)
    $ cat Log/Daily/2026-05-20.md
    ---
    node_type: log
    status: active
    created: 2026-05-20
    updated: 2026-05-20
    connected:
      - "[[Work/Projects/wood-kiln]]"
    tags: []
    ---
    # 2026-05-20

    ## Progress
    - Finished the arch

    ## Related
    - [[Work/Projects/wood-kiln|Wood kiln]]
    $ spren protocol add check-in 'Ask about sleep'
    done: add an instruction to the check-in protocol (operation 6, version <id6>)
    $ spren route 'time for a check-in'
    [.second-brain/Protocols/check-in-protocol.md]
    ## Check-in
    Use when: check-in, daily review, brain dump, journal, wrap up the day

    1. Let the user talk. Do not read out a list of questions.
    2. Sort what they said into projects, ideas, people, lessons and tasks. One idea makes one note.
    3. Search before creating: add to a note that exists rather than starting its twin.
    4. Ask only about what is missing, such as a deadline or a next action.
    5. Write the notes, the tasks and today's log in one `spren apply`.
    6. Say in two or three lines what was saved.
    [.second-brain/Protocols/check-in-protocol.md]
    ## Standing instructions
    - Ask about sleep
    $ spren protocol switch check-in off
    done: switch the check-in protocol off (operation 7, version <id7>)
    $ spren flag auto_archive false
    done: set the flag auto_archive to false (operation 8, version <id8>)
    $ spren inbox-rule '#recipe' Notes/Resources
    done: sort #recipe into Notes/Resources (operation 9, version <id9>)
    $ spren jobs run hot-memory
    hot-memory ok: refresh hot memory and the graph index
    $ spren context
    ## System state
    - [[system-state]] Active Protocols: check-in: off, entity: on, linking: on
    - [[system-state]] Behavioral Flags: auto_archive: false, moc_suggestions: true
    ## Due
    - [[tasks-inbox]] due 2026-05-20: Order bricks Wood kiln
    ## Active projects
    - [[wood-kiln]] Wood kiln: its next action is due
    ## Related notes
    - [[slip]] Try Wood ash in the wood-kiln.
    "#);
}

#[test]
fn git_notes() {
    let w = World::with_repository();
    let mut t = Transcript::of(&w);
    t.run("git-notes sync --start");
    t.run("git-notes remember 'Chose SQLite for the cache' -t storage -i h");
    t.run("git-notes evolve <id2> 'It now holds the journal too'");
    t.run("git-notes get storage");
    t.run("git-notes recall --id <id2>");
    t.run("git-notes");
    t.run("recall 'what holds the cache?'");
    t.run("projects");
    t.run("git-notes forget <id2>");
    t.run("git-notes search cache");
    assert_snapshot!(t, @r#"
    $ spren git-notes sync --start
    {"b":"main","t":{"kiln":1},"n":1,"h":[{"id":"<id1>","s":"kiln; main; mixed"}]}
    $ spren git-notes remember 'Chose SQLite for the cache' -t storage -i h
    <id2>
    $ spren git-notes evolve <id2> 'It now holds the journal too'
    ok
    $ spren git-notes get storage
    {"topic":"storage","mem":[{"id":"<id2>","s":"Chose SQLite for the cache","t":"decision","i":"h","b":"main"}]}
    $ spren git-notes recall --id <id2>
    {"d":"Chose SQLite for the cache","e":["chose","cache","sqlite","chose sqlite"],"t":"decision","g":["storage"],"i":"h","b":"main","c":"2026-05-20T12:00:00","u":"2026-05-20T12:00:00","a":1,"ev":[{"n":"It now holds the journal too","t":"20260520_120000","b":"main"}]}
    $ spren git-notes
    {"b":"main","n":2,"t":["kiln","chose"],"recent":["<id1>","<id2>"]}
    $ spren recall 'what holds the cache?'
    [git-notes:kiln/<id2> 2026-05-20]
    Chose SQLite for the cache
    later: It now holds the journal too
    $ spren projects
    kiln  $ROOT/kiln  (2 documents in git-notes)
    $ spren git-notes forget <id2>
    ok
    $ spren git-notes search cache
    {"query":"cache","results":[]}
    "#);
}

#[test]
fn gcc() {
    let w = World::with_repository();
    let mut t = Transcript::of(&w);
    t.run("gcc context");
    t.run("gcc init");
    t.run("gcc commit 'Probe fitted' --files probe.rs");
    t.run("gcc branch type-s --purpose 'Try a type S probe'");
    t.run("gcc log --observation 'It reads true' --thought 'Keep it' --action 'Ordered two' --dry-run");
    t.run("gcc merge type-s --summary 'Type S does not drift'");
    t.run("gcc context");
    t.run("search drift");
    assert_snapshot!(t, @r"
    $ spren gcc context
    [stderr] error: $ROOT/kiln has no .GCC memory
    [stderr] hint: create it with `spren gcc init`
    [exit status 1]
    $ spren gcc init
    done: gcc: create .GCC (operation 1, 4 files, version <id1>)
    $ spren gcc commit 'Probe fitted' --files probe.rs
    done: gcc: commit C001 on main: Probe fitted (operation 2, 4 files, id C001, version <id2>)
    $ spren gcc branch type-s --purpose 'Try a type S probe'
    done: gcc: start the branch type-s (operation 3, 6 files, version <id3>)
    $ spren gcc log --observation 'It reads true' --thought 'Keep it' --action 'Ordered two' --dry-run
    --- a/.GCC/branches/type-s/log.md
    +++ b/.GCC/branches/type-s/log.md
    @@ -2,2 +2,8 @@

     > Oldest first. Past 50 entries, older ones move to log-archive.md.
    +
    +---
    +**[OTA-001]** 2026-05-20T12:00:00Z | Branch: type-s
    +- **Observation**: It reads true
    +- **Thought**: Keep it
    +- **Action**: Ordered two
    dry run: gcc: log OTA-001 on type-s
    $ spren gcc merge type-s --summary 'Type S does not drift'
    done: gcc: merge the branch type-s (operation 4, 5 files, id C002, version <id4>)
    $ spren gcc context
    # Branch: main

    ## [INIT] Project initialized
    - **Date**: 2026-05-20T12:00:00Z
    - **Branch**: main
    - **Summary**: Memory for this project starts here.

    ## [C001] Probe fitted
    - **Date**: 2026-05-20T12:00:00Z
    - **Branch**: main
    - **Branch Purpose**: The main line of work
    - **Previous Progress**: Memory for this project starts here.
    - **This Commit's Contribution**: Probe fitted
    - **Files touched**: probe.rs

    ## [C002] Merge branch type-s
    - **Date**: 2026-05-20T12:00:00Z
    - **Branch**: main
    - **Branch Purpose**: The main line of work
    - **Previous Progress**: Probe fitted
    - **This Commit's Contribution**: Tried: Try a type S probe. Outcome: Type S does not drift
    - **Files touched**: none
    $ spren search drift
    gcc:kiln/commit.md/C002:6
      - **This Commit's Contribution**: Tried: Try a type S probe. Outcome: Type S does not drift
    gcc:kiln/log.md:20
      - **Thought**: Type S does not drift
    ");
}

#[test]
fn memory_graph() {
    let w = World::with_repository();
    let mut t = Transcript::of(&w);
    t.run("memory-graph init --name Ada");
    t.run("memory-graph set repo:kiln lang=Rust");
    t.run("memory-graph link user:primary owns repo:kiln");
    t.run("memory-graph log 'Calibrated the probe'");
    t.run("memory-graph list");
    t.run("memory-graph subgraph repo:kiln");
    t.run("memory-graph get repo:oven");
    t.run("recall rust");
    assert_snapshot!(t, @r"
    $ spren memory-graph init --name Ada
    done: memory-graph: set up the graph (operation 1, 2 files, version <id1>)
    $ spren memory-graph set repo:kiln lang=Rust
    done: memory-graph: set repo:kiln (operation 2, 2 files, version <id2>)
    $ spren memory-graph link user:primary owns repo:kiln
    done: memory-graph: link user:primary owns repo:kiln (operation 3, version <id3>)
    $ spren memory-graph log 'Calibrated the probe'
    done: memory-graph: log a task (operation 4, version <id4>)
    $ spren memory-graph list
    user:primary  name=Ada
    repo:kiln  lang=Rust
    $ spren memory-graph subgraph repo:kiln
    user:primary  name=Ada
    repo:kiln  lang=Rust
    user:primary owns repo:kiln
    $ spren memory-graph get repo:oven
    [stderr] error: there is no node `repo:oven`
    [stderr] hint: did you mean repo:kiln?
    [exit status 1]
    $ spren recall rust
    [memory-graph:kiln/repo:kiln]
    type: repo
    lang: Rust
    ");
}
