//! One branch's memories with their two indexes, and the changes that keep all three in step.

use jiff::ZonedDateTime;
use serde_json::{Map, Value, json};
use spren_protocol::command::Level;
use spren_protocol::{Error, Result};

use super::entities;
use super::notes::{Note, Notes, ref_name};
use crate::commands::classify::classify_by_substring;
use crate::vault::Draft;
use spren_protocol::json::SPACED;

const PARTS: [&str; 3] = ["mem", "ent", "idx"];
/// How many ids a topic, and the list of critical memories, keep.
const RECENT: usize = 5;
/// `memory.py` passes a note to git as one argument, which Linux limits to this.
const SCRIPT_LIMIT: usize = 128 << 10;

pub struct Memories {
    /// By id: `d` content, `e` entities, `t` type, `g` tags, `i` importance, `b` branch, `c` created, `u` updated, `a` accesses.
    pub mem: Map<String, Value>,
    /// `e`: by entity, its memories `m` and their number `n`.
    pub ent: Value,
    /// `t` topics, `m` a short entry for each memory, `c` the critical ones.
    pub idx: Value,
    pub branch: String,
    now: ZonedDateTime,
    read: [Option<Note>; 3],
}

impl Memories {
    pub fn load(notes: &Notes, now: &ZonedDateTime) -> Result<Self> {
        let read = [notes.current("mem")?, notes.current("ent")?, notes.current("idx")?];
        let [mem, mut ent, mut idx] =
            read.each_ref().map(|note| note.as_ref().map(|note| note.content.clone()).unwrap_or_default());
        ent.entry("e").or_insert(json!({}));
        for (key, empty) in [("t", json!({})), ("m", json!({})), ("c", json!([])), ("s", json!({}))] {
            idx.entry(key).or_insert(empty);
        }
        let holds_objects =
            |table: &Value| table.as_object().is_some_and(|table| table.values().all(Value::is_object));
        let shapes = [
            mem.values().all(Value::is_object),
            holds_objects(&ent["e"]),
            holds_objects(&idx["t"]) && holds_objects(&idx["m"]),
        ];
        if let Some((part, _)) = PARTS.iter().zip(shapes).find(|(_, is_right)| !is_right) {
            let name = ref_name(part, &notes.branch);
            return Err(Error::invalid(
                format!("the note in {name} has another shape, and is left as it is"),
                format!("see `git log -p {name}`"),
            ));
        }
        Ok(Self {
            mem,
            ent: ent.into(),
            idx: idx.into(),
            branch: notes.branch.clone(),
            now: now.clone(),
            read,
        })
    }

    pub fn save(self, notes: &Notes, draft: &mut Draft<'_>, did: &str) -> Result<()> {
        let was = self.read.iter().flatten().map(|note| note.text.len()).max().unwrap_or(0);
        let mut largest = 0;
        for ((part, old), content) in PARTS.iter().zip(&self.read).zip([self.mem.into(), self.ent, self.idx])
        {
            largest = largest.max(notes.save(draft, part, old.as_ref(), content, did)?);
        }
        if was <= SCRIPT_LIMIT && largest > SCRIPT_LIMIT {
            draft.reply.warnings.push(
                "the memories have passed 128 KiB: memory.py can still read them, but can no longer save"
                    .to_owned(),
            );
        }
        draft.reply.summary = format!("git-notes: {did} in {}", notes.tree.display());
        draft.reply.path = Some(ref_name("mem", &self.branch));
        Ok(())
    }

    pub fn history(&self) -> Option<&Note> {
        self.read[0].as_ref()
    }

