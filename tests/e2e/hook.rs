//! Plays Claude Code's part in one conversation.

use serde_json::{Value, json};

use crate::world::*;

pub struct Conversation<'a> {
    w: &'a World,
    id: &'a str,
}

impl World {
    pub fn conversation<'a>(&'a self, id: &'a str) -> Conversation<'a> {
        Conversation { w: self, id }
    }
}

impl Conversation<'_> {
    /// The context that the hook adds; empty if none.
    pub fn send(&self, event: &str, mut input: Value) -> String {
        // On a busy machine, a daemon's start can outlast the hook's patience.
        self.w.ok("start");
        input["hook_event_name"] = event.into();
        input["session_id"] = self.id.into();
        if input["cwd"].is_null() {
            input["cwd"] = json!(self.w.project);
        }
        let printed = self.w.feed("-C / hook", input.to_string()).exits(0);
        let output = serde_json::from_str::<Value>(&printed).unwrap_or_default()["hookSpecificOutput"].take();
        assert!(printed.is_empty() || output["hookEventName"] == event);
        output["additionalContext"].as_str().unwrap_or_default().to_owned()
    }

    pub fn start(&self, source: &str) -> String {
        self.send("SessionStart", json!({"source": source}))
    }

    pub fn prompt(&self, prompt: &str) -> String {
        self.send("UserPromptSubmit", json!({"prompt": prompt}))
    }

    pub fn read(&self, path: &str) -> String {
        self.send(
            "PostToolUse",
            json!({"tool_name": "Read", "tool_input": {"file_path": self.w.project.join(path)}}),
        )
    }

    /// `path` is in the project, unless it is absolute.
    pub fn write(&self, path: impl AsRef<std::path::Path>, content: &str) {
        let file = self.w.project.join(path);
        let call = json!({"tool_name": "Write", "tool_input": {"file_path": file, "content": content}});
        self.send("PreToolUse", call.clone());
        put(&file, content);
        self.send("PostToolUse", call);
    }

    pub fn ran(&self, command: &str, stdout: &str) {
        self.send("PostToolUse", json!({"tool_name": "Bash", "tool_input": {"command": command}, "tool_response": {"stdout": stdout}}));
    }

    pub fn fail(&self, output: &str) -> String {
        let error = format!("Exit code 1\n{output}");
        self.send(
            "PostToolUseFailure",
            json!({"tool_name": "Bash", "tool_input": {"command": "make"}, "error": error}),
        )
    }

    pub fn stop(&self, message: &str) {
        assert_eq!(self.send("Stop", json!({"last_assistant_message": message})), "");
    }
}
