//! `explain`: the catalogue of problems.

use clap::Args;

use super::print;
use crate::{
    host::{Error, Result, excerpt},
    problem::{Kind, kinds, kinds::CATALOGUE, runbook},
};

#[derive(Debug, Args)]
pub struct Request {
    /// A kind, such as drbd_standalone, or an alert, such as GanetiDrbdStandAlone
    kind: Option<String>,

    /// Print all the runbooks as Markdown
    #[arg(long, conflicts_with = "kind")]
    markdown: bool,
}

pub fn run(request: &Request) -> Result<()> {
    let Some(name) = &request.kind else {
        return print(
            if request.markdown { runbook::markdown(&CATALOGUE) } else { runbook::index(&CATALOGUE) }.as_bytes(),
        );
    };
    let of_alert = CATALOGUE.iter().copied().filter(|kind| kind.alert == name);
    let texts: Vec<String> = kinds::named(name).into_iter().chain(of_alert).map(Kind::text).collect();
    if texts.is_empty() {
        let (name, nearest) = (excerpt(name), kinds::nearest(&excerpt(name)));
        return Err(Error::new(format!(
            "there is no kind \"{name}\"; the nearest are {nearest}, and explain lists all"
        )));
    }
    print(texts.join("\n").as_bytes())
}
