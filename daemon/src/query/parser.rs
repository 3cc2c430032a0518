//! The Dataview query language, with winnow. What is not supported is refused by name and position.

use spren_protocol::{Error, ErrorKind, Result};
use winnow::ascii::{digit1, multispace1};
use winnow::combinator::{
    alt, cut_err, delimited, empty, eof, fail, not, opt, preceded, repeat, separated, terminated,
};
use winnow::error::{ContextError, ErrMode};
use winnow::prelude::*;
use winnow::token::{any, none_of, one_of, take_till, take_until, take_while};

use super::ast::{Clause, Expression, Named, Operator, Output, Query, Source};
use super::value::Value;
use super::{functions, moments};

const MAX_BYTES: usize = 16 << 10;
const MAX_DEPTH: usize = 32;
const MAX_CLAUSES: usize = 32;
const RESERVED: [&str; 9] = ["from", "where", "sort", "group", "flatten", "limit", "and", "or", "as"];

/// From the loosest binding to the tightest.
const OPERATORS: [&[(&str, Operator)]; 5] = [
    &[("or", Operator::Or), ("|", Operator::Or)],
    &[("and", Operator::And), ("&", Operator::And)],
    &[
        ("!=", Operator::NotEqual),
        ("<=", Operator::AtMost),
        (">=", Operator::AtLeast),
        ("==", Operator::Equal),
        ("=", Operator::Equal),
        ("<", Operator::Less),
        (">", Operator::Greater),
    ],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

#[derive(Debug, Clone, Copy)]
enum Fault {
    Expected(&'static str),
    UnknownFunction,
    TooDeep,
}

type Parsed<T> = ModalResult<T, ContextError<Fault>>;

pub fn parse(text: &str) -> Result<Query> {
    if text.len() > MAX_BYTES {
        return Err(Error::limit(format!("the query is over {} KiB", MAX_BYTES >> 10), "shorten it"));
    }
    query.parse(text).map_err(|error| {
        let (before, rest) = text.split_at(error.offset());
        let place = format!(
            "line {}, column {}",
            before.matches('\n').count() + 1,
            before.rsplit('\n').next().unwrap_or_default().chars().count() + 1
        );
        let word = rest.split(|c: char| !is_name_character(c)).next().filter(|word| !word.is_empty());
        let found = word.map(str::to_owned).or_else(|| rest.chars().next().map(String::from));
        let (kind, message, hint) = match (error.inner().context().next(), found) {
            (Some(Fault::TooDeep), _) => (
                ErrorKind::Limit,
                format!("the query nests deeper than {MAX_DEPTH} levels at {place}"),
                "simplify it".to_owned(),
            ),
            (Some(Fault::UnknownFunction), Some(name)) => (
                ErrorKind::Unsupported,
                format!("the function `{name}` at {place} is not supported"),
                format!("these are: {}", functions::NAMES.join(", ")),
            ),
            (fault, found) => {
                let expected = if let Some(Fault::Expected(what)) = fault { what } else { "something else" };
                let message = found.map_or_else(
                    || format!("the query ends early, at {place}"),
                    |found| format!("`{found}` at {place} is not supported"),
                );
                (ErrorKind::Unsupported, message, format!("expected {expected}"))
            }
        };
        Error::new(kind, message, hint)
    })
}

fn query(input: &mut &str) -> Parsed<Query> {
    space(input)?;
    let fields = |most: usize| {
        (opt((keyword("without"), keyword("id"))), separated(0..=most, named, symbol(",")))
            .map(|(without_id, fields)| Output::Fields { fields, with_id: without_id.is_none() })
    };
    let output = alt((
        preceded(keyword("list"), fields(1)),
        preceded(keyword("table"), fields(usize::MAX)),
        keyword("task").value(Output::Task),
        preceded(keyword("calendar"), expect("a date field", named)).map(Output::Calendar),
    ));
    let output = expect("LIST, TABLE, TASK or CALENDAR", output).parse_next(input)?;
    let from = opt(preceded(keyword("from"), |input: &mut &str| source(input, 0))).parse_next(input)?;
    let clauses = repeat(0..=MAX_CLAUSES, clause).parse_next(input)?;
    expect("WHERE, SORT, GROUP BY, FLATTEN, LIMIT or the end of the query", eof).parse_next(input)?;
    Ok(Query { output, from, clauses })
}

fn clause(input: &mut &str) -> Parsed<Clause> {
    let whole = || expect("an expression", |input: &mut &str| expression(input, 0));
    let descending = alt((keyword("desc"), keyword("descending"))).value(true);
    let direction = alt((descending, alt((keyword("asc"), keyword("ascending"), empty)).value(false)));
    alt((
        preceded(keyword("where"), whole()).map(Clause::Where),
        preceded(keyword("sort"), separated(1.., (whole(), direction), symbol(","))).map(Clause::Sort),
        preceded((keyword("group"), expect("BY", keyword("by"))), expect("an expression", named))
            .map(Clause::Group),
        preceded(keyword("flatten"), expect("an expression", named)).map(Clause::Flatten),
        preceded(keyword("limit"), expect("a whole number", terminated(digit1.parse_to(), space)))
            .map(Clause::Limit),
    ))
    .parse_next(input)
}

fn source(input: &mut &str, depth: usize) -> Parsed<Source> {
    let mut whole = single_source(input, depth)?;
    let joint = || {
        alt((alt((keyword("and"), symbol("&"))).value(true), alt((keyword("or"), symbol("|"))).value(false)))
    };
    let mut depth = depth;
    while let Some(is_and) = opt(joint()).parse_next(input)? {
        depth += 1;
        let left = Box::new(whole);
        let right = Box::new(single_source(input, depth)?);
        whole = if is_and { Source::And(left, right) } else { Source::Or(left, right) };
    }
    Ok(whole)
}

fn single_source(input: &mut &str, depth: usize) -> Parsed<Source> {
    within_depth(input, depth / 4)?;
    let tag = preceded('#', take_till(1.., |c: char| c.is_whitespace() || "()&|,".contains(c)));
    let sources = alt((
        terminated(tag, space).map(|tag: &str| Source::Tag(tag.to_owned())),
        string.map(Source::Path),
        link.map(Source::LinksTo),
        delimited((keyword("outgoing"), symbol("(")), link, symbol(")")).map(Source::LinksFrom),
        preceded(alt((symbol("-"), symbol("!"))), |input: &mut &str| single_source(input, depth + 4))
            .map(|inner| Source::Not(Box::new(inner))),
        delimited(symbol("("), |input: &mut &str| source(input, depth + 4), expect("`)`", symbol(")"))),
    ));
    expect("a #tag, a \"folder\", a [[note]] or outgoing([[note]])", sources).parse_next(input)
}

fn named(input: &mut &str) -> Parsed<Named> {
    let (expression, written) = (|input: &mut &str| expression(input, 0)).with_taken().parse_next(input)?;
    let alias = opt(preceded(keyword("as"), expect("a name", alt((string, name))))).parse_next(input)?;
    Ok(Named { expression, name: alias.unwrap_or_else(|| written.trim().to_owned()) })
}

fn expression(input: &mut &str, depth: usize) -> Parsed<Expression> {
    within_depth(input, depth)?;
    chain(input, 0, depth)
}

fn chain(input: &mut &str, level: usize, depth: usize) -> Parsed<Expression> {
    let Some(operators) = OPERATORS.get(level) else { return unary(input, depth) };
    let operator = |input: &mut &str| {
        for &(text, operator) in *operators {
            let is_word = text.starts_with(char::is_alphabetic);
            if if is_word {
                opt(keyword(text)).parse_next(input)?
            } else {
                opt(symbol(text)).parse_next(input)?
            }
            .is_some()
            {
                return Ok(operator);
            }
        }
        fail(input)
    };
    let operand = |input: &mut &str| chain(input, level + 1, depth);
    let (first, rest): (_, Vec<_>) =
        (operand, repeat(0.., (operator, expect("an expression", operand)))).parse_next(input)?;
    Ok(if rest.is_empty() { first } else { Expression::Chain(Box::new(first), rest) })
}

fn unary(input: &mut &str, depth: usize) -> Parsed<Expression> {
    within_depth(input, depth)?;
    if let Some(sign) = opt(terminated(one_of(['!', '-']), space)).parse_next(input)? {
        let inner = expect("an expression", |input: &mut &str| unary(input, depth + 1)).parse_next(input)?;
        let zero = Box::new(Expression::Literal(Value::Number(0.0)));
        return Ok(if sign == '!' {
            Expression::Not(Box::new(inner))
        } else {
            Expression::Chain(zero, vec![(Operator::Subtract, inner)])
        });
    }
    let mut whole = atom(input, depth)?;
    if matches!(whole, Expression::Lambda(..)) {
        let arguments = separated(0.., |input: &mut &str| expression(input, depth + 1), symbol(","));
        if let Some(arguments) =
            opt(delimited(symbol("("), arguments, expect("`,` or `)`", symbol(")")))).parse_next(input)?
        {
            whole = Expression::Apply(Box::new(whole), arguments);
        }
    }
    for depth in depth.. {
        let by_name = preceded(symbol("."), expect("a field name", word))
            .map(|name| Expression::Literal(Value::text(name)));
        let by_value = delimited(
            (not("[["), symbol("[")),
            |input: &mut &str| expression(input, depth + 1),
            expect("`]`", symbol("]")),
        );
        let Some(index) = opt(alt((by_name, by_value))).parse_next(input)? else { break };
        within_depth(input, depth)?;
        whole = Expression::Index(Box::new(whole), Box::new(index));
    }
    Ok(whole)
}

fn atom(input: &mut &str, depth: usize) -> Parsed<Expression> {
    let inner = |input: &mut &str| expression(input, depth + 1);
    let number = terminated((digit1, opt(('.', digit1))).take().parse_to(), space);
    let lambda = (
        delimited(symbol("("), separated(0.., name, symbol(",")), (symbol(")"), symbol("=>"))),
        expect("an expression", inner),
    );
    let field = (
        terminated(alt((string, word.map(str::to_owned))), expect("`:`", symbol(":"))),
        expect("an expression", inner),
    );
    alt((
        number.map(|number| Expression::Literal(Value::Number(number))),
        string.map(|text| Expression::Literal(Value::text(&text))),
        whole_link.map(|inner| Expression::Link(inner.to_owned())),
        delimited(symbol("{"), separated(0.., field, symbol(",")), expect("`}`", symbol("}")))
            .map(Expression::Object),
        delimited(symbol("["), separated(0.., inner, symbol(",")), expect("`]`", symbol("]")))
            .map(Expression::List),
        lambda.map(|(parameters, body)| Expression::Lambda(parameters, Box::new(body))),
        delimited(symbol("("), expect("an expression", inner), expect("`)`", symbol(")"))),
        |input: &mut &str| call_or_variable(input, depth),
    ))
    .parse_next(input)
}

fn call_or_variable(input: &mut &str, depth: usize) -> Parsed<Expression> {
    let start = *input;
    let name = name(input)?;
    if opt(symbol("(")).parse_next(input)?.is_none() {
        return Ok(match name.as_str() {
            "true" | "false" => Expression::Literal(Value::Bool(name == "true")),
            "null" => Expression::Literal(Value::Null),
            _ => Expression::Variable(name),
        });
    }
    if !functions::NAMES.contains(&name.as_str()) {
        *input = start;
        return cut_err(fail.context(Fault::UnknownFunction)).parse_next(input);
    }
    // `date(today)`, `date(2026-05-01)` and `dur(3 days)` need no quotes.
    let is_literal = |text: &str| match name.as_str() {
        "date" => moments::SHORTHANDS.contains(&text.trim()) || moments::parse_date(text).is_some(),
        "dur" => moments::parse_duration(text).is_some(),
        _ => false,
    };
    let literal = take_till(1.., ')')
        .verify(is_literal)
        .map(|text: &str| vec![Expression::Literal(Value::text(text.trim()))]);
    let arguments =
        alt((literal, separated(0.., |input: &mut &str| expression(input, depth + 1), symbol(","))));
    let arguments = terminated(arguments, expect("`,` or `)`", symbol(")"))).parse_next(input)?;
    Ok(Expression::Call(name, arguments))
}

fn string(input: &mut &str) -> Parsed<String> {
    // As in Dataview, other backslashes stay, so that regular expressions are easy to write.
    let piece = alt((preceded('\\', one_of(['"', '\\']).take()), ('\\', any).take(), none_of('"').take()));
    delimited('"', repeat(0.., piece), expect("a closing quote", symbol("\""))).parse_next(input)
}

fn link(input: &mut &str) -> Parsed<String> {
    whole_link.map(|inner| crate::vault::bare_target(inner).to_owned()).parse_next(input)
}

fn whole_link<'a>(input: &mut &'a str) -> Parsed<&'a str> {
    delimited("[[", take_until(0.., "]]").verify(|inner: &str| !inner.contains('[')), symbol("]]"))
        .parse_next(input)
}

