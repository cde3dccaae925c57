//! The catalogue's pages, and the one for a wrong address.

use askama::Template;

use super::STYLE;
use crate::problem::{
    Kind,
    kinds::{CATALOGUE, named},
};

#[derive(Template)]
#[template(path = "runbook.html", config = "src/http/page/askama.toml")]
struct Page<'a> {
    /// `None` for the list of all.
    kind: Option<&'static Kind>,
    all: &'static [&'static Kind],
    /// The relative path to the status page. Links are relative, so that they work behind a proxy.
    root: String,
    /// For a wrong address, what is wrong with it.
    missing: Option<&'a str>,
}

pub fn render(kind: Option<&'static Kind>, path: &str) -> askama::Result<String> {
    Page { kind, all: &CATALOGUE, root: root(path), missing: None }.render()
}

pub fn render_missing(message: &str, path: &str) -> askama::Result<String> {
    Page { kind: None, all: &CATALOGUE, root: root(path), missing: Some(message) }.render()
}

fn root(path: &str) -> String {
    format!("./{}", "../".repeat(path.matches('/').count().saturating_sub(1)))
}

/// Splits a runbook's Markdown into spans, each with its HTML element.
fn stretches(text: &str) -> Vec<(&'static str, &str)> {
    let mut all = Vec::new();
    for (index, part) in text.split('`').enumerate() {
        match index % 2 {
            1 => all.push((if named(part).is_some() { "a" } else { "code" }, part)),
            _ => all.extend(["span", "b"].into_iter().cycle().zip(part.split("**"))),
        }
    }
    all
}
