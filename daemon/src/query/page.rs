//! The fields of a note and of its list items: properties, and inline `key:: value`.

use std::rc::Rc;
use std::sync::LazyLock;

use jiff::civil::{Date, Time};
use regex::Regex;

use super::moments;
use super::value::{Anchor, Object, Value};
use crate::index::Graph;
use crate::note::{Link, ListItem, Note, lines, link, statement, tags};

const MAX_ITEM_DEPTH: usize = 32;

static BRACKETED: LazyLock<Regex> = LazyLock::new(|| {
    let value = r"(?:\[\[[^\]]*\]\]|\[[^\[\]]*\]|\([^()]*\)|[^\[\]()])*";
    Regex::new(&format!(r"[\[(]([^\[\]():]+)::({value})[\])]")).expect("valid")
});

pub struct Page {
    pub fields: Vec<(String, Value)>,
    pub frontmatter: Value,
    pub lists: Vec<Value>,
    pub tasks: Vec<Value>,
}

struct Reader<'a> {
    path: &'a str,
    text: &'a str,
    note: Note,
    graph: &'a Graph,
}

impl Page {
    pub fn read(path: &str, text: &str, graph: &Graph) -> Self {
        let reader = Reader { path, text, note: Note::parse(text), graph };
        let properties =
            reader.note.properties.0.iter().map(|(key, value)| (key.as_str(), reader.property(value)));
        let frontmatter = Value::object(properties.clone());
        let body = lines::with_offsets(text)
            .filter(|(offset, line)| *offset >= reader.note.body_start && line.contains("::"));
        let is_task = |offset: usize| {
            reader.note.tasks.binary_search_by_key(&offset, |task| lines::start(text, task.marker)).is_ok()
        };
        let inline = body
            .filter(|(offset, _)| !is_task(*offset))
            .flat_map(|(offset, line)| reader.inline_fields(offset, line, true));
        let fields = gathered(properties.chain(inline));
        let lists = reader.items();
        let is_task = |item: &&Value| matches!(item, Value::Object(item) if item.fields.iter().any(|(name, value)| name == "task" && value.is_truthy()));
        Self { fields, frontmatter, tasks: lists.iter().filter(is_task).cloned().collect(), lists }
    }
}

impl<'a> Reader<'a> {
    fn property(&self, value: &serde_json::Value) -> Value {
        match value {
            serde_json::Value::Null => Value::Null,
            serde_json::Value::Bool(value) => Value::Bool(*value),
            serde_json::Value::Number(number) => number.as_f64().map_or(Value::Null, Value::Number),
            serde_json::Value::String(text) => self.typed(text),
            serde_json::Value::Array(items) => Value::list(items.iter().map(|item| self.property(item))),
            serde_json::Value::Object(fields) => {
                Value::object(fields.iter().map(|(key, value)| (key.as_str(), self.property(value))))
            }
        }
    }

    /// Text that spells a link, a date or a duration is one.
    fn typed(&self, text: &str) -> Value {
        let embed = text.strip_prefix('!');
        let linked = || {
            link::whole_value(embed.unwrap_or(text), false)
                .map(|link| self.link(&Link { embed: embed.is_some(), ..link }))
        };
        let dated = || moments::parse_date(text).map(Value::Date);
        let lasting = || moments::parse_duration(text).map(|span| Value::Duration(span.into()));
        linked().or_else(dated).or_else(lasting).unwrap_or_else(|| Value::text(text))
    }

    fn link(&self, link: &Link) -> Value {
        Value::from(Anchor {
            path: self.graph.resolve(link.path(), self.path).map_or(link.path(), |found| found.path).into(),
            subpath: link.target.split_once('#').map(|(_, subpath)| subpath.to_owned()),
            label: link.label.clone(),
            is_embed: link.embed,
            is_section: false,
        })
    }

