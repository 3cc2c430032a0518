//! A client of `spren mcp`.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::world::*;

pub struct Mcp {
    pub server: Running,
    pub replies: Lines<BufReader<ChildStdout>>,
}

impl Mcp {
    pub fn start(w: &World) -> Self {
        let mut child = w.command("mcp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { replies: BufReader::new(child.stdout.take().unwrap()).lines(), server: Running(child) }
    }

    pub fn initialized(w: &World) -> Self {
        let mut mcp = Self::start(w);
        let opening = mcp.ask("initialize", json!({"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}));
        has(&text(&opening["instructions"]), "recall");
        mcp.send(json!({"jsonrpc": "2.0", "method": "notifications/initialized"}));
        mcp
    }

    pub fn send(&mut self, message: Value) {
        writeln!(self.server.0.stdin.as_ref().unwrap(), "{message}").unwrap();
    }

    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}));
        serde_json::from_str::<Value>(&self.replies.next().unwrap().unwrap()).unwrap()["result"].take()
    }

    /// A tool's text, with `error: ` before that of a failure.
    pub fn call(&mut self, name: &str, arguments: Value) -> String {
        let result = self.ask("tools/call", json!({"name": name, "arguments": arguments}));
        format!(
            "{}{}",
            if result["isError"] == true { "error: " } else { "" },
            text(&result["content"][0]["text"])
        )
    }

    pub fn json(&mut self, name: &str, arguments: Value) -> Value {
        serde_json::from_str(&self.call(name, arguments)).unwrap()
    }
}
