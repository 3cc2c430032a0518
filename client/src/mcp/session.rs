//! One agent's connection, and replies cut to a size that suits it.

use spren_protocol::command::Request;
use spren_protocol::{Command, Result, tokens};

use crate::client::Client;
use crate::output::text;

/// Well below the size at which Claude Code warns about a result.
pub const REPLY_TOKENS: usize = 6000;

/// One connection, which the daemon knows as one agent.
pub struct Session {
    pub client: Client,
}

impl Session {
    /// Asks the daemon, and gives what the command line would print.
    pub fn show(&self, request: impl Request) -> Result<String> {
        let command: Command = request.into();
        let rendered = text::render(&command, self.client.ask_for_json(command.clone())?)?;
        let mut shown = bounded(&rendered.text, "use dataview_query or search_notes to narrow them");
        for warning in rendered.warnings {
            shown += &format!("warning: {}\n", super::hints::for_tools(&warning));
        }
        Ok(if shown.is_empty() { "nothing found".to_owned() } else { shown })
    }
}

/// `text` cut at a line to the size of a reply, with how to get the rest.
pub fn bounded(text: &str, more: &str) -> String {
    let start = tokens::prefix(text, REPLY_TOKENS * 4);
    if start.len() == text.len() {
        return text.to_owned();
    }
    let start = start.rsplit_once('\n').map_or(start, |(whole_lines, _)| whole_lines);
    format!("{start}\n[{} more lines left out; {more}]", text[start.len()..].trim().lines().count())
}
