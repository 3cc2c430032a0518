//! The commands that read and change `graph.json`.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use spren_protocol::command::{MemoryGraph, Request};
use spren_protocol::reply::{Answered, GraphAnswer, GraphEdge};
use spren_protocol::{Error, Result};

use super::WORKFLOWS;
use super::graph::{self, Graph};
use super::upkeep::{self, Managed, Uses};
use crate::commands::repositories::{Attached, readable};
use crate::commands::{Call, require_text};
use crate::note::{encoding, property_edit, section, statement};
use crate::store::journal::Origin;
use crate::store::paths;
use crate::vault::Draft;

const USER: &str = "user:primary";

pub fn answer(call: &Call<'_>, command: &MemoryGraph) -> Result<Answered<GraphAnswer>> {
    let attached = call.repository()?;
    if command.effect().writes() {
        return call
            .vault
            .write_with(call.requester, |draft| run(draft, &attached, command))
            .map(Answered::from);
    }
    call.view(|view| run(&mut Draft::new(view.clone()), &attached, command)).map(Answered::without_writing)
}

/// Counts a `read` of a node as a use. It changes no graph that spren was never asked to write.
pub fn count_read(draft: &mut Draft<'_>, attached: &Attached, id: &str) -> Result<()> {
    let document = draft.graph.get(&attached.id(spren_protocol::reply::Source::MemoryGraph, id));
    if document.is_some_and(|node| node.archived) && draft.record::<Managed>(&attached.key())?.is_none() {
        return Ok(());
    }
    run(draft, attached, &MemoryGraph::Get { id: id.to_owned() }).map(drop)
}

fn run(draft: &mut Draft<'_>, attached: &Attached, command: &MemoryGraph) -> Result<GraphAnswer> {
    let mut graph = match (Graph::load(draft, attached)?, command) {
        (Some(graph), _) => graph,
        (None, MemoryGraph::Init { .. }) => Graph::empty(),
        (None, _) => {
            return Err(Error::not_found(
                format!("{} has no {}", attached.root.display(), graph::PATH),
                "create it with `spren memory-graph init`",
            ));
        }
    };
    let before = graph.clone();
    let mut managed = draft.record::<Managed>(&attached.key())?.unwrap_or_default();
    let mut shown = GraphAnswer::default();
    let now = draft.now.timestamp().strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
    let (did, used): (String, Vec<&str>) = match command {
        MemoryGraph::Init { name, services, works_on, claude_md } => {
            managed.claude_md |= claude_md;
            init(&mut graph, name.as_deref(), services, works_on);
            ("set up the graph".to_owned(), Vec::new())
        }
        MemoryGraph::Get { id } => {
            let node = node(&mut graph, id)?.clone();
            shown = GraphAnswer {
                id: Some(id.clone()),
                output: Some(readable(&node)),
                node: Some(node),
                ..shown
            };
            (format!("restore {id}"), vec![id])
        }
        MemoryGraph::List { kind } => {
            let listed =
                graph.nodes().filter(|(_, node)| kind.as_ref().is_none_or(|kind| node["type"] == *kind));
            shown = show_nodes(listed.collect(), Vec::new());
            (String::new(), Vec::new())
        }
        MemoryGraph::Subgraph { id, depth } => {
            node(&mut graph, id)?;
            shown = show_subgraph(&graph, id, *depth);
            (format!("restore {id}"), vec![id])
        }
        MemoryGraph::Set { id, fields } => {
            set(&mut graph, id, fields, &now)?;
            (format!("set {id}"), vec![id])
        }
        MemoryGraph::Link { from, rel, to } => {
            [from, to].into_iter().try_for_each(|id| node(&mut graph, id).map(drop))?;
            if !graph.edges().any(|edge| edge == (from, rel, to)) {
                graph.push("edges", json!({"from": from, "to": to, "rel": require_text("relation", rel)?}));
            }
            (format!("link {from} {rel} {to}"), vec![from, to])
        }
        MemoryGraph::Remove { id } => {
            node(&mut graph, id)?;
            graph.remove(id);
            (format!("remove {id}"), Vec::new())
        }
        MemoryGraph::Unset { id, keys } => {
            unset(node(&mut graph, id)?, keys, &now)?;
            (format!("remove {} from {id}", keys.join(", ")), vec![id])
        }
        MemoryGraph::Unlink { from, rel, to } => {
            if !graph.remove_edges(|edge| edge == (from, rel, to)) {
                return Err(Error::not_found(
                    format!("there is no edge {from} {rel} {to}"),
                    "`spren memory-graph subgraph` shows a node's edges",
                ));
            }
            (format!("unlink {from} {rel} {to}"), Vec::new())
        }
        MemoryGraph::Workflow { name, pattern } => return add_pattern(draft, attached, name, pattern),
        MemoryGraph::Log { task, status } => {
            graph.push("session_log", json!({"date": draft.today().to_string(), "task": require_text("task", task)?, "status": status.as_deref().unwrap_or("done")}));
            ("log a task".to_owned(), Vec::new())
        }
    };
    let mut uses = Uses::of(draft.vault, attached)?;
    used.iter().for_each(|id| uses.touch(id, draft.now.timestamp()));
    if !used.is_empty() {
        draft.also_put(&attached.key(), &uses)?;
    }
    // Only a command that was given to change the graph puts a repository in the care of the jobs.
    let is_change = shown.output.is_none();
    if is_change || graph != before {
        graph.save(draft, attached)?;
        draft.origin = if is_change { Origin::Request } else { Origin::Bookkeeping };
        if is_change {
            draft.set_record(&attached.key(), Some(&managed))?;
        }
        if draft.record::<Managed>(&attached.key())?.is_some()
            && let Err(error) = upkeep::write_hot_cache(draft, attached, &graph, &uses, &managed)
        {
            draft.reply.warnings.push(format!("the hot cache is not up to date: {error}"));
        }
        draft.describe(format!("memory-graph: {did}"), graph::PATH);
        draft.subject = Some(attached.file(graph::PATH));
    }
    Ok(shown)
}

