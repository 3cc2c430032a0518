//! What a draft works out once, so that an operation on many notes takes linear time.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap};

use spren_protocol::Result;

use super::Draft;
use crate::index::resolve::name_key;
use crate::index::{Entry, Format};

#[derive(Default)]
pub(super) struct Lookups {
    /// The vault's files that have changed since their links were last read.
    pub unread: BTreeSet<String>,
    /// By name key: the changed files that have had a link to that name.
    mentioning: HashMap<u64, BTreeSet<String>>,
    ignored_links: OnceCell<Vec<(String, String)>>,
}

impl Draft<'_> {
    /// The source and target of each link in an ignored note, as `find` gives them the first time.
    pub fn ignored_links(&self, find: impl FnOnce() -> Vec<(String, String)>) -> &[(String, String)] {
        self.lookups.ignored_links.get_or_init(find)
    }

    /// The files changed so far that may have a link ending in the name that `path` does.
    pub fn changed_mentioning(&mut self, path: &str) -> Result<Vec<String>> {
        for changed in std::mem::take(&mut self.lookups.unread) {
            if Format::of(&changed) == Format::Attachment {
                continue;
            }
            let Some(text) = self.text(&changed)? else { continue };
            for target in Entry::from_file(&changed, text, &self.settings.conventions).document.targets() {
                self.lookups.mentioning.entry(name_key(target)).or_default().insert(changed.clone());
            }
        }
        Ok(self.lookups.mentioning.get(&name_key(path)).into_iter().flatten().cloned().collect())
    }
}
