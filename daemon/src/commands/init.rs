//! `init`: adds what a layout needs and the vault lacks.

use spren_protocol::command::{Init, Layout};
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::reply::{SetUp, WrittenWith};
use spren_protocol::{Error, Result};

use super::{Call, templates};
use crate::note::{Properties, property_edit};
use crate::vault::Draft;

const SETTINGS: &str = include_str!("settings.yaml");

pub fn init(call: &Call<'_>, init: &Init) -> Result<WrittenWith<SetUp>> {
    // This is how an empty folder is told from a disk that is not mounted.
    if call.vault.check_available().is_err() {
        call.vault.adopt_root()?;
        call.services.watcher.sync(call.vault, vec![String::new()])?;
    }
    call.vault.write_with(call.requester, |draft| {
        let layout = init.layout.unwrap_or(draft.settings.layout);
        let settings = settings_for(draft, layout)?;
        draft.set_text(SETTINGS_FILE, &settings)?;
        call.services.systems.iter().try_for_each(|system| system.set_up(draft, layout))?;
        draft.trust()?;
        let summary = format!("set up {} as a {} vault", draft.vault.root.display(), layout.as_str());
        draft.describe(summary, SETTINGS_FILE);
        let workspace = draft.settings.system.workspace.as_ref();
        Ok(SetUp { workspace: workspace.map(|folder| folder.to_string_lossy().into_owned()), layout })
    })
}

fn settings_for(draft: &mut Draft<'_>, layout: Layout) -> Result<String> {
    let Some(text) = draft.text(SETTINGS_FILE)? else {
        return Ok(templates::fill(SETTINGS, &[("layout", layout.as_str())]));
    };
    let current = draft.settings.layout;
    if layout == current {
        return Ok(text);
    }
    if current != Layout::Plain && Properties::parse(&text)?.get("layout").is_some() {
        return Err(Error::refused(
            format!("this vault is already set up as {}", current.as_str()),
            format!("to change that, edit `layout` in {SETTINGS_FILE} first"),
        ));
    }
    property_edit::set_in_yaml(&text, "layout", Some(&layout.as_str().into()))
}
