//! Each memory system's own story, played once through the skill's commands and once through MCP alone.
//! The transcripts are in `snapshots/`.

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::mcp::Mcp;
use crate::transcript::Transcript;
use crate::world::*;

/// An agent that has either a shell or the tools.
struct Agent<'a> {
    w: &'a World,
    t: Transcript<'a>,
    mcp: Option<Mcp>,
    project: &'static str,
}

impl Agent<'_> {
    fn step(&mut self, line: &str, tool: &str, arguments: Value) {
        match &mut self.mcp {
            Some(mcp) => self.t.call(mcp, tool, arguments),
            None if self.project == "kiln" => self.t.run(line),
            None => self.t.run(&format!("{line} -C ../{}", self.project)),
        }
    }

    fn context(&mut self) {
        self.step("context", "context", json!({}));
    }

    fn remember(&mut self, text: &str) {
        self.step(&format!("remember {}", quoted(text)), "remember", json!({"text": text}));
    }

    fn batch(&mut self, steps: Value) {
        match &mut self.mcp {
            Some(mcp) => self.t.call(mcp, "batch", json!({"steps": steps})),
            None => self.t.feed("apply -", &format!("{steps}\n")),
        }
    }

    fn in_repository(&mut self, lines: &[&str]) {
        for line in lines {
            self.step(line, "repository_memory", json!({"args": shlex::split(line).unwrap()}));
        }
    }

    fn accept(&mut self, kind: &str) {
        self.step("review", "review", json!({}));
        let id = self.t.id(&self.w.review_id(kind));
        self.step(&format!("review accept {id}"), "review", json!({"id": id, "action": "accept"}));
    }

    /// A new conversation, on that day and in that project.
    fn return_on(&mut self, day: &str, project: &'static str) {
        self.w.travel(&format!("2026-{day}T12:00:00Z"));
        self.t.remark(&format!("2026-{day}, in {project}"));
        self.project = project;
        let folder = self.w.root.join(project);
        std::fs::create_dir_all(&folder).unwrap();
        self.w.set("CLAUDE_PROJECT_DIR", folder.to_str().unwrap());
        self.mcp = self.mcp.take().map(|_| Mcp::initialized(self.w));
    }

    /// What the schedule would do.
    fn job(&mut self, name: &str) {
        self.w.ok(&format!("jobs run {name}"));
        self.t.remark(&format!("the job {name} runs"));
    }
}

