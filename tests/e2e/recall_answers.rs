//! What an answer shows and leaves out, so that it does not mislead.

use crate::world::*;

fn filler(lines: usize) -> String {
    (0..lines).map(|nth| format!("- Unrelated remark {nth}.\n")).collect()
}

#[test]
fn a_line_comes_under_its_headings_and_gaps_are_marked() {
    let filler = filler(6);
    let note = format!(
        "# Probe\n\n## What Didn't Work\n{filler}\n### First\n{filler}\nWe tried:\n{filler}- Raising the damper.\n{filler}"
    );
    let w = World::with(&[("probe.md", &note)]);
    let expected = "[probe.md]\n## What Didn't Work\n…\n### First\n…\nWe tried:\n…\n- Raising the damper.\n";
    assert_eq!(w.ok("recall damper --budget 23"), expected);
    assert_eq!(w.ok("recall damper --budget 20"), "");
    for budget in (0..200).step_by(7) {
        let reply = w.json(&format!("recall 'damper remark' --budget {budget}"));
        assert!(reply["tokens"].as_u64().unwrap() <= budget);
        column(&reply["passages"], "text").iter().for_each(|text| has(&note, text));
    }
}

#[test]
fn a_wrapped_sentence_comes_whole_and_a_cut_one_is_marked() {
    let sentence =
        "- Whatever the manual may tell you, never open the `damper`\n  (on either kiln) above 600 C.";
    let w = World::with(&[
        ("a.md", &format!("{}{sentence}\n{}", filler(5), filler(5))),
        ("b.md", &format!("{}the flue{}", "on and ".repeat(200), " and on".repeat(200))),
    ]);
    has(&w.ok("recall damper --budget 34"), &format!("\n{sentence}\n"));
    let cut = w.ok("recall flue --budget 40");
    assert!(cut.starts_with("[b.md]\n…\n") && cut.ends_with("\n…\n") && cut.contains("the flue"), "{cut}");
}

#[test]
fn comments_diagrams_and_template_lines_are_given_only_when_asked_for() {
    let w = World::new();
    for name in ["ash", "iron", "salt", "soda", "tin"] {
        let note = format!(
            "%% Do not edit this glaze by hand %%\nCode: `{name}-glaze`\nPrinted in the studio.\nThe {name} glaze runs.\n\n\
             ## Glaze tests\n\n```mermaid\ngraph: glaze --> bucket\n```\n"
        );
        w.put(&format!("{name}.md"), note);
    }
    let answer = w.ok("recall glaze");
    assert_eq!(answer.matches("glaze runs").count(), 5);
    for padding in ["%%", "Printed", "## Glaze", "graph"] {
        lacks(&answer, padding);
    }
    lacks(&w.ok("recall 'which glaze runs?'"), "Code:");
    has(&w.ok("recall 'code of salt'"), "Code: `salt-glaze`");
    has(&w.ok("recall bucket"), "glaze --> bucket");
    has(&w.ok("recall studio"), "Printed in the studio.");
}

#[test]
fn a_question_that_nothing_answers_gets_little() {
    let lines: String =
        (0..200).map(|nth| format!("- The kiln load number {nth} came out well.\n")).collect();
    let w = World::with(&[("a.md", &lines), ("b.md", "Clay.")]);
    assert!(tokens(&w.ok("recall 'how do we rotate the TLS certificate on the load balancer?'")) <= 150.0);
    assert!(tokens(&w.ok("recall 'how did the kiln loads come out?'")) > 700.0);
}

#[test]
fn a_date_is_shown_however_the_note_gives_it() {
    for (path, text) in [
        ("damper-20260324.md", "The damper sticks."),
        ("a.md", "# Kiln\n**Date**: 2026-03-24\n\nThe damper sticks."),
        ("a.md", "**Status**: done | **Date**: 2026/03/24\n\nThe damper sticks."),
        ("a.md", "| Date | 2026-03-24 |\n\nThe damper sticks."),
        ("a.md", "---\nresolved: 2026-03-24\n---\nThe damper sticks."),
        ("a.md", "---\ndate: 2026-01-01\nlast_modified: 2026-03-24\n---\nThe damper sticks."),
        ("a.md", "---\nmetadata:\n  modified: 2026-03-24T09:00:00Z\n---\nThe damper sticks."),
        ("a.md", "---\ndate: 2026-01-01\n---\n## Firing of 24 March 2026\nThe damper sticks."),
    ] {
        has(&World::with(&[(path, text)]).ok("recall sticks"), &format!("[{path} 2026-03-24]\n"));
    }
}

