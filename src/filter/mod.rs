//! Ganeti's filter language (`lib/qlang.py`), over JSON items.

mod evaluate;
mod fields;
mod parse;
mod pattern;

use std::{cmp::Ordering, fmt};

pub use evaluate::Budget;
pub use fields::Fields;
use pattern::Pattern;

#[derive(Debug)]
pub struct Filter(Expression);

#[derive(Debug)]
enum Expression {
    Or(Vec<Expression>),
    And(Vec<Expression>),
    Not(Box<Expression>),
    Condition(Condition),
}

#[derive(Debug)]
struct Condition {
    field: String,
    /// Where the field's name starts.
    position: usize,
    test: Test,
}

/// Negated operators, such as `!=`, are one of these inside an [`Expression::Not`].
#[derive(Debug)]
enum Test {
    IsTrue,
    Equals(Literal),
    /// Comparing the field with the literal gives one of these orderings.
    Compares(&'static [Ordering], Literal),
    Contains(Literal),
    Matches(Pattern),
}

#[derive(Debug)]
enum Literal {
    Integer(i128),
    Text(String),
}

/// Why a filter is refused.
#[derive(Debug, PartialEq, Eq)]
pub struct Error {
    /// Counted in characters, from 1.
    pub position: Option<usize>,
    pub cause: String,
}

impl Error {
    fn at(position: usize, cause: impl Into<String>) -> Self {
        Self { position: Some(position), cause: cause.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some(position) => write!(f, "filter: position {position}: {}", self.cause),
            None => write!(f, "filter: {}", self.cause),
        }
    }
}

impl Expression {
    fn try_each_condition(&self, visit: &impl Fn(&Condition) -> Result<(), Error>) -> Result<(), Error> {
        match self {
            Self::Or(nodes) | Self::And(nodes) => nodes.iter().try_for_each(|node| node.try_each_condition(visit)),
            Self::Not(node) => node.try_each_condition(visit),
            Self::Condition(condition) => visit(condition),
        }
    }
}

#[cfg(test)]
mod tests;
