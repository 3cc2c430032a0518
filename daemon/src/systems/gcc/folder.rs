//! A `.GCC` folder that a command is changing.

use spren_protocol::Result;

use super::Edition;
use crate::commands::repositories::Attached;
use crate::vault::Draft;

pub(super) struct Folder<'d, 'a> {
    pub draft: &'d mut Draft<'a>,
    pub attached: &'d Attached,
    pub edition: Edition,
    /// In UTC, as the format has it.
    pub now: String,
    /// Of the commit or log entry that the command made.
    pub new_id: Option<String>,
}

impl Folder<'_, '_> {
    pub fn text(&mut self, path: &str) -> Result<String> {
        Ok(self.draft.text_at(&self.attached.file(path))?.unwrap_or_default())
    }

    pub fn edit(
        &mut self,
        path: &str,
        if_empty: &str,
        change: impl FnOnce(&str) -> Result<String>,
    ) -> Result<()> {
        let text = self.text(path)?;
        let edited = change(if text.trim().is_empty() { if_empty } else { &text })
            .map_err(|error| error.about(path))?;
        self.draft.set_text_at(&self.attached.file(path), &edited)
    }
}
