//! Evaluates expressions against rows, reading each note at most once and only if it is needed.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::rc::Rc;

use jiff::civil::DateTime;
use spren_protocol::{Error, ErrorKind, Result};

use super::ast::{Expression, Operator};
use super::page::{self, Page};
use super::value::{Anchor, Object, Value};
use super::{functions, moments};
use crate::clock;
use crate::index::{Document, Graph, Index};
use crate::store::State;
use crate::store::paths;
use crate::vault::{Requester, View};

/// What one query may compute, in steps and bytes made. It bounds both time and memory.
const ALLOWANCE: usize = 64 << 20;
/// For more notes than this, finding every link once is quicker than finding those to each.
const FEW_NOTES: usize = 16;

pub const FILE_FIELDS: [&str; 20] = [
    "aliases",
    "cday",
    "ctime",
    "day",
    "etags",
    "ext",
    "folder",
    "frontmatter",
    "inlinks",
    "link",
    "lists",
    "mday",
    "mtime",
    "name",
    "outlinks",
    "path",
    "size",
    "starred",
    "tags",
    "tasks",
];

pub struct Evaluator<'a> {
    index: &'a Index,
    state: &'a State,
    root: &'a Path,
    bookmarks: OnceCell<BTreeSet<String>>,
    requester: &'a Requester,
    this: Option<&'a str>,
    pub now: DateTime,
    pages: RefCell<HashMap<Rc<str>, Rc<Page>>>,
    allowance: Cell<usize>,
    /// How often a note's inlinks have been asked for.
    inlinks_asked: Cell<usize>,
    all_inlinks: OnceCell<HashMap<&'a str, BTreeSet<&'a str>>>,
}

pub fn needs_this() -> Error {
    Error::invalid("the query refers to the note that it stands in", "name that note with --this NOTE")
}

impl<'a> Evaluator<'a> {
    pub fn new(view: &View<'a>, this: Option<&'a str>) -> Self {
        Self {
            index: view.index,
            state: &view.vault.state,
            root: &view.vault.root,
            bookmarks: OnceCell::new(),
            requester: view.requester,
            this,
            now: view.now.datetime(),
            pages: RefCell::default(),
            allowance: Cell::new(ALLOWANCE),
            inlinks_asked: Cell::new(0),
            all_inlinks: OnceCell::new(),
        }
    }

    pub fn eval(&self, expression: &Expression, row: &Value) -> Result<Value> {
        self.spend(1)?;
        Ok(match expression {
            Expression::Literal(value) => value.clone(),
            Expression::Link(inner) => self.link(inner)?,
            Expression::Object(fields) => {
                let values = fields.iter().map(|(name, value)| Ok((name.as_str(), self.eval(value, row)?)));
                self.made(Value::object(values.collect::<Result<Vec<_>>>()?))?
            }
            Expression::Apply(lambda, arguments) => {
                let arguments =
                    arguments.iter().map(|argument| self.eval(argument, row)).collect::<Result<Vec<_>>>()?;
                self.apply(lambda, &arguments, row)?
            }
            Expression::Variable(name) if name == "this" => {
                Value::Page(self.this.ok_or_else(needs_this)?.into())
            }
            Expression::Variable(name) if name == "row" => row.clone(),
            Expression::Variable(name) => self.field(row, name)?,
            Expression::List(items) => {
                self.made(Value::List(items.iter().map(|item| self.eval(item, row)).collect::<Result<_>>()?))?
            }
            Expression::Not(inner) => Value::Bool(!self.eval(inner, row)?.is_truthy()),
            Expression::Index(whole, index) => match (self.eval(whole, row)?, self.eval(index, row)?) {
                (Value::List(items), Value::Number(nth)) if nth >= 0.0 => {
                    items.get(nth as usize).cloned().unwrap_or(Value::Null)
                }
                (Value::Text(text), Value::Number(nth)) if nth >= 0.0 => text
                    .chars()
                    .nth(nth as usize)
                    .map_or(Value::Null, |letter| Value::text(&letter.to_string())),
                (whole @ Value::Object(_), Value::Number(key)) => self.field(&whole, &key.to_string())?,
                (whole, Value::Text(name)) => self.field(&whole, &name)?,
                _ => Value::Null,
            },
            Expression::Chain(first, rest) => {
                rest.iter().try_fold(self.eval(first, row)?, |left, (operator, right)| match operator {
                    Operator::And => Ok(Value::Bool(left.is_truthy() && self.eval(right, row)?.is_truthy())),
                    Operator::Or => Ok(Value::Bool(left.is_truthy() || self.eval(right, row)?.is_truthy())),
                    _ => self.operate(*operator, &left, &self.eval(right, row)?),
                })?
            }
            Expression::Call(name, arguments) => self.made(functions::call(self, name, arguments, row)?)?,
            Expression::Lambda(..) => {
                return Err(Error::invalid(
                    "a `(x) => …` stands outside a function",
                    "use it in filter, map, any, all or none",
                ));
            }
        })
    }

