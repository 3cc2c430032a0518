//! Other English words for a question's, from `synonyms.txt`.

use std::sync::LazyLock;

use crate::index::words;

static GROUPS: LazyLock<Vec<Vec<String>>> = LazyLock::new(|| {
    include_str!("synonyms.txt").lines().filter(|line| !line.starts_with('#')).map(words::stems).collect()
});

/// The stems that can stand for `stem`.
pub fn of(stem: &str) -> impl Iterator<Item = &'static String> {
    let groups = GROUPS.iter().filter(move |group| group.iter().any(|own| own == stem));
    groups.flatten().filter(move |own| *own != stem)
}
