//! One module per memory system, and the commands that they share: files to documents, and
//! commands to edits.

mod classify;
pub mod create;
mod edit;
pub mod gcc;
pub mod git_notes;
pub mod init;
pub mod memory_graph;
pub mod mentions;
pub mod preferences;
pub mod proposal;
pub mod relocate;
mod remember;
pub mod repository;
pub mod route;
pub mod second_brain;
pub mod tasks;
mod unindexed_links;
pub mod working_memory;

use spren_protocol::command::{Apply, Layout};
use spren_protocol::reply::Written;
use spren_protocol::{Command, Error, Result};

use crate::note::stamps;
use crate::vault::{Asker, Draft, Vault};

const MAX_STEPS: usize = 10_000;

/// Like [`Vault::write`], and then holds every note that `plan` worded to the vault's rules.
pub fn author(vault: &Vault, asker: &Asker, plan: impl Fn(&mut Draft<'_>) -> Result<()>) -> Result<Written> {
    vault.write(asker, |draft| {
        plan(draft)?;
        if draft.settings.layout == Layout::SecondBrain {
            second_brain::rules::enforce(draft)?;
        }
        for path in draft.authored.clone() {
            let text = stamps::refresh_updated(&draft.note(&path)?, &draft.now);
            draft.set_text(&path, &stamps::refresh(&text, stamps::ACCESSED, &draft.now))?;
        }
        Ok(())
    })
}

/// Drafts one of the commands that can be a step of `apply`.
pub fn step(draft: &mut Draft<'_>, command: &Command) -> Result<()> {
    match command {
        Command::Write(write) => edit::write(draft, write),
        Command::Patch(patch) => edit::patch(draft, patch),
        Command::New(new) => create::new(draft, new),
        Command::Remember(remember) => remember::remember(draft, remember),
        Command::Record(record) => working_memory::entries::record(draft, record),
        Command::TaskAdd(add) => tasks::add(draft, add),
        Command::TaskDone(done) => tasks::done(draft, &done.id),
        Command::Snooze(snooze) => tasks::snooze(draft, snooze),
        Command::Move(to) => relocate::move_note(draft, to),
        Command::Archive(archive) => relocate::archive(draft, &archive.note),
        Command::Propose(preference) => proposal::preference(draft, preference),
        Command::Instruct(instruct) => second_brain::protocols::instruct(draft, instruct),
        Command::Switch(switch) => second_brain::protocols::switch(draft, switch),
        Command::Flag(flag) => second_brain::system_state::set_flag(draft, flag),
        Command::SortRule(rule) => second_brain::system_state::set_sort_rule(draft, rule),
        other => Err(Error::invalid(
            format!("`{}` cannot be a step", other.name()),
            "run it as a command of its own",
        )),
    }
}

pub fn apply(draft: &mut Draft<'_>, apply: &Apply) -> Result<()> {
    if apply.steps.len() > MAX_STEPS {
        return Err(Error::limit(format!("the plan has over {MAX_STEPS} steps"), "split it"));
    }
    let mut first = None;
    for (nth, command) in apply.steps.iter().enumerate() {
        step(draft, command)
            .map_err(|error| error.about(format!("step {} ({})", nth + 1, command.name())))?;
        first.get_or_insert_with(|| (draft.reply.summary.clone(), draft.reply.path.clone()));
    }
    let (summary, path) = first.unwrap_or_else(|| ("apply an empty plan".to_owned(), None));
    let more = apply.steps.len().saturating_sub(1);
    draft.reply.summary = apply
        .summary
        .clone()
        .unwrap_or_else(|| if more == 0 { summary } else { format!("{summary}, and {more} more") });
    let moved_to = draft.moved.iter().find(|(_, from)| path.as_ref() == Some(from)).map(|(to, _)| to.clone());
    draft.reply.path = moved_to.or(path);
    draft.reply.details.clear();
    Ok(())
}

/// Refuses text that says nothing.
fn require_text<'a>(what: &str, text: &'a str) -> Result<&'a str> {
    Some(text.trim())
        .filter(|text| !text.is_empty())
        .ok_or_else(|| Error::invalid(format!("the {what} is empty"), "give some text"))
}
