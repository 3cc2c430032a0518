//! What a sentence says that it is, where no heading does. Few and sure, as a miss is still in the archive.

use std::sync::LazyLock;

use regex::Regex;

use super::Kind;

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("valid")
}

static DECISION: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(?i-u:\b(?:decided|chose|opted|going with|went with|settled on|agreed (?:to|on|that)|will use|picked\b[ -~]* over|from now on)\b)",
        "|决定(?:了|不|用|使用|采用|改|先)|決定(?:した|しました)|ことにし|(?:로|기로) (?:결정|했|함|확정)|решили|entschieden|decidimos|décidé",
    ))
});
/// An order that stands beyond the session.
static RULE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(?-u:(?:^|[.:] |\*\*)(?:Do not|Do NOT|Don't|Never|Always|NEVER|ALWAYS) [a-z])",
        "|禁止|必须|必須|不得|금지|반드시|必ず",
    ))
});
static UNDECIDED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i-u)(?:\bnot|n't|\bto be)(?: yet)? decided\b|\bundecided\b"));
static GOTCHA: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(?i-u:\b(?:root cause (?:is|was)|caused by|turn(?:s|ed) out|learn(?:ed|t) that|(?:the )?(?:problem|bug|fix) was|fixed by (?:[a-z]+ing))\b)",
        "|原因是|根因是|が原因|원인은",
    ))
});
static OPEN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?-u)\bTODO:|(?i:^(?:we |i )?(?:still )?need to\b|\bdeferred (?:to|until)\b|\bnot yet (?:tested|done|implemented|verified|committed)\b|\bnot (?:tested|verified)\b|\bstill (?:needs?|owed|to be)\b|\bremains? to be\b|\bnext step is\b)",
    )
});
static TROUBLE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(?i-u:\b(?:because|caus(?:e[sd]|ing)|due to|instead of|no longer|previously|wrongly|silently|wasn't|weren't|didn't|doesn't|was not|were not|did not|does not|could not|couldn't|cannot|can't|(?:was|were) [a-z]+ing|broke|crashed|failed)\b)",
        "|导致|導致|因为|由于|无法|失败|ため|せいで|失敗|クラッシュ|ない|無い|때문|인해|않|실패|없던",
    ))
});
/// A person has to be the one who prefers: a load balancer that prefers IPv6 is a fact.
static PREFERENCE: LazyLock<Regex> = LazyLock::new(|| {
    let subject =
        r"(?:^|\b(?:I|[Uu]ser|[Ww]e|[Ss]?[Hh]e|[Tt]hey|[A-Z][a-z]+) (?:[a-z]+ly |also |still |much )?)";
    pattern(&format!(
        r"(?-u){subject}(?i:prefers?|would rather|likes? best)\b|\b(?:I|[Ww]e)'d rather|(?i:\bmy favou?rite\b|\buser (?:likes|dislikes|always|never|said:? (?:always|never))\b)"
    ))
});

/// `is_repair` if the text is listed among things that were wrong.
pub fn kind_of(said: &str, is_repair: bool) -> Option<Kind> {
    if UNDECIDED.is_match(said) {
        Some(Kind::Question)
    } else if is_decision(said) {
        Some(Kind::Decision)
    } else if is_preference(said) {
        Some(Kind::Preference)
    } else if GOTCHA.is_match(said) || (is_repair && explains_trouble(said)) {
        Some(Kind::Gotcha)
    } else if RULE.is_match(said) {
        Some(Kind::Decision)
    } else if OPEN.is_match(said) {
        Some(Kind::Step)
    } else if said.starts_with("Should we ") && said.ends_with('?') {
        Some(Kind::Question)
    } else {
        None
    }
}

/// `Added the index`, which is no step that is left to do.
pub fn reports_work(said: &str) -> bool {
    static REPORT: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[A-Z][a-z]*[a-df-z]ed (?:the|an?) "));
    static TALLY: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?i-u)(?:^|: |\()(?:[0-9]+|all)(?: [a-z]+){0,3} (?:completed|done)\b"));
    (REPORT.is_match(said) && !said.starts_with("Embed")) || (said.len() < 80 && TALLY.is_match(said))
}

/// Whether it says what to avoid, or what goes wrong otherwise.
pub fn warns(said: &str) -> bool {
    static WARNING: LazyLock<Regex> = LazyLock::new(|| {
        pattern(
            r"(?i-u)\b(?:always|never|must|avoid|do not|don't|beware|careful|otherwise|unless|only|can easily|not)\b",
        )
    });
    // These cues are English, and advice in another script gets the benefit of the doubt.
    let is_other_script = said.chars().any(|c| c.is_alphabetic() && c > '\u{370}');
    WARNING.is_match(said) || explains_trouble(said) || is_other_script
}

/// Praise, with nothing in it that went wrong.
pub fn is_platitude(said: &str) -> bool {
    static PRAISE: LazyLock<Regex> = LazyLock::new(|| {
        pattern(concat!(
            r"(?i-u)\b(?:excellent|good|great|valuable|value|helps|helpful|improves?|comprehensive|crucial|",
            r"important to|pays|powerful|effective|ensures?|worked well|works well|significant(?:ly)?)\b"
        ))
    });
    PRAISE.is_match(said) && !warns(said)
}

pub fn names_fix(said: &str) -> bool {
    static FIX: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?i-u:^[*_ ]*fixed\b|\bfixed[:)]|\bfix[:(]|\bbug\b)"));
    FIX.is_match(said)
}

pub fn is_decision(said: &str) -> bool {
    DECISION.is_match(said)
}

pub fn is_preference(said: &str) -> bool {
    PREFERENCE.is_match(said)
}

pub fn explains_trouble(said: &str) -> bool {
    TROUBLE.is_match(said)
}

/// Whether it tells how something was put right.
pub fn names_remedy(sentence: &str) -> bool {
    static REMEDY: LazyLock<Regex> = LazyLock::new(|| {
        let english = r"fix(?:e[sd])?|(?:re)?solv(?:ed|es)|solution|resolution|remedy|cure[sd]?|work(?:ed)? ?around|instead|switched to|so (?:i|we) [a-z]+|unless|(?:i|we) (?:added|changed|set|installed|pinned|removed|replaced|raised|moved)";
        pattern(&format!(
            r"(?i-u:\b(?:{english})\b)|[bB]ehoben|Lösung|[иИ]справ|[рР]ешени|corrigé|solucion|修复|解决|修正|解決|해결|수정"
        ))
    });
    static FAILED: LazyLock<Regex> = LazyLock::new(|| {
        pattern(
            r"(?i-u)(?:\bnot|n't|\bno|\bunable to|\bneeds? (?:a|to)|\btried to)(?: yet| been)? (?:fix|(?:re)?solv|solution|workaround|help)|\bstill (?:fails|failing|broken)",
        )
    });
    REMEDY.is_match(sentence) && !FAILED.is_match(sentence)
}
