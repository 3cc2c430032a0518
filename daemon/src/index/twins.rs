//! `Todo 2.md` and `Todo (1).md`: the copies that some sync tools make, which only their text gives away.

use std::collections::{HashMap, HashSet};

use parking_lot::Mutex;

use super::{Document, Index};
use crate::note::{properties, statement};
use crate::store::{Version, paths};

const MAX_VERDICTS: usize = 10_000;

/// Whether two texts are twins, by their versions. Every `context` asks, and comparing is slow.
#[derive(Default)]
pub(super) struct Verdicts(Mutex<HashMap<[Version; 2], bool>>);

/// The path without the number that such a tool adds.
pub fn unnumbered(path: &str) -> Option<String> {
    let (name, number) = paths::without_md(path).rsplit_once(' ')?;
    let in_brackets = number.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    let least = if in_brackets.is_some() { 1 } else { 2 };
    let is_small =
        in_brackets.unwrap_or(number).parse::<u8>().is_ok_and(|number| (least..10).contains(&number));
    (is_small && number.len() <= 3 && paths::has_extension(path, "md")).then(|| format!("{name}.md"))
}

impl Index {
    /// The note of which `note` is such a copy.
    pub fn original_of(&self, note: &Document) -> Option<&Document> {
        let original = self.graph.get(&unnumbered(&note.path)?).filter(|original| original.is_note())?;
        // `Week 1` and `Week 2` are a series, however much of a template they share.
        if self.graph.get(&format!("{} 1.md", paths::without_md(&original.path))).is_some()
            && note.version != original.version
        {
            return None;
        }
        self.has_twin_texts([note, original])?.then_some(original)
    }

    fn has_twin_texts(&self, notes: [&Document; 2]) -> Option<bool> {
        let Verdicts(verdicts) = &self.stores.twins;
        let versions = notes.map(|note| note.version);
        if let Some(&verdict) = verdicts.lock().get(&versions) {
            return Some(verdict);
        }
        let [one, other] = notes.map(|note| self.text_at(&note.path).ok().flatten());
        let verdict = are_twins(&one?, &other?);
        let mut verdicts = verdicts.lock();
        if verdicts.len() >= MAX_VERDICTS {
            verdicts.clear();
        }
        verdicts.insert(versions, verdict);
        Some(verdict)
    }
}

/// Whether most of what the shorter says is in the longer, and is much of that.
fn are_twins(copy: &str, original: &str) -> bool {
    // `# Dune 2` beside `# Dune` is a note of its own: no sync tool puts the number into the text.
    let title = |text: &str| {
        properties::body(text)
            .lines()
            .find_map(|line| Some(format!("{}.md", line.strip_prefix("# ")?.trim())))
    };
    if title(copy).and_then(|own| unnumbered(&own)).is_some_and(|own| Some(own) == title(original)) {
        return false;
    }
    let said = |text: &str| -> HashSet<String> {
        let lines = properties::body(text).lines().filter(|line| !line.starts_with('#'));
        lines.map(statement::step).filter(|line| !line.is_empty()).collect()
    };
    let (one, other) = (said(copy), said(original));
    let shared = one.intersection(&other).count();
    shared > 0 && shared * 3 >= one.len().min(other.len()) * 2 && shared * 2 >= one.len().max(other.len())
}

#[test]
fn a_twin_has_a_small_number_and_much_the_same_text() {
    for path in ["a/Todo 2.md", "a/Todo (1).md"] {
        assert_eq!(unnumbered(path).as_deref(), Some("a/Todo.md"));
    }
    for path in ["Todo 1.md", "Plan 2026.md", "Todo2.md", "Scan 2.png", "Todo (old).md"] {
        assert_eq!(unnumbered(path), None, "{path}");
    }
    assert!(are_twins("- [ ] a\n- [ ] b\n", "- [x] a\n- [ ] b\n- [ ] c\n"));
    assert!(!are_twins("# Notes\n- a\n- b\n", "# Notes\n- a\n- c\n"));
    assert!(!are_twins("# Notes\n", "# Notes\n"));
    assert!(!are_twins("# Dune 2\n- a\n- b\n", "# Dune\n- a\n- b\n"));
    assert!(are_twins("# Dune 2\n- a\n- b\n", "# Dune 2\n- a\n- b\n"));
}
