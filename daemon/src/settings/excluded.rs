//! Obsidian's "Excluded files", matched as Obsidian matches them.

use fancy_regex::Regex;
use spren_protocol::Error;

use crate::note::fold;

#[derive(Debug, Clone, Default)]
pub struct Excluded {
    /// Folded. `Old` excludes `Older.md` too; only `Old/` is a folder.
    prefixes: Vec<String>,
    /// They may look ahead and behind, as JavaScript's do.
    patterns: Vec<Regex>,
}

impl Excluded {
    /// With an error for each filter that is passed over.
    pub fn new<'a>(filters: impl Iterator<Item = &'a str>) -> (Self, Vec<Error>) {
        let mut excluded = Self::default();
        let mut errors = Vec::new();
        for filter in filters.map(str::trim).filter(|filter| !filter.is_empty()) {
            let pattern = filter.strip_prefix('/').and_then(|rest| rest.strip_suffix('/'));
            let Some(pattern) = pattern.filter(|pattern| !pattern.is_empty()) else {
                excluded.prefixes.push(fold(filter));
                continue;
            };
            match Regex::new(&format!("(?i){pattern}")) {
                Ok(regex) => excluded.patterns.push(regex),
                Err(cause) => errors.push(Error::invalid(
                    format!("the filter `{filter}` excludes nothing: {cause}"),
                    "correct it in Obsidian, under Files and links, Excluded files",
                )),
            }
        }
        (excluded, errors)
    }

    pub fn matches(&self, path: &str) -> bool {
        if self.prefixes.is_empty() && self.patterns.is_empty() {
            return false;
        }
        let path = fold(path);
        // A pattern that gives up on a path hides it rather than shows it.
        self.prefixes.iter().any(|prefix| path.starts_with(prefix))
            || self.patterns.iter().any(|pattern| pattern.is_match(&path).unwrap_or(true))
    }
}

#[test]
fn filters_match_as_in_obsidian() {
    let cases = [
        ("Private/", "private/Deep/a.md", true),
        ("Private/", "Work/Private/a.md", false),
        ("Private/", "Privateer.md", false),
        (" Private ", "Privateer.md", true),
        ("Caf\u{e9}/", "Cafe\u{301}/a.md", true),
        ("a.b/", "axb/c.md", false),
        ("/Diary/", "Work/my-diary.md", true),
        (r"/\.excalidraw\.md$/", "Art/a.excalidraw.md", true),
        (r"/^docs\/(?!notes\/)/", "docs/a.md", true),
        (r"/^docs\/(?!notes\/)/", "docs/notes/a.md", false),
        ("/(/", "(.md", false),
        ("//", "a.md", false),
        ("", "a.md", false),
    ];
    for (filter, path, expected) in cases {
        assert_eq!(Excluded::new([filter].into_iter()).0.matches(path), expected, "{filter} on {path}");
    }
}
