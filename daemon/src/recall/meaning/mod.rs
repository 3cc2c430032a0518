//! Static embeddings from a Model2Vec folder, which let a question find words that it does not use.

mod sense;
mod space;
mod stored;
mod vectors;
mod vocabulary;

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

pub use sense::Sense;

use super::question::Question;
use crate::store::scan::Stamp;
use crate::vault::{Vault, View};
use space::Space;
use vocabulary::MODEL_FILES;

/// The model that the settings name, loaded when it is first needed.
#[derive(Default)]
pub struct Meaning(Mutex<Option<Loaded>>);

struct Loaded {
    /// A hash of its folder and its files' stamps.
    model: u64,
    space: Result<Space, String>,
}

impl Meaning {
    /// Loads the model, which needs no index and so can be done while that is brought up to date.
    pub fn load(&self, vault: &Vault) {
        self.with_space(vault, |_| ()).ok();
    }

    /// Embeds what is new, so that the first question need not wait for that.
    pub fn prepare(&self, vault: &Vault) {
        self.with_space(vault, |space| space.follow(&vault.index())).ok();
    }

    /// `None` if no model is set, or it does not know the question's words. The error is a warning for the user.
    pub(super) fn sense(&self, view: &View<'_>, question: &Question) -> Result<Option<Sense>, String> {
        let sense = self.with_space(view.vault, |space| {
            space.follow(view.index);
            Sense::of(question, space)
        });
        Ok(sense?.flatten())
    }

    fn with_space<T>(&self, vault: &Vault, work: impl FnOnce(&mut Space) -> T) -> Result<Option<T>, String> {
        let mut slot = self.0.lock();
        let Some(folder) = &vault.settings().embedding_model else {
            *slot = None;
            vault.warn("model", None);
            return Ok(None);
        };
        let stamps = MODEL_FILES.map(|file| Stamp::at(&folder.join(file)));
        let model = xxh3_64(format!("{folder:?} {stamps:?}").as_bytes());
        slot.take_if(|loaded| loaded.model != model);
        let loaded = slot
            .get_or_insert_with(|| Loaded { model, space: Space::load(folder, model, &vault.files.cache) });
        vault.warn("model", loaded.space.as_ref().err().cloned());
        loaded.space.as_mut().map(|space| Some(work(space))).map_err(|warning| warning.clone())
    }
}
