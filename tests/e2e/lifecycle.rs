use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixListener;
use std::process::Stdio;

use rustix::process::{Signal, kill_process};
use serde_json::json;

use crate::world::*;

#[test]
fn status_starts_nothing_and_any_other_command_starts_the_daemon() {
    let w = World::with(&[("a.md", "- [ ] fire [[b]]\n"), ("b.md", "")]);
    assert!(!w.is_running());
    assert_eq!(w.hits("fire"), ["a.md"]);
    let status = w.json("status");
    assert_eq!(
        (&status["notes"], &status["links"], &status["open_tasks"]),
        (&json!(2), &json!(1), &json!(1))
    );
    assert_eq!(status["watcher"], "native");
    assert!(status["memory_bytes"].as_u64().unwrap() > 0 && status["cpu_percent"].is_number());
    assert_eq!(w.ok("stop"), "stopped\n");
    assert!(!w.is_running());
    assert_eq!(w.ok("stop"), "not running\n");
}

#[test]
fn a_killed_daemon_and_a_removed_socket_need_no_help() {
    let w = World::with(&[("a.md", "glaze")]);
    let first = w.pid();
    w.signal(Signal::KILL);
    assert_eq!(w.hits("glaze"), ["a.md"]);
    let second = w.pid();
    assert_ne!(first, second);
    fs::remove_file(text(&w.json("status")["socket"])).unwrap();
    assert_eq!(w.hits("glaze"), ["a.md"]);
    assert_eq!(w.pid(), second);
}

#[test]
fn long_vault_and_home_paths_still_get_a_socket() {
    let w = World::new();
    let long = w.root.join("x".repeat(120));
    put(&long.join("vault/a.md"), "glaze");
    w.set("SPREN_VAULT", long.join("vault").to_str().unwrap());
    w.set("SPREN_HOME", long.join("home").to_str().unwrap());
    assert_eq!(w.hits("glaze"), ["a.md"]);
    let socket = std::path::PathBuf::from(text(&w.json("status")["socket"]));
    assert!(w.is_running() && socket.as_os_str().len() < 100);
    w.ok("stop");
    assert!(!socket.parent().unwrap().exists());
}

#[test]
fn no_daemon_and_a_system_without_sockets_answer_and_leave_nothing_running() {
    let w = World::with(&[("a.md", "glaze\n")]);
    w.ok("--no-daemon patch a --append ash");
    assert!(!w.is_running());
    w.set("SPREN_FAIL", "socket=full");
    assert_eq!(w.hits("ash"), ["a.md"]);
    assert!(!w.is_running());
}

#[test]
fn sigterm_finishes_the_write_in_hand() {
    let w = World::with(&[("a.md", "[[b]]\n"), ("b.md", "text\n")]);
    w.set("SPREN_FAIL", "commit=stop@4");
    let mut daemon = Running(w.command("daemon").stderr(Stdio::null()).spawn().unwrap());
    wait_until("it runs", || w.is_running());
    let (pid, wire) = (w.pid(), w.connect());
    wire.send(json!({"v": 1, "command": "move", "note": "b", "path": "c"}));
    rustix::process::waitpid(Some(pid), rustix::process::WaitOptions::UNTRACED).unwrap();
    kill_process(pid, Signal::TERM).and_then(|()| kill_process(pid, Signal::CONT)).unwrap();
    assert_eq!(wire.receive()["ok"]["path"], "c.md");
    assert!(daemon.0.wait().unwrap().success());
    assert_eq!(w.snapshot().into_keys().collect::<Vec<_>>(), ["a.md", "c.md"]);
    assert_eq!(w.get("a.md"), "[[c]]\n");
}

#[test]
fn a_second_foreground_daemon_is_refused() {
    let w = World::new();
    w.ok("start");
    has(&w.error("daemon"), "already running");
}

