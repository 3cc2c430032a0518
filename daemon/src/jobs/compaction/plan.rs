//! Works out where each piece of a session note goes, as steps that `apply` can run.

use std::collections::{BTreeMap, HashMap, HashSet};

use jiff::civil::Date;
use spren_protocol::command::{Apply, EntryKind, Expected, Move, NoteType, Patch, Propose, Write};
use spren_protocol::{Command, Result};

use super::extract::{self, Kind, Piece};
use crate::index::{Document, Entry};
use crate::note::statement;
use crate::note::{Note, lines, link, section};
use crate::store::{Version, paths};
use crate::systems::create::{self, Filling};
use crate::systems::mentions::Mentions;
use crate::systems::working_memory::entries::Shelf;
use crate::systems::{relocate, working_memory};
use crate::vault::Draft;

/// A session note that is being compacted.
struct Session {
    path: String,
    project: String,
    date: Date,
    /// Links back to it, from anywhere, once it is archived.
    link: String,
}

pub fn archive_path(session: &Document, project: &str) -> String {
    let home = working_memory::folder_of(&session.path)
        .map_or_else(|| working_memory::project_folder(project), str::to_owned);
    format!("{home}/archive/sessions/{}", paths::name(&session.path))
}

/// Nothing in `draft` is changed. The steps add only what their notes do not say yet.
pub fn plan(draft: &mut Draft<'_>, path: &str) -> Result<Apply> {
    let text = draft.note(path)?;
    let base = draft.bytes(&draft.place(path))?.map(|bytes| Version::of(bytes).to_string());
    let document = Entry::from_file(path, text.clone()).document;
    let folder_name = working_memory::folder_of(path).map(paths::name);
    let project = folder_name.or(document.project.as_deref()).unwrap_or("default").to_owned();
    let archived = relocate::free_path(draft, &draft.respell(&archive_path(&document, &project)))?;
    let is_unique = draft.namesakes(&archived).all(|other| other == path);
    let link = if is_unique {
        format!("[[{}]]", paths::stem(&archived))
    } else {
        format!("[[{}|{}]]", paths::without_md(&archived), paths::stem(&archived))
    };
    let session =
        Session { path: path.to_owned(), project, date: document.date.unwrap_or(draft.today()), link };

    let set = vec!["status=archived".to_owned(), format!("compacted_date={}", draft.today())];
    let mut steps = vec![
        Command::Patch(Patch {
            note: path.to_owned(),
            set,
            expected: Expected { base, if_updated: None },
            ..Patch::default()
        }),
        Command::Move(Move { note: path.to_owned(), path: archived.clone() }),
    ];
    // A link to one of the session's own headings must go on leading there.
    let own_headings = Note::parse(&text)
        .body_links()
        .filter(|link| link.path().is_empty())
        .map(|link| (link.path_range.clone(), link.spell(paths::stem(&archived), "")))
        .collect();
    let (preferences, pieces): (Vec<Piece>, Vec<Piece>) =
        extract::pieces(&lines::splice(&text, own_headings))
            .into_iter()
            .partition(|piece| piece.kind == Kind::Preference);
    let (by_entity, unfiled) = session.sort(draft, &text, pieces);
    for (entity, pieces) in &by_entity {
        steps.extend(session.entity_steps(draft, entity, pieces)?);
    }
    steps.extend(session.index_steps(draft, by_entity.keys(), &unfiled)?);
    steps.extend(preferences.iter().map(|piece| {
        Command::Propose(Propose { text: statement::content(&piece.text).to_owned(), note: archived.clone() })
    }));
    Ok(Apply { summary: Some(format!("compact {path}")), steps })
}

impl Session {
    /// The pieces by the entity that they are about, and those that are about none.
    fn sort(
        &self,
        draft: &Draft<'_>,
        text: &str,
        pieces: Vec<Piece>,
    ) -> (BTreeMap<String, Vec<Piece>>, Vec<Piece>) {
        let is_ours = |note: &&Document| {
            note.is_kind("entity")
                && !note.archived
                && !paths::is_sync_copy(&note.path)
                && (note.belongs_to(&self.project) || note.belongs_to(working_memory::GLOBAL))
        };
        let mut known: Vec<&Document> = draft.graph.notes().filter(is_ours).collect();
        known.sort_by_key(|note| !note.belongs_to(&self.project));
        let mut names: Vec<(String, String)> = known
            .iter()
            .flat_map(|note| note.names().map(|name| (name.to_owned(), note.path.to_string())))
            .collect();
        let mut by_entity: BTreeMap<String, Vec<Piece>> = BTreeMap::new();
        for link in Note::parse(text).body_links().filter(|link| !link.embed) {
            if let Some(entity) = self.entity_for(draft, link.path(), &names) {
                names.push((paths::stem(link.path()).to_owned(), entity.clone()));
                by_entity.entry(entity).or_default();
            }
        }
        let mentions = Mentions::of(names.iter().map(|(name, path)| (name.as_str(), path.clone())));
        let subjects = |text: &str| {
            let linked = Note::parse(&format!("\n{text}"))
                .links
                .into_iter()
                .filter(|link| !link.embed)
                .filter_map(|link| self.entity_for(draft, link.path(), &names));
            linked.chain(mentions.within(text)).collect::<indexmap::IndexSet<String>>()
        };
        let mut unfiled = Vec::new();
        for group in pieces.chunk_by(|a, b| a.title == b.title) {
            // Under a title, what names nothing is about what the title names, or else the line above it.
            let titled = subjects(group[0].title.as_deref().unwrap_or_default());
            let mut inherited = titled.clone();
            for piece in group {
                let own = subjects(&piece.text);
                if piece.title.is_some()
                    && titled.is_empty()
                    && !own.is_empty()
                    && piece.kind != Kind::Reference
                {
                    inherited = own.clone();
                }
                let about = if own.is_empty() { &inherited } else { &own };
                if about.is_empty() || matches!(piece.kind, Kind::Question | Kind::Step) {
                    unfiled.push(piece.clone());
                } else if !["", "related"]
                    .contains(&statement::essence(&link::strip_links(&piece.text)).as_str())
                {
                    about
                        .iter()
                        .for_each(|entity| by_entity.entry(entity.clone()).or_default().push(piece.clone()));
                }
            }
        }
        (by_entity, unfiled)
    }

