//! How a question's words find a note's: code names, slips, and other languages.

use crate::world::*;

/// Each question with the notes that it finds, the best first.
fn finds(w: &World, cases: &[(&str, &[&str])]) {
    for (question, expected) in cases {
        assert_eq!(w.hits(&format!("-- {}", quoted(question))), *expected, "{question}");
    }
}

#[test]
fn a_code_name_is_found_whole_and_by_its_parts() {
    let w = World::with(&[
        ("camel.md", "Call `refreshAccessToken` before each upload.\n"),
        ("snake.md", "`_read_tare_offset` runs in TestDryRunIntegration.\n"),
        ("hub.md", "We use GitHub Actions and base64.\n"),
    ]);
    finds(
        &w,
        &[
            ("access token", &["camel.md"]),
            ("accessToken", &["camel.md"]),
            ("refresh_access_token", &["camel.md"]),
            ("REFRESHACCESSTOKEN", &["camel.md"]),
            ("readTareOffset", &["snake.md"]),
            ("DryRunIntegration", &["snake.md"]),
            ("\"use github actions\"", &["hub.md"]),
            ("base 64", &["hub.md"]),
        ],
    );
}

#[test]
fn signs_tell_one_name_from_another() {
    let w = World::with(&[
        ("1.md", "The driver is in C.\n"),
        ("2.md", "The engine is in C++17.\n"),
        ("3.md", "The editor is in C#.\n"),
        ("4.md", "The net is torn, so use force.\n"),
        ("5.md", "It runs on .NET and takes `--force`.\n"),
    ]);
    finds(
        &w,
        &[
            ("C", &["1.md"]),
            ("c++", &["2.md"]),
            ("C#", &["3.md"]),
            (".NET", &["5.md", "4.md"]),
            ("--force", &["5.md", "4.md"]),
        ],
    );
}

#[test]
fn a_word_that_no_note_has_is_completed_or_corrected_and_the_reply_says_so() {
    let w = World::with(&[
        ("a.md", "Spaced repetition works on Kubernetes.\n"),
        ("b.md", "Try muting the bell. Call is_file first. We run PostgreSQL.\n"),
        ("hidden/c.md", "Zanzibar\n"),
        (".obsidian/app.json", r#"{"userIgnoreFilters": ["hidden/"]}"#),
    ]);
    for (typed, meant) in [
        ("repitition", "repetition"),
        ("reptetition", "repetition"),
        ("kubern", "Kubernetes"),
        ("isfile", "is file"),
        ("postgres", "PostgreSQL"),
    ] {
        let output = w.run(&format!("recall {typed}"));
        assert_eq!(output.stderr, format!("warning: no note has `{typed}`, so `{meant}` was looked for\n"));
        assert!(!output.exits(0).is_empty());
    }
    for unlike in ["mutex", "zanzibat", "'\"repitition\"'"] {
        assert_eq!(w.json(&format!("search {unlike}")).to_string(), r#"{"hits":[]}"#, "{unlike}");
    }
}

#[test]
fn a_synonym_finds_a_line_but_the_word_itself_comes_first() {
    let w = World::with(&[("a.md", "Logs go to the spool directory.\n"), ("b.md", "Nothing here.\n")]);
    assert_eq!(w.hits("folder"), ["a.md"]);
    w.put("z.md", "Mail goes to the spool folder.\n");
    assert_eq!(w.hits("'spool folder'"), ["z.md", "a.md"]);
}

#[test]
fn stems_and_stop_words_follow_each_notes_language() {
    let w = World::with(&[
        ("de1.md", "Die Rechnungen für die Straße in München sind noch offen.\n"),
        ("de2.md", "Wir haben die Datenbankmigration nicht getestet, und das war ein Fehler.\n"),
        ("ru.md", "Мы ещё не получили оплату за ёлки.\n"),
        ("es.md", "Las facturas de los clientes están en el cajón.\n"),
        ("el.md", "Ο λογαριασμός είναι στην οδός.\n"),
        ("ja.md", "サーバーの接続が切れるのは、タイムアウトが短いからです。\n"),
        ("en.md", "We serve tea when the kiln is cold.\n"),
    ]);
    finds(
        &w,
        &[
            ("Rechnung", &["de1.md"]),
            ("Strasse", &["de1.md"]),
            ("Muenchen", &["de1.md"]),
            ("warum ist die Rechnung nicht da und was war das", &["de1.md"]),
            ("Migration", &["de2.md"]),
            ("оплата", &["ru.md"]),
            ("елка", &["ru.md"]),
            ("почему мы ещё не там, где чай", &[]),
            ("factura", &["es.md"]),
            ("cajon", &["es.md"]),
            ("ΛΟΓΑΡΙΑΣΜΟΥ", &["el.md"]),
            ("なぜサーバの接続が切れますか", &["ja.md"]),
            ("ﾀｲﾑｱｳﾄ", &["ja.md"]),
            ("猫が来るのはなぜですか", &[]),
        ],
    );
    assert_eq!(w.run("search Rechnung").stderr, "");
    w.assert_matches_fresh_scan(&["Rechnung", "оплата"]);
}
