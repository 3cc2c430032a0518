//! The functions that a Dataview query can call.

mod lists;
mod texts;

use spren_protocol::{Error, Result};

use super::ast::Expression;
use super::eval::{Evaluator, FILE_FIELDS};
use super::moments;
use super::value::Anchor;
use super::value::Value::{self, Bool, Date, Duration, File, Link, List, Null, Number, Object, Text};
use crate::note::{dates, link};
use crate::store::paths;

pub const NAMES: [&str; 64] = [
    "all",
    "any",
    "array",
    "average",
    "ceil",
    "choice",
    "contains",
    "containsword",
    "date",
    "dateformat",
    "default",
    "display",
    "dur",
    "durationformat",
    "econtains",
    "elink",
    "embed",
    "endswith",
    "extract",
    "filter",
    "firstvalue",
    "flat",
    "floor",
    "icontains",
    "join",
    "ldefault",
    "length",
    "link",
    "list",
    "localtime",
    "lower",
    "map",
    "max",
    "maxby",
    "meta",
    "min",
    "minby",
    "none",
    "nonnull",
    "number",
    "object",
    "padleft",
    "padright",
    "product",
    "reduce",
    "regexmatch",
    "regexreplace",
    "regextest",
    "replace",
    "reverse",
    "round",
    "slice",
    "sort",
    "split",
    "startswith",
    "string",
    "striptime",
    "substring",
    "sum",
    "trunc",
    "truncate",
    "typeof",
    "unique",
    "upper",
];

/// These apply to each item when their first argument is a list.
const PER_ITEM: [&str; 26] = [
    "ceil",
    "containsword",
    "date",
    "dateformat",
    "default",
    "dur",
    "durationformat",
    "elink",
    "embed",
    "endswith",
    "floor",
    "link",
    "localtime",
    "lower",
    "meta",
    "number",
    "padleft",
    "padright",
    "regexreplace",
    "replace",
    "round",
    "striptime",
    "substring",
    "trunc",
    "truncate",
    "upper",
];

pub fn call(evaluator: &Evaluator<'_>, name: &str, arguments: &[Expression], row: &Value) -> Result<Value> {
    if let [list, lambda @ Expression::Lambda(..)] = arguments {
        return lists::with_lambda(evaluator, name, &evaluator.eval(list, row)?, lambda, row);
    }
    apply(
        evaluator,
        name,
        &arguments.iter().map(|argument| evaluator.eval(argument, row)).collect::<Result<Vec<_>>>()?,
    )
}

fn apply(evaluator: &Evaluator<'_>, name: &str, arguments: &[Value]) -> Result<Value> {
    if let [List(items), rest @ ..] = arguments
        && PER_ITEM.contains(&name)
    {
        let each =
            items.iter().map(|item| apply(evaluator, name, &[std::slice::from_ref(item), rest].concat()));
        return each.collect::<Result<_>>().map(List);
    }
    if let Some(value) = of_links(evaluator, name, arguments)?.or_else(|| of_anything(name, arguments)) {
        return Ok(value);
    }
    if let Some(value) = lists::apply(evaluator, name, arguments)? {
        return Ok(value);
    }
    let arguments = &Vec::from_iter(arguments.iter().map(Value::plain));
    if let Some(value) = texts::apply(evaluator, name, arguments)? {
        return Ok(value);
    }
    Ok(match (name, arguments.as_slice()) {
        ("date", [value @ Date(_), ..])
        | ("localtime", [value @ Date(_)])
        | ("dur", [value @ Duration(_)])
        | ("number", [value @ Number(_)]) => value.clone(),
        ("contains" | "icontains" | "econtains", [whole, part]) => Bool(contains(name, whole, part)),
        ("length", [Text(text)]) => Value::count(text.chars().count()),
        ("length", [Object(object)]) => Value::count(object.fields.len()),
        ("length", [Null]) => Value::count(0),
        ("length", [value]) => Value::count(value.items().len()),
        (_, [Null, ..]) => Null,
        ("extract", [whole, keys @ ..]) => {
            let keys = Vec::from_iter(keys.iter().map(Value::to_string));
            Value::object(
                keys.iter()
                    .map(|key| Ok((key.as_str(), evaluator.field(whole, key)?)))
                    .collect::<Result<Vec<_>>>()?,
            )
        }
        ("date", [Text(text)]) => {
            moments::shorthand(text, evaluator.now).or_else(|| moments::parse_date(text)).map_or(Null, Date)
        }
        ("date", [Text(text), Text(pattern)]) => moments::parse_as(text, pattern).map_or(Null, Date),
        ("date", [Link(path)]) => dates::first_iso(paths::name(path)).map_or(Null, super::page::day),
        ("dur", [Text(text)]) => moments::parse_duration(text).map_or(Null, |span| Duration(span.into())),
        ("dateformat", [Date(date), Text(pattern)]) => Value::text(&moments::format(*date, pattern)?),
        ("durationformat", [Duration(span), Text(pattern)]) => {
            Value::text(&moments::format_duration(span, pattern))
        }
        ("striptime", [Date(date)]) => super::page::day(date.date()),
        ("round", [Number(number)]) => Number(number.round()),
        ("round", [Number(number), Number(digits)]) => {
            Number((number * 10f64.powf(*digits)).round() / 10f64.powf(*digits))
        }
        ("floor", [Number(number)]) => Number(number.floor()),
        ("ceil", [Number(number)]) => Number(number.ceil()),
        ("trunc", [Number(number)]) => Number(number.trunc()),
        // One note with a field of another type must not fail the whole query.
        _ if takes(name).contains(&arguments.len()) => Null,
        _ => return Err(misused(name, arguments)),
    })
}

