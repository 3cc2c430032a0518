//! Which heading a name means. A write takes only a heading that the name spells.

use spren_protocol::{Error, Result};

use super::Section;
use crate::note::{Heading, Note, fold, link, one_line};

/// No heading lies under more than five others, though each may hold a `#` of its own.
const MAX_SPLITS: usize = 12;

/// A form in which a heading and a name are compared.
type Form = fn(&str) -> String;

/// From the strictest on: the form of the heading, and that of the name.
const SPELLINGS: [(Form, Form); 3] = [(exactly, exactly), (plainly, plainly), (undecorated, plainly)];

impl Note {
    /// The one section called `name`, which may be `Parent#Child` or start with its `#` marks.
    pub fn section(&self, text: &str, name: &str) -> Result<Section<'_>> {
        self.find_section(text, name)?.ok_or_else(|| self.no_section(text, name))
    }

    /// Like [`Self::section`], where a heading with the same letters and digits will do.
    pub fn section_to_read(&self, text: &str, name: &str) -> Result<Section<'_>> {
        let found = match self.find_section(text, name)? {
            None => self.only_one(self.resembling(text, name), name)?,
            found => found,
        };
        found.ok_or_else(|| self.no_section(text, name))
    }

    /// Like [`Self::section`], where none is an answer and only several are an error.
    pub fn find_section(&self, text: &str, name: &str) -> Result<Option<Section<'_>>> {
        self.only_one(self.sections_called(text, name), name)
    }

    /// The sections whose headings `name` spells most exactly.
    pub fn sections_called(&self, text: &str, name: &str) -> Vec<Section<'_>> {
        let mut found = SPELLINGS.into_iter().map(|forms| self.matching(text, name, forms));
        found.find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn resembling(&self, text: &str, name: &str) -> Vec<Section<'_>> {
        self.matching(text, name, (loosely, loosely))
    }

    fn matching(&self, text: &str, name: &str, forms: (Form, Form)) -> Vec<Section<'_>> {
        let (level, name) = split_marks(name);
        let is_match = |heading: &Heading| {
            let without_line = name.strip_suffix(&format!("@{}", heading.line));
            level.is_none_or(|level| level == heading.level)
                && [name].into_iter().chain(without_line).any(|name| self.spells(name, heading, forms))
        };
        self.sections(text).filter(|section| is_match(section.heading)).collect()
    }

    /// Whether `name` is the heading's own text, or that after those of headings above it.
    fn spells(&self, name: &str, heading: &Heading, forms: (Form, Form)) -> bool {
        let own = forms.0(&heading.text);
        let is_under = |parents: &str| {
            let mut above = self.headings_above(heading.range.start);
            above.pop();
            above.into_iter().any(|parent| self.spells(parents, parent, forms))
        };
        let is_child = |(parents, child): (&str, &str)| forms.1(child) == own && is_under(parents);
        let unmarked = name.strip_prefix('#').filter(|rest| !rest.starts_with('#'));
        !own.is_empty()
            && (forms.1(name) == own
                || splits(name).any(is_child)
                || unmarked.is_some_and(|rest| self.is_subpath_to(rest, heading, forms)))
    }

    /// A link writes `#Name`, which means `Name` unless a heading has the mark too.
    fn is_subpath_to(&self, name: &str, heading: &Heading, forms: (Form, Form)) -> bool {
        !self.headings.iter().any(|other| other.text.strip_prefix('#') == Some(name))
            && self.spells(name, heading, forms)
    }

    fn only_one<'a>(&self, mut found: Vec<Section<'a>>, name: &str) -> Result<Option<Section<'a>>> {
        if found.len() > 1 {
            let choices = found
                .iter()
                .map(|section| format!("`{}` (line {})", self.trail(section.heading), section.heading.line));
            let hint = format!("name one by its parents, or as `{name}@LINE`: {}", listed(choices));
            return Err(Error::invalid(format!("{} sections are called `{name}`", found.len()), hint));
        }
        Ok(found.pop())
    }

    fn no_section(&self, text: &str, name: &str) -> Error {
        let headings = listed(self.sections(text).map(|section| section.heading.text.clone()));
        let hint = match self.resembling(text, name).first() {
            Some(near) => format!("if you mean `{}`, spell it so", near.heading.text),
            None if headings.is_empty() => "the note has no headings".to_owned(),
            None => format!("its headings are: {headings}"),
        };
        Error::not_found(format!("no section is called `{name}`"), hint)
    }

    fn trail(&self, heading: &Heading) -> String {
        let above = self.headings_above(heading.range.start);
        above.iter().map(|heading| heading.text.as_str()).collect::<Vec<_>>().join("#")
    }
}

