//! The catalogue's pages.

use askama::Template;

use super::STYLE;
use crate::problem::{Kind, kinds::CATALOGUE};

#[derive(Template)]
#[template(path = "runbook.html", config = "src/http/page/askama.toml")]
struct Page {
    /// `None` for the list of all.
    kind: Option<&'static Kind>,
    all: &'static [&'static Kind],
    /// The relative path to the status page. Links are relative, so that they work behind a proxy.
    root: String,
}

pub fn render(kind: Option<&'static Kind>, path: &str) -> askama::Result<String> {
    let root = format!("./{}", "../".repeat(path.matches('/').count().saturating_sub(1)));
    Page { kind, all: &CATALOGUE, root }.render()
}

/// Splits a runbook's Markdown into spans, each with its HTML element.
fn stretches(text: &str) -> Vec<(&'static str, &str)> {
    let mut all = Vec::new();
    for (index, part) in text.split('`').enumerate() {
        match index % 2 {
            1 => all.push(("code", part)),
            _ => all.extend(["span", "b"].into_iter().cycle().zip(part.split("**"))),
        }
    }
    all
}