/// How many arguments a function of single values takes.
fn takes(name: &str) -> std::ops::Range<usize> {
    match name {
        "dur" | "number" | "lower" | "upper" | "striptime" | "floor" | "ceil" | "trunc" | "localtime"
        | "meta" => 1..2,
        "date" | "round" | "link" | "embed" | "elink" => 1..3,
        "dateformat" | "durationformat" | "startswith" | "endswith" | "regextest" | "regexmatch"
        | "containsword" => 2..3,
        "split" | "padleft" | "padright" | "substring" | "truncate" => 2..4,
        "replace" | "regexreplace" => 3..4,
        _ => 0..0,
    }
}

fn of_anything(name: &str, arguments: &[Value]) -> Option<Value> {
    Some(match (name, arguments) {
        ("choice", [condition, yes, no]) => if condition.is_truthy() { yes } else { no }.clone(),
        ("default" | "ldefault", [value, fallback]) => {
            if matches!(value.plain(), Null) { fallback } else { value }.clone()
        }
        ("typeof", [value]) => Value::text(value.type_name()),
        ("string", [value]) => Value::text(&value.to_string()),
        ("display", [value]) => Value::text(&displayed(value)),
        ("object", pairs) if pairs.len().is_multiple_of(2) => {
            let keys = Vec::from_iter(pairs.iter().step_by(2).map(Value::to_string));
            Value::object(keys.iter().map(String::as_str).zip(pairs.iter().skip(1).step_by(2).cloned()))
        }
        _ => return None,
    })
}

fn of_links(evaluator: &Evaluator<'_>, name: &str, arguments: &[Value]) -> Result<Option<Value>> {
    let [first, rest @ ..] = arguments else { return Ok(None) };
    let anchor = match first {
        Text(target) if name == "link" => {
            evaluator.link(target.trim_start_matches("[[").trim_end_matches("]]"))?.anchor()
        }
        Text(address) if name == "elink" => {
            return Ok(Some(Value::text(&format!("[{}]({address})", rest.first().unwrap_or(first)))));
        }
        other => other.anchor(),
    };
    let Some(anchor) = anchor else { return Ok(None) };
    Ok(Some(match (name, rest) {
        ("link", []) => Anchor { is_section: false, ..anchor }.into(),
        ("link", [label]) => Anchor { label: Some(label.to_string()), is_section: false, ..anchor }.into(),
        ("embed", [] | [_]) => {
            Anchor { is_embed: rest.first().is_none_or(Value::is_truthy), is_section: false, ..anchor }.into()
        }
        ("meta", []) => {
            let (kind, subpath) = match anchor.subpath.as_deref() {
                Some(subpath) => subpath
                    .strip_prefix('^')
                    .map_or(("header", Value::text(subpath)), |id| ("block", Value::text(id))),
                None => ("file", Null),
            };
            Value::object([
                ("display", anchor.label.as_deref().map_or(Null, Value::text)),
                ("embed", Bool(anchor.is_embed)),
                ("path", Text(anchor.path)),
                ("subpath", subpath),
                ("type", Value::text(kind)),
            ])
        }
        _ => return Ok(None),
    }))
}

fn displayed(value: &Value) -> String {
    match (value, value.anchor()) {
        (_, Some(anchor)) => anchor.label.unwrap_or_else(|| paths::stem(&anchor.path).to_owned()),
        (Null, _) => String::new(),
        (Text(text), _) => link::display(text).replace("**", ""),
        (Date(date), _) => date.strftime("%B %-d, %Y").to_string(),
        (List(items), _) => Vec::from_iter(items.iter().map(displayed)).join(", "),
        _ => value.to_string(),
    }
}

fn contains(name: &str, whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (List(items), _) if name == "econtains" => items.iter().any(|item| item.equals(part)),
        (List(items), _) => items.iter().any(|item| contains(name, &item.plain(), part)),
        (Text(whole), Text(part)) if name == "icontains" => {
            whole.to_lowercase().contains(&part.to_lowercase())
        }
        (Text(whole), Text(part)) => whole.contains(&**part),
        (Object(object), Text(key)) => object.fields.iter().any(|(own, _)| **own == **key),
        (File(_), Text(key)) => FILE_FIELDS.contains(&&**key),
        _ => whole.equals(part),
    }
}

fn misused(name: &str, arguments: &[Value]) -> Error {
    let types = arguments.iter().map(Value::type_name).collect::<Vec<_>>().join(", ");
    Error::invalid(
        format!("`{name}` cannot be called with ({types})"),
        "check its arguments against Dataview's documentation",
    )
}