#[test]
fn of_two_undated_lines_the_reader_sees_which_is_newer() {
    let w = World::with(&[("a.md", "The port is 5432."), ("b.md", "The port is 5433.")]);
    w.date("a.md", "2026-01-05T12:00:00Z");
    w.date("b.md", "2026-03-09T12:00:00Z");
    assert_eq!(
        w.ok("recall port"),
        "[a.md saved 2026-01-05]\nThe port is 5432.\n[b.md saved 2026-03-09]\nThe port is 5433.\n"
    );
}

#[test]
fn a_question_about_a_day_or_the_last_time_gives_that_session() {
    let w = World::with(&[
        ("sessions/2026-05-01.md", "## Summary\nMixed a glaze.\n"),
        ("sessions/2026-05-03.md", "## Summary\nFired the bowls.\n"),
        ("sessions/2026-05-04.md", "## Summary\nSwept up.\n## Next steps\n- Order clay\n"),
        ("other.md", "Yesterday we were at work, where we did a lot.\n"),
    ]);
    w.travel("2026-05-04T15:00:00Z");
    let yesterday = "[sessions/2026-05-03.md 2026-05-03]\n## Summary\nFired the bowls.\n";
    for question in [
        "what did we do yesterday?",
        "what did I work on on Sunday",
        "was haben wir gestern gemacht?",
        "что мы делали вчера?",
        "昨日は何をしましたか",
        "昨天我们做了什么",
        "what was I working on yesterday afternoon?",
    ] {
        assert_eq!(w.ok(&format!("recall --strong '{question}'")), yesterday, "{question}");
    }
    for chatter in [
        "what time is it today?",
        "hmm that is not what I asked for today",
        "do not do what you did last time",
    ] {
        assert_eq!(w.ok(&format!("recall --strong '{chatter}'")), "", "{chatter}");
    }
    has(
        &w.run("recall 'what did we do the day before yesterday?'").stderr,
        "there is no session of that time",
    );
    has(&w.ok("recall 'what did we do three days ago?'"), "Mixed a glaze.");
    for question in [
        "where were we?",
        "ok, where did we leave off",
        "pick up where we left off",
        "what have we been working on?",
        "what did we do last month?",
        "на чём мы остановились?",
    ] {
        let answer = w.ok(&format!("recall --strong '{question}'"));
        has(&answer, "## Next steps\n- Order clay\n");
        lacks(&answer, "bowls");
    }
    has(&w.ok("recall 'what did we do to the glaze yesterday?'"), "Mixed a glaze.");
}

#[test]
fn a_prompt_gets_the_line_that_it_names_and_chatter_gets_nothing() {
    let w = World::with(&[
        ("a.md", "`test_tare_survives_restart` fails unless the scale is warm.\n"),
        (
            "b.md",
            "That didn't work, so we had to try again. Thanks, it looks good now; commit and push it.\n",
        ),
        (
            "c.md",
            "Das hat nicht funktioniert, also versuch es nochmal. Это не сработало, попробуй ещё раз.\n",
        ),
    ]);
    let prompted = |prompt: &str| w.ok(&format!("recall --strong {}", quoted(prompt)));
    has(
        &prompted("could you look at why the nightly job reports test_tare_survives_restart as red"),
        "scale is warm",
    );
    for chatter in [
        "that didn't work, try again",
        "thanks, looks good, commit and push",
        "das hat nicht funktioniert, versuch es nochmal",
        "не сработало, попробуй ещё раз",
    ] {
        assert_eq!(prompted(chatter), "", "{chatter}");
    }
}
