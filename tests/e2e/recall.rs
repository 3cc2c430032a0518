use serde_json::json;

use crate::world::*;

#[test]
fn the_lines_that_answer_come_under_a_dated_header_in_the_files_own_words() {
    let filler: String = (0..20).map(|nth| format!("- Unrelated remark {nth}\n")).collect();
    let w = World::with(&[
        (
            "a.md",
            &format!(
                "---\ndate: 2026-05-01\n---\n{filler}- The glaze **crawled** on dusty bisque.\n{filler}"
            ),
        ),
        ("b.md", &filler),
    ]);
    let reply = w.json("recall 'why did the glaze crawl?' --budget 17");
    let passage = &reply["passages"][0];
    assert_eq!(
        (&passage["start_line"], &passage["end_line"], &passage["source"]),
        (&json!(24), &json!(24), &json!("vault"))
    );
    assert_eq!(
        w.ok("recall 'why did the glaze crawl?' --budget 17"),
        "[a.md 2026-05-01]\n- The glaze **crawled** on dusty bisque.\n"
    );
    assert_eq!(reply["tokens"], 15);
    let generous = w.ok("recall 'why did the glaze crawl?'");
    assert!(generous.lines().count() < 8 && !generous.contains("b.md"), "{generous}");
    assert_eq!(w.ok("recall zebra"), "");
}

#[test]
fn paragraphs_tables_and_code_are_cut_where_they_make_sense() {
    let long = "Nothing much happened then. ".repeat(200);
    let rows: String = (0..30).map(|nth| format!("| clay{nth} | {nth} |\n")).collect();
    let note = format!(
        "{long}The damper stuck at noon. {long}\n\n| Body | Cone |\n|---|---|\n{rows}\n```sh\nkilnctl ramp 60\nkilnctl hold 10\n```\n"
    );
    let w = World::with(&[("a.md", &note)]);
    has(&w.ok("recall damper --budget 120"), "The damper stuck at noon.");
    let table = w.ok("recall clay17 --budget 12");
    assert_eq!(table, "[a.md]\n| Body | Cone |\n| clay17 | 17 |\n");
    has(&w.ok("recall ramp --budget 16"), "```sh\nkilnctl ramp 60\nkilnctl hold 10\n```\n");
}

#[test]
fn live_important_and_current_text_comes_first_and_no_line_twice() {
    let first = |a: (&str, &str), b: (&str, &str)| {
        text(&World::with(&[a, b]).json("recall cone")["passages"][0]["path"])
    };
    assert_eq!(first(("Archive/a.md", "cone 6"), ("z.md", "cone 7")), "z.md");
    assert_eq!(
        first(
            ("a.md", "- ~~cone 6~~ (superseded 2026-01-01)"),
            ("z.md", "- cone 7 is what we fire to these days")
        ),
        "z.md"
    );
    assert_eq!(
        first(("a.md", "---\nproject: loom\n---\ncone 6"), ("z.md", "---\nproject: kiln\n---\ncone 7")),
        "z.md"
    );
    assert_eq!(
        first(("a.md", "---\nimportance: low\n---\ncone 6"), ("z.md", "---\nimportance: high\n---\ncone 7")),
        "z.md"
    );
    assert_eq!(
        World::with(&[("a.md", "- cone 6"), ("b.md", "* Cone 6")]).ok("recall cone"),
        "[a.md]\n- cone 6\n"
    );
}

#[test]
fn a_date_a_title_or_an_alias_in_the_question_picks_the_note() {
    let w = World::with(&[
        ("2026-03-02.md", "Fired bowls."),
        ("2026-04-07.md", "Fired mugs."),
        ("Tenmoku.md", "---\naliases: [iron glaze]\n---\nFeldspar 45, whiting 17.\n"),
    ]);
    for question in ["what was fired on 5 April 2026?", "what was fired in April?", "fired 2026-04-07"] {
        assert_eq!(
            w.json(&format!("recall '{question}'"))["passages"][0]["path"],
            "2026-04-07.md",
            "{question}"
        );
    }
    has(&w.ok("recall 'iron glaze'"), "Feldspar 45");
}

