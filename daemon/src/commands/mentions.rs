//! Finds the notes that a piece of text names without linking to them.

use std::ops::Range;

use crate::index::words::{composed, words};
use crate::note::{fold, is_unspaced, link};

/// Looks for whole names, in any case and with any punctuation between their words.
pub struct Mentions<T> {
    /// The longest first, each as its words with a space around every one.
    names: Vec<(String, T)>,
}

impl<T: Clone + PartialEq> Mentions<T> {
    pub fn of<'a>(names: impl Iterator<Item = (&'a str, T)>) -> Self {
        let is_telling = |name: &str| {
            let is_long = name.chars().count() >= 3
                || name.contains(is_unspaced)
                || name.chars().filter(char::is_ascii_uppercase).count() == 2;
            is_long && name.contains(char::is_alphabetic) && !crate::index::words::is_stop_word(name)
        };
        let mut names: Vec<(String, T)> =
            names.filter(|(name, _)| is_telling(name)).map(|(name, named)| (spaced(name), named)).collect();
        names.sort_by_key(|(name, _)| std::cmp::Reverse(name.len()));
        Self { names }
    }

    /// In the order of the text. A name inside a longer one does not count.
    pub fn within(&self, text: &str) -> Vec<T> {
        let text = spaced(&link::strip_links(text));
        let mut found: Vec<(Range<usize>, &T)> = Vec::new();
        for (name, named) in &self.names {
            let mut places = text.match_indices(name).map(|(at, _)| at + 1..at + name.len() - 1);
            if let Some(place) = places.find(|place| {
                !found.iter().any(|(taken, _)| taken.start < place.end && place.start < taken.end)
            }) && !found.iter().any(|(_, earlier)| *earlier == named)
            {
                found.push((place, named));
            }
        }
        found.sort_by_key(|(place, _)| place.start);
        found.into_iter().map(|(_, named)| named.clone()).collect()
    }
}

fn spaced(text: &str) -> String {
    format!(" {} ", words(&composed(&fold(text))).collect::<Vec<_>>().join(" "))
}
