//! The commands that write a `.GCC` folder.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use spren_protocol::command::Gcc;
use spren_protocol::reply::{Answered, GccAnswer};
use spren_protocol::{Error, ErrorKind, Result, tokens};

use super::folder::Folder;
use super::roadmap::{NEW_ROADMAP, ROADMAP, without_active_branch};
use super::{Edition, FOLDER, MAIN, context, entries, metadata, timeline};
use crate::commands::repositories::{Attached, readable};
use crate::commands::{Call, require_text};
use crate::note::{Note, lines, one_line, property_edit, section, statement};
use crate::store::{Record, paths};
use crate::vault::Draft;

const MAX_LOG_ENTRIES: usize = 50;
const NEW_COMMITS: &str = "# Commit History\n";
const NEW_LOG: &str =
    "# OTA Execution Log\n\n> Oldest first. Past 50 entries, older ones move to log-archive.md.\n";

/// Version 1 has nowhere to say which branch is current, so the daemon keeps that.
#[derive(Serialize, Deserialize)]
pub(super) struct CurrentBranch {
    pub name: String,
}

impl Record for CurrentBranch {
    const KIND: &str = "gcc-branch";
}

pub fn answer(call: &Call<'_>, command: &Gcc) -> Result<Answered<GccAnswer>> {
    let attached = call.repository()?;
    let Gcc::Context(asked) = command else {
        return call
            .vault
            .write_with(call.requester, |draft| run(draft, &attached, command))
            .map(Answered::from);
    };
    let edition = Edition::of(&attached).ok_or_else(|| no_memory(&attached))?;
    call.view(|view| context::show(view, &attached, edition, asked)).map(Answered::without_writing)
}

fn run(draft: &mut Draft<'_>, attached: &Attached, command: &Gcc) -> Result<GccAnswer> {
    let now = draft.now.timestamp().strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
    let found = Edition::of(attached);
    let mut folder = Folder { draft, attached, edition: found.unwrap_or(Edition::V1), now, new_id: None };
    let (did, path) = match (command, found) {
        (_, Some(Edition::Paper)) => return Err(read_only("the paper's layout (branches/main)")),
        (Gcc::Init, None) => folder.init()?,
        (Gcc::Switch { .. } | Gcc::Merge { .. }, None) => return Err(no_memory(attached)),
        (command, None) => {
            folder.init()?;
            folder.change(command, MAIN)?
        }
        (command, Some(edition)) => {
            folder.change(command, &context::current_branch(folder.draft, attached, edition)?)?
        }
    };
    folder.draft.describe(format!("gcc: {did}"), &path);
    folder.draft.subject = Some(attached.file(&path));
    Ok(GccAnswer { id: folder.new_id, ..GccAnswer::default() })
}

fn no_memory(attached: &Attached) -> Error {
    Error::not_found(
        format!("{} has no .GCC memory", attached.root.display()),
        "create it with `spren gcc init`",
    )
}

fn read_only(layout: &str) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!(".GCC is in {layout}, which spren reads but does not write"),
        "write it with its own skill",
    )
}

impl Folder<'_, '_> {
    fn init(&mut self) -> Result<(String, String)> {
        if !self.draft.disk.list(Some(&self.attached.root), FOLDER).is_empty() {
            return Err(Error::refused(
                ".GCC holds files of an unknown layout, and is left alone",
                "move it away first",
            ));
        }
        let now = &self.now;
        let files = [
            (ROADMAP, NEW_ROADMAP.to_owned()),
            (
                metadata::PATH,
                format!(
                    "version: 1\ncreated: {now}\nproactive_commits: true\nbranches:\n  - name: main\n    status: active\n    created: {now}\nfile_tree: []\ndependencies: []\n"
                ),
            ),
            (
                ".GCC/commit.md",
                format!(
                    "{NEW_COMMITS}\n## [INIT] Project initialized\n- **Date**: {now}\n- **Branch**: main\n- **Summary**: Memory for this project starts here.\n"
                ),
            ),
            (".GCC/log.md", NEW_LOG.to_owned()),
        ];
        files.iter().try_for_each(|(path, text)| self.draft.set_text_at(&self.attached.file(path), text))?;
        self.draft.make_folder(Some(self.attached.root.clone()), ".GCC/branches")?;
        self.draft.set_record::<CurrentBranch>(&self.attached.key(), None)?;
        Ok(("create .GCC".to_owned(), ROADMAP.to_owned()))
    }

