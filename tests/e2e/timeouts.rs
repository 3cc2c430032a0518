//! A daemon that says nothing costs a client its timeout, and one that is at work is waited for.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::UnixListener;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::mcp::Mcp;
use crate::world::*;

const SILENT: &str = "the daemon has not answered for 1 s";
const UNSURE: &str = "the write may still be applied";

/// Keeps the daemon suspended and the timeout short, however the test ends.
struct Suspended<'a> {
    world: &'a World,
    pid: Pid,
}

impl<'a> Suspended<'a> {
    fn daemon_of(world: &'a World) -> Self {
        let pid = world.pid();
        world.set("SPREN_TIMEOUT", "1");
        kill_process(pid, Signal::STOP).unwrap();
        Self { world, pid }
    }
}

impl Drop for Suspended<'_> {
    fn drop(&mut self) {
        kill_process(self.pid, Signal::CONT).ok();
        self.world.set("SPREN_TIMEOUT", "");
    }
}

#[test]
fn a_suspended_daemon_hangs_no_command_and_no_tool() {
    let w = World::with(&[("n.md", "ash\n")]);
    let suspended = Suspended::daemon_of(&w);
    let lines = ["search ash", "status", "stop", "patch n --append x --dry-run"];
    for error in in_parallel(lines.len(), |nth| w.error(lines[nth])) {
        has(&error, SILENT);
        has(&error, "kill -CONT");
        lacks(&error, UNSURE);
    }
    has(&w.error("patch n --append x"), UNSURE);
    let more_than_a_socket_holds = "x".repeat(4 << 20);
    has(&w.feed("--json write big", more_than_a_socket_holds).error(), SILENT);
    has(&Mcp::initialized(&w).call("recall", json!({"query": "ash"})), SILENT);
    drop(suspended);
    assert_eq!(w.hits("ash"), ["n.md"]);
}

#[test]
fn events_and_a_timeout_of_zero_outlast_a_silence() {
    let w = World::with(&[("n.md", "ash\n")]);
    let suspended = Suspended::daemon_of(&w);
    let start = |line: &str| Running(w.command(line).stdout(Stdio::piped()).spawn().unwrap());
    let mut events = start("events");
    w.set("SPREN_TIMEOUT", "0");
    let mut search = start("search ash");
    // Both have waited for longer than one second once this has failed.
    w.set("SPREN_TIMEOUT", "2");
    has(&w.error("status"), "has not answered for 2 s");
    drop(suspended);
    let first_line = |running: &mut Running| {
        BufReader::new(running.0.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap()
    };
    assert_eq!(first_line(&mut search), "n.md:1");
    has(&first_line(&mut events), "following");
}

#[test]
fn a_daemon_on_pipes_that_hangs_is_ended() {
    let w = World::with(&[("n.md", "ash\n")]);
    w.set("SPREN_FAIL", "handler=stop");
    w.set("SPREN_TIMEOUT", "2");
    has(&w.error("--no-daemon search ash"), "has not answered for 2 s");
    w.set("SPREN_FAIL", "");
    w.set("SPREN_TIMEOUT", "");
    assert_eq!(w.hits("ash"), ["n.md"]);
}

#[test]
fn a_write_that_waits_in_vain_for_a_daemon_to_start_is_saved() {
    let w = World::with(&[("n.md", "ash\n")]);
    let state = w.own_folder("state");
    w.ok("--no-daemon search ash");
    let starting = fs::File::open(state.join("start.lock")).unwrap();
    starting.lock().unwrap();
    w.set("SPREN_TIMEOUT", "1");
    has(&w.error("patch n --append more"), "the write is saved in");
    starting.unlock().unwrap();
    w.set("SPREN_TIMEOUT", "");
    w.ok("start");
    assert_eq!(w.get("n.md"), "ash\nmore\n");
}

#[test]
fn progress_is_a_sign_of_life() {
    let w = World::new();
    let socket = PathBuf::from(text(&w.json("status")["socket"]));
    fs::DirBuilder::new().recursive(true).mode(0o700).create(socket.parent().unwrap()).unwrap();
    let listener = UnixListener::bind(socket).unwrap();
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        let request = BufReader::new(&stream).lines().next().unwrap().unwrap();
        let wants_progress = serde_json::from_str::<Value>(&request).unwrap()["progress"] == true;
        let start = Instant::now();
        while start.elapsed() < Duration::from_secs(3) {
            if wants_progress {
                writeln!(stream, "{}", json!({"v": 1, "progress": {"done": 0, "total": 0}})).unwrap();
            }
            // This stands for slow work.
            std::thread::sleep(Duration::from_millis(50));
        }
        writeln!(stream, "{}", json!({"v": 1, "ok": {"items": []}})).unwrap();
    });
    w.set("SPREN_TIMEOUT", "2");
    let output = w.run("idle");
    assert_eq!(output.stderr, "");
    assert_eq!(output.exits(0), "nothing is idle\n");
}

#[test]
fn a_timeout_that_is_no_number_is_refused() {
    let w = World::new();
    w.set("SPREN_TIMEOUT", "soon");
    has(&w.error("search ash"), "SPREN_TIMEOUT is `soon`");
}
