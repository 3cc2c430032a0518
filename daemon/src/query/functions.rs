//! The functions that a Dataview query can call.

use regex::{Regex, RegexBuilder};
use spren_protocol::{Error, Result};

use super::ast::{Expression, Operator};
use super::eval::{Evaluator, operate};
use super::moments;
use super::value::Value::{self, Bool, Date, Duration, Link, List, Null, Number, Object, Text};
use crate::note::dates;
use crate::store::paths;

pub const NAMES: [&str; 39] = [
    "all",
    "any",
    "average",
    "choice",
    "contains",
    "date",
    "dateformat",
    "default",
    "dur",
    "econtains",
    "endswith",
    "filter",
    "flat",
    "icontains",
    "join",
    "length",
    "link",
    "list",
    "lower",
    "map",
    "max",
    "min",
    "none",
    "nonnull",
    "number",
    "regexmatch",
    "regexreplace",
    "regextest",
    "replace",
    "reverse",
    "round",
    "sort",
    "split",
    "startswith",
    "string",
    "striptime",
    "sum",
    "typeof",
    "upper",
];

/// These apply to each item when their first argument is a list.
const PER_ITEM: [&str; 13] = [
    "date",
    "dateformat",
    "default",
    "dur",
    "endswith",
    "link",
    "lower",
    "number",
    "regexreplace",
    "replace",
    "round",
    "striptime",
    "upper",
];

pub fn call(evaluator: &Evaluator<'_>, name: &str, arguments: &[Expression], row: &Value) -> Result<Value> {
    if let [list, Expression::Lambda(parameter, body)] = arguments {
        let list = evaluator.eval(list, row)?;
        let items = if matches!(list, Null) { &[] } else { list.items() };
        let results = items
            .iter()
            .map(|item| evaluator.eval(body, &row.with(parameter, item.clone())))
            .collect::<Result<Vec<_>>>()?;
        return match name {
            "map" => Ok(Value::list(results)),
            "filter" => Ok(Value::list(
                items.iter().zip(&results).filter(|(_, keep)| keep.is_truthy()).map(|(item, _)| item.clone()),
            )),
            "any" | "all" | "none" => apply(evaluator, name, &[Value::list(results)]),
            _ => Err(misused(name, &[list])),
        };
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
        return items
            .iter()
            .map(|item| apply(evaluator, name, &[std::slice::from_ref(item), rest].concat()))
            .collect::<Result<_>>()
            .map(List);
    }
    let all = || if let [only] = arguments { only.items() } else { arguments }.iter();
    let total = || {
        all()
            .filter(|item| !matches!(item, Null))
            .cloned()
            .reduce(|a, b| operate(Operator::Add, &a, &b))
            .unwrap_or(Null)
    };
    // Replacing and joining can multiply the size of their input.
    let product = |a: usize, b: usize| evaluator.spend(a.saturating_add(1).saturating_mul(b));
    Ok(match (name, arguments) {
        ("list", _) => Value::list(arguments.iter().cloned()),
        ("any", _) => Bool(all().any(Value::is_truthy)),
        ("all", _) => Bool(all().all(Value::is_truthy)),
        ("none", _) => Bool(!all().any(Value::is_truthy)),
        ("min", _) => all().min_by(|a, b| a.compare(b)).cloned().unwrap_or(Null),
        ("max", _) => all().max_by(|a, b| a.compare(b)).cloned().unwrap_or(Null),
        ("sum", [_]) => total(),
        ("average", [_]) => operate(Operator::Divide, &total(), &Value::count(all().count())),
        ("nonnull", _) => Value::list(all().filter(|item| !matches!(item, Null)).cloned()),
        ("choice", [condition, yes, no]) => if condition.is_truthy() { yes } else { no }.clone(),
        ("default", [Null, fallback]) => fallback.clone(),
        ("default", [value, _])
        | ("date", [value @ Date(_)])
        | ("dur", [value @ Duration(_)])
        | ("number", [value @ Number(_)])
        | ("link", [value @ Link(_), ..]) => value.clone(),
        ("typeof", [value]) => Value::text(value.type_name()),
        ("string", [value]) => Value::text(&value.to_string()),
        ("contains" | "icontains" | "econtains", [whole, part]) => Bool(contains(name, whole, part)),
        ("length", [Text(text)]) => Value::count(text.chars().count()),
        ("length", [Object(object)]) => Value::count(object.fields.len()),
        ("length", [Null]) => Value::count(0),
        ("length", [value]) => Value::count(value.items().len()),
        ("startswith" | "endswith" | "regextest" | "regexmatch", [Null, _] | [_, Null]) => Bool(false),
        (_, [Null, ..]) => Null,

        ("date", [Text(text)]) => {
            moments::shorthand(text, evaluator.now).or_else(|| moments::parse_date(text)).map_or(Null, Date)
        }
        ("date", [Link(path)]) => dates::first_iso(paths::name(path)).map_or(Null, super::page::day),
        ("dur", [Text(text)]) => moments::parse_duration(text).map_or(Null, |span| Duration(span.into())),
        ("dateformat", [Date(date), Text(pattern)]) => Value::text(&moments::format(*date, pattern)?),
        ("striptime", [Date(date)]) => super::page::day(date.date()),
        ("link", [Text(target)] | [Text(target), _]) => evaluator.link(crate::vault::bare_target(target))?,
        ("number", [Text(text)]) => regex(r"-?[0-9]+(\.[0-9]+)?")?
            .find(text)
            .and_then(|found| found.as_str().parse().ok())
            .map_or(Null, Number),
        ("round", [Number(number)]) => Number(number.round()),
        ("round", [Number(number), Number(digits)]) => {
            Number((number * 10f64.powf(*digits)).round() / 10f64.powf(*digits))
        }
        ("lower", [Text(text)]) => Value::text(&text.to_lowercase()),
        ("upper", [Text(text)]) => Value::text(&text.to_uppercase()),
        ("startswith", [Text(text), Text(start)]) => Bool(text.starts_with(&**start)),
        ("endswith", [Text(text), Text(end)]) => Bool(text.ends_with(&**end)),
        ("replace", [Text(text), Text(old), Text(new)]) => {
            product(text.matches(&**old).count(), new.len())
                .map(|()| Value::text(&text.replace(&**old, new)))?
        }
        ("regextest", [Text(pattern), Text(text)]) => Bool(regex(pattern)?.is_match(text)),
        ("regexmatch", [Text(pattern), Text(text)]) => {
            Bool(regex(&format!("^(?:{pattern})$"))?.is_match(text))
        }
        ("regexreplace", [Text(text), Text(pattern), Text(new)]) => product(text.len(), new.len())
            .and_then(|()| regex(pattern))
            .map(|pattern| Value::text(&pattern.replace_all(text, &**new)))?,
        ("split", [Text(text), Text(pattern)]) => Value::list(regex(pattern)?.split(text).map(Value::text)),
        ("join", [list] | [list, Text(_)]) => {
            let separator = arguments.get(1).map_or_else(|| ", ".to_owned(), Value::to_string);
            product(list.items().len(), separator.len())?;
            Value::text(&list.items().iter().map(Value::to_string).collect::<Vec<_>>().join(&separator))
        }
        ("flat", [list]) => Value::list(list.items().iter().flat_map(Value::items).cloned()),
        ("reverse", [list]) => Value::list(list.items().iter().rev().cloned()),
        ("sort", [list]) => {
            let mut items = list.items().to_vec();
            items.sort_by(Value::compare);
            Value::list(items)
        }
        // One note with a field of another type must not fail the whole query.
        ("date" | "dur" | "number" | "lower" | "upper" | "striptime" | "round" | "link", [_])
        | (
            "dateformat" | "round" | "split" | "startswith" | "endswith" | "regextest" | "regexmatch",
            [_, _],
        )
        | ("replace" | "regexreplace", [_, _, _]) => Null,
        _ => return Err(misused(name, arguments)),
    })
}

