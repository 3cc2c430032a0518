//! The ways of asking that `phrases.txt` lists.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use crate::index::words::{self, Language};
use crate::note::is_unspaced;

const TABLE: &str = include_str!("phrases.txt");

/// By section: each phrase after the code of its language.
static SECTIONS: LazyLock<HashMap<&str, Vec<(&str, &str)>>> = LazyLock::new(|| {
    let sections = TABLE.split("\n[").skip(1).filter_map(|section| section.split_once(']'));
    let phrases = |rows: &'static str| {
        let lists = rows.lines().filter(|row| !row.starts_with('#')).filter_map(|row| row.split_once(": "));
        lists.flat_map(|(code, list)| list.split(", ").map(move |phrase| (code, phrase))).collect()
    };
    sections.map(|(name, rows)| (name, phrases(rows))).collect()
});

/// Each with the code of its language.
pub fn listed(section: &str) -> &'static [(&'static str, &'static str)] {
    &SECTIONS[section]
}

/// English words count in every form, and others as they are listed.
pub fn is_chatter(word: &str) -> bool {
    static CHATTER: LazyLock<HashSet<Vec<String>>> =
        LazyLock::new(|| listed("chatter").iter().map(|(_, word)| Language::ENGLISH.stems(word)).collect());
    CHATTER.contains(&Language::ENGLISH.stems(word))
}

/// A question's words in lower case, in which phrases are looked for and struck off.
pub struct Wording(String);

impl Wording {
    pub fn of(text: &str) -> Self {
        let lower = text.to_lowercase();
        let words: Vec<&str> =
            lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        Self(format!(" {} ", words.join(" ")))
    }

    pub fn has(&self, section: &str) -> bool {
        listed(section).iter().any(|(_, phrase)| self.0.contains(&bounded(phrase)))
    }

    /// Whether one comes among the first three words. Where there are no spaces, it may come anywhere.
    pub fn opens_with(&self, section: &str) -> bool {
        let opening = Self::of(&self.0.split_whitespace().take(3).collect::<Vec<_>>().join(" "));
        opening.has(section) || (self.0.contains(is_unspaced) && self.has(section))
    }

    /// What is left without the phrases of these sections.
    pub fn without(&self, sections: &[&str]) -> String {
        let mut phrases: Vec<_> = sections.iter().flat_map(|section| listed(section)).collect();
        phrases.sort_by_key(|(_, phrase)| std::cmp::Reverse(phrase.len()));
        phrases.into_iter().fold(self.0.clone(), |rest, (_, phrase)| rest.replace(&bounded(phrase), " "))
    }

    pub fn words(&self) -> Vec<&str> {
        words::words(&self.0).collect()
    }
}

fn bounded(phrase: &str) -> String {
    if phrase.starts_with(is_unspaced) { phrase.to_owned() } else { format!(" {phrase} ") }
}
