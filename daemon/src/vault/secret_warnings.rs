//! Warns a writer who stores a secret.

use std::collections::HashSet;

use super::Draft;
use crate::index::Format;
use crate::note::encoding::Decoded;
use crate::note::secrets::{self, Secret};
use crate::store::{Edit, Place};

/// One warning for each file that gains a secret. One that only moves is not new.
pub(super) fn secret_warnings(edits: &[Edit]) -> Vec<String> {
    let edits: Vec<&Edit> = edits.iter().filter(|edit| holds_text(&edit.place)).collect();
    let mut known = None;
    let mut warnings = Vec::new();
    for edit in &edits {
        let text = decoded(&edit.after);
        for (line, secret) in secrets::by_line(&text) {
            if !known.get_or_insert_with(|| secrets_before(&edits)).contains(&text[secret.range.clone()]) {
                warnings.push(warning(&format!("{}:{line}", edit.place), &secret));
                break;
            }
        }
    }
    warnings
}

impl Draft<'_> {
    /// For text that is stored elsewhere than in a file.
    pub fn warn_of_secret(&mut self, text: &str) {
        self.reply.warnings.extend(secrets::find(text).first().map(|secret| warning("this text", secret)));
    }
}

fn warning(subject: &str, secret: &Secret) -> String {
    format!(
        "{subject} seems to hold a secret, {}; it is stored as plain text, and left out of recall, context and hooks; \
        remove it, and replace it if the memory is shared",
        secret.kind
    )
}

fn holds_text(place: &Place) -> bool {
    match place.vault_path() {
        Some(path) => Format::of(path) != Format::Attachment,
        None => matches!(place, Place::File { .. }),
    }
}

fn decoded(bytes: &Option<Vec<u8>>) -> String {
    Decoded::new(bytes.as_deref().unwrap_or_default()).text
}

fn secrets_before(edits: &[&Edit]) -> HashSet<String> {
    let mut known = HashSet::new();
    for text in edits.iter().map(|edit| decoded(&edit.before)) {
        known.extend(secrets::find(&text).into_iter().map(|secret| text[secret.range].to_owned()));
    }
    known
}
