//! Whether an item matches.

use std::cmp::Ordering;

use serde_json::Value as Json;

use super::{Condition, Error, Expression, Fields, Filter, Literal, Test};

/// A step is about the work of one NFA state on one byte.
const STEP_LIMIT: usize = 100_000_000;
/// The cost of visiting one JSON value.
const STEPS_PER_VALUE: usize = 10;

/// The work that one request may still do. It is counted and not timed, so that the node's load does
/// not decide whether a filter is refused.
pub struct Budget(usize);

impl Default for Budget {
    fn default() -> Self {
        Self(STEP_LIMIT)
    }
}

impl Budget {
    fn spend(&mut self, steps: usize) -> Result<(), Error> {
        let cause = || format!("it takes more than the limit of {STEP_LIMIT} steps on these items: simplify it");
        self.0 = self.0.checked_sub(steps).ok_or_else(|| Error { position: None, cause: cause() })?;
        Ok(())
    }
}

impl Filter {
    /// `fields` are those of the item's type, if it has one.
    pub fn matches(&self, item: &Json, fields: &Fields, budget: &mut Budget) -> Result<bool, Error> {
        self.0.holds(item, fields, budget)
    }
}

impl Expression {
    fn holds(&self, item: &Json, fields: &Fields, budget: &mut Budget) -> Result<bool, Error> {
        budget.spend(STEPS_PER_VALUE)?;
        match self {
            Self::Or(nodes) => any(nodes, |node| node.holds(item, fields, budget)),
            Self::And(nodes) => Ok(!any(nodes, |node| Ok(!node.holds(item, fields, budget)?))?),
            Self::Not(node) => Ok(!node.holds(item, fields, budget)?),
            Self::Condition(Condition { field, test, .. }) => {
                Evaluation { test, is_host_name: fields.is_host_name(field), budget }.follow(item, Some(field))
            }
        }
    }
}

fn any<T>(all: &[T], mut holds: impl FnMut(&T) -> Result<bool, Error>) -> Result<bool, Error> {
    all.iter().map(&mut holds).find(|result| *result != Ok(false)).unwrap_or(Ok(false))
}

/// One condition on one item.
struct Evaluation<'a> {
    test: &'a Test,
    is_host_name: bool,
    budget: &'a mut Budget,
}

impl Evaluation<'_> {
    /// Walks what is left of the field's name. A list passes if any of its elements does.
    fn follow(&mut self, value: &Json, path: Option<&str>) -> Result<bool, Error> {
        self.budget.spend(STEPS_PER_VALUE + path.map_or(0, str::len))?;
        match (value, path, self.test) {
            (Json::Array(elements), None, Test::IsTrue) => Ok(!elements.is_empty()),
            (Json::Array(elements), None, Test::Contains(literal)) => {
                any(elements, |element| self.equals(element, literal))
            }
            (Json::Array(elements), ..) => any(elements, |element| self.follow(element, path)),
            (_, Some(path), _) => {
                let (key, rest) = path.split_once('.').map_or((path, None), |(key, rest)| (key, Some(rest)));
                value.get(key).map_or(Ok(false), |inner| self.follow(inner, rest))
            }
            (_, None, _) => self.judge(value),
        }
    }

    fn judge(&mut self, value: &Json) -> Result<bool, Error> {
        match (self.test, value) {
            (Test::IsTrue, _) => Ok(is_true(value)),
            (Test::Equals(literal), _) => self.equals(value, literal),
            (Test::Compares(sides, literal), _) => {
                Ok(compare(value, literal).is_some_and(|side| sides.contains(&side)))
            }
            (Test::Contains(Literal::Text(key)), Json::Object(map)) => Ok(map.contains_key(key)),
            (Test::Contains(Literal::Text(part)), Json::String(text)) => {
                self.budget.spend(text.len() + part.len()).map(|()| text.contains(part))
            }
            (Test::Contains(literal), _) => self.equals(value, literal),
            (Test::Matches(pattern), Json::String(text)) => {
                self.budget.spend(pattern.cost(text)).map(|()| pattern.is_found_in(text))
            }
            (Test::Matches(_), _) => Ok(false),
        }
    }

    fn equals(&mut self, value: &Json, literal: &Literal) -> Result<bool, Error> {
        self.budget.spend(STEPS_PER_VALUE)?;
        Ok(match (value, literal) {
            // As in Ganeti, a host's name may be given without its last parts.
            (Json::String(name), Literal::Text(start)) if self.is_host_name => {
                name.strip_prefix(start).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            }
            _ => compare(value, literal) == Some(Ordering::Equal),
        })
    }
}

fn compare(value: &Json, literal: &Literal) -> Option<Ordering> {
    match (value, literal) {
        (Json::String(text), Literal::Text(other)) => Some(text.cmp(other)),
        (Json::Number(number), Literal::Integer(other)) => match number.as_i128() {
            Some(integer) => Some(integer.cmp(other)),
            None => number.as_f64()?.partial_cmp(&(*other as f64)),
        },
        _ => None,
    }
}

fn is_true(value: &Json) -> bool {
    match value {
        Json::Null => false,
        Json::Bool(is_true) => *is_true,
        Json::Number(number) => number.as_f64() != Some(0.0),
        Json::String(text) => !text.is_empty(),
        Json::Array(elements) => !elements.is_empty(),
        Json::Object(map) => !map.is_empty(),
    }
}
