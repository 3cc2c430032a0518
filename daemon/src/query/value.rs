//! The values of Dataview expressions.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use jiff::Span;
use jiff::civil::DateTime;

use super::moments;
use crate::store::paths;

#[derive(Debug, Clone)]
pub enum Value {
    Null,
    Bool(bool),
    Number(f64),
    Text(Rc<str>),
    /// In local time.
    Date(DateTime),
    Duration(Rc<Span>),
    /// The path that it leads to, or if it is unresolved, its target.
    Link(Rc<str>),
    /// A link that says more than its path. Only `meta` and `display` see that.
    Anchor(Rc<Anchor>),
    List(Rc<[Value]>),
    Object(Rc<Object>),
    /// A note, whose fields are read only when they are asked for.
    Page(Rc<str>),
    /// A note's `file`.
    File(Rc<str>),
}

#[derive(Debug)]
pub struct Object {
    pub fields: Vec<(String, Value)>,
    /// Answers for the fields that this lacks, as a page does for its tasks.
    pub parent: Option<Value>,
}

#[derive(Debug, Clone, Default)]
pub struct Anchor {
    pub path: Rc<str>,
    /// A heading, or a block's id with its `^`.
    pub subpath: Option<String>,
    pub label: Option<String>,
    pub is_embed: bool,
    /// A list item's `section`, which is shown and compared as its heading.
    pub is_section: bool,
}

impl From<Anchor> for Value {
    fn from(anchor: Anchor) -> Self {
        match anchor {
            Anchor { path, subpath: None, label: None, is_embed: false, is_section: false } => {
                Self::Link(path)
            }
            anchor => Self::Anchor(Rc::new(anchor)),
        }
    }
}

impl Value {
    /// An anchor as what it stands for, and anything else as it is.
    pub fn plain(&self) -> Self {
        match self {
            Self::Anchor(anchor) if anchor.is_section => {
                anchor.subpath.as_deref().map_or(Self::Null, Self::text)
            }
            Self::Anchor(anchor) => Self::Link(anchor.path.clone()),
            other => other.clone(),
        }
    }

    pub fn anchor(&self) -> Option<Anchor> {
        match self {
            Self::Anchor(anchor) => Some((**anchor).clone()),
            Self::Link(path) => Some(Anchor { path: path.clone(), ..Anchor::default() }),
            _ => None,
        }
    }

    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub fn count(count: usize) -> Self {
        Self::Number(count as f64)
    }

    pub fn list(items: impl IntoIterator<Item = Self>) -> Self {
        Self::List(items.into_iter().collect())
    }

    pub fn object<'a>(fields: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self::Object(Rc::new(Object {
            fields: fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
            parent: None,
        }))
    }

    /// This row with one more field.
    pub fn with(&self, name: &str, value: Self) -> Self {
        Self::Object(Rc::new(Object { fields: vec![(name.to_owned(), value)], parent: Some(self.clone()) }))
    }

    /// A list's items, or anything else as a list of one.
    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { std::slice::from_ref(self) }
    }

    pub fn is_truthy(&self) -> bool {
        match self {
            Self::Null => false,
            Self::Bool(value) => *value,
            Self::Number(number) => *number != 0.0,
            Self::Text(text) => !text.is_empty(),
            Self::Duration(span) => !span.is_zero(),
            Self::List(items) => !items.is_empty(),
            Self::Anchor(_) => self.plain().is_truthy(),
            _ => true,
        }
    }

    pub fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "boolean",
            Self::Number(_) => "number",
            Self::Text(_) => "string",
            Self::Date(_) => "date",
            Self::Duration(_) => "duration",
            Self::Link(_) | Self::Anchor(_) => "link",
            Self::List(_) => "array",
            Self::Object(_) | Self::Page(_) | Self::File(_) => "object",
        }
    }

    /// A total order. Null is below everything, and values of different types go by type name.
    pub fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Anchor(_), _) | (_, Self::Anchor(_)) => self.plain().compare(&other.plain()),
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Number(a), Self::Number(b)) => (a + 0.0).total_cmp(&(b + 0.0)),
            (Self::Text(a), Self::Text(b))
            | (Self::Link(a), Self::Link(b))
            | (Self::Page(a), Self::Page(b))
            | (Self::File(a), Self::File(b)) => a
                .chars()
                .flat_map(char::to_lowercase)
                .cmp(b.chars().flat_map(char::to_lowercase))
                .then_with(|| b.cmp(a)),
            (Self::Date(a), Self::Date(b)) => a.cmp(b),
            (Self::Duration(a), Self::Duration(b)) => moments::seconds(a).total_cmp(&moments::seconds(b)),
            (Self::List(a), Self::List(b)) => a
                .iter()
                .zip(b.iter())
                .map(|(a, b)| a.compare(b))
                .fold(Ordering::Equal, Ordering::then)
                .then(a.len().cmp(&b.len())),
            (Self::Object(a), Self::Object(b)) => {
                let fields = a
                    .fields
                    .iter()
                    .zip(&b.fields)
                    .map(|((a_name, a), (b_name, b))| a_name.cmp(b_name).then_with(|| a.compare(b)));
                fields.fold(Ordering::Equal, Ordering::then).then(a.fields.len().cmp(&b.fields.len()))
            }
            _ => self.rank().cmp(&other.rank()),
        }
    }

    pub fn equals(&self, other: &Self) -> bool {
        self.compare(other).is_eq()
    }

    fn rank(&self) -> (bool, &'static str, bool, bool) {
        (
            !matches!(self, Self::Null),
            self.type_name(),
            matches!(self, Self::Page(_)),
            matches!(self, Self::File(_)),
        )
    }

    /// Roughly the bytes that it takes when written out, counted no further than `limit`.
    pub fn weight(&self, limit: usize) -> usize {
        let add = |total: usize, item: &Self| {
            if total > limit { total } else { total + item.weight(limit - total) }
        };
        match self {
            Self::Text(text) | Self::Link(text) => 8 + text.len(),
            Self::List(items) => items.iter().fold(8, add),
            Self::Object(object) => object.fields.iter().map(|(_, value)| value).fold(8, add),
            _ => 8,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |items: &mut dyn Iterator<Item = String>| items.collect::<Vec<_>>().join(", ");
        match self {
            Self::Null => out.write_str("-"),
            Self::Bool(value) => value.fmt(out),
            Self::Number(number) => number.fmt(out),
            Self::Text(text) => out.write_str(text),
            Self::Date(date) if date.time() == jiff::civil::Time::MIN => date.date().fmt(out),
            Self::Date(date) => date.strftime("%Y-%m-%dT%H:%M:%S").fmt(out),
            Self::Duration(span) => out.write_str(&moments::describe(span)),
            Self::Link(path) | Self::Page(path) | Self::File(path) => {
                write!(out, "[[{}]]", paths::without_md(path))
            }
            Self::Anchor(_) => self.plain().fmt(out),
            Self::List(items) => out.write_str(&joined(&mut items.iter().map(Self::to_string))),
            Self::Object(object) => write!(
                out,
                "{{{}}}",
                joined(&mut object.fields.iter().map(|(name, value)| format!("{name}: {value}")))
            ),
        }
    }
}
