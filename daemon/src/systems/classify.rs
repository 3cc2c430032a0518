//! The type of a memory, from the words in it. The rules are git-notes memory's, so both agree.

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
    first_type(|trigger| lower.contains(trigger))
}

/// For text that a person will read under a heading: `mustard` is no task, and a question is one.
pub fn classify(text: &str) -> &'static str {
    let words =
        format!(" {} ", crate::index::words::words(&text.to_lowercase()).collect::<Vec<_>>().join(" "));
    let endings = ["", "s", "d", "red", "ence", "ences", "ing"];
    match first_type(|trigger| endings.iter().any(|ending| words.contains(&format!(" {trigger}{ending} ")))) {
        "info" | "task" if text.trim_end().ends_with('?') => "question",
        kind => kind,
    }
}

fn first_type(has: impl Fn(&str) -> bool) -> &'static str {
    TRIGGERS.iter().find(|(_, triggers)| triggers.split(',').any(&has)).map_or("info", |(kind, _)| kind)
}

/// The words that say what type a memory is, rather than what it is about.
pub fn triggers(kind: &str) -> &'static str {
    TRIGGERS.iter().find(|(own, _)| *own == kind).map_or("", |(_, triggers)| triggers)
}