    /// The entity that a link means, or the path for a new one. Other kinds of note are never written to.
    fn entity_for(&self, draft: &Draft<'_>, target: &str, names: &[(String, String)]) -> Option<String> {
        let named = || {
            names
                .iter()
                .find(|(name, _)| crate::note::fold(name) == crate::note::fold(paths::without_md(target)))
                .map(|(_, path)| path.clone())
        };
        match draft.resolve(target, &self.path) {
            Some(found) if found.ambiguous && named().is_some() => named(),
            Some(found) => draft
                .graph
                .get(found.path)
                .filter(|note| note.is_kind("entity") && !note.archived)
                .map(|note| note.path.to_string()),
            None => named().or_else(|| {
                let path = draft.respell(&create::path_for(
                    NoteType::Entity,
                    paths::stem(target),
                    &self.project,
                    self.date,
                ));
                let would_resolve =
                    crate::index::resolve::resolve(target, &self.path, [path.as_str()].into_iter()).is_some();
                (would_resolve
                    && !paths::names_attachment(target)
                    && crate::note::dates::iso(target).is_none())
                .then_some(path)
            }),
        }
    }

    fn entity_steps(&self, draft: &mut Draft<'_>, path: &str, pieces: &[Piece]) -> Result<Vec<Command>> {
        let mut target = Target::open(draft, path, "entity", paths::stem(path), &self.project)?;
        for (kind, shelf) in [
            (Kind::Decision, EntryKind::Decision),
            (Kind::Gotcha, EntryKind::Gotcha),
            (Kind::Mention, EntryKind::Change),
        ] {
            let shelf = Shelf::find(&target.text, shelf);
            let pieces = target.news(draft, &self.path, pieces.iter().filter(|piece| piece.kind == kind))?;
            target.append(
                &shelf.section,
                if shelf.has_bullets { self.as_bullets(&pieces) } else { self.as_subsections(&pieces) },
            );
        }
        let links_back = Note::parse(&target.text)
            .links
            .iter()
            .any(|link| paths::stem(link.path()) == paths::stem(&self.path));
        let references = self.as_bullets(&target.news(
            draft,
            &self.path,
            pieces.iter().filter(|piece| piece.kind == Kind::Reference),
        )?);
        target.append(
            "References",
            if links_back || !references.is_empty() { references } else { format!("- {}", self.link) },
        );
        Ok(target.steps)
    }

    fn index_steps<'e>(
        &self,
        draft: &mut Draft<'_>,
        entities: impl Iterator<Item = &'e String>,
        pieces: &[Piece],
    ) -> Result<Vec<Command>> {
        let path = working_memory::index_path(draft, &self.project);
        let mut target = Target::open(draft, &path, "project-index", &self.project, &self.project)?;
        let listed: HashSet<String> = Note::parse(&target.text)
            .links
            .iter()
            .map(|link| crate::note::fold(paths::stem(link.path())))
            .collect();
        let unlisted = entities.filter(|entity| !listed.contains(&crate::note::fold(paths::stem(entity))));
        let link = |entity: &String| {
            if draft.namesakes(entity).all(|other| other == entity) {
                format!("- [[{}]]", paths::stem(entity))
            } else {
                format!("- {}", draft.link_to(entity, &path, None))
            }
        };
        let links = unlisted.map(link).collect::<Vec<_>>().join("\n");
        target.append(working_memory::KEY_ENTITIES, links);
        let shelves: [(&str, &[Kind]); 3] = [
            ("Recent Focus", &[Kind::Decision, Kind::Gotcha, Kind::Mention, Kind::Reference]),
            ("Open Questions", &[Kind::Question]),
            ("Next Steps", &[Kind::Step]),
        ];
        for (heading, kinds) in shelves {
            let pieces =
                target.news(draft, &self.path, pieces.iter().filter(|piece| kinds.contains(&piece.kind)))?;
            target.append(heading, self.as_subsections(&pieces));
        }
        Ok(target.steps)
    }

    fn as_subsections(&self, pieces: &[Piece]) -> String {
        let subsection = |group: &[Piece]| {
            let title = group[0].title.as_ref().map(|title| format!(" - {title}")).unwrap_or_default();
            let texts: Vec<String> = group.iter().map(|piece| closed(&piece.text)).collect();
            format!(
                "### {}{title}\nFrom {}:\n\n{}\n",
                self.date,
                self.link,
                extract::joined(texts.iter().map(String::as_str))
            )
        };
        pieces.chunk_by(|a, b| a.title == b.title).map(subsection).collect::<Vec<_>>().join("\n")
    }

    fn as_bullets(&self, pieces: &[Piece]) -> String {
        let bullet = |piece: &Piece| {
            let text = closed(&piece.text);
            let (first, rest) = text.split_at(if text.starts_with(['`', '~', '|']) {
                0
            } else {
                text.find('\n').unwrap_or(text.len())
            });
            statement::bullet(
                "- ",
                &format!(
                    "{}: {}{} ({}){}{rest}",
                    self.date,
                    piece.title.as_ref().map(|title| format!("{title}: ")).unwrap_or_default(),
                    statement::content(first),
                    self.link,
                    if first.is_empty() { "\n" } else { "" }
                ),
            )
        };
        pieces.iter().map(bullet).collect::<Vec<_>>().join("\n")
    }
}

