//! What working memory adds to the common commands.

use spren_protocol::Result;
use spren_protocol::command::{Layout, NoteType};
use spren_protocol::reply::Problem;

use super::{
    ACCESSED, CONVENTIONS, access, briefing, compaction, doctor, global_notes, preferences, promotion,
    proposal,
};
use crate::commands::context::Contribution;
use crate::commands::jobs::Job;
use crate::commands::remember::Home;
use crate::commands::repositories::Attached;
use crate::commands::review::Item;
use crate::commands::{Services, Shown, System};
use crate::conventions::Conventions;
use crate::index::GLOBAL;
use crate::note::stamps;
use crate::vault::{Draft, View};

const FOLDERS: [&str; 3] = ["claude/projects", "claude/global/entities", "claude/global/topics"];

pub struct WorkingMemory;

impl System for WorkingMemory {
    fn conventions(&self) -> Option<&'static Conventions> {
        Some(&CONVENTIONS)
    }

    fn set_up(&self, draft: &mut Draft<'_>, layout: Layout) -> Result<()> {
        if layout != Layout::WorkingMemory {
            return Ok(());
        }
        FOLDERS.iter().try_for_each(|folder| draft.make_folder(None, folder))
    }

    fn path_for_new(&self, view: &View<'_>, kind: NoteType, title: &str, project: &str) -> Option<String> {
        match kind {
            NoteType::Session => Some(super::session_path(project, title, view.today())),
            NoteType::Entity => Some(super::entity_path(project, title)),
            NoteType::Topic => Some(super::topic_path(title)),
            NoteType::Project | NoteType::Idea | NoteType::Person | NoteType::Learning | NoteType::Log => {
                None
            }
        }
    }

    fn after_new(&self, draft: &mut Draft<'_>, kind: NoteType, project: &str, path: &str) -> Result<()> {
        if project == GLOBAL
            || !super::is_under_claude(path)
            || !matches!(kind, NoteType::Entity | NoteType::Session)
        {
            return Ok(());
        }
        super::list_in_index(draft, project, (kind == NoteType::Entity).then_some(path))
    }

    fn home_for(&self, draft: &mut Draft<'_>, kind: &str, is_global: bool) -> Result<Option<Home>> {
        if draft.settings.layout != Layout::WorkingMemory {
            return Ok(None);
        }
        if is_global {
            return if kind == "preference" {
                preferences::home(draft)
            } else {
                global_notes::home_for(draft, kind)
            }
            .map(Some);
        }
        let heading = match kind {
            "decision" => "Decisions Made",
            kind => Home::usual_heading(kind).unwrap_or("Work Log"),
        };
        Ok(Some(Home { path: super::session_for_writing(draft)?, heading, is_dated: false }))
    }

    /// Asking for it to be remembered is the consent that a preference found in a note needs.
    fn after_remember(&self, draft: &mut Draft<'_>, kind: &str, path: &str, text: &str) -> Result<()> {
        if draft.settings.layout == Layout::WorkingMemory && kind == "preference" {
            preferences::keep(draft, path, text)?;
        }
        Ok(())
    }

    fn before_commit(&self, draft: &mut Draft<'_>) -> Result<()> {
        let is_detected_plain =
            draft.settings.layout == Layout::Plain && draft.settings.chosen_layout.is_none();
        if is_detected_plain && draft.written_notes.iter().any(|path| super::folder_of(path).is_some()) {
            let warning = "with a folder in claude/, this vault counts as a working memory from now on; `layout: plain` in .spren.yaml keeps it as it was";
            draft.reply.warnings.push(warning.to_owned());
        }
        for path in draft.written_notes.clone() {
            let text = stamps::refresh(&draft.note(&path)?, ACCESSED, &draft.now);
            draft.set_text(&path, &text)?;
        }
        Ok(())
    }

    fn briefing<'a>(
        &self,
        view: &View<'a>,
        _: Option<&Attached>,
        lines: &mut Contribution<'a>,
    ) -> Result<()> {
        briefing::contribute(view, lines)
    }

    fn review(&self, view: &View<'_>, _: &[Attached]) -> Result<Vec<Item>> {
        let mut items = proposal::waiting(view)?;
        items.extend(promotion::offers(view));
        Ok(items)
    }

    fn problems(&self, view: &View<'_>) -> Result<Vec<Problem>> {
        doctor::problems(view)
    }

    fn mend(&self, draft: &mut Draft<'_>) -> Result<usize> {
        doctor::mend(draft)
    }

    fn after_showing(&self, services: &Services, shown: &Shown) -> Result<()> {
        access::note_reads(&services.vault, shown)
    }

    fn jobs(&self) -> &'static [Job] {
        &[compaction::JOB, access::JOB]
    }
}
