//! What outlasts a closing message or a summary when a newer one takes its place.

use spren_protocol::tokens;

use crate::note::roles::Vocabulary;
use crate::note::{lines, statement};
use crate::systems::working_memory::compaction::extract::{self, Kind, cues};

const MAX_TOKENS: usize = 160;

/// All of it but its next steps, so that an error stays with its fix. `None` if it tells neither a fix nor a decision.
pub fn of_closing(message: &str, words: &Vocabulary) -> Option<String> {
    let (open, lasting): (Vec<_>, Vec<_>) =
        extract::findings(message, words).pieces.into_iter().partition(|piece| piece.kind.is_open());
    let said = lines::splice(message, open.into_iter().map(|piece| (piece.range, String::new())).collect());
    if lasting.iter().any(|piece| piece.kind == Kind::Gotcha)
        || (cues::names_remedy(&said) && cues::explains_trouble(&said))
    {
        return Some(item("Gotcha", &said));
    }
    lasting.iter().find(|piece| piece.kind == Kind::Decision).map(|piece| item("Decision", &piece.text))
}

pub fn of_summary(summary: &str, words: &Vocabulary) -> Vec<String> {
    let as_item = |piece: extract::Piece| match piece.kind {
        Kind::Gotcha => Some(item("Gotcha", &piece.text)),
        Kind::Decision => Some(item("Decision", &piece.text)),
        Kind::Question | Kind::Step | Kind::Preference => None,
    };
    extract::findings(summary, words).pieces.into_iter().filter_map(as_item).collect()
}

/// `text` on one line, after a lead-in by which compaction knows it again.
fn item(label: &str, text: &str) -> String {
    let is_said = |line: &&str| line.contains(char::is_alphanumeric) && !line.trim_start().starts_with("```");
    let mut said: Vec<&str> = text.lines().filter(is_said).map(statement::content).collect();
    while said.pop_if(|last| last.starts_with('#') || last.ends_with(':')).is_some() {}
    let plain = |line: &str| match line.strip_prefix('#') {
        Some(heading) => format!("{}:", heading.trim_start_matches(['#', ' '])),
        None => line.to_owned(),
    };
    format!(
        "- {label}: {}",
        tokens::clip(&said.into_iter().map(plain).collect::<Vec<_>>().join(" "), MAX_TOKENS)
    )
}