    fn inline_value(&self, text: &str) -> Value {
        let single = |text: &str| match serde_json::from_str(text) {
            Ok(serde_json::Value::String(quoted)) => Some(Value::text(&quoted)),
            Ok(plain @ (serde_json::Value::Bool(_) | serde_json::Value::Number(_))) => {
                Some(self.property(&plain))
            }
            _ => Some(self.typed(text)).filter(|value| !matches!(value, Value::Text(_))),
        };
        let several =
            || text.split(',').map(|item| single(item.trim())).collect::<Option<Vec<_>>>().map(Value::list);
        if text.is_empty() {
            Value::Null
        } else {
            single(text).or_else(several).unwrap_or_else(|| Value::text(text))
        }
    }

    fn inline_fields(&self, offset: usize, line: &'a str, may_be_whole: bool) -> Vec<(&'a str, Value)> {
        let pairs = BRACKETED.captures_iter(line).filter_map(|field| Some((field.get(1)?, field.get(2)?)));
        let mut fields: Vec<(usize, &str, &str)> =
            pairs.map(|(key, value)| (key.start(), key.as_str(), value.as_str())).collect();
        if fields.is_empty() && may_be_whole {
            fields.extend(line.split_once("::").map(|(key, value)| {
                (key.len(), key.trim_start_matches(['-', '+', '>', '#', ' ', '\t']), value)
            }));
        }
        let fields = fields.into_iter().filter(|(at, ..)| !self.note.is_literal(offset + at));
        fields
            .map(|(_, key, value)| (key.trim_matches(['*', '_', ' ']), self.inline_value(value.trim())))
            .collect()
    }

    /// Built from the last to the first, so that each item's children exist before it.
    fn items(&self) -> Vec<Value> {
        let mut depths = Vec::new();
        for item in &self.note.items {
            depths.push(item.parent.map_or(0, |parent| depths[parent] + 1));
        }
        let mut children = vec![Vec::new(); self.note.items.len()];
        let mut items = Vec::new();
        for (nth, item) in self.note.items.iter().enumerate().rev() {
            let value = self.item(item, std::mem::take(&mut children[nth]));
            if let Some(parent) = item.parent
                && depths[nth] < MAX_ITEM_DEPTH
            {
                children[parent].push(value.clone());
            }
            items.push(value);
        }
        items.reverse();
        items
    }

