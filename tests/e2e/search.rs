use serde_json::json;

use crate::world::*;

#[test]
fn names_headings_and_tags_outrank_the_body() {
    let w = World::with(&[
        ("Glazing.md", "Some words about the studio.\n"),
        ("alias.md", "---\naliases: [Glazes of note]\n---\nSome words.\n"),
        ("heading.md", "## Glazed\nSome words about the studio.\n"),
        ("body.md", "Some words.\nWe glaze in the studio.\n"),
        ("none.md", "Some words about the studio.\n"),
    ]);
    assert_eq!(w.hits("glaze"), ["Glazing.md", "alias.md", "heading.md", "body.md"]);
    let hit = &w.json("search 'where do we glaze?' --path body.md")["hits"][0];
    assert_eq!(
        (&hit["line"], &hit["snippet"], &hit["source"], &hit["title"]),
        (&json!(2), &json!("We glaze in the studio."), &json!("vault"), &json!("body"))
    );
}

#[test]
fn a_quoted_phrase_must_be_there() {
    let w = World::with(&[("a.md", "the red clay dries"), ("b.md", "clay that is red")]);
    assert_eq!(w.hits("'\"red clay\"'"), ["a.md"]);
    assert_eq!(w.hits("'\"red clay\" that'"), ["a.md"]);
    assert_eq!(w.hits("'red clay'").len(), 2);
    assert!(w.hits("'\"clay red\"'").is_empty());
}

#[test]
fn filters_narrow_the_hits() {
    let w = World::with(&[
        ("p/a.md", "---\ntype: Idea\n---\nash #glaze/matte"),
        ("p/q/b.md", "ash #glazed"),
        ("c.md", "ash"),
    ]);
    assert_eq!(w.hits("ash --tag Glaze"), ["p/a.md"]);
    assert_eq!(w.hits("ash --type idea"), ["p/a.md"]);
    assert_eq!(w.hits("ash --path 'p/q/**'"), ["p/q/b.md"]);
    assert_eq!(w.hits("ash --path p").len(), 2);
    assert_eq!(w.hits("ash --limit 1").len(), 1);
    assert!(w.hits("ash --source gcc").is_empty());
}

#[test]
fn no_text_is_a_syntax_error() {
    let w = World::with(&[("a.md", "to be or not to be")]);
    for query in [
        "",
        " ",
        "\"",
        "\"\"",
        "a AND (",
        "NOT",
        "*",
        "-x",
        "title:",
        "\\",
        "[[",
        "🙂",
        "e\u{301}\u{301}",
        "ำ",
        "ﱞﱞﱞﱞﱞ",
    ] {
        assert!(w.json(&format!("search {}", quoted(query)))["hits"].is_array(), "{query}");
        assert!(w.json(&format!("recall {}", quoted(query)))["passages"].is_array(), "{query}");
    }
    assert_eq!(w.hits("'to be'"), ["a.md"]);
}

#[test]
fn identifiers_and_punctuation_match_literally() {
    let w = World::with(&[
        ("x.md", "See ABC-42 in a.md."),
        ("y.md", "ABC-43 has 42 parts, in md"),
        ("z.md", "Who's next in line?"),
    ]);
    assert_eq!([w.hits("ABC-42"), w.hits("a.md"), w.hits("\"who's next?\"")], [["x.md"], ["x.md"], ["z.md"]]);
}

#[test]
fn a_two_character_word_is_found_inside_a_sentence() {
    let w = World::with(&[("x.md", "来週は東京へ行きます。"), ("y.md", "京都の東にある。")]);
    assert_eq!(w.hits("東京"), ["x.md"]);
    assert_eq!(w.hits("東京はいつ")[0], "x.md");
}
