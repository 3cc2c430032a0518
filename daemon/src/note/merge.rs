//! Diffs and three-way merges of a note's text.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp, MergeResolution, TextDiff, TextMerge};

use super::properties::{Block, Properties};
use super::stamps::Stamps;

/// Past this a diff is still right, only no longer the shortest.
const PATIENCE: Duration = Duration::from_secs(1);

pub fn changes(old: &[&str], new: &[&str]) -> Vec<DiffOp> {
    similar::capture_diff_slices_deadline(Algorithm::Myers, old, new, Some(Instant::now() + PATIENCE))
}

/// A unified diff; empty if the texts are equal.
pub fn diff(old_name: &str, old: &str, new_name: &str, new: &str) -> String {
    let diff = TextDiff::configure().timeout(PATIENCE).diff_lines(old, new);
    diff.unified_diff().context_radius(2).header(old_name, new_name).to_string()
}

/// The lines of `new` that `old` does not have there, in order.
pub fn added_lines<'a>(old: &str, new: &'a str) -> Vec<&'a str> {
    let (old, new): (Vec<&str>, Vec<&str>) = (old.lines().collect(), new.lines().collect());
    let changed = changes(&old, &new).into_iter().filter(|change| !matches!(change, DiffOp::Equal { .. }));
    changed.flat_map(|change| change.new_range()).map(|line| new[line]).collect()
}

/// Combines two edits of `base`, or gives `None` where they disagree. Timestamps never disagree,
/// and what both added at one place is kept, theirs first.
pub fn three_way(base: &str, ours: &str, theirs: &str, stamps: &Stamps) -> Option<String> {
    let (merged, agree) = with_markers(base, ours, theirs, stamps);
    (agree && (has_valid_properties(&merged) || !has_valid_properties(theirs))).then_some(merged)
}

/// Like [`three_way`], with both versions between git's markers where they disagree. True if they nowhere do.
pub fn with_markers(base: &str, ours: &str, theirs: &str, stamps: &Stamps) -> (String, bool) {
    let terminated = |text: &str| {
        if text.is_empty() || text.ends_with('\n') { text.to_owned() } else { format!("{text}\n") }
    };
    let [ours, base] = [ours, base].map(|text| terminated(&stamps.carry_over(text, base, theirs)));
    let whole_theirs = terminated(theirs);
    let merge = TextMerge::from_lines(&base, &ours, &whole_theirs);
    let mut merged = String::new();
    let mut agree = true;
    for region in merge.regions() {
        let our_lines = region.ours_range().filter_map(|line| merge.ours_line(line));
        let their_lines = region.theirs_range().filter_map(|line| merge.theirs_line(line));
        match region.resolution() {
            MergeResolution::Ours => merged.extend(our_lines),
            MergeResolution::Conflict if region.base_range().is_empty() => {
                merged.extend(their_lines.chain(our_lines))
            }
            MergeResolution::Conflict => {
                agree = false;
                merged.extend(["<<<<<<< the note\n"].into_iter().chain(their_lines).chain(["=======\n"]));
                merged.extend(our_lines.chain([">>>>>>> the held write\n"]));
            }
            _ => merged.extend(their_lines),
        }
    }
    if whole_theirs.len() > theirs.len() {
        merged.pop();
    }
    (merged, agree)
}

fn has_valid_properties(text: &str) -> bool {
    Block::find(text).is_none_or(|block| Properties::parse(&text[block.yaml]).is_ok())
}

#[cfg(test)]
mod tests {
    fn three_way(base: &str, ours: &str, theirs: &str) -> Option<String> {
        super::three_way(base, ours, theirs, &super::Stamps::default())
    }

    #[test]
    fn additions_at_one_place_are_both_kept() {
        assert_eq!(three_way("a", "a\nours", "a\ntheirs").unwrap(), "a\ntheirs\nours");
    }

    #[test]
    fn two_values_for_one_thing_do_not_merge() {
        assert_eq!(three_way("a\n", "b\n", "c\n"), None);
        assert_eq!(three_way("---\n---\n", "---\nk: 1\n---\n", "---\nk: 2\n---\n"), None);
    }
}
