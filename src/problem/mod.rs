//! The vocabulary of problems: the kinds that there are, and one that a check has found.

pub mod common;
pub mod fleet;
mod found;
mod kind;
mod operation;
pub mod runbook;
mod step;
mod subject;
pub mod threshold;

pub use found::{Excuse, Findings, Problem};
pub(crate) use kind::kinds;
pub use kind::{Kind, Severity, Topic, Wait};
pub use operation::Operation;
pub use step::{Condition, Effect, Place, Remedy, Risk, Step};
pub use subject::Subject;
