//! A number with its noun.

/// `1 note`, `2 notes`, `3 memories`.
pub fn count(number: usize, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if number == 1 => format!("1 {noun}"),
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{number} {stem}ies"),
        _ => format!("{number} {noun}s"),
    }
}

#[test]
fn nouns_agree_with_their_number() {
    let counted =
        [(0, "note"), (1, "note"), (1, "memory"), (2, "memory"), (2, "day")].map(|(n, noun)| count(n, noun));
    assert_eq!(counted, ["0 notes", "1 note", "1 memory", "2 memories", "2 days"]);
}
