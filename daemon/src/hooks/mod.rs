//! What the daemon does at each event of an agent's conversation: capture it, and hand over what fits.

mod capture;
mod files;
mod hints;
mod own_edits;

use spren_protocol::command::{AgentEvent, Checkpoint, Context, DEFAULT_BUDGET, Filter, Observe, Recall};
use spren_protocol::reply::Briefing;
use spren_protocol::{Result, tokens};

use crate::commands::{Call, context, search};
use crate::systems::working_memory::compaction;
use capture::Capture;

const PROMPT_BUDGET: usize = 250;
/// With the hook's preface and quotation marks, this stays within 150 tokens.
const HINT_BUDGET: usize = 112;

pub fn observe(call: &Call<'_>, request: &Observe) -> Result<Briefing> {
    // A hint is worth giving even where the record cannot be kept, as on a full disk.
    let recorded = record(call, request);
    call.vault.warn(
        "capture",
        recorded.err().map(|error| format!("a conversation was not captured: {error}; {}", error.hint)),
    );
    let text = answer(call, request)?;
    Ok(Briefing { tokens: tokens::count(&text), text, ..Briefing::default() })
}

fn record(call: &Call<'_>, request: &Observe) -> Result<()> {
    if call.requester.caller.dry_run {
        return Ok(());
    }
    match &request.event {
        AgentEvent::AboutToEdit { file } => own_edits::keep_original(call, file)?,
        AgentEvent::Edited { file, original, is_new } => {
            own_edits::journal(call, file, original.as_deref(), *is_new)?
        }
        _ => {}
    }
    if let Some(capture) = Capture::of(call, request) {
        match &request.event {
            AgentEvent::Started { .. } | AgentEvent::Prompted { .. } => capture.begin_turn(),
            AgentEvent::Edited { file, .. } => capture.add_files(std::slice::from_ref(file))?,
            AgentEvent::Ran(ran) => capture.add_command(ran)?,
            AgentEvent::Stopped { message } => capture.close_turn(message)?,
            AgentEvent::Compacted { summary } => capture.add_summary(summary)?,
            AgentEvent::Ended => capture.write_note()?,
            AgentEvent::SubagentStarted
            | AgentEvent::Opened { .. }
            | AgentEvent::AboutToEdit { .. }
            | AgentEvent::AboutToCompact => {}
        }
    }
    match request.event {
        AgentEvent::AboutToCompact => compaction::checkpoint(
            call,
            &Checkpoint { reason: "the agent's context was compacted".to_owned() },
        )
        .map(drop),
        AgentEvent::Ended => compaction::compact_at_end(call.services, call.requester),
        _ => Ok(()),
    }
}

fn answer(call: &Call<'_>, request: &Observe) -> Result<String> {
    let conversation = match (&request.conversation, &request.subagent) {
        (Some(conversation), Some(subagent)) => Some(format!("{conversation}/{subagent}")),
        (conversation, _) => conversation.clone(),
    };
    let forget = || conversation.iter().try_for_each(|id| call.services.conversations.forget(call.vault, id));
    match &request.event {
        AgentEvent::Started { has_forgotten } => {
            if *has_forgotten {
                forget()?;
            }
            Ok(context::context(call, &Context { budget: DEFAULT_BUDGET, conversation, itemised: false })?
                .text)
        }
        AgentEvent::Prompted { text } => {
            let text = text.replace(['"', '“', '”'], " ");
            let recall =
                Recall { text, budget: PROMPT_BUDGET, strong: true, conversation, filter: Filter::default() };
            Ok(search::recall(call, &recall)?.to_string())
        }
        AgentEvent::SubagentStarted => call.view(|view| context::preferences(view, HINT_BUDGET)),
        AgentEvent::Opened { file } | AgentEvent::AboutToEdit { file } | AgentEvent::Edited { file, .. } => {
            hints::give(call, conversation.as_deref(), |view| hints::for_file(view, file))
        }
        AgentEvent::Ran(ran) => match &ran.error {
            Some(error) => hints::give(call, conversation.as_deref(), |view| hints::for_error(view, error)),
            None => Ok(String::new()),
        },
        AgentEvent::AboutToCompact => forget().map(|()| String::new()),
        AgentEvent::Stopped { .. } | AgentEvent::Compacted { .. } | AgentEvent::Ended => Ok(String::new()),
    }
}
