//! Names from code, which are found by their parts as well as whole.

use smallvec::SmallVec;

use super::{MAX_WORD_BYTES, offset, words};

/// A sign before a name, and the letters that stand for it in the index.
const PREFIXES: [(&str, &str); 4] = [(".", "dot"), ("$", "dollar"), ("@", "atsign"), ("--", "dashes")];

pub type Parts<'a> = SmallVec<[&'a str; 6]>;

/// The length of the signs at the start of `rest` that belong to `word`, as in `C++` and `F#`.
pub(super) fn suffix_length(word: &str, rest: &str) -> usize {
    let has_letter = word.ends_with(|c: char| c.is_ascii_alphabetic());
    match rest.as_bytes() {
        [b'+', b'+', ..] if has_letter => 2,
        [b'#', after @ ..]
            if has_letter && word.len() == 1 && !after.first().is_some_and(u8::is_ascii_alphabetic) =>
        {
            1
        }
        _ => 0,
    }
}

/// `refreshAccessToken`, `XMLParser`, `base64` or `count++` in pieces. A plain word has none.
pub fn parts(word: &str) -> Parts<'_> {
    if !may_have_parts(word) || (!word.is_ascii() && !word.chars().skip(1).any(char::is_uppercase)) {
        return Parts::new();
    }
    let name = word.trim_end_matches('+');
    let mut parts = split(name, starts_by_case);
    if parts.len() == 1 {
        parts = split(name, |before, rest| {
            before.is_ascii_digit() != rest.starts_with(|c: char| c.is_ascii_digit())
        });
    }
    // A hash or encoded data falls into crumbs.
    let is_data = parts.len() > 4 && parts.len() * 5 > name.len() * 2;
    if is_data || parts.first() == Some(&word) {
        parts.clear();
    }
    parts
}

/// A quick test, which most words fail.
#[inline]
pub fn may_have_parts(word: &str) -> bool {
    (4..=MAX_WORD_BYTES).contains(&word.len()) && !word.as_bytes()[1..].iter().all(u8::is_ascii_lowercase)
}

/// `starts_part` takes a character, and the rest of the name after it.
fn split(name: &str, starts_part: impl Fn(char, &str) -> bool) -> Parts<'_> {
    let mut parts = Parts::new();
    let mut start = 0;
    for (at, before) in name.char_indices() {
        let end = at + before.len_utf8();
        if end == name.len() || starts_part(before, &name[end..]) {
            parts.push(&name[start..end]);
            start = end;
        }
    }
    parts
}

fn starts_by_case(before: char, rest: &str) -> bool {
    let mut letters = rest.chars();
    if !letters.next().is_some_and(char::is_uppercase) {
        return false;
    }
    let after = letters.as_str();
    // The plural of `URL` is one word.
    let is_plural = after.strip_prefix('s').is_some_and(|more| !more.starts_with(char::is_lowercase));
    before.is_lowercase() || (after.starts_with(char::is_lowercase) && !is_plural)
}

/// `word` with the sign that ends `before` spelled out, if the two make a name such as `.NET` or `--force`.
pub fn with_prefix(before: &str, word: &str) -> Option<String> {
    if !may_end_in_prefix(before) || !word.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return None;
    }
    PREFIXES.iter().find_map(|(sign, letters)| {
        let earlier = before.strip_suffix(sign)?;
        let stands_free = earlier.is_empty() || earlier.ends_with([' ', '\t', '\n', '`', '(', '"', '/']);
        stands_free.then(|| format!("{letters}{word}"))
    })
}

#[inline]
pub fn may_end_in_prefix(before: &str) -> bool {
    matches!(before.as_bytes().last(), Some(b'.' | b'$' | b'@' | b'-'))
}

/// What the index holds beside the words of `text`: each name in its parts, or with its sign.
pub fn spelled_out(text: &str) -> Vec<String> {
    let mut names = Vec::new();
    for word in words(text) {
        let parts = parts(word);
        if !parts.is_empty() {
            names.push(parts.join(" "));
        }
        names.extend(with_prefix(&text[..offset(text, word)], word));
    }
    names.sort_unstable();
    names.dedup();
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_comes_apart_where_a_reader_would_part_it() {
        for (word, expected) in [
            ("refreshAccessToken", "refresh Access Token"),
            ("XMLHttpRequest", "XML Http Request"),
            ("getURLsFor", "get URLs For"),
            ("base64", "base 64"),
            ("mCount", "m Count"),
            ("k8sClient", "k8s Client"),
            ("getXById", "get X By Id"),
            ("получитьТокен", "получить Токен"),
            ("count++", "count"),
            ("Plain", ""),
            ("URLs", ""),
            ("NASA", ""),
            ("C++", ""),
            ("3f9a1c7e", ""),
        ] {
            assert_eq!(parts(word).join(" "), expected);
        }
    }

    #[test]
    fn only_a_sign_that_stands_free_is_part_of_a_name() {
        assert_eq!(
            spelled_out("On .NET, a.md, me@host, `$HOME` and --force. Next"),
            ["dashesforce", "dollarHOME", "dotNET"]
        );
    }
}
