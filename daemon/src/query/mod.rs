//! Dataview queries, answered from the index. Nothing in a query is ever run as code.

mod ast;
mod eval;
mod functions;
mod moments;
mod page;
pub mod parser;
mod value;

use std::cmp::Ordering;
use std::collections::BTreeSet;

use spren_protocol::command;
use spren_protocol::reply::Table;
use spren_protocol::{Error, Result};

use crate::index::{Document, Graph};
use crate::store::fail;
use crate::store::paths;
use crate::vault::View;
use ast::{Clause, Expression, Operator, Output, Query, Source};
use eval::Evaluator;
use value::Value;

const MAX_ROWS: usize = 200_000;

pub fn query(view: &View<'_>, request: &command::Query) -> Result<Table> {
    fail::point("query").map_err(Error::internal)?;
    let query = parser::parse(&request.dql)?;
    let this = request.this.as_deref().map(|name| view.find(name)).transpose()?;
    let evaluator = Evaluator::new(view, this.as_deref());
    let notes = match &query.from {
        Some(source) => select(source, view.graph, this.as_deref())?,
        None => view.graph.notes().map(|note| &*note.path).collect(),
    };
    let mut rows: Vec<Value> = notes.into_iter().map(|path| Value::Page(path.into())).collect();
    if matches!(query.output, Output::Task) {
        rows = rows.iter().map(|page| evaluator.tasks_of(page)).collect::<Result<Vec<_>>>()?.concat();
    }
    let mut group_name = None;
    for clause in &query.clauses {
        rows = run(clause, rows, &evaluator)?;
        if let Clause::Group(key) = clause {
            group_name = Some(key.name.clone());
        }
    }
    // A calendar has no place for a note without a day.
    if let Output::Calendar(day) = &query.output {
        let is_date = Expression::Call("typeof".to_owned(), vec![day.expression.clone()]);
        let is_date = Expression::Chain(
            Box::new(is_date),
            vec![(Operator::Equal, Expression::Literal(Value::text("date")))],
        );
        rows = run(&Clause::Where(is_date), rows, &evaluator)?;
    }
    present(&query, &rows, group_name, &evaluator)
}

fn select<'a>(source: &Source, graph: &'a Graph, this: Option<&'a str>) -> Result<BTreeSet<&'a str>> {
    let notes = |keep: &dyn Fn(&Document) -> bool| {
        graph.notes().filter(|note| keep(note)).map(|note| &*note.path).collect::<BTreeSet<_>>()
    };
    let linked = |target: &str| match (target, this) {
        ("", None) => Err(eval::needs_this()),
        _ => Ok(graph.resolve(target, this.unwrap_or_default()).map(|found| found.path)),
    };
    Ok(match source {
        Source::Tag(tag) => notes(&|note| note.has_tag(tag)),
        Source::Path(path) => notes(&|note| {
            paths::is_within(&note.path, path.trim_matches('/')) || paths::without_md(&note.path) == path
        }),
        Source::LinksTo(target) => {
            let inbound = match linked(target)? {
                Some(path) => graph.incoming(path),
                // Notes can link to one that has not been written yet.
                None => graph.mentioning(target).map(|note| &*note.path).collect(),
            };
            notes(&|note| inbound.contains(&*note.path))
        }
        Source::LinksFrom(target) => {
            let outbound = linked(target)?
                .and_then(|path| graph.get(path))
                .map(|note| graph.outgoing(note))
                .unwrap_or_default();
            notes(&|note| outbound.contains(&*note.path))
        }
        Source::Not(inner) => &notes(&|_| true) - &select(inner, graph, this)?,
        Source::And(a, b) => &select(a, graph, this)? & &select(b, graph, this)?,
        Source::Or(a, b) => &select(a, graph, this)? | &select(b, graph, this)?,
    })
}

