//! No reader waits for another request, and none goes on for a client that has left.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::world::*;

const READERS: [&str; 7] =
    ["recall kiln", "search kiln", "context", "read Kiln", "links Kiln", "query LIST", "tasks"];

fn linked() -> World {
    World::with(&[("Kiln.md", "The kiln is cold\n"), ("a.md", "See [[Kiln]]\n"), ("b.md", "See [[Kiln]]\n")])
}

/// A request whose thread is paused at a fail point.
struct Held {
    wire: Wire,
    sign: PathBuf,
}

impl Held {
    fn at(w: &World, point: &str, pass: usize, mut request: Value) -> Self {
        let sign = w.root.join("held");
        w.set("SPREN_FAIL", &format!("{point}=hold@{pass}"));
        w.set("SPREN_FAIL_HELD", sign.to_str().unwrap());
        let wire = w.connect();
        request["v"] = 1.into();
        wire.send(request);
        wait_until("the request is held", || sign.exists());
        Self { wire, sign }
    }

    fn release(self) -> Value {
        fs::remove_file(self.sign).unwrap();
        self.wire.receive()
    }
}

#[test]
fn a_slow_query_holds_up_no_save_write_or_reader_and_keeps_its_own_view() {
    let w = linked();
    let query = Held::at(&w, "query", 1, json!({"command": "query", "dql": "TABLE length(file.inlinks)"}));
    w.put("saved.md", "The glaze ran, says [[Kiln]]\n");
    assert_eq!(w.hits("glaze"), ["saved.md"]);
    w.ok("patch Kiln --append 'The kiln is hot'");
    has(&w.ok("recall kiln"), "The kiln is hot");
    for reader in READERS {
        w.ok(reader);
    }
    let table = query.release()["ok"].to_string();
    has(&table, "Kiln");
    lacks(&table, "saved");
}

#[test]
fn readers_see_all_of_a_move_or_none_of_it_while_it_is_under_way() {
    for pass in [2, 5, 7] {
        let w = linked();
        let moving = Held::at(&w, "commit", pass, json!({"command": "move", "note": "Kiln", "path": "Oven"}));
        assert_eq!(w.hits("cold"), ["Kiln.md"], "pass {pass}");
        has(&w.ok("links Kiln"), "b.md");
        w.put("saved.md", "The glaze ran\n");
        assert_eq!(w.hits("glaze"), ["saved.md"]);
        for reader in READERS {
            w.ok(reader);
        }
        assert!(moving.release()["ok"]["operation"].is_string());
        assert_eq!(w.hits("cold"), ["Oven.md"]);
        w.assert_matches_fresh_scan(&["cold", "glaze"]);
    }
}

#[test]
fn queries_that_their_clients_abandon_make_room_for_others() {
    let w = World::new();
    for nth in 0..1500 {
        w.put(&format!("{nth}.md"), "kiln ".repeat(nth + 1));
    }
    // It compiles a large pattern for each note. There are more of them than threads for readers.
    let endless = r#"LIST WHERE regextest("\\w{3}" + string(file.size), file.name)"#;
    let clients: Vec<Wire> = (0..70).map(|_| w.connect()).collect();
    for client in clients {
        client.send(json!({"v": 1, "command": "query", "dql": endless}));
    }
    assert_eq!(w.hits("kiln --limit 1").len(), 1);
}

#[test]
fn lines_that_never_reached_a_conversation_are_given_again() {
    let w = linked();
    let recall = json!({"v": 1, "command": "recall", "text": "cold", "conversation": "c1"});
    let Held { wire, sign } = Held::at(&w, "handler", 1, recall.clone());
    drop(wire);
    fs::remove_file(sign).unwrap();
    // A daemon that stops finishes its requests, and records what they gave.
    w.ok("stop");
    w.set("SPREN_FAIL", "");
    let wire = w.connect();
    has(&wire.ask(recall.clone()).to_string(), "The kiln is cold");
    lacks(&wire.ask(recall).to_string(), "The kiln is cold");
}

#[test]
fn a_write_whose_client_leaves_during_the_first_index_is_still_made() {
    let w = linked();
    let sign = w.root.join("held");
    w.set("SPREN_FAIL", "index=hold@1");
    w.set("SPREN_FAIL_HELD", sign.to_str().unwrap());
    let _daemon = Running(w.command("daemon").spawn().unwrap());
    wait_until("the index is held", || sign.exists());
    let socket = text(&w.json("status")["socket"]);
    let [leaving, staying] = [(); 2].map(|()| Wire::to(&socket));
    leaving.send(json!({"v": 1, "command": "patch", "note": "Kiln", "append": "hot", "progress": true}));
    drop(leaving);
    staying.send(json!({"v": 1, "command": "start", "progress": true}));
    for _ in 0..3 {
        assert!(staying.receive()["progress"].is_object());
    }
    fs::remove_file(sign).unwrap();
    wait_until("it is written", || w.get("Kiln.md").contains("hot"));
}

#[test]
fn a_note_that_keeps_moving_is_always_in_exactly_one_place() {
    let w = World::with(&[("Solo.md", "The damper sticks\n")]);
    w.ok("start");
    std::thread::scope(|scope| {
        let mover =
            scope.spawn(|| (0..30).for_each(|nth| _ = w.ok(&format!("move Solo d{}/Solo.md", nth % 2))));
        let wire = w.connect();
        while !mover.is_finished() {
            let found = wire.ask(json!({"command": "search", "text": "damper"}));
            assert_eq!(items(&found["ok"]["hits"]).len(), 1, "{found}");
            let read = wire.ask(json!({"command": "read", "note": "Solo"}));
            assert_eq!(read["ok"]["content"], "The damper sticks\n", "{read}");
        }
    });
}