fn node<'g>(graph: &'g mut Graph, id: &str) -> Result<&'g mut Value> {
    let nearest = graph
        .nodes()
        .chain(graph.archived())
        .map(|(own, _)| own)
        .min_by_key(|own| strsim::levenshtein(own, id))
        .cloned();
    let hint = nearest.map_or_else(
        || "add it with `spren memory-graph set`".to_owned(),
        |nearest| format!("did you mean {nearest}?"),
    );
    graph.restore(id).ok_or_else(|| Error::not_found(format!("there is no node `{id}`"), hint))
}

fn init(graph: &mut Graph, name: Option<&str>, services: &[String], projects: &[String]) {
    if graph.restore(USER).is_none() {
        graph.0["nodes"][USER] = json!({"type": "user"});
    }
    if let Some(name) = name
        && graph.0["nodes"][USER].get("name").is_none()
    {
        graph.0["nodes"][USER]["name"] = name.into();
        graph.0["owner"] = name.into();
    }
    let things = services
        .iter()
        .map(|name| ("service", "uses", name))
        .chain(projects.iter().map(|name| ("project", "owns", name)));
    for (kind, relation, name) in things {
        let id = format!(
            "{kind}:{}",
            Some(paths::slug(name)).filter(|slug| !slug.is_empty()).unwrap_or_else(|| name.clone())
        );
        if graph.restore(&id).is_none() {
            graph.0["nodes"][&id] = json!({"type": kind, "name": name});
            graph.push("edges", json!({"from": USER, "to": id, "rel": relation}));
        }
    }
}

