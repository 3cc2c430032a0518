//! The links in a text or in properties: finding them, and showing the text without them.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

use super::link_syntax::has_scheme;
pub use super::link_syntax::{Link, Quoting, Style, encoded, path_of};
use super::property_edit::Entry;
use super::{Properties, lines};

/// `text` without the links in it.
pub fn strip_links(text: &str) -> String {
    replace_links(text, |_| String::new())
}

/// `text` as a reader sees it: each link as its label or name.
pub fn display(text: &str) -> String {
    static EXTERNAL: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\[([^\[\]]+)\]\([a-z]+://[^ )]*\)").expect("valid"));
    let text = if text.contains("://") { EXTERNAL.replace_all(text, "$1") } else { text.into() };
    replace_links(&text, |link| {
        link.label.clone().unwrap_or_else(|| link.target.rsplit('/').next().unwrap_or_default().to_owned())
    })
}

/// `text` in which each link that `is_meant` accepts is only its words. One that stands in brackets, alone or among others, goes.
pub fn unlinked(text: &str, is_meant: impl Fn(&Link) -> bool) -> String {
    let change = |link: &Link| {
        let Range { start, end } = link.range;
        let (before, after) = (&text[..start], &text[end..]);
        match before.ends_with(" (") {
            true if after.starts_with(')') => (start - 2..end + 1, String::new()),
            true if after.starts_with(", [") => (start..end + 2, String::new()),
            _ if (before.ends_with("]], ") || before.ends_with(".md), "))
                && (after.starts_with(')') || after.starts_with(", [")) =>
            {
                (start - 2..end, String::new())
            }
            _ => (start..end, display(&text[start..end])),
        }
    };
    let links = if text.contains('[') { super::markdown::links_in(text) } else { Vec::new() };
    lines::splice(text, links.iter().filter(|link| is_meant(link)).map(change).collect())
}

fn replace_links(text: &str, replacement: impl Fn(&Link) -> String) -> String {
    if !text.contains("[[") && !text.contains("](") {
        return text.to_owned();
    }
    let links = super::markdown::links_in(text);
    lines::splice(text, links.iter().map(|link| (link.range.clone(), replacement(link))).collect())
}

/// The links among `properties`, which were parsed from `text[yaml]`.
pub(super) fn in_properties(
    text: &str,
    yaml: Range<usize>,
    properties: &Properties,
    path_keys: &[&str],
) -> Vec<Link> {
    let mut links = Vec::new();
    for (key, value) in &properties.0 {
        let holds_paths = path_keys.iter().any(|known| known.eq_ignore_ascii_case(key));
        let mut cursor = None;
        for value in strings(value) {
            let Some(link) = whole_value(value, holds_paths) else { continue };
            let from = *cursor.get_or_insert_with(|| {
                yaml.start + Entry::find(&text[yaml.clone()], key).map_or(0, |entry| entry.value_start)
            });
            let link = match find_value(&text[..yaml.end], from, value) {
                Some((quoting, start)) => link.within(value, quoting, start),
                None => Link { range: from..from, path_range: from..from, ..link },
            };
            cursor = Some(link.range.end);
            links.push(Link { property: Some(key.clone()), ..link });
        }
    }
    links
}

fn strings(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter().flat_map(strings).collect(),
        Value::Object(fields) => fields.values().flat_map(strings).collect(),
        _ => Vec::new(),
    }
}

/// As in Obsidian, a property is a link only if the link is all that it holds.
pub fn whole_value(value: &str, may_be_bare: bool) -> Option<Link> {
    if value.starts_with('[') {
        return super::markdown::links_in(value)
            .into_iter()
            .find(|link| link.range == (0..value.trim_end().len()));
    }
    (may_be_bare && !value.trim().is_empty() && !has_scheme(value)).then(|| Link::bare(value))
}

/// Where the YAML spells `value`, at or after `from` and outside comment lines.
fn find_value(text: &str, from: usize, value: &str) -> Option<(Quoting, usize)> {
    let spellings = [(Quoting::Double, "\""), (Quoting::Single, "'")]
        .map(|(quoting, quote)| (quoting, format!("{quote}{}{quote}", quoting.escape(value))));
    lines::with_offsets(&text[from..]).filter(|(_, line)| !line.trim_start().starts_with('#')).find_map(
        |(offset, line)| {
            let quoted =
                spellings.iter().filter_map(|(quoting, spelling)| Some((*quoting, line.find(spelling)? + 1)));
            let plain = line.find(value).filter(|_| !value.starts_with('[')).map(|at| (Quoting::Plain, at));
            quoted.chain(plain).min_by_key(|&(_, at)| at).map(|(quoting, at)| (quoting, from + offset + at))
        },
    )
}