/// Whether `name` spells the text of `heading`.
pub fn is_same_heading(heading: &str, name: &str) -> bool {
    SPELLINGS.iter().any(|(heading_form, name_form)| heading_form(heading) == name_form(name))
}

/// Splits `## Title` into its level and title.
pub(super) fn split_marks(name: &str) -> (Option<u8>, &str) {
    let title = name.trim_start_matches('#');
    match name.len() - title.len() {
        level @ 1..=6 if title.starts_with(' ') => (Some(level as u8), title.trim()),
        _ => (None, name.trim()),
    }
}

/// Each way to read `name` as `Parent#Child`. The mark in `Issue #12` or `C# notes` is none.
pub(super) fn splits(name: &str) -> impl DoubleEndedIterator<Item = (&str, &str)> {
    let marks: Vec<usize> = name.match_indices('#').map(|(at, _)| at).take(MAX_SPLITS).collect();
    marks.into_iter().map(|at| (&name[..at], &name[at + 1..])).filter(|(parent, child)| {
        let is_spaced_alike = parent.ends_with(' ') == child.starts_with(' ');
        !parent.is_empty() && !child.is_empty() && !child.starts_with('#') && is_spaced_alike
    })
}

fn exactly(text: &str) -> String {
    text.trim().to_owned()
}

/// As it reads: without case, emphasis, link syntax or a closing colon, and with one space between words.
pub fn plainly(text: &str) -> String {
    let shown = link::display(without_block_id(text)).replace('’', "'").replace('`', "");
    // Case is all that tells the options `-v` and `-V` apart.
    let words =
        shown.split_whitespace().map(|word| if word.starts_with('-') { word.to_owned() } else { fold(word) });
    let words = words.collect::<Vec<_>>().join(" ");
    let characters: Vec<char> = without_emphasis(&words).trim_end_matches([':', '：', ' ']).chars().collect();
    let joins_words = |at: usize| {
        let is_letter =
            |at: Option<usize>| at.and_then(|at| characters.get(at)).is_some_and(|c| c.is_alphabetic());
        matches!(characters[at], '-' | '_') && is_letter(at.checked_sub(1)) && is_letter(Some(at + 1))
    };
    (0..characters.len()).map(|at| if joins_words(at) { ' ' } else { characters[at] }).collect()
}

/// A heading's text without the `^id` by which links reach it as a block.
pub fn without_block_id(text: &str) -> &str {
    crate::note::text::before_block_id(text).unwrap_or(text)
}

/// Only marks that come in pairs are emphasis: `A*` is a name of its own.
fn without_emphasis(text: &str) -> String {
    ["**", "==", "*"].into_iter().fold(text.to_owned(), |text, mark| {
        let is_paired = text.matches(mark).count().is_multiple_of(2) && (mark != "*" || !text.contains("**"));
        if is_paired { text.replace(mark, "") } else { text }
    })
}

/// Like [`plainly`], without the emoji that stand apart at either end.
fn undecorated(text: &str) -> String {
    let is_emoji = |character: char| {
        matches!(character, '\u{200d}' | '\u{fe0f}' | '\u{2139}' | '\u{2300}'..='\u{23ff}'
            | '\u{25a0}'..='\u{27bf}' | '\u{2b00}'..='\u{2bff}' | '\u{1f000}'..='\u{1faff}')
    };
    plainly(&one_line(text.trim_matches(|character: char| is_emoji(character) || character == ' ')))
}

/// Letters and digits only, in lower case.
pub fn loosely(text: &str) -> String {
    fold(text).chars().filter(|character| character.is_alphanumeric()).collect()
}

fn listed(names: impl Iterator<Item = String>) -> String {
    names.take(30).collect::<Vec<_>>().join(", ")
}
