//! The manual's links.

use std::path::Path;

use crate::{
    queries::{captures, files},
    support::*,
};

/// As a forge makes them of the headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &String| {
        let kept = heading.to_lowercase().replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        kept.replace(' ', "-")
    };
    captures(r"(?m)^#+ (.*)", &std::fs::read_to_string(page).unwrap()).iter().map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in files("docs", "md").into_iter().chain([project("README.md")]) {
        for link in captures(r"\]\(([^):]+)\)", &std::fs::read_to_string(&page).unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((&link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !target.exists() || !anchor.is_empty() && !anchors(&target).iter().any(|known| known == anchor) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
