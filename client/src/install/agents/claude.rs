//! Claude Code's skill, hooks, MCP server and permissions.

use serde_json::{Value, json};
use spren_protocol::home::Home;
use spren_protocol::{Error, Result};

use super::files::Files;
use super::installed::{Installed, Wanted};
use super::launch::{Launch, folder_named_by, server_in};

pub const WHAT_IS_CAPTURED: &str = "A conversation that changes something gets a session note, with the files changed, the commits made,\n\
    the agent's last message and the summary written at compaction. Prompts, tool output and secrets\n\
    are never kept. --no-capture, or `capture: false` in .spren.yaml, turns this off.";

const SKILL: [(&str, &str); 5] = [
    ("SKILL.md", include_str!("../../../skill/SKILL.md")),
    ("second-brain.md", include_str!("../../../skill/second-brain.md")),
    ("git-notes.md", include_str!("../../../skill/git-notes.md")),
    ("gcc.md", include_str!("../../../skill/gcc.md")),
    ("memory-graph.md", include_str!("../../../skill/memory-graph.md")),
];
/// How the plugin's skill picks the vault of the plugin's hooks.
const VAULT_IN_SKILL: &str = "--default-vault";

/// Each event with the tools that it is for, and its timeout in seconds.
const HOOKS: [(&str, Option<&str>, u8); 10] = [
    ("SessionStart", None, 30),
    ("UserPromptSubmit", None, 5),
    ("SubagentStart", None, 5),
    ("PreToolUse", Some("Write|Edit|MultiEdit|NotebookEdit"), 5),
    ("PostToolUse", Some("Read|Write|Edit|MultiEdit|NotebookEdit|Bash"), 5),
    ("PostToolUseFailure", Some("Bash"), 5),
    ("Stop", None, 5),
    ("PreCompact", None, 5),
    ("PostCompact", None, 5),
    ("SessionEnd", None, 5),
];

/// Not `setup`, `service`, `init` or `daemon`, which reach beyond the memory.
const MEMORY_COMMANDS: &str = "context recall search read ls tags recent links query tasks idle route status doctor log write patch new \
    remember forget record task snooze move rename archive apply compact resolve review undo protocol flag inbox-rule git-notes gcc memory-graph";

pub fn install(home: &Home, launch: &Launch<'_>, installed: &mut Installed, files: &mut Files) -> Result<()> {
    let custom = folder_named_by("CLAUDE_CONFIG_DIR");
    let folder = custom.clone().unwrap_or_else(|| home.user.join(".claude"));
    let in_settings =
        |keys, value: Value| Wanted { file: folder.join("settings.json"), keys, value, is_item: true };
    let quoted = |word| shlex::try_quote(word).map_err(Error::internal);
    let vault = format!("--vault {}", quoted(launch.vault)?);

    // One string for the shell, as clients before 2.1.139 ignore `args`.
    let command = format!(
        "{} {vault} hook{}",
        quoted(launch.program)?,
        if installed.no_capture { " --no-capture" } else { "" }
    );
    let mut wanted = Vec::new();
    for (event, tools, timeout) in HOOKS {
        let hooks = json!([{"type": "command", "command": command, "timeout": timeout}]);
        let entry =
            tools.map_or_else(|| json!({"hooks": hooks}), |tools| json!({"matcher": tools, "hooks": hooks}));
        wanted.push(in_settings(["hooks", event], entry));
    }
    if installed.is_allowed {
        wanted.push(in_settings(["permissions", "allow"], json!("mcp__spren")));
        for name in MEMORY_COMMANDS.split_whitespace() {
            wanted.push(in_settings(["permissions", "allow"], json!(format!("Bash(spren {name}:*)"))));
            wanted.push(in_settings(["sandbox", "excludedCommands"], json!(format!("spren {name}:*"))));
        }
    }
    let server = json!({"type": "stdio", "command": launch.program, "args": ["--vault", launch.vault, "mcp"], "alwaysLoad": true});
    wanted.push(server_in(custom.unwrap_or_else(|| home.user.clone()).join(".claude.json"), server));
    installed.bring_to(&wanted, files)?;

    let skill = SKILL
        .map(|(name, text)| (folder.join("skills/spren").join(name), text.replace(VAULT_IN_SKILL, &vault)));
    installed.put_texts(skill.into(), files)?;
    installed.folder = Some(folder);
    Ok(())
}