    /// Returns what was done, and the file that it is mostly about.
    fn change(&mut self, command: &Gcc, current: &str) -> Result<(String, String)> {
        let metadata = self.edition.metadata();
        Ok(match command {
            Gcc::Commit { title, contribution, files } => {
                let title = one_line(require_text("title", title)?);
                let id = self.commit(current, &title, contribution.as_deref().unwrap_or(&title), files)?;
                self.log(
                    current,
                    &format!("A milestone was reached: {title}"),
                    "It is worth keeping",
                    &format!("COMMIT {id}"),
                )?;
                if current == MAIN && self.edition == Edition::V1 {
                    self.milestone(&title, MAIN, 1, "active")?;
                }
                (format!("commit {id} on {current}: {title}"), self.commits_of(current))
            }
            Gcc::Branch { name, purpose, hypotheses } => {
                self.branch(
                    current,
                    name,
                    &one_line(purpose.as_deref().unwrap_or(&format!("Explore {name}"))),
                )?;
                hypotheses.iter().try_for_each(|text| self.add_hypothesis(name, text))?;
                (format!("start the branch {name}"), file(name, "summary.md"))
            }
            Gcc::Switch { name } => {
                self.require_open(name)?;
                self.switch(name)?;
                (format!("switch to {name}"), self.commits_of(name))
            }
            Gcc::Merge { name, summary, abandoned } => {
                self.merge(name, summary.as_deref(), *abandoned)?;
                if current == name {
                    self.switch(MAIN)?;
                }
                (
                    format!("{} the branch {name}", if *abandoned { "abandon" } else { "merge" }),
                    self.commits_of(MAIN),
                )
            }
            Gcc::Log { observation, thought, act } => {
                let id = self.log(current, observation, thought, act)?;
                self.new_id = Some(id.clone());
                (format!("log {id} on {current}"), self.log_file(current, "log.md"))
            }
            Gcc::Objective { text, done } => {
                let text = one_line(require_text("objective", text)?);
                if *done { self.reach_objective(&text) } else { self.add_objective(&text) }?;
                (format!("{} the objective {text}", if *done { "reach" } else { "add" }), ROADMAP.to_owned())
            }
            Gcc::Hypothesis { text } => {
                self.add_hypothesis(current, text)?;
                (format!("add a hypothesis to {current}"), summary_of(current))
            }
            Gcc::Dependency { name, remove } => {
                let name = one_line(require_text("dependency", name)?);
                self.edit(&metadata, "", |text| metadata::set_dependency(text, &name, !remove))?;
                (format!("{} the dependency {name}", if *remove { "remove" } else { "add" }), metadata)
            }
            Gcc::Proactive { on } => {
                self.edit(&metadata, "", |text| metadata::set_proactive(text, *on))?;
                (format!("switch proactive commits {}", if *on { "on" } else { "off" }), metadata)
            }
            Gcc::Init | Gcc::Context(_) => (".GCC is already there".to_owned(), ROADMAP.to_owned()),
        })
    }

    fn commit(&mut self, branch: &str, title: &str, contribution: &str, files: &[String]) -> Result<String> {
        if self.edition == Edition::V2 {
            let touched = (!files.is_empty()).then(|| format!("Files: {}", files.join(", ")));
            let note: Vec<&str> = [(contribution != title).then_some(contribution), touched.as_deref()]
                .into_iter()
                .flatten()
                .collect();
            return self.add_to_timeline(branch, title, &note.join(". "));
        }
        let path = file(branch, "commit.md");
        let purpose = self.purpose(branch)?;
        if branch == MAIN && self.draft.bytes(&self.attached.file(&path))?.is_some_and(<[u8]>::is_empty) {
            return Err(metadata::half_written().about(&path));
        }
        let history = self.text(&path)?;
        let commits = entries::commits(&history);
        let id = format!(
            "C{:03}",
            commits.iter().filter_map(entries::Commit::number).max().unwrap_or(0).saturating_add(1)
        );
        let previous =
            commits.last().map_or_else(|| "Nothing yet".to_owned(), |last| context::outcome(&history, last));
        let touched = if files.is_empty() { "none".to_owned() } else { files.join(", ") };
        let fields = [
            ("Date", self.now.as_str()),
            ("Branch", branch),
            ("Branch Purpose", &purpose),
            ("Previous Progress", &tokens::clip(&previous, 80)),
            ("This Commit's Contribution", contribution),
            ("Files touched", &touched),
        ];
        let entry = format!("## [{id}] {title}{}", bullets(&fields));
        self.edit(&path, NEW_COMMITS, |text| {
            let longer = Some(section::append(text, 0..text.len(), &entry))
                .filter(|longer| entries::commits(longer).len() == commits.len() + 1);
            longer.ok_or_else(|| {
                Error::refused(
                    "a new commit would not be read as one",
                    "close the code block or comment that is left open in it",
                )
            })
        })?;
        self.edit(metadata::PATH, "", |text| metadata::add_files(text, files))?;
        self.new_id = Some(id.clone());
        Ok(id)
    }

