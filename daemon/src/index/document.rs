//! The one shape that everything read takes, whichever memory system it came from.

use std::path::Path;
use std::sync::Arc;

use compact_str::CompactString;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use spren_protocol::reply::Source;

use super::sessions;
use super::words::Language;
use crate::conventions::{AllConventions, Implied};
use crate::note::canvas::Canvas;
use crate::note::{
    Flaw, Link, Note, Properties, Task, dates, day_names, link, secrets, stated_day, tags, todo, yaml,
};
use crate::settings::Settings;
use crate::store::scan::Stamp;
use crate::store::{Version, paths};

/// The project of the notes that belong to every project.
pub const GLOBAL: &str = "global";
/// The property by which a captured session note names its conversation.
pub const CONVERSATION: &str = "conversation";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    #[default]
    Markdown,
    Canvas,
    /// Known by name only.
    Attachment,
    /// A memory system's own Markdown, in a hidden folder. It can be found and read, but is no note.
    Hidden,
}

impl Format {
    pub fn of(path: &str) -> Self {
        match path {
            _ if paths::has_extension(path, "md") => Self::Markdown,
            _ if paths::has_extension(path, "canvas") => Self::Canvas,
            _ => Self::Attachment,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Importance {
    Low,
    #[default]
    Normal,
    High,
    Critical,
}

/// What is kept in memory about a document. Its text is in the cache.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Document {
    /// The path in the vault, or for repository memory an id.
    pub path: Arc<str>,
    pub source: Source,
    /// The work tree that repository memory came from.
    pub repository: Option<Box<Path>>,
    pub format: Format,
    pub title: CompactString,
    pub kind: Option<CompactString>,
    pub project: Option<CompactString>,
    pub status: Option<CompactString>,
    pub importance: Importance,
    /// The day that it is about, or was created.
    pub date: Option<Date>,
    /// The day that its path spells in the vault's own format for daily notes.
    pub named_day: Option<Date>,
    pub updated: Option<Date>,
    /// The day that it states in any other way, such as `resolved:` or a `**Date**:` line.
    pub also_dated: Option<Date>,
    pub language: Language,
    pub archived: bool,
    /// Whether its properties hold template placeholders.
    pub has_placeholders: bool,
    /// Whether a heading, or its name, says that it holds preferences.
    pub has_preferences: bool,
    /// Whether it is one fact of Claude Code's own memory, in which `type: project` is no project.
    pub is_fact: bool,
    /// Whether the agent's client loads it by itself, so that it is not offered unasked.
    pub is_preloaded: bool,
    /// The conversation that it was captured from.
    pub conversation: Option<CompactString>,
    /// Whether its text has one. Its title and the words of its tasks are then redacted.
    pub has_secrets: bool,
    /// Whether it links to a heading or a block.
    pub has_subpaths: bool,
    /// Whether it lies among session notes, whatever its `type` says.
    is_among_sessions: bool,
    pub aliases: Box<[CompactString]>,
    pub tags: Box<[CompactString]>,
    /// The path of each link as written, a line each: one allocation, for there are many.
    targets: Box<str>,
    pub tasks: Box<[Task]>,
    pub flaws: Box<[Flaw]>,
    /// How often other projects have recalled it.
    pub recalls: u32,
    pub length: u32,
    pub lines: u32,
    /// For a project: a hash of what it says, less its links and bookkeeping.
    pub fingerprint: u64,
    pub version: Version,
    pub stamp: Stamp,
}

/// A document on its way into the index.
pub struct Entry {
    pub document: Document,
    pub text: String,
    pub(super) headings: String,
}

impl Document {
    pub fn targets(&self) -> impl Iterator<Item = &str> {
        self.targets.split_terminator('\n')
    }

    pub fn set_targets<'a>(&mut self, targets: impl Iterator<Item = &'a str>) {
        self.targets =
            targets.filter(|target| !target.contains('\n')).flat_map(|target| [target, "\n"]).collect();
    }

    pub(super) fn restamped(&self, stamp: Stamp) -> Self {
        Self { stamp, ..self.clone() }
    }

    /// Whether it is a Markdown file of the vault.
    pub fn is_note(&self) -> bool {
        self.source == Source::Vault && self.format == Format::Markdown
    }

    /// Whether it is a whole Markdown file, of the vault or of another tool.
    pub fn is_markdown(&self) -> bool {
        self.is_note() || self.source == Source::Repo
    }

    /// Whether a scan of the vault lists its file.
    pub fn is_scanned(&self) -> bool {
        self.source == Source::Vault && self.format != Format::Hidden
    }

    /// Whether it has anything that `context`, `tasks` or `review` look for. Most notes have not.
    pub fn is_notable(&self) -> bool {
        self.source != Source::Vault
            || self.kind.is_some()
            || self.project.is_some()
            || self.importance != Importance::Normal
            || self.has_preferences
            || self.recalls > 0
            || !self.tasks.is_empty()
            || self.is_daily()
            || paths::is_sync_copy(&self.path)
            || super::twins::unnumbered(&self.path).is_some()
    }

    /// Whether it is the log of one day, by its type or by its name alone.
    pub fn is_daily(&self) -> bool {
        let name = paths::stem(&self.path);
        let is_named_so = || self.named_day.is_some() || (name.len() == 10 && dates::iso(name).is_some());
        self.is_note() && (self.is_kind("log") || (!self.is_kind("session") && is_named_so()))
    }

    /// Whether Obsidian's settings hide it.
    pub fn is_excluded(&self, settings: &Settings) -> bool {
        self.is_scanned() && settings.excluded.matches(&self.path)
    }

    pub fn has_flaw(&self, kind: &str) -> bool {
        self.flaws.iter().any(|flaw| flaw.kind == kind)
    }

    /// `kind` is in lower case. Second brains call a daily log either `log` or `log-entry`.
    pub fn is_kind(&self, kind: &str) -> bool {
        self.kind.as_deref().is_some_and(|own| {
            own == kind
                || matches!((own, kind), ("log", "log-entry") | ("log-entry", "log"))
                || (kind == "session" && (self.is_among_sessions || sessions::is_session_type(own)))
        })
    }

    pub fn is_project(&self) -> bool {
        self.is_note() && !self.is_fact && (self.is_kind("project") || self.is_kind("project-index"))
    }

    /// A project index counts only if it says so: every repository ever opened has one.
    pub fn is_active_project(&self) -> bool {
        self.is_project()
            && !self.archived
            && self.status.as_ref().map_or(self.is_kind("project"), |status| status == "active")
    }

    pub fn belongs_to(&self, project: &str) -> bool {
        self.project.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(project))
    }

