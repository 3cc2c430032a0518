//! What is kept of the summary that Claude Code writes when it compacts a conversation.

use std::sync::LazyLock;

use regex::Regex;

use super::text;

#[derive(Clone, Copy, PartialEq)]
enum Keep {
    Whole,
    /// The client is asked to quote the user there.
    WithoutQuotations,
    /// It holds prompts, or what tools have read.
    Nothing,
}

/// How the title of each numbered part starts, and its heading in the note.
const PARTS: [(&str, &str, Keep); 11] = [
    ("primary request", "Aim", Keep::WithoutQuotations),
    ("key technical concepts", "Concepts", Keep::Whole),
    ("files and code", "", Keep::Nothing),
    ("errors and fixes", "Errors and Fixes", Keep::Whole),
    ("problem solving", "Problem Solving", Keep::Whole),
    ("all user messages", "", Keep::Nothing),
    ("user messages", "", Keep::Nothing),
    ("pending tasks", "Pending Tasks", Keep::WithoutQuotations),
    ("current work", "Current Work", Keep::WithoutQuotations),
    ("optional next step", "Next Step", Keep::WithoutQuotations),
    ("next step", "Next Step", Keep::WithoutQuotations),
];

struct Part {
    heading: &'static str,
    keep: Keep,
    lines: Vec<String>,
}

pub fn kept_of(summary: &str, most_tokens: usize) -> String {
    let mut parts = parts_of(without_wrapping(summary));
    parts.retain(|part| part.keep != Keep::Nothing && part.lines.iter().any(|line| !line.trim().is_empty()));
    let share = most_tokens * 2 / (parts.len() + 1);
    let shown = |part: &Part| {
        let mut said = without_the_users_words(&dedented(&part.lines));
        if part.keep == Keep::WithoutQuotations {
            said = without_quotations(&said);
        }
        let said = text::fit_for_note(&said, share);
        if part.heading.is_empty() {
            said
        } else {
            format!("### {}\n{}", part.heading, crate::note::section::demote(&said, 4))
        }
    };
    parts.iter().map(shown).collect::<Vec<_>>().join("\n\n")
}

/// The analysis before the summary goes through the conversation message by message.
fn without_wrapping(text: &str) -> &str {
    let text = match text.rsplit_once("</analysis>") {
        Some((_, after)) => after,
        None if text.contains("<analysis>") => text.split_once("<summary>").map_or("", |(_, after)| after),
        None => text,
    };
    let text = text.trim();
    text.strip_prefix("<summary>").unwrap_or(text).trim_end_matches("</summary>")
}

/// A prompt or a file that is quoted can have a line like the start of a part, but not the next number too.
fn parts_of(text: &str) -> Vec<Part> {
    let is_numbered = text.lines().filter_map(start_of_part).any(|(number, _)| number.is_some());
    let mut parts = vec![Part { heading: "", keep: Keep::WithoutQuotations, lines: Vec::new() }];
    let mut last_number = Some(0);
    let mut is_in_code = false;
    for line in text.lines() {
        is_in_code ^= line.trim_start().starts_with("```");
        let is_nested = is_in_code
            || (line.starts_with("  ") && parts.last().is_some_and(|part| part.keep == Keep::Nothing));
        // Rather a part too many left out than a prompt kept.
        let counts = |(number, part): &(Option<u8>, Part)| {
            part.keep == Keep::Nothing || (!is_nested && (!is_numbered || *number > last_number))
        };
        match (start_of_part(line).filter(counts), parts.last_mut()) {
            (Some((number, part)), _) => {
                last_number = last_number.max(number);
                parts.push(part);
            }
            (None, Some(part)) if line.trim() != "Summary:" => part.lines.push(line.to_owned()),
            (None, _) => {}
        }
    }
    parts
}

/// With its number, if it has one.
fn start_of_part(line: &str) -> Option<(Option<u8>, Part)> {
    let said = line.trim_start_matches(|c: char| c.is_ascii_digit() || "#*.) ".contains(c));
    let marks = &line[..line.len() - said.len()];
    let is_marked = !marks.trim().is_empty() || line.ends_with(':');
    let (title, rest) = said.split_once(':').unwrap_or((said, ""));
    let title = title.to_lowercase();
    let &(_, heading, keep) =
        PARTS.iter().find(|(start, ..)| title.starts_with(start) && (is_marked || title == *start))?;
    let lines =
        Vec::from_iter(Some(rest.trim_matches(['*', ' ']).to_owned()).filter(|rest| !rest.is_empty()));
    Some((marks.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok(), Part { heading, keep, lines }))
}

fn dedented(lines: &[String]) -> String {
    let margin = |line: &String| line.len() - line.trim_start_matches(' ').len();
    let common = lines.iter().filter(|line| !line.trim().is_empty()).map(margin).min().unwrap_or(0);
    lines.iter().map(|line| line.get(common..).unwrap_or_default()).collect::<Vec<_>>().join("\n")
}

/// Without what is quoted after the user is named, or called on as in `Feedback:`.
fn without_the_users_words(text: &str) -> String {
    static SAID: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"((?i-u:\b(?:user|feedback|asked|said|told)\b)[^\n"“]{0,80}?[ :(])(?:"[^"]*"|“[^”]*”|'[^\n]*')"#).expect("valid")
    });
    SAID.replace_all(text, "$1“…”").into_owned()
}

fn without_quotations(text: &str) -> String {
    static QUOTED: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?m)^[ \t]*>.*\n?|"[^" ]*(?: [^" ]*){3,}"|“[^”]{20,}”"#).expect("valid")
    });
    QUOTED
        .replace_all(
            text,
            |found: &regex::Captures<'_>| {
                if found[0].trim_start().starts_with('>') { "" } else { "“…”" }
            },
        )
        .into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prompts_and_what_tools_read_are_left_out() {
        let summary = "<analysis>The user said PROMPT.</analysis>\n<summary>\n1. Primary Request and Intent:\n   \
            Mend the \"relay\", or \"PROMPT as it was typed\".\n3. Files and Code Sections:\n   - OUTPUT\n\
            4. **Errors and fixes**:\n   - It stuck\n     - Oiled it. User feedback: 'PROMPT'\n6. All user messages:\n   - PROMPT\n## Current work\nPROMPT\n   7. Pending Tasks: PROMPT\n1. PROMPT\n\
            ## 7. Pending Tasks\n   - Test it\n9. Optional Next Step: Fire it.\n> PROMPT\n</summary>";
        let expected = "### Aim\nMend the \"relay\", or “…”.\n\n### Errors and Fixes\n- It stuck\n  - Oiled it. User feedback: “…”\n\n\
            ### Pending Tasks\n- Test it\n\n### Next Step\nFire it.";
        assert_eq!(kept_of(summary, 500), expected);
    }

    #[test]
    fn a_summary_with_no_parts_is_kept_whole() {
        assert_eq!(kept_of("<summary>We fixed the relay.</summary>", 500), "We fixed the relay.");
    }
}