    fn add_to_timeline(&mut self, branch: &str, intent: &str, note: &str) -> Result<String> {
        let path = self.edition.metadata();
        let text = self.text(&path)?;
        let entry = timeline::Entry {
            intent,
            note: Some(note).filter(|note| !note.is_empty()),
            branch,
            date: &self.now,
        };
        let (text, id) = timeline::add(&text, &entry).map_err(|error| error.about(&path))?;
        self.draft.set_text_at(&self.attached.file(&path), &text)?;
        self.new_id = Some(id.clone());
        Ok(id)
    }

    fn commits_of(&self, branch: &str) -> String {
        if self.edition == Edition::V2 { self.edition.metadata() } else { file(branch, "commit.md") }
    }

    /// Version 2 has one log for all branches.
    fn log_file(&self, branch: &str, name: &str) -> String {
        file(if self.edition == Edition::V2 { MAIN } else { branch }, name)
    }

    /// Version 2 lists only git's own worktrees, which spren does not make.
    fn list_branch(&mut self, name: &str, fields: Value) -> Result<()> {
        if self.edition == Edition::V2 {
            Ok(())
        } else {
            self.edit(metadata::PATH, "", |text| metadata::set_branch(text, name, fields))
        }
    }

    fn add_hypothesis(&mut self, branch: &str, hypothesis: &str) -> Result<()> {
        let line = format!("- {}", one_line(require_text("hypothesis", hypothesis)?));
        let blank = if branch == MAIN { NEW_ROADMAP.to_owned() } else { format!("# Branch: {branch}\n") };
        self.edit(&summary_of(branch), &blank, |text| {
            let own = Note::parse(text)
                .headings
                .into_iter()
                .find(|heading| heading.level > 1 && heading.text.to_lowercase().contains("hypothes"));
            section::append_creating(text, own.as_ref().map_or("Key Hypotheses", |own| &own.text), &line)
        })
    }

    fn log(&mut self, branch: &str, observation: &str, thought: &str, action: &str) -> Result<String> {
        let path = self.log_file(branch, "log.md");
        let mut text =
            Some(self.text(&path)?).filter(|text| !text.trim().is_empty()).unwrap_or(NEW_LOG.to_owned());
        let old = entries::log(&text);
        let id = format!("OTA-{:03}", old.iter().map(|entry| entry.number).max().unwrap_or(0) + 1);
        let fields = bullets(&[("Observation", observation), ("Thought", thought), ("Action", action)]);
        let rule = if text.trim_end().ends_with("\n---") { "" } else { "\n---\n" };
        text = lines::insert(
            &text,
            lines::whole(&text, 0..text.len()).end,
            &format!("{rule}**[{id}]** {} | Branch: {branch}{fields}", self.now),
        );
        if let Some(last_out) = old.len().checked_sub(MAX_LOG_ENTRIES).map(|nth| &old[nth]) {
            let moved: String = text.drain(old[0].range.start..last_out.range.end).collect();
            self.edit(
                &self.log_file(branch, "log-archive.md"),
                "# OTA Execution Log, older entries\n",
                |archive| Ok(section::append(archive, 0..archive.len(), &moved)),
            )?;
        }
        self.draft.set_text_at(&self.attached.file(&path), &text).map(|()| id)
    }

    fn branch(&mut self, parent: &str, name: &str, purpose: &str) -> Result<()> {
        name.splitn(2, '/').try_for_each(paths::check_new_name)?;
        if name == MAIN
            || super::branches(self.attached, &self.draft.disk)
                .iter()
                .any(|known| paths::is_within(known, name) || paths::is_within(name, known))
        {
            return Err(Error::new(
                ErrorKind::Exists,
                format!("the branch `{name}` already exists"),
                "go to it with `spren gcc switch`",
            ));
        }
        let summary = format!(
            "# Branch: {name}\n\n## Purpose\n{purpose}\n\n## Status: active\n## Parent: {parent}\n## Created: {}\n\n## Key Decisions\n",
            self.now
        );
        let parts = [("summary.md", summary.as_str()), ("commit.md", NEW_COMMITS), ("log.md", NEW_LOG)];
        for (part, text) in parts.into_iter().take(if self.edition == Edition::V2 { 1 } else { 3 }) {
            self.draft.set_text_at(&self.attached.file(&file(name, part)), text)?;
        }
        let fields = json!({"status": "active", "created": self.now, "parent": parent});
        self.list_branch(name, fields)?;
        self.add_to_roadmap("Active Branches", &format!("- `{name}`: {purpose}"))?;
        self.log(
            parent,
            &format!("Another approach is worth trying: {purpose}"),
            "It should not disturb this branch",
            &format!("BRANCH {name}"),
        )?;
        self.switch(name)
    }