/// Changing a value that was there is a correction, and is dated.
fn set(graph: &mut Graph, id: &str, fields: &[String], now: &str) -> Result<()> {
    if graph.restore(id).is_none() {
        let (kind, _) = id
            .split_once(':')
            .filter(|(kind, name)| !kind.is_empty() && !name.is_empty())
            .ok_or_else(|| {
                Error::invalid(
                    format!("`{id}` has no namespace"),
                    "start a new id with its type, as in repo:kiln",
                )
            })?;
        graph.0["nodes"][id] = json!({"type": kind});
        return fields.iter().try_for_each(|pair| {
            property_edit::assignment(pair).map(|(key, value)| graph.0["nodes"][id][key] = value)
        });
    }
    let node = &mut graph.0["nodes"][id];
    for pair in fields {
        let (key, value) = property_edit::assignment(pair)?;
        if node.get(key).is_some_and(|old| *old != value) {
            node["corrected_at"] = now.into();
        }
        node[key] = value;
    }
    Ok(())
}

fn unset(node: &mut Value, keys: &[String], now: &str) -> Result<()> {
    for key in keys {
        if key == "type" {
            return Err(Error::refused(
                "every node needs its type",
                "change it with `spren memory-graph set`",
            ));
        }
        if node.as_object_mut().and_then(|fields| fields.shift_remove(key)).is_none() {
            return Err(Error::not_found(
                format!("the node has no field `{key}`"),
                "`spren memory-graph get` shows its fields",
            ));
        }
    }
    node["corrected_at"] = now.into();
    Ok(())
}

fn add_pattern(draft: &mut Draft<'_>, attached: &Attached, name: &str, pattern: &str) -> Result<GraphAnswer> {
    let name = paths::without_md(require_text("workflow", name)?);
    paths::check_new_name(name)?;
    let is_it = |file: &String| {
        paths::has_extension(file, "md") && paths::slug(paths::stem(file)) == paths::slug(name)
    };
    let file = draft.disk.list(Some(&attached.root), WORKFLOWS).into_iter().find(is_it);
    let path = paths::join(WORKFLOWS, &file.unwrap_or_else(|| format!("{}.md", paths::slug(name))));
    let place = attached.file(&path);
    let text = draft.text_at(&place)?.unwrap_or_else(|| format!("# {name}\n"));
    let line =
        statement::bullet("- ", statement::content(&encoding::tidy(require_text("pattern", pattern)?)));
    draft.warn_of_secret(pattern);
    if !text.contains(&format!("{line}\n")) {
        draft.set_text_at(&place, &section::append_creating(&text, "Patterns", &line)?)?;
    }
    draft.describe(format!("memory-graph: add a pattern to {path}"), &path);
    draft.subject = Some(place);
    Ok(GraphAnswer::default())
}

fn show_subgraph(graph: &Graph, id: &str, depth: usize) -> GraphAnswer {
    let mut reached = BTreeSet::from([id]);
    for _ in 0..depth {
        let next: Vec<&str> = graph
            .edges()
            .filter(|(from, _, to)| reached.contains(from) != reached.contains(to))
            .flat_map(|(from, _, to)| [from, to])
            .collect();
        if next.is_empty() {
            break;
        }
        reached.extend(next);
    }
    let nodes = graph.nodes().chain(graph.archived()).filter(|(own, _)| reached.contains(own.as_str()));
    show_nodes(
        nodes.collect(),
        graph.edges().filter(|(from, _, to)| reached.contains(from) && reached.contains(to)).collect(),
    )
}

fn show_nodes(nodes: Vec<(&String, &Value)>, edges: Vec<(&str, &str, &str)>) -> GraphAnswer {
    let lines = nodes
        .iter()
        .map(|(id, node)| format!("{id}  {}", upkeep::describe(node)))
        .chain(edges.iter().map(|(from, rel, to)| format!("{from} {rel} {to}")));
    let edge = |&(from, rel, to): &(&str, &str, &str)| GraphEdge {
        from: from.to_owned(),
        to: to.to_owned(),
        rel: rel.to_owned(),
    };
    GraphAnswer {
        output: Some(lines.collect::<Vec<_>>().join("\n")),
        nodes: Some(nodes.into_iter().map(|(id, node)| (id.clone(), node.clone())).collect()),
        edges: Some(edges.iter().map(edge).collect()),
        ..GraphAnswer::default()
    }
}