/// Both ways must leave the same notes and files.
fn play(name: &str, world: fn() -> World, story: fn(&mut Agent<'_>)) {
    let outcomes = in_parallel(2, |nth| {
        let w = world();
        // The story says when a job runs.
        let jobs = "compact idle accessed memory-graph hot-memory archive-tasks sort-inbox moc check-in weekly-review";
        let off: String = jobs.split(' ').map(|job| format!("  {job}: off\n")).collect();
        w.put(".spren.yaml", format!("schedules:\n{off}"));
        let mut agent = Agent {
            w: &w,
            t: Transcript::of(&w),
            mcp: (nth == 1).then(|| Mcp::initialized(&w)),
            project: "kiln",
        };
        story(&mut agent);
        let mut files = w.snapshot();
        files.retain(|path, _| !path.starts_with(".second-brain"));
        (
            agent.t.to_string(),
            files,
            snapshot(&w.project).into_keys().filter(|path| !path.starts_with(".git")).collect::<Vec<_>>(),
        )
    });
    assert_snapshot!(format!("{name}_by_commands"), outcomes[0].0);
    assert_snapshot!(format!("{name}_by_tools"), outcomes[1].0);
    assert_eq!((&outcomes[0].1, &outcomes[0].2), (&outcomes[1].1, &outcomes[1].2));
}

#[test]
fn a_second_brains_first_run_and_first_week() {
    let world = || {
        let w = World::laid_out("second-brain");
        w.edit(".second-brain/config.md", "setup_complete: true", "setup_complete: false");
        w
    };
    play("second_brain", world, |a| {
        a.context();
        a.batch(json!([
            {"command": "new", "type": "project", "title": "Wood kiln", "body": "A kiln behind the studio."},
            {"command": "task-add", "text": "Order bricks", "due": "2026-05-22", "links": ["Wood kiln"]},
            {"command": "instruct", "protocol": "check-in", "text": "Ask about sleep"},
            {"command": "flag", "name": "check_in_time", "value": "20:30"},
            {"command": "flag", "name": "setup_complete", "value": "true"},
        ]));
        has(&a.w.get(".second-brain/config.md"), "check_in_time: \"20:30\"");

        a.return_on("05-21", "kiln");
        a.step("route 'time to check in'", "route", json!({"text": "time to check in"}));
        a.batch(json!([
            {"command": "new", "type": "person", "title": "Ada Potter", "body": "She builds kilns.", "links": ["Wood kiln"]},
            {"command": "new", "type": "idea", "title": "Ash glaze", "body": "Glaze from our own ash.", "links": ["Wood kiln"]},
            {"command": "patch", "note": "Wood kiln", "section": "Progress Notes", "append": "- The slab is poured"},
            {"command": "new", "type": "log", "title": "today", "body": "Poured the slab with [[Ada Potter]]."},
        ]));

        a.return_on("05-22", "kiln");
        a.context();
        a.step("task done order bricks", "tasks", json!({"action": "done", "text": "order bricks"}));
        a.remember("Decided to fire the Wood kiln in June");
        a.step("read yesterday --meta", "read_note", json!({"path": "yesterday", "meta": true}));

        a.return_on("05-24", "kiln");
        a.job("weekly-review");
        for path in [
            "Log/Weekly/2026-W21.md",
            "Log/Daily/2026-05-22.md",
            "Work/Projects/wood-kiln.md",
            "Tasks/tasks-inbox.md",
        ] {
            a.t.cat(path);
        }
        a.step("ls Work", "browse", json!({"folder": "Work"}));
    });
}

#[test]
fn a_session_is_compacted_recalled_elsewhere_promoted_and_then_in_conflict() {
    play(
        "working_memory",
        || World::laid_out("working-memory"),
        |a| {
            let body = "It measures the heat of a firing.";
            a.step(
                &format!("new entity Probe --body '{body}'"),
                "new_note",
                json!({"type": "entity", "title": "Probe", "body": body}),
            );
            a.remember("Decided on type S for the Probe, as type K drifts");
            let gotcha = "The Probe reads low when its sheath cracks";
            a.step(
                &format!("remember '{gotcha}' --type gotcha"),
                "remember",
                json!({"text": gotcha, "type": "gotcha"}),
            );
            a.remember("Need to order spare wire");
            a.remember("Decided to fire on Mondays");
            a.step("forget fire on Mondays", "forget", json!({"line": "fire on Mondays"}));
            a.w.date("claude/projects/kiln/sessions/2026-05-20-kiln.md", "2026-05-20T13:00:00Z");

            a.return_on("05-24", "kiln");
            a.step("compact", "compact", json!({}));
            a.context();

            a.return_on("05-25", "oven");
            a.step("recall 'why type S?'", "recall", json!({"query": "why type S?"}));
            a.return_on("05-26", "forge");
            a.step("search sheath --limit 1", "search_notes", json!({"query": "sheath", "limit": 1}));
            a.return_on("05-27", "oven");
            a.step("links Probe", "graph_query", json!({"start_node": "[[Probe]]"}));
            a.accept("promotion");

            a.step(
                "read Probe --section Overview --agent claude",
                "read_note",
                json!({"path": "Probe", "section": "Overview"}),
            );
            a.t.remark("the user edits the note");
            a.w.edit("claude/global/entities/Probe.md", "of a firing.", "of a firing, up to 1300 C.");
            a.step(
                "patch Probe --section References --append '- The data sheet' --agent claude",
                "update_note",
                json!({"path": "Probe", "section": "References", "append": "- The data sheet"}),
            );
            a.accept("conflict");
            a.t.cat("claude/global/entities/Probe.md");
        },
    );
}

#[test]
fn git_notes_follow_a_branch_and_its_merge() {
    play("git_notes", World::with_repository, |a| {
        a.in_repository(&["git-notes sync --start", "git-notes remember 'Chose SQLite for the queue' -i h"]);
        a.w.git("checkout -b feature/auth");
        a.w.git("commit --allow-empty -m auth");
        a.t.remark("git checkout -b feature/auth");
        a.in_repository(&[
            "git-notes remember 'Picked OAuth for logins' -t auth",
            "git-notes recall --last 1",
            "git-notes get queue",
        ]);
        a.w.git("checkout main");
        a.t.remark("git checkout main");
        a.in_repository(&["git-notes get auth"]);
        a.w.git("merge --no-ff feature/auth -m merged");
        a.t.remark("git merge feature/auth");
        a.accept("branch-merge");
        a.in_repository(&["git-notes get auth", "git-notes sync --end 'Logins work'", "git-notes branches"]);
    });
}

fn gcc_story(a: &mut Agent<'_>) {
    a.in_repository(&[
        "gcc commit 'Queue survives a restart' --files src/queue.rs",
        "gcc objective 'Upload a gigabyte without a stall'",
        "gcc dependency sqlite",
        "gcc branch redis --purpose 'See whether Redis is faster' --hypothesis 'The disk is the limit'",
        "gcc commit 'Measured both' --contribution 'They are equally fast'",
    ]);
    a.context();
    a.in_repository(&[
        "gcc merge redis --abandoned --summary 'No faster'",
        "gcc switch redis",
        "gcc objective gigabyte --done",
        "gcc proactive off",
        "gcc context --full --metadata",
    ]);
}

#[test]
fn gcc_tries_a_branch_and_merges_it() {
    play("gcc", World::new, gcc_story);
}

#[test]
fn so_does_its_second_version() {
    let world = || {
        let w = World::new();
        let index = "version: 2\nmode: standalone\nconfig:\n  proactive_commits: true # ask\ncurrent_branch: main\ntimeline:\n  - id: INIT\n    \
            hash: null\n    intent: \"Start\"\n    branch: main\n    date: \"2026-05-01T10:00:00Z\"\nworktrees: []\ndecisions: []\n";
        put(&w.project.join(".GCC/index.yaml"), index);
        w
    };
    play("gcc_v2", world, gcc_story);
}

#[test]
fn a_memory_graph_task_goes_from_recall_to_store() {
    play("memory_graph", World::new, |a| {
        a.in_repository(&[
            "memory-graph init --name Ada --service GitHub",
            "memory-graph set repo:kiln lang=Rust owner=Bo",
            "memory-graph set repo:kilm lang=Rust",
            "memory-graph link user:primary owns repo:kiln",
            "memory-graph link user:primary hates repo:kiln",
            "memory-graph link user:primary owns repo:kilm",
            "memory-graph remove repo:kilm",
            "memory-graph unset repo:kiln owner",
            "memory-graph unlink user:primary hates repo:kiln",
            "memory-graph workflow github 'Update a bio through the API, in one call'",
            "memory-graph log 'Updated the bio'",
        ]);
        a.return_on("06-10", "kiln");
        a.context();
        a.step("route 'update my github bio'", "route", json!({"text": "update my github bio"}));
        a.return_on("06-30", "kiln");
        a.job("memory-graph");
        a.in_repository(&["memory-graph list", "memory-graph subgraph user:primary"]);
    });
}
