//! An agent's Markdown, made fit to stand in one section of a note.

use spren_protocol::tokens;

use crate::note::{encoding, secrets, section};

/// Without secrets, within `most_tokens`, and with nothing in it that would reach into the next section.
pub fn fit_for_note(text: &str, most_tokens: usize) -> String {
    let text = encoding::tidy(text);
    let mut text = clipped(secrets::redact(&text).trim(), most_tokens).replace("<!--", "<! --");
    if let Some(fence) = open_fence(&text) {
        text = format!("{text}\n{fence}");
    }
    if section::has_open_mark(&text) {
        text = text.replace("%%", "% %").replace("$$", "$ $");
    }
    section::demote(&text, 3).trim().to_owned()
}

/// A long message says at its start what was done, and at its end what is left.
fn clipped(text: &str, most_tokens: usize) -> String {
    if tokens::count(text) <= most_tokens {
        return text.to_owned();
    }
    let start = tokens::prefix(text, most_tokens * 3);
    let start = start
        .rsplit_once('\n')
        .map(|(lines, _)| lines)
        .filter(|lines| lines.len() * 2 > start.len())
        .unwrap_or(start);
    let ends = text[start.len()..].match_indices("\n\n").map(|(at, _)| start.len() + at);
    let fits = |end: &&str| {
        end.len() <= most_tokens * 4 && tokens::quarters(end) <= most_tokens && open_fence(end).is_none()
    };
    let end = ends.map(|at| &text[at..]).find(fits).unwrap_or_default();
    let closing = open_fence(start).map(|fence| format!("\n{fence}")).unwrap_or_default();
    format!("{start}{closing}\n\n…{end}")
}

/// What would close the code block that `text` leaves open.
fn open_fence(text: &str) -> Option<&str> {
    let mut open: Option<&str> = None;
    for line in text.lines() {
        let said = line.trim_start();
        let rest = said.trim_start_matches(['`', '~']);
        let marks = &line[..line.len() - rest.len()];
        match open {
            Some(fence) if marks.trim_start().starts_with(fence.trim_start()) && rest.trim().is_empty() => {
                open = None
            }
            None if marks.trim_start().len() >= 3 && !rest.contains('`') => open = Some(marks),
            _ => {}
        }
    }
    open
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_reaches_beyond_the_section() {
        for (text, expected) in [
            ("# Done\nAll of it.", "### Done\nAll of it."),
            ("Run:\n````sh\n```\nmake", "Run:\n````sh\n```\nmake\n````"),
            ("%% left open", "% % left open"),
            ("<!-- left open", "<! -- left open"),
        ] {
            assert_eq!(fit_for_note(text, 100), expected);
        }
    }

    #[test]
    fn a_long_message_keeps_its_start_and_its_end() {
        let text =
            format!("Fixed the relay.\n\n```\n{}```\n\nNext: the probe.", "a line of code\n".repeat(100));
        let kept = fit_for_note(&text, 50);
        assert!(
            kept.starts_with("Fixed the relay.") && kept.ends_with("code\n```\n\n…\n\nNext: the probe."),
            "{kept}"
        );
        assert!(tokens::count(&kept) <= 55);
    }
}
