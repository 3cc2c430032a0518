//! Naming a note in a link, as the vault's layout and Obsidian's settings would.

use super::View;
use crate::index::resolve;
use crate::note::{link, one_line};
use crate::settings::LinkPaths;
use crate::store::paths;

impl View<'_> {
    /// The shortest target by which `source` can link to `path` and nothing else.
    pub fn shortest_target(&self, path: &str, source: &str) -> String {
        let is_unique = self.namesakes(path).all(|other| other == path)
            && self.resolve(paths::stem(path), source).is_some();
        if is_unique { paths::stem(path) } else { paths::without_md(path) }.to_owned()
    }

    /// A link from `source` to `path`. With an empty `source`, it leads there from anywhere.
    pub fn link_to(&self, path: &str, source: &str, label: Option<&str>) -> String {
        let in_full = self.settings.own_conventions().is_some_and(|own| own.links_in_full);
        let target = match self.settings.habits.link_paths {
            LinkPaths::Relative if !in_full && !source.is_empty() => self.relative_target(path, source),
            LinkPaths::Shortest if !in_full => self.shortest_target(path, source),
            _ => paths::without_md(path).to_owned(),
        };
        let label =
            label.filter(|label| *label != paths::stem(path)).unwrap_or_else(|| self.usual_label(path));
        let label = one_line(&label.replace(['[', ']', '|'], " "));
        if target.contains(['[', ']', '|', '#']) {
            format!("[{label}]({})", link::encoded(path))
        } else if self.settings.habits.has_markdown_links {
            let extension = &path[paths::without_md(path).len()..];
            format!("[{label}]({}{extension})", link::encoded(&target))
        } else if label == target {
            format!("[[{target}]]")
        } else {
            format!("[[{target}|{label}]]")
        }
    }

    /// A link to a note that has not been written yet.
    pub fn link_to_name(&self, name: &str) -> String {
        if self.settings.habits.has_markdown_links && !paths::names_attachment(name) {
            format!("[{name}]({}.md)", link::encoded(paths::without_md(name)))
        } else {
            format!("[[{name}]]")
        }
    }

    /// Obsidian leaves out a leading `./`.
    fn relative_target(&self, path: &str, source: &str) -> String {
        let relative = resolve::relative(paths::folder(source), paths::without_md(path));
        let leads_there = |bare: &&str| self.resolve(bare, source).is_some_and(|found| found.path == path);
        relative.strip_prefix("./").filter(leads_there).unwrap_or(&relative).to_owned()
    }

    /// The note's title where its file name is only the slug of that.
    pub fn usual_label<'s>(&'s self, path: &'s str) -> &'s str {
        let title =
            self.drafted.titles.get(path).map(String::as_str).or_else(|| Some(&self.graph.get(path)?.title));
        title.filter(|title| paths::slug(title) == paths::stem(path)).unwrap_or(paths::stem(path))
    }
}
