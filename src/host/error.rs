//! Why something could not be read, with a message for the person on call.

use std::{fmt, io};

use serde::{Deserialize, Serialize};

use super::clean::{self, excerpt};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ErrorKind {
    /// The file or program does not exist, which is often normal.
    Missing,
    /// The read does not apply to this node, or the replayed recording was made without it. A collector that fails with
    /// this kind is left out, and not reported as unknown.
    Absent,
    /// The first run has not finished yet.
    Pending,
    TimedOut,
    /// A file system fails every call.
    Broken,
    Failed,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self::of_kind(ErrorKind::Failed, message)
    }

    /// Sanitises the message, since it may contain a path with any characters.
    pub fn of_kind(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: clean::line(&message.into()).into_owned() }
    }

    /// `action` reads like "cannot read /proc/drbd".
    pub fn io(action: impl fmt::Display, error: &io::Error) -> Self {
        // ESRCH: the process behind an open /proc file has exited.
        let gone = error.raw_os_error() == Some(rustix::io::Errno::SRCH.raw_os_error());
        let missing = gone || error.kind() == io::ErrorKind::NotFound;
        let kind = if missing { ErrorKind::Missing } else { ErrorKind::Failed };
        Self::of_kind(kind, format!("{action}: {error}"))
    }

    /// Leaves out the offending string that serde would quote, since it may be a secret.
    pub fn json(what: impl fmt::Display, error: &serde_json::Error) -> Self {
        let mut cause = error.to_string();
        if let (Some(start), Some(end)) = (cause.find("string \""), cause.rfind('"')) {
            cause.replace_range(start..=end, "string");
        }
        Self::new(format!("cannot parse {what}: {}", excerpt(&cause)))
    }

    #[must_use]
    pub fn context(self, what: impl fmt::Display) -> Self {
        Self::of_kind(self.kind, format!("{what}: {}", self.message))
    }

    /// For a probe, which a recording that was captured as files does not have.
    pub fn unless_absent<T: Default>(self) -> Result<T> {
        if self.kind == ErrorKind::Absent { Ok(T::default()) } else { Err(self) }
    }

    pub fn is_missing(&self) -> bool {
        self.kind == ErrorKind::Missing
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

pub trait Optional<T> {
    /// Turns "does not exist" into `None`, and keeps every other error.
    fn optional(self) -> Result<Option<T>>;
}

impl<T> Optional<T> for Result<T> {
    fn optional(self) -> Result<Option<T>> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.is_missing() => Ok(None),
            Err(error) => Err(error),
        }
    }
}

/// The errors of a run that still gives a sample. Each is reported with status 2.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PartialErrors(Vec<Error>);

impl PartialErrors {
    /// Returns the value, or records the error. A missing file is an error.
    pub fn known<T>(&mut self, fact: Result<T>) -> Option<T> {
        fact.map_err(|error| self.note(error)).ok()
    }

    /// Like [`Self::known`], but a missing file is not an error.
    pub fn if_any<T>(&mut self, fact: Result<T>) -> Option<T> {
        self.known(fact.optional()).flatten()
    }

    pub fn note(&mut self, error: Error) {
        if !self.0.contains(&error) {
            self.0.push(error);
        }
    }

    pub fn add(&mut self, others: &Self) {
        others.iter().for_each(|error| self.note(error.clone()));
    }

    pub fn iter(&self) -> impl Iterator<Item = &Error> {
        self.0.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_json_error_does_not_quote_the_value() {
        let error = serde_json::from_str::<u32>(r#""hunter2""#).unwrap_err();
        let message = Error::json("config.data", &error).message;
        assert!(message.starts_with("cannot parse config.data: invalid type: string, expected u32"));
    }
}
