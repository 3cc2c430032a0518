//! What a note's standing and a unit's form say, before any word is matched.

use super::super::question::Question;
use super::super::units::{Kind, Unit};
use crate::index::resolve::name_key;
use crate::index::words::{self, Language};
use crate::index::{Document, Importance};
use crate::note::roles::Role;
use crate::note::statement;
use crate::store::paths;
use crate::vault::View;

/// How the vault regards a document, whatever was asked. `leader` is the note that the question names.
pub fn standing(view: &View<'_>, document: &Document, leader: Option<&Document>) -> f32 {
    let links_to = |from: &Document, to: &Document| {
        let key = name_key(&to.path);
        from.path != to.path && from.targets().take(500).any(|target| name_key(target) == key)
    };
    let factors = [
        (document.archived || matches!(document.status.as_deref(), Some("superseded" | "deprecated")), 0.6),
        (
            document.has_placeholders
                || view.settings.is_template(&document.path)
                || paths::is_sync_copy(&document.path),
            0.7,
        ),
        (document.belongs_to(&view.requester.project), 1.2),
        (document.importance == Importance::Critical, 1.3),
        (document.importance == Importance::High, 1.15),
        (document.importance == Importance::Low, 0.85),
        (
            leader.is_some_and(|leader| {
                leader.path == document.path || links_to(leader, document) || links_to(document, leader)
            }),
            1.1,
        ),
    ];
    factors.iter().filter(|(applies, _)| *applies).map(|(_, factor)| factor).product()
}

/// Lines under a heading such as `Solution` are more often what is wanted than those that restate the problem.
pub fn section(view: &View<'_>, heading: &str) -> f32 {
    match view.settings.compaction.words.heading(heading.trim_matches(['#', '*', ' '])) {
        Some(Role::Decision | Role::Gotcha | Role::Advice | Role::Cause | Role::Fix | Role::Preference) => {
            1.2
        }
        _ => 1.0,
    }
}

/// How likely a unit of this form is to be an answer.
pub fn shape(
    view: &View<'_>,
    unit: &Unit,
    text: &str,
    language: Language,
    question: &Question,
    is_named: bool,
) -> f32 {
    let content = text.trim_start_matches(['-', '*', '+', '>', ' ', '\t']);
    // `Owner: Ada`, `**Cause**: …` and a speaker's name all say what the rest of the line is about.
    let label = content.split_once(':').map(|(label, _)| label).filter(|label| label.len() <= 40);
    let label_matches =
        label.is_some_and(|label| unit.terms != 0 && question.matcher.terms_in(label, language) != 0);
    let factors = [
        (unit.kind == Kind::Property, if is_named { 0.6 } else { 0.35 }),
        (
            unit.kind == Kind::Property
                && !label_matches
                && label.is_some_and(|key| view.settings.conventions.is_filing_key(key)),
            0.2,
        ),
        (unit.is_heading(), 0.5),
        (unit.kind == Kind::Code && unit.terms == 0, 0.7),
        (unit.kind == Kind::Aside, 0.3),
        (content.starts_with("~~") || content.contains("superseded") && content.contains("~~"), 0.3),
        (statement::is_attribution(content), 0.1),
        (label_matches, 1.6),
        (content.trim_end().ends_with('?'), 0.85),
        (question.asks_when && tells_time(content), 1.3),
    ];
    let substance = (content.len().min(200) as f32 / 120.0).powf(0.1) * readable_share(content).max(0.3);
    substance * factors.iter().filter(|(applies, _)| *applies).map(|(_, factor)| factor).product::<f32>()
}

/// The part of a text that is not a URL or an HTML tag.
fn readable_share(text: &str) -> f32 {
    if !text.bytes().any(|byte| byte == b'/' || byte == b'<') {
        return 1.0;
    }
    let length_to = |rest: &str, ends: &[char]| rest.find(ends).unwrap_or(rest.len());
    let urls = text.split("://").skip(1).map(|rest| length_to(rest, &[' ', ')', '"']));
    let tags = text.split('<').skip(1).filter_map(|rest| rest.find('>'));
    1.0 - (urls.chain(tags).sum::<usize>() as f32 / text.len().max(1) as f32).min(1.0)
}

fn tells_time(text: &str) -> bool {
    const TIME_WORDS: [&str; 22] = [
        "yesterday",
        "today",
        "tonight",
        "tomorrow",
        "ago",
        "last",
        "next",
        "since",
        "recently",
        "week",
        "weeks",
        "weekend",
        "month",
        "months",
        "year",
        "years",
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
    ];
    let is_year =
        |word: &str| word.len() == 4 && word.parse::<u16>().is_ok_and(|year| (1900..2200).contains(&year));
    words::words(text).any(|word| {
        is_year(word)
            || word.eq_ignore_ascii_case("sunday")
            || TIME_WORDS.iter().any(|time| time.eq_ignore_ascii_case(word))
    })
}
