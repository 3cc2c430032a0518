//! A note with its neighbours: those that link to it on the left, and those that it links to on the right.

use spren_protocol::reply::Neighbourhood;

use super::frame::name_of;

const MAX_A_SIDE: usize = 14;
const ROW: usize = 34;
const MAX_LABEL: usize = 26;

pub struct Graph {
    pub path: String,
    pub label: String,
    pub height: usize,
    pub neighbours: Vec<Neighbour>,
    /// The paths that the drawing has no room for.
    pub others: Vec<String>,
}

pub struct Neighbour {
    pub path: String,
    pub label: String,
    pub links_here: bool,
    pub y: usize,
}

impl Graph {
    pub fn of(found: Neighbourhood) -> Self {
        let path = found.nodes.first().map(|node| node.path.clone()).unwrap_or_default();
        let sources: Vec<&String> =
            found.edges.iter().filter(|edge| edge.to == path).map(|edge| &edge.from).collect();
        let targets: Vec<&String> =
            found.edges.iter().filter(|edge| edge.from == path).map(|edge| &edge.to).collect();
        let height = (sources.len().max(targets.len()).clamp(1, MAX_A_SIDE) + 1) * ROW;
        let mut neighbours = Vec::new();
        let mut others = Vec::new();
        for (side, links_here) in [(sources, true), (targets, false)] {
            let (drawn, rest) = side.split_at(side.len().min(MAX_A_SIDE));
            let top = (height + ROW - drawn.len() * ROW) / 2;
            neighbours.extend(drawn.iter().enumerate().map(|(nth, own)| Neighbour {
                path: (*own).clone(),
                label: label(own),
                links_here,
                y: top + nth * ROW,
            }));
            others.extend(rest.iter().map(|own| (*own).clone()));
        }
        Self { label: label(&path), path, height, neighbours, others }
    }
}

impl Neighbour {
    /// Where its box begins, in a drawing that is 840 wide.
    pub fn left(&self) -> usize {
        if self.links_here { 10 } else { 610 }
    }
}

fn label(path: &str) -> String {
    let name = name_of(path);
    let mut width = 0;
    let fits = |letter: &char| {
        width += unicode_width::UnicodeWidthChar::width(*letter).unwrap_or(1);
        width <= MAX_LABEL
    };
    let start: String = name.chars().take_while(fits).collect();
    if start.len() < name.len() { start + "…" } else { start }
}
