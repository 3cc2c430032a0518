//! `graph.json` as a value, with everything in it that is not understood kept as it is.

use serde_json::{Value, json};
use spren_protocol::{Error, Result};

use crate::commands::repositories::Attached;
use crate::vault::Draft;
use spren_protocol::json::{INDENTED, Style};

pub const PATH: &str = "memory/graph.json";

#[derive(Clone, PartialEq)]
pub struct Graph(pub Value);

impl Graph {
    pub fn empty() -> Self {
        Self(json!({"version": "1.0", "updated": null, "nodes": {}, "edges": [], "session_log": []}))
    }

    /// `None` for valid JSON of another shape: unrelated tools use the same file name.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let value: Value = serde_json::from_str(text).map_err(|cause| {
            Error::invalid(
                format!("it is not valid JSON, or is half written ({cause})"),
                "mend it; nothing is written to it until then",
            )
        })?;
        let is_table =
            |table: &Value| table.as_object().is_some_and(|nodes| nodes.values().all(Value::is_object));
        let is_list = |key: &str| value.get(key).is_none_or(Value::is_array);
        let looks_like_ours = |nodes: &serde_json::Map<String, Value>| {
            nodes.is_empty() || value.get("session_log").is_some() || nodes.keys().any(|id| id.contains(':'))
        };
        Ok((value["nodes"].as_object().is_some_and(looks_like_ours)
            && is_table(&value["nodes"])
            && is_list("edges")
            && is_list("session_log"))
        .then_some(Self(value)))
    }

    pub fn load(draft: &mut Draft<'_>, attached: &Attached) -> Result<Option<Self>> {
        let Some(text) = draft.text_at(&attached.file(PATH))? else { return Ok(None) };
        let other_shape = || {
            Error::refused(
                format!("{PATH} belongs to some other tool, and is left alone"),
                "its `nodes` would have to be an object keyed by ids such as repo:kiln",
            )
        };
        Self::parse(&text).map_err(|error| error.about(PATH))?.ok_or_else(other_shape).map(Some)
    }

    /// Drafts the file, dated today, if anything in it has changed.
    pub fn save(&mut self, draft: &mut Draft<'_>, attached: &Attached) -> Result<()> {
        let place = attached.file(PATH);
        let old = draft.text_at(&place)?.unwrap_or_else(|| "\n".to_owned());
        if Self::parse(&old).ok().flatten().as_ref() == Some(self) {
            return Ok(());
        }
        self.0["updated"] = draft.today().to_string().into();
        let indent = old
            .lines()
            .nth(1)
            .map(|line| &line[..line.len() - line.trim_start().len()])
            .filter(|indent| !indent.is_empty());
        let style = Style { indent: indent.or(INDENTED.indent), ascii: old.is_ascii(), ..INDENTED };
        let text =
            if old.trim().is_empty() { style.write(&self.0) + "\n" } else { style.update(&old, &self.0) };
        draft.set_text_at(&place, &text)
    }

    pub fn nodes(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0["nodes"].as_object().into_iter().flatten()
    }

    pub fn archived(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0["archive"]
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(id, node)| node.is_object() && self.0["nodes"].get(id).is_none())
    }

    /// Each as from, relation and to.
    pub fn edges(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        let edges = self.0["edges"].as_array().into_iter().flatten();
        edges.filter_map(ends_of)
    }

    pub fn push(&mut self, list: &str, item: Value) {
        self.0[list] = self.0[list].as_array().into_iter().flatten().cloned().chain([item]).collect();
    }

    /// Takes out a node, with its edges and its place in the template's list of hot nodes.
    pub fn remove(&mut self, id: &str) {
        self.0["nodes"].as_object_mut().and_then(|nodes| nodes.shift_remove(id));
        self.remove_edges(|(from, _, to)| from == id || to == id);
        if let Some(Value::Array(hot)) = self.0.get_mut("hot_cache_nodes") {
            hot.retain(|own| own != id);
        }
    }

    /// False if there was no such edge.
    pub fn remove_edges(&mut self, is_meant: impl Fn((&str, &str, &str)) -> bool) -> bool {
        let Some(Value::Array(edges)) = self.0.get_mut("edges") else { return false };
        edges.extract_if(.., |edge| ends_of(edge).is_some_and(&is_meant)).count() > 0
    }

    /// The node, brought back from the archive if it is there.
    pub fn restore(&mut self, id: &str) -> Option<&mut Value> {
        if self.archived().any(|(own, _)| own == id) {
            self.0["nodes"][id] = self.0["archive"].as_object_mut()?.shift_remove(id)?;
        }
        self.0["nodes"].get_mut(id)
    }

    /// False if `archive` is something else already.
    pub fn archive(&mut self, id: &str) -> bool {
        if !self.0.get("archive").is_none_or(Value::is_object) {
            return false;
        }
        let node = self.0["nodes"].as_object_mut().and_then(|nodes| nodes.shift_remove(id));
        node.map(|node| self.0["archive"][id] = node).is_some()
    }
}

fn ends_of(edge: &Value) -> Option<(&str, &str, &str)> {
    Some((edge["from"].as_str()?, edge["rel"].as_str().unwrap_or("relates to"), edge["to"].as_str()?))
}

/// Whether a node is kept however long it goes unused.
pub fn is_pinned(node: &Value) -> bool {
    node["pinned"] == true || node["type"] == "user"
}
