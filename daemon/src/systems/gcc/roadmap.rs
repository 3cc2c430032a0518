//! `main.md`: the objectives, the milestones and the branches under way.

use spren_protocol::{Error, Result};

use super::folder::Folder;
use super::{MAIN, entries};
use crate::note::{Note, fold, lines, section, statement};

pub const ROADMAP: &str = ".GCC/main.md";
pub const NEW_ROADMAP: &str = "# Project Roadmap\n\n## Objectives\n(No objectives yet)\n\n## Milestones\n(No milestones yet)\n\n## Active Branches\n(No active branches)\n";
const OBJECTIVES: &str = "Objectives";

impl Folder<'_, '_> {
    pub fn add_objective(&mut self, objective: &str) -> Result<()> {
        let is_listed = open_items(&self.text(ROADMAP)?, "objectives").iter().any(|own| own == objective);
        if is_listed { Ok(()) } else { self.add_to_roadmap(OBJECTIVES, &format!("- [ ] {objective}")) }
    }

    pub fn reach_objective(&mut self, words: &str) -> Result<()> {
        self.edit(ROADMAP, NEW_ROADMAP, |text| {
            let note = Note::parse(text);
            let content = note.section(text, OBJECTIVES)?.content;
            let open = note.tasks.iter().filter(|task| content.contains(&task.marker) && !task.is_closed());
            match Vec::from_iter(open.filter(|task| fold(&task.text).contains(&fold(words)))).as_slice() {
                [only] => {
                    let at = only.marker + text[only.marker..].find('[').unwrap_or_default() + 1;
                    Ok(lines::splice(text, vec![(at..at + only.symbol.len_utf8(), "x".to_owned())]))
                }
                found => Err(Error::invalid(
                    format!("{} open objectives have those words", found.len()),
                    "`spren gcc context --full` shows them",
                )),
            }
        })
    }

    pub fn purpose(&mut self, branch: &str) -> Result<String> {
        let (path, heading) = if branch == MAIN {
            (ROADMAP.to_owned(), "objectives")
        } else {
            (self.edition.file(branch, "summary.md"), "purpose")
        };
        let text = self.text(&path)?;
        let stated = entries::heading_value(&text, heading)
            .map(|range| statement::content(&text[range]))
            .filter(|purpose| !is_placeholder(purpose));
        Ok(stated.unwrap_or("The main line of work").to_owned())
    }

    pub fn milestone(&mut self, title: &str, branch: &str, commits: usize, status: &str) -> Result<()> {
        let roadmap = self.text(ROADMAP)?;
        let numbers = Note::parse(&roadmap)
            .headings
            .into_iter()
            .filter_map(|heading| heading.text.strip_prefix('M')?.split(':').next()?.parse::<u32>().ok());
        let number = numbers.max().unwrap_or(0).saturating_add(1);
        self.add_to_roadmap(
            "Milestones",
            &format!("### M{number}: {title}\n- Branch: {branch}\n- Commits: {commits}\n- Status: {status}"),
        )
    }

    /// Adds to a section of the roadmap, in place of the placeholder that an empty one holds.
    pub fn add_to_roadmap(&mut self, heading: &str, addition: &str) -> Result<()> {
        self.edit(ROADMAP, NEW_ROADMAP, |text| {
            let text = section::ensure(text, heading)?;
            let content = Note::parse(&text).section(&text, heading)?.content;
            let place =
                if is_placeholder(text[content.clone()].trim()) { section::replace } else { section::append };
            Ok(place(&text, content, addition))
        })
    }
}

/// What stands under each heading with `word` in it, but for what is ticked off.
pub fn open_items(text: &str, word: &str) -> Vec<String> {
    let note = Note::parse(text);
    let sections =
        note.sections(text).filter(|own| own.heading.level > 1 && fold(&own.heading.text).contains(word));
    let lines = sections.flat_map(|own| text[own.content].lines());
    let is_open = |line: &&str| {
        !line.starts_with('#') && !line.to_lowercase().contains("[x]") && !is_placeholder(line.trim())
    };
    lines.filter(is_open).map(statement::content).filter(|said| !said.is_empty()).map(str::to_owned).collect()
}

fn is_placeholder(text: &str) -> bool {
    text.starts_with('(') && text.ends_with(')') && !text.contains('\n')
}

pub fn without_active_branch(roadmap: &str, name: &str) -> String {
    let Some(content) = Note::parse(roadmap)
        .sections_called(roadmap, "Active Branches")
        .first()
        .map(|section| section.content.clone())
    else {
        return roadmap.to_owned();
    };
    let names_it = |line: &&str| {
        statement::content(line)
            .split(':')
            .next()
            .is_some_and(|own| own.trim_matches(['`', '*', ' ']) == name)
    };
    let others: Vec<&str> = roadmap[content.clone()].trim().lines().filter(|line| !names_it(line)).collect();
    section::replace(
        roadmap,
        content,
        &if others.is_empty() { "(No active branches)".to_owned() } else { others.join("\n") },
    )
}
