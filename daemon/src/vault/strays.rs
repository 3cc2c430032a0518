//! Puts back what another program wrote to a file just as an operation swapped it out.

use spren_protocol::Result;
use spren_protocol::reply::Event;

use super::conflict::HeldWrite;
use super::write::Writing;
use super::{Asker, Draft, Vault};
use crate::note::encoding::Decoded;
use crate::note::merge;
use crate::store::displaced::Stray;
use crate::store::journal::Origin;

/// Merging is a write too, and can displace another. What is left waits for the next look.
const ROUNDS: usize = 8;

impl Vault {
    /// Whether swapped files are still being kept open, so that [`Self::merge_strays`] has work to do.
    pub fn has_displaced_files(&self) -> bool {
        !self.displaced.is_empty()
    }

    pub fn merge_strays(&self) {
        if !matches!(self.displaced.look_again(&self.state), Ok(false)) {
            self.merge_strays_locked(&mut self.writing.lock());
        }
    }

    pub(super) fn merge_strays_locked(&self, writing: &mut Writing) {
        let mut merge_all = || -> Result<()> {
            for _ in 0..ROUNDS {
                self.displaced.look_again(&self.state)?;
                let strays = self.state.all::<Stray>()?;
                if strays.is_empty() {
                    break;
                }
                for (key, stray) in strays {
                    let written = self.write_locked(writing, &Asker::job(false), &|draft| put_back(draft, &key, &stray))?;
                    if let Some(id) = written.details.get("conflict").and_then(|id| id.as_str()) {
                        self.announce(Event::Conflict { id: id.to_owned(), path: stray.place.to_string() });
                    }
                }
            }
            Ok(())
        };
        self.warn("strays", merge_all().err().map(|error| format!("another program's write is saved, but not yet back in its note: {error}")));
    }
}

fn put_back(draft: &mut Draft<'_>, key: &str, stray: &Stray) -> Result<()> {
    let Stray { place, base, theirs } = stray;
    draft.origin = Origin::Bookkeeping;
    draft.reply.summary = format!("keep another program's write to {place}");
    draft.set_record::<Stray>(key, None)?;
    let Some(ours) = draft.bytes(place)?.filter(|ours| !theirs.starts_with(ours) || ours.len() < base.len()).map(<[u8]>::to_vec) else {
        return draft.set_bytes(place, Some(theirs.clone()));
    };
    if let Some(appended) = theirs.strip_prefix(base.as_slice()).filter(|_| ours.ends_with(b"\n") && !base.is_empty()) {
        return draft.set_bytes(place, Some([&ours, appended].concat()));
    }
    let [base, our_text, their_text] = [base, &ours, theirs].map(|bytes| Decoded::new(bytes).text);
    if merge::three_way(&base, &our_text, &their_text).is_some_and(|merged| draft.set_text_at(place, &merged).is_ok()) {
        return Ok(());
    }
    // The person's text takes the note, and what it replaces waits in review.
    let held = HeldWrite { path: place.to_string(), base, ours: our_text, is_based: true, time: draft.now.timestamp() };
    if place.vault_path().is_some() {
        draft.detail("conflict", held.id());
        draft.set_record(&held.id(), Some(&held))?;
    }
    draft.set_bytes(place, Some(theirs.clone()))
}
