//! A parsed Dataview query.

use super::value::Value;

#[derive(Debug, Clone)]
pub struct Query {
    pub output: Output,
    pub from: Option<Source>,
    /// They run in this order.
    pub clauses: Vec<Clause>,
}

#[derive(Debug, Clone)]
pub enum Output {
    /// LIST or TABLE.
    Fields {
        fields: Vec<Named>,
        with_id: bool,
    },
    Task,
    /// With the field that gives each note's day.
    Calendar(Named),
}

#[derive(Debug, Clone)]
pub enum Source {
    Tag(String),
    Path(String),
    LinksTo(String),
    LinksFrom(String),
    Not(Box<Source>),
    And(Box<Source>, Box<Source>),
    Or(Box<Source>, Box<Source>),
}

#[derive(Debug, Clone)]
pub enum Clause {
    Where(Expression),
    /// Each key with whether it descends.
    Sort(Vec<(Expression, bool)>),
    Group(Named),
    Flatten(Named),
    Limit(usize),
}

#[derive(Debug, Clone)]
pub struct Named {
    pub expression: Expression,
    /// Given with AS, or else the expression as it was written.
    pub name: String,
}

#[derive(Debug, Clone)]
pub enum Expression {
    Literal(Value),
    /// What is between the brackets.
    Link(String),
    Variable(String),
    List(Vec<Expression>),
    Index(Box<Expression>, Box<Expression>),
    Not(Box<Expression>),
    /// Operators of one precedence, applied from the left. Flat, so that a long chain is not deep.
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    Call(String, Vec<Expression>),
    Object(Vec<(String, Expression)>),
    Lambda(Vec<String>, Box<Expression>),
    /// A lambda that is called where it stands.
    Apply(Box<Expression>, Vec<Expression>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}
