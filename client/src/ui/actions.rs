//! What the buttons do. Each is one request to the daemon, and one operation that can be undone.

use serde::Deserialize;
use spren_protocol::command::{
    Apply, DEFAULT_SNOOZE_DAYS, Decide, Forget, Patch, Resolution, Resolve, ShowConflict, Snooze, TaskDone,
    Undo, Verdict,
};
use spren_protocol::reply::Written;
use spren_protocol::{Error, Result};

use super::forgetting;
use super::frame::fingerprint;
use crate::client::Client;

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case")]
pub enum Action {
    Decide {
        id: String,
        verdict: Verdict,
    },
    /// `shown` is the fingerprint of the conflict that the page had.
    Resolve {
        id: String,
        how: Resolution,
        shown: String,
    },
    MergeByHand {
        id: String,
        text: String,
        from: String,
    },
    Undo {
        id: String,
    },
    FinishTask {
        id: String,
    },
    FinishProject {
        path: String,
    },
    Snooze {
        id: String,
    },
    /// `shown` is the fingerprint of what was said would go.
    Forget {
        line: String,
        says: String,
        shown: String,
    },
}

pub fn perform(client: &Client, action: Action) -> Result<Written> {
    match action {
        Action::Decide { id, verdict } => client.ask(Decide { id, verdict }),
        Action::Resolve { id, how, shown } => resolve(client, id, how, &shown),
        Action::MergeByHand { text, .. } if text.trim().is_empty() => {
            Err(Error::invalid("the merge is empty", "put the note's text in it"))
        }
        Action::MergeByHand { text, .. }
            if text.lines().any(|line| ["<<<<<<< the note", ">>>>>>> the held write"].contains(&line)) =>
        {
            Err(Error::invalid(
                "the merge still has its markers",
                "keep the lines that you want, and remove those with <<<<<<<, ======= and >>>>>>>",
            ))
        }
        Action::MergeByHand { id, text, from } => {
            client.ask(Resolve { id, resolution: Resolution::With(text), made_from: Some(from) })
        }
        Action::Undo { id } => Ok(client.ask(Undo { operation: Some(id) })?.written),
        Action::FinishTask { id } => client.ask(TaskDone { id }),
        Action::FinishProject { path } => {
            let summary = Some(format!("complete the project {path}"));
            let patch = Patch { note: path, set: vec!["status=completed".to_owned()], ..Patch::default() };
            client.ask(Apply { summary, steps: vec![patch.into()] })
        }
        Action::Snooze { id } => client.ask(Snooze { id, days: DEFAULT_SNOOZE_DAYS }),
        Action::Forget { line, says, shown } => {
            forgetting::perform(client, Forget { line, says: Some(says) }, &shown)
        }
    }
}

fn resolve(client: &Client, id: String, resolution: Resolution, shown: &str) -> Result<Written> {
    if fingerprint(&client.ask(ShowConflict { id: id.clone() })?.conflict.theirs) != shown {
        return Err(Error::refused(
            "the note has changed since this was shown",
            "look at its edit again, then answer",
        ));
    }
    client.ask(Resolve { id, resolution, made_from: None })
}
