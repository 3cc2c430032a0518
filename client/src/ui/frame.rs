//! What is around every view, and what the views share.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use askama::Template;
use spren_protocol::command::{ListIdle, ListReview};
use spren_protocol::reply::{IdleItem, ReviewItem};
use spren_protocol::{Error, Result};

use crate::cli::View;
use crate::client::Client;

pub struct Frame {
    pub view: View,
    vault: String,
    pub waiting: Vec<ReviewItem>,
    pub idle: Vec<IdleItem>,
}

pub struct Tab {
    pub slug: &'static str,
    pub name: &'static str,
    pub count: usize,
    pub is_current: bool,
}

const VIEWS: [(View, &str, &str); 4] = [
    (View::Review, "review", "Review"),
    (View::Activity, "activity", "Activity"),
    (View::Idle, "idle", "Idle"),
    (View::Memory, "memory", "Memory"),
];

pub fn slug(view: View) -> &'static str {
    VIEWS[view as usize].1
}

impl Frame {
    pub fn of(client: &Client, view: View) -> Result<Self> {
        Ok(Self {
            view,
            vault: client.vault.to_string_lossy().into_owned(),
            waiting: client.ask(ListReview {})?.items,
            idle: client.ask(ListIdle {})?.items,
        })
    }

    pub fn title(&self) -> &'static str {
        VIEWS[self.view as usize].2
    }

    pub fn vault_name(&self) -> &str {
        self.vault.rsplit('/').next().unwrap_or_default()
    }

    /// A path of the vault as Obsidian is given it.
    pub fn file(&self, path: &str) -> String {
        Path::new(&self.vault).join(path).to_string_lossy().into_owned()
    }

    pub fn tabs(&self) -> Vec<Tab> {
        let tab = |(view, slug, name)| {
            let count = match view {
                View::Review => self.waiting.len(),
                View::Idle => self.idle.len(),
                View::Activity | View::Memory => 0,
            };
            Tab { slug, name, count, is_current: view == self.view }
        };
        VIEWS.map(tab).into()
    }
}

pub fn render(page: &impl Template) -> Result<String> {
    page.render().map_err(Error::internal)
}

#[derive(Template)]
#[template(path = "failure.html")]
struct Failure<'a> {
    error: &'a Error,
}

pub fn failure(error: &Error) -> String {
    Failure { error }.render().unwrap_or_default()
}

/// A note's name, without its folders.
pub fn name_of(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path).trim_end_matches(".md")
}

/// `mcp-4711-1779278400` is `mcp` to a person.
pub fn agent_name(agent: &str) -> &str {
    let is_number = |part: &str| part.parse::<u64>().is_ok();
    match Vec::from_iter(agent.rsplitn(3, '-')).as_slice() {
        [time, process, name] if is_number(time) && is_number(process) => name,
        _ => agent,
    }
}

/// `text` with a capital, as the daemon's summaries have none.
pub fn sentence(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Stands for what was shown, in an id or in a form.
pub fn fingerprint(shown: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    shown.hash(&mut hasher);
    format!("{:x}", hasher.finish())
}

/// A wikilink as its label or name, and no marks for bold text.
pub fn plain(markdown: &str) -> String {
    let mut text = String::new();
    let mut rest = markdown;
    while let Some((before, (link, after))) =
        rest.split_once("[[").and_then(|(before, inner)| Some((before, inner.split_once("]]")?)))
    {
        text.extend([before, link.split_once('|').map_or(name_of(link), |(_, label)| label)]);
        rest = after;
    }
    without_bold(&(text + rest))
}

/// Only a pair around words is a mark: `src/**/*.rs` and `2**8` stay.
fn without_bold(text: &str) -> String {
    let pair = text.split_once("**").and_then(|(before, rest)| Some((before, rest.split_once("**")?)));
    match pair {
        Some((before, (bold, after)))
            if (before.is_empty() || before.ends_with([' ', '('])) && bold.trim() == bold =>
        {
            [before, bold, &without_bold(after)].concat()
        }
        _ => text.to_owned(),
    }
}

#[test]
fn markdown_and_agents_are_shown_plainly() {
    assert_eq!(plain("**See** [[a/Kiln]] and [[b|the glaze]] [[open"), "See Kiln and the glaze [[open");
    assert_eq!(plain("rm src/**/*.rs and 2**8"), "rm src/**/*.rs and 2**8");
    assert_eq!(["mcp-4711-1779278400", "claude-3"].map(agent_name), ["mcp", "claude-3"]);
}
