//! Reads the YAML files that people write.

use serde::de::DeserializeOwned;
use serde_saphyr::Error as Refusal;

use super::{Error, Result, excerpt};
use crate::words::nearest;

/// A refusal has the line and the cause, and quotes no value.
pub fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_saphyr::from_str(text).map_err(|error| {
        let cause = match error.without_snippet() {
            Refusal::DuplicateMappingKey { key, .. } => {
                format!("{} is given twice: remove one", excerpt(key.as_deref().unwrap_or("a key")))
            }
            Refusal::SerdeUnknownField { field, expected, .. } => {
                format!("{}: there is no such key; the nearest is {}", excerpt(field), nearest(expected, field, 1))
            }
            Refusal::MultipleDocuments { .. } => "there is a second document: remove the line with ---".to_owned(),
            Refusal::Unexpected { expected, .. } if expected.contains("mapping") => {
                "expected indented lines like \"name: value\"".to_owned()
            }
            Refusal::Unexpected { expected, .. } if expected.contains("sequence") => {
                "expected a list like [a, b]".to_owned()
            }
            Refusal::Unexpected { .. } => "expected a single value".to_owned(),
            Refusal::InvalidScalar { ty: "boolean", .. } => "expected true or false".to_owned(),
            Refusal::UnknownAnchor { .. } => "put a value that starts with * in single quotes".to_owned(),
            Refusal::NullIntoString { .. } => "the key has no value".to_owned(),
            _ if line_of(text, &error).is_some_and(|line| line.trim_start_matches(' ').starts_with('\t')) => {
                "it is indented with a tab: use spaces".to_owned()
            }
            _ => {
                "this is not as YAML has it: check the indentation, the colon, and that quotes and brackets are closed"
                    .to_owned()
            }
        };
        Error::new(error.location().map_or(cause.clone(), |place| format!("line {}: {cause}", place.line())))
    })
}

fn line_of<'a>(text: &'a str, error: &Refusal) -> Option<&'a str> {
    text.lines().nth(usize::try_from(error.location()?.line()).ok()?.checked_sub(1)?)
}

/// Puts the line of a key at the top level before an error about its value.
pub fn at_key(text: &str, key: &str, error: Error) -> Error {
    let has_it =
        |line: &str| line.split_once(':').is_some_and(|(start, _)| start.trim_end().trim_matches(['"', '\'']) == key);
    match text.lines().position(has_it) {
        Some(index) => error.context(format_args!("line {}", index + 1)),
        None => error,
    }
}
