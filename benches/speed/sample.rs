//! The vaults that are measured: copies of a given one, or a generated one.

use std::fs;
use std::path::Path;

pub const QUESTIONS: [&str; 4] = [
    "how do I sync my vault on mobile?",
    "which theme is good for writing at night?",
    "is there a plugin for daily tasks?",
    "how can I link to a heading in another note?",
];
const NOTES: usize = 6000;
const SYLLABLES: [&str; 16] =
    ["ka", "lo", "mi", "ren", "su", "tor", "ve", "na", "dri", "pol", "es", "gu", "an", "shi", "om", "te"];
const PLAIN_WORDS: [&str; 12] =
    ["the", "sync", "vault", "of", "mobile", "and", "theme", "daily", "to", "plugin", "task", "link"];

pub fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).expect("a writable folder");
    for entry in fs::read_dir(from).expect("a readable vault").flatten() {
        match entry.file_type() {
            _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
            Ok(kind) if kind.is_dir() => copy(&entry.path(), &to.join(entry.file_name())),
            Ok(kind) if kind.is_file() => {
                fs::copy(entry.path(), to.join(entry.file_name())).expect("a copy");
            }
            _ => {}
        }
    }
}

pub fn generate(folder: &Path) {
    let mut rng = fastrand::Rng::with_seed(1);
    for nth in 0..NOTES {
        let file = folder.join(format!("area {}/note {nth}.md", nth % 40));
        fs::create_dir_all(file.parent().expect("a folder"))
            .and_then(|()| fs::write(file, note(&mut rng, 24)))
            .expect("a writable folder");
    }
}

/// A note with properties, and with headings, links and tasks in proportion to its lines.
pub fn note(rng: &mut fastrand::Rng, lines: usize) -> String {
    let line = |nth: usize| {
        let words = (0..14).map(|_| word(rng)).collect::<Vec<_>>().join(" ");
        match nth % 12 {
            0 => format!("\n## {}\n", word(rng)),
            3 | 7 => format!("- {words} [[note {}]]\n", rng.usize(..NOTES)),
            11 => format!("- [{}] {words}\n", if rng.u8(..20) == 0 { ' ' } else { 'x' }),
            _ => format!("{words}.\n"),
        }
    };
    let body: String = (0..lines).map(line).collect();
    format!("---\ntags: [{}]\ncreated: 2025-03-01\n---\n{body}", word(rng))
}

/// A few words are common and most are rare, as in real text.
fn word(rng: &mut fastrand::Rng) -> String {
    match (50_000f64.powf(rng.f64()) as usize).checked_sub(PLAIN_WORDS.len()) {
        Some(rank) => format!("{rank:x}")
            .chars()
            .filter_map(|digit| digit.to_digit(16))
            .map(|digit| SYLLABLES[digit as usize])
            .collect(),
        None => PLAIN_WORDS[rng.usize(..PLAIN_WORDS.len())].to_owned(),
    }
}
