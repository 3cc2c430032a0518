//! The decisions, gotchas and changes that an entity note collects.

use spren_protocol::Result;
use spren_protocol::command::{EntryKind, Expected, Record};

use crate::commands::{require_text, templates};
use crate::note::section::{Section, loosely};
use crate::note::statement;
use crate::note::{Note, dates, encoding, one_line, section};
use crate::vault::Draft;

/// Where in an entity note a kind of entry goes, and in what form.
pub struct Shelf {
    /// As `patch --section` takes it.
    pub section: String,
    /// Whether its entries are `- DATE: text` bullets rather than subsections.
    pub has_bullets: bool,
    pub has_subsections: bool,
}

impl Shelf {
    pub fn find(text: &str, kind: EntryKind) -> Self {
        let (usual, word) = match kind {
            EntryKind::Decision => ("Key Decisions", "keydecision"),
            EntryKind::Gotcha => ("Gotchas & Troubleshooting", "gotcha"),
            EntryKind::Change => ("Recent Changes", "recentchange"),
        };
        let note = Note::parse(text);
        let resembles = |section: &Section<'_>| {
            section.heading.level == 2 && loosely(&section.heading.text).contains(word)
        };
        let own = note.sections_called(text, &format!("## {usual}")).into_iter().next();
        let own = own.or_else(|| note.sections(text).find(resembles));
        let content = own.as_ref().map_or("", |section| &text[section.content.clone()]);
        let is_dated_bullet =
            |line: &str| line.starts_with("- ") && dates::iso(line[2..].trim_start_matches('*')).is_some();
        // The second set of templates leaves `status` out of its entities.
        let is_second_set = note.properties.get("type").is_some() && note.properties.get("status").is_none();
        let has_subsections = content.contains("\n### ") || content.starts_with("### ");
        let has_bullets = kind != EntryKind::Gotcha
            && !has_subsections
            && (is_second_set || content.lines().any(is_dated_bullet));
        Self {
            section: format!("## {}", own.map_or(usual, |section| &section.heading.text)),
            has_bullets,
            has_subsections,
        }
    }
}

pub fn record(draft: &mut Draft<'_>, record: &Record) -> Result<()> {
    let path = draft.find_note(&record.note)?;
    let title = one_line(require_text("title", &record.title)?);
    let today = draft.today();
    let details = &record.details;
    let tags = Some(
        details
            .tags
            .iter()
            .map(|tag| format!("#{}", tag.trim_start_matches('#').replace(' ', "-")))
            .collect::<Vec<_>>()
            .join(" "),
    );
    let labelled = [
        ("Rationale", &details.rationale),
        ("Alternatives Considered", &details.alternatives),
        ("Impact", &details.impact),
        ("Symptom", &details.symptom),
        ("Root Cause", &details.cause),
        ("Solution", &details.solution),
        ("Tags", &tags.filter(|tags| !tags.is_empty())),
    ];
    let fields = labelled
        .into_iter()
        .filter_map(|(label, value)| Some(format!("**{label}:** {}", value.as_ref()?.trim())));
    let lines: String = fields
        .chain(details.body.clone())
        .map(|line| format!("\n{}", section::demote(&encoding::tidy(&line), 4)))
        .collect();
    draft.describe(format!("record a {} in {path}", format!("{:?}", record.kind).to_lowercase()), &path);
    let view = (**draft).clone();
    draft.edit_if_current(&path, &Expected::default(), None, |text| {
        let shelf = Shelf::find(text, record.kind);
        let entry = match record.kind {
            _ if shelf.has_bullets => statement::bullet("- ", &format!("{today}: {title}{lines}")),
            EntryKind::Decision => format!("### {title}\n**Date:** {today}{lines}"),
            EntryKind::Gotcha => format!("### {title}{lines}"),
            EntryKind::Change => format!("### {today} - {title}{lines}"),
        };
        if text.contains(&format!("{entry}\n")) {
            Ok(text.to_owned())
        } else {
            section::append_creating(
                &templates::with_usual_section(&view, text, &shelf.section)?,
                &shelf.section,
                &entry,
            )
        }
    })
}