    /// Calls a lambda. A parameter that gets no argument is null.
    pub fn apply(&self, lambda: &Expression, arguments: &[Value], row: &Value) -> Result<Value> {
        let Expression::Lambda(parameters, body) = lambda else { return self.eval(lambda, row) };
        let values = arguments.iter().cloned().chain(std::iter::repeat(Value::Null));
        self.eval(
            body,
            &parameters.iter().zip(values).fold(row.clone(), |row, (name, value)| row.with(name, value)),
        )
    }

    pub fn operate(&self, operator: Operator, left: &Value, right: &Value) -> Result<Value> {
        match (left.plain(), operator, right.plain()) {
            (Value::Text(text), Operator::Multiply, Value::Number(times))
            | (Value::Number(times), Operator::Multiply, Value::Text(text)) => {
                self.spend(text.len().max(1).saturating_mul(times as usize))?;
                Ok(Value::text(&text.repeat(times as usize)))
            }
            (left, _, right) => self.made(operate(operator, &left, &right)),
        }
    }

    /// A missing field is null. A list gives the field of each of its items.
    pub fn field(&self, whole: &Value, name: &str) -> Result<Value> {
        let among = |fields: &[(String, Value)]| {
            fields.iter().find(|(own, _)| own == name).map(|(_, value)| value.clone())
        };
        Ok(match whole {
            // An older name for `children`. As a field of its own, it would double each level of a list.
            Value::Object(object)
                if name == "subtasks"
                    && among(&object.fields).is_none()
                    && object.fields.iter().any(|(own, _)| own == "children") =>
            {
                self.field(whole, "children")?
            }
            Value::Object(object) => match (among(&object.fields), &object.parent) {
                (None, Some(parent)) => self.field(parent, name)?,
                (own, _) => own.unwrap_or(Value::Null),
            },
            Value::Anchor(anchor) => self.field(&Value::Link(anchor.path.clone()), name)?,
            // A link that leads nowhere has no file.
            Value::Page(path) | Value::Link(path) if name == "file" => {
                self.index.graph.get(path).map_or(Value::Null, |_| Value::File(path.clone()))
            }
            Value::Page(path) | Value::Link(path) => {
                self.page(path)?.and_then(|page| among(&page.fields)).unwrap_or(Value::Null)
            }
            Value::File(path) => self
                .index
                .graph
                .get(path)
                .map_or(Ok(Value::Null), |document| self.file_field(document, name))?,
            Value::List(items) => self
                .spend(items.len())
                .and_then(|()| items.iter().map(|item| self.field(item, name)).collect::<Result<_>>())
                .map(Value::List)?,
            Value::Date(date) => moments::part_of_date(*date, name),
            Value::Duration(span) => moments::part_of_duration(span, name),
            _ => Value::Null,
        })
    }

    /// `inner` is what a wikilink has between its brackets.
    pub fn link(&self, inner: &str) -> Result<Value> {
        let target = crate::vault::bare_target(inner);
        let (unlabelled, label) =
            inner.split_once('|').map_or((inner, None), |(rest, label)| (rest, Some(label.to_owned())));
        let subpath = unlabelled.split_once('#').map(|(_, subpath)| subpath.to_owned());
        let source =
            if target.is_empty() { self.this.ok_or_else(needs_this)? } else { self.this.unwrap_or_default() };
        let path = self.index.graph.resolve(target, source).map_or(target, |found| found.path).into();
        Ok(Anchor { path, subpath, label, ..Anchor::default() }.into())
    }

