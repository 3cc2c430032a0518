//! Obsidian's search operators: `-word`, `tag:`, `path:` and `file:`.

use std::collections::HashSet;

use spren_protocol::Result;

use super::question::Term;
use crate::index::{Clause, DocId, Document};
use crate::note::fold;
use crate::store::paths;
use crate::vault::View;

#[derive(Debug, PartialEq)]
enum Test {
    Words(String),
    Tag(String),
    Path(String),
    File(String),
}

#[derive(Debug, PartialEq)]
pub struct Operator {
    test: Test,
    is_negated: bool,
}

/// The words that are left of `text`, and its operators.
pub fn split(text: &str) -> (String, Vec<Operator>) {
    let mut is_quoted = false;
    let pieces = text.split(|character: char| {
        is_quoted ^= character == '"';
        character.is_whitespace() && !is_quoted
    });
    let mut words = Vec::new();
    let mut operators = Vec::new();
    for piece in pieces {
        match operator(piece) {
            Some(operator) => operators.push(operator),
            None => words.push(piece),
        }
    }
    (words.join(" "), operators)
}

fn operator(piece: &str) -> Option<Operator> {
    let bare = piece.strip_prefix('-').unwrap_or(piece);
    let is_negated = bare.len() < piece.len();
    let value = |text: &str| Some(fold(text.trim_matches('"'))).filter(|value| !value.is_empty());
    let test = match bare.split_once(':') {
        Some(("tag", tag)) => Test::Tag(value(tag)?),
        Some(("path", part)) => Test::Path(value(part)?),
        Some(("file", part)) => Test::File(value(part)?),
        _ if !is_negated => return None,
        _ if bare.starts_with('#') => Test::Tag(value(bare)?),
        // `--force`, `-v` and `-5` are things to look for.
        _ if bare.len() > 1 && bare.starts_with(|c: char| c.is_alphabetic() || c == '"') => {
            Test::Words(bare.trim_matches('"').to_owned())
        }
        _ => return None,
    };
    Some(Operator { test, is_negated })
}

/// The documents that `operators` rule out.
pub fn ruled_out(view: &View<'_>, operators: &[Operator]) -> Result<HashSet<DocId>> {
    let mut out = HashSet::new();
    for Operator { test, is_negated } in operators {
        let those = |passes: &dyn Fn(&Document) -> bool| {
            view.graph
                .iter()
                .filter(|(_, document)| passes(document) == *is_negated)
                .map(|(id, _)| id)
                .collect()
        };
        out.extend(match test {
            Test::Words(words) => having(view, words)?,
            Test::Tag(tag) => those(&|document| document.has_tag(tag)),
            Test::Path(part) => those(&|document| fold(&document.path).contains(part)),
            Test::File(part) => those(&|document| fold(paths::name(&document.path)).contains(part)),
        });
    }
    Ok(out)
}

fn having(view: &View<'_>, words: &str) -> Result<Vec<DocId>> {
    let languages: Vec<_> = view.graph.languages().map(|(language, _)| language).collect();
    let Some(term) = Term::exactly(words, &languages) else { return Ok(Vec::new()) };
    view.index.searcher()?.best(&[Clause { forms: term.stems(), required: true }], usize::MAX, |_| true)
}

#[test]
fn operators_are_told_from_words() {
    let (words, operators) =
        split(r#"kiln -raku "a -b c" tag:#studio -path:"Old notes" --force -v http://x -"cone 6""#);
    assert_eq!(words, r#"kiln "a -b c" --force -v http://x"#);
    let read: Vec<(Test, bool)> = operators.into_iter().map(|own| (own.test, own.is_negated)).collect();
    assert_eq!(
        read,
        [
            (Test::Words("raku".into()), true),
            (Test::Tag("#studio".into()), false),
            (Test::Path("old notes".into()), true),
            (Test::Words("cone 6".into()), true),
        ]
    );
}
