//! The type of a memory, from the words in it. The types are git-notes memory's.

use std::sync::LazyLock;

use regex::Regex;

/// The first type with a trigger anywhere in the text wins.
const TRIGGERS: [(&str, &str); 7] = [
    ("decision", "chose,choice,decided,decision,going with,opted,picked,selected,will use"),
    ("preference", "better to,favorite,like best,prefer,rather,style"),
    ("learning", "discovered,insight,learned,learning,realized,studied,studying,understood"),
    ("task", "going to,must,need to,next step,plan to,should,task,todo,will do"),
    ("question", "ask about,curious,find out,investigate,question,research,wondering"),
    ("note", "important,keep in mind,note,noticed,observed,remember that"),
    ("progress", "accomplished,achieved,completed,done,finished,milestone,progress"),
];

/// Exactly as git-notes memory does it: a trigger counts even inside another word.
pub fn classify_by_substring(text: &str) -> &'static str {
    let lower = text.to_lowercase();
    let has_trigger = |triggers: &str| triggers.split(',').any(|trigger| lower.contains(trigger));
    TRIGGERS.iter().find(|(_, triggers)| has_trigger(triggers)).map_or("info", |(kind, _)| kind)
}

/// For text that a person will read under a heading, so it goes by how the sentence is built.
/// What is not surely something else is a fact, which is called `info`.
pub fn classify(text: &str) -> &'static str {
    /// Who may be speaking, before the verb.
    const SPEAKER: &str = r"(?:(?:i|we|(?:the )?user|they|he|she)(?:'m|'re|'ve|'d| am| are| have| has)? (?:[a-z]+ly |also |still |just |much )?)";
    static PATTERNS: LazyLock<[(&str, Regex); 7]> = LazyLock::new(|| {
        let start = format!(r"(?:^|[.;:] ){SPEAKER}?");
        [
            ("question", r"\b(?:not|n't)(?: yet)? decided\b|\bundecided\b".to_owned()),
            ("decision", format!(r"\b(?:decided|chose|opted|settled on|went with|picked\b.* over)\b|{start}(?:picked|selected|going with|will use)\b|\bwe'll use\b|^(?:decision|choice):|\b(?:the|our) (?:decision|choice) (?:is|was)\b")),
            ("preference", format!(r"(?:^|\b{SPEAKER}|^[a-z]+ )(?:prefers?|would rather|likes?\b.* best)\b|'d rather\b|^preferences?:|\b(?:my|our|user's) (?:favou?rite|preference|preferred)\b|^(?:it's |it is )?better to\b|^{SPEAKER}(?:dislikes?|hates?)\b")),
            ("learning", format!(r"{start}(?:learn(?:ed|t)|discovered|reali[sz]ed|understood|studied|studying|learning)\b|^(?:til|insight|lesson):|\bturn(?:s|ed) out\b")),
            ("task", format!(r"^(?:todo\b|(?:task|next step)s?(?::| is\b))|^{SPEAKER}?(?:needs? to|plans? to|planning to|going to|will do)\b|^(?:i |we )?(?:must|should|have to) |^(?:remember|don't forget) to\b")),
            ("question", format!(r"\?$|^question:|{start}(?:wondering|curious)\b|^(?:find out|ask about|investigate)\b")),
            ("progress", format!(r"^{SPEAKER}?(?:finished|completed|accomplished|achieved|done)\b|^(?:progress|milestone):|\b(?:is|are) (?:now )?(?:done|finished|completed?)\.?$")),
        ]
        .map(|(kind, pattern)| (kind, Regex::new(&pattern.replace(r"\b", r"(?-u:\b)")).expect("valid")))
    });
    const NOTE_OPENINGS: [&str; 6] =
        ["note", "important", "keep in mind", "remember that", "noticed", "observed"];
    const NO_TASKS: [&str; 6] =
        ["should never", "should always", "must never", "must always", "todo list", "todo comment"];
    let text = text.trim().to_lowercase().replace('’', "'");
    match PATTERNS.iter().find(|(_, pattern)| pattern.is_match(&text)) {
        Some(("task", _)) if text.ends_with('?') => "question",
        Some(("task", _)) if NO_TASKS.iter().any(|words| text.contains(words)) => "info",
        Some((kind, _)) => kind,
        None if NOTE_OPENINGS.iter().any(|opening| text.starts_with(opening)) => "note",
        None => "info",
    }
}

/// The words that say what type a memory is, rather than what it is about.
pub fn triggers(kind: &str) -> &'static str {
    TRIGGERS.iter().find(|(own, _)| *own == kind).map_or("", |(_, triggers)| triggers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_not_surely_something_else_is_a_fact() {
        let table = [
            (
                "decision",
                "Decided on oak|We chose gas|Going with SQLite|We will use cone 6|Picked oak over ash",
            ),
            (
                "preference",
                "I prefer metric|The user prefers tabs|I'd rather fire at night|My favourite glaze is ash",
            ),
            ("learning", "Learned that oxide insulates|It turns out the probe drifts"),
            ("task", "Need to order wire|TODO sweep|We should fix the door|Remember to call the supplier"),
            ("question", "Should we buy another?|Wondering why it hums|We have not decided on a shelf"),
            ("progress", "Finished the arch|The chimney is done"),
            ("note", "Note: the door sticks"),
            (
                "info",
                "The API must be called with a token|Added retry to the task runner|The style guide is in docs",
            ),
            (
                "info",
                "The load balancer prefers IPv6|It is rather slow|The selected tab is blue|The job will use 2 GB",
            ),
            (
                "info",
                "The research folder is big|Retries should be rare|The progress bar is green|Mustard is yellow|We should never push to main|TODO list lives in Jira",
            ),
        ];
        for (kind, texts) in table {
            for text in texts.split('|') {
                assert_eq!(classify(text), kind, "{text}");
            }
        }
    }
}
