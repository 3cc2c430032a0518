//! What the reading commands print, in the three tiers from an overview to one memory in full.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde_json::{Map, Value, json};
use spren_protocol::Result;
use spren_protocol::command::Selection;

use super::entities::searched_text;
use super::memories::{Memories, strings, summary, table};
use super::notes::Notes;
use crate::commands::repositories::readable;
use crate::note::secrets;

pub fn session_start(memories: &Memories) -> Value {
    let has_secret = |id: &str| {
        memories.mem.get(id).is_some_and(|memory| !secrets::find(&readable(&memory["d"])).is_empty())
    };
    let critical = strings(&memories.idx["c"]).filter(|id| !has_secret(id)).take(3).filter_map(|id| {
        let memory = memories.mem.get(id)?;
        Some(json!({"id": id, "s": summary(&memory["d"], 40), "t": memory["t"]}))
    });
    let high = newest(memories).into_iter().filter(|(id, entry)| {
        entry["i"] == "h" && !has_secret(id) && !strings(&memories.idx["c"]).any(|own| own == *id)
    });
    let fields = [
        ("b", memories.branch.as_str().into()),
        ("t", commonest(&memories.idx["t"], 8)),
        ("c", critical.collect()),
        ("n", table(&memories.idx["m"]).count().into()),
        ("h", high.take(2).map(|(id, entry)| json!({"id": id, "s": entry["s"]})).collect()),
    ];
    fields
        .into_iter()
        .filter(|(_, value): &(&str, Value)| *value != json!([]) && *value != json!({}))
        .collect()
}

pub fn selection(memories: &Memories, selection: &Selection) -> Value {
    let entries: Vec<(&String, &Value)> = match selection {
        Selection { tag: Some(tag), .. } => {
            let has_tag = |id: &str| {
                memories.mem.get(id).is_some_and(|memory| joined(&memory["g"]).contains(&tag.to_lowercase()))
            };
            table(&memories.idx["m"]).filter(|(id, _)| has_tag(id)).collect()
        }
        Selection { query: Some(query), .. } => return topic(memories, query),
        Selection { last: Some(last @ 1..), .. } => newest(memories).into_iter().take(*last).collect(),
        _ => {
            let topics: Vec<&String> = table(&memories.idx["t"]).map(|(topic, _)| topic).take(10).collect();
            let all = newest(memories);
            let recent: Vec<&String> = all.iter().take(5).rev().map(|(id, _)| *id).collect();
            return json!({"b": memories.branch, "n": all.len(), "t": topics, "recent": recent});
        }
    };
    if entries.is_empty() {
        Value::Null
    } else {
        entries.into_iter().map(|(id, entry)| (id.clone(), entry.clone())).collect()
    }
}

pub fn topic(memories: &Memories, topic: &str) -> Value {
    let wanted = topic.to_lowercase();
    let listed = |object, list: &'static str| {
        table(object)
            .filter(|(name, _)| overlap(name, &wanted))
            .flat_map(move |(_, entry)| strings(&entry[list]))
    };
    let summarised = table(&memories.idx["m"]).filter(|(_, entry)| {
        entry["s"].as_str().is_some_and(|summary| summary.to_lowercase().contains(&wanted))
            || joined(&entry["e"]).contains(&wanted)
    });
    let tagged = memories
        .mem
        .iter()
        .filter(|(_, memory)| strings(&memory["g"]).any(|tag| overlap(&tag.to_lowercase(), &wanted)));
    let ids: BTreeSet<&str> = listed(&memories.ent["e"], "m")
        .chain(listed(&memories.idx["t"], "r"))
        .chain(summarised.chain(tagged).map(|(id, _)| id.as_str()))
        .collect();
    let mut found: Vec<(&String, &Value)> =
        ids.into_iter().filter_map(|id| memories.mem.get_key_value(id)).collect();
    found.sort_by_key(|(_, memory)| rank(memory));
    json!({"topic": topic, "mem": found.into_iter().take(10).map(brief).collect::<Value>()})
}

pub fn search(memories: &Memories, query: &str) -> Value {
    let lower = query.to_lowercase();
    let score = |memory: &Value| -> usize {
        let content = searched_text(&memory["d"]).to_lowercase();
        let labels = [joined(&memory["e"]), joined(&memory["g"])];
        lower
            .split_whitespace()
            .map(|term| {
                content.matches(term).count() + 2 * labels.iter().filter(|label| label.contains(term)).count()
            })
            .sum()
    };
    let mut found: Vec<(usize, (&String, &Value))> =
        memories.mem.iter().map(|entry| (score(entry.1), entry)).filter(|(score, _)| *score > 0).collect();
    found.sort_by_key(|(score, (_, memory))| (Reverse(*score), rank(memory)));
    json!({"query": query, "results": found.into_iter().take(15).map(|(_, entry)| brief(entry)).collect::<Value>()})
}

pub fn entities(memories: &Memories) -> Value {
    json!({"entities": commonest(&memories.ent["e"], 20), "total": table(&memories.ent["e"]).count()})
}

pub fn entity(memories: &Memories, name: &str) -> Value {
    let wanted = name.to_lowercase();
    let all = &memories.ent["e"];
    let Some(entity) = all
        .get(&wanted)
        .or_else(|| table(all).find(|(own, _)| overlap(own, &wanted)).map(|(_, entity)| entity))
    else {
        return json!({"error": "not found"});
    };
    let listed = strings(&entity["m"]).filter_map(|id| {
        memories.idx["m"].get(id).map(|entry| json!({"id": id, "s": entry["s"], "t": entry["t"]}))
    });
    json!({"entity": name, "count": entity["n"], "memories": listed.take(10).collect::<Value>()})
}

pub fn branches(notes: &Notes) -> Result<Value> {
    let branch = |name: &str| {
        let count = notes.of("mem", name).ok().flatten().map_or(0, |note| note.content.len());
        let facts = json!({"count": count, "current": name == notes.branch.replace('/', "-")});
        (name.to_owned(), facts)
    };
    Ok(
        json!({"branches": notes.stored_branches().map(branch).collect::<Map<_, _>>(), "current": notes.branch}),
    )
}

/// The index's entries, the last changed first. The index has only the day, and the memory the time.
fn newest(memories: &Memories) -> Vec<(&String, &Value)> {
    let mut entries: Vec<(&String, &Value)> = table(&memories.idx["m"]).collect();
    entries.sort_by_key(|(id, entry)| {
        memories.mem.get(*id).and_then(|memory| memory["u"].as_str()).or(entry["u"].as_str())
    });
    entries.reverse();
    entries
}

fn commonest(object: &Value, most: usize) -> Value {
    let mut counts: Vec<(&String, &Value)> = table(object).map(|(name, entry)| (name, &entry["n"])).collect();
    counts.sort_by_key(|(_, count)| Reverse(count.as_i64()));
    counts.into_iter().take(most).map(|(name, count)| (name.clone(), count.clone())).collect()
}

fn brief((id, memory): (&String, &Value)) -> Value {
    let or = |key: &str, fallback: &str| memory.get(key).cloned().unwrap_or_else(|| fallback.into());
    json!({"id": id, "s": summary(&memory["d"], 60), "t": or("t", "info"), "i": or("i", "n"), "b": or("b", "?")})
}

fn rank(memory: &Value) -> usize {
    ["c", "h", "n", "l"].iter().position(|level| memory["i"] == *level).unwrap_or(2)
}

fn overlap(a: &str, b: &str) -> bool {
    a.contains(b) || b.contains(a)
}

fn joined(list: &Value) -> String {
    strings(list).collect::<Vec<_>>().join(" ").to_lowercase()
}