    pub fn has_tag(&self, wanted: &str) -> bool {
        self.tags.iter().any(|tag| tags::matches(tag, wanted))
    }

    /// What it is called: its file name, title and aliases.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let file = Some(paths::stem(&self.path))
            .filter(|stem| matches!(self.source, Source::Vault | Source::Repo) && *stem != self.title);
        file.into_iter().chain([self.title.as_str()]).chain(self.aliases.iter().map(CompactString::as_str))
    }
}

impl Entry {
    /// A file of the vault. An attachment's `text` is empty.
    pub fn from_file(path: &str, text: String, conventions: &AllConventions) -> Self {
        let format = Format::of(path);
        let mut entry = match format {
            Format::Markdown | Format::Hidden => Self::from_markdown(path, text, conventions),
            Format::Attachment => Self::from_text(path, paths::name(path), text),
            Format::Canvas => {
                let (canvas, flaw) = match Canvas::parse(&text) {
                    Ok(canvas) => (canvas, None),
                    Err(error) => (Canvas::default(), Some(Flaw::new("invalid-canvas", error))),
                };
                let mut entry = Self::from_text(path, paths::name(path), canvas.text);
                entry.document.set_targets(canvas.links.iter().map(Link::path));
                entry.document.flaws = flaw.into_iter().collect();
                entry
            }
        };
        entry.document.format = format;
        entry.document.archived |=
            paths::folder(path).split('/').any(|folder| folder.eq_ignore_ascii_case("archive"));
        entry
    }

    /// Text with no structure of its own.
    pub fn from_text(path: &str, title: &str, text: String) -> Self {
        let found: Vec<&str> = secrets::find(&text).into_iter().map(|secret| &text[secret.range]).collect();
        let document = Document {
            path: path.into(),
            title: secrets::redact_excerpt(title, &found).into(),
            has_secrets: !found.is_empty(),
            language: Language::of_note(&text),
            length: text.len() as u32,
            lines: text.lines().count() as u32,
            version: Version::of(text.as_bytes()),
            ..Document::default()
        };
        Self { document, text, headings: String::new() }
    }

    pub fn from_markdown(path: &str, text: String, conventions: &AllConventions) -> Self {
        Self::from_markdown_of_kind(path, text, conventions, None)
    }

