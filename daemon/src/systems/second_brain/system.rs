//! What a second brain adds to the common commands.

use spren_protocol::Result;
use spren_protocol::command::{Layout, NoteType};
use spren_protocol::reply::Problem;

use super::{
    CONVENTIONS, Dialect, briefing, doctor, first_run, hot_memory, is_in_use, memory_files, moc, protocols,
    rules, tidying, weekly,
};
use crate::commands::System;
use crate::commands::context::Contribution;
use crate::commands::jobs::Job;
use crate::commands::remember::Home;
use crate::commands::repositories::Attached;
use crate::commands::review::Item;
use crate::commands::route::{Guide, GuideKind};
use crate::conventions::Conventions;
use crate::note::task::Syntax;
use crate::store::paths;
use crate::vault::{Draft, Vault, View};

pub struct SecondBrain;

impl System for SecondBrain {
    fn conventions(&self) -> Option<&'static Conventions> {
        Some(&CONVENTIONS)
    }

    fn refresh(&self, vault: &Vault) -> Result<()> {
        memory_files::refresh(vault)
    }

    fn set_up(&self, draft: &mut Draft<'_>, layout: Layout) -> Result<()> {
        if layout == Layout::SecondBrain { super::init(draft) } else { Ok(()) }
    }

    fn path_for_new(&self, _: &View<'_>, kind: NoteType, title: &str, _: &str) -> Option<String> {
        let folder = match kind {
            NoteType::Project => "Work/Projects",
            NoteType::Idea => "Work/Ideas",
            NoteType::Person => "People",
            NoteType::Learning => "Notes/Learnings",
            NoteType::Log | NoteType::Session | NoteType::Entity | NoteType::Topic => return None,
        };
        Some(format!("{folder}/{}.md", paths::slug(title)))
    }

    fn adapt(&self, view: &View<'_>, text: String, title: &str) -> Result<String> {
        if is_in_use(view) { Dialect::of(view).adapt(&text, title) } else { Ok(text) }
    }

    fn task_syntax(&self, view: &View<'_>) -> Option<Syntax> {
        (is_in_use(view) && Dialect::of(view).is_skill).then_some(Syntax::Indented)
    }

    /// A plain vault gets a daily log too.
    fn home_for(&self, draft: &mut Draft<'_>, kind: &str, _: bool) -> Result<Option<Home>> {
        let heading = match kind {
            "decision" => "Decisions",
            "progress" => "Progress",
            kind => Home::usual_heading(kind).unwrap_or("Notes"),
        };
        Ok(Some(Home { path: super::log_for_writing(draft)?, heading, is_dated: false }))
    }

    fn before_commit(&self, draft: &mut Draft<'_>) -> Result<()> {
        if !is_in_use(draft) {
            return Ok(());
        }
        hot_memory::warn_of_size(draft)?;
        rules::enforce(draft)
    }

    fn briefing<'a>(
        &self,
        view: &View<'a>,
        _: Option<&Attached>,
        lines: &mut Contribution<'a>,
    ) -> Result<()> {
        lines.leading.push(("First run".to_owned(), first_run::lines(view)?));
        lines.leading.push(("Hot memory".to_owned(), briefing::hot_memory(view)?));
        lines.leading.push(("System state".to_owned(), briefing::system_state(view)?));
        Ok(())
    }

    fn guides(&self, view: &View<'_>) -> Result<Vec<Guide>> {
        let active = protocols::active(view)?.into_iter();
        Ok(active.map(|(path, text)| Guide { kind: GuideKind::Protocol, path, text }).collect())
    }

    fn review(&self, view: &View<'_>, _: &[Attached]) -> Result<Vec<Item>> {
        moc::waiting(view)
    }

    fn problems(&self, view: &View<'_>) -> Result<Vec<Problem>> {
        if is_in_use(view) { doctor::problems(view) } else { Ok(Vec::new()) }
    }

    fn mend(&self, draft: &mut Draft<'_>) -> Result<usize> {
        if is_in_use(draft) { doctor::mend(draft) } else { Ok(0) }
    }

    fn jobs(&self) -> &'static [Job] {
        &[
            hot_memory::JOB,
            tidying::ARCHIVE_TASKS,
            tidying::SORT_INBOX,
            moc::JOB,
            weekly::CHECK_IN,
            weekly::REVIEW,
        ]
    }
}