fn run(clause: &Clause, mut rows: Vec<Value>, evaluator: &Evaluator<'_>) -> Result<Vec<Value>> {
    match clause {
        Clause::Where(condition) => {
            let kept =
                rows.into_iter().map(|row| Ok(evaluator.eval(condition, &row)?.is_truthy().then_some(row)));
            kept.filter_map(Result::transpose).collect()
        }
        Clause::Limit(count) => {
            rows.truncate(*count);
            Ok(rows)
        }
        Clause::Sort(keys) => {
            let keyed = rows.into_iter().map(|row| {
                Ok((keys.iter().map(|(key, _)| evaluator.eval(key, &row)).collect::<Result<Vec<_>>>()?, row))
            });
            let mut keyed = keyed.collect::<Result<Vec<_>>>()?;
            keyed.sort_by(|(a, _), (b, _)| {
                let orders =
                    a.iter().zip(b).zip(keys).map(
                        |((a, b), (_, descending))| if *descending { b.compare(a) } else { a.compare(b) },
                    );
                orders.fold(Ordering::Equal, Ordering::then)
            });
            Ok(keyed.into_iter().map(|(_, row)| row).collect())
        }
        Clause::Group(key) => {
            let mut keyed = rows
                .into_iter()
                .map(|row| Ok((evaluator.eval(&key.expression, &row)?, row)))
                .collect::<Result<Vec<_>>>()?;
            keyed.sort_by(|(a, _), (b, _)| a.compare(b));
            let group = |members: &[(Value, Value)]| {
                let rows = Value::list(members.iter().map(|(_, row)| row.clone()));
                Value::object([
                    ("key", members[0].0.clone()),
                    (&key.name, members[0].0.clone()),
                    ("rows", rows),
                ])
            };
            Ok(keyed.chunk_by(|(a, _), (b, _)| a.compare(b).is_eq()).map(group).collect())
        }
        Clause::Flatten(field) => {
            let mut flat = Vec::new();
            for row in rows {
                let value = evaluator.eval(&field.expression, &row)?;
                flat.extend(value.items().iter().map(|item| row.with(&field.name, item.clone())));
                if flat.len() > MAX_ROWS {
                    return Err(Error::limit(
                        format!("FLATTEN makes over {MAX_ROWS} rows"),
                        "narrow the query with FROM or WHERE first",
                    ));
                }
            }
            Ok(flat)
        }
    }
}

fn present(
    query: &Query,
    rows: &[Value],
    group_name: Option<String>,
    evaluator: &Evaluator<'_>,
) -> Result<Table> {
    let (fields, with_id) = match &query.output {
        Output::Fields { fields, with_id } => (fields.as_slice(), *with_id || fields.is_empty()),
        Output::Calendar(day) => (std::slice::from_ref(day), true),
        Output::Task => return present_tasks(rows, group_name, evaluator),
    };
    let id = |row: &Value| {
        if group_name.is_some() {
            evaluator.field(row, "key")
        } else {
            evaluator.field(&evaluator.field(row, "file")?, "link")
        }
    };
    let cells = |row: &Value| {
        let values = with_id
            .then(|| id(row))
            .into_iter()
            .chain(fields.iter().map(|field| evaluator.eval(&field.expression, row)));
        values.map(|value| evaluator.to_json(&value?)).collect::<Result<Vec<_>>>()
    };
    let id_column = with_id.then(|| group_name.clone().unwrap_or_else(|| "File".to_owned()));
    Ok(Table {
        columns: id_column.into_iter().chain(fields.iter().map(|field| field.name.clone())).collect(),
        rows: rows.iter().map(cells).collect::<Result<_>>()?,
    })
}

/// A task brings its children, each once.
fn present_tasks(rows: &[Value], group_name: Option<String>, evaluator: &Evaluator<'_>) -> Result<Table> {
    let columns =
        group_name.iter().cloned().chain(["File", "line", "status", "text"].map(str::to_owned)).collect();
    let mut table = Table { columns, rows: Vec::new() };
    let groups: Vec<(Option<Value>, Value)> = match group_name {
        Some(_) => rows
            .iter()
            .map(|row| Ok((Some(evaluator.field(row, "key")?), evaluator.field(row, "rows")?)))
            .collect::<Result<_>>()?,
        None => vec![(None, Value::list(rows.iter().cloned()))],
    };
    for (key, tasks) in groups {
        let mut shown = BTreeSet::new();
        let mut stack: Vec<Value> = tasks.items().iter().rev().cloned().collect();
        while let Some(task) = stack.pop() {
            let cells = ["path", "line", "status", "text"]
                .iter()
                .map(|name| evaluator.field(&task, name))
                .collect::<Result<Vec<_>>>()?;
            if matches!(cells[0], Value::Null) {
                stack.extend(
                    evaluator
                        .field(&task, "rows")?
                        .items()
                        .iter()
                        .rev()
                        .filter(|row| row.is_truthy())
                        .cloned(),
                );
            } else if shown.insert((cells[0].to_string(), cells[1].to_string())) {
                table.rows.push(
                    key.iter().chain(&cells).map(|cell| evaluator.to_json(cell)).collect::<Result<_>>()?,
                );
                stack.extend(evaluator.field(&task, "children")?.items().iter().rev().cloned());
            }
        }
    }
    Ok(table)
}
