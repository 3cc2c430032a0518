//! `init`: adds what a layout needs and the vault lacks.

use spren_protocol::command::{Init, Layout};
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::{Error, Result};

use super::{create, second_brain};
use crate::note::{Properties, property_edit};
use crate::vault::Draft;

const SETTINGS: &str = include_str!("templates/settings.yaml");
const WORKING_MEMORY_FOLDERS: [&str; 3] =
    ["claude/projects", "claude/global/entities", "claude/global/topics"];

pub fn init(draft: &mut Draft<'_>, init: &Init) -> Result<()> {
    let layout = init.layout.unwrap_or(draft.settings.layout);
    let settings = match draft.text(SETTINGS_FILE)? {
        None => create::fill(SETTINGS, &[("layout", layout.as_str())]),
        Some(text) if layout == draft.settings.layout => text,
        Some(text)
            if draft.settings.layout == Layout::Plain
                || Properties::parse(&text)?.get("layout").is_none() =>
        {
            property_edit::set_in_yaml(&text, "layout", Some(&layout.as_str().into()))?
        }
        Some(_) => {
            let message = format!("this vault is already set up as {}", draft.settings.layout.as_str());
            return Err(Error::refused(
                message,
                format!("to change that, edit `layout` in {SETTINGS_FILE} first"),
            ));
        }
    };
    draft.set_text(SETTINGS_FILE, &settings)?;
    match layout {
        Layout::SecondBrain => second_brain::init(draft)?,
        Layout::WorkingMemory => {
            WORKING_MEMORY_FOLDERS.iter().try_for_each(|folder| draft.make_folder(None, folder))?
        }
        Layout::Plain => {}
    }
    draft.trust()?;
    if let Some(workspace) = &draft.settings.brain.workspace {
        draft.detail("workspace", workspace.to_string_lossy());
    }
    draft.detail("layout", layout.as_str());
    draft.describe(
        format!("set up {} as a {} vault", draft.vault.root.display(), layout.as_str()),
        SETTINGS_FILE,
    );
    Ok(())
}