/// A code block or comment that the session left open would swallow the rest of the note that it moves to.
fn closed(text: &str) -> String {
    let is_closed = |text: &str| !Note::parse(&format!("\n{text}\n\n# end")).headings.is_empty();
    let fence = text
        .lines()
        .rev()
        .find(|line| line.starts_with("```") || line.starts_with("~~~"))
        .map(|line| &line[..line.len() - line.trim_start_matches(['`', '~']).len()]);
    let closings = ["".to_owned(), format!("\n{}", fence.unwrap_or_default()), "\n-->".to_owned()];
    let closed = closings.iter().map(|closing| format!("{text}{closing}")).find(|text| is_closed(text));
    section::demote(&closed.unwrap_or_else(|| format!("````\n{text}\n````")), 4)
}

/// A step that was done once may well be due again, so the two do not say the same.
fn saying(line: &str) -> String {
    let is_done = line.trim_start_matches(['-', '*', '+', ' ', '\t']).to_lowercase().starts_with("[x]");
    statement::essence(line) + if is_done { " (done)" } else { "" }
}

/// A note that receives pieces, and the steps that put them there.
struct Target {
    path: String,
    text: String,
    /// How often each line stands in it.
    said: HashMap<String, usize>,
    steps: Vec<Command>,
}

impl Target {
    fn open(draft: &mut Draft<'_>, path: &str, kind: &str, title: &str, project: &str) -> Result<Self> {
        let (text, steps) = match draft.text(path)? {
            Some(text) => (text, Vec::new()),
            None => {
                let content = create::render(draft, kind, &Filling { title, project, ..Filling::default() })?;
                (
                    content.clone(),
                    vec![Command::Write(Write {
                        path: path.to_owned(),
                        content,
                        create: true,
                        ..Write::default()
                    })],
                )
            }
        };
        let mut said = HashMap::new();
        text.lines().for_each(|line| *said.entry(saying(line)).or_default() += 1);
        Ok(Self { path: path.to_owned(), text, said, steps })
    }

    /// The pieces that say something new here, with their links respelled for this note. The same
    /// words under another title are news, except for a step that is still open here.
    fn news<'p>(
        &mut self,
        draft: &Draft<'_>,
        source: &str,
        pieces: impl Iterator<Item = &'p Piece>,
    ) -> Result<Vec<Piece>> {
        let mut news = Vec::new();
        for piece in pieces {
            let piece = Piece {
                text: relocate::transplant(draft, &piece.text, source, &self.path)?,
                ..piece.clone()
            };
            let mut lines = piece.text.lines().filter(|line| !line.trim().is_empty()).map(saying);
            let first = lines.next().unwrap_or_default();
            let as_bullet = piece.title.as_ref().map(|title| saying(&format!("{title}: {first}")));
            let has_title = piece.kind == Kind::Step
                || piece.title.as_ref().is_none_or(|title| self.text.contains(title));
            let has_the_rest = lines.all(|line| self.said.contains_key(&line));
            // Each line here stands for one piece only, as two steps can have the same words.
            let twin = [Some(first), as_bullet]
                .into_iter()
                .flatten()
                .find(|line| self.said.get(line).is_some_and(|&count| count > 0));
            match twin.filter(|_| has_title && has_the_rest).and_then(|line| self.said.get_mut(&line)) {
                Some(count) => *count -= 1,
                None => news.push(piece),
            }
        }
        Ok(news)
    }

    fn append(&mut self, heading: &str, text: String) {
        if !text.is_empty() {
            let (note, section) = (self.path.clone(), Some(heading.to_owned()));
            self.steps.push(Command::Patch(Patch {
                note,
                section,
                create_section: true,
                append: Some(text),
                ..Patch::default()
            }));
        }
    }
}
