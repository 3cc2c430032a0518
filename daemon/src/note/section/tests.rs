use std::ops::Range;

use super::*;
use crate::note::Note;

const KANBAN_FOOTER: &str = "%% kanban:settings\n```\n{\"kanban-plugin\":\"board\"}\n```\n%%\n";

fn content_of(text: &str, name: &str) -> Range<usize> {
    Note::parse(text).section(text, name).unwrap().content
}

#[test]
fn a_name_means_only_a_heading_that_it_spells() {
    let text = "# Languages\n## C\n## C#\n## v1.0\n## 🚀 Next Steps:\n## **Open** [[Kiln|questions]]\n\
        ## A*\n## Issue #12\n# Tools\n## C#\n> ## Quoted\n## ✅ Done\n## **kwargs\n## -v\n";
    let note = Note::parse(text);
    for (name, line) in [
        ("c", Some(2)),
        ("Languages#C#", Some(3)),
        ("Tools#C#", Some(10)),
        ("C#@10", Some(10)),
        ("## next-steps", Some(5)),
        ("open questions", Some(6)),
        ("#Tools", Some(9)),
        ("Issue #12", Some(8)),
        ("Done", Some(12)),
        ("C++", None),
        ("v10", None),
        ("v1-0", None),
        ("A", None),
        ("Issue 12", None),
        ("❌ Done", None),
        ("### C", None),
        ("Tools#C", None),
        ("Quoted", None),
        ("kwargs", None),
        ("-V", None),
    ] {
        let found = note.find_section(text, name).unwrap();
        assert_eq!(found.map(|section| section.heading.line), line, "{name}");
    }
    assert!(note.find_section(text, "C#").is_err());
    assert_eq!(note.section_to_read(text, "v10").unwrap().heading.line, 4);
}

#[test]
fn only_a_heading_at_the_margin_ends_a_section() {
    for inner in [
        "> [!note]\n> ## Title\n> text\n",
        "$$\na\n=\nb\n$$\n",
        "so\n$$\na\n-\n$$\n",
        "$$\nx\n$$\n---\n",
        "- item\n\n  ## Title\n",
        "%%\n## Draft\n%%\n",
        "```\n## Code\n```\n",
        "<!--\n## Old\n-->\n",
        "[^1]: note\n\n    ## Title\n",
    ] {
        let text = format!("## A\n{inner}\nlast\n\n## B\n");
        assert_eq!(text[content_of(&text, "A")], format!("{inner}\nlast\n\n"));
    }
    for (stray, later) in [("$$ is the pid", "$$\ny\n$$"), ("%% draft", "%% aside %%"), ("%% one", "%% two")]
    {
        let text = format!("## A\n{stray}\n\n## B\n{later}\n");
        assert_eq!(text[content_of(&text, "A")], format!("{stray}\n\n"));
    }
    let text = "## A\n100%% of $$\n\n## B\n100%% of $$\n";
    assert_eq!(&text[content_of(text, "A")], "100%% of $$\n\n");
}

#[test]
fn an_addition_continues_the_block_above_only_where_that_is_plainly_meant() {
    const TABLE: &str = "| a |\n|---|\n| 1 |";
    for (above, addition, gap) in [
        ("text", "more", ""),
        ("text", "- item", ""),
        ("- a", "- b", ""),
        ("- a ^id", "- b", ""),
        ("- a", "  - b", ""),
        (TABLE, "| 2 |", ""),
        ("> [!todo]\n> - a", "> - b", ""),
        ("```\ncode\n```", "text", ""),
        ("> [!note] A", "> [!tip] B", "\n"),
        ("> quote", "> another", "\n"),
        ("> quote", "2026 was good", "\n"),
        ("1. a", "[[Link]]", "\n"),
        ("- a\n  wrapped", "**Bold**", "\n"),
        (TABLE, "#tag", "\n"),
        (TABLE, TABLE, "\n"),
        ("text", TABLE, "\n"),
        ("a | b", "--|--", "\n"),
        ("text", "---", "\n"),
        ("text", "==", "\n"),
        ("text", "2. second", "\n"),
        ("text", "[p]: Plan.md", "\n"),
        ("text ^id", "more", "\n"),
        ("<div>x</div>", "- item", "\n"),
        ("[^1]: note", "text", "\n"),
        ("text", "### Part", "\n"),
    ] {
        let text = format!("## A\n{above}\n\n## B\n");
        assert_eq!(
            append_creating(&text, "A", addition).unwrap(),
            format!("## A\n{above}\n{gap}{addition}\n\n## B\n")
        );
    }
}

#[test]
fn a_footer_and_a_dividing_rule_stay_last() {
    let board = format!("## Done\n\n- [x] a\n\n***\n\n## Archive\n\n- [x] b\n\n{KANBAN_FOOTER}");
    let appended = |name| append(&board, content_of(&board, name), "- [x] c");
    let replaced = |name, content: &str| replace(&board, content_of(&board, name), content);
    assert_eq!(appended("Done"), board.replace("a\n\n***", "a\n- [x] c\n\n***"));
    assert_eq!(appended("Archive"), board.replace("] b\n", "] b\n- [x] c\n"));
    assert_eq!(replaced("Done", "- [x] c"), board.replace("] a", "] c"));
    assert_eq!(replaced("Done", "- [x] c\n\n***"), board.replace("] a", "] c"));
    assert_eq!(replaced("Archive", "- [x] c"), board.replace("] b", "] c"));
    assert_eq!(replaced("Archive", &format!("- [x] c\n\n{KANBAN_FOOTER}")), board.replace("] b", "] c"));
    assert!(ensure(&board, "New").unwrap().ends_with(&format!("## New\n\n{KANBAN_FOOTER}")));
}

#[test]
fn a_replaced_section_keeps_the_definitions_that_the_rest_uses() {
    let text = "## A\nSee [p] and this[^1].\n\n## B\nold[^2]\n\n[p]: Plan.md\n[^1]: One[^3]\n[^2]: Two\n[^3]: Three\n";
    assert_eq!(
        replace(text, content_of(text, "B"), "new"),
        "## A\nSee [p] and this[^1].\n\n## B\nnew\n\n[p]: Plan.md\n[^1]: One[^3]\n[^3]: Three\n"
    );
}

#[test]
fn text_that_would_swallow_the_rest_or_be_swallowed_is_refused() {
    let text = "## A\none\n\n## B\n%% aside %%\n\n$$\nx\n$$\n";
    for addition in ["```\ncode", "<!-- open", "%%\nopen", "$$\nx"] {
        assert!(append_creating(text, "A", addition).is_err(), "{addition}");
        assert!(append_creating("## A\n\n## B\n", "A", addition).is_err(), "{addition}");
    }
    assert!(append_creating("## A\n```\ncode\n", "A", "text").is_err());
    assert_eq!(append_creating("## A\n```\ncode\n", "A", "```").unwrap().matches("```").count(), 2);
    assert_eq!(append_creating("## A\nB\n-\n", "A", "text").unwrap(), "## A\ntext\n\nB\n-\n");
}

#[test]
fn a_new_heading_is_nested_only_by_a_mark_between_two_names() {
    assert_eq!(ensure("## Bugs\n## Z\n", "Bugs#Old").unwrap(), "## Bugs\n\n### Old\n## Z\n");
    assert_eq!(ensure("## Issue\n", "Issue #12").unwrap(), "## Issue\n\n## Issue #12\n");
    assert_eq!(ensure("## PR\n", "PR#12").unwrap(), "## PR\n\n## PR#12\n");
    assert_eq!(ensure("## C\n", "C# notes").unwrap(), "## C\n\n## C# notes\n");
}