    /// `usual_kind` is its type if it states none.
    pub fn from_markdown_of_kind(
        path: &str,
        text: String,
        conventions: &AllConventions,
        usual_kind: Option<&'static str>,
    ) -> Self {
        let mut note = Note::parse_with_paths(&text, &conventions.path_keys);
        let properties = &note.properties;
        let first_heading =
            note.headings.first().filter(|heading| heading.level == 1 && !heading.text.is_empty());
        let title =
            properties.text("title").or_else(|| first_heading.map(|heading| link::display(&heading.text)));
        let title = title.filter(|title| !yaml::has_placeholder(title));
        let has_placeholders = yaml::has_placeholder(&text[..note.body_start]);
        let mut entry = Self::from_text(path, title.as_deref().unwrap_or(paths::stem(path)), text);
        entry.headings = headings(&note);

        let word = |key: &str| {
            properties.text(key).map(|value| CompactString::from(crate::note::fold(&link::display(&value))))
        };
        let Implied { project, kind } = conventions.implied_by(path);
        let document = &mut entry.document;
        let fact_type = fact_type(properties, conventions);
        let kind = kind
            .or(fact_type)
            .or(usual_kind)
            .or_else(|| sessions::is_session_path(path).then_some("session"));
        document.kind = conventions.type_keys.iter().find_map(|key| word(key)).or(kind.map(Into::into));
        document.is_fact = fact_type.is_some();
        document.is_among_sessions =
            kind == Some("session") && !document.kind.as_deref().is_some_and(sessions::is_lasting_type);
        let is_session = document.is_kind("session");
        document.project =
            properties.text("project").map(|name| link::display(&name).into()).or(project.map(Into::into));
        document.status = word("status");
        document.conversation = properties.text(CONVERSATION).filter(|_| is_session).map(Into::into);
        document.archived = document.status.as_deref() == Some("archived");
        document.importance = importance(properties, &note.tags);
        document.date = properties
            .date("date")
            .or_else(|| day_names::common(path))
            .or_else(|| properties.date("created"));
        let stated_day = if document.date.is_none() { stated_day::in_text(&note, &entry.text) } else { None };
        if is_session {
            document.date = document.date.or(stated_day);
        }
        document.also_dated = stated_day::in_properties(properties).or(stated_day);
        document.updated = conventions.stamps.updated(properties).map(|moment| moment.date);
        document.has_placeholders = has_placeholders;
        document.has_preferences = [paths::name(path), &entry.headings]
            .iter()
            .any(|text| text.to_ascii_lowercase().contains("preference"));
        document.aliases = properties.texts("aliases").map(Into::into).collect();
        document.tags = note.tags.iter().map(Into::into).collect();
        document.recalls = conventions.recall_keys.iter().map(|key| properties.list(key).len() as u32).sum();
        document.set_targets(note.links.iter().map(Link::path));
        document.has_subpaths = note.links.iter().any(|link| link.target.contains('#'));
        if document.is_project() {
            let said = link::strip_links(&entry.text[note.body_start..])
                + &format!("{:?}{:?}", document.status, document.updated);
            document.fingerprint = xxhash_rust::xxh3::xxh3_64(said.as_bytes());
        }
        todo::survey(&mut note, &entry.text, paths::stem(path), is_session);
        if document.has_secrets {
            for task in &mut note.tasks {
                task.text = secrets::redact(&task.text).into_owned();
            }
        }
        document.tasks = note.tasks.into();
        document.flaws = note.flaws.into();
        entry
    }

    pub(super) fn restore(document: &Document, text: String) -> Self {
        Self { document: document.clone(), headings: headings(&Note::parse(&text)), text }
    }
}

fn headings(note: &Note) -> String {
    note.headings.iter().flat_map(|heading| [heading.text.as_str(), "\n"]).collect()
}

/// Claude Code gives each fact a name, a description, and a type at the top or under `metadata`.
fn fact_type(properties: &Properties, conventions: &AllConventions) -> Option<&'static str> {
    let nested = || Some(properties.get("metadata")?.get("type")?.as_str()?.to_owned());
    let stated = properties.text("type").or_else(nested)?;
    let has = |key: &str| properties.get(key).is_some();
    let has_other_type = conventions.type_keys.iter().any(|key| *key != "type" && has(key));
    let is_fact = has("name") && has("description") && !has("status") && !has_other_type;
    ["user", "feedback", "project", "reference"].into_iter().find(|own| is_fact && *own == stated)
}

fn importance(properties: &Properties, tags: &[String]) -> Importance {
    match properties.text("importance").map(|level| level.to_lowercase()).as_deref() {
        Some("critical" | "c") => Importance::Critical,
        Some("high" | "h") => Importance::High,
        Some("low" | "l") => Importance::Low,
        _ if tags.iter().any(|tag| tag.eq_ignore_ascii_case("critical")) => Importance::Critical,
        _ => Importance::Normal,
    }
}
