//! The functions of lists.

use spren_protocol::Result;

use super::misused;
use crate::query::ast::{Expression, Operator};
use crate::query::eval::Evaluator;
use crate::query::value::Value::{self, Bool, List, Null, Number, Text};

const OPERATORS: [(&str, Operator); 4] =
    [("+", Operator::Add), ("-", Operator::Subtract), ("*", Operator::Multiply), ("/", Operator::Divide)];

pub fn with_lambda(
    evaluator: &Evaluator<'_>,
    name: &str,
    list: &Value,
    lambda: &Expression,
    row: &Value,
) -> Result<Value> {
    let items = if matches!(list, Null) { &[] } else { list.items() };
    if name == "reduce" {
        let Some((first, rest)) = items.split_first() else { return Ok(Null) };
        return rest
            .iter()
            .try_fold(first.clone(), |total, item| evaluator.apply(lambda, &[total, item.clone()], row));
    }
    let results = items
        .iter()
        .map(|item| evaluator.apply(lambda, std::slice::from_ref(item), row))
        .collect::<Result<Vec<_>>>()?;
    let mut keyed: Vec<(&Value, &Value)> = items.iter().zip(&results).collect();
    if ["sort", "minby", "maxby"].contains(&name) {
        keyed.retain(|(_, key)| name == "sort" || !matches!(key, Null));
        keyed.sort_by(|a, b| if name == "maxby" { b.1.compare(a.1) } else { a.1.compare(b.1) });
    }
    Ok(match name {
        "map" => Value::list(results),
        "filter" => {
            Value::list(keyed.into_iter().filter(|(_, keep)| keep.is_truthy()).map(|(item, _)| item.clone()))
        }
        "sort" => Value::list(keyed.into_iter().map(|(item, _)| item.clone())),
        "minby" | "maxby" => keyed.first().map_or(Null, |(item, _)| (*item).clone()),
        "any" | "all" | "none" => apply(evaluator, name, &[Value::list(results)])?.unwrap_or(Null),
        _ => return Err(misused(name, std::slice::from_ref(list))),
    })
}

/// `None` if it is no such function, or the arguments do not fit.
pub fn apply(evaluator: &Evaluator<'_>, name: &str, arguments: &[Value]) -> Result<Option<Value>> {
    let all = || if let [only] = arguments { only.items() } else { arguments }.iter();
    let present = || all().filter(|item| !matches!(item, Null)).cloned();
    let reduced = |list: &Value, operator: Operator| {
        let mut items = list.items().iter().filter(|item| !matches!(item, Null));
        let first = items.next().cloned().unwrap_or(Null);
        items.try_fold(first, |total, item| evaluator.operate(operator, &total, item))
    };
    Ok(Some(match (name, arguments) {
        ("list" | "array", _) => Value::list(arguments.iter().cloned()),
        ("any", _) => Bool(all().any(Value::is_truthy)),
        ("all", _) => Bool(all().all(Value::is_truthy)),
        ("none", _) => Bool(!all().any(Value::is_truthy)),
        ("min", _) => all().min_by(|a, b| a.compare(b)).cloned().unwrap_or(Null),
        ("max", _) => all().max_by(|a, b| a.compare(b)).cloned().unwrap_or(Null),
        ("nonnull", _) => Value::list(present()),
        ("firstvalue", _) => present().next().unwrap_or(Null),
        (_, [Null, ..]) => return Ok(None),
        ("sum", [list]) => reduced(list, Operator::Add)?,
        ("product", [list]) => reduced(list, Operator::Multiply)?,
        ("average", [list]) => evaluator.operate(
            Operator::Divide,
            &reduced(list, Operator::Add)?,
            &Value::count(all().count()),
        )?,
        ("reduce", [list, Text(sign)]) => match OPERATORS.iter().find(|(own, _)| **own == **sign) {
            Some((_, operator)) => reduced(list, *operator)?,
            None if **sign == *"&" => Bool(list.items().iter().all(Value::is_truthy)),
            None if **sign == *"|" => Bool(list.items().iter().any(Value::is_truthy)),
            None => return Ok(None),
        },
        ("join", [list] | [list, Text(_)]) => {
            let separator = arguments.get(1).map_or_else(|| ", ".to_owned(), Value::to_string);
            evaluator.spend(list.items().len().saturating_mul(separator.len()))?;
            Value::text(&list.items().iter().map(Value::to_string).collect::<Vec<_>>().join(&separator))
        }
        ("flat", [list]) => Value::list(flattened(list, 1)),
        ("flat", [list, Number(depth)]) => Value::list(flattened(list, *depth as usize)),
        ("reverse", [Text(text)]) => Value::text(&text.chars().rev().collect::<String>()),
        ("reverse", [list]) => Value::list(list.items().iter().rev().cloned()),
        ("sort", [list]) => {
            let mut items = list.items().to_vec();
            items.sort_by(Value::compare);
            Value::list(items)
        }
        ("unique", [list]) => {
            let mut items: Vec<(usize, &Value)> = list.items().iter().enumerate().collect();
            items.sort_by(|a, b| a.1.compare(b.1));
            items.dedup_by(|a, b| a.1.equals(b.1));
            items.sort_by_key(|(nth, _)| *nth);
            Value::list(items.into_iter().map(|(_, item)| item.clone()))
        }
        ("slice", [list, bounds @ ..]) if bounds.len() <= 2 => {
            let items = list.items();
            let bound = |nth: usize, usual: usize| match bounds.get(nth) {
                Some(Number(at)) if *at < 0.0 => items.len().saturating_sub(-at as usize),
                Some(Number(at)) => items.len().min(*at as usize),
                _ => usual,
            };
            Value::list(items.get(bound(0, 0)..bound(1, items.len())).unwrap_or_default().iter().cloned())
        }
        _ => return Ok(None),
    }))
}

fn flattened(list: &Value, depth: usize) -> Vec<Value> {
    let opened = |item: &Value| {
        if depth > 0 && matches!(item, List(_)) { flattened(item, depth - 1) } else { vec![item.clone()] }
    };
    list.items().iter().flat_map(opened).collect()
}
