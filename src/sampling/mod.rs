//! What a collector and a source are, and what they may ask for.

mod collector;
mod context;
mod input;
mod items;
mod reckoned;
mod registry;
mod sample;
mod spec;
pub mod window;

pub use collector::{About, Collector, Job, Leader, Member, Role, Run, Source};
pub use context::Context;
pub use input::{Input, Inputs, Output};
pub use items::{Judged, List};
pub use reckoned::Reckoned;
pub use registry::Registry;
pub use sample::{Sample, Value};
pub use spec::{Bond, Schedule, Spec, TIME_TO_LIVE};