    /// As rows of a TASK query, which unlike the items of `file.tasks` inherit their page's fields.
    pub fn tasks_of(&self, page: &Value) -> Result<Vec<Value>> {
        let tasks = self.field(&self.field(page, "file")?, "tasks")?;
        let row = |task: &Value| match task {
            Value::Object(task) => Some(Value::Object(Rc::new(Object {
                fields: task.fields.clone(),
                parent: Some(page.clone()),
            }))),
            _ => None,
        };
        Ok(tasks.items().iter().filter_map(row).collect())
    }

    /// A link or a note is given as its path.
    pub fn to_json(&self, value: &Value) -> Result<serde_json::Value> {
        self.spend(if let Value::Text(text) = value { text.len() } else { 8 })?;
        Ok(match value {
            Value::Null => serde_json::Value::Null,
            Value::Anchor(_) => self.to_json(&value.plain())?,
            Value::Bool(value) => (*value).into(),
            Value::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => (*number as i64).into(),
            Value::Number(number) => (*number).into(),
            Value::Link(path) | Value::Page(path) | Value::File(path) => (**path).into(),
            Value::List(items) => items.iter().map(|item| self.to_json(item)).collect::<Result<_>>()?,
            Value::Object(object) => object
                .fields
                .iter()
                .map(|(name, value)| Ok((name.clone(), self.to_json(value)?)))
                .collect::<Result<_>>()?,
            _ => value.to_string().into(),
        })
    }

    fn file_field(&self, document: &Document, name: &str) -> Result<Value> {
        let graph = &self.index.graph;
        let path = &*document.path;
        let links =
            |paths: BTreeSet<&str>| Value::list(paths.into_iter().map(|path| Value::Link(path.into())));
        let hashed =
            |tags: BTreeSet<&str>| Value::list(tags.into_iter().map(|tag| Value::text(&format!("#{tag}"))));
        let modified = || clock::local(document.stamp.modified()).datetime();
        let created =
            || self.state.created(document.stamp).map_or_else(modified, |time| clock::local(time).datetime());
        let of_page = |part: fn(&Page) -> Value| {
            Ok(self.page(&document.path.as_ref().into())?.map_or(Value::Null, |page| part(&page)))
        };
        Ok(match name {
            "name" => Value::text(paths::stem(path)),
            "path" => Value::text(path),
            "folder" => Value::text(paths::folder(path)),
            "ext" => Value::text(path.rsplit('.').next().unwrap_or_default()),
            "link" => Value::Link(path.into()),
            "size" => Value::Number(document.stamp.size as f64),
            "day" => document.date.map_or(Value::Null, page::day),
            "mtime" => Value::Date(modified()),
            "mday" => page::day(modified().date()),
            "ctime" => Value::Date(created()),
            "cday" => page::day(created().date()),
            "aliases" => Value::list(document.aliases.iter().map(|alias| Value::text(alias))),
            "etags" => hashed(document.tags.iter().map(|tag| tag.as_str()).collect()),
            "tags" => hashed(
                document
                    .tags
                    .iter()
                    .flat_map(|tag| tag.match_indices('/').map(|(at, _)| &tag[..at]).chain([tag.as_str()]))
                    .collect(),
            ),
            "inlinks" => links(self.inlinks(path)),
            "outlinks" => links(
                document
                    .targets()
                    .map(|target| graph.resolve(target, path).map_or(target, |found| found.path))
                    .collect(),
            ),
            "tasks" if document.tasks.is_empty() => Value::list([]),
            "tasks" => of_page(|page| Value::list(page.tasks.iter().cloned()))?,
            "lists" => of_page(|page| Value::list(page.lists.iter().cloned()))?,
            "frontmatter" => of_page(|page| page.frontmatter.clone())?,
            "starred" => Value::Bool(self.bookmarks.get_or_init(|| bookmarks(self.root)).contains(path)),
            _ => {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    format!("`file.{name}` is not a field"),
                    format!("these are: {}", FILE_FIELDS.join(", ")),
                ));
            }
        })
    }

    fn inlinks(&self, path: &str) -> BTreeSet<&'a str> {
        let graph: &'a Graph = &self.index.graph;
        self.inlinks_asked.set(self.inlinks_asked.get() + 1);
        if self.inlinks_asked.get() <= FEW_NOTES {
            return graph.incoming(path);
        }
        self.all_inlinks.get_or_init(|| graph.all_incoming()).get(path).cloned().unwrap_or_default()
    }

    fn page(&self, path: &Rc<str>) -> Result<Option<Rc<Page>>> {
        if let Some(page) = self.pages.borrow().get(path) {
            return Ok(Some(page.clone()));
        }
        let Some(id) = self.index.graph.id(path) else { return Ok(None) };
        let page = Rc::new(Page::read(path, &self.index.text(id)?, &self.index.graph));
        self.pages.borrow_mut().insert(path.clone(), page.clone());
        Ok(Some(page))
    }

    fn made(&self, value: Value) -> Result<Value> {
        self.spend(value.weight(self.allowance.get())).map(|()| value)
    }

    pub fn spend(&self, amount: usize) -> Result<()> {
        self.requester.check_waiting()?;
        let left = self.allowance.get().checked_sub(amount);
        left.map(|left| self.allowance.set(left))
            .ok_or_else(|| Error::limit("the query does too much work", "narrow it with FROM or WHERE"))
    }
}