fn contains(name: &str, whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (List(items), _) if name == "econtains" => items.iter().any(|item| item.equals(part)),
        (List(items), _) => items.iter().any(|item| contains(name, item, part)),
        (Text(whole), Text(part)) if name == "icontains" => {
            whole.to_lowercase().contains(&part.to_lowercase())
        }
        (Text(whole), Text(part)) => whole.contains(&**part),
        (Object(object), Text(key)) => object.fields.iter().any(|(own, _)| **own == **key),
        _ => whole.equals(part),
    }
}

/// A query uses the same few patterns for every row, and compiling one costs more than matching it.
fn regex(pattern: &str) -> Result<Regex> {
    thread_local!(static LAST: std::cell::RefCell<Vec<Regex>> = const { std::cell::RefCell::new(Vec::new()) });
    LAST.with_borrow_mut(|last| {
        if let Some(known) = last.iter().find(|known| known.as_str() == pattern) {
            return Ok(known.clone());
        }
        let compiled = RegexBuilder::new(pattern).size_limit(1 << 20).build();
        let compiled = compiled.map_err(|cause| {
            Error::invalid(
                cause.to_string(),
                "correct the pattern; look-around and backreferences are not supported",
            )
        })?;
        last.truncate(7);
        last.insert(0, compiled.clone());
        Ok(compiled)
    })
}

fn misused(name: &str, arguments: &[Value]) -> Error {
    let types = arguments.iter().map(Value::type_name).collect::<Vec<_>>().join(", ");
    Error::invalid(
        format!("`{name}` cannot be called with ({types})"),
        "check its arguments against Dataview's documentation",
    )
}
