//! The notes around a note, and drawings of them.

use std::collections::{BTreeSet, HashMap};

use indexmap::IndexSet;
use spren_protocol::Result;
use spren_protocol::command::{Drawing, Links};
use spren_protocol::reply::{Edge, Neighbourhood, Node};

use crate::note::one_line;
use crate::store::paths;
use crate::vault::View;

pub fn links(view: &View<'_>, request: &Links) -> Result<Neighbourhood> {
    let start = view.find(&request.note)?;
    let graph = view.graph;
    let mut reached: IndexSet<&str> = IndexSet::from([start.as_str()]);
    let mut edges = BTreeSet::new();
    let mut explored = 0;
    for _ in 0..request.depth.min(graph.len()) {
        for nth in std::mem::replace(&mut explored, reached.len())..explored {
            view.requester.check_waiting()?;
            let here = reached[nth];
            let outgoing = match graph.get(here) {
                Some(document) if request.outgoing || !request.incoming => Some(graph.outgoing(document)),
                _ => None,
            };
            let incoming = (request.incoming || !request.outgoing).then(|| graph.incoming(here));
            for (from, to) in outgoing
                .into_iter()
                .flatten()
                .map(|to| (here, to))
                .chain(incoming.into_iter().flatten().map(|from| (from, here)))
            {
                reached.extend([from, to]);
                edges.insert(Edge { from: from.to_owned(), to: to.to_owned() });
            }
        }
    }
    let node = |path: &&str| Node {
        path: (*path).to_owned(),
        kind: graph.get(path).and_then(|document| document.kind.as_deref()).map(str::to_owned),
    };
    let edges: Vec<Edge> = edges.into_iter().collect();
    let drawing = request
        .format
        .map(|format| draw(format, reached.iter().map(|path| (*path, paths::stem(path))), &edges));
    Ok(Neighbourhood { nodes: reached.iter().map(node).collect(), edges, drawing })
}

/// Each node is a path with its label. They get made-up ids, so that a name is only ever a quoted label.
pub fn draw<'a>(format: Drawing, nodes: impl Iterator<Item = (&'a str, &'a str)>, edges: &[Edge]) -> String {
    let mut ids = HashMap::new();
    let mut lines = Vec::new();
    for (id, (path, label)) in nodes.enumerate() {
        ids.insert(path, id);
        let name = one_line(&label.replace(char::is_control, " "));
        lines.push(match format {
            Drawing::Mermaid => {
                let escape = |c: char| {
                    if c.is_ascii_punctuation() && !"-_.,'".contains(c) {
                        format!("#{};", c as u32)
                    } else {
                        c.to_string()
                    }
                };
                format!("  n{id}[\"{}\"]", name.chars().map(escape).collect::<String>())
            }
            Drawing::Dot => format!(
                "  n{id} [label=\"{}\"];",
                name.replace('&', "&amp;").replace('\\', "\\\\").replace('"', "\\\"")
            ),
        });
    }
    let (opening, arrow, ending, closing) = match format {
        Drawing::Mermaid => ("graph LR", "-->", "", ""),
        Drawing::Dot => ("digraph links {", "->", ";", "}\n"),
    };
    lines.extend(edges.iter().filter_map(|edge| {
        Some(format!("  n{} {arrow} n{}{ending}", ids.get(edge.from.as_str())?, ids.get(edge.to.as_str())?))
    }));
    format!("{opening}\n{}\n{closing}", lines.join("\n"))
}
