//! The part that `advise` prints after the problems.

use super::outcome::Plan;
use crate::{
    api::outline::MOST_SHOWN,
    cli::answer::{clean, steps},
};

/// Unless `is_whole`, what the nodes say is shown for a few instances only.
pub fn render(plan: &Plan, has_problems: bool, is_whole: bool) -> String {
    let mut text = String::new();
    let subjects: Vec<_> = plan.statements.chunk_by(|a, b| a.about == b.about).collect();
    let shown = if is_whole { subjects.len() } else { MOST_SHOWN };
    for statements in subjects.iter().take(shown) {
        let width = statements.iter().map(|statement| statement.node.chars().count()).max().unwrap_or_default();
        text.extend(statements.first().map(|first| format!("\nWhat the nodes say of {}:\n", clean(&first.about))));
        text.extend(statements.iter().map(|it| format!("  {:width$}  {}\n", clean(&it.node), clean(&it.says))));
    }
    if subjects.len() > shown {
        text += &format!("\n--all shows what they say of {} more.\n", subjects.len() - shown);
    }
    text += match (plan.steps.is_empty(), has_problems) {
        (false, _) => "\nSteps:\n",
        (true, false) => "\nThere is nothing to do.\n",
        (true, true) => {
            "\nNo steps: what is listed is excused or muted. Name a muted instance or node to get its steps.\n"
        }
    };
    text += &steps(&plan.steps);
    if !plan.steps.is_empty() {
        text += "\nStop if a change fails. Afterwards, ask again: one fault can hide the next.\n";
    }
    if plan.others > 0 {
        text += "The cluster has other critical problems too, which `ganeti-exporter advise` without a name covers.\n";
    }
    text
}