/// The paths that Obsidian has bookmarked, in whatever group.
fn bookmarks(vault: &Path) -> BTreeSet<String> {
    let text =
        spren_protocol::home::read_small_text(&vault.join(".obsidian/bookmarks.json")).unwrap_or_default();
    let mut items: Vec<serde_json::Value> = Vec::from_iter(serde_json::from_str(&text).ok());
    let mut paths = BTreeSet::new();
    while let Some(mut item) = items.pop() {
        paths.extend(item["path"].as_str().map(str::to_owned));
        items.extend(
            item.get_mut("items")
                .and_then(|inner| inner.as_array_mut())
                .map(std::mem::take)
                .unwrap_or_default(),
        );
    }
    paths
}

/// Operands that do not fit the operator give null.
fn operate(operator: Operator, left: &Value, right: &Value) -> Value {
    use Operator::{
        Add, AtLeast, AtMost, Divide, Equal, Greater, Less, Multiply, NotEqual, Remainder, Subtract,
    };
    use Value::{Bool, Date, Duration, List, Number, Text};
    let lasting = |seconds: f64| moments::from_seconds(seconds).map(|span| Duration(span.into()));
    let result = match (left, operator, right) {
        (_, Equal | NotEqual, _) => Some(Bool(left.equals(right) == (operator == Equal))),
        (_, Less | AtLeast, _) => Some(Bool(left.compare(right).is_lt() == (operator == Less))),
        (_, Greater | AtMost, _) => Some(Bool(left.compare(right).is_gt() == (operator == Greater))),
        (Number(a), Add, Number(b)) => Some(Number(a + b)),
        (Number(a), Subtract, Number(b)) => Some(Number(a - b)),
        (Number(a), Multiply, Number(b)) => Some(Number(a * b)),
        (Number(a), Divide, Number(b)) if *b != 0.0 => Some(Number(a / b)),
        (Number(a), Remainder, Number(b)) if *b != 0.0 => Some(Number(a % b)),
        (Date(date), Add, Duration(span)) | (Duration(span), Add, Date(date)) => {
            date.checked_add(**span).ok().map(Date)
        }
        (Date(date), Subtract, Duration(span)) => date.checked_sub(**span).ok().map(Date),
        (Date(a), Subtract, Date(b)) => lasting(a.duration_since(*b).as_secs_f64()),
        (Duration(a), Add, Duration(b)) => lasting(moments::seconds(a) + moments::seconds(b)),
        (Duration(a), Subtract, Duration(b)) => lasting(moments::seconds(a) - moments::seconds(b)),
        (Duration(span), Multiply, Number(times)) | (Number(times), Multiply, Duration(span)) => {
            lasting(moments::seconds(span) * times)
        }
        (Duration(span), Divide, Number(parts)) if *parts != 0.0 => lasting(moments::seconds(span) / parts),
        (List(a), Add, List(b)) => Some(Value::list(a.iter().chain(b.iter()).cloned())),
        (Text(_), Add, _) | (_, Add, Text(_)) => Some(Value::text(&format!("{left}{right}"))),
        _ => None,
    };
    result.unwrap_or(Value::Null)
}
