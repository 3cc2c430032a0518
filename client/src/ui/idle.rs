//! The Idle view: the tasks and projects that have gone untouched, by age.

use askama::Template;
use serde::Deserialize;
use spren_protocol::Result;
use spren_protocol::reply::{IdleItem, IdleKind};

use super::frame::{self, Frame};
use crate::cli::View;
use crate::client::Client;

const ITEMS_A_PAGE: usize = 100;
/// Each with the days below which an item is in it.
const AGES: [(i64, &str); 4] = [
    (31, "Up to a month"),
    (92, "One to three months"),
    (366, "Three months to a year"),
    (i64::MAX, "Over a year"),
];

#[derive(Deserialize)]
pub struct Asked {
    #[serde(default)]
    words: String,
    page: Option<usize>,
}

#[derive(Template)]
#[template(path = "idle.html")]
struct Page<'a> {
    frame: &'a Frame,
    words: &'a str,
    ages: Vec<(&'static str, &'a [&'a IdleItem])>,
    page: usize,
    pages: usize,
}

/// What went idle lately comes first, as that is the likeliest to matter still.
pub fn show(client: &Client, asked: Asked) -> Result<String> {
    let frame = Frame::of(client, View::Idle)?;
    let words = asked.words.to_lowercase();
    let has_words = |item: &&IdleItem| {
        let said = format!("{} {}", item.text, item.path).to_lowercase();
        words.split_whitespace().all(|word| said.contains(word))
    };
    let mut items: Vec<&IdleItem> = frame.idle.iter().filter(has_words).collect();
    items.sort_by_key(|item| item.idle_days);
    let pages = items.len().div_ceil(ITEMS_A_PAGE).max(1);
    let page = asked.page.unwrap_or(1).clamp(1, pages);
    let shown = items.chunks(ITEMS_A_PAGE).nth(page - 1).unwrap_or_default();
    let ages = shown.chunk_by(|a, b| age_of(a) == age_of(b)).map(|own| (age_of(own[0]), own)).collect();
    frame::render(&Page { frame: &frame, words: &asked.words, ages, page, pages })
}

fn age_of(item: &IdleItem) -> &'static str {
    AGES.iter().find(|(below, _)| item.idle_days < *below).map_or("", |(_, name)| name)
}
