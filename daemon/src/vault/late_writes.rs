//! Puts back what another program wrote to a file just as an operation swapped it out.

use std::time::Duration;

use serde::Serialize;
use spren_protocol::Result;
use spren_protocol::reply::Event;

use super::conflict::HeldWrite;
use super::write::Writing;
use super::{Draft, Requester, Vault};
use crate::note::encoding::Decoded;
use crate::note::merge;
use crate::store::Place;
use crate::store::displaced::LateWrite;
use crate::store::journal::Origin;

/// Merging is a write too, and can displace another. What is left waits for the next look.
const ROUNDS: usize = 8;
/// How long a reader waits for a write to end, so that what it found is merged before it answers.
const PATIENCE: Duration = Duration::from_millis(100);

/// What putting one back came to.
#[derive(Default, Serialize)]
struct PutBack {
    /// Set if the two could not be merged.
    conflict: Option<String>,
}

impl Vault {
    /// Whether swapped files are still being kept open, so that [`Self::merge_late_writes`] has work to do.
    pub fn has_displaced_files(&self) -> bool {
        !self.displaced.is_empty()
    }

    pub fn merge_late_writes(&self) {
        // A request must not be answered between another thread finding one and merging it.
        let mut is_left_over = self.looking_for_late_writes.lock();
        if matches!(self.displaced.look_again(&self.state), Ok(false)) && !*is_left_over {
            return;
        }
        let patience = if *is_left_over { Duration::ZERO } else { PATIENCE };
        match self.writing.try_lock_for(patience) {
            Some(mut writing) => {
                self.merge_late_writes_locked(&mut writing);
                *is_left_over = false;
            }
            None => *is_left_over = true,
        }
    }

    /// One that cannot be merged yet stays saved, and holds up no other file's.
    pub(super) fn merge_late_writes_locked(&self, writing: &mut Writing) {
        let mut failure = None;
        for _ in 0..ROUNDS {
            let late_writes =
                self.displaced.look_again(&self.state).and_then(|_| self.state.all::<LateWrite>());
            let mut stuck = Vec::new();
            let mut has_merged = false;
            for (key, late) in late_writes.map_err(|error| failure = Some(error)).unwrap_or_default() {
                if stuck.contains(&late.place) {
                    continue;
                }
                match self.merge_late_write(writing, &key, &late) {
                    Ok(()) => has_merged = true,
                    Err(error) => {
                        failure = Some(error);
                        stuck.push(late.place);
                    }
                }
            }
            if !has_merged {
                break;
            }
        }
        self.warn(
            "strays",
            failure.map(|error| {
                format!("another program's write is saved, but not yet back in its note: {error}")
            }),
        );
    }

    fn merge_late_write(&self, writing: &mut Writing, key: &str, late: &LateWrite) -> Result<()> {
        let moves = std::iter::successors(late.place.vault_path(), |path| {
            writing.moves.get(*path).map(String::as_str)
        });
        let current = moves.take(ROUNDS).find(|path| self.root.join(path).exists());
        let place = current.map_or_else(|| late.place.clone(), Place::in_vault);
        let written = self.write_locked(writing, &Requester::job(false), &|draft| {
            draft.origin = Origin::Rescue;
            draft.reply.summary = format!("keep another program's write to {place}");
            draft.set_record::<LateWrite>(key, None).and_then(|()| put_back(draft, &place, late))
        })?;
        if let Some(id) = written.details.conflict {
            self.announce(Event::Conflict { id, path: place.to_string() });
        }
        Ok(())
    }
}

fn put_back(
    draft: &mut Draft<'_>,
    place: &Place,
    LateWrite { base, theirs, .. }: &LateWrite,
) -> Result<PutBack> {
    let Some(ours) = draft
        .bytes(place)?
        .filter(|ours| !theirs.starts_with(ours) || ours.len() < base.len())
        .map(<[u8]>::to_vec)
    else {
        return draft.set_bytes(place, Some(theirs.clone())).map(|()| PutBack::default());
    };
    if let Some(appended) = theirs.strip_prefix(base.as_slice())
        && base.ends_with(b"\n")
    {
        let gap: &[u8] = if ours.is_empty() || ours.ends_with(b"\n") { b"" } else { b"\n" };
        return draft.set_bytes(place, Some([&ours, gap, appended].concat())).map(|()| PutBack::default());
    }
    let [base, our_text, their_text] = [base, &ours, theirs].map(|bytes| Decoded::new(bytes).text);
    if merge::three_way(&base, &our_text, &their_text, draft.stamps())
        .is_some_and(|merged| draft.set_text_at(place, &merged).is_ok())
    {
        return Ok(PutBack::default());
    }
    // The person's text takes the file, and what it replaces waits in review.
    let held = HeldWrite {
        place: place.clone(),
        base,
        ours: our_text,
        theirs: their_text,
        is_based: true,
        agent: None,
        time: draft.now.timestamp(),
    };
    draft.set_record(&held.id(), Some(&held))?;
    draft.set_bytes(place, Some(theirs.clone()))?;
    Ok(PutBack { conflict: Some(held.id()) })
}
