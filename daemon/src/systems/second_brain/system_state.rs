//! `system-state.md`: which protocols are on, behavioural flags, and inbox sorting rules.

use spren_protocol::command::{Flag, SortRule};
use spren_protocol::discovery::BRAIN_CONFIG;
use spren_protocol::{Error, Result};

use crate::commands::require_text;
use crate::note::section::loosely;
use crate::note::statement;
use crate::note::{
    Note, Properties, lines, marked, one_line, properties, property_edit, section, stamps, yaml,
};
use crate::store::paths;
use crate::vault::{Draft, View};

pub const PATH: &str = ".second-brain/Memory/system-state.md";
const RULES: &str = "Inbox Sorting Rules";
const ARROW: &str = " -> ";

/// Whether a flag or protocol is on. One that is not mentioned is.
pub fn is_on(view: &View<'_>, name: &str) -> Result<bool> {
    let text = view.stored_text(PATH)?.unwrap_or_default();
    let value = entry(&text, name).map(|value| loosely(text[value].split('#').next().unwrap_or_default()));
    Ok(!matches!(value.as_deref(), Some("off" | "false" | "no" | "disabled" | "inactive")))
}

/// The value of the `name: value` line, wherever in the body it stands.
fn entry(text: &str, name: &str) -> Option<std::ops::Range<usize>> {
    let body_start = text.len() - properties::body(text).len();
    lines::with_offsets(text).filter(|(offset, _)| *offset >= body_start).find_map(|(offset, line)| {
        let (_, value) = statement::content(line)
            .split_once(':')
            .filter(|(key, _)| loosely(key) == loosely(name) && !line.starts_with('#'))?;
        let end = offset + line.trim_end().len();
        Some(end - value.len()..end)
    })
}

/// Changes the `name: value` line, or adds one under `heading`.
pub(super) fn set(draft: &mut Draft<'_>, heading: &str, name: &str, value: &str) -> Result<()> {
    edit(draft, |text| match entry(text, name) {
        Some(old) => Ok(lines::splice(text, vec![(old, format!(" {value}"))])),
        None => add_line(text, heading, &format!("{name}: {value}")),
    })
}

/// What a protocol's line says now, so that switching it can use the same words.
pub(super) fn value(draft: &mut Draft<'_>, name: &str) -> Result<Option<String>> {
    Ok(draft.text(PATH)?.and_then(|text| entry(&text, name).map(|value| text[value].trim().to_owned())))
}

pub fn set_flag(draft: &mut Draft<'_>, flag: &Flag) -> Result<()> {
    let name = require_text("flag", &flag.name)?;
    let value = one_line(&flag.value);
    if !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) {
        return Err(Error::invalid(
            format!("`{name}` is not a flag name"),
            "use letters, digits, `_` and `-`",
        ));
    }
    draft.describe(format!("set the flag {name} to {value}"), PATH);
    let is_elsewhere = set_elsewhere(draft, name, &value)?;
    if is_elsewhere && self::value(draft, name)?.is_none() {
        Ok(())
    } else {
        set(draft, "Behavioral Flags", name, &value)
    }
}

/// A setting such as `check_in_time` counts in `config.md`, and may be a property too. False if it is neither.
fn set_elsewhere(draft: &mut Draft<'_>, name: &str, value: &str) -> Result<bool> {
    super::require(draft)?;
    // Only the user may point the system at another folder.
    if loosely(name) == "vaultpath" {
        return Ok(false);
    }
    let pair = format!("{name}={value}");
    let (_, typed) = property_edit::assignment(&pair)?;
    let config = draft.text(BRAIN_CONFIG)?.unwrap_or_default();
    let in_config = entry(&config, name);
    if let Some(old) = in_config.clone() {
        let spelled = typed.as_str().map_or_else(|| typed.to_string(), yaml::quoted);
        draft.set_text(BRAIN_CONFIG, &lines::splice(&config, vec![(old, format!(" {spelled}"))]))?;
    }
    let is_property = Properties::of(&draft.text(PATH)?.unwrap_or_default()).get(name).is_some();
    if is_property {
        edit(draft, |text| property_edit::set(text, name, &typed))?;
    }
    Ok(in_config.is_some() || is_property)
}

/// Each rule's pattern and folder, in order.
pub fn sort_rules(draft: &mut Draft<'_>) -> Result<Vec<(String, String)>> {
    let text = draft.text(PATH)?.unwrap_or_default();
    Ok(rules(&text).into_iter().map(|(_, pattern, folder)| (pattern, folder)).collect())
}

fn rules(text: &str) -> Vec<(usize, String, String)> {
    let range = Note::parse(text)
        .sections_called(text, RULES)
        .first()
        .map(|section| section.content.clone())
        .unwrap_or_default();
    let rules = lines::with_offsets(&text[range.clone()]).filter_map(|(offset, line)| {
        let line = statement::content(line);
        let (pattern, folder) = line.rsplit_once(ARROW).or_else(|| line.rsplit_once(" → "))?;
        let [pattern, folder] =
            [pattern, folder].map(|part| part.trim_matches(['`', '"', ' ']).trim_end_matches('/').to_owned());
        Some((range.start + offset, pattern, folder))
    });
    rules.collect()
}

pub fn set_sort_rule(draft: &mut Draft<'_>, rule: &SortRule) -> Result<()> {
    let pattern = one_line(require_text("pattern", &rule.pattern)?);
    let folder = rule.folder.as_deref().map(paths::normalise).transpose()?;
    if let Some(new) = folder.as_ref().filter(|folder| !draft.vault.root.join(folder).is_dir()) {
        new.split('/').try_for_each(paths::check_new_name)?;
    }
    let line = folder.as_ref().map(|folder| format!("- `{pattern}`{ARROW}{folder}"));
    draft.describe(
        folder.map_or_else(
            || format!("drop the inbox rule for {pattern}"),
            |folder| format!("sort {pattern} into {folder}"),
        ),
        PATH,
    );
    edit(draft, |text| match (rules(text).into_iter().find(|(_, own, _)| *own == pattern), &line) {
        (Some((at, ..)), line) => {
            Ok(lines::replace(text, at..lines::end(text, at), line.as_deref().unwrap_or_default()))
        }
        (None, Some(line)) => add_line(text, RULES, line),
        (None, None) => Err(Error::not_found(
            format!("there is no rule for `{pattern}`"),
            format!("`spren read {PATH}` shows the rules"),
        )),
    })
}

fn edit(draft: &mut Draft<'_>, change: impl FnOnce(&str) -> Result<String>) -> Result<()> {
    super::require(draft)?;
    let text = draft.text(PATH)?.unwrap_or_else(|| "# System State\n".to_owned());
    let edited = change(&text)?;
    if edited == text {
        Ok(())
    } else {
        draft.set_text(PATH, &stamps::refresh(&edited, "last_updated", &draft.now))
    }
}

/// Adds a line to a section, clear of the block that the daemon rewrites.
fn add_line(text: &str, heading: &str, line: &str) -> Result<String> {
    let block = marked::start(text).unwrap_or(text.len());
    let (above, below) = text.split_at(block);
    if Note::parse(above).sections_called(above, heading).is_empty()
        && !Note::parse(text).sections_called(text, heading).is_empty()
    {
        return section::append_creating(text, heading, line);
    }
    Ok(section::append_creating(above, heading, line)? + below)
}
