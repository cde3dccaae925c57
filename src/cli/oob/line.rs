//! A command, as it is run and as it is shown.

use std::fmt;

use crate::problem::quote;

/// A program and its arguments.
#[derive(Clone, Debug)]
pub struct Line(pub Vec<String>);

impl Line {
    pub fn new<'a>(words: &[&'a str], names: impl IntoIterator<Item = &'a str>) -> Self {
        Self(words.iter().copied().chain(names).map(str::to_owned).collect())
    }
}

/// Quoted so that it can be pasted into a shell.
impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" "))
    }
}
