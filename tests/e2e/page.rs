//! Who gets into the page of `spren ui`, and when it ends. `tests/page` has what a browser does in it.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::notifications::script;
use crate::world::*;

const TASK: &str = "- [ ] Order clay ➕ 2026-05-01\n";

pub struct Address {
    host: String,
    token: String,
}

impl Address {
    /// The first that `text` has.
    pub fn within(text: &str) -> Self {
        let mut parts = text.split_once("http://").expect(text).1.split('/').map(str::to_owned);
        Self { host: parts.next().unwrap(), token: parts.next().unwrap() }
    }

    /// `head` is the request's lines, with HOST and TOKEN in place of these.
    fn send(&self, head: &[&str], body: &str) -> String {
        let head = head.join("\r\n").replace("HOST", &self.host).replace("TOKEN", &self.token);
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let kind = "Content-Type: application/x-www-form-urlencoded";
        let request =
            format!("{head}\r\n{kind}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        answer
    }

    pub fn get(&self, page: &str) -> String {
        self.send(&[&format!("GET /TOKEN/{page} HTTP/1.1"), "Host: HOST"], "")
    }
}

fn serve(world: &World, flags: &str) -> (Running, Address) {
    let mut child = world.command(&format!("--json ui {flags}")).stdout(Stdio::piped()).spawn().unwrap();
    let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let printed: Value = serde_json::from_str(&line).unwrap();
    (Running(child), Address::within(&text(&printed["url"])))
}

#[test]
fn only_the_page_itself_with_its_token_gets_in() {
    let w = World::with(&[("Todo.md", TASK)]);
    let (_page, address) = serve(&w, "--no-open");
    let (_other, other) = serve(&w, "--no-open");
    assert!(address.host.starts_with("127.0.0.1:") && address.token.len() >= 32);
    let finish = format!("do=finish-task&id={}", text(&w.json("idle")["items"][0]["id"]));
    let anothers = format!("GET /{}/idle HTTP/1.1", other.token);
    for head in [
        ["GET /idle HTTP/1.1", "Host: HOST"].as_slice(),
        &["GET //idle HTTP/1.1", "Host: HOST"],
        &["GET /TOKEN0/idle HTTP/1.1", "Host: HOST"],
        &[&anothers, "Host: HOST"],
        &["GET /TOKEN/idle HTTP/1.1", "Host: rebound.example"],
        &["GET /TOKEN/idle HTTP/1.0"],
        &["GET /TOKEN/idle HTTP/1.1", "Host: HOST", "Origin: http://other.example"],
        &["POST /TOKEN/act HTTP/1.1", "Host: HOST"],
        &["POST /TOKEN/act HTTP/1.1", "Host: HOST", "Origin: null"],
        &["POST /TOKEN/act HTTP/1.1", "Host: HOST", "Origin: http://127.0.0.1:1"],
        &["POST /act HTTP/1.1", "Host: HOST", "Origin: http://HOST"],
    ] {
        let answer = address.send(head, &finish);
        assert!(answer[9..].starts_with("403") && !answer.contains("clay"), "{head:?}: {answer}");
    }
    has(&address.get(&format!("act?{finish}")), "HTTP/1.1 405");
    assert_eq!(w.get("Todo.md"), TASK);

    has(&address.get("idle"), "content-security-policy: default-src 'none'; script-src 'self';");
    address.send(&["POST /TOKEN/act HTTP/1.1", "Host: HOST", "Origin: http://HOST"], &finish);
    has(&w.get("Todo.md"), "- [x]");
}

#[test]
fn looking_changes_nothing() {
    let w = World::laid_out("working-memory");
    w.ok("new entity Probe --body 'It measures the heat.'");
    let before = (w.snapshot(), w.ok("log"));
    let (_page, address) = serve(&w, "--no-open");
    for page in ["review", "activity", "diff?id=2", "idle"] {
        has(&address.get(page), "HTTP/1.1 200");
    }
    has(&address.get("memory?project=other&question=heat&note=Probe"), "It measures the heat.");
    // What is put off is written at the latest when the daemon stops.
    w.ok("stop");
    assert_eq!((w.snapshot(), w.ok("log")), before);
}

#[test]
fn the_browser_is_given_a_private_file_which_goes_when_the_command_ends() {
    let w = World::with(&[("Todo.md", TASK)]);
    script(&w, "xdg-open", &format!("echo \"$@\" > {}/opened", w.root.display()));
    w.set("PATH", &format!("{}/bin:/usr/bin:/bin", w.root.display()));
    let (mut page, address) = serve(&w, "idle");
    let opened = || fs::read_to_string(w.root.join("opened")).unwrap_or_default();
    wait_until("the browser is started", || opened().ends_with('\n'));
    let file = opened().trim().to_owned();
    lacks(&file, &address.token);
    has(&fs::read_to_string(&file).unwrap(), &format!("{}/idle", address.token));
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o077, 0);

    kill_process(Pid::from_child(&page.0), Signal::INT).unwrap();
    assert!(page.0.wait().unwrap().success());
    assert!(TcpStream::connect(&address.host).is_err() && fs::metadata(&file).is_err());
}

#[test]
fn an_unattended_page_ends_although_a_forgotten_tab_keeps_asking() {
    let w = World::with(&[("Todo.md", TASK)]);
    w.ok("start");
    w.set("SPREN_LINGER", "1");
    let (mut page, address) = serve(&w, "--no-open --unattended");
    let poll = format!(
        "GET /{}/idle HTTP/1.1\r\nHost: {}\r\nx-unasked: 1\r\nConnection: close\r\n\r\n",
        address.token, address.host
    );
    wait_until("the page ends", || {
        if let Ok(mut tab) = TcpStream::connect(&address.host) {
            tab.write_all(poll.as_bytes()).and_then(|()| tab.read_to_end(&mut Vec::new())).ok();
        }
        page.0.try_wait().unwrap().is_some()
    });
}