    fn item(&self, item: &ListItem, children: Vec<Value>) -> Value {
        let line = self.text[item.range.clone()].lines().next().unwrap_or_default();
        let task = self
            .note
            .tasks
            .binary_search_by_key(&item.line, |task| task.line)
            .ok()
            .map(|nth| &self.note.tasks[nth]);
        let after_marker = line
            .trim_start_matches([' ', '\t', '>'])
            .split_once([' ', '\t'])
            .map_or("", |(_, rest)| rest.trim());
        let text = task
            .and_then(|task| after_marker.get(2 + task.symbol.len_utf8()..))
            .map_or(after_marker, str::trim);
        let links =
            &self.note.links[self.note.links.partition_point(|link| link.range.start < item.range.start)..];
        let links = links.iter().take_while(|link| link.range.start < item.range.start + line.len());
        let heading = self.note.headings
            [..self.note.headings.partition_point(|heading| heading.line < item.line)]
            .last();
        let block_id = text
            .rsplit_once(" ^")
            .map(|(_, id)| id)
            .filter(|id| id.chars().all(|c| c.is_ascii_alphanumeric() || c == '-'));
        let section = Anchor {
            path: self.path.into(),
            subpath: heading.map(|own| own.text.clone()),
            is_section: true,
            ..Anchor::default()
        };
        let own_link = Anchor {
            subpath: block_id.map(|id| format!("^{id}")).or(section.subpath.clone()),
            is_section: false,
            ..section.clone()
        };
        let inline = gathered(self.inline_fields(item.range.start, line, task.is_none()).into_iter());
        let own_lines = self.text[item.range.clone()]
            .lines()
            .skip(1)
            .take_while(|line| !line.trim().is_empty() && !statement::is_item(line));
        let tasks = &self.note.tasks[self.note.tasks.partition_point(|own| own.marker < item.range.start)..];
        let is_all_done = tasks
            .iter()
            .take_while(|own| own.marker < item.range.end)
            .all(|own| matches!(own.symbol, 'x' | 'X'));
        let has_dates = task.is_some_and(|task| {
            [task.due, task.scheduled, task.start, task.created, task.done].iter().any(Option::is_some)
        });
        let outermost = std::iter::successors(Some(item), |own| Some(&self.note.items[own.parent?]))
            .last()
            .unwrap_or(item);
        let children = Value::list(children.into_iter().rev());
        let mut fields = vec![
            ("text", Value::text(text)),
            ("visual", Value::text(text)),
            (
                "symbol",
                Value::text(
                    line.trim_start_matches([' ', '\t', '>']).split([' ', '\t']).next().unwrap_or_default(),
                ),
            ),
            ("lineCount", Value::count(1 + own_lines.count())),
            ("parent", item.parent.map_or(Value::Null, |parent| Value::count(self.note.items[parent].line))),
            ("list", Value::count(outermost.line)),
            ("blockId", block_id.map_or(Value::Null, Value::text)),
            ("annotated", Value::Bool(!inline.is_empty() || has_dates)),
            ("real", Value::Bool(task.is_some())),
            ("header", section.clone().into()),
            ("path", Value::text(self.path)),
            ("line", Value::count(item.line)),
            ("link", own_link.into()),
            ("section", section.into()),
            (
                "tags",
                Value::list(
                    text.match_indices('#')
                        .filter_map(|(at, _)| tags::at(text, at))
                        .map(|tag| Value::text(&format!("#{tag}"))),
                ),
            ),
            ("outlinks", Value::list(links.map(|link| self.link(link)))),
            ("task", Value::Bool(task.is_some())),
            ("status", task.map_or(Value::Null, |task| Value::text(&task.symbol.to_string()))),
            ("children", children),
        ];
        if let Some(task) = task {
            fields.extend([
                ("fullyCompleted", Value::Bool(is_all_done)),
                ("checked", Value::Bool(task.symbol != ' ')),
                ("completed", Value::Bool(matches!(task.symbol, 'x' | 'X'))),
            ]);
            let dates = [
                ("due", task.due),
                ("scheduled", task.scheduled),
                ("start", task.start),
                ("created", task.created),
                ("completion", task.done),
            ];
            fields.extend(dates.into_iter().filter_map(|(name, date)| Some((name, day(date?)))));
        }
        let mut fields: Vec<(String, Value)> =
            fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        fields.extend(inline);
        fields.extend(
            task.and_then(|task| task.priority)
                .map(|level| ("priority".to_owned(), Value::text(level.as_str()))),
        );
        Value::Object(Rc::new(Object { fields, parent: None }))
    }
}

pub fn day(date: Date) -> Value {
    Value::Date(date.to_datetime(Time::MIN))
}

/// A repeated key becomes a list, and `Due Date` is also `due-date`.
fn gathered<'a>(fields: impl Iterator<Item = (&'a str, Value)>) -> Vec<(String, Value)> {
    let mut by_name: indexmap::IndexMap<String, Vec<Value>> = indexmap::IndexMap::new();
    for (key, value) in fields {
        let simple = key.to_lowercase().split_whitespace().collect::<Vec<_>>().join("-");
        for name in std::iter::once(key.to_owned()).chain((simple != key).then_some(simple)) {
            by_name.entry(name).or_default().push(value.clone());
        }
    }
    let merged = |values: Vec<Value>| match values.as_slice() {
        [only] => only.clone(),
        _ => Value::list(values.iter().flat_map(Value::items).cloned()),
    };
    by_name.into_iter().map(|(name, values)| (name, merged(values))).collect()
}