#[test]
fn a_client_replaces_an_older_daemon() {
    let w = World::new();
    let (state, socket) = (w.own_folder("state"), text(&w.json("status")["socket"]));
    fs::create_dir_all(state.join("run")).unwrap();
    let lock = fs::File::create(state.join("daemon.lock")).unwrap();
    lock.lock().unwrap();
    let listener = UnixListener::bind(socket).unwrap();
    let older = std::thread::spawn(move || {
        let replies = [
            json!({"v": 1, "error": {"kind": "outdated", "message": "old", "hint": "stop"}}),
            json!({"v": 1, "ok": {"stopped": true, "pid": 0}}),
        ];
        let asked = replies.map(|reply| {
            let (mut stream, mut line) = (listener.accept().unwrap().0, String::new());
            BufReader::new(&stream).read_line(&mut line).unwrap();
            writeln!(stream, "{reply}").unwrap();
            line
        });
        drop(lock);
        asked
    });
    assert_eq!(w.json("start")["running"], true);
    has(&older.join().unwrap()[1], r#""command":"stop""#);
    assert_eq!(
        w.connect().ask(json!({"release": "99.0.0", "command": "unheard-of"}))["error"]["kind"],
        "outdated"
    );
}

#[test]
fn a_new_build_replaces_the_daemon_once() {
    let w = World::new();
    let first = w.pid();
    let rebuilt = w.root.join("rebuilt");
    assert!(w.tool("cp").arg(SPREN).arg(&rebuilt).status().unwrap().success());
    let pid_by_rebuilt = || {
        let output = w.tool(&rebuilt).args(["start", "--json"]).output().unwrap();
        serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["pid"].as_i64().unwrap() as i32
    };
    let second = pid_by_rebuilt();
    assert_ne!(second, first.as_raw_pid());
    assert_eq!([w.pid().as_raw_pid(), pid_by_rebuilt()], [second; 2]);
    let as_released = json!({"release": env!("CARGO_PKG_VERSION"), "command": "start"});
    assert_eq!(w.connect().ask(as_released)["ok"]["pid"], second);
}

#[test]
fn the_daemon_inherits_no_descriptor() {
    let w = World::new();
    let file = w.root.join("lock");
    let lock = fs::File::create(&file).unwrap();
    lock.lock().unwrap();
    let script = r#"exec "$0" start 3<&0 250<&0"#;
    assert!(w.tool("bash").args(["-c", script, SPREN]).stdin(lock).output().unwrap().status.success());
    wait_until("the lock is free", || fs::File::open(&file).unwrap().try_lock().is_ok());
    assert!(w.is_running());
}

#[test]
fn an_on_demand_daemon_ends_when_its_vault_is_gone() {
    let w = World::new();
    let socket = text(&w.json("start")["socket"]);
    fs::remove_dir(&w.vault).unwrap();
    wait_until("it ends", || std::os::unix::net::UnixStream::connect(&socket).is_err());
}

#[test]
fn the_vault_is_the_flag_then_the_nearest_then_the_default() {
    let w = World::new();
    let vault = |line: &str| text(&w.json(line)["vault"]);
    assert_eq!(vault("status --vault ."), w.project.to_str().unwrap());
    w.set("SPREN_VAULT", "");
    assert!(vault("status").ends_with("home/.claude-memory"));
    put(&w.root.join("spren/config.yaml"), format!("default_vault: {}", w.vault.display()));
    assert_eq!(vault("status"), w.vault.to_str().unwrap());
    fs::create_dir_all(w.project.join(".obsidian"))
        .and_then(|()| fs::create_dir(w.project.join("deep")))
        .unwrap();
    assert_eq!(vault("-C deep status"), w.project.to_str().unwrap());
    assert_eq!(vault("--default-vault status"), w.vault.to_str().unwrap());
    has(&w.error("status --vault nowhere"), "no vault folder");
}

#[test]
fn init_detects_the_layout_and_only_adds() {
    let w = World::with(&[("claude/projects/kiln/_index.md", "mine\n")]);
    assert_eq!(w.json("init")["layout"], "working-memory");
    assert!(w.exists("claude/global/entities") && w.get("claude/projects/kiln/_index.md") == "mine\n");
    let before = w.snapshot();
    assert!(w.json("init")["operation"].is_null());
    assert_eq!(w.snapshot(), before);
    has(&w.error("init --layout second-brain"), "already set up as working-memory");
    assert_eq!(w.json("--no-daemon init fresh")["layout"], "plain");
    assert!(w.project.join("fresh/.spren.yaml").exists());
}

#[test]
fn events_follow_changes_conflicts_and_jobs() {
    let w = World::with(&[("a.md", "one\n")]);
    let mut follower = Running(w.command("events").stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(follower.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    has(&lines.next().unwrap(), "following");
    let base = w.version("a");
    w.put("a.md", "two\n");
    assert_eq!(lines.next().unwrap(), r#"{"event":"changed","path":"a.md"}"#);
    w.run(&format!("patch a --append x --base {base}")).exits(3);
    w.ok("jobs run idle");
    w.ok("stop");
    let rest = lines.collect::<String>();
    has(&rest, r#"{"event":"conflict""#);
    has(&rest, r#"{"event":"job","name":"idle""#);
}

#[test]
fn logs_rotate() {
    let w = World::new();
    let log = w.own_folder("state").join("daemon.log");
    put(&log, "old\n".repeat(300_000));
    w.ok("start");
    assert!(log.with_extension("log.1").exists() && fs::metadata(&log).unwrap().len() < 10_000);
}

#[test]
fn a_slow_first_index_reports_progress() {
    let w = World::new();
    (0..3000).for_each(|nth| w.put(&format!("{nth}.md"), format!("word{nth} ").repeat(300)));
    let _daemon = Running(w.command("daemon").stderr(Stdio::null()).spawn().unwrap());
    let socket = text(&w.json("status")["socket"]);
    wait_until("it listens", || std::os::unix::net::UnixStream::connect(&socket).is_ok());
    let wire = Wire::to(&socket);
    let first = wire.ask(json!({"command": "start", "progress": true}));
    assert!(first["progress"]["done"].is_number(), "{first}");
    let last =
        std::iter::repeat_with(|| wire.receive()).find(|message| message["progress"].is_null()).unwrap();
    assert_eq!(last["ok"]["notes"], 3000);
}

#[test]
fn usage_errors_exit_with_two() {
    let w = World::new();
    has(&w.run("serach x").stderr, "search");
    assert_eq!(w.run("--json search").json(2)["error"]["kind"], "usage");
    assert_eq!(w.connect().ask(json!({"command": "search"}))["error"]["kind"], "usage");
}

#[test]
fn the_demo_does_the_main_job_and_leaves_nothing_behind() {
    let w = World::new();
    fs::create_dir(w.root.join("tmp")).unwrap();
    w.set("TMPDIR", w.root.join("tmp").to_str().unwrap());
    let (reader, unread) = std::io::pipe().unwrap();
    drop(reader);
    assert!(w.command("demo").stdout(unread).status().unwrap().success());
    let shown = w.ok("demo");
    ["conflict: ", "by merging", "replaced\n\n# An agent reads", "25 days  Order more stoneware", "2 idle"]
        .iter()
        .for_each(|part| has(&shown, part));
    assert!(
        snapshot(&w.root.join("tmp")).is_empty() && w.snapshot().is_empty() && !w.root.join("spren").exists()
    );
    put(&w.project.join("mine.md"), "");
    has(&w.error("demo ."), "not empty");
}

#[test]
fn help_completions_the_man_page_and_the_reference_come_from_the_definitions() {
    let w = World::new();
    has(&w.ok("--help"), "Memory in a repository:\n  git-notes");
    has(&w.ok("help recall"), "Example:\n  spren recall");
    has(&w.ok("completions zsh"), "--if-updated");
    has(&w.ok("man"), ".SH \"spren gcc commit\"");
    assert!(
        w.ok("man --markdown") == include_str!("../../docs/commands.md"),
        "run `spren man --markdown > docs/commands.md`"
    );
}

#[test]
fn ten_clients_at_once_get_one_daemon() {
    let w = World::new();
    put(&w.own_folder("state").join("daemon.lock"), "1\n");
    let mut pids = in_parallel(10, |_| w.pid());
    pids.dedup();
    assert_eq!(pids.len(), 1);
    assert_eq!(fs::read_to_string(text(&w.json("status")["log"])).unwrap().matches(" serves ").count(), 1);
}
