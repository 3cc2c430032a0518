//! Claude Code's events, as far as the daemon needs to know of them.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;
use spren_protocol::command::{AgentEvent, Ran};
use spren_protocol::tokens;

use super::shell;

/// Of a long prompt, the start says what it is about.
const PROMPT_TOKENS: usize = 500;
const MAX_MESSAGE_TOKENS: usize = 50_000;
/// Of a failed command's output, so much of its start and of its end is looked at.
const OUTPUT_BYTES: usize = 4000;
const EDITING_TOOLS: [&str; 4] = ["Write", "Edit", "MultiEdit", "NotebookEdit"];

#[derive(Deserialize)]
pub struct Input {
    pub hook_event_name: String,
    pub session_id: Option<String>,
    pub agent_id: Option<String>,
    pub cwd: Option<PathBuf>,
    /// The fields differ by event and by version of the client.
    #[serde(flatten)]
    fields: Value,
}

impl Input {
    /// `None` if it is of no interest.
    pub fn event(&self, cwd: &Path) -> Option<AgentEvent> {
        let start_of = |key: &str, most: usize| tokens::prefix(self.text(key), most * 4).to_owned();
        Some(match self.hook_event_name.as_str() {
            "SessionStart" => {
                AgentEvent::Started { has_forgotten: matches!(self.text("source"), "compact" | "clear") }
            }
            "UserPromptSubmit" => AgentEvent::Prompted { text: start_of("prompt", PROMPT_TOKENS) },
            "SubagentStart" => AgentEvent::SubagentStarted,
            "PreToolUse" | "PostToolUse" | "PostToolUseFailure" => return self.tool_event(cwd),
            "Stop" => AgentEvent::Stopped { message: start_of("last_assistant_message", MAX_MESSAGE_TOKENS) },
            "PreCompact" => AgentEvent::AboutToCompact,
            "PostCompact" => {
                AgentEvent::Compacted { summary: start_of("compact_summary", MAX_MESSAGE_TOKENS) }
            }
            "SessionEnd" => AgentEvent::Ended,
            _ => return None,
        })
    }

    fn tool_event(&self, cwd: &Path) -> Option<AgentEvent> {
        let given = &self.fields["tool_input"];
        let response = &self.fields["tool_response"];
        let file = || Some(cwd.join(given["file_path"].as_str().or(given["notebook_path"].as_str())?));
        let edits = EDITING_TOOLS.contains(&self.text("tool_name"));
        match (self.hook_event_name.as_str(), self.text("tool_name")) {
            ("PreToolUse" | "PostToolUse", "Read") => Some(AgentEvent::Opened { file: file()? }),
            ("PreToolUse", _) if edits => Some(AgentEvent::AboutToEdit { file: file()? }),
            ("PostToolUse", _) if edits => Some(AgentEvent::Edited {
                file: file()?,
                original: response["originalFile"]
                    .as_str()
                    .filter(|_| is_markdown(&file()))
                    .map(str::to_owned),
                is_new: response["type"] == "create",
            }),
            ("PostToolUse" | "PostToolUseFailure", "Bash") => {
                self.ran(given["command"].as_str().unwrap_or_default(), cwd)
            }
            _ => None,
        }
    }

    /// Most commands succeed and change nothing, and then the daemon is not asked at all.
    fn ran(&self, command: &str, cwd: &Path) -> Option<AgentEvent> {
        let has_failed = self.hook_event_name == "PostToolUseFailure" && self.fields["is_interrupt"] != true;
        let mut ran = Ran {
            files: shell::files_written(command, cwd),
            error: has_failed.then(|| ends_of(self.text("error"))),
            ..Ran::default()
        };
        if shell::may_commit(command) {
            let output = self.fields["tool_response"]["stdout"].as_str().unwrap_or(self.text("error"));
            ran.commits = shell::commits_announced(output);
            ran.committing = Some(ends_of(command));
        }
        let is_of_interest = has_failed || ran.committing.is_some() || !ran.files.is_empty();
        is_of_interest.then_some(AgentEvent::Ran(ran))
    }

    fn text(&self, key: &str) -> &str {
        self.fields[key].as_str().unwrap_or_default()
    }
}

fn is_markdown(file: &Option<PathBuf>) -> bool {
    file.as_ref()
        .and_then(|file| file.extension())
        .is_some_and(|extension| extension.eq_ignore_ascii_case("md"))
}

fn ends_of(text: &str) -> String {
    if text.len() <= 2 * OUTPUT_BYTES {
        return text.to_owned();
    }
    format!(
        "{}\n{}",
        &text[..text.floor_char_boundary(OUTPUT_BYTES)],
        &text[text.ceil_char_boundary(text.len() - OUTPUT_BYTES)..]
    )
}
