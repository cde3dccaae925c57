//! A command, as it is run and as it is shown.

use std::fmt;

use crate::host::excerpt;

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
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=:".contains(c);
        let quote = |word: &String| match word.chars().all(is_plain) {
            true => word.clone(),
            false => format!("'{}'", excerpt(word).replace('\'', r"'\''")),
        };
        f.write_str(&self.0.iter().map(quote).collect::<Vec<_>>().join(" "))
    }
}