    /// Remembering the same content again keeps what is known of it, updates included, and only adds tags or importance.
    pub fn remember(&mut self, content: Value, tags: &str, importance: Level) -> String {
        let mut sorted = content.clone();
        sorted.sort_all_objects();
        let id = format!("{:x}", md5::compute(SPACED.write(&sorted)))[..8].to_owned();
        let mut memory = match self.mem.get(&id) {
            Some(known) => known.clone(),
            None => {
                let kind = content["type"].as_str().map_or_else(
                    || classify_by_substring(&entities::searched_text(&content)).to_owned(),
                    |kind| prefix(kind, 20),
                );
                let now = self.stamp();
                json!({"d": content, "e": entities::extract(&content), "t": kind, "g": [], "i": importance, "b": self.branch, "c": now, "u": now, "a": 0})
            }
        };
        let tags: indexmap::IndexSet<&str> = strings(&memory["g"]).chain(split_tags(tags)).collect();
        memory["g"] = json!(tags);
        if importance != Level::N {
            memory["i"] = json!(importance);
        }
        if self.mem.get(&id) != Some(&memory) {
            memory["u"] = self.stamp().into();
            self.put(&id, memory);
        }
        id
    }

    pub fn update(
        &mut self,
        id: &str,
        content: Option<Value>,
        importance: Option<Level>,
        tags: Option<&str>,
        merge: bool,
    ) -> bool {
        let Some(mut memory) = self.mem.get(id).cloned() else { return false };
        if let Some(content) = content {
            match (&mut memory["d"], content) {
                (Value::Object(old), Value::Object(new)) if merge => old.extend(new),
                (old, new) => *old = new,
            }
            memory["e"] = json!(entities::extract(&memory["d"]));
        }
        if let Some(importance) = importance {
            memory["i"] = json!(importance);
        }
        if let Some(tags) = tags.filter(|tags| !tags.is_empty()) {
            memory["g"] = split_tags(tags).collect();
        }
        memory["u"] = self.stamp().into();
        self.put(id, memory);
        true
    }

    pub fn evolve(&mut self, id: &str, note: &str) -> bool {
        let step = json!({"n": note, "t": self.now.strftime("%Y%m%d_%H%M%S").to_string(), "b": self.branch});
        let now = self.stamp();
        let Some(memory) = self.mem.get_mut(id) else { return false };
        memory["ev"] = memory["ev"].as_array().into_iter().flatten().cloned().chain([step]).collect();
        memory["u"] = now.into();
        true
    }

    /// Counts an access, and gives the memory or null.
    pub fn access(&mut self, id: &str) -> Value {
        self.mem.get_mut(id).map_or(Value::Null, |memory| {
            memory["a"] = memory["a"].as_u64().unwrap_or(0).saturating_add(1).into();
            memory.clone()
        })
    }

    pub fn forget(&mut self, id: &str) -> bool {
        let Some(memory) = self.mem.shift_remove(id) else { return false };
        strings(&memory["e"]).for_each(|entity| self.list_under(entity, id, false));
        let listed = table(&self.idx["t"])
            .find(|(_, topic)| strings(&topic["r"]).any(|own| own == id))
            .map(|(name, _)| name.clone());
        if let Some(topic) = self.idx["t"].get_mut(listed.as_deref().unwrap_or(topic_of(&memory))) {
            topic["n"] = topic["n"].as_u64().unwrap_or(1).saturating_sub(1).into();
            topic["r"] = without(&topic["r"], id);
        }
        self.idx["m"].as_object_mut().map(|entries| entries.shift_remove(id));
        self.idx["c"] = without(&self.idx["c"], id);
        true
    }

    /// Adds or replaces a memory, and its place in both indexes.
    pub fn put(&mut self, id: &str, memory: Value) {
        let old = self.mem.get(id).cloned().unwrap_or_default();
        strings(&old["e"])
            .filter(|entity| !strings(&memory["e"]).any(|own| own == *entity))
            .for_each(|entity| self.list_under(entity, id, false));
        strings(&memory["e"]).for_each(|entity| self.list_under(entity, id, true));
        if old.is_null() {
            let topic = &mut self.idx["t"][topic_of(&memory)];
            topic["n"] = topic["n"].as_u64().unwrap_or(0).saturating_add(1).into();
            topic["r"] = newest_first(&topic["r"], id);
        }
        let entry = &mut self.idx["m"][id];
        entry["s"] = summary(&memory["d"], 50).into();
        entry["e"] = strings(&memory["e"]).take(3).collect();
        entry["t"] = memory["t"].clone();
        entry["i"] = memory["i"].clone();
        entry["u"] = prefix(memory["u"].as_str().unwrap_or_default(), 10).into();
        if old["i"] != memory["i"] {
            self.idx["c"] = if memory["i"] == "c" {
                newest_first(&self.idx["c"], id)
            } else {
                without(&self.idx["c"], id)
            };
        }
        self.mem.insert(id.to_owned(), memory);
    }