/// A Model2Vec folder in which each group of words shares a direction.
fn write_model(w: &World, groups: &[&[&str]]) {
    let words: Vec<(usize, &str)> = groups
        .iter()
        .enumerate()
        .flat_map(|(axis, words)| words.iter().map(move |word| (axis, *word)))
        .collect();
    let vocabulary: serde_json::Value =
        ["[UNK]"].into_iter().chain(words.iter().map(|(_, word)| *word)).zip(0..).collect();
    let tokenizer = json!({
        "version": "1.0", "truncation": null, "padding": null, "added_tokens": [], "post_processor": null, "decoder": null,
        "normalizer": {"type": "Lowercase"}, "pre_tokenizer": {"type": "Whitespace"},
        "model": {"type": "WordLevel", "vocab": vocabulary, "unk_token": "[UNK]"},
    });
    let rows = [usize::MAX].into_iter().chain(words.iter().map(|(axis, _)| *axis));
    let data: Vec<u8> = rows
        .flat_map(|axis| (0..groups.len()).flat_map(move |own| f32::from(own == axis).to_le_bytes()))
        .collect();
    let header = json!({"embeddings": {"dtype": "F32", "shape": [words.len() + 1, groups.len()], "data_offsets": [0, data.len()]}}).to_string();
    put(
        &w.root.join("home/model/model.safetensors"),
        [&(header.len() as u64).to_le_bytes(), header.as_bytes(), &data].concat(),
    );
    put(&w.root.join("home/model/tokenizer.json"), tokenizer.to_string());
    put(&w.root.join("home/model/config.json"), r#"{"normalize": true}"#);
}

#[test]
fn a_model_finds_a_note_that_shares_no_word_and_a_broken_one_only_warns() {
    let w = World::with(&[
        ("a.md", "The oven is cracked.\n"),
        ("b.md", "The puppy barks.\n"),
        (".spren.yaml", "embedding_model: ~/model"),
    ]);
    let missing = w.run("recall 'cracked kiln'");
    has(&missing.stderr, "warning: the embedding model");
    has(&missing.exits(0), "The oven is cracked.");
    assert!(w.hits("kiln").is_empty());
    write_model(&w, &[&["kiln", "oven"], &["dog", "puppy"]]);
    assert_eq!(
        (w.hits("kiln"), w.ok("recall dog")),
        (vec!["a.md".to_owned()], "[b.md]\nThe puppy barks.\n".to_owned())
    );
    w.put("c.md", "Another oven.\n");
    assert_eq!(w.hits("kiln").len(), 2);
    lacks(&w.warnings(), "embedding");
    put(&w.root.join("home/model/model.safetensors"), "garbage");
    assert_eq!(w.hits("cracked"), ["a.md"]);
    has(&w.warnings(), "ranking is by text alone");
}

#[test]
fn a_model_is_not_asked_about_a_language_that_it_does_not_know() {
    let w = World::with(&[("a.md", "Наша печь треснула.\n"), (".spren.yaml", "embedding_model: ~/model")]);
    write_model(&w, &[&["печь", "собака"]]);
    assert!(w.hits("собака").is_empty());
}

#[test]
fn kept_vectors_follow_the_notes_and_the_model_and_survive_damage() {
    let w = World::with(&[
        ("a.md", "An oven.\n"),
        ("b.md", "A puppy.\n"),
        (".spren.yaml", "embedding_model: ~/model"),
    ]);
    write_model(&w, &[&["kiln", "oven"], &["dog", "puppy"]]);
    assert_eq!(w.hits("kiln"), ["a.md"]);
    let vectors = w.own_folder("cache").join("vectors.db");
    w.ok("stop");
    let count = "SELECT count(*) FROM vectors";
    let kept =
        || rusqlite::Connection::open(&vectors).unwrap().query_row(count, [], |row| row.get::<_, i64>(0));
    assert_eq!(kept(), Ok(2));
    w.put("a.md", "A dog.\n");
    w.put("b.md", "An oven.\n");
    assert_eq!(w.hits("kiln"), ["b.md"]);
    w.ok("stop");
    assert_eq!(kept(), Ok(2));
    write_model(&w, &[&["oven"], &["kiln", "dog"]]);
    assert_eq!(w.hits("kiln"), ["a.md"]);
    w.ok("stop");
    put(&vectors, "garbage");
    assert_eq!(w.hits("kiln"), ["a.md"]);
}
