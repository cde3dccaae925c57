//! The fields that items can have, so that a typo in a filter is an error instead of matching nothing.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value as Json;

use super::{Condition, Error, Filter, Literal, Test};
use crate::host::excerpt;

/// In a field's name, it stands for any key of a map.
const ANY_KEY: &str = "*";
/// The most fields that an error message lists.
const MOST_LISTED: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Type {
    Boolean,
    Number,
    String,
    /// A string that is a host name. Such a field also has the type `String`.
    HostName,
    Object,
}

/// By dotted name, the types that each field can have. A list has those of its elements.
#[derive(Debug, Default)]
pub struct Fields(BTreeMap<String, BTreeSet<Type>>);

impl Fields {
    /// Adds the fields of a JSON Schema that has no references.
    pub fn add_schema(&mut self, schema: &Json) {
        self.walk_schema("", schema);
    }

    /// Adds the fields that one item happens to have.
    pub fn add_example(&mut self, item: &Json) {
        self.walk_example("", item);
    }

    pub fn has(&self, field: &str) -> bool {
        self.0.contains_key(field)
    }

    pub(super) fn is_host_name(&self, field: &str) -> bool {
        self.0.get(field).is_some_and(|types| types.contains(&Type::HostName))
    }

    fn note(&mut self, name: &str, types: impl IntoIterator<Item = Type>) {
        if !name.is_empty() {
            self.0.entry(name.to_owned()).or_default().extend(types);
        }
    }

    fn walk_schema(&mut self, name: &str, schema: &Json) {
        let types = one_or_many(&schema["type"]).chain([&schema["format"]]).filter_map(|word| match word.as_str()? {
            "boolean" => Some(Type::Boolean),
            "integer" | "number" => Some(Type::Number),
            "string" => Some(Type::String),
            "hostname" => Some(Type::HostName),
            "object" => Some(Type::Object),
            _ => None,
        });
        self.note(name, types);
        for keyword in ["items", "prefixItems", "allOf", "anyOf", "oneOf"] {
            one_or_many(&schema[keyword]).for_each(|inner| self.walk_schema(name, inner));
        }
        for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
            self.walk_schema(&join(name, key), inner);
        }
        if let inner @ Json::Object(_) = &schema["additionalProperties"] {
            self.walk_schema(&join(name, ANY_KEY), inner);
        }
    }

    fn walk_example(&mut self, name: &str, value: &Json) {
        // One example does not say what else the field can hold.
        self.note(name, [Type::Boolean, Type::Number, Type::String, Type::Object]);
        // A long key would be copied for every field under it.
        let is_short = |inner: &String| inner.len() <= 128;
        match value {
            Json::Array(elements) => elements.iter().for_each(|element| self.walk_example(name, element)),
            Json::Object(map) => {
                for (key, value) in map {
                    Some(join(name, key)).filter(is_short).inspect(|inner| self.walk_example(inner, value));
                }
            }
            _ => {}
        }
    }

    fn check(&self, Condition { field, position, test }: &Condition) -> Result<(), Error> {
        let is_meant = |name: &str| {
            let mut given = field.split('.');
            name.split('.').all(|key| given.next().is_some_and(|given| key == given || key == ANY_KEY))
                && given.next().is_none()
        };
        let mut meant = self.0.iter().filter(|(name, _)| is_meant(name)).flat_map(|(_, types)| types).peekable();
        let Some(&&first) = meant.peek() else {
            return Err(Error::at(*position, format!("unknown field \"{}\"{}", excerpt(field), self.hint(field))));
        };
        let fitting: &[Type] = match test {
            Test::IsTrue => return Ok(()),
            Test::Contains(Literal::Text(_)) => &[Type::String, Type::Object],
            Test::Equals(Literal::Text(_)) | Test::Compares(_, Literal::Text(_)) | Test::Matches(_) => &[Type::String],
            Test::Equals(_) | Test::Compares(..) | Test::Contains(_) => &[Type::Number],
        };
        if meant.any(|one| fitting.contains(one)) {
            return Ok(());
        }
        let cause = match first {
            Type::Boolean => format!("is true or false: write {field}, or not {field}"),
            Type::Number => "is a number: compare it with an integer, without quotes".to_owned(),
            Type::String | Type::HostName => "is a string: put the value in quotes".to_owned(),
            Type::Object => format!("is an object with {}", self.keys_under(field).join(", ")),
        };
        Err(Error::at(*position, format!("the field \"{field}\" {cause}")))
    }

    fn keys_under(&self, parent: &str) -> Vec<String> {
        let is_child = |name: &&String| name.rsplit_once('.').map_or("", |(parent, _)| parent) == parent;
        self.0.keys().filter(is_child).map(|name| excerpt(name)).collect()
    }

    fn hint(&self, field: &str) -> String {
        let siblings = self.keys_under(field.rsplit_once('.').map_or("", |(parent, _)| parent));
        let likeness = |name: &String| strsim::jaro(&name.to_ascii_lowercase(), &field.to_ascii_lowercase());
        match siblings.iter().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0)) {
            _ if self.0.is_empty() => ": the report has no items".to_owned(),
            Some(_) if siblings.len() <= MOST_LISTED => format!("; choose {}", siblings.join(", ")),
            Some((likeness, name)) if likeness > 0.8 => format!("; did you mean {name}?"),
            _ => String::new(),
        }
    }
}

impl Filter {
    /// Refuses a field that no item can have, and a test that its type can never pass.
    pub fn check(&self, fields: &Fields) -> Result<(), Error> {
        self.0.try_each_condition(&|condition| fields.check(condition))
    }
}

fn join(parent: &str, key: &str) -> String {
    if parent.is_empty() { key.to_owned() } else { format!("{parent}.{key}") }
}

fn one_or_many(value: &Json) -> impl Iterator<Item = &Json> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter(|one| !one.is_null())
}