    /// Takes out of the indexes whatever names a memory that is gone.
    pub fn drop_stale_entries(&mut self) {
        let known = |ids: &Value| -> Vec<Value> {
            strings(ids).filter(|id| self.mem.contains_key(*id)).map(Value::from).collect()
        };
        self.idx["c"] = known(&self.idx["c"]).into();
        if let Some(entries) = self.idx["m"].as_object_mut() {
            entries.retain(|id, _| self.mem.contains_key(id));
        }
        if let Some(topics) = self.idx["t"].as_object_mut() {
            topics.values_mut().for_each(|topic| topic["r"] = known(&topic["r"]).into());
            topics.retain(|_, topic| topic["r"] != json!([]) || topic["n"].as_i64() > Some(0));
        }
        if let Some(entities) = self.ent["e"].as_object_mut() {
            for entity in entities.values_mut() {
                let ids = known(&entity["m"]);
                entity["n"] = ids.len().into();
                entity["m"] = ids.into();
            }
            entities.retain(|_, entity| entity["n"] != 0);
        }
    }

    fn list_under(&mut self, entity: &str, id: &str, is_listed: bool) {
        let known = &self.ent["e"][entity]["m"];
        if strings(known).any(|own| own == id) != is_listed {
            let ids: Vec<&str> =
                strings(known).filter(|own| *own != id).chain(is_listed.then_some(id)).collect();
            let count = ids.len();
            let ids = Value::from(ids);
            let entry = &mut self.ent["e"][entity];
            entry["m"] = ids;
            entry["n"] = count.into();
        }
    }

    fn stamp(&self) -> String {
        self.now.strftime("%Y-%m-%dT%H:%M:%S%.6f").to_string()
    }
}

pub fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

pub fn table(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

pub fn prefix(text: &str, characters: usize) -> String {
    text.chars().take(characters).collect()
}

/// A memory's content in at most `length` characters.
pub fn summary(content: &Value, length: usize) -> String {
    const NAMING_KEYS: [&str; 10] =
        ["summary", "sum", "s", "title", "name", "topic", "what", "decision", "pref", "learned"];
    match content {
        Value::Object(fields) => {
            let short: Vec<&str> = fields
                .values()
                .take(3)
                .filter_map(Value::as_str)
                .filter(|text| text.chars().count() < 50)
                .collect();
            match NAMING_KEYS.iter().find_map(|key| content[key].as_str()) {
                Some(named) => prefix(named, length),
                None if short.is_empty() => {
                    format!("({})", fields.keys().take(3).cloned().collect::<Vec<_>>().join(", "))
                }
                None => prefix(&short.join("; "), length),
            }
        }
        Value::Array(items) => format!("[{} items]", items.len()),
        Value::Null => "None".to_owned(),
        Value::Bool(value) => if *value { "True" } else { "False" }.to_owned(),
        _ => prefix(&entities::searched_text(content), length),
    }
}

fn topic_of(memory: &Value) -> &str {
    strings(&memory["e"]).next().or(memory["t"].as_str()).unwrap_or("info")
}

fn split_tags(tags: &str) -> impl Iterator<Item = &str> {
    tags.split(',').map(str::trim).filter(|tag| !tag.is_empty())
}

fn without(ids: &Value, id: &str) -> Value {
    strings(ids).filter(|own| *own != id).collect()
}

fn newest_first(ids: &Value, id: &str) -> Value {
    [id].into_iter().chain(strings(ids).filter(|own| *own != id)).take(RECENT).collect()
}
