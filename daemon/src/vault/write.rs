//! The one way in which anything is written: plan a draft, commit it, and index the result.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;
use spren_protocol::reply::{Event, Written, WrittenWith};
use spren_protocol::{Error, Result};

use super::coverage::Part;
use super::{Draft, Requester, Vault, View, draft};
use crate::index::Format;
use crate::note::encoding::Decoded;
use crate::store::commit::{Committer, Outcome};
use crate::store::journal::{Header, OperationId, Origin};
use crate::store::{Edit, Place, leftovers};

/// How long a write keeps planning again while other programs change its files.
const PERSISTENCE: Duration = Duration::from_secs(20);
const HOUR: Duration = Duration::from_secs(3600);
const USUAL_WRITES_PER_HOUR: usize = 120;
const PRUNE_AFTER_BYTES: usize = 32 << 20;

#[derive(Default)]
pub(super) struct Writing {
    /// By agent: when it wrote during the last hour.
    pace: BTreeMap<String, VecDeque<Instant>>,
    /// By old path: where files went while their former selves may still be written to.
    pub moves: BTreeMap<String, String>,
    unpruned_bytes: usize,
    has_swept: bool,
}

/// A draft that is ready to commit.
struct Planned {
    header: Header,
    edits: Vec<Edit>,
    reply: Written,
    /// The agent whose words these are.
    writer: Option<String>,
    known: BTreeMap<String, Vec<Part>>,
    moved: BTreeMap<String, String>,
    records_after: Vec<(&'static str, String, Vec<u8>)>,
}

impl Vault {
    /// Runs `plan` and applies what it drafts as one operation. If a file changes in between,
    /// `plan` runs again on the new text, so it must have no other effect.
    pub fn write(
        &self,
        requester: &Requester,
        plan: impl Fn(&mut Draft<'_>) -> Result<()>,
    ) -> Result<Written> {
        self.write_with(requester, plan).map(Written::from)
    }

    /// Like [`Self::write`], where `plan` has details for the reply.
    pub fn write_with<D: Serialize + DeserializeOwned>(
        &self,
        requester: &Requester,
        plan: impl Fn(&mut Draft<'_>) -> Result<D>,
    ) -> Result<WrittenWith<D>> {
        let mut writing = self.writing.lock();
        self.check_available()?;
        self.recover_locked(&mut writing)?;
        if let Some(done) = requester
            .caller
            .request_id
            .as_deref()
            .map(|id| self.state.operation_for(id))
            .transpose()?
            .flatten()
        {
            let mut reply: WrittenWith<D> =
                serde_json::from_str(&done.header.reply).map_err(Error::internal)?;
            reply.written.operation = Some(done.id.to_string());
            return Ok(reply);
        }
        if self.displaced.is_empty() {
            writing.moves.clear();
        }
        let WrittenWith { written: mut reply, details } =
            self.write_locked(&mut writing, requester, &plan)?;
        let held_open = reply.paths.iter().filter(|path| self.displaced.has_writer(&Place::in_vault(path)));
        let warnings: Vec<String> = held_open.map(|path| format!("another program has {path} open for writing; what it adds is kept only while the daemon runs")).collect();
        reply.warnings.extend(warnings);
        if reply.operation.is_some() && !requester.project.is_empty() {
            reply.warnings.extend(self.note_pace(&mut writing, requester));
        }
        self.merge_late_writes_locked(&mut writing);
        Ok(WrittenWith { written: reply, details })
    }

    /// Journals what an agent has done to a note with a tool of its own.
    pub fn adopt_edit(&self, agent: &str, path: &str, before: Option<Vec<u8>>) -> Result<()> {
        let _writing = self.writing.lock();
        let place = Place::in_vault(path);
        let edit = Edit { after: self.disk().read(&place)?, ..Edit::keeping(place, before) };
        if edit.before == edit.after {
            return Ok(());
        }
        let summary = format!("{} {path}", if edit.before.is_some() { "edit" } else { "create" });
        let header = Header {
            time: self.clock.now(),
            summary: summary.clone(),
            agent: Some(agent.to_owned()),
            ..Header::default()
        };
        let id = self.state.adopt(&header, &[edit])?;
        self.announce(Event::Operation { id: id.to_string(), summary, paths: vec![path.to_owned()] });
        Ok(())
    }

    pub fn is_writing(&self) -> bool {
        self.writing.is_locked()
    }

    /// Finishes what a crash interrupted, and merges writes that other programs made to swapped files.
    pub fn recover(&self) {
        if let Some(mut writing) = self.writing.try_lock()
            && self.check_available().is_ok()
        {
            // A failure is among the warnings, and the next write tries again.
            self.recover_locked(&mut writing).ok();
        }
    }

    /// Returns once the write in hand is done, and lets no other start.
    pub fn stop_writing(&self) {
        let mut writing = self.writing.lock();
        self.merge_late_writes_locked(&mut writing);
        std::mem::forget(writing);
    }

    fn recover_locked(&self, writing: &mut Writing) -> Result<()> {
        let recovered =
            Committer { disk: &self.disk(), state: &self.state, displaced: &self.displaced }.recover();
        self.warn(
            "recovery",
            recovered
                .as_ref()
                .err()
                .map(|error| format!("an interrupted write is not finished yet: {error}")),
        );
        recovered?;
        if !std::mem::replace(&mut writing.has_swept, true)
            && let Err(error) = leftovers::sweep(&self.state, &self.root)
        {
            tracing::warn!("cannot remove old temporary files: {error}");
        }
        self.merge_late_writes_locked(writing);
        Ok(())
    }

    pub(super) fn write_locked<D: Serialize>(
        &self,
        writing: &mut Writing,
        requester: &Requester,
        plan: &dyn Fn(&mut Draft<'_>) -> Result<D>,
    ) -> Result<WrittenWith<D>> {
        let start = Instant::now();
        let mut pause = Duration::from_micros(100);
        loop {
            let (planned, details) = self.plan(requester, plan)?;
            if requester.caller.dry_run {
                return Ok(WrittenWith { written: planned.reply, details });
            }
            let id = if planned.edits.is_empty() { None } else { self.commit(&planned)? };
            if id.is_some() || planned.edits.is_empty() {
                if let Some(id) = id {
                    self.follow_up(writing, id, &planned);
                }
                if let Err(error) = planned
                    .records_after
                    .iter()
                    .try_for_each(|(kind, key, json)| self.state.put_raw(kind, key, json))
                {
                    tracing::warn!("cannot keep count: {error}");
                }
                let written = Written { operation: id.map(|id| id.to_string()), ..planned.reply };
                return Ok(WrittenWith { written, details });
            }
            if start.elapsed() > PERSISTENCE {
                return Err(Error::unavailable(
                    format!("another program keeps changing {}", planned.reply.paths.join(", ")),
                    "nothing was written; try again when it has finished",
                ));
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(50));
        }
    }

    fn plan<D: Serialize>(
        &self,
        requester: &Requester,
        plan: &dyn Fn(&mut Draft<'_>) -> Result<D>,
    ) -> Result<(Planned, D)> {
        let index = self.index();
        let settings = self.settings();
        let mut draft = Draft::new(View::new(self, &index, &settings, requester));
        let details = match plan(&mut draft) {
            Ok(details) => details,
            Err(error) => {
                if let Some((id, held)) = draft.held
                    && !requester.caller.dry_run
                {
                    self.state.put_synced(&id, &held)?;
                    let path = held.place.to_string();
                    held.agent.iter().try_for_each(|agent| self.note_conflict(agent, &path))?;
                    self.announce(Event::Conflict { id, path });
                }
                return Err(error);
            }
        };
        let edits = draft.finish();
        let mut reply = std::mem::take(&mut draft.reply);
        reply.warnings.extend(super::secret_warnings::secret_warnings(&edits));
        reply.dry_run = requester.caller.dry_run;
        if reply.dry_run || reply.diff.is_some() {
            reply.diff = Some(draft::diff(&edits) + &draft.preview);
        }
        let header = Header {
            time: draft.now.timestamp(),
            summary: reply.summary.clone(),
            agent: requester.caller.agent.clone(),
            origin: draft.origin,
            undoes: draft.undoes,
            request: requester.caller.request_id.clone(),
            reply: serde_json::to_string(&WrittenWith { written: reply.clone(), details: &details })
                .map_err(Error::internal)?,
        };
        let is_agents_own = draft.origin == Origin::Request || draft.undoes_own;
        let writer = if is_agents_own { header.agent.clone() } else { None };
        let planned = Planned {
            header,
            edits,
            reply,
            writer,
            known: draft.known,
            moved: draft.moved,
            records_after: draft.records_after,
        };
        Ok((planned, details))
    }

    /// `None` if a file had changed, and nothing was written.
    fn commit(&self, planned: &Planned) -> Result<Option<OperationId>> {
        let paths: Vec<String> =
            planned.edits.iter().filter_map(|edit| edit.place.vault_path()).map(str::to_owned).collect();
        let is_upkeep = planned.header.origin != Origin::Request;
        let flight = self.in_flight.begin(&paths);
        let stamps = &self.conventions().stamps;
        for (path, before, after) in texts(&planned.edits) {
            let is_rescue = planned.header.origin == Origin::Rescue;
            self.refreshing.lock().recent_writes.begin(
                path,
                &stamps.remove(&before),
                &stamps.remove(&after),
                is_rescue,
            );
        }
        let committer = Committer { disk: &self.disk(), state: &self.state, displaced: &self.displaced };
        let done = committer.apply(&planned.header, &planned.edits).map(|outcome| match outcome {
            Outcome::Done(id) => Some(id),
            Outcome::Stale => None,
        });

        let mut refreshing = self.refreshing.lock();
        refreshing.recent_writes.end(done.as_ref().ok().copied().flatten(), planned.header.undoes.is_some());
        flight.catch_up();
        if let Err(error) = self.refresh_written(&mut refreshing, &paths, is_upkeep) {
            tracing::error!("cannot index what was written: {error}");
        }
        done
    }

    /// The write is done whatever happens here.
    fn follow_up(&self, writing: &mut Writing, id: OperationId, planned: &Planned) {
        let Planned { header, edits, reply, moved, .. } = planned;
        tracing::debug!("operation {id}: {}", header.summary);
        self.announce(Event::Operation {
            id: id.to_string(),
            summary: header.summary.clone(),
            paths: reply.paths.clone(),
        });
        writing.moves.extend(moved.iter().map(|(to, from)| (from.clone(), to.clone())));
        let mut noted = self.move_seen(moved).and_then(|()| self.note_writer(planned));
        writing.unpruned_bytes += edits.iter().map(Edit::size).sum::<usize>();
        if writing.unpruned_bytes > PRUNE_AFTER_BYTES {
            writing.unpruned_bytes = 0;
            noted = noted.and(self.state.prune(header.time));
        }
        if let Err(error) = noted {
            tracing::warn!("after operation {id}: {error}");
        }
    }

    fn note_writer(&self, Planned { edits, writer, known, .. }: &Planned) -> Result<()> {
        let Some(agent) = writer else { return Ok(()) };
        for edit in edits.iter().filter(|edit| is_note(&edit.place)) {
            let source = edit.moved_from.as_deref().map(Place::in_vault);
            let source = source.and_then(|source| edits.iter().find(|other| other.place == source));
            let replaced = known.get(&edit.place.to_string()).map_or(&[][..], Vec::as_slice);
            self.note_written(agent, edit, source.unwrap_or(edit).before.as_deref(), replaced)?;
        }
        Ok(())
    }

    /// Warns about an agent that writes far more often than agents usually do.
    fn note_pace(&self, writing: &mut Writing, requester: &Requester) -> Option<String> {
        let limit = self.settings().warn_writes_per_hour.unwrap_or(USUAL_WRITES_PER_HOUR);
        let agent = requester.caller.agent.as_deref().unwrap_or("an unnamed agent");
        writing.pace.entry(agent.to_owned()).or_default().push_back(Instant::now());
        writing.pace.retain(|_, times| {
            while times.len() > limit.saturating_add(1)
                || times.front().is_some_and(|first| first.elapsed() > HOUR)
            {
                times.pop_front();
            }
            !times.is_empty()
        });
        let warning = |(agent, times): (&String, &VecDeque<Instant>)| {
            (times.len() > limit).then(|| format!("{agent} made over {limit} writes in an hour; batch related writes with `spren apply`, and see `spren log`"))
        };
        self.warn("pace", writing.pace.iter().find_map(warning));
        writing.pace.get_key_value(agent).and_then(warning)
    }
}

fn is_note(place: &Place) -> bool {
    matches!(place, Place::File { path, .. } if Format::of(path) == Format::Markdown)
}

/// The old and new text of each note that stays in the vault.
fn texts(edits: &[Edit]) -> impl Iterator<Item = (&str, String, String)> {
    edits.iter().filter(|edit| is_note(&edit.place)).filter_map(|edit| {
        let path = edit.place.vault_path()?;
        let text = |bytes: &Option<Vec<u8>>| Decoded::new(bytes.as_deref().unwrap_or_default()).text;
        Some((path, text(&edit.before), text(&edit.after)))
    })
}