fn name(input: &mut &str) -> Parsed<String> {
    word.verify(|word: &str| !RESERVED.iter().any(|reserved| reserved.eq_ignore_ascii_case(word)))
        .map(str::to_owned)
        .parse_next(input)
}

fn word<'a>(input: &mut &'a str) -> Parsed<&'a str> {
    let first = one_of(|c: char| is_name_character(c) && !c.is_ascii_digit() && c != '-');
    terminated((first, take_while(0.., is_name_character)).take(), space).parse_next(input)
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric()
        || matches!(character, '_' | '-')
        || !(character.is_ascii() || character.is_whitespace())
}

fn keyword<'a>(text: &'static str) -> impl Parser<&'a str, (), ErrMode<ContextError<Fault>>> {
    terminated(
        (winnow::ascii::Caseless(text), not(one_of(|c: char| is_name_character(c) && c != '-'))),
        (not(('-', one_of(char::is_alphabetic))), space),
    )
    .void()
}

fn symbol<'a>(text: &'static str) -> impl Parser<&'a str, (), ErrMode<ContextError<Fault>>> {
    (text, space).void()
}

/// White space and `//` comments.
fn space(input: &mut &str) -> Parsed<()> {
    repeat(0.., alt((multispace1.void(), ("//", take_till(0.., '\n')).void()))).parse_next(input)
}

/// Makes a failure of `parser` final, and says what should have been there.
fn expect<'a, T>(
    what: &'static str,
    mut parser: impl Parser<&'a str, T, ErrMode<ContextError<Fault>>>,
) -> impl Parser<&'a str, T, ErrMode<ContextError<Fault>>> {
    move |input: &mut &'a str| match opt(parser.by_ref()).parse_next(input)? {
        Some(parsed) => Ok(parsed),
        None => cut_err(fail.context(Fault::Expected(what))).parse_next(input),
    }
}

fn within_depth(input: &mut &str, depth: usize) -> Parsed<()> {
    if depth > MAX_DEPTH { cut_err(fail.context(Fault::TooDeep)).parse_next(input) } else { Ok(()) }
}
