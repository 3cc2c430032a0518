//! A second brain whose setup was begun, and never finished.

use spren_protocol::Result;
use spren_protocol::discovery::BRAIN_CONFIG;

use super::system_state;
use crate::commands::context::Line;
use crate::note::Properties;
use crate::vault::View;

pub const FLAG: &str = "setup_complete";
const QUESTIONS: &str = "Setup is not complete. The first-run questions for the user: which projects are active, and the next step of \
    each; at what time they want to check in; what else they want tracked, such as a journal or sleep.";
const ANSWERS: &str = "Their answers become project notes, tasks, the flag check_in_time and instructions in the check-in protocol. \
    `spren flag setup_complete true` then ends the first run.";

/// What `context` says until it is finished.
pub fn lines(view: &View<'_>) -> Result<Vec<Line>> {
    let in_state =
        || Ok(Properties::of(&view.index.redacted_text_at(system_state::PATH)?).get(FLAG).cloned());
    let stated =
        view.settings.system.values.get(FLAG).cloned().map_or_else(in_state, |value| Ok(Some(value)))?;
    if !super::is_in_use(view) || !stated.is_some_and(|value| value == false || value == "false") {
        return Ok(Vec::new());
    }
    Ok([QUESTIONS, ANSWERS].map(|said| Line::new(BRAIN_CONFIG, said.to_owned())).into())
}
