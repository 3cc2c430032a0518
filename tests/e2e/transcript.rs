//! Records commands and what they print, as a user would see them in a terminal.

use std::fmt;

use regex::{Captures, Regex};
use serde_json::Value;

use crate::mcp::Mcp;
use crate::world::*;

/// Ids and versions are shown as `<id1>`, `<id2>`, … in order of appearance, and a later command
/// may name them so. The temporary folder is `$ROOT`, and the clock stands still.
pub struct Transcript<'a> {
    world: &'a World,
    text: String,
    ids: Vec<String>,
}

impl<'a> Transcript<'a> {
    pub fn of(world: &'a World) -> Self {
        Self { world, text: String::new(), ids: Vec::new() }
    }

    pub fn run(&mut self, line: &str) {
        let output = self.world.run(&self.with_real_ids(line));
        self.text += &format!("$ spren {line}\n");
        self.record(&output);
    }

    pub fn feed(&mut self, line: &str, input: &str) {
        let output = self.world.feed(&self.with_real_ids(line), input);
        self.text += &format!("$ spren {line} <<END\n{input}END\n");
        self.record(&output);
    }

    /// Calls an MCP tool.
    pub fn call(&mut self, mcp: &mut Mcp, tool: &str, arguments: Value) {
        let reply =
            mcp.call(tool, serde_json::from_str(&self.with_real_ids(&arguments.to_string())).unwrap());
        let reply = self.normalised(&reply);
        self.text += &format!("> {tool} {arguments}\n{}\n", reply.trim_end());
    }

    /// The name in this transcript of an id that it has shown.
    pub fn id(&mut self, id: &str) -> String {
        self.name_of(id)
    }

    /// Shows a file of the vault.
    pub fn cat(&mut self, path: &str) {
        let content = self.normalised(&self.world.get(path));
        self.text += &format!("$ cat {path}\n{content}");
    }

    /// Says what happens between two commands.
    pub fn remark(&mut self, text: &str) {
        self.text += &format!("[{text}]\n");
    }

    fn record(&mut self, output: &Output) {
        let stdout = self.normalised(&output.stdout);
        self.text += &stdout;
        for line in self.normalised(&output.stderr).lines() {
            self.text += &format!("[stderr] {line}\n");
        }
        if output.code != 0 {
            self.text += &format!("[exit status {}]\n", output.code);
        }
    }

    fn normalised(&mut self, text: &str) -> String {
        let mut text = text.replace(self.world.root.to_str().unwrap(), "$ROOT");
        for (varying, steady) in [
            (r"12:0\d:\d\d(\.\d+)?", "12:00:00"),
            (r"12:0\d", "12:00"),
            (r"_120\d{3}", "_120000"),
            (r"\(pid \d+[^)]*\)", "(pid …)"),
            (r"\w+ watching", "… watching"),
            (r"(?m)^warning: notifications cannot be shown.*\n", ""),
            (r"(?m) +$", ""),
        ] {
            text = Regex::new(varying).unwrap().replace_all(&text, steady).into_owned();
        }
        let id = Regex::new(r"\b([0-9a-f]{4}){2,}\b").unwrap();
        id.replace_all(&text, |found: &Captures<'_>| self.name_of(&found[0])).into_owned()
    }

    fn name_of(&mut self, id: &str) -> String {
        if let Some(nth) = self.ids.iter().position(|known| known == id) {
            return format!("<id{}>", nth + 1);
        }
        self.ids.push(id.to_owned());
        format!("<id{}>", self.ids.len())
    }

    fn with_real_ids(&self, line: &str) -> String {
        let mut line = line.to_owned();
        for (nth, id) in self.ids.iter().enumerate() {
            line = line.replace(&format!("<id{}>", nth + 1), id);
        }
        line
    }
}

impl fmt::Display for Transcript<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
