//! The replies that programs read, key by key.

use insta::assert_snapshot;

use crate::transcript::Transcript;
use crate::transcripts::with_an_old_session;
use crate::world::*;

#[test]
fn the_json_of_vault_writes_that_have_more_to_say() {
    let w = with_an_old_session();
    let mut t = Transcript::of(&w);
    t.run("--json init --layout working-memory");
    t.run("--json compact --dry-run");
    t.run("--json remember 'Decided to fire on Fridays'");
    t.run("--json remember 'Decided to fire on Fridays'");
    t.run("--json --agent ada task add 'Order clay'");
    t.run("--json undo");
    t.feed("--json apply -", "[{\"command\": \"task-add\", \"text\": \"Order sand\"}]\n");
    t.feed("apply -", "[{\"command\": \"task-add\", \"text\": \"Order grog\"}]\n");
    assert_snapshot!(t, @r###"
    $ spren --json init --layout working-memory
    {"operation":"1","path":".spren.yaml","version":"<id1>","summary":"set up $ROOT/vault as a working-memory vault","paths":[".spren.yaml"],"layout":"working-memory"}
    $ spren --json compact --dry-run
    {"operation":null,"path":"claude/projects/kiln/archive/sessions/2026-05-01-probe.md","version":"<id2>","summary":"compact claude/projects/kiln/sessions/2026-05-01-probe.md","paths":["claude/projects/kiln/archive/sessions/2026-05-01-probe.md","claude/projects/kiln/_index.md","claude/projects/kiln/entities/Probe.md","claude/projects/kiln/sessions/2026-05-01-probe.md"],"dry_run":true,"diff":"rename from claude/projects/kiln/sessions/2026-05-01-probe.md\nrename to claude/projects/kiln/archive/sessions/2026-05-01-probe.md\n--- a/claude/projects/kiln/sessions/2026-05-01-probe.md\n+++ b/claude/projects/kiln/archive/sessions/2026-05-01-probe.md\n@@ -3,5 +3,6 @@\n project: kiln\n created: 2026-05-01\n-status: active\n+status: archived\n+compacted_date: 2026-05-20\n ---\n # Session\n--- /dev/null\n+++ b/claude/projects/kiln/_index.md\n@@ -0,0 +1,20 @@\n+---\n+type: project-index\n+project: kiln\n+created: 2026-05-20\n+updated: 2026-05-20\n+---\n+# kiln\n+\n+## Key Entities\n+- [[Probe]]\n+\n+## Recent Focus\n+- 2026-05-01: [[2026-05-01-probe]]\n+\n+## Next Steps\n+\n+### 2026-05-01\n+From [[2026-05-01-probe]]:\n+\n+- [ ] Order wire\n--- a/claude/projects/kiln/entities/Probe.md\n+++ b/claude/projects/kiln/entities/Probe.md\n@@ -2,7 +2,11 @@\n type: entity\n project: kiln\n-updated: 2026-04-01\n+updated: 2026-05-20\n ---\n # Probe\n \n ## Key Decisions\n+- 2026-05-01: Type S for the Probe, as it lasts ([[2026-05-01-probe]])\n+\n+## References\n+- [[2026-05-01-probe]]\n","steps":[{"command":"patch","note":"claude/projects/kiln/sessions/2026-05-01-probe.md","set":["status=archived","compacted_date=2026-05-20"],"base":"<id3>"},{"command":"move","note":"claude/projects/kiln/sessions/2026-05-01-probe.md","path":"claude/projects/kiln/archive/sessions/2026-05-01-probe.md"},{"command":"patch","note":"claude/projects/kiln/entities/Probe.md","section":"## Key Decisions","create_section":true,"append":"- 2026-05-01: Type S for the Probe, as it lasts ([[2026-05-01-probe]])"},{"command":"patch","note":"claude/projects/kiln/entities/Probe.md","section":"References","create_section":true,"append":"- [[2026-05-01-probe]]"},{"command":"write","path":"claude/projects/kiln/_index.md","content":"---\ntype: project-index\nproject: kiln\ncreated: 2026-05-20\nupdated: 2026-05-20\n---\n# kiln\n\n## Key Entities\n- [[Probe]]\n\n## Recent Focus\n- 2026-05-01: [[2026-05-01-probe]]\n\n## Next Steps\n\n### 2026-05-01\nFrom [[2026-05-01-probe]]:\n\n- [ ] Order wire\n","create":true},{"command":"propose","text":"I prefer metric screws","note":"claude/projects/kiln/archive/sessions/2026-05-01-probe.md"}]}
    $ spren --json remember 'Decided to fire on Fridays'
    {"operation":"2","path":"claude/projects/kiln/sessions/2026-05-20-kiln.md","version":"<id4>","summary":"remember under Decisions Made in claude/projects/kiln/sessions/2026-05-20-kiln.md","paths":["claude/projects/kiln/sessions/2026-05-20-kiln.md","claude/projects/kiln/_index.md"],"type":"decision","section":"Decisions Made"}
    $ spren --json remember 'Decided to fire on Fridays'
    {"operation":null,"path":"claude/projects/kiln/sessions/2026-05-20-kiln.md","version":"<id4>","summary":"already remembered at claude/projects/kiln/sessions/2026-05-20-kiln.md:14","paths":[],"type":"decision","duplicate":true}
    $ spren --json --agent ada task add 'Order clay'
    {"operation":"3","path":"Tasks/tasks-inbox.md","version":"<id5>","summary":"add the task \"Order clay\" to Tasks/tasks-inbox.md","paths":["Tasks/tasks-inbox.md"],"id":"<id6>"}
    $ spren --json undo
    {"operation":"4","path":null,"version":null,"summary":"undo 3: add the task \"Order clay\" to Tasks/tasks-inbox.md (by ada)","paths":["Tasks/tasks-inbox.md"],"agent":"ada"}
    $ spren --json apply - <<END
    [{"command": "task-add", "text": "Order sand"}]
    END
    {"operation":"5","path":"Tasks/tasks-inbox.md","version":"<id7>","summary":"add the task \"Order sand\" to Tasks/tasks-inbox.md","paths":["Tasks/tasks-inbox.md"]}
    $ spren apply - <<END
    [{"command": "task-add", "text": "Order grog"}]
    END
    done: add the task "Order grog" to Tasks/tasks-inbox.md (operation 6, version <id8>)
    "###);
}

#[test]
fn the_json_of_doctor_in_a_second_brain() {
    let w = World::new();
    let mut t = Transcript::of(&w);
    t.run("--json init --layout second-brain");
    t.remark("The user writes a note without properties.");
    w.put("Work/Ideas/slip.md", "Try [[tasks-inbox]].\n");
    w.date("Work/Ideas/slip.md", NOW);
    t.run("--json doctor");
    t.run("doctor --fix --dry-run");
    t.run("--json doctor --fix");
    assert_snapshot!(t, @r#"
    $ spren --json init --layout second-brain
    {"operation":"1","path":".spren.yaml","version":"<id1>","summary":"set up $ROOT/vault as a second-brain vault","paths":[".spren.yaml",".second-brain/config.md",".second-brain/Memory/hot-memory.md",".second-brain/Memory/system-state.md",".second-brain/Protocols/check-in-protocol.md",".second-brain/Protocols/entity-protocol.md",".second-brain/Protocols/linking-protocol.md","Tasks/tasks-inbox.md"],"layout":"second-brain"}
    [The user writes a note without properties.]
    $ spren --json doctor
    {"problems":[{"kind":"missing-properties","path":"Work/Ideas/slip.md","message":"it lacks node_type, created","hint":"`spren doctor --fix` mends this"}]}
    $ spren doctor --fix --dry-run
    --- a/Work/Ideas/slip.md
    +++ b/Work/Ideas/slip.md
    @@ -1 +1,7 @@
    +---
    +node_type: idea
    +created: 2026-05-20
    +connected:
    +  - "[[Tasks/tasks-inbox]]"
    +---
     Try [[tasks-inbox]].
    dry run: mend 1 note
    missing-properties (1): `spren doctor --fix` mends this
      Work/Ideas/slip.md: it lacks node_type, created
    $ spren --json doctor --fix
    {"problems":[],"operation":"2","path":null,"version":null,"summary":"mend 1 note","paths":["Work/Ideas/slip.md"],"diff":"--- a/Work/Ideas/slip.md\n+++ b/Work/Ideas/slip.md\n@@ -1 +1,7 @@\n+---\n+node_type: idea\n+created: 2026-05-20\n+connected:\n+  - \"[[Tasks/tasks-inbox]]\"\n+---\n Try [[tasks-inbox]].\n"}
    "#);
}

#[test]
fn the_json_of_repository_memory() {
    let w = World::with_repository();
    let mut t = Transcript::of(&w);
    t.run("--json git-notes remember 'Chose SQLite'");
    t.run("--json git-notes recall --id <id1>");
    t.run("--json git-notes search sqlite");
    t.run("--json gcc init");
    t.run("--json gcc commit 'Probe fitted'");
    t.run("--json gcc branch type-s");
    t.run("--json gcc log --observation Low --thought Oxide --action Polished");
    t.run("--json gcc context --log");
    t.run("--json memory-graph init --name Ada");
    t.run("--json memory-graph set repo:kiln lang=Rust");
    t.run("--json memory-graph link user:primary owns repo:kiln");
    t.run("--json memory-graph log 'Calibrated the probe'");
    t.run("--json memory-graph get repo:kiln");
    t.run("--json memory-graph subgraph repo:kiln");
    t.run("--json memory-graph list --type repo");
    assert_snapshot!(t, @r#"
    $ spren --json git-notes remember 'Chose SQLite'
    {"operation":"1","path":"refs/notes/mem-main","version":null,"summary":"git-notes: remember <id1> in $ROOT/kiln","paths":["refs/notes/mem-main","refs/notes/ent-main","refs/notes/idx-main"],"output":"<id1>","result":"<id1>"}
    $ spren --json git-notes recall --id <id1>
    {"operation":"2","path":"refs/notes/mem-main","version":null,"summary":"git-notes: count a recall of <id1> in $ROOT/kiln","paths":["refs/notes/mem-main"],"output":"{\"d\":\"Chose SQLite\",\"e\":[\"chose\",\"sqlite\",\"chose sqlite\"],\"t\":\"decision\",\"g\":[],\"i\":\"n\",\"b\":\"main\",\"c\":\"2026-05-20T12:00:00\",\"u\":\"2026-05-20T12:00:00\",\"a\":1}","result":{"d":"Chose SQLite","e":["chose","sqlite","chose sqlite"],"t":"decision","g":[],"i":"n","b":"main","c":"2026-05-20T12:00:00","u":"2026-05-20T12:00:00","a":1}}
    $ spren --json git-notes search sqlite
    {"output":"{\"query\":\"sqlite\",\"results\":[{\"id\":\"<id1>\",\"s\":\"Chose SQLite\",\"t\":\"decision\",\"i\":\"n\",\"b\":\"main\"}]}","result":{"query":"sqlite","results":[{"id":"<id1>","s":"Chose SQLite","t":"decision","i":"n","b":"main"}]}}
    $ spren --json gcc init
    {"operation":"3","path":".GCC/main.md","version":"<id2>","summary":"gcc: create .GCC","paths":[".GCC/main.md",".GCC/metadata.yaml",".GCC/commit.md",".GCC/log.md"]}
    $ spren --json gcc commit 'Probe fitted'
    {"operation":"4","path":".GCC/commit.md","version":"<id3>","summary":"gcc: commit C001 on main: Probe fitted","paths":[".GCC/main.md",".GCC/commit.md",".GCC/log.md"],"id":"C001"}
    $ spren --json gcc branch type-s
    {"operation":"5","path":".GCC/branches/type-s/summary.md","version":"<id4>","summary":"gcc: start the branch type-s","paths":[".GCC/branches/type-s/summary.md",".GCC/branches/type-s/commit.md",".GCC/branches/type-s/log.md",".GCC/metadata.yaml",".GCC/main.md",".GCC/log.md"]}
    $ spren --json gcc log --observation Low --thought Oxide --action Polished
    {"operation":"6","path":".GCC/branches/type-s/log.md","version":"<id5>","summary":"gcc: log OTA-001 on type-s","paths":[".GCC/branches/type-s/log.md"],"id":"OTA-001"}
    $ spren --json gcc context --log
    {"branch":"type-s","output":"---\n**[OTA-001]** 2026-05-20T12:00:00Z | Branch: type-s\n- **Observation**: Low\n- **Thought**: Oxide\n- **Action**: Polished"}
    $ spren --json memory-graph init --name Ada
    {"operation":"7","path":"memory/graph.json","version":"<id6>","summary":"memory-graph: set up the graph","paths":["memory/graph.json","memory/hot-cache.md"]}
    $ spren --json memory-graph set repo:kiln lang=Rust
    {"operation":"8","path":"memory/graph.json","version":"<id7>","summary":"memory-graph: set repo:kiln","paths":["memory/graph.json","memory/hot-cache.md"]}
    $ spren --json memory-graph link user:primary owns repo:kiln
    {"operation":"9","path":"memory/graph.json","version":"<id8>","summary":"memory-graph: link user:primary owns repo:kiln","paths":["memory/graph.json"]}
    $ spren --json memory-graph log 'Calibrated the probe'
    {"operation":"10","path":"memory/graph.json","version":"<id9>","summary":"memory-graph: log a task","paths":["memory/graph.json"]}
    $ spren --json memory-graph get repo:kiln
    {"operation":null,"path":null,"version":null,"summary":"","paths":[],"id":"repo:kiln","node":{"type":"repo","lang":"Rust"},"output":"type: repo\nlang: Rust"}
    $ spren --json memory-graph subgraph repo:kiln
    {"operation":null,"path":null,"version":null,"summary":"","paths":[],"nodes":{"user:primary":{"type":"user","name":"Ada"},"repo:kiln":{"type":"repo","lang":"Rust"}},"edges":[{"from":"user:primary","to":"repo:kiln","rel":"owns"}],"output":"user:primary  name=Ada\nrepo:kiln  lang=Rust\nuser:primary owns repo:kiln"}
    $ spren --json memory-graph list --type repo
    {"nodes":{"repo:kiln":{"type":"repo","lang":"Rust"}},"edges":[],"output":"repo:kiln  lang=Rust"}
    "#);
}
