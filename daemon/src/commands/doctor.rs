//! `doctor`: what is wrong in the vault, and mending what needs no judgement.

use spren_protocol::Result;
use spren_protocol::command::Doctor;
use spren_protocol::plural::count;
use spren_protocol::reply::{Diagnosis, Problem};

use super::{Call, Systems, link_problems};
use crate::clock;
use crate::index::{Document, tasks};
use crate::note::{Properties, secrets};
use crate::store::journal::Origin;
use crate::store::paths;
use crate::vault::{Draft, View};

pub const FIXABLE: &str = "`spren doctor --fix` mends this";

pub fn doctor(call: &Call<'_>, request: &Doctor) -> Result<Diagnosis> {
    let Call { services, vault, requester, .. } = call;
    call.all_repositories()?;
    services.watcher.sync(vault, vault.unavailable())?;
    let fixed =
        request.fix.then(|| vault.write(requester, |draft| fix(draft, services.systems))).transpose()?;

    let mut problems =
        [vault.own_problems(), vault.scan_problems(), services.repositories.problems()].concat();
    if let Err(error) = vault.check_available() {
        problems.push(Problem::new("unavailable", "", error.message, error.hint));
    }
    call.view(|view| {
        problems.extend(note_problems(view));
        problems.extend(link_problems::find(view)?);
        problems.extend(secret_problems(view)?);
        problems.extend(services.systems.gather(|system| system.problems(view))?);
        Ok(())
    })?;
    problems.sort();
    Ok(Diagnosis { problems, fixed })
}

/// Flaws, and the copies that sync tools have made.
fn note_problems(view: &View<'_>) -> Vec<Problem> {
    let mut problems = Vec::new();
    for document in view.graph.within("") {
        let mut report = |kind: &str, message: &str, hint: &str| {
            problems.push(Problem::new(kind, &document.path, message, hint))
        };
        if paths::is_sync_copy(&document.path) {
            report(
                "sync-copy",
                "a sync tool kept this second version of a file",
                "merge it by hand, then remove it",
            );
            continue;
        }
        if let Some(original) = view.index.original_of(document) {
            let message = format!("it seems to be a sync tool's second version of {}", original.path);
            report("sync-copy", &message, "merge it by hand, then remove it; if it is no copy, rename it");
        }
        document.flaws.iter().for_each(|flaw| report(&flaw.kind, &flaw.message, &flaw.hint));
    }
    problems
}

fn secret_problems(view: &View<'_>) -> Result<Vec<Problem>> {
    let mut problems = Vec::new();
    for (id, document) in view.graph.iter().filter(|(_, document)| document.has_secrets) {
        for (line, secret) in secrets::by_line(&view.index.text(id)?) {
            problems.push(Problem::new(
                "secret",
                &document.path,
                format!("line {line} seems to hold {}", secret.kind),
                "remove it, and replace it if these files are shared; recall, context and hooks leave it out",
            ));
        }
    }
    Ok(problems)
}

fn fix(draft: &mut Draft<'_>, systems: Systems) -> Result<()> {
    let mut mended = 0;
    for system in systems.iter() {
        mended += system.mend(draft)?;
    }
    draft.origin = Origin::Upkeep;
    draft.reply.summary = format!("mend {}", count(mended, "note"));
    draft.reply.path = None;
    draft.reply.diff = Some(String::new());
    Ok(())
}

/// The notes of current work whose properties can be read, and so held to a system's rules.
pub fn readable_notes<'a>(view: &View<'a>) -> Vec<&'a Document> {
    let is_readable = |note: &Document| {
        !["invalid-properties", "too-large", "unparsable"].iter().any(|flaw| note.has_flaw(flaw))
    };
    view.graph.notes().filter(|note| tasks::is_live(note, view.settings) && is_readable(note)).collect()
}

pub fn missing_properties(note: &Document, text: &str, required: &[&str]) -> Option<Problem> {
    let own = Properties::of(text);
    let missing: Vec<&str> = required.iter().copied().filter(|key| own.text(key).is_none()).collect();
    let message = format!("it lacks {}", missing.join(", "));
    (!missing.is_empty()).then(|| Problem::new("missing-properties", &note.path, message, FIXABLE))
}

/// The best guess for a note that does not say.
pub fn day_of_creation(view: &View<'_>, note: &Document) -> String {
    let modified = note.stamp.modified();
    let made = view.vault.state.created(note.stamp).map_or(modified, |created| created.min(modified));
    note.date.or(note.updated).unwrap_or_else(|| clock::local(made).date()).to_string()
}

/// True if it changed the note. One that cannot be edited stays among the problems, and holds up no other.
pub fn mend_note(
    draft: &mut Draft<'_>,
    note: &Document,
    mend: impl Fn(&View<'_>, &str) -> Result<String>,
) -> bool {
    let Ok(text) = draft.note(&note.path) else { return false };
    let Ok(mended) = mend(draft, &text) else { return false };
    mended != text && draft.set_text(&note.path, &mended).is_ok()
}
