//! Problem types: the catalogue of kinds, a problem as a check reports it, and the commands that fix it.

mod excuses;
mod findings;
mod found;
mod kind;
pub mod kinds;
mod operation;
pub mod remedies;
pub mod runbook;
mod step;
mod subject;
mod threshold;
mod thresholds;

pub use excuses::{Excuse, Excuses};
pub use findings::Findings;
pub use found::Problem;
pub use kind::{Kind, Label, Routing, Severity, Topic, Wait};
pub use operation::Operation;
pub use step::{Condition, Effect, Place, Remedy, Risk, Step, fill, quote};
pub use subject::Subject;
pub use threshold::JudgedBy;
pub use thresholds::Thresholds;
