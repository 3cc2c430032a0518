//! Protocol files: the standing instructions that an agent loads when it needs them.

use spren_protocol::command::{Instruct, Layout, Switch};
use spren_protocol::discovery::BRAIN_FOLDER;
use spren_protocol::{Error, Result};

use super::system_state;
use crate::commands::require_text;
use crate::commands::route::STANDING;
use crate::note::section::loosely;
use crate::note::statement;
use crate::note::{encoding, section};
use crate::store::{Place, paths};
use crate::vault::{Draft, View};

const ACTIVE: &str = "Active Protocols";
const STARTERS: [(&str, &str); 3] = [
    ("check-in", include_str!("starter/check-in-protocol.md")),
    ("entity", include_str!("starter/entity-protocol.md")),
    ("linking", include_str!("starter/linking-protocol.md")),
];

/// The protocol folder as it is spelled, and the path of each file in it.
fn files(draft: &View<'_>) -> (String, Vec<String>) {
    let Place::File { root, .. } = draft.place(BRAIN_FOLDER) else { return Default::default() };
    let list = |folder: &str| {
        draft
            .disk
            .list(root.as_deref(), folder)
            .into_iter()
            .map(|name| paths::join(folder, &name))
            .collect::<Vec<_>>()
    };
    let own = list(BRAIN_FOLDER);
    let folder = own
        .iter()
        .find(|path| paths::name(path).eq_ignore_ascii_case("protocols"))
        .cloned()
        .unwrap_or(format!("{BRAIN_FOLDER}/Protocols"));
    let loose = own.into_iter().filter(|path| loosely(paths::stem(path)).ends_with("protocol"));
    let files = list(&folder)
        .into_iter()
        .chain(loose)
        .filter(|path| paths::has_extension(path, "md") && !paths::is_sync_copy(path))
        .collect();
    (folder, files)
}

fn short_name(name: &str) -> &str {
    let stem = paths::stem(name);
    stem.strip_suffix("protocol")
        .map(|rest| rest.trim_end_matches(['-', '_', ' ']))
        .filter(|rest| !rest.is_empty())
        .unwrap_or(stem)
}

/// The file of the protocol `name`, or as the error, the path that it would have.
fn path_of(draft: &View<'_>, name: &str) -> Result<String, String> {
    let (folder, files) = files(draft);
    let key = |name: &str| crate::index::words::stem(&loosely(&paths::slug(short_name(name))));
    files
        .into_iter()
        .find(|path| key(path) == key(name))
        .ok_or_else(|| format!("{folder}/{}-protocol.md", paths::slug(short_name(name))))
}

pub(super) fn missing_starters(draft: &View<'_>) -> Vec<(String, &'static str)> {
    STARTERS.into_iter().filter_map(|(name, text)| Some((path_of(draft, name).err()?, text))).collect()
}

/// The path and text of each protocol that is switched on.
pub fn active(view: &View<'_>) -> Result<Vec<(String, String)>> {
    let mut active = Vec::new();
    if view.settings.layout == Layout::SecondBrain {
        for path in files(view).1 {
            if system_state::is_on(view, short_name(&path))? {
                active.extend(view.stored_text(&path).ok().flatten().map(|text| (path, text)));
            }
        }
    }
    Ok(active)
}

pub fn instruct(draft: &mut Draft<'_>, instruct: &Instruct) -> Result<()> {
    super::require(draft)?;
    paths::check_new_name(&instruct.protocol)?;
    let (Ok(path) | Err(path)) = path_of(draft, &instruct.protocol);
    let name = short_name(&path);
    let instruction = encoding::tidy(require_text("instruction", &instruct.text)?);
    let text = match draft.text(&path)? {
        Some(text) => text,
        None => system_state::set(draft, ACTIVE, name, "on").map(|()| format!("# {name} protocol\n"))?,
    };
    draft.describe(format!("add an instruction to the {name} protocol"), &path);
    if text.lines().any(|line| statement::essence(line) == statement::essence(&instruction)) {
        return Ok(());
    }
    let heading = instruct.section.as_deref().unwrap_or(STANDING);
    draft.write_note(
        &path,
        &section::append_creating(
            &text,
            heading,
            &statement::bullet("- ", statement::content(&instruction)),
        )?,
    )
}

pub fn switch(draft: &mut Draft<'_>, switch: &Switch) -> Result<()> {
    super::require(draft)?;
    let file = path_of(draft, &switch.protocol).ok();
    let name = file.as_deref().map_or(switch.protocol.as_str(), short_name);
    let old = system_state::value(draft, name)?;
    if file.is_none() && old.is_none() {
        let known: Vec<String> = files(draft).1.iter().map(|path| short_name(path).to_owned()).collect();
        return Err(Error::not_found(
            format!("there is no protocol `{name}`"),
            format!("the protocols are: {}", known.join(", ")),
        ));
    }
    let pairs = [["off", "on"], ["false", "true"], ["inactive", "active"], ["disabled", "enabled"]];
    let words =
        pairs.iter().find(|pair| old.as_deref().is_some_and(|old| pair.contains(&old))).unwrap_or(&pairs[0]);
    draft.describe(
        format!("switch the {name} protocol {}", pairs[0][usize::from(switch.on)]),
        system_state::PATH,
    );
    system_state::set(draft, ACTIVE, name, words[usize::from(switch.on)])
}
