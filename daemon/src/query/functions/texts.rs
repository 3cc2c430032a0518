//! The functions of text.

use std::cell::RefCell;
use std::rc::Rc;

use fancy_regex::{Regex, RegexBuilder};
use spren_protocol::{Error, Result};

use crate::query::eval::Evaluator;
use crate::query::value::Value::{self, Bool, Null, Number, Text};

/// `None` if it is no such function, or the arguments do not fit.
pub fn apply(evaluator: &Evaluator<'_>, name: &str, arguments: &[Value]) -> Result<Option<Value>> {
    // Replacing and padding can multiply the size of their input.
    let product = |a: usize, b: usize| evaluator.spend(a.saturating_add(1).saturating_mul(b));
    let third_text =
        |usual: &str| if let Some(Text(own)) = arguments.get(2) { own.to_string() } else { usual.to_owned() };
    let third_number = || if let Some(Number(own)) = arguments.get(2) { *own as usize } else { usize::MAX };
    Ok(Some(match (name, arguments) {
        ("startswith" | "endswith" | "regextest" | "regexmatch" | "containsword", [Null, _] | [_, Null]) => {
            Bool(false)
        }
        ("number", [Text(text)]) => {
            let found = regex(r"-?[0-9]+(\.[0-9]+)?")?.find(text).map_err(refused)?;
            found.and_then(|found| found.as_str().parse().ok()).map_or(Null, Number)
        }
        ("lower", [Text(text)]) => Value::text(&text.to_lowercase()),
        ("upper", [Text(text)]) => Value::text(&text.to_uppercase()),
        ("startswith", [Text(text), Text(start)]) => Bool(text.starts_with(&**start)),
        ("endswith", [Text(text), Text(end)]) => Bool(text.ends_with(&**end)),
        ("containsword", [Text(text), Text(word)]) => {
            Bool(is_match(&format!(r"(?i)\b{}\b", fancy_regex::escape(word)), text)?)
        }
        ("regextest", [Text(pattern), Text(text)]) => Bool(is_match(pattern, text)?),
        ("regexmatch", [Text(pattern), Text(text)]) => Bool(is_match(&format!("^(?:{pattern})$"), text)?),
        ("replace", [Text(text), Text(old), Text(new)]) => {
            product(text.matches(&**old).count(), new.len())?;
            Value::text(&text.replace(&**old, new))
        }
        ("regexreplace", [Text(text), Text(pattern), Text(new)]) => {
            product(text.len(), new.len())?;
            // In JavaScript, `$1st` is the first group and two letters.
            let new = regex(r"\$([0-9])")?.replace_all(new, "$${$1}").replace("$&", "${0}");
            Value::text(&regex(pattern)?.try_replacen(text, 0, new).map_err(refused)?)
        }
        ("split", [Text(text), Text(pattern)] | [Text(text), Text(pattern), Number(_)]) => {
            Value::list(split(text, pattern)?.into_iter().take(third_number()).map(Value::text))
        }
        ("substring", [Text(text), Number(start), ..]) => {
            let (start, end) = (*start as usize, third_number());
            Value::text(&text.chars().take(start.max(end)).skip(start.min(end)).collect::<String>())
        }
        ("truncate", [Text(text), Number(length), ..]) if text.chars().count() <= *length as usize => {
            Text(text.clone())
        }
        ("truncate", [Text(text), Number(length), ..]) => {
            let ending = third_text("...");
            Value::text(
                &(text
                    .chars()
                    .take((*length as usize).saturating_sub(ending.chars().count()))
                    .collect::<String>()
                    + &ending),
            )
        }
        ("padleft" | "padright", [Text(text), Number(length), ..]) => {
            let missing = (*length as usize).saturating_sub(text.chars().count());
            product(missing, 4)?;
            let padding: String = third_text(" ").chars().cycle().take(missing).collect();
            Value::text(&if name == "padleft" { padding + text } else { format!("{text}{padding}") })
        }
        _ => return Ok(None),
    }))
}

/// As JavaScript splits: what the pattern captures is kept, and an empty match at either end parts nothing.
fn split<'t>(text: &'t str, pattern: &str) -> Result<Vec<&'t str>> {
    let mut pieces = Vec::new();
    let mut start = 0;
    for found in regex(pattern)?.captures_iter(text) {
        let found = found.map_err(refused)?;
        let Some(whole) = found.get(0).filter(|whole| whole.end() > start && whole.start() < text.len())
        else {
            continue;
        };
        pieces.push(&text[start..whole.start()]);
        pieces.extend(found.iter().skip(1).map(|group| group.map_or("", |group| group.as_str())));
        start = whole.end();
    }
    pieces.push(&text[start..]);
    Ok(pieces)
}

fn is_match(pattern: &str, text: &str) -> Result<bool> {
    regex(pattern)?.is_match(text).map_err(refused)
}

/// A query uses the same few patterns for every row, and compiling one costs more than matching it.
fn regex(pattern: &str) -> Result<Rc<Regex>> {
    thread_local!(static LAST: RefCell<Vec<Rc<Regex>>> = const { RefCell::new(Vec::new()) });
    LAST.with_borrow_mut(|last| {
        if let Some(known) = last.iter().find(|known| known.as_str() == pattern) {
            return Ok(known.clone());
        }
        let compiled = Rc::new(
            RegexBuilder::new(pattern)
                .delegate_size_limit(1 << 20)
                .backtrack_limit(100_000)
                .build()
                .map_err(refused)?,
        );
        last.truncate(7);
        last.insert(0, compiled.clone());
        Ok(compiled)
    })
}

fn refused(cause: fancy_regex::Error) -> Error {
    Error::invalid(
        format!("the regular expression cannot be used: {cause}"),
        "correct or simplify the pattern",
    )
}