    fn merge(&mut self, name: &str, summary: Option<&str>, is_abandoned: bool) -> Result<()> {
        self.require_open(name)?;
        if name == MAIN {
            return Err(Error::invalid("main cannot be merged into itself", "name another branch"));
        }
        let (status, verb) = if is_abandoned { ("abandoned", "Abandon") } else { ("merged", "Merge") };
        let purpose = self.purpose(name)?;
        let history = self.text(&self.commits_of(name))?;
        let tried: Vec<String> = if self.edition == Edition::V2 {
            let index = metadata::parse(&history)?;
            index
                .list("timeline")
                .iter()
                .filter(|own| own["branch"] == name)
                .map(|own| readable(&own["intent"]))
                .collect()
        } else {
            entries::commits(&history).iter().map(|commit| context::outcome(&history, commit)).collect()
        };
        let parts = [
            Some(format!("Tried: {purpose}")),
            (!tried.is_empty()).then(|| format!("Found: {}", tried.join("; "))),
            summary.map(|text| format!("Outcome: {text}")),
        ];
        let title = format!("{verb} branch {name}");
        let id =
            self.commit(MAIN, &title, &parts.into_iter().flatten().collect::<Vec<_>>().join(". "), &[])?;
        self.milestone(&format!("{title}: {purpose}"), name, tried.len(), status)?;
        self.edit(ROADMAP, NEW_ROADMAP, |text| Ok(without_active_branch(text, name)))?;
        let fields = match summary {
            Some(reason) if is_abandoned => json!({"status": status, "reason": one_line(reason)}),
            _ => json!({"status": status}),
        };
        self.list_branch(name, fields)?;
        self.edit(&file(name, "summary.md"), &format!("# Branch: {name}\n"), |text| {
            Ok(entries::heading_value(text, "status").map_or_else(
                || section::append(text, 0..text.len(), &format!("## Status: {status}")),
                |old| lines::splice(text, vec![(old, status.to_owned())]),
            ))
        })?;
        self.log(
            MAIN,
            &format!("The branch {name} has run its course"),
            summary.unwrap_or("Its outcome belongs in main"),
            &format!("MERGE {name} as {status} in {id}"),
        )
        .map(drop)
    }

    fn switch(&mut self, name: &str) -> Result<()> {
        let path = self.edition.metadata();
        let usual = (self.edition == Edition::V2).then_some("current_branch");
        match metadata::current_key(&metadata::parse(&self.text(&path)?)?).or(usual) {
            Some(key) => {
                self.edit(&path, "", |text| property_edit::set_in_yaml(text, key, Some(&name.into())))
            }
            None => {
                self.draft.set_record(&self.attached.key(), Some(&CurrentBranch { name: name.to_owned() }))
            }
        }
    }

    fn require_open(&mut self, name: &str) -> Result<()> {
        let metadata = metadata::parse(&self.text(&self.edition.metadata())?)?;
        if !metadata.list("worktrees").iter().any(|own| own["name"] == name || own["branch"] == name) {
            context::require_branch(self.draft, self.attached, name)?;
        }
        let summary = self.text(&file(name, "summary.md"))?;
        let in_summary = entries::heading_value(&summary, "status").map(|value| summary[value].to_owned());
        match if self.edition == Edition::V2 { in_summary } else { metadata::status(&metadata, name) } {
            Some(status) if context::is_closed(&status) => Err(Error::refused(
                format!("the branch `{name}` is already {status}"),
                "start a new one with `spren gcc branch`",
            )),
            _ => Ok(()),
        }
    }
}

fn file(branch: &str, name: &str) -> String {
    Edition::V1.file(branch, name)
}

/// The file that says what a branch is for.
fn summary_of(branch: &str) -> String {
    if branch == MAIN { ROADMAP.to_owned() } else { file(branch, "summary.md") }
}

fn bullets(fields: &[(&str, &str)]) -> String {
    fields
        .iter()
        .map(|(label, value)| {
            format!("\n{}", statement::bullet(&format!("- **{label}**: "), &section::demote(value, 4)))
        })
        .collect()
}
