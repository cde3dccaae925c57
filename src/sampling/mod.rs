//! What a collector and a source are, and what they may ask for.

mod collector;
mod context;
mod input;
mod items;
mod kept;
mod per_topology;
mod registry;
mod sample;
mod spec;
pub mod window;

pub use collector::{About, Collector, Member, Parent, Run, Scheduling, Source, Task};
pub use context::Context;
pub use input::{Input, Inputs, Output};
pub use items::{ItemStatus, List};
pub use kept::Kept;
pub use per_topology::PerTopologyCache;
pub use registry::Registry;
pub use sample::{Sample, Value};
pub use spec::{Dependency, Schedule, Spec, TIME_TO_LIVE};
