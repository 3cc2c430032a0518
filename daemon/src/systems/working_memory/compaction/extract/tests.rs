use super::*;

/// Each piece as `Kind [title]: text`.
fn pieces(note: &str) -> Vec<String> {
    let shown = |piece: Piece| {
        let title = piece.title.map(|title| format!(" [{title}]")).unwrap_or_default();
        format!("{:?}{title}: {}", piece.kind, piece.text)
    };
    findings(note, &Vocabulary::default()).pieces.into_iter().map(shown).collect()
}

fn check(table: &[(&str, &[&str])]) {
    for (note, expected) in table {
        assert_eq!(pieces(note), *expected, "{note}");
    }
}

#[test]
fn a_label_of_any_form_says_what_stands_under_it() {
    let decided: &[&str] = &["Decision: - Fire on Fridays"];
    check(&[
        ("## 🎯 Design decisions (so far)\n1. Fire on Fridays", decided),
        ("## Why so (decision)\nFire on Fridays", decided),
        ("**Decisions made**:\n\n- Fire on Fridays\n\n**Files**:\n- a.toml", decided),
        ("- Swept\n**Key decisions**\n- Fire on Fridays", decided),
        ("- Decisions:\n  - Fire on Fridays\n- Swept", decided),
        ("## Entscheidungen\n- Fire on Fridays", decided),
        ("## 주요 결정사항\n- Fire on Fridays", decided),
        ("## 三、关键决策\n- Fire on Fridays", decided),
        ("## Принятые решения\n- Fire on Fridays", decided),
        ("- [decision] Fire on Fridays\n- [fact] It rained", &["Decision: - [decision] Fire on Fridays"]),
        ("Decision: gas\nRationale: it is cheap", &["Decision: - Decision: gas\n  Rationale: it is cheap"]),
        (
            "## Decision: gas or wood\nGas.\n\nWood smokes.",
            &["Decision [Decision: gas or wood]: Gas.\n\nWood smokes."],
        ),
    ]);
}

#[test]
fn a_gotcha_is_kept_whole() {
    check(&[
        (
            "# Cracked pots\n## Problem\nThey crack.\n## Files changed\n- a\n## Root cause\nDamp.\n## The fix\nDry them.",
            &[
                "Gotcha [Cracked pots]: **Problem**\nThey crack.\n**Root cause**\nDamp.\n**The fix**\nDry them.",
            ],
        ),
        (
            "## Causes\n### 1. Damp\n- It rained\n\nFix: a roof.\n### 2. Haste\nToo fast.",
            &["Gotcha [Damp]: - It rained\n\nFix: a roof.", "Gotcha [Haste]: Too fast."],
        ),
        (
            "- [problem] It cracks\n- [fact] It is damp\n- [solution] Dry it\n- [problem] It warps\n- [solution] Prop it",
            &[
                "Gotcha: - [problem] It cracks\n  - [fact] It is damp\n  - [solution] Dry it",
                "Gotcha: - [problem] It warps\n  - [solution] Prop it",
            ],
        ),
        (
            "### 窑门漏气\n- **问题**：门缝漏热\n- **解决**：换密封条",
            &["Gotcha [窑门漏气]: - **问题**：门缝漏热\n- **解决**：换密封条"],
        ),
        ("- 증상: 금이 간다\n- 원인: 습기", &["Gotcha: - 증상: 금이 간다\n  - 원인: 습기"]),
        (
            "| Symptom | Fix |\n|---|---|\n| Cracks | Dry it |\n| Warps | Prop it |",
            &[
                "Gotcha: | Symptom | Fix |\n|---|---|\n| Cracks | Dry it |",
                "Gotcha: | Symptom | Fix |\n|---|---|\n| Warps | Prop it |",
            ],
        ),
        (
            "### Cracks\nCause: damp\n\n**Decisions**:\n- Build a roof",
            &["Gotcha [Cracks]: Cause: damp", "Decision: - Build a roof"],
        ),
        ("## What didn't work\n- More gas\n- A fan", &["Gotcha [What didn't work]: - More gas\n- A fan"]),
        ("## Tips\n- Enjoy the craft\n- Never open it hot", &["Gotcha: - Never open it hot"]),
        ("## Lessons\n- Good notes are valuable\n- Cones lag the probe", &["Gotcha: - Cones lag the probe"]),
    ]);
}

#[test]
fn open_items_need_no_checkbox_and_a_checkbox_is_not_enough() {
    check(&[
        (
            "## Known follow-ups (not done here)\n- Mend the\n  door\n- ✅ Sweep\n- [x] Rake",
            &["Step: - Mend the\n  door"],
        ),
        ("## 明日计划\n1. 清理窑板", &["Step: - 清理窑板"]),
        ("## Blockers\nNone.\n## Open questions\n- Gas or wood?", &["Question: - Gas or wood?"]),
        ("## Wiring\n- Rewired it\n  - [ ] Label the wires", &["Step [Wiring]: - [ ] Label the wires"]),
        ("## Closing checklist\n- [ ] Lint\n## Test plan\n- [ ] Fire it", &[]),
        (
            "## Decisions\n- Use gas\n  - [ ] Order a bottle",
            &["Decision: - Use gas", "Step [Use gas]: - [ ] Order a bottle"],
        ),
        (
            "## Backlog\n| Job | State |\n|---|---|\n| Door | Done |\n| Roof | |",
            &["Step: | Job | State |\n|---|---|\n| Roof | |"],
        ),
    ]);
}

#[test]
fn nothing_else_is_filed() {
    for note in [
        "# Lessons from the last firing\n**Branch**: main\n\nIt went well.",
        "## Commits\n- fix: decided to rename\n- fix: a typo",
        "## Error handling\n- Added a retry\n## Issue 12\nLooked at it.",
        "## Completed TODOs\n- Sweep\n## Todo summary\n- Total: 4 completed",
        "## Decisions\n[To be filled in]\n\n%% a hidden thought %%\n\n<!-- another -->\n```\nDecision: in code\n```",
        "## Decisions\n- ~~Use oak~~ (superseded)",
        "- The controller prefers a slow ramp\n- Change it if you'd rather not",
    ] {
        assert_eq!(pieces(note), [""; 0], "{note}");
    }
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let nested: String = (0..2000).map(|depth| format!("{}- [ ] step\n", "  ".repeat(depth))).collect();
    assert_eq!(pieces(&nested)[0].matches("step").count(), 2000);
}
